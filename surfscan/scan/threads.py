"""Work on slices or sections side by side, in order and in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from surfscan.progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], jobs: int, progress: Progress, stage: str
) -> list[Result]:
    """``work`` of each item, in order. Progress is reported from the calling thread."""
    results = []
    progress(stage, 0, len(items))
    for result in map(work, items) if jobs == 1 else _ahead(work, items, jobs):
        results.append(result)
        progress(stage, len(results), len(items))
    return results


def _ahead(work: Callable[[Item], Result], items: Sequence[Item], jobs: int) -> Iterator[Result]:
    # Few items wait at a time, so that an error or Ctrl-C need not sit out the whole scan.
    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(jobs) as pool:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * jobs:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
