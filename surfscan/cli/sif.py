"""``surfscan sif``: K for cracks at chosen places on a profile."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from surfscan.cli import options
from surfscan.cli.output import print_json, print_table, warn
from surfscan.declarations import settings_of
from surfscan.units import parse_length


@options.with_settings(
    ["crack_length", "model", "solver", *settings_of("reading", kinds=("profile",))]
)
def sif(
    profile: Annotated[Path, typer.Argument(metavar="PROFILE", help="A profile file.")],
    at: Annotated[
        list[str], options.option("X", "Crack the sample nearest this x, such as 4mm; repeatable.")
    ],
    thickness: Annotated[str, options.length("From the profile's median height to the axis.")],
    loading: Annotated[
        Literal["axial", "bending"],
        typer.Option(help="In bending, K is per MPa at the surface, and the axis is neutral."),
    ] = "axial",
    json: options.Json = False,
    **given: Any,
) -> None:
    """Solve cracks, together, on a profile as it is: unlevelled and unfiltered.

    Example: surfscan sif trace.csv --at 1.2mm --at 4mm --thickness 2.75mm
    """
    from surfscan.analysis.chosen_cracks import crack_profile_file
    from surfscan.settings import make_settings

    places = [parse_length(text, "--at", positive=False) for text in at]
    settings = make_settings(None, given | {"thickness": thickness})
    rows, warnings = crack_profile_file(profile, places, settings, loading)
    warn(warnings)
    if json:
        print_json(rows)
    else:
        print("K is in MPa√m per MPa of nominal stress.")
        print_table(list(rows[0]), (list(row.values()) for row in rows))
