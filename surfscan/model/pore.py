"""A specimen's closed pores, and the bands that some form under its surface."""

import math
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class PoreBand:
    """A band of ``count`` pores, placed at its deepest one; √area = √10 × depth.

    ``depth_um`` reaches that pore's far side, and ``length_um`` runs across the load, under
    ``face``.
    """

    x_um: float
    angle_deg: float
    depth_um: float
    length_um: float
    sqrt_area_um: float
    count: int
    face: str = "outer"
    y_um: float | None = None


@dataclass(frozen=True)
class Pore:
    """A closed pore, placed by its centroid, which lies ``r_um`` from the axis.

    ``sqrt_area_um`` is the root of its area projected on a plane normal to the axis (Murakami).
    ``ligament_um`` and ``depth_um`` are the shortest distances to the outside air from its wall
    and from its centroid. ``radius_um`` is that of the circle of the projected area, or its extent
    towards the surface (depth less ligament) if that is more; ``position`` is ``surface`` where
    it exceeds 0.8 of the depth. ``sphericity`` is the area of the sphere of equal volume over the
    pore's own (Wadell). ``band`` counts from 1 into ``Porosity.bands``. ``face`` is the one
    with the nearest outside air, and ``y_um`` the centroid's place across it.
    """

    x_um: float
    angle_deg: float
    ligament_um: float
    volume_um3: float
    sqrt_area_um: float
    position: Literal["surface", "internal"]
    sphericity: float
    depth_um: float
    radius_um: float
    r_um: float
    band: int | None = None
    face: str = "outer"
    y_um: float = math.nan


@dataclass(frozen=True)
class Porosity:
    """The pores within the measured range of x, largest √area first.

    ``porosity`` is their share of ``inspected_volume_um3``. ``smallest_sqrt_area_um`` is the size
    from which a round pore is sure to be listed. Both are NaN if pores could not be looked for.
    ``warnings`` ask the user to act, and ``notes`` do not.
    """

    pores: tuple[Pore, ...] = field(repr=False)
    bands: tuple[PoreBand, ...]
    porosity: float
    inspected_volume_um3: float
    smallest_sqrt_area_um: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()
