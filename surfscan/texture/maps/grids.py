"""From points listed with their x and y to a grid of equal steps."""

from pathlib import Path

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.errors import InputError
from surfscan.messages import Message, note
from surfscan.texture.maps.height_map import MAX_MAP_POINTS

# A line of the grid may lie this share of a step off, through rounding or jitter.
_OFF_GRID = 0.25
_LEAST_FILLED = 0.05


def regular_grid(
    x: Floats, y: Floats, z: Floats, path: Path
) -> tuple[Floats, tuple[float, float], tuple[Message, ...]]:
    """Return listed points as a grid of heights (y, x), its steps in x and y, and any note.

    The points may come in any order, and those left out are lost. Uneven lines are interpolated.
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
    """Return the grid line that each point lies on, and each line's mean position."""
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
    """Return the grid with its rows at equal steps, that step, and whether it was interpolated."""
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
