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
from surfscan.fracture.boundary import Estimates
from surfscan.fracture.elasticity import POISSON, Loading, Model, factorise
from surfscan.fracture.estimate import doubtful, estimate_roots
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.mesh import Mesh, build_mesh
from surfscan.fracture.opening import open_alone
from surfscan.fracture.outline import CRACK_LENGTH_UM, Crack, Outline, check_crack_length
from surfscan.fracture.placement import vertex_indices
from surfscan.fracture.stress import corner_stress

_GUESS_MARGIN = 0.1  # a guess this near its group's best is solved in the first round
_ESTIMATE_MARGIN = 0.04  # an estimate this near its group's best is solved in the second
_GUESSED = 2  # of each group, at most
_ROUND = 10  # of each group, at most; it doubles with each further round

_Solved = dict[int, StressIntensity]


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
    check_crack_length(crack_length_um)
    every_root = Estimates(vertex_indices(outline, roots), crack_length_um)

    def solve(chosen: Bools, estimates: Estimates | None) -> tuple[_Solved, Mesh, Floats]:
        cracks = [Crack.radial(x, r, crack_length_um) for x, r in roots[chosen]]
        mesh = build_mesh(outline, cracks, estimates=estimates, shut=True)
        system = factorise(mesh, loading, shut=mesh.cracks)
        shut = system.displacement()
        opened = open_alone(mesh, system, shut, poisson)
        return dict(zip(np.flatnonzero(chosen).tolist(), opened, strict=True)), mesh, shut

    guess = guess_stress(outline.surface_um, 2 * crack_length_um)[every_root.vertices]
    chosen |= _leaders(
        guess, groups, guess >= (1 - _GUESS_MARGIN) * _highest(guess, groups), _GUESSED
    )
    chosen |= _leaders(guess, groups, doubtful(outline, every_root), _ROUND)
    solved, mesh, shut = solve(chosen, every_root)
    estimates = estimate_roots(outline, every_root, mesh, corner_stress(mesh, shut, poisson))
    estimated_k = np.array([estimate.K_theta for estimate in estimates])

    margin, most = _ESTIMATE_MARGIN, _ROUND
    while True:
        results = tuple(solved.get(i, estimate) for i, estimate in enumerate(estimates))
        # A solved root's own estimate counts too: an error that all share must hide no rival.
        to_beat = _highest(chosen * np.minimum([k.K_theta for k in results], estimated_k), groups)
        rivals = _leaders(
            estimated_k, groups, ~chosen & (estimated_k > (1 - margin) * to_beat), most
        )
        if not rivals.any():
            return results
        solved |= solve(rivals, None)[0]
        chosen |= rivals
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
