"""One input of a batch, from its files to a staged result. This runs in a worker process."""

import gc
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from surfscan.analysis.inputs import Input
from surfscan.batch.folder import new_folder
from surfscan.errors import AnalysisError
from surfscan.settings import Settings
from surfscan.workers import ThisProcess, Workers, tell_parent

if TYPE_CHECKING:
    from surfscan.results.model import Result

_solvers = Workers(1)  # kept from task to task; they end with this process


@dataclass(frozen=True)
class ScanTask:
    """The rating of one input on ``cores`` cores, to be published as ``target``.

    With ``own_solvers``, the models are solved in further processes, which may hang or crash.
    """

    given: Input
    settings: Settings
    labels: Mapping[str, str]
    target: Path
    staging: Path
    force: bool
    cores: int = 1
    own_solvers: bool = True

    def __call__(self) -> Path | None:
        """Rate the input, and return the temporary folder that holds the new result.

        It returns None if the stored result is still up to date.
        """
        _solvers.resize(self.cores)
        solvers = _solvers if self.own_solvers else ThisProcess()
        # Imported here, so that the process that hands out tasks starts sooner.
        from surfscan.analysis.rating import rate_source
        from surfscan.results.store import load_if_intact

        gc.collect()  # the last scan's figures, so that a batch's memory stays flat
        gc.freeze()  # what is left is the libraries', which take 0.1 s to look through
        stored = load_if_intact(self.target)
        earlier = None if self.force else stored
        result = rate_source(
            self.given, self.settings, solvers, tell_parent, name=self.target.name, earlier=earlier
        )
        same_labels = list(result.labels.items()) == list(self.labels.items())
        if result is earlier and same_labels and (self.target / "report.html").exists():
            return None
        tell_parent("Writing the report", 0, 1)
        stage = stage_result(replace(result, labels=dict(self.labels)), self.staging, solvers)
        tell_parent("Writing the report", 1, 1)
        return stage


def stage_result(result: "Result", staging: Path, workers: Workers | None = None) -> Path:
    """Write a result and its report to a new folder in ``staging``; return that folder."""
    from surfscan.report.page import write_report
    from surfscan.results.store import save

    stage = new_folder(staging)
    try:
        write_report(result, stage / "report.html", workers.share if workers else map)
        save(result, stage)
    except OSError as error:
        shutil.rmtree(stage, ignore_errors=True)
        raise AnalysisError(
            f"The result could not be written to the output folder: {error.strerror or error}. "
            "Make room and run the same command again."
        ) from None
    return stage
