"""Averages and scatter of grey values that outliers do not move and whole numbers do not round.

A real scan may have 20 grey levels between air and metal. A median of whole numbers then jumps by
5 % of the contrast at a time, and a median absolute deviation is often zero.
"""

import numpy as np

from surfscan.arrays import Floats

ROUNDING = 1.1
"""A change of up to so many grey levels may be rounding: one, and the gain's drift on top."""
SD_PER_MAD = 1.4826
"""A normal distribution's standard deviation over its median absolute deviation."""


def interquartile_mean(values: Floats) -> Floats:
    """Return the mean of the middle half of the values along the last axis, leaving out NaN.

    It is NaN where there are no values.
    """
    ordered = np.sort(values, axis=-1)  # NaN sorts last
    size = ordered.shape[-1]
    if size and not np.isnan(ordered[..., -1]).any():
        return ordered[..., size // 4 : size - size // 4].mean(axis=-1, dtype=float)
    count = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    middle = (np.arange(size) >= count // 4) & (np.arange(size) < count - count // 4)
    with np.errstate(invalid="ignore"):
        return np.sum(ordered, axis=-1, where=middle, dtype=float) / middle.sum(axis=-1)


def grouped_median(values: Floats, step: float) -> Floats:
    """Return the interpolated median, along the last axis, of values rounded to ``step``.

    NaN is left out. Those that equal the median are taken to be spread evenly over their step.
    """
    ordered = np.sort(values, axis=-1)  # NaN sorts last
    count = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    middle = np.take_along_axis(ordered, (count - 1) // 2, axis=-1)
    below, equal = (np.count_nonzero(m, axis=-1) for m in (ordered < middle, ordered == middle))
    return middle[..., 0] + step * ((count[..., 0] / 2 - below) / equal - 0.5)


def robust_sd(values: Floats) -> float:
    """Return the finite values' RMS deviation from their median, leaving out outliers past 4 σ."""
    values = values[np.isfinite(values)]
    if not values.size:
        return 0.0
    middle = values.size // 2
    deviation = np.abs(values - np.partition(values, middle)[middle])
    scale = SD_PER_MAD * np.partition(deviation, middle)[middle]
    # Of whole numbers, most may equal their median: the next level then sets the scale.
    kept = deviation[deviation <= 4 * (scale or deviation[deviation > 0].min(initial=np.inf))]
    return float(np.sqrt(np.square(kept).sum(dtype=float) / kept.size))


def grey_step(values: np.ndarray) -> float:
    """Return the usual gap between neighbouring grey levels: 1 for 8 bits, however rescaled."""
    gaps = np.diff(np.unique(values[np.isfinite(values)]).astype(float))
    return float(np.median(gaps)) if gaps.size else 0.0
