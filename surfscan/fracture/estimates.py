"""K of a radial crack of any length at each root, estimated from the stress in the uncracked metal.

There is one estimator, a weight function (Bueckner 1970). The metal is mapped conformally on to a
strip, where a crack from any notch is a slit in a straight edge. The slit's weight function is
exact for antiplane shear. For tension it is corrected by the fall of the stress along the slit, and
by the slit's depth and lean. Those weights are fitted to solved cracks of 2.5 to 640 µm on
synthetic profiles, by pipelines/validation/fit_estimates.py.

The `Slits` that it needs come from a Fourier series for a profile, and from finite elements for any
other model.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from surfscan.arrays import Bools, Floats, Ints
from surfscan.fracture.conformal import (
    Potentials,
    ProfileMap,
    cosines,
    map_profile,
    solve_potentials,
    sum_cosines,
)
from surfscan.fracture.finite_elements import interpolate, stream_functions
from surfscan.fracture.intensity import ROOT_UM_TO_ROOT_M, branch_factor
from surfscan.fracture.loading import POISSON, Loading
from surfscan.fracture.mesher import RadialPaths, build_mesh
from surfscan.fracture.outline import Outline
from surfscan.fracture.plane import without_cliffs

if TYPE_CHECKING:
    from scipy.interpolate import CubicSpline

EDGE_CRACK = 1.1215
"""F of an edge crack in a half-plane, in either mode."""

SHORTEST_CRACK_UM = 2.5
"""The shortest crack that a profile's map resolves, unless it is asked for a shorter one."""

# Of the terms in `weight_terms`, after the first.
_OPENING_WEIGHTS = (
    *(-0.079, 0.019, -0.172, 0.148),
    *(-0.197, 0.234, -0.302, 0.038, -0.011),
    *(0.057, -0.16, 0.101),
    *(-0.067, -0.354, 0.323),
)
_SLIDING_WEIGHTS = (-0.55, 0.272, -0.157, -0.066, 0.026)

# Shares of a slit's depth, which cut it into six parts of equal weight under 1/√(1 − t²).
_BOUNDS = np.sin(np.linspace(0, np.pi / 2, 7))
_MIDDLES = (_BOUNDS[1:] + _BOUNDS[:-1]) / 2
# From the mean stress in those parts to its mean, fall and bow along the slit.
_MOMENTS = np.linalg.pinv(np.vander(_MIDDLES.mean() - _MIDDLES, 3, increasing=True))
_MOMENTS[0] = 1 / len(_MIDDLES)
_LEAST_STRETCH = 0.02  # half that of 2.5 µm of crack under a 3 mm slit: √(2 a / depth)


@dataclass(frozen=True, eq=False)
class EstimatedCurves:
    """K in MPa√m per MPa: a row for each root, a column for each length; NaN where none fits.

    At an ``unreliable`` root the map misses the profile, or a pore lies near the crack's tip.
    """

    K_I: Floats
    K_II: Floats
    unreliable: Bools

    @property
    def k(self) -> Floats:
        """The kinked crack's mode I factor K_θ, as (roots, crack lengths); 0 if it is closed."""
        return np.where(self.K_I < 0, 0, branch_factor(self.K_I, self.K_II))


@dataclass(frozen=True, eq=False)
class Slits:
    """Radial cracks as they lie in the strip: a row for each length, a column for each root."""

    crack_um: Floats
    """The cracks' lengths in the metal, as a column."""
    depth_um: Floats
    drift_um: Floats
    """How far each tip lies under the strip's edge, and along it from the crack's mouth."""
    stretch: Floats
    """Depth in the metal per unit of depth in the strip, at each tip."""
    forces_mpa_um: Floats
    """(bounds, lengths, roots, 2): the integrals of σ_xx and −σ_xr from the mouth to `_BOUNDS`."""
    strip_height_um: float
    unreliable: Bools


def weight_terms(slits: Slits) -> tuple[Floats, Floats]:
    """Return two arrays of regression terms, whose weighted sums estimate K_I and K_II.

    Each is (crack lengths, roots, terms), in MPa√m per MPa. On a flat half-plane only the first
    term is left, and its weight is `EDGE_CRACK`.
    """
    depth, stretch = slits.depth_um, slits.stretch
    parts_um = np.diff(_BOUNDS)[:, None, None] * depth
    stress = np.diff(slits.forces_mpa_um, axis=0) / parts_um[..., None]
    scale = np.sqrt(np.pi * depth / stretch) * ROOT_UM_TO_ROOT_M
    # The slit and its image across the plane of symmetry: exact for antiplane shear.
    share = (depth / slits.strip_height_um).clip(0, 0.95)
    scale *= np.sqrt(np.tan(np.pi * share / 2) / (np.pi * share / 2))
    moments = np.moveaxis(np.tensordot(_MOMENTS, stress, 1), -1, 0) * scale
    (normal, fall, bow), (shear, shear_fall, _) = moments
    # Both are 0 for a flat surface, and near 1 for a short crack under a deep, sharp notch.
    notch, focus = (1 - slits.crack_um / depth).clip(-1), (1 - stretch).clip(-1)
    lean = np.arctan(slits.drift_um / depth)
    opening = [normal, normal * notch, normal * focus, normal * notch**2, normal * notch * focus]
    opening += [fall, fall * notch, fall * focus, bow, bow * notch]
    opening += [shear * lean, shear_fall * lean, normal * lean**2]
    opening += [normal * share, normal * share**2, normal * share**3]
    sliding = [shear, shear, shear * notch, shear_fall, fall * lean, normal * lean]
    return np.stack(opening, axis=-1), np.stack(sliding, axis=-1)


def estimate_k(slits: Slits) -> EstimatedCurves:
    """Return `EstimatedCurves`: each lone crack's K_I and K_II, from a weight function."""
    opening, sliding = weight_terms(slits)
    K_I = opening @ np.r_[EDGE_CRACK, _OPENING_WEIGHTS]
    K_II = sliding @ np.r_[EDGE_CRACK, _SLIDING_WEIGHTS]
    return EstimatedCurves(K_I.T, K_II.T, slits.unreliable)


def estimate_on_profile(
    outline: Outline,
    vertices: Ints,
    lengths_um: Floats,
    thickness_um: float,
    shortest_um: float = SHORTEST_CRACK_UM,
) -> EstimatedCurves | None:
    """Return `EstimatedCurves` of K at a profile's vertices, from a conformal map and no mesh.

    None if the outline has an overhang or a pore, or if its potentials do not converge. The
    nominal stress is the force over ``thickness_um``.
    """
    if outline.pores_um or np.diff(outline.surface_um[:, 0]).min() <= 0:
        return None
    back = 0 if outline.back_um is None else outline.back_um[:, 1].mean()
    surface = outline.surface_um - [0, back]
    slits = slits_from_map(surface, vertices, lengths_um, thickness_um, shortest_um)
    if slits is None or not np.isfinite((found := estimate_k(slits)).k).all():
        return None
    return _with_free_back(outline, vertices, found)


def estimate_as_cracks(outline: Outline, vertices: Ints, lengths_um: Floats) -> EstimatedCurves:
    """Return `EstimatedCurves` that take each valley for an edge crack, all marked unreliable.

    It is the last resort, where a profile's map fails: a valley is hardly worse than such a crack.
    """
    heights = outline.surface_um[:, 1]
    depth = (np.median(heights) - heights[vertices, None]).clip(0) + lengths_um
    K_I = EDGE_CRACK * ROOT_UM_TO_ROOT_M * np.sqrt(np.pi * depth)
    found = EstimatedCurves(K_I, np.zeros_like(K_I), np.ones(len(vertices), dtype=bool))
    return _with_free_back(outline, vertices, found)


# Slits from a profile's conformal map -------------------------------------------------------------

# Cells half as wide move K of a 5 µm crack by 0.5 % rms. Flanks half as steep again, or lines about
# twice as dense or as fine, move K at any length by 0.2 % rms at most.
_CELLS_PER_STEP = 2
_CELL = 0.16, 1.6  # the least and greatest, in lengths of the shortest crack
_CELL_COUNT = 32, 2**18  # the least and greatest; the latter bounds the memory
_STEEPEST = 3.0  # steeper flanks are cut back, since the map converges badly on them
_DEPTH_RATIO = 1.6  # from one line of the strip on which the forces are taken to the next
_CELLS_PER_DEPTH = 4  # the waves left out have fallen to e^(−4π) of their height at that depth
# A root is unreliable if the map's mean error within the span is over the limit. That moves no K.
_MISFIT, _MISFIT_SPAN = 0.4, 4  # in lengths of the shortest crack


def slits_from_map(
    surface_um: Floats,
    vertices: Ints,
    lengths_um: Floats,
    thickness_um: float,
    shortest_um: float = SHORTEST_CRACK_UM,
) -> Slits | None:
    """Return `Slits`: radial cracks' depths and loads in a profile's conformal strip.

    None if GMRES fails. The profile (x, r) lies over a plane of symmetry. One map, fine enough for
    a crack ``shortest_um`` long, serves all lengths and all vertices.
    """
    x, r = surface_um.T
    length = x[-1] - x[0]
    cell = np.clip(length / (len(x) - 1) / _CELLS_PER_STEP, *np.multiply(_CELL, shortest_um))
    cell = np.clip(cell, length / _CELL_COUNT[1], length / _CELL_COUNT[0])
    surface = np.column_stack([x - x[0], without_cliffs(x, r, _STEEPEST)])
    mapped = map_profile(surface, cell)
    if (potentials := solve_potentials(mapped)) is None:
        return None
    mouths, crack = surface[vertices], lengths_um[:, None]
    paths = _radial_paths(potentials, mouths, shortest_um / 2, float(lengths_um.max()))
    depth, stretch = _slit_depths(paths, crack)
    along = _on_paths(paths, _BOUNDS[:, None, None] * depth)
    drift, forces = along[-1, ..., 1], along[..., 2:] * thickness_um
    missed = _map_misfit(mapped, mouths[:, 0], _MISFIT_SPAN * shortest_um) > _MISFIT * shortest_um
    return Slits(crack, depth, drift, stretch, forces, mapped.edge.height_um, missed)


def _radial_paths(
    potentials: Potentials, mouths: Floats, first_um: float, last_um: float
) -> CubicSpline:
    """Return a cubic spline of depth and force under each crack mouth, over conformal depth.

    Its four values are the depth in the metal, the drift along the strip, and the normal and shear
    force. They are taken from ``first_um`` down in the strip to ``last_um`` down in the metal.
    """
    from scipy.interpolate import CubicSpline  # slow to import, and most processes never need it

    (x, r), edge = mouths.T, potentials.edge
    start = np.interp(x, np.maximum.accumulate(edge.odd(potentials.z).real), edge.u_um)
    depths, rows = [0.0], [np.zeros((4, len(x)))]
    depth = min(first_um, edge.height_um / 8)
    while len(rows) < 4 or (rows[-1][0].min() < last_um and depths[-1] < edge.height_um):
        potentials = potentials.in_cells_of(depth / _CELLS_PER_DEPTH)
        line_x, line_r, pull, shear = potentials.beneath(depth)
        along = potentials.edge.u_um
        below, u, *forces = (np.interp(x, line_x, f) for f in (line_r, along, pull, shear))
        depths.append(depth)
        rows.append(np.array([r - below, u - start, *forces]))
        depth = min(depth * _DEPTH_RATIO, edge.height_um)
    return CubicSpline(depths, np.swapaxes(rows, 1, 2))


def _slit_depths(paths: CubicSpline, crack_um: Floats) -> tuple[Floats, Floats]:
    """Return two (lengths, roots) arrays: crack tips' depths in the conformal strip, and stretch.

    The stretch is the depth in the metal per unit of depth in the strip, at the tip.
    """
    depth = type(paths).construct_fast(paths.c[..., :1], paths.x)  # without the drift and forces
    slopes, metal = depth.derivative(), depth(depth.x)[..., 0]
    piece = ((metal[:, None] < crack_um).sum(axis=0) - 1).clip(0, len(paths.x) - 2)
    top, bottom = (np.take_along_axis(metal, piece + i, axis=0) for i in (0, 1))
    share = ((crack_um - top) / (bottom - top).clip(1e-9)).clip(0, 1)
    slit = paths.x[piece] + share * np.diff(paths.x)[piece]
    for _ in range(2):  # Newton's method
        excess = _on_paths(depth, slit)[..., 0] - crack_um
        slit -= excess / _on_paths(slopes, slit)[..., 0].clip(_LEAST_STRETCH)
        slit = slit.clip(crack_um / 20, paths.x[-1])
    return slit, _on_paths(slopes, slit)[..., 0].clip(_LEAST_STRETCH)


def _on_paths(paths: CubicSpline, depths: Floats) -> Floats:
    """Return the values of one spline per notch root, each evaluated at its own depths.

    ``depths`` is (..., roots), and the result is (..., roots, quantities).
    """
    piece = np.clip(np.searchsorted(paths.x, depths) - 1, 0, len(paths.x) - 2)
    powers, _, roots, kinds = paths.c.shape
    entry, beyond = piece * roots + np.arange(roots), (depths - paths.x[piece])[..., None]
    first, *others = paths.c.reshape(powers, -1, kinds)
    values = first.take(entry, axis=0)
    for coefficients in others:  # Horner's rule
        values *= beyond
        values += coefficients.take(entry, axis=0)
    return values


def _map_misfit(mapped: ProfileMap, x_um: Floats, span_um: float) -> Floats:
    """Return a conformal map's mean distance in µm from its profile, near each x.

    The mean is over the mapped points within ``span_um``, and is infinite if there are none.
    """
    first, last = np.searchsorted(mapped.x_um, [x_um - span_um, x_um + span_um])
    total = np.r_[0, np.cumsum(mapped.misfit_um)]
    return np.where(last > first, (total[last] - total[first]) / (last - first).clip(1), np.inf)


# Slits from finite elements -----------------------------------------------------------------------

_SAMPLED = (np.arange(1, 9) / 8) ** 2  # of a crack; under a sharp root, evenly spaced in the strip
_NEAR_PORE = 2  # crack lengths from the tip: a nearer pore can make the estimate a third too low


def slits_from_mesh(outline: Outline, vertices: Ints, length_um: float, loading: Loading) -> Slits:
    """Return `Slits`, radial cracks' conformal depths and loads, from an uncracked mesh.

    It takes any model, but only one crack length.
    """
    mesh = build_mesh(loading.body(outline), [], paths=RadialPaths(vertices, length_um))
    fields = stream_functions(mesh, loading)
    points = outline.surface_um[vertices, None] - np.outer(_SAMPLED, [0, length_um])
    values, gradients = interpolate(mesh, fields, points)
    values = np.pad(values, [(0, 0), (1, 0), (0, 0)])  # all are zero at the mouth
    # In metal that carries no load the strip's depth hardly grows, and rounding may reverse it.
    depths = np.maximum.accumulate(values[..., 0], axis=1) + 1e-9 * np.arange(values.shape[1])
    sideways, inwards = -gradients[..., 0, 0], (-gradients[..., 1, 0]).clip(1e-9)
    # The drift per unit of depth is the tangent of the path's angle in the strip.
    drift = (np.diff(depths) * (sideways / inwards).clip(-3, 3)).sum(axis=1)
    forces = [
        [np.interp(_BOUNDS * along[-1], along, force) for force in root[:, 1:].T]
        for along, root in zip(depths, values, strict=True)
    ]
    pores = shapely.MultiPolygon([shapely.Polygon(pore) for pore in outline.pores_um])
    return Slits(
        crack_um=np.array([[length_um]]),
        depth_um=depths[None, :, -1],
        drift_um=drift[None],
        stretch=1 / inwards[None, :, -1],
        forces_mpa_um=np.transpose(forces, (2, 0, 1))[:, None],
        strip_height_um=float(fields[mesh.bottom, 0].mean()),
        unreliable=shapely.dwithin(pores, shapely.points(points[:, -1]), _NEAR_PORE * length_um),
    )


# A free back in place of the plane of symmetry ----------------------------------------------------

# F of one edge crack, and of two, that cut these shares of a strip or of its half, after Tada.
_SHARES = np.linspace(1e-6, 0.85, 86)
_ANGLE = np.pi / 2 * _SHARES
_SHEAR = np.sqrt(np.tan(_ANGLE) / _ANGLE)
_ONE = _SHEAR * (0.752 + 2.02 * _SHARES + 0.37 * (1 - np.sin(_ANGLE)) ** 3) / np.cos(_ANGLE)
_TWO = _SHEAR * (1 + 0.122 * np.cos(_ANGLE) ** 4)


def _with_free_back(wall: Outline, vertices: Ints, found: EstimatedCurves) -> EstimatedCurves:
    """Return `EstimatedCurves` with K corrected for the bending of a wall whose back is free.

    ``found`` is K over a plane of symmetry at the back's mean height; it is returned unchanged if
    there is no back. The waves' share in the bending is taken from the first-order solution for a
    wavy strip, and the crack's from the handbook formulas for one and for two edge cracks.
    """
    if wall.back_um is None:
        return found
    force_line = Loading.of(wall, "whole", None, POISSON).force_line_um
    assert force_line is not None
    start, end = wall.surface_um[[0, -1], 0]
    x = np.linspace(start, end, len(wall.surface_um))
    top, back, force = (
        cosines(np.interp(x, *np.transpose(line)))
        for line in (wall.surface_um, wall.back_um, force_line)
    )
    thickness = top[0] - back[0]
    kappa = np.arange(len(x)).clip(1e-2) * np.pi / (end - start)
    waves = _wave_stress(kappa, thickness / 2, 1) * (top - back) / 2
    waves += _wave_stress(kappa, thickness / 2, -1) * (top + back) / 2 + 6 * force / thickness
    waves -= _wave_stress(kappa, thickness, 1) * top
    waves[0] = 6 * (force[0] - (top[0] + back[0]) / 2) / thickness
    bending = 1 + np.interp(wall.surface_um[vertices, :1], x, sum_cosines(waves))

    # The pair of edge cracks with the same K stands for the notch and its crack.
    share = (found.K_I / (EDGE_CRACK * ROOT_UM_TO_ROOT_M)) ** 2 / np.pi / thickness
    factor = bending.clip(0.1) * np.interp(share, _SHARES * (_TWO / _TWO[0]) ** 2, _ONE / _TWO)
    return replace(found, K_I=found.K_I * factor, K_II=found.K_II * factor)


def _wave_stress(kappa: Floats, half_um: float, sign: int) -> Floats:
    """Return a wavy strip's change in surface stress over nominal, per µm of wave amplitude.

    With ``sign`` 1 the strip's two sides move apart, and with −1 they move together.
    """
    twice = (2 * kappa * half_um).clip(1e-3, 40)
    return -2 * kappa * (np.cosh(twice) + sign) / (np.sinh(twice) + sign * twice)
