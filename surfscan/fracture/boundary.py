"""The boundary of a cracked model, divided into element edges.

Each crack is cut in as a keyhole: down one face, round the rim of its rosette, up the other face.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from surfscan.arrays import Floats, Ints
from surfscan.errors import InputError
from surfscan.fracture.antiplane import guess_stress
from surfscan.fracture.outline import RESOLUTION_UM, Crack, Outline
from surfscan.fracture.rosette import Rosette
from surfscan.fracture.sizing import Focus, corner_sizes, divide, thin

_RIM = 0.6  # the rosette's radius, as a share of the tip's clearance
_LARGEST = 0.8
_LEAST_STRESS = 0.3  # the guess is not trusted below this share of the nominal stress


@dataclass(frozen=True, eq=False)
class Keyhole:
    """One crack's nodes on the outer ring. Faces run from the mouth to the rim, both included."""

    left: Ints
    right: Ints
    rim: Ints
    tip_um: Floats
    heading: complex
    radius_um: float


@dataclass(frozen=True, eq=False)
class Boundary:
    """Rings of nodes with the metal on their right: the outer one, then the pores."""

    rings: tuple[Floats, ...]
    keyholes: tuple[Keyhole, ...]
    ends: tuple[Ints, Ints, Ints]
    """The nodes, in order, of the right end, the axis and the left end."""
    focus: Focus


def divide_boundary(
    outline: Outline,
    cracks: Sequence[Crack],
    rosette: Rosette,
    roots_um: Floats,
    root_depth_um: float,
    refinement: float,
) -> Boundary:
    """Thin and divide the outline for these cracks, and for estimates under these roots."""
    radii = _RIM * tip_clearances(outline, cracks)
    tips = np.array([crack.path_um[-1] for crack in cracks]).reshape(-1, 2)
    largest = min(outline.thickness_um, np.ptp(outline.surface_um[:, 0])) * _LARGEST
    focus = Focus(
        tips, radii, roots_um, root_depth_um, max(largest, outline.thickness_um / 50), refinement
    )
    mouths = vertex_indices(outline, np.array([c.path_um[0] for c in cracks]).reshape(-1, 2))

    shell = outline.shell_um
    span = min([crack.length_um for crack in cracks], default=root_depth_um)
    stress = np.r_[np.maximum(guess_stress(outline.surface_um, span), _LEAST_STRESS), 1, 1]
    fixed = np.zeros(len(shell), dtype=bool)
    fixed[np.r_[0, -3, -2, -1, mouths, vertex_indices(outline, roots_um)]] = True
    pores = [p if shapely.LinearRing(p).is_ccw else p[::-1] for p in outline.pores_um]
    reaches = [focus.distance(shell) / stress, *(focus.distance(pore) / 2 for pore in pores)]

    keep = [thin(shell, reaches[0], fixed, refinement)]
    keep += [
        thin(pore, reach, np.zeros(len(pore), dtype=bool), refinement)
        for pore, reach in zip(pores, reaches[1:], strict=True)
    ]
    rings = [shell, *pores]
    if not shapely.Polygon(
        shell[keep[0]], [p[k] for p, k in zip(pores, keep[1:], strict=True)]
    ).is_valid:
        keep = [np.ones(len(ring), dtype=bool) for ring in rings]
    rings = [ring[k] for ring, k in zip(rings, keep, strict=True)]
    sizes = [
        corner_sizes(ring, reach[k], refinement)
        for ring, reach, k in zip(rings, reaches, keep, strict=True)
    ]
    mouths = np.cumsum(keep[0])[mouths] - 1
    sizes[0][mouths] = np.inf  # the crack relieves its notch
    divided = [
        divide(ring, size, focus, np.zeros(len(ring), dtype=bool))[0]
        for ring, size in zip(rings[1:], sizes[1:], strict=True)
    ]
    return _cut_keyholes(rings[0], sizes[0], mouths, cracks, radii, rosette, focus, divided)


def _cut_keyholes(shell, sizes, mouths, cracks, radii, rosette, focus, pores) -> Boundary:  # type: ignore
    nodes, place = divide(shell, sizes, focus, np.zeros(len(shell), dtype=bool))
    at = np.searchsorted(place, mouths)
    corners = np.searchsorted(place, len(shell) - np.array([3, 2, 1]))
    unit_rim = rosette.points[rosette.rings[-1]] @ np.array([1, 1j])
    pieces, keyholes, start, count = [], {}, 0, 0
    for c in np.argsort(at):
        path = cracks[c].path_um.copy()
        path[0] = nodes[at[c]]
        tip = path[-1].copy()
        heading = complex(*(tip - path[-2]))
        heading /= abs(heading)
        z = complex(*tip) + radii[c] * heading * unit_rim
        rim = np.column_stack([z.real, z.imag])
        path[-1] = rim[0]
        face = _divide_face(path, focus)
        count += at[c] - start
        n, m = len(face), len(rim)
        keyholes[c] = Keyhole(
            left=count + np.arange(n),
            rim=count + n - 1 + np.arange(m),
            right=(count + n + m - 2 + np.arange(n))[::-1],
            tip_um=tip,
            heading=heading,
            radius_um=radii[c],
        )
        pieces += [nodes[start : at[c]], face, rim[1:-1], face[::-1]]
        count += 2 * n + m - 2
        start = at[c] + 1
    ring = np.vstack([*pieces, nodes[start:]])
    a, b, c = corners + len(ring) - len(nodes)
    ends = np.arange(a, b + 1), np.arange(b, c + 1), np.r_[np.arange(c, len(ring)), 0]
    ordered = tuple(keyholes[c] for c in range(len(cracks)))
    return Boundary((ring, *pores), ordered, ends, focus)


def _divide_face(path: Floats, focus: Focus) -> Floats:
    """Nodes along a crack, from its mouth to its rosette."""
    sizes = np.full(len(path), np.inf)
    sizes[1:-1] = 0.1 * np.hypot(*(path[1:-1] - path[-1]).T) / focus.refinement
    ring = np.arange(len(path)) == len(path) - 1
    return divide(path, sizes, focus, ring)[0]


def vertex_indices(outline: Outline, points_um: Floats) -> Ints:
    """Which vertex of the surface each point is."""
    from scipy.spatial import KDTree

    distance, index = KDTree(outline.surface_um).query(points_um)
    for (x, r), miss, i in zip(points_um, distance, index, strict=True):
        if miss > RESOLUTION_UM:
            raise InputError(
                f"A crack must start at a vertex of the surface; ({x:g}, {r:g}) µm is none."
            )
        if i in (0, len(outline.surface_um) - 1):
            raise InputError(
                f"A crack cannot start at the very end of the profile (x = {x:g} µm). "
                "Choose a position (--at) further in."
            )
    return index


def tip_clearances(outline: Outline, cracks: Sequence[Crack]) -> Floats:
    """The distance from each tip to the nearest boundary, kink or other crack, in µm."""
    metal = outline.polygon()
    if not metal.is_valid:
        raise InputError(
            f"The outline crosses or touches itself: {shapely.is_valid_reason(metal)}."
        )
    shapely.prepare(metal)
    edge = metal.boundary
    lines = np.array([shapely.LineString(crack.path_um) for crack in cracks], dtype=object)
    clearances = np.empty(len(cracks))
    for i, crack in enumerate(cracks):
        path = crack.path_um
        tip, others = shapely.Point(path[-1]), np.delete(lines, i)
        inner = np.vstack([path[0] + 1e-3 * (path[1] - path[0]), path[1:]])
        where = f"The crack at x = {path[0, 0]:g} µm, {crack.length_um:g} µm long,"
        to_edge = edge.distance(tip)
        if not metal.contains_properly(shapely.LineString(inner)) or to_edge < RESOLUTION_UM:
            raise InputError(f"{where} leaves the metal. Give a shorter --crack-length.")
        if not lines[i].is_simple or (shapely.distance(lines[i], others) < RESOLUTION_UM).any():
            raise InputError(f"{where} meets itself or another crack. Give each position once.")
        behind = shapely.LineString(path[:-1]) if len(path) > 2 else shapely.Point(path[0])
        # Half the way to another tip, since that has a rosette too.
        to_others = shapely.distance(tip, others).min(initial=np.inf) * 0.7
        clearances[i] = min(to_edge, behind.distance(tip), to_others)
    return clearances
