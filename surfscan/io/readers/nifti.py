"""NIfTI-1 and NIfTI-2 volumes in one file, plain or gzipped. nibabel parses the header."""

import gzip
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from surfscan.io.raw import open_compressed, open_raw
from surfscan.io.refusals import unsupported
from surfscan.io.text import read_bytes
from surfscan.io.volume import Volume, stack_shape
from surfscan.io.voxel_size import Calibration, assumed_millimetres, axis_steps, from_float32

_UNITS_UM = {1: 1e6, 2: 1e3, 3: 1.0}  # the low three bits of xyzt_units
_NIFTI2_BYTES = 540


def open_nifti(path: Path) -> Volume:
    """Return the volume in a NIfTI file, with its rescale applied."""
    is_gzipped = read_bytes(path, 2) == b"\x1f\x8b"
    with gzip.open(path) if is_gzipped else path.open("rb") as stream:
        header = _header(stream.read(_NIFTI2_BYTES))
    sizes = header.get_data_shape()
    if any(size != 1 for size in sizes[3:]):
        raise unsupported(path, "several time points or channels", "Save one volume alone.")
    shape, dtype = stack_shape(sizes[:3][::-1], path), header.get_data_dtype()
    # Some writers leave the offset at 0.
    offset = max(header.get_data_offset(), header.single_vox_offset)
    if is_gzipped:
        volume = open_compressed(path, path, shape, dtype, 0, "gzip", skip=offset)
    else:
        volume = open_raw(path, path, shape, dtype, offset)
    return replace(_rescaled(volume, header), calibrations=_calibrations(header, path))


def _header(start: bytes) -> Any:
    """Return the NIfTI-1 or NIfTI-2 header in a file's first bytes."""
    from nibabel import Nifti1Header, Nifti2Header

    for kind in (Nifti1Header, Nifti2Header):
        if len(start) >= kind.sizeof_hdr:
            # Unchecked, because nibabel would mend a spacing of 0 to 1.
            header = kind(start[: kind.sizeof_hdr], check=False)
            if header["magic"] == kind.single_magic:
                return header
    raise ValueError("no NIfTI header")


def _rescaled(volume: Volume, header: Any) -> Volume:
    """Return the volume with the header's slope and intercept applied to its greys."""
    slope, intercept = header.get_slope_inter()
    if slope is None or (slope, intercept) == (1, 0) or volume.dtype.kind not in "uif":
        return volume

    def read(index: int) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            return volume.read(index).astype(np.float32) * np.float32(slope) + np.float32(intercept)

    return replace(volume, dtype=np.dtype(np.float32), read=read)


def _calibrations(header: Any, path: Path) -> tuple[Calibration, ...]:
    """Return a `Calibration` (voxel size in µm) from each of NIfTI's ``pixdim`` and ``sform``.

    One that is unset, or has pixels of exactly 1, is left out.
    """
    steps = {"pixdim": np.abs(header["pixdim"][1:4])}
    if header["sform_code"] > 0:
        steps["sform"] = axis_steps(header.get_sform()[:3, :3].T, path)
    unit_um = _UNITS_UM.get(int(header["xyzt_units"]) & 7)
    caveat, found = None if unit_um else assumed_millimetres(path), []
    for key, sizes in steps.items():
        x, y, z = (from_float32(size) for size in sizes)
        if x > 0 and y > 0 and (x, y) != (1, 1):
            x, y, z = ((unit_um or 1e3) * size for size in (x, y, z))
            found.append(Calibration(f"{key} in {path.name}", z or None, y, x, warning=caveat))
    return tuple(found)
