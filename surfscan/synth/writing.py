"""A synthetic scan on disk, written slice by slice, with its truth beside it."""

import math
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.progress import Progress, silent
from surfscan.synth.imaging import grey_slices
from surfscan.synth.solid import Solid, build_solid
from surfscan.synth.specimen import Specimen
from surfscan.synth.truth import Truth, truth_of

MARK = "made by surfscan synth"
"""Near the start of every file written here. Only a file that has it is ever replaced."""

TRUE_PROFILES = 12
_OWN_NAME = re.compile(r"slice_\d{5,}\.tif|scan\.toml|truth\.npz")
_PARTIAL = ".surfscan-synth-partial"


def write_scan(
    path: str | Path,
    specimen: Specimen,
    *,
    compress: bool = False,
    command: str | None = None,
    progress: Progress = silent,
) -> Truth:
    """Write a synthetic scan as a folder of TIFF slices, and return its ground `Truth`.

    The folder also gets ``scan.toml`` and ``truth.npz``. A path ending in ``.tif`` gives one ImageJ
    stack instead, with ``<stem>.truth.npz``. An earlier synthetic scan there is replaced; anything
    else is refused. ``command`` is recorded as the way to make the scan again (by default, the
    specimen's settings).
    """
    path = Path(path)
    stacked = path.suffix.lower() in (".tif", ".tiff")
    folder = path.parent if stacked else path
    truth_file = path.with_suffix(".truth.npz") if stacked else path / "truth.npz"
    earlier = earlier_files([path, truth_file] if stacked else path)
    solid = build_solid(specimen)
    make_room(folder, math.prod(solid.shape) * specimen.bits // 8, earlier)
    command = "".join(c if c.isprintable() else "?" for c in command or repr(specimen))

    def slices() -> Iterator[np.ndarray]:
        for done, image in enumerate(grey_slices(solid), 1):
            progress("Writing slices", done, solid.shape[0])
            yield image

    options: dict[str, Any] = {"software": MARK, "photometric": "minisblack"}
    if compress:
        options |= {"compression": "zlib", "compressionargs": {"level": 9}}
    if stacked:
        _write_stack(path, solid, slices(), command, options)
    else:
        for index, image in enumerate(slices()):
            with whole_file(path / f"slice_{index:05d}.tif") as partial:
                tifffile.imwrite(partial, image, metadata=None, **options)
        # After the slices: an interrupted stack has no voxel size, and cannot pass for a whole one.
        _write_sidecar(path / "scan.toml", specimen, command)
    truth = truth_of(solid)
    _write_truth(truth_file, solid, truth, command, progress)
    return truth


def _is_own(file: Path) -> bool:
    """Return whether surfscan synth wrote this file."""
    if file.is_symlink() or not file.is_file():
        return False
    with file.open("rb") as stream:
        return MARK.encode() in stream.read(8192)


def earlier_files(place: Path | list[Path]) -> list[Path]:
    """Return the paths, in a folder or a list, that surfscan synth wrote; refuse other files."""
    named = isinstance(place, list)
    files = place if isinstance(place, list) else sorted(place.glob("[!.]*"))
    present = [file for file in files if file.is_symlink() or file.exists()]
    for file in present:
        if not ((named or _OWN_NAME.fullmatch(file.name)) and _is_own(file)):
            remedy = "another name" if named else "a new or empty folder"
            raise InputError(
                f"{file} exists, and surfscan synth did not write it. Choose {remedy}."
            )
    return present


def make_room(folder: Path, size: int, earlier: list[Path]) -> None:
    """Make the folder and delete the ``earlier`` files, if ``size`` bytes will then fit."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another."
        ) from None
    free = shutil.disk_usage(folder).free + sum(file.stat().st_size for file in earlier)
    if size > free:
        raise InputError(
            f"The scan needs {size / 1e9:.3g} GB, and {folder} has {free / 1e9:.3g} GB free. "
            "Choose another disk, a smaller specimen or a larger voxel size."
        )
    for file in earlier:
        file.unlink()


@contextmanager
def whole_file(file: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which is renamed to ``file`` on success."""
    partial = file.with_name(f".{file.name}{_PARTIAL}")
    try:
        yield partial
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


def _write_stack(
    file: Path, solid: Solid, slices: Iterator[np.ndarray], command: str, options: dict[str, Any]
) -> None:
    """Write the slices as one ImageJ stack with its voxel size."""
    (spacing, row, column), dtype = solid.specimen.spacing_um, f"uint{solid.specimen.bits}"
    metadata = {"axes": "ZYX", "spacing": spacing, "unit": "um", "Info": f"Synthetic: {command}"}
    options = options | {"imagej": True, "resolution": (1 / column, 1 / row), "metadata": metadata}
    with whole_file(file) as partial:
        tifffile.imwrite(partial, slices, shape=solid.shape, dtype=dtype, **options)


def _write_sidecar(file: Path, specimen: Specimen, command: str) -> None:
    """Write ``scan.toml``, with the voxel size and the command that made the scan."""
    sizes = [f'"{size:.12g}um"' for size in specimen.spacing_um]
    value = sizes[0] if len(set(sizes)) == 1 else f"[{', '.join(sizes)}]"
    with whole_file(file) as partial:
        partial.write_text(
            f"# A synthetic scan, {MARK}:\n#   {command}\nvoxel_size = {value}\n", "utf-8"
        )


def _write_truth(file: Path, solid: Solid, truth: Truth, command: str, progress: Progress) -> None:
    """Write a synthetic scan's true axis, threshold, pores and surface as a compressed ``.npz``."""
    spacing = solid.specimen.spacing_um
    every = max(round(min(spacing) / truth.radius_map.step_um), 1)
    pores = [(p.x_um, p.angle_deg, p.depth_um, *p.diameters_um) for p in truth.pores]
    arrays: dict[str, Any] = {
        MARK: command,
        "voxel_size_um": spacing,
        "origin_um": truth.origin_um,
        "direction": truth.direction,
        "threshold": truth.threshold,
        "pores": np.reshape(pores, (-1, 6)),
    }
    if solid.specimen.shape != "flat":
        arrays |= _radii(solid, truth, every, progress)
    if solid.specimen.shape != "bar":
        for name, face in truth.faces.items():
            arrays[f"face_{name}_x_um"] = face.x_um[::every]
            arrays[f"face_{name}_y_um"] = face.y_um[::every]
            arrays[f"face_{name}_height_um"] = _rounded(face.height_um[::every, ::every])
    with whole_file(file) as partial, partial.open("wb") as stream:
        np.savez_compressed(stream, **arrays)


def _radii(solid: Solid, truth: Truth, every: int, progress: Progress) -> dict[str, Floats]:
    """Return the dict of arrays for ``truth.npz``: a round specimen's profiles and radius map."""
    angles, designed = np.linspace(0, 360, TRUE_PROFILES, endpoint=False), truth.radius_map
    x = np.arange(solid.shape[0]) * solid.spacing_um[0]
    profiles = np.empty((len(angles), len(x)), np.float32)
    for i, angle in enumerate(angles):
        profiles[i] = truth.profiles(angle, x)[0]
        progress("Finding the true surface", i + 1, len(angles))
    return {
        "angle_deg": angles,
        "x_um": x,
        "radius_um": profiles,
        "map_x_um": designed.x_um[::every],
        "map_angle_deg": designed.angle_deg[::every],
        "map_radius_um": _rounded(designed.radius_um[::every, ::every]),
    }


def _rounded(height_um: Floats) -> Floats:
    """Return heights rounded to 1/16 µm, which halves the file."""
    return np.round(height_um * 16) / 16
