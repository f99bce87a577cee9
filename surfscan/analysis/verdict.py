"""A part's defects under a stress and a material: its fatigue strength, and each requirement.

Every stress is a nominal range in MPa.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from surfscan.analysis.defects import face_conditions, inner_defects, rate_notches, under_stress
from surfscan.analysis.load_case import load_case, material_of
from surfscan.declarations import DEFAULT_CUTOFFS_UM
from surfscan.errors import InputError, carrying_warnings
from surfscan.fatigue import Material
from surfscan.fatigue.checks import as_note
from surfscan.fatigue.specimen.assessment import assess
from surfscan.fatigue.specimen.defects import rank_defects, shortest_life, strength_at_life
from surfscan.fatigue.specimen.population import (
    Population,
    SampledRegion,
    extrapolate,
    no_population,
)
from surfscan.messages import Message, note, warning, warnings_in
from surfscan.model.body import TextureSummary
from surfscan.model.defect import Defect
from surfscan.model.load import LOADINGS
from surfscan.model.notch import KCurve, Notch
from surfscan.model.stress import StressField, stress_field
from surfscan.results.model import Check, Fatigue
from surfscan.results.stages import Inspection, Verdict
from surfscan.settings import Settings

Ranking = Sequence[tuple[Defect, float]]
"""Defects with their fatigue limits, lowest first."""

# A bound on the limit needs only the worst notch. The rest serve `Check.within_range` at a life.
_NOTCHES_FOR_A_BOUND = 100
WIDEST_SPACING_UM = 125.0
"""Lines this close give block maxima that are worth fitting: all but one of the surface defects
that broke the specimens of Sausto et al. (2022) were wider."""


def judge(found: Inspection, settings: Settings) -> Verdict:
    """Return a `Verdict`: the checks of the requirements and, with a material, fatigue strength."""
    verdict, messages = Verdict(), [*roughness_warnings(found.texture, settings)]
    with carrying_warnings(warnings_in(found.messages)):
        checks = [*roughness_checks(found.texture, found.notches, settings)]
        if material := material_of(settings):
            verdict = _fatigue_verdict(found, _stress(found, settings), material, settings)
    if material and found.porosity is None:
        words = "Pores were not looked for, and one may govern unseen."
        messages.append(note("no-pore-search", words))
    return replace(
        verdict, checks=(*checks, *verdict.checks), messages=(*messages, *verdict.messages)
    )


def cycles_to_failure(found: Inspection, settings: Settings, range_mpa: float) -> float:
    """Return a part's life in cycles at this stress range; infinite if every crack arrests."""
    material, stress = material_of(settings), _stress(found, settings)
    assert material
    ranked, _ = rank(found.notches, inner_defects(found), stress, material)
    return _life(ranked, stress, material, range_mpa)


def _life(ranked: Ranking, stress: StressField, material: Material, range_mpa: float) -> float:
    """Return the cycles until the first of these defects fails at this stress range."""
    in_order, ranges = [defect for defect, _ in ranked], np.array([range_mpa], float)
    return shortest_life(material, in_order, face_conditions(stress), ranges)[0].item()


def _stress(found: Inspection, settings: Settings) -> StressField:
    """Return the `StressField` of the specimen, without defects, under the settings' load."""
    return stress_field(load_case(settings), found.scan.specimen_shape, found.scan.faces)


def rank(
    notches: Iterable[Notch], others: Iterable[Defect], stress: StressField, material: Material
) -> tuple[Ranking, list[Message]]:
    """Return (`Defect`, fatigue limit in MPa) for all notches and pores, and warnings.

    The pairs are in a list, lowest limit first.
    """
    rated, messages = rate_notches({notch: notch.best for notch in notches}, stress, material)
    defects = [*rated, *under_stress(others, stress)]
    return rank_defects(material, defects, face_conditions(stress)), messages


def _fatigue_verdict(
    found: Inspection, stress: StressField, material: Material, settings: Settings
) -> Verdict:
    """Return a `Verdict`: the part's fatigue strength, its ranked defects, and any check of it.

    The defect with the lowest fatigue limit governs. The check is of the required stress range.
    """
    ranked, messages = rank(found.notches, inner_defects(found), stress, material)
    if not ranked:
        return _without_defects(settings)
    in_order, conditions = [defect for defect, _ in ranked], face_conditions(stress)

    def ranked_by(curve_of: Callable[[Notch], KCurve | None]) -> Ranking:
        """Return (`Defect`, fatigue limit) pairs, lowest first, with another K for the notches.

        ``curve_of`` gives that K, such as a bound or the K in 3D, or None to keep a notch's limit.
        Of the changed notches, only each face's 100 worst are listed; with none, the list is empty.
        """
        curves = {notch: curve for notch in found.notches if (curve := curve_of(notch))}
        worst, _ = rate_notches(curves, stress, material, most=_NOTCHES_FOR_A_BOUND)
        if not worst:
            return []
        changed = {notch.id for notch in curves}
        rest = [pair for pair in ranked if pair[0].notch_id not in changed]
        return sorted([*rank_defects(material, worst, conditions), *rest], key=itemgetter(1))

    weakest = ranked_by(lambda notch: notch.deblurred.high if notch.deblurred else None)
    strongest = ranked_by(lambda notch: notch.deblurred.low if notch.deblurred else None)
    in_3d = ranked_by(lambda notch: notch.in_3d)
    assessment = assess(material, in_order, conditions, machining_um=settings.machining_depth)
    population, of_population = _population(in_order, found, stress, material, settings)
    fatigue = Fatigue(
        **vars(replace(assessment, population=population)),
        fatigue_limit_low_mpa=weakest[0][1] if weakest else None,
        fatigue_limit_high_mpa=strongest[0][1] if strongest else None,
        fatigue_limit_3d_mpa=in_3d[0][1] if in_3d else None,
        governing_3d=in_3d[0][0] if in_3d else None,
    )
    checks, of_life = _strength_checks(ranked, (weakest, strongest), stress, material, settings)
    if settings.load_ratio is None:
        template = "The load is taken as fully reversed (R = −1). Give `load_ratio=` if it is not."
        messages.insert(0, warning("load-ratio-assumed", template))
    messages += [new for new in (*of_population, *of_life) if new not in assessment.warnings]
    return Verdict(fatigue, ranked, checks, tuple(messages))


def _without_defects(settings: Settings) -> Verdict:
    """Return a `Verdict` with no fatigue limit, only a warning that no defect was found.

    It raises instead if a stress range is required, since that cannot be checked.
    """
    remedy = "Use `surfscan fatigue limit` with an assumed defect."
    if settings.required_stress_range:
        raise InputError(
            "The surface shows no notch and no pore, so it cannot be judged against "
            f"`required_stress_range_mpa=`. {remedy}"
        )
    template = f"There is no fatigue limit: the surface shows no notch and no pore. {remedy}"
    return Verdict(messages=(warning("no-defects", template),))


def _population(
    ranked: Sequence[Defect],
    found: Inspection,
    stress: StressField,
    material: Material,
    settings: Settings,
) -> tuple[Population | None, list[Message]]:
    """Return a `Population`, the scatter of limit and life over many such parts, and messages.

    It is extrapolated from this part's largest defects, and None if too little was rated.
    """
    area, volume = settings.stressed_area_mm2, settings.stressed_volume_mm3
    if reason := _why_no_population(found, settings):
        population, messages = None, [no_population(reason)]
    else:
        region, conditions = _sampled_region(found, stress), face_conditions(stress)
        population, messages = extrapolate(
            material, ranked, conditions, region, area_mm2=area, volume_mm3=volume
        )
    # Only a user who gave a part's size has asked for a population, and need act on its caveats.
    return population, messages if area or volume else [as_note(one) for one in messages]


def _why_no_population(found: Inspection, settings: Settings) -> str | None:
    """Return text on why the rated defects cannot be extrapolated to other parts; else None.

    The text ends with the remedy.
    """
    facts = found.scan
    if facts.spacing_um is None or (facts.spacing_um > WIDEST_SPACING_UM and not found.covered):
        return (
            "a few profiles do not cover an area, and the worst notch was probably missed. Rate a "
            "scan or a map with `sweep=True`"
        )
    if settings.valleys == "deepest" and not settings.sweep:
        return 'they need `valleys="all"`'
    if found.failures or (facts.profiles_left_out and not facts.map):
        return "part of the surface was not rated. Give a `range_um=` in which all of it is"
    return None


def _sampled_region(found: Inspection, stress: StressField) -> SampledRegion:
    """Return a `SampledRegion`: the gauge's x range, and its highly stressed area and volume.

    They are in mm² and mm³, and count only what was rated.
    """
    facts = found.scan
    start, stop = facts.gauge_um or facts.range_um
    area_share, volume_share = stress.highly_stressed_shares((start + stop) / 2)
    if LOADINGS[stress.load.loading].shear:  # a pore is then rated under the stress of its face
        volume_share = area_share
    y_range_um = None
    if facts.map:
        area_share *= facts.map.rated_share
        y_um = found.evidence.maps[0].y_um
        y_range_um = float(y_um[0]), float(y_um[-1])
    area_mm2 = area_share * sum(face.width_um for face in facts.faces) * (stop - start) / 1e6
    volume_mm3 = volume_share * (facts.section_area_um2 or 0.0) * (stop - start) / 1e9
    return SampledRegion((start, stop), area_mm2, volume_mm3, y_range_um)


def _strength_checks(
    best: Ranking,
    bounds: tuple[Ranking, Ranking],
    stress: StressField,
    material: Material,
    settings: Settings,
) -> tuple[tuple[Check, ...], list[Message]]:
    """Return a tuple with the `Check` of the fatigue strength against that required, and warnings.

    The tuple is empty if no stress range is required.
    """
    required, life = settings.required_stress_range, settings.required_life
    if not required:
        return (), []

    def endures(ranked: Ranking) -> bool:
        """Return whether these defects bear the required stress range for the required life.

        If no life is required, they must bear it for ever.
        """
        if life is None:
            return required <= ranked[0][1]
        return _life(ranked, stress, material, required) >= life

    found = best[0][1]
    warnings: list[Message] = []
    if life is not None:
        defects = [defect for defect, _ in best]
        found, warnings = strength_at_life(material, defects, face_conditions(stress), found, life)
    weakest, strongest = bounds
    unsure = all(bounds) and not endures(weakest) and endures(strongest)
    quantity = f"Stress range for {life:,.0f} cycles" if life else "Fatigue limit (stress range)"
    check = Check(quantity, "MPa", required, found, found / required - 1, within_range=unsure)
    return (check,), warnings


def roughness_checks(
    texture: TextureSummary, notches: Sequence[Notch], settings: Settings
) -> Iterator[Check]:
    """Yield a `Check` for each upper limit set on Ra or Rv; raise if that was not measured."""
    for keyword, quantity, most, found in (
        ("max_ra_um", "Ra (mean of the profiles)", settings.max_ra, texture.Ra_um),
        ("max_rv_um", "Rv (deepest valley)", settings.max_rv, _deepest_um(texture, notches)),
    ):
        if most is None:
            continue
        if found is None:
            raise InputError(
                f"`{keyword}=` cannot be checked: no profile gave a value for {quantity}. Rate "
                "without it, and the warnings will say why."
            )
        # A mean over the profiles holds without a full sweep; the deepest valley does not.
        needs_coverage = keyword == "max_rv_um"
        yield Check(quantity, "µm", most, found, 1 - found / most, needs_coverage=needs_coverage)


def roughness_warnings(texture: TextureSummary, settings: Settings) -> Iterator[Message]:
    """Yield a warning if a required Ra or Rv was checked at a cut-off that nobody asked for."""
    stood_in = settings.cutoff_is_default and texture.cutoff_um not in DEFAULT_CUTOFFS_UM
    if stood_in and settings.filter != "none" and (settings.max_ra or settings.max_rv):
        yield warning(
            "requirement-at-other-cutoff",
            "The roughness requirement was checked {how}, since no default cut-off fits, and may "
            "be met only for that reason. Give the `cutoff_um=` that the requirement states.",
            how=f"at a cut-off of {texture.cutoff_um:g} µm" if texture.cutoff_um else "unfiltered",
        )


def _deepest_um(texture: TextureSummary, notches: Sequence[Notch]) -> float | None:
    """Return the deepest valley's depth in µm, with the blur undone; None if none was measured."""
    known = [d for d in (texture.Rv_max_um, texture.deepest_valley_um) if d is not None]
    if not known:
        return None
    restored = [
        (notch.depth_um, notch.deblurred.depth_um)
        for notch in notches
        if notch.deblurred and not math.isnan(notch.depth_um + notch.deblurred.depth_um)
    ]
    if not restored:
        return max(known)
    # The deepest valley may be no listed notch. It is taken to have lost what the deepest one has.
    seen, sharp = max(restored)
    return max(max(known) + max(sharp - seen, 0.0), *(depth for _, depth in restored))
