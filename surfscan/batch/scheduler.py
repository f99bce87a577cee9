"""The one loop that hands out a batch's tasks and gathers their outcomes.

Where a task runs is a `Runner`'s business: see ``runners.py``. The command line imports this
before it starts the first process, so it imports nothing that is slow.
"""

import queue
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from surfscan.progress import Progress
from surfscan.workers import Failure, next_within

if TYPE_CHECKING:
    from surfscan.batch.task import ScanTask

Staged = Path | Failure | None
"""A task's outcome: the folder with its new result, a failure, or None if the old one holds."""

_CHECK_EVERY_S = 1.0


class Runner(ABC):
    """A way to run tasks. Leaving its ``with`` stops whatever still runs."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def cores_for(self, task: "ScanTask", running: Sequence["ScanTask"], waiting: int) -> int:
        """Return the number of cores to give the next task now, or 0 if it must wait."""

    @abstractmethod
    def start(self, task: "ScanTask", progress: Progress) -> Future[Staged]:
        """Start a task, and return its future. ``progress`` may be called from any thread."""

    @abstractmethod
    def close(self) -> None:
        """Stop the tasks that have not finished. It may be called twice."""

    def outcome_of(self, future: Future[Staged]) -> Staged:
        """Return a finished task's new result folder, or None if the stored one is up to date.

        If the task failed or raised an exception, a `Failure` is returned.
        """
        try:
            return future.result()
        except Exception as error:
            return Failure.from_error(error)

    def check_health(self, say: Callable[[str], None]) -> None:  # noqa: B027
        """Raise an error if the running tasks can never finish; by default, do nothing.

        It is called after each second in which no task finished or reported progress.
        """

    def draw(self, page: Callable[[], None]) -> None:
        """Call a function that draws an HTML page; a subclass may do so in another process."""
        page()


def schedule(
    tasks: Sequence["ScanTask"], runner: Runner, progress: Progress, say: Callable[[str], None]
) -> Iterator[tuple["ScanTask", Staged]]:
    """Start a batch's tasks, and return an iterator of (task, outcome) pairs as they finish.

    An outcome is the new result's folder, a `Failure`, or None if the stored result is up to date.
    ``progress`` and ``say`` are called only from the iterating thread.
    """
    waiting = deque(tasks)
    running: dict[Future[Staged], ScanTask] = {}
    events: queue.SimpleQueue[Future[Staged] | tuple[str, int, int]] = queue.SimpleQueue()

    def start_what_fits() -> None:
        while waiting and (
            cores := runner.cores_for(waiting[0], [*running.values()], len(waiting))
        ):
            task = replace(waiting.popleft(), cores=cores)
            future = runner.start(task, lambda *step: events.put(step))
            running[future] = task
            future.add_done_callback(events.put)

    def as_finished() -> Iterator[tuple["ScanTask", Staged]]:
        while running:
            event = next_within(events, _CHECK_EVERY_S)
            if event is None:
                runner.check_health(say)
            elif isinstance(event, tuple):
                progress(*event)
            else:
                task, outcome = running.pop(event), runner.outcome_of(event)
                start_what_fits()
                yield task, outcome

    start_what_fits()
    return as_finished()
