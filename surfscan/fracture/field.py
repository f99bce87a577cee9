"""The mesh, displacement and stress round one crack, for pictures and for other FE programs."""

from dataclasses import dataclass

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.fracture.elasticity import POISSON, Loading, Model, factorise
from surfscan.fracture.integrals import stress_intensity
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.mesh import build_mesh
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.stress import corner_stress, nodal_stress

YOUNGS_MODULUS_MPA = 70_000.0
"""Of aluminium. It scales the displacements; stress and K do not depend on it."""


@dataclass(frozen=True, eq=False)
class Field:
    """A plane-strain model with one crack, solved for a nominal stress of 1 MPa.

    The axis is held in r and the right end in x. The left end is pulled in −x with
    ``force_mpa_um``, spread evenly; in the ``whole`` model its nodes share one x displacement.
    """

    points_um: Floats
    """(n, 2) as (x, r). The crack's faces have coincident nodes, which must not be merged."""
    triangles: Ints
    """(e, 6), anticlockwise: corners, then the sides 01, 12, 20, with quarter points at the tip."""
    displacement_um: Floats
    stress: Floats
    """(n, 3): σ_xx, σ_rr and σ_xr in MPa, averaged at the nodes."""
    youngs_modulus_mpa: float
    poisson: float
    model: Model
    left_nodes: Ints
    right_nodes: Ints
    axis_nodes: Ints
    tip_node: int
    force_mpa_um: float
    """Per unit width, so MPa × µm."""
    left_forces_mpa_um: Floats
    """The force's share at each of ``left_nodes``, as x components."""
    intensity: StressIntensity


def solve_field(
    outline: Outline,
    crack: Crack,
    *,
    model: Model = "whole",
    thickness_um: float | None = None,
    poisson: float = POISSON,
) -> Field:
    """Solve one crack as ``solve_cracks`` does, and keep the mesh and its fields."""
    loading = Loading.of(outline, model, thickness_um, poisson)
    mesh = build_mesh(outline, [crack])
    system = factorise(mesh, loading)
    displacement = system.displacement()
    (meshed,) = mesh.cracks
    left = np.unique(mesh.left)
    near_tip = displacement[mesh.triangles[meshed.elements]]
    return Field(
        points_um=mesh.points_um,
        triangles=mesh.triangles,
        displacement_um=displacement / YOUNGS_MODULUS_MPA,
        stress=nodal_stress(mesh, corner_stress(mesh, displacement, poisson)),
        youngs_modulus_mpa=YOUNGS_MODULUS_MPA,
        poisson=poisson,
        model=model,
        left_nodes=left,
        right_nodes=np.unique(mesh.right),
        axis_nodes=np.unique(mesh.axis),
        tip_node=meshed.tip,
        force_mpa_um=float(-system.load.sum()),
        left_forces_mpa_um=system.load[2 * left],
        intensity=stress_intensity(mesh.rosette, meshed, near_tip, poisson),
    )
