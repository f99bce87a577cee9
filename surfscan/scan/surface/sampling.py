"""The grey values of many lines' sections, sampled in one pass over the slices and then stored.

Each slice is sampled along one ray a line, and let go. With a tilted axis those rays are not
normal to it; a section is squared up, by interpolating between slices, when it is asked for.
"""

import io
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, reduce
from itertools import chain, cycle, pairwise
from math import prod
from operator import or_
from typing import IO

import numpy as np
from scipy import ndimage

from surfscan.arrays import Floats
from surfscan.errors import AnalysisError
from surfscan.model.face import Section
from surfscan.progress import Progress
from surfscan.scan.interpolation import HALF_WIDTH, sample_columns
from surfscan.scan.locate.levels import Levels
from surfscan.scan.surface.geometry import FaceGeometry
from surfscan.scan.surface.volume import Volume
from surfscan.scan.threads import in_threads

_MEMORY_BYTES = 64 * 2**20
_SMALL_BYTES = 2**20  # never worth a file: a process may have only so many open
_STEPS_PER_CONTRAST = 8192  # int16 then reaches four contrasts either side of the threshold


@dataclass(frozen=True, eq=False)
class Lines:
    """Lines to trace: at ``y_um`` on a face, over ``x_um``, with sections between two heights.

    Of ``swept`` lines only the heights are wanted: their grey values are exact only near an edge,
    and need not reach the pores. With ``one_grid``, all their sections end at the same heights.
    """

    face: FaceGeometry
    y_um: Floats
    swept: bool
    x_um: Floats
    heights_um: tuple[float, float]
    one_grid: bool = False


class SectionStore:
    """The sections of some lines, as they lie in ``slices``.

    ``rays`` (2, lines × heights) holds each sample's row and column from the axis, in pixels.
    ``height_um`` stops at the back of the metal and, in a bore, at the axis.
    """

    def __init__(self, volume: Volume, lines: Lines) -> None:
        step, face, (low, high) = volume.height_step_um, lines.face, lines.heights_um
        last = face.back_radius_um / step if face.faces_inwards else np.inf
        self.height_um = step * np.arange(max(0, np.floor(low / step)), min(high / step + 1, last))
        self.ends_at_axis = high / step + 1 >= last
        self.lines = lines
        offsets_um = face.offsets_um(lines.y_um[:, None], self.height_um)
        self.rays = volume.in_slice(offsets_um.reshape(-1, 3))
        self._along_stack_um = offsets_um[..., 0].copy()
        ends_um = lines.x_um[[0, -1], None, None] * volume.axis.direction[0] + self._along_stack_um
        ends = ends_um / volume.scan.voxel_size_um[0]
        self.slices = range(
            max(int(ends.min()) - HALF_WIDTH, volume.slices.start),
            min(int(ends.max()) + HALF_WIDTH + 2, volume.slices.stop),
        )
        self._section_bytes = 2 * len(self.height_um) * len(self.slices)
        self.size_bytes = self._section_bytes * len(lines.y_um)
        self._volume, self._lock = volume, threading.Lock()
        self._file: IO[bytes] = io.BytesIO()

    def keep_on_disk(self) -> None:
        """Hold the sections in a temporary file from now on."""
        with _needing_room(self.size_bytes):
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def write(self, first_slice: int, steps: np.ndarray) -> None:
        """Store the 16-bit greys (slices, samples) of consecutive slices in the lines' sections."""
        steps = steps.reshape(len(steps), len(self.lines.y_um), -1).swapaxes(0, 1)
        start = (first_slice - self.slices.start) * 2 * len(self.height_um)
        with self._lock, _needing_room(self.size_bytes):
            for line, part in enumerate(steps):
                self._file.seek(line * self._section_bytes + start)
                self._file.write(part.tobytes())
            self._file.flush()

    def section(self, line: int) -> Section:
        """Return one line's `Section`: its greys over x and height, corrected for the tilt."""
        volume, levels, x_um = self._volume, self._volume.levels, self.lines.x_um
        with self._lock:
            self._file.seek(line * self._section_bytes)
            stored = self._file.read(self._section_bytes)
        table = np.frombuffer(stored, np.int16).reshape(len(self.slices), -1)
        z_um = x_um[:, None] * volume.axis.direction[0] + self._along_stack_um[line]
        position = z_um / volume.scan.voxel_size_um[0] - self.slices.start
        if self.lines.swept:
            steps = _exact_near_edges(table, position, volume)
        else:
            steps = sample_columns(table, position, volume.kernel)
        grey = steps * (levels.contrast / _STEPS_PER_CONTRAST) + levels.threshold
        return Section(x_um, self.height_um, grey)


def encoded(grey: Floats, levels: Levels) -> Floats:
    """Return greys rescaled to whole numbers that fit 16 bits, with 0 at the threshold."""
    steps = (grey - levels.threshold) * (_STEPS_PER_CONTRAST / levels.contrast)
    return np.rint(np.clip(steps, -32767, 32767))


def _exact_near_edges(table: np.ndarray, rows: Floats, volume: Volume) -> Floats:
    """Return a section's greys (slices, heights) resampled at fractional slice indices.

    Columns near the surface are interpolated, and the others take the nearest slice.
    """
    surely_air, surely_metal = encoded(np.array(volume.clear_of_edges), volume.levels)
    has_air, has_metal = table.min(axis=0) < surely_metal, table.max(axis=0) > surely_air
    near = ndimage.maximum_filter1d([has_air, has_metal], 5).all(axis=0)
    row = (rows + 0.5).astype(np.intp).clip(0, len(table) - 1)
    steps = table.take(row * len(near) + np.arange(len(near))).astype(np.float32)
    if near.any():
        steps[:, near] = sample_columns(table[:, near], rows[:, near], volume.kernel)
    return steps


def make_stores(volume: Volume, groups: Sequence[Lines]) -> list[SectionStore]:
    """Return an empty `SectionStore`, to hold sampled greys, for each group of lines.

    If together they are large, they use temporary files.
    """
    stores = [SectionStore(volume, lines) for lines in groups]
    total = sum(store.size_bytes for store in stores)
    for store in stores:
        if total > _MEMORY_BYTES and store.size_bytes >= min(_SMALL_BYTES, total):
            store.keep_on_disk()
    return stores


@contextmanager
def _needing_room(size_bytes: int) -> Iterator[None]:
    """Turn a failure to write the temporary file into a message with its remedy."""
    try:
        yield
    except OSError as error:
        raise AnalysisError(
            f"The sections need {size_bytes / 1e6:.0f} MB in the temporary folder, which could not "
            f"be written ({error.strerror}). Set TMPDIR to a folder with room, or trace fewer "
            "lines with `profiles=` and `sweep=False`."
        ) from error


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
    """Fill each `SectionStore` with the greys round its lines, reading only the slices needed."""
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
    """Read a block of slices, and write their samples to the stores."""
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
        """Return some slices' images as a 3-D array, in a buffer that the call after next reuses.

        If any line is swept, the greys of the voxels nearest the samples are recorded too.
        """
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
        """Store interpolated greys for some slices' samples: on swept lines, only near an edge."""
        volume, index, (first, stop) = self._volume, np.array(run)[:, None], self._spans
        near = reduce(or_, (self._near[self._rows(run, i)] for i in range(2 * HALF_WIDTH + 1)))
        wanted = ((near == _AIR | _METAL) | ~self.swept) & (first <= index) & (index < stop)
        if len(which := np.flatnonzero(wanted)):
            layer, ray = np.divmod(which, len(self.swept))
            points = self._rays.take(ray, axis=1) + volume.centres(run).take(layer, axis=1)
            grey = volume.sample(images, layer, points, self._in_view)
            self._steps[self._rows(run)].ravel()[which] = encoded(grey, volume.levels)

    def write(self) -> None:
        """Write the block's samples to their stores."""
        pieces = np.split(self._steps, np.cumsum(self._sizes)[:-1], axis=1)
        for (store, part), piece in zip(self._parts.items(), pieces, strict=True):
            store.write(part.start, piece[self._rows(part)])

    def _rows(self, run: range, shift: int = 0) -> slice:
        """Return the ``slice`` of rows that these CT slices take in the block's arrays."""
        return slice(run.start - self._slices.start + shift, run.stop - self._slices.start + shift)


def _shared(one: range, other: range) -> range:
    """Return the indices that two ranges have in common."""
    return range(max(one.start, other.start), min(one.stop, other.stop))


def _materials_near(volume: Volume, grey: Floats, on_same_ray: np.ndarray) -> np.ndarray:
    """Return two bit flags for each sample: air, and metal, may be within 3 samples on its ray."""
    surely_air, surely_metal = volume.clear_of_edges
    near = (grey < surely_metal) * np.uint8(_AIR) | (grey > surely_air) * np.uint8(_METAL)
    for _ in range(HALF_WIDTH):
        near[:, 1:] |= near[:, :-1] & on_same_ray
        near[:, :-1] |= near[:, 1:] & on_same_ray
    return near
