"""S-N, Gumbel and Kitagawa plots. Each function adds one layer to ``ax`` and returns it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.fatigue.lab.trends import Trend
from surfscan.fatigue.statistics.extremes import Levd, reduced_variate
from surfscan.report.style import BLUE, GREY, INK, prepare

STRESS_RANGE = "Stress range Δσ (MPa)"
_ENDLESS = 1e7


def plot_sn_curves(
    stress_range_mpa: ArrayLike,
    cycles: ArrayLike,
    *,
    labels: Sequence[str] = (),
    limits_mpa: ArrayLike | None = None,
    colour: str = BLUE,
    ylabel: str = STRESS_RANGE,
    ax: Axes | None = None,
) -> Axes:
    """Draw an S-N curve for each row of ``cycles``, the middle one solid, and return the axes.

    Infinite lives are left out. With ``limits_mpa``, a stress range per row, each curve ends in a
    level line at its fatigue limit.
    """
    ax = _log_axes(ax, ylabel)
    stress, rows = np.asarray(stress_range_mpa, float), np.atleast_2d(np.asarray(cycles, float))
    order = np.argsort(-stress)
    for index, row in enumerate(rows):
        x, y = row[order], stress[order]
        shown = np.isfinite(x) & (x > 0)
        limit = np.nan if limits_mpa is None else np.atleast_1d(np.asarray(limits_mpa))[index]
        if limit > 0:
            shown &= y >= limit
        x, y = x[shown], y[shown]
        if limit > 0:
            knee = _knee_cycles(x, y, limit)
            x, y = np.append(x, [knee, max(_ENDLESS, 2 * knee)]), np.append(y, [limit, limit])
        side = np.sign(index - (len(rows) - 1) / 2)
        style = {-1: "--", 0: "-", 1: ":"}[int(side)]
        label = _literal(labels[index]) if index < len(labels) else None
        ax.plot(x, y, style, color=colour, linewidth=1.1 if side else 1.7, label=label)
    return _with_legend(ax)


def _knee_cycles(cycles: Floats, stress_mpa: Floats, limit_mpa: float) -> float:
    """Return the life, in cycles, at which an S-N curve, extended, reaches the fatigue limit.

    The last segment is extended on log-log axes, to at most ten times the curve's last life.
    """
    if cycles.size < 2 or stress_mpa[-2] == stress_mpa[-1]:
        return float(cycles[-1]) if cycles.size else _ENDLESS / 100
    slope = np.log(cycles[-1] / cycles[-2]) / np.log(stress_mpa[-1] / stress_mpa[-2])
    return float(cycles[-1] * np.exp(np.clip(slope * np.log(limit_mpa / stress_mpa[-1]), 0, 2.3)))


def plot_sn_tests(
    stress_range_mpa: ArrayLike,
    cycles: ArrayLike,
    *,
    runout: ArrayLike = False,
    label: str = "",
    colour: str = INK,
    marker: str = "o",
    ylabel: str = STRESS_RANGE,
    ax: Axes | None = None,
) -> Axes:
    """Draw fatigue tests on an S-N plot, with run-outs as open triangles, and return the axes."""
    return _draw_tests(
        _log_axes(ax, ylabel), cycles, stress_range_mpa, runout, label, colour, marker
    )


def plot_gumbel(
    maxima_um: ArrayLike,
    levd: Levd | None,
    *,
    label: str = "",
    colour: str = BLUE,
    marker: str = "o",
    ax: Axes | None = None,
) -> Axes:
    """Draw the largest defects' sizes on a Gumbel probability plot, and return the axes.

    The sizes lie at probabilities i/(n | 1), and their fitted distribution (LEVD) is a line with a
    95 % band. Either may be left out.
    """
    ax = prepare(ax, "Largest defect √area (µm)", "Probability of not exceeding (%)")
    maxima = np.sort(np.asarray(maxima_um, float).ravel())
    y = reduced_variate(np.arange(1, maxima.size + 1) / (maxima.size + 1))
    if maxima.size:
        ax.plot(maxima, y, marker, color=colour, markersize=4.5, label=_literal(label))
    if levd:
        y = np.linspace(y.min(initial=-1.2), y.max(initial=4.6), 30)
        chance = np.exp(-np.exp(-y))
        name = None if maxima.size else _literal(label)
        ax.plot(levd.quantile_um(chance), y, color=colour, linewidth=1.4, label=name)
        if levd.count:
            ax.fill_betweenx(y, *levd.band_um(chance), color=colour, alpha=0.13, linewidth=0)
    percent = np.array([1, 10, 50, 90, 99, 99.9])
    ticks = reduced_variate(percent / 100)
    inside = (ticks >= ax.dataLim.ymin - 0.1) & (ticks <= ax.dataLim.ymax + 0.1)
    ax.set_yticks(ticks[inside], [f"{value:g}" for value in percent[inside]])
    return _with_legend(ax)


def plot_kitagawa_curve(
    sqrt_area_um: ArrayLike,
    limit_range_mpa: ArrayLike,
    *,
    label: str = "",
    colour: str = BLUE,
    style: str = "-",
    ylabel: str = STRESS_RANGE,
    ax: Axes | None = None,
) -> Axes:
    """Draw a curve of fatigue limit against defect size √area, and return the axes."""
    ax = _kitagawa_axes(ax, ylabel)
    ax.plot(sqrt_area_um, limit_range_mpa, style, color=colour, label=_literal(label))
    return _with_legend(ax)


def plot_kitagawa_points(
    sqrt_area_um: ArrayLike,
    stress_range_mpa: ArrayLike,
    *,
    runout: ArrayLike = False,
    label: str = "",
    colour: str = INK,
    marker: str = "o",
    ylabel: str = STRESS_RANGE,
    ax: Axes | None = None,
) -> Axes:
    """Draw tests or defects as points of stress range against √area, and return the axes.

    Run-outs are open triangles.
    """
    ax = _kitagawa_axes(ax, ylabel)
    return _draw_tests(ax, sqrt_area_um, stress_range_mpa, runout, label, colour, marker)


def plot_kitagawa_trend(
    trend: Trend, point: tuple[float, float], *, ylabel: str = STRESS_RANGE, ax: Axes | None = None
) -> Axes:
    """Draw a published trend of fatigue limit against defect size, and return the axes.

    It is scaled to pass through ``point``: (√area in µm, limit range in MPa).
    """
    ax = _kitagawa_axes(ax, ylabel)
    sizes = np.geomspace(10, 2000, 60)
    label = f"{trend.name} trend, shape only (√area₀ {trend.el_haddad_size_um:g} µm)"
    ax.plot(sizes, trend.through(point, sizes), "--", color=GREY, linewidth=1.1, label=label)
    ax.plot(*trend.cube_root_line(point), ":", color=INK, label="Murakami's slope, −1/6")
    return _with_legend(ax)


def _draw_tests(
    ax: Axes, x: ArrayLike, y: ArrayLike, runout: ArrayLike, label: str, colour: str, marker: str
) -> Axes:
    """Draw failures as filled markers and run-outs as open triangles, and return the axes."""
    x, y, out = np.broadcast_arrays(np.atleast_1d(x), y, np.asarray(runout, bool))
    ax.plot(x[~out], y[~out], marker, color=colour, markersize=4.5, label=_literal(label))
    if out.any():
        ax.plot(x[out], y[out], ">", color=colour, markerfacecolor="none", markersize=6)
        if "run-out" not in ax.get_legend_handles_labels()[1]:
            ax.plot([], [], ">", color=GREY, markerfacecolor="none", label="run-out")
    return _with_legend(ax)


def _kitagawa_axes(ax: Axes | None, ylabel: str) -> Axes:
    """Return logarithmic axes of stress range against √area."""
    ax = _log_axes(ax, ylabel, "Defect size √area (µm)")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    return ax


def _log_axes(ax: Axes | None, ylabel: str, xlabel: str = "Cycles to failure") -> Axes:
    """Return labelled log-log axes for a fatigue plot, with stress ticks between the decades."""
    ax = prepare(ax, xlabel, ylabel)
    ax.set(xscale="log", yscale="log")
    axis = ax.yaxis

    def minor_tick_label(value: float, _: int) -> str:
        low, high = axis.get_view_interval()
        return f"{value:g}" if high < 20 * low or f"{value:e}"[:3] in ("2.0", "5.0") else ""

    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(LogLocator(subs=(1.25, 1.5, 2, 3, 4, 5, 6, 8)))
    axis.set_minor_formatter(FuncFormatter(minor_tick_label))
    return ax


def _literal(label: str) -> str | None:
    """Return a user's label escaped for matplotlib, where `$` starts a formula and `_` hides it."""
    return label.replace("$", r"\$").replace("_", " _", int(label.startswith("_"))) or None


def _with_legend(ax: Axes) -> Axes:
    """Add a legend inside the axes, with run-outs last, and return the axes."""
    entries = sorted(
        zip(*ax.get_legend_handles_labels(), strict=True), key=lambda e: e[1] == "run-out"
    )
    if entries:
        ax.legend(*zip(*entries, strict=True), frameon=False, fontsize="small")
    return ax
