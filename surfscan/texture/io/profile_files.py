"""Reading a profile from a file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.texture.io.columns import Columns
from surfscan.texture.io.file_units import check_micrometres, parse_units, settle_unit, unit_size
from surfscan.texture.io.formats import read_file
from surfscan.texture.io.lost_points import blank_marks, blank_named_marks
from surfscan.texture.io.reading import Reading
from surfscan.texture.io.sampling import Points, resample, tidy
from surfscan.texture.profile import Profile, is_length
from surfscan.units import format_length

_IN_MEMORY = Path("The profile")  # its name in messages


def read_profile(
    path: str | Path | Profile,
    *,
    units: str | None = None,
    invalid: Sequence[float] = (),
    step_um: float | None = None,
    columns: Columns | None = None,
    invert: bool = False,
) -> Profile:
    """Read a profile from a table, a stylus instrument's export or an instrument's own file.

    Short gaps are bridged, and uneven steps interpolated, with a warning. It is not levelled.
    A `Profile` is taken as a file in µm would be, but is not searched for lost points.

    Args:
        units: Those of x and of the heights, as in ``"mm,um"``. Needed where the file states
            none, and refused where it states others.
        invalid: The numbers, as the file writes them, that stand for a lost point.
        step_um: The distance between points, in place of the file's positions.
        columns: A table's positions and heights, by name or by number from 1, as in ``"1,3"``.
            One is the heights alone; three are x, y and z of a straight trace.
        invert: Whether the file's values grow into the material.
    """
    points = read_points(
        path, units=units, invalid=invalid, step_um=step_um, columns=columns, invert=invert
    )
    return resample(points, _IN_MEMORY if isinstance(path, Profile) else Path(path))


def read_points(
    path: str | Path | Profile,
    *,
    units: str | None = None,
    invalid: Sequence[float] = (),
    step_um: float | None = None,
    columns: Columns | None = None,
    invert: bool = False,
) -> Points:
    """A profile file's points, as `read_profile` reads them but not resampled to equal steps."""
    given_x, given_z = parse_units(units)
    if step_um is not None and not is_length(step_um):
        raise InputError(f"`step_um=`: {step_um!r} must be a length above zero.")
    if isinstance(path, Profile):
        check_micrometres(units, "Profile")
        if columns is not None:
            raise InputError("A Profile has no table's columns to choose. Leave `columns=` out.")
        return _adjusted(path, invalid, step_um, invert)
    path = Path(path)
    reading = read_file(path, columns=columns, step_given=step_um is not None)
    if min(np.atleast_2d(reading.values).shape) > 1:
        raise InputError(
            f"{path} holds a map of {' × '.join(map(str, reading.values.shape))} heights, not one "
            "profile. Read it as a height map, or export one profile from it."
        )
    z = np.array(reading.values, dtype=float).ravel()
    x, x_size, x_warnings = _positions(reading, step_um, given_x, path)
    z_size, z_warnings = settle_unit(
        reading.z_unit, given_z, "the heights", path, customary=reading.customary_units
    )
    if (
        reading.any_unit
        and not reading.z_unit
        and unit_size(reading.any_unit) not in (x_size, z_size)
    ):
        z_warnings.append(
            f"{path.name} names the unit {reading.any_unit!r}, and `units=` others. Check that."
        )
    z_size *= reading.z_scale
    lost, notes = blank_marks(z, invalid, _typical_step(x) * x_size / abs(z_size))
    warnings = (*reading.warnings, *x_warnings, *z_warnings, *lost)
    if invert:
        warnings = tuple(warning for warning in warnings if "`invert=True`" not in warning)
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is refused as too large
            x_um, z_um = x * x_size, z * (-z_size if invert else z_size)
            points = Points(x_um, z_um, warnings, (*reading.notes, *notes))
            return tidy(points, path, x_unit_um=x_size)
    except InputError as error:
        error.warnings = warnings
        raise


def _adjusted(
    profile: Profile, invalid: Sequence[float], step_um: float | None, invert: bool
) -> Points:
    """Return a profile's points with the named marks bridged, the step set, and heights negated."""
    z = profile.z_um.copy()
    reading = Reading(format="Profile", values=z, x=profile.x_um, x_unit="um")
    x, x_size, warnings = _positions(reading, step_um, None, _IN_MEMORY)
    notes = blank_named_marks(z, invalid)
    points = Points(
        x * x_size, -z if invert else z, (*profile.warnings, *warnings), (*profile.notes, *notes)
    )
    return tidy(points, _IN_MEMORY) if np.isnan(z).any() else points


def _positions(
    reading: Reading, step_um: float | None, given: str | None, path: Path
) -> tuple[Floats, float, list[str]]:
    """The positions, the size in µm of their unit, and any warnings."""
    places = reading.places
    if places is None:
        places = np.arange(reading.values.size, dtype=float)
    x, scale = reading.x, reading.x_scale
    if x is None and reading.steps:
        x, scale = places, reading.steps[len(np.atleast_2d(reading.values)) > 1]
        given = None if reading.x_unit and not reading.customary_units else given
    if step_um is not None:
        size = unit_size(reading.x_unit or "")
        stated = _typical_step(x) * scale * size if x is not None and size else step_um
        warning = (
            f"{path.name} states a step of {format_length(stated)}, but {format_length(step_um)} "
            "was taken, as `step_um=` says. Check that."
        )
        return places, float(step_um), [warning] * (abs(stated / step_um - 1) > 0.01)
    if x is None:
        raise InputError(
            f"{path} holds one column of measurements and states no step, or is in a format that "
            'is not supported. Give the step and the unit, as in `step_um=0.5` and `units="um"`.'
        )
    size, warnings = settle_unit(
        reading.x_unit, given, "x", path, customary=reading.customary_units
    )
    return x, size * scale, warnings


def _typical_step(x: Floats) -> float:
    placed = x[np.isfinite(x)]
    return abs(float(placed[-1]) - float(placed[0])) / max(len(x) - 1, 1) if len(placed) else 0.0
