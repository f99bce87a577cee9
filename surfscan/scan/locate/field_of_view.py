"""The field of view: the part of each slice that was reconstructed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from surfscan.arrays import Bools, Floats
from surfscan.model.scan import Scan
from surfscan.scan.interpolation import HALF_WIDTH, fill_missing, nearest_pixels

_SLICES = 9


@dataclass(frozen=True, eq=False)
class FieldOfView:
    """The reconstructed pixels: ``inside`` is false on padding, such as the zeros round a circle.

    The specimen is looked for in thumbnails of at least ``thumbnail_side`` pixels.
    """

    inside: Bools
    thumbnail_side: int = 144

    @property
    def shrink(self) -> int:
        """Return how many pixels of a slice make one of its thumbnail, along each side."""
        return max(1, min(self.inside.shape) // self.thumbnail_side)

    @cached_property
    def is_padded(self) -> bool:
        """Return whether any pixel was not reconstructed."""
        return not self.inside.all()

    @cached_property
    def interior(self) -> Bools:
        """Return the mask of pixels far enough inside the field of view to interpolate at."""
        return ndimage.minimum_filter(self.inside, 2 * HALF_WIDTH + 3, mode="constant")

    @cached_property
    def thumbnail(self) -> Bools:
        """Return the field of view as a downsampled mask, true where wholly reconstructed."""
        return block_means(self.inside, self.shrink) == 1

    @cached_property
    def thumbnail_border(self) -> Bools:
        """Return the mask of the field of view's outermost pixels, in a downsampled slice."""
        return self.thumbnail & ~ndimage.minimum_filter(self.thumbnail, 3, mode="constant")

    def within(self, box: tuple[slice, slice]) -> "FieldOfView":
        """Return a `FieldOfView` that keeps only the pixels in a box of rows and columns."""
        inside = np.zeros_like(self.inside)
        inside[box] = self.inside[box]
        return replace(self, inside=inside)

    def holds(self, points: Floats) -> Bools:
        """Return, for each (row, column) point, whether it lies in the field of view."""
        return nearest_pixels(self.inside, points, False)


def block_means(image: np.ndarray, size: int) -> Floats:
    """Return the image downsampled by averaging blocks of ``size`` × ``size`` pixels."""
    height, width = (side - side % size for side in image.shape)
    rows = image[:height, :width].reshape(-1, size, width).sum(axis=1, dtype=np.float32)
    return sum((rows[:, i::size] for i in range(1, size)), rows[:, ::size]) / np.float32(size**2)


def finite_slice(scan: Scan, index: int) -> np.ndarray:
    """Return one slice of a scan as a numeric 2-D array, with NaN and infinities filled in."""
    image = scan.read(index)
    if image.dtype.kind == "b":
        return image.astype(np.uint8)
    return fill_missing(image.astype(np.float32, copy=False)) if image.dtype.kind == "f" else image


def find_view(scan: Scan) -> FieldOfView:
    """Return a scan's `FieldOfView`: the mask of reconstructed pixels, without the padding.

    Padding is constant up to a sharp border. Air that is free of noise, or clipped, is as constant,
    but its border is the specimen's: blurred, and moving from slice to slice.
    """
    indices = np.unique(np.linspace(0, scan.shape[0] - 1, _SLICES + 2)[1:-1].round().astype(int))
    used = np.zeros(scan.shape[1:], bool)
    if scan.from_mesh:
        return FieldOfView(~used)
    for index in indices:
        image = scan.read(index)
        corners = np.sort(image[[0, 0, -1, -1], [0, -1, 0, -1]].astype(float))
        if not np.array_equal(corners[1], corners[2], equal_nan=True):
            return FieldOfView(np.ones_like(used))
        used |= ~np.isnan(image) if np.isnan(corners[1]) else image != corners[1]
    inside = _filled(used) & _filled(used.T).T
    if inside.sum(axis=1).max() > 8 and (
        _is_inscribed_circle(inside) or _has_sharp_border(scan, indices.tolist(), inside)
    ):
        return FieldOfView(inside)
    return FieldOfView(np.ones_like(used))


def _filled(used: Bools) -> Bools:
    """Return the mask with each row filled from its first true pixel to its last."""
    rightwards = np.logical_or.accumulate(used, axis=1)
    return rightwards & np.logical_or.accumulate(used[:, ::-1], axis=1)[:, ::-1]


def _is_inscribed_circle(inside: Bools) -> bool:
    """Return whether a mask is the largest disc that fits in the image."""
    diameter = min(inside.shape)
    spans = inside.any(axis=0).sum(), inside.any(axis=1).sum()
    is_round = abs(inside.sum() / (np.pi / 4 * spans[0] * spans[1]) - 1) < 0.02
    return bool(is_round and all(abs(span - diameter) <= 2 for span in spans))


def _has_sharp_border(scan: Scan, indices: list[int], inside: Bools) -> bool:
    """Return whether the grey jumps at the border of ``inside`` with no blur, in most slices."""
    rows = np.flatnonzero(inside.sum(axis=1) > 8)
    first = inside[rows].argmax(axis=1)
    last = inside.shape[1] - 1 - inside[rows, ::-1].argmax(axis=1)
    votes = 0
    for index in indices:
        image = finite_slice(scan, index)
        padding = float(np.median(image[[0, 0, -1, -1], [0, -1, 0, -1]]))
        rim, within = (
            float(np.median([image[rows, first + depth], image[rows, last - depth]]))
            for depth in (0, 4)
        )
        is_mask = within == image.max()
        votes += abs(rim - padding) > 0.75 * abs(within - padding) > 0 and not is_mask
    return 2 * votes > len(indices)
