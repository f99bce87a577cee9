"""The roots of the notches in an outline that has undercuts and pores."""

from dataclasses import replace

import numpy as np
import shapely

from surfscan.arrays import Floats, Ints
from surfscan.errors import InputError
from surfscan.fracture.outline import RESOLUTION_UM, Outline, check_crack_length
from surfscan.fracture.plane import as_complex

_CUT_UM = 25 * RESOLUTION_UM  # half the width of a cut that parts what touches, or opens a pore
_END_LIGAMENT_UM = 1.0  # left between a pore and an end or the axis, which must stay whole
_OVERRUN = 1.02  # a tip this near to breaking through has broken through


def find_roots(outline: Outline, crack_length_um: float) -> tuple[Outline, Floats]:
    """Return an `Outline` cleaned for meshing, and its notch roots as (k, 2) points by rising x.

    A root is a locally lowest point of the surface with metal below it. Where its crack would run
    into a pore, the ligament is cut and the pore's own root takes its place. One on a lip that its
    crack would cut through is no root. Pores that touch the surface become part of it, and loose
    metal is dropped.
    """
    check_crack_length(crack_length_um)
    outline = _cleaned(outline)
    limit = _OVERRUN * crack_length_um
    while True:
        roots = outline.surface_um[_lowest_points(outline.surface_um)]
        to_surface, to_pore = _ligaments(outline, roots, limit)
        breaks = to_pore < to_surface
        if not breaks.any():
            break
        outline = _cut_open(outline, roots[breaks], to_pore[breaks])

    bottom = 0 if outline.back_um is None else np.interp(roots[:, 0], *outline.back_um.T)
    if (roots[:, 1] - bottom <= limit).any():
        raise InputError(
            f"A crack {crack_length_um:g} µm long would reach the specimen's axis or back. "
            "Give a shorter `crack_length_um=`."
        )
    roots = roots[np.isinf(to_surface)]
    tips = shapely.points(roots - [0, crack_length_um])
    edge = outline.polygon().boundary
    shapely.prepare(edge)
    roots = roots[~shapely.dwithin(edge, tips, 10 * RESOLUTION_UM)]
    return outline, roots[np.argsort(roots[:, 0], kind="stable")]


def root_near(
    outline: Outline, near_um: tuple[float, float], crack_length_um: float
) -> tuple[Outline, tuple[float, float]] | None:
    """Return an `Outline` cleaned for meshing, and its notch root (x, r) nearest a point.

    None if that root's crack would cut through a lip. Unlike `find_roots`, it cuts no other root's
    ligament, so the crack may be long.
    """
    outline, near = _cleaned(outline), np.array(near_um)
    while True:
        surface = outline.surface_um
        roots = surface[_lowest_points(surface)]
        if not len(roots):
            roots = surface[1:-1]
        root = roots[[np.hypot(*(roots - near).T).argmin()]]
        to_surface, to_pore = _ligaments(outline, root, _OVERRUN * crack_length_um)
        if not to_pore < to_surface:
            return None if np.isfinite(to_surface) else (outline, (root[0, 0], root[0, 1]))
        entry = shapely.Point(root[0] - [0, to_pore[0]])
        pore = min(outline.pores_um, key=lambda ring: shapely.Polygon(ring).distance(entry))
        outline, near = _cut_open(outline, root, to_pore), pore[pore[:, 1].argmin()]


def _ligaments(outline: Outline, roots: Floats, limit: float) -> tuple[Floats, Floats]:
    """Return two arrays of the depth in µm under each root: to the surface again, and to a pore.

    The surface is met again under an overhang. A depth over ``limit`` is infinite.
    """
    pores = shapely.MultiPolygon([shapely.Polygon(pore) for pore in outline.pores_um])
    surface = shapely.LineString(outline.surface_um)
    return _depth_to(surface, roots, limit), _depth_to(pores, roots, limit)


def _cut_open(outline: Outline, roots: Floats, depths: Floats) -> Outline:
    """Return the outline with a thin slot from each root down to its depth, opening a pore."""
    ends = roots - np.outer(depths, [0, 1])
    ligaments = shapely.multilinestrings(np.stack([roots, ends], axis=1))
    metal = replace(outline, back_um=None).polygon() - ligaments.buffer(_CUT_UM, quad_segs=1)
    return _outline_of(metal, outline.back_um)


def _lowest_points(surface: Floats) -> Ints:
    """Return the indices of the vertices at the bottom of dips; of a level floor, its middle."""
    edges = np.diff(as_complex(surface))
    (sloping,) = np.nonzero(edges.imag)
    down, up = sloping[:-1], sloping[1:]
    dips = (edges[down].imag < 0) & (edges[up].imag > 0)
    # Round air the surface turns left; round the underside of a lip it turns right.
    turns_left = (edges[down + 1] / edges[down]).imag > 0
    return ((down + 1 + up) // 2)[dips & turns_left]


def _depth_to(target: shapely.Geometry, roots: Floats, limit: float) -> Floats:
    """Return the distance in µm from each root straight down to a shape; inf beyond ``limit``."""
    paths = shapely.linestrings(roots[:, None] - [[0, RESOLUTION_UM / 100], [0, limit]])
    shapely.prepare(target)
    hit = shapely.dwithin(target, paths, RESOLUTION_UM / 1e6)
    depth = np.full(len(roots), np.inf)
    top = shapely.bounds(shapely.intersection(paths[hit], target))[:, 3]
    depth[hit] = np.nan_to_num(roots[hit, 1] - top, nan=limit)
    return depth


def _cleaned(outline: Outline) -> Outline:
    """Return the outline as one valid piece of metal, with its pores clear of the ends and axis."""
    (left, _), (right, _) = outline.surface_um[[0, -1]]
    top, back = outline.surface_um[:, 1].max() + 1, outline.back_um
    body = _valid(replace(outline, back_um=None).shell_um) & shapely.box(left, 0, right, top)
    margin = min(_END_LIGAMENT_UM, (right - left) / 4)
    pores = shapely.union_all([_valid(pore) for pore in outline.pores_um])
    bottom = margin + (0 if back is None else max(back[:, 1].max(), 0))
    inside = shapely.box(left + margin, bottom, right - margin, top)
    return _outline_of(body - (pores & inside), back)


def _valid(ring: Floats) -> shapely.Geometry:
    """Return the area inside a ring as valid polygons, even if the ring crosses itself."""
    return shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)


def _outline_of(metal: shapely.Geometry, back_um: Floats | None) -> Outline:
    """Return the outline of the metal's largest piece, cut open wherever it touches itself."""
    body = _largest(metal)
    if shapely.minimum_clearance(body) < RESOLUTION_UM / 2 or len(_touching(body)):
        body = _largest(shapely.set_precision(body, RESOLUTION_UM))
        cuts = shapely.multipoints(_touching(body)).buffer(_CUT_UM, quad_segs=1)
        body = _largest(shapely.set_precision(body, 0) - cuts)
    body = shapely.orient_polygons(body, exterior_cw=True)

    shell = shapely.get_coordinates(body.exterior)[:-1]
    (on_axis,) = np.nonzero(shell[:, 1] == 0)
    left, right = body.bounds[::2]
    if len(on_axis) < 2 or np.ptp(shell[on_axis, 0]) < right - left:
        raise InputError("The outline does not enclose one body from end to end.")
    shell = np.roll(shell, -on_axis[shell[on_axis, 0].argmin()], axis=0)
    shell = shell[shell[:, 1] > 0]
    # The ends' own vertices are no part of the surface.
    first = np.argmax(shell[:, 0] != left) - 1
    last = len(shell) - np.argmax(shell[::-1, 0] != right)
    pores = tuple(shapely.get_coordinates(ring) for ring in body.interiors)
    if back_um is not None:  # rounding may have moved the ends
        back_um = np.column_stack([np.r_[left, back_um[1:-1, 0], right], back_um[:, 1]])
    return Outline(shell[first : last + 1], pores, back_um)


def _largest(metal: shapely.Geometry) -> shapely.Polygon:
    """Return the polygon of greatest area among the pieces of metal."""
    pieces = shapely.get_parts(metal)
    if not shapely.area(pieces).any():
        raise InputError("The outline encloses no metal.")
    return pieces[shapely.area(pieces).argmax()]


def _touching(body: shapely.Polygon) -> Floats:
    """Return the vertices (x, r) at which two of a polygon's rings touch."""
    rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(body)]
    points, counts = np.unique(as_complex(np.vstack(rings)), return_counts=True)
    return np.column_stack([points.real, points.imag])[counts > 1]
