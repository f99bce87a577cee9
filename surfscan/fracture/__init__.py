"""From a profile or an outline to the stress intensity at its valleys."""

from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.shielding import (
    equivalent_sqrt_area,
    geometry_factor,
    murakami_factor,
    shielding_statistics,
)
from surfscan.fracture.solve import solve_cracks
from surfscan.fracture.valleys import find_valleys

__all__ = [
    "Crack",
    "Outline",
    "StressIntensity",
    "equivalent_sqrt_area",
    "find_valleys",
    "geometry_factor",
    "murakami_factor",
    "shielding_statistics",
    "solve_cracks",
]
