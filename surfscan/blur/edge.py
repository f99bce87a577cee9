"""A scan's blur, measured on its own edge.

Profiles and the point spread function are fitted together, so that the surface's slopes and
roughness do not pass for blur. The flanks of its valleys show the blur along the load.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from surfscan.arrays import Floats
from surfscan.blur.fit import Fit, Linearised, advance, first_guess, linearise, modelled, refine
from surfscan.blur.spread import Imaging, PointSpread
from surfscan.blur.strips import CloseUp, Strip, close_up
from surfscan.model.face import Section

VOXEL_BLUR = 12**-0.5
"""The standard deviation of a voxel's own averaging, in voxels. No scan is sharper."""

_ROUNDS = 7
_NUDGE = 0.01
_TRIMMED = 0.83  # the mean of the smallest 97 % of squared normal deviates
_LONGEST_STEP = np.array([0.3, 0.3, 0.5])
# The blur along the load over the expected one: a smooth surface cannot show it.
_AXIAL_PRIOR = np.array([1.0, -1.0, 0.0]) / 0.05


@dataclass(frozen=True)
class Edge:
    """What a scan's edge shows.

    Attributes:
        noise: What the fits leave unexplained, as a share of the contrast.
        metal_noise: The standard deviation of a sample in the metal, as a share of the contrast.
        correlations: Of that noise in neighbouring samples, along the load and within a slice.
    """

    spread: PointSpread
    noise: float
    metal_noise: float
    correlations: tuple[float, float]


def rough_blur_um(section: Section, traced_um: Floats, air: float, metal: float) -> float:
    """About the blur's standard deviation, from the quartiles of one line's typical edge."""
    slope = np.abs(np.gradient(traced_um))
    (flat,) = np.nonzero(slope <= np.median(slope))
    flat, step = flat[:: 1 + len(flat) // 200], section.r_um[1] - section.r_um[0]
    offsets = np.linspace(10, -10, 81)
    rows = (traced_um[flat, None] - section.r_um[0]) / step + offsets
    places = np.broadcast_arrays(flat[:, None], rows)
    edge = np.median(ndimage.map_coordinates(section.grey, places, float, 1, "nearest"), axis=0)
    quartiles = air + np.array([0.25, 0.75]) * (metal - air)
    outer, inner = np.interp(quartiles, np.maximum.accumulate(edge), offsets)
    return float(step * max((outer - inner) / 1.349, VOXEL_BLUR))


def measure_edge(strips: Sequence[Strip], blur_um: float, noise: float) -> Edge:
    """Fit the middles of these strips, starting from a rough blur and the bulk's noise."""
    steps = np.array([np.diff(a[:2])[0] for a in (strips[0].x_um, strips[0].r_um)])
    # Reconstruction blurs within a slice, so a scan is a little sharper along its axis.
    axial = 0.9 * np.sqrt(max(blur_um**2 + 0.35 * (steps[0] ** 2 - steps[1] ** 2), blur_um**2 / 4))
    scale = strips[0].scale_um
    least = np.r_[np.log(np.maximum(VOXEL_BLUR * steps, scale / 3)), -2.5]
    most = np.r_[np.log([3 * scale] * 2), 0.6]
    values = expected = np.clip(np.r_[np.log([axial, blur_um]), 0], least, most)

    fits: list[Fit] = []
    for _ in range(_ROUNDS):
        spread = _spread(values)
        views = [close_up(strip, float(strip.x_um.mean()), spread) for strip in strips]
        fits = fits or [_started(view, spread, noise) for view in views]
        normal, gradient = np.outer(_AXIAL_PRIOR, _AXIAL_PRIOR) + np.eye(3), np.zeros(3)
        gradient += _AXIAL_PRIOR * (_AXIAL_PRIOR @ (expected - values))
        for index, (view, fit) in enumerate(zip(views, fits, strict=True)):
            problem = linearise(view, _imaging(spread, view, fit), fit)
            its_normal, its_gradient = _equations(view, values, fit, problem)
            normal, gradient = normal + its_normal, gradient + its_gradient
            fits[index] = advance(fit, problem)
        step = np.linalg.solve(normal, gradient)
        size = np.abs(step / _LONGEST_STEP).max()
        values = np.clip(values + step / max(size, 1), least, most)
        if size < 0.05:
            break
    unexplained = float(np.median([fit.noise for fit in fits]))
    (in_metal, along), (_, across) = (_noise_in_metal(strips, axis) for axis in (0, 1))
    return Edge(_spread(values), unexplained, in_metal, (along, across))


def _spread(values: Floats) -> PointSpread:
    axial, radial = np.exp(values[:2]).tolist()
    return PointSpread(axial, radial, float(values[2]))


def _imaging(spread: PointSpread, view: CloseUp, fit: Fit) -> Imaging:
    return Imaging(spread, view.x_um, view.r_um, fit.nodes_um)


def _started(view: CloseUp, spread: PointSpread, noise: float) -> Fit:
    fit = first_guess(view, noise)
    return refine(view, _imaging(spread, view, fit), fit, 2)[0]


def _equations(
    view: CloseUp, values: Floats, fit: Fit, problem: Linearised
) -> tuple[Floats, Floats]:
    """One close-up's normal equations for the blur, with its own heights and levels eliminated."""
    base, *nudged = (
        modelled(view, _imaging(_spread(values + nudge), view, fit), fit)[0]
        for nudge in _NUDGE * np.eye(4, 3, -1)
    )
    by_blur = (np.column_stack(nudged) - base[:, None]) / (_NUDGE * fit.noise)
    coupled = problem.jacobian.T @ by_blur
    normal = by_blur.T @ by_blur - coupled.T @ problem.covariance @ coupled
    return normal, by_blur.T @ problem.residual


def _noise_in_metal(strips: Sequence[Strip], axis: int) -> tuple[float, float]:
    """The noise's standard deviation, and the correlation of neighbours along one axis."""
    near, far = [], []
    for strip in strips:
        under = strip.traced_um.min() - strip.r_um
        deepest = min(20 * strip.scale_um, strip.traced_um.min() / 2)  # clear of a wall's back
        metal = strip.grey[:, (under > 4 * strip.scale_um) & (under < deepest)]
        if metal.size:  # rings and cupping are the same all along the load
            metal = np.moveaxis(metal - np.median(metal, axis=0), axis, 0)
            near += [*(metal[1:] - metal[:-1]).ravel()]
            far += [*(metal[4:] - metal[:-4]).ravel()]
    if len(far) < 200:
        return 0.0, 0.0
    # A trimmed mean leaves out pores; a median would be 0 for a median filter's equal greys.
    one, four = (
        np.sort(np.square(steps))[: int(0.97 * len(steps))].mean() for steps in (near, far)
    )
    return float(np.sqrt(four / 2 / _TRIMMED)), float(1 - one / four) if four else 0.0
