"""Forwarding: the verdict's calls that take a `Result`, until the analysis passes nouns."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from surfscan.analysis.defects import face_conditions, inner_defects, rate_notches, under_stress
from surfscan.analysis.verdict import RatedSurface, judge, roughness_checks
from surfscan.fracture import equivalent_sqrt_area
from surfscan.messages import notes_in, warnings_in
from surfscan.model.load import LoadCase
from surfscan.model.notch import Deblurred, KCurve, Notch, Place, ThreeD
from surfscan.model.stress import StressField, stress_field
from surfscan.results.tables import make_table


def _stress(case: Any, facts: Any) -> StressField:
    c = case.conditions
    load = LoadCase(c.loading, c.load_ratio, c.residual_stress_mpa, c.residual_profile)
    return stress_field(load, facts.specimen_shape, facts.faces)


def _notches(result: Any) -> list[Notch]:
    c = result.evidence.curves

    def curve(k: Any, row: int) -> Any:
        return None if k is None else KCurve(math.nan, c.lengths_um, k[row])

    return [
        Notch(
            id=i + 1,
            place=Place(n.face, n.x_um, n.y_um, n.height_um, n.angle_deg, n.radius_um),
            depth_um=n.depth_um,
            length_um=n.length_um,
            estimate=curve(c.k, i),
            deblurred=Deblurred(
                curve(c.low, i), curve(c.high, i), curve(c.deblurred, i), n.depth_deblurred_um
            ),
            three_d=None if c.factor_3d is None else ThreeD(1.0, c.factor_3d[i]),
        )
        for i, n in enumerate(result.notches.itertuples())
    ]


def _inner(result: Any) -> Any:
    if result.pores is None or result.porosity is None:
        return ()
    return inner_defects(result.pores.itertuples(), result.porosity.bands, result.scan.faces)


def _stored(result: Any) -> StressField:
    load = LoadCase(result.fatigue.loading, result.fatigue.load_ratio)
    return stress_field(load, result.scan.specimen_shape, result.scan.faces)


def conditions_of(case: Any, facts: Any, face: Any) -> Any:
    return face_conditions(_stress(case, facts), face.name)


def notch_defects(result: Any, notches: Any, k: Any) -> Any:
    found, _ = rate_notches(_notches(result), _stored(result), result.fatigue.material)
    sizes = notches["sqrt_area_um"].tolist()
    return [replace(d, sqrt_area_um=sizes[(d.notch_id or 0) - 1]) for d in found]


def pore_defects(result: Any) -> Any:
    return under_stress(_inner(result), _stored(result))


def judge_result(result: Any, case: Any) -> Any:
    notches, settings = _notches(result), result.settings
    table = result.notches.assign(
        a0_um=np.nan, K_a0=np.nan, sqrt_area_um=equivalent_sqrt_area(result.notches["K_theta"])
    )
    checks = tuple(roughness_checks(result.texture, notches, settings))
    blank = {"fatigue": None, "defects": None, "assessment_warnings": (), "assessment_notes": ()}
    result = replace(result, notches=make_table("notches", table), checks=checks, **blank)
    if case is None:
        return result
    y = result.evidence.maps[0].y_um if result.scan.map and result.evidence.maps else None
    y_range = None if y is None else (float(y[0]), float(y[-1]))
    surface = RatedSurface(result.scan, result.covered, bool(result.failures), y_range)
    stress = _stress(case, result.scan)
    verdict = judge([*notches, *_inner(result)], surface, stress, case.material, settings)
    columns = np.full((len(table), 3), np.nan)
    for d, _ in verdict.ranked:
        if d.notch_id:
            columns[d.notch_id - 1] = d.a0_um, d.K_a0, d.sqrt_area_um
    table[["a0_um", "K_a0", "sqrt_area_um"]] = columns
    rows = [
        {"rank": rank, **vars(defect), "fatigue_limit_mpa": limit}
        for rank, (defect, limit) in enumerate(verdict.ranked, start=1)
    ]
    unseen = ("Pores were not looked for, and one may govern unseen.",) * (result.porosity is None)
    return replace(
        result,
        notches=make_table("notches", table),
        fatigue=verdict.fatigue,
        defects=make_table("defects", rows) if rows else None,
        checks=(*checks, *verdict.checks),
        assessment_warnings=warnings_in(verdict.messages),
        assessment_notes=(*unseen, *notes_in(verdict.messages)),
    )
