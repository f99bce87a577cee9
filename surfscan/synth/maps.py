"""A specimen's surface, unrolled: its radius or height over axial position and angle or y."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from surfscan.arrays import Floats
from surfscan.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class RadiusMap:
    """``radius_um[i, j]`` at ``x_um[i]`` and ``angle_deg[j]``, bilinear in between.

    x is uniform. The angles divide the full turn evenly, starting at 0°.
    """

    x_um: Floats
    radius_um: Floats

    def __repr__(self) -> str:
        return f"<RadiusMap of {len(self.x_um)} × {len(self.angle_deg)} points>"

    @property
    def angle_deg(self) -> Floats:
        """Return the angle about the specimen's axis of each column of the radius map."""
        return np.linspace(0, 360, self.radius_um.shape[1], endpoint=False)

    @property
    def step_um(self) -> float:
        """Return the axial spacing of the radius map's rows, in µm."""
        return float(self.x_um[1] - self.x_um[0])

    def profile(self, angle_deg: float) -> Floats:
        """Return the radius in µm at each ``x_um``, along one angle."""
        count = self.radius_um.shape[1]
        column, share = divmod(angle_deg / 360 * count, 1)
        pair = self.radius_um[:, [int(column) % count, int(column + 1) % count]]
        return pair @ np.array([1 - share, share])


@dataclass(frozen=True, eq=False, repr=False)
class HeightMap:
    """``height_um[i, j]`` at ``y_um[i]`` and ``x_um[j]``, rising out of the metal.

    y is the arc from 0° on a round face, and the distance from the middle on a flat one.
    """

    x_um: Floats
    y_um: Floats
    height_um: Floats

    def __repr__(self) -> str:
        return f"<HeightMap of {len(self.y_um)} lines of {len(self.x_um)} points>"


def regular_map(radius_um: ArrayLike, z_um: ArrayLike, theta_rad: ArrayLike) -> RadiusMap:
    """Return a `RadiusMap`: radii over z and angle, resampled to a uniform grid from x = 0.

    Its steps are about the median steps of the grid given.
    """
    radius, z, theta = (np.asarray(a, dtype=float) for a in (radius_um, z_um, theta_rad))
    if z.ndim * theta.ndim != 1 or radius.shape != z.shape + theta.shape or min(radius.shape) < 2:
        raise InputError(
            "A radius map needs a row for each z and a column for each angle, two or more."
        )
    if not (np.isfinite(radius).all() and radius.min() > 0):
        raise InputError("Every radius of the map must be finite and above zero. Fill its gaps.")
    ascending = np.isfinite(z).all() and (np.diff(z) > 0).all() and (np.diff(theta) > 0).all()
    if not (ascending and theta[-1] - theta[0] < 2 * np.pi + 1e-9):
        raise InputError("The map's z and angles must ascend, the angles in radians over one turn.")
    if theta[-1] - theta[0] < 2 * np.pi - 1e-9:
        theta = np.append(theta, theta[0] + 2 * np.pi)
        radius = np.column_stack([radius, radius[:, 0]])
    x = np.linspace(0, z[-1] - z[0], round((z[-1] - z[0]) / np.median(np.diff(z))) + 1)
    turn = np.linspace(0, 2 * np.pi, round(2 * np.pi / np.median(np.diff(theta))), endpoint=False)
    radius = make_interp_spline(z - z[0], radius, k=1)(x)
    radius = make_interp_spline(theta - theta[0], radius, k=1, axis=1)(
        (turn - theta[0]) % (2 * np.pi)
    )
    return RadiusMap(x, np.ascontiguousarray(radius, dtype=np.float32))
