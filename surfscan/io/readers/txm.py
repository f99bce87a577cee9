"""Zeiss Xradia ``.txm`` reconstructions: an OLE compound file with a stream for each slice.

The streams' names follow the readers of DXchange and txrm2tiff, and the type codes txrm2tiff's.
"""

import struct
from array import array
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from surfscan.io.refusals import cut_short, refusing_damage, unsupported
from surfscan.io.text import read_bytes
from surfscan.io.volume import Volume, stack_shape
from surfscan.io.voxel_size import Calibration, from_float32

_TYPES = {2: "i1", 3: "u1", 4: "<i2", 5: "<u2", 6: "<i4", 7: "<u4", 10: "<f4"}
_SLICES_PER_STORAGE = 100
_EXPORT = "Export the reconstruction as TIFF slices."


def _open_compound_file(file: BinaryIO) -> Any:
    """Return an open OLE compound file, as olefile reads it."""
    from olefile import OleFileIO

    class CompoundFile(OleFileIO):
        def loadfat_sect(self, sect: Any) -> None:
            # olefile copies the whole table for each sector that it adds: minutes for 2 GB.
            loaded: array = self.fat  # type: ignore[has-type]
            self.fat = array(loaded.typecode)
            super().loadfat_sect(sect)
            loaded.extend(self.fat)
            self.fat = loaded

    return CompoundFile(file)


def open_txm(path: Path) -> Volume:
    """Return the volume in a Zeiss .txm file."""
    _check_header(path)
    with path.open("rb") as file, _open_compound_file(file) as ole:
        if max(entry.size for entry in ole.direntries if entry) > path.stat().st_size:
            raise cut_short(path, "one of its streams is longer than the file")
        if not ole.exists("ImageInfo/ImageWidth"):
            raise unsupported(path, "no Zeiss image information", _EXPORT)

        def value(name: str, code: str = "<I") -> Any:
            return struct.unpack_from(code, ole.openstream(f"ImageInfo/{name}").read())[0]

        shape = stack_shape([value(n) for n in ("NoOfImages", "ImageHeight", "ImageWidth")], path)
        if value("DataType") not in _TYPES:
            raise unsupported(path, f"voxels of type {value('DataType')}", _EXPORT)
        dtype = np.dtype(_TYPES[value("DataType")])
        size = shape[1] * shape[2] * dtype.itemsize
        streams = [_slice_stream(ole, path, index, size) for index in range(shape[0])]
        pixel_um = (
            from_float32(value("PixelSize", "<f")) if ole.exists("ImageInfo/PixelSize") else 0
        )
    calibration = Calibration(f"PixelSize in {path.name}", pixel_um, pixel_um, pixel_um)
    return Volume(
        shape,
        dtype,
        lambda index: np.frombuffer(streams[index](), dtype).reshape(shape[1:]),
        () if pixel_um in (0, 1) else (calibration,),
    )


def _check_header(path: Path) -> None:
    """Refuse sector sizes and counts that the file cannot hold, which olefile would trust."""
    header = read_bytes(path, 76)
    shift, mini_shift = struct.unpack_from("<HH", header, 30)
    if shift not in (9, 12) or mini_shift != 6:
        raise ValueError("no OLE header")
    if max(struct.unpack_from("<I16xI4xI", header, 44)) << shift > path.stat().st_size:
        raise cut_short(path, "its sector tables are longer than the file")


def _slice_stream(ole: Any, path: Path, index: int, size: int) -> Callable[[], bytes]:
    """Return a function that reads one slice's bytes, and needs no open file."""
    storage = ole.root.kids_dict.get(f"imagedata{index // _SLICES_PER_STORAGE + 1}")
    entry = storage and storage.kids_dict.get(f"image{index + 1}")
    if entry and entry.size == size:
        if size >= ole.minisectorcutoff:
            return partial(_read_sectors, path, ole.fat, ole.sectorsize, entry.isectStart, size)
        data = ole.openstream([storage.name, entry.name]).read()
        if len(data) == size:
            return lambda: data
    raise cut_short(path, f"slice {index + 1} is missing, or does not hold {size:,} bytes")


def _read_sectors(path: Path, following: Sequence[int], step: int, sector: int, size: int) -> bytes:
    """Return a stream's bytes, from a chain of sectors that are ``step`` bytes long."""
    parts = {}
    with refusing_damage(path), path.open("rb", buffering=1 << 16) as file:
        for _ in range(0, size, step):
            if sector >= len(following) or sector in parts:
                break
            file.seek((sector + 1) * step)
            parts[sector] = file.read(step)
            sector = following[sector]
    data = b"".join(parts.values())[:size]
    if len(data) < size:
        raise cut_short(path, "it ends within a slice")
    return data
