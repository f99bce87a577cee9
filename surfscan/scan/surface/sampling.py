"""The grey values of many sections, sampled in one pass over the slices.

Each slice is sampled along one ray a line, and let go. With a tilted axis those rays are not
normal to it; a section is squared up, by interpolating between slices, when it is asked for.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, cycle, pairwise
from math import prod

import numpy as np

from surfscan.arrays import Floats
from surfscan.progress import Progress
from surfscan.scan.interpolation import HALF_WIDTH
from surfscan.scan.surface.store import SectionStore, encoded
from surfscan.scan.surface.volume import Volume
from surfscan.scan.threads import in_threads

Watcher = Callable[[range, np.ndarray], None]
"""Called with some slices' indices and their images, from any thread."""

_BLOCK_SLICES = 128
_RUN_BYTES = 8 * 2**20  # of slices that are sampled at once, so that threads seldom wait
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
    volume: Volume, stores: Sequence[SectionStore], watcher: Watcher | None, block: range
) -> None:
    """Interpolation is most of the cost, so a swept line is interpolated only near an edge.

    Elsewhere it takes the nearest voxel. "Near" takes in all that a crossing of the threshold is
    computed from, so its heights are those of a line that is interpolated throughout.
    """
    parts = {s: range(max(s.slices[0], block[0]), min(s.slices.stop, block.stop)) for s in stores}
    parts = {store: part for store, part in parts.items() if part}
    rays = np.hstack([store.rays for store in parts])
    in_view = volume.is_in_view(rays, block)
    sizes = [store.rays.shape[1] for store in parts]
    first, stop = np.repeat([(part.start, part.stop) for part in parts.values()], sizes, axis=0).T
    swept = np.repeat([store.lines.swept for store in parts], sizes)
    along_ray = np.concatenate([np.arange(s.rays.shape[1]) % len(s.height_um) for s in parts])
    on_same_ray = (along_ray[1:] > 0) * np.uint8(_AIR | _METAL)
    shape, dtype = volume.scan.shape[1:], volume.scan.dtype
    size = max(min(_RUN_BYTES // (prod(shape) * dtype.itemsize), len(block)), HALF_WIDTH)
    buffers = cycle(np.empty((2, size, *shape), dtype))
    steps = np.empty((len(block), rays.shape[1]), np.int16)
    near = np.zeros((len(block) + 2 * HALF_WIDTH, rays.shape[1]), np.uint8)

    def rows(run: range, shift: int = 0) -> slice:
        return slice(run.start - block.start + shift, run.stop - block.start + shift)

    def read(run: range) -> np.ndarray:
        """These slices, after taking the nearest voxels from them."""
        images = next(buffers)[: len(run)]
        for image, index in zip(images, run, strict=True):
            image[:] = volume.scan.read(index)
        if swept.any():
            grey = volume.nearest(images, run, rays, in_view)
            near[rows(run, HALF_WIDTH)] = _materials_near(volume, grey, on_same_ray)
            if run.start in block:
                steps[rows(run)] = encoded(grey, volume.levels)
        return images

    before = range(max(block.start - HALF_WIDTH, min(s.slices.start for s in parts)), block.start)
    after = range(block.stop, min(block.stop + HALF_WIDTH, max(s.slices.stop for s in parts)))
    for run in filter(None, (before, after) if swept.any() else ()):
        read(run)
    runs = [block[start : start + size] for start in range(0, len(block), size)]
    # A run is interpolated once the next has been read: an edge there is near to this one too.
    for run, (images, _) in zip(runs, pairwise(chain(map(read, runs), [None])), strict=True):
        index = np.array(run)[:, None]
        about = np.bitwise_or.reduce([near[rows(run, i)] for i in range(2 * HALF_WIDTH + 1)])
        wanted = ((about == _AIR | _METAL) | ~swept) & (first <= index) & (index < stop)
        if len(which := np.flatnonzero(wanted)):
            layer, ray = np.divmod(which, rays.shape[1])
            points = rays.take(ray, axis=1) + volume.centres(run).take(layer, axis=1)
            grey = volume.sample(images, layer, points, in_view)
            steps[rows(run)].ravel()[which] = encoded(grey, volume.levels)
        if watcher:
            watcher(run, images)
    pieces = np.split(steps, np.cumsum(sizes)[:-1], axis=1)
    for (store, part), piece in zip(parts.items(), pieces, strict=True):
        store.write(part.start, piece[part.start - block.start : part.stop - block.start])


def _materials_near(volume: Volume, grey: Floats, on_same_ray: np.ndarray) -> np.ndarray:
    """Bits for whether there may be air, and metal, within a kernel along each sample's ray."""
    surely_air, surely_metal = volume.clear_of_edges
    near = (grey < surely_metal) * np.uint8(_AIR) | (grey > surely_air) * np.uint8(_METAL)
    for _ in range(HALF_WIDTH):
        near[:, 1:] |= near[:, :-1] & on_same_ray
        near[:, :-1] |= near[:, 1:] & on_same_ray
    return near
