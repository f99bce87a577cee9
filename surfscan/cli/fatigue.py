"""``surfscan fatigue``: strength and life from a defect's size."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from surfscan.cli import fatigue_options as flag
from surfscan.cli.fatigue_extremes import extremes
from surfscan.cli.fatigue_fit import fit
from surfscan.cli.options import Json, option
from surfscan.cli.output import print_json, warn

app = typer.Typer(
    help="Fatigue strength and life from a defect's size, and fits to fatigue tests.",
    epilog="Example: surfscan fatigue limit --material AlSi10Mg --sqrt-area 200um --load-ratio 0.1",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command(
    epilog="Example: surfscan fatigue limit --material AlSi10Mg --sqrt-area 200um "
    "--load-ratio 0.1 --residual-stress 56"
)
@flag.with_flags_of(flag.DefectFlags, flag.ConditionFlags, but=("applied_profile", "final_depth"))
def limit(
    material: Annotated[str, flag.MATERIAL],
    load_ratio: Annotated[float, flag.LOAD_RATIO],
    *,
    route: Annotated[
        str,
        option(
            "fracture|hardness|murakami",
            "El-Haddad with the card's thresholds; or, as secondary estimates, El-Haddad or "
            "Murakami's formula from hardness.",
        ),
    ] = "fracture",
    as_json: Json = False,
    **flags: Any,
) -> None:
    """Print the fatigue limit of one defect, as a stress range."""
    from surfscan.fatigue import fatigue_limit, hardness_limit, load_material
    from surfscan.fatigue.models.threshold import Resistance

    flag.check_choice("--route", route, "fracture", "hardness", "murakami")
    card = load_material(material)
    size, aspect, warnings = flag.read_defect(flags)
    conditions = flag.read_conditions(load_ratio, flags | {"aspect_ratio": aspect})
    if route == "fracture":
        result = fatigue_limit(card, size, conditions)
        curves = Resistance.of(card)
        plain = f"{curves.defect_free_limit(load_ratio):.4g} MPa at R = {load_ratio:g}"
        model = "Murakami (rough)" if curves.murakami else "El-Haddad"
        model += f"; defect-free range {plain} (basis: {curves.origin})"
    else:
        result = hardness_limit(card, size, conditions, murakami=route == "murakami")
        model = f"{'Murakami' if route == 'murakami' else 'El-Haddad'} from hardness (secondary)"
    warnings += result.warnings
    row = {
        "fatigue_limit_mpa": result.range_mpa,
        "fatigue_limit_is": "range",
        "fatigue_limit_amplitude_mpa": result.amplitude_mpa,
        "R_eff": result.R_eff,
        "residual_stress_on_defect_mpa": result.residual_stress_mpa,
    }
    acting = f"{result.residual_stress_mpa:+.4g} MPa of residual stress on the defect"
    fields = [
        ("Fatigue limit", flag.stress_text(result.range_mpa, conditions.loading)),
        ("R_eff", f"{_ratio_text(result.R_eff)}, with {acting}"),
    ]
    used = {"material": card.name, "route": route, "sqrt_area_um": size}
    used |= flag.assumptions(conditions, growth=False)
    _show([row], fields, used, model, warnings, as_json)


@app.command(
    epilog="Example: surfscan fatigue life --material AlSi10Mg --sqrt-area 200um "
    "--load-ratio 0.1 --residual-stress 56 --stress-range 100"
)
@flag.with_flags_of(flag.DefectFlags, flag.ConditionFlags, but=("shape",))
def life(
    material: Annotated[str, flag.MATERIAL],
    load_ratio: Annotated[float, flag.LOAD_RATIO],
    stress_range: Annotated[
        list[float],
        option(
            "MPA",
            "Maximum minus minimum applied stress, twice the amplitude. Repeat it for an S-N "
            "curve; --json then gives a list.",
        ),
    ],
    *,
    route: Annotated[
        str,
        option(
            "fracture|hardness|hardness-nominal",
            "The card's growth law; or, as a secondary estimate, that from hardness with the "
            "equivalent or the nominal amplitude.",
        ),
    ] = "fracture",
    as_json: Json = False,
    **flags: Any,
) -> None:
    """Print the cycles in which one defect grows to failure."""
    from surfscan.fatigue import fatigue_life, hardness_life, load_material

    flag.check_choice("--route", route, "fracture", "hardness", "hardness-nominal")
    card = load_material(material)
    size, aspect, warnings = flag.read_defect(flags)
    conditions = flag.read_conditions(load_ratio, flags | {"aspect_ratio": aspect})
    columns: dict[str, Any]
    if route == "fracture":
        lives = fatigue_life(card, size, stress_range, conditions)
        model = f"{'Paris' if card.paris.m else 'NASGRO'} crack growth"
        warnings += lives.warnings
        columns = {
            "cycles": lives.cycles,
            "R_eff": lives.R_eff,
            "last_depth_um": lives.depth_um,
            "last_aspect_ratio": lives.aspect_ratio,
        }
    else:
        basis: Any = "equivalent" if route == "hardness" else "nominal"
        estimate = hardness_life(card, size, stress_range, conditions, basis=basis)
        model = f"from hardness and the {basis} amplitude, to a √area of 1 mm (secondary)"
        warnings += estimate.warnings
        columns = {
            "cycles": estimate.cycles,
            "driving_amplitude_mpa": estimate.driving_amplitude_mpa,
        }
    rows = [
        {"stress_range_mpa": stress, **{key: float(column[i]) for key, column in columns.items()}}
        for i, stress in enumerate(stress_range)
    ]
    used = {"material": card.name, "route": route, "sqrt_area_um": size}
    used |= flag.assumptions(conditions, growth=route == "fracture")
    fields = [("Life", _life_text(row, conditions.loading)) for row in rows]
    _show(rows, fields, used, model, warnings, as_json)


def _show(
    rows: list[Any],
    fields: list[Any],
    used: Any,
    model: str,
    warnings: Sequence[str],
    as_json: bool,
) -> None:
    """Print a fatigue command's warnings, results and assumptions, as JSON or as text."""
    warn(warnings)
    if as_json:
        results = [{**row, **used, "warnings": warnings} for row in rows]
        print_json(results if len(results) > 1 else results[0])
    else:
        defect = [("√area", f"{used['sqrt_area_um']:.4g} µm"), ("Material", used["material"])]
        flag.print_fields([*fields, *defect, ("Model", model), *flag.describe(used)])


def _ratio_text(ratio: float) -> str:
    """Return an effective stress ratio as text of three digits; "none" if the crack never opens."""
    return "none" if math.isnan(ratio) else f"{ratio:.3g}"


def _life_text(row: dict[str, float], loading: str) -> str:
    """Return a line of text that states the cycles to failure at one stress range."""
    ended = "no failure: the crack arrests" if "R_eff" in row else "no growth by this law"
    cycles = ended if math.isinf(row["cycles"]) else f"{flag.cycles_text(row['cycles'])} cycles"
    text = f"{cycles} at {flag.stress_text(row['stress_range_mpa'], loading)}"
    if "R_eff" in row:
        return f"{text}; initial R_eff {_ratio_text(row['R_eff'])}"
    return f"{text}; driving amplitude {row['driving_amplitude_mpa']:.4g} MPa"


app.command(
    epilog="Example: surfscan fatigue extremes --material AlSi10Mg --population as-built "
    "--area-mm2 740.8 --load-ratio 0.1 --residual-stress 56"
)(extremes)
app.command(epilog="Example: surfscan fatigue fit tests.csv --material AlSi10Mg -o plots")(fit)


@app.command(epilog="Example: surfscan fatigue materials Ti6Al4V > my-alloy.toml")
def materials(
    name: Annotated[str | None, typer.Argument(help="Print this card, to copy and edit.")] = None,
) -> None:
    """List the shipped material cards, or print one."""
    from surfscan.fatigue.materials import find_card, load_material, shipped_cards
    from surfscan.io.text import read_text

    if name:
        print(read_text(find_card(name)), end="")
        return
    for card in map(load_material, shipped_cards()):
        print(f"{card.name}\n  {card.description}\n  {card.source}")
        if card.population:
            print(f"  populations: {', '.join(population.name for population in card.population)}")
