"""The flags that the fatigue commands share, and how the assumptions behind them are printed."""

import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from surfscan.cli.options import Command, length, option, with_options
from surfscan.cli.output import plain
from surfscan.errors import InputError
from surfscan.flags import flag_of, setting_of
from surfscan.messages import Message, warning
from surfscan.model.load import LOADINGS
from surfscan.units import format_length, parse_length

if TYPE_CHECKING:
    from surfscan.fatigue import Conditions

MATERIAL = option("NAME|FILE", "A shipped card, such as AlSi10Mg, or a TOML card.")
LOAD_RATIO = option("R", "Applied minimum over maximum stress; -1 is fully reversed.")
FigureFormat = Annotated[str, Option("--format", metavar="png|svg|pdf", help="Of the plots.")]


class DefectFlags:
    """The flags that give a defect's size, with their defaults, in the order of ``--help``."""

    sqrt_area: Annotated[str | None, length("The defect's size, such as 200um.")] = None
    rv: Annotated[str | None, length("Or a valley depth, from which √area is estimated.")] = None
    notch_depth: Annotated[
        str | None, length("Or the depth of a surface notch or band of pores.")
    ] = None
    notch_width: Annotated[str | None, length("That notch's full width.  [default: long]")] = None


class ConditionFlags:
    """The flags that each set the field of `Conditions` that has their name, less its unit."""

    residual_stress: Annotated[
        float, option("MPA", "At the surface, along the axis; tension is positive.")
    ] = 0.0
    residual_depth: Annotated[
        str | None,
        length(
            "Where it has faded to zero.  [default: for a limit it does not; for a life, 0.5mm]"
        ),
    ] = None
    residual_profile: Annotated[
        Path | None, option("CSV", "Or a measured profile: depth_mm,stress_mpa.")
    ] = None
    applied_profile: Annotated[
        Path | None,
        option("CSV", "The applied stress below a hot spot, scaled to the stress range."),
    ] = None
    aspect_ratio: Annotated[
        float | None, option("A/C", "Crack depth over half-length.  [default: 0.4; 0.25 with --rv]")
    ] = None
    thickness: Annotated[str, length("Of the section; the diameter of a bar.")] = "6mm"
    final_depth: Annotated[
        str | None,
        length("The crack depth at failure.  [default: 2mm, or a third of a thinner section]"),
    ] = None
    position: Annotated[str, option("surface|internal", "Where the defect lies.")] = "surface"
    depth: Annotated[str | None, length("The depth of an internal defect's centre.")] = None
    loading: Annotated[
        str,
        option(
            "|".join(LOADINGS), "In bending, ranges are those of the surface; in torsion, shear."
        ),
    ] = "axial"
    shape: Annotated[str, option("rounded|elongated", "The defect's shape, for torsion.")] = (
        "rounded"
    )
    hoop_stress: Annotated[
        float | None,
        option("MPA", "Residual stress round the bar, for torsion.  [default: as axial]"),
    ] = None
    relaxation: Annotated[bool, Option(help="In torsion, shed residual stress above yield.")] = True


def with_flags_of(*groups: type, but: Collection[str] = ()) -> Callable[[Command], Command]:
    """Return a decorator that gives a command the flags that the given classes declare.

    Those named in ``but`` are left out. The command takes their values in its ``**keywords``. In
    the help, they come before its own keyword-only flags.
    """
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    shared = [
        inspect.Parameter(name, kind, default=getattr(group, name), annotation=hint)
        for group in groups
        for name, hint in inspect.get_annotations(group).items()
        if name not in but
    ]
    return with_options(shared)


def read_length(flags: Mapping[str, Any], name: str) -> float | None:
    """Return the length in µm that was given for a flag; None if none was."""
    return None if flags[name] is None else parse_length(flags[name], flag_of(name))


def check_choice(flag: str, value: str, *choices: str) -> None:
    """Refuse a value that is none of the choices."""
    if value not in choices:
        raise InputError(f"{flag} must be one of {', '.join(choices)}, not {value!r}.")


def read_conditions(load_ratio: float, flags: Mapping[str, Any]) -> "Conditions":
    """Return the fatigue `Conditions` (load, residual stress, section) from a command's flags."""
    from surfscan.fatigue import Conditions

    given: dict[str, Any] = {}
    for field in fields(Conditions):
        if flags.get(name := setting_of(field.name)) is not None:
            is_length = field.name.endswith("_um")
            given[field.name] = read_length(flags, name) if is_length else flags[name]
    return Conditions(load_ratio, **given)


def read_defect(flags: Mapping[str, Any]) -> tuple[float, float | None, list[Message]]:
    """Return the defect's √area in µm from a command's flags, its aspect ratio a/c, and warnings.

    The aspect ratio is None if it is neither given nor implied by a valley or notch.
    """
    from surfscan.fatigue import sqrt_area_from_rv, sqrt_area_of_notch

    size, rv, depth, width = (
        read_length(flags, name) for name in ("sqrt_area", "rv", "notch_depth", "notch_width")
    )
    if [size, rv, depth].count(None) != 2 or (width and not depth):
        raise InputError(
            "Give the defect in one way: --sqrt-area 200um, --rv 80um, or --notch-depth 60um with "
            "or without --notch-width."
        )
    aspect = flags["aspect_ratio"]
    if size:
        return size, aspect, []
    if flags["position"] == "internal":
        raise InputError("A valley or notch lies at the surface; give --sqrt-area for a pore.")
    if rv:
        aspect = 0.25 if aspect is None else aspect
        caveat = warning(
            "size-from-rv",
            "√area follows Rv only on average: over single specimens, Beretta et al. (2022) "
            "measured almost no correlation. To rate one specimen, use `surfscan rate`.",
        )
        return sqrt_area_from_rv(rv, aspect_ratio=aspect), aspect, [caveat]
    assert depth
    width = width or math.inf
    implied = min(max(2 * depth / width, 0.2), 2)
    return sqrt_area_of_notch(depth, width), implied if aspect is None else aspect, []


def assumptions(conditions: "Conditions", *, growth: bool) -> dict[str, Any]:
    """Return a dict for JSON of the load, residual stress and geometry that a calculation used.

    With ``growth`` it adds what only a life needs, such as the final crack depth.
    """
    hoop, axial = conditions.surface_residual_mpa
    profiled = conditions.residual_profile is not None
    used: dict[str, Any] = {
        "loading": conditions.loading,
        "load_ratio": conditions.load_ratio,
        "position": conditions.position,
        "depth_um": conditions.depth_um,
        "surface_residual_stress_mpa": axial,
        "residual_profile": profiled,
        "residual_depth_um": conditions.residual_depth_um,
        "aspect_ratio": conditions.aspect_ratio,
        "thickness_um": conditions.thickness_um,
    }
    if conditions.kind.shear:
        used |= {"hoop_stress_mpa": hoop, "shape": conditions.shape}
    if growth:
        used["residual_depth_um"] = None if profiled else conditions.fade_depth_um
        used["unfaded_residual_share"] = conditions.unfaded_share
        used["final_depth_um"] = conditions.failure_depth_um
        used["applied_profile"] = conditions.applied_profile is not None
    return used


def describe(used: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return (label, text) rows that state the load, residual stress, position and crack."""
    from surfscan.fatigue.specimen.assessment import fading_text

    load = f"{used['loading']}, R = {used['load_ratio']:g}"
    residual = f"{used['surface_residual_stress_mpa']:+g} MPa at the surface"
    place = used["position"]
    crack = f"a/c {used['aspect_ratio']:.3g}, thickness {format_length(used['thickness_um'])}"
    if "hoop_stress_mpa" in used:
        residual += f" (hoop {used['hoop_stress_mpa']:+g} MPa)"
        place += f", {used['shape']}"
    if used["residual_profile"]:
        residual += ", then the given profile"
    elif used["residual_depth_um"]:
        residual += ", which " + fading_text(
            used["residual_depth_um"], used.get("unfaded_residual_share", 0)
        )
    if used["depth_um"]:
        place += f", centre {format_length(used['depth_um'])} deep"
    if used.get("applied_profile"):
        load += ", following the given profile below the surface"
    if "final_depth_um" in used:
        crack += f", final depth {format_length(used['final_depth_um'])}"
    return [("Load", load), ("Residual stress", residual), ("Position", place), ("Crack", crack)]


def stress_text(range_mpa: float, loading: str) -> str:
    """Return a stress in words, such as ``55.1 MPa stress range (amplitude 27.5 MPa)``."""
    return (
        f"{range_mpa:.4g} MPa {LOADINGS[loading].stress_name} (amplitude {range_mpa / 2:.4g} MPa)"
    )


def cycles_text(cycles: float) -> str:
    """Return a life as text with three significant digits, or "arrest" if it is infinite."""
    return "arrest" if math.isinf(cycles) else f"{float(f'{cycles:.3g}'):,.0f}"


def print_fields(rows: Iterable[tuple[str, str]]) -> None:
    """Print names and values in two columns."""
    for name, value in rows:
        print(f"{name:<18}{plain(value)}")
