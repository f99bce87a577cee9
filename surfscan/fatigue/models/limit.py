"""The fatigue limit of a defect: El-Haddad's curve at the stress ratio that the defect feels."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.fatigue.checks import positive, size_warnings, yield_warnings
from surfscan.fatigue.conditions import Conditions
from surfscan.fatigue.materials import Material, MaterialLike, load_material
from surfscan.fatigue.models.gradients import applied_share, residual_at_defect, size_in_tension
from surfscan.fatigue.models.sqrt_area import (
    GEOMETRY_FACTOR,
    ROUNDED_RATIO,
    crack_depth_um,
    elongated_ratio,
)
from surfscan.fatigue.models.threshold import (
    LOWEST_RATIO,
    Resistance,
    card_warnings,
    effective_ratio,
)
from surfscan.messages import Message, warning
from surfscan.murakami import SURFACE_PROXIMITY

Value = TypeVar("Value", float, Floats)


@dataclass(frozen=True)
class FatigueLimit(Generic[Value]):
    """The largest applied stress range in MPa at which a defect does not grow.

    ``R_eff`` is the stress ratio at that range with the residual stress (NaN if the crack is
    shut throughout), and ``residual_stress_mpa`` the value that acted on the defect. Each is a
    number for one defect, and an array for an array of sizes.
    """

    range_mpa: Value
    R_eff: Value
    residual_stress_mpa: Value
    warnings: tuple[Message, ...]

    @property
    def amplitude_mpa(self) -> Value:
        """Return the limit as an amplitude in MPa: half the range."""
        return self.range_mpa / 2


@overload
def fatigue_limit(
    material: MaterialLike, sqrt_area_um: float, conditions: Conditions
) -> FatigueLimit[float]: ...
@overload
def fatigue_limit(
    material: MaterialLike, sqrt_area_um: ArrayLike, conditions: Conditions
) -> FatigueLimit[Floats]: ...
def fatigue_limit(
    material: MaterialLike, sqrt_area_um: ArrayLike, conditions: Conditions
) -> FatigueLimit[Any]:
    """Return the `FatigueLimit` of defects of a given √area: the range in MPa they just endure.

    It follows Beretta et al. (2022), and in torsion Sausto et al. (2022).
    """
    card = load_material(material)
    given = positive(sqrt_area_um, "The defect size (`sqrt_area_um=`)")
    size = given.ravel()
    found = solve_limits(card, lambda _: size, conditions)
    warnings = _limit_warnings(card, found, conditions)
    return shaped_limit(given.shape, found.range_mpa, found.R_eff, found.residual_mpa, warnings)


def shaped_limit(
    shape: tuple[int, ...],
    limit: Floats,
    ratio: Floats,
    residual: Floats,
    warnings: Iterable[Message],
) -> FatigueLimit[Any]:
    """Return a `FatigueLimit` with its arrays in the given shape, or as numbers if that is ()."""
    values: list[Any] = [v.reshape(shape) if shape else v.item() for v in (limit, ratio, residual)]
    return FatigueLimit(values[0], values[1], values[2], tuple(warnings))


def kitagawa_curve(
    material: MaterialLike, sqrt_area_um: ArrayLike, conditions: Conditions
) -> Floats:
    """Return an array of fatigue limits, as stress ranges in MPa, for defects of given √area."""
    size = positive(sqrt_area_um, "The defect size (`sqrt_area_um=`)")
    found = solve_limits(load_material(material), lambda _: size.ravel(), conditions)
    return found.range_mpa.reshape(size.shape)


class Solution(NamedTuple):
    """Nominal limits in MPa, what the defects feel at them, and the limits without relaxation."""

    range_mpa: Floats
    R_eff: Floats
    residual_mpa: Floats
    sqrt_area_um: Floats
    unrelaxed_mpa: Floats


def solve_limits(
    material: Material, size_at: Callable[[Floats], Floats], conditions: Conditions
) -> Solution:
    """Return a `Solution`: arrays of defects' limit ranges in MPa, R_eff, residual stress and size.

    It solves Δσ = Δσw(R_eff(Δσ)) for all at once. ``size_at`` gives their √area in µm at stress
    ratios, since a notch's depends on the ratio.
    """
    resistance, relaxing = Resistance.of(material), conditions.relaxing_range_mpa(material)
    held, size = _bisect_on_ratio(resistance, size_at, conditions, stressed=True)
    limit, residual = held, residual_at_defect(size, conditions)
    if (relaxed := held > relaxing).any():
        # Below the relaxing range a defect is safe; above it, it has no residual stress.
        free, free_size = _bisect_on_ratio(resistance, size_at, conditions, stressed=False)
        limit = np.where(relaxed, np.maximum(free, relaxing), held)
        size = np.where(relaxed & (free > relaxing), free_size, size)
        residual = np.where(relaxed, 0.0, residual)
    ratio = effective_ratio(limit, conditions.load_ratio, residual)
    share = applied_share(size, conditions)
    return Solution(
        limit / share, np.where(ratio < -1e9, np.nan, ratio), residual, size, held / share
    )


def _bisect_on_ratio(
    resistance: Resistance,
    size_at: Callable[[Floats], Floats],
    conditions: Conditions,
    *,
    stressed: bool,
) -> tuple[Floats, Floats]:
    """Return two arrays: defects' fatigue limits as local stress ranges in MPa, and √area in µm.

    The unknown is R_eff. Without ``stressed``, the residual stress is left out.
    """
    factor, load_ratio = GEOMETRY_FACTOR[conditions.position], conditions.load_ratio
    elongated = conditions.shape == "elongated" and conditions.position == "surface"
    in_torsion = elongated_ratio(conditions.aspect_ratio) if elongated else ROUNDED_RATIO
    scale = in_torsion if conditions.kind.shear else 1.0

    def at(ratio: Floats) -> tuple[Floats, Floats, Floats]:
        """Return arrays of the defects' limit range, √area and residual stress at given R_eff.

        Stresses are in MPa, and sizes in µm.
        """
        size = size_at(ratio)
        limit = scale * resistance.limit(ratio, size_in_tension(size, conditions), factor)
        return limit, size, stressed * residual_at_defect(size, conditions)

    ratio: Floats = np.array([max(load_ratio, LOWEST_RATIO)])
    if stressed and any(conditions.opening_residual().stress_mpa):
        ratio, step = np.array([(1 + LOWEST_RATIO) / 2]), (1 - LOWEST_RATIO) / 2
        for _ in range(28):  # to 1e-8 in R
            limit, _, residual = at(ratio)
            needed = limit * (1 / (1 - ratio) - 1 / (1 - load_ratio))  # to reach this ratio
            step /= 2
            ratio = ratio + np.where(residual > needed, step, -step)
    limit, size, residual = at(ratio)
    # Until the load overcomes a compressive residual stress, the crack is shut.
    return np.maximum(limit, -residual * (1 - load_ratio)), size


def _limit_warnings(card: Material, found: Solution, conditions: Conditions) -> Iterator[Message]:
    """Yield a warning for each way in which computed fatigue limits leave the model's range."""
    size, limit, ratio = found.sqrt_area_um, found.range_mpa, found.R_eff
    yield from size_warnings(size)
    yield from yield_warnings(card, limit, conditions.peak_stress_mpa(limit))
    if not size.size:
        return
    yield from card_warnings(card, size, ratio)
    yield from residual_warnings(float(size.max()), conditions)
    if conditions.position == "internal":
        yield from _internal_defect_warnings(size, conditions)
    else:
        yield from _surface_defect_warnings(size, conditions)
    if (relaxed := limit != found.unrelaxed_mpa).any():
        yield warning(
            "residual-stress-relaxed",
            "The surface yields in torsion above a shear stress range of {relaxing_mpa:.4g} MPa, "
            "so the residual stress is taken as relaxed to zero there. Check that on a tested "
            "specimen: if it stayed (`relaxation=False` for a single defect), the limit would be a "
            "range of {unrelaxed_mpa:.4g} MPa.",
            relaxing_mpa=conditions.relaxing_range_mpa(card),
            unrelaxed_mpa=float(found.unrelaxed_mpa[relaxed][0]),
        )
    if np.isnan(ratio).any():
        yield warning(
            "crack-never-opens",
            "The crack never opens below this stress range: the limit is where the load overcomes "
            "the compressive residual stress, and R_eff does not exist. Check that this stress "
            "lasts in service.",
        )
    if np.any(ratio < LOWEST_RATIO):
        yield warning(
            "ratio-below-closure-model",
            "R_eff is {ratio:.3g}, outside the range of the closure model; the threshold is held "
            "at its value for R = {lowest:g}. Confirm the limit by tests.",
            ratio=float(np.nanmin(ratio)),
            lowest=LOWEST_RATIO,
        )


def residual_warnings(size: float, conditions: Conditions) -> Iterator[Message]:
    """Yield warnings where the residual stress on a defect is assumed rather than measured."""
    profile, depth = conditions.opening_residual(), conditions.depth_um
    if not any(profile.stress_mpa):
        return
    if conditions.position == "surface":
        depth = float(crack_depth_um(np.asarray(size), conditions.aspect_ratio))
    if conditions.has_residual_profile and depth:
        yield from profile.coverage_warnings("residual stress", depth)
    elif conditions.position == "internal":
        yield warning(
            "no-residual-stress-inside",
            "The residual stress at the internal defect is taken as zero: a surface value says "
            "nothing of it. Give a `residual_profile=`, and the defect's depth if it is not known.",
        )
    elif profile.stress_mpa[0] < 0:
        yield warning(
            "uniform-compression",
            "The compressive residual stress is taken as uniform over the defect. After machining "
            "it fades within about 0.1 mm, and its surface value overstates the limit: give a "
            "`residual_profile=`.",
        )


def _internal_defect_warnings(sizes: Floats, conditions: Conditions) -> Iterator[Message]:
    """Yield warnings for internal defects near the surface, in torsion, or bent with no depth."""
    depth = conditions.depth_um
    if depth and sizes.max() / math.sqrt(math.pi) > SURFACE_PROXIMITY * depth:
        yield warning(
            "internal-defect-near-surface",
            "The defect's radius is over {share} of its depth, so it acts as a surface defect, "
            'whose limit is lower. Give `position="surface"`.',
            share=SURFACE_PROXIMITY,
        )
    if conditions.kind.bends and not depth:
        yield warning(
            "internal-defect-without-depth",
            "The internal defect is given the bending stress of the surface. Give its "
            "`depth_um=`, and it will have its own.",
        )
    if conditions.kind.shear:
        yield warning(
            "internal-defect-in-torsion",
            "The torsion ratio of rounded surface defects is used for an internal one, with at "
            "least the shear stress of the surface; no test supports this. Confirm it by your own.",
        )


def _surface_defect_warnings(sizes: Floats, conditions: Conditions) -> Iterator[Message]:
    """Yield warnings for surface defects that are too deep, or beyond the model for torsion."""
    aspect = conditions.aspect_ratio
    depth = float(crack_depth_um(sizes, aspect).max())
    if conditions.has_residual_profile and depth > conditions.thickness_um / 3:
        yield warning(
            "defect-too-deep",
            "The defect is {depth_um:length} deep, over a third of the thickness: too deep for the "
            "plate solution that weighs the residual stress. Confirm the limit by tests.",
            depth_um=depth,
        )
    if not (conditions.kind.shear and conditions.shape == "elongated"):
        return
    if not 0.2 <= aspect <= 1:
        yield warning(
            "aspect-outside-torsion-model",
            "An a/c of {aspect:g} is outside 0.2 to 1, the range over which the shape factor for "
            'torsion is checked. Compare with `shape="rounded"`.',
            aspect=aspect,
        )
    if sizes.min() < 100:
        yield warning(
            "small-elongated-defect",
            "Sausto et al. trust the torsion limit of an elongated defect only above a √area of "
            'about 100 µm; below that it may be too high. Use `shape="rounded"`.',
        )
