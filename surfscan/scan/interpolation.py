"""Grey values between voxel centres, taken only where they are needed.

A kernel is a table of weights: a row for each neighbouring voxel, a column for each sub-voxel
position. Splines would need every voxel of the scan filtered first.
"""

import numpy as np

from surfscan.arrays import Floats, Ints

MASK_SMOOTHING = 1.0
"""Standard deviation, in voxels, of the Gaussian that smooths a binary mask."""

_STEPS = 1024
_NODES = np.arange(-2, 4)
_FRACTIONS = np.arange(_STEPS) / _STEPS


def _lagrange() -> Floats:
    weights = [
        np.prod([(_FRACTIONS - other) / (node - other) for other in _NODES if other != node], 0)
        for node in _NODES
    ]
    return np.array(weights, np.float32)


def _gaussian() -> Floats:
    weights = np.exp(-0.5 * ((_FRACTIONS - _NODES[:, None]) / MASK_SMOOTHING) ** 2)
    return (weights / weights.sum(axis=0)).astype(np.float32)


SHARP = _lagrange()
"""The quintic through six voxels. Linear interpolation would blur, and make valleys shallower."""

SMOOTH = _gaussian()
"""For masks, whose steps would pass for notches."""

REACH = 3
"""How many voxels a kernel reaches on either side."""


def _taps(position: Floats, kernel: Floats) -> tuple[Ints, Floats]:
    """The first voxel that each position draws on, and the weights from there on."""
    whole, fraction = np.divmod(np.rint(position * _STEPS).astype(np.intp), _STEPS)
    return whole + _NODES[0], kernel.take(fraction, axis=1)


def _weighted(flat: np.ndarray, first: Ints, stride: int, weights: Floats) -> Floats:
    total = np.zeros(first.shape, np.float32)
    for tap, weight in enumerate(weights):
        total += flat[tap * stride :].take(first) * weight
    return total


def sample_image(image: np.ndarray, rows: Floats, columns: Floats, kernel: Floats) -> Floats:
    """The image at fractional pixel positions. Its edge pixels repeat beyond it."""
    height, width = image.shape
    top, row_weights = _taps(np.clip(rows, 0, height - 1), kernel)
    left, column_weights = _taps(np.clip(columns, 0, width - 1), kernel)
    taps = len(kernel)
    if min(top.min(), left.min()) < 0 or top.max() + taps > height or left.max() + taps > width:
        image, top, left = np.pad(image, REACH, mode="edge"), top + REACH, left + REACH
        width += 2 * REACH
    flat, first = image.ravel(), top * width + left
    total = np.zeros(first.shape, np.float32)
    with np.errstate(invalid="ignore", over="ignore"):
        for tap, weight in enumerate(row_weights):
            total += _weighted(flat[tap * width :], first, 1, column_weights) * weight
    return total


def sample_columns(table: np.ndarray, rows: Floats, kernel: Floats) -> Floats:
    """Each column of a table at its own fractional rows. The end rows repeat beyond it."""
    height, width = table.shape
    top, weights = _taps(np.clip(rows, 0, height - 1), kernel)
    flat = np.pad(table, ((REACH, REACH), (0, 0)), mode="edge").ravel()
    return _weighted(flat, (top + REACH) * width + np.arange(width), width, weights)


def fill_missing(image: np.ndarray, fallback: float) -> np.ndarray:
    """The image with each NaN or infinity made from its neighbours, or else ``fallback``."""
    if image.dtype.kind != "f" or np.isfinite(image).all():
        return image
    known = np.isfinite(image)
    filled = np.where(known, image, fallback).astype(np.float32)
    known_about, filled_about = np.pad(known, 1), np.pad(filled, 1)
    near = known_about[:-2] | known_about[1:-1] | known_about[2:]
    rows, columns = np.nonzero((near[:, :-2] | near[:, 1:-1] | near[:, 2:]) & ~known)
    total, weight = np.zeros(len(rows)), np.zeros(len(rows))
    for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        pair = [(rows + 1 + side * down, columns + 1 + side * right) for side in (1, -1)]
        for one, opposite in (pair, pair[::-1]):
            # Opposite neighbours count most: their mean is right on the slope of an edge.
            share = known_about[one] * (1e-3 + known_about[opposite]) / (down**2 + right**2)
            total += share * filled_about[one]
            weight += share
    filled[rows, columns] = total / weight
    return filled
