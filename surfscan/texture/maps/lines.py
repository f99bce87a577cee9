"""Lines along the load over a map with its form removed: where they can lie, and their heights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import map_coordinates

from surfscan.arrays import Bools, Floats, Ints
from surfscan.model.face import Patch, Window
from surfscan.texture.maps.repair import LEFT_OUT, MEASURED

# These were chosen. They decide only which lines are rated, and the coverage reports what is not.
MOST_FILLED = 0.5
_TRIAL_ENDS = 120
# The filters need length, so a longer part is worth somewhat more than its area.
_LENGTH_POWER = 1.5


@dataclass(frozen=True)
class LoadAxes:
    """A map's coordinates: x along the load and y across it, µm from its first point."""

    direction_deg: float
    pixel_um: tuple[float, float]

    @property
    def unit_vectors(self) -> Floats:
        """A 2 × 2 array whose rows point along the load and across it, in the height map's axes.

        For a load along the map's rows or columns, neither points backwards.
        """
        angle = (self.direction_deg + 45) % 180 - 45
        cos, sin = (round(f(math.radians(angle)), 12) for f in (math.cos, math.sin))
        return np.array([[cos, sin], [-sin, cos] if angle <= 45 else [sin, -cos]])

    @property
    def is_aligned(self) -> bool:
        """Whether the load runs along the map's rows or its columns."""
        return 0 in self.unit_vectors

    @property
    def steps_um(self) -> tuple[float, float]:
        """A height map's pixel size along the load and across it, µm."""
        along, across = 1 / np.hypot(*(self.unit_vectors / self.pixel_um).T)
        return float(f"{along:.12g}"), float(f"{across:.12g}")

    def positions(self, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """Return two arrays of positions that span a height map, µm: along the load and across it.

        They are a pixel apart.
        """
        corners = (
            np.array([[0, 1, 0, 1], [0, 0, 1, 1]]).T * (np.array(shape[::-1]) - 1) * self.pixel_um
        )
        x, y = (
            step * np.arange(math.ceil(ends.min() / step - 1e-6), ends.max() / step + 1e-6)
            for ends, step in zip(self.unit_vectors @ corners.T, self.steps_um, strict=True)
        )
        return x, y

    def indices(self, x_um: Floats, y_um: Floats) -> Floats:
        """Return a map's fractional row and column (2, lines, samples) at each x of each line y."""
        along, across = (self.unit_vectors / self.pixel_um)[:, ::-1, None, None]
        return np.round(along * x_um + across * y_um[:, None], 6)


def states_on(state: np.ndarray, axes: LoadAxes, x_um: Floats, y_um: Floats) -> np.ndarray:
    """Return an array (lines, samples) that codes each point of lines over a height map.

    The codes are `MEASURED`, `FILLED` (interpolated) and `LEFT_OUT` (in a wide hole or off the
    map).
    """
    states = np.empty((len(y_um), len(x_um)), np.uint8)
    for line in range(len(y_um)):
        at = axes.indices(x_um, y_um[line : line + 1])
        states[line] = map_coordinates(state, at, order=0, cval=LEFT_OUT)[0]
    return states


def is_usable(states: np.ndarray) -> Bools:
    """Return a mask of a map's lines that cross no wide hole and are at least half measured."""
    return (states != LEFT_OUT).all(axis=1) & ((states != MEASURED).mean(axis=1) <= MOST_FILLED)


def best_x_range(states: np.ndarray) -> slice:
    """Return the slice of samples along the load in which hole-free lines cover most of a map.

    Only wide holes count, and a longer range is favoured somewhat beyond its area.
    """
    blocked = states == LEFT_OUT
    before = np.pad(blocked.cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0)))
    ends = np.unique(np.linspace(0, blocked.shape[1], _TRIAL_ENDS).round().astype(int))
    unbroken = before[:, ends, None] == before[:, None, ends]
    score = unbroken.sum(axis=0) * np.maximum(ends - ends[:, None], 0) ** _LENGTH_POWER
    first, last = np.unravel_index(score.argmax(), score.shape)
    # The run then grows for as long as it loses no line.
    walls = np.r_[-1, np.flatnonzero(blocked[unbroken[:, first, last]].any(axis=0)), ends[-1]]
    after = int(np.searchsorted(walls, ends[first]))
    return slice(walls[after - 1] + 1, walls[after]) if score.any() else slice(0, 0)


def spread_lines(rows: int, profiles: int, widest: int) -> tuple[Ints, Bools]:
    """Return the indices of a map's rows to take profiles on, and a mask of the gap-filling ones.

    ``profiles`` rows are evenly spread. Others fill the gaps until none is over ``widest`` rows.
    """
    profiles = min(profiles, rows)
    # In whole numbers, since a line that rounding moves would leave too wide a gap.
    counted = (2 * np.arange(profiles) + 1) * rows // (2 * profiles)
    each = math.ceil(rows / profiles / widest)
    lines = (2 * np.arange(-each, (profiles + 1) * each) + each) * rows // (2 * each * profiles)
    lines = np.unique(lines[(lines >= 0) & (lines < rows)])
    return lines, ~np.isin(lines, counted)


@dataclass(frozen=True, eq=False)
class MapSampler:
    """Gives a map's heights along any line, for a closer look between a face's own lines.

    ``values`` are heights above the form, µm; for a slanting load, their cubic spline's
    coefficients, since straight interpolation between pixels would blunt each notch.
    """

    values: Floats = field(repr=False)
    state: np.ndarray = field(repr=False)
    axes: LoadAxes
    x_um: Floats = field(repr=False)
    offset_um: float
    resolution_um: float

    def heights(self, x_um: Floats, y_um: Floats) -> Floats:
        """Return a map's heights (lines, samples), µm, interpolated on lines along the load."""
        order, at = 1 if self.axes.is_aligned else 3, self.axes.indices(x_um, y_um)
        heights = map_coordinates(self.values, at, float, order, "mirror", prefilter=False)
        return heights + self.offset_um

    def patches(self, windows: Sequence[Window]) -> list[Patch]:
        """Return a `Patch`, a grid of heights, for each requested window of a height map.

        Lines that leave the map or cross a wide hole are left out.
        """
        grids = [self._grid(window)[:2] for window in windows]
        return [Patch(x, y, self.heights(x, y), np.zeros((len(y), len(x)), bool)) for x, y in grids]

    def filled(self, window: Window) -> Bools:
        """Return a mask (lines, samples) of the interpolated points in a window of a height map."""
        return self._grid(window)[2] != MEASURED

    def section(self, line: int) -> None:
        """Return None: a map has no grey values to show in section."""

    def _grid(self, window: Window) -> tuple[Floats, Floats, np.ndarray]:
        """Return a map window's x and y, µm, and a grid coding each point as measured or filled in.

        Lines that leave the map or cross a wide hole are left out.
        """
        x = self.x_um[(self.x_um >= window.x_um[0] - 1e-6) & (self.x_um <= window.x_um[1] + 1e-6)]
        y = np.array(window.y_um, dtype=float)
        states = states_on(self.state, self.axes, x, y)
        on_face = (states != LEFT_OUT).all(axis=1)
        return x, y[on_face], states[on_face]
