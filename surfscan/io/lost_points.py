"""Points that an instrument lost, and wrote as a number that marks them."""

import math
import re
from collections.abc import Sequence
from numbers import Real

import numpy as np

from surfscan.arrays import Bools, Floats
from surfscan.errors import InputError
from surfscan.messages import Message, note, warning

# A value marks lost points if the surface jumps to it by this many times its steepest slope.
_JUMP = 4.0
# A value that occurs once and is no usual mark must jump by this many, and this many steps.
# Halving or doubling both factors changes no height in eleven public profiles and maps.
_LONE_JUMP = 100.0
_STEEPEST_QUANTILE = 0.999
_SAMPLE_POINTS = 500_000
_LEAST_SLOPES = 20
_ROUNDS = 4
_HUGE = 1e15
# The ends of the integer types, and an inch in µm.
_USUAL = {2.0**bits - less for bits in (15, 16, 23, 24, 31, 32) for less in (0, 1, 2)} | {25400.0}
_NINES = (-999.0, 999.0, -9999.0, 9999.0, -99999.0, 99999.0)

_FAR_VALUE = (
    "{points} written as {mark:.10g}, far from the surface. If that marks lost points, give "
    "`invalid={typed}`."
)
_MARK_FOUND = (
    "{points} written as {mark:.10g}, far from the surface, and taken as lost. Check that, and "
    "confirm it with `invalid={typed}`."
)


def blank_marks(values: Floats, invalid: Sequence[float], step: float) -> list[Message]:
    """Set heights that stand for "not measured" to NaN, in place; return messages on each value.

    ``invalid`` are the marks that the user names. Usual marks (nines, the ends of the integer
    types, zero) are found where the surface jumps to them; any other, only in a profile and if
    none is named.
    ``step`` is the distance between the points of a row, in the unit of the values.
    """
    values[np.isinf(values)] = np.nan
    messages = blank_named_marks(values, invalid)
    for _ in range(_ROUNDS):
        found = _find_marks(values, step, only_usual=bool(_checked(invalid)))
        # A map has spikes of its own, which its unfiltered parameters include.
        unusual = [mark for mark in found if 0 < abs(mark) < _HUGE and not _is_usual(mark)]
        spikes = unusual if values.ndim == 2 else []
        for mark, lost in found.items():
            if mark in spikes:
                code, template = "far-value", _FAR_VALUE
            else:
                code, template = "lost-mark-found", _MARK_FOUND
                values[lost] = np.nan
            typed = repr(mark).removesuffix(".0")  # which reads back exactly
            messages.append(warning(code, template, points=_points(lost), mark=mark, typed=typed))
        if len(spikes) == len(found):
            break
    return list(dict.fromkeys(messages))


def blank_named_marks(values: Floats, invalid: Sequence[float]) -> list[Message]:
    """Set heights equal to the user's no-data values to NaN, in place; return a note per value."""
    notes = []
    for mark in _checked(invalid):
        with np.errstate(over="ignore"):
            lost = values == values.dtype.type(mark)
        values[lost] = np.nan
        if lost.any():
            notes.append(
                note(
                    "lost-mark-named",
                    "{points} marked {mark:.10g} taken as lost.",
                    points=_points(lost),
                    mark=mark,
                )
            )
        elif math.isfinite(mark):
            notes.append(
                note(
                    "lost-mark-absent",
                    "No point has the value {mark:.10g} that `invalid=` names.",
                    mark=mark,
                )
            )
    return notes


def sheer_warnings(z_um: Floats, step_um: float) -> list[Message]:
    """Return a list of one warning if a profile jumps implausibly between two points, else [].

    Such a jump may be a no-data value that was not recognised.
    """
    rises = np.abs(np.diff(z_um))
    usual, at = np.quantile(rises, 0.95), int(rises.argmax())
    if usual == 0 or rises[at] < max(30 * usual, 10 * step_um):
        return []
    return [
        warning(
            "sheer-jump",
            "The heights jump by {jump_um:.4g} µm from one point to the next, {at_um:.6g} µm "
            "from the start. If the instrument lost points there, name their value with "
            "`invalid=`.",
            jump_um=float(rises[at]),
            at_um=float(at * step_um),
        )
    ]


def _checked(invalid: Sequence[float]) -> list[float]:
    """Return the user's no-data values as a list of floats; refuse anything but numbers."""
    marks = list(np.atleast_1d(np.array(invalid, dtype=object)))
    if not all(isinstance(mark, Real) for mark in marks):
        raise InputError(f"`invalid=`: {invalid!r} must be numbers, such as -9999.")
    return [float(mark) for mark in marks]


def _find_marks(values: Floats, step: float, *, only_usual: bool) -> dict[float, Bools]:
    """Return a dict from each no-data value detected among heights to a mask of its points.

    The candidates are the lowest value, the highest, zero, and 999 and its like.
    """
    ends = [float(extreme.reduce(values, axis=None)) for extreme in (np.fmin, np.fmax)]
    candidates = [mark for mark in dict.fromkeys([*ends, 0.0, *_NINES]) if (values == mark).any()]
    rows = np.atleast_2d(values)[:: -(-values.size // _SAMPLE_POINTS) if values.ndim == 2 else 1]
    rest = np.where(np.isin(rows, candidates) | (np.abs(rows) >= _HUGE), np.nan, rows)
    rises = np.abs(np.diff(rest))
    rises = rises[~np.isnan(rises)]
    is_rough = np.count_nonzero(rises) >= _LEAST_SLOPES
    steepest = float(np.quantile(rises, _STEEPEST_QUANTILE)) if is_rough else 0.0
    low, high = (float(extreme.reduce(rest, axis=None)) for extreme in (np.fmin, np.fmax))

    found = {}
    for mark in candidates:
        at, is_usual = values == mark, _is_usual(mark)
        if abs(mark) >= _HUGE:
            found[mark] = np.abs(values) >= _HUGE
            break
        others = [value for value in (low, high, *candidates) if not _is_usual(value)]
        others = [value for value in others if math.isfinite(value)] or [0.0]
        if is_usual and max(min(others) - mark, mark - max(others)) > 2 * np.ptp(others):
            found[mark] = at
        elif steepest and (is_usual or 2 * np.count_nonzero(at) < at.size):
            starts, stops, jumps = _runs(values.reshape(-1), at.reshape(-1))
            least = _JUMP * steepest
            if mark and not is_usual:
                lone = max(_LONE_JUMP * max(steepest, step), least)
                least = math.inf if only_usual else least if len(jumps) > 1 else lone
            if low <= mark <= high:
                # The surface itself passes through this value, so each run is judged alone.
                at.reshape(-1)[at.reshape(-1).nonzero()] = (jumps > least).repeat(stops - starts)
            elif not (jumps > least).sum() > (jumps <= least).sum():
                continue
            if at.any():
                found[mark] = at
    return found


def _runs(values: Floats, at: Bools) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Return arrays of the start index, stop index and height jump of each run of True in a mask.

    The jump is the smaller of the differences from the heights just before and after the run.
    """
    edges = np.flatnonzero(np.diff(at, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    before = np.where(starts > 0, values[starts - 1], np.nan)
    after = np.where(stops < len(values), values[stops % len(values)], np.nan)
    return starts, stops, np.fmin(np.abs(before - values[starts]), np.abs(after - values[starts]))


def _is_usual(mark: float) -> bool:
    """Return whether a number is a common no-data value, like -9999 or an integer type's limit."""
    nines = re.fullmatch(r"9{3,}(\.9+)?|99\.9+|9\.9{2,}e\+\d+|10{5,}", f"{abs(mark):.12g}")
    return abs(mark) in _USUAL or nines is not None


def _points(lost: Bools) -> str:
    """Return "One point was" or "3 points were", for the number of lost points."""
    count = np.count_nonzero(lost)
    return "One point was" if count == 1 else f"{count:,} points were"
