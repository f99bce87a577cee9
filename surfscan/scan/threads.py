"""Work on slices or sections in several threads, with the results in order."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from surfscan.errors import InputError
from surfscan.progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], jobs: int, progress: Progress, stage: str
) -> list[Result]:
    """Return the list of ``work(item)`` for each item, in order, computed in ``jobs`` threads.

    Progress is reported from the calling thread.
    """
    if jobs < 1:
        raise InputError("`jobs=` must be 1 or more.")
    results = []
    progress(stage, 0, len(items))
    pool = ThreadPoolExecutor(jobs)
    try:
        for result in map(work, items) if jobs == 1 else pool.map(work, items):
            results.append(result)
            progress(stage, len(results), len(items))
    finally:
        pool.shutdown(cancel_futures=True)  # an error or Ctrl-C need not sit out the whole scan
    return results
