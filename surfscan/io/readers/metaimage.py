"""MetaImage: an ``.mhd`` header with a raw file, or both in one ``.mha``."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from surfscan.io.key_values import Group, parse_groups, read_groups
from surfscan.io.raw import file_beside, open_compressed, open_raw
from surfscan.io.refusals import unsupported
from surfscan.io.text import decode, read_bytes
from surfscan.io.volume import Volume, stack_shape
from surfscan.io.voxel_size import Calibration, unknown_unit
from surfscan.units import unit_in_um

_TYPES = {
    "MET_UCHAR": "u1",
    "MET_CHAR": "i1",
    "MET_USHORT": "u2",
    "MET_SHORT": "i2",
    "MET_UINT": "u4",
    "MET_INT": "i4",
    "MET_ULONG": "u4",
    "MET_LONG": "i4",
    "MET_ULONG_LONG": "u8",
    "MET_LONG_LONG": "i8",
    "MET_FLOAT": "f4",
    "MET_DOUBLE": "f8",
}
_HEADER_BYTES = 1 << 20


def open_metaimage(path: Path) -> Volume:
    """Return the volume that a MetaImage header describes."""
    header, end = _header(path)
    dimensions = len(header.text("DimSize").split())
    shape = stack_shape(header.integers("DimSize", dimensions)[::-1], path)
    name = header.text("ElementDataFile")
    kind = _TYPES.get(header.text("ElementType").upper())
    if (
        kind is None
        or header.get("ElementNumberOfChannels", "1") != "1"
        or header.get("BinaryData").lower() == "false"
        or name.split()[0] == "LIST"
        or "%0" in name
    ):
        stored = f"ElementType = {header.text('ElementType')}, ElementDataFile = {name}"
        feature = f"other than one block of binary grey values ({stored})"
        raise unsupported(path, feature, "Save it as one raw file.")
    big_endian = _is_true(header, "BinaryDataByteOrderMSB", "ElementByteOrderMSB")
    dtype = np.dtype((">" if big_endian else "<") + kind)
    offset = (header.integers("HeaderSize", 1)[0] if header.get("HeaderSize") else 0) or end
    if _is_true(header, "CompressedData"):
        volume = open_compressed(path, data_file(path), shape, dtype, max(offset, end), "zlib")
    else:
        volume = open_raw(path, data_file(path), shape, dtype, offset)
    return _calibrated(volume, header, dimensions)


def _calibrated(volume: Volume, header: Group, dimensions: int) -> Volume:
    """Return the `Volume` with a MetaImage header's voxel size attached, if it states one.

    If the unit is unknown, a warning is attached instead.
    """
    # Where no unit is named it is mm, in which ITK, which defines the format, works.
    unit, name = header.get("DistanceUnits").strip("?") or "mm", header.path.name
    for key in ("ElementSpacing", "ElementSize"):
        if header.get(key) and (sizes := header.numbers(key, dimensions))[:2] != [1, 1]:
            if not (unit_um := unit_in_um(unit)):
                return replace(volume, messages=(unknown_unit(header.path, key, [unit]),))
            x, y, z = (unit_um * size for size in (*sizes, 0)[:3])
            return replace(volume, calibrations=(Calibration(f"{key} in {name}", z or None, y, x),))
    return volume


def data_file(path: Path) -> Path:
    """Return the path of a MetaImage's voxel data: the header file itself, or the one it names."""
    header, end = _header(path)
    return path if end else file_beside(path, header.text("ElementDataFile"))


def _is_true(header: Group, *keys: str) -> bool:
    """Return whether any of these keys is set to true."""
    return any(header.get(key).lower() in ("true", "t", "1") for key in keys)


def _header(path: Path) -> tuple[Group, int]:
    """Return a MetaImage header as a `Group` of keys, and the byte offset of the voxels.

    The offset is 0 if they are in another file.
    """
    before, key, after = read_bytes(path, _HEADER_BYTES).partition(b"ElementDataFile")
    line = after.partition(b"\n")[0]
    if line.strip(b" \t\r=").upper() != b"LOCAL":
        return read_groups(path)[0], 0
    text = before + key + line
    return parse_groups(decode(text), path)[0], len(text) + 1
