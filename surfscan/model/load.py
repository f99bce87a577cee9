"""The kinds of loading, and the load case of a rating.

A new kind of loading is one entry in `LOADINGS`. The command line reads that table, so this module
imports no NumPy.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from surfscan.arrays import Floats
    from surfscan.model.depth_profile import DepthProfile
else:  # for tools that evaluate annotations
    Floats = DepthProfile = Any


class BeamSection(Protocol):
    """A cross-section's elementary stresses, at places across one face and at depths under it."""

    def bending(self, y_um: Floats, depth_um: Floats) -> Floats:
        """Return the axial stress in bending, as a share of that in the outermost fibre."""

    def torsion(self, y_um: Floats, depth_um: Floats) -> tuple[Floats, Floats]:
        """Return τ_xy and τ_xz in torsion, as shares of the section's highest shear stress."""


@dataclass(frozen=True)
class Loading:
    """A kind of cyclic load on a straight specimen.

    Attributes:
        stresses: Gives σ_xx, τ_xy and τ_xz per unit of nominal stress, from a section, y and depth.
        uniform: Whether the stress is the same all over the section.
        shear: Whether the nominal stress is a shear stress, so that cracks open on the 45° plane.
        assumptions: What a report says of this loading, starting with which stress is nominal.
        tested_as: The loading whose tests stand in, if a material card has none under this one.
    """

    stresses: Callable[[BeamSection, Floats, Floats], tuple[Floats | float, ...]]
    uniform: bool = False
    shear: bool = False
    assumptions: tuple[str, ...] = ()
    tested_as: str | None = None

    @property
    def bends(self) -> bool:
        """Return whether the loading is bending: a normal stress that varies over the section."""
        return not (self.uniform or self.shear)

    @property
    def stress_name(self) -> str:
        """Return "shear stress range" for a shear loading such as torsion, else "stress range"."""
        return "shear stress range" if self.shear else "stress range"

    @property
    def symbol(self) -> str:
        """Return the symbol of the nominal stress range."""
        return "Δτ" if self.shear else "Δσ"


LOADINGS: Mapping[str, Loading] = {
    "axial": Loading(lambda section, y, depth: (1.0, 0.0, 0.0), uniform=True),
    "bending": Loading(
        lambda section, y, depth: (section.bending(y, depth), 0.0, 0.0),
        assumptions=(
            "In bending, stresses are those of the outermost fibre and fall linearly with depth. "
            "Each side of the specimen is taken to see the tensile one, as when it rotates.",
        ),
        tested_as="axial",
    ),
    "torsion": Loading(
        lambda section, y, depth: (0.0, *section.torsion(y, depth)),
        shear=True,
        assumptions=(
            "In torsion, stresses are the section's highest shear stress: at the outside of a bar "
            "or tube, and at the middle of a flat's wide faces.",
            "The limit in torsion is 0.855 of the axial one, as for rounded defects.",
        ),
    ),
}


@dataclass(frozen=True)
class LoadCase:
    """The cyclic load on a specimen, without its magnitude, and the residual stress.

    Attributes:
        loading: A key of `LOADINGS`.
        load_ratio: R, the applied minimum over maximum stress.
        residual_stress_mpa: At the surface, along the axis; tension is positive.
        residual_profile: The residual stress against depth, in place of a surface value.
    """

    loading: str = "axial"
    load_ratio: float = -1.0
    residual_stress_mpa: float = 0.0
    residual_profile: DepthProfile | None = None
