"""Hills, dales and profile elements by crossing the line (Seewig et al. 2020)."""

import math
from dataclasses import dataclass

import numpy as np

from surfscan.arrays import Floats, Ints

# As shares of the highest peak above the line, and of the deepest valley below it.
ZERO_ZONE = 1e-4
LEAST_HEIGHT = 0.1
# ISO 4287 measures that height against Rz, and asks for this share of the sampling length in width.
LEAST_WIDTH = 0.01


@dataclass(frozen=True, eq=False)
class Features:
    """Alternating hills and dales: first and last sample, signed extreme, and sampling length."""

    first: Ints
    last: Ints
    extreme_um: Floats
    length: Ints

    def extreme_samples(self, z_um: Floats) -> Ints:
        """Return the index in the profile of each hill's highest sample and each dale's lowest."""
        spans = zip(self.first, self.last, np.sign(self.extreme_um), strict=True)
        return np.array([a + np.argmax(sign * z_um[a : b + 1]) for a, b, sign in spans], dtype=int)


def element_means(x_um: Floats, z_um: Floats) -> tuple[float, float]:
    """Return RSm and Rc, µm: the mean width and height of the profile elements about z = 0.

    An element is a hill and a dale, and reaches to the start of the next pair. Elements are
    counted from both ends, so a mirrored profile gives the same. NaN if none is complete.
    """
    x, z = np.asarray(x_um, dtype=float), np.asarray(z_um, dtype=float)
    if len(z) < 3:
        return math.nan, math.nan
    widths, heights = element_means_by_length(x, z, np.array([0, len(z)]))
    return float(widths[0]), float(heights[0])


def element_means_by_length(
    x_um: Floats, z_um: Floats, bounds: Ints, least: tuple[Floats, float] | None = None
) -> tuple[Floats, Floats]:
    """Return two arrays, RSm and Rc in µm, with a value for each sampling length of a profile.

    ``bounds`` run from 0 to the number of samples. ``least`` is as for `find_features`.
    """
    features = find_features(z_um, bounds, least)
    lengths = len(bounds) - 1
    count, width, height = np.zeros((3, lengths))
    summed = np.concatenate(([0], np.abs(features.extreme_um).cumsum()))
    divide = np.searchsorted(features.length, np.arange(lengths + 1))
    held = np.flatnonzero(np.diff(divide) >= 3)
    for starts, near, far, end_sample, ahead in (
        (features.first, divide[held], divide[held + 1] - 1, bounds[held], 1),
        (features.last, divide[held + 1] - 1, divide[held], bounds[held + 1] - 1, -1),
    ):
        # A feature that the length's end cuts has no known start.
        begin = near + ahead * (starts[near] == end_sample)
        pairs = abs(far - begin) // 2
        end = begin + 2 * ahead * pairs
        crossings = _crossings(x_um, z_um, starts[np.array([begin, end])], -ahead)
        count[held] += pairs
        width[held] += abs(crossings[1] - crossings[0])
        height[held] += abs(summed[end + (ahead < 0)] - summed[begin + (ahead < 0)])
    count[count == 0] = np.nan
    return width / count, height / count


def find_features(
    z_um: Floats, bounds: Ints, least: tuple[Floats, float] | None = None
) -> Features:
    """Return a profile's hills and dales as `Features`: their sample ranges and extreme heights.

    Each sampling length is taken alone. Small features are dropped, and neighbours on the same side
    of the mean line merged. ``least`` is each length's least height, µm, and the least width in
    samples, in place of Seewig's thresholds.
    """
    peak = np.maximum(np.maximum.reduceat(z_um, bounds[:-1]), 0)
    valley = np.minimum(np.minimum.reduceat(z_um, bounds[:-1]), 0)
    length = np.arange(len(peak)).repeat(np.diff(bounds))
    above, below = z_um > (ZERO_ZONE * peak)[length], z_um < (ZERO_ZONE * valley)[length]
    side = above.view(np.int8) - below.view(np.int8)
    kind = 3 * length + side

    first, last = _runs(kind)
    size = np.maximum.reduceat(np.abs(z_um), first)
    greatest = np.where(above[first], peak[length[first]], -valley[length[first]])
    height, width = (least[0][length[first]], least[1]) if least else (LEAST_HEIGHT * greatest, 0)
    kept = (side[first] != 0) & (size >= height) & (last - first + 1 >= width)
    first, last, size = first[kept], last[kept], size[kept]
    if len(first):
        head, tail = _runs(kind[first])
        first, last, size = first[head], last[tail], np.maximum.reduceat(size, head)
    return Features(first, last, side[first] * size, length[first])


def _runs(values: np.ndarray) -> tuple[Ints, Ints]:
    """Return two arrays: the first and the last index of each run of equal values."""
    bounds = np.concatenate(([True], values[1:] != values[:-1], [True])).nonzero()[0]
    return bounds[:-1], bounds[1:] - 1


def _crossings(x: Floats, z: Floats, inside: Ints, outward: int) -> Floats:
    """Return the x, µm, at which z crosses 0 between each sample and its ``outward`` neighbour."""
    outside = inside + outward
    share = np.minimum(z[inside] / (z[inside] - z[outside]), 1)
    return x[inside] + share * (x[outside] - x[inside])
