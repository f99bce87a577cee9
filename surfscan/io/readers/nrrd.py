"""NRRD: header and voxels in one ``.nrrd``, or an ``.nhdr`` header with a data file."""

import re
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from surfscan.errors import InputError
from surfscan.io.raw import file_beside, open_compressed, open_raw
from surfscan.io.refusals import unsupported
from surfscan.io.text import decode, read_bytes
from surfscan.io.volume import Volume, stack_shape
from surfscan.io.voxel_size import Calibration, assumed_millimetres, axis_steps, unknown_unit
from surfscan.units import unit_in_um

_TYPES = {
    "i1": r"signed char|int8(_t)?",
    "u1": r"uchar|unsigned char|uint8(_t)?",
    "i2": r"(signed )?short( int)?|int16(_t)?",
    "u2": r"ushort|unsigned short( int)?|uint16(_t)?",
    "i4": r"(signed )?int|int32(_t)?",
    "u4": r"uint|unsigned int|uint32(_t)?",
    "i8": r"(signed )?long ?long( int)?|int64(_t)?",
    "u8": r"ulonglong|unsigned long long( int)?|uint64(_t)?",
    "f4": r"float",
    "f8": r"double",
}
_COMPRESSED = ("gzip", "gz", "bzip2", "bz2")
_HEADER_BYTES = 1 << 20


def open_nrrd(path: Path) -> Volume:
    """Return the volume that an NRRD header describes."""
    header, end = _header(path)
    for key in ("type", "sizes", "encoding"):
        if key not in header:
            raise InputError(f"{path} has no '{key}' field. Export it again.")
    shape = stack_shape(header["sizes"].tolist()[::-1], path)
    kind = next((k for k, names in _TYPES.items() if re.fullmatch(names, header["type"])), None)
    encoding, skip = header["encoding"].lower(), header.get("byteskip", 0)
    if (
        kind is None
        or header.get("lineskip")
        or not (encoding == "raw" or (encoding in _COMPRESSED and skip <= 0))
        or re.search(r"^LIST|%\d*d", header.get("datafile", ""))
        or any(re.search("color|vector", name) for name in header.get("kinds", ()))
    ):
        feature = f"other than one block of binary grey values ({header['type']}, {encoding})"
        raise unsupported(path, feature, "Save it as one grey volume with raw or gzip encoding.")
    if np.dtype(kind).itemsize > 1 and header.get("endian") not in ("little", "big"):
        raise InputError(f"{path} gives no byte order. Add 'endian: little' or 'endian: big'.")
    dtype = np.dtype((">" if header.get("endian") == "big" else "<") + kind)
    data = data_file(path)
    start = end if data == path else 0
    if encoding == "raw":
        volume = open_raw(path, data, shape, dtype, -1 if skip == -1 else start + skip)
    else:
        volume = open_compressed(
            path, data, shape, dtype, start, "gzip" if "g" in encoding else "bzip2"
        )
    return _calibrated(volume, header, path)


def data_file(path: Path) -> Path:
    """Return the path of an NRRD's voxel data: the header file itself, or the one it names."""
    name = _header(path)[0].get("datafile")
    return file_beside(path, name) if name else path


def _header(path: Path) -> tuple[dict[str, Any], int]:
    """Return an NRRD header as a dict, with no spaces in its keys, and its length in bytes."""
    import nrrd

    lines = read_bytes(path, _HEADER_BYTES).split(b"\n")
    fields = list(takewhile(bytes.strip, lines))
    # pynrrd would drop the µ of "µm" from bytes, and leave metres.
    header = nrrd.read_header(decode(line) for line in fields)
    end = sum(len(line) + 1 for line in lines[: len(fields) + 1])
    return {key.replace(" ", ""): value for key, value in header.items()}, end


def _calibrated(volume: Volume, header: dict[str, Any], path: Path) -> Volume:
    """Return the `Volume` with an NRRD header's voxel size attached, if it states one.

    If the unit is unknown, a warning is attached instead.
    """
    if "spacedirections" in header:
        key, units = "space directions", header.get("spaceunits")
        steps = np.array(header["spacedirections"], float)
    else:
        key, units = "spacings", header.get("units")
        steps = np.diag(header.get("spacings", [1.0]))
    lengths = np.linalg.norm(steps, axis=1)
    if len(steps) != 3 or not (lengths > 0).all() or np.allclose(lengths[:2], 1, 1e-6):
        return volume
    caveat = None
    if not units and re.match("left|right|[lr][ap]s", header.get("space", ""), re.IGNORECASE):
        units, caveat = ["mm"] * 3, assumed_millimetres(path)
    factors = [unit_in_um(unit) for unit in units or ()]
    if len(factors) != steps.shape[1] or None in factors:
        axis_steps(steps, path)
        return replace(volume, messages=(unknown_unit(path, key, units or ()),))
    x, y, z = axis_steps(steps * np.array(factors), path).tolist()
    calibration = Calibration(f"{key} in {path.name}", z, y, x, warning=caveat)
    return replace(volume, calibrations=(calibration,))
