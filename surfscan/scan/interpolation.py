"""Grey values between voxel centres, taken only where they are needed.

A kernel is a table of weights: a row for each neighbouring voxel, a column for each sub-voxel
position. Splines would need every voxel of the scan filtered first.
"""

import numpy as np

from surfscan.arrays import Floats, Ints

MASK_SMOOTHING = 1.0
"""Standard deviation, in voxels, of the Gaussian that smooths a binary mask."""

HALF_WIDTH = 3
"""A kernel draws on so many voxels either side of a point."""

_AT_ONCE = 8192  # points: more leave the processor's cache, and fewer keep other threads waiting
_BITS = 10
_STEPS = 2**_BITS
_NODES = np.arange(1 - HALF_WIDTH, 1 + HALF_WIDTH)
_FRACTIONS = np.arange(_STEPS) / _STEPS

SHARP = np.array(
    [np.prod([(_FRACTIONS - j) / (i - j) for j in _NODES if j != i], 0) for i in _NODES], np.float32
)
"""The quintic through six voxels. Linear interpolation would blur, and make valleys shallower."""

_BELL = np.exp(-0.5 * ((_FRACTIONS - _NODES[:, None]) / MASK_SMOOTHING) ** 2)
SMOOTH = (_BELL / _BELL.sum(axis=0)).astype(np.float32)
"""A Gaussian for binary masks, whose steps would pass for notches."""


def _taps(position: Floats, size: int, kernel: Floats) -> tuple[Ints, Floats]:
    """Return the index of the first voxel that interpolates each position, and the weights.

    The weights are an array (kernel taps, positions), for that voxel and the ones after it.
    """
    steps = (position * _STEPS + 0.5).astype(np.intp).clip(0, (size - 1) * _STEPS)
    return (steps >> _BITS) + _NODES[0], kernel.take(steps & (_STEPS - 1), axis=1, mode="wrap")


def _gathered(flat: np.ndarray, first: Ints, stride: int, taps: int) -> Floats:
    """Return a flat array's values at indices ``first`` + k × ``stride``, with k as axis 0."""
    values = np.empty((taps, *first.shape), flat.dtype)
    for tap, row in enumerate(values):
        flat[tap * stride :].take(first, out=row, mode="wrap")  # in range, and the fastest mode
    return values.astype(np.float32, copy=False)


def nearest_pixels(image: np.ndarray, points: Floats, beyond: float) -> np.ndarray:
    """Return the value of the pixel nearest each (row, column); ``beyond`` off the image."""
    height, width = image.shape
    row, column = np.rint(points).astype(np.int32)
    in_image = (row.view(np.uint32) < height) & (column.view(np.uint32) < width)  # and not negative
    return np.where(in_image, image.ravel().take(row * width + column, mode="clip"), beyond)


def sample_images(images: np.ndarray, layer: Ints, points: Floats, kernel: Floats) -> Floats:
    """Return the grey interpolated at each (row, column) point, in its own image of a stack.

    The edge pixels repeat beyond an image.
    """
    _, height, width = images.shape
    top, row_weights = _taps(points[0], height, kernel)
    left, column_weights = _taps(points[1], width, kernel)
    taps = len(kernel)
    if min(top.min(), left.min()) < 0 or top.max() + taps > height or left.max() + taps > width:
        images = np.pad(images, [(0, 0), *[(HALF_WIDTH, HALF_WIDTH)] * 2], mode="edge")
        top, left, (_, height, width) = top + HALF_WIDTH, left + HALF_WIDTH, images.shape
    corner, rows = (layer * height + top) * width + left, width * np.arange(taps)[:, None]
    values = np.empty(len(corner), np.float32)
    for start in range(0, len(corner), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        pixels = _gathered(images.ravel(), corner[part] + rows, 1, taps)
        lines = np.einsum("crn,cn->rn", pixels, column_weights[:, part])
        values[part] = np.einsum("rn,rn->n", lines, row_weights[:, part])
    return values


def sample_columns(table: np.ndarray, rows: Floats, kernel: Floats) -> Floats:
    """Return a 2-D array with each column interpolated at its own fractional row indices.

    The first and last rows repeat beyond the array.
    """
    height, width = table.shape
    flat = table[np.arange(-HALF_WIDTH, height + HALF_WIDTH).clip(0, height - 1)].ravel()
    values, size = np.empty(rows.shape, np.float32), 1 + 4 * _AT_ONCE // width
    for start in range(0, len(rows), size):
        part = slice(start, start + size)
        top, weights = _taps(rows[part], height, kernel)
        first = top * width + (HALF_WIDTH * width + np.arange(width))
        values[part] = np.einsum("tij,tij->ij", _gathered(flat, first, width, len(kernel)), weights)
    return values


def fill_missing(image: np.ndarray, fallback: float | None = None) -> np.ndarray:
    """Return the image with each NaN or infinity replaced by a mean of its finite neighbours.

    A pixel with no such neighbour becomes ``fallback``, by default the image's darkest grey.
    """
    if image.dtype.kind != "f" or np.isfinite(image).all():
        return image
    known = np.isfinite(image)
    if fallback is None:
        fallback = float(image[known].min()) if known.any() else 0.0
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
