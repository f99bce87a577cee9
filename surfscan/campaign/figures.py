"""The figures of a comparison. Each draws its table on ``ax``, or on new axes, and returns it."""

import textwrap
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from surfscan.campaign.rows import COLUMNS
from surfscan.campaign.scatter import MEASURES
from surfscan.errors import SurfscanError
from surfscan.fatigue.statistics.sn_lines import fit_sn_line
from surfscan.report.index import grouping_labels
from surfscan.report.style import BLUE, GREY, INK, LINE_COLOURS, label_decades, prepare

LIFE_BANDS = (2, 3)
LIMIT_BANDS = (1.1, 1.2)
_OVER_THE_EDGE: dict[str, Any] = {"clip_on": False, "in_layout": False}


def plot_life(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot predicted against measured life. A predicted run-out lies on the upper edge."""
    ax = prepare(ax, "Measured life (cycles)", "Predicted life (cycles)")
    shown = table[table["predicted_runout"].notna() & table["cycles"].notna()]
    if shown.empty:
        return ax
    lives = shown[["cycles", "predicted_cycles"]].to_numpy()
    low, high = np.nanmin(lives) / 3.2, np.nanmax(lives) * 3.2
    _plot_equality(ax, low, high, LIFE_BANDS)
    for label, colour, group in _groups_by_label(shown):
        predicted = group["predicted_cycles"].fillna(high)
        _plot_tests(ax, group["cycles"], predicted, group["runout"] == 1, colour, label)
    return _with_legend(ax)


def plot_limit(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot each specimen's predicted fatigue limit against its measured strength.

    A test that gives no strength is drawn at its stress range, as an upper or lower bound.
    """
    ax = prepare(ax, "Measured stress range (MPa)", "Predicted limit (MPa)")
    shown = table.assign(measured=table["strength_range_mpa"].fillna(table["stress_range_mpa"]))
    shown = shown[(shown["predicted_limit_mpa"] > 0) & shown["measured"].notna()]
    if shown.empty:
        return ax
    stresses = shown[["measured", "predicted_limit_mpa"]].to_numpy()
    _plot_equality(ax, stresses.min() / 1.2, stresses.max() * 1.2, LIMIT_BANDS)
    for label, colour, group in _groups_by_label(shown):
        x, y = group["measured"], group["predicted_limit_mpa"]
        bounds = group[["predicted_limit_low_mpa", "predicted_limit_high_mpa"]].to_numpy().T
        ax.vlines(x, *bounds, color=colour, linewidth=0.6, alpha=0.5)
        own, ran_out = group["strength_range_mpa"].notna(), group["runout"] == 1
        ax.plot(x[own], y[own], "D", color=colour, markersize=4, label=label)
        ax.plot(x[~own & ~ran_out], y[~own & ~ran_out], "<", color=colour, markersize=4.5)
        ax.plot(x[~own & ran_out], y[~own & ran_out], ">", color=colour, mfc="white", ms=4.5)
    _with_plain_ticks(ax, "x")
    return _with_legend(_with_plain_ticks(ax, "y"))


def plot_sn(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot the stress range against the measured life."""
    return _plot_lives(table, "stress_range_mpa", prepare(ax, "Cycles", "Stress range (MPa)"))


def plot_kn(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot ΔK at each specimen's worst notch against the measured life."""
    ax = prepare(ax, "Cycles", "ΔK at the worst notch (MPa√m)")
    return _plot_lives(table, "delta_K_mpa_sqrt_m", ax)


def plot_scatter(scatter: pd.DataFrame, ax: Axes | None = None, *, of: str = "life") -> Axes:
    """Plot the share of the variance in life or strength that Ra, Rv and each K explain.

    Each share has its 95 % interval.
    """
    ax = prepare(ax, "", f"Scatter of {of} explained")
    shown = scatter[(scatter["of"] == of) & scatter["share"].notna()]
    places = np.arange(len(shown))
    ax.vlines(places, shown["low"], shown["high"], color=BLUE, linewidth=5, alpha=0.3)
    ax.plot(places, shown["share"], "o", color=BLUE, **_OVER_THE_EDGE)
    ax.set_xticks(places, [textwrap.fill(MEASURES[name], 10) for name in shown["measure"]])
    ax.set(xlim=(-0.5, max(len(shown), 1) - 0.5), ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def _plot_lives(table: pd.DataFrame, column: str, ax: Axes) -> Axes:
    """Plot a column of the tests against cycles, with a fitted S-N line for each kind of load.

    Each line has a band of ±2 standard deviations in log life.
    """
    shown = table[table["cycles"].notna() & (table[column] > 0)]
    if shown.empty:
        return ax
    ax.set(xscale="log", yscale="log")
    label_decades(ax.xaxis)
    for _, colour, group in _groups_by_label(shown):
        _plot_tests(ax, group["cycles"], group[column], group["runout"] == 1, colour, None)
    decades = np.floor(np.log10(shown["cycles"].min())), np.ceil(np.log10(shown["cycles"].max()))
    ax.set(xlim=10 ** np.array(decades) * [0.8, 1.5], ylim=ax.get_ylim())
    loads = shown.groupby(["loading", "load_ratio"], dropna=False)
    for (loading, ratio), group in loads:
        failures = group[group["runout"] == 0]
        with suppress(SurfscanError):  # too few failures for a line
            line = fit_sn_line(failures[column], failures["cycles"])
            ends = np.array([failures[column].min(), failures[column].max()])
            cycles, band = line.cycles(ends), 10 ** (2 * line.sd_log_cycles)
            load = f" ({loading}, R = {ratio:g})" * (len(loads) > 1)
            label = f"σ of log N = {line.sd_log_cycles:.2f}{load}"
            ax.plot(cycles, ends, color=INK, linewidth=0.9, label=label)
            ax.fill_betweenx(ends, cycles / band, cycles * band, color=GREY, alpha=0.15, lw=0)
    return _with_legend(_with_plain_ticks(ax, "y"))


def _groups_by_label(table: pd.DataFrame) -> Iterator[tuple[str | None, str, pd.DataFrame]]:
    """Yield (legend text, colour, DataFrame) for each group of tests with the same user labels.

    If there are more groups than colours, all the tests are one group.
    """
    by = grouping_labels(table, [name for name in table if name not in {*COLUMNS, "measured"}])
    groups = list(table.groupby(by)) if by else []
    if not 1 < len(groups) <= len(LINE_COLOURS):
        yield None, BLUE, table
        return
    for colour, (values, group) in zip(LINE_COLOURS, groups, strict=False):
        # The space keeps matplotlib from hiding a label that starts with an underscore.
        yield " " + (", ".join(filter(None, values))[:40] or "no labels"), colour, group


def _plot_tests(
    ax: Axes, x: pd.Series, y: pd.Series, runout: pd.Series, colour: str, label: str | None
) -> None:
    """Plot failures as dots, and run-outs as open triangles."""
    ax.plot(x[~runout], y[~runout], "o", color=colour, markersize=4, **_OVER_THE_EDGE, label=label)
    ax.plot(x[runout], y[runout], ">", color=colour, mfc="white", markersize=5, **_OVER_THE_EDGE)


def _plot_equality(ax: Axes, low: float, high: float, bands: tuple[float, ...]) -> None:
    """Set equal log axes, and draw the line y = x with a shaded band for each factor."""
    ends = np.array([low, high])
    ax.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    label_decades(ax.xaxis)
    label_decades(ax.yaxis)
    ax.plot(ends, ends, color=INK, linewidth=0.9)
    for factor in bands:
        ax.fill_between(ends, ends / factor, ends * factor, color=GREY, alpha=0.12, linewidth=0)


def _with_plain_ticks(ax: Axes, which: str) -> Axes:
    """Return the axes with the log axis ``"x"`` or ``"y"`` labelled 100, 150, 200 and so on."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = axis.get_view_interval()
    steps = (1, 2, 5) if high > 6 * low else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())
    return ax


def _with_legend(ax: Axes) -> Axes:
    """Return the axes with a legend, if anything on them has a label."""
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(frameon=False, fontsize="small", handletextpad=0.3).get_texts():
            text.set_parse_math(False)  # a label is the user's text
    return ax
