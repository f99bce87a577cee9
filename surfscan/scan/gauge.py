"""The gauge length, from the specimen's radius along its axis."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from surfscan.arrays import Floats

HOURGLASS_AREA = 0.05
"""An hourglass's gauge is where the section is within this share of the waist's."""

# A fillet rises by more than as-built waviness does: both of these, and the specimen's own.
_LEAST_RISE_UM = 40.0
_LEAST_RISE_SHARE = 0.015


@dataclass(frozen=True)
class Gauge:
    """The first and last of the radii that are gauge, and whether no part of it is parallel."""

    first: int
    last: int
    is_hourglass: bool = False


def find_gauge(x_um: Floats, radius_um: Floats) -> Gauge:
    """The thinnest stretch of a specimen, up to the points where its fillets start.

    Notches are bridged first, so that the deepest is not taken for the gauge.
    """
    if len(x_um) < 8:
        return Gauge(0, len(x_um) - 1)
    even_x = np.linspace(x_um[0], x_um[-1], len(x_um))
    radius = ndimage.median_filter(np.interp(even_x, x_um, radius_um), 3, mode="nearest")
    diameter = 2 * np.percentile(radius, 10) / (even_x[1] - even_x[0])
    window = int(min(diameter, len(radius) / 4)) | 1
    bridged = ndimage.grey_closing(radius, window, mode="nearest")
    waist = int(np.median(np.flatnonzero(bridged == bridged.min())))
    if bridged[waist] > bridged.min():
        waist = int(bridged.argmin())
    left, right, is_hourglass = _ends(radius, bridged, waist)
    first = int(np.searchsorted(x_um, even_x[left] - 1e-6))
    last = int(np.searchsorted(x_um, even_x[right] + 1e-6)) - 1
    return Gauge(min(first, last), last, is_hourglass)


def _ends(radius: Floats, bridged: Floats, waist: int) -> tuple[int, int, bool]:
    base = bridged[waist]
    sides = [np.arange(waist, -1, -1), np.arange(waist, len(radius))]
    # What lies beyond a grip does not matter.
    sides = [side[: _count_up_to(bridged[side], 1.3 * base) + 1] for side in sides]
    # A fillet never comes back down, and waviness does.
    floors = [np.minimum.accumulate(bridged[side][::-1])[::-1] for side in sides]
    least = max(_LEAST_RISE_UM, _LEAST_RISE_SHARE * base)
    low = np.concatenate(floors) < base + least
    waves = np.percentile((bridged[np.concatenate(sides)] - np.concatenate(floors))[low], 90)
    least = max(least, 2 * waves)
    has_fillet = [floor[-1] - base > least for floor in floors]
    for i, floor in enumerate(floors):
        if has_fillet[i]:
            # Only a fillet's foot is a parabola.
            foot = min(0.8 * (floor[-1] - base), max(0.1 * base, least))
            sides[i] = sides[i][: _count_up_to(floor, base + foot)]
    near = np.arange(sides[0][-1], sides[1][-1] + 1)
    left, right = int(near[0]), int(near[-1])
    level = float(np.median(radius[near][bridged[near] < base + least / 2]))
    for _ in range(4):
        if has_fillet[0]:
            left = right - _tangent_point(radius[near[0] : right + 1][::-1] - level)
        if has_fillet[1]:
            right = left + _tangent_point(radius[left : near[-1] + 1] - level)
        level = float(np.median(radius[left : right + 1]))
    slim = near[bridged[near] <= max(level * np.sqrt(1 + HOURGLASS_AREA), base)]
    if any(has_fillet) and right - left < 0.4 * (slim[-1] - slim[0]):
        return int(slim[0]), int(slim[-1]), True
    return left, right, False


def _count_up_to(values: Floats, limit: float) -> int:
    """How many values come before the first one above the limit."""
    above = values > limit
    return int(above.argmax()) if above.any() else len(values)


def _tangent_point(rise: Floats) -> int:
    """Where a level line best turns into a rising parabola; the end, at a sharp shoulder."""
    index = np.arange(len(rise))
    shapes = np.clip(index - index[:, None], 0, None) ** 2.0
    curvature = np.clip(shapes @ rise, 0, None) / np.maximum((shapes**2).sum(axis=1), 1)
    fits = curvature[:, None] * shapes
    misses = np.abs(rise - fits)
    best = int(misses.sum(axis=1).argmin())
    return best if fits[best, -1] > 4 * np.median(misses[best]) else len(rise) - 1
