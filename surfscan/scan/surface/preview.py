"""One slice with the surface drawn on it, as evidence for the segmentation."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.measure import find_contours

from surfscan.arrays import Floats
from surfscan.scan.locate.field_of_view import block_means, finite_slice
from surfscan.scan.locate.slice_fit import SliceFit
from surfscan.scan.surface.volume import Volume

_LARGEST_SIDE = 768


@dataclass(frozen=True, eq=False)
class SlicePreview:
    """The specimen in the slice that its axis crosses at ``x_um``.

    ``extent_um`` is (left, right, bottom, top), as ``imshow`` takes it. ``outline_um`` is the
    body's closed outline at the threshold, as (column, row) in µm; a tube's bore follows after a
    row of NaN.
    """

    image: Floats
    extent_um: tuple[float, float, float, float]
    outline_um: Floats
    x_um: float


def preview_slice(volume: Volume, index: int, fit: SliceFit) -> SlicePreview:
    """Return a `SlicePreview` for a report: a slice cropped to the specimen, with its outline."""
    scan, levels = volume.scan, volume.levels
    pixel_um = np.array(scan.voxel_size_um[1:])
    margin_um = 0.2 * fit.radius_um + (fit.rectangle.half_sides_um.min() if fit.rectangle else 0)
    low = np.maximum((fit.outline_um.min(axis=0) - margin_um) // pixel_um, 0).astype(int)
    high = ((fit.outline_um.max(axis=0) + margin_um) // pixel_um + 2).astype(int)
    window = np.s_[low[0] : high[0], low[1] : high[1]]
    image = finite_slice(scan, index)[window]
    shrink = -(-max(image.shape) // _LARGEST_SIDE)
    image = block_means(image, shrink)
    seen = block_means(volume.view.inside[window], shrink) > 0.5
    metal, _ = ndimage.label((image > levels.threshold) & seen)
    body = metal == 1 + np.bincount(metal.ravel(), minlength=2)[1:].argmax()
    alone = np.where(body | (image <= levels.threshold), image, levels.air)
    contours = find_contours(np.pad(alone, 1, constant_values=levels.air), levels.threshold)
    outline = max(contours, key=lambda line: np.ptp(line, axis=0).sum(), default=np.empty((0, 2)))
    if fit.shape == "tube" and len(contours) > 1:
        bore = sorted(contours, key=lambda line: np.ptp(line, axis=0).sum())[-2]
        outline = np.vstack([outline, np.full((1, 2), np.nan), bore])
    corner_um = (low - 0.5) * pixel_um
    top, left = corner_um
    bottom, right = corner_um + np.array(image.shape) * shrink * pixel_um
    return SlicePreview(
        image=image,
        extent_um=(float(left), float(right), float(bottom), float(top)),
        outline_um=(corner_um + (outline - 0.5) * shrink * pixel_um)[:, ::-1],
        x_um=float(index * scan.voxel_size_um[0] / volume.axis.direction[0]),
    )
