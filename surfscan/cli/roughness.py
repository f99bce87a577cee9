"""``surfscan roughness``: the roughness parameters of profiles, height maps and scans."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from surfscan.cli.options import length, with_settings
from surfscan.cli.output import inform, plain, print_json, print_table, progress_display, say, warn
from surfscan.declarations import ROUGHNESS
from surfscan.errors import SurfscanError
from surfscan.units import format_length, parse_length

if TYPE_CHECKING:
    import pandas as pd

    from surfscan.roughness import ArealRoughness, Roughness

_FILTERS = {"robust": "robust Gaussian filter", "gaussian": "Gaussian filter", "none": "no filter"}
_STANDARDS = {"4287": "ISO 4287", "21920": "ISO 21920-2"}
_ELEMENTS = {
    "seewig": "RSm and Rc count hills and dales of over 10 % of Rp and Rv (Seewig et al. 2020).",
    "4287": "RSm and Rc count hills and dales of over 10 % of Rz and 1 % of the sampling length.",
}
_PERCENTAGES = {"Rmr", "Mr1", "Mr2", "Sdr"}


@with_settings(ROUGHNESS)
def roughness(
    source: Annotated[
        Path,
        typer.Argument(metavar="INPUT", help="A profile, a map or a scan, or a folder of them."),
    ],
    areal: Annotated[
        bool, typer.Option("--areal", help="Map or scan: Sa, Sq and the rest of ISO 25178.")
    ] = False,
    short_cutoff: Annotated[
        str | None, length("λs, or the S-filter. Default: a scan's voxel size; else none.")
    ] = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print JSON: a row for each profile and cut-off.")
    ] = False,
    **given: Any,
) -> None:
    """Measure the roughness of profiles, height maps or scans.

    Example: surfscan roughness trace.txt --units mm,um --cutoff 0.8mm --filter gaussian
    """
    from surfscan import roughness as measuring
    from surfscan.batch.inputs import find_inputs
    from surfscan.settings import make_settings

    settings = make_settings(None, given)
    short_cutoff_um = parse_length(short_cutoff, "--short-cutoff") if short_cutoff else None
    measure = measuring.areal_roughness if areal else measuring.roughness
    inputs = find_inputs([source], say, but=settings.files)
    in_folder = (source.is_dir() and inputs[0].source != source.absolute()) or len(inputs) > 1
    rows, failed = [], False
    for one in inputs:
        name = Path(str(one.source)).relative_to(source.absolute()).as_posix()
        prefix = f"{name}: " * in_folder
        try:
            with progress_display() as progress:
                result = measure(one, short_cutoff_um=short_cutoff_um, progress=progress, **given)
        except SurfscanError as error:
            if len(inputs) == 1:
                raise
            warn(prefix + warning for warning in error.warnings)
            say(f"error: {prefix}{error}")
            failed = True
            continue
        warn(prefix + warning for warning in result.warnings)
        inform(prefix + note for note in result.notes)
        table = result.whole if isinstance(result, measuring.Roughness) else result.table
        rows += [({"scan": name} if in_folder else {}) | row for row in table.to_dict("records")]
        if json:
            continue
        method = _FILTERS[settings.filter if table["cutoff_um"].any() else "none"]
        method += f", short cut-off {short_cutoff}" if short_cutoff else ""
        standard = "ISO 25178-2" if areal else _STANDARDS[settings.standard]
        print(f"\n{plain(name)}\n" * in_folder + f"Follows {standard}, {method}.")
        if isinstance(result, measuring.Roughness):
            print(_ELEMENTS[settings.elements])
            _print_profiles(result)
        else:
            _print_areal(result)
    if json:
        print_json(rows)
    if failed:
        raise typer.Exit(1)


def _print_profiles(result: "Roughness") -> None:
    """Print the evaluated ranges, each face's parameters, and ISO 4288's suggested cut-offs."""
    for cutoff, (start, end) in result.evaluated_um.items():
        print(f"Evaluated x = {_span(start, end)} {_filter_phrase(cutoff)}.")
    for face, rows in result.whole.groupby("face", sort=False):
        count = len(rows) // len(result.evaluated_um)
        if count > 1:
            named = f"Face {face}: mean" if result.whole["face"].nunique() > 1 else "Mean"
            print(f"{named} and standard deviation of {count} profiles.")
        _print_parameters(rows.drop(columns=["angle_deg", "section", "face", "y_um"]))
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


def _print_areal(result: "ArealRoughness") -> None:
    """Print each face's evaluated area and areal parameters."""
    for face, rows in result.table.groupby("face", sort=False):
        if result.table["face"].nunique() > 1:
            print(f"Face {face}:")
        for row in rows.to_dict("records"):
            x, y = (_span(row[f"{axis}_from_um"], row[f"{axis}_to_um"]) for axis in "xy")
            print(f"Evaluated x = {x}, y = {y} {_filter_phrase(row['cutoff_um'])}.")
        _print_parameters(rows.filter(regex="^(S|cutoff)"))


def _print_parameters(rows: "pd.DataFrame") -> None:
    """Print a row per parameter and a column per cut-off, with the scatter of several profiles."""
    headers, columns = ["cut-off"], []
    for cutoff, values in rows.set_index("cutoff_um").groupby(level=0, sort=False):
        headers += [format_length(cutoff) if cutoff else "unfiltered"] + ["±"] * (len(values) > 1)
        columns += [values.mean()] + [values.std()] * (len(values) > 1)
    labels = {
        key: f"{key} (%)" if key in _PERCENTAGES else key.replace("_um", " (µm)")
        for key in columns[0].index
    }
    print_table(
        headers, ([label, *(column[key] for column in columns)] for key, label in labels.items())
    )


def _span(start_um: float, end_um: float) -> str:
    """Return a range in words, such as ``400 µm to 4.4 mm``."""
    return f"{format_length(start_um)} to {format_length(end_um)}"


def _filter_phrase(cutoff_um: float) -> str:
    """Return words such as "at the 800 µm cut-off", or "with no filter" for a cut-off of 0."""
    return f"at the {format_length(cutoff_um)} cut-off" if cutoff_um else "with no filter"
