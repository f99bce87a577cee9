"""The settings of a synthetic specimen and of its scan."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal

from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.synth.artefacts import Artefacts
from surfscan.synth.maps import RadiusMap, regular_map
from surfscan.synth.scanner import Scanner, require

LARGEST_SURFACE_MM2 = 3000
FACE_NAMES = {"bar": ("outer",), "tube": ("outer", "inner"), "flat": ("1", "2", "3", "4")}


@dataclass(frozen=True)
class Notch:
    """A V-shaped groove across the load, on one face.

    Its root lies ``depth_um`` below the nominal radius. ``x_um``, ``width_um`` (along the axis)
    and ``length_um`` (round the specimen; ``inf`` for a full ring) describe its mouth at that
    radius. ``slant_deg`` leans it towards larger x, to a root at x + depth × tan(slant): beyond
    half the width, the root is under an overhang that a radial profile cannot see past.

    ``face`` is one of the specimen's ``face_names``, by default the first. On a flat, ``y_um``
    from the face's middle (towards the next face) places the notch, and the angle is not used.
    ``root_radius_um`` holds as far as the width allows, up to (width / 4)² / depth.
    """

    x_um: float
    angle_deg: float
    depth_um: float
    width_um: float = 80.0
    length_um: float = 600.0
    slant_deg: float = 0.0
    face: str | None = None
    y_um: float = 0.0
    root_radius_um: float = 5.0

    def __post_init__(self) -> None:
        require("notch's angle in degrees", self.angle_deg, -360, 360)
        require("notch's depth in µm", self.depth_um, 1, 1e4)
        require("notch's width in µm", self.width_um, 1, 1e4)
        require("notch's length in µm", self.length_um, 1, math.inf)
        require("notch's slant in degrees", self.slant_deg, -75, 75)
        require("notch's root radius in µm", self.root_radius_um, 0.1, 1e5)


@dataclass(frozen=True)
class Void:
    """A planted pore, its centre ``depth_um`` below the nominal radius.

    ``diameter_um`` is one number for a sphere, or an ellipsoid's (axial, radial, tangential).
    """

    x_um: float
    angle_deg: float
    depth_um: float
    diameter_um: float | tuple[float, float, float]

    def __post_init__(self) -> None:
        require("pore's angle in degrees", self.angle_deg, -360, 360)
        for diameter in self.diameters_um:
            require("pore's diameter in µm", diameter, 1, 1e4)

    @property
    def diameters_um(self) -> tuple[float, float, float]:
        """Return the axial, radial and tangential diameters."""
        return _triple(self.diameter_um, "diameter_um")

    @property
    def sqrt_area_um(self) -> float:
        """Return the root of the area projected on a plane normal to the axis."""
        return math.sqrt(math.pi / 4 * math.prod(self.diameters_um[1:]))

    @property
    def volume_um3(self) -> float:
        """Return the ellipsoid's volume."""
        return math.pi / 6 * math.prod(self.diameters_um)


@dataclass(frozen=True)
class Specimen:
    """An as-built bar, tube or flat coupon that runs through the whole stack, and how it is imaged.

    The texture depends on ``seed``, ``diameter_um`` and ``roughness`` alone: another length,
    gauge, pose or voxel size shows the same surface at the same x and angle.
    """

    diameter_um: float = 1200.0
    """A bar's or a tube's outer diameter, or a flat's thickness."""
    length_um: float = 5600.0
    seed: int = 0
    roughness: float = 1.0
    """Scales the as-built texture; 0 gives a smooth surface."""
    gauge_length_um: float | None = None
    """Makes a dog-bone: a centred gauge, then circular fillets that rise to the grips."""
    fillet_radius_um: float = 4000.0
    grip_diameter_um: float | None = None
    """By default 1.5 diameters. For a flat, the width of its grips: by default 1.5 widths."""
    notches: tuple[Notch, ...] = ()
    pores: tuple[Void, ...] = ()
    pores_per_mm3: float = 2.0
    """Random gas pores, besides the planted ones."""
    loose_powder_per_mm2: float = 0.0
    """Particles in the air near the outside of a bar or a tube, not touching it."""
    surface: RadiusMap | None = None
    """Replaces the seeded texture; set by ``from_radius_map``."""

    voxel_size_um: float | tuple[float, float, float] = 8.0
    """One number, or (slices, rows, columns)."""
    tilt_deg: float = 0.5
    tilt_towards_deg: float = 30.0
    offset_um: tuple[float, float] = (0.0, 0.0)
    """Of the axis from the image centre at mid-length, as (row, column)."""
    blur_voxels: float = 0.8
    """Standard deviation of the Gaussian blur, on top of each voxel's own averaging."""
    noise: float = 0.02
    """Standard deviation of white noise, as a share of the contrast between air and metal."""
    cupping: float = 0.0
    """The share of the contrast lost on the axis, fading as a parabola to none at the surface."""
    rings: float = 0.0
    """Standard deviation of ring artefacts about the image centre, as a share of the contrast."""
    circle_mask: bool = False
    """Zeros outside the reconstruction circle."""
    bits: int = 16
    scanner: Scanner | None = None
    """Images by projection and reconstruction, in place of blur, noise, cupping and rings above."""

    shape: Literal["bar", "tube", "flat"] = "bar"
    bore_um: float | None = None
    """A tube's inner diameter; by default half the outer."""
    width_um: float | None = None
    """A flat's width, that of faces 1 and 3; by default twice its thickness."""
    turn_deg: float = 0.0
    """The angle that a flat's face 1 looks towards. Faces 2 to 4 follow, 90° apart."""
    face_roughness: tuple[float, ...] | None = None
    """Scales each face's texture further, as up-skin and down-skin differ."""
    same_relief: bool = False
    """Gives every face the texture of a bar of this seed, and of its diameter or thickness."""
    relief: Callable[[Floats, Floats], Floats] | None = None
    """Replaces the seeded texture, and is scaled like it: heights from x and y, all in µm."""
    smoothing_um: float = 0.0
    """Blunts the texture's roots, as etching would: the standard deviation of a Gaussian."""
    artefacts: Artefacts | None = None
    """Faults of real scans, laid over the slices however they were imaged."""

    def __post_init__(self) -> None:
        require("diameter in µm", self.diameter_um, 200, 3e4)
        require("length in µm", self.length_um, 50, 1e6)
        self._check_shape()
        across = 4 * self.flat_width_um if self.shape == "flat" else math.pi * self.diameter_um
        require("surface area in mm²", across * self.length_um / 1e6, 0, LARGEST_SURFACE_MM2)
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"The seed must be a whole number, 0 or more, not {self.seed}.")
        wall = (self.diameter_um - self.inner_diameter_um) / 2
        thinnest = min(wall, self.inner_diameter_um) if self.shape == "tube" else self.diameter_um
        for scale in (1, *(self.face_roughness or ())):
            require("roughness", scale * self.roughness, 0, min(5, thinnest / 300))
        require("smoothing in µm", self.smoothing_um, 0, 200)
        if self.gauge_length_um is not None:
            require("gauge length in µm", self.gauge_length_um, 0, self.length_um)
        require("fillet radius in µm", self.fillet_radius_um, 1, 1e6)
        if self.grip_diameter_um is not None:
            gauge = self.flat_width_um if self.shape == "flat" else self.diameter_um
            require("grip diameter in µm", self.grip_diameter_um, gauge, 5e4)
        planted: tuple[Notch | Void, ...] = (*self.notches, *self.pores)
        for feature in planted:
            require("x of a notch or pore in µm", feature.x_um, 0, self.length_um)
            require("depth of a notch or pore in µm", feature.depth_um, 0, self.diameter_um / 2)
        require("number of pores per mm³", self.pores_per_mm3, 0, 200)
        require("number of loose particles per mm²", self.loose_powder_per_mm2, 0, 50)
        for size in self.spacing_um:
            require("voxel size in µm", size, 0.5, min(self.diameter_um / 10, self.length_um / 2))
        require("ratio of the voxel's sides", max(self.spacing_um) / min(self.spacing_um), 1, 5)
        require("tilt in degrees", self.tilt_deg, 0, 20)
        require("direction of the tilt in degrees", self.tilt_towards_deg, -360, 360)
        require("offset in µm", math.hypot(*self.offset_um), 0, 3e4)
        require("blur in voxels", self.blur_voxels, 0, 5)
        require("noise, as a share of the contrast,", self.noise, 0, 1)
        require("cupping, as a share of the contrast,", self.cupping, 0, 0.9)
        require("strength of the rings, as a share of the contrast,", self.rings, 0, 1)
        if self.bits not in (8, 16):
            raise InputError(f"The bits must be 8 or 16, not {self.bits}.")
        if self.scanner is not None and len(set(self.spacing_um)) > 1:
            raise InputError("The simulated scanner has cubic voxels. Give one `voxel_size_um=`.")

    def _check_shape(self) -> None:
        """Refuse settings that do not suit the specimen's shape."""
        if self.shape not in FACE_NAMES:
            raise InputError(f"`shape=` takes bar, tube or flat, not {self.shape!r}.")
        only_for = {
            "`bore_um=`": ("tube", self.bore_um is not None),
            "`width_um=`": ("flat", self.width_um is not None),
            "`turn_deg=`": ("flat", self.turn_deg != 0),
            "A radius map": ("bar", self.surface is not None),
        }
        for name, (shape, given) in only_for.items():
            if given and self.shape != shape:
                raise InputError(f'{name} needs `shape="{shape}"`, not a {self.shape}.')
        if self.shape == "tube":
            require("bore in µm", self.inner_diameter_um, 100, self.diameter_um - 100)
        if self.shape == "flat":
            require("width in µm", self.flat_width_um, self.diameter_um, 3e4)
            require("turn in degrees", self.turn_deg, -360, 360)
            require("number of loose particles on a flat", self.loose_powder_per_mm2, 0, 0)
        names = self.face_names
        listed = f"A {self.shape}'s faces are: {', '.join(names)}."
        if self.face_roughness is not None and len(self.face_roughness) != len(names):
            raise InputError(f"`face_roughness=` takes one number for each face. {listed}")
        for notch in self.notches:
            if notch.face not in (None, *names):
                raise InputError(f"A notch is planted on face {notch.face!r}. {listed}")
            half = (self.diameter_um if notch.face in ("2", "4") else self.flat_width_um) / 2
            limit = half if self.shape == "flat" else 0
            require(f"y of a notch on this {self.shape} in µm", notch.y_um, 0 - limit, limit)

    @property
    def face_names(self) -> tuple[str, ...]:
        """Return the names of the specimen's faces."""
        return FACE_NAMES[self.shape]

    @property
    def inner_diameter_um(self) -> float:
        """Return a tube's inner diameter: ``bore_um``, or by default half the outer diameter."""
        return self.diameter_um / 2 if self.bore_um is None else self.bore_um

    @property
    def flat_width_um(self) -> float:
        """Return a flat coupon's width: ``width_um``, or by default twice its thickness."""
        return 2 * self.diameter_um if self.width_um is None else self.width_um

    @property
    def spacing_um(self) -> tuple[float, float, float]:
        """Return the voxel size as (slices, rows, columns)."""
        return _triple(self.voxel_size_um, "voxel_size_um")

    @classmethod
    def from_radius_map(
        cls, radius_um: ArrayLike, z_um: ArrayLike, theta_rad: ArrayLike, **settings: Any
    ) -> "Specimen":
        """Return a synthetic `Specimen` whose surface is the given ``radius_um[z, theta]``.

        The map starts at the first slice, and is taken as it is: no tilt or pores are added unless
        ``settings`` ask for them.
        """
        surface = regular_map(radius_um, z_um, theta_rad)
        return cls(
            diameter_um=2 * float(surface.radius_um.mean()),
            length_um=float(surface.x_um[-1]),
            surface=surface,
            **{"tilt_deg": 0.0, "pores_per_mm3": 0.0, "roughness": 0.0, **settings},
        )


def _triple(value: Any, name: str) -> tuple[float, float, float]:
    """Return one number three times, or three numbers, as floats."""
    values = tuple(value) if hasattr(value, "__len__") else (value,) * 3
    if len(values) != 3:
        raise InputError(f"`{name}=` takes one number or three, not {len(values)}.")
    return float(values[0]), float(values[1]), float(values[2])
