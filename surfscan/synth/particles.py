"""Random gas pores in the metal, and loose powder in the air round it."""

import math

import numpy as np

from surfscan.arrays import Floats
from surfscan.synth.faces import nominal_radius
from surfscan.synth.specimen import Specimen, Void
from surfscan.synth.surface import DesignedFace

CLEARANCE_UM = 40.0


def gas_pores(specimen: Specimen, faces: tuple[DesignedFace, ...]) -> tuple[Void, ...]:
    """Return random spherical pores of log-normal size, clear of the surface and each other."""
    rng = np.random.default_rng([specimen.seed, 1])
    # Drawn in the cylinder round the gauge; those that miss the metal are dropped.
    width = specimen.flat_width_um if specimen.shape == "flat" else 0
    radius = math.hypot(specimen.diameter_um, width) / 2
    count = rng.poisson(specimen.pores_per_mm3 * math.pi * radius**2 * specimen.length_um / 1e9)
    pores = list(specimen.pores)
    balls = np.empty((len(pores) + count, 4))
    for i, pore in enumerate(pores):
        balls[i] = _ball(specimen, pore)
    for _ in range(count):
        x, angle, area = rng.random(3) * (specimen.length_um, 360, 1)
        diameter = min(rng.lognormal(math.log(42), 0.35), 120)
        depth = radius * (1 - math.sqrt(area)) - (radius - _gauge_radius(specimen, angle))
        pore = Void(float(x), float(angle), depth, diameter)
        ball, others = _ball(specimen, pore), balls[: len(pores)]
        gaps = np.linalg.norm(others[:, :3] - ball[:3], axis=1) - others[:, 3] - ball[3]
        if (gaps > CLEARANCE_UM).all() and all(_is_clear_of(face, ball) for face in faces):
            balls[len(pores)] = ball
            pores.append(pore)
    return tuple(pores[len(specimen.pores) :])


def loose_powder(specimen: Specimen, face: DesignedFace) -> list[tuple[float, float, float, float]]:
    """Return random loose powder particles, each as x, angle, r and diameter (µm, degrees).

    None of them touches the metal.
    """
    rng = np.random.default_rng([specimen.seed, 2])
    area_mm2 = math.pi * specimen.diameter_um * specimen.length_um / 1e6
    particles = []
    for _ in range(rng.poisson(specimen.loose_powder_per_mm2 * area_mm2)):
        x, angle, gap, size = rng.random(4) * (specimen.length_um, 360, 50, 35)
        diameter, gap = 25 + size, gap + 3 * max(specimen.spacing_um)
        highest = float(_around(face, x, math.radians(angle), diameter / 2 + gap).max())
        particles.append((x, angle, highest + gap + diameter / 2, diameter))
    return particles


def _gauge_radius(specimen: Specimen, angle_deg: float) -> float:
    """Return the nominal distance in µm from the axis to the gauge's outside at an angle."""
    return float(nominal_radius(specimen, specimen.length_um / 2, math.radians(angle_deg)))


def _ball(specimen: Specimen, pore: Void) -> Floats:
    """Return a pore's bounding sphere as [x, offset towards 0°, towards 90°, radius] in µm."""
    r, angle = _gauge_radius(specimen, pore.angle_deg) - pore.depth_um, math.radians(pore.angle_deg)
    return np.array([pore.x_um, r * np.cos(angle), r * np.sin(angle), max(pore.diameters_um) / 2])


def _is_clear_of(face: DesignedFace, ball: Floats) -> bool:
    """Return whether a sphere lies in the metal, at least 40 µm (`CLEARANCE_UM`) under a face."""
    x, a, b, radius = ball
    extent = radius + CLEARANCE_UM
    lowest = _around(face, x, float(face.nominal.phase_of(a, b)), extent).min()
    return bool(face.nominal.height_of(a, b) + extent < lowest)


def _around(face: DesignedFace, x_um: float, phase: float, extent_um: float) -> Floats:
    """Return the 2-D patch of a face's heights in µm within ``extent_um`` of a point on it."""
    surface = face.visible
    rows = surface.radius_um[np.abs(surface.x_um - x_um) <= extent_um + surface.step_um]
    turn = (np.radians(surface.angle_deg) - phase + np.pi) % (2 * np.pi) - np.pi
    arc = np.min(face.nominal.arc_at(rows[0]))
    return rows[:, np.abs(turn) <= extent_um / arc + 2 * np.pi / len(turn)]
