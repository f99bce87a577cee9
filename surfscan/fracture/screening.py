"""K for every root of an outline, each as if it alone were cracked.

The roots that look worst are meshed with their cracks shut. That one model gives an estimate for
every root, and the exact K of each meshed crack. Any root whose estimate then comes near the
highest K of its group is solved in a further round.
"""

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Bools, Floats, Ints
from surfscan.errors import InputError
from surfscan.fracture.antiplane import guess_stress
from surfscan.fracture.boundary import vertex_indices
from surfscan.fracture.elasticity import POISSON, Loading, Model, factorise
from surfscan.fracture.estimate import estimate_roots
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.mesh import build_mesh
from surfscan.fracture.opening import open_alone
from surfscan.fracture.outline import CRACK_LENGTH_UM, Crack, Outline

_GUESS_MARGIN = 0.1
_ESTIMATE_MARGIN = 0.03
_FIRST_ROUND = 4


def rate_roots(
    outline: Outline,
    roots_um: ArrayLike,
    *,
    must_solve: ArrayLike,
    groups: ArrayLike,
    crack_length_um: float = CRACK_LENGTH_UM,
    model: Model = "whole",
    thickness_um: float | None = None,
    poisson: float = POISSON,
) -> tuple[StressIntensity, ...]:
    """K under a radial crack at each root, a vertex (x, r) of the surface, in the order given.

    A root is solved if it ``must_solve``, or if it may have the highest K_θ of the roots that
    share its number in ``groups``. The others are estimated. The rest is as in ``solve_cracks``.
    """
    loading = Loading.of(outline, model, thickness_um, poisson)
    roots = np.asarray(roots_um, dtype=float).reshape(-1, 2)
    chosen, groups = np.array(must_solve, dtype=bool), np.asarray(groups, dtype=int)
    if not chosen.shape == groups.shape == (len(roots),):
        raise InputError("must_solve and groups need one entry for each root.")
    if not len(roots):
        return ()
    vertices = vertex_indices(outline, roots)

    def solve(chosen: Bools, estimated: Bools) -> dict[int, StressIntensity]:
        cracks = [Crack.radial(x, r, crack_length_um) for x, r in roots[chosen]]
        mesh = build_mesh(outline, cracks, roots_um=roots[estimated], root_depth_um=crack_length_um)
        system = factorise(mesh, loading, shut=mesh.cracks)
        shut = system.displacement()
        found = open_alone(mesh, system, shut, poisson)
        if estimated.any():
            found += estimate_roots(
                outline, vertices[estimated], crack_length_um, mesh, shut, poisson
            )
        return dict(
            zip(np.r_[np.flatnonzero(chosen), np.flatnonzero(estimated)], found, strict=True)
        )

    guess = guess_stress(outline.surface_um, crack_length_um)[vertices]
    chosen |= _leaders(
        guess, groups, guess >= (1 - _GUESS_MARGIN) * _highest(guess, groups), _FIRST_ROUND
    )
    found = solve(chosen, ~chosen)
    margin, most = _ESTIMATE_MARGIN, 3 * _FIRST_ROUND
    while True:
        results = tuple(found[i] for i in range(len(roots)))
        k = np.array([result.K_theta for result in results])
        solved = np.array([result.solved for result in results])
        rivals = ~solved & (k > (1 - margin) * _highest(k * solved, groups))
        if not rivals.any():
            return results
        found |= solve(_leaders(k, groups, rivals, most), np.zeros_like(rivals))
        # Where valleys are all alike, go on only while an estimate tops its group.
        margin, most = 0, 2 * most


def _highest(values: Floats, groups: Ints) -> Floats:
    """For each entry, the highest value in its group."""
    labels, group = np.unique(groups, return_inverse=True)
    highest = np.full(len(labels), -np.inf)
    np.maximum.at(highest, group, values)
    return highest[group]


def _leaders(values: Floats, groups: Ints, eligible: Bools, most: int) -> Bools:
    """The ``most`` highest eligible entries of each group."""
    leaders = np.zeros_like(eligible)
    for group in np.unique(groups[eligible]):
        (members,) = np.nonzero(eligible & (groups == group))
        leaders[members[np.argsort(-values[members], kind="stable")[:most]]] = True
    return leaders
