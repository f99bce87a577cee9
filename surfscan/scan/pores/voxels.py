"""The voxels that pores are found in: binned until the noise allows it, and cut out round each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.model.scan import Scan
from surfscan.scan.locate.field_of_view import block_means, finite_slice
from surfscan.scan.pores.voids import Voids
from surfscan.scan.surface.measure import Surface

LARGEST_GREY_BOX = 3_000_000
LARGEST_BOX = 100_000_000
_CLEARANCE = 4.5  # standard deviations of noise on either side of the threshold


@dataclass(frozen=True, eq=False)
class Binned:
    """A scan with ``factor`` voxels a side averaged into one, and the noise left in its core."""

    scan: Scan
    factor: int
    noise: float

    def points_um(self, indices: Floats | Ints) -> Floats:
        """Return binned voxel indices (..., 3) as positions in the scan, in µm."""
        return (indices + (1 - 1 / self.factor) / 2) * np.array(self.scan.voxel_size_um)


def quiet_enough(scan: Scan, surface: Surface) -> Binned | None:
    """Return the scan as `Binned`, binned just enough that noise does not cross the threshold.

    It is None if no binning does that.
    """
    x_um = np.linspace(surface.x_um[0], surface.x_um[-1], 11)[1:-1]
    face = surface.geometries[0]
    # The core is a solid specimen's axis, or the middle of a tube's wall.
    height_um = face.nominal_um / 2 if face.back_radius_um else 0.0
    core_um = surface.axis.origin_um + np.outer(x_um, surface.axis.direction)
    core_um += face.offsets_um(np.array([face.width_um / 2]), np.array([height_um]))
    for factor in (1, 2, 3, 4, 6, 8):
        binned = _bin(scan, factor)
        half = int(0.35 * (face.nominal_um - height_um) / max(binned.voxel_size_um[1:]))
        if factor > 1 and (half < 3 or binned.shape[0] < 8):
            break
        half, greys, steps = max(half, 2), [], []
        centres = np.clip(core_um // binned.voxel_size_um, 0, np.array(binned.shape) - 1)
        for index, row, column in centres.astype(int).tolist():
            window = tuple(slice(max(i - half, 0), i + half + 1) for i in (row, column))
            core = finite_slice(binned, index)[window].astype(float)
            greys.append(core.ravel())
            # Far enough apart for blurred noise to be independent; near enough to miss cupping.
            steps.append((core[half:] - core[:-half] if half < 6 else core[6:] - core[:-6]).ravel())
        noise = 1.4826 * float(np.median(np.abs(np.concatenate(steps)))) / 2**0.5
        metal_room = np.median(np.concatenate(greys)) - surface.levels.threshold
        if min(metal_room, surface.levels.threshold - surface.levels.air) > _CLEARANCE * noise:
            return Binned(binned, factor, noise)
    return None


def _bin(scan: Scan, factor: int) -> Scan:
    """Return the scan with ``factor`` voxels a side averaged into one."""
    if factor == 1:
        return scan
    count, rows, columns = (n // factor for n in scan.shape)

    def read(index: int) -> Floats:
        layers = range(index * factor, (index + 1) * factor)
        return np.mean([block_means(finite_slice(scan, i), factor) for i in layers], axis=0)

    z, y, x = (factor * size for size in scan.voxel_size_um)
    shape, dtype = (count, rows, columns), np.dtype(np.float32)
    return replace(scan, shape=shape, dtype=dtype, voxel_size_um=(z, y, x), read=read)


def box_sizes(voids: Voids, margin: int) -> Ints:
    """Return the number of voxels in the box round each void, with this margin."""
    return np.prod(voids.high - voids.low + 1 + 2 * margin, axis=1)


def cut_boxes(
    scan: Scan, voids: Voids, margin: int, threshold: float
) -> Iterator[tuple[np.ndarray, Ints, Ints]]:
    """Yield for each void a 3-D array round it, that box's origin, and a void voxel's index in it.

    The array holds greys or, in a very large box, is true where there is air. No slice is read
    twice.
    """
    is_large = box_sizes(voids, margin) > LARGEST_GREY_BOX
    low = np.maximum(voids.low - margin, 0)
    high = np.minimum(voids.high + margin, np.array(scan.shape) - 1)
    layers: dict[int, list[np.ndarray]] = {}
    for index in range(scan.shape[0]):
        wanted = np.flatnonzero((low[:, 0] <= index) & (index <= high[:, 0]))
        if not len(wanted):
            continue
        image = finite_slice(scan, index)
        for i in wanted.tolist():
            window = image[low[i, 1] : high[i, 1] + 1, low[i, 2] : high[i, 2] + 1]
            layers.setdefault(i, []).append(window < threshold if is_large[i] else window.copy())
            if index == high[i, 0]:
                voxels = np.array(layers.pop(i), bool if is_large[i] else float)
                yield voxels, low[i], voids.seed[i] - low[i]
