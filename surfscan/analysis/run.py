"""What every stage of a rating is given: the part, the worker processes, and where to report."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self, TypeVar

from surfscan.errors import SurfscanError
from surfscan.progress import Progress, silent
from surfscan.workers import Failure, Workers

if TYPE_CHECKING:  # a worker has no need of the readers that it imports
    from surfscan.analysis.part import Part

T = TypeVar("T")
Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Run:
    """One rating in progress. The input is opened only when a stage first asks for ``part``.

    In a ``with`` block, an error takes the part's warnings along, since they often explain it.
    """

    open_part: Callable[[], Part]
    workers: Workers
    progress: Progress = silent

    @cached_property
    def part(self) -> Part:
        """The input as a `Part`, with a grid of heights for each face; read on first use."""
        return self.open_part()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, SurfscanError) and "part" in vars(self):
            error.warnings = tuple(dict.fromkeys((*self.part.warnings, *error.warnings)))

    def map(
        self, stage: str, task_of: Callable[[Item], Callable[[], T]], items: Sequence[Item]
    ) -> Iterator[tuple[Item, T | Failure]]:
        """Yield (item, result or `Failure`) of each item's task, run in a worker process.

        The items keep their order. Progress is reported under the name ``stage``.
        """
        outcomes = self.workers.map(task_of, items, self.part.settings.profile_timeout)
        for done, pair in enumerate(zip(items, outcomes, strict=True), start=1):
            self.progress(stage, done, len(items))
            yield pair
