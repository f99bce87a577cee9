"""One scan of a batch, from its files to a staged result. This runs in a worker process."""

import gc
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from surfscan.analysis.sources import warm_up
from surfscan.batch.folder import new_stage
from surfscan.errors import AnalysisError
from surfscan.results.model import Result
from surfscan.results.store import load_if_intact, save
from surfscan.settings import Settings
from surfscan.workers import Failure, Workers, all_cores, tell_parent

_MANY_ROWS = 150_000


@dataclass(frozen=True)
class ScanTask:
    """Calling it gives the folder of the staged result, or None if the stored one still holds."""

    source: Path
    target: Path
    settings: Settings
    force: bool

    def __call__(self) -> Path | None:
        workers = _workers(self.settings.jobs or all_cores())
        if self.force or not self.target.exists():  # they load while this process does
            warm_up(workers, self.source, self.settings)
        # Imported here, so that the process that hands out tasks starts sooner.
        from surfscan.analysis.rating import rate_source

        gc.collect()  # the last scan's figures, so that a batch's memory stays flat
        stored = load_if_intact(self.target)
        earlier = None if self.force else stored
        result = rate_source(
            self.source, self.settings, workers, tell_parent, name=self.target.name, earlier=earlier
        )
        if result is earlier and (self.target / "report.html").exists():
            return None
        tell_parent("Writing the report", 0, 1)
        stage = stage_result(result, self.target.parent, workers)
        tell_parent("Writing the report", 1, 1)
        return stage


def stage_result(result: Result, output: Path, workers: Workers | None = None) -> Path:
    """Write a result and its report where they can be published from."""
    stage = new_stage(output)
    try:
        _write(result, stage, workers)
    except OSError as error:
        shutil.rmtree(stage, ignore_errors=True)
        raise AnalysisError(
            f"The result could not be written to {output}: {error.strerror or error}. "
            "Make room and run the same command again."
        ) from None
    return stage


def _write(result: Result, stage: Path, workers: Workers | None) -> None:
    """A large result's tables take as long as its report, so a spare worker writes them."""
    from surfscan.report.page import write_report

    with ThreadPoolExecutor(1) as thread:
        saving = None
        if workers and workers.size > 1 and len(result.profiles) > _MANY_ROWS:
            task = partial(save, result, stage)
            saving = thread.submit(workers.call, task, result.settings.profile_timeout)
        write_report(result, stage / "report.html")
    # Done again here, a failed write raises its own cause.
    if saving is None or isinstance(saving.result(), Failure):
        save(result, stage)


@cache
def _workers(size: int) -> Workers:
    """Kept from scan to scan; they end with this process."""
    return Workers(size)
