"""A coarse look at one slice: which blob is the specimen, and what else is there."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu

from surfscan.arrays import Bools, Floats

_THUMBNAIL = 144  # pixels a side, at least
_SMALLEST_BODY = 12  # pixels of the thumbnail
_LEAST_SEPARATION = 4.0  # of the two classes, in standard deviations; noise alone gives 2.7


@dataclass(frozen=True, eq=False)
class Body:
    """The specimen in a thumbnail that is ``shrink`` times smaller than its slice.

    ``mask`` includes the holes, whose share of it is ``hollow``; it ``is_bored`` if one lies at
    its centre. ``compactness`` is 1 for a disc and falls as the same area spreads out. ``peers``
    counts other solid bodies of like size, and ``clutter`` is the area of all that is neither
    specimen nor air, over the specimen's.
    """

    mask: Bools
    shrink: int
    middle: Floats
    threshold: float
    hollow: float
    holes: int
    is_bored: bool
    compactness: float
    peers: int
    clutter: float


def thumbnail_view(inside: Bools) -> Bools:
    """Which pixels of a slice's thumbnail were reconstructed in full."""
    return _block_means(inside, max(1, min(inside.shape) // _THUMBNAIL)) == 1


def find_body(image: np.ndarray, seen: Bools, threshold: float | None) -> Body | None:
    """The thickest bright body of a slice, or None if nothing stands out from the noise.

    ``seen`` is the slice's ``thumbnail_view``.
    """
    shrink = max(1, min(image.shape) // _THUMBNAIL)
    small = _block_means(image, shrink)
    if shrink < 3:
        weight = ndimage.uniform_filter(seen, 3, np.float32)
        small = ndimage.uniform_filter(small * seen, 3) / np.maximum(weight, 0.1)
    values = np.sort(small[seen])
    if len(values) < 2 * _SMALLEST_BODY:
        return None
    small[~seen] = values[0]
    if threshold is None:
        threshold = _rough_threshold(small, values)
    dark, bright = _split(values, threshold)
    if len(dark) < _SMALLEST_BODY or len(bright) < _SMALLEST_BODY:
        return None
    air = _quantile(dark, 0.5)
    contrast, noise = _quantile(bright, 0.5) - air, air - _quantile(dark, 0.16)
    pieces = _thickest_first(small > threshold) if contrast > _LEAST_SEPARATION * noise else []
    if not pieces:
        return None
    metal, area = pieces[0], np.count_nonzero(pieces[0])
    voids, count = ndimage.label(np.pad(~metal, 1, constant_values=True))
    mask = voids[1:-1, 1:-1] != 1
    middle, compactness = _moments(mask)
    peers = sum(piece.sum() > 0.3 * area and _moments(piece)[1] > 0.7 for piece in pieces[1:])
    not_air = small > _quantile(dark, 0.2) + max(0.1 * contrast, 5 * noise)
    clutter = not_air & ~ndimage.maximum_filter(mask, 9)
    return Body(
        mask=mask,
        shrink=shrink,
        middle=middle,
        threshold=threshold,
        hollow=1 - area / np.count_nonzero(mask),
        holes=count - 1,
        is_bored=not metal[tuple(np.rint(middle).astype(int))],
        compactness=compactness,
        peers=int(peers),
        clutter=np.count_nonzero(clutter) / area,
    )


def _block_means(image: np.ndarray, size: int) -> Floats:
    height, width = (side - side % size for side in image.shape)
    rows = image[:height, :width].reshape(-1, size, width).sum(axis=1, dtype=np.float32)
    return sum((rows[:, i::size] for i in range(1, size)), rows[:, ::size]) / np.float32(size**2)


def _quantile(ascending: Floats, share: float) -> float:
    return float(ascending[int(share * len(ascending))])


def _split(ascending: Floats, level: float) -> tuple[Floats, Floats]:
    at = np.searchsorted(ascending, np.float32(level), "right")
    return ascending[:at], ascending[at:]


def _otsu(ascending: Floats) -> float:
    # A few very dense inclusions must not become a class of their own.
    low, high = _quantile(ascending, 0.0005), _quantile(ascending, 0.9995)
    if high - low <= 1e-5 * max(abs(low), abs(high)):
        return float(ascending[-1])
    greys = np.linspace(low, high, 65)
    borders = ((greys[:-1] + greys[1:]) / 2).astype(np.float32)
    counts = np.diff(np.searchsorted(ascending, borders), prepend=0, append=len(ascending))
    return float(borders[threshold_otsu(hist=(counts, np.arange(len(greys))))])


def _rough_threshold(small: Floats, values: Floats) -> float:
    """A level good enough to find the specimen by. The surface is never drawn at it."""
    dark, bright = _split(values, _otsu(values))
    if min(len(dark), len(bright)) < _SMALLEST_BODY:
        return float(values[-1])
    air = _quantile(dark, 0.5)
    # A bulky holder of lighter material falls in the bright class with the specimen.
    holder, metal = _split(bright, _otsu(bright))
    if len(metal) > 0.03 * len(bright) and len(holder) > 0.25 * len(bright):
        light, dense = _quantile(holder, 0.5), _quantile(metal, 0.5)
        if dense - light > 0.3 * (dense - air):
            pieces = _thickest_first(small > (light + dense) / 2)
            if pieces and _moments(pieces[0])[1] > 0.8:
                return (light + dense) / 2
    return max((air + _quantile(bright, 0.5)) / 2, float(dark[-1]))


def _thickest_first(bright: Bools) -> list[Bools]:
    """The largest pieces, so ordered that a rod comes before a wider tube that holds it."""
    labels, _ = ndimage.label(bright)
    areas = np.bincount(labels[bright])
    least = max(_SMALLEST_BODY, 0.02 * areas.max(initial=0))
    pieces = [labels == i for i in np.argsort(-areas, kind="stable")[:8] if areas[i] >= least]
    if len(pieces) > 1:
        pieces.sort(key=lambda piece: -piece.sum() * _moments(piece)[1] ** 2)
    return pieces


def _moments(mask: Bools) -> tuple[Floats, float]:
    """The centroid, and the polar second moment of a disc of the same area over the mask's own."""
    area, middle = np.count_nonzero(mask), np.zeros(2)
    spread = 1 / 6  # a pixel's own
    for axis in (0, 1):
        share = mask.sum(axis=1 - axis, dtype=np.int32) / area
        position = np.arange(len(share))
        middle[axis] = share @ position
        spread += share @ (position - middle[axis]) ** 2
    return middle, float(area / (2 * np.pi * spread))
