"""K at every root of an outline, each as if it alone were cracked.

Every root gets an estimate. Those that could have the highest K of their group are then solved.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Bools, Floats, Ints
from surfscan.errors import InputError
from surfscan.fracture.estimates import (
    SHORTEST_CRACK_UM,
    EstimatedCurves,
    estimate_k,
    estimate_on_profile,
    slits_from_mesh,
)
from surfscan.fracture.finite_elements import solve_alone
from surfscan.fracture.intensity import ROOT_UM_TO_ROOT_M, StressIntensity
from surfscan.fracture.loading import POISSON, Loading
from surfscan.fracture.outline import (
    CRACK_LENGTH_UM,
    Crack,
    Outline,
    check_crack_length,
    vertex_indices,
)
from surfscan.fracture.solve import Solver, solve_cracks
from surfscan.fracture.solved_field import Model
from surfscan.fracture.valleys import top_of_each

# These choose which roots are solved. None of them enters a K.
_MARGIN = 0.03  # under a group's highest estimate: over twice the estimates' rms error
_MAP_TOLERANCE = 2 * _MARGIN  # a solved K this far from its estimate shows that the map is wrong
_NEAR_END = 8  # crack lengths: nearer, a crack's image in the end shields it by about 1 % or more
_LOADED = 0.8  # of the median K: a root under both this and the nominal K is far from the highest
_MOST_UNRELIABLE = 0.1  # of the loaded roots; with more, a mesh is cheaper than solving them
# These bound the time and the memory.
_EACH_ROUND = 10  # roots of each group, at most; it doubles with each further round
_NOISE_UM = 5.0  # roots that lie this close together, as a rule, are a stylus's noise
_LONG_CRACK = 0.05  # of the model's thickness or length
_ALIKE = 40  # more roots than this to be solved in one group are all alike, as turning marks are
_FEW_REQUIRED, _FEW_HIGHEST = 6, 2  # solved in each group of crowded roots
_MOST_CRACKS = 64  # in one model


@dataclass(frozen=True, eq=False)
class _Roots:
    """The roots of an outline, and the K of those that have been solved so far, by their index."""

    outline: Outline
    vertices: Ints
    groups: Ints
    crack_um: float
    loading: Loading
    solver: Solver
    solved: dict[int, StressIntensity] = field(default_factory=dict)

    @property
    def finely_sampled(self) -> bool:
        """Whether the median spacing of the surface's points is at most half the crack's length."""
        edges = np.hypot(*np.diff(self.outline.surface_um, axis=0).T)
        return bool(np.median(edges) <= self.crack_um / 2)

    @property
    def near_end(self) -> Bools:
        """A mask of the notch roots within eight crack lengths of an end of the model."""
        x = self.outline.surface_um[:, 0]
        return np.abs(x[self.vertices, None] - x[[0, -1]]).min(axis=1) < _NEAR_END * self.crack_um

    def solve(self, wanted: Bools) -> None:
        """Solve K by finite elements at the ``wanted`` notch roots, and store it in ``solved``."""
        rows = [row for row in np.flatnonzero(wanted).tolist() if row not in self.solved]
        mouths, load = self.outline.surface_um[self.vertices[rows]], self.loading
        cracks = [Crack.radial(x, r, self.crack_um) for x, r in mouths]
        if self.solver == "fast":
            # A model's cost goes as its cracks times its detail, so fine profiles get several.
            most = _MOST_CRACKS // 8 if self.finely_sampled else _MOST_CRACKS
            models = (cracks[first : first + most] for first in range(0, len(cracks), most))
            found = tuple(k for some in models for k in solve_alone(self.outline, some, load))
        else:
            found = solve_cracks(
                self.outline,
                cracks,
                model=load.model,
                together=False,
                thickness_um=load.thickness_um,
                poisson=load.poisson,
                solver=self.solver,
            )
        self.solved.update(zip(rows, found, strict=True))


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
    solver: Solver = "fast",
) -> tuple[StressIntensity, ...]:
    """Return a `StressIntensity` for a radial crack at each notch root (x, r), in order.

    A root is solved if it ``must_solve``, or if it may have the highest K_θ of the roots that
    share its number in ``groups``. The others are estimated. The rest is as in `solve_cracks`.
    On a finely sampled profile with roots a few µm apart, or with over 40 that ``must_solve`` in
    a group, only each group's six highest of those are solved, and its two highest estimates.
    """
    loading = Loading.of(outline, model, thickness_um, poisson)
    points = np.asarray(roots_um, dtype=float).reshape(-1, 2)
    required, groups = np.array(must_solve, dtype=bool), np.asarray(groups, dtype=int)
    if not required.shape == groups.shape == (len(points),):
        raise InputError("must_solve and groups need one entry for each root.")
    if not len(points):
        return ()
    check_crack_length(crack_length_um)
    vertices = vertex_indices(outline, points)
    roots = _Roots(outline, vertices, groups, crack_length_um, loading, solver)

    if (found := _screen_by_map(roots, required)) is None:
        found = estimate_k(slits_from_mesh(outline, vertices, crack_length_um, loading))
        unsure = found.unreliable | roots.near_end
        roots.solve(required | _first_round(found.k[:, 0], groups, unsure))
        _solve_further_rounds(roots, found.k[:, 0])
    estimates = zip(found.K_I[:, 0].tolist(), found.K_II[:, 0].tolist(), strict=True)
    return tuple(
        roots.solved.get(row) or StressIntensity(*k, solved=False)
        for row, k in enumerate(estimates)
    )


def _screen_by_map(roots: _Roots, required: Bools) -> EstimatedCurves | None:
    """Return every root's K from a conformal map, as `EstimatedCurves`, and solve the highest.

    The solved K are stored in ``roots``. None if the map cannot take the model or is wrong for it,
    so that a mesh must serve.
    """
    outline, crack, groups, load = roots.outline, roots.crack_um, roots.groups, roots.loading
    shortest = min(crack / 2, SHORTEST_CRACK_UM)
    found = load.model == "whole" and estimate_on_profile(
        outline, roots.vertices, np.array([crack]), load.thickness_um, shortest
    )
    if not found:
        return None
    k, x = found.k[:, 0], outline.surface_um[:, 0]
    spacing = np.median(np.diff(np.sort(x[roots.vertices]), prepend=-np.inf))
    long = crack > _LONG_CRACK * min(outline.thickness_um, x[-1] - x[0])
    alike = roots.finely_sampled and (required & ~top_of_each(groups, k, _ALIKE, required)).any()
    crowded = alike or spacing <= (crack if long else min(crack, _NOISE_UM))

    loaded = k >= min(np.sqrt(np.pi * crack) * ROOT_UM_TO_ROOT_M, _LOADED * float(np.median(k)))
    if not crowded and found.unreliable[loaded].mean() <= _MOST_UNRELIABLE:
        unsure = found.unreliable | roots.near_end
        roots.solve(required | _first_round(k, groups, unsure & loaded))
        checked = [row for row in roots.solved if loaded[row] and not unsure[row]]
        if all(abs(roots.solved[i].K_theta - k[i]) <= _MAP_TOLERANCE * k[i] for i in checked):
            _solve_further_rounds(roots, k)
            return found
    if crowded or spacing <= crack:  # a mesh that resolved so many roots would fill the memory
        few = top_of_each(groups, k, _FEW_REQUIRED, required)
        roots.solve(few | top_of_each(groups, k, _FEW_HIGHEST))
        return found
    return None


def _first_round(estimates: Floats, groups: Ints, unsure: Bools) -> Bools:
    """Return a mask of the notch roots to solve first by finite elements.

    In each group they are up to ten within 3 % of its highest estimated K, and up to ten whose
    estimate is unreliable.
    """
    near_top = estimates >= (1 - _MARGIN) * _group_maximum(estimates, groups)
    highest = (top_of_each(groups, estimates, _EACH_ROUND, among) for among in (near_top, unsure))
    return np.logical_or(*highest)


def _solve_further_rounds(roots: _Roots, estimates: Floats) -> None:
    """Solve more roots, until no estimate tops the highest solved K of its group."""
    margin, most = _MARGIN / 2, _EACH_ROUND
    while True:
        rows, known = list(roots.solved), np.zeros(len(estimates))
        # A solved root's own estimate counts too: an error that all share must hide no root.
        known[rows] = np.minimum([k.K_theta for k in roots.solved.values()], estimates[rows])
        close = estimates > (1 - margin) * _group_maximum(known, roots.groups)
        close[rows] = False
        if not close.any():
            return
        roots.solve(top_of_each(roots.groups, estimates, most, close))
        margin, most = 0, 2 * most  # else valleys that are all alike would all be solved


def _group_maximum(values: Floats, groups: Ints) -> Floats:
    """Return for each entry the greatest value in its group."""
    group = np.unique(groups, return_inverse=True)[1]
    greatest = np.full(len(values), -np.inf)
    np.maximum.at(greatest, group, values)
    return greatest[group]
