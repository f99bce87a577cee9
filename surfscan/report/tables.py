"""The report's tables, with every cell as text. A column that has no value is left out."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from surfscan.declarations import FLAGGED
from surfscan.flags import flag_of
from surfscan.model.notch import NOT_IN_3D
from surfscan.report.origins import marked_ranks
from surfscan.report.words import across, defect_name, face_name, fixed, line_name, number
from surfscan.results.model import Result
from surfscan.results.tables import REMARKS_APART

LISTED = 10
_K = "MPa√m/MPa"
_NONE = ("", "–")
_AMPLITUDES = "Ra_um Rq_um Rp_um Rv_um Rz_um Rt_um Rsk Rku RSm_um Rc_um Rv_max_um Rz10_um Rdq"
_OTHERS = (
    "Rmr Rk_um Rpk_um Rvk_um Mr1 Mr2 Pa_um Pq_um Pp_um Pv_um Pt_um Wa_um Wq_um Wp_um Wv_um Wt_um"
)
_UNITS = {"Rmr": "%", "Mr1": "%", "Mr2": "%", "Rdq": ""}

Column = tuple[str, str | None, Callable[[Any], str]]
"""A heading, its unit (None for a column of words), and what gives a row's cell."""


@dataclass(frozen=True)
class Table:
    """Headings with their units, and rows. ``ranks`` has the notch of each row, or None."""

    columns: list[tuple[str, str | None]]
    rows: list[list[str]]
    ranks: list[int | None]


def _table(rows: Iterable[Any], columns: Sequence[Column], ranks: Iterable[Any] = ()) -> Table:
    """Return a `Table` of text, a cell for each record and column, leaving out empty columns."""
    rows = list(rows)
    cells = {column[:2]: [column[2](row) for row in rows] for column in columns}
    cells = {head: texts for head, texts in cells.items() if any(t not in _NONE for t in texts)}
    by_row = [list(row) for row in zip(*cells.values(), strict=True)]
    return Table(list(cells), by_row, list(ranks) or [None] * len(by_row))


def _notch_table(notches: pd.DataFrame, columns: Sequence[Column]) -> Table:
    """Return a `Table` of text with a row for each notch: its rank, then the given columns."""
    first: Column = ("Notch", "", lambda n: str(n.rank))
    return _table(notches.itertuples(), [first, *columns], notches["rank"].tolist())


def _place_columns(result: Result) -> list[Column]:
    """Return two table columns, as (heading, unit, formatter): x, and position across the load."""

    def position_across_as_text(row: Any) -> str:
        return across(row.angle_deg, row.face, row.y_um) if result.scan.spacing_um else ""

    heading = "Angle" if result.scan.specimen_shape in ("bar", "tube") else "Across the load"
    return [
        ("x", "mm", lambda row: fixed(row.x_um / 1000, 2)),
        (heading, None, position_across_as_text),
    ]


def _micrometres(value_um: float) -> str:
    """Return a length in µm as text: to a whole µm, or to two digits under ten."""
    return number(value_um, 2)


def listed_notches(result: Result) -> pd.DataFrame:
    """Return a DataFrame of the notches the report lists: the top ten, and any marked on maps."""
    notches = result.notches
    return notches[(notches["rank"] <= LISTED) | notches["rank"].isin(marked_ranks(result))]


def root_radius(result: Result, radius_um: float) -> str:
    """Return a notch's root radius in µm as text; "under N" if it is too small to be resolved.

    N follows from the sampling step and the blur. The circle is laid through points 1.5 steps, or
    one crack length, to either side of the root. A sharp V then gives up to twice that span.
    """
    span = max(1.5 * result.scan.step_um, result.settings.crack_length)
    least = math.ceil(max(2 * span, 3 * (result.scan.blur_um or 0)) - 1e-6)
    return f"under {least}" if radius_um < least else _micrometres(radius_um)


def notches(result: Result) -> Table:
    """Return the report's `Table` of top notches: place, size and 2D K_θ, highest K_θ first."""

    def k_range_as_text(n: Any) -> str:
        return "" if math.isnan(n.K_low) else f"{number(n.K_low)}–{number(n.K_high)}"

    columns: list[Column] = [
        *_place_columns(result),
        ("Depth", "µm", lambda n: _micrometres(n.depth_um)),
        ("Depth, blur undone", "µm", lambda n: _micrometres(n.depth_deblurred_um)),
        ("Length", "µm", lambda n: _micrometres(round(n.length_um, -1 if n.length_um > 50 else 0))),
        ("Root radius", "µm", lambda n: root_radius(result, n.root_radius_um)),
        ("K_θ", _K, lambda n: "≈ " * (not n.solved) + number(n.K_theta)),
        ("K_θ, blur undone", _K, lambda n: number(n.K_deblurred)),
        ("Range of K_θ", _K, k_range_as_text),
        ("Remark", None, _remarks_in_plane_strain),
    ]
    return _notch_table(listed_notches(result), columns)


def _remarks_in_plane_strain(notch: Any) -> str:
    """Return a notch's remarks as one string, without the remark on why it has no 3D result."""
    codes = notch.remark_codes.split(REMARKS_APART)
    count = codes.index(NOT_IN_3D) if NOT_IN_3D in codes else None
    return REMARKS_APART.join(notch.remark.split(REMARKS_APART)[:count])


def sizes(result: Result) -> Table:
    """Return the report's `Table` of the top notches' defect sizes, √area, by four definitions.

    It also gives a0, the length of the crack that sets each notch's fatigue limit, and its K.
    """
    columns: list[Column] = [
        ("a0", "µm", lambda n: _micrometres(n.a0_um)),
        ("k(a0)", _K, lambda n: number(n.K_a0)),
        ("√area", "µm", lambda n: _micrometres(n.sqrt_area_um)),
        ("Projected", "µm", lambda n: _micrometres(n.sqrt_area_projected_um)),
        ("Murakami's", "µm", lambda n: _micrometres(n.sqrt_area_murakami_um)),
        ("From\N{NO-BREAK SPACE}Rv", "µm", lambda n: _micrometres(n.sqrt_area_rv_um)),
    ]
    return _notch_table(listed_notches(result), columns)


def in_3d(result: Result) -> Table:
    """Return the report's `Table` of the ten notches of highest K_θ in 3D, with their 2D values."""
    columns: list[Column] = [
        ("Rank in 3D", "", lambda n: str(n.rank_3d)),
        *_place_columns(result),
        ("K_θ in plane strain", _K, lambda n: number(n.K_3d / n.factor_3d)),
        ("Factor", "", lambda n: fixed(n.factor_3d, 2)),
        ("K_θ in 3D", _K, lambda n: number(n.K_3d)),
        ("√area, projected", "µm", lambda n: _micrometres(n.sqrt_area_projected_um)),
        ("Remark", None, lambda n: n.remark),
    ]
    ranked = result.notches.dropna(subset="rank_3d").sort_values("rank_3d")
    return _notch_table(ranked.head(LISTED), columns)


def defects(result: Result) -> Table:
    """Return the report's `Table` of the ten notches or pores with the lowest fatigue limits."""
    rows = [] if result.defects is None else list(result.defects.head(LISTED).itertuples())
    ranks = {d.rank: None if d.notch_rank is pd.NA else int(d.notch_rank) for d in rows}

    def name_of_defect(d: Any) -> str:
        return f"notch {d.notch_rank}" if ranks[d.rank] else defect_name(d.kind, d.position)

    columns: list[Column] = [
        ("Defect", None, name_of_defect),
        *_place_columns(result),
        ("Depth", "µm", lambda d: _micrometres(d.depth_um)),
        ("√area", "µm", lambda d: _micrometres(d.sqrt_area_um)),
        ("Fatigue limit", "range, MPa", lambda d: number(d.fatigue_limit_mpa, 2)),
    ]
    return _table(rows, columns, ranks.values())


def pores(result: Result) -> Table:
    """Return the report's `Table` of the five largest pores: size, place and shape."""
    columns: list[Column] = [
        ("√area", "µm", lambda p: _micrometres(p.sqrt_area_um)),
        *_place_columns(result),
        ("Ligament", "µm", lambda p: _micrometres(p.ligament_um)),
        ("Volume", "1,000 µm³", lambda p: number(p.volume_um3 / 1000, 2)),
        ("Sphericity", "", lambda p: fixed(p.sphericity, 2)),
        ("Position", None, lambda p: p.position),
    ]
    return _table([] if result.pores is None else result.pores.head(5).itertuples(), columns)


def roughness(result: Result) -> tuple[Table, Table]:
    """Return the report's two `Table`s of roughness parameters, by specimen face and cut-off.

    The first has the mean and spread over the profiles of Ra, Rz, RSm and the like. The second has
    the means of the material ratio, Rk, primary (P) and waviness (W) parameters.
    """
    whole = result.roughness[result.roughness["section"] == 0]
    names, several = f"{_AMPLITUDES} {_OTHERS}".split(), whole["face"].nunique() > 1
    rows = []
    for (face, cutoff), lines in whole.groupby(["face", "cutoff_um"], sort=False):
        values = lines[names]
        statistics = {"": values.mean()}
        if len(lines) > 1:
            spread = {} if several else {"deviation": values.std(), "least": values.min()}
            statistics = {"mean": statistics[""], **spread, "greatest": values.max()}
        where = {"face": face_name(face) * several, "line": line_name(cutoff)}
        rows += [where | {"of": of} | dict(row.items()) for of, row in statistics.items()]

    def column_of_parameter(name: str) -> Column:
        unit = _UNITS.get(name, "µm" * name.endswith("_um"))
        heading = name.removesuffix("_um").replace("_", " ")
        return heading, unit, lambda row: number(row[name]) if unit else fixed(row[name], 2)

    first: list[Column] = [
        ("Face", None, lambda r: r["face"]),
        ("Filter", None, lambda r: r["line"]),
    ]
    statistic: Column = ("Of the profiles", None, lambda row: row["of"])
    means = [row for row in rows if row["of"] in ("", "mean")]
    return (
        _table(rows, [*first, statistic, *map(column_of_parameter, _AMPLITUDES.split())]),
        _table(means, [*first, *map(column_of_parameter, _OTHERS.split())]),
    )


def settings(result: Result) -> list[tuple[str, str]]:
    """Return a (command-line flag, value as text) pair for each setting that has a value."""

    def as_text(value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(map(as_text, value))
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    chosen = result.settings.model_dump(mode="json", include=set(FLAGGED), exclude_none=True)
    return [(flag_of(key), as_text(value)) for key, value in chosen.items() if value != []]
