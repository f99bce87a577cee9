"""The form under a map's texture: a plane, or the cylinder of a round specimen."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.errors import InputError
from surfscan.messages import Message, note
from surfscan.model.height_map import HeightMap

SHAPES = ("auto", "flat", "bar", "tube")
# Light returns too little from a flank steeper than 60°, and a pixel there spans twice its size.
LEAST_FLANK_COSINE = 0.5

# These were chosen. With any one a third smaller or a half larger, the highest K of the sample map
# and of a real as-built bar moves by under 0.1 %; neither lies near the choice between plane and
# cylinder, which a note reports. See pipelines/validation/map_thresholds.py.
_ALONG_LOAD_DEG = 20.0
# The share of the variance about the plane that a cylinder must explain. One that lies across the
# load must explain nearly all, lest a wide notch be taken for form.
_EXPLAINED_ALONG, _EXPLAINED_WITHOUT_LOAD, _EXPLAINED_ACROSS = 0.2, 0.5, 0.9
_FIT_POINTS = 20_000
_OUTLIER_SDS = 6.0
_CAUCHY_SDS = 2.0  # the residual at which a point has half its weight in the cylinder's fit

_BLOCK_POINTS = 2**18


@dataclass(frozen=True)
class Form:
    """A cylinder by its tangent plane at ``point_um``, or with no curvature that plane.

    ``slope`` is the plane's rise along x and y. ``curvature`` is per µm, and positive on a bar.
    ``axis_deg`` is the axis's direction in the map, from x towards y.
    """

    point_um: tuple[float, float, float]
    slope: tuple[float, float]
    curvature: float = 0.0
    axis_deg: float = 0.0

    @property
    def radius_um(self) -> float:
        """The cylinder's radius; NaN for a plane."""
        return 1 / abs(self.curvature) if self.curvature else math.nan

    @property
    def tilt_deg(self) -> float:
        """The tilt of the plane, or of the cylinder's axis, from the map's own plane."""
        rise = self._frame()[0][2]
        return math.degrees(
            abs(math.asin(rise)) if self.curvature else math.atan(math.hypot(*self.slope))
        )

    def heights(self, x_um: Floats, y_um: Floats, z_um: Floats) -> tuple[Floats, Floats]:
        """Return an array of points' heights, µm, measured normal to a fitted plane or cylinder.

        A second array has the cosine of the cylinder's slope at each point; for a plane, a single
        1.
        """
        _, across, normal = self._frame()
        x, y, z = x_um - self.point_um[0], y_um - self.point_um[1], z_um - self.point_um[2]
        w = normal[0] * x + normal[1] * y + normal[2] * z
        if not self.curvature:
            return w, np.ones(1)
        u, k = across[0] * x + across[1] * y + across[2] * z, self.curvature
        # The distance from the axis less the radius, written so that it holds as k tends to zero.
        radii = np.hypot(k * u, 1 + k * w)
        upwards = (k * u * across[2] + (1 + k * w) * normal[2]) / np.maximum(radii, 1e-12)
        return (k * (u * u + w * w) + 2 * w) / (1 + radii), upwards

    def _frame(self) -> tuple[Floats, Floats, Floats]:
        """Return a fitted cylinder's or plane's unit vectors: axial, transverse and normal."""
        cos, sin = math.cos(math.radians(self.axis_deg)), math.sin(math.radians(self.axis_deg))
        axis = np.array([cos, sin, cos * self.slope[0] + sin * self.slope[1]])
        normal = np.array([-self.slope[0], -self.slope[1], 1])
        axis, normal = axis / np.linalg.norm(axis), normal / np.linalg.norm(normal)
        return axis, np.cross(normal, axis), normal


def fit_form(points_um: Floats, shape: str, load_direction_deg: float | None) -> Form:
    """Return the plane or cylinder, as a `Form`, fitted robustly to a map's points (3, n).

    ``shape`` "flat" asks for the plane, "bar" and "tube" for the cylinder; "auto" chooses.
    """
    from scipy.optimize import least_squares

    if shape not in SHAPES:
        raise InputError(f"`shape=` must be one of {str(SHAPES)[1:-1]}, not {shape!r}.")
    if points_um.shape[1] < 6:
        raise InputError("The map holds too few measured points. Check `range_um=` and `invalid=`.")
    centre = np.median(points_um, axis=1)
    x, y, z = points_um - centre[:, None]
    size = max(np.ptp(x), np.ptp(y))
    u, v = x / size, y / size
    terms, kept = np.column_stack([np.ones(len(z)), u, v, u * u, u * v, v * v]), z == z
    for _ in range(3):
        plane = np.linalg.lstsq(terms[kept, :3], z[kept])[0]
        residual = np.abs(z - terms[:, :3] @ plane)
        kept = residual <= _OUTLIER_SDS * 1.4826 * np.median(residual) + 1e-9 * size
    flat = Form((centre[0], centre[1], centre[2] + plane[0]), (plane[1] / size, plane[2] / size))

    *_, uu, uv, vv = np.linalg.lstsq(terms[kept], z[kept])[0]
    bends, directions = np.linalg.eigh([[2 * uu, uv], [uv, 2 * vv]])
    across = directions[:, np.abs(bends).argmax()]
    axis_deg = math.degrees(math.atan2(across[0], -across[1]))
    terms = np.column_stack([terms[:, :3], (across[0] * u + across[1] * v) ** 2])
    bowed = np.linalg.lstsq(terms[kept], z[kept])[0]
    left, before = np.mean((z - terms @ bowed)[kept] ** 2), np.mean(residual[kept] ** 2)
    needed = _EXPLAINED_WITHOUT_LOAD
    if load_direction_deg is not None:
        needed = _EXPLAINED_ALONG if is_along(axis_deg, load_direction_deg) else _EXPLAINED_ACROSS
    is_round = left < (1 - needed) * before and before > (1e-6 * size) ** 2
    if shape == "flat" or (shape == "auto" and not is_round):
        return flat

    def cylinder_of_parameters(p: Floats) -> Form:
        point = (centre[0], centre[1], centre[2] + p[0] * size)
        return Form(point, (p[1], p[2]), p[3] / size, math.degrees(p[4]) % 180)

    start = [*(bowed[:3] / size), -2 * bowed[3] / size, math.radians(axis_deg)]
    scatter = max(math.sqrt(left), 1e-6 * size)
    fit = least_squares(
        lambda p: cylinder_of_parameters(p).heights(*points_um)[0],
        start,
        loss="cauchy",
        f_scale=_CAUCHY_SDS * scatter,
        max_nfev=50,
    )
    return cylinder_of_parameters(fit.x)


def sample_points(height_map: HeightMap) -> Floats:
    """Return x, y and z (3, n), µm, of a repeatable random sample of a map's measured points."""
    z = height_map.z_um
    rows, columns = np.unravel_index(random_indices(z.size, _FIT_POINTS), z.shape)
    dx, dy = height_map.pixel_size_um
    points = np.array([columns * dx, rows * dy, z[rows, columns]], dtype=float)
    return points[:, ~np.isnan(points[2])]


def remove_form(height_map: HeightMap, form: Form) -> Floats:
    """Return a map's grid of heights, µm, measured normal to its fitted plane or cylinder.

    It is float32, and NaN where unmeasured or where the cylinder is steeper than 60°.
    """
    z, (dx, dy) = height_map.z_um, height_map.pixel_size_um
    x, y = np.arange(z.shape[1]) * dx, np.arange(len(z))[:, None] * dy
    heights = np.empty(z.shape, np.float32)
    for rows in row_blocks(z.shape):
        above, upwards = form.heights(x, y[rows], z[rows].astype(float))
        heights[rows] = np.where(upwards < LEAST_FLANK_COSINE, np.nan, above)
    return heights


def removal_note(form: Form) -> Message:
    """Return a `Message` that says which plane or cylinder was removed from a height map."""
    if not form.curvature:
        text = "A plane, tilted by {tilt_deg:.2f}°, was removed from the map."
        return note("plane-removed", text, tilt_deg=form.tilt_deg)
    return note(
        "cylinder-removed",
        "A {side} cylinder of radius {radius_um:length}, its axis at {axis_deg}°, was removed "
        "from the map. Heights are normal to it.",
        side="convex" if form.curvature > 0 else "concave",
        radius_um=float(form.radius_um),
        axis_deg=round(form.axis_deg) % 180,
    )


def less_least_squares_plane(height_map: HeightMap) -> Floats:
    """Return the heights less the least-squares plane of all measured points, µm, as float32."""
    z = height_map.z_um
    x, y = np.linspace(-1, 1, z.shape[1]), np.linspace(-1, 1, len(z))[:, None]
    normal, right = np.zeros((3, 3)), np.zeros(3)
    for rows in row_blocks(z.shape):
        measured = ~np.isnan(z[rows])
        terms = np.array([np.broadcast_to(t, measured.shape)[measured] for t in (1.0, x, y[rows])])
        normal += terms @ terms.T
        right += terms @ z[rows][measured]
    level, along_x, along_y = np.linalg.lstsq(normal, right)[0]
    heights = np.empty(z.shape, np.float32)
    for rows in row_blocks(z.shape):
        heights[rows] = z[rows] - (level + along_x * x + along_y * y[rows])
    return heights


def is_along(axis_deg: float, load_direction_deg: float) -> bool:
    """Return whether a cylinder's axis lies within 20° of the load, either way."""
    return abs((axis_deg - load_direction_deg + 90) % 180 - 90) <= _ALONG_LOAD_DEG


def random_indices(count: int, most: int) -> Ints:
    """Return ``most`` repeatable random indices under ``count``; or all, if there are no more."""
    return np.random.default_rng(0).integers(count, size=most) if count > most else np.arange(count)


def row_blocks(shape: tuple[int, ...]) -> Iterator[slice]:
    """Yield slices of rows that are small enough for arithmetic on them to stay in the cache."""
    count = max(_BLOCK_POINTS // shape[1], 1)
    return (slice(start, min(start + count, shape[0])) for start in range(0, shape[0], count))
