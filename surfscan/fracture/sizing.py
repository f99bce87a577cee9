"""Where the boundary needs detail: which of its vertices to keep, and how finely to divide it.

A change of area A in the surface, where the stress is σ times nominal, changes K at distance d by
about (2/π) σ² A/d². Dropping a vertex is such a change, and so is the excess stiffness of large
elements at a re-entrant corner. Each is held to a small share of the 0.5 % allowed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from surfscan.arrays import Bools, Floats

GROWTH = 0.6
"""How fast elements grow with distance from the boundary, in the default mesh."""
_TIP_GROWTH = 0.4
_THINNING_ERROR = 5e-5
_CORNER_SIZE = 0.03
_ESTIMATE_SLACK = 5  # an estimated root counts as a crack this many times further away
_SPENT = 0.25
_EDGE_GROWTH = 0.9
_ESTIMATE_SIZE = 0.6


@dataclass(frozen=True, eq=False)
class Focus:
    """The places that a mesh must resolve: crack tips, and roots whose K is to be estimated."""

    tips_um: Floats
    tip_radius_um: Floats
    roots_um: Floats
    root_depth_um: float
    largest_um: float
    refinement: float

    def distance(self, points_um: Floats) -> Floats:
        """How far each point is from the nearest place that matters, in µm."""
        distance = np.full(len(points_um), np.inf)
        if len(self.tips_um):
            distance = KDTree(self.tips_um).query(points_um)[0]
        if len(self.roots_um):
            to_root = KDTree(self.roots_um).query(points_um)[0]
            distance = np.minimum(distance, _ESTIMATE_SLACK * (to_root + self.root_depth_um))
        return distance

    def size(self, points_um: Floats) -> Floats:
        """The longest edge wanted at each point of a smooth boundary, in µm."""
        size = np.full(len(points_um), self.largest_um)
        if len(self.tips_um):
            size = np.minimum(size, _TIP_GROWTH * KDTree(self.tips_um).query(points_um)[0])
        if len(self.roots_um):
            to_root = KDTree(self.roots_um).query(points_um)[0]
            size = np.minimum(size, _ESTIMATE_SIZE * self.root_depth_um + to_root)
        return size / self.refinement


def thin(ring: Floats, reach: Floats, fixed: Bools, refinement: float) -> Bools:
    """Which vertices of a closed ring to keep, given each one's ``reach`` d/σ in µm."""
    allowed = np.where(fixed, 0, _THINNING_ERROR / refinement**4 * reach**2)
    z = ring @ np.array([1, 1j])
    kept = np.arange(len(ring))
    spent = np.zeros(len(ring))
    while len(kept) > 8:
        before, here, after = np.roll(z[kept], 1), z[kept], np.roll(z[kept], -1)
        chord = after - before
        along = np.clip(((here - before) / chord).real, 0, 1)
        depth = np.abs(here - before - along * chord)
        # A narrow slit has no area but acts like a crack; hence the square of its depth.
        cost = depth * (np.abs(chord) / 2 + 2 * depth) + spent[kept]
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.where(cost < allowed[kept], cost / allowed[kept], np.inf)
        # Drop every other vertex of each run that can go, so that no two neighbours go at once.
        free = share < 1
        free[0] = False
        place = np.arange(len(kept))
        drop = free & ((place - np.maximum.accumulate(np.where(free, 0, place))) % 2 == 1)
        if not drop.any():
            break
        for side in (1, -1):
            spent[np.roll(kept, side)[drop]] += _SPENT * cost[drop]
        kept = kept[~drop]
    keep = np.zeros(len(ring), dtype=bool)
    keep[kept] = True
    return keep


def corner_sizes(ring: Floats, reach: Floats, refinement: float) -> Floats:
    """The longest edge wanted at each vertex of a ring that has the metal on its right, in µm."""
    edges = np.diff(ring @ np.array([1, 1j]), append=ring[0] @ np.array([1, 1j]))
    shorter = np.minimum(np.abs(edges), np.abs(np.roll(edges, 1)))
    turn = np.angle(edges / np.roll(edges, 1))
    # Stress goes as r^-singularity: within 0.02 of Williams's (1952) eigenvalue for any notch.
    singularity = 0.5 * (1 - (1 - np.clip(turn / np.pi, 1e-6, 1)) ** 4)
    ratio = _CORNER_SIZE / refinement**2 * reach / (shorter * singularity)
    ratio = np.clip(ratio ** (1 / (1 - singularity)), 0.02 / refinement**2, 2.5)
    return shorter * ratio


def divide(ring: Floats, sizes: Floats, focus: Focus, whole: Bools) -> tuple[Floats, Floats]:
    """Divide a ring's edges, but for those marked ``whole``, to the sizes wanted at its vertices.

    Returns the nodes, and for each its place on the ring: vertex i is at i.
    """
    points = np.vstack([ring, ring[:1]])
    place = np.arange(len(points), dtype=float)
    sizes = np.minimum(np.r_[sizes, sizes[0]], focus.size(points))
    growth = _EDGE_GROWTH / focus.refinement
    while True:
        lengths = np.hypot(*np.diff(points, axis=0).T)
        rise = growth * np.r_[0, np.cumsum(lengths)]
        sizes = np.minimum(
            np.minimum.accumulate(sizes - rise) + rise,
            np.minimum.accumulate((sizes + rise)[::-1])[::-1] - rise,
        )
        roots = np.sqrt(sizes)
        long = lengths > np.sqrt(2) * roots[:-1] * roots[1:]
        (i,) = np.nonzero(long & ~whole[place[:-1].astype(int)])
        if not len(i):
            return points[:-1], place[:-1]
        share = roots[i] / (roots[i] + roots[i + 1])
        new = points[i] + share[:, None] * (points[i + 1] - points[i])
        points = np.insert(points, i + 1, new, axis=0)
        place = np.insert(place, i + 1, place[i] + share * (place[i + 1] - place[i]))
        sizes = np.insert(sizes, i + 1, focus.size(new))
