"""The stages of a rating, each done only if an earlier result does not already hold it."""

import math
from dataclasses import asdict, replace
from functools import cache
from typing import Any

from surfscan.analysis.deblurring import deblur_notches
from surfscan.analysis.inputs import Input, Source, as_input
from surfscan.analysis.load_case import LoadCase, read_load_case
from surfscan.analysis.measurement import measure
from surfscan.analysis.part import Part, open_part
from surfscan.analysis.verdict import judge
from surfscan.errors import carrying_warnings
from surfscan.progress import Progress
from surfscan.results.fingerprint import digest, of_method
from surfscan.results.model import Fingerprints, PoreSummary, Result
from surfscan.results.tables import NOT_IN_3D, make_table
from surfscan.scan import find_pores
from surfscan.settings import MEASUREMENT, Settings
from surfscan.workers import Workers


def rate_source(
    source: Input | Source,
    settings: Settings,
    workers: Workers,
    progress: Progress,
    *,
    name: str,
    earlier: Result | None = None,
) -> Result:
    """The rating of an input; ``earlier`` itself if nothing has changed."""
    given, case = as_input(source).under(settings), read_load_case(settings)
    wanted = _fingerprints(given, settings, case)
    if earlier and (
        earlier.has_failed_stage or earlier.fingerprints.measurement != wanted.measurement
    ):
        earlier = None
    identity = (wanted, name, given.place)
    if earlier and (earlier.fingerprints, earlier.name, earlier.scan.source) == identity:
        return earlier

    @cache
    def part() -> Part:
        lines = 1 if given.kind == "profile" else settings.profiles
        workers.warm_up("surfscan.analysis.search.profiles", lines)
        return open_part(given, settings, workers.size, progress)

    if (result := earlier) is None:
        with carrying_warnings(part().warnings):
            result = measure(part(), name, wanted, workers, progress)
            if given.kind == "scan":
                result = _deblurred(result, part(), workers, progress)
    if not wanted.pores:
        result = replace(result, pores=None, porosity=None)
    elif not (earlier and earlier.fingerprints.pores == wanted.pores):
        result = _with_pores(result, part(), workers.size, progress)
    if earlier and earlier.fingerprints.three_d not in (None, wanted.three_d):
        result = _without_3d(result)
    if wanted.three_d and not (earlier and earlier.fingerprints.three_d == wanted.three_d):
        result = _with_3d(result, part(), workers, progress)
    facts = replace(result.scan, source=given.place)
    result = replace(result, name=name, scan=facts, settings=settings, fingerprints=wanted)
    with carrying_warnings(result.measurement_warnings):
        return judge(result, case)


def _fingerprints(given: Input, settings: Settings, case: LoadCase | None) -> Fingerprints:
    chosen = settings.model_dump(mode="json")
    measurement = digest(
        given.fingerprint,
        {key: chosen[key] for key in MEASUREMENT},
        of_method("files", "scan", "texture", "fracture", "blur", "analysis"),
    )
    pores = measurement if settings.wants_pores and given.kind == "scan" else None
    load = case and (case.material.model_dump(mode="json"), asdict(case.conditions))
    return Fingerprints(
        input=given.fingerprint,
        measurement=measurement,
        pores=pores,
        three_d=digest(measurement, pores)
        if settings.wants_3d and given.kind != "profile"
        else None,
        assessment=digest(chosen, load, case and of_method("fatigue")),
    )


def _deblurred(result: Result, part: Part, workers: Workers, progress: Progress) -> Result:
    assert result.evidence.curves
    sharp = deblur_notches(part, result.notches, result.evidence.curves, workers, progress)
    facts: dict[str, Any] = sharp.facts
    return replace(
        result,
        scan=replace(result.scan, **facts),
        notches=make_table("notches", sharp.notches),
        evidence=replace(result.evidence, curves=sharp.curves),
        measurement_warnings=(*result.measurement_warnings, *sharp.warnings),
        measurement_notes=(*result.measurement_notes, *sharp.notes),
    )


def _with_pores(result: Result, part: Part, jobs: int, progress: Progress) -> Result:
    assert part.scan and part.surface
    found = find_pores(part.scan, part.surface, jobs=jobs, progress=progress)
    looked = not math.isnan(found.porosity)
    summary = PoreSummary(
        count=len(found.pores),
        porosity=found.porosity if looked else None,
        inspected_volume_um3=found.inspected_volume_um3,
        smallest_sqrt_area_um=found.smallest_sqrt_area_um if looked else None,
        bands=found.bands,
        warnings=found.warnings,
        notes=found.notes,
    )
    return replace(result, pores=make_table("pores", map(vars, found.pores)), porosity=summary)


def _with_3d(result: Result, part: Part, workers: Workers, progress: Progress) -> Result:
    from surfscan.analysis.three_d import solve_in_3d  # slow to import, and often not needed

    assert result.evidence.curves
    solved = solve_in_3d(
        part, result.notches, result.evidence.curves, workers, progress, pores=result.pores
    )
    return replace(
        result,
        notches=make_table("notches", solved.notches),
        evidence=replace(result.evidence, curves=solved.curves, patches=solved.patches),
        three_d_warnings=solved.warnings,
        three_d_notes=solved.notes,
    )


def _without_3d(result: Result) -> Result:
    assert result.evidence.curves
    notches = result.notches.drop(
        columns=["factor_3d", "K_3d", "rank_3d", "sqrt_area_projected_um"]
    )
    notches["remark"] = notches["remark"].str.replace(f"(; )?{NOT_IN_3D}.*", "", regex=True)
    curves = replace(result.evidence.curves, factor_3d=None)
    return replace(
        result,
        notches=make_table("notches", notches),
        evidence=replace(result.evidence, curves=curves, patches=()),
        three_d_warnings=(),
        three_d_notes=(),
    )
