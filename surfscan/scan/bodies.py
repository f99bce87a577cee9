"""A coarse look at one slice: which blob is the specimen, and what else is there."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu

from surfscan.arrays import Bools, Floats

_THUMBNAIL = 160  # pixels a side, at least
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
    threshold: float
    hollow: float
    holes: int
    is_bored: bool
    compactness: float
    peers: int
    clutter: float


def find_body(image: np.ndarray, inside: Bools, threshold: float | None) -> Body | None:
    """The thickest bright body of a slice, or None if nothing stands out from the noise."""
    shrink = max(1, min(image.shape) // _THUMBNAIL)
    small, seen = _block_means(image, shrink), _block_means(inside, shrink) == 1
    if not seen.any():
        return None
    small[~seen] = np.percentile(small[seen], 5)
    if shrink < 3:
        small = ndimage.uniform_filter(small, 3)
    values = small[seen]
    if threshold is None:
        threshold = _rough_threshold(small, seen)
    dark, bright = values[values <= threshold], values[values > threshold]
    if len(dark) < _SMALLEST_BODY or len(bright) < _SMALLEST_BODY:
        return None
    air = float(np.median(dark))
    contrast = float(np.median(bright)) - air
    noise = 1.4826 * float(np.median(np.abs(dark - air)))
    if contrast < _LEAST_SEPARATION * noise:
        return None
    pieces = _thickest_first((small > threshold) & seen)
    if not pieces:
        return None
    metal, area = pieces[0], pieces[0].sum()
    voids, count = ndimage.label(np.pad(~metal, 1, constant_values=True))
    mask = voids[1:-1, 1:-1] != 1
    peers = sum(piece.sum() > 0.3 * area and _compactness(piece) > 0.7 for piece in pieces[1:])
    not_air = small > np.percentile(dark, 20) + max(0.1 * contrast, 5 * noise)
    clutter = not_air & seen & ~ndimage.maximum_filter(mask, 9)
    return Body(
        mask=mask,
        shrink=shrink,
        threshold=threshold,
        hollow=float(1 - area / mask.sum()),
        holes=count - 1,
        is_bored=not metal[tuple(np.argwhere(mask).mean(axis=0).round().astype(int))],
        compactness=_compactness(mask),
        peers=int(peers),
        clutter=float(clutter.sum() / area),
    )


def _block_means(image: np.ndarray, size: int) -> Floats:
    height, width = (side - side % size for side in image.shape)
    rows = image[:height, :width].reshape(-1, size, width).sum(axis=1, dtype=np.float32)
    return np.sum([rows[:, start::size] for start in range(size)], axis=0) / np.float32(size**2)


def _otsu(values: Floats) -> float:
    # A few very dense inclusions must not become a class of their own.
    low, high = np.percentile(values, [0.05, 99.95])
    if high - low <= 1e-5 * max(abs(low), abs(high)):
        return float(values.max())
    return float(threshold_otsu(np.clip(values, low, high).astype(float)))


def _rough_threshold(small: Floats, seen: Bools) -> float:
    """A level good enough to find the specimen by. The surface is never drawn at it."""
    values = small[seen]
    lower = _otsu(values)
    bright = values[values > lower]
    if len(bright) < _SMALLEST_BODY:
        return lower
    # A bulky holder of lighter material falls in the bright class with the specimen.
    upper = _otsu(bright)
    holder, metal = bright[bright <= upper], bright[bright > upper]
    if len(metal) > 0.03 * len(bright) and len(holder) > 0.25 * len(bright):
        top = np.median(metal)
        if top - np.median(holder) > 0.3 * (top - np.median(values[values <= lower])):
            pieces = _thickest_first((small > upper) & seen)
            if pieces and _compactness(pieces[0]) > 0.8:
                return upper
    return lower


def _thickest_first(bright: Bools) -> list[Bools]:
    """The largest pieces, so ordered that a rod comes before a wider tube that holds it."""
    labels, _ = ndimage.label(bright)
    areas = np.bincount(labels.ravel())[1:]
    largest = [i for i in np.argsort(-areas, kind="stable")[:8] if areas[i] >= _SMALLEST_BODY]
    pieces = [labels == i + 1 for i in largest]
    return sorted(pieces, key=lambda piece: -piece.sum() * _compactness(piece) ** 2)


def _compactness(mask: Bools) -> float:
    """The polar second moment of a disc of the same area, over the mask's own."""
    spread = 1 / 6  # a pixel's own
    for counts in (mask.sum(axis=0), mask.sum(axis=1)):
        position = np.arange(len(counts))
        mean = np.average(position, weights=counts)
        spread += np.average((position - mean) ** 2, weights=counts)
    return float(mask.sum() / (2 * np.pi * spread))
