"""A scanned specimen's governing defect, limit and lives. Every stress is a range in MPa."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from surfscan.errors import InputError
from surfscan.fatigue.checks import as_note
from surfscan.fatigue.conditions import Conditions
from surfscan.fatigue.materials import Material, Validation
from surfscan.fatigue.models.limit import fatigue_limit, kitagawa_curve
from surfscan.fatigue.models.notch import SMOOTH_UM
from surfscan.fatigue.specimen.defects import (
    SNCurve,
    after_machining,
    conditions_at,
    rank_defects,
    shortest_life,
    sn_stress_ranges,
)
from surfscan.fatigue.specimen.population import Population
from surfscan.messages import note
from surfscan.model.defect import Defect
from surfscan.model.load import LOADINGS
from surfscan.units import format_length

MACHINING_DEPTHS_UM = (50.0, 100.0, 200.0, 500.0)


@dataclass(frozen=True)
class KitagawaCurves:
    """The fatigue limit of surface and of internal defects under the specimen's load."""

    sqrt_area_um: tuple[float, ...]
    surface_mpa: tuple[float, ...]
    internal_mpa: tuple[float, ...]


@dataclass(frozen=True)
class Machined:
    """The worst defect left after removing a depth, and the limit then; None if none is seen."""

    removed_um: float
    governing: Defect | None
    fatigue_limit_mpa: float | None


@dataclass(frozen=True)
class Assessment:
    """A specimen's fatigue strength, which is that of its worst defect, the ``governing`` one.

    ``R_eff`` is None if that defect never opens; ``sn_curve`` if the card has no growth law; and
    ``model_error`` if the card records no tests under this loading, or axial ones for bending.
    """

    fatigue_limit_mpa: float
    R_eff: float | None
    governing: Defect
    material: Material
    loading: str
    load_ratio: float
    residual_stress_mpa: float
    sn_curve: SNCurve | None
    kitagawa: KitagawaCurves
    machining: tuple[Machined, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    population: Population | None = None
    model_error: Validation | None = None
    notes: tuple[str, ...] = ()


def assess(
    material: Material,
    defects: Sequence[Defect],
    conditions: Conditions,
    *,
    machining_um: float | None = None,
) -> Assessment:
    """Return a specimen's `Assessment`: its fatigue limit, S-N curve and limits after machining.

    The defects must be ranked, lowest limit first.
    """
    worst = defects[0]
    own = conditions_at(worst, conditions)
    limit = fatigue_limit(material, worst.sqrt_area_um, own)
    stress = sn_stress_ranges(material, conditions, limit.range_mpa)
    curve = None
    try:
        # What is said of these lives concerns a drawn curve. A required life gets warnings.
        cycles, caveats = shortest_life(material, defects, conditions, stress)
        curve = SNCurve.of(stress, cycles)
        notes = [as_note(caveat) for caveat in caveats if caveat not in limit.warnings]
    except InputError as refusal:
        notes = [note("no-sn-curve", "There is no S-N curve. {reason}", reason=str(refusal))]
    thinnest = min(d.thickness_um or conditions.thickness_um for d in defects)
    depths = {d for d in MACHINING_DEPTHS_UM if d < thinnest / 4}
    if machining_um is not None:
        depths.add(machining_um)
    error = model_error(material, conditions.loading)
    return Assessment(
        fatigue_limit_mpa=limit.range_mpa,
        R_eff=None if math.isnan(limit.R_eff) else limit.R_eff,
        governing=worst,
        material=material,
        loading=conditions.loading,
        load_ratio=conditions.load_ratio,
        residual_stress_mpa=conditions.surface_residual_mpa[1],
        sn_curve=curve,
        kitagawa=_kitagawa_curves(material, conditions, defects),
        machining=tuple(_machined(material, defects, conditions, d) for d in sorted(depths)),
        assumptions=(*_assumptions(own), *_card_assumptions(material, error)),
        model_error=error,
        notes=tuple(notes),
        warnings=limit.warnings,
    )


def model_error(material: Material, loading: str) -> Validation | None:
    """Return the card's `Validation` record of predicted against tested limits for a loading.

    Bending falls back on the axial record. Without a record it returns None.
    """
    known: dict[str, Validation] = {record.loading: record for record in material.validation}
    return known.get(loading) or known.get(LOADINGS[loading].tested_as or "")


def _kitagawa_curves(
    material: Material, conditions: Conditions, ranked: Sequence[Defect]
) -> KitagawaCurves:
    """Return `KitagawaCurves`: the limit in MPa against √area, for surface and internal defects.

    Each curve is under the conditions of the worst defect of its position.
    """
    sizes = np.geomspace(5, max(1000, 1.5 * max(d.sqrt_area_um for d in ranked)), 40)
    surface, inside = (
        next((conditions_at(d, conditions) for d in ranked if d.position == position), None)
        for position in ("surface", "internal")
    )
    return KitagawaCurves(
        tuple(sizes.tolist()),
        tuple(kitagawa_curve(material, sizes, surface or conditions).tolist()),
        tuple(kitagawa_curve(material, sizes, inside).tolist()) if inside else (),
    )


def _machined(
    material: Material, defects: Sequence[Defect], conditions: Conditions, removed_um: float
) -> Machined:
    """Return a `Machined`: the worst defect and the limit in MPa after a depth is machined off."""
    left = rank_defects(material, list(after_machining(defects, removed_um)), conditions)
    if not left:
        return Machined(removed_um, None, None)
    # A pore can bear more than the smooth surface: deep in a bent part, or under residual tension.
    smooth = float(kitagawa_curve(material, SMOOTH_UM, conditions))
    return Machined(removed_um, left[0][0], min(left[0][1], smooth))


def _assumptions(conditions: Conditions) -> Iterator[str]:
    """Yield the sentences in which a report states the models and the load that were assumed."""
    yield (
        "A notch's limit is the stress range at which a crack of the material's length a0 at its "
        "root reaches the threshold, in plane strain. Its √area is that of the surface defect with "
        "the same limit."
    )
    yield "Pores follow El-Haddad's curve. Both feel the stress ratio left by the residual stress."
    yield from conditions.kind.assumptions
    if conditions.has_residual_profile:
        yield "The residual stress follows the given depth profile."
    elif conditions.residual_stress_mpa:
        yield (
            "The residual stress acts in full on surface defects, and not on internal pores. For "
            f"lives it {fading_text(conditions.fade_depth_um, conditions.unfaded_share)}."
        )
    else:
        yield "No residual stress is assumed. As-built surfaces are often in tension, and weaker."
    yield (
        "A notch's life starts from its own depth, length and shielding; that of a pore or of a "
        f"population from a crack of a/c = {conditions.aspect_ratio:g}. It ends at a depth of "
        f"{format_length(conditions.failure_depth_um)}."
    )


def fading_text(depth_um: float, unfaded_share: float) -> str:
    """Return words for how a surface residual stress goes with depth, such as "fades over 1 mm"."""
    if unfaded_share == 1:
        return "is kept at every depth"
    kept = (
        f", but for {100 * unfaded_share:.2g} % that is kept at every depth"
        if unfaded_share
        else ""
    )
    return f"fades over {format_length(depth_um)}{kept}"


def _card_assumptions(material: Material, error: Validation | None) -> Iterator[str]:
    """Yield a report's sentences on the life that a material card covers, and on its error."""
    if cycles := material.validity.cycles:
        yield f"The card's limits are strengths at {cycles:,.0f} cycles, and assure no longer life."
    if error is None:
        yield "There is no safety factor, and the card records no comparison with such tests."
        return
    span = f"{100 * error.low:+.0f} % to {100 * error.high:+.0f} %".replace("-", "−")
    left_out = ", each left out of the fit in turn" if error.fitted else ""
    yield (
        f"There is no safety factor. Against {error.count} {error.tests} ({error.loading}"
        f"{left_out}), such limits erred by {span}."
    )
