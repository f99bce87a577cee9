"""A defect from which a fatigue crack may start, as the fatigue models take it.

The models read a defect's size, place and stress, and never its ``kind``. So a new kind of defect
need only be yielded as `Defect`s by `surfscan.analysis.defects.inner_defects`.
"""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal


def _unstored(default: Any) -> Any:
    """Return a dataclass field that is neither stored in a result, nor compared, nor printed."""
    return field(default=default, repr=False, compare=False)


@dataclass(frozen=True)
class Defect:
    """A notch, a pore, or a band of pores under the surface. Lengths are in µm.

    Attributes:
        kind: What tables and reports call it: ``notch``, ``pore`` or ``pore band``.
        depth_um: Of a notch's root, a band's floor or a pore's centre.
        sqrt_area_um: Murakami's size. For a notch, that of the surface defect with the same limit.
        position: Sets Murakami's Y to 0.65 or 0.5.
        buried_um: The same point's depth under the nominal surface, which machining goes by.
        radius_um: Of a defect that is `enclosed`; 0 for one that acts as open to the surface.
        face, y_um: The face that it lies on or under, and its place across the load.
        length_um: A notch's extent across the load; None if it is endless or unknown.
        thickness_um, section_stress, free_back: The section under its face, and the stress in it
            at this place, as in `Conditions`. None stands for the specimen's.
        notch_id: The `Notch` that it stands for, if any.
        k_curve: A notch's K_θ per MPa of tension at ``crack_lengths_um``.
        a0_um, K_a0: The imaginary crack that sets a notch's limit, as in `NotchLimits`.
    """

    kind: str
    x_um: float
    angle_deg: float
    depth_um: float
    sqrt_area_um: float
    position: Literal["surface", "internal"]
    buried_um: float
    radius_um: float = 0.0
    _: KW_ONLY
    face: str = ""
    y_um: float | None = None
    length_um: float | None = None
    thickness_um: float | None = None
    section_stress: tuple[float, float] | None = None
    free_back: bool | None = _unstored(None)
    notch_id: int | None = None
    crack_lengths_um: tuple[float, ...] = _unstored(())
    k_curve: tuple[float | None, ...] = _unstored(())
    a0_um: float | None = _unstored(None)
    K_a0: float | None = _unstored(None)

    @property
    def enclosed(self) -> bool:
        """Return whether the defect lies inside the metal, as a pore does, and not on the surface.

        Machining leaves such a defect its size, and a larger part has more of them by volume.
        """
        return self.radius_um > 0
