"""A mesh as a volume: turned onto its long axis, closed, and sliced on a grid.

Slices are drawn when they are read, so that a mesh is measured just as a scan is. A plane cuts the
triangles in segments. A pixel is metal if a ray from it crosses an odd number of them, whichever
way they face. Its grey is an error function of its distance from the nearest, and crosses
`MESH_THRESHOLD` on the surface.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage, sparse
from scipy.special import erf

from surfscan.arrays import Bools, Floats, Ints
from surfscan.errors import InputError
from surfscan.io.formats import scan_format
from surfscan.io.readers.mesh import Mesh, checked_mesh
from surfscan.io.scratch import SliceCache, to_front
from surfscan.io.volume import Volume
from surfscan.io.voxel_size import Calibration, format_voxel_size
from surfscan.messages import Message, note, warning
from surfscan.model.scan import MESH_THRESHOLD
from surfscan.units import format_length, unit_in_um

PLAUSIBLE_LENGTH_UM = (100.0, 1e6)
LARGEST_GRID = (100_000, 8192, 8192)
_AIR_PIXELS = 20  # round the specimen
_END_UM = 20.0  # left out at each end, where a mesh from CT rounds its edges off

_ALIGNED = np.cos(np.radians(0.02))
_ROUND = 1.1  # the greatest width of a round section, over its least
_SAMPLES = 20_000
# The file's x, y and z in the order slices, rows, columns, for a specimen along x, y and z.
_ORDERS = ([0, 2, 1], [1, 0, 2], [2, 1, 0])

WIDEST_HOLE = 0.25  # of the specimen's width
MOST_FILLED = 0.05  # of its surface

COARSEST_UM = 16.0
FINEST_FOR_CREASES_UM = 2.0
ROOT_LOSS_UM = 2.5  # half the crack that K is taken at
MOST_PIXELS = 2000  # across a slice
MOST_SLICES = 20_000
_LEAST_PIXELS = 40
_EDGES_SAMPLED = 200_000

EDGE_PIXELS = 3
"""How far from the surface the grey has reached air or metal: three standard deviations."""

_WINDOW = np.arange(-EDGE_PIXELS, EDGE_PIXELS + 2)  # holds all that is so near a piece of 1 pixel


@dataclass(frozen=True, eq=False)
class Closed:
    """A closed mesh, whose open ends lay outside ``span_um`` along its first axis.

    The other holes were at ``holes_at_um`` along that axis, and ``hole_sizes_um`` across.
    """

    mesh: Mesh
    span_um: tuple[float, float]
    holes_at_um: Floats
    hole_sizes_um: Floats


def open_mesh(
    path: Path, units: str | Sequence[str] | None, step: Calibration | None, axis: int = 0
) -> Volume:
    """Return a mesh file as a `Volume` of grey slices, at ``step`` or one that suits its triangles.

    It is sliced along its long axis, or with ``axis`` 1 or 2 along what would be rows or columns.
    """
    unit_um = _unit_um(units, path)
    mesh = load_mesh(path)
    _check_size(mesh, unit_um, path)
    frame = np.array(to_front(tuple(frame_of(mesh)), axis))
    mesh = Mesh(mesh.vertices @ (unit_um * frame.T), mesh.triangles)
    low, extent = mesh.vertices.min(axis=0), np.ptp(mesh.vertices, axis=0)
    end_depth_um = min(extent[1:].max(), extent[0] / 3)
    closed = close_holes(mesh, end_depth_um, path)
    first, last = between_end_faces(mesh, end_depth_um, _END_UM)
    first, last = max(first, closed.span_um[0]) + _END_UM, min(last, closed.span_um[1]) - _END_UM
    wanted_um = wanted_step_um(mesh, (first, last))
    spacing, pixel = affordable_step_um(wanted_um, extent)
    step = step or Calibration("the mesh's triangles", spacing, pixel, pixel)
    size = np.array(step.size_um)
    origin = np.array([first, *(low - _AIR_PIXELS * size)[1:]])
    counts = [(last - first) // size[0] + 1, *(np.ceil(extent / size)[1:] + 2 * _AIR_PIXELS + 1)]
    if counts[0] < 1 or (np.array(counts) > LARGEST_GRID).any():
        raise InputError(
            f"{path} measures {_measures(extent)}, which cannot be sliced at "
            f"{format_voxel_size(step.size_um)}. Check `units=` and `voxel_size_um=`."
        )
    slices, rows, columns = map(int, counts)
    slicer = Slicer(
        Mesh((closed.mesh.vertices - origin) / size, closed.mesh.triangles), (rows, columns)
    )
    direction = ", ".join(f"{round(part, 4) + 0:g}" for part in frame[0])
    described = note(
        "mesh-sliced",
        "The mesh has {triangles:,} triangles and measures {size}. x runs along "
        "({direction}) in its coordinates, from {start_um:length} inside its "
        "end. If it came from CT, it keeps that scan's blur, which cannot be "
        "measured on a mesh.",
        triangles=len(mesh.triangles),
        size=_measures(extent),
        direction=direction,
        start_um=float(first - low[0]),
    )
    warnings = (*_filled_holes(closed, first, last), *_too_coarse(step, wanted_um))
    return Volume(
        (slices, rows, columns),
        np.dtype(np.uint16),
        SliceCache(slicer.read, (rows, columns)).read,
        (step,),
        (*warnings, described),
    )


def load_mesh(path: Path) -> Mesh:
    """Return the `Mesh` (vertices and triangles) in an STL or PLY file, in the file's own unit."""
    format = scan_format(path)
    assert format and format.load_mesh
    return checked_mesh(path, format.load_mesh)


def _unit_um(units: str | Sequence[str] | None, path: Path) -> float:
    """Return the size in µm of the one unit that the user gave for a mesh; refuse none or two."""
    names = units.split(",") if isinstance(units, str) else list(units or ())
    factors = {unit_in_um(name) for name in names}
    if len(factors) != 1 or not (factor := factors.pop()):
        fault = f"{','.join(names)!r} is not one unit of length" if names else "it is never guessed"
        raise InputError(
            f'{path} is a mesh, which states no unit, and {fault}. Give it, as in `units="mm"`.'
        )
    return factor


def _check_size(mesh: Mesh, unit_um: float, path: Path) -> None:
    """Refuse a mesh whose size in this unit is no specimen's."""
    extent = unit_um * np.ptp(mesh.vertices, axis=0)
    low, high = PLAUSIBLE_LENGTH_UM
    if not low <= extent.max() <= high or not mesh.area_vectors().any():
        raise InputError(
            f"{path} measures {_measures(extent)} in the unit given, which is no specimen's size. "
            "Check `units=`."
        )


def _measures(extent_um: np.ndarray) -> str:
    """Return a box's three sides as text, such as ``5 mm × 2 mm × 2 mm``."""
    return " × ".join(map(format_length, extent_um))


def _too_coarse(step: Calibration, wanted_um: tuple[float, float]) -> tuple[Message, ...]:
    """Return a tuple of one warning if a mesh's slicing step is too coarse, else ().

    Too coarse is over 1.5 times what its triangles call for.
    """
    spacing, pixel = (float(f"{size:.2g}") for size in wanted_um)
    if (np.array(step.size_um) <= 1.5 * np.array([spacing, pixel, pixel])).all():
        return ()
    return (
        warning(
            "mesh-step-coarse",
            "The mesh is sliced at {step}, which cuts off sharp roots and may lower K. Its "
            "triangles call for a `voxel_size_um=` of "
            "{spacing_um:g}um,{pixel_um:g}um,{pixel_um:g}um.",
            step=format_voxel_size(step.size_um),
            spacing_um=spacing,
            pixel_um=pixel,
        ),
    )


def _filled_holes(closed: Closed, first_um: float, last_um: float) -> tuple[Message, ...]:
    """Return a tuple of one warning of mesh holes filled within the sliced length; () if none."""
    sliced = (closed.holes_at_um > first_um) & (closed.holes_at_um < last_um)
    if not sliced.any():
        return ()
    sizes, places = closed.hole_sizes_um[sliced], closed.holes_at_um[sliced] - first_um
    return (
        warning(
            "mesh-holes-filled",
            "Filled {count:,} hole{s} in the mesh; the largest is {size_um:length} across, "
            "at x = {x_um:length}. A notch in a hole is not rated: export a closed mesh if "
            "you can.",
            count=len(sizes),
            s="s" * (len(sizes) > 1),
            size_um=float(sizes.max()),
            x_um=float(places[sizes.argmax()]),
        ),
    )


def frame_of(mesh: Mesh) -> Floats:
    """Return the 3 × 3 matrix whose rows are a mesh's slice, row and column unit directions.

    The first is the mesh's long axis; the others are the file's own axes, turned least.
    """
    axis = _long_axis(mesh)
    nearest = int(np.abs(axis).argmax())
    axis, frame = axis * np.sign(axis[nearest]), np.eye(3)[_ORDERS[nearest]]
    if axis[nearest] > _ALIGNED:
        return frame
    across = frame[1:] - np.outer(frame[1:] @ axis, frame[0] + axis) / (1 + axis[nearest])
    return np.vstack([axis, across])


def _long_axis(mesh: Mesh) -> Floats:
    """Return the unit vector along which a mesh spreads most, or a short round part's axis."""
    vectors, centres = mesh.area_vectors(), mesh.centres()
    areas = np.linalg.norm(vectors, axis=1)
    middle = areas @ centres / areas.sum()
    # A triangle's second moment is A/12 times the sum over its corners and 9 centroids.
    weights = np.bincount(mesh.triangles.ravel(), np.repeat(areas, 3), len(mesh.vertices))
    points, centres = mesh.vertices - middle, centres - middle
    spread, directions = np.linalg.eigh(
        (points.T * weights) @ points + 9 * (centres.T * areas) @ centres
    )
    if spread[2] > 2 * spread[1]:
        return directions[:, 2]
    # At one length a round specimen spreads alike in all directions; its normals do so at another.
    normals = np.linalg.eigh((vectors.T / np.maximum(areas, 1e-300)) @ vectors)[1]
    sample = points[:: 1 + len(points) // _SAMPLES]
    options = [
        (_oblongness(sample, f, i), f[:, i]) for f in (directions, normals) for i in range(3)
    ]
    oblongness, axis = min(options, key=lambda option: option[0])
    return axis if oblongness < _ROUND else directions[:, 2]


def _oblongness(points: Floats, frame: Floats, along: int) -> float:
    """Return the points' greatest width over their least, seen along one column of ``frame``."""
    angles = np.linspace(0, np.pi, 24, endpoint=False)
    across = np.delete(frame, along, axis=1) @ np.array([np.cos(angles), np.sin(angles)])
    widths = np.ptp(points @ across, axis=0)
    return float(widths.max() / max(widths.min(), 1e-300))


def between_end_faces(mesh: Mesh, depth_um: float, tolerance_um: float) -> tuple[float, float]:
    """Return the start and end, in µm along its first axis, of a mesh less its flat end faces.

    A slice through a slanting end face shows part of the section, which would pass for a notch.
    End faces are looked for within ``depth_um`` of each end.
    """
    vectors, centres, along = mesh.area_vectors(), mesh.centres(), mesh.vertices[:, 0]
    areas = np.linalg.norm(vectors, axis=1)
    limits = []
    for inwards in (1, -1):
        tip = (inwards * along).min()
        near = (np.abs(vectors[:, 0]) > 0.7 * areas) & (inwards * centres[:, 0] < tip + depth_um)
        if near.any():
            normals = vectors[near] / (areas * np.sign(vectors[:, 0]))[near, None]
            normal = np.array([_weighted_median(part, areas[near]) for part in normals.T])
            offsets = centres[near] @ normal
            in_plane = np.abs(offsets - _weighted_median(offsets, areas[near])) < tolerance_um
            face = inwards * along[mesh.triangles[near][in_plane]]
            if face.min() < tip + tolerance_um:
                tip = face.max()
        limits.append(float(inwards * tip))
    return limits[0], limits[1]


def _weighted_median(values: Floats, weights: Floats) -> float:
    """Return the value below which half of the total weight lies."""
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def close_holes(mesh: Mesh, end_depth_um: float, name: object) -> Closed:
    """Return a `Closed`: the mesh with its holes filled, its usable span, and the holes' places.

    The mesh lies along its first axis. A wide rim within ``end_depth_um`` of an end is an open end,
    which the span leaves out. Other large holes are refused.
    """
    edges, vertices = _rim_edges(mesh), mesh.vertices
    first, last = float(vertices[:, 0].min()), float(vertices[:, 0].max())
    if not len(edges):
        return Closed(mesh, (first, last), np.zeros(0), np.zeros(0))
    graph = sparse.coo_array((np.ones(len(edges), bool), tuple(edges.T)), (len(vertices),) * 2)
    component = sparse.csgraph.connected_components(graph, directed=False)[1]
    _, hole = np.unique(component[edges[:, 0]], return_inverse=True)
    middles, lows, highs = (
        np.column_stack(
            [
                measure(v, np.repeat(hole, 2), np.arange(hole.max() + 1))
                for v in vertices[edges.ravel()].T
            ]
        )
        for measure in (ndimage.mean, ndimage.minimum, ndimage.maximum)
    )
    fans = Mesh(np.vstack([vertices, middles]), np.column_stack([edges, len(vertices) + hole]))
    across = (highs - lows)[:, 1:].max(axis=1)
    is_wide = across > WIDEST_HOLE * np.ptp(vertices[:, 1:], axis=0).max()
    at_start = is_wide & (highs[:, 0] < first + end_depth_um)
    at_end = is_wide & (lows[:, 0] > last - end_depth_um)
    inner = ~(at_start | at_end)
    share = fans.areas()[inner[hole]].sum() / mesh.areas().sum()
    if (is_wide & inner).any() or share > MOST_FILLED:
        worst = np.where(inner, across, 0).argmax()
        raise InputError(
            f"{name} is not a closed surface: its holes make up {100 * share:.2g} % of it, and the "
            f"widest is {format_length(across[worst])} across, "
            f"{format_length(middles[worst, 0] - first)} from its first end. Only small holes are "
            "filled. Export the whole specimen as a closed mesh, or one side as a height map."
        )
    return Closed(
        Mesh(fans.vertices, np.vstack([mesh.triangles, fans.triangles])),
        (highs[at_start, 0].max(initial=first), lows[at_end, 0].min(initial=last)),
        middles[inner, 0],
        (highs - lows)[inner].max(axis=1),
    )


def _rim_edges(mesh: Mesh) -> Ints:
    """Return the edges that belong to an odd number of triangles, as pairs of vertices."""
    count = len(mesh.vertices)
    a, b, c = np.sort(mesh.triangles, axis=1).T
    keys, uses = np.unique([a * count + b, b * count + c, a * count + c], return_counts=True)
    return np.column_stack(np.divmod(keys[uses % 2 == 1], count))


def wanted_step_um(mesh: Mesh, span_um: tuple[float, float]) -> tuple[float, float]:
    """Return the slice spacing and the pixel size, in µm, that a mesh's triangles call for.

    Both are at most the median triangle's size. Slices a distance h apart can miss the root of a
    V that turns by the angle φ by (h/2)·tan(φ/2), so they are closer where creases are sharp.
    Within a slice the surface is placed between pixels, which may therefore be larger.
    """
    triangle_um = float(np.sqrt(2 * np.median(mesh.areas())))
    pixel = min(
        triangle_um, COARSEST_UM, np.ptp(mesh.vertices[:, 1:], axis=0).min() / _LEAST_PIXELS
    )
    slope = np.tan(_sharpest_crease(mesh, span_um, pixel) / 2)
    spacing = min(pixel, max(2 * ROOT_LOSS_UM / max(slope, 1e-9), FINEST_FOR_CREASES_UM))
    return spacing, min(pixel, 2 * spacing)


def affordable_step_um(wanted_um: tuple[float, float], extent_um: Floats) -> tuple[float, float]:
    """Return a mesh's slice spacing and pixel size in µm, rounded to two significant digits.

    They are the wanted ones, enlarged to keep to about `MOST_SLICES` slices of `MOST_PIXELS`
    across.
    """
    least = extent_um[0] / MOST_SLICES, extent_um[1:].max() / MOST_PIXELS
    spacing, pixel = (float(f"{step:.2g}") for step in np.maximum(wanted_um, least))
    return spacing, pixel


def _sharpest_crease(mesh: Mesh, span_um: tuple[float, float], size_um: float) -> float:
    """Return the 99.99th percentile of the angles, in radians, between neighbouring triangles.

    An edge counts less the more it runs along the axis, or if it borders a sliver.
    """
    count = len(mesh.vertices)
    first, second, third = np.sort(mesh.triangles, axis=1).T
    keys = np.concatenate([first * count + second, second * count + third, first * count + third])
    order = keys.argsort()
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    shared = shared[:: 1 + len(shared) // _EDGES_SAMPLED]
    start, end = (mesh.vertices[ends] for ends in np.divmod(keys[order[shared]], count))
    along = (end - start) / np.linalg.norm(end - start, axis=1, keepdims=True)
    opposite = np.concatenate([third, first, second])
    one, other = (
        np.cross(along, mesh.vertices[opposite[order[shared + i]]] - start) for i in (0, 1)
    )
    angles = np.arctan2(np.linalg.norm(np.cross(one, other), axis=1), -(one * other).sum(axis=1))
    altitude = np.linalg.norm([one, other], axis=2).min(axis=0)
    angles *= np.hypot(along[:, 1], along[:, 2]) * np.minimum(2 * altitude / size_um, 1)
    between = (start[:, 0] > span_um[0]) & (start[:, 0] < span_um[1])
    return float(np.quantile(angles[between], 0.9999)) if between.any() else 0.0


class Slicer:
    """Draws a mesh whose coordinates are (slice, row, column), clear of the image's edges."""

    def __init__(self, mesh: Mesh, shape: tuple[int, int]) -> None:
        self._vertices, self._shape = mesh.vertices, shape
        along = mesh.vertices[:, 0][mesh.triangles]
        # With the corners in order along the axis, neighbours cut their common edge alike.
        triangles = np.take_along_axis(mesh.triangles, along.argsort(axis=1), axis=1)
        low, lengths = along.min(axis=1), np.ptp(along, axis=1)
        # Among triangles of like length, sorted by their start, those in a slice lie together.
        powers = np.ceil(np.log2(np.maximum(lengths, 1))).astype(int)
        self._groups = []
        for power in np.flatnonzero(np.bincount(powers)):
            members = np.flatnonzero(powers == power)
            members = members[low[members].argsort()]
            self._groups.append((2.0**power, low[members], triangles[members].astype(np.int32)))

    def read(self, index: int) -> np.ndarray:
        """Return one slice of the mesh as a uint16 image, bright inside. It is thread-safe."""
        start, end = self._segments(index)
        inside = _inside(start, end, self._shape)
        image = inside * np.uint16(2 * MESH_THRESHOLD)
        near, distance = _distances(*_pieces(start, end), self._shape)
        level = erf(distance / np.sqrt(2)) / erf(EDGE_PIXELS / np.sqrt(2))
        image.flat[near] = np.rint(
            MESH_THRESHOLD * (1 + np.where(inside.flat[near], level, -level))
        )
        return image

    def _segments(self, index: int) -> tuple[Floats, Floats]:
        """Return the start and end points of the segments in which a slice cuts the mesh.

        Each is an (n, 2) array of (row, column).
        """
        triangles = np.concatenate(
            [
                group[np.searchsorted(low, index - length) : np.searchsorted(low, index, "right")]
                for length, low, group in self._groups
            ]
        )
        corners = self._vertices[triangles[self._vertices[triangles[:, 2], 0] > index]]
        low, middle, high = corners.transpose(1, 0, 2)
        is_past = middle[:, :1] <= index

        def crossing(a: Floats, b: Floats) -> Floats:
            return a[:, 1:] + (b - a)[:, 1:] * ((index - a[:, :1]) / (b - a)[:, :1])

        other = crossing(np.where(is_past, middle, low), np.where(is_past, high, middle))
        return crossing(low, high), other


def _runs(counts: Ints) -> tuple[Ints, Ints]:
    """Return the run index and the index within the run of each item, given the runs' lengths.

    Lengths of 2 and 3 give the arrays 0 0 1 1 1 and 0 1 0 1 2.
    """
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def _inside(start: Floats, end: Floats, shape: tuple[int, int]) -> Bools:
    """Return a boolean image of the pixels inside an outline of segments, by the even-odd rule."""
    first, last = np.sort(np.ceil([start[:, 1], end[:, 1]]).astype(int), axis=0)
    owners, places = _runs(last - first)
    columns, origin, step = first[owners] + places, start[owners], (end - start)[owners]
    rows = np.ceil(origin[:, 0] + step[:, 0] * (columns - origin[:, 1]) / step[:, 1]).astype(int)
    crossings = np.zeros(shape, np.uint8)
    np.bitwise_xor.at(crossings, (rows, columns), 1)
    return np.bitwise_xor.accumulate(crossings, axis=0, out=crossings).view(bool)


def _pieces(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Return the midpoints and half-vectors of segments cut to span at most a pixel each."""
    counts = np.ceil(np.abs(end - start).max(axis=1, initial=0)).astype(int)
    owners, places = _runs(counts)
    half = (end - start)[owners] / (2 * counts[owners, None])
    return start[owners] + (2 * places[:, None] + 1) * half, half


def _distances(middle: Floats, half: Floats, shape: tuple[int, int]) -> tuple[Ints, Floats]:
    """Return the flat indices of pixels near an outline, and their distances from it in pixels.

    Near is within `EDGE_PIXELS` of one of the outline's segments.
    """
    corner = np.floor(middle).astype(np.intp)
    down, right = (_WINDOW[:, None] - (middle - corner).T[:, None]).astype(np.float32)
    down, (half_down, half_right) = down[:, None], half.T.astype(np.float32, order="C")
    along = down * half_down + right * half_right
    along = np.clip(along / (half_down**2 + half_right**2 + 1e-20), -1, 1)
    squares = (down - along * half_down) ** 2 + (right - along * half_right) ** 2
    pixels = (_WINDOW[:, None] * shape[1] + _WINDOW)[:, :, None] + corner @ (shape[1], 1)
    least = np.full(shape[0] * shape[1], EDGE_PIXELS**2, np.float32)
    np.minimum.at(least, pixels.ravel(), squares.ravel())
    near = np.flatnonzero(least < EDGE_PIXELS**2)
    return near, np.sqrt(least[near])
