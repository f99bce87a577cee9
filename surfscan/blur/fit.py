"""Deconvolution: the profile that, once blurred, gives the grey values of a section.

This is a regularised deconvolution that knows the specimen to be metal or air. A narrow notch's
grey then tells its width, even below the depth at which the threshold loses it. The penalty is on
curvature, with the weight that makes the data most probable, so a smooth surface stays smooth
however noisy its scan.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.special import ndtr

from surfscan.arrays import Bools, Floats
from surfscan.blur.strips import SECTION_OFFSETS, Strip

# docs/blur.md says how little the results depend on each of these. Lengths are in standard
# deviations of the blur, and grey values are shares of the contrast.
HALF_LENGTH = 13  # of a close-up, along the load
_BELOW, _ABOVE = 6, 5  # how far a close-up reaches into the metal and into the air
_CLEARANCE = 2  # of the fitted samples from undercuts, pores and powder
_NODES_PER_BLUR = 2.5
_HALO_WIDTH = 1.7
_LEAST_NOISE = 0.008  # the model of the blur is no better than this
_LEVEL_PRIORS = np.array([0.1, 0.1, 0.004])  # the standard deviation of each of `Fit.levels`
_EXACT_WAVENUMBER, _NEARER_WEIGHT = 0.5, 0.44  # of the filter across the load

_LEVELS = len(_LEVEL_PRIORS)


@dataclass(frozen=True)
class PointSpread:
    """A scanner's point spread function: a Gaussian core and a wider halo, together of weight 1.

    Attributes:
        axial_um: The core's standard deviation along the load.
        radial_um: The same across the load, within a slice.
        halo: The halo's weight. It is positive for the long tails of a scintillator, and negative
            where edges overshoot: phase contrast, or sharpening.
    """

    axial_um: float
    radial_um: float
    halo: float = 0.0

    @property
    def terms(self) -> tuple[tuple[float, float], ...]:
        """Two pairs (weight, relative width): of the blur's Gaussian core, and of its halo."""
        return (1 - self.halo, 1.0), (self.halo, _HALO_WIDTH)

    @property
    def blur_um(self) -> float:
        """The blur in µm: the standard deviation of the Gaussian with the same edge slope.

        The edge is one within a slice.
        """
        return self.radial_um / sum(weight / width for weight, width in self.terms)

    @property
    def overshoot(self) -> float:
        """How far the grey beside an edge passes the metal's, as a share of the contrast."""
        distance = np.linspace(0, 6, 61)
        edge = sum(weight * ndtr(distance / width) for weight, width in self.terms)
        return max(float(np.max(edge)) - 1, 0.0)

    def scaled(self, factor: float) -> "PointSpread":
        """Return the `PointSpread` with its axial and radial widths multiplied by a factor."""
        return replace(self, axial_um=self.axial_um * factor, radial_um=self.radial_um * factor)

    def transfer(self, wavenumber: float) -> float:
        """Return the blur's modulation transfer within a slice, at a wave number in rad/µm."""
        phase = wavenumber * self.radial_um
        return float(sum(w * np.exp(-((phase * width) ** 2) / 2) for w, width in self.terms))


@dataclass(frozen=True, eq=False)
class CloseUp:
    """A short part of a strip, the blur across the load undone; ``used`` marks what is fitted.

    ``spread`` is the blur that a profile is imaged with, to compare it with these greys.
    """

    x_um: Floats
    r_um: Floats
    grey: Floats
    traced_um: Floats
    scale_um: float
    used: Bools
    spread: PointSpread


@dataclass(frozen=True, eq=False)
class Fit:
    """Heights at evenly spaced nodes, fitted to a close-up.

    Attributes:
        levels: The grey of air; the contrast less 1; and the metal's rise in grey towards the
            surface (beam hardening), per standard deviation of the blur.
        noise: The standard deviation of what is left unexplained, as a share of the contrast.
        bend_um: The standard deviation of the heights' second differences, as the penalty has it.
        crease: The node whose second difference is not penalised, if any.
    """

    nodes_um: Floats
    height_um: Floats
    levels: Floats
    noise: float
    bend_um: float
    crease: int | None = None

    @property
    def step_um(self) -> float:
        """The distance between neighbouring nodes, µm."""
        return float(self.nodes_um[1] - self.nodes_um[0])


@dataclass(frozen=True, eq=False)
class Linearised:
    """The least-squares problem about a fit, in its heights and then its levels.

    ``jacobian`` and ``residual`` (what is left after the best ``change``) are in units of the
    noise. ``bends`` gives the penalised second differences from the heights.
    """

    jacobian: Floats
    covariance: Floats
    change: Floats
    residual: Floats
    bends: Floats

    @property
    def height_covariance(self) -> Floats:
        """The covariance of the fitted heights, µm²."""
        return self.covariance[:-_LEVELS, :-_LEVELS]

    @property
    def bend_variances(self) -> Floats:
        """The posterior variance of each second difference of the fitted heights, in µm²."""
        return np.sum(self.bends @ self.height_covariance * self.bends, axis=1)


def close_up(strip: Strip, at_um: float, spread: PointSpread) -> CloseUp:
    """Return a `CloseUp`: a scan's greys near the surface round one x, ready for deconvolution."""
    scale, steps = strip.scale_um, strip.steps_um
    (near,) = np.nonzero(np.abs(strip.x_um - at_um) <= HALF_LENGTH * scale)
    traced = strip.traced_um[near]
    width = 2 * int(np.ceil(2 * scale / steps[0])) + 1
    floor = ndimage.minimum_filter1d(traced, width)[:, None] - _BELOW * scale
    ceiling = ndimage.maximum_filter1d(traced, width)[:, None] + _ABOVE * scale
    (rows,) = np.nonzero((strip.r_um >= floor.min()) & (strip.r_um <= ceiling.max()))
    r, block = strip.r_um[rows], np.ix_(near, rows)

    grey = strip.grey[block]
    weights = _weights_beside(spread, scale)
    sharpened = grey + np.tensordot(weights, strip.beside[:, near[:, None], rows] - grey, 1)

    used = (
        (r >= floor)
        & (r <= ceiling)
        & ~_near_other_matter(grey, r - traced[:, None], scale / steps, steps[1])
    )
    stride = np.ceil(scale / steps / 2).astype(int)  # a wide blur needs few of its samples
    thinned = np.zeros_like(used)
    thinned[:: stride[0], :: stride[1]] = True
    return CloseUp(strip.x_um[near], r, sharpened, traced, scale, used & thinned, spread)


def _weights_beside(spread: PointSpread, scale_um: float) -> Floats:
    """Return the two weights of neighbouring sections in a filter against blur across the load.

    The first averages in the nearer pair of sections, which lessens noise. The second is the
    further pair's, at which the filter exactly undoes the blur of a wave about twelve standard
    deviations long.
    """
    lost = 1 / max(spread.transfer(_EXACT_WAVENUMBER / scale_um), 0.5) - 1
    near_fall, far_fall = 1 - np.cos(_EXACT_WAVENUMBER * SECTION_OFFSETS[3:])
    return np.array([_NEARER_WEIGHT, -(lost + _NEARER_WEIGHT * near_fall) / far_fall])


def _near_other_matter(
    grey: Floats, above_um: Floats, blur_samples: Floats, step_um: float
) -> Bools:
    """Return a mask of the grey samples near undercuts, pores or loose powder."""
    metal, smoothed = grey > 0.5, ndimage.gaussian_filter(grey, blur_samples) > 0.5
    other = np.where(metal, smoothed & (above_um > step_um), ~smoothed & (above_um < -step_um))
    return ndimage.maximum_filter(other, 2 * np.ceil(_CLEARANCE * blur_samples).astype(int) + 1)


def first_guess(view: CloseUp, noise: float) -> Fit:
    """Return the starting `Fit` for deconvolution: the thresholded profile, lightly smoothed.

    Its nodes run a little past both ends of the close-up.
    """
    scale = view.scale_um
    nodes = np.arange(view.x_um[0] - 2 * scale, view.x_um[-1] + 2 * scale, scale / _NODES_PER_BLUR)
    height = ndimage.gaussian_filter1d(np.interp(nodes, view.x_um, view.traced_um), 1.0)
    bend = 2 * float(np.sqrt(np.mean(np.diff(height, 2) ** 2))) + 1e-3 * scale
    return Fit(nodes, height, np.zeros(_LEVELS), max(noise, _LEAST_NOISE), bend)


def refine(view: CloseUp, fit: Fit, rounds: int) -> tuple[Fit, Linearised]:
    """Return a profile's `Fit` to the greys after Gauss–Newton steps, and the last `Linearised`.

    It stops after ``rounds`` steps, or once they become small.
    """
    for _ in range(rounds):
        problem = linearise(view, fit)
        fit = advance(fit, problem)
        if np.abs(problem.change).max() < 0.05 * fit.step_um:
            break
    return fit, problem


def _blur_terms(view: CloseUp, fit: Fit) -> Iterator[tuple[Floats, float]]:
    """Yield a weight matrix (x, nodes) and a radial width in µm for the blur's core, then halo.

    Each node of the fitted profile stands for a column of metal, whose blurred image is a Gaussian
    along x times an error function along r.
    """
    apart = view.x_um[:, None] - fit.nodes_um
    for weight, width in view.spread.terms:
        along = np.exp(-0.5 * (apart / (width * view.spread.axial_um)) ** 2)
        yield along * (weight / along.sum(axis=1, keepdims=True)), width * view.spread.radial_um


def model_greys(view: CloseUp, fit: Fit) -> tuple[Floats, Floats, Floats]:
    """Return three arrays: a blurred profile's predicted greys, their Jacobian, and the contrast.

    Each has a row for each fitted sample. The Jacobian is by the fit's three grey levels.
    """
    under = fit.height_um[:, None] - view.r_um
    core, halo = (along @ ndtr(under / radial) for along, radial in _blur_terms(view, fit))
    share = (core + halo)[view.used]
    above = ((view.r_um - view.traced_um.mean()) / view.scale_um)[np.nonzero(view.used)[1]]
    by_levels = np.column_stack([np.ones_like(share), share, share * above])
    return share + by_levels @ fit.levels, by_levels, 1 + fit.levels[1] + fit.levels[2] * above


def linearise(view: CloseUp, fit: Fit) -> Linearised:
    """Return `Linearised`: the Jacobian, covariance and Gauss–Newton step of a profile's fit."""
    model, by_levels, contrast = model_greys(view, fit)
    under, (i, j) = fit.height_um - view.r_um[:, None], np.nonzero(view.used)
    core, halo = (
        along[i] * (np.exp(-0.5 * (under / radial) ** 2) / (radial * np.sqrt(2 * np.pi)))[j]
        for along, radial in _blur_terms(view, fit)
    )
    by_heights = contrast[:, None] * (core + halo)
    jacobian = np.hstack([by_heights, by_levels]) / fit.noise
    misfit = (view.grey[view.used] - model) / fit.noise

    # On a steep flank, the same turn of the surface makes a larger second difference.
    slope = np.gradient(fit.height_um, fit.step_um)[1:-1]
    allowed = np.sqrt(1 + ndimage.uniform_filter1d(slope**2, 5))
    if fit.crease is not None:
        allowed[fit.crease - 1] = 10 * fit.step_um / fit.bend_um
    bends = np.diff(np.eye(len(fit.nodes_um)), 2, axis=0) / allowed[:, None]
    prior = np.diag(np.r_[np.full(len(fit.nodes_um), 1e-12), _LEVEL_PRIORS**-2.0])
    prior[:-_LEVELS, :-_LEVELS] += bends.T @ bends / fit.bend_um**2

    covariance = np.linalg.inv(jacobian.T @ jacobian + prior)
    values = np.r_[fit.height_um - fit.height_um.mean(), fit.levels]
    change = covariance @ (jacobian.T @ misfit - prior @ values)
    return Linearised(jacobian, covariance, change, misfit - jacobian @ change, bends)


def advance(fit: Fit, problem: Linearised) -> Fit:
    """Return a profile's `Fit` after one Gauss–Newton step, noise and smoothness re-estimated."""
    step, residual = fit.step_um, problem.residual
    longest = _NODES_PER_BLUR * step  # the linearisation holds for about one blur
    height = fit.height_um + problem.change[:-_LEVELS].clip(-longest, longest)
    # The effective number of parameters: the second differences that the data decide.
    decided = np.sum(1 - problem.bend_variances / fit.bend_um**2)
    bend = np.sqrt(np.sum((problem.bends @ height) ** 2) / max(decided, 0.1))
    noise = fit.noise * np.sqrt(residual @ residual / max(len(residual) - decided - 2 - _LEVELS, 1))
    return replace(
        fit,
        height_um=height,
        levels=fit.levels + problem.change[-_LEVELS:],
        noise=max(float(noise), _LEAST_NOISE),
        bend_um=float(np.clip(bend, 1e-3 * step, 3 * step)),
    )
