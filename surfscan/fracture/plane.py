"""Small pieces of plane geometry. Angles and turns are simplest with points as x + i r."""

import numpy as np
from numpy.typing import NDArray

from surfscan.arrays import Floats, Ints

Complexes = NDArray[np.complexfloating]


def as_complex(points: Floats) -> Complexes:
    """Return points (..., 2) as complex numbers x + i r."""
    return points[..., 0] + 1j * points[..., 1]


def as_points(z: Complexes) -> Floats:
    """Return n complex numbers x + i r as an (n, 2) array of points."""
    return np.column_stack([z.real, z.imag])


def areas(points: Floats, triangles: Ints) -> Floats:
    """Return the signed area of each triangle, positive if its corners run anticlockwise."""
    x, y = points[:, 0][triangles.T], points[:, 1][triangles.T]
    return ((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])) / 2


def degenerate_area(points: Floats, triangles: Ints) -> Floats:
    """Return for each triangle the area below which it counts as degenerate."""
    first, second, third = as_complex(points)[triangles.T]
    return 1e-9 * np.maximum(np.abs(second - first), np.abs(third - first)) ** 2


def rotation(heading: complex) -> Floats:
    """Return the 2 × 2 matrix that turns the x axis on to the unit vector ``heading``."""
    return np.array([[heading.real, -heading.imag], [heading.imag, heading.real]])


def arc_lengths(z: Complexes) -> Floats:
    """Return the distance along a polyline from its first point to each of its points."""
    return np.r_[0, np.cumsum(np.abs(np.diff(z)))]


def without_cliffs(x: Floats, heights: Floats, steepest: float) -> Floats:
    """Return profile heights, lowered where needed so that no slope exceeds ``steepest``.

    x runs along the last axis. Valley floors stay where they are. The metal above a steep flank
    carries next to no load.
    """
    rise = steepest * (x - x[0])
    from_left = np.minimum.accumulate(heights - rise, axis=-1) + rise
    from_right = np.minimum.accumulate((heights + rise)[..., ::-1], axis=-1)[..., ::-1] - rise
    return np.minimum(from_left, from_right)
