"""K for a radial crack at a root, estimated from the stress along its path in the uncracked metal."""

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.fracture.integrals import ROOT_UM_TO_ROOT_M
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.mesh import Mesh
from surfscan.fracture.outline import Outline
from surfscan.fracture.plane import as_complex
from surfscan.fracture.stress import corner_stress, stress_at

_POINTS = 8


def estimate_roots(
    outline: Outline,
    roots: Ints,
    length_um: float,
    mesh: Mesh,
    displacement: Floats,
    poisson: float,
) -> list[StressIntensity]:
    """Estimates for cracks at these vertices of the surface."""
    left, right = _flank_angles(outline, roots, length_um)
    phase = (np.arange(_POINTS) + 0.5) * np.pi / _POINTS
    depth = (1 - np.cos(phase)) / 2
    points = outline.surface_um[roots, None] - np.outer(depth, [0, length_um])
    stress = stress_at(mesh, corner_stress(mesh, displacement, poisson), points.reshape(-1, 2))
    normal, _, shear = stress.reshape(len(roots), _POINTS, 3).transpose(2, 0, 1)

    exponent = (np.pi / (left + right))[:, None]
    weight = np.sqrt(4 * exponent * length_um / np.pi / (1 - depth ** (2 * exponent)))
    weight *= np.sin(phase) * np.pi / (2 * _POINTS) * ROOT_UM_TO_ROOT_M
    free = 0.3 * (1 - depth**1.25) * (2 * exponent - 1) ** 2
    opening = (weight * (1 + free) * normal).sum(axis=1)
    sliding = -(weight * (1 + free) * shear).sum(axis=1)
    return [
        StressIntensity(*k, solved=False)
        for k in zip(opening.tolist(), sliding.tolist(), strict=True)
    ]


def _flank_angles(outline: Outline, roots: Ints, span_um: float) -> tuple[Floats, Floats]:
    """The angles of metal between the crack and the surface ``span_um`` to its left and right."""
    z = as_complex(outline.surface_um)
    arc = np.r_[0, np.cumsum(np.abs(np.diff(z)))]
    left = np.interp(arc[roots] - span_um, arc, z) - z[roots]
    right = np.interp(arc[roots] + span_um, arc, z) - z[roots]
    return -np.angle(1j * left) % (2 * np.pi), np.angle(1j * right) % (2 * np.pi)
