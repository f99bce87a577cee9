"""Views in 3D, by parallel projection: the specimen, and the model round a notch."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surfscan.arrays import Floats
from surfscan.report.origins import Site
from surfscan.report.pictures.close_ups import STRESS_SCALE
from surfscan.report.pictures.faces import directions, in_space, on_rows, y_of
from surfscan.report.pictures.picture import Picture, Pixels, encoded, resized
from surfscan.report.pictures.relief import Relief
from surfscan.results.evidence import StressPatch

PATCH_HALF_UM = 300.0
_LIGHT = np.array([-0.45, 0.5, 0.74])
_CUT = np.full((2, 2, 3), 205, np.uint8)
_GRID = 120, 360  # the rows and columns of a face that give its shape; its colours are finer


@dataclass(frozen=True, eq=False)
class Sheet:
    """A grid of points (n, m, 3) and an image, of any size, that is stretched over it."""

    points: Floats
    colours: Pixels


@dataclass(frozen=True, eq=False)
class View:
    """An image, and the (column, row) of the point that it marks."""

    pixels: Pixels
    spot: Floats

    @cached_property
    def picture(self) -> Picture:
        """The rendered 3D view as a `Picture` whose coordinates are pixel columns and rows."""
        rows, columns = self.pixels.shape[:2]
        return Picture(encoded(self.pixels), (0, columns, rows, 0))


def specimen_view(faces: Sequence[Relief], site: Site | None) -> View:
    """Return a `View`: a 3D image of the specimen turned to show a defect, and the defect's pixel.

    The load runs to the right. A tube is cut open if the defect lies in its bore.
    """
    own = next((one for one in faces if site and one.face.name == site.face), faces[0]).face
    x, y = (site.x_um, y_of(own, site)) if site else (own.x_um.mean(), own.width_um / 2)
    at = np.array([y])
    height = np.interp(x, own.x_um, on_rows(own, own.height_um, at)[0][0])
    spot = in_space(own, np.array([x]), at, np.array([[height]]))[0, 0]

    turns = y / own.width_um + np.array([-0.25, 0.25]) if own.faces_inwards else None
    sheets = [_sheet(relief, turns) for relief in faces]
    is_map = np.isnan(own.angle_deg).all()
    if not is_map:
        sheets += _cut_surfaces(
            [sheet.points for sheet in sheets], tube=own.wraps and len(faces) == 2
        )
    across, outward = (vectors[0] for vectors in directions(own, at))
    turn = _rotation(0, -45) @ _rotation(2, -12) if is_map else _rotation(0, 22) @ _rotation(1, 24)
    return _rendered(sheets, turn @ [[1, 0, 0], across, outward], spot, (760, 330))


def patch_view(patch: StressPatch, root_um: tuple[float, float]) -> View:
    """Return a `View`: a 3D image of a notch coloured by axial stress, and its root's pixel."""
    x, y = (
        np.linspace(max(at - PATCH_HALF_UM, own[0]), min(at + PATCH_HALF_UM, own[-1]), 121)
        for at, own in zip(root_um, (patch.x_um, patch.y_um), strict=True)
    )
    along, across = _interpolation_matrix(patch.x_um, x), _interpolation_matrix(patch.y_um, y)
    height, stress = (across @ values @ along.T for values in (patch.height_um, patch.stress))
    points = np.dstack([*np.meshgrid(x, y), height])
    spot = points[np.abs(y - root_um[1]).argmin(), np.abs(x - root_um[0]).argmin()]
    # Seen along the notch, so that its flank does not hide its root.
    camera = _rotation(0, -42) @ _rotation(2, -9)
    return _rendered([Sheet(points, STRESS_SCALE(stress))], camera, spot, (360, 300))


def _interpolation_matrix(known: Floats, wanted: Floats) -> Floats:
    """Return the matrix that interpolates linearly from one grid to another."""
    return np.array([np.interp(wanted, known, unit) for unit in np.eye(len(known))]).T


def _sheet(relief: Relief, turns: Floats | None) -> Sheet:
    """Return a `Sheet` to render: a face's grid of 3D points, with its shaded relief as colours.

    ``turns`` keeps only the sector between two fractions of a full turn.
    """
    face, (left, right, bottom, top), colours = relief.face, relief.extent_um, relief.pixels[::-1]
    if turns is not None:
        bottom, top = turns * face.width_um
        colours = colours.take(np.arange(*np.rint(turns * len(colours)), dtype=int), 0, mode="wrap")
    x, y = np.linspace(left, right, _GRID[1]), np.linspace(bottom, top, _GRID[0])
    heights = resized(face.height_um, len(face.y_um), len(x))
    heights, _ = on_rows(face, heights, y % face.width_um if face.wraps else y)
    return Sheet(in_space(face, x, y, heights), colours)


def _cut_surfaces(faces: Sequence[Floats], *, tube: bool) -> list[Sheet]:
    """Return grey `Sheet`s that close a specimen in 3D: its low-x end, and a cut tube's walls."""
    if not tube:
        edges = [(points[:, 0], points[:, 0] * (1, 0, 0)) for points in faces]
    else:
        outer, inner = faces
        edges = [(outer[:, 0], inner[:, 0])]
        if not np.allclose(outer[0], outer[-1], atol=1):
            edges += [(outer[row], inner[row]) for row in (0, -1)]
    return [Sheet(np.linspace(*pair, 40), _CUT) for pair in edges]


def _rotation(axis: int, degrees: float) -> Floats:
    """Return the matrix of a right-handed rotation about one axis."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.roll([[1, 0, 0], [0, cos, -sin], [0, sin, cos]], axis, axis=(0, 1))


def _rendered(sheets: Sequence[Sheet], camera: Floats, spot: Floats, box: tuple[int, int]) -> View:
    """Return a `View`: an image of coloured 3D surfaces, and the pixel of the 3D point ``spot``.

    The image is scaled to ``box``, a width and height in pixels. The camera's rows point right, up
    and at the viewer.
    """
    seen = [np.tensordot(camera, sheet.points, (1, 2)).astype(np.float32) for sheet in sheets]
    low = np.min([points.min(axis=(1, 2)) for points in seen], axis=0)
    size = np.max([points.max(axis=(1, 2)) for points in seen], axis=0) - low
    zoom = float(np.min(box / size[:2]))
    columns, rows = (size[:2] * zoom).astype(int) + 3

    # Depth in the high bits and colour in the low ones: the greatest value is the nearest.
    nearest = np.zeros(rows * columns, np.int64)
    for sheet, points in zip(sheets, seen, strict=True):
        points = (points - low[:, None, None]) * zoom
        steps = [np.gradient(points, axis=axis) for axis in (1, 2)]
        normal = np.cross(steps[0], steps[1], axis=0)
        facing = np.abs(np.tensordot(_LIGHT, normal, 1)) / (np.linalg.norm(normal, axis=0) + 1e-9)
        longest = [np.quantile(np.hypot(step[0], step[1])[::3, ::3], 0.98) for step in steps]
        shape = np.ceil(np.maximum(longest, 0.5) * facing.shape).astype(int).tolist()
        right, up, depth = (resized(values, *shape) for values in points)
        lit = resized(sheet.colours, *shape) * resized(0.5 + 0.62 * facing, *shape)[..., None]
        packed = np.zeros((*shape, 8), np.uint8)
        packed[..., :3] = lit.clip(max=255)
        keys = packed.view("<i8")[..., 0] | ((16 * depth + 1).astype(np.int64) << 24)
        at = (rows - 2 - up.astype(np.intp)) * columns + right.astype(np.intp)
        np.maximum.at(nearest, at.ravel(), keys.ravel())
    # Each point covers two pixels by two, which closes the gaps between points.
    image = nearest.reshape(rows, columns)
    image[1:] = np.maximum(image[1:], image[:-1])
    image[:, 1:] = np.maximum(image[:, 1:], image[:, :-1])
    image[image == 0] = 0xFFFFFF
    pixels = image.astype("<i8").view(np.uint8).reshape(rows, columns, 8)[..., :3].copy()
    right, up, _ = (camera @ spot - low) * zoom
    return View(pixels, np.array([right + 1, rows - 1 - up]))
