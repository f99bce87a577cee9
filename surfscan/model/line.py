"""A line along the load as the search leaves it: its heights, its roughness and its cracks.

Lengths are in µm, and K in MPa√m per MPa of nominal stress.
"""

from dataclasses import dataclass

import numpy as np

from surfscan.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class RatedLine:
    """A profile, or a ``swept`` line that holds a top notch.

    Attributes:
        radius_um: The surface's distance from the axis or the mid-plane, at each ``x_um``.
        waviness_um: ``[n]`` is the mean line at cut-off ``n``, longest first.
        roughness: The parameters for each cut-off and section; none for a swept line.
        cracks: The cracks at its valleys, by the columns of ``cracks.csv``. ``[i]`` is of crack
            ``i``. Where a value depends on the line that depths are measured from, ``[i, n]`` is
            of crack ``i`` under reference line ``n``.
    """

    face: str
    y_um: float
    angle_deg: float
    swept: bool
    x_um: Floats
    radius_um: Floats
    waviness_um: Floats
    roughness: tuple[dict[str, float], ...]
    cracks: dict[str, np.ndarray]
