"""K of given cracks in an outline, by finite elements."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from surfscan.errors import InputError
from surfscan.fracture.finite_elements import (
    corner_stress,
    factorise,
    nodal_stress,
    stress_intensity,
    symmetric_matrices,
)
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.loading import POISSON, Loading, LoadKind
from surfscan.fracture.mesher import build_mesh, refinement_for
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.plain import solve_plain
from surfscan.fracture.solved_field import Field, Model

Solver = Literal["fast", "plain"]

YOUNGS_MODULUS_MPA = 70_000.0
"""Of aluminium. It scales the displacements; stress and K do not depend on it."""


def solve_cracks(
    outline: Outline,
    cracks: Sequence[Crack],
    *,
    model: Model = "whole",
    together: bool = True,
    thickness_um: float | None = None,
    poisson: float = POISSON,
    refinement: float = 1.0,
    solver: Solver = "fast",
    loading: LoadKind = "axial",
) -> tuple[StressIntensity, ...]:
    """Return each crack's K in plane strain, in MPa√m per MPa of nominal stress, in order.

    With ``model="whole"`` both ends stay plane, and the nominal stress is the end force over
    ``thickness_um`` (by default the outline's own). With ``"section"`` it is the traction on the
    left end. The cracks stand in one model ``together``, or each in its own. ``refinement`` divides
    the size of the elements. The ``"plain"`` solver is the slow textbook one.

    With ``loading="bending"`` the nominal stress is that at the surface, and falls to zero
    ``thickness_um`` below it. For an outline with a back, that is by default the wall's middle;
    give a tube's outer radius, or for its bore the inner radius with a minus sign.
    """
    load = Loading.of(outline, model, thickness_um, poisson, loading)
    if not 0.5 <= refinement <= 8:
        raise InputError(f"The mesh's refinement must be from 0.5 to 8, not {refinement:g}.")
    if solver not in ("fast", "plain"):
        raise InputError(f"There is no solver {solver!r}. Give `solver=` fast or plain.")
    solve, body = solve_plain if solver == "plain" else _solve_fast, load.body(outline)
    groups = [cracks] if together and len(cracks) else [[crack] for crack in cracks]
    return tuple(k for group in groups for k in solve(body, group, load, refinement))


def _solve_fast(
    outline: Outline, cracks: Sequence[Crack], loading: Loading, refinement: float
) -> list[StressIntensity]:
    """Return a `StressIntensity` for each crack in one shared model, from the fast solver."""
    mesh = build_mesh(outline, cracks, refinement=refinement)
    displacement = factorise(mesh, loading).displacement()
    return [
        stress_intensity(mesh.rosette, c, displacement[mesh.triangles[c.elements]], loading.poisson)
        for c in mesh.cracks
    ]


def solve_field(
    outline: Outline,
    crack: Crack,
    *,
    model: Model = "whole",
    thickness_um: float | None = None,
    poisson: float = POISSON,
    loading: LoadKind = "axial",
) -> Field:
    """Return a `Field`: the mesh, displacement, stress and K of a model with one crack.

    It is solved as in `solve_cracks`, for pictures and for other finite-element programs.
    """
    load = Loading.of(outline, model, thickness_um, poisson, loading)
    mesh = build_mesh(load.body(outline), [crack], refinement=refinement_for(outline.surface_um))
    system = factorise(mesh, load)
    displacement = system.displacement()
    (meshed,) = mesh.cracks
    left, bottom = np.unique(mesh.left), np.unique(mesh.bottom)
    forces = system.load
    if load.free_back:  # with those that keep the left end plane
        local = displacement.ravel()[system.element_dofs, None]
        internal = symmetric_matrices(system.element_stiffness) @ local
        forces = np.bincount(system.element_dofs.ravel(), internal.ravel()).astype(float)
    back = bottom if load.free_back else bottom[:0]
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
        axis_nodes=mesh.bottom[0, :1] if load.free_back else bottom,
        tip_node=int(meshed.tip),
        force_mpa_um=float(load.force_mpa_um),
        left_forces_mpa_um=forces[2 * left],
        intensity=stress_intensity(mesh.rosette, meshed, near_tip, poisson),
        back_nodes=back,
        back_forces_mpa_um=system.load[2 * back + 1],
    )
