"""The plot files of ``surfscan fatigue fit`` and ``surfscan fatigue extremes``."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.fatigue.lab.fitting import SeriesFit
from surfscan.fatigue.lab.trends import Trend
from surfscan.fatigue.statistics.extremes import Levd
from surfscan.fatigue.statistics.size_effect import PartStrength
from surfscan.model.load import LOADINGS
from surfscan.report import fatigue_figures as plots
from surfscan.report.style import BLUE, GREEN, INK, ORANGE, PURPLE, SKY, VERMILLION

KITAGAWA_SIZES_UM = np.geomspace(10, 1000, 50)
_COLOURS = (BLUE, VERMILLION, GREEN, PURPLE, ORANGE, SKY, INK)


def save_fit_figures(
    folder: Path,
    fits: Sequence[SeriesFit],
    curves: Mapping[str, Floats],
    trend: Trend | None,
    suffix: str,
) -> list[Path]:
    """Save those of the S-N, Gumbel and Kitagawa plots that the tests allow; return their paths.

    ``curves`` holds predicted limits at ``KITAGAWA_SIZES_UM`` by series name. The trend is drawn
    through the first series that has both a limit and an LEVD.
    """
    sn, gumbel, kitagawa = _new_axes(), _new_axes(), _new_axes()
    drawn = set()
    for fit, colour, marker in zip(fits, cycle(_COLOURS), cycle("osD^vP")):
        tests = fit.tests
        style: dict[str, Any] = {"label": fit.name, "colour": colour, "marker": marker}
        if np.isfinite(tests.cycles).all():
            _draw_sn(fit, style, sn)
        stress = tests.strength_range_mpa if fit.limit_method == "step" else tests.stress_range_mpa
        if (sized := np.isfinite(tests.sqrt_area_um * stress)).any():
            points = tests.sqrt_area_um[sized], stress[sized]
            plots.plot_kitagawa_points(*points, runout=tests.runout[sized], ax=kitagawa, **style)
        if fit.name in curves:
            label = "" if tests.killers.any() else fit.name
            curve = KITAGAWA_SIZES_UM, curves[fit.name]
            plots.plot_kitagawa_curve(*curve, label=label, colour=colour, ax=kitagawa)
            kitagawa.set_title("Lines: the fatigue limit predicted by the card", fontsize="medium")
        if fit.levd and (lines := tuple(fit.defects.line)) not in drawn:
            drawn.add(lines)
            if not set(lines) <= set(tests.line):
                style["label"] = f"{fit.loading}, pooled"
            plots.plot_gumbel(fit.defects.sqrt_area_um, fit.levd, ax=gumbel, **style)
    if trend:
        plots.plot_kitagawa_trend(trend, _trend_point(fits), ax=kitagawa)
    for ax in (sn, kitagawa):
        ax.set_ylabel(_stress_label({fit.loading for fit in fits}))
    sn.set_title("Lines: 10, 50 and 90 % failure probability", fontsize="medium")
    gumbel.set_title("LEVD with its 95 % confidence band", fontsize="medium")
    return _save(folder, {"sn": sn, "gumbel": gumbel, "kitagawa": kitagawa}, suffix)


def _trend_point(fits: Sequence[SeriesFit]) -> tuple[float, float]:
    """Return the (median defect √area in µm, fatigue limit range in MPa) to draw a trend through.

    They are those of the first test series that has both.
    """
    for fit in fits:
        if fit.levd and fit.limit_range_mpa > 0:
            return float(fit.levd.quantile_um(0.5)), fit.limit_range_mpa
    raise InputError(
        "`trend=` is a shape with no level of its own: it needs a series with a fatigue limit and "
        "defect sizes to pass through."
    )


def _draw_sn(fit: SeriesFit, style: Mapping[str, Any], ax: Axes) -> None:
    """Draw a series' tests, and its S-N lines at 10, 50 and 90 % failure probability."""
    tested, limit = fit.tests.stress_range_mpa, fit.limit_range_mpa
    plots.plot_sn_tests(tested, fit.tests.cycles, runout=fit.tests.runout, ax=ax, **style)
    if fit.line and fit.line.B < 0:
        stress = [limit if limit > 0 else tested.min(), tested.max()]
        cycles = [fit.line.cycles(stress, failure_probability=p) for p in (0.1, 0.5, 0.9)]
        limits = [np.nan, limit, np.nan]  # only the median has a measured limit
        plots.plot_sn_curves(stress, cycles, limits_mpa=limits, colour=style["colour"], ax=ax)


def save_part_figures(
    folder: Path, levd: Levd, maxima_um: Floats, part: PartStrength, loading: str, suffix: str
) -> list[Path]:
    """Save the Gumbel plot of specimen and part, and the part's S-N curves if any; return paths."""
    gumbel, sn = _new_axes(), _new_axes()
    plots.plot_gumbel(maxima_um, levd.scaled(1 / levd.size_ratio), label="specimen", ax=gumbel)
    if levd.size_ratio != 1:
        label = f"part, {levd.size_ratio:.3g} times the size"
        plots.plot_gumbel([], levd, label=label, colour=VERMILLION, ax=gumbel)
    if part.cycles.size:
        plots.plot_sn_curves(
            part.stress_range_mpa,
            part.cycles.T,
            labels=[f"{100 * chance:g} % failed" for chance in part.failure_probability],
            limits_mpa=part.limit_mpa,
            ylabel=_stress_label({loading}),
            ax=sn,
        )
    return _save(folder, {"part-gumbel": gumbel, "part-sn": sn}, suffix)


def _stress_label(loadings: set[str]) -> str:
    """Return the label of a stress axis that shows tests under these loadings."""
    kinds = {LOADINGS[name].symbol: LOADINGS[name].stress_name for name in loadings}
    name = next(iter(kinds.values())).capitalize() if len(kinds) == 1 else "Stress range"
    return f"{name} {' or '.join(sorted(kinds))} (MPa)"


def _new_axes() -> Axes:
    """Return the axes of a new, empty figure of 7 × 4.6 inches."""
    return Figure(figsize=(7, 4.6), layout="constrained").subplots()


def _save(folder: Path, plots_by_name: Mapping[str, Axes], suffix: str) -> list[Path]:
    """Save each plot that is not empty under its name, and return the paths."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"`output=`: {folder} is a file. Give a folder for the plots.")
    paths = []
    for name, ax in plots_by_name.items():
        if ax.lines and (figure := ax.get_figure(root=True)):
            folder.mkdir(parents=True, exist_ok=True)
            paths.append(folder / f"{name}.{suffix}")
            figure.savefig(paths[-1], dpi=150)
    return paths
