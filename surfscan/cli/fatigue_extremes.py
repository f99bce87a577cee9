"""``surfscan fatigue extremes``: from the largest defects of specimens to a part."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from surfscan.cli import fatigue_options as flag
from surfscan.cli.options import Json, length, option
from surfscan.cli.output import print_json, print_table, say, warn
from surfscan.errors import InputError
from surfscan.model.load import LOADINGS

if TYPE_CHECKING:
    from surfscan.arrays import Floats
    from surfscan.fatigue import Levd, Material
    from surfscan.fatigue.statistics.size_effect import PartStrength


@flag.with_flags_of(flag.ConditionFlags)
def extremes(
    context: typer.Context,
    defects: Annotated[
        Path | None, option("CSV", "Fit the LEVD to this table's sqrt_area_um, a row a specimen.")
    ] = None,
    population: Annotated[
        str | None, option("NAME", "Or take it from the card, such as as-built.")
    ] = None,
    location: Annotated[str | None, length("Or give its λ,")] = None,
    scale: Annotated[str | None, length("and its δ,")] = None,
    count: Annotated[int | None, Option(help="and how many maxima they were fitted to.")] = None,
    size_ratio: Annotated[
        float | None,
        Option(help="The part's stressed area or volume over the specimen's.  [default: 1]"),
    ] = None,
    area_mm2: Annotated[
        float | None, Option(help="Or, with --population, its area above 80 % of peak stress.")
    ] = None,
    volume_mm3: Annotated[float | None, Option(help="Or its volume, for pores.")] = None,
    material: Annotated[str | None, flag.MATERIAL] = None,
    load_ratio: Annotated[float | None, flag.LOAD_RATIO] = None,
    stress_range: Annotated[
        list[float] | None, option("MPA", "A stress range at which to give lives; repeatable.")
    ] = None,
    *,
    route: Annotated[
        str, option("fracture|hardness", "The hardness route is secondary.")
    ] = "fracture",
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Save plots here.")
    ] = None,
    figure_format: flag.FigureFormat = "png",
    as_json: Json = False,
    **flags: Any,
) -> None:
    """Defect sizes, limits and lives at 10, 50 and 90 % failure probability, for a larger part."""
    import numpy as np

    from surfscan.fatigue import load_material
    from surfscan.fatigue.statistics.size_effect import defect_quantiles, part_strength

    flag.check_choice("--route", route, "fracture", "hardness")
    flag.check_choice("--format", figure_format, "png", "svg", "pdf")
    card = load_material(material) if material else None
    levd, maxima, warnings = _read_levd(context.params, card)
    warn(warnings)  # now, so that a refusal below does not lose them
    used: dict[str, Any] = {}
    if card and load_ratio is not None:
        conditions = flag.read_conditions(load_ratio, flags)
        stress = np.array(stress_range) if stress_range else None
        part = part_strength(
            card, levd, conditions, stress_range_mpa=stress, hardness=route == "hardness"
        )
        grown = route == "fracture" and part.cycles.size > 0
        used = {"material": card.name, "route": route, **flag.assumptions(conditions, growth=grown)}
    elif card or load_ratio is not None or stress_range:
        raise InputError("Limits and lives need both --material and --load-ratio.")
    else:
        part = defect_quantiles(levd)
    warnings += part.warnings
    warn(part.warnings)
    if output:
        from surfscan.report.fatigue_studies import save_part_figures

        for path in save_part_figures(output, levd, maxima, part, flags["loading"], figure_format):
            say(f"wrote {path}")
    if as_json:
        print_json({"levd": asdict(levd), **_quantiles_json(part), **used, "warnings": warnings})
    else:
        _print_part(levd, part, used)


def _read_levd(
    flags: Mapping[str, Any], card: "Material | None"
) -> tuple["Levd", "Floats", list[str]]:
    """Return the `Levd` of largest defects that the flags describe, its maxima, and warnings.

    The maxima are the √areas in µm that it was fitted to; the array is empty unless a table gave
    them.
    """
    import numpy as np

    from surfscan.fatigue import Levd, fit_levd
    from surfscan.fatigue.lab.tables import read_maxima
    from surfscan.fatigue.statistics.size_effect import card_population

    location, scale = flag.read_length(flags, "location"), flag.read_length(flags, "scale")
    ways = [flags["defects"], flags["population"], location or scale or flags["count"]]
    if sum(map(bool, ways)) != 1 or (ways[2] and not (location and scale)):
        raise InputError(
            "Give the defects in one way: --defects FILE, --population NAME with --material, or "
            "--location with --scale."
        )
    sizes = {key: flags[key] for key in ("area_mm2", "volume_mm3") if flags[key] is not None}
    if sizes and (flags["size_ratio"] is not None or not flags["population"]):
        raise InputError(
            "--area-mm2 and --volume-mm3 scale a card's --population, in place of --size-ratio. "
            "For other defects give --size-ratio alone."
        )
    maxima: Floats = np.empty(0)
    warnings: list[str] = []
    if flags["defects"]:
        maxima, warnings = read_maxima(flags["defects"])
        levd = fit_levd(maxima)
    elif location and scale:
        levd = Levd(location, scale, count=flags["count"])
    elif card:
        levd = card_population(card, flags["population"], **sizes)
    else:
        raise InputError("--population names defects on a card: add --material.")
    ratio = flags["size_ratio"]
    return levd if ratio is None else levd.scaled(ratio), maxima, warnings


def _quantiles_json(part: "PartStrength") -> dict[str, Any]:
    """Return a dict for JSON of a part's defect size, limit and lives per failure probability."""
    rows = [
        {
            "failure_probability": chance,
            "sqrt_area_um": part.sqrt_area_um[i],
            "sqrt_area_band_um": part.sqrt_area_band_um[:, i],
            "fatigue_limit_mpa": part.limit_mpa[i],
            "fatigue_limit_band_mpa": part.limit_band_mpa[:, i],
            "cycles": part.cycles[:, i],
        }
        for i, chance in enumerate(part.failure_probability)
    ]
    stress = part.stress_range_mpa
    return {"quantiles": rows, "fatigue_limit_is": "range", "stress_range_mpa": stress}


def _print_part(levd: "Levd", part: "PartStrength", used: Mapping[str, Any]) -> None:
    """Print the LEVD, the assumptions, and tables of the part's sizes, limits and lives."""

    def band(bounds: "Floats") -> str | None:
        """Return confidence bounds as text such as "120 to 180"; None if the fit has no bounds."""
        return "{:.4g} to {:.4g}".format(*bounds) if levd.count else None

    fitted = f", fitted to {levd.count} maxima" if levd.count else ""
    fields = [
        ("LEVD", f"λ {levd.location_um:.4g} µm, δ {levd.scale_um:.4g} µm{fitted}"),
        ("Size", f"{levd.size_ratio:.4g} times the specimen's"),
    ]
    kind = LOADINGS[used.get("loading", "axial")].stress_name
    headers = ["failure probability", "√area (µm)", "95 % band"]
    shares = [f"{100 * chance:g} %" for chance in part.failure_probability]
    columns: list[Any] = [shares, part.sqrt_area_um, map(band, part.sqrt_area_band_um.T)]
    if used:
        fields += [("Material", f"{used['material']}, {used['route']} route"), *flag.describe(used)]
        headers += [f"limit, {kind} (MPa)", "95 % band"]
        columns += [part.limit_mpa, map(band, part.limit_band_mpa.T)]
    flag.print_fields(fields)
    print()
    print_table(headers, zip(*columns, strict=True))
    if part.cycles.size:
        print()
        print_table(
            [f"{kind} (MPa)", *(f"cycles at {share}" for share in shares)],
            (
                [stress, *map(flag.cycles_text, lives)]
                for stress, lives in zip(part.stress_range_mpa, part.cycles, strict=True)
            ),
        )
