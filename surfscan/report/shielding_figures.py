"""Figs. 9 and 11 of Barricelli & Beretta (2021), from any table of cracks.

Each function draws the paper's choice of valleys on ``ax``, or on new axes, and returns it.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from surfscan.errors import InputError
from surfscan.fracture.shielding import murakami_factor
from surfscan.report.style import BLUE, GREY, INK, VERMILLION, legend, prepare, typeset
from surfscan.report.words import line_name

_F_FE = "F_θ = K_θ / σ√(πa)"
_MANY = 400


def plot_f_histogram(cracks: pd.DataFrame, cutoff_um: float, ax: Axes | None = None) -> Axes:
    """Draw the histogram of the geometry factor F_θ."""
    rows = _papers_cracks(cracks, cutoff_um)
    ax = _titled_axes(ax, _F_FE, "Cracks", cutoff_um)
    ax.stairs(*np.histogram(rows["F_fe"].dropna(), 16), fill=True, color=BLUE)
    ax.locator_params("y", integer=True)
    return ax


def plot_mixed_mode(cracks: pd.DataFrame, cutoff_um: float, ax: Axes | None = None) -> Axes:
    """Draw each crack's geometry factor F_θ against its |K_II| / K_I, and return the axes."""
    rows = _papers_cracks(cracks, cutoff_um)
    ax = _titled_axes(ax, "|K_II| / K_I (%)", _F_FE, cutoff_um)
    _draw_factors(ax, rows, 100 * rows["K_II"].abs() / rows["K_I"])
    return ax


def plot_shielding(cracks: pd.DataFrame, cutoff_um: float, ax: Axes | None = None) -> Axes:
    """Draw each crack's geometry factor F_θ against depth over pitch, with Murakami's curve."""
    rows = _papers_cracks(cracks, cutoff_um)
    ratio = rows["a_um"] / rows["b_um"]
    ax = _titled_axes(ax, "Depth over pitch, a / b", _F_FE, cutoff_um)
    _draw_factors(ax, rows, ratio)
    curve = np.linspace(0.001, min(max(0.6, 1.05 * ratio.max()), 3), 200)
    ax.plot(curve, murakami_factor(curve), color=INK, label="Murakami")
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    return legend(ax)


def plot_agreement(cracks: pd.DataFrame, cutoff_um: float, ax: Axes | None = None) -> Axes:
    """Draw F_θ against Murakami's F at the deepest valleys, with 1σ and 2σ ellipses."""
    rows = (
        _papers_cracks(cracks, cutoff_um)
        .query("deepest == 1")
        .dropna(subset=["F_fe", "F_murakami"])
    )
    ax = _titled_axes(ax, "F_Murakami", "F_θ", cutoff_um)
    _draw_factors(ax, rows, rows["F_murakami"])
    pairs = rows[["F_murakami", "F_fe"]].to_numpy()
    if len(pairs) > 2:
        variances, directions = np.linalg.eigh(np.cov(pairs.T))
        turn = np.linspace(0, 2 * np.pi, 100)
        ellipse = directions * np.sqrt(variances.clip(0)) @ [np.cos(turn), np.sin(turn)]
        for sigmas in (1, 2):
            ax.plot(*(pairs.mean(axis=0)[:, None] + sigmas * ellipse), color=INK, linewidth=0.9)
    span = (pairs.min(initial=0.6) - 0.15, pairs.max(initial=1.1) + 0.15)
    ax.plot(span, span, "--", color=GREY, linewidth=0.9)
    ax.set(xlim=span, ylim=span)
    return ax


def _papers_cracks(cracks: pd.DataFrame, cutoff_um: float) -> pd.DataFrame:
    """Return a DataFrame of the cracks, at one cut-off, that Barricelli & Beretta would use.

    They lie in each section's deepest valley, and in those at least 0.9 as deep.
    """
    rows = cracks[cracks["cutoff_um"] == cutoff_um]
    if rows.empty and not cracks.empty:
        known = ", ".join(f"{cutoff:g}" for cutoff in cracks["cutoff_um"].unique())
        raise InputError(f"No reference line has cutoff_um={cutoff_um:g}. There are: {known}.")
    return rows[rows["chosen"] == 1]


def _titled_axes(ax: Axes | None, xlabel: str, ylabel: str, cutoff_um: float) -> Axes:
    """Return labelled plot axes with the filter's cut-off as their title, such as "λc 0.8 mm"."""
    ax = prepare(ax, xlabel, ylabel)
    ax.set_title(typeset(line_name(cutoff_um)), fontsize="medium", pad=15)
    return ax


def _draw_factors(ax: Axes, rows: pd.DataFrame, x: pd.Series) -> None:
    """Plot each crack's geometry factor F_θ against ``x``, with each section's deepest in red."""
    many = len(rows) > _MANY
    style: dict[str, Any] = {
        "markersize": 2 if many else 3.5,
        "alpha": 0.5 if many else 0.85,
        "rasterized": many,
    }
    for deepest, marker, colour, label in (
        (0, "s", BLUE, "≥ 0.9 as deep"),
        (1, "o", VERMILLION, "deepest"),
    ):
        if (these := rows["deepest"] == deepest).any():
            ax.plot(
                x[these], rows["F_fe"][these], marker, color=colour, mew=0, label=label, **style
            )
