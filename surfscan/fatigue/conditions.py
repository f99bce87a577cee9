"""The conditions of a fatigue calculation: load, residual stress, section and crack shape."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.fatigue.checks import positive
from surfscan.fatigue.materials import Material
from surfscan.io.depth_profiles import read_depth_profile
from surfscan.model.depth_profile import DepthProfile
from surfscan.model.load import LOADINGS, Loading
from surfscan.units import format_length

# Newman and Raju's solution holds up to this a/T and a/c.
DEEPEST_SHARE = 0.8
LARGEST_ASPECT_RATIO = 2.0
# Stands for an endless crack: a third of it shortens a life by 3 %.
SMALLEST_ASPECT_RATIO = 0.01
# Keeps a limit on the neutral plane finite. At 100 times its value in tension, it cannot govern.
LEAST_SHARE = 0.01
# The as-built specimen of Beretta et al. (2022): its diameter, and the depth of its tensile layer.
_SPECIMEN_UM, _TENSILE_LAYER_UM = 6000.0, 500.0


@dataclass(frozen=True)
class Conditions:
    """The load, the residual stress, and the defect's place and shape.

    The defaults are the as-built specimen of Beretta et al. (2022), without residual stress.

    Attributes:
        load_ratio: Applied minimum over maximum stress, below 1.
        loading: ``axial``, ``bending`` or ``torsion``. Stress ranges are nominal: the highest in
            the section, and of the shear stress under torsion.
        section_stress: Under bending and torsion, the stress at this face and at the far side of
            ``thickness_um``, as shares of the nominal one. With ρ the ratio of its radii, a tube
            has (1, ρ) outside and (ρ, 1) in its bore.
        free_back: Whether ``thickness_um`` is a tube's wall and not a solid section. With None it
            is one if ``section_stress`` has a tube's form.
        residual_stress_mpa: At the surface, along the axis; tension is positive.
        residual_depth_um: Where that stress has faded to zero. With None, a limit uses the
            surface value, and a life the profile of `opening_residual`.
        residual_profile: A measured profile, or its file, in place of the two above.
        hoop_stress_mpa: Residual stress round the bar, for torsion; None: as along the axis.
        relaxation: Whether torsion sheds the residual stress once the surface yields.
        applied_profile: How the applied stress falls below a hot spot, on any scale. Lives only.
        position: Sets Murakami's Y to 0.65 or 0.5.
        depth_um: Of an internal defect's centre.
        shape: Under torsion, a pore or particle (rounded), or a valley or lack of fusion.
        aspect_ratio: Depth over half-length, a/c, of the defect as a surface crack.
        thickness_um: Of the section; the diameter of a bar.
        final_depth_um: The crack depth that counts as failure. None: 2 mm, or a third of a
            thinner section.
    """

    load_ratio: float
    _: KW_ONLY
    loading: str = "axial"
    section_stress: tuple[float, float] = (1.0, -1.0)
    free_back: bool | None = None
    residual_stress_mpa: float = 0.0
    residual_depth_um: float | None = None
    residual_profile: DepthProfile | None = None
    hoop_stress_mpa: float | None = None
    relaxation: bool = True
    applied_profile: DepthProfile | None = None
    position: Literal["surface", "internal"] = "surface"
    depth_um: float | None = None
    shape: Literal["rounded", "elongated"] = "rounded"
    aspect_ratio: float = 0.4
    thickness_um: float = _SPECIMEN_UM
    final_depth_um: float | None = None

    def __post_init__(self) -> None:
        """Read any profile that was given as a file, and refuse impossible conditions."""
        for name, choices in (
            ("loading", tuple(LOADINGS)),
            ("position", ("surface", "internal")),
            ("shape", ("rounded", "elongated")),
        ):
            if getattr(self, name) not in choices:
                raise InputError(f"`{name}=` must be {' or '.join(choices)}.")
        for name in ("residual_profile", "applied_profile"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, read_depth_profile(given))
        object.__setattr__(self, "section_stress", tuple(self.section_stress))
        self._check_geometry()
        self._check_stresses()

    def _check_geometry(self) -> None:
        """Refuse lengths and an aspect ratio that are outside the models' range."""
        for name in ("thickness_um", "final_depth_um", "residual_depth_um", "depth_um"):
            if (length := getattr(self, name)) is not None:
                positive(length, f"`{name}=`")
        if not SMALLEST_ASPECT_RATIO <= self.aspect_ratio <= LARGEST_ASPECT_RATIO:
            raise InputError(
                f"`aspect_ratio=` is depth over half-length, a/c, from {SMALLEST_ASPECT_RATIO:g} "
                f"to {LARGEST_ASPECT_RATIO:g}; {self.aspect_ratio:g} is outside that range."
            )
        for name, share, reason in (
            ("final_depth_um", DEEPEST_SHARE, "the solution for K ends there"),
            ("residual_depth_um", 0.25, "the core must balance it"),
            ("depth_um", 1.0, "the defect must lie inside"),
        ):
            if (length := getattr(self, name) or 0) > share * self.thickness_um:
                raise InputError(
                    f"`{name}=` of {format_length(length)} is too deep for a thickness of "
                    f"{format_length(self.thickness_um)}: {reason}. Give at most "
                    f"{format_length(share * self.thickness_um)}."
                )
        if self.depth_um is not None and self.position == "surface":
            raise InputError('`depth_um=` places an internal defect: add `position="internal"`.')

    def _check_stresses(self) -> None:
        """Refuse a load ratio or stresses that are impossible or contradict each other."""
        if not (math.isfinite(self.load_ratio) and self.load_ratio < 1):
            raise InputError(
                f"`load_ratio=` is minimum over maximum stress and must be below 1, not "
                f"{self.load_ratio:g}: at 1 nothing cycles, and above it all is compression."
            )
        if not math.isfinite(self.residual_stress_mpa + (self.hoop_stress_mpa or 0)):
            raise InputError("`residual_stress_mpa=` and `hoop_stress_mpa=` must be finite.")
        if self.residual_profile and (self.residual_stress_mpa or self.residual_depth_um):
            raise InputError(
                "`residual_profile=` replaces `residual_stress_mpa=` and `residual_depth_um=`: "
                "give one or the other."
            )
        if self.hoop_stress_mpa is not None and (not self.kind.shear or self.residual_profile):
            raise InputError(
                '`hoop_stress_mpa=` goes with `loading="torsion"` and `residual_stress_mpa=`. A '
                "residual stress profile is taken to act equally in all directions."
            )
        shares = self.section_stress
        if len(shares) != 2 or not (shares[0] >= 0 and np.all(np.abs(shares) <= 1 + 1e-9)):
            raise InputError("`section_stress=` is two shares: from 0 to 1, and from −1 to 1.")
        if self.applied_profile and self.applied_profile.stress_mpa[0] <= 0:
            raise InputError(
                "`applied_profile=` must be tensile at the surface, where it is scaled to the "
                "stress range."
            )

    @property
    def kind(self) -> Loading:
        """Return the `Loading` object that describes the axial, bending or torsional load."""
        return LOADINGS[self.loading]

    @property
    def face_share(self) -> float:
        """Return the applied stress at the defect's face of the specimen over the nominal one."""
        return 1.0 if self.kind.uniform else max(self.section_stress[0], LEAST_SHARE)

    @property
    def fall(self) -> float:
        """Return the applied stress's drop across the section, over its value at the rated face.

        It is 0 under axial load, and 2 for a solid section in bending.
        """
        near, far = self.section_stress
        return 0.0 if self.kind.uniform else (near - far) / self.face_share

    @property
    def failure_depth_um(self) -> float:
        """Return the crack depth in µm that counts as failure.

        Unless given, it is 2 mm, or a third of the thickness if that is less.
        """
        return self.final_depth_um or min(2000.0, self.thickness_um / 3)

    @property
    def fade_depth_um(self) -> float:
        """Return the depth in µm over which residual stress is taken to fade, in crack growth."""
        return self.residual_depth_um or min(_TENSILE_LAYER_UM, self.thickness_um / 6)

    @property
    def unfaded_share(self) -> float:
        """Return the share, 0 to 1, of a tensile surface residual stress that acts at any depth.

        It applies to crack growth without a given profile. The fading was measured on a 6 mm bar.
        In a thinner one, the tensile layer fills more of the section, and the compression that
        would balance it, which nobody measured, would slow or stop the crack. So the share rises in
        step with the layer's part of the thickness, and is 1 from 3 mm down, where the layer is
        over half of a bar's area.
        """
        if self.has_residual_profile or sum(self.surface_residual_mpa) <= 0:
            return 0.0
        return min(max(_SPECIMEN_UM / self.thickness_um - 1, 0.0), 1.0)

    @property
    def has_residual_profile(self) -> bool:
        """Return whether the user said how the residual stress varies with depth."""
        return self.residual_profile is not None or self.residual_depth_um is not None

    @property
    def surface_residual_mpa(self) -> tuple[float, float]:
        """Return the pair (hoop, axial) of residual stresses at the surface, in MPa."""
        profile = self.residual_profile
        axial = profile.stress_mpa[0] if profile else self.residual_stress_mpa
        return axial if self.hoop_stress_mpa is None else self.hoop_stress_mpa, axial

    def opening_residual(self) -> DepthProfile:
        """Return the residual stress normal to the crack, as a `DepthProfile` in MPa.

        In torsion that is the stress at 45°. A surface value fades linearly and is balanced by the
        core, but for its `unfaded_share`.
        """
        if self.residual_profile:
            return self.residual_profile
        surface, kept = sum(self.surface_residual_mpa) / 2, self.unfaded_share
        fading = DepthProfile.fading((1 - kept) * surface, self.fade_depth_um, self.thickness_um)
        return DepthProfile(fading.depth_um, tuple(s + kept * surface for s in fading.stress_mpa))

    def largest_residual_mpa(self, material: Material) -> float:
        """Return the residual stress's largest magnitude in MPa; refuse an impossible one."""
        profile = self.residual_profile
        largest = max(map(abs, profile.stress_mpa if profile else self.surface_residual_mpa))
        if largest >= (material.strength.ultimate_mpa or math.inf):
            raise InputError(
                f"A residual stress of {largest:g} MPa in magnitude reaches the ultimate strength "
                f"of {material.name!r}. Check that it is given in MPa."
            )
        return largest

    def relaxing_range_mpa(self, material: Material) -> float:
        """Return the shear stress range in MPa above which yielding sheds the residual stress.

        It is infinite if nothing relaxes. The rule is that of Sausto et al. (2022), for torsion.
        """
        residual = self.largest_residual_mpa(material)
        if not (residual and self.kind.shear and self.relaxation):
            return math.inf
        purpose = "Relaxation of residual stress under torsion (`relaxation=False` leaves it out)"
        (yield_mpa,) = material.constants(purpose, "strength.yield_mpa")
        spare = max(yield_mpa**2 - float(von_mises_mpa(*self.surface_residual_mpa, 0)) ** 2, 0)
        return math.sqrt(spare / 3) * (1 - self.load_ratio) / max(1, -self.load_ratio)

    def peak_stress_mpa(self, range_mpa: Floats) -> Floats:
        """Return the peak von Mises stress in MPa at the surface, for each applied stress range.

        It includes the residual stress.
        """
        high = range_mpa / (1 - self.load_ratio)
        ends = np.array([high, self.load_ratio * high])
        if self.kind.shear:
            return von_mises_mpa(*self.surface_residual_mpa, ends).max(axis=0)
        return np.maximum(abs(ends), abs(ends + self.surface_residual_mpa[1])).max(axis=0)


def von_mises_mpa(hoop_mpa: float, axial_mpa: float, shear_mpa: ArrayLike) -> Floats:
    """Return the von Mises stress in MPa of the plane stress state at a free surface."""
    return np.sqrt(hoop_mpa**2 - hoop_mpa * axial_mpa + axial_mpa**2 + 3 * np.square(shear_mpa))
