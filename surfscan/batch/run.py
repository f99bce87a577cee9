"""Rate every input into an output folder, keeping what is already done.

What is slow to import is imported only once the workers have started.
"""

import logging
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from surfscan.analysis.inputs import Input
from surfscan.batch.folder import check_ours, new_stage, publish, writing_to
from surfscan.batch.inputs import find_inputs
from surfscan.batch.names import assign_names, stored_sources
from surfscan.batch.runners import LocalRunner
from surfscan.batch.scheduler import Runner, Staged, schedule
from surfscan.batch.specimens import match_specimens, read_specimens
from surfscan.batch.task import ScanTask, stage_result
from surfscan.errors import InputError, SurfscanError
from surfscan.progress import Progress, silent
from surfscan.settings import Settings, checked_complete
from surfscan.workers import Failure

if TYPE_CHECKING:
    from surfscan.results.model import Result, Summary

_log = logging.getLogger("surfscan").warning


@dataclass(frozen=True)
class Outcome:
    """What became of one input: its ``summary``, or the ``cause`` of there being none.

    ``warnings`` are those gathered before a failure; a summary holds its own.
    """

    name: str
    summary: "Summary | None"
    cause: str = ""
    kept: bool = False
    warnings: tuple[str, ...] = ()


def run_batch(
    inputs: Sequence[str | Path],
    output: Path,
    settings: Settings,
    *,
    specimens: str | Path | None = None,
    force: bool = False,
    progress: Progress = silent,
    say: Callable[[str], None] = _log,
    on_outcome: Callable[[Outcome, int, int], None] = lambda outcome, done, total: None,
    runner: Runner | None = None,
) -> list[Outcome]:
    """Rate the inputs into ``output``, and return a list with an `Outcome` for each.

    An outcome holds the rating's summary or the cause of failure; they are in order of finishing. A
    lone input's refusal is raised. ``specimens`` is a table that gives each input its own labels
    and settings. The ``runner`` is closed before the folder's lock is let go, so that no task
    writes there afterwards.
    """
    planned = _plan(inputs, settings, Path(specimens) if specimens else None, say)
    found = [given for given, _, _ in planned]
    sources = [Path(str(given.source)) for given in found]
    output = output.resolve()
    _keep_out_of_inputs(output, sources)
    check_ours(output)

    outcomes = []
    with writing_to(output, say), closing(runner or LocalRunner()) as runner:
        names = assign_names(sources, [one.name for one in found], stored_sources(output, found))
        staging, tasks = new_stage(output), []
        for plan, source, name in zip(planned, sources, names, strict=True):
            _keep_out_of_inputs(output / name, [source])
            tasks.append(ScanTask(*plan, output / name, staging, force))
        scans_done = progress if len(tasks) > 1 else silent
        scans_done("Scans", 0, len(tasks))
        finished = schedule(tasks, runner, progress, say)
        from surfscan.batch.overview import write_overview

        for task, staged in finished:
            outcomes.append(_publish(task, staged, alone=len(tasks) == 1))
            on_outcome(outcomes[-1], len(outcomes), len(tasks))
            scans_done("Scans", len(outcomes), len(tasks))
        failed = {outcome.name: outcome.cause for outcome in outcomes if not outcome.summary}
        labels = {task.target.name: task.labels for task in tasks}
        write_overview(output, failed, labels, runner.draw)
    return outcomes


def publish_result(result: "Result", output: Path) -> Path:
    """Write a result and its report into an output folder; return the result's subfolder."""
    from surfscan.batch.overview import earlier_failures, write_overview

    source = Path(result.scan.source)
    _keep_out_of_inputs(output.resolve(), [source])
    check_ours(output)
    with writing_to(output, _log):
        (name,) = assign_names([source], [result.name], stored_sources(output))
        publish(stage_result(replace(result, name=name), new_stage(output)), output / name)
        write_overview(output, earlier_failures(output, but=name))
    return output / name


def _plan(
    paths: Sequence[str | Path], common: Settings, table: Path | None, say: Callable[[str], None]
) -> list[tuple[Input, Settings, dict[str, str]]]:
    """Return a list of (input, settings, labels), one for each input that a batch is to rate.

    The material cards and residual-stress profiles that the settings name are already loaded.
    """
    if common.material is not None:
        from surfscan.analysis.load_case import settled

        common = settled(common)
    rows = read_specimens(table, common, say) if table else []
    no_inputs = common.files.union(*(row.settings.files for row in rows))
    inputs = find_inputs(paths, say, but=no_inputs | {table.resolve()} if table else no_inputs)
    own = match_specimens(rows, inputs, table, say) if table else {}
    if table and (unlisted := [given.name for given in inputs if given.place not in own]):
        checked_complete(common, f"{unlisted[0]}, with no row")
    return [
        (given, row.settings, row.labels) if (row := own.get(given.place)) else (given, common, {})
        for given in inputs
    ]


def _publish(task: ScanTask, staged: Staged, *, alone: bool) -> Outcome:
    """Move a task's result into the output folder; return an `Outcome` with its summary or error.

    Only the holder of the folder's lock does so, so a stray worker spoils nothing.
    """
    from surfscan.results.store import load_summary

    if not isinstance(staged, Failure):
        try:
            if staged:
                publish(staged, task.target)
            return Outcome(task.target.name, load_summary(task.target), kept=staged is None)
        except (SurfscanError, OSError) as error:
            staged = Failure.from_error(error)
    if alone and staged.refused:
        raise staged.as_error()
    return Outcome(task.target.name, None, staged.message, warnings=staged.warnings)


def _keep_out_of_inputs(folder: Path, sources: Sequence[Path]) -> None:
    """Refuse an output folder that lies inside one of the inputs."""
    for source in sources:
        if folder.is_relative_to(source.resolve()):
            raise InputError(
                f"The results would be written into the scan {source}. "
                "Choose a folder outside it with `output=`."
            )
