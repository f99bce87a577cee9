"""The specimen's axis, and the cylindrical coordinates about it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surfscan.arrays import Floats

_BIWEIGHT_LIMIT = 4.685 * 1.4826  # in median absolute residuals: 95 % efficient on normal scatter


@dataclass(frozen=True, eq=False)
class Axis:
    """A straight line through the scan, in µm and in (slice, row, column) order.

    Voxel centres lie at index × size. ``origin_um`` is where the axis crosses the first slice,
    and x runs from there along the unit vector ``direction``. Angle 0° points towards increasing
    column, 90° towards increasing row.
    """

    origin_um: Floats
    direction: Floats

    @property
    def tilt_deg(self) -> float:
        """Return the angle between the axis and the normal of the slices."""
        return float(np.degrees(np.arctan2(np.hypot(*self.direction[1:]), self.direction[0])))

    @cached_property
    def _normals(self) -> tuple[Floats, Floats]:
        """Return the two unit vectors normal to the specimen's axis, towards 0° and 90°."""
        zero = np.array([0.0, 0.0, 1.0]) - self.direction[2] * self.direction
        zero /= np.linalg.norm(zero)
        return zero, np.cross(zero, self.direction)

    def radial(self, angle_deg: Floats | float) -> Floats:
        """Return the unit vectors (..., 3) normal to the axis, at these angles."""
        (zero, ninety), angle = self._normals, np.radians(angle_deg)[..., None]
        return np.cos(angle) * zero + np.sin(angle) * ninety

    def cylindrical(self, points_um: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the x in µm, angle in degrees (0 to 360) and radius in µm of points (..., 3)."""
        offset = np.asarray(points_um, float) - self.origin_um
        along, across = offset @ self.radial(0.0), offset @ self.radial(90.0)
        angle_deg = np.degrees(np.arctan2(across, along)) % 360 % 360  # −1e-20 % 360 is 360
        return offset @ self.direction, angle_deg, np.hypot(along, across)

    def cartesian(self, x_um: Floats, angle_deg: Floats | float, r_um: Floats) -> Floats:
        """Return the (slice, row, column) positions in µm of cylindrical (x, angle, r)."""
        along = np.asarray(x_um)[..., None] * self.direction
        return self.origin_um + along + np.asarray(r_um)[..., None] * self.radial(angle_deg)


def fit_axis(centres_um: Floats) -> Axis:
    """Return the specimen's `Axis`: a straight line fitted robustly to slice centroids in µm.

    The fit is Tukey's biweight from a Theil–Sen start. A notch or a lump of spatter moves the
    centroids of a few slices, and not the axis.
    """
    z, across = centres_um[:, 0], centres_um[:, 1:]
    if len(z) < 3:
        return Axis(np.array([0.0, *across.mean(axis=0)]), np.array([1.0, 0.0, 0.0]))
    i, j = np.triu_indices(len(z), 1)
    slope = np.median((across[j] - across[i]) / (z[j] - z[i])[:, None], axis=0)
    start = np.median(across - z[:, None] * slope, axis=0)
    for _ in range(10):
        miss = np.linalg.norm(across - start - z[:, None] * slope, axis=1)
        limit = _BIWEIGHT_LIMIT * np.median(miss) + 1e-6
        slope, start = np.polyfit(z, across, 1, w=np.clip(1 - (miss / limit) ** 2, 0, None))
    direction = np.array([1.0, *slope])
    return Axis(np.array([0.0, *start]), direction / np.linalg.norm(direction))
