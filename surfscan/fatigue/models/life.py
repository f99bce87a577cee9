"""The life of a defect: the cycles in which it grows, as a crack, to the final depth."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Bools, Floats, Ints
from surfscan.errors import AnalysisError, InputError
from surfscan.fatigue.checks import positive, size_warnings, yield_warnings
from surfscan.fatigue.conditions import LARGEST_ASPECT_RATIO, Conditions
from surfscan.fatigue.materials import Growth, Material, MaterialLike, Paris, load_material
from surfscan.fatigue.models.gradients import applied_share, residual_at_defect
from surfscan.fatigue.models.sqrt_area import GEOMETRY_FACTOR, ROUNDED_RATIO, crack_depth_um
from surfscan.fatigue.models.threshold import (
    LOWEST_RATIO,
    Curve,
    Resistance,
    card_warnings,
    crack_opening,
    curve_through,
    effective_ratio,
    paris_warnings,
    range_over_open_range,
)
from surfscan.fatigue.models.weight_functions import tabulated_moments, weights
from surfscan.messages import Message, warning
from surfscan.model.depth_profile import DepthProfile
from surfscan.murakami import SURFACE_PROXIMITY

STEP = 0.05
"""Of a crack's growth, in the logarithm of its size. A sixth of it moves a life by under 0.3 %."""
# No crack grows by a factor of e^40, in depth and length together.
_MOST_GROWTH = 40
_GROWTH_WARNINGS = {
    "already-at-final-depth": "The defect is too deep for a life {at}: it already reaches the "
    "final depth of {final_um:length}, so the life is zero. Check its size and the thickness.",
    "crack-never-opens": "The crack never opens {at}: compressive residual stress keeps it shut. "
    "Check that this stress lasts in service.",
    "crack-arrests": "The crack grows and then arrests {at}. That rests on the stress assumed "
    "below the surface; do not take it for a fatigue limit.",
    "ratio-below-closure-model": f"R_eff starts below {LOWEST_RATIO:g} {{at}}, outside the range "
    f"of the closure model; closure and threshold are held at their values for R = "
    f"{LOWEST_RATIO:g}. Confirm the life by tests.",
    "crack-too-narrow": f"The crack's a/c ends above {LARGEST_ASPECT_RATIO:g} {{at}}, outside the "
    "range of the solution for K. Confirm the life by tests.",
    "residual-stress-relaxed": "The surface yields in torsion {at}, so the residual stress is "
    "taken as relaxed to zero there. Check that on a tested specimen.",
    "breaks-at-once": "The maximum stress reaches the ultimate strength {at}: the part breaks on "
    "first loading, and the life is zero. Check the stress range and the load ratio.",
}


@dataclass(frozen=True)
class GrowthLaw:
    """da/dN = C [(1 − f) K_max]^n (1 − ΔK_th/ΔK)^p, with the small-crack threshold.

    Paris's law has p = 0, and f = ``opening`` such that (1 − f) K_max is ΔK at its own load ratio.
    """

    resistance: Resistance
    opening: Curve
    c: float
    n: float
    p: float

    @classmethod
    def of(cls, material: Material) -> Self:
        """Return a material card's `GrowthLaw`, NASGRO's or Paris's; refuse a card with neither."""
        purpose = "The crack-growth life"
        if material.growth != Growth():
            keys = ("growth.c_m_per_cycle", "growth.n", "growth.p")
            c, n, p, *_ = material.constants(purpose, *keys, "closure.constraint")
            return cls(Resistance.of(material, purpose), crack_opening(material), c, n, p)
        if material.paris == Paris():
            raise InputError(
                f"{purpose} needs paris.c_m_per_cycle, paris.m and paris.load_ratio, or NASGRO's "
                f"growth.c_m_per_cycle, growth.n, growth.p, which the card {material.name!r} "
                "lacks. Add those measured on your material."
            )
        c, m, tested = material.constants(
            purpose, "paris.c_m_per_cycle", "paris.m", "paris.load_ratio"
        )
        shape = range_over_open_range(crack_opening(material))
        same_rate = curve_through([(tested, 1.0)], shape, LOWEST_RATIO)

        def opening(ratio: ArrayLike) -> Floats:
            """Return Paris's law's crack-opening ratio f = K_open / K_max at stress ratios R.

            It makes (1 − f) K_max the ΔK that grows a crack as fast at the card's tested load
            ratio.
            """
            return 1 - (1 - np.maximum(ratio, LOWEST_RATIO)) / same_rate(ratio)

        return cls(Resistance.of(material, purpose), opening, c, m, 0.0)

    def rate(
        self,
        k_range: Floats,
        k_residual: Floats,
        load_ratio: float,
        sqrt_area_um: Floats,
        factor: float,
        *,
        imaginary: bool = False,
    ) -> Floats:
        """Return da/dN in m/cycle, for K in MPa√m; zero for a shut crack or below the threshold.

        ``imaginary`` says that the size and K already hold El-Haddad's length.
        """
        k_max = k_range / (1 - load_ratio) + k_residual
        ratio = effective_ratio(k_range, load_ratio, k_residual)
        threshold = self.resistance.threshold(ratio, sqrt_area_um, factor, imaginary=imaginary)
        grows = (k_max > 0) & (k_range > threshold)
        open_range = np.where(grows, (1 - self.opening(ratio)) * k_max, 0.0)
        excess = 1 - threshold / np.maximum(k_range, threshold)
        return self.c * open_range**self.n * excess**self.p


def grow(
    rates: Callable[[Floats, Ints], Floats], start_um: Floats, final_um: float, step: float = STEP
) -> tuple[Floats, Floats]:
    """Return two arrays: each crack's cycles to the final depth (∞ on arrest), and last size in µm.

    ``start_um`` has a row per dimension, depth first, and a column per crack. ``rates(sizes,
    columns)`` gives m/cycle in the same layout. The midpoint rule steps in size, not in cycles,
    which keeps the work equal for short and long lives.
    """
    size, cycles = start_um.copy(), np.zeros(start_um.shape[1])
    active = np.flatnonzero(size[0] < final_um)

    def direction(at_um: Floats) -> tuple[Floats, Floats]:
        """Return two arrays: each dimension's share of a crack's fastest growth, and that rate.

        Rates are relative: growth per cycle over the present depth or length.
        """
        relative = 1e6 * rates(at_um, active) / at_um
        fastest = relative.max(axis=0)
        return relative / np.where(fastest > 0, fastest, 1), fastest

    share = direction(size[:, active])[0]
    for taken in range(int(_MOST_GROWTH / step)):
        if not active.size:
            return cycles, size
        # A crack just over its threshold speeds up sharply, so the first steps are short.
        length = step * min(1.0, 1e-4 * 1.4 ** min(taken, 30))
        now = size[:, active]
        # The last step's direction is near enough to find the middle of this one.
        share, fastest = direction(now * np.exp(length / 2 * share))
        arrested = fastest == 0
        left = np.log(final_um / now[0])
        failed = length * share[0] >= left
        advance = np.where(failed, left / np.where(failed, share[0], 1), length)
        size[:, active] = now * np.exp(advance * share)
        cycles[active] += np.where(arrested, np.inf, advance / np.where(arrested, 1, fastest))
        active, share = active[~(arrested | failed)], share[:, ~(arrested | failed)]
    raise AnalysisError(
        "The crack keeps spreading along the surface without reaching the final depth. Check "
        "the stress profiles."
    )


@dataclass(frozen=True)
class Lives:
    """Lives by crack growth. Each array has the broadcast shape of the sizes and stress ranges.

    Attributes:
        cycles: To failure; infinite where the crack arrests.
        R_eff: At the deepest point of the initial crack; NaN where that stays shut.
        depth_um: Of the crack's deepest point when it fails or arrests.
        aspect_ratio: Its a/c then.
    """

    cycles: Floats
    R_eff: Floats
    depth_um: Floats
    aspect_ratio: Floats
    warnings: tuple[Message, ...]


def fatigue_life(
    material: MaterialLike,
    sqrt_area_um: ArrayLike,
    stress_range_mpa: ArrayLike,
    conditions: Conditions,
) -> Lives:
    """Return `Lives`: the cycles in which defects grow to failure at applied stress ranges in MPa.

    Sizes and ranges broadcast. A surface defect under axial load follows Beretta et al. (2022).
    Torsion and internal defects extend that model; their results say how.
    """
    size, stress = np.broadcast_arrays(
        positive(sqrt_area_um, "The defect size (`sqrt_area_um=`)"),
        positive(stress_range_mpa, "The stress range (`stress_range_mpa=`)"),
    )
    shape, size, stress = size.shape, size.ravel(), stress.ravel()
    card = load_material(material)
    law, local = GrowthLaw.of(card), stress * conditions.face_share
    keeps = local <= conditions.relaxing_range_mpa(card)
    if conditions.position == "internal":
        cycles, ratio, last = _grow_internal(law, size, local, keeps, conditions)
        first = last
    else:
        depth = crack_depth_um(size, conditions.aspect_ratio)
        first = np.array([depth, depth / conditions.aspect_ratio])
        cycles, ratio, last = _grow_surface(law, first, local, keeps, conditions)
    return checked_lives(card, conditions, shape, size, stress, cycles, ratio, first, last)


def checked_lives(
    material: Material,
    conditions: Conditions,
    shape: tuple[int, ...],
    sqrt_area_um: Floats,
    stress: Floats,
    cycles: Floats,
    ratio: Floats,
    first: Floats,
    last: Floats,
) -> Lives:
    """Return crack-growth results as `Lives`, with a warning for each caveat that applies.

    The cracks grew from the sizes (a, c) ``first`` to ``last``. A life is set to zero where the
    maximum stress reaches the ultimate strength.
    """
    relaxed = stress * conditions.face_share > conditions.relaxing_range_mpa(material)
    breaks = stress / (1 - conditions.load_ratio) >= (material.strength.ultimate_mpa or math.inf)
    arrested, moved = np.isinf(cycles), (last != first).any(axis=0)
    shut = arrested & ~moved & np.isinf(ratio)
    applies = {
        "already-at-final-depth": cycles == 0,
        "crack-never-opens": shut,
        "crack-arrests": arrested & moved,
        "ratio-below-closure-model": ~shut & (ratio < LOWEST_RATIO),
        "crack-too-narrow": last[0] > LARGEST_ASPECT_RATIO * last[1],
        "residual-stress-relaxed": relaxed,
        "breaks-at-once": breaks,
    }
    warnings = (
        *size_warnings(sqrt_area_um),
        *yield_warnings(material, stress, conditions.peak_stress_mpa(stress)),
        *card_warnings(material, sqrt_area_um, ratio),
        *paris_warnings(material, ratio),
        *_model_warnings(conditions),
        *(
            warning(
                code,
                _GROWTH_WARNINGS[code],
                at=_at_ranges_text(stress[mask]),
                final_um=conditions.failure_depth_um,
            )
            for code, mask in applies.items()
            if mask.any()
        ),
    )
    cycles[breaks], ratio[np.isinf(ratio)] = 0.0, np.nan
    arrays = (cycles, ratio, last[0], last[0] / last[1])
    cycles, ratio, depth, aspect = (array.reshape(shape) for array in arrays)
    return Lives(cycles, ratio, depth, aspect, warnings)


def k_scale(conditions: Conditions) -> float:
    """Return the factor on a crack's K for the kind of loading: 1/0.855 in torsion, and else 1."""
    return 1 / ROUNDED_RATIO if conditions.kind.shear else 1.0


def _applied_shape(conditions: Conditions) -> DepthProfile:
    """Return the applied stress against depth as a `DepthProfile`, scaled to 1 at the surface."""
    if given := conditions.applied_profile:
        return DepthProfile(given.depth_um, tuple(np.divide(given.stress_mpa, given.stress_mpa[0])))
    return DepthProfile((0, conditions.thickness_um), (1, 1 - conditions.fall))


def semi_ellipse_k(
    conditions: Conditions, start_um: Floats
) -> Callable[[Floats], tuple[Floats, Floats]]:
    """Return a function from surface cracks' depth and half-length to two arrays of K in MPa√m.

    They are K per MPa of applied stress at the face, and K of the residual stress. Each has a row
    for the deepest point and one for the surface point.
    """
    final = conditions.failure_depth_um
    span = (float(start_um[0].min(initial=final)), final)
    applied = tabulated_moments(_applied_shape(conditions), *span)
    residual = tabulated_moments(conditions.opening_residual(), *span)

    def intensities(size: Floats) -> tuple[Floats, Floats]:
        """Return two arrays of K in MPa√m: per MPa of applied stress, and of residual stress.

        Each has a column per crack, and rows for the deepest point and the surface point.
        """
        depth = np.minimum(size[0], final)
        weight = weights(depth, size[0] / size[1], conditions.thickness_um)
        return (weight * applied(depth)).sum(axis=1), (weight * residual(depth)).sum(axis=1)

    return intensities


def _grow_surface(
    law: GrowthLaw, start_um: Floats, stress: Floats, keeps: Bools, conditions: Conditions
) -> tuple[Floats, Floats, Floats]:
    """Return arrays of semi-elliptical surface cracks' lives, initial R_eff and last sizes.

    Lives are in cycles, and sizes are depth and half-length in µm. Depth and length grow
    separately. ``keeps`` marks the cracks whose residual stress stays.
    """
    intensities, load_ratio = semi_ellipse_k(conditions, start_um), conditions.load_ratio
    applied, held = stress * k_scale(conditions), keeps * k_scale(conditions)

    def rates(size: Floats, which: Ints) -> Floats:
        """Return the cracks' growth rates in m/cycle: a row for depth, and one for half-length."""
        sqrt_area = np.sqrt(np.pi / 2 * size[0] * size[1])
        unit, residual = intensities(size)
        k_range, k_residual = applied[which] * unit, held[which] * residual
        return law.rate(k_range, k_residual, load_ratio, sqrt_area, GEOMETRY_FACTOR["surface"])

    unit, residual = intensities(start_um)
    cycles, last = grow(rates, start_um, conditions.failure_depth_um)
    return cycles, effective_ratio(applied * unit[0], load_ratio, held * residual[0]), last


def _grow_internal(
    law: GrowthLaw, size: Floats, stress: Floats, keeps: Bools, conditions: Conditions
) -> tuple[Floats, Floats, Floats]:
    """Return arrays of circular internal cracks' lives, initial R_eff and last sizes.

    Lives are in cycles, and sizes are depth and half-length in µm. Each crack grows until it breaks
    through, and goes on as a semicircular surface crack.
    """
    centre, factor = conditions.depth_um, GEOMETRY_FACTOR["internal"]
    if centre is None:
        raise InputError("The life of an internal defect needs its centre's depth: `depth_um=`.")

    def share(sqrt_area: Floats) -> Floats:
        """Return the applied stress at internal cracks, as a share of that at the surface."""
        if conditions.applied_profile:
            return _applied_shape(conditions).at(centre)
        return applied_share(sqrt_area, conditions) / conditions.face_share

    residual = keeps * residual_at_defect(size, conditions)

    def rates(radius: Floats, which: Ints) -> Floats:
        """Return the growth of the radius in m/cycle, for the cracks ``which``."""
        sqrt_area = math.sqrt(math.pi) * radius
        unit = k_scale(conditions) * factor * np.sqrt(np.pi * sqrt_area * 1e-6)
        k_range, k_residual = unit * share(sqrt_area) * stress[which], unit * residual[which]
        return law.rate(k_range, k_residual, conditions.load_ratio, sqrt_area, factor)

    breakthrough = min(SURFACE_PROXIMITY * centre, conditions.failure_depth_um)
    cycles, radius = grow(rates, size[None] / math.sqrt(math.pi), breakthrough)
    last, free = np.repeat(centre + radius, 2, axis=0), np.isfinite(cycles)
    more, _, last[:, free] = _grow_surface(
        law, last[:, free], stress[free], keeps[free], conditions
    )
    cycles[free] += more
    return cycles, effective_ratio(share(size) * stress, conditions.load_ratio, residual), last


def _at_ranges_text(stress: Floats) -> str:
    """Return words such as "at stress ranges of 100 to 150 MPa"."""
    low, high = stress.min(), stress.max()
    if low == high:
        return f"at a stress range of {low:.4g} MPa"
    return f"at stress ranges of {low:.4g} to {high:.4g} MPa"


def _model_warnings(conditions: Conditions) -> Iterator[Message]:
    """Yield a warning for each way in which these conditions go beyond the published model."""
    final = conditions.failure_depth_um
    if final > conditions.thickness_um / 3 * (1 + 1e-9):
        yield warning(
            "final-depth-too-deep",
            "The final depth, {final_um:length}, is over a third of the thickness: too deep for "
            "this plate solution to stand for a round bar. For a bar, lower `final_depth_um=`.",
            final_um=final,
        )
    if conditions.residual_profile:
        yield from conditions.residual_profile.coverage_warnings("residual stress", final)
    if conditions.applied_profile:
        yield from conditions.applied_profile.coverage_warnings("applied stress", final)
    if conditions.kind.shear:
        yield warning(
            "life-in-torsion",
            "The life in torsion is an estimate beyond the published model: a mode I crack on the "
            "45° plane, with K divided by {ratio} whatever the defect's shape. Against published "
            "tests it gives 0.07 to 7 times the measured life, so confirm it by your own.",
            ratio=ROUNDED_RATIO,
        )
    if conditions.position == "internal":
        yield warning(
            "life-of-internal-defect",
            "The life of an internal defect is an estimate that no test supports: a circular "
            "crack grows, at the rates measured in air and under {residual} residual stress, "
            "until it breaks through to the surface. Confirm it by tests.",
            residual="the profile's" if conditions.has_residual_profile else "no",
        )
