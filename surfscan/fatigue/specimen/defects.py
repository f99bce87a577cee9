"""A specimen's defects together: their ranking, their shortest life, and what machining leaves.

Every stress is a nominal range in MPa.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from surfscan.arrays import Floats
from surfscan.fatigue.checks import NEAR_YIELD
from surfscan.fatigue.conditions import LEAST_SHARE, Conditions
from surfscan.fatigue.materials import Material
from surfscan.fatigue.models.gradients import applied_share
from surfscan.fatigue.models.life import Lives, fatigue_life
from surfscan.fatigue.models.limit import kitagawa_curve
from surfscan.fatigue.models.notch import notch_lives
from surfscan.messages import Message, warning
from surfscan.model.defect import Defect
from surfscan.murakami import SURFACE_PROXIMITY

# So many notches with the lowest limits are grown whatever their shape: see `_may_fail_first`.
_WORST_NOTCHES = 8


def conditions_at(defect: Defect, conditions: Conditions) -> Conditions:
    """Return a copy of the specimen's `Conditions` with a defect's section, stress and position."""
    thickness = defect.thickness_um or conditions.thickness_um
    return replace(
        conditions,
        thickness_um=thickness,
        section_stress=defect.section_stress or conditions.section_stress,
        free_back=conditions.free_back if defect.free_back is None else defect.free_back,
        position=defect.position,
        depth_um=min(defect.depth_um, thickness) if defect.position == "internal" else None,
    )


def applied_shares(defects: Sequence[Defect], conditions: Conditions) -> Floats:
    """Return the applied stress at each defect as a share of the nominal stress."""
    shares = np.ones(len(defects))
    if conditions.kind.uniform:
        return shares
    for group in _groups_in_like_stress(defects, conditions, by_depth=False):
        members = [defects[index] for index in group]
        own = conditions_at(members[0], conditions)
        size, depth, face = np.transpose(
            [
                (d.sqrt_area_um, d.depth_um, (d.section_stress or own.section_stress)[0])
                for d in members
            ]
        )
        shares[group] = (
            applied_share(size, own, depth) * np.maximum(face, LEAST_SHARE) / own.face_share
        )
    return shares


def _groups_in_like_stress(
    defects: Sequence[Defect], conditions: Conditions, *, by_depth: bool
) -> list[list[int]]:
    """Return lists of indices into ``defects``, grouping those stressed alike but for a factor."""
    groups = defaultdict(list)
    for index, d in enumerate(defects):
        near, far = d.section_stress or conditions.section_stress
        fall = round((near - far) / max(near, LEAST_SHARE), 3)
        depth = by_depth and d.position == "internal" and round(d.depth_um / 5)
        groups[d.position, d.thickness_um, d.free_back, fall, depth].append(index)
    return list(groups.values())


def rank_defects(
    material: Material, defects: Sequence[Defect], conditions: Conditions
) -> list[tuple[Defect, float]]:
    """Return a list of (defect, fatigue limit as a stress range in MPa), lowest limit first."""
    sizes = np.array([defect.sqrt_area_um for defect in defects], float)
    local = np.empty(len(defects))
    # A pore's residual stress goes by its depth. Taken to 5 µm, thousands can be solved at once.
    for group in _groups_in_like_stress(
        defects, conditions, by_depth=conditions.has_residual_profile
    ):
        own = conditions_at(defects[group[sizes[group].argmax()]], conditions)
        local[group] = kitagawa_curve(material, sizes[group], own) * applied_share(
            sizes[group], own
        )
    limits = local / applied_shares(defects, conditions)
    return [(defects[index], float(limits[index])) for index in np.lexsort((-sizes, limits))]


def after_machining(defects: Sequence[Defect], removed_um: float) -> Iterator[Defect]:
    """Yield each `Defect` that is left once a depth is machined off, with its new size and depth.

    ``removed_um`` counts from the nominal surface. The rest of a notch is no worse than a lone
    crack of its depth, √area = √10 × depth, and with the same root and less depth it is no worse
    than it was. A pore that is cut open keeps its whole size. Both err on the safe side.
    """
    for defect in defects:
        depth = defect.buried_um - removed_um
        if not depth + defect.radius_um > 0:
            continue
        size, position = defect.sqrt_area_um, defect.position
        if defect.enclosed:
            position = "surface" if defect.radius_um > SURFACE_PROXIMITY * depth else "internal"
        else:
            size = min(size, math.sqrt(10) * depth)
        yield replace(
            defect,
            depth_um=max(depth, 0.0),
            buried_um=depth,
            sqrt_area_um=size,
            position=position,
            crack_lengths_um=(),
            k_curve=(),
        )


@dataclass(frozen=True)
class SNCurve:
    """Cycles to failure at rising stress ranges; None where the crack arrests."""

    stress_range_mpa: tuple[float, ...]
    cycles: tuple[float | None, ...]

    @classmethod
    def of(cls, stress_range_mpa: Floats, cycles: Floats) -> Self:
        """Return an `SNCurve` from arrays of stress ranges and lives, with None for infinity."""
        lives = tuple(n if n < math.inf else None for n in cycles.tolist())
        return cls(tuple(stress_range_mpa.tolist()), lives)


def shortest_life(
    material: Material, ranked: Sequence[Defect], conditions: Conditions, stress_range_mpa: Floats
) -> tuple[Floats, list[Message]]:
    """Return an array of the shortest life of any defect at each stress range, and warnings.

    Lives are in cycles, and infinite where every crack arrests.
    """
    lives = list(_candidate_lives(material, ranked, conditions, stress_range_mpa))
    each = [np.atleast_2d(life.cycles).min(axis=0) for life in lives]
    cycles = np.min(each, axis=0)
    warnings = (
        message
        for life, own in zip(lives, each, strict=True)
        if (np.isfinite(cycles) & (own == cycles)).any()
        for message in life.warnings
    )
    return cycles, list(dict.fromkeys(warnings))


def _candidate_lives(
    material: Material, ranked: Sequence[Defect], conditions: Conditions, stress: Floats
) -> Iterator[Lives]:
    """Yield `Lives`, cycles at each stress range, for each defect or group that may fail first.

    Those need not be the defects with the lowest limits.
    """
    worst = {(d.position, d.face): d for d in reversed(ranked) if not d.k_curve}
    for d in worst.values():
        yield fatigue_life(material, d.sqrt_area_um, stress, conditions_at(d, conditions))
    notches = _may_fail_first([d for d in ranked if d.k_curve])
    shares = applied_shares(notches, conditions)
    for indices in _groups_in_like_stress(notches, conditions, by_depth=False):
        group = [notches[index] for index in indices]
        own = conditions_at(group[shares[indices].argmax()], conditions)
        yield notch_lives(
            material,
            group[0].crack_lengths_um,
            np.array([d.k_curve for d in group], float),
            stress,
            own,
            depth_um=[d.depth_um for d in group],
            length_um=[d.length_um or math.inf for d in group],
            buried_um=[d.buried_um for d in group],
            stress_share=shares[indices] / own.face_share,
        )


def _may_fail_first(ranked: Sequence[Defect]) -> list[Defect]:
    """Return a list of the notches that may fail first, out of notches ranked by rising limit.

    A notch with a higher limit than another can still fail sooner, if it is longer or deeper. So
    beside the worst few, each one is taken that is longer or deeper than all with a lower limit.
    On a real as-built bar that gives the same life as growing the worst 400.
    """
    chosen, longest_um, deepest_um = [], 0.0, 0.0
    for rank, notch in enumerate(ranked):
        length_um = notch.length_um or math.inf
        if rank < _WORST_NOTCHES or length_um > longest_um or notch.depth_um > deepest_um:
            chosen.append(notch)
            longest_um, deepest_um = max(longest_um, length_um), max(deepest_um, notch.depth_um)
    return chosen


def strength_at_life(
    material: Material, ranked: Sequence[Defect], conditions: Conditions, limit: float, life: float
) -> tuple[float, list[Message]]:
    """Return the stress range in MPa that a specimen survives for a given life, and warnings.

    The range may be up to 0.2 % low.
    """
    low, high = limit, 30 * max(limit, 10)
    for _ in range(2):
        stress = np.geomspace(max(low, 1e-3), high, 48)
        lasts = shortest_life(material, ranked, conditions, stress)[0] >= life
        first_short = int(np.append(lasts, False).argmin())
        low, high = stress[max(first_short - 1, 0)], stress[min(first_short, stress.size - 1)]
    warnings = shortest_life(material, ranked, conditions, np.array([low]))[1]
    if life > (tested := material.validity.cycles or math.inf):
        warnings.append(
            warning(
                "life-beyond-card",
                "The limits of {card!r} were measured at {tested:,.0f} cycles, so the strength at "
                "{life:,.0f} may be lower. Use a card from tests as long as that.",
                card=material.name,
                tested=tested,
                life=life,
            )
        )
    return float(low), warnings


def sn_stress_ranges(material: Material, conditions: Conditions, limit: float) -> Floats:
    """Return an array of 14 rising stress ranges in MPa at which to compute an S-N curve.

    They start just above the fatigue limit and end near yield, but at 1.5 to 5 times the first.
    """
    low = max(1.02 * limit, 1.0)
    trial = np.geomspace(1.5 * low, 5 * low, 50)
    elastic = conditions.peak_stress_mpa(trial) <= NEAR_YIELD * (
        material.strength.yield_mpa or math.inf
    )
    top = trial[elastic].max(initial=trial[0])
    # Crowded at the low end, where the curve bends.
    return low * (0.999 * top / low) ** (np.linspace(0, 1, 14) ** 1.6)
