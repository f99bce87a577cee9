"""Notches, pores and lines as the tables that are stored, and stored tables as notches and pores.

These are the only places where a noun becomes a row, or a row a noun.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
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
from surfscan.results.evidence import NotchCurves
from surfscan.results.model import Result
from surfscan.results.tables import (
    COLUMNS,
    REMARKS_APART,
    make_table,
    rounded,
    with_columns,
)
from surfscan.scan.pores.find import Pore

_PLACE = tuple(field.name for field in fields(Place))


def notch_table(
    notches: Sequence[Notch], crack_length_um: float, defects: Sequence[Defect] = ()
) -> pd.DataFrame:
    """Return ``notches.csv``. With a material, ``defects`` give the notches' a0 and √area."""
    sizes = {
        d.notch_id: {"a0_um": d.a0_um, "K_a0": d.K_a0, "sqrt_area_um": d.sqrt_area_um}
        for d in defects
    }
    rows = [_notch_row(notch) | sizes.get(notch.id, {}) for notch in notches]
    table = with_columns(rows, COLUMNS["notches"])
    K, depth = table["K_theta"], table["depth_um"]
    table["F_fe"] = geometry_factor(K, depth + crack_length_um)
    table["sqrt_area_rv_um"] = depth.where(depth > 0) * sqrt_area_from_rv(1.0)
    if not defects:
        table["sqrt_area_um"] = equivalent_sqrt_area(K)
    return rounded(table)


def _notch_row(notch: Notch) -> dict[str, Any]:
    """Return the columns of ``notches.csv`` that a notch and its layers hold."""
    remarks, blur, three_d = notch.remarks, notch.deblurred, notch.three_d
    row = {name: getattr(notch.place, name) for name in _PLACE} | {
        "rank": notch.id,
        "depth_um": notch.depth_um,
        "length_um": notch.length_um,
        "profiles": notch.lines,
        "root_radius_um": notch.root_radius_um,
        "sqrt_area_murakami_um": notch.murakami_sqrt_area_um,
        "K_theta": notch.scanned.K_theta,
        "solved": notch.solved is not None and not math.isnan(notch.solved.K_theta),
    }
    if blur:
        row |= {"K_low": blur.low.K_theta, "K_high": blur.high.K_theta}
    if blur and blur.curve:
        row |= {"K_deblurred": blur.curve.K_theta, "depth_deblurred_um": blur.depth_um}
    if three_d:
        row |= {
            "factor_3d": three_d.factor,
            "K_3d": three_d.factor * notch.best.K_theta,
            "rank_3d": three_d.rank,
            "sqrt_area_projected_um": three_d.sqrt_area_um,
        }
        remarks += (three_d.obstacle,) if three_d.obstacle else ()
    codes = REMARKS_APART.join(remark.code for remark in remarks)
    return row | {"remark": REMARKS_APART.join(remarks), "remark_codes": codes}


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


def notches_of(result: Result) -> tuple[Notch, ...]:
    """Return a result's notches, with all their layers. In format 1, the curves have no length."""
    table, none = result.notches, np.zeros((len(result.notches), 0))
    curves = result.evidence.curves or NotchCurves(np.zeros(0), none, none.astype(bool))
    k, solved = np.c_[table["K_theta"], curves.k], np.c_[table["solved"] == 1, curves.solved]
    layers = zip(
        table.itertuples(),
        split_curves(k, solved, curves.lengths_um),
        _deblurred_layers(table, curves),
        [None] * len(table) if curves.factor_3d is None else curves.factor_3d,
        strict=True,
    )
    return tuple(_notch(row, *scanned, blur, factors) for row, scanned, blur, factors in layers)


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


def _notch(
    row: Any,
    estimate: KCurve,
    solved: KCurve | None,
    deblurred: Deblurred | None,
    factors_3d: Floats | None,
) -> Notch:
    """Return the notch of this row of ``notches.csv``, given its curves."""
    remarks, three_d = list(_remarks(row)), None
    if factors_3d is not None:
        obstacle = remarks.pop() if remarks and remarks[-1].code == NOT_IN_3D else None
        rank = None if row.rank_3d is pd.NA else int(row.rank_3d)
        three_d = ThreeD(row.factor_3d, factors_3d, rank, row.sqrt_area_projected_um, obstacle)
    return Notch(
        id=row.rank,
        place=Place(*(getattr(row, name) for name in _PLACE)),
        depth_um=row.depth_um,
        length_um=row.length_um,
        lines=row.profiles,
        root_radius_um=row.root_radius_um,
        murakami_sqrt_area_um=row.sqrt_area_murakami_um,
        estimate=estimate,
        solved=solved,
        deblurred=deblurred,
        three_d=three_d,
        remarks=tuple(remarks),
    )


def _remarks(row: Any) -> Iterator[Message]:
    """Yield the remarks in a row of ``notches.csv``, each with its code."""
    if row.remark:
        codes = iter(row.remark_codes.split(REMARKS_APART))
        for words in row.remark.split(REMARKS_APART):
            yield Message(words, next(codes, ""), "note")


def pore_table(pores: Iterable[Pore]) -> pd.DataFrame:
    """Return ``pores.csv``."""
    return make_table("pores", map(vars, pores))


def pores_in(table: pd.DataFrame | None) -> tuple[Pore, ...]:
    """Return the pores of ``pores.csv``; none if there is no such table."""
    return () if table is None else tuple(Pore(**row) for row in table.to_dict("records"))


def defect_table(ranked: Iterable[tuple[Defect, float]]) -> pd.DataFrame:
    """Return ``defects.csv``, from the defects in their order, each with its fatigue limit."""
    rows = [
        {"rank": rank, **vars(defect), "fatigue_limit_mpa": limit, "notch_rank": defect.notch_id}
        for rank, (defect, limit) in enumerate(ranked, start=1)
    ]
    return make_table("defects", rows)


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
