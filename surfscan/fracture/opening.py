"""Open cracks that were meshed shut, each as if alone, on one factorisation.

A crack's opening and sliding are sums of a few shapes. Their amplitudes follow from the Schur
complement of the shut model's stiffness, which costs one back-substitution for each shape.
"""

from dataclasses import dataclass

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.fracture.elasticity import System
from surfscan.fracture.integrals import stress_intensity
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.mesh import Mesh, MeshedCrack
from surfscan.fracture.stiffness import square

_POWERS = np.array([0.5, 1])  # of the distance from the tip
_CRAMPED_POWERS = np.array([0.5, 1, 1.5, 2.5, 3.5])  # where a rosette is small beside its crack
_APART = 200
"""Cracks this many lengths apart share back-substitutions; each then shifts the other's K 0.1 %."""


@dataclass(frozen=True, eq=False)
class _Jump:
    """The shapes by which a crack's right face may leave its left, and the forces they raise."""

    crack: MeshedCrack
    shapes: Floats  # (rosette elements, 6, 2, shapes)
    dofs: Ints
    forces: Floats  # (dofs, shapes)
    stiffness: Floats  # (shapes, shapes), with everything else held


def open_alone(
    mesh: Mesh, system: System, displacement: Floats, poisson: float
) -> list[StressIntensity]:
    """K for each of the mesh's straight cracks, from the system and displacement with all shut."""
    on_face = np.zeros(len(mesh.points_um), dtype=bool)
    for crack in mesh.cracks:
        on_face[crack.right] = True
    (beside,) = np.nonzero(on_face[mesh.triangles].any(axis=1))

    results = {}
    for batch in _batches(mesh):
        cracks = [mesh.cracks[i] for i in batch]
        cramped = any(crack.radius_um < crack.length_um / 3 for crack in cracks)
        powers = _CRAMPED_POWERS if cramped else _POWERS
        jumps = [_jump(mesh, system, crack, beside, powers) for crack in cracks]
        yielding = system.solve(
            np.concatenate([jump.dofs for jump in jumps]),
            np.vstack([jump.forces for jump in jumps]),
        )
        for i, jump in zip(batch, jumps, strict=True):
            schur = jump.stiffness - jump.forces.T @ yielding[system.unknown[jump.dofs]]
            amplitudes = np.linalg.solve(schur, -jump.forces.T @ displacement.ravel()[jump.dofs])
            nodes = mesh.triangles[jump.crack.elements]
            change = jump.shapes - yielding[system.unknown.reshape(-1, 2)[nodes]]
            opened = displacement[nodes] + change @ amplitudes
            results[i] = stress_intensity(mesh.rosette, jump.crack, opened, poisson)
    return [results[i] for i in range(len(mesh.cracks))]


def _batches(mesh: Mesh) -> list[list[int]]:
    """The fewest sets of cracks in which no two are near each other."""
    x = [mesh.points_um[crack.tip, 0] for crack in mesh.cracks]
    apart = _APART * max((crack.length_um for crack in mesh.cracks), default=0)
    batches: list[list[int]] = []
    for i in np.argsort(x, kind="stable").tolist():
        furthest = min(batches, key=lambda batch: x[batch[-1]], default=None)
        if furthest is not None and x[i] - x[furthest[-1]] >= apart:
            furthest.append(i)
        else:
            batches.append([i])
    return batches


def _jump(mesh: Mesh, system: System, crack: MeshedCrack, beside: Ints, powers: Floats) -> _Jump:
    behind = np.hypot(*(mesh.points_um[crack.right] - mesh.points_um[crack.tip]).T)
    along_face = (behind[:, None] / crack.length_um) ** powers
    on_face = np.kron(np.eye(2), along_face[:, None]).reshape(len(behind), -1)

    def shapes(elements: Ints) -> Floats:
        values = (mesh.triangles[elements, :, None] == crack.right) @ on_face
        return values.reshape(len(elements), 6, 2, -1)

    elements = beside[np.isin(mesh.triangles[beside], crack.right, kind="table").any(axis=1)]
    moved = shapes(elements).swapaxes(1, 2).reshape(len(elements), 12, -1)
    forces = (square(system.element_stiffness[elements]) @ moved).reshape(-1, moved.shape[2])
    stiffness = moved.reshape(forces.shape).T @ forces
    dofs = system.element_dofs[elements].ravel()
    return _Jump(crack, shapes(crack.elements), dofs, forces, stiffness)
