"""Notches, pores and lines as the tables that are stored, and stored tables as notches and pores.

These are the only places where a noun becomes a row, or a row a noun.
"""

from collections.abc import Iterable, Sequence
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
from surfscan.model.line import Cracks, RatedLine
from surfscan.model.notch import (
    NOT_IN_3D,
    Deblurred,
    KCurve,
    Notch,
    Place,
    ThreeD,
    k_curves,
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
    **{field.name: f"place.{field.name}" for field in fields(Place)},
}
"""The columns of ``notches.csv`` that are plain attributes of a notch."""


def notch_table(
    notches: Sequence[Notch], crack_length_um: float, defects: Sequence[Defect] = ()
) -> pd.DataFrame:
    """Return ``notches.csv``. With a material, ``defects`` give the notches' a0 and √area."""
    table = with_columns(_notch_columns(notches), COLUMNS["notches"])
    K, depth = table["K_theta"], table["depth_um"]
    table["F_fe"] = geometry_factor(K, depth + crack_length_um)
    table["sqrt_area_rv_um"] = depth.where(depth > 0) * sqrt_area_from_rv(1.0)
    table["K_3d"] = table["factor_3d"] * table["K_deblurred"].fillna(K)
    if defects:
        by_id = {defect.notch_id: defect for defect in defects}
        own = [by_id.get(notch.id) for notch in notches]
        for name in "a0_um", "K_a0", "sqrt_area_um":
            table[name] = _column(own, name)
    else:
        table["sqrt_area_um"] = equivalent_sqrt_area(K)
    return rounded(table)


def _notch_columns(notches: Sequence[Notch]) -> dict[str, Any]:
    """Return the columns of ``notches.csv`` that the notches and their layers hold."""
    blur, three_d = [n.deblurred for n in notches], [n.three_d for n in notches]
    remarks = [
        (*notch.remarks, layer.obstacle) if layer and layer.obstacle else notch.remarks
        for notch, layer in zip(notches, three_d, strict=True)
    ]
    solved = _column([notch.solved for notch in notches], "K_theta")
    return {
        **{name: list(map(attrgetter(of), notches)) for name, of in _OF_NOTCH.items()},
        "K_theta": np.where(np.isnan(solved), _column(notches, "estimate.K_theta"), solved),
        "solved": ~np.isnan(solved),
        "K_low": _column(blur, "low.K_theta"),
        "K_high": _column(blur, "high.K_theta"),
        "K_deblurred": _column([layer and layer.curve for layer in blur], "K_theta"),
        "depth_deblurred_um": _column(blur, "depth_um"),
        "factor_3d": _column(three_d, "factor"),
        "rank_3d": _column(three_d, "rank"),
        "sqrt_area_projected_um": _column(three_d, "sqrt_area_um"),
        "remark": [REMARKS_APART.join(of) for of in remarks],
        "remark_codes": [REMARKS_APART.join(remark.code for remark in of) for of in remarks],
    }


def _column(objects: Iterable[Any], attribute: str) -> Floats:
    """Return an attribute of each object as a float; NaN where the object or the value is None."""
    value_of = attrgetter(attribute)
    return np.array([None if one is None else value_of(one) for one in objects], float)


def notch_curves(notches: Sequence[Notch]) -> NotchCurves:
    """Return the notches' curves k(a) as the arrays of ``evidence.npz``."""
    lengths = notches[0].estimate.lengths_um if notches else CURVE_LENGTHS_UM
    unsolved = np.full(len(lengths), np.nan)

    def stacked(rows: Iterable[Floats]) -> Floats:
        """Return the curves as a matrix with a column for each length, even if there is none."""
        listed = list(rows)
        return np.reshape(listed, (len(listed), len(lengths)))

    def layer(rows: Iterable[Floats]) -> Floats | None:
        """Return the curves as a matrix; None if no notch has this layer."""
        return k if len(k := stacked(rows)) else None

    blurs = [notch.deblurred for notch in notches if notch.deblurred]
    return NotchCurves(
        lengths,
        k=stacked(notch.scanned.k for notch in notches),
        solved=~np.isnan(stacked(n.solved.k if n.solved else unsolved for n in notches)),
        deblurred=layer(blur.curve.k for blur in blurs if blur.curve),
        low=layer(blur.low.k for blur in blurs),
        high=layer(blur.high.k for blur in blurs),
        factor_3d=layer(notch.three_d.factors for notch in notches if notch.three_d),
    )


def notches_of(result: Result, *, with_3d: bool = True) -> tuple[Notch, ...]:
    """Return a result's notches with their layers. In format 1, the curves have no length."""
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
    each = zip(
        zip(*(table[name].tolist() for name in _OF_NOTCH), strict=True),
        split_curves(k, solved, curves.lengths_um),
        _deblurred_layers(table, curves),
        three_d,
        remarks,
        strict=True,
    )
    return tuple(
        Notch(
            id=id,
            place=Place(*place),
            depth_um=depth,
            length_um=length,
            lines=lines,
            root_radius_um=radius,
            murakami_sqrt_area_um=size,
            estimate=scanned[0],
            solved=scanned[1],
            deblurred=blur,
            three_d=in_3d,
            remarks=said[0],
        )
        for (id, depth, length, lines, radius, size, *place), scanned, blur, in_3d, said in each
    )


def _deblurred_layers(table: pd.DataFrame, curves: NotchCurves) -> Iterable[Deblurred | None]:
    """Return each stored notch's layer for the blur, or None for each if there is none."""
    nothing = [None] * len(table)
    if curves.low is None or curves.high is None:
        return nothing

    def of(column: str, k: Floats) -> list[KCurve]:
        """Return each notch's curve, from its K_θ in this column and its row of ``k``."""
        return k_curves(np.c_[table[column], k], curves.lengths_um)

    best = nothing if curves.deblurred is None else of("K_deblurred", curves.deblurred)
    depths = table["depth_deblurred_um"].tolist()
    return map(Deblurred, of("K_low", curves.low), of("K_high", curves.high), best, depths)


@cache
def _remarks(text: str, codes: str) -> tuple[tuple[Message, ...], Message | None]:
    """Return the remarks in a cell of ``notches.csv``, and apart from them any obstacle in 3D."""
    each = iter(codes.split(REMARKS_APART))
    remarks = [Message(part, next(each, ""), "note") for part in text.split(REMARKS_APART) if part]
    obstacle = remarks.pop() if remarks and remarks[-1].code == NOT_IN_3D else None
    return tuple(remarks), obstacle


def pore_table(pores: Iterable[Pore]) -> pd.DataFrame:
    """Return ``pores.csv``."""
    return make_table("pores", map(vars, pores))


def pores_in(table: pd.DataFrame | None) -> tuple[Pore, ...]:
    """Return the pores of ``pores.csv``; none if there is no such table."""
    return () if table is None else tuple(Pore(**row) for row in table.to_dict("records"))


def defect_table(ranked: Iterable[tuple[Defect, float]]) -> pd.DataFrame:
    """Return ``defects.csv``, from one or more defects in order, each with its fatigue limit."""
    defects, limits = zip(*ranked, strict=True)
    own = COLUMNS["defects"].keys() & vars(defects[0]).keys()
    columns = {name: list(map(attrgetter(name), defects)) for name in own}
    ranks = {"rank": np.arange(len(defects)) + 1, "notch_rank": _column(defects, "notch_id")}
    return make_table("defects", {**columns, **ranks, "fatigue_limit_mpa": limits})


def line_tables(lines: Sequence[RatedLine]) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return ``profiles.csv``, ``roughness.csv`` and ``cracks.csv``."""
    heights = [{"x_um": line.x_um, "radius_um": line.radius_um} for line in lines]
    return (
        _stacked("profiles", lines, heights),
        make_table("roughness", [_place(line) | row for line in lines for row in line.roughness]),
        _stacked("cracks", lines, [_crack_columns(line.cracks) for line in lines]),
    )


def _crack_columns(cracks: Cracks) -> dict[str, np.ndarray]:
    """Return the columns that have a row for each crack under each reference line."""
    count = cracks.cutoff_um.shape[1]
    return {
        name: values.repeat(count) if values.ndim == 1 else values.ravel()
        for name, values in vars(cracks).items()
    }


def _place(line: RatedLine) -> dict[str, Any]:
    """Return the columns that say which line a row is of."""
    swept = int(line.swept)
    return {"face": line.face, "y_um": line.y_um, "angle_deg": line.angle_deg, "swept": swept}


def _stacked(
    name: str, lines: Sequence[RatedLine], parts: Sequence[dict[str, np.ndarray]]
) -> pd.DataFrame:
    """Return the table of each line's columns, one line after another, with the line's place."""
    places = pd.DataFrame(map(_place, lines))
    counts = [len(part["x_um"]) for part in parts]
    columns = {key: places[key].to_numpy().repeat(counts) for key in places}
    columns |= {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return make_table(name, columns)
