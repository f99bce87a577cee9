"""Plane-strain elasticity on a mesh: stiffness, end conditions and the factorised system.

Young's modulus is 1 throughout, since stress and K do not depend on it. Displacement d of node n
is degree of freedom 2 n + d.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import cvxopt
import numpy as np
from cvxopt import cholmod
from scipy import sparse
from skfem import Basis
from skfem.models.elasticity import lame_parameters

from surfscan.arrays import Floats, Ints
from surfscan.errors import AnalysisError, InputError
from surfscan.fracture.mesh import Mesh, MeshedCrack
from surfscan.fracture.outline import Outline
from surfscan.fracture.plane import rotation

Model = Literal["whole", "section"]
POISSON = 0.33


@dataclass(frozen=True)
class Loading:
    """How the ends are held, for a nominal stress of 1 MPa.

    ``whole``: both ends stay plane, and the force is ``thickness_um`` × 1 MPa. ``section``: 1 MPa
    of traction on the left end, and rollers on the right. The axis is on rollers in both.
    """

    model: Model
    thickness_um: float
    poisson: float

    @classmethod
    def of(
        cls, outline: Outline, model: Model, thickness_um: float | None, poisson: float
    ) -> "Loading":
        """The checked loading; the thickness defaults to the outline's median height."""
        if model not in ("whole", "section"):
            raise InputError(f"There is no model {model!r}. Give --model whole or section.")
        if thickness_um is not None and not 0 < thickness_um < np.inf:
            raise InputError("The thickness (--thickness) must be a length above zero.")
        if not 0 <= poisson <= 0.45:
            raise InputError(f"Poisson's ratio must be from 0 to 0.45, not {poisson:g}.")
        return cls(model, thickness_um or outline.thickness_um, poisson)


@dataclass(frozen=True, eq=False)
class System:
    """A mesh's factorised stiffness under its end conditions."""

    element_stiffness: Floats
    """(e, 12, 12), for the degrees of freedom in ``element_dofs``."""
    element_dofs: Ints
    unknown: Ints
    """The unknown of each degree of freedom. Tied ones share one; held ones have the last."""
    factor: Any
    load: Floats

    def solve(self, dofs: Ints, forces: Floats) -> Floats:
        """The unknowns under forces at these degrees of freedom, a column for each case."""
        summed = np.zeros((self.unknown.max() + 1, forces.shape[1]), order="F")
        np.add.at(summed, self.unknown[dofs], forces)
        unknowns = cvxopt.matrix(summed[:-1])
        cholmod.solve(self.factor, unknowns)
        summed[:-1], summed[-1] = np.asarray(unknowns), 0
        return summed

    def displacement(self) -> Floats:
        """(n, 2) nodal displacements under the load."""
        (loaded,) = np.nonzero(self.load)
        return self.solve(loaded, self.load[loaded, None])[self.unknown].reshape(-1, 2)


def factorise(mesh: Mesh, loading: Loading, shut: Sequence[MeshedCrack] = ()) -> System:
    """Assemble and factorise the stiffness, with the faces of the ``shut`` cracks tied."""
    stiffness = _element_stiffness(mesh.basis, loading.poisson)
    tips = _element_stiffness(mesh.rosette.basis, loading.poisson)[: mesh.rosette.sectors]
    for crack in mesh.cracks:
        turn = np.kron(rotation(crack.heading), np.eye(6))
        stiffness[crack.elements[: len(tips)]] = turn @ tips @ turn.T
    dofs = np.hstack([2 * mesh.triangles, 2 * mesh.triangles + 1])

    unknown = _number_unknowns(mesh, loading.model, shut)
    count = int(unknown.max())

    i, j = np.tril_indices(12)
    numbers = unknown[dofs].astype(np.int32)
    a, b = numbers[:, i], numbers[:, j]
    rows, columns, values = np.maximum(a, b), np.minimum(a, b), stiffness[:, i, j]
    values[(a == b) & (i != j)] *= 2  # both halves of the element's matrix land on one diagonal
    used = rows < count
    lower = sparse.csc_array((values[used], (rows[used], columns[used])), (count, count)).tocoo()
    matrix = cvxopt.spmatrix(
        cvxopt.matrix(lower.data),
        cvxopt.matrix(lower.row.astype(np.int64)),
        cvxopt.matrix(lower.col.astype(np.int64)),
        (count, count),
    )
    try:
        factor = cholmod.symbolic(matrix)
        cholmod.numeric(matrix, factor)
    except ArithmeticError as error:
        raise AnalysisError("The stiffness is singular: some metal hangs by a point.") from error
    return System(stiffness, dofs, unknown, factor, _end_load(mesh, loading).ravel())


def gradients(basis: Basis) -> Floats:
    """Shape function gradients as (elements, quadrature points, 2, 6)."""
    return np.array([function[0].grad for function in basis.basis]).transpose(2, 3, 1, 0)


def hooke(gradient: Floats, poisson: float) -> Floats:
    """Stress (..., 2, 2) from displacement gradients (..., 2, 2), in plane strain."""
    lam, mu = lame_parameters(1.0, poisson)
    dilation = gradient[..., 0, 0] + gradient[..., 1, 1]
    return mu * (gradient + gradient.swapaxes(-1, -2)) + lam * dilation[..., None, None] * np.eye(2)


def _element_stiffness(basis: Basis, poisson: float) -> Floats:
    """(e, 12, 12) matrices, x displacements first: one product, not a form for each of 144 pairs."""
    lam, mu = lame_parameters(1.0, poisson)
    g = gradients(basis).reshape(*basis.dx.shape, 12)
    products = (g * basis.dx[..., None]).swapaxes(1, 2) @ g
    xx, xy, yy = products[:, :6, :6], products[:, :6, 6:], products[:, 6:, 6:]
    stiffness = np.empty_like(products)
    stiffness[:, :6, :6] = (lam + 2 * mu) * xx + mu * yy
    stiffness[:, 6:, 6:] = (lam + 2 * mu) * yy + mu * xx
    stiffness[:, :6, 6:] = lam * xy + mu * xy.swapaxes(1, 2)
    stiffness[:, 6:, :6] = stiffness[:, :6, 6:].swapaxes(1, 2)
    return stiffness


def _number_unknowns(mesh: Mesh, model: Model, shut: Sequence[MeshedCrack]) -> Ints:
    """The unknown of each degree of freedom: shared where tied, and one past the rest where held."""
    leader = np.arange(mesh.points_um.size).reshape(-1, 2)
    for crack in shut:
        leader[crack.right] = leader[crack.left]
    if model == "whole":
        leader[mesh.left, 0] = leader[mesh.left[0, 0], 0]
    leader[mesh.right, 0] = leader[mesh.axis, 1] = -1
    leads = leader.ravel() == np.arange(leader.size)
    return np.r_[np.cumsum(leads) - 1, leads.sum()][leader.ravel()]


def _end_load(mesh: Mesh, loading: Loading) -> Floats:
    """(n, 2) nodal forces of an even pull on the left end, in MPa µm."""
    lengths = np.ptp(mesh.points_um[mesh.left, 1], axis=1)
    traction = loading.thickness_um / lengths.sum() if loading.model == "whole" else 1.0
    load = np.zeros_like(mesh.points_um)
    np.add.at(load[:, 0], mesh.left, -traction * np.outer(lengths, [1 / 6, 1 / 6, 2 / 3]))
    return load
