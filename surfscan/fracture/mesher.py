"""The fast solver's mesher: from an `Outline` and its cracks to a `Mesh` of six-node triangles.

The boundary is thinned and divided into edges, each tip gets a rosette of elements, inner points
are laid out on lattices, and gmsh joins them. gmsh's own refinement would take five to ten times as
long as its triangulation of given points.

Detail goes where K feels it. A change of area A in the surface, where the stress is σ times
nominal, changes K at distance d by about (2/π) σ² A/d². Dropping a vertex is such a change, and so
is the excess stiffness of large elements at a re-entrant corner. Both are therefore scaled to a
vertex's *effective distance* d/σ.

The constants set the mesh's density, and no physics. Together they move K by under 0.5 %: that is
the difference to a mesh 2.5 times finer in pipelines/validation/mesh_convergence.py.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, pairwise

import numpy as np
import shapely
from scipy import fft
from scipy.spatial import KDTree
from skfem import Basis, ElementTriP2, MappingAffine, MeshTri1, MeshTri2

from surfscan.arrays import Bools, Floats, Ints
from surfscan.errors import AnalysisError
from surfscan.fracture.gmsh_session import delaunay
from surfscan.fracture.outline import (
    RESOLUTION_UM,
    Crack,
    Outline,
    boundary_rings,
    inside_metal,
    tip_clearances,
    vertex_indices,
)
from surfscan.fracture.plane import (
    Complexes,
    arc_lengths,
    areas,
    as_complex,
    as_points,
    degenerate_area,
)

# For each try: a factor on the refinement, and the least size at a corner over the model's size.
_TRIES = (1, 1.5e-6), (1.1, 3e-6), (1.25, 6e-6), (1.5, 1e-5)


@dataclass(frozen=True, eq=False)
class MeshedCrack:
    """A crack's place in the mesh."""

    elements: Ints
    """Its rosette's triangles, in the rosette's order."""
    left: Ints
    right: Ints
    """The nodes of its two faces, in facing pairs; the tip is not among them."""
    tip: int
    shape: Crack
    radius_um: float
    """Of its rosette."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes (x, r) and anticlockwise triangles: three corners, then the middles of 01, 12, 20."""

    points_um: Floats
    triangles: Ints
    sides: Ints
    """The two corners of each side. The sides' own nodes follow all corners, in this order."""
    mapping: MappingAffine
    """From the reference triangle. It does not hold at a tip, where the rosette's own does."""
    rosette: Rosette
    cracks: tuple[MeshedCrack, ...]
    left: Ints
    right: Ints
    bottom: Ints
    """The two ends and the axis or back, each as (edges, 3) nodes: two corners, then the middle."""


def build_mesh(
    outline: Outline,
    cracks: Sequence[Crack],
    *,
    refinement: float = 1.0,
    paths: RadialPaths | None = None,
    shut: Bools | bool = False,
) -> Mesh:
    """Return a `Mesh` of six-node triangles for an outline with its cracks.

    ``refinement`` divides the elements' size. The mesh also resolves the uncracked stress along
    ``paths``, and at the notches of the cracks that will be held ``shut``.
    """
    paths = paths or RadialPaths(np.empty(0, dtype=int), 0.0)
    extent = float(np.ptp(outline.shell_um, axis=0).max())

    # Now and then gmsh fails on one layout of nodes beside a narrow gap; a finer one is another.
    # It also loses nodes that are under a millionth of the model apart.
    for finer, least in _TRIES:
        fine = refinement * finer
        rosette = make_rosette(fine)
        boundary = divide_boundary(outline, cracks, paths, rosette, fine, shut, least * extent)
        try:
            return _fill_boundary(boundary, rosette)
        except AnalysisError as error:
            failure = error
    raise failure


def _fill_boundary(boundary: Boundary, rosette: Rosette) -> Mesh:
    """Return the `Mesh` that fills a boundary, with rings of elements round each crack tip."""
    points, triangles = triangulate(boundary.rings, boundary.sizing)

    first_element = len(triangles)
    points, triangles, numbering = _add_rosettes(points, triangles, boundary.cracks, rosette)
    if (areas(points, triangles) <= degenerate_area(points, triangles)).any():
        raise AnalysisError("The mesh holds a flat or inverted element.")

    def side_keys(starts: Ints, ends: Ints) -> Ints:
        """Return an integer key for each triangle side, the same whichever way the side runs."""
        return np.minimum(starts, ends) * len(points) + np.maximum(starts, ends)

    def middles(chain: Ints) -> Ints:
        """Return the indices of the mid-side nodes along a chain of corner nodes."""
        return len(points) + np.searchsorted(keys, side_keys(chain[:-1], chain[1:]))

    keys, side = np.unique(side_keys(triangles, np.roll(triangles, -1, 1)), return_inverse=True)
    sides = np.column_stack(np.divmod(keys, len(points)))
    six_nodes = np.hstack([triangles, len(points) + side.reshape(-1, 3)])
    nodes = np.vstack([points, (points[sides[:, 0]] + points[sides[:, 1]]) / 2])

    meshed = []
    for i, (faces, number) in enumerate(zip(boundary.cracks, numbering, strict=True)):
        elements = first_element + i * len(rosette.triangles) + np.arange(len(rosette.triangles))
        quarter = six_nodes[elements[: rosette.sectors]][:, [3, 5]]
        nodes[quarter] = (nodes[quarter] + faces.crack.path_um[-1]) / 2
        left = np.r_[faces.left[:-1], number[rosette.rings[::-1, 0]], number[0]]
        right = np.r_[faces.right[:-1], number[rosette.rings[::-1, -1]], number[0]]
        left, right = (np.r_[corners[:-1], middles(corners)] for corners in (left, right))
        meshed.append(MeshedCrack(elements, left, right, number[0], faces.crack, faces.radius_um))
    right, bottom, left = (np.column_stack([e[:-1], e[1:], middles(e)]) for e in boundary.sides)
    mapping = MappingAffine(MeshTri1(points.T.copy(), triangles.T.copy(), sort_t=False))
    return Mesh(nodes, six_nodes, sides, mapping, rosette, tuple(meshed), left, right, bottom)


def _add_rosettes(
    points: Floats, triangles: Ints, cracks: Sequence[CrackFaces], rosette: Rosette
) -> tuple[Floats, Ints, list[Ints]]:
    """Return a mesh's points and triangles with rings of elements added at each crack tip.

    A third value lists, for each tip, the indices of its rings' nodes.
    """
    inner = as_complex(rosette.points[: rosette.rings[-1, 0]])
    all_points, numbering = [points], []
    for i, faces in enumerate(cracks):
        z = faces.radius_um * faces.crack.heading * inner
        all_points.append(faces.crack.path_um[-1] + as_points(z))
        numbering.append(np.r_[len(points) + i * len(inner) + np.arange(len(inner)), faces.rim])
    triangles = np.vstack([triangles, *(number[rosette.triangles] for number in numbering)])
    return np.vstack(all_points), triangles, numbering


# The boundary -------------------------------------------------------------------------------------

_RIM = 0.6  # the rosette's radius, as a share of the tip's clearance
_LEAST_STRESS = 0.3  # the guess is not trusted below this share of the nominal stress
_PORE_STRESS = 3.0  # as at the side of a round hole
_ESTIMATE_REMOTENESS = 5  # an estimated root counts as a crack this many times further away
_ESTIMATE_SIZE = 1.0  # of the crack's length: the elements at an estimated root
_UNREFINED = 0.1  # this share of the roots, the least loaded, gets no finer mesh for its estimate
_FINE_ENOUGH = 0.025  # of the crack's length: corners left this coarse move K by 0.1 %
_USUAL_STRESS = 3.0  # at the root of a crack that gets the usual element sizes; less gets finer
_LEAST_SCALE = 0.08  # the factor on the distances of a crack that is strongly shielded


@dataclass(frozen=True, eq=False)
class RadialPaths:
    """Radial lines, ``depth_um`` long, from vertices of the surface down into uncracked metal."""

    vertices: Ints
    depth_um: float


@dataclass(frozen=True, eq=False)
class Boundary:
    """Rings of nodes with the metal on their right: the outer one, then the pores."""

    rings: tuple[Floats, ...]
    cracks: tuple[CrackFaces, ...]
    sides: tuple[Ints, Ints, Ints]
    """The nodes, in order, of the right end, the axis or back, and the left end."""
    sizing: Sizing


def divide_boundary(
    outline: Outline,
    cracks: Sequence[Crack],
    paths: RadialPaths,
    rosette: Rosette,
    refinement: float,
    shut: Bools | bool,
    least_um: float = 0.0,
) -> Boundary:
    """Return a `Boundary`: an outline with its cracks cut in, divided into element edges.

    Edges at corners stay over ``least_um`` long where accuracy allows.
    """
    ends = np.array([crack.path_um[[0, -1]] for crack in cracks]).reshape(-1, 2, 2)
    mouths = vertex_indices(outline, ends[:, 0])
    radii = _RIM * tip_clearances(outline, cracks)
    thickness, length = outline.thickness_um, float(np.ptp(outline.surface_um[:, 0]))
    largest = max(0.8 * min(thickness, length), thickness / 50)
    span = min((crack.length_um for crack in cracks), default=paths.depth_um)
    guess = guess_stress(outline.surface_um, span)
    # The same error is a larger share of the K of a crack that another notch shields.
    scale = np.clip((guess[mouths] / _USUAL_STRESS) ** 1.4, _LEAST_SCALE, 1)
    by_stress = paths.vertices[np.argsort(guess[paths.vertices], kind="stable")]
    loaded = by_stress[int(_UNREFINED * len(by_stress)) :]
    middles = outline.surface_um[loaded] - [0, span / 2]
    sizing = Sizing(KDTree(ends[:, 1]), scale, KDTree(middles), span, largest, refinement)

    rings = boundary_rings(outline)
    behind = (
        np.ones(2) if outline.back_um is None else guess_stress(outline.back_um * [1, -1], span)
    )
    stress = np.r_[guess, behind[::-1]]
    distances = _effective_distances(rings, stress, cracks, scale, RadialPaths(loaded, span))
    corners = np.array([0, len(guess) - 1, len(guess), len(stress) - 1])
    fixed = np.r_[corners, mouths, paths.vertices]
    keep = _vertices_to_keep(rings, distances, fixed, cracks, refinement)
    rings = [ring[k] for ring, k in zip(rings, keep, strict=True)]
    sizes = [
        corner_sizes(ring, distance[k], refinement)
        for ring, distance, k in zip(rings, distances, keep, strict=True)
    ]
    kept = np.cumsum(keep[0]) - 1
    # A plane end is a mirror, so a surface that falls towards it makes a notch there.
    for corner, way in zip(corners, (1, -1, 1, -1), strict=True):
        root, flank = rings[0][[kept[corner], kept[corner] + way]]
        notch = np.array([[2 * root[0] - flank[0], flank[1]], root, flank])[::way]
        distance = np.full(3, distances[0][corner])
        if corner < len(guess) or outline.back_um is not None:
            sizes[0][kept[corner]] = corner_sizes(notch, distance, refinement)[1]
    roots = kept[loaded]
    sizes[0][roots] = np.minimum(sizes[0][roots], _ESTIMATE_SIZE * paths.depth_um)
    relieved = mouths[~np.broadcast_to(shut, len(cracks))]  # by its open crack
    sizes[0][kept[relieved]] = np.inf
    sizes = [size.clip(min(least_um, _FINE_ENOUGH * span)) for size in sizes]

    (shell, *pores), vertices, nearby = divide_rings(rings, sizes, sizing)
    cut, faces = cut_cracks(shell, vertices[kept[mouths]], cracks, radii, rosette, sizing, nearby)
    a, b, c, d = vertices[[*kept[corners[1:]], -1]] + len(cut) - len(shell)
    sides = np.arange(a, b + 1), np.arange(b, c + 1), np.arange(c, d + 1) % len(cut)
    return Boundary((cut, *pores), faces, sides, sizing)


def _effective_distances(
    rings: Sequence[Floats],
    guess: Floats,
    cracks: Sequence[Crack],
    scale: Floats,
    paths: RadialPaths,
) -> list[Floats]:
    """Return each boundary vertex's distance in µm to the nearest crack, divided by its stress.

    There is one array for each ring. The stress is a guess, relative to nominal.
    """
    points = np.vstack(rings)
    stress = np.full(len(points), _PORE_STRESS)
    stress[: len(guess)] = np.maximum(guess, _LEAST_STRESS)

    distance = np.full(len(points), np.inf)
    if len(paths.vertices):
        to_root = KDTree(points[paths.vertices]).query(points)[0]
        distance = _ESTIMATE_REMOTENESS * (to_root + paths.depth_um)
    z = as_complex(points)
    for crack, factor in zip(cracks, scale, strict=True):
        start, tip = as_complex(crack.path_um[[0, -1]])
        to_crack = np.minimum(np.abs(z - tip), np.abs(z - start) + crack.length_um)
        to_crack[np.abs(z - start) <= RESOLUTION_UM] = np.inf  # only the others feel its notch
        np.minimum(distance, factor * to_crack, out=distance)
    return np.split(distance / stress, np.cumsum([len(ring) for ring in rings[:-1]]))


def _vertices_to_keep(
    rings: Sequence[Floats],
    distances: Sequence[Floats],
    fixed: Ints,
    cracks: Sequence[Crack],
    refinement: float,
) -> list[Bools]:
    """Return for each boundary ring a mask of the vertices that the mesh must keep.

    All are kept if fewer would leave an invalid outline.
    """
    distances = [distance.copy() for distance in distances]
    distances[0][fixed] = 0
    keep = [
        thin(ring, distance, refinement) for ring, distance in zip(rings, distances, strict=True)
    ]
    shell, *pores = (ring[k] for ring, k in zip(rings, keep, strict=True))
    metal = shapely.Polygon(shell, pores)
    if metal.is_valid and inside_metal(metal, cracks).all():
        return keep
    return [np.ones(len(ring), dtype=bool) for ring in rings]


# Sizes of elements --------------------------------------------------------------------------------

_TIP_GROWTH = 0.45  # how fast elements grow with distance from a tip
_GROWTH = 0.8, 1.1  # and from the boundary: near a crack, and far from all
_FAR = 200  # crack lengths
_NEAR_UM = 1000.0  # roughness within this distance matters to the shortest crack too
_FIRST_LAYER = 1.67  # the elements on the boundary are as if grown over this many of its edges
_THINNING_ERROR = 2e-4  # A σ²/d² for one dropped vertex
_SPIKE, _SPIKE_UM = 0.3, 4.0  # a spike's least height over its width, and its greatest width
_SPIKE_AREA = 0.1  # the metal that bears load in a spike, over the square of its width
_JAGGED_TURN, _JAGGED_REFINEMENT = 0.4, 0.75  # the median turn at a vertex, in radians
_CORNER_SIZE = 0.02  # of the effective distance, for a corner of unit singularity
_PATH_SIZE, _PATH_GROWTH = 0.6, 0.8  # where K is estimated; the size is of the crack's length
_SMALLEST = 0.002  # of the shorter edge at a corner


@dataclass(frozen=True, eq=False)
class Sizing:
    """The size of elements that the crack tips and the uncracked paths call for."""

    tips: KDTree
    scale: Floats
    """For each tip, a factor on its distances: under 1 if its mesh must be finer than usual."""
    paths: KDTree
    """The middles of the paths along which K is to be estimated."""
    crack_length_um: float
    largest_um: float
    refinement: float

    def __call__(self, points_um: Floats) -> Floats:
        """Return the largest element size allowed at each point, in µm."""
        to_tip, nearest = self.tips.query(points_um)
        size = np.minimum(self.largest_um, np.append(self._tip_growth(), 1)[nearest] * to_tip)
        if self.paths.n:
            to_path = self.paths.query(points_um, distance_upper_bound=4 * self.crack_length_um)[0]
            least = _PATH_SIZE * self.crack_length_um
            size = np.minimum(size, np.hypot(least, _PATH_GROWTH * to_path))
        return size / self.refinement

    def sources(self, nodes_um: Floats, edges_um: Floats) -> tuple[Floats, Floats, Floats]:
        """Return three arrays that grade a mesh: source points, element sizes in µm, growth rates.

        The sources are the boundary's nodes, the crack tips and the paths where K is estimated. At
        a distance d, each asks for elements of hypot(size, growth × d).
        """
        to_tip, nearest = self.tips.query(nodes_um)
        scale = np.append(self.scale, 1)[nearest]
        remoteness = scale * to_tip / max(_FAR * self.crack_length_um, _NEAR_UM)
        growth = (_GROWTH[1] * remoteness**0.3).clip(_GROWTH[0] * scale**0.35, _GROWTH[1])
        to_rim = np.full(self.tips.n, np.inf)
        np.minimum.at(to_rim, nearest[np.isfinite(to_tip)], to_tip[np.isfinite(to_tip)])
        paths = np.ones(self.paths.n)
        least = self._tip_growth() * to_rim, _PATH_SIZE * self.crack_length_um * paths
        return (
            np.vstack([nodes_um, self.tips.data, self.paths.data]),
            np.r_[_FIRST_LAYER * growth * edges_um, np.concatenate(least) / self.refinement],
            np.r_[growth, self._tip_growth(), _PATH_GROWTH * paths] / self.refinement,
        )

    def _tip_growth(self) -> Floats:
        """Return for each crack tip the element size per unit of distance from that tip."""
        return _TIP_GROWTH * self.scale**0.25


def refinement_for(surface_um: Floats) -> float:
    """Return the mesh refinement for a surface: 1, or 0.75 if it is jagged within a few µm.

    The many corners of such noise already make the mesh fine. The lower refinement takes a third of
    the time, and moves K by 0.2 %.
    """
    edges = np.diff(as_complex(surface_um))
    turns = np.abs(np.diff(np.angle(edges)))
    fine = turns.size and np.median(np.abs(edges.real)) < _SPIKE_UM / 2
    return _JAGGED_REFINEMENT if fine and np.median(turns) > _JAGGED_TURN else 1.0


def thin(ring: Floats, distance: Floats, refinement: float) -> Bools:
    """Return a mask of the vertices of a closed ring that matter to K.

    ``distance`` is each vertex's effective distance in µm. Those at zero always stay.
    """
    allowed = _THINNING_ERROR / refinement**4 * distance**2
    z = as_complex(ring)
    kept = _without_spikes(z, allowed)
    spent = np.zeros(len(ring))
    while len(kept) > 8:
        before, here, after = np.roll(z[kept], 1), z[kept], np.roll(z[kept], -1)
        chord = after - before
        along = np.clip(((here - before) / chord).real, 0, 1)
        depth = np.abs(here - before - along * chord)
        # A narrow slit has no area but acts like a crack; hence the square of its depth.
        cost = depth * (np.abs(chord) / 2 + 2 * depth) + spent[kept]
        free = cost < allowed[kept]
        free[0] = False
        # Drop every other vertex of each run that can go, so that no two neighbours go at once.
        place = np.arange(len(kept))
        drop = free & ((place - np.maximum.accumulate(np.where(free, 0, place))) % 2 == 1)
        if not drop.any():
            break
        for side in (1, -1):
            spent[np.roll(kept, side)[drop]] += cost[drop] / 4
        kept = kept[~drop]
    keep = np.zeros(len(ring), dtype=bool)
    keep[kept] = True
    return keep


def _without_spikes(z: Complexes, allowed: Floats) -> Ints:
    """Return the indices of a boundary's vertices left after cutting off spikes under 4 µm wide.

    A spike, as in a stylus's noise, carries load only at its foot, so its width counts and its
    height does not. Dropping spikes and valleys alike would raise the surface that bears the load.
    """
    kept = np.arange(len(z))
    while True:
        before, here, after = np.roll(z[kept], 1), z[kept], np.roll(z[kept], -1)
        chord = after - before
        width = chord.real
        spike = ((here - before) / chord).imag * np.abs(chord) ** 2 > _SPIKE * width**2
        spike &= (before.real < here.real) & (here.real < after.real) & (width < _SPIKE_UM)
        spike &= _SPIKE_AREA * width**2 < allowed[kept]
        spike &= ~np.roll(spike, 1)
        if not spike.any():
            return kept
        kept = kept[~spike]


def corner_sizes(ring: Floats, distance: Floats, refinement: float) -> Floats:
    """Return the longest element edge in µm allowed at each vertex of a closed boundary.

    The metal must lie on the boundary's right. Re-entrant corners get the shortest edges.
    """
    edges = as_complex(np.roll(ring, -1, axis=0) - ring)
    shorter = np.minimum(np.abs(edges), np.abs(np.roll(edges, 1)))
    turn = np.angle(edges / np.roll(edges, 1))
    # Stress goes as r to the power −singularity: a fit to the eigenvalues of Williams (1952).
    singularity = 0.5 * (1 - (1 - np.clip(turn / np.pi, 1e-6, 1)) ** 3.6)
    ratio = _CORNER_SIZE / refinement**2 * distance / (shorter * singularity)
    return shorter * np.clip(ratio ** (1 / (1 - singularity)), _SMALLEST / refinement**2, 2.5)


# A guess at the stress ----------------------------------------------------------------------------

_GUESS_ROUNDS = 4
_GUESS_RELAXATION = 0.8
_SAMPLES_PER_SPAN = 1.5


def guess_stress(surface_um: Floats, span_um: float) -> Floats:
    """Return a quick guess of the stress over nominal at each vertex of a surface.

    It only steers the mesh; no reported K comes from it. It is averaged over ``span_um`` of surface
    to either side, and found in antiplane shear. There the logarithm of the shear stress τ along a
    free surface is the Hilbert transform of the surface's inclination, both as functions of the
    displacement w = ∫ τ ds; that is iterated. The stress in tension is then 2τ − 1, as at an
    elliptical notch, or τ² on the peaks.
    """
    z = as_complex(surface_um)
    arc = arc_lengths(z)
    count = fft.next_fast_len(
        int(np.clip(_SAMPLES_PER_SPAN * arc[-1] / span_um, 64, 2**16)), real=True
    )
    even = np.linspace(0, arc[-1], count + 1)
    inclination = np.unwrap(np.angle(np.diff(np.interp(even, arc, z))))
    log_shear = np.zeros(count)
    for _ in range(_GUESS_ROUNDS):
        w = np.r_[0, np.cumsum(np.exp(log_shear))]
        grid = np.linspace(0, w[-1], count + 1)
        # A sine series mirrors the surface about its ends, as plane ends do.
        conjugate = fft.idct(np.r_[0, fft.dst(_rebin(inclination, w, grid))[:-1]])
        log_shear += _GUESS_RELAXATION * (np.clip(_rebin(conjugate, grid, w), -8, 8) - log_shear)
    w = np.r_[0, np.cumsum(np.exp(log_shear))]
    w *= (z[-1] - z[0]).real / w[-1]
    low, high = np.maximum(arc - span_um, 0), np.minimum(arc + span_um, arc[-1])
    shear = (np.interp(high, even, w) - np.interp(low, even, w)) / (high - low)
    return np.where(shear > 1, 2 * shear - 1, shear**2)


def _rebin(values: Floats, edges: Floats, new_edges: Floats) -> Floats:
    """Return the means, between ``new_edges``, of a function that is constant between ``edges``."""
    integral = np.r_[0, np.cumsum(values * np.diff(edges))]
    return np.diff(np.interp(new_edges, edges, integral)) / np.diff(new_edges)


# Dividing lines into edges ------------------------------------------------------------------------

_EDGE_GROWTH = 0.75  # how fast edges grow along a line
_GAP_GROWTH = 0.7  # and with distance from short edges on the other side of a gap
_FACING_ROUNDS = 8


class NearbyNodes:
    """The nodes of divided lines, which another line close beside them must follow.

    Across a narrow gap or ligament, nodes that do not face each other make obtuse slivers, and
    edges that gmsh fails to keep.
    """

    def __init__(self, lines: Sequence[Floats]) -> None:
        lengths = np.concatenate([np.hypot(*np.diff(line, axis=0).T) for line in lines])
        nodes = np.vstack([line[:-1] for line in lines])
        self._nodes = KDTree(nodes, balanced_tree=False)
        # With a node's edge length as a third coordinate, distance is the size that it asks for.
        self._sizes = KDTree(
            np.column_stack([nodes, 2 * lengths / _GAP_GROWTH]), balanced_tree=False
        )

    def follow(self, line: Floats, refinement: float) -> tuple[Floats, Ints]:
        """Return a polyline divided to match nearby mesh nodes, and its old nodes' new indices."""
        line, faced = _add_facing_nodes(line, self._nodes)

        def size(points: Floats) -> Floats:
            """Return the edge length in µm that the nearby nodes allow at each point."""
            lifted = np.column_stack([points, np.zeros(len(points))])
            return _GAP_GROWTH * self._sizes.query(lifted)[0]

        line, graded = divide(line, np.inf, size, refinement)
        return line, graded[faced]


def divide_rings(
    rings: Sequence[Floats], sizes: Sequence[Floats], sizing: Sizing
) -> tuple[list[Floats], Ints, NearbyNodes]:
    """Return a list of closed boundaries divided into element edges, with two aids for cracks.

    Those are the new index of each vertex of the outer boundary, and the `NearbyNodes` that a
    crack's faces must match.
    """
    first = [
        divide(np.vstack([ring, ring[0]]), np.append(size, size[0]), sizing, sizing.refinement)
        for ring, size in zip(rings, sizes, strict=True)
    ]
    nearby = NearbyNodes([line for line, _ in first])
    second = [nearby.follow(line, sizing.refinement) for line, _ in first]
    return [line[:-1] for line, _ in second], second[0][1][first[0][1]], nearby


def divide(
    line: Floats, sizes: Floats | float, size_at: Callable[[Floats], Floats], refinement: float
) -> tuple[Floats, Ints]:
    """Return a polyline divided into graded edges, and the new index of each of its vertices.

    ``sizes`` limits the edges' length at its vertices, and ``size_at`` anywhere along it.
    """
    closed = np.array_equal(line[0], line[-1])
    sizes = np.minimum(sizes, size_at(line))
    vertices = np.arange(len(line))
    while True:
        lengths = np.hypot(*np.diff(line, axis=0).T)
        rise = _EDGE_GROWTH / refinement * np.concatenate([[0], np.cumsum(lengths)])
        if closed:
            sizes[[0, -1]] = min((sizes + rise).min(), (sizes + (rise[-1] - rise)).min())
        from_before = np.minimum.accumulate(sizes - rise) + rise
        from_after = np.minimum.accumulate((sizes + rise)[::-1])[::-1] - rise
        roots = np.sqrt(sizes := np.minimum(from_before, from_after))
        (long,) = np.nonzero(lengths > np.sqrt(2) * roots[:-1] * roots[1:])
        if not len(long):
            return line, vertices
        share = roots[long] / (roots[long] + roots[long + 1])
        new = line[long] + share[:, None] * (line[long + 1] - line[long])
        line = np.insert(line, long + 1, new, axis=0)
        sizes = np.insert(sizes, long + 1, size_at(new))
        vertices += np.searchsorted(long, vertices)


def _add_facing_nodes(line: Floats, others: KDTree) -> tuple[Floats, Ints]:
    """Return a polyline with nodes added opposite close neighbours, and its old nodes' indices."""
    vertices = np.arange(len(line))
    for _ in range(_FACING_ROUNDS):
        z = as_complex(line)
        nearest = others.data[others.query((line[:-1] + line[1:]) / 2)[1]]
        seen = (as_complex(nearest) - z[:-1]) / np.diff(z)
        (beside,) = np.nonzero((np.abs(seen.real - 0.5) < 0.4) & (np.abs(seen.imag) < 0.25))
        if not len(beside):
            break
        new = line[beside] + seen.real[beside, None] * (line[beside + 1] - line[beside])
        line = np.insert(line, beside + 1, new, axis=0)
        vertices += np.searchsorted(beside, vertices)
    return line, vertices


# Cracks and their tips ----------------------------------------------------------------------------

_KINK_SIZE = 0.05  # of the distance to the tip: the outside of a kink is a re-entrant corner


@dataclass(frozen=True, eq=False)
class CrackFaces:
    """One crack's nodes on the outer ring. Faces run from the mouth to the rim, both included."""

    left: Ints
    right: Ints
    rim: Ints
    crack: Crack
    radius_um: float


def cut_cracks(
    ring: Floats,
    mouths: Ints,
    cracks: Sequence[Crack],
    radii_um: Floats,
    rosette: Rosette,
    sizing: Sizing,
    nearby: NearbyNodes,
) -> tuple[Floats, tuple[CrackFaces, ...]]:
    """Return the outer boundary's points with cracks cut in, and a `CrackFaces` for each crack.

    The boundary then runs down one face, round the rings of elements at the tip, and up the other
    face.
    """
    unit_rim = as_complex(rosette.points[rosette.rings[-1]])
    pieces, faces, start, count = [], {}, 0, 0
    for i in np.argsort(mouths):
        path = cracks[i].path_um
        tip, radius = path[-1], float(radii_um[i])
        rim = tip + as_points(radius * cracks[i].heading * unit_rim)
        corners = np.vstack([ring[mouths[i]], path[1:-1], rim[0]])
        sizes = np.full(len(corners), np.inf)
        sizes[1:-1] = _KINK_SIZE * np.hypot(*(path[1:-1] - tip).T) / sizing.refinement**2
        face = divide(corners, sizes, sizing, sizing.refinement)[0]
        face = nearby.follow(face, sizing.refinement)[0]

        count += mouths[i] - start
        nodes = count + np.arange(2 * len(face) + len(rim) - 2)
        left, right = nodes[: len(face)], nodes[::-1][: len(face)]
        faces[i] = CrackFaces(left, right, np.arange(left[-1], right[-1] + 1), cracks[i], radius)
        pieces += [ring[start : mouths[i]], face, rim[1:-1], face[::-1]]
        start, count = mouths[i] + 1, count + len(nodes)
    return np.vstack([*pieces, ring[start:]]), tuple(faces[i] for i in sorted(faces))


@dataclass(frozen=True, eq=False)
class Rosette:
    """The rings of elements round a crack tip, the same for every crack but for size and heading.

    It is a disc of unit radius, with the crack along the negative x axis. Point 0 is the tip.
    ``rings`` lists the others, innermost first, each anticlockwise from the lower face to the
    upper. The first ``sectors`` triangles meet at the tip, their first corner.
    """

    points: Floats
    triangles: Ints
    rings: Ints
    basis: Basis
    """Quadratic shape functions, with quarter-point nodes at the tip (Barsoum 1976)."""

    @property
    def sectors(self) -> int:
        """The number of elements that meet at the tip."""
        return self.rings.shape[1] - 1


@cache
def make_rosette(refinement: float) -> Rosette:
    """Return the `Rosette`, the unit disc of elements round a crack tip, for a mesh refinement."""
    sectors = 2 * max(3, round(6 * refinement))
    radii = (1 + 2 * np.pi / sectors * 1.5) ** -np.arange(max(3, round(3 * refinement**1.5)))[::-1]
    rings = 1 + np.arange(len(radii) * (sectors + 1)).reshape(len(radii), -1)
    z = np.r_[0, np.outer(radii, np.exp(1j * np.linspace(-np.pi, np.pi, sectors + 1))).ravel()]
    points = np.column_stack([z.real, z.imag])

    layers = [np.column_stack([np.zeros(sectors, dtype=int), rings[0, :-1], rings[0, 1:]])]
    lower = np.arange(sectors) < sectors // 2  # mirrored diagonals keep the two modes apart
    for inner, outer in pairwise(rings):
        a, b, c, d = inner[:-1], outer[:-1], outer[1:], inner[1:]
        layers.append(np.where(lower, [a, b, c], [a, b, d]).T)
        layers.append(np.where(lower, [a, c, d], [b, c, d]).T)
    triangles = np.vstack(layers)

    mesh = MeshTri2.from_mesh(MeshTri1(points.T.copy(), triangles.T.copy(), sort_t=False))
    mesh.doflocs[:, np.unique(mesh.dofs.element_dofs[[3, 5], :sectors])] /= 2
    return Rosette(points, triangles, rings, Basis(mesh, ElementTriP2(), intorder=6))


# Filling the boundary -----------------------------------------------------------------------------

_SMOOTHING_ROUNDS = 2


def triangulate(rings: Sequence[Floats], sizing: Sizing) -> tuple[Floats, Ints]:
    """Return the points and anticlockwise triangles that fill the metal right of each ring.

    The rings' own points come first, in order. Elements take the size of the rings' edges, and grow
    away from them as ``sizing`` allows. A ring may pass twice through a point, as along a crack.
    """
    boundary = np.vstack(rings)
    ends = np.cumsum([len(ring) for ring in rings])
    following = np.arange(1, len(boundary) + 1)
    following[ends - 1] = np.r_[0, ends[:-1]]
    # As (r, x): shapely casts rays along the first axis, and along x they would hit every peak.
    metal = shapely.Polygon(rings[0][:, ::-1], [ring[:, ::-1] for ring in rings[1:]])
    shapely.prepare(metal)
    points = np.vstack([boundary, inner_points(metal, boundary, following, sizing)])

    # gmsh sees one point of each facing pair on a crack.
    _, first, place = np.unique(as_complex(boundary), return_index=True, return_inverse=True)
    distinct = np.r_[first, len(boundary) : len(points)]
    edges = _edges_to_enforce(points[distinct], np.column_stack([place, place[following]]))
    triangles = distinct[delaunay(points[distinct] - boundary.mean(axis=0), edges)]
    triangles = _in_metal(points, _part_faces(points, triangles, first[place], following), ends)
    if not _fills(points, triangles, following, len(rings), metal.area):
        raise AnalysisError("gmsh returned no mesh that fills the outline.")
    return _smooth(points, triangles, len(boundary)), triangles


def _edges_to_enforce(points: Floats, edges: Ints) -> Ints:
    """Return the boundary edges, as node pairs, that a Delaunay triangulation might miss.

    gmsh is slow over each edge that it is told to keep.
    """
    a, b = points[edges.T]
    third_nearest = KDTree(points, balanced_tree=False).query((a + b) / 2, k=[3])[0][:, 0]
    return np.unique(np.sort(edges[third_nearest < 0.505 * np.hypot(*(b - a).T)]), axis=0)


def _part_faces(points: Floats, triangles: Ints, twin: Ints, following: Ints) -> Ints:
    """Return the triangles with the two faces of each crack on separate nodes."""
    (second,) = np.nonzero(twin != np.arange(len(twin)))
    other = np.full(len(points), -1)
    other[twin[second]] = second
    element, corner = np.nonzero(other[triangles] >= 0)
    node = other[triangles[element, corner]]
    z = as_complex(points)
    rays = np.array([z[following[node]], z[triangles[element]].mean(axis=1)]) - z[node]
    metal_angle, angle = np.angle(rays / (z[node - 1] - z[node])) % (2 * np.pi)
    own = angle < metal_angle
    parted = triangles.copy()
    parted[element[own], corner[own]] = node[own]
    return parted


def _in_metal(points: Floats, triangles: Ints, ring_ends: Ints) -> Ints:
    """Return the triangles that lie in the metal, as node indices turned anticlockwise.

    Those in valleys, in pores and in the discs kept for crack tips are dropped.
    """
    area = areas(points, triangles)
    triangles = np.where(area[:, None] < 0, triangles[:, ::-1], triangles)
    ring = np.searchsorted(ring_ends, triangles, side="right")
    (on_ring,) = np.nonzero((ring == ring[:, :1]).all(axis=1) & (ring[:, 0] < len(ring_ends)))
    # The metal is on a ring's right, so anticlockwise corners in the ring's order enclose air.
    corners = triangles[on_ring]
    in_order = (np.roll(corners, -1, axis=1) > corners).sum(axis=1) == 2
    flat = np.abs(area[on_ring]) < degenerate_area(points, corners)
    return np.delete(triangles, on_ring[in_order | flat], axis=0)


def _fills(points: Floats, triangles: Ints, following: Ints, rings: int, area: float) -> bool:
    """Return whether the triangles hold every boundary edge, and have the right area and number."""
    next_corner = np.roll(triangles, -1, axis=1)
    on_boundary = next_corner < len(following)
    along = following[next_corner[on_boundary]] == triangles[on_boundary]
    euler_count = 2 * len(points) - len(following) + 2 * rings - 4
    return bool(
        len(triangles) == euler_count
        and np.bincount(triangles.ravel(), minlength=len(points)).all()
        and np.array_equal(np.sort(next_corner[on_boundary][along]), np.arange(len(following)))
        and np.isclose(areas(points, triangles).sum(), area, rtol=1e-11, atol=0)
    )


def _smooth(points: Floats, triangles: Ints, fixed: int) -> Floats:
    """Return a mesh's points after Laplacian smoothing of the inner ones.

    A move is undone if it leaves a triangle under a quarter of its area.
    """
    corner, neighbour = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    moved = points.copy()
    for _ in range(_SMOOTHING_ROUNDS):
        for axis in moved.T:
            mean = np.bincount(corner, axis[neighbour]) / np.bincount(corner)
            axis[fixed:] = mean[fixed:]
    least = areas(points, triangles) / 4
    while (folded := areas(moved, triangles) < least).any():
        moved[triangles[folded]] = points[triangles[folded]]
    return moved


# Inner points -------------------------------------------------------------------------------------

_OMEGA = np.exp(1j * np.pi / 3)
_FINER = 1 + _OMEGA  # a lattice's step over the next one's: √3, turned by 30°
_COARSEST = 3**0.25  # a lattice serves where the size wanted is under this many steps
_ROOM = 0.6  # kept clear round a boundary node, in lengths of its edges


def inner_points(
    metal: shapely.Polygon, boundary: Floats, following: Ints, sizing: Sizing
) -> Floats:
    """Return the mesh's inner points (x, r), graded from the boundary as ``sizing`` allows.

    They lie on nested triangular lattices, each √3 finer than the last. Every boundary node and
    crack tip takes a disc of points from each lattice. A lattice point is i + j ω in units of its
    lattice's step, with ω = exp(iπ/3). ``metal`` is in (r, x).
    """
    after = np.hypot(*(boundary[following] - boundary).T)
    before = np.empty_like(after)
    before[following] = after
    edge = np.sqrt(before * after)

    sources, least, growth = sizing.sources(boundary, edge)
    centre = (boundary.min(axis=0) + boundary.max(axis=0)) / 2
    extent = float(np.ptp(boundary, axis=0).max())
    levels = np.log(_COARSEST * extent / np.min(least)) / np.log(abs(_FINER))
    steps = extent / _FINER ** np.arange(1, levels)
    level, source = np.nonzero(_COARSEST * np.abs(steps)[:, None] > least)
    size = _COARSEST * np.abs(steps[level])
    radii = np.sqrt(size**2 - least[source] ** 2) / growth[source] / np.abs(steps[level])
    finest, places = _in_discs(level, as_complex(sources - centre)[source] / steps[level], radii)
    points = centre + as_points(places * steps[finest])
    points = points[shapely.contains_xy(metal, *points.T[::-1])]

    crowding = KDTree(points, balanced_tree=False).query_ball_point(
        np.vstack([boundary, (boundary + boundary[following]) / 2]),
        np.r_[_ROOM * edge, after / 2],
        return_sorted=False,
    )
    return np.delete(points, list(chain.from_iterable(crowding)), axis=0)


def _in_discs(level: Ints, centres: Complexes, radii: Floats) -> tuple[Ints, Complexes]:
    """Return the level and complex position of the nested lattices' points inside given discs.

    Positions are in steps of each point's own lattice. Points of a coarser lattice are left out.
    """
    j = np.rint(centres.imag / _OMEGA.imag).astype(np.int64)
    i = np.rint(centres.real - j / 2).astype(np.int64)
    # Of the discs round one lattice point, the largest stands for all.
    order = np.argsort(-radii, kind="stable")
    largest = order[_distinct(level[order], i[order], j[order])]
    level, i, j = level[largest], i[largest], j[largest]
    centres, radii = centres[largest], radii[largest]

    di, dj, distance = _stencil(int(radii.max()) + 2)
    counts = np.searchsorted(distance, radii + np.abs(i + j * _OMEGA - centres))
    disc = np.repeat(np.arange(len(counts)), counts)
    nth = np.arange(len(disc)) - (np.cumsum(counts) - counts)[disc]
    i, j = i[disc] + di[nth], j[disc] + dj[nth]
    new = (np.abs(i + j * _OMEGA - centres[disc]) < radii[disc]) & ((i - j) % 3 > 0)
    level, i, j = level[disc[new]], i[new], j[new]
    once = _distinct(level, i, j)
    return level[once], i[once] + j[once] * _OMEGA


def _distinct(level: Ints, i: Ints, j: Ints) -> Ints:
    """Return the index of the first entry for each lattice point (level, i, j)."""
    # Points 2²⁹ steps apart could share a key; the mesh would then only lack one of them.
    return np.unique((i << 35) + (j << 6) + level, return_index=True)[1]


@cache
def _stencil(radius: int) -> tuple[Ints, Ints, Floats]:
    """Return arrays i, j and distance of a triangular lattice's points, from the origin out."""
    i, j = np.mgrid[-2 * radius : 2 * radius + 1, -2 * radius : 2 * radius + 1].reshape(2, -1)
    distance = np.abs(i + j * _OMEGA)
    order = np.argsort(distance, kind="stable")
    return i[order], j[order], distance[order]
