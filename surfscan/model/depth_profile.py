"""Stress against depth below the surface."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.messages import Message, warning


@dataclass(frozen=True)
class DepthProfile:
    """Stress in MPa at rising depths in µm: linear between points, level beyond the ends."""

    depth_um: tuple[float, ...]
    stress_mpa: tuple[float, ...]

    def __post_init__(self) -> None:
        """Refuse points that do not form a profile, and hold them as tuples of floats."""
        depth, stress = np.asarray(self.depth_um, float), np.asarray(self.stress_mpa, float)
        if depth.ndim != 1 or depth.shape != stress.shape or depth.size < 2:
            raise InputError("A depth profile needs two or more depths, each with one stress.")
        if not np.isfinite([depth, stress]).all():
            raise InputError("A depth profile must hold finite numbers only.")
        if depth[0] < 0 or np.any(np.diff(depth) <= 0):
            raise InputError("The depths of a profile must rise from zero, with none repeated.")
        object.__setattr__(self, "depth_um", tuple(depth.tolist()))
        object.__setattr__(self, "stress_mpa", tuple(stress.tolist()))

    @classmethod
    def fading(cls, surface_mpa: float, depth_um: float, diameter_um: float) -> Self:
        """Return a residual stress `DepthProfile` that falls linearly from the surface to zero.

        It is zero at ``depth_um``. Below that, a uniform stress balances it over a round bar.
        """
        radius = diameter_um / 2
        core = -surface_mpa * (radius * depth_um - depth_um**2 / 3) / (radius - depth_um) ** 2
        return cls((0, depth_um, depth_um * (1 + 1e-9), diameter_um), (surface_mpa, 0, core, core))

    def at(self, depth_um: ArrayLike) -> Floats:
        """Return the stress in MPa at these depths in µm."""
        return np.asarray(np.interp(np.asarray(depth_um, float), self.depth_um, self.stress_mpa))

    def coverage_warnings(self, name: str, depth_um: float) -> list[Message]:
        """Return warnings if the stress profile starts below the surface or ends above a depth."""
        first, last = self.depth_um[0], self.depth_um[-1]
        warnings = []
        if first > 0:
            warnings.append(
                warning(
                    "profile-starts-deep",
                    "The {name} profile starts at a depth of {first_um:length}; its first value is "
                    "used up to the surface. Add a row for depth 0.",
                    name=name,
                    first_um=first,
                )
            )
        if last < depth_um * (1 - 1e-9):
            warnings.append(
                warning(
                    "profile-ends-early",
                    "The {name} profile ends at a depth of {last_um:length}; its last value, "
                    "{stress_mpa:g} MPa, is used down to {depth_um:length}. Extend it that far.",
                    name=name,
                    last_um=last,
                    stress_mpa=self.stress_mpa[-1],
                    depth_um=depth_um,
                )
            )
        return warnings
