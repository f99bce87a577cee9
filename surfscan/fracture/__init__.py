"""From a profile or an outline to the stress intensity at its valleys."""

from typing import TYPE_CHECKING

from surfscan.lazy import on_first_use

if TYPE_CHECKING:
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

__getattr__ = on_first_use(
    __name__,
    {
        "Crack": "outline",
        "Outline": "outline",
        "StressIntensity": "intensity",
        "equivalent_sqrt_area": "shielding",
        "find_valleys": "valleys",
        "geometry_factor": "shielding",
        "murakami_factor": "shielding",
        "shielding_statistics": "shielding",
        "solve_cracks": "solve",
    },
)


def __dir__() -> list[str]:
    return __all__
