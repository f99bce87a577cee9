"""A result's faces as grids of heights and K: on even rows, about their form, and in space."""

import math

import numpy as np

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.report.origins import Site, marked_ranks, notch_site
from surfscan.results.evidence import FaceMap
from surfscan.results.model import Result
from surfscan.texture.areal import heights_above_cylinder


def face_maps(result: Result) -> tuple[FaceMap, ...]:
    """Return a `FaceMap`, a grid of heights and K, for each face of a specimen; () for a profile.

    A result stored in format 1 has no grids, so its bar's is built from its profiles.
    """
    if result.evidence.maps or not result.scan.spacing_um:
        return result.evidence.maps
    angle, x = (np.unique(result.profiles[name]) for name in ("angle_deg", "x_um"))
    radius = result.profiles["radius_um"].to_numpy().reshape(len(angle), len(x))
    k, cracks = np.full(radius.shape, np.nan), result.cracks
    at = (_nearest(angle, cracks["angle_deg"].to_numpy()), _nearest(x, cracks["x_um"].to_numpy()))
    np.fmax.at(k, at, cracks["K_theta"].to_numpy())
    width = 2 * math.pi * result.scan.radius_um
    return (FaceMap("", x, angle * width / 360, angle, radius, k, width, True, 0.0, False),)


def face_named(result: Result, name: str | None) -> FaceMap:
    """Return the `FaceMap` of the named specimen face; with None, of the one with the highest K."""
    if not (faces := {face.name: face for face in face_maps(result)}):
        raise InputError("This figure needs a surface, and this result is of a profile file.")
    if name is None:
        return faces.get((result.worst or {}).get("face", ""), next(iter(faces.values())))
    if str(name) not in faces:
        raise InputError(f"There is no face {name!r}. The faces are: {', '.join(faces) or 'one'}.")
    return faces[str(name)]


def y_of(face: FaceMap, site: Site) -> float:
    """Return a notch's or pore's position across the load on its face, µm.

    On a round face it is the arc length from 0°.
    """
    return site.angle_deg % 360 * face.width_um / 360 if face.wraps else site.y_um


def marks_on(result: Result, face: FaceMap) -> list[tuple[Site, tuple[float, float]]]:
    """Return a (`Site`, (x, y) in µm) pair for each notch to mark on the map of one face."""
    sites = (notch_site(result, rank) for rank in marked_ranks(result))
    return [(site, (site.x_um, y_of(face, site))) for site in sites if site.face == face.name]


def on_rows(face: FaceMap, values: Floats, y_um: Floats) -> tuple[Floats, Floats]:
    """Return a face's grid of values interpolated across the load to new rows at ``y_um``.

    A second array gives each new row's distance, µm, to the nearest measured line.
    """
    y, lines = face.y_um, np.arange(len(face.y_um))
    if face.wraps:
        y, lines = np.r_[y[-1] - face.width_um, y, y[0] + face.width_um], np.r_[-1, lines, 0]
    place = np.interp(y_um, y, np.arange(len(y)))
    before = place.astype(int)
    after, weight = np.minimum(before + 1, len(y) - 1), (place - before).astype(np.float32)[:, None]
    rows = values[lines[before]] * (1 - weight) + values[lines[after]] * weight
    return rows, np.minimum(np.abs(y_um - y[before]), np.abs(y_um - y[after]))


def even_heights(face: FaceMap, spacing_um: float) -> tuple[Floats, Floats]:
    """Return a face resampled to evenly spaced rows: the rows' y and the grid of heights, µm.

    Heights are above the fitted cylinder of a round face, or else the mean level. ``spacing_um`` is
    the widest planned gap between measured lines. A row where lines are missing is NaN.
    """
    heights = face.height_um.astype(float)
    if face.wraps:
        sign = -1 if face.faces_inwards else 1
        heights = sign * heights_above_cylinder(face.x_um, face.angle_deg, radii(face, heights))
    step = float(np.median(np.diff(face.y_um))) if len(face.y_um) > 1 else spacing_um
    if face.wraps:
        y = np.linspace(0, face.width_um, round(face.width_um / step), endpoint=False)
    else:
        y = np.linspace(face.y_um[0], face.y_um[-1], round(np.ptp(face.y_um) / step) + 1)
    rows, distance = on_rows(face, heights - heights.mean(), y)
    rows[distance > 0.75 * spacing_um] = np.nan
    return y, rows


def radii(face: FaceMap, height_um: Floats) -> Floats:
    """Return heights on a round face converted to distances from the part's axis, µm."""
    return face.back_radius_um + (-height_um if face.faces_inwards else height_um)


def directions(face: FaceMap, y_um: Floats) -> tuple[Floats, Floats]:
    """Return two arrays (n, 3) of unit vectors at n positions y on a face: tangent and normal.

    The tangent runs across the load, and the normal out of the metal. The axes are x, then towards
    0° and 90°; a height map's are its own x, y and height.
    """
    if np.isnan(face.angle_deg).all():
        return np.tile([0.0, 1, 0], (len(y_um), 1)), np.tile([0.0, 0, 1], (len(y_um), 1))
    if face.wraps:
        angle = 2 * np.pi * y_um / face.width_um
    else:
        middle = np.interp(face.width_um / 2, face.y_um, np.unwrap(np.radians(face.angle_deg)))
        angle = np.full(len(y_um), middle)
    zero, cos, sin = 0 * angle, np.cos(angle), np.sin(angle)
    outward = np.column_stack([zero, cos, sin]) * (-1 if face.faces_inwards else 1)
    return np.column_stack([zero, -sin, cos]), outward


def in_space(face: FaceMap, x_um: Floats, y_um: Floats, height_um: Floats) -> Floats:
    """Return the 3D coordinates (n, m, 3), µm, of a grid of heights (n, m) on a specimen's face.

    The axes are those of `directions`.
    """
    across, outward = (vectors[:, None] for vectors in directions(face, y_um))
    if face.wraps:
        points = (radii(face, height_um) * (-1 if face.faces_inwards else 1))[..., None] * outward
    else:
        middle = 0 if np.isnan(face.angle_deg).all() else face.width_um / 2
        points = height_um[..., None] * outward + (y_um - middle)[:, None, None] * across
    points[..., 0] = x_um
    return points


def _nearest(grid: Floats, values: Floats) -> np.ndarray:
    """Return the index of the grid point nearest each value."""
    return np.rint(np.interp(values, grid, np.arange(len(grid)))).astype(int)
