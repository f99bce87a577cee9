"""``surfscan report`` and ``surfscan export``: more from stored results, without the scan."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from surfscan.cli.output import plain, progress_display, say


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="What `rate` wrote, or one scan's folder in it.")
    ],
) -> None:
    """Render the pages again from stored results. For figures as files, see `export`.

    Example: surfscan report surfscan-results
    """
    from surfscan.batch.overview import render_again

    with progress_display() as progress:
        page = render_again(folder, say, progress)
    print(plain(f"Report: {page}"))


def export(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="One scan's folder among the results.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Default: NAME-export."),
    ] = None,
    figures: Annotated[Literal["svg", "png"], typer.Option(help="The figures' format.")] = "svg",
) -> None:
    """Save figures, the top notches' models (VTU, Abaqus) and the height map (TIFF).

    Example: surfscan export surfscan-results/scan --figures png
    """
    from surfscan.report.exports import export_all
    from surfscan.results.store import load

    result = load(folder)
    for path in export_all(result, output or Path(f"{folder.resolve().name}-export"), figures):
        print(plain(str(path)))
