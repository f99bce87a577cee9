"""The correction of every notch of a scan, with its bounds, from the few that were restored.

A gain is ln(k true / k as scanned). Rows are notches and columns crack lengths. The constants of
the best gain are fitted by pipelines/validation/fit_deblurring.py.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from surfscan.arrays import Bools, Floats, Ints
from surfscan.blur.roots import RestoredRoot
from surfscan.blur.sampling import GOLDEN

EVEN_SHARPNESS, ODDS_PER_SHARPNESS = 3.1, 2.7
"""The roots' mean `sharpness` at which they lie half-way between their smooth and creased fits,
and the rise of the logarithm of the odds with it.

One root tells little, but a scan's roots are much alike: creased, or etched round. Blunt roots,
such as the dips that noise makes on a smooth face, have next to no weight in the mean.
"""

POOLED = 0.2
"""The share of a restored root's gain that is the regression's, which has less noise."""

UNSEEN_GAIN, UNSEEN_BLURS_UM = 0.0056, (6.0, 24.0)
"""The gain from detail too fine for any fit, for each µm of blur within that span."""

RESOLVED_RADIUS = 8.0
"""In standard deviations of the blur: a root that is blunter is seen as it is, with no crease."""

ESTIMATE_MARGIN = 0.02
"""Of a gain, for the estimates of K themselves: twice their error."""

RIPPLE_MARGIN = 0.022
"""Of a gain, per root of the blur in µm: for the ripples in a real root that no fit shows."""

GAIN_MARGIN = 0.3
"""The share of a gain that is in doubt, for the blur's shape and what lies beside the line."""

_WIDER = 1.15
_RIDGE = 0.003


@dataclass(frozen=True, eq=False)
class Correction:
    """The best gains and their bounds, and how much deeper each root is than it was traced."""

    best: Floats
    low: Floats
    high: Floats
    deepening_um: Floats


def order_of_interest(k: Floats) -> Ints:
    """The rows in the order to restore them: by their best rank at any crack length.

    Column 0 counts most, since the table is ranked by it. Every fourth place goes to a notch from
    further down, so that the correction that is carried over is not that of the leaders alone.
    """
    ranks = np.argsort(np.argsort(-np.nan_to_num(k), axis=0, kind="stable"), axis=0) + 1.0
    ranks[np.isnan(k)] = len(k) + 1
    ranks[:, 1:] *= 2.5
    by_rank = np.argsort(ranks.min(axis=1), kind="stable")
    # Places that fill the list's upper half evenly on a logarithmic scale, however few are taken.
    golden = np.arange(1, len(k) // 4 + 1) * GOLDEN % 1
    further = (12 * max(len(k) / 24, 1) ** golden).astype(int).clip(max=len(k) - 1)
    places = np.insert(np.arange(len(k)), 3 * np.arange(1, len(further) + 1), further)
    return by_rank[places[np.sort(np.unique(places, return_index=True)[1])]]


def correct(
    k: Floats, lengths_um: Floats, restored: Mapping[int, RestoredRoot], blur_um: float
) -> Correction:
    """Gains for all rows of the curves ``k``: a restored notch's own, and a regression's else."""
    count, rows, roots = len(k), list(restored), list(restored.values())
    least = np.hypot(ESTIMATE_MARGIN, RIPPLE_MARGIN * np.sqrt(blur_um))
    if not roots:
        zero = np.zeros_like(k)
        return Correction(zero, zero - least, zero + least, np.zeros(count))
    bends = np.array([[max(r.curvature, 0) * blur_um * RESOLVED_RADIUS] for r in roots])
    unresolved = bends**2 / (1 + bends**2)
    sharpness = np.average([r.sharpness for r in roots], weights=unresolved[:, 0] ** 2 + 1e-9)
    odds = np.exp(ODDS_PER_SHARPNESS * (sharpness - EVEN_SHARPNESS))
    smooth, creased = np.array([r.smooth for r in roots]), np.array([r.creased for r in roots])
    sharper = odds / (1 + odds) * (creased - smooth) + _unseen_gain(lengths_um, blur_um)
    gain = smooth + unresolved * sharper
    deepenings = np.array([r.deepening_um for r in roots])
    deepening = np.sum(deepenings * np.c_[1 - unresolved, unresolved], axis=1)
    scatter = 2 * np.array([r.scatter for r in roots])
    margin = np.sqrt(least**2 + scatter**2 + (GAIN_MARGIN * gain) ** 2)
    below = np.hypot(margin, gain - np.minimum(smooth, creased))
    above = np.hypot(margin, (np.maximum(smooth, creased) - gain).clip(0))

    values, errors = _carried_over(_shape_of(k, lengths_um, blur_um), rows, np.c_[gain, deepening])
    values[rows] = np.c_[gain + POOLED * (values[rows, :-1] - gain), deepening]
    best = values[:, :-1]
    low, high = (
        best + sign * np.hypot(np.median(side, axis=0), 2 * errors[:-1])
        for sign, side in ((-1, below), (1, above))
    )
    low[rows], high[rows] = best[rows] - below, best[rows] + above
    # Noise and sampling can make a root look sharper than it is, but to lower K for it is unsafe.
    best = best.clip(0)
    return Correction(best, low, np.maximum(high, best + least), values[:, -1].clip(0))


def widened(correction: Correction, k: Floats, lengths_um: Floats, unseen_um: Floats) -> Correction:
    """The correction with wider bounds where it cannot be trusted: where ``unseen_um`` is not 0.

    The bounds then hold the scan as it is, and allow for a crack that long under the restored root.
    """
    best, low, high = correction.best, correction.low.copy(), correction.high.copy()
    for length in np.unique(unseen_um[unseen_um > 0]):
        rows = unseen_um == length
        with_crack, without = (_log_k_at(k[rows], lengths_um, lengths_um + a) for a in (length, 0))
        low[rows] = np.minimum(low[rows], -ESTIMATE_MARGIN)
        high[rows] = best[rows] + np.hypot(_WIDER * (high - best)[rows], with_crack - without)
    return Correction(best, low, high, correction.deepening_um)


def left_as_scanned(correction: Correction, rows: Bools) -> Correction:
    """The correction with none on these rows. Their bounds still hold it."""
    best = np.where(rows[:, None], 0, correction.best)
    low = np.where(rows[:, None], correction.low - correction.best, correction.low)
    return Correction(best, low, correction.high, np.where(rows, 0, correction.deepening_um))


def halving_share(correction: Correction, top: int, blur_um: float) -> float | None:
    """The share of the voxel size at which the first notches' range would be half as wide.

    The margin for ripples shrinks as the root of the blur, and the rest as the blur itself, if the
    noise stays the same. None if the estimates of K alone take up half of the range.
    """
    half_width = float(np.mean((correction.high - correction.low)[:top, 0])) / 2
    ripples = RIPPLE_MARGIN**2 * blur_um
    rest = max(half_width**2 - ripples - ESTIMATE_MARGIN**2, 1e-6)
    allowed = half_width**2 / 4 - ESTIMATE_MARGIN**2
    if allowed <= 0:
        return None
    return float((np.sqrt(ripples**2 + 4 * rest * allowed) - ripples) / (2 * rest))


def _unseen_gain(lengths_um: Floats, blur_um: float) -> Floats:
    """At each crack length; a crack that is longer than the blur feels little of such detail."""
    excess_um = np.clip(blur_um, *UNSEEN_BLURS_UM) - UNSEEN_BLURS_UM[0]
    return UNSEEN_GAIN * excess_um * (blur_um / (blur_um + lengths_um)) ** 2


def _shape_of(k: Floats, lengths_um: Floats, blur_um: float) -> Floats:
    """How the stress falls under each root at depths about the blur; 0 for a flat surface."""
    depths = blur_um * np.array([0.5, 1.5, 4.5, 13.5])
    depths = depths.clip(lengths_um.min(), lengths_um.max())
    return -np.diff(_log_k_at(k, lengths_um, depths) - np.log(depths) / 2, axis=1)


def _log_k_at(k: Floats, lengths_um: Floats, at_um: Floats) -> Floats:
    """ln k of every row at other lengths. Past a curve's end, k grows as on a flat surface."""
    lengths, columns = np.unique(lengths_um, return_index=True)
    factors = np.log(k[:, columns].clip(1e-9)) - np.log(lengths) / 2
    factors[:, 0] = np.nan_to_num(factors[:, 0])
    for column in range(1, len(lengths)):
        lacking = np.isnan(factors[:, column])
        factors[lacking, column] = factors[lacking, column - 1]
    weights = [np.interp(np.log(at_um), np.log(lengths), unit) for unit in np.eye(len(lengths))]
    return factors @ np.array(weights) + np.log(at_um) / 2


def _carried_over(shapes: Floats, rows: list[int], known: Floats) -> tuple[Floats, Floats]:
    """Each column of ``known`` for all rows, by ridge regression, and its leave-one-out error."""
    own = shapes[rows]
    # The ridge draws the three weights together, and not towards no correction.
    differences = np.diff(np.eye(shapes.shape[1]), axis=0)
    normal = own.T @ own + _RIDGE * (differences.T @ differences + 0.01 * np.eye(shapes.shape[1]))
    solver = np.linalg.solve(normal, own.T)
    leverage = np.sum(own * solver.T, axis=1, keepdims=True).clip(max=0.8)
    errors = (known - own @ solver @ known) / (1 - leverage)
    values = (shapes @ solver @ known).clip(known.min(axis=0).clip(max=0), known.max(axis=0))
    return values, np.sqrt(np.mean(errors**2, axis=0))
