"""The method: the stages of a rating, in order."""

from dataclasses import asdict, replace
from functools import partial

from surfscan.analysis.deblurring import undo_blur
from surfscan.analysis.inputs import Input, Source, as_input
from surfscan.analysis.load_case import load_case, material_of
from surfscan.analysis.measurement import measure
from surfscan.analysis.part import Part, open_part
from surfscan.analysis.pores import look_for_pores
from surfscan.analysis.run import Run
from surfscan.analysis.verdict import judge
from surfscan.progress import Progress
from surfscan.results.fingerprint import digest, of_software
from surfscan.results.model import Fingerprints, Result
from surfscan.results.stages import Inspection, inspection_of, result_of, reusable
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
    """Return the `Result` of rating a scan, mesh, height map or profile.

    It holds the roughness, the notches and, with a material, the fatigue strength. The stages of an
    ``earlier`` result are reused if their input and settings have not changed.
    """
    given = as_input(source).under(settings)
    wanted = _fingerprints(given, settings)
    if earlier and _is_answer(earlier, name, given, wanted):
        return earlier

    with Run(partial(_open, given, settings, workers, progress), workers, progress) as run:
        found = reusable(earlier, wanted) or undo_blur(run, measure(run))
        if wanted.pores and found.porosity is None:
            found = look_for_pores(run, found)
        if wanted.three_d and found.three_d_messages is None:
            found = _solve_in_3d(run, found)
    verdict = judge(found, settings)

    found = replace(found, scan=replace(found.scan, source=given.place))
    verdict = replace(verdict, messages=verdict.messages + given.unused_settings(settings))
    return result_of(found, verdict, name, settings, wanted)


def judge_again(result: Result, settings: Settings) -> Result:
    """Return a `Result` with its fatigue strength and checks redone for new settings.

    The material, load and requirements may differ. The input is not read or measured again.
    """
    found = inspection_of(result)
    return result_of(found, judge(found, settings), result.name, settings, result.fingerprints)


def _fingerprints(given: Input, settings: Settings) -> Fingerprints:
    """Return `Fingerprints`: for each stage of a rating, a hash of all that it depends on.

    A stage that is not to be run has None.
    """
    measurement = digest(given.fingerprint_under(settings), of_software())
    pores = measurement if settings.wants_pores and given.kind == "scan" else None
    in_3d = digest(measurement, pores) if settings.wants_3d and given.kind != "profile" else None
    material = material_of(settings)
    card = material and material.model_dump(mode="json")
    assessment = digest(settings.model_dump(mode="json"), card, asdict(load_case(settings)))
    return Fingerprints(given.fingerprint, measurement, pores, assessment, in_3d)


def _is_answer(earlier: Result, name: str, given: Input, wanted: Fingerprints) -> bool:
    """Return whether rating the input again would only repeat the earlier result."""
    asked = earlier.name, earlier.scan.source, earlier.fingerprints
    return asked == (name, given.place, wanted) and not earlier.has_failed_stage


def _open(given: Input, settings: Settings, workers: Workers, progress: Progress) -> Part:
    """Return the input read into a `Part`, while the worker processes import their solvers."""
    lines = 1 if given.kind == "profile" else settings.profiles
    workers.warm_up("surfscan.analysis.search.profiles", lines)
    return open_part(given, settings, workers.size, progress)


def _solve_in_3d(run: Run, found: Inspection) -> Inspection:
    """Return the `Inspection` with the top notches' K corrected by 3D models of them."""
    from surfscan.analysis.three_d import solve_in_3d  # slow to import, and often not needed

    return solve_in_3d(run, found)
