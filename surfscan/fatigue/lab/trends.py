"""Mean trends of published tests on the Kitagawa diagram (Beretta and Romano 2017).

The paper prints their shape and only draws their level, so a trend is put through a known point.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import InputError


@dataclass(frozen=True)
class Trend:
    """El-Haddad's √area0 in µm, and the sizes over which ΔK_th rises as √area^(1/3)."""

    name: str
    el_haddad_size_um: float
    cube_root_from_um: float
    cube_root_to_um: float

    def through(self, point: tuple[float, float], sqrt_area_um: ArrayLike) -> Floats:
        """Return fatigue limits at the given √areas, on El-Haddad's curve through a known point.

        The point is (√area in µm, limit), and the limits have its unit.
        """
        size0 = self.el_haddad_size_um
        return point[1] * np.sqrt((point[0] + size0) / (np.asarray(sqrt_area_um, float) + size0))

    def cube_root_line(self, point: tuple[float, float]) -> tuple[Floats, Floats]:
        """Return the two ends of Murakami's line of slope −1/6, as arrays (√area in µm, limit).

        The line crosses the trend's El-Haddad curve midway, on logarithmic axes.
        """
        sizes = np.array([self.cube_root_from_um, self.cube_root_to_um], float)
        middle = np.sqrt(sizes.prod())
        return sizes, self.through(point, middle) * (sizes / middle) ** (-1 / 6)


def load_trend(name: str) -> Trend:
    """Return the `Trend` of fatigue limit against defect size published for AlSi10Mg or Ti6Al4V."""
    for trend in (Trend("AlSi10Mg", 700, 200, 800), Trend("Ti6Al4V", 200, 80, 600)):
        if trend.name.lower() == name.lower():
            return trend
    raise InputError(f"`trend=`: there is none for {name!r}. Choose AlSi10Mg or Ti6Al4V.")
