"""One slice with the surface drawn on it, as evidence for the segmentation."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.measure import find_contours

from surfscan.arrays import Floats
from surfscan.scan.bands import Frame
from surfscan.scan.survey import Cut
from surfscan.scan.view import finite_slice

_LARGEST_SIDE = 700


@dataclass(frozen=True, eq=False)
class SlicePreview:
    """The specimen in the slice that its axis crosses at ``x_um``.

    ``extent_um`` is (left, right, bottom, top), as ``imshow`` takes it. ``outline_um`` is the
    body's closed outline at the threshold, as (column, row) in µm.
    """

    image: Floats
    extent_um: tuple[float, float, float, float]
    outline_um: Floats
    x_um: float


def preview_slice(frame: Frame, index: int, cut: Cut) -> SlicePreview:
    """The part of a slice round the specimen, small enough for a report."""
    scan, levels = frame.scan, frame.levels
    pixel_um = np.array(scan.voxel_size_um[1:])
    margin_um = 0.2 * cut.radius_um
    low = np.maximum((cut.outline_um.min(axis=0) - margin_um) // pixel_um, 0).astype(int)
    high = ((cut.outline_um.max(axis=0) + margin_um) // pixel_um + 2).astype(int)
    window = np.s_[low[0] : high[0], low[1] : high[1]]
    image = finite_slice(scan, index)[window].astype(np.float32)
    metal, _ = ndimage.label((image > levels.threshold) & frame.view.inside[window])
    body = metal == 1 + np.bincount(metal.ravel(), minlength=2)[1:].argmax()
    alone = np.where(body | (image <= levels.threshold), image, levels.air)
    contours = find_contours(np.pad(alone, 1, constant_values=levels.air), levels.threshold)
    outline = max(contours, key=lambda line: np.ptp(line, axis=0).sum(), default=np.empty((0, 2)))
    stride = -(-max(image.shape) // _LARGEST_SIDE)
    image = image[::stride, ::stride].copy()
    top, left = (low - stride / 2) * pixel_um
    bottom, right = (low + (np.array(image.shape) - 0.5) * stride) * pixel_um
    return SlicePreview(
        image=image,
        extent_um=(float(left), float(right), float(bottom), float(top)),
        outline_um=((outline - 1 + low) * pixel_um)[:, ::-1],
        x_um=float(index * scan.voxel_size_um[0] / frame.axis.direction[0]),
    )
