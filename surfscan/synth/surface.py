"""The designed surface: texture on each face, and the notches cut into it."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.synth.faces import NominalFace, nominal_faces, nominal_height
from surfscan.synth.maps import HeightMap, RadiusMap
from surfscan.synth.relief import START_UM, STEP_UM, as_built_relief
from surfscan.synth.specimen import Notch, Specimen


@dataclass(frozen=True, eq=False)
class DesignedFace:
    """A face's heights over x and phase (see `NominalFace`), before and after its notches.

    ``uncut`` runs on past both ends of the stack. ``visible`` covers the specimen's length, each
    notch cut as deep as a ray along the face's normal sees.
    """

    nominal: NominalFace
    notches: tuple[Notch, ...]
    uncut: RadiusMap
    visible: RadiusMap


def radius_map(specimen: Specimen) -> RadiusMap:
    """Return a synthetic specimen's true outer radius over x and angle, as a 4 µm `RadiusMap`."""
    if specimen.shape == "flat":
        raise InputError("A flat has no radius. Use `height_map` for each of its faces.")
    return design_face(specimen, 0).visible


def height_map(specimen: Specimen, face: str | None = None) -> HeightMap:
    """Return the true heights of a synthetic specimen's face, unrolled, as a 4 µm `HeightMap`.

    ``face`` is by default the first of its ``face_names``.
    """
    names = specimen.face_names
    if face not in (None, *names):
        raise InputError(f"`face=` takes {' or '.join(names)} for a {specimen.shape}.")
    return unrolled(design_face(specimen, names.index(face or names[0])))


def unrolled(face: DesignedFace) -> HeightMap:
    """Return a `HeightMap` of a synthetic face: µm above the smooth gauge, over x and y."""
    nominal, heights = face.nominal, face.visible.radius_um
    pitch = 2 * np.pi * nominal.arc_um / heights.shape[1]
    half = int(nominal.width_um / 2 / pitch)
    columns = np.arange(heights.shape[1]) if nominal.normal_rad is None else np.r_[-half : half + 1]
    above = heights.take(columns, axis=1, mode="wrap").T - nominal.height_um
    return HeightMap(face.visible.x_um, columns * pitch, above)


def design_face(specimen: Specimen, index: int) -> DesignedFace:
    """Return a `DesignedFace`: a synthetic face's textured heights, without and with notches."""
    nominal, first = nominal_faces(specimen)[index], specimen.face_names[0]
    notches = tuple(notch for notch in specimen.notches if (notch.face or first) == nominal.name)
    uncut = specimen.surface or _textured(specimen, nominal, index)
    return DesignedFace(nominal, notches, uncut, _notched(specimen, nominal, notches, uncut))


def _textured(specimen: Specimen, face: NominalFace, index: int) -> RadiusMap:
    """Return a `RadiusMap` of a synthetic face's heights with its texture, but no notches."""
    x = np.arange(START_UM, specimen.length_um - START_UM, STEP_UM, dtype=float)
    period = 2 * math.pi * face.arc_um
    height = np.zeros((len(x), round(period / STEP_UM)), np.float32)
    scale = specimen.roughness * (specimen.face_roughness[index] if specimen.face_roughness else 1)
    if specimen.relief is not None:
        y = np.linspace(0, period, height.shape[1], endpoint=False)
        if face.normal_rad is not None:
            y[y > period / 2] -= period
        height += scale * specimen.relief(x[:, None], y[None])
        if not np.isfinite(height).all():
            raise InputError("`relief=` must give a finite height at every x and y.")
    elif scale:
        stream = 0 if specimen.same_relief else index
        height += scale * as_built_relief(specimen.seed, x, period, stream)
    if specimen.smoothing_um:
        deviation = specimen.smoothing_um / STEP_UM
        height = ndimage.gaussian_filter(height, deviation, mode=("nearest", "wrap"))
    height += nominal_height(specimen, face, x)[:, None]
    return RadiusMap(x, height)


def _notched(
    specimen: Specimen, face: NominalFace, notches: tuple[Notch, ...], uncut: RadiusMap
) -> RadiusMap:
    """Return a `RadiusMap` of a face's heights with its notches cut in, leaving out undercuts."""
    kept = (uncut.x_um >= 0) & (uncut.x_um <= specimen.length_um)
    x, height, phase = uncut.x_um[kept], uncut.radius_um[kept], np.radians(uncut.angle_deg)
    for notch in notches:
        mouth = float(nominal_height(specimen, face, notch.x_um))
        near = np.flatnonzero(np.abs(x - notch.x_um) < notch_extent(notch))
        distance = partial(notch_distance, notch, face, mouth)
        i, j = np.nonzero(distance(x[near, None], phase, height[near]) > 0)
        i = near[i]
        # The cut is convex, so a ray leaves it once: bisect for that point.
        metal, air = np.full(len(i), mouth - notch.depth_um), height[i, j]
        for _ in range(20):
            middle = (metal + air) / 2
            cut = distance(x[i], phase[j], middle) > 0
            metal, air = np.where(cut, metal, middle), np.where(cut, middle, air)
        height[i, j] = metal
    return RadiusMap(x, height)


def notch_extent(notch: Notch) -> float:
    """Return how far from its x a notch can cut, in µm, even in a surface 200 µm proud."""
    height = notch.depth_um + 200
    flank = notch.width_um / 2 / notch.depth_um
    return height * (flank + abs(math.tan(math.radians(notch.slant_deg)))) + notch.root_radius_um


def notch_distance(
    notch: Notch, face: NominalFace, mouth_um: float, x: Floats, phase: Floats, r: Floats
) -> Floats:
    """Return each point's signed distance in µm from a notch's wall, positive in the notch.

    It is exact to first order. The section is a hyperbola, sheared by the slant; the root rises as
    a parabola to both ends.
    """
    depth, shear = notch.depth_um, math.tan(math.radians(notch.slant_deg))
    half = notch.width_um / 2
    # A hyperbola h = √(c² + k u²) − c through (half, depth) has the root radius c / k.
    root = min(notch.root_radius_um, half**2 / (4 * depth))
    k = depth**2 / (half**2 - 2 * depth * root)
    u = x - notch.x_um - shear * (mouth_um - r)
    s = ((phase - face.phase_of_notch(notch) + np.pi) % (2 * np.pi) - np.pi) * face.arc_at(mouth_um)
    bend = 4 * depth / notch.length_um**2
    flank = np.sqrt((k * root) ** 2 + k * u**2)
    above = r - (mouth_um - depth) - (flank - k * root) - bend * s**2
    slope = k * u / flank
    return above / np.sqrt(slope**2 + (1 - slope * shear) ** 2 + (2 * bend * s) ** 2)
