"""The stress in a specimen without defects, per unit of nominal stress. Lengths are in µm.

Tensors are in the frame of a face: x along the specimen's axis, y across the face, and z out of the
metal. The load alternates or the specimen rotates, so a place under a face is given the stress of
the moment when the surface above it is in most tension.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Bools, Floats
from surfscan.model.body import FaceFacts
from surfscan.model.load import LOADINGS, LoadCase

HIGHLY_STRESSED = 0.8
"""The share of the peak stress from which area counts in the size effect (Beretta et al. 2022)."""

# The series' terms fall as 1/k², so 100 leave 0.2 % of the highest shear, and only at the corners.
_ODD_ORDERS = np.arange(1, 200, 2)


class Places(NamedTuple):
    """Points under one face: along the axis, across the face, and below its nominal surface.

    The three coordinates broadcast. A depth may reach through the section to its far side.
    """

    face: str
    x_um: ArrayLike
    y_um: ArrayLike
    depth_um: ArrayLike = 0.0


@dataclass(frozen=True)
class RoundSection:
    """A bar or a tube, seen from the face at ``radius_um``.

    ``back_radius_um`` is where the metal ends, ``thickness_um`` further in: at a tube's other face,
    or at minus the radius of a bar.
    """

    width_um: float
    thickness_um: float
    radius_um: float
    back_radius_um: float

    @property
    def free_back(self) -> bool:
        """Return whether the section is a tube's wall, and not a solid bar."""
        return self.back_radius_um > 0

    def bending(self, y_um: Floats, depth_um: Floats) -> Floats:
        """Return the axial stress in rotating bending, as a share of the outermost fibre's."""
        return self._radius_at(depth_um) / max(self.radius_um, self.back_radius_um)

    def torsion(self, y_um: Floats, depth_um: Floats) -> tuple[Floats, Floats]:
        """Return τ_xy and τ_xz in torsion, as shares of the shear stress at the outside."""
        return self.bending(y_um, depth_um), np.zeros_like(depth_um)

    def area_weight(self, depth_um: Floats) -> Floats:
        """Return values in proportion to the section's area in a thin layer at each depth."""
        return np.abs(self._radius_at(depth_um))

    def _radius_at(self, depth_um: Floats) -> Floats:
        """Return the distance from the axis in µm at these depths; negative beyond it."""
        slope = (self.back_radius_um - self.radius_um) / self.thickness_um
        return self.radius_um + slope * depth_um


@dataclass(frozen=True)
class RectangularSection:
    """A flat, seen from a face of ``width_um``. It is bent the easy way, about its wide faces."""

    width_um: float
    thickness_um: float
    wide_face: bool
    free_back = False

    def bending(self, y_um: Floats, depth_um: Floats) -> Floats:
        """Return the axial stress in bending, as a share of that on the wide faces."""
        if self.wide_face:
            return 1 - 2 * depth_um / self.thickness_um
        return np.minimum(np.abs(2 * y_um / self.width_um - 1), 1)

    def torsion(self, y_um: Floats, depth_um: Floats) -> tuple[Floats, Floats]:
        """Return τ_xy and τ_xz in torsion, as shares of the shear in the middle of a long side."""
        half_y, half_z = self.width_um / 2, self.thickness_um / 2
        y, z = np.clip(y_um - half_y, -half_y, half_y), np.clip(half_z - depth_um, -half_z, half_z)
        if half_y >= half_z:
            along, across = _saint_venant_shear(y / half_z, z / half_z, half_y / half_z)
            return along, -across
        along, across = _saint_venant_shear(z / half_y, y / half_y, half_z / half_y)
        return across, -along

    def area_weight(self, depth_um: Floats) -> Floats:
        """Return values in proportion to the section's area in a thin layer at each depth."""
        return np.ones_like(depth_um)


def _saint_venant_shear(u: Floats, v: Floats, aspect: float) -> tuple[Floats, Floats]:
    """Return the shear along u and v in a twisted rectangle, as shares of its highest shear.

    The rectangle is |u| ≤ aspect, |v| ≤ 1. The values are −∂φ/∂v and −∂φ/∂u of the series for
    Prandtl's stress function φ, which vanishes on the sides and has a constant Laplacian.
    """
    wave = _ODD_ORDERS * np.pi / 2
    # cosh(wave u) and sinh(wave u) over cosh(wave aspect), written so that they cannot overflow.
    weight = 2 * np.sin(wave) / wave**2 / (1 + np.exp(-2 * wave * aspect))
    rising, falling = (np.exp(wave * (sign * u[..., None] - aspect)) for sign in (1, -1))
    along = v - (np.sin(wave * v[..., None]) * (rising + falling)) @ weight
    across = (np.cos(wave * v[..., None]) * (rising - falling)) @ weight
    highest = 1 - (2 * np.sin(wave) * np.exp(-wave * aspect)) @ weight
    return along / highest, across / highest


@dataclass(frozen=True)
class StressField:
    """The stress under a load case, in a prism whose section is given from each of its faces."""

    load: LoadCase
    faces: Mapping[str, FaceFacts]
    sections: Mapping[str, RoundSection | RectangularSection]

    def at(self, place: Places) -> Floats:
        """Return the stress tensors, shape (..., 3, 3), per unit of nominal stress."""
        _, y, depth = np.broadcast_arrays(*(np.asarray(value, float) for value in place[1:]))
        xx, xy, xz = LOADINGS[self.load.loading].stresses(self.sections[place.face], y, depth)
        tensor = np.zeros((*y.shape, 3, 3))
        tensor[..., 0, 0] = xx
        tensor[..., 0, 1] = tensor[..., 1, 0] = xy
        tensor[..., 0, 2] = tensor[..., 2, 0] = xz
        return tensor

    def through_section(self, place: Places) -> tuple[Floats, Floats]:
        """Return two arrays: the crack-opening stress at the face, and at the section's far side.

        Both are per unit of nominal stress, with a value for each place. The fatigue models take
        the stress as linear between the two. Where the true stress at the place's depth is above
        that line, as near the corner of a twisted flat, both are raised.
        """
        thickness = self.sections[place.face].thickness_um
        surface, back = (self.at(place._replace(depth_um=depth)) for depth in (0, thickness))
        near = largest_principal(surface)
        squared = (surface**2).sum(axis=(-2, -1))
        far_over_near = (surface * back).sum(axis=(-2, -1)) / np.where(squared, squared, 1)
        part = np.clip(np.divide(place.depth_um, thickness), 0, 1)
        on_line = np.abs(near * (1 + (far_over_near - 1) * part))
        excess = largest_principal(self.at(place._replace(depth_um=part * thickness))) - on_line
        near = np.minimum(near + np.maximum(excess, 0), 1)
        return near, np.clip(near * far_over_near, -1, 1)

    def highly_stressed_shares(self, x_um: float) -> tuple[float, float]:
        """Return the shares of the perimeter and of the cross-section that are highly stressed.

        That is at 80 % of the nominal stress or more, at this x.
        """
        across, down = ((np.arange(count) + 0.5) / count for count in (200, 500))
        shares = [
            np.mean(self._is_highly_stressed(Places(name, x_um, across * section.width_um)))
            for name, section in self.sections.items()
        ]
        widths = [section.width_um or 1.0 for section in self.sections.values()]
        name, section = next(iter(self.sections.items()))
        y, depth = across[5::10, None] * section.width_um, down * section.thickness_um
        layers = self._is_highly_stressed(Places(name, x_um, y, depth)).mean(axis=0)
        return (
            float(np.average(shares, weights=widths)),
            float(np.average(layers, weights=section.area_weight(depth))),
        )

    def _is_highly_stressed(self, place: Places) -> Bools:
        """Return a mask of the points whose principal stress is 80 % of the nominal or more."""
        return largest_principal(self.at(place)) >= HIGHLY_STRESSED


def largest_principal(tensor: Floats) -> Floats:
    """Return the principal stress of largest magnitude of each tensor, without its sign."""
    return np.abs(np.linalg.eigvalsh(tensor)).max(axis=-1)


def stress_field(load: LoadCase, shape: str, faces: Sequence[FaceFacts]) -> StressField:
    """Return the stress field of a bar, tube, flat, map or profile with these faces.

    A map or a profile shows one side of a solid section, and is taken as part of a bar.
    """

    def section_under(face: FaceFacts) -> RoundSection | RectangularSection:
        """Return the specimen's `RoundSection` or `RectangularSection`, seen from this face."""
        if shape == "flat":
            return RectangularSection(face.width_um, face.section_um, face.name in ("1", "3"))
        if shape == "tube":
            inwards = 1 if face.name == "inner" else -1
            others = (other.radius_um for other in faces if other is not face)
            back = next(others, face.radius_um + inwards * face.section_um)
        else:
            back = -face.radius_um
        return RoundSection(face.width_um, face.section_um, face.radius_um, back)

    named = {face.name: face for face in faces}
    return StressField(load, named, {name: section_under(face) for name, face in named.items()})
