"""The method: the stages of a rating, in order."""

from dataclasses import asdict, replace
from functools import partial

from surfscan.analysis.deblurring import undo_blur
from surfscan.analysis.defects import inner_defects
from surfscan.analysis.inputs import Input, Source, as_input
from surfscan.analysis.load_case import load_case, material_of
from surfscan.analysis.measurement import measure
from surfscan.analysis.part import Part, open_part
from surfscan.analysis.pores import look_for_pores
from surfscan.analysis.run import Run
from surfscan.analysis.verdict import (
    RatedSurface,
    cycles_to_failure,
    judge,
    roughness_checks,
    roughness_warnings,
)
from surfscan.errors import carrying_warnings
from surfscan.messages import note, warnings_in
from surfscan.model.defect import Defect
from surfscan.model.notch import Notch
from surfscan.model.stress import StressField, stress_field
from surfscan.progress import Progress
from surfscan.results.fingerprint import digest, of_software
from surfscan.results.model import Fingerprints, Result
from surfscan.results.stages import (
    Inspection,
    Measurement,
    Pores,
    Request,
    SearchIn3D,
    Verdict,
    inspection_of,
    result_of,
    reusable,
)
from surfscan.settings import Settings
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
    """Return the rating of an input. What an ``earlier`` rating still holds is not done again."""
    given = as_input(source).under(settings)
    request = _request(given, settings, name)
    if earlier and request.is_answered_by(earlier):
        return earlier
    surface, pores, in_3d = reusable(earlier, request)

    with Run(partial(_open, given, settings, workers, progress), workers, progress) as run:
        surface = surface or undo_blur(run, measure(run))
        if request.wants_pores:
            pores = pores or look_for_pores(run)
        if request.wants_3d:
            in_3d = in_3d or _solve_in_3d(run, surface, pores)
    found = Inspection(surface, pores, in_3d)
    return result_of(request, found, _judge(found, settings))


def _judge(found: Inspection, settings: Settings) -> Verdict:
    """Return the checks of the roughness and, with a material, the part's fatigue strength."""
    surface, verdict = found.surface, Verdict()
    messages = [*roughness_warnings(surface.texture, settings)]
    with carrying_warnings(warnings_in(surface.messages)):
        checks = [*roughness_checks(surface.texture, found.notches, settings)]
        if material := material_of(settings):
            rated = RatedSurface(surface.body, surface.covered, surface.failed, surface.y_range_um)
            verdict = judge(_defects(found), rated, _stress(found, settings), material, settings)
    if material and not found.pores:
        messages += [
            note("no-pore-search", "Pores were not looked for, and one may govern unseen.")
        ]
    return replace(
        verdict, checks=(*checks, *verdict.checks), messages=(*messages, *verdict.messages)
    )


def _defects(found: Inspection) -> list[Notch | Defect]:
    """Return all that could start a crack: the notches, the pores and the bands of pores."""
    if found.pores is None:
        return [*found.notches]
    faces = found.surface.body.faces
    return [*found.notches, *inner_defects(found.pores.each, found.pores.summary.bands, faces)]


def _stress(found: Inspection, settings: Settings) -> StressField:
    """Return the stress in the measured body under the settings' load."""
    body = found.surface.body
    return stress_field(load_case(settings), body.specimen_shape, body.faces)


def judge_again(result: Result, settings: Settings) -> Result:
    """Return a result under these settings' material, load and requirements, without its input."""
    found = inspection_of(result)
    request = Request(result.name, result.scan.source, settings, result.fingerprints)
    return result_of(request, found, _judge(found, settings))


def cycles_at(result: Result, settings: Settings, range_mpa: float) -> float:
    """Return a rated part's life at this stress range, under these settings' material and load."""
    found, material = inspection_of(result), material_of(settings)
    assert material
    return cycles_to_failure(_defects(found), _stress(found, settings), material, range_mpa)


def _request(given: Input, settings: Settings, name: str) -> Request:
    """Return what is asked, with a digest of all that each wanted stage depends on."""
    measurement = digest(given.fingerprint_under(settings), of_software())
    pores = measurement if settings.wants_pores and given.kind == "scan" else None
    in_3d = digest(measurement, pores) if settings.wants_3d and given.kind != "profile" else None
    material = material_of(settings)
    card = material and material.model_dump(mode="json")
    assessment = digest(settings.model_dump(mode="json"), card, asdict(load_case(settings)))
    fingerprints = Fingerprints(given.fingerprint, measurement, pores, assessment, in_3d)
    return Request(name, given.place, settings, fingerprints, given.unused_settings(settings))


def _open(given: Input, settings: Settings, workers: Workers, progress: Progress) -> Part:
    """Return the input as faces. The workers load their solvers meanwhile."""
    lines = 1 if given.kind == "profile" else settings.profiles
    workers.warm_up("surfscan.analysis.search.profiles", lines)
    return open_part(given, settings, workers.size, progress)


def _solve_in_3d(run: Run, surface: Measurement, pores: Pores | None) -> SearchIn3D:
    """Return the notches with their layer in 3D."""
    from surfscan.analysis.three_d import solve_in_3d  # slow to import, and often not needed

    return solve_in_3d(run, surface.notches, pores.each if pores else ())
