"""From a profile or an outline to the stress intensity at its valleys."""

from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.shielding import geometry_factor, murakami_factor
from surfscan.fracture.solve import solve_cracks
from surfscan.fracture.valleys import find_valleys

__all__ = [
    "Crack",
    "Outline",
    "StressIntensity",
    "find_valleys",
    "geometry_factor",
    "murakami_factor",
    "solve_cracks",
]
