"""The flags that the fatigue commands share, and how the assumptions behind them are printed."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from surfscan.cli.output import plain
from surfscan.errors import InputError
from surfscan.messages import Message, warning
from surfscan.model.load import LOADINGS
from surfscan.units import format_length, parse_length

if TYPE_CHECKING:
    from surfscan.fatigue import Conditions


def length(text: str, *names: str) -> Any:
    """Return a command-line option that takes a length with its unit."""
    return Option(*names, metavar="LENGTH", help=text)


MATERIAL = Option(metavar="NAME|FILE", help="A shipped card, such as AlSi10Mg, or a TOML card.")
LOAD_RATIO = Option(metavar="R", help="Applied minimum over maximum stress; -1 is fully reversed.")
Length = str | None
SqrtArea = Annotated[Length, length("The defect's size, such as 200um.")]
Rv = Annotated[Length, length("Or a valley depth, from which √area is estimated.")]
NotchDepth = Annotated[Length, length("Or the depth of a surface notch or band of pores.")]
NotchWidth = Annotated[Length, length("That notch's full width.  [default: long]")]
ResidualStress = Annotated[
    float, Option(metavar="MPA", help="At the surface, along the axis; tension is positive.")
]
ResidualDepth = Annotated[
    Length,
    length("Where it has faded to zero.  [default: for a limit it does not; for a life, 0.5mm]"),
]
ResidualProfile = Annotated[
    Path | None, Option(metavar="CSV", help="Or a measured profile: depth_mm,stress_mpa.")
]
AppliedProfile = Annotated[
    Path | None,
    Option(metavar="CSV", help="The applied stress below a hot spot, scaled to the stress range."),
]
Loading = Annotated[
    str,
    Option(
        metavar="|".join(LOADINGS),
        help="In bending, ranges are those of the surface; in torsion, shear.",
    ),
]
Hoop = Annotated[
    float | None,
    Option(metavar="MPA", help="Residual stress round the bar, for torsion.  [default: as axial]"),
]
Relaxation = Annotated[bool, Option(help="In torsion, shed residual stress above yield.")]
Shape = Annotated[str, Option(metavar="rounded|elongated", help="The defect's shape, for torsion.")]
Position = Annotated[str, Option(metavar="surface|internal", help="Where the defect lies.")]
Depth = Annotated[Length, length("The depth of an internal defect's centre.")]
AspectRatio = Annotated[
    float | None,
    Option(metavar="A/C", help="Crack depth over half-length.  [default: 0.4; 0.25 with --rv]"),
]
Thickness = Annotated[str, length("Of the section; the diameter of a bar.")]
FinalDepth = Annotated[
    Length, length("The crack depth at failure.  [default: 2mm, or a third of a thinner section]")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
FigureFormat = Annotated[str, Option("--format", metavar="png|svg|pdf", help="Of the plots.")]


def read_length(flags: Mapping[str, Any], name: str) -> float | None:
    """Return the length in µm that was given for a flag; None if none was."""
    text = flags.get(name)
    return None if text is None else parse_length(text, f"--{name.replace('_', '-')}")


def check_choice(flag: str, value: str, *choices: str) -> None:
    """Refuse a value that is none of the choices."""
    if value not in choices:
        raise InputError(f"{flag} must be one of {', '.join(choices)}, not {value!r}.")


def read_defect(flags: Mapping[str, Any]) -> tuple[float, float | None, list[Message]]:
    """Return the √area in µm that the flags describe, its given or implied a/c, and warnings."""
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


def read_conditions(flags: Mapping[str, Any], aspect_ratio: float | None) -> "Conditions":
    """Return the `Conditions` that a command's flags describe."""
    from surfscan.fatigue import Conditions

    settings = {
        "residual_stress_mpa": flags["residual_stress"],
        "hoop_stress_mpa": flags["hoop_stress"],
        "aspect_ratio": aspect_ratio,
    }
    for name in (
        "loading",
        "relaxation",
        "position",
        "shape",
        "residual_profile",
        "applied_profile",
    ):
        settings[name] = flags.get(name)
    for name in ("residual_depth", "depth", "thickness", "final_depth"):
        settings[f"{name}_um"] = read_length(flags, name)
    return Conditions(flags["load_ratio"], **{k: v for k, v in settings.items() if v is not None})


def assumptions(conditions: "Conditions", *, growth: bool) -> dict[str, Any]:
    """Return the conditions as they were used, for JSON; with ``growth``, those of a life too."""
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
    """Return the (name, text) rows that state `assumptions` in words."""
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


def print_fields(fields: Iterable[tuple[str, str]]) -> None:
    """Print names and values in two columns."""
    for name, value in fields:
        print(f"{name:<18}{plain(value)}")
