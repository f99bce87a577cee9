"""The files beside a scan that give its voxel size: the scanner's own, and ``scan.toml``."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from surfscan.errors import InputError
from surfscan.io.key_values import Group, first_group, read_groups
from surfscan.io.series import Series
from surfscan.io.voxel_size import Calibration, stated
from surfscan.units import parse_lengths, unit_in_um

SCAN_TOML = "scan.toml"

_MM = 1000.0


def is_scan_toml(path: Path) -> bool:
    """Return whether a file is a ``scan.toml``, in which the user describes a scan."""
    return path.name.lower() == SCAN_TOML


def sidecars_in(folder: Path) -> list[Path]:
    """Return the sorted paths of a folder's ``scan.toml`` and CT scanner metadata files."""
    try:
        names = [name for name in os.listdir(folder) if name.lower().endswith(SIDECAR_SUFFIXES)]
    except OSError:
        return []
    files = (folder / name for name in sorted(names) if not name.startswith("."))
    return [f for f in files if os.path.isfile(f) and (is_scan_toml(f) or _is_scanner_file(f))]


def read_scan_toml(sidecars: Sequence[Path]) -> Calibration | None:
    """Return the voxel size in a scan's nearest ``scan.toml`` as a `Calibration` in µm, or None.

    ``sidecars`` run nearest first.
    """
    path = next(filter(is_scan_toml, sidecars), None)
    value = path and _scan_toml(path).voxel_size
    if value is None:
        return None
    if not isinstance(value, str | list):
        raise InputError(
            f'{path}: voxel_size = {value} needs a unit and quotes, as in voxel_size = "8um".'
        )
    return stated(parse_lengths(value, f"voxel_size in {path}"), SCAN_TOML)


def _scan_toml(path: Path) -> Any:
    """Return a ``scan.toml`` as an object with ``voxel_size`` and ``dataset``, None if unset."""
    from pydantic import BaseModel

    from surfscan.io.toml import read_toml, validate

    class ScanToml(BaseModel, extra="forbid"):
        voxel_size: object = None
        dataset: str | None = None

    return validate(ScanToml, read_toml(path), str(path))


def dataset_named_in(folder: Path) -> str | None:
    """Return the name of the HDF5 dataset that a folder's ``scan.toml`` chooses, or None."""
    path = next(filter(is_scan_toml, sidecars_in(folder)), None)
    return None if path is None else _scan_toml(path).dataset


def read_scanner_files(sidecars: Sequence[Path]) -> list[Calibration]:
    """Return a `Calibration` for each voxel size in a scan's scanner metadata files.

    Only the folder nearest to the scan that has any counts.
    """
    for folder in dict.fromkeys(path.parent for path in sidecars):
        files = [path for path in sidecars if path.parent == folder and not is_scan_toml(path)]
        read = {path: _READERS[path.suffix.lower()](read_groups(path)) for path in files}
        found = {path: sizes for path, sizes in read.items() if sizes}
        # The reconstruction may have been binned, so its record beats the acquisition's.
        for final, early in ((".pcr", ".pca"), (".xtekvolume", ".xtekct"), ("_rec.log", ".log")):
            if finals := [path for path in found if path.name.lower().endswith(final)]:
                found = {p: c for p, c in found.items() if p in finals or p.suffix.lower() != early}
        if found:
            return [calibration for sizes in found.values() for calibration in sizes]
    return []


def _is_scanner_file(path: Path) -> bool:
    """Return whether a file is a scanner's sidecar: by its suffix, or a log by its sections."""
    suffix = path.suffix.lower()
    if suffix != ".log" or path.name.lower().endswith("_rec.log"):
        return suffix in _READERS
    try:
        return any(s.name in ("acquisition", "reconstruction") for s in read_groups(path))
    except InputError:
        return False


def lists_as_projections(path: Path, series: Series) -> bool:
    """Return whether a scanner's file describes this series as the radiographs it took."""
    suffix, name = path.suffix.lower(), series.files[0].stem
    try:
        groups = read_groups(path)
        if suffix == ".log":
            # The parts of a connected scan are numbered ~00, ~01 and so on.
            prefix = first_group(groups, "Acquisition").get("Filename Prefix").split("~")[0]
            result = first_group(groups, "File name convention").get("Filename Prefix")
            return prefix not in ("", result) and _is_numbered(name, prefix, r"(~\d\d_?)?")
        if suffix not in (".pca", ".xtekct") or not _is_numbered(name, path.stem, "_?"):
            return False
        group, key = ("CT", "NumberImages") if suffix == ".pca" else ("XTekCT", "Projections")
        # The first angle is often taken again at the end.
        return 0 <= len(series.files) - first_group(groups, group).integers(key, 1)[0] <= 1
    except InputError:
        return False


def _is_numbered(name: str, prefix: str, joint: str) -> bool:
    """Return whether a name is ``prefix``, the pattern ``joint``, and a number."""
    return bool(re.fullmatch(re.escape(prefix) + joint + r"\d+", name, re.IGNORECASE))


def _holding(groups: list[Group], name: str, key: str) -> list[Group]:
    """Return the INI sections (`Group`s) of a given name in which a given key has a value."""
    return [group for group in groups if group.name == name.lower() and group.get(key)]


def _size_um(group: Group, key: str, unit_um: float) -> float:
    """Return a key's length in µm; refuse one that is not above zero."""
    size = group.numbers(key, 1)[0]
    if size <= 0:
        raise InputError(f"{group.path}: {key} = {group.get(key)} is not greater than zero.")
    return size * unit_um


def _unit_um(group: Group, key: str, name: str) -> float:
    """Return the size in µm of the unit ``name``; refuse one that is no length."""
    unit = unit_in_um(name)
    if unit is None:
        raise InputError(f"{group.path}: {key} = {name!r} is not a unit of length.")
    return unit


def _shape(group: Group, *keys: str) -> tuple[int, ...] | None:
    """Return (slices, rows, columns) from the x, y and z counts in header keys, or None."""
    try:
        return tuple(n for key in keys for n in group.integers(key, 3 // len(keys)))[::-1]
    except InputError:
        return None


def _cubic_voxels(groups: list[Group], name: str, key: str) -> list[Calibration]:
    """Return a `Calibration` of cubic voxels, in µm, for each Phoenix section with a size key."""
    found = []
    for group in _holding(groups, name, key):
        size = _size_um(group, key, _MM)
        shape = _shape(group, "Volume_SizeX", "Volume_SizeY", "Volume_SizeZ")
        found.append(Calibration(f"{key} in {group.path.name}", size, size, size, shape))
    return found


def _phoenix_acquisition(groups: list[Group]) -> list[Calibration]:
    """Return a Phoenix .pca file's voxel sizes as `Calibration`s, with the detector's width."""
    # datos|x 1.5 writes Voxelsize, and later versions VoxelSizeX.
    found = _cubic_voxels(groups, "Geometry", "VoxelSizeX")
    found = found or _cubic_voxels(groups, "Geometry", "Voxelsize")
    columns = first_group(groups, "Image").get("DimX")
    return [replace(c, detector_columns=int(columns) if columns.isdecimal() else 0) for c in found]


def _nikon(groups: list[Group]) -> list[Calibration]:
    """Return the voxel sizes in a Nikon .xtekct or .xtekVolume file as `Calibration`s in µm."""
    found = []
    for group in _holding(groups, "XTekCT", "VoxelSizeX"):
        unit = _unit_um(group, "Units", group.get("Units", "mm"))
        z, y, x = (_size_um(group, f"VoxelSize{axis}", unit) for axis in "ZYX")
        shape = _shape(group, "VoxelsX", "VoxelsY", "VoxelsZ")
        found.append(Calibration(f"VoxelSizeX/Y/Z in {group.path.name}", z, y, x, shape))
    return found


def _skyscan(groups: list[Group]) -> list[Calibration]:
    """Return the voxel sizes in a SkyScan reconstruction log as `Calibration`s in µm."""
    found = []
    for group in _holding(groups, "Reconstruction", "Pixel Size (um)"):
        size = _size_um(group, "Pixel Size (um)", 1.0)
        step = "Section to Section Step"
        spacing = _size_um(group, step, size) if group.get(step) else None
        sides = (f"Result Image {side} (pixels)" for side in ("Width", "Height"))
        shape = _shape(group, *sides, "Sections Count")
        found.append(Calibration(f"Pixel Size in {group.path.name}", spacing, size, size, shape))
    return found


def _volume_graphics(groups: list[Group]) -> list[Calibration]:
    """Return the voxel sizes in a Volume Graphics .vgi file as `Calibration`s in µm."""
    shape = _shape(first_group(groups, "file1"), "Size")
    found = []
    for group in _holding(groups, "geometry", "resolution"):
        # The scene and its cameras have resolutions too.
        if group.block and not group.block.startswith("volume"):
            continue
        if (sizes := group.numbers("resolution", 3)) != [1, 1, 1]:
            x, y, z = (size * _unit_um(group, "unit", group.text("unit")) for size in sizes)
            found.append(Calibration(f"resolution in {group.path.name}", z, y, x, shape))
    return found


_READERS: dict[str, Callable[[list[Group]], list[Calibration]]] = {
    ".pca": _phoenix_acquisition,
    ".pcr": lambda groups: _cubic_voxels(groups, "VolumeData", "VoxelSizeRec"),
    ".xtekct": _nikon,
    ".xtekvolume": _nikon,
    ".log": _skyscan,
    ".vgi": _volume_graphics,
}
SIDECAR_SUFFIXES = (".toml", *_READERS)
