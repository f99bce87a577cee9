"""A part's limits and lives at a failure probability, from the scatter of its largest defect.

A part may hold several populations of defects, such as notches and pores. They are independent
competing risks: it survives only if the largest defect of each does.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.fatigue.checks import positive, probabilities
from surfscan.fatigue.conditions import Conditions
from surfscan.fatigue.materials import Material, MaterialLike, load_material
from surfscan.fatigue.models.hardness import hardness_life, hardness_limit
from surfscan.fatigue.models.life import fatigue_life
from surfscan.fatigue.models.limit import fatigue_limit, kitagawa_curve
from surfscan.fatigue.statistics.extremes import Levd, reduced_variate
from surfscan.messages import Message, warning

FAILURE_PROBABILITIES = (0.1, 0.5, 0.9)
# An LEVD's lower tail passes zero, where the material counts as free of defects.
SMALLEST_UM = 1.0
_BELOW_ZERO = warning(
    "levd-below-zero",
    "An LEVD or its band reaches below zero size, and gives no positive defect size there; "
    "{size_um:g} µm is used in its place. Fit it to more maxima, or to larger pieces.",
    size_um=SMALLEST_UM,
)
# Steps of the reduced variate above a quantile; past the last, a population adds no risk.
_OFFSETS = np.concatenate([np.arange(0, 2, 0.125), np.arange(2, 8.1, 0.5)])


@dataclass(frozen=True)
class Quantiles:
    """A row of ``values`` per failure probability: limits (ranges in MPa), or cycles."""

    failure_probability: Floats
    values: Floats
    warnings: tuple[Message, ...]


def limit_quantiles(
    material: MaterialLike,
    populations: Sequence[tuple[Levd, Conditions]],
    *,
    failure_probability: ArrayLike = FAILURE_PROBABILITIES,
) -> Quantiles:
    """Return `Quantiles` of parts' fatigue limit: a stress range in MPa per failure probability."""
    chance, tables, warnings = _tabulated_sizes(populations, failure_probability)
    material, severity = load_material(material), []
    for sizes, (_, conditions) in zip(tables, populations, strict=True):
        severity.append(1 / kitagawa_curve(material, sizes, conditions))
        for size in (sizes[:, 0].min(), sizes[:, 0].max()):
            warnings += fatigue_limit(material, size, conditions).warnings
    return Quantiles(chance, 1 / _weakest_link(np.array(severity)), tuple(dict.fromkeys(warnings)))


def life_quantiles(
    material: MaterialLike,
    populations: Sequence[tuple[Levd, Conditions]],
    stress_range_mpa: ArrayLike,
    *,
    failure_probability: ArrayLike = FAILURE_PROBABILITIES,
) -> Quantiles:
    """Return `Quantiles` of life in cycles: a row per failure probability, a column per stress."""
    chance, tables, warnings = _tabulated_sizes(populations, failure_probability)
    stress = positive(stress_range_mpa, "The stress range (`stress_range_mpa=`)").reshape(-1, 1)
    material, severity = load_material(material), []
    for sizes, (_, conditions) in zip(tables[:, :, None], populations, strict=True):
        # Only the quantiles' own warnings count, not those of the far tail that is tabulated.
        lives = fatigue_life(material, sizes[..., :1], stress, conditions)
        warnings += lives.warnings
        if len(populations) > 1:
            lives = fatigue_life(material, sizes, stress, conditions)
        severity.append(1 / np.maximum(lives.cycles, 1e-30))
    with np.errstate(divide="ignore"):
        cycles = np.round(1 / _weakest_link(np.array(severity)), 6)
    return Quantiles(chance, cycles, tuple(dict.fromkeys(warnings)))


def _tabulated_sizes(
    populations: Sequence[tuple[Levd, Conditions]], failure_probability: ArrayLike
) -> tuple[Floats, Floats, list[Message]]:
    """Return the failure probabilities, a table of defect √areas in µm at them, and warnings.

    The table's axes are population, probability, and step above the quantile (``_OFFSETS``).
    """
    if not populations:
        raise InputError("Give at least one population of defects.")
    chance = probabilities(failure_probability).ravel()
    y = reduced_variate(1 - chance)[:, None] + (_OFFSETS if len(populations) > 1 else 0)
    warnings = []
    sizes = np.array([levd.location_um + levd.scale_um * y for levd, _ in populations])
    if sizes.min() < SMALLEST_UM:
        warnings.append(_BELOW_ZERO)
    return chance, np.maximum(sizes, SMALLEST_UM), warnings


def _weakest_link(severity: Floats) -> Floats:
    """Return an array of a part's 1/limit or 1/life at each failure probability, over all defects.

    These severities combine several competing populations of defects. Populations are on the first
    axis, and ``_OFFSETS`` on the last. A population exceeds its severity at offset d with e^−d
    times the target hazard, and hazards add, so the answer is the severity at which those shares
    sum to one.
    """
    if len(severity) == 1:
        return severity[0, ..., 0]
    rising = np.maximum.accumulate(severity, axis=-1)
    combined = np.empty(severity.shape[1:-1])
    for index in np.ndindex(combined.shape):
        tables = rising[(slice(None), *index)]
        levels = np.unique(tables[tables >= tables[:, 0].max()])
        share = sum(np.exp(-np.interp(levels, table, _OFFSETS, right=np.inf)) for table in tables)
        combined[index] = np.interp(0, -np.log(share), levels)
    return combined


def card_population(
    material: Material, name: str, *, area_mm2: float | None = None, volume_mm3: float | None = None
) -> Levd:
    """Return the `Levd` of killer defect sizes that a material card lists under a name.

    If a part's area or volume above 80 % of its peak stress is given, it is scaled to that.
    """
    known = {population.name.lower(): population for population in material.population}
    if name.lower() not in known:
        raise InputError(
            f"`population=`: the card {material.name!r} has no {name!r}. It has: "
            f"{', '.join(known) or 'none'}."
        )
    found = known[name.lower()]
    levd = Levd(found.location_um, found.scale_um, count=found.count)
    if area_mm2 is not None and volume_mm3 is not None:
        raise InputError("Give `area_mm2=` for notches or `volume_mm3=` for pores, not both.")
    for key, size in (("area_mm2", area_mm2), ("volume_mm3", volume_mm3)):
        if size is not None:
            if (reference := getattr(found, key)) is None:
                raise InputError(
                    f"`{key}=` needs the {key} of the population {found.name!r}, which the card "
                    "lacks. Give `size_ratio=` instead."
                )
            return levd.scaled(float(positive(size, f"`{key}=`")) / reference)
    return levd


@dataclass(frozen=True)
class PartStrength:
    """A part's sizes, limits (ranges in MPa) and lives, with a column per failure probability.

    Bands are the 95 % confidence bounds of the LEVD's fit. ``cycles`` has a row per stress range,
    and is infinite on arrest. What could not be computed is NaN, and a warning says why.
    """

    failure_probability: Floats
    sqrt_area_um: Floats
    sqrt_area_band_um: Floats
    limit_mpa: Floats
    limit_band_mpa: Floats
    stress_range_mpa: Floats
    cycles: Floats
    warnings: tuple[Message, ...]


def defect_quantiles(levd: Levd) -> PartStrength:
    """Return a `PartStrength` with only the √areas at 10, 50 and 90 % failure probability.

    They have confidence bands if the LEVD's count is known. Limits are NaN, and there are no lives.
    """
    chance, warnings = np.array(FAILURE_PROBABILITIES), []
    sizes, band = levd.quantile_um(1 - chance), np.full((2, chance.size), np.nan)
    if levd.count:
        band = np.array(levd.band_um(1 - chance))
    else:
        warnings.append(
            warning(
                "no-confidence-bands",
                "There are no confidence bands: the LEVD's count of maxima is unknown. Give "
                "`count=`.",
            )
        )
    if np.nanmin([sizes, *band]) < SMALLEST_UM:
        warnings.append(_BELOW_ZERO)
    sizes, band = np.maximum(sizes, SMALLEST_UM), np.maximum(band, SMALLEST_UM)
    nothing = (sizes * np.nan, band * np.nan, np.empty(0), np.empty((0, chance.size)))
    return PartStrength(chance, sizes, band, *nothing, tuple(warnings))


def part_strength(
    material: Material,
    levd: Levd,
    conditions: Conditions,
    *,
    stress_range_mpa: Floats | None = None,
    hardness: bool = False,
) -> PartStrength:
    """Return a `PartStrength`: defect sizes, limits and lives for each failure probability.

    The probabilities are 10, 50 and 90 %, and the parts' largest defect follows ``levd``. Without
    stress ranges, lives are found from the lowest limit to twice the highest.
    """
    part = defect_quantiles(levd)
    sizes, limit_of = part.sqrt_area_um, hardness_limit if hardness else fatigue_limit
    results = [limit_of(material, size, conditions) for size in sizes]
    limits = np.array([result.range_mpa for result in results])
    warnings = [*part.warnings, *(text for result in results for text in result.warnings)]
    band = part.limit_band_mpa
    if levd.count:  # the larger size gives the lower limit
        band = limit_of(material, part.sqrt_area_band_um[::-1], conditions).range_mpa

    stress = stress_range_mpa
    if stress is None:
        lowest = max(1.05 * limits.min(), 1)
        stress = np.unique(np.ceil(np.geomspace(lowest, max(2 * limits.max(), lowest), 8)))
    try:
        life_of = hardness_life if hardness else fatigue_life
        lives = [life_of(material, size, stress, conditions) for size in sizes]
        part = replace(part, stress_range_mpa=stress, cycles=np.c_[*(n.cycles for n in lives)])
        warnings += [text for life in lives for text in life.warnings]
    except InputError as refusal:
        if stress_range_mpa is not None:
            raise
        warnings.append(warning("no-lives", "There are no lives. {reason}", reason=str(refusal)))
    once = tuple(dict.fromkeys(warnings))
    return replace(part, limit_mpa=limits, limit_band_mpa=band, warnings=once)
