"""A scan's blur, measured on its own edge.

Profiles and the point spread function are fitted together, so that the surface's slopes and
roughness do not pass for blur. The flanks of its valleys show the blur along the load.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from surfscan.arrays import Floats
from surfscan.blur.fit import (
    HALF_LENGTH,
    CloseUp,
    Fit,
    Linearised,
    PointSpread,
    advance,
    close_up,
    first_guess,
    linearise,
    model_greys,
    refine,
)
from surfscan.blur.strips import Site, Strip
from surfscan.messages import Message, warning
from surfscan.model.face import Face, Section

VOXEL_BLUR = 12**-0.5
"""The standard deviation of a voxel's own averaging, in voxels. No scan is sharper."""

GOLDEN = 0.618034
"""Multiples of it, less their whole parts, fill the range from 0 to 1 evenly at any count."""

LESS_SURE = "The correction for blur is less sure, and the ranges are wider."

_SITES = 8
_MOST_ROUNDS = 7
_DIFFERENCE_STEP = 0.01  # for derivatives by the blur's three parameters
_LONGEST_STEP = np.array([0.3, 0.3, 0.5])  # of those parameters, in one round
_AXIAL_PRIOR = 0.05  # the deviation of ln(axial / radial blur), which a smooth surface cannot show
_TRIMMED = 0.83  # the mean of the smallest 97 % of squared normal deviates

# Shares of the contrast, beyond which the user is told.
_HEAVY_NOISE = 0.1
_OVERSHOOT = 0.025  # the ramp filter alone gives under 0.01
_NO_NOISE = 0.0005  # a computed image, which tells nothing of filters


@dataclass(frozen=True)
class Edge:
    """The blur and the noise that a scan's edge shows. Greys are shares of the contrast.

    Attributes:
        noise: The standard deviation of what the fits leave unexplained.
        metal_noise: The standard deviation of a sample in the metal.
        correlations: Of that noise in neighbouring samples, along the load and within a slice.
        grey_step: The step between the grey values that the scan can hold.
    """

    spread: PointSpread
    noise: float
    metal_noise: float
    correlations: tuple[float, float]
    grey_step: float = 0.0

    @property
    def overshoots(self) -> bool:
        """Whether the grey at the specimen's edge overshoots by over 2.5 % of the contrast."""
        return self.spread.overshoot > _OVERSHOOT


def estimate_blur_um(face: Face, air: float, metal: float) -> float:
    """Return a first estimate of a scan's blur, as a standard deviation in µm.

    It is the median over up to four of a face's profiles.
    """
    assert face.sampler
    lines, found = _upright_lines(face), []
    for line in lines[:: 1 + len(lines) // 4]:
        if section := face.sampler.section(line):
            found.append(_quartile_blur_um(section, face.height_um[line], air, metal))
    return float(np.median(found))


def edge_sites(faces: Sequence[Face], scale_um: float) -> list[Site]:
    """Return eight `Site`s at which to measure blur, spread over the faces' gauge lengths."""
    sites = []
    for index in range(_SITES):
        face = faces[index % len(faces)]
        lines = _upright_lines(face)
        x = np.interp((index + 0.5) / _SITES, (0, 1), face.gauge_um)
        y = face.y_um[lines[int((index * GOLDEN + 0.5) % 1 * len(lines))]]
        sites.append(Site(face.name, float(x), float(y), HALF_LENGTH * scale_um))
    return sites


def measure_edge(
    strips: Sequence[Strip], blur_um: float, noise: float, grey_step: float = 0.0
) -> Edge:
    """Return an `Edge`: the point spread function and noise fitted to a scan's surface greys.

    ``blur_um`` and ``noise`` are first estimates; ``noise`` and ``grey_step`` are as in `Edge`.
    """
    steps = strips[0].steps_um
    # Reconstruction blurs within a slice, so a scan is a little sharper along its axis.
    axial = 0.9 * np.sqrt(max(blur_um**2 + 0.35 * (steps[0] ** 2 - steps[1] ** 2), blur_um**2 / 4))
    scale = strips[0].scale_um
    least = np.r_[np.log(np.maximum(VOXEL_BLUR * steps, scale / 3)), -2.5]
    most = np.r_[np.log([3 * scale] * 2), 0.6]
    values = expected = np.clip(np.r_[np.log([axial, blur_um]), 0], least, most)
    prior = np.array([1.0, -1.0, 0.0]) / _AXIAL_PRIOR

    fits: list[Fit] = []
    for _ in range(_MOST_ROUNDS):
        spread = _point_spread(values)
        views = [close_up(strip, float(strip.x_um.mean()), spread) for strip in strips]
        fits = fits or [refine(view, first_guess(view, noise), 2)[0] for view in views]
        normal, gradient = np.outer(prior, prior) + np.eye(3), prior * (prior @ (expected - values))
        for index, (view, fit) in enumerate(zip(views, fits, strict=True)):
            problem = linearise(view, fit)
            its_normal, its_gradient = _normal_equations(view, values, fit, problem)
            normal, gradient = normal + its_normal, gradient + its_gradient
            fits[index] = advance(fit, problem)
        step = np.linalg.solve(normal, gradient)
        size = np.abs(step / _LONGEST_STEP).max()
        values = np.clip(values + step / max(size, 1), least, most)
        if size < 0.05:
            break
    unexplained = float(np.median([fit.noise for fit in fits]))
    (in_metal, along), (_, across) = (_noise_in_metal(strips, axis) for axis in (0, 1))
    return Edge(_point_spread(values), unexplained, in_metal, (along, across), grey_step)


def edge_warnings(edge: Edge, slice_um: float, pixel_um: float) -> list[Message]:
    """Return a list of warnings that a scan is very noisy, or seems to have been denoised."""
    warnings = []
    noise = max(edge.noise, edge.metal_noise)
    # Rounding to whole grey values adds a twelfth of their step squared to the variance.
    if noise**2 - edge.grey_step**2 / 12 > _HEAVY_NOISE**2:
        text = (
            "The noise is heavy: {percent:.0f} % of the contrast. "
            f"{LESS_SURE} Scan with a longer exposure, or more views."
        )
        warnings.append(warning("heavy-noise", text, percent=100 * noise))
    if _is_denoised(edge, slice_um, pixel_um):
        text = (
            "The scan seems to have been denoised: its noise is smoother than its edge. Such "
            f"filters erase narrow notches. {LESS_SURE} Use the slices as they were reconstructed."
        )
        warnings.append(warning("denoised", text))
    return warnings


def _is_denoised(edge: Edge, slice_um: float, pixel_um: float) -> bool:
    """Return whether a scan seems denoised: its noise is smoother than its blur explains."""
    blurs = edge.spread.axial_um / slice_um, edge.spread.radial_um / pixel_um
    # A Gaussian filter of s voxels correlates neighbours by exp(−1 / 4s²).
    too_smooth = np.greater(edge.correlations, np.exp(-0.25 / np.square(blurs))).any()
    # Rounding turns a smooth drift into terraces, whose samples differ by at most one step. As
    # `_noise_in_metal` measures it, that is a noise of under 0.8 steps.
    has_noise = edge.metal_noise > max(_NO_NOISE, edge.grey_step / np.sqrt(2 * _TRIMMED))
    # Streaks are smooth along the load too, but every filter smooths within a slice.
    return bool(too_smooth and edge.correlations[1] > 0.5 and has_noise)


def _upright_lines(face: Face) -> list[int]:
    """Return the indices of a face's profiles, less those added only to search for notches.

    Near a flat's corners the added ones slant. If there are no others, all are returned.
    """
    return np.flatnonzero(~face.swept | face.swept.all()).tolist()


def _quartile_blur_um(section: Section, traced_um: Floats, air: float, metal: float) -> float:
    """Return the blur's standard deviation in µm, from the 25–75 % rise of grey at the surface.

    The rise is that of the median edge along one profile, taken to be Gaussian.
    """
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


def _point_spread(values: Floats) -> PointSpread:
    """Return a `PointSpread` from three numbers: ln axial blur, ln radial blur, halo weight."""
    axial, radial = np.exp(values[:2]).tolist()
    return PointSpread(axial, radial, float(values[2]))


def _normal_equations(
    view: CloseUp, values: Floats, fit: Fit, problem: Linearised
) -> tuple[Floats, Floats]:
    """Return the 3 × 3 normal matrix and right side for fitting the blur's three parameters.

    They come from one close-up of the surface, with its heights and grey levels eliminated.
    """
    base, *nudged = (
        model_greys(replace(view, spread=_point_spread(values + nudge)), fit)[0]
        for nudge in _DIFFERENCE_STEP * np.eye(4, 3, -1)
    )
    by_blur = (np.column_stack(nudged) - base[:, None]) / (_DIFFERENCE_STEP * fit.noise)
    coupled = problem.jacobian.T @ by_blur
    normal = by_blur.T @ by_blur - coupled.T @ problem.covariance @ coupled
    return normal, by_blur.T @ problem.residual


def _noise_in_metal(strips: Sequence[Strip], axis: int) -> tuple[float, float]:
    """Return the grey noise's standard deviation in the metal, and its lag-one correlation.

    Both are taken along ``axis``, and are 0 if there are too few samples.
    """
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
