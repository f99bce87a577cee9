"""Hills, dales and profile elements by crossing the line (Seewig et al. 2020)."""

import math
from dataclasses import dataclass

import numpy as np

from surfscan.arrays import Floats, Ints

# As shares of the highest peak above the line, and of the deepest valley below it.
ZERO_BAND = 1e-4
LEAST_HEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class Features:
    """Hills and dales in turn: each one's first and last sample, and its extreme (µm, signed)."""

    first: Ints
    last: Ints
    extreme_um: Floats

    def extreme_samples(self, z_um: Floats) -> Ints:
        """The sample at which each feature reaches its extreme; the first, if several do."""
        spans = zip(self.first, self.last, np.sign(self.extreme_um), strict=True)
        return np.array([a + np.argmax(sign * z_um[a : b + 1]) for a, b, sign in spans], dtype=int)


def find_features(z_um: Floats) -> Features:
    """Cut a profile where it crosses z = 0, drop the low pieces, and merge like neighbours."""
    peak, valley = max(z_um.max(), 0.0), min(z_um.min(), 0.0)
    side = (z_um > ZERO_BAND * peak).view(np.int8) - (z_um < ZERO_BAND * valley).view(np.int8)
    first, last = _runs(side)
    extreme = side[first] * np.maximum.reduceat(np.abs(z_um), first)
    kept = (extreme != 0) & ((extreme >= LEAST_HEIGHT * peak) | (extreme <= LEAST_HEIGHT * valley))
    first, last, extreme = first[kept], last[kept], extreme[kept]
    if not len(extreme):
        return Features(first, last, extreme)
    head, tail = _runs(side[first])
    merged = side[first[head]] * np.maximum.reduceat(np.abs(extreme), head)
    return Features(first[head], last[tail], merged)


def element_means(x_um: Floats, z_um: Floats) -> tuple[float, float]:
    """RSm and Rc, µm: the mean width and height of the profile elements about z = 0.

    An element is a hill and a dale, and reaches to the start of the next pair. Elements are
    counted from both ends, so a mirrored profile gives the same. NaN if none is complete.
    """
    x, z = np.asarray(x_um, dtype=float), np.asarray(z_um, dtype=float)
    if len(z) < 3:
        return math.nan, math.nan
    features = find_features(z)
    heights = np.abs(features.extreme_um)
    count, width, height = 0, 0.0, 0.0
    for starts, sizes, outward in (
        (features.first, heights, -1),
        (features.last[::-1], heights[::-1], 1),
    ):
        # A feature that the profile's end cuts has no known start.
        skip = int(len(starts) > 0 and not 0 <= starts[0] + outward < len(z))
        pairs = (len(starts) - skip - 1) // 2
        if pairs > 0:
            begin, end = starts[skip], starts[skip + 2 * pairs]
            count += pairs
            width += abs(_crossing(x, z, end, outward) - _crossing(x, z, begin, outward))
            height += sizes[skip : skip + 2 * pairs].sum()
    return (width / count, float(height / count)) if count else (math.nan, math.nan)


def _runs(values: np.ndarray) -> tuple[Ints, Ints]:
    """The first and last index of each run of equal values."""
    bounds = np.concatenate(([True], values[1:] != values[:-1], [True])).nonzero()[0]
    return bounds[:-1], bounds[1:] - 1


def _crossing(x: Floats, z: Floats, inside: int, outward: int) -> float:
    """Where the profile meets z = 0 between a feature's end sample and its outer neighbour."""
    outside = inside + outward
    share = min(z[inside] / (z[inside] - z[outside]), 1.0)
    return float(x[inside] + share * (x[outside] - x[inside]))
