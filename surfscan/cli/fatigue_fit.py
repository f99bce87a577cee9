"""``surfscan fatigue fit``: S-N lines, fatigue limits and defects from a table of tests."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from surfscan.cli import fatigue_options as flag
from surfscan.cli.options import Json, option
from surfscan.cli.output import plain, print_json, say, warn
from surfscan.errors import InputError, carrying_warnings
from surfscan.model.load import LOADINGS

if TYPE_CHECKING:
    from surfscan.fatigue import Conditions
    from surfscan.fatigue.lab.card_fit import CardFit, ElHaddadFit, HardnessConstants
    from surfscan.fatigue.lab.fitting import SeriesFit
    from surfscan.fatigue.statistics.sn_lines import SnLine


@flag.with_flags_of(
    flag.ConditionFlags,
    but=("applied_profile", "final_depth", "position", "depth", "loading", "shape"),
)
def fit(
    tests: Annotated[
        Path,
        typer.Argument(
            help="A row per test: stress_range_mpa (or stress_amplitude_mpa), cycles, runout, and "
            "if known series, loading, load_ratio, order, retest, sqrt_area_um, rv_um. Step tests "
            "have strength_range_mpa instead. Text or .xlsx."
        ),
    ],
    stress_is: Annotated[
        str | None, option("range|amplitude|maximum", "What a column headed just stress holds.")
    ] = None,
    load_ratio: Annotated[float | None, flag.LOAD_RATIO] = None,
    runout_cycles: Annotated[
        float | None, option("N", "Tests that reached this life are run-outs.")
    ] = None,
    series: Annotated[list[str] | None, option("NAME", "Fit only this series; repeatable.")] = None,
    group_by: Annotated[
        list[str] | None,
        option("COLUMN", "Fit tests apart that differ in this column; repeatable."),
    ] = None,
    min_range: Annotated[float, option("MPA", "Lowest stress range in the S-N lines.")] = 0.0,
    max_range: Annotated[float, option("MPA", "Highest stress range in the S-N lines.")] = math.inf,
    exclude: Annotated[
        list[int] | None, option("LINE", "Leave this line of the file out of them; repeatable.")
    ] = None,
    pool_defects: Annotated[
        bool, Option("--pool-defects", help="Fit one LEVD to all series of a loading.")
    ] = False,
    material: Annotated[
        str | None, option("NAME|FILE", "Set this card's limits beside the tests.")
    ] = None,
    *,
    trend: Annotated[
        str | None, option("AlSi10Mg|Ti6Al4V", "Add a literature trend to the Kitagawa plot.")
    ] = None,
    vickers: Annotated[
        float | None, option("HV", "Fit the hardness route's constants too.")
    ] = None,
    write_card: Annotated[
        Path | None, option("FILE", "Fit a material card to the killer defects, and save it.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="For the plots.  [default: <table>-plots]"),
    ] = None,
    plots: Annotated[bool, Option(help="Save S-N, Gumbel and Kitagawa plots.")] = True,
    figure_format: flag.FigureFormat = "png",
    as_json: Json = False,
    **flags: Any,
) -> None:
    """S-N lines, fatigue limits and the killer defects' LEVD from a lab's table of tests."""
    from surfscan.fatigue import fatigue_limit, fit_tests, kitagawa_curve, load_material, read_tests
    from surfscan.fatigue.checks import about
    from surfscan.fatigue.lab.card_fit import fit_card, fit_hardness_constants
    from surfscan.fatigue.lab.trends import load_trend

    flag.check_choice("--format", figure_format, "png", "svg", "pdf")
    if write_card and (write_card.suffix.lower() != ".toml" or write_card.is_dir()):
        raise InputError(f"--write-card: a card's file ends in .toml, and {write_card} does not.")
    shape = load_trend(trend) if trend else None
    card = load_material(material) if material else None
    table = read_tests(
        tests,
        stress_is=stress_is,
        load_ratio=load_ratio,
        runout_cycles=runout_cycles,
        group_by=group_by or (),
    )
    warnings, predicted = list(table.warnings), {}
    hardness = fitted = None
    conditions_of = partial(_series_conditions, flags)
    with carrying_warnings(warnings):
        fits = fit_tests(
            table,
            series=series or (),
            line_ranges_mpa=(min_range, max_range),
            exclude_lines=exclude or (),
            pool_defects=pool_defects,
        )
        warnings += [warning for fit in fits for warning in fit.warnings]
        conditions = {fit.name: conditions_of(fit) for fit in fits if card}
        for one in fits:
            if card and one.levd:
                median = max(float(one.levd.quantile_um(0.5)), 1)
                limit = fatigue_limit(card, median, conditions[one.name])
                predicted[one.name] = limit.range_mpa
                warnings += [about(f"{one.name}, predicted limit", m) for m in limit.warnings]
        if vickers is not None:
            hardness = fit_hardness_constants(
                fits, vickers, residual_stress_mpa=flags["residual_stress"]
            )
            warnings += hardness.warnings
        if write_card:
            fitted = fit_card(fits, write_card.stem, tests.name, conditions_of)
            warnings += fitted.warnings
    warn(warnings)
    if write_card and fitted:
        _save_card(write_card, fitted.text)
    if plots:
        from surfscan.report.fatigue_studies import KITAGAWA_SIZES_UM, save_fit_figures

        drawn = card or (fitted and fitted.material)
        curves = {
            fit.name: kitagawa_curve(drawn, KITAGAWA_SIZES_UM, conditions_of(fit))
            for fit in fits
            if drawn and math.isfinite(fit.load_ratio)
        }
        folder = output or Path(f"{tests.stem}-plots")
        for path in save_fit_figures(folder, fits, curves, shape, figure_format):
            say(f"wrote {path}")
    if as_json:
        rows = [_series_json(fit, predicted.get(fit.name)) for fit in fits]
        constants = asdict(hardness) if hardness else None
        own = fitted and [_card_json(ratio, fit) for ratio, fit in fitted.fits.items()]
        print_json({"series": rows, "hardness": constants, "card": own, "warnings": warnings})
    else:
        _print_fits(fits, predicted, hardness)
        if fitted:
            _print_card(fitted)
        if card and predicted:
            used = flag.assumptions(conditions[fits[-1].name], growth=False)
            flag.print_fields([("Predicted with", card.name), flag.describe(used)[1]])


def _save_card(path: Path, text: str) -> None:
    """Write a material card's file, keeping a differing one of that name as a numbered .bak."""
    data = text.encode("utf-8")
    if path.exists() and path.read_bytes() != data:
        names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
        say(f"kept the earlier card as {path.replace(next(n for n in names if not n.exists()))}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    say(f"wrote {path}")


def _card_json(ratio: float, fit: "ElHaddadFit") -> dict[str, Any]:
    """Return a dict for JSON of El-Haddad's constants and errors, as fitted at one load ratio."""
    row = {"load_ratio": ratio, **asdict(fit)}
    errors = row.pop("errors")
    return row | {"leave_one_out_errors": errors, "leave_one_out_rms": fit.rms}


def _print_card(card: "CardFit") -> None:
    """Print the fitted constants at each load ratio, with their bounds and errors."""
    from surfscan.fatigue.lab.card_fit import bounds_text

    for ratio, fit in card.fits.items():
        limit, threshold = fit.limit_range_mpa, fit.threshold_range_mpa_sqrt_m
        errors = f"{100 * fit.errors.min():+.0f} % to {100 * fit.errors.max():+.0f} %"
        print(f"Card at R = {ratio:g}: specimens {fit.errors.size}")
        flag.print_fields(
            [
                ("  Plain limit", f"range {limit:.4g} MPa ({bounds_text(fit.limit_bounds_mpa)})"),
                (
                    "  Threshold",
                    f"{threshold:.4g} MPa√m ({bounds_text(fit.threshold_bounds_mpa_sqrt_m)})",
                ),
                ("  Leave-one-out", f"error {100 * fit.rms:.0f} % rms, {errors}"),
            ]
        )


def _series_conditions(flags: dict[str, Any], fit: "SeriesFit") -> "Conditions":
    """Return a test series' `Conditions`: its own loading and load ratio, the rest from flags."""
    if math.isnan(fit.load_ratio):
        raise InputError("A card needs a load_ratio column in the table, or --load-ratio.")
    hoop = flags["hoop_stress"] if LOADINGS[fit.loading].shear else None
    own = {"loading": fit.loading, "hoop_stress": hoop}
    return flag.read_conditions(fit.load_ratio, flags | own)


def _line_json(line: "SnLine") -> dict[str, Any]:
    """Return a dict for JSON of an S-N line's constants and scatter."""
    return asdict(line) | {"sd_log_cycles": line.sd_log_cycles, "sd_log_stress": line.sd_log_stress}


def _series_json(fit: "SeriesFit", predicted: float | None) -> dict[str, Any]:
    """Return a dict for JSON of a test series' S-N lines, defect fits, and limits in MPa."""
    levd = None
    if fit.levd:
        location, scale = fit.levd.parameter_bounds_um()
        levd = asdict(fit.levd) | {"location_bounds_um": location, "scale_bounds_um": scale}
    return {
        "series": str(fit.tests.series[0]),
        "loading": fit.loading,
        "load_ratio": fit.load_ratio,
        "failures": (~fit.tests.runout).sum(),
        "runouts": fit.tests.runout.sum(),
        "stress_is": "range",
        "line": fit.line and _line_json(fit.line),
        "line_with_runouts": fit.line_with_runouts and _line_json(fit.line_with_runouts),
        "fatigue_limit_mpa": fit.limit_range_mpa,
        "fatigue_limit_method": fit.limit_method,
        "staircase": asdict(fit.staircase) if fit.staircase else None,
        "knee_cycles": fit.knee_cycles,
        "levd": levd,
        "rv_correlation": asdict(fit.rv) if fit.rv else None,
        "predicted_limit_mpa": predicted,
    }


def _series_fields(fit: "SeriesFit", predicted: float | None) -> Iterator[tuple[str, str]]:
    """Yield (label, text) rows to print for a test series' S-N lines, limit and defect fits."""
    for name, line, used in (
        ("S-N line", fit.line, "failures"),
        ("With run-outs", fit.line_with_runouts, "tests, by maximum likelihood"),
    ):
        if line:
            equation = f"log N = {line.A:.4f} {line.B:+.4f} log(stress range / MPa)"
            yield name, f"{equation}; sd of log N {line.sd_log_cycles:.3f}; {line.count} {used}"
    if fit.limit_range_mpa > 0:
        yield "Fatigue limit", flag.stress_text(fit.limit_range_mpa, fit.loading)
        if steps := fit.staircase:
            other = f"Hodges-Rosenblatt range {steps.hodges_rosenblatt_range_mpa:.4g} MPa"
            yield "", f"Dixon's staircase of {steps.count} tests; {other}"
        elif fit.limit_method == "step":
            yield "", "median strength of the step tests"
        else:
            yield "", "midpoint of highest run-out and lowest failure (a staircase needs `order`)"
    if math.isfinite(fit.knee_cycles):
        yield "Knee", f"{flag.cycles_text(fit.knee_cycles)} cycles"
    if levd := fit.levd:
        location, scale = ("{:.4g} to {:.4g}".format(*pair) for pair in levd.parameter_bounds_um())
        parameters = f"λ {levd.location_um:.4g} µm ({location}), δ {levd.scale_um:.4g} µm ({scale})"
        yield "LEVD (95 %)", f"{parameters}; {levd.count} defects"
    if rv := fit.rv:
        correlation = f"logarithms correlate at {rv.correlation:.2f}"
        yield "√area / Rv", f"median {rv.median_ratio:.3g}; {correlation}; {rv.count} pairs"
    if predicted is not None:
        yield "Predicted limit", f"{flag.stress_text(predicted, fit.loading)} at the median defect"


def _print_fits(
    fits: Sequence["SeriesFit"], predicted: dict[str, float], hardness: "HardnessConstants | None"
) -> None:
    """Print each series' fits, and the hardness constants as a card's TOML."""
    for one in fits:
        runouts = one.tests.runout.sum()
        print(plain(f"{one.name}: failures {one.tests.line.size - runouts}, run-outs {runouts}"))
        flag.print_fields(
            (f"  {name}", v) for name, v in _series_fields(one, predicted.get(one.name))
        )
        print()
    if hardness:
        print("# The hardness route (secondary; amplitudes), for a material card\n[hardness]")
        print(f"vickers = {hardness.vickers:g}")
        if hardness.mean_stress_sensitivity is not None:
            print(f"mean_stress_sensitivity = {hardness.mean_stress_sensitivity:.4f}")
        for basis, law in (("nominal", hardness.nominal), ("equivalent", hardness.equivalent)):
            if law:
                print(
                    f"[hardness.{basis}]  # {law.count} failures, sd of log N "
                    f"{law.sd_log_cycles:.3f}\nc = {law.c:.4e}\n"
                    f"m = {law.m:.4f}  # standard error {law.m_error:.2g}\n"
                    f"n = {law.n:.4f}  # standard error {law.n_error:.2g}"
                )
