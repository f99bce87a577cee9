"""The geometry of a plane model: the outline of a section, and the cracks that start from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from surfscan.arrays import Bools, Floats, Ints
from surfscan.errors import InputError

CRACK_LENGTH_UM = 5.0
"""The crack that Barricelli & Beretta (2021) put at the root of a valley."""

RESOLUTION_UM = 1e-3
"""Boundaries closer together than this are taken to touch."""

_SHARE_OF_GAP = 0.7  # of the way to another crack, which needs room for its own rosette


@dataclass(frozen=True, eq=False)
class Outline:
    """A lengthwise section: the metal between the surface and the axis (r = 0), or a free back.

    ``surface_um`` is (p, 2) as (x, r), from the left end to the right end, straight between
    points; it may turn back on itself. ``pores_um`` are rings, each (q, 2). ``back_um`` is the far
    side of a wall, such as a tube's: a line like the surface, below it and with the same ends in x.
    """

    surface_um: Floats
    pores_um: tuple[Floats, ...] = ()
    back_um: Floats | None = None

    def __post_init__(self) -> None:
        surface = _checked_polyline(self.surface_um, "The surface", least=2)
        if self.back_um is not None:
            object.__setattr__(self, "back_um", _checked_back(self.back_um, surface))
        elif surface[:, 1].min() <= 0:
            raise InputError(
                "The surface reaches the specimen's axis. Give a thickness (`thickness_um=`) "
                "greater than the depth of its deepest valley."
            )
        if surface[-1, 0] <= surface[0, 0]:
            raise InputError("The surface must run from left to right. Reverse its points.")
        pores = [_checked_polyline(pore, "A pore", least=3) for pore in self.pores_um]
        pores = [pore[:-1] if np.array_equal(pore[0], pore[-1]) else pore for pore in pores]
        if any(len(pore) < 3 for pore in pores):
            raise InputError("A pore needs at least 3 different points.")
        object.__setattr__(self, "surface_um", surface)
        object.__setattr__(self, "pores_um", tuple(pores))

    @classmethod
    def from_profile(
        cls, x_um: ArrayLike, radius_um: ArrayLike, back_um: ArrayLike | None = None
    ) -> "Outline":
        """Return the `Outline` of the metal under a profile r(x), to the axis or a wall's back."""
        x, radius = np.asarray(x_um, dtype=float), np.asarray(radius_um, dtype=float)
        if x.ndim != 1 or x.shape != radius.shape:
            raise InputError("A profile needs one radius for each x.")
        if back_um is not None and np.shape(back_um) != x.shape:
            raise InputError("A profile's back needs one height for each x.")
        back = None if back_um is None else np.column_stack([x, np.asarray(back_um)])
        return cls(np.column_stack([x, radius]), back_um=back)

    @property
    def shell_um(self) -> Floats:
        """The outer boundary's points (x, r), clockwise: the surface, then the back or axis."""
        bottom = self.surface_um[[0, -1]] * [1, 0] if self.back_um is None else self.back_um
        return np.vstack([self.surface_um, bottom[::-1]])

    @cached_property
    def thickness_um(self) -> float:
        """The metal's thickness in µm: the surface's median height over the axis or back wall."""
        bottom = 0 if self.back_um is None else _median_height(self.back_um)
        return _median_height(self.surface_um) - bottom

    def polygon(self) -> shapely.Polygon:
        """Return the metal as a shapely polygon, which is invalid if the outline crosses itself."""
        return shapely.Polygon(self.shell_um, self.pores_um)


@dataclass(frozen=True, eq=False)
class Crack:
    """A crack as (k, 2) points (x, r), from its mouth, a vertex of the surface, to its tip."""

    path_um: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "path_um", _checked_polyline(self.path_um, "A crack", least=2))

    @classmethod
    def radial(cls, x_um: float, r_um: float, length_um: float = CRACK_LENGTH_UM) -> "Crack":
        """Return a straight crack from the point (x, r) towards the axis."""
        check_crack_length(length_um)
        return cls(np.array([[x_um, r_um], [x_um, r_um - length_um]], dtype=float))

    @cached_property
    def length_um(self) -> float:
        """The crack's length in µm along its path, from mouth to tip."""
        return float(np.hypot(*np.diff(self.path_um, axis=0).T).sum())

    @property
    def heading(self) -> complex:
        """The direction in which the crack's tip points, as a unit complex number x + i r."""
        last = complex(*(self.path_um[-1] - self.path_um[-2]))
        return last / abs(last)


def check_crack_length(length_um: float) -> None:
    """Raise an `InputError` for a crack that is too short to mesh."""
    if not 100 * RESOLUTION_UM <= length_um < np.inf:
        raise InputError(
            f"A crack {length_um:g} µm long cannot be modelled. "
            f"Give at least `crack_length_um={100 * RESOLUTION_UM:g}`."
        )


def _median_height(line: Floats) -> float:
    """Return a polyline's median r in µm, each edge weighted by its extent in x."""
    heights, widths = (line[1:, 1] + line[:-1, 1]) / 2, np.abs(np.diff(line[:, 0]))
    return float(np.quantile(heights, 0.5, weights=widths, method="inverted_cdf"))


def _checked_back(points_um: ArrayLike, surface: Floats) -> Floats:
    """Return a validated copy of the points (x, r) of a wall's far side.

    A line that meets the surface, or ends at other x than the surface, raises an `InputError`.
    """
    back = _checked_polyline(points_um, "The back", least=2)
    if not np.array_equal(back[[0, -1], 0], surface[[0, -1], 0]):
        raise InputError("The back must start and end at the same x as the surface.")
    if back[0, 1] >= surface[0, 1] or (
        back[:, 1].max() >= surface[:, 1].min()
        and shapely.intersects(shapely.LineString(back), shapely.LineString(surface))
    ):
        raise InputError("The back reaches the surface. Choose a length where the wall is whole.")
    return back


def _checked_polyline(points_um: ArrayLike, what: str, least: int) -> Floats:
    """Return a polyline as an (n, 2) float array, without consecutive repeated points.

    Fewer than ``least`` points, or any that are not finite pairs, raise an `InputError`.
    """
    points = np.array(points_um, dtype=float)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError(f"{what} must be an array of finite (x, r) pairs in µm.")
    points = points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)]
    if len(points) < least:
        raise InputError(f"{what} needs at least {least} different points.")
    return points


def boundary_rings(outline: Outline) -> list[Floats]:
    """Return a list of point arrays, the outer boundary then each pore, with metal on the right."""
    pores = [p if shapely.LinearRing(p).is_ccw else p[::-1] for p in outline.pores_um]
    return [outline.shell_um, *pores]


def vertex_indices(outline: Outline, points_um: Floats) -> Ints:
    """Return the index of the surface vertex at each given point (x, r).

    A point that is no vertex, or is an end of the surface, raises an `InputError`.
    """
    if not np.isfinite(points_um).all():
        raise InputError("A crack's position must be a finite (x, r) in µm.")
    distance, index = KDTree(outline.surface_um, balanced_tree=False).query(points_um)
    for x, r in points_um[distance > RESOLUTION_UM]:
        raise InputError(
            f"A crack must start at a vertex of the surface, not at ({x:g}, {r:g}) µm."
        )
    for x, _ in points_um[(index == 0) | (index == len(outline.surface_um) - 1)]:
        raise InputError(
            f"A crack cannot start at the very end of the profile (x = {x:g} µm). "
            "Choose a position (`at_um=`) further in."
        )
    return index


def tip_clearances(outline: Outline, cracks: Sequence[Crack]) -> Floats:
    """Return the distance in µm from each crack's tip to the nearest boundary, kink or crack.

    An outline that crosses itself is refused, and so are cracks that meet or leave the metal.
    """
    metal = outline.polygon()
    if not metal.is_valid:  # gmsh would hang on it, or return nothing
        raise InputError(f"The outline crosses itself: {shapely.is_valid_reason(metal)}.")
    if not len(cracks):
        return np.empty(0)
    tips = shapely.points([crack.path_um[-1] for crack in cracks])
    to_edge = shapely.distance(metal.boundary, tips)
    for i in np.flatnonzero(~inside_metal(metal, cracks) | (to_edge < RESOLUTION_UM)).tolist():
        raise InputError(
            f"{_describe(cracks[i])} leaves the metal. Give a shorter `crack_length_um=`."
        )

    lines = np.array([shapely.LineString(crack.path_um) for crack in cracks])
    clearances = to_edge
    for i, crack in enumerate(cracks):
        others = np.delete(lines, i)
        if not lines[i].is_simple or shapely.dwithin(lines[i], others, 10 * RESOLUTION_UM).any():
            raise InputError(
                f"{_describe(crack)} meets itself or another. Give each position once."
            )
        behind = shapely.LineString(crack.path_um[[0, *range(len(crack.path_um) - 1)]])
        to_others = shapely.distance(tips[i], others).min(initial=np.inf)
        clearances[i] = min(to_edge[i], behind.distance(tips[i]), _SHARE_OF_GAP * to_others)
    return clearances


def inside_metal(metal: shapely.Polygon, cracks: Sequence[Crack]) -> Bools:
    """Return whether each crack, apart from its mouth, lies inside the metal."""
    shapely.prepare(metal)
    paths = [crack.path_um.copy() for crack in cracks]
    for path in paths:
        path[0] += 1e-3 * (path[1] - path[0])
    return shapely.contains_properly(
        metal, np.array([shapely.LineString(p) for p in paths], object)
    )


def _describe(crack: Crack) -> str:
    """Return a phrase with a crack's position and length, to start an error message."""
    return f"The crack at x = {crack.path_um[0, 0]:g} µm, {crack.length_um:g} µm long,"
