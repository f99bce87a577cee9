"""A line along the load as the search leaves it: its heights, its roughness and its cracks.

Lengths are in µm, and K in MPa√m per MPa of nominal stress.
"""

from dataclasses import dataclass

from surfscan.arrays import Bools, Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Cracks:
    """The cracks at a line's valleys. Each field is the column of that name in ``cracks.csv``.

    ``[i]`` is of crack ``i``. From ``cutoff_um`` on, the fields depend on the line that depths are
    measured from, and ``[i, n]`` is of crack ``i`` under reference line ``n``.
    """

    x_um: Floats
    height_um: Floats
    radius_um: Floats
    root_radius_um: Floats
    section: Floats
    K_I: Floats
    K_II: Floats
    K_theta: Floats
    theta_deg: Floats
    solved: Bools
    domain_spread: Floats
    j_mismatch: Floats
    poor: Bools
    near_cut: Bools

    cutoff_um: Floats
    depth_um: Floats
    a_um: Floats
    b_um: Floats
    deepest: Bools
    chosen: Bools
    F_fe: Floats
    F_murakami: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class RatedLine:
    """A profile, or a ``swept`` line that holds a top notch.

    Attributes:
        radius_um: The surface's distance from the axis or the mid-plane, at each ``x_um``.
        waviness_um: ``[n]`` is the mean line at cut-off ``n``, longest first.
        roughness: The parameters for each cut-off and section; none for a swept line.
    """

    face: str
    y_um: float
    angle_deg: float
    swept: bool
    x_um: Floats
    radius_um: Floats
    waviness_um: Floats
    roughness: tuple[dict[str, float], ...]
    cracks: Cracks
