"""From a path or an array to a calibrated ``Scan``."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from surfscan.errors import InputError
from surfscan.scan.io.finding import FoundScan, find_scan
from surfscan.scan.io.readers import MESH, format_of
from surfscan.scan.io.readers.npy import open_array
from surfscan.scan.io.selection import (
    DIRECTIONS,
    Crop,
    crop_box,
    cropped,
    indexed,
    metal_in,
    resliced,
)
from surfscan.scan.io.series import Series, numbering_step
from surfscan.scan.io.sidecars import read_scan_toml, read_scanner_files
from surfscan.scan.io.volumes import grey
from surfscan.scan.io.volumes.grey import plain_grey
from surfscan.scan.io.volumes.polarity import with_metal_bright
from surfscan.scan.io.volumes.slices import open_file, open_slices
from surfscan.scan.io.volumes.volume import Volume
from surfscan.scan.io.voxel_size import Calibration, choose, close, stated
from surfscan.scan.stack import Scan

Axis = Literal["slices", "rows", "columns"]
Units = str | Sequence[str] | None
ScanSource = str | Path | FoundScan | np.ndarray | Scan

ASK_FOR_VOXEL_SIZE = (
    'Give it, as in `voxel_size_um=8`, or put voxel_size = "8um" in a file scan.toml beside the '
    "slices."
)


def open_scan(
    source: ScanSource,
    *,
    voxel_size_um: float | Sequence[float] | None = None,
    voxel_size_source: str = "`voxel_size_um=`",
    axis: Axis = "slices",
    invert: bool = False,
    units: Units = None,
    crop: Crop | None = None,
    mask: ScanSource | None = None,
) -> Scan:
    """Open a folder of slices, a volume file, a (slices, rows, columns) array or a `Scan`.

    Args:
        voxel_size_um: One number, or three in the stored order (slices, rows, columns). It
            overrides sidecars and tags, and is reported as coming from ``voxel_size_source``.
        axis: The stored direction along which the specimen runs. The scan is resliced to put it
            first.
        invert: Whether to turn the grey scale over, for a scan in which air is bright.
        units: The unit of an STL or PLY mesh, such as ``"mm"``. A mesh is sliced along its long
            axis, at ``voxel_size_um`` or else at a step that suits its triangles.
        crop: The stored slices, rows and columns to keep, as in ``np.s_[0:100, 20:220, :]``.
        mask: A segmentation made elsewhere, non-zero on the metal: a path or an array, of the
            stored shape or of the cropped one.

    For a `Scan`, "stored" means its own slices, rows and columns.
    """
    given = stated(voxel_size_um, voxel_size_source)
    scan = inspect_scan(source, given, axis, invert, units, crop=crop, mask=mask)
    if not math.isnan(scan.voxel_size_um[0]):
        return scan
    if isinstance(source, np.ndarray):
        raise InputError("An array has no voxel size of its own. Give `voxel_size_um=`.")
    unknown = f"The voxel size of {scan.name} is unknown: no sidecar or tag gives it."
    raise InputError(" ".join((unknown, *scan.warnings, ASK_FOR_VOXEL_SIZE)))


def inspect_scan(
    source: ScanSource,
    given: Calibration | None = None,
    axis: Axis = "slices",
    invert: bool = False,
    units: Units = None,
    *,
    crop: Crop | None = None,
    mask: ScanSource | None = None,
) -> Scan:
    """Return the scan that `open_scan` gives, but with NaN for an unknown voxel size."""
    if axis not in DIRECTIONS:
        raise InputError(f"`axis=` {axis!r} is none of slices, rows and columns.")
    along = DIRECTIONS.index(axis)
    if isinstance(source, str | os.PathLike):
        source = find_scan(source)
    if isinstance(source, Scan):
        stored = _recalibrated(_inverted(source) if invert else source, given)
    elif isinstance(source, FoundScan) and _is_mesh(source):
        if invert or crop is not None or mask is not None:
            setting = "`invert=True`" if invert else "`mask=`" if crop is None else "`crop=`"
            raise InputError(
                f"{source.path} is a mesh, which has no voxels for {setting} to act on. Leave that "
                "out; `range_um=` chooses a part of its length."
            )
        return _slice_mesh(source, units, given, along)
    else:
        stored = _open_stored(source, given, invert)
    box = crop_box(crop, stored.shape, stored.name)
    scan = cropped(stored, box)
    if mask is not None:
        found, labels = _open_mask(mask)
        metal, warnings = metal_in(labels, found.name, stored.shape, box)
        files = tuple(dict.fromkeys((*scan.files, *found.files)))
        scan = replace(scan, mask=metal, files=files, warnings=(*scan.warnings, *warnings))
    return resliced(scan, along)


def _is_mesh(found: FoundScan) -> bool:
    return isinstance(found.images, Path) and format_of(found.images) is MESH


def _slice_mesh(found: FoundScan, units: Units, step: Calibration | None, along: int) -> Scan:
    from surfscan.scan.io.meshes.volume import open_mesh

    assert isinstance(found.images, Path)
    volume = open_mesh(found.images, units, step, along)
    return _as_scan(found, MESH.name, volume, volume.calibrations[0])


def _open_stored(source: FoundScan | np.ndarray, given: Calibration | None, invert: bool) -> Scan:
    """Return the whole scan in its stored directions, with metal bright."""
    found, format, volume, step = _open_voxels(source)
    volume = with_metal_bright(volume, invert)
    calibration, warnings = _calibrate(volume, found.sidecars, given)
    if calibration and step > 1:
        _check_sparse_numbering(calibration, step, found.path)
    volume = replace(volume, warnings=(*volume.warnings, *warnings))
    return _as_scan(found, format, volume, calibration)


def _open_voxels(source: FoundScan | np.ndarray) -> tuple[FoundScan, str, Volume, int]:
    """Return a scan's files, its format's name, its voxels, and the step in its slices' numbers."""
    if isinstance(source, FoundScan):
        found, (format, volume, step) = source, _open_images(source)
    elif isinstance(source, np.ndarray):
        found, format, volume, step = FoundScan(Path(), "array", ()), "array", open_array(source), 1
    else:
        raise InputError(f"A {type(source).__name__} is no scan. Give a path or an array.")
    return found, format, plain_grey(volume, found.name), step


def _open_mask(mask: ScanSource) -> tuple[FoundScan, Volume]:
    """Return a mask's files and its stored values, whatever its display table shows."""
    if isinstance(mask, Scan):
        return FoundScan(Path(), mask.name, mask.files), Volume(mask.shape, mask.dtype, mask.read)
    try:
        found, _, shown, _ = _open_voxels(
            find_scan(mask) if isinstance(mask, str | os.PathLike) else mask
        )
    except InputError as error:
        raise InputError(f"`mask=`: {error}") from None
    if shown.inverted:
        return found, replace(shown, read=lambda index: grey.invert(shown.read(index), shown.bits))
    return found, shown


def _inverted(scan: Scan) -> Scan:
    volume = with_metal_bright(Volume(scan.shape, scan.dtype, scan.read, notes=scan.notes), True)
    return replace(scan, read=volume.read, notes=volume.notes)


def _recalibrated(scan: Scan, given: Calibration | None) -> Scan:
    """Return an opened scan with the user's voxel size, and a warning if it had another."""
    if given is None:
        return scan
    _, warnings = choose(
        given, None, (), [Calibration(scan.voxel_size_source, *scan.voxel_size_um)]
    )
    return replace(
        scan,
        voxel_size_um=given.size_um,
        voxel_size_source=given.source,
        warnings=(*scan.warnings, *warnings),
    )


def _as_scan(
    found: FoundScan, format: str, volume: Volume, calibration: Calibration | None
) -> Scan:
    return Scan(
        found.name,
        volume.shape,
        volume.dtype,
        calibration.size_um if calibration else (math.nan,) * 3,
        calibration.source if calibration else "",
        indexed(volume),
        found.files,
        (*found.warnings, *volume.warnings),
        format,
        volume.notes,
        from_mesh=format == MESH.name,
    )


def _open_images(found: FoundScan) -> tuple[str, Volume, int]:
    """The format's name, the volume, and the step in its slices' numbers."""
    images = found.images
    format = images and format_of(images.files[0] if isinstance(images, Series) else images)
    if not images or not format:
        raise InputError(found.refusal or f"{found.path} has changed since it was found.")
    if isinstance(images, Series):
        step = numbering_step(images)
        return format.name, open_slices(images.files, format), step
    volume = open_file(images, format)
    if volume.shape[0] == 1:
        single = f"{images.name} is a single slice. For a series, give its folder."
        volume = replace(volume, warnings=(*volume.warnings, single))
    return format.name, volume, 1


def _calibrate(
    volume: Volume, sidecars: Sequence[Path], given: Calibration | None
) -> tuple[Calibration | None, list[str]]:
    scan_toml, from_scanner, warnings = None, [], []
    try:
        scan_toml = read_scan_toml(sidecars)
        from_scanner = read_scanner_files(sidecars)
    except InputError as error:
        if not (given or scan_toml):
            raise InputError(f"{error} Correct the file, or give `voxel_size_um=`.") from error
        warnings.append(f"A sidecar was not used. {error}")
    calibration, remarks = choose(given, scan_toml, from_scanner, volume.calibrations)
    warnings += remarks
    odd = next((c for c in from_scanner if c.shape not in (None, volume.shape)), None)
    if odd and odd.shape and not (given or scan_toml):
        warnings.append(
            f"The voxel size ({odd.source}) is for {' × '.join(map(str, odd.shape))} voxels, and "
            f"the scan has {' × '.join(map(str, volume.shape))}. That is harmless if the scan was "
            "cropped; if it was binned or resampled, give `voxel_size_um=`."
        )
    others = [*from_scanner, *volume.calibrations]
    if calibration and _may_be_binned(calibration, volume.shape, others):
        warnings.append(
            f"The voxel size {calibration} is that of the projections, and a binned reconstruction "
            "has larger voxels. Put its .pcr or .vgi beside it, or give `voxel_size_um=`."
        )
    return calibration, warnings


def _may_be_binned(used: Calibration, shape: tuple[int, ...], others: list[Calibration]) -> bool:
    """Whether only the acquisition gives the voxel size, to slices of another width."""
    if used.detector_columns is None:
        return False
    confirmed = any(c.detector_columns is None and c.agrees_with(used) for c in others)
    return (
        not confirmed
        and not 0.9 * used.detector_columns < max(shape[1:]) < 1.1 * used.detector_columns
    )


def _check_sparse_numbering(calibration: Calibration, step: int, source: object) -> None:
    """Refuse cubic voxels for slices numbered 0, 2, 4, which may be every second one."""
    spacing, _, pixel = calibration.size_um
    if close(spacing, pixel):
        raise InputError(
            f"The slices of {source} are numbered in steps of {step}, so those between may be "
            "missing. Give the slice spacing too, in `voxel_size_um=` as "
            f"{step * pixel:g}um,{pixel:g}um,{pixel:g}um (slices, rows, columns). If none is "
            "missing, number them consecutively."
        )
