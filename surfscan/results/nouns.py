"""Notches, pores and lines as the tables that are stored, and stored tables as notches and pores.

These are the only places where a noun becomes a row, or a row a noun.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from surfscan.arrays import Floats
from surfscan.fatigue.models.sqrt_area import sqrt_area_from_rv
from surfscan.fracture.curves import CURVE_LENGTHS_UM
from surfscan.fracture.shielding import equivalent_sqrt_area, geometry_factor
from surfscan.messages import Message
from surfscan.model.defect import Defect
from surfscan.model.line import RatedLine
from surfscan.model.notch import (
    NOT_IN_3D,
    Deblurred,
    KCurve,
    Notch,
    Place,
    ThreeD,
    k_curves,
    notches_from,
    split_curves,
)
from surfscan.model.pore import Pore
from surfscan.results.evidence import NotchCurves
from surfscan.results.model import Result
from surfscan.results.tables import (
    COLUMNS,
    REMARKS_APART,
    make_table,
    rounded,
    with_columns,
)

_OF_NOTCH = {
    "rank": "id",
    "depth_um": "depth_um",
    "length_um": "length_um",
    "profiles": "lines",
    "root_radius_um": "root_radius_um",
    "sqrt_area_murakami_um": "murakami_sqrt_area_um",
}
"""The columns of ``notches.csv`` that are plain attributes of a notch."""

_OF_PLACE = {field.name: f"place.{field.name}" for field in fields(Place)}
"""The columns that its place holds."""

_OF_LAYERS = {
    "K_theta": "scanned.K_theta",
    "K_low": "deblurred.low.K_theta",
    "K_high": "deblurred.high.K_theta",
    "K_deblurred": "deblurred.curve.K_theta",
    "depth_deblurred_um": "deblurred.depth_um",
    "factor_3d": "three_d.factor",
    "rank_3d": "three_d.rank",
    "sqrt_area_projected_um": "three_d.sqrt_area_um",
}
"""The columns that its layers hold."""

_CURVES_OF_LAYERS = {
    "deblurred": "deblurred.curve.k",
    "low": "deblurred.low.k",
    "high": "deblurred.high.k",
    "factor_3d": "three_d.factors",
}
"""The arrays of `NotchCurves` that its later layers hold."""


def notch_table(
    notches: Sequence[Notch], crack_length_um: float, defects: Sequence[Defect] = ()
) -> pd.DataFrame:
    """Return the DataFrame stored as ``notches.csv``: a row for each notch, with its size and K.

    With a material, ``defects`` give the notches' a0 and √area.
    """
    columns = _gathered(notches, _OF_NOTCH | _OF_PLACE | _OF_LAYERS)
    columns["solved"] = [bool(n.solved and not math.isnan(n.solved.K_theta)) for n in notches]
    remarks = [
        (*n.remarks, n.three_d.obstacle) if n.three_d and n.three_d.obstacle else n.remarks
        for n in notches
    ]
    columns["remark"] = [REMARKS_APART.join(of) for of in remarks]
    columns["remark_codes"] = [REMARKS_APART.join([one.code for one in of]) for of in remarks]
    table = with_columns(columns, COLUMNS["notches"])
    K, depth = table["K_theta"], table["depth_um"]
    table["F_fe"] = geometry_factor(K, depth + crack_length_um)
    table["sqrt_area_rv_um"] = depth.where(depth > 0) * sqrt_area_from_rv(1.0)
    table["K_3d"] = table["factor_3d"] * table["K_deblurred"].fillna(K)
    if defects:
        by_id = {defect.notch_id: defect for defect in defects}
        own = [by_id.get(notch.id) for notch in notches]
        for name in "a0_um", "K_a0", "sqrt_area_um":
            table[name] = np.array([defect and getattr(defect, name) for defect in own], float)
    else:
        table["sqrt_area_um"] = equivalent_sqrt_area(K)
    return rounded(table)


def notch_curves(notches: Sequence[Notch]) -> NotchCurves:
    """Return `NotchCurves`: arrays of K with a row for each notch and a column per crack length."""
    lengths = notches[0].estimate.lengths_um if notches else CURVE_LENGTHS_UM
    shape, unsolved = (len(notches), len(lengths)), np.full(len(lengths), np.nan)
    k = np.reshape([notch.scanned.k for notch in notches], shape)
    solved = np.reshape([notch.solved.k if notch.solved else unsolved for notch in notches], shape)
    return NotchCurves(lengths, k, ~np.isnan(solved), **_gathered(notches, _CURVES_OF_LAYERS))


def _gathered(notches: Sequence[Notch], paths: Mapping[str, str]) -> dict[str, Any]:
    """Return a dict of arrays, each holding one attribute, given by dotted path, of every notch.

    A path through a None in the first notch is left out: a stage fills in all notches or none.
    """
    return {
        name: np.array(list(map(attrgetter(path), notches)))
        for name, path in paths.items()
        if notches and _is_reached(notches[0], path)
    }


def _is_reached(holder: Any, path: str) -> bool:
    """Return whether no attribute on the way to the last of this dotted path is None."""
    name, _, rest = path.partition(".")
    return holder is not None and (not rest or _is_reached(getattr(holder, name), rest))


def notches_of(result: Result, *, with_3d: bool = True) -> tuple[Notch, ...]:
    """Return a `Notch` for each row of a result's table of notches, with its curves of K.

    A result of format 1 stored no such curves, so they are empty.
    """
    table, none = result.notches, np.zeros((len(result.notches), 0))
    curves = result.evidence.curves or NotchCurves(np.zeros(0), none, none.astype(bool))
    k, solved = np.c_[table["K_theta"], curves.k], np.c_[table["solved"] == 1, curves.solved]
    remarks = list(map(_remarks, table["remark"].tolist(), table["remark_codes"].tolist()))
    three_d: Iterable[ThreeD | None] = [None] * len(table)
    if with_3d and curves.factor_3d is not None:
        three_d = map(
            ThreeD,
            table["factor_3d"].tolist(),
            curves.factor_3d,
            table["rank_3d"].to_numpy(object, na_value=None),
            table["sqrt_area_projected_um"].tolist(),
            [obstacle for _, obstacle in remarks],
        )
    estimates, solutions = split_curves(k, solved, curves.lengths_um)
    return notches_from(
        **{field: table[column].tolist() for column, field in _OF_NOTCH.items()},
        place=list(map(Place, *(table[column].tolist() for column in _OF_PLACE))),
        estimate=estimates,
        solved=solutions,
        deblurred=list(_deblurred_layers(table, curves)),
        three_d=list(three_d),
        remarks=[own for own, _ in remarks],
    )


def _deblurred_layers(table: pd.DataFrame, curves: NotchCurves) -> Iterable[Deblurred | None]:
    """Return a `Deblurred` for each stored notch: its K with the blur undone, and bounds on it.

    If the result has no bounds, each is None.
    """
    nothing = [None] * len(table)
    if curves.low is None or curves.high is None:
        return nothing

    def of(column: str, k: Floats) -> list[KCurve]:
        """Return a `KCurve` for each notch, from its K_θ in this column and its row of ``k``."""
        return k_curves(np.c_[table[column], k], curves.lengths_um)

    best = nothing if curves.deblurred is None else of("K_deblurred", curves.deblurred)
    depths = table["depth_deblurred_um"].tolist()
    return map(Deblurred, of("K_low", curves.low), of("K_high", curves.high), best, depths)


@cache
def _remarks(text: str, codes: str) -> tuple[tuple[Message, ...], Message | None]:
    """Return a notch's stored remarks as `Message`s, and apart the one on why it has no 3D model.

    That one is None if there is no such remark.
    """
    each = iter(codes.split(REMARKS_APART))
    remarks = [Message(part, next(each, ""), "note") for part in text.split(REMARKS_APART) if part]
    obstacle = remarks.pop() if remarks and remarks[-1].code == NOT_IN_3D else None
    return tuple(remarks), obstacle


def pore_table(pores: Iterable[Pore]) -> pd.DataFrame:
    """Return the DataFrame stored as ``pores.csv``: a row for each pore, with place and size."""
    return make_table("pores", map(vars, pores))


def pores_in(table: pd.DataFrame | None) -> tuple[Pore, ...]:
    """Return a `Pore` for each row of the DataFrame of ``pores.csv``; none if that is None."""
    return () if table is None else tuple(Pore(**row) for row in table.to_dict("records"))


def defect_table(ranked: Iterable[tuple[Defect, float]]) -> pd.DataFrame:
    """Return the DataFrame stored as ``defects.csv``: a row for each defect, lowest limit first.

    ``ranked`` holds one or more (defect, fatigue limit) pairs, already in that order.
    """
    defects, limits = zip(*ranked, strict=True)
    own = COLUMNS["defects"].keys() & vars(defects[0]).keys()
    columns = {name: list(map(attrgetter(name), defects)) for name in own}
    ids = np.array([defect.notch_id for defect in defects], float)
    ranks = {"rank": np.arange(len(defects)) + 1, "notch_rank": ids}
    return make_table("defects", {**columns, **ranks, "fatigue_limit_mpa": limits})


def line_tables(lines: Sequence[RatedLine]) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the DataFrames stored as ``profiles.csv``, ``roughness.csv`` and ``cracks.csv``."""
    heights = [{"x_um": line.x_um, "radius_um": line.radius_um} for line in lines]
    return (
        _stacked("profiles", lines, heights),
        make_table("roughness", [_place(line) | row for line in lines for row in line.roughness]),
        _stacked("cracks", lines, [_crack_columns(line.cracks) for line in lines]),
    )


def _crack_columns(cracks: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return a line's dict of crack arrays, flattened to an entry for each crack and cut-off."""
    count = cracks["cutoff_um"].shape[1]
    return {
        name: values.repeat(count) if values.ndim == 1 else values.ravel()
        for name, values in cracks.items()
    }


def _place(line: RatedLine) -> dict[str, Any]:
    """Return a dict of the columns that identify a surface line: face, y, angle and ``swept``."""
    swept = int(line.swept)
    return {"face": line.face, "y_um": line.y_um, "angle_deg": line.angle_deg, "swept": swept}


def _stacked(
    name: str, lines: Sequence[RatedLine], parts: Sequence[dict[str, np.ndarray]]
) -> pd.DataFrame:
    """Return one DataFrame of all lines' rows, line after line, each with its face, y and angle."""
    places = pd.DataFrame(map(_place, lines))
    counts = [len(part["x_um"]) for part in parts]
    columns = {key: places[key].to_numpy().repeat(counts) for key in places}
    columns |= {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return make_table(name, columns)
