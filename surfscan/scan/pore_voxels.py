"""The voxels that pores are found in: binned until the noise allows it, and cut out round each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.scan.stack import Scan
from surfscan.scan.surface import Surface
from surfscan.scan.view import finite_slice
from surfscan.scan.voids import Voids

LARGEST_BOX = 4_000_000
_CLEARANCE = 4.5  # standard deviations of noise between the metal and the threshold


@dataclass(frozen=True, eq=False)
class Binned:
    """A scan with ``factor`` voxels a side averaged into one, and the noise left in its core."""

    scan: Scan
    factor: int
    noise: float

    def points_um(self, indices: Floats | Ints) -> Floats:
        """Voxel indices (..., 3) as positions in the frame of the scan as it was."""
        return (indices + (1 - 1 / self.factor) / 2) * np.array(self.scan.voxel_size_um)


def quiet_enough(scan: Scan, surface: Surface) -> Binned | None:
    """The least binning at which the specimen's core stays clear of the threshold, if any does."""
    x_um = np.linspace(surface.x_um[0], surface.x_um[-1], 11)[1:-1]
    on_axis = surface.axis.origin_um + np.outer(x_um, surface.axis.direction)
    for factor in (1, 2, 3, 4, 6, 8):
        binned = _bin(scan, factor)
        half = int(0.35 * surface.nominal_radius_um / max(binned.voxel_size_um[1:]))
        if factor > 1 and (half < 3 or binned.shape[0] < 8):
            break
        half, greys, steps = max(half, 2), [], []
        centres = np.clip(on_axis // binned.voxel_size_um, 0, np.array(binned.shape) - 1)
        for index, row, column in centres.astype(int).tolist():
            window = tuple(slice(max(i - half, 0), i + half + 1) for i in (row, column))
            core = finite_slice(binned, index)[window].astype(float)
            greys.append(core.ravel())
            # Far enough apart for blurred noise to be independent; near enough to miss cupping.
            steps.append((core[half:] - core[:-half] if half < 6 else core[6:] - core[:-6]).ravel())
        noise = 1.4826 * float(np.median(np.abs(np.concatenate(steps)))) / 2**0.5
        if np.median(np.concatenate(greys)) - surface.levels.threshold > _CLEARANCE * noise:
            return Binned(binned, factor, noise)
    return None


def _bin(scan: Scan, factor: int) -> Scan:
    if factor == 1:
        return scan
    count, rows, columns = (n // factor for n in scan.shape)

    def read(index: int) -> Floats:
        total = np.zeros(scan.shape[1:], np.float32)
        for i in range(factor):
            total += finite_slice(scan, index * factor + i)
        total = np.sum([total[i : rows * factor : factor] for i in range(factor)], axis=0)
        total = np.sum([total[:, i : columns * factor : factor] for i in range(factor)], axis=0)
        return total / factor**3

    z, y, x = (factor * size for size in scan.voxel_size_um)
    return replace(
        scan,
        shape=(count, rows, columns),
        dtype=np.dtype(np.float32),
        voxel_size_um=(z, y, x),
        read=read,
    )


@dataclass(frozen=True, eq=False)
class Box:
    """The grey round a void, on every ``step``-th voxel from ``corner``; ``seed`` indexes it."""

    grey: Floats
    corner: Ints
    step: int
    seed: Ints


def cut_boxes(scan: Scan, voids: Voids, margin: int) -> Iterator[Box]:
    """A box round each void, reading each slice at most once and holding only unfinished boxes."""
    size = np.prod(voids.high - voids.low + 1 + 2 * margin, axis=1)
    step = np.ceil(np.cbrt(size / LARGEST_BOX)).astype(int)[:, None]
    low = np.maximum(voids.low - margin * step, 0)
    low += (voids.seed - low) % step
    high = np.minimum(voids.high + margin * step, np.array(scan.shape) - 1)
    high -= (high - low) % step
    layers: dict[int, list[np.ndarray]] = {}
    for index in range(scan.shape[0]):
        wanted = (
            (low[:, 0] <= index) & (index <= high[:, 0]) & ((index - low[:, 0]) % step[:, 0] == 0)
        )
        if not wanted.any():
            continue
        image = finite_slice(scan, index)
        for i in np.flatnonzero(wanted).tolist():
            every = int(step[i, 0])
            window = tuple(slice(low[i, k], high[i, k] + 1, every) for k in (1, 2))
            layers.setdefault(i, []).append(image[window].copy())
            if index == high[i, 0]:
                grey = np.array(layers.pop(i), float)
                yield Box(grey, low[i], every, (voids.seed[i] - low[i]) // every)
