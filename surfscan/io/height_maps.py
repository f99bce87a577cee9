"""Reading a height map from a file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from surfscan.errors import InputError
from surfscan.io.file_units import check_micrometres, parse_units, settle_unit, unit_size
from surfscan.io.formats import TIFF, read_heights, scan_format
from surfscan.io.heights import Reading
from surfscan.io.lost_points import blank_marks, blank_named_marks
from surfscan.messages import Message, notes_in, warning, warnings_in
from surfscan.model.height_map import HeightMap, PixelSize, checked_pixel_size
from surfscan.units import format_length

# A stated pixel outside these sizes, µm, comes from a wrong unit or is a default.
_LEAST_PIXEL_UM, _GREATEST_PIXEL_UM = 1e-5, 1e4
_GREATEST_FINER_SIDE_UM = 500.0


def read_map(
    path: str | Path | HeightMap,
    *,
    pixel_size_um: PixelSize | None = None,
    units: str | None = None,
    invalid: Sequence[float] = (),
    invert: bool = False,
) -> HeightMap:
    """Return a file's `HeightMap` as measured: in µm, not levelled, with NaN for each lost point.

    Reads x3p, a text matrix, x, y and z as text, text SDF, .npy, .mat and a one-page TIFF; with
    the ``instruments`` extra, also instruments' own files. A `HeightMap` is taken as a file in µm
    would be, but is not searched for lost points.

    Args:
        pixel_size_um: The distance between columns and between rows, or one for both. Needed
            where the file states none.
        units: That of the heights, or those of x and of the heights as in ``"mm,um"``. Needed
            where the file states none, and refused where it states another for the heights.
        invalid: The numbers, as the file writes them, that stand for a lost point.
        invert: Whether the file's values grow into the material.
    """
    given_x, given_z = parse_units(units)
    given_pixel = None if pixel_size_um is None else checked_pixel_size(pixel_size_um)
    if isinstance(path, HeightMap):
        check_micrometres(units, "HeightMap")
        return _adjusted(path, given_pixel, invalid, invert)
    path = Path(path)
    reading = read_heights(path, step_given=True)
    z = reading.values
    if z.ndim != 2 or min(z.shape) < 2:
        raise InputError(f"{path} holds one profile, not a height map. Read it as a profile.")
    pixel, pixel_warnings = _pixel_size(reading, given_pixel, given_x, path)
    if given_z is None and reading.z_unit is None:
        raise InputError(
            f'{path} does not state the unit of its heights. Give it, as in `units="um"`.'
        )
    size, z_warnings = settle_unit(
        reading.z_unit, given_z, "the heights", path, customary=reading.customary_units
    )
    size *= reading.z_scale
    if not 1e-12 < abs(size) < 1e12:
        raise InputError(f"{path} states no usable scale of its heights. Export it again.")
    with np.errstate(over="ignore", invalid="ignore"):  # what overflows is refused as too large
        lost = blank_marks(z, invalid, pixel[0] / abs(size))
        z *= -size if invert else size
    messages = (*reading.messages, *pixel_warnings, *z_warnings, *lost)
    try:
        return HeightMap(z, pixel, warnings_in(messages), notes_in(messages))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _adjusted(
    heights: HeightMap, pixel: tuple[float, float] | None, invalid: Sequence[float], invert: bool
) -> HeightMap:
    """Return a copy of a `HeightMap` with the user's reading options applied.

    Values in ``invalid`` become NaN, a given pixel size replaces the map's, and ``invert`` negates
    the heights.
    """
    z, warnings, notes = heights.z_um, heights.warnings, heights.notes
    if np.size(invalid):
        z = z.copy()
        notes += tuple(blank_named_marks(z, invalid))
    if pixel:
        reading = Reading(values=z, steps=heights.pixel_size_um, x_unit="um")
        warnings += tuple(_pixel_size(reading, pixel, None, Path("The map"))[1])
    return HeightMap(-z if invert else z, pixel or heights.pixel_size_um, warnings, notes)


def _pixel_size(
    reading: Reading, given: tuple[float, float] | None, given_unit: str | None, path: Path
) -> tuple[tuple[float, float], list[Message]]:
    """Return a height map's pixel size (x, y) in µm, and a list of warnings.

    The user's size overrules the file's, with a warning if they differ by over 1 %.
    """
    if given and not (reading.steps and unit_size(reading.x_unit or "")):
        return given, []
    if not reading.steps:
        hint = " If it is one slice of a scan, give its folder." * (scan_format(path) is TIFF)
        raise InputError(
            f"{path} is a map of {' × '.join(map(str, reading.values.shape))} values that states "
            f"no pixel size. Give it, as in `pixel_size_um=2.5`.{hint}"
        )
    size, warnings = unit_size(reading.x_unit or ""), list[Message]()
    if size is None:
        size, warnings = settle_unit(reading.x_unit, given_unit, "x and y", path)
    x, y = (float(f"{step * size:.12g}") for step in reading.steps)
    if given:
        overruled = warning(
            "pixel-size-overruled",
            "{name} states a pixel of {x_um:length} by {y_um:length}, but `pixel_size_um=` was "
            "taken. Check that.",
            name=path.name,
            x_um=x,
            y_um=y,
        )
        return given, [] if np.allclose(given, (x, y), rtol=0.01, atol=0) else [overruled]
    is_sized = all(_LEAST_PIXEL_UM < side < _GREATEST_PIXEL_UM for side in (x, y))
    if not is_sized or min(x, y) > _GREATEST_FINER_SIDE_UM:
        width = x * reading.values.shape[1] / 1e6
        raise InputError(
            f"{path.name} states a pixel of {format_length(x)} by {format_length(y)}, as it is "
            f"read here, so the map would be {width:.3g} m wide. That is no measurement of "
            "texture: check the units, or give `pixel_size_um=`."
        )
    return (x, y), warnings
