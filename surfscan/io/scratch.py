"""Temporary copies, for slices that cannot be read one by one or are costly to make again."""

import math
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import IO

import numpy as np

from surfscan.errors import AnalysisError
from surfscan.io.volume import Volume

IN_MEMORY_BYTES = 32 << 20

BLOCK_BYTES = 64 << 20
_RUN = np.dtype([("grey", np.uint16), ("length", np.uint32)])


class Scratch:
    """The ``size`` bytes that ``produce`` yields, made on first use and freed with this object."""

    def __init__(self, produce: Callable[[], Iterable[bytes | memoryview]], size: int) -> None:
        self._produce = produce
        self._size = size
        self._lock = threading.Lock()
        self._file: tempfile.SpooledTemporaryFile[bytes] | None = None

    def read_into(self, target: np.ndarray, offset: int) -> None:
        """Fill a contiguous array from a byte offset in the temporary copy. It is thread-safe."""
        with self._lock:
            if self._file is None:
                self._file = self._write()
            self._file.seek(offset)
            self._file.readinto(target.data.cast("B"))

    def plane(self, shape: tuple[int, ...], dtype: np.dtype, offset: int) -> np.ndarray:
        """Return an array of a given shape and type, read from an offset in the temporary copy."""
        plane = np.empty(shape, dtype)
        self.read_into(plane.reshape(-1).view(np.uint8), offset)
        return plane

    def _write(self) -> "tempfile.SpooledTemporaryFile[bytes]":
        """Return the temporary file with all the bytes written; fail if there is no room for it."""
        folder = tempfile.gettempdir()
        if self._size > max(IN_MEMORY_BYTES, shutil.disk_usage(folder).free):
            raise AnalysisError(
                f"This scan needs a temporary copy of {self._size / 1e9:.3g} GB, and {folder} "
                "has less room. Set the environment variable TMPDIR to a folder that has enough."
            )
        # The file has no name, so not even a killed process leaves it behind.
        file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        close = weakref.finalize(self, file.close)
        try:
            if self._size > IN_MEMORY_BYTES:
                file.rollover()
            for chunk in self._produce():
                file.write(chunk)
                del chunk
        except BaseException:
            close()
            raise
        return file


def to_front(values: tuple, axis: int) -> tuple:
    """Return a tuple with its item at index ``axis`` moved first, and the others in order."""
    return (values[axis], *values[:axis], *values[axis + 1 :])


def reslice(volume: Volume, axis: int) -> Volume:
    """Return the volume with axis 1 or 2 first and the others in order, as in ``np.moveaxis``.

    The first read goes once through the source and stores it in blocks of slices, each turned
    over. A new slice is then one run of bytes from each block.
    """
    count, rows, columns = to_front(volume.shape, axis)
    line_bytes = columns * volume.dtype.itemsize
    depth = max(BLOCK_BYTES // (count * line_bytes), 1)
    blocks = [range(start, min(start + depth, rows)) for start in range(0, rows, depth)]

    def turned_blocks() -> Iterator[memoryview]:
        for block in blocks:
            turned = np.empty((count, len(block), columns), volume.dtype)
            for row, index in enumerate(block):
                turned[:, row] = np.moveaxis(volume.read(index), axis - 1, 0)
            yield turned.reshape(-1).view(np.uint8).data
            del turned

    scratch = Scratch(turned_blocks, math.prod(volume.shape) * volume.dtype.itemsize)

    def read(index: int) -> np.ndarray:
        plane = np.empty((rows, columns), volume.dtype)
        for block in blocks:
            offset = (block.start * count + index * len(block)) * line_bytes
            scratch.read_into(plane[block.start : block.stop].view(np.uint8), offset)
        return plane

    return replace(volume, shape=(count, rows, columns), read=read)


def _discard(file: IO[bytes]) -> None:
    """Close a temporary file, even on a full disk."""
    with suppress(OSError):  # closing writes what a full disk refused before
        file.close()


class SliceCache:
    """Calls ``draw`` once for each slice. Safe to use from several threads."""

    def __init__(self, draw: Callable[[int], np.ndarray], shape: tuple[int, int]) -> None:
        self._draw, self._shape = draw, shape
        self._places: dict[int, tuple[int, int]] = {}
        self._is_full = False
        self._lock = threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, _discard, self._file)

    def read(self, index: int) -> np.ndarray:
        """Return a slice's image, computed on the first call and read from a cache afterwards."""
        with self._lock:
            if place := self._places.get(index):
                self._file.seek(place[0])
                runs = np.frombuffer(self._file.read(place[1]), _RUN)
        if not place:
            image = self._draw(index)
            self._keep(index, image.ravel())
            return image
        return np.repeat(runs["grey"], runs["length"]).reshape(self._shape)

    def _keep(self, index: int, grey: np.ndarray) -> None:
        """Store a slice's greys, run-length coded, if there is room."""
        starts = np.append(0, np.flatnonzero(grey[1:] != grey[:-1]) + 1)
        runs = np.empty(len(starts), _RUN)
        runs["grey"], runs["length"] = grey[starts], np.diff(starts, append=len(grey))
        with self._lock:
            if self._is_full:
                return
            try:
                offset = self._file.seek(0, 2)
                self._file.write(runs.tobytes())
                self._file.flush()
                self._places[index] = offset, runs.nbytes
            except OSError:
                # Without room in the temporary folder, slices are just drawn again.
                self._is_full, self._places = True, {}
