"""``surfscan compare``: a campaign's ratings beside its fatigue tests."""

from pathlib import Path
from typing import Annotated

import typer

from surfscan.cli.output import inform, plain, progress_display, warn


def compare(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What `rate` wrote.")],
    tests: Annotated[
        Path,
        typer.Argument(
            metavar="TESTS.csv",
            help="A row per test: specimen, then stress_range_mpa, cycles and runout, or "
            "strength_range_mpa; if known load_ratio, loading, origin_x_mm, origin_angle_deg.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Default: beside the ratings."),
    ] = None,
    stress_is: Annotated[
        str | None,
        typer.Option(
            metavar="range|amplitude|maximum", help="What a column headed just stress holds."
        ),
    ] = None,
    load_ratio: Annotated[
        float | None, typer.Option(metavar="R", help="Of the tests. Default: that of the ratings.")
    ] = None,
    runout_cycles: Annotated[
        float | None, typer.Option(metavar="N", help="Tests that reached this life are run-outs.")
    ] = None,
) -> None:
    """Set ratings beside the same specimens' fatigue tests: lives, limits, scatter and origins.

    Example: surfscan compare surfscan-results tests.csv
    """
    from surfscan.campaign import comparison

    with progress_display() as progress:
        found = comparison.compare(
            folder,
            tests,
            stress_is=stress_is,
            load_ratio=load_ratio,
            runout_cycles=runout_cycles,
            progress=progress,
        )
    warn(found.warnings)
    inform(found.notes)
    print(plain(f"{found}\nComparison: {found.save(output or folder)}"))
