"""The correction of every notch's k for blur, with bounds, from the few that were restored.

It is held as a log factor, ln(k true / k as scanned), with a row for each notch and a column for
each crack length.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from surfscan.arrays import Floats
from surfscan.blur.roots import RestoredRoot

_RIDGE = 0.003


@dataclass(frozen=True)
class Calibration:
    """The empirical constants of the correction. All rest on simulated scans; see docs/blur.md.

    pipelines/validation/fit_deblurring.py fits the first four by least squares. The others were
    chosen, and pipelines/validation/deblurring.py checks that the bounds hold the true K.

    Attributes:
        even_sharpness: The roots' mean `sharpness` at which they are taken to lie half-way between
            their smooth and creased fits. One root tells little, but a scan's roots are much alike.
        odds_per_sharpness: The rise with that mean of the log odds of a crease.
        detail_per_um: The log factor from detail too fine for either fit, for each µm of blur.
        pooled_share: The share of a restored root's log factor that is taken from the regression
            over all of them, which has less noise.
        detail_blurs_um: The span of blurs over which that detail grows.
        resolved_radius: The root radius, in standard deviations of the blur, beyond which a root
            is seen as it is.
        estimate_margin: The margin for the estimates of K themselves: twice their error.
        ripple_margin: The margin for ripples in a real root that no fit shows, per √µm of blur.
        relative_margin: The margin, as a share of the log factor, for the blur's true shape and
            for what lies beside the line.
        widening: The factor on the upper margin of a notch whose correction is less sure.
    """

    even_sharpness: float = 3.1
    odds_per_sharpness: float = 2.7
    detail_per_um: float = 0.0056
    pooled_share: float = 0.2
    detail_blurs_um: tuple[float, float] = (6.0, 24.0)
    resolved_radius: float = 8.0
    estimate_margin: float = 0.02
    ripple_margin: float = 0.022
    relative_margin: float = 0.3
    widening: float = 1.15


@dataclass(frozen=True, eq=False)
class Correction:
    """The best log factors and their bounds, and how much deeper each root is than was traced."""

    best: Floats
    low: Floats
    high: Floats
    deepening_um: Floats


def correct(
    k: Floats,
    lengths_um: Floats,
    restored: Mapping[int, RestoredRoot],
    blur_um: float,
    calibration: Calibration,
) -> Correction:
    """Return a `Correction`: ln(true K / scanned K) with bounds, by notch and crack length.

    A notch in ``restored`` gets the factor of its own deconvolution, drawn a little towards a
    regression over all of those. The others get the regression's.
    """
    count, rows, roots = len(k), list(restored), list(restored.values())
    least = np.hypot(calibration.estimate_margin, calibration.ripple_margin * np.sqrt(blur_um))
    if not roots:
        zero = np.zeros_like(k)
        return Correction(zero, zero - least, zero + least, np.zeros(count))
    own, deepening = _best_of_restored(roots, lengths_um, blur_um, calibration)
    smooth, creased = np.array([r.smooth for r in roots]), np.array([r.creased for r in roots])
    scatter = 2 * np.array([r.scatter for r in roots])
    margin = np.sqrt(least**2 + scatter**2 + (calibration.relative_margin * own) ** 2)
    below = np.hypot(margin, own - np.minimum(smooth, creased))
    above = np.hypot(margin, (np.maximum(smooth, creased) - own).clip(0))

    values, errors = _regression(_stress_falls(k, lengths_um, blur_um), rows, np.c_[own, deepening])
    values[rows] = np.c_[own + calibration.pooled_share * (values[rows, :-1] - own), deepening]
    best = values[:, :-1]
    low, high = (
        best + sign * np.hypot(np.median(side, axis=0), 2 * errors[:-1])
        for sign, side in ((-1, below), (1, above))
    )
    low[rows], high[rows] = best[rows] - below, best[rows] + above
    # Noise and sampling can make a root look sharper than it is, but to lower K for it is unsafe.
    best = best.clip(0)
    return Correction(best, low, np.maximum(high, best + least), values[:, -1].clip(0))


def widened(
    correction: Correction,
    k: Floats,
    lengths_um: Floats,
    hidden_cracks_um: Floats,
    calibration: Calibration,
) -> Correction:
    """Return the blur `Correction` with wider bounds on K for notches that could hide a crack.

    Those bounds include K as scanned, and allow for a crack of ``hidden_cracks_um`` under the
    deblurred root.
    """
    best, low, high = correction.best, correction.low.copy(), correction.high.copy()
    for length in np.unique(hidden_cracks_um[hidden_cracks_um > 0]):
        rows = hidden_cracks_um == length
        with_crack, without = (_log_k_at(k[rows], lengths_um, lengths_um + a) for a in (length, 0))
        low[rows] = np.minimum(low[rows], -calibration.estimate_margin)
        margin = calibration.widening * (high - best)[rows]
        high[rows] = best[rows] + np.hypot(margin, with_crack - without)
    return Correction(best, low, high, correction.deepening_um)


def halving_share(
    correction: Correction, top: int, blur_um: float, calibration: Calibration
) -> float | None:
    """Return the factor on the voxel size that would halve the top notches' uncertainty in K.

    The margin for ripples shrinks as the square root of the blur, and the rest as the blur itself,
    if the noise stays the same. None if the estimator's own error takes up half of the range.
    """
    half_width = float(np.mean((correction.high - correction.low)[:top, 0])) / 2
    ripples = calibration.ripple_margin**2 * blur_um
    rest = max(half_width**2 - ripples - calibration.estimate_margin**2, 1e-6)
    allowed = half_width**2 / 4 - calibration.estimate_margin**2
    if allowed <= 0:
        return None
    return float((np.sqrt(ripples**2 + 4 * rest * allowed) - ripples) / (2 * rest))


def _best_of_restored(
    roots: list[RestoredRoot], lengths_um: Floats, blur_um: float, calibration: Calibration
) -> tuple[Floats, Floats]:
    """Return two arrays for deblurred roots: ln(true K / scanned K), and added depth in µm.

    The first is (roots, crack lengths). Both blend a root's smooth and sharp-cornered fits.
    """
    bends = np.array([[max(r.curvature, 0) * blur_um * calibration.resolved_radius] for r in roots])
    unresolved = bends**2 / (1 + bends**2)
    # Blunt roots, such as the dips that noise makes on a smooth face, have next to no weight.
    sharpness = np.average([r.sharpness for r in roots], weights=unresolved[:, 0] ** 2 + 1e-9)
    odds = np.exp(calibration.odds_per_sharpness * (sharpness - calibration.even_sharpness))
    excess_um = np.clip(blur_um, *calibration.detail_blurs_um) - calibration.detail_blurs_um[0]
    # A crack that is longer than the blur feels little of the finest detail.
    detail = calibration.detail_per_um * excess_um * (blur_um / (blur_um + lengths_um)) ** 2
    smooth, creased = np.array([r.smooth for r in roots]), np.array([r.creased for r in roots])
    deepenings = np.array([r.deepening_um for r in roots])
    return (
        smooth + unresolved * (odds / (1 + odds) * (creased - smooth) + detail),
        np.sum(deepenings * np.c_[1 - unresolved, unresolved], axis=1),
    )


def _stress_falls(k: Floats, lengths_um: Floats, blur_um: float) -> Floats:
    """Return (notches, 3): the drop in ln(K/√a) from each of four crack lengths a to the next.

    The lengths are 0.5, 1.5, 4.5 and 13.5 times the blur. A flat surface gives 0.
    """
    depths = blur_um * np.array([0.5, 1.5, 4.5, 13.5])
    depths = depths.clip(lengths_um.min(), lengths_um.max())
    return -np.diff(_log_k_at(k, lengths_um, depths) - np.log(depths) / 2, axis=1)


def _log_k_at(k: Floats, lengths_um: Floats, at_um: Floats) -> Floats:
    """Return ln K as (notches, lengths), interpolated to the crack lengths ``at_um``.

    Past a curve's end, K grows as the square root of the length.
    """
    lengths, columns = np.unique(lengths_um, return_index=True)
    factors = np.log(k[:, columns].clip(1e-9)) - np.log(lengths) / 2
    factors[:, 0] = np.nan_to_num(factors[:, 0])
    for column in range(1, len(lengths)):
        lacking = np.isnan(factors[:, column])
        factors[lacking, column] = factors[lacking, column - 1]
    weights = [np.interp(np.log(at_um), np.log(lengths), unit) for unit in np.eye(len(lengths))]
    return factors @ np.array(weights) + np.log(at_um) / 2


def _regression(shapes: Floats, rows: list[int], known: Floats) -> tuple[Floats, Floats]:
    """Return ridge-regression predictions (notches, targets), and each target's error.

    ``known`` holds the targets at ``rows`` of the features ``shapes``. The error is the root mean
    square of the leave-one-out residuals.
    """
    own = shapes[rows]
    # The ridge draws the three weights together, and not towards no correction.
    differences = np.diff(np.eye(shapes.shape[1]), axis=0)
    normal = own.T @ own + _RIDGE * (differences.T @ differences + 0.01 * np.eye(shapes.shape[1]))
    solver = np.linalg.solve(normal, own.T)
    leverage = np.sum(own * solver.T, axis=1, keepdims=True).clip(max=0.8)
    errors = (known - own @ solver @ known) / (1 - leverage)
    values = (shapes @ solver @ known).clip(known.min(axis=0).clip(max=0), known.max(axis=0))
    return values, np.sqrt(np.mean(errors**2, axis=0))
