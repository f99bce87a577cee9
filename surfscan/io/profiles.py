"""Reading a profile: its units, its lost points, and its points put at equal steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from surfscan.arrays import Floats
from surfscan.errors import InputError, carrying_warnings
from surfscan.io.file_units import check_micrometres, parse_units, settle_unit, unit_size
from surfscan.io.formats import read_heights
from surfscan.io.heights import Reading
from surfscan.io.lost_points import blank_marks, blank_named_marks, sheer_warnings
from surfscan.io.readers.profile_table import ColumnChoice
from surfscan.messages import Message, note, notes_in, warning, warnings_in
from surfscan.model.profile import (
    EVEN_WITHIN_STEPS,
    MAX_LENGTH_UM,
    MAX_POINTS,
    Profile,
    fitted_line,
    is_length,
    unevenness,
)
from surfscan.units import format_length

_IN_MEMORY = Path("The profile")  # its name in messages

# A gap is short if it is within either limit.
MAX_GAP_POINTS = 10
MAX_GAP_UM = 20.0
MAX_MISSING_SHARE = 0.1

_JITTER_STEPS = 0.1
# Rounded positions give the step only if they take at least this many different values.
_LEAST_POSITIONS = 50


@dataclass(frozen=True, eq=False)
class Points:
    """Heights at positions that need not be equally spaced, µm."""

    x_um: Floats
    z_um: Floats
    messages: tuple[Message, ...] = ()

    @property
    def warnings(self) -> tuple[Message, ...]:
        """The tuple of warnings raised while the profile's points were read."""
        return warnings_in(self.messages)

    @property
    def notes(self) -> tuple[Message, ...]:
        """The tuple of notes (messages that are not warnings) from reading the profile's points."""
        return notes_in(self.messages)


def read_profile(
    path: str | Path | Profile,
    *,
    units: str | None = None,
    invalid: Sequence[float] = (),
    step_um: float | None = None,
    columns: ColumnChoice | None = None,
    invert: bool = False,
) -> Profile:
    """Return the `Profile`, evenly spaced heights in µm, in a table or an instrument's file.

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
    return _at_equal_steps(points, _IN_MEMORY if isinstance(path, Profile) else Path(path))


def read_points(
    path: str | Path | Profile,
    *,
    units: str | None = None,
    invalid: Sequence[float] = (),
    step_um: float | None = None,
    columns: ColumnChoice | None = None,
    invert: bool = False,
) -> Points:
    """Return a profile file's positions and heights in µm as `Points`, not resampled evenly."""
    given_x, given_z = parse_units(units)
    if step_um is not None and not is_length(step_um):
        raise InputError(f"`step_um=`: {step_um!r} must be a length above zero.")
    if isinstance(path, Profile):
        check_micrometres(units, "Profile")
        if columns is not None:
            raise InputError("A Profile has no table's columns to choose. Leave `columns=` out.")
        return _adjusted(path, invalid, step_um, invert)
    path = Path(path)
    reading = read_heights(path, columns=columns, step_given=step_um is not None)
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
    loose_unit = None if reading.z_unit else reading.any_unit
    if loose_unit and unit_size(loose_unit) not in (x_size, z_size):
        z_warnings.append(
            warning(
                "unit-overruled",
                "{name} names the unit {stated!r}, and `units=` others. Check that.",
                name=path.name,
                stated=loose_unit,
            )
        )
    z_size *= reading.z_scale
    lost = blank_marks(z, invalid, _typical_step(x) * x_size / abs(z_size))
    messages = (*reading.messages, *x_warnings, *z_warnings, *lost)
    if invert:
        messages = tuple(message for message in messages if message.code != "depth-as-height")
    # What overflows is refused as too large.
    with carrying_warnings(warnings_in(messages)), np.errstate(over="ignore", invalid="ignore"):
        points = Points(x * x_size, z * (-z_size if invert else z_size), messages)
        return _sorted_and_bridged(points, path, x_unit_um=x_size)


def _adjusted(
    profile: Profile, invalid: Sequence[float], step_um: float | None, invert: bool
) -> Points:
    """Return a `Profile` as `Points` (positions and heights) with the user's options applied.

    Heights in ``invalid`` are interpolated over, a given step replaces the positions, and
    ``invert`` negates the heights.
    """
    z = profile.z_um.copy()
    reading = Reading(values=z, x=profile.x_um, x_unit="um")
    x, x_size, warnings = _positions(reading, step_um, None, _IN_MEMORY)
    notes = blank_named_marks(z, invalid)
    points = Points(x * x_size, -z if invert else z, (*profile.messages, *warnings, *notes))
    return _sorted_and_bridged(points, _IN_MEMORY) if np.isnan(z).any() else points


def _positions(
    reading: Reading, step_um: float | None, given: str | None, path: Path
) -> tuple[Floats, float, list[Message]]:
    """Return a profile's array of positions, the factor from them to µm, and any warnings."""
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
        overruled = warning(
            "step-overruled",
            "{name} states a step of {stated_um:length}, but {given_um:length} was "
            "taken, as `step_um=` says. Check that.",
            name=path.name,
            stated_um=float(stated),
            given_um=float(step_um),
        )
        return places, float(step_um), [overruled] * (abs(stated / step_um - 1) > 0.01)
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
    """Return the mean distance between neighbouring positions, in their own unit."""
    placed = x[np.isfinite(x)]
    return abs(float(placed[-1]) - float(placed[0])) / max(len(x) - 1, 1) if len(placed) else 0.0


def _sorted_and_bridged(points: Points, path: Path, *, x_unit_um: float = 1.0) -> Points:
    """Return a profile's `Points` with x ascending and short gaps in the heights interpolated.

    Positions that only rounding made uneven are evened out; ``x_unit_um`` is the unit in which they
    were written.
    """
    x, z, messages = points.x_um, points.z_um, list(points.messages)
    measured = np.flatnonzero(~np.isnan(x + z))
    if len(measured) < 2:
        raise InputError(f"{path} is too short: it holds fewer than two measured points.")
    if len(x) > MAX_POINTS:
        raise InputError(f"{path} has {len(x):,} points, over the limit of {MAX_POINTS:,}.")
    if max(np.abs(x[measured]).max(), np.abs(z[measured]).max()) > MAX_LENGTH_UM:
        raise InputError(f"{path} holds lengths of over a kilometre. Check its units and values.")
    if cut := len(x) - 1 - measured[-1] + measured[0]:
        messages.append(
            note(
                "ends-trimmed",
                "The ends were trimmed by {points} without a value.",
                points=_count(cut),
            )
        )
    x, z = (values[measured[0] : measured[-1] + 1] for values in (x, z))
    if x[-1] < x[0]:
        x, z = x[::-1], z[::-1]

    missing, placed = np.isnan(x + z), np.flatnonzero(~np.isnan(x))
    x = _unrounded(np.interp(np.arange(len(x)), placed, x[placed]), x_unit_um)
    if len(back := np.flatnonzero(np.diff(x) <= 0)):
        raise InputError(
            f"{path}: x repeats or turns back after {x[back[0]]:.10g} µm. The file must hold one "
            "trace in one direction, with its positions first and written with enough digits. "
            "If not, give `columns=` or `step_um=`."
        )
    if missing.any():
        kept = np.flatnonzero(~missing)
        messages.append(_bridged(x[kept], np.diff(kept) - 1, path))
        z = np.interp(x, x[kept], z[kept])
    messages += sheer_warnings(z, (x[-1] - x[0]) / (len(x) - 1))
    if np.ptp(z) > x[-1] - x[0]:
        messages.append(
            warning(
                "heights-exceed-length",
                "The heights span more than the profile's length: check the units.",
            )
        )
    return Points(x, z, tuple(messages))


def _at_equal_steps(points: Points, path: Path) -> Profile:
    """Return sorted points as an evenly spaced `Profile`, interpolated linearly where needed."""
    x, z = points.x_um, points.z_um
    spans = np.diff(x)
    if unevenness(x) <= EVEN_WITHIN_STEPS * spans.mean():
        return Profile(x, z, points.warnings, points.notes)
    typical = np.median(spans)
    step = spans[spans <= 2.5 * typical].mean()
    steps = np.maximum(np.round(spans / typical), 1)
    if np.abs(spans / typical - steps).max() <= 2 * _JITTER_STEPS and steps.max() > 1:
        count, evened = int(steps.sum()), _bridged(x, steps - 1, path)
    else:
        _check_longest_gap(x, np.round(spans / step) - 1, path)
        count = round((x[-1] - x[0]) / step)
        evened = warning(
            "uneven-steps",
            "The points are unevenly spaced, and were interpolated at equal steps of "
            "{step_um:length}. If only x is wrong, give `step_um=`.",
            step_um=float((x[-1] - x[0]) / count),
        )
    if count >= MAX_POINTS:
        raise InputError(f"{path} has over {MAX_POINTS:,} points at its step, which is the limit.")
    even = np.linspace(x[0], x[-1], count + 1)
    return Profile(even, np.interp(even, x, z), (*points.warnings, evened), points.notes)


def _unrounded(x: Floats, unit_um: float) -> Floats:
    """Return positions evenly spaced if only rounding or jitter made them uneven, else as given."""
    length = x[-1] - x[0]
    step, error = length / (len(x) - 1), unevenness(x)
    if length == 0 or error <= 1e-6 * step:
        return x
    if error > _JITTER_STEPS * step:
        digit = _last_digit(x / unit_um) * unit_um
        spans = np.round(np.diff(x) / digit)
        # One long step among steps of a single digit is a row left out.
        one_left_out = np.count_nonzero(spans != 1) == 1
        if error > 1.001 * digit or digit > length / _LEAST_POSITIONS or one_left_out:
            return x
    line = fitted_line(x)
    # The first position is usually exact, and most often zero.
    return line - line[0] + x[0] if abs(line[0] - x[0]) < _JITTER_STEPS * step else line


def _last_digit(values: Floats) -> float:
    """Return the power of ten, such as 0.001, to which the largest of the values were rounded."""
    size = np.abs(values)
    top = math.floor(math.log10(size.max()))
    largest = size[size >= 10.0**top]
    if len(np.unique(largest)) < 5:
        largest = size[size >= size.max() / 2]
    for digit in 10.0 ** np.arange(top, top - 9, -1):
        if np.abs(largest / digit - np.round(largest / digit)).max() < 1e-6:
            break
    return float(digit)


def _bridged(x: Floats, missing: np.ndarray, path: Path) -> Message:
    """Return the warning that a profile's gaps were interpolated; refuse too many or too long gaps.

    ``missing`` counts the points lost after each position.
    """
    _check_longest_gap(x, missing, path)
    total = int(missing.sum())
    if total > max(MAX_MISSING_SHARE * (total + len(x)), 1):
        raise InputError(
            f"{path}: {total:,} of {total + len(x):,} points are missing, and at most "
            f"{100 * MAX_MISSING_SHARE:g} % are bridged. Measure the profile again."
        )
    return warning(
        "gaps-bridged",
        "Gaps of {points} in all were bridged by straight lines, the longest over "
        "{longest_um:length}. A valley there is not seen: measure again if it could "
        "matter.",
        points=_count(total),
        longest_um=float(np.diff(x)[missing > 0].max()),
    )


def _check_longest_gap(x: Floats, missing: np.ndarray, path: Path) -> None:
    """Refuse a profile with a gap that is too long to bridge."""
    spans = np.diff(x)
    if len(long := np.flatnonzero((missing > MAX_GAP_POINTS) & (spans > MAX_GAP_UM))):
        raise InputError(
            f"{path} has a gap of {format_length(spans[long[0]])} after x = "
            f"{format_length(x[long[0]])}. Only gaps of up to {MAX_GAP_POINTS} points or "
            f"{format_length(MAX_GAP_UM)} are bridged: keep one side of it, or measure again."
        )


def _count(points: int) -> str:
    """Return "one point" or "3 points"."""
    return "one point" if points == 1 else f"{points:,} points"
