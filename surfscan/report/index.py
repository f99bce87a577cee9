"""The page that compares a batch."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd
from matplotlib import style
from matplotlib.axes import Axes

from surfscan.fracture.shielding import Shielding
from surfscan.report.figures import laid_out
from surfscan.report.html import embedded, render
from surfscan.report.shielding_figures import plot_shielding
from surfscan.report.style import BLUE, PAGE_STYLE, VERMILLION, prepare
from surfscan.results.model import Summary
from surfscan.results.summary import shielding_of

COMPARED = {
    "Ra_um": "Ra (µm)",
    "Rv_max_um": "Rv max (µm)",
    "K_theta_max": "Highest K_θ (MPa√m/MPa)",
    "fatigue_limit_mpa": "Limit, stress range (MPa)",
}
_FEWEST_FOR_OUTLIERS = 5
_OF_ONE_INPUT = {"voxel_size", "axis", "threshold", "range", "thickness", "units"}


def write_index(
    table: pd.DataFrame, summaries: Sequence[Summary], deepest: Sequence[pd.DataFrame], path: Path
) -> None:
    """``table`` is ``summary.csv``; ``deepest`` holds each scan's table of that name."""
    outlying = pd.DataFrame({name: outliers(table[name]) for name in COMPARED})
    images = {}
    pooled: tuple[Shielding, ...] = ()
    with style.context(PAGE_STYLE):
        if len(summaries) > 1:
            shown = [name for name in COMPARED if table[name].notna().any()]
            plots = [partial(_plot_spread, table[name], outlying[name]) for name in shown]
            images["spread"] = embedded(laid_out(plots[:2], plots[2:], row_in=1.8))
        if deepest and len(cracks := pd.concat(deepest, ignore_index=True)):
            lines = sorted(cracks["cutoff_um"].unique(), reverse=True)
            pooled = shielding_of(cracks, lines)
            if len(summaries) > 1:
                plots = [partial(plot_shielding, cracks, line) for line in lines]
                images["shielding"] = embedded(laid_out(plots, row_in=2.5))
    rows = table.to_dict("records")
    for row, flags in zip(rows, outlying.to_dict("records"), strict=True):
        row["link"] = "./" + quote(row["scan"], safe="", errors="surrogateescape") + "/report.html"
        row["outlying"] = [name for name, flagged in flags.items() if flagged]
    page = render(
        "index.html",
        rows=rows,
        compared=COMPARED,
        images=images,
        pooled=pooled,
        differing=_differing_settings(summaries),
        enough_for_outliers=len(summaries) >= _FEWEST_FOR_OUTLIERS,
    )
    path.write_text(page, encoding="utf-8")


def outliers(values: pd.Series) -> pd.Series:
    """Modified z-scores over 3.5 (Iglewicz & Hoaglin 1993): an outlier cannot mask itself."""
    off = (values - values.median()).abs() if values.notna().any() else values
    if values.count() < _FEWEST_FOR_OUTLIERS:
        return off > np.inf
    return off > 3.5 * (1.4826 * off.median() or 1.2533 * off.mean())


def _plot_spread(values: pd.Series, outlying: pd.Series, ax: Axes) -> Axes:
    ax = prepare(ax, COMPARED[str(values.name)], "Scans")
    known = values.dropna()
    bins = np.histogram_bin_edges(
        known, 12, None if np.ptp(known) else known.iloc[0] * np.r_[0.9, 1.1]
    )
    ax.stairs(np.histogram(known, bins)[0], bins, fill=True, color=BLUE)
    ax.stairs(np.histogram(values[outlying], bins)[0], bins, fill=True, color=VERMILLION)
    ax.locator_params("y", integer=True)
    ax.locator_params("x", nbins=4)
    return ax


def _differing_settings(summaries: Sequence[Summary]) -> list[str]:
    settings = [summary.settings.model_dump(exclude=_OF_ONE_INPUT) for summary in summaries]
    return [
        key
        for first in settings[:1]
        for key in first
        if any(s[key] != first[key] for s in settings)
    ]
