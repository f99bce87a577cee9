"""``surfscan roughness``: the roughness parameters of a profile file or a scan."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from surfscan.cli.output import print_json, print_table, progress_display, warn
from surfscan.units import format_length, parse_length, parse_lengths, parse_range

if TYPE_CHECKING:
    from surfscan.roughness import Roughness

_FILTERS = {"robust": "robust Gaussian filter", "gaussian": "Gaussian filter", "none": "no filter"}
_STANDARDS = {"4287": "ISO 4287", "21920": "ISO 21920-2"}


def roughness(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help="A profile file or a scan.")],
    cutoff: Annotated[
        list[str] | None,
        typer.Option(metavar="LENGTH", help="Long cut-off; repeatable. Default: 2.5mm and 0.8mm."),
    ] = None,
    filter: Annotated[
        Literal["robust", "gaussian", "none"],
        typer.Option(help="Follows ISO 16610-31, or ISO 16610-21, or only removes the mean."),
    ] = "robust",
    standard: Annotated[
        Literal["4287", "21920"], typer.Option(help="The ISO standard that the parameters follow.")
    ] = "4287",
    short_cutoff: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH", help="Default: a scan's voxel size; none for a profile file."
        ),
    ] = None,
    sections: Annotated[
        int | None, typer.Option(metavar="N", help="Keep only the first N sampling lengths.")
    ] = None,
    x_range: Annotated[
        str | None,
        typer.Option("--range", metavar="FROM:TO", help="The part to measure, such as 2mm:13mm."),
    ] = None,
    units: Annotated[
        str | None,
        typer.Option(metavar="X,Z", help="Profile file: its units, if it states none: mm,um."),
    ] = None,
    voxel_size: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Scan: overrides sidecars and tags: 8um.")
    ] = None,
    profiles: Annotated[
        int | None, typer.Option(metavar="N", help="Scan: how many radial profiles. Default: 36.")
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(metavar="GREY", help="Scan: the surface's level. Default: ISO50."),
    ] = None,
    axis: Annotated[
        Literal["slices", "rows", "columns"] | None,
        typer.Option(help="Scan: the direction along which the specimen runs. Default: slices."),
    ] = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print JSON: a row for each profile and cut-off.")
    ] = False,
) -> None:
    """Measure the roughness of a profile file or a scan.

    Example: surfscan roughness trace.txt --units mm,um --cutoff 0.8mm --filter gaussian
    """
    from surfscan.roughness import roughness as measure

    with progress_display() as progress:
        result = measure(
            source,
            cutoffs_um=[parse_length(text, "--cutoff") for text in cutoff] if cutoff else None,
            filter=filter,
            standard=standard,
            short_cutoff_um=(
                None if short_cutoff is None else parse_length(short_cutoff, "--short-cutoff")
            ),
            sections=sections,
            range_um=None if x_range is None else parse_range(x_range),
            units=units,
            voxel_size_um=None if voxel_size is None else parse_lengths(voxel_size, "--voxel-size"),
            profiles=profiles,
            threshold=threshold,
            axis=axis,
            progress=progress,
        )
    warn(result.warnings)
    if json:
        print_json(result.whole.to_dict("records"))
    else:
        _print(result, f"Follows {_STANDARDS[standard]}, {_FILTERS[filter]}.")


def _print(result: "Roughness", method: str) -> None:
    """A row for each parameter, and for each cut-off a column; for a scan, also the scatter."""
    count = result.whole["angle_deg"].nunique()
    print(method + f" Mean and standard deviation of {count} profiles." * (count > 1))
    columns = {}
    for cutoff, rows in result.whole.groupby("cutoff_um", sort=False):
        values = rows.drop(columns=["angle_deg", "cutoff_um", "section"])
        name = format_length(cutoff) if cutoff else "unfiltered"
        columns[name, "mean"] = values.mean()
        if count > 1:
            columns[name, "sd"] = values.std()
    print_table(
        ["cut-off", *(name if kind == "mean" else "±" for name, kind in columns)],
        (
            [key.replace("_um", " (µm)"), *(column[key] for column in columns.values())]
            for key in values.columns
        ),
    )
    suggestions = [
        f"{format_length(cutoff)} from {basis}"
        for cutoff, basis in (
            (result.suggested_cutoff_from_ra_um, "Ra (for a non-periodic profile)"),
            (result.suggested_cutoff_from_rsm_um, "RSm (for a periodic one)"),
        )
        if not math.isnan(cutoff)
    ]
    if suggestions:
        print(f"ISO 4288 suggests a cut-off of {' and '.join(suggestions)}.")
