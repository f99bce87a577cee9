"""A comparison of ratings with tests, which puts itself in words, draws and saves itself."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import style
from matplotlib.axes import Axes

from surfscan.batch.folder import check_ours, replace_file, writing_to
from surfscan.campaign import figures
from surfscan.campaign.origins import FARTHEST_UM
from surfscan.campaign.rows import COLUMNS
from surfscan.campaign.scatter import MEASURES
from surfscan.io.csv_text import write_csv
from surfscan.report.figures import laid_out
from surfscan.report.html import embedded, render
from surfscan.report.index import report_link
from surfscan.report.style import PAGE_STYLE
from surfscan.results.tables import rounded

_MARKS = {
    "compare.html": b'content="surfscan',
    "compare.csv": b"predicted_runout",
    "compare_scatter.csv": b"sd_log_before",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """Ratings beside fatigue tests. Each plot method draws on ``ax``, or new axes, and returns it.

    Attributes:
        table: A row for each test that has a rating, as in ``compare.csv``.
        scatter: How much of the scatter each measure explains, as in ``compare_scatter.csv``.
        unmatched_tests: The specimens that were tested and have no rating.
        unmatched_ratings: The ratings that have no test.
    """

    table: pd.DataFrame = field(repr=False)
    scatter: pd.DataFrame = field(repr=False)
    unmatched_tests: tuple[str, ...]
    unmatched_ratings: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join(_findings(self.table, self.scatter))

    def _repr_html_(self) -> str:
        findings = list(_findings(self.table, self.scatter))
        return render("compare_brief.html", findings=findings, warnings=self.warnings)

    def save(self, folder: str | Path) -> Path:
        """Write ``compare.html`` and its two CSV tables to a folder; return the page's path."""
        folder = Path(folder)
        check_ours(folder, _MARKS)
        html = _page(self, folder)
        writers: dict[str, Callable[[Path], object]] = {
            "compare.html": lambda path: path.write_text(html, encoding="utf-8"),
            "compare.csv": partial(write_csv, rounded(self.table)),
            "compare_scatter.csv": partial(write_csv, rounded(self.scatter)),
        }
        with writing_to(folder, lambda message: None):
            for name, writer in writers.items():
                replace_file(folder / name, writer, folder)
        return folder / "compare.html"

    def plot_life(self, ax: Axes | None = None) -> Axes:
        """Plot predicted against measured life."""
        return figures.plot_life(self.table, ax)

    def plot_limit(self, ax: Axes | None = None) -> Axes:
        """Plot predicted fatigue limits against measured strengths, or tests that bound them."""
        return figures.plot_limit(self.table, ax)

    def plot_sn(self, ax: Axes | None = None) -> Axes:
        """Plot the stress range against the measured life."""
        return figures.plot_sn(self.table, ax)

    def plot_kn(self, ax: Axes | None = None) -> Axes:
        """Plot ΔK at each specimen's worst notch against the measured life."""
        return figures.plot_kn(self.table, ax)

    def plot_scatter(self, ax: Axes | None = None, *, of: str = "life") -> Axes:
        """Plot the share of the variance in life or strength that Ra, Rv and each K explain."""
        return figures.plot_scatter(self.scatter, ax, of=of)


def _findings(table: pd.DataFrame, scatter: pd.DataFrame) -> Iterator[str]:
    """Yield a sentence for each finding: how well lives, limits and origins were predicted."""
    ran_out = table["runout"] == 1
    yield f"{len(table)} tests of {table['scan'].nunique()} specimens; {ran_out.sum()} ran out."
    if len(ratios := table["life_ratio"].dropna()):
        within = (np.abs(np.log(ratios)) <= math.log(figures.LIFE_BANDS[0])).sum()
        yield (
            f"Predicted lives are {_mean_in_words(ratios)} times the measured ones; {within} of "
            f"{len(ratios)} lie within a factor of {figures.LIFE_BANDS[0]}."
        )
    if len(ratios := table.drop_duplicates("scan", keep="last")["limit_ratio"].dropna()):
        rms = math.sqrt(((ratios - 1) ** 2).mean())
        mean = _mean_in_words(ratios)
        yield f"Predicted limits are {mean} times the measured ones; {rms:.0%} rms."
    judged = table[table["predicted_limit_mpa"].notna() & table["cycles"].notna()]
    below, broke = judged["stress_range_mpa"] < judged["predicted_limit_mpa"], judged["runout"] == 0
    if len(judged):
        unsafe = ", ".join(judged.loc[below & broke, "specimen"])
        yield (
            f"Broke below the predicted limit, which is unsafe: {unsafe or 'none'}. "
            f"Ran out above it: {', '.join(judged.loc[~below & ~broke, 'specimen']) or 'none'}."
        )
    for of, rows in scatter.groupby("of"):
        yield _what_explains_scatter(str(of), rows)
    if len(origins := table.dropna(subset="origin_x_um")):
        first, top = ((origins["origin_defect_rank"] <= rank).sum() for rank in (1, 10))
        yield (
            f"Of {len(origins)} recorded origins, {first} lay at the predicted one, and {top} at "
            "one of the ten worst defects."
        )


def _mean_in_words(ratios: pd.Series) -> str:
    """Return the geometric mean of ratios as text, such as ``1.05 (0.90 to 1.22)``.

    The 95 % interval is by Student's t, and is left out for fewer than three ratios.
    """
    from scipy.special import stdtrit

    logs = np.log(ratios.clip(lower=1e-12))
    mean = f"{math.exp(logs.mean()):.2f}"
    if len(logs) < 3:
        return mean
    low, high = np.exp(logs.mean() + np.array([-1, 1]) * stdtrit(len(logs) - 1, 0.975) * logs.sem())
    return f"{mean} ({low:.2f} to {high:.2f})"


def _what_explains_scatter(of: str, rows: pd.DataFrame) -> str:
    """Return a sentence on how much of the scatter in life or strength Ra, Rv and K explain."""
    if rows["share"].isna().all():
        return f"The tests are too few, or too alike, to say what explains the scatter of {of}."
    clear = rows[rows["low"] > 0].sort_values("share", ascending=False)
    if clear.empty:
        return f"No measure explains more of the scatter of {of} than chance would."
    shares = ", ".join(
        f"{MEASURES[row.measure]} {row.share:.0%} ({row.low:.0%} to {row.high:.0%})"
        for row in clear.itertuples()
    )
    return f"Share of the scatter of {of} explained: {shares}."


def _page(comparison: Comparison, folder: Path) -> str:
    """Return the HTML of ``compare.html``, with links to the reports that lie in ``folder``."""
    table, scatter = comparison.table, comparison.scatter
    has_lives = table["cycles"].notna()
    wanted = {
        "predictions": [
            *[figures.plot_life] * bool((table["predicted_runout"].notna() & has_lives).any()),
            *[figures.plot_limit] * bool(table["predicted_limit_mpa"].notna().any()),
        ],
        "lives": [figures.plot_sn, figures.plot_kn] * bool(has_lives.any()),
    }
    plots = {name: [partial(plot, table) for plot in row] for name, row in wanted.items()}
    known = scatter.dropna(subset="share")["of"].unique()
    plots["scatter"] = [partial(figures.plot_scatter, scatter, of=of) for of in known]
    with style.context(PAGE_STYLE):
        images = {
            name: embedded(laid_out(row, row_in=2.1 if name == "scatter" else 3.2))
            for name, row in plots.items()
            if row
        }
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return render(
        "compare.html",
        c=comparison,
        findings=list(_findings(table, scatter)),
        images=images,
        rows=rows,
        labels=[name for name in table if name not in COLUMNS],
        filled={name for name in table if table[name].notna().any()},
        links={name: report_link(name) for name in table["scan"] if (folder / name).is_dir()},
        measures=MEASURES,
        farthest_um=FARTHEST_UM,
    )
