"""The fatigue limit and life of a notch from its own shape, by El-Haddad's imaginary crack.

The material behaves as if the root held a crack of length a0 = (ΔKlc / (1.1215 Δσ0))² / π, so the
limit is Δσw = ΔKlc / k(a0), where k is that crack's K per MPa. This gives Δσ0 on a smooth face,
Δσ0/Kt on a blunt notch, and El-Haddad's limit on a sharp one.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Bools, Floats, Ints
from surfscan.errors import InputError
from surfscan.fatigue.checks import positive
from surfscan.fatigue.conditions import SMALLEST_ASPECT_RATIO, Conditions
from surfscan.fatigue.materials import Material, MaterialLike, load_material
from surfscan.fatigue.models.gradients import (
    bending_ratio,
    edge_factor,
    residual_at_defect,
    size_in_bending,
    size_in_tension,
)
from surfscan.fatigue.models.life import (
    GrowthLaw,
    Lives,
    checked_lives,
    grow,
    k_scale,
    semi_ellipse_k,
)
from surfscan.fatigue.models.limit import solve_limits
from surfscan.fatigue.models.threshold import LOWEST_RATIO, Resistance, effective_ratio
from surfscan.messages import Message, warning
from surfscan.murakami import SURFACE_Y

EDGE_FACTOR = 1.1215
"""F = K / (σ √(πa)) of an edge crack in a half-plane."""
_EDGE_SLOPE = EDGE_FACTOR**2 * np.pi * 1e-6  # of its k² against a in µm
SMOOTH_UM = 0.01
"""The √area of a smooth face: too small to lower a limit, yet a size that has a logarithm."""


class KCurves:
    """k(a) of many notches, in MPa√m per MPa: ``k[n, m]`` at the rising ``lengths_um[m]``.

    Between lengths, log k is a monotone cubic in log a. Beyond them k² is linear in a, which is
    exact for a smooth face, a blunt notch and a crack, and it rises at least as an edge crack's.
    NaN marks an unknown value. A crack that is shut (0) counts as one in a smooth face.

    Attributes:
        first_um, last_um: Each notch's shortest and longest known length; NaN if it has none.
    """

    def __init__(self, lengths_um: ArrayLike, k: ArrayLike) -> None:
        """Fill in each notch's unknown k, and prepare its interpolation and extrapolation."""
        from scipy.interpolate import PchipInterpolator

        a, given = positive(lengths_um, "Each crack length"), np.array(k, float, ndmin=2)
        if a.ndim != 1 or a.size < 2 or np.any(np.diff(a) <= 0) or given.shape[1:] != a.shape:
            raise InputError("k needs a column for each of two or more rising crack lengths.")
        known = np.isfinite(given)
        count, rows = known.sum(axis=1), np.arange(len(given))
        last = a.size - 1 - known[:, ::-1].argmax(axis=1)
        self.first_um = np.where(count, a[known.argmax(axis=1)], np.nan)
        self.last_um = np.where(count, a[last], np.nan)

        square = np.where(known & (given > 0), given**2, _EDGE_SLOPE * a)
        for row in np.flatnonzero((count > 0) & (count <= last)):  # gaps before the last
            square[row] = np.interp(a, a[known[row]], square[row, known[row]])
        slopes = np.diff(square) / np.diff(a)
        # One value alone does not tell a blunt notch from a crack, so each way takes the worse.
        rising = np.where(count > 1, slopes[rows, last - 1], square[rows, last] / a[last])
        self._upwards = np.maximum(rising, _EDGE_SLOPE)
        self._downwards = np.clip(slopes[:, 0], 0, square[:, 0] / a[0]) * (count > 1)
        beyond = square[rows, last, None] + self._upwards[:, None] * (a - a[last, None])
        square = np.where(a > a[last, None], beyond, square)
        self._lengths_um = a
        self._cubics = PchipInterpolator(np.log(a), np.log(square), axis=1).c if len(rows) else None

    def at(self, length_um: Floats, rows: Ints) -> Floats:
        """Return an array of K per unit stress, in MPa√m per MPa, for cracks at notch roots.

        Each of the notches ``rows`` is interpolated at its own crack length.
        """
        if self._cubics is None:
            return np.empty(0)
        a = self._lengths_um
        inside = np.clip(length_um, a[0], a[-1])
        piece = np.searchsorted(a[1:-1], inside)
        c, x = self._cubics[:, piece, rows], np.log(inside / a[piece])
        square = np.exp(((c[0] * x + c[1]) * x + c[2]) * x + c[3])
        slope = np.where(length_um > inside, self._upwards[rows], self._downwards[rows])
        return np.sqrt(square + slope * (length_um - inside))


@dataclass(frozen=True)
class NotchLimits:
    """The fatigue limits of notches, an element each; NaN for a notch without any k.

    Attributes:
        range_mpa: The largest nominal stress range at which no crack grows from the root.
        a0_um: The length of the imaginary crack, at ``R_eff``.
        K_a0: Its K in MPa√m per MPa of nominal stress, in bending if that is the loading. It is
            at least a smooth face's, because no part is stronger than its material.
        sqrt_area_um: The surface defect for which `fatigue_limit` gives the same limit.
        R_eff: The stress ratio with the residual stress; NaN if the crack stays shut.
        outside: Whether a0 lies outside the notch's known lengths, so that k is extrapolated.
    """

    range_mpa: Floats
    a0_um: Floats
    K_a0: Floats
    sqrt_area_um: Floats
    R_eff: Floats
    outside: Bools
    warnings: tuple[Message, ...]


def notch_limits(
    material: MaterialLike,
    lengths_um: ArrayLike,
    k: ArrayLike,
    conditions: Conditions,
    *,
    depth_um: ArrayLike | None = None,
) -> NotchLimits:
    """Return `NotchLimits`: notches' fatigue limits in MPa, from K of cracks at their roots.

    ``k[n, m]`` is K_θ per MPa of tension, for notch n and a crack of ``lengths_um[m]``. The lengths
    rise, best by factors of two. k is NaN where a crack does not fit, and 0 where it is shut.
    Bending needs ``depth_um``, each root's depth under the nominal surface.
    """
    card, curves = load_material(material), KCurves(lengths_um, k)
    resistance, rows = Resistance.of(card), np.arange(curves.last_um.size)
    conditions = replace(conditions, position="surface", depth_um=None)
    bent = conditions.kind.bends
    if bent and depth_um is None:
        raise InputError("Bending needs each root's depth under the nominal surface.")
    root = np.fmax(np.asarray(0 if depth_um is None else depth_um, float), 0)

    def size_at(ratio: Floats) -> Floats:
        """Return the √area in µm of the surface defect with each notch's limit, at given R_eff."""
        size0 = resistance.el_haddad_size_um(ratio, SURFACE_Y)
        a0 = size0 * (SURFACE_Y / EDGE_FACTOR) ** 2
        k_a0 = curves.at(np.broadcast_to(a0, rows.shape), rows)
        if bent:
            k_a0 = k_a0 * bending_ratio(root + a0, conditions)
        size = (k_a0 / SURFACE_Y) ** 2 / np.pi * 1e6 - size0
        return size_in_bending(np.maximum(size, SMOOTH_UM), conditions)

    found = solve_limits(card, size_at, conditions)
    if np.any(found.range_mpa != found.unrelaxed_mpa):
        # Relaxation is a step, and a notch beside it may have a size on its other side.
        sizes = found.sqrt_area_um
        found = solve_limits(card, lambda _: sizes, conditions)
    a0 = resistance.el_haddad_size_um(np.fmax(found.R_eff, LOWEST_RATIO), EDGE_FACTOR)
    total_um = size_in_tension(found.sqrt_area_um, conditions) + a0 * (EDGE_FACTOR / SURFACE_Y) ** 2
    k_a0 = conditions.face_share * SURFACE_Y * np.sqrt(np.pi * total_um * 1e-6)
    limit, a0, k_a0, size, ratio = (
        np.where(np.isnan(curves.last_um), np.nan, values)
        for values in (found.range_mpa, a0, k_a0, found.sqrt_area_um, found.R_eff)
    )
    outside = (a0 < curves.first_um) | (a0 > curves.last_um)
    warnings = []
    # Only a notch near the lowest limit could move the rating. The margin moves no number.
    if (matters := outside & (limit < 1.2 * np.fmin.reduce(limit, initial=np.inf))).any():
        worst = np.flatnonzero(matters)[limit[matters].argmin()]
        warnings.append(
            warning(
                "k-extrapolated",
                "The material's crack length a0, {a0_um:length}, lies outside the "
                "{first_um:length} to {last_um:length} for which one of the worst notches has a K, "
                "so its limit is extrapolated. Check the card's threshold and plain limit, and "
                "that the section is much thicker than a0.",
                a0_um=float(a0[worst]),
                first_um=float(curves.first_um[worst]),
                last_um=float(curves.last_um[worst]),
            )
        )
    return NotchLimits(limit, a0, k_a0, size, ratio, outside, tuple(warnings))


def notch_lives(
    material: Material,
    lengths_um: ArrayLike,
    k: ArrayLike,
    stress_range_mpa: ArrayLike,
    conditions: Conditions,
    *,
    depth_um: ArrayLike,
    length_um: ArrayLike = np.inf,
    buried_um: ArrayLike | None = None,
    stress_share: ArrayLike = 1.0,
) -> Lives:
    """Return `Lives`: the cycles to failure, with a row per notch and a column per stress range.

    The notches are given as to `notch_limits`. The crack is a semi-ellipse as deep as the notch
    plus a0, and as long as the notch. Its K is Newman and Raju's times the notch's shielding
    factor. The deepest point starts with the K that sets the fatigue limit and never has less, so a
    life is finite exactly above that limit.

    ``length_um`` is a notch's extent across the load, and ``buried_um`` its root's depth under the
    nominal surface if that is not ``depth_um``. ``stress_share`` is the stress at its place, as a
    share of the face's in ``conditions``.
    """
    law, curves = GrowthLaw.of(material), KCurves(lengths_um, k)
    buried = depth_um if buried_um is None else buried_um
    limits = notch_limits(material, lengths_um, k, conditions, depth_um=buried)
    ranges = positive(stress_range_mpa, "The stress range (`stress_range_mpa=`)").ravel()
    shape = (limits.a0_um.size, ranges.size)
    rows, stress = np.repeat(np.arange(shape[0]), shape[1]), np.tile(ranges, shape[0])
    root = np.fmax(np.broadcast_to(np.asarray(depth_um, float), shape[0]), 0)[rows]
    half = np.broadcast_to(np.asarray(length_um, float), shape[0])[rows] / 2
    a0, size = limits.a0_um[rows], limits.sqrt_area_um[rows]
    tip = root + a0
    first = np.array([tip, np.maximum(np.fmin(half, tip / SMALLEST_ASPECT_RATIO), tip)])
    # Deeper than this, k tells more of the thin ligament than of the notch. An eighth or a third
    # of the thickness in place of the quarter moves a real bar's life by under 1 %.
    known_um = np.maximum(np.minimum(curves.last_um[rows], conditions.thickness_um / 4 - root), a0)
    at_notch = stress * np.broadcast_to(stress_share, shape[0])[rows]
    scale, local = k_scale(conditions), at_notch * conditions.face_share
    keeps = local <= conditions.relaxing_range_mpa(material)

    def rate(unit: Floats, residual: Floats, which: Ints) -> Floats:
        """Return da/dN in m/cycle from K per MPa and from the residual stress's K."""
        k_range, k_residual = scale * local[which] * unit, scale * keeps[which] * residual
        sqrt_area = np.maximum((unit / SURFACE_Y) ** 2 / np.pi * 1e6, 1e-9)
        return law.rate(
            k_range, k_residual, conditions.load_ratio, sqrt_area, SURFACE_Y, imaginary=True
        )

    def shielding(tip_um: Floats, which: Ints) -> Floats:
        """Return each notch crack's K over the K of a lone edge crack whose tip is as deep.

        Beyond the known lengths, the depth that shielding takes off the crack stays the same.
        """
        known = np.minimum(tip_um, (root + known_um)[which])
        lone = edge_factor(known, conditions) * np.sqrt(np.pi * known * 1e-6)
        factor = curves.at(known - root[which], rows[which]) / lone
        return np.sqrt(1 + (factor**2 - 1) * known / tip_um)

    first_k = limits.K_a0[rows] / conditions.face_share
    residual = residual_at_defect(size, conditions)
    first_rate = rate(first_k, first_k * residual, np.arange(stress.size))
    intensities, above = semi_ellipse_k(conditions, first), at_notch > limits.range_mpa[rows]

    def rates(crack: Floats, which: Ints) -> Floats:
        """Return the cracks' growth rates in m/cycle: a row for depth, and one for half-length."""
        factor = shielding(crack[0], which)
        unit, k_residual = (factor * k for k in intensities(crack))
        own = rate(unit, k_residual, which)
        # Only a residual stress that was measured below the surface may slow the crack later.
        starts = (unit[0] < first_k[which]) | (not conditions.has_residual_profile)
        least = starts * first_rate[which]
        # At the surface, a semi-ellipse has about √(a/c) of the K at its deepest point.
        at_surface = least * np.minimum(crack[0] / crack[1], 1) ** (law.n / 2)
        return np.maximum(own, [least, at_surface]) * above[which]

    cycles, last = grow(rates, first, conditions.failure_depth_um)
    cycles[~above] = np.inf
    ratio = effective_ratio(local, conditions.load_ratio, keeps * residual)
    return checked_lives(material, conditions, shape, size, stress, cycles, ratio, first, last)
