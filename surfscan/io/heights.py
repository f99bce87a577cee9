"""What a reader of heights returns, and its tools: checks of size, and listed points' layout."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.errors import InputError
from surfscan.messages import Message, note
from surfscan.model.height_map import MAX_MAP_POINTS
from surfscan.model.profile import MAX_POINTS

HeightsKind = Literal["profile", "map"]

MAX_MAP_BYTES = 2**30

_STRAIGHT_WITHIN = 0.01  # of the trace's length

# A line of the grid may lie this share of a step off, through rounding or jitter.
_OFF_GRID = 0.25
_LEAST_FILLED = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Reading:
    """A profile's or a map's numbers, before units and marks for lost points are applied.

    Attributes:
        values: One row for a profile, or rows × columns; NaN where the file says a point is lost.
            They may be changed in place.
        z_scale: What the values are multiplied by to be in ``z_unit``.
        z_unit, x_unit: As the file states them; None if it does not.
        any_unit: A unit that the file may state without saying of what.
        x: A profile's positions, if the file lists them.
        x_scale: What they are multiplied by to be in ``x_unit``.
        places: Each point's number along the profile, if some are skipped.
        steps: The distance between columns and between rows in ``x_unit``, if the file states it.
        customary_units: Whether the units are only those usual for the format, so that the user
            may name others.
    """

    values: Floats
    z_scale: float = 1.0
    z_unit: str | None = None
    x: Floats | None = None
    x_scale: float = 1.0
    places: Floats | None = None
    steps: tuple[float, float] | None = None
    x_unit: str | None = None
    any_unit: str | None = None
    customary_units: bool = False
    messages: tuple[Message, ...] = ()


def kind_of_shape(shape: Sequence[int]) -> HeightsKind:
    """Return "map" for a 2D shape with over three rows and over three columns, else "profile"."""
    return "map" if len(shape) == 2 and min(shape) > 3 else "profile"


def as_floats(array: np.ndarray) -> np.ndarray:
    """Return a writable copy of an array: float32 if that holds its type exactly, else float64."""
    with np.errstate(invalid="ignore"):
        return np.array(
            array, dtype=np.float32 if np.can_cast(array.dtype, "f4") else float, order="C"
        )


def check_size(shape: tuple[int, ...], path: Path) -> None:
    """Refuse a profile or a map of more points than the limit, before it is read."""
    sides = [side for side in shape if side != 1]
    if len(sides) > 2 or min(shape, default=0) < 1:
        raise InputError(
            f"{path} holds {' × '.join(map(str, shape)) or 'no'} values, which is not supported. "
            "Export one profile or one layer of heights."
        )
    limit = MAX_MAP_POINTS if len(sides) == 2 else MAX_POINTS
    if math.prod(sides) > limit:
        raise InputError(
            f"{path} has {' × '.join(f'{side:,}' for side in sides)} points, over the limit of "
            f"{limit:,}. Export a part of it, or every second point."
        )


def check_count(found: int, stated: float, path: Path) -> None:
    """Refuse a file that holds another number of heights than its header says."""
    if found != stated:
        cause = "is cut short" if found < stated else "does not match its header"
        raise InputError(
            f"{path} {cause}: it states {stated:,.0f} points and holds {found:,}. Export it again."
        )


def along_trace(x: Floats, y: Floats) -> tuple[Floats, float] | None:
    """Return (positions, scale) for points (x, y) on a straight line; None if they are not on one.

    The positions are x or y, whichever spans more. Times the scale, they measure along the line.
    """
    placed = np.isfinite(x + y)
    if np.count_nonzero(placed) < 2 or np.abs([x[placed], y[placed]]).max() > 1e15:
        return None
    if np.ptp(y[placed]) > np.ptp(x[placed]):
        x, y = y, x
    u, v = x[placed] - x[placed].mean(), y[placed] - y[placed].mean()
    slope = float(u @ v / (u @ u)) if u @ u > 0 else 0.0
    if np.ptp(v - slope * u) > _STRAIGHT_WITHIN * np.ptp(u):
        return None
    return x, math.hypot(1, slope)


def regular_grid(
    x: Floats, y: Floats, z: Floats, path: Path
) -> tuple[Floats, tuple[float, float], tuple[Message, ...]]:
    """Return x, y, z points as a 2D array of heights (y, x), its (x, y) steps, and any notes.

    The points may come in any order; those left out are NaN. Uneven lines are interpolated.
    """
    placed = (np.abs(x) < 1e15) & (np.abs(y) < 1e15)
    x, y, z = x[placed], y[placed], z[placed]
    (columns, at_x), (rows, at_y) = _lines(x), _lines(y)
    size = len(at_x) * len(at_y)
    if min(len(at_x), len(at_y)) < 2 or size > min(len(z) / _LEAST_FILLED, MAX_MAP_POINTS):
        raise _not_on_a_grid(path)
    if np.bincount(rows * len(at_x) + columns).max() > 1:
        raise _not_on_a_grid(path)
    grid = np.full((len(at_y), len(at_x)), np.nan)
    grid[rows, columns] = z
    grid, y_step, y_uneven = _at_equal_steps(grid, at_y, path)
    grid, x_step, x_uneven = _at_equal_steps(grid.T, at_x, path)
    text = "The map's lines are unevenly spaced, and were interpolated at equal steps."
    notes = (note("map-interpolated", text),) * (x_uneven or y_uneven)
    return np.ascontiguousarray(grid.T), (x_step, y_step), notes


def _lines(positions: Floats) -> tuple[Ints, Floats]:
    """Return the index of each point's grid line along one axis, and each line's mean position."""
    distinct, which = np.unique(positions, return_inverse=True)
    gaps = np.diff(distinct)
    if not len(gaps):
        return which, distinct
    # Most of the extent lies in the gaps between lines, however many small ones jitter makes.
    ordered = np.sort(gaps)
    typical = ordered[np.searchsorted(ordered.cumsum(), _OFF_GRID * ordered.sum())]
    line = np.r_[0, (gaps > _OFF_GRID * typical).cumsum()][which]
    return line, np.bincount(line, positions) / np.bincount(line)


def _at_equal_steps(grid: Floats, positions: Floats, path: Path) -> tuple[Floats, float, bool]:
    """Return a height grid with equal row steps, that step, and whether it was interpolated."""
    gaps, extent = np.diff(positions), positions[-1] - positions[0]
    places = np.r_[0, np.maximum(np.round(gaps / np.median(gaps)), 1).cumsum()]
    is_even = np.abs((positions - positions[0]) / extent * places[-1] - places).max() <= _OFF_GRID
    count = int(places[-1] if is_even else round(extent / np.median(gaps))) + 1
    if count * grid.shape[1] > min(grid.size / _LEAST_FILLED, MAX_MAP_POINTS):
        raise _not_on_a_grid(path)
    step = float(extent / (count - 1))
    if is_even:
        even = np.full((count, grid.shape[1]), np.nan)
        even[places.astype(int)] = grid
        return even, step, False
    at = np.interp(positions[0] + step * np.arange(count), positions, np.arange(len(positions)))
    below = np.minimum(at.astype(int), len(positions) - 2)
    share = np.where(gaps[below] > 4 * step, np.nan, at - below)[:, None]
    return grid[below] * (1 - share) + grid[below + 1] * share, step, True


def _not_on_a_grid(path: Path) -> InputError:
    """Return the error that refuses a file of scattered points."""
    return InputError(
        f"{path} lists points that do not lie once each on a grid along x and y. A point cloud is "
        "not supported: export it as a height map, with enough digits in x and y."
    )
