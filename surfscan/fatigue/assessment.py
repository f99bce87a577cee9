"""Where a scanned specimen will break, and at what stress. Every stress is a range in MPa."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.fatigue.conditions import Conditions
from surfscan.fatigue.defects import Defect, after_machining, conditions_at, rank_defects
from surfscan.fatigue.depth_profiles import DepthProfile
from surfscan.fatigue.life import fatigue_life
from surfscan.fatigue.limit import fatigue_limit, kitagawa_curve
from surfscan.fatigue.materials import Material
from surfscan.fatigue.population import FEWEST_BLOCKS, BlockFit, competing_risks, fit_blocks
from surfscan.fatigue.probability import life_quantiles, limit_quantiles
from surfscan.units import format_length

MACHINING_DEPTHS_UM = (50.0, 100.0, 200.0, 500.0)
_THIN_UM = 3000.0  # too thin for the 0.5 mm of tension that Beretta et al. (2022) measured


@dataclass(frozen=True)
class SNCurve:
    """Cycles to failure at rising stress ranges; None where the crack arrests."""

    stress_range_mpa: tuple[float, ...]
    cycles: tuple[float | None, ...]


@dataclass(frozen=True)
class KitagawaCurves:
    """The fatigue limit of surface and of internal defects under the specimen's load."""

    sqrt_area_um: tuple[float, ...]
    surface_mpa: tuple[float, ...]
    internal_mpa: tuple[float, ...]


@dataclass(frozen=True)
class Machined:
    """The worst defect left after removing a depth; None if the scan shows none."""

    removed_um: float
    governing: Defect | None
    fatigue_limit_mpa: float | None


@dataclass(frozen=True)
class Population:
    """Limits and S-N curves of parts like the specimen with this stressed area and volume."""

    area_mm2: float
    volume_mm3: float
    notches: BlockFit
    pores: BlockFit | None
    failure_probability: tuple[float, ...]
    fatigue_limit_mpa: tuple[float, ...]
    sn_curves: tuple[SNCurve, ...]


@dataclass(frozen=True)
class Assessment:
    """``fatigue_limit_mpa`` is that of the ``governing`` defect, the scan's worst.

    ``R_eff`` is None if that defect never opens; ``sn_curve`` if the card has no growth law.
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


def assess(
    material: Material,
    defects: Sequence[Defect],
    conditions: Conditions,
    *,
    machining_um: float | None = None,
) -> Assessment:
    """The verdict on one specimen, from its defects in the order of `rank_defects`."""
    worst = defects[0]
    limit = fatigue_limit(material, worst.sqrt_area_um, conditions_at(worst, conditions))
    stress = _stress_ranges(material, conditions, limit.range_mpa)
    try:
        cycles, doubts = shortest_life(material, defects, conditions, stress)
        curve = _curve(stress, cycles)
    except InputError as refusal:
        curve, doubts = None, [f"There is no S-N curve. {refusal}"]
    radius_um = conditions.thickness_um / 2
    depths = {d for d in MACHINING_DEPTHS_UM if d < radius_um / 2} | ({machining_um} - {None})
    return Assessment(
        fatigue_limit_mpa=limit.range_mpa,
        R_eff=None if math.isnan(limit.R_eff) else limit.R_eff,
        governing=worst,
        material=material,
        loading=conditions.loading,
        load_ratio=conditions.load_ratio,
        residual_stress_mpa=conditions.surface_residual_mpa[1],
        sn_curve=curve,
        kitagawa=_kitagawa(material, conditions, defects),
        machining=tuple(_machined(material, defects, conditions, d) for d in sorted(depths)),
        assumptions=tuple(_assumptions(conditions)),
        warnings=(*limit.warnings, *doubts),
    )


def shortest_life(
    material: Material, ranked: Sequence[Defect], conditions: Conditions, stress_range_mpa: Floats
) -> tuple[Floats, list[str]]:
    """Cycles, and doubts. Above the limit, the other position's worst defect may be quicker."""
    worst = {defect.position: defect for defect in reversed(ranked)}
    lives = [
        fatigue_life(
            material, d.sqrt_area_um, stress_range_mpa, _for_life(conditions_at(d, conditions))
        )
        for d in worst.values()
    ]
    cycles = np.min([life.cycles for life in lives], axis=0)
    decide = (life for life in lives if (np.isfinite(cycles) & (life.cycles == cycles)).any())
    return cycles, [warning for life in decide for warning in life.warnings]


def strength_at_life(
    material: Material, ranked: Sequence[Defect], conditions: Conditions, limit: float, life: float
) -> tuple[float, tuple[str, ...]]:
    """The stress range that lasts ``life`` cycles, to 0.2 % on the low side, and doubts."""
    low, high = limit, 30 * max(limit, 10)
    for _ in range(2):
        stress = np.geomspace(max(low, 1e-3), high, 48)
        lasts = shortest_life(material, ranked, conditions, stress)[0] >= life
        first_short = int(np.append(lasts, False).argmin())
        low, high = stress[max(first_short - 1, 0)], stress[min(first_short, stress.size - 1)]
    return float(low), tuple(shortest_life(material, ranked, conditions, np.array([low]))[1])


def extrapolate(
    material: Material,
    ranked: Sequence[Defect],
    conditions: Conditions,
    range_um: tuple[float, float],
    *,
    area_mm2: float | None = None,
    volume_mm3: float | None = None,
) -> tuple[Population | None, tuple[str, ...]]:
    """Limits at 10, 50 and 90 % from a surface that was rated all over, and doubts.

    A size that is not given grows in proportion to the other, or is the specimen's own.
    """
    length_mm, diameter_mm = (range_um[1] - range_um[0]) / 1000, conditions.thickness_um / 1000
    own_area = math.pi * diameter_mm * length_mm
    own_volume = own_area * diameter_mm / 4
    area = area_mm2 or own_area * (volume_mm3 or own_volume) / own_volume
    volume = volume_mm3 or own_volume * area / own_area
    notches = fit_blocks([d for d in ranked if d.kind != "pore"], range_um, own_area)
    pores = fit_blocks([d for d in ranked if d.kind == "pore"], range_um, own_volume)
    if notches is None or (pores is None and ranked[0].kind == "pore"):
        missing = "notches" if notches is None else "pores, one of which governs,"
        return None, (
            f"There are no limits for a population: the {missing} do not fill {FEWEST_BLOCKS} "
            "separate blocks. Scan a longer specimen.",
        )
    risks = competing_risks(notches, pores, conditions, area, volume)
    limits = limit_quantiles(material, risks)
    warnings = [*limits.warnings]
    if pores is None:
        warnings.append("The population's limits rest on notches alone: too few pores were found.")
    if max(area / own_area, volume / own_volume) > 100:
        warnings.append(
            "The part is over 100 times the specimen. A rarer kind of defect, which this scan "
            "does not hold, may govern it."
        )
    stress = _stress_ranges(material, conditions, float(limits.values.min()))
    growing = [(levd, _for_life(its_conditions)) for levd, its_conditions in risks]
    try:
        curves = tuple(
            _curve(stress, row) for row in life_quantiles(material, growing, stress).values
        )
    except InputError:
        curves = ()  # the specimen's own S-N curve has said what the card lacks
    chances, ranges = (tuple(a.tolist()) for a in (limits.failure_probability, limits.values))
    return Population(area, volume, notches, pores, chances, ranges, curves), tuple(warnings)


def _for_life(conditions: Conditions) -> Conditions:
    """In a thin section, a tension known only at the surface is kept at every depth.

    Faded within a sixth of a strut, it would turn to compression under the notch itself, and a
    stress that nobody measured would lengthen the life.
    """
    tension, thickness = conditions.residual_stress_mpa, conditions.thickness_um
    if conditions.position == "internal" or tension <= 0 or thickness >= _THIN_UM:
        return conditions
    level = DepthProfile((0, thickness), (tension, tension))
    return replace(conditions, residual_stress_mpa=0.0, residual_profile=level)


def _stress_ranges(material: Material, conditions: Conditions, limit: float) -> Floats:
    """From just above the limit to where the surface nears yield, or to 1.5 limits if later."""
    low = max(1.02 * limit, 1.0)
    trial = np.geomspace(1.5 * low, 5 * low, 50)
    elastic = conditions.peak_stress_mpa(trial) <= 0.8 * (material.strength.yield_mpa or math.inf)
    top = trial[elastic].max(initial=trial[0])
    # Crowded at the low end, where the curve bends.
    return low * (0.999 * top / low) ** (np.linspace(0, 1, 14) ** 1.6)


def _curve(stress: Floats, cycles: Floats) -> SNCurve:
    return SNCurve(
        tuple(stress.tolist()), tuple(n if n < math.inf else None for n in cycles.tolist())
    )


def _kitagawa(
    material: Material, conditions: Conditions, ranked: Sequence[Defect]
) -> KitagawaCurves:
    sizes = np.geomspace(5, max(1000, 1.5 * max(d.sqrt_area_um for d in ranked)), 40)
    inside = next((conditions_at(d, conditions) for d in ranked if d.position == "internal"), None)
    return KitagawaCurves(
        tuple(sizes.tolist()),
        tuple(kitagawa_curve(material, sizes, conditions).tolist()),
        tuple(kitagawa_curve(material, sizes, inside).tolist()) if inside else (),
    )


def _machined(
    material: Material, defects: Sequence[Defect], conditions: Conditions, removed_um: float
) -> Machined:
    left = rank_defects(material, list(after_machining(defects, removed_um)), conditions)
    return Machined(removed_um, *(left[0] if left else (None, None)))


def _assumptions(conditions: Conditions) -> Iterator[str]:
    yield "A notch is the surface defect that has its plane-strain K: √area = (K_θ / 0.65σ)² / π."
    yield "The limit follows El-Haddad's curve at the stress ratio that the residual stress leaves."
    if conditions.has_residual_profile:
        yield "The residual stress follows the given depth profile."
    elif conditions.residual_stress_mpa:
        fade = f"fades over {format_length(conditions.fade_depth_um)}"
        yield (
            "The residual stress acts in full on surface defects, and not on internal pores. For "
            f"lives it {fade if _for_life(conditions) is conditions else 'is kept at every depth'}."
        )
    else:
        yield "No residual stress is assumed. As-built surfaces are often in tension, and weaker."
    if conditions.loading == "torsion":
        yield "The limit in torsion is 0.855 of the axial one, as for rounded defects."
    yield (
        f"A life ends when a crack of first shape a/c = {conditions.aspect_ratio:g} is "
        f"{format_length(conditions.failure_depth_um)} deep."
    )
    errors = "−36 % to −1 %" if conditions.loading == "torsion" else "−18 % to +15 %"
    yield f"There is no safety factor. On published AlSi10Mg tests, such limits erred by {errors}."
