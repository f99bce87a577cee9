"""``surfscan rate``: the main job."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from surfscan.cli.options import option, with_settings
from surfscan.cli.output import inform, plain, progress_display, say, warn
from surfscan.declarations import SETTINGS

if TYPE_CHECKING:
    from surfscan.batch.run import Outcome

DEFAULT_OUTPUT = Path("surfscan-results")
# These say that the run was not quite the one asked for. The other notes are in the report.
_SHOWN_NOTES = ("unused-setting", "default-cutoff-unfit")


@with_settings(SETTINGS)
def rate(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="INPUT...", help="A scan, mesh, map or profile, or a folder."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Where the results go.")
    ] = DEFAULT_OUTPUT,
    recipe: Annotated[
        Path | None, option("FILE.toml", "Any of the settings below; flags override it.")
    ] = None,
    specimens: Annotated[
        Path | None, option("TABLE.csv", "A row for each input, with its own labels and settings.")
    ] = None,
    scheduler: Annotated[
        str | None, option("ADDRESS", "Rate the scans on this Dask scheduler's workers.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Redo finished scans too.")] = False,
    **given: Any,
) -> None:
    """Rate scans: roughness, K at every notch and, with a material, the fatigue limit.

    Example: surfscan rate scan --material AlSi10Mg --load-ratio=-1 --residual-stress=81
    """
    from surfscan.batch.runners import open_runner

    # The runner is opened first, so that its worker loads while this process does.
    with open_runner(scheduler) as runner, progress_display() as progress:
        from surfscan.batch.run import run_batch
        from surfscan.settings import make_settings

        settings = make_settings(recipe, given, complete=not specimens)
        outcomes = run_batch(
            inputs,
            output,
            settings,
            specimens=specimens,
            force=force,
            progress=progress,
            say=say,
            on_outcome=_show,
            runner=runner,
        )
    done = [outcome for outcome in outcomes if outcome.summary]
    if len(outcomes) == 1 and done:
        print(plain(f"Report: {output / done[0].name / 'report.html'}"))
    else:
        print(plain(f"{len(done)} of {len(outcomes)} rated. Report: {output / 'index.html'}"))
    if not all(outcome.summary and not outcome.summary.has_failed_stage for outcome in outcomes):
        raise typer.Exit(1)


def _show(outcome: "Outcome", done: int, total: int) -> None:
    """Print one input's warnings, and its headline figures or its error."""
    count = f"[{done}/{total}] " * (total > 1)
    if outcome.summary is None:
        warn(f"{outcome.name}: {warning}" for warning in outcome.warnings)
        say(f"{count}error: {outcome.name}: {outcome.cause}")
        return
    from surfscan.report.words import in_brief

    warn(f"{outcome.name}: {warning}" for warning in outcome.summary.warnings)
    inform(f"{outcome.name}: {note}" for note in outcome.summary.notes if note.code in _SHOWN_NOTES)
    kept = " (unchanged, kept)" * outcome.kept
    print(plain("\n  ".join([count + outcome.name + kept, *in_brief(outcome.summary)])), flush=True)
