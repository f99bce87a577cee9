"""Opening a scan: its voxels, which way its greys run, and its voxel size."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from surfscan.errors import InputError
from surfscan.io.finding import FoundScan, find_scan
from surfscan.io.formats import Format, open_volume, scan_format
from surfscan.io.readers.arrays import open_array
from surfscan.io.refusals import refusing_damage
from surfscan.io.selection import DIRECTIONS, Crop, crop_box, cropped, indexed, metal_in, resliced
from surfscan.io.series import Series, numbering_step
from surfscan.io.sidecars import read_scan_toml, read_scanner_files
from surfscan.io.volume import Volume, negative, plain_grey, stack_shape, unlike_the_others
from surfscan.io.voxel_size import Calibration, choose_calibration, sizes_agree, stated
from surfscan.messages import Message, note, notes_in, warning, warnings_in
from surfscan.model.scan import Scan

Axis = Literal["slices", "rows", "columns"]
Units = str | Sequence[str] | None
ScanSource = str | Path | FoundScan | np.ndarray | Scan

ASK_FOR_VOXEL_SIZE = (
    'Give it, as in `voxel_size_um=8`, or put voxel_size = "8um" in a file scan.toml beside the '
    "slices."
)


_SLICES = 5
_THUMBNAIL_SIDE = 128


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
    """Return a `Scan`, read slice by slice, of a folder, a file, a 3D array or another `Scan`.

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
    """Return a `Scan` as `open_scan` does, with NaN, not an error, for an unknown voxel size."""
    if axis not in DIRECTIONS:
        raise InputError(f"`axis=` {axis!r} is none of slices, rows and columns.")
    along = DIRECTIONS.index(axis)
    if isinstance(source, str | os.PathLike):
        source = find_scan(source)
    if isinstance(source, Scan):
        if source.from_mesh:
            rescaled = given if given and given.size_um != source.voxel_size_um else None
            settings = {"voxel_size_um": rescaled, "invert": invert or None, "units": units}
            _refuse_for_mesh(f"{source.name} was sliced from a mesh", settings)
        stored = _recalibrated(_inverted(source) if invert else source, given)
    elif isinstance(source, FoundScan) and source.is_mesh:
        of_voxels = {"invert": invert or None, "crop": crop, "mask": mask}
        _refuse_for_mesh(f"{source.path} is a mesh, which has no voxels", of_voxels)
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


def _refuse_for_mesh(reason: str, settings: Mapping[str, object]) -> None:
    """Raise an `InputError` naming the first option that is set but cannot apply to a mesh."""
    for keyword, value in settings.items():
        if value is not None:
            raise InputError(f"{reason}, so `{keyword}=` cannot apply. Leave that out.")


def _slice_mesh(found: FoundScan, units: Units, step: Calibration | None, along: int) -> Scan:
    """Return a mesh as a scan, sliced along its long axis (0) or one of the two others."""
    from surfscan.io.mesh_slicing import open_mesh  # which loads SciPy

    assert isinstance(found.images, Path)
    volume = open_mesh(found.images, units, step, along)
    return _as_scan(found, "mesh", volume, volume.calibrations[0])


def _open_stored(source: FoundScan | np.ndarray, given: Calibration | None, invert: bool) -> Scan:
    """Return a file or an array as a `Scan` with metal bright, not yet cropped or resliced."""
    found, format, volume = _open_voxels(source)
    volume = _with_metal_bright(volume, invert)
    calibration, warnings = _calibrate(volume, found.sidecars, given)
    if calibration and isinstance(found.images, Series):
        _check_sparse_numbering(calibration, numbering_step(found.images), found.path)
    volume = replace(volume, messages=(*volume.messages, *warnings))
    return _as_scan(found, format, volume, calibration)


def _open_voxels(source: FoundScan | np.ndarray) -> tuple[FoundScan, str, Volume]:
    """Return a scan's `FoundScan` (its files), its format's name, and its voxels as a `Volume`."""
    if isinstance(source, np.ndarray):
        return FoundScan(Path(), "array", ()), "array", plain_grey(open_array(source), "array")
    if not isinstance(source, FoundScan):
        raise InputError(f"A {type(source).__name__} is no scan. Give a path or an array.")
    images = source.images
    format = images and scan_format(images.files[0] if isinstance(images, Series) else images)
    if not images or not format or not format.open_volume:
        raise InputError(source.refusal or f"{source.path} has changed since it was found.")
    if isinstance(images, Series):
        numbering_step(images)  # which refuses a gap
        volume = _open_slices(images.files, format)
    elif (volume := open_volume(images, format)).shape[0] == 1:
        single = warning(
            "single-slice",
            "{name} is a single slice. For a series, give its folder.",
            name=images.name,
        )
        volume = replace(volume, messages=(*volume.messages, single))
    return source, format.name, plain_grey(volume, source.name)


def _open_mask(mask: ScanSource) -> tuple[FoundScan, Volume]:
    """Return a segmentation's `FoundScan` (its files), and a `Volume` of its labels as stored.

    An inverting display table is not applied.
    """
    if isinstance(mask, Scan):
        return FoundScan(Path(), mask.name, mask.files), Volume(mask.shape, mask.dtype, mask.read)
    source = find_scan(mask) if isinstance(mask, str | os.PathLike) else mask
    if isinstance(source, FoundScan) and source.is_mesh:
        raise InputError(f"`mask=`: {source.path} is a mesh. Give voxels on the scan's own grid.")
    try:
        found, _, shown = _open_voxels(source)
    except InputError as error:
        raise InputError(f"`mask=`: {error}") from None
    if shown.inverted:
        return found, replace(shown, read=lambda index: negative(shown.read(index), shown.bits))
    return found, shown


def _inverted(scan: Scan) -> Scan:
    """Return a `Scan` whose slices are the negatives of the given scan's."""
    volume = _with_metal_bright(Volume(scan.shape, scan.dtype, scan.read), True)
    return replace(scan, read=volume.read, notes=(*scan.notes, *volume.messages))


def _recalibrated(scan: Scan, given: Calibration | None) -> Scan:
    """Return a `Scan` with the user's voxel size, if any, and a warning added if it had another."""
    if given is None:
        return scan
    own = Calibration(scan.voxel_size_source, *scan.voxel_size_um)
    _, warnings = choose_calibration(given, None, (), [own])
    return replace(
        scan,
        voxel_size_um=given.size_um,
        voxel_size_source=given.source,
        warnings=(*scan.warnings, *warnings),
    )


def _as_scan(
    found: FoundScan, format: str, volume: Volume, calibration: Calibration | None
) -> Scan:
    """Return a volume as a `Scan`; its voxel size is NaN if there is no calibration."""
    return Scan(
        found.name,
        volume.shape,
        volume.dtype,
        calibration.size_um if calibration else (math.nan,) * 3,
        calibration.source if calibration else "",
        indexed(volume),
        found.files,
        (*found.warnings, *warnings_in(volume.messages)),
        format,
        notes_in(volume.messages),
        from_mesh=format == "mesh",
    )


def _calibrate(
    volume: Volume, sidecars: Sequence[Path], given: Calibration | None
) -> tuple[Calibration | None, list[Message]]:
    """Return a scan's voxel size as a `Calibration`, None if unknown, and a list of warnings.

    The user's size comes before any file's.
    """
    scan_toml, from_scanner, warnings = None, [], []
    try:
        scan_toml = read_scan_toml(sidecars)
        from_scanner = read_scanner_files(sidecars)
    except InputError as error:
        if not (given or scan_toml):
            raise InputError(f"{error} Correct the file, or give `voxel_size_um=`.") from error
        warnings.append(
            warning("sidecar-unused", "A sidecar was not used. {reason}", reason=str(error))
        )
    calibration, remarks = choose_calibration(given, scan_toml, from_scanner, volume.calibrations)
    warnings += remarks
    odd = next((c for c in from_scanner if c.shape not in (None, volume.shape)), None)
    if odd and odd.shape and not (given or scan_toml):
        warnings.append(
            warning(
                "sidecar-shape-differs",
                "The voxel size ({source}) is for {described} voxels, and the scan has "
                "{shape}. That is harmless if the scan was cropped; if it was binned or "
                "resampled, give `voxel_size_um=`.",
                source=odd.source,
                described=" × ".join(map(str, odd.shape)),
                shape=" × ".join(map(str, volume.shape)),
            )
        )
    others = [*from_scanner, *volume.calibrations]
    if calibration and _may_be_binned(calibration, volume.shape, others):
        warnings.append(
            warning(
                "voxel-size-of-projections",
                "The voxel size {size} is that of the projections, and a binned "
                "reconstruction has larger voxels. Put its .pcr or .vgi beside it, or give "
                "`voxel_size_um=`.",
                size=str(calibration),
            )
        )
    return calibration, warnings


def _may_be_binned(used: Calibration, shape: tuple[int, ...], others: list[Calibration]) -> bool:
    """Return whether a voxel size taken from the projections may be wrong for binned slices.

    That is so if no other source confirms it, and the slices' width is over 10 % off the
    detector's.
    """
    if used.detector_columns is None:
        return False
    confirmed = any(c.detector_columns is None and c.agrees_with(used) for c in others)
    is_as_wide = 0.9 * used.detector_columns < max(shape[1:]) < 1.1 * used.detector_columns
    return not (confirmed or is_as_wide)


def _check_sparse_numbering(calibration: Calibration, step: int, source: object) -> None:
    """Refuse cubic voxels for slices numbered 0, 2, 4, which may be every second one."""
    spacing, _, pixel = calibration.size_um
    if step > 1 and sizes_agree(spacing, pixel):
        raise InputError(
            f"The slices of {source} are numbered in steps of {step}, so those between may be "
            "missing. Give the slice spacing too, in `voxel_size_um=` as "
            f"{step * pixel:g}um,{pixel:g}um,{pixel:g}um (slices, rows, columns). If none is "
            "missing, number them consecutively."
        )


def _open_slices(files: Sequence[Path], format: Format) -> Volume:
    """Return one volume from files that hold a slice each, in the order given.

    A file that is cut short or of another size nearly always differs in length too, so one
    header of each length is checked now. Every file is checked when it is read.
    """
    stack_shape((len(files), 1, 1), files[0].parent)
    if format.open_series:
        return format.open_series(files)
    samples = [(open_volume(alike[0], format), alike) for alike in _by_length(files)]
    votes: Counter[str] = Counter()
    for sample, alike in samples:
        votes[_size_and_type(sample)] += len(alike)
    usual = next(s for s, _ in samples if _size_and_type(s) == votes.most_common(1)[0][0])

    def checked(volume: Volume, file: Path) -> Volume:
        if volume.shape[0] > 1:
            raise InputError(
                f"{file} holds {volume.shape[0]} slices, but is numbered as one slice of a "
                "series. Move it to a folder of its own."
            )
        if _size_and_type(volume) != _size_and_type(usual):
            raise unlike_the_others(file, _size_and_type(volume), _size_and_type(usual))
        return volume

    def read(index: int) -> np.ndarray:
        file = files[index]
        image = usual.read_alike(file)
        return checked(open_volume(file, format), file).read(0) if image is None else image

    found = [c for sample, alike in samples for c in checked(sample, alike[0]).calibrations]
    calibrations = {c.size_um: c for c in reversed(found)}
    shape = (len(files), *usual.shape[1:])
    return replace(usual, shape=shape, read=read, calibrations=tuple(calibrations.values()))


def _by_length(files: Sequence[Path]) -> Iterable[list[Path]]:
    """Return the files, grouped by their length in bytes."""
    groups: dict[int, list[Path]] = {}
    for file in files:
        with refusing_damage(file):
            groups.setdefault(file.stat().st_size, []).append(file)
    return groups.values()


def _size_and_type(volume: Volume) -> str:
    """Return a slice's size and type in words. All slices of a series must share them."""
    return f"{volume.shape[1]} × {volume.shape[2]} pixels of {volume.dtype.name}"


def _with_metal_bright(volume: Volume, user_inverts: bool) -> Volume:
    """Return the `Volume` negated if its display table makes air bright, and again if asked.

    ImageJ's Invert LUT changes the table and not the values, while other programs change both,
    so the table does not tell which way is dense. The data do.
    """
    air_is_bright = _air_is_bright(volume) if volume.inverted else False
    messages = list(volume.messages)
    if air_is_bright is None:
        messages.append(
            warning(
                "polarity-unknown",
                "The images have an inverted display table (min-is-white), and the data "
                "do not show which way is dense. They were read as displayed; if that "
                "makes air bright, give `invert=True`.",
            )
        )
    elif volume.inverted:
        used = "ignored: it makes air bright" if air_is_bright else "applied: it makes air dark"
        messages.append(
            note(
                "display-table",
                "The images have an inverted display table (min-is-white), which was {used}.",
                used=used,
            )
        )
    if user_inverts:
        messages.append(note("inverted", "The grey values were inverted, as `invert=True` asks."))
    described = replace(volume, messages=tuple(messages))
    if bool(air_is_bright) == user_inverts:
        return described
    return replace(described, read=lambda index: negative(volume.read(index), volume.bits))


def _air_is_bright(volume: Volume) -> bool | None:
    """Return whether the specimen is darker than the air at the slices' rim; None if unclear."""
    from scipy.ndimage import uniform_filter

    stride = max(min(volume.shape[1:]) // _THUMBNAIL_SIDE, 1)
    darker = brighter = 0.0
    for index in np.linspace(0, volume.shape[0] - 1, _SLICES + 2)[1:-1].round():
        image = np.nan_to_num(
            volume.read(int(index))[::stride, ::stride].astype(float), posinf=0, neginf=0
        )
        seen, rim = _field_of_view(image)
        air = np.median(image[rim])
        excess = uniform_filter(np.where(seen, image - air, 0), 3)
        darker, brighter = darker - excess.min(), brighter + excess.max()
    return bool(darker > brighter) if max(darker, brighter) > 2 * min(darker, brighter) else None


def _field_of_view(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return two boolean images: a slice's reconstructed area, and the rim of that area.

    The area is the inscribed circle if the corners are padding, else the whole slice.
    """
    rows, columns = (np.arange(side) - (side - 1) / 2 for side in image.shape)
    inside = min(image.shape) / 2 - np.hypot(rows[:, None], columns)  # pixels from the circle
    corners = image[inside < -1.5]
    if min(image.shape) >= 16 and np.ptp(corners) == 0:
        return inside > 1.5, (inside > 1.5) & (inside < 3)
    rim = np.ones(image.shape, bool)
    rim[1:-1, 1:-1] = False
    return np.ones_like(rim), rim
