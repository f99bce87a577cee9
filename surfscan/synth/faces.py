"""The faces of a bar, a tube or a flat coupon without their texture, and coordinates on them."""

import math
from dataclasses import dataclass

import numpy as np

from surfscan.arrays import Floats
from surfscan.synth.specimen import Notch, Specimen


@dataclass(frozen=True)
class NominalFace:
    """A cylinder or a plane along the axis, with a point's place on it as (phase, height).

    The height rises out of the metal and is 0 on the axis: an outer face's radius, minus a bore's,
    or a plane's distance. The phase, in radians, runs once through the face's texture: it is the
    angle about the axis on a round face, and y / ``arc_um`` on a flat one, from its middle.

    Attributes:
        height_um: Of the face in the gauge.
        grip_um: The height to which its fillets rise; ``height_um`` if it has none.
        width_um: Across the load, in the gauge.
        arc_um: The length across the load of one radian of phase.
        normal_rad: The direction of a flat face's outward normal; None for a round one.
    """

    name: str
    height_um: float
    grip_um: float
    width_um: float
    arc_um: float
    normal_rad: float | None = None

    def height_of(self, a: Floats, b: Floats) -> Floats:
        """Return each point's distance in µm from the axis, along the face's outward normal.

        The points lie ``a`` towards 0° and ``b`` towards 90°. In a bore it is minus the radius.
        """
        if self.normal_rad is not None:
            return a * math.cos(self.normal_rad) + b * math.sin(self.normal_rad)
        radius = np.sqrt(a * a + b * b)
        return radius if self.height_um > 0 else -radius

    def phase_of(self, a: Floats, b: Floats) -> Floats:
        """Return each point's place across the face, as an angle from −π to π.

        The points lie ``a`` towards 0° and ``b`` towards 90°. It is the angle about the axis on a
        round face, and y / ``arc_um`` on a flat one.
        """
        if self.normal_rad is None:
            return np.arctan2(b, a)
        y = b * math.cos(self.normal_rad) - a * math.sin(self.normal_rad)
        return (y / self.arc_um + np.pi) % (2 * np.pi) - np.pi

    def arc_at(self, height_um: Floats | float) -> Floats | float:
        """Return the µm across the face per radian: the radius, or ``arc_um`` on a flat face."""
        return np.abs(height_um) if self.normal_rad is None else self.arc_um

    def phase_of_notch(self, notch: Notch) -> float:
        """Return a notch's place across the face in radians: its angle, or y / ``arc_um``."""
        return (
            math.radians(notch.angle_deg) if self.normal_rad is None else notch.y_um / self.arc_um
        )


def nominal_faces(specimen: Specimen) -> tuple[NominalFace, ...]:
    """Return a `NominalFace`, a smooth cylinder or plane, for each face of a synthetic specimen."""
    radius = specimen.diameter_um / 2
    if specimen.shape != "flat":
        grip = (specimen.grip_diameter_um or 3 * radius) / 2
        outer = NominalFace("outer", radius, grip, 2 * math.pi * radius, radius)
        bore = specimen.inner_diameter_um / 2
        inner = NominalFace("inner", -bore, -bore, 2 * math.pi * bore, bore)
        return (outer, inner) if specimen.shape == "tube" else (outer,)
    half = specimen.flat_width_um / 2
    grip = (specimen.grip_diameter_um or 3 * half) / 2
    arc = radius if specimen.same_relief else max(radius, (max(half, grip) + 200) / math.pi)
    wide, narrow = (radius, radius, 2 * half), (half, grip, 2 * radius)
    return tuple(
        NominalFace(name, *size, arc, math.radians(specimen.turn_deg + 90 * i))
        for i, (name, size) in enumerate(zip("1234", [wide, narrow] * 2, strict=True))
    )


def nominal_height(specimen: Specimen, face: NominalFace, x_um: Floats | float) -> Floats:
    """Return a smooth face's distance in µm from the axis at each x: gauge, fillets and grips.

    It is negative for a bore.
    """
    if specimen.gauge_length_um is None:
        return np.full(np.shape(x_um), face.height_um)
    fillet = specimen.fillet_radius_um
    beyond = np.abs(x_um - specimen.length_um / 2) - specimen.gauge_length_um / 2
    rise = fillet - np.sqrt(fillet**2 - np.clip(beyond, 0, fillet) ** 2)
    return np.minimum(face.height_um + rise, face.grip_um)


def nominal_radius(specimen: Specimen, x_um: Floats | float, angle_rad: Floats | float) -> Floats:
    """Return the distance in µm from the axis to the untextured outside, along one angle."""
    first, *others = nominal_faces(specimen)
    height = nominal_height(specimen, first, x_um)
    if first.normal_rad is None:
        return height
    turn, half = angle_rad - first.normal_rad, nominal_height(specimen, others[0], x_um)
    return 1 / np.maximum(np.abs(np.cos(turn)) / height, np.abs(np.sin(turn)) / half)
