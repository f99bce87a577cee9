"""A raw volume under a ``.vgi`` or a Phoenix ``.pcr``. Its voxel size is read as a sidecar's."""

import math
from pathlib import Path

import numpy as np

from surfscan.errors import InputError
from surfscan.io.key_values import first_group, read_groups
from surfscan.io.raw import data_length, file_beside, open_raw
from surfscan.io.volume import Volume, stack_shape

_VGI_KINDS = {
    "unsigned integer": "u",
    "unsigned int": "u",
    "signed integer": "i",
    "integer": "i",
    "float": "f",
}
_PCR_TYPES: dict[str, np.dtype] = {"1": np.dtype("u1"), "5": np.dtype("<u2"), "10": np.dtype("<f4")}


def open_vgi(path: Path) -> Volume:
    """Return the raw volume that a Volume Graphics .vgi file describes."""
    groups = read_groups(path)
    # [representation] describes the volume once loaded, which may be of another type.
    file = first_group(groups, "file1")
    several = sum(group.name in ("file1", "file2") for group in groups) > 1
    if several or file.get("FileFormat", "raw").lower() != "raw":
        raise InputError(
            f"{path} is not supported: it does not describe one raw file. Give the folder of its "
            "slices, or export the volume as one raw file."
        )
    shape = stack_shape(file.integers("Size", 3)[::-1], path)
    datatype, bits = file.text("Datatype"), file.integers("BitsPerElement", 1)[0]
    kind = _VGI_KINDS.get(" ".join(datatype.lower().split()))
    if kind is None or bits not in ((32, 64) if kind == "f" else (8, 16, 32)):
        raise InputError(
            f"{path} is not supported: it describes {bits}-bit voxels of type {datatype!r}. "
            "Export the volume as 16-bit integers or 32-bit floats."
        )
    offset = file.integers("SkipHeader", 1)[0] if file.get("SkipHeader") else 0
    order = ">" if file.get("Endian").lower().startswith("big") else "<"
    return open_raw(path, vgi_data_file(path), shape, np.dtype(f"{order}{kind}{bits // 8}"), offset)


def vgi_data_file(path: Path) -> Path:
    """Return the raw file that a .vgi file names."""
    file = first_group(read_groups(path), "file1")
    is_raw = file.get("FileFormat", "raw").lower() == "raw"
    return file_beside(path, file.get("Name") if is_raw else "")


def open_pcr(path: Path) -> Volume:
    """Return the raw volume that a Phoenix .pcr file describes."""
    volume = first_group(read_groups(path), "VolumeData")
    shape = stack_shape([volume.integers(f"Volume_Size{axis}", 1)[0] for axis in "ZYX"], path)
    data = pcr_data_file(path)
    dtype = _PCR_TYPES.get(volume.get("Format"))
    if not volume.get("Format"):
        # The three types differ in size, so the file's length tells them apart.
        itemsize = data_length(path, data) / math.prod(shape)
        dtype = next((t for t in _PCR_TYPES.values() if t.itemsize >= itemsize), _PCR_TYPES["10"])
    if dtype is None:
        raise InputError(
            f"{path} is not supported: it has Format={volume.get('Format')}, not 1 (8 bit), 5 (16 "
            "bit) or 10 (float). Export the volume with a .vgi, or as TIFF slices."
        )
    return open_raw(path, data, shape, dtype)


def pcr_data_file(path: Path) -> Path:
    """Return the raw file that a .pcr file names."""
    return file_beside(path, first_group(read_groups(path), "VolumeData").get("VOL_File"))
