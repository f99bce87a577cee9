"""The method: the stages of a rating, in order."""

from dataclasses import asdict, replace
from functools import partial

from surfscan.analysis.deblurring import undo_blur
from surfscan.analysis.inputs import Input, Source, as_input
from surfscan.analysis.load_case import read_load_case
from surfscan.analysis.measurement import measure
from surfscan.analysis.part import Part, open_part
from surfscan.analysis.pores import look_for_pores
from surfscan.analysis.run import Run
from surfscan.analysis.verdict import judge
from surfscan.errors import carrying_warnings
from surfscan.model.notch import Notch
from surfscan.progress import Progress
from surfscan.results.fingerprint import digest, of_software
from surfscan.results.model import Fingerprints, Result
from surfscan.results.stages import Pores, SearchIn3D, result_of, reusable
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
    wanted = _fingerprints(given, settings)
    if earlier and _is_up_to_date(earlier, wanted, name, given):
        return earlier
    kept = reusable(earlier, wanted)

    with Run(partial(_open, given, settings, workers, progress), workers, progress) as run:
        surface = kept.surface or undo_blur(run, measure(run))
        pores = kept.pores or (look_for_pores(run) if wanted.pores else None)
        in_3d = kept.in_3d or (
            _solve_in_3d(run, surface.notches, pores) if wanted.three_d else None
        )
    result = result_of(name, given.place, settings, wanted, surface, pores, in_3d)
    with carrying_warnings(result.measurement_warnings):
        result = judge(result, read_load_case(settings))
    return replace(
        result, assessment_notes=(*result.assessment_notes, *given.unused_settings(settings))
    )


def _open(given: Input, settings: Settings, workers: Workers, progress: Progress) -> Part:
    """Return the input as faces. The workers load their solvers meanwhile."""
    lines = 1 if given.kind == "profile" else settings.profiles
    workers.warm_up("surfscan.analysis.search.profiles", lines)
    return open_part(given, settings, workers.size, progress)


def _solve_in_3d(run: Run, notches: tuple[Notch, ...], pores: Pores | None) -> SearchIn3D:
    """Return the notches with their layer in 3D."""
    from surfscan.analysis.three_d import solve_in_3d  # slow to import, and often not needed

    return solve_in_3d(run, notches, pores.each if pores else ())


def _fingerprints(given: Input, settings: Settings) -> Fingerprints:
    """Return a digest of all that each stage depends on; None for a stage that is not wanted."""
    measurement = digest(given.fingerprint_under(settings), of_software())
    pores = measurement if settings.wants_pores and given.kind == "scan" else None
    in_3d = digest(measurement, pores) if settings.wants_3d and given.kind != "profile" else None
    case = read_load_case(settings)
    load = case and (case.material.model_dump(mode="json"), asdict(case.conditions))
    assessment = digest(settings.model_dump(mode="json"), load)
    return Fingerprints(given.fingerprint, measurement, pores, assessment, in_3d)


def _is_up_to_date(earlier: Result, wanted: Fingerprints, name: str, given: Input) -> bool:
    """Return whether rating the input again would only repeat the earlier result."""
    same = (earlier.fingerprints, earlier.name, earlier.scan.source) == (wanted, name, given.place)
    return same and not earlier.has_failed_stage
