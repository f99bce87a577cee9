"""The sampled grey values of some lines of a face, kept on disk when they are many."""

import io
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np
from scipy import ndimage

from surfscan.arrays import Floats
from surfscan.errors import AnalysisError
from surfscan.model.face import Section
from surfscan.scan.interpolation import HALF_WIDTH, sample_columns
from surfscan.scan.locate.levels import Levels
from surfscan.scan.surface.geometry import FaceGeometry
from surfscan.scan.surface.volume import Volume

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
        with _needing_room(self.size_bytes):
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def write(self, first_slice: int, steps: np.ndarray) -> None:
        """Keep the `encoded` greys (slices, samples) along ``rays``."""
        steps = steps.reshape(len(steps), len(self.lines.y_um), -1).swapaxes(0, 1)
        start = (first_slice - self.slices.start) * 2 * len(self.height_um)
        with self._lock, _needing_room(self.size_bytes):
            for line, part in enumerate(steps):
                self._file.seek(line * self._section_bytes + start)
                self._file.write(part.tobytes())
            self._file.flush()

    def section(self, line: int) -> Section:
        """A line's section, squared up to the axis."""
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
    """Greys as the whole numbers that are stored."""
    steps = (grey - levels.threshold) * (_STEPS_PER_CONTRAST / levels.contrast)
    return np.rint(np.clip(steps, -32767, 32767))


def _exact_near_edges(table: np.ndarray, rows: Floats, volume: Volume) -> Floats:
    """`sample_columns` near the heights that have both air and metal; else the nearest rows."""
    surely_air, surely_metal = encoded(np.array(volume.clear_of_edges), volume.levels)
    has_air, has_metal = table.min(axis=0) < surely_metal, table.max(axis=0) > surely_air
    near = ndimage.maximum_filter1d([has_air, has_metal], 5).all(axis=0)
    row = (rows + 0.5).astype(np.intp).clip(0, len(table) - 1)
    steps = table.take(row * len(near) + np.arange(len(near))).astype(np.float32)
    if near.any():
        steps[:, near] = sample_columns(table[:, near], rows[:, near], volume.kernel)
    return steps


def make_stores(volume: Volume, groups: Sequence[Lines]) -> list[SectionStore]:
    """An empty store for each group of lines; on disk if together they are large."""
    stores = [SectionStore(volume, lines) for lines in groups]
    total = sum(store.size_bytes for store in stores)
    for store in stores:
        if total > _MEMORY_BYTES and store.size_bytes >= min(_SMALL_BYTES, total):
            store.keep_on_disk()
    return stores


@contextmanager
def _needing_room(size_bytes: int) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise AnalysisError(
            f"The sections need {size_bytes / 1e6:.0f} MB in the temporary folder, which could not "
            f"be written ({error.strerror}). Set TMPDIR to a folder with room, or trace fewer "
            "lines with `profiles=` and `sweep=False`."
        ) from error
