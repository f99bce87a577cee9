"""The page that compares a batch's scans, grouped by their labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from surfscan.declarations import FLAGGED, settings_of
from surfscan.flags import flag_of
from surfscan.fracture.shielding import Shielding
from surfscan.io.series import natural_key
from surfscan.report import words
from surfscan.report.html import embedded, render
from surfscan.results.model import Summary
from surfscan.results.summary import SUMMARY_COLUMNS, shielding_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COMPARED = {
    "Ra_um": "Ra (µm)",
    "Rv_max_um": "Rv max (µm)",
    "K_theta_max": "Highest K_θ (MPa√m/MPa)",
    "fatigue_limit_mpa": "Limit, stress range (MPa)",
}
FEWEST_FOR_OUTLIERS = 5
_MOST_GROUPS_DRAWN = 24
# The settings that describe one input, and not how it was rated.
_OF_ONE_INPUT = {
    *settings_of("reading"),
    "threshold",
    "range",
    "thickness",
    "shape",
    "load_direction",
    "blur",
}


@dataclass(frozen=True)
class Group:
    """The scans that share their labels. Each row lists the columns in which it is ``outlying``."""

    labels: dict[str, str]
    rows: list[dict[str, Any]]
    medians: dict[str, float]

    @property
    def title(self) -> str:
        """The group's labels as a heading, such as "finish: etched"."""
        named = [f"{name}: {value}" for name, value in self.labels.items() if value]
        return " · ".join(named) or "No labels"


def write_index(
    table: pd.DataFrame, summaries: Sequence[Summary], deepest: Sequence[pd.DataFrame], path: Path
) -> None:
    """Write a batch's ``index.html`` from ``summary.csv`` and each scan's summary and cracks."""
    groups = group_scans(table)
    cracks = pd.concat(deepest, ignore_index=True) if deepest else pd.DataFrame()
    pooled = shielding_of(cracks, np.unique(cracks["cutoff_um"])[::-1]) if len(cracks) else ()
    page = render(
        "index.html",
        groups=groups,
        rows=[row for group in groups for row in group.rows],
        other_labels=[name for name in _labels(table) if name not in groups[0].labels],
        images=_images(table, groups, cracks, pooled) if len(summaries) > 1 else {},
        pooled=pooled,
        limits={summary.name: words.limit(summary) for summary in summaries if summary.fatigue},
        differing=list(map(flag_of, _differing_settings(summaries))),
        fewest=FEWEST_FOR_OUTLIERS,
    )
    path.write_text(page, encoding="utf-8")


def group_scans(table: pd.DataFrame) -> list[Group]:
    """Return a batch's scans as `Group`s by the user's labels, with medians and outliers."""
    by = grouping_labels(table, _labels(table))
    members: dict[tuple[str, ...], list[int]] = {}
    for index, values in enumerate(table[by].to_numpy()):
        members.setdefault(tuple(values), []).append(index)
    groups = []
    for values in sorted(members, key=lambda values: [(not v, natural_key(v)) for v in values]):
        part = table.iloc[members[values]]
        outlying = {name: outliers(part[name]).to_numpy() for name in COMPARED}
        rows = [
            row
            | {
                "link": report_link(row["scan"]),
                "outlying": [name for name in COMPARED if outlying[name][index]],
                "at_most": row.get("coverage") == "incomplete" and row["fatigue_limit_mpa"] > 0,
                "labels": row,
            }
            for index, row in enumerate(part.to_dict("records"))
        ]
        medians = {name: _median(part[name]) for name in COMPARED}
        groups.append(Group(dict(zip(by, values, strict=True)), rows, medians))
    return groups


def grouping_labels(table: pd.DataFrame, labels: Sequence[str]) -> list[str]:
    """Return the names of the user's label columns that are fit to group a batch's scans by.

    A column with more distinct values than four and than half the scans, like a remark, is not.
    """
    return [name for name in labels if table[name].nunique() <= max(len(table) / 2, 4)]


def report_link(name: str) -> str:
    """Return the address of a scan's report, relative to the output folder."""
    return f"./{quote(name, safe='', errors='surrogateescape')}/report.html"


def outliers(values: pd.Series) -> pd.Series:
    """Return a mask of the values with a modified z-score over 3.5 (Iglewicz & Hoaglin 1993).

    Fewer than five values have no outliers.
    """
    off = (values - _median(values)).abs()
    if values.count() < FEWEST_FOR_OUTLIERS:
        return off > np.inf
    return off > 3.5 * (1.4826 * off.median() or 1.2533 * off.mean())


def _median(values: pd.Series) -> float:
    """Return the median of the values that exist, or NaN if none does."""
    return float(values.median()) if values.count() else np.nan


def _labels(table: pd.DataFrame) -> list[str]:
    """Return the names of the columns of ``summary.csv`` that hold the user's own labels."""
    return [name for name in table if name not in SUMMARY_COLUMNS]


def _images(
    table: pd.DataFrame, groups: list[Group], cracks: pd.DataFrame, pooled: Sequence[Shielding]
) -> dict[str, str]:
    """Return the charts that compare a batch's scans, as SVG ``data:`` addresses by name."""
    # Imported here: the index of a single scan has no figures.
    from matplotlib import style

    from surfscan.report.figures import laid_out
    from surfscan.report.shielding_figures import plot_shielding
    from surfscan.report.style import PAGE_STYLE

    images = {}
    with style.context(PAGE_STYLE):
        shown = [name for name in COMPARED if table[name].notna().any()]
        if shown and len(groups) <= _MOST_GROUPS_DRAWN:
            plots = [partial(_plot_spread, groups, name) for name in shown]
            rows = [plots] if len(groups) <= 3 or len(plots) < 3 else [plots[:2], plots[2:]]
            images["spread"] = embedded(laid_out(*rows, row_in=2.2))
        if pooled:
            plots = [partial(plot_shielding, cracks, line.cutoff_um) for line in pooled]
            images["shielding"] = embedded(laid_out(plots, row_in=2.5))
    return images


def _plot_spread(groups: list[Group], name: str, ax: "Axes") -> "Axes":
    """Plot one quantity of a batch, with a dot per scan and a bar at each group's median."""
    from surfscan.report.style import BLUE, INK, VERMILLION, prepare

    ax = prepare(ax, "Group" if groups[0].labels else "Scans", "")
    ax.set_title(COMPARED[name], fontsize="medium", loc="right")
    for number, group in enumerate(groups, start=1):
        across = number + np.linspace(-0.3, 0.3, len(group.rows) + 2)[1:-1]
        colours = [VERMILLION if name in row["outlying"] else BLUE for row in group.rows]
        ax.scatter(across, [row[name] for row in group.rows], 12, colours)
        ax.plot([number - 0.35, number + 0.35], [group.medians[name]] * 2, color=INK, linewidth=1)
    ax.set_xticks(range(1, len(groups) + 1) if groups[0].labels else [])
    ax.set_xlim(0.5, len(groups) + 0.5)
    return ax


def _differing_settings(summaries: Sequence[Summary]) -> list[str]:
    """Return the names of the analysis settings that differ between a batch's scans.

    Those that only describe an input, such as its threshold, do not count.
    """
    settings = [
        summary.settings.model_dump(include=set(FLAGGED) - _OF_ONE_INPUT) for summary in summaries
    ]
    return [
        key
        for first in settings[:1]
        for key in first
        if any(s[key] != first[key] for s in settings)
    ]
