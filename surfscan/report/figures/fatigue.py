"""Figures of a scan's fatigue assessment."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from surfscan.errors import InputError
from surfscan.fatigue.specimen.assessment import Assessment
from surfscan.fatigue.specimen.defects import SNCurve
from surfscan.model.load import LOADINGS
from surfscan.report import fatigue_figures as layers
from surfscan.report.style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    VERMILLION,
    label_decades,
    legend,
)
from surfscan.results.model import Result

_SHOWN = 30
# The label, colour and marker of each kind of defect. Any other is drawn under its own name.
_KIND_STYLES = {
    "notch": ("notches", BLUE, "v"),
    "pore": ("pores", ORANGE, "o"),
    "pore band": ("pore bands", GREEN, "s"),
}


def plot_kitagawa(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the worst defects of each kind on the Kitagawa diagram: fatigue limit against √area."""
    fatigue = _assessment(result)
    assert result.defects is not None
    curves, ylabel = (
        fatigue.kitagawa,
        f"Fatigue limit, {LOADINGS[fatigue.loading].symbol} range (MPa)",
    )
    for limits, label, style in (
        (curves.surface_mpa, "surface", "-"),
        (curves.internal_mpa, "internal", "--"),
    ):
        if limits:
            ax = layers.plot_kitagawa_curve(
                curves.sqrt_area_um, limits, label=label, colour=INK, style=style, ax=ax
            )
    assert ax
    on_curve = result.defects[result.defects["sqrt_area_um"] >= curves.sqrt_area_um[0]]
    for kind in dict.fromkeys([*_KIND_STYLES, *on_curve["kind"]]):
        if len(rows := on_curve[on_curve["kind"] == kind].head(_SHOWN)):
            label, colour, marker = _KIND_STYLES.get(kind, (kind, PURPLE, "D"))
            sizes, limits = rows["sqrt_area_um"], rows["fatigue_limit_mpa"]
            layers.plot_kitagawa_points(
                sizes, limits, label=label, colour=colour, marker=marker, ax=ax
            )
    worst = (fatigue.governing.sqrt_area_um, fatigue.fatigue_limit_mpa)
    ax.plot(*worst, "o", color=VERMILLION, markerfacecolor="none", ms=11, label="governing")
    ax.set_ylabel(ylabel)
    ax.xaxis.set_minor_locator(NullLocator())
    return legend(ax, 3)


def plot_gumbel(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the block maxima of notches and pores, with their Gumbel fits and 95 % bands."""
    population = _assessment(result).population
    if population is None:
        raise InputError("This result has no block maxima; its notes say why.")
    for fit, label, colour, marker in (
        (population.notches, "notches, {:.2g} mm² blocks", BLUE, "v"),
        (population.pores, "pores, {:.2g} mm³ blocks", ORANGE, "o"),
    ):
        if fit:
            label = label.format(fit.block_size)
            ax = layers.plot_gumbel(
                fit.maxima_um, fit.levd, label=label, colour=colour, marker=marker, ax=ax
            )
    assert ax
    return legend(ax, 1)


def plot_sn(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the specimen's predicted S-N curve, and return the axes.

    Any curves for a population of such specimens are added, one for each failure probability.
    """
    fatigue = _assessment(result)
    if fatigue.sn_curve is None:
        raise InputError("This result has no S-N curve; its notes say why.")
    if (population := fatigue.population) and population.sn_curves:
        ax = layers.plot_sn_curves(
            population.sn_curves[0].stress_range_mpa,
            [_cycles(curve) for curve in population.sn_curves],
            labels=[f"population, {100 * p:g} %" for p in population.failure_probability],
            limits_mpa=population.fatigue_limit_mpa,
            ax=ax,
        )
    ax = layers.plot_sn_curves(
        fatigue.sn_curve.stress_range_mpa,
        _cycles(fatigue.sn_curve),
        labels=["this specimen"],
        limits_mpa=fatigue.fatigue_limit_mpa,
        colour=VERMILLION,
        ylabel=f"Stress range {LOADINGS[fatigue.loading].symbol} (MPa)",
        ax=ax,
    )
    label_decades(ax.xaxis)
    return legend(ax, 2)


def _assessment(result: Result) -> Assessment:
    """Return the result's fatigue assessment; refuse a result that has none."""
    if result.fatigue is None:
        raise InputError("This figure needs a fatigue assessment. Rate the scan with a material.")
    return result.fatigue


def _cycles(curve: SNCurve) -> np.ndarray:
    """Return an S-N curve's lives as an array of cycles, infinite for a run-out."""
    return np.array([np.inf if cycles is None else cycles for cycles in curve.cycles])
