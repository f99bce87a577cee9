"""``surfscan synth``: a synthetic scan with its true surface."""

import os
import shlex
import subprocess
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from surfscan.cli.output import plain, progress_display
from surfscan.errors import InputError
from surfscan.flags import flag_of
from surfscan.units import format_length, parse_length

if TYPE_CHECKING:
    from surfscan.synth import Specimen


class Preset(StrEnum):
    small = "small"
    strut = "strut"
    paper = "paper"


PRESETS: dict[Preset, dict[str, Any]] = {
    Preset.small: {},
    Preset.strut: {"diameter_um": 600.0},
    Preset.paper: {"diameter_um": 5500.0, "length_um": 15000.0},
}


class Shape(StrEnum):
    bar = "bar"
    tube = "tube"
    flat = "flat"


# The keyword of `Specimen` or of `Scanner` that each option sets.
SPECIMEN = {name: name for name in ("seed", "roughness", "pores_per_mm3", "bits", "shape")}
SPECIMEN |= {name: f"{name}_um" for name in ("diameter", "length", "bore", "width", "smoothing")}
SPECIMEN |= {"voxel_size": "voxel_size_um", "gauge": "gauge_length_um", "thickness": "diameter_um"}
SPECIMEN |= {"tilt": "tilt_deg", "turn": "turn_deg", "same_relief": "same_relief"}
GAUSSIAN = {"blur": "blur_voxels", "noise": "noise", "cupping": "cupping"}
SCANNER = {name: f"{name}_voxels" for name in ("source_blur", "detector_blur", "phase")}
SCANNER |= {"photons": "photons", "gain_spread": "gain_spread"}

SHAPE_PANEL, SCANNER_PANEL = "Other shapes", "The simulated scanner"


def _length(text: str, panel: str | None = None) -> Any:
    """Return a Typer option that takes a length with its unit, such as 200um."""
    return Option(metavar="LENGTH", help=text, rich_help_panel=panel)


def _of_scanner(text: str) -> Any:
    """Return a Typer option that the help lists under "The simulated scanner"."""
    return Option(help=text, rich_help_panel=SCANNER_PANEL)


def synth(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="DIR",
            help="A new folder; or NAME.tif for one ImageJ stack, NAME.x3p or NAME.xyz for a "
            "height map of one face, NAME.stl for a mesh in mm.",
        ),
    ],
    preset: Annotated[
        Preset | None,
        Option(
            help="small (default): 1.2 × 5.6 mm; strut: 0.6 × 5.6 mm; paper: 5.5 × 15 mm, 2 GB."
        ),
    ] = None,
    diameter: Annotated[str | None, _length("Of the specimen, in place of the preset's.")] = None,
    length: Annotated[str | None, _length("Of the stack, in place of the preset's.")] = None,
    voxel_size: Annotated[str | None, _length("Default 8um.")] = None,
    gauge: Annotated[str | None, _length("Make a dog-bone with this gauge length.")] = None,
    seed: Annotated[
        int | None, Option(help="Chooses the surface, pores and noise. Default 0.")
    ] = None,
    roughness: Annotated[
        float | None, Option(help="Scales the texture: 1 (default) as built, 0 smooth.")
    ] = None,
    notch: Annotated[
        list[str] | None,
        Option(
            metavar="[FACE:]X,ANGLE,DEPTH[,SLANT]",
            help="Plant a notch, as 2mm,90,150um or inner:2mm,90,150um. On a flat, the distance "
            "from the face's middle replaces the angle: 3:2mm,-100um,150um. Repeatable.",
        ),
    ] = None,
    root_radius: Annotated[str | None, _length("Of the planted notches. Default 5um.")] = None,
    smoothing: Annotated[str | None, _length("Blunts the texture by this Gaussian.")] = None,
    pore: Annotated[
        list[str] | None,
        Option(
            metavar="X,ANGLE,DEPTH,DIAMETER", help="Plant a pore, as 3mm,0,200um,150um. Repeatable."
        ),
    ] = None,
    pores_per_mm3: Annotated[float | None, Option(help="Random gas pores. Default 2.")] = None,
    tilt: Annotated[float | None, Option(help="Of the axis, in degrees. Default 0.5.")] = None,
    blur: Annotated[float | None, Option(help="Gaussian deviation in voxels. Default 0.8.")] = None,
    noise: Annotated[
        float | None, Option(help="Deviation as a share of the contrast. Default 0.02.")
    ] = None,
    cupping: Annotated[
        float | None, Option(help="Share of the contrast lost on the axis. Default 0.")
    ] = None,
    bits: Annotated[int | None, Option(help="8, or 16 (default).")] = None,
    compress: Annotated[bool, Option("--compress", help="Deflate the TIFFs.")] = False,
    shape: Annotated[Shape | None, Option(help="Default bar.", rich_help_panel=SHAPE_PANEL)] = None,
    bore: Annotated[
        str | None, _length("A tube's. Default half the diameter.", SHAPE_PANEL)
    ] = None,
    thickness: Annotated[str | None, _length("A flat's, for --diameter.", SHAPE_PANEL)] = None,
    width: Annotated[str | None, _length("A flat's. Default 2 thicknesses.", SHAPE_PANEL)] = None,
    turn: Annotated[
        float | None,
        Option(help="Of a flat about its axis, in degrees.", rich_help_panel=SHAPE_PANEL),
    ] = None,
    same_relief: Annotated[
        bool,
        Option("--same-relief", help="One texture on every face.", rich_help_panel=SHAPE_PANEL),
    ] = False,
    face: Annotated[
        str | None,
        Option(help="Of a height map: outer, inner, or 1 to 4.", rich_help_panel=SHAPE_PANEL),
    ] = None,
    scanner: Annotated[
        bool,
        Option(
            "--scanner",
            help="Project and reconstruct, in place of --blur, --noise and --cupping. "
            "The options below imply it.",
            rich_help_panel=SCANNER_PANEL,
        ),
    ] = False,
    source_blur: Annotated[float | None, _of_scanner("Deviation in voxels. Default 0.35.")] = None,
    detector_blur: Annotated[
        float | None, _of_scanner("Deviation in voxels. Default 0.35.")
    ] = None,
    photons: Annotated[float | None, _of_scanner("Per pixel and view. Default 200000.")] = None,
    gain_spread: Annotated[float | None, _of_scanner("Of the pixels. Default 0.0005.")] = None,
    phase: Annotated[
        float | None, _of_scanner("Phase-contrast length in voxels; 0.7 gives clear fringes.")
    ] = None,
) -> None:
    """Write a synthetic scan of an as-built specimen, with its true surface.

    The same options give the same scan. An earlier synthetic scan in DIR is replaced; a folder
    that holds anything else is refused. Angles are in degrees.

    \b
    Examples:
      surfscan synth scan --seed 3 --notch 2.8mm,90,150um
      surfscan synth coupon --shape flat --turn 20 --scanner --voxel-size 16um
    """
    flags = dict(locals())
    from surfscan.synth import write_height_map, write_mesh, write_scan
    from surfscan.synth.exports import MAP_SUFFIXES

    specimen, command, suffix = _specimen(flags), _command(flags), path.suffix.lower()
    sizes = [specimen.diameter_um, specimen.length_um, specimen.spacing_um[0]]
    rate = ["surfscan", "rate", str(path)]
    if suffix in MAP_SUFFIXES:
        kind, heights = "height map", write_height_map(path, specimen, face, command=command)
        sizes[:2] = heights.y_um[-1], heights.x_um[-1]
        rate += ["--thickness", f"{_metal_under(specimen, face):g}um"]
    elif face is not None:
        raise InputError("--face is for a height map. Name the output NAME.x3p or NAME.xyz.")
    elif suffix == ".stl":
        kind = "mesh"
        write_mesh(path, specimen)
        rate += ["--units", "mm"]
    else:
        kind = "scan"
        with progress_display() as progress:
            write_scan(path, specimen, compress=compress, command=command, progress=progress)
    quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
    print(plain("Wrote a synthetic {} of {} × {} at {}.".format(kind, *map(format_length, sizes))))
    print(plain(f"Rate it with: {quoted(rate)}"))


def _metal_under(specimen: "Specimen", face: str | None) -> float:
    """Return the metal's depth in µm under a face: to the axis or mid-plane, or a tube's wall."""
    if specimen.shape == "tube":
        return (specimen.diameter_um - specimen.inner_diameter_um) / 2
    return (specimen.flat_width_um if face in ("2", "4") else specimen.diameter_um) / 2


def _specimen(flags: dict[str, Any]) -> "Specimen":
    """Return the synthetic `Specimen`, with its notches and pores, that the flags describe."""
    from surfscan.synth import Notch, Scanner, Specimen, Void

    gaussian, scanner = _settings(flags, GAUSSIAN), _settings(flags, SCANNER)
    settings = PRESETS[flags["preset"] or Preset.small] | _settings(flags, SPECIMEN) | gaussian
    if scanner or flags["scanner"]:
        if gaussian:
            raise InputError(
                "--blur, --noise and --cupping do not apply to the simulated scanner. "
                "Use --source-blur, --detector-blur and --photons."
            )
        settings["scanner"] = Scanner(**scanner)
    is_flat = flags["shape"] == Shape.flat
    if flags["thickness"] is not None and (not is_flat or flags["diameter"] is not None):
        raise InputError("--thickness is for --shape flat, in place of --diameter.")

    notches, root = [], _settings(flags, {"root_radius": "root_radius_um"})
    example = "2mm,-100um,150um" if is_flat else "2mm,90,150um"
    for text in flags["notch"] or ():
        face, _, place = text.rpartition(":")
        x, across, depth, *slant = _fields(place, "--notch", example, example + ",45")
        angle, y = (0.0, across) if is_flat else (across, 0.0)
        notches.append(
            Notch(x, angle, depth, slant_deg=sum(slant), face=face or None, y_um=y, **root)
        )
    pores = [Void(*_fields(text, "--pore", "3mm,0,200um,150um")) for text in flags["pore"] or ()]
    return Specimen(notches=tuple(notches), pores=tuple(pores), **settings)


def _settings(flags: dict[str, Any], keywords: dict[str, str]) -> dict[str, Any]:
    """Return a dict of keyword arguments from the flags that were given, with lengths in µm.

    ``keywords`` maps each flag to be taken to its keyword.
    """
    settings = {}
    for name, keyword in keywords.items():
        if isinstance(value := flags[name], str):
            value = parse_length(value, flag_of(name)) if keyword.endswith("_um") else str(value)
        if value is not None:
            settings[keyword] = value
    return settings


def _fields(text: str, flag: str, *examples: str) -> list[float]:
    """Return a list of the numbers in a flag's comma-separated value: lengths in µm, and angles.

    The example with as many parts shows which are lengths.
    """
    parts = text.split(",")
    refusal = InputError(f"{flag}: cannot read {text!r}. Write it like {' or '.join(examples)}.")
    for example in (example.split(",") for example in examples):
        if len(example) == len(parts):
            try:
                return [
                    float(part) if like.isdigit() else parse_length(part, flag, positive=False)
                    for part, like in zip(parts, example, strict=True)
                ]
            except ValueError:
                raise refusal from None
    raise refusal


def _command(flags: dict[str, Any]) -> str:
    """Return the ``surfscan synth`` command line that repeats this call, as one quoted string.

    The output is named without its parent folders.
    """
    words = ["surfscan", "synth", flags["path"].resolve().name]
    for name, value in flags.items():
        if name == "path":
            continue
        flag = flag_of(name)
        if value is True:
            words.append(flag)
        elif value is not None and value is not False:
            for item in value if isinstance(value, list) else [value]:
                words += [flag, str(item)]
    return shlex.join(words)
