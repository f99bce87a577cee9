"""Restoring one notch: how much higher its k(a) is without the blur, and how much deeper its root.

No scan shows whether a root is sharper than its blur. So two profiles are fitted, the smoothest
that the grey values allow and one with a crease at the root, and the truth lies near them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from surfscan.arrays import Floats
from surfscan.blur.fit import (
    HALF_LENGTH,
    CloseUp,
    Fit,
    Linearised,
    PointSpread,
    close_up,
    first_guess,
    refine,
)
from surfscan.blur.strips import Strip
from surfscan.fracture.curves import estimate_curves
from surfscan.fracture.valleys import find_valleys

# docs/blur.md says how little the results depend on each of these.
_SAME_ROOT = 2.0  # standard deviations of the blur, by which a root may move
_BLEND = 4.0  # and over which the fit passes into the traced profile
_LEAST_CONTEXT_UM = 300.0
_LONGEST_CRACK = 0.3  # of the context; the factor of a longer one is extrapolated
_MOST_SHARPNESS = 5.0  # where the data decide next to nothing, the ratio has no bound
_AGREEMENT = 0.5  # log factors that lie further apart are not those of one root
_FINEST_UM, _MOST_SAMPLES = 2.5, 250  # of the profile that K is estimated on, to each side


@dataclass(frozen=True, eq=False)
class RestoredRoot:
    """What deconvolution does to one notch: ln(k restored / k as scanned) at each crack length.

    Attributes:
        smooth: That log factor for the smoothest profile.
        creased: The same for the profile with a crease (a sharp corner) at its root.
        scatter: The standard deviation of a log factor, from the noise, the threshold,
            and detail finer than the blur.
        deepening_um: How much deeper than the traced root the smooth and the creased one lie.
        curvature: Of the smooth root, per µm.
        sharpness: The smooth fit's bend at the root, in standard deviations of what a smooth
            surface would give there: the evidence for a crease.
        width_um: Of the restored notch, half-way up to its lower rim.
        noise: What the fit leaves unexplained, as a share of the contrast.
    """

    smooth: Floats
    creased: Floats
    scatter: Floats
    deepening_um: tuple[float, float]
    curvature: float
    sharpness: float
    width_um: float
    noise: float


def context_um(scale_um: float, depth_um: float) -> float:
    """Return the length of profile in µm, to either side of a root, used to estimate its K."""
    return max(_LEAST_CONTEXT_UM, 1.5 * HALF_LENGTH * scale_um, min(3 * depth_um, 1500.0))


def restore_root(
    notch: tuple[Strip, float, float],
    spread: PointSpread,
    noise: float,
    lengths_um: Floats,
    threshold_spread: float,
) -> RestoredRoot | None:
    """Return a `RestoredRoot`: how much a notch's K and depth rise when the blur is undone.

    None if the root is overhung or beside a pore, or if its fits disagree. ``notch`` is its strip,
    and its root's x and height in µm. ``noise`` and ``threshold_spread``, the uncertainty of the
    threshold, are shares of the contrast.
    """
    strip, root_um = notch[0], notch[1:]
    at = float(strip.x_um[np.abs(strip.x_um - root_um[0]).argmin()])
    view = close_up(strip, at, spread)
    if not _is_open(view, root_um):
        return None
    smooth, problem = refine(view, first_guess(view, noise), 10)
    crease, sharpness = _likeliest_crease(smooth, problem, at, view.scale_um)
    creased, _ = refine(view, replace(smooth, crease=crease), 5)
    deeper = _deepened(smooth, problem, crease, view.scale_um, threshold_spread)

    profiles = [_spliced(strip, at, fit) for fit in (None, smooth, creased, deeper)]
    short = lengths_um <= max(_LONGEST_CRACK * np.ptp(strip.x_um) / 2, lengths_um.min())
    k, heights = _roots_k(profiles, at, view.scale_um, lengths_um[short])
    with np.errstate(all="ignore"):
        log_factors = np.log(k[1:] / k[0])
    if not np.ptp(log_factors[:, 0]) < _AGREEMENT:
        return None
    depth = max(float(np.median(strip.traced_um)) - heights[0], 0)
    of_smooth, of_creased, of_deeper = (
        _at_all_lengths(row, lengths_um[short], lengths_um, depth) for row in log_factors
    )
    return RestoredRoot(
        smooth=of_smooth,
        creased=of_creased,
        scatter=np.abs(of_deeper - of_smooth),
        deepening_um=(heights[0] - heights[1], heights[0] - heights[2]),
        curvature=float(np.diff(smooth.height_um[crease - 2 : crease + 3], 2).max())
        / smooth.step_um**2,
        sharpness=sharpness,
        width_um=_width_um(creased, crease),
        noise=creased.noise,
    )


def _is_open(view: CloseUp, root_um: tuple[float, float]) -> bool:
    """Return whether the root lies on the traced profile, clear of overhangs and pores."""
    x, height = root_um
    near = np.hypot(view.x_um[:, None] - x, view.r_um - height) < 2.5 * view.scale_um
    on_profile = np.interp(x, view.x_um, view.traced_um) - height < 1.5 * view.scale_um
    # The samples are thinned to one in 2 × 2 standard deviations at the least.
    cell = np.diff(view.x_um[:2]) * np.diff(view.r_um[:2]) / view.scale_um**2
    return bool(on_profile and view.used[near].sum() >= 0.6 * min(near.sum(), 4 / cell[0], 20))


def _likeliest_crease(
    fit: Fit, problem: Linearised, at_um: float, scale_um: float
) -> tuple[int, float]:
    """Return the index of the node likeliest to be a notch's sharp corner, and its z-score.

    The score is the fitted profile's bend there in standard deviations, clipped to 0 to 5.
    """
    nodes, variance = fit.nodes_um[1:-1], fit.bend_um**2
    known = (variance - problem.bend_variances).clip(1e-9 * variance)
    score = problem.bends @ fit.height_um / np.sqrt(known)
    near = np.abs(nodes - at_um) <= 1.5 * scale_um
    lowest = nodes[near][fit.height_um[1:-1][near].argmin()]
    best = int(np.where(np.abs(nodes - lowest) < scale_um, score, -np.inf).argmax())
    return 1 + best, float(score[best].clip(0, _MOST_SHARPNESS))


def _deepened(
    fit: Fit, problem: Linearised, root: int, scale_um: float, threshold_spread: float
) -> Fit:
    """Return the likeliest `Fit` of a profile whose notch root lies one standard error deeper."""
    covariance = problem.height_covariance
    by_heights = problem.jacobian[:, : len(covariance)]
    shifted = covariance @ by_heights.sum(axis=0) * threshold_spread / fit.noise
    covariance = covariance + np.outer(shifted, shifted)
    away = (fit.nodes_um - fit.nodes_um[root]) / scale_um
    about, at_root = (np.exp(-0.5 * (away / width) ** 2) for width in (3, 0.4))
    depth = about / about.sum() - at_root / at_root.sum()
    change = covariance @ depth / np.sqrt(depth @ covariance @ depth)
    return replace(fit, height_um=fit.height_um + change)


def _spliced(strip: Strip, at_um: float, fit: Fit | None) -> tuple[Floats, Floats]:
    """Return arrays of x and height in µm of a traced profile with a deblurred part blended in.

    They are on a fine grid. Without a ``fit``, the traced profile is only resampled.
    """
    step = max(_FINEST_UM, float(np.ptp(strip.x_um)) / 2 / _MOST_SAMPLES)
    corner = at_um if fit is None or fit.crease is None else fit.nodes_um[fit.crease]
    first, last = (strip.x_um[[0, -1]] - at_um) / step
    x = corner + step * np.arange(np.ceil(first), last)
    height = np.interp(x, strip.x_um, strip.traced_um)
    if fit is None:
        return x, height
    weight = np.clip((HALF_LENGTH - 1 - np.abs(x - at_um) / strip.scale_um) / _BLEND, 0, 1)
    inside = weight > 0
    change = _interpolated(fit, x[inside]) - height[inside]
    # A threshold off the half level shifts the whole profile, which deepens nothing.
    height[inside] += weight[inside] * (change - np.median(change))
    return x, height


def _interpolated(fit: Fit, x_um: Floats) -> Floats:
    """Return a fitted profile's heights in µm at any x, by a cubic spline split at any corner."""
    nodes, heights, crease = fit.nodes_um, fit.height_um, fit.crease
    if crease is None:
        return CubicSpline(nodes, heights)(x_um)
    left, right = (CubicSpline(nodes[s], heights[s]) for s in (np.s_[: crease + 1], np.s_[crease:]))
    return np.where(x_um < nodes[crease], left(x_um), right(x_um))


def _roots_k(
    profiles: list[tuple[Floats, Floats]], at_um: float, scale_um: float, lengths_um: Floats
) -> tuple[Floats, list[float]]:
    """Return a notch's K as (profiles, crack lengths), and its root's height in each profile.

    K is the highest, and the height the lowest, of the valleys near ``at_um``. The profiles are
    joined into one line, every other one reversed, which is quicker than one by one.
    """
    line, samples, heights, count = [], [], [], len(profiles[0][0])
    for index, (x, height) in enumerate(profiles):
        valleys = find_valleys(height)
        roots = valleys[np.abs(x[valleys] - at_um) <= _SAME_ROOT * scale_um]
        if not len(roots):  # a shelf on a flank, or a dip that was only noise
            roots = np.abs(x - at_um).argmin()[None]
        heights.append(float(height[roots].min()))
        line.append(height[::-1] if index % 2 else height)
        samples.append(index * count + (count - 1 - roots if index % 2 else roots))
    joined, step = np.concatenate(line), np.diff(profiles[0][0][:2])
    x_um, thickness = step * np.arange(len(joined)), float(np.median(joined))
    k = estimate_curves(
        x_um, joined, np.concatenate(samples), thickness_um=thickness, lengths_um=lengths_um
    ).k
    return np.fmax.reduceat(k, np.cumsum([0, *map(len, samples[:-1])])), heights


def _at_all_lengths(
    log_factor: Floats, known_um: Floats, lengths_um: Floats, depth_um: float
) -> Floats:
    """Return ln(deblurred K / scanned K) at every crack length, interpolated from a few.

    Past the last known length it fades, since notch and crack then act as one longer crack.
    """
    is_known = np.isfinite(log_factor)
    known_um, ascending = np.unique(known_um[is_known], return_index=True)
    log_factor = log_factor[is_known][ascending]
    fade = np.minimum((known_um[-1] + depth_um) / (lengths_um + depth_um), 1)
    return np.interp(np.log(lengths_um), np.log(known_um), log_factor) * fade


def _width_um(fit: Fit, root: int) -> float:
    """Return the width of the fitted notch, µm, half-way up to its lower rim."""
    sides = fit.height_um[root::-1], fit.height_um[root:]
    half = (fit.height_um[root] + min(side.max() for side in sides)) / 2
    nodes = (np.interp(half, np.maximum.accumulate(side), np.arange(len(side))) for side in sides)
    return float(sum(nodes) * fit.step_um)
