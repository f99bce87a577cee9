"""The grey values of many sections, sampled in one pass over the slices.

Each slice is sampled along one ray a line, and let go. With a tilted axis those rays are not
normal to it; a section is squared up, by interpolating between slices, when it is asked for.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import chain, cycle, pairwise
from math import prod
from operator import or_

import numpy as np

from surfscan.arrays import Floats
from surfscan.progress import Progress
from surfscan.scan.interpolation import HALF_WIDTH
from surfscan.scan.surface.store import SectionStore, encoded
from surfscan.scan.surface.volume import Volume
from surfscan.scan.threads import in_threads

Watcher = Callable[[range, np.ndarray], None]
"""Called with some slices' indices and their images, from any thread."""

_BLOCK_SLICES = 96
# Several slices are sampled at once, so that threads seldom wait for each other. At most:
_RUN_BYTES, _RUN_SAMPLES = 8 * 2**20, 200_000
_AIR, _METAL = 1, 2  # bits


def sample_sections(
    volume: Volume,
    stores: Sequence[SectionStore],
    jobs: int,
    progress: Progress,
    stage: str,
    watcher: Watcher | None = None,
) -> None:
    """Fill the stores, reading only the slices that they need."""
    needed = np.unique(np.concatenate([store.slices for store in stores]))
    runs = np.split(needed, np.flatnonzero(np.diff(needed) > 1) + 1)
    blocks = [
        range(start, min(start + _BLOCK_SLICES, run[-1] + 1))
        for run in runs
        for start in run[::_BLOCK_SLICES]
    ]
    in_threads(partial(_sample_block, volume, stores, watcher), blocks, jobs, progress, stage)


def _sample_block(
    volume: Volume, stores: Sequence[SectionStore], watcher: Watcher | None, slices: range
) -> None:
    block = _Block(volume, stores, slices)
    if block.swept.any():
        for run in block.margins:
            block.read(run)
    # A run is interpolated once the next has been read: an edge there is near to this one too.
    ahead = pairwise(chain(map(block.read, block.runs), [np.empty(0)]))
    for run, (images, _) in zip(block.runs, ahead, strict=True):
        block.interpolate(run, images)
        if watcher:
            watcher(run, images)
    block.write()


class _Block:
    """The samples of all stores in some slices, which are read in ``runs``.

    Interpolation is most of the cost, so a swept line is interpolated only near an edge. Elsewhere
    it takes the nearest voxel. "Near" takes in all that a crossing of the threshold is computed
    from, so its heights are those of a line that is interpolated throughout. That needs a look at
    the ``margins``, the slices to either side.
    """

    def __init__(self, volume: Volume, stores: Sequence[SectionStore], slices: range) -> None:
        self._volume, self._slices = volume, slices
        self._parts = {s: part for s in stores if (part := _shared(s.slices, slices))}
        stores = list(self._parts)
        self._rays = np.hstack([store.rays for store in stores])
        self._in_view = volume.is_in_view(self._rays, slices)
        self._sizes = [store.rays.shape[1] for store in stores]
        spans = np.transpose([(part.start, part.stop) for part in self._parts.values()])
        self._spans = spans.repeat(self._sizes, axis=1)
        self.swept = np.repeat([store.lines.swept for store in stores], self._sizes)
        along_ray = np.concatenate([np.arange(s.rays.shape[1]) % len(s.height_um) for s in stores])
        self._on_same_ray = (along_ray[1:] > 0) * np.uint8(_AIR | _METAL)

        needed = range(min(s.slices.start for s in stores), max(s.slices.stop for s in stores))
        starts = slices.start - HALF_WIDTH, slices.stop
        self.margins = [m for i in starts if (m := _shared(range(i, i + HALF_WIDTH), needed))]
        shape, dtype, count = volume.scan.shape[1:], volume.scan.dtype, len(self.swept)
        size = min(_RUN_BYTES // (prod(shape) * dtype.itemsize), _RUN_SAMPLES // count, len(slices))
        size = max(size, HALF_WIDTH)
        self.runs = [slices[start : start + size] for start in range(0, len(slices), size)]
        self._buffers = cycle(np.empty((2, size, *shape), dtype))
        self._steps = np.empty((len(slices), count), np.int16)
        self._near = np.zeros((len(slices) + 2 * HALF_WIDTH, count), np.uint8)

    def read(self, run: range) -> np.ndarray:
        """These slices, after taking the nearest voxels. The next call but one overwrites them."""
        volume, images = self._volume, next(self._buffers)[: len(run)]
        for image, index in zip(images, run, strict=True):
            image[:] = volume.scan.read(index)
        if self.swept.any():
            grey = volume.nearest(images, run, self._rays, self._in_view)
            near = _materials_near(volume, grey, self._on_same_ray)
            self._near[self._rows(run, HALF_WIDTH)] = near
            if run.start in self._slices:
                self._steps[self._rows(run)] = encoded(grey, volume.levels)
        return images

    def interpolate(self, run: range, images: np.ndarray) -> None:
        volume, index, (first, stop) = self._volume, np.array(run)[:, None], self._spans
        near = reduce(or_, (self._near[self._rows(run, i)] for i in range(2 * HALF_WIDTH + 1)))
        wanted = ((near == _AIR | _METAL) | ~self.swept) & (first <= index) & (index < stop)
        if len(which := np.flatnonzero(wanted)):
            layer, ray = np.divmod(which, len(self.swept))
            points = self._rays.take(ray, axis=1) + volume.centres(run).take(layer, axis=1)
            grey = volume.sample(images, layer, points, self._in_view)
            self._steps[self._rows(run)].ravel()[which] = encoded(grey, volume.levels)

    def write(self) -> None:
        pieces = np.split(self._steps, np.cumsum(self._sizes)[:-1], axis=1)
        for (store, part), piece in zip(self._parts.items(), pieces, strict=True):
            store.write(part.start, piece[self._rows(part)])

    def _rows(self, run: range, shift: int = 0) -> slice:
        return slice(run.start - self._slices.start + shift, run.stop - self._slices.start + shift)


def _shared(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def _materials_near(volume: Volume, grey: Floats, on_same_ray: np.ndarray) -> np.ndarray:
    """Bits for whether there may be air, and metal, within a kernel along each sample's ray."""
    surely_air, surely_metal = volume.clear_of_edges
    near = (grey < surely_metal) * np.uint8(_AIR) | (grey > surely_air) * np.uint8(_METAL)
    for _ in range(HALF_WIDTH):
        near[:, 1:] |= near[:, :-1] & on_same_ray
        near[:, :-1] |= near[:, 1:] & on_same_ray
    return near
