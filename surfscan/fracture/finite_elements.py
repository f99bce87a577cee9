"""The fast solver's finite elements: from a `Mesh` and a `Loading` to displacement, stress and K.

Plane strain in six-node triangles, with scikit-fem's shape functions, factorised by CHOLMOD.
Young's modulus is 1, since stress and K do not depend on it. Displacement d of node n is degree of
freedom 2 n + d. An element's twelve are its nodes' x displacements, then their r displacements.
"""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import compress
from typing import Any

import cvxopt
import numpy as np
from cvxopt import amd, cholmod
from scipy import sparse
from scipy.spatial import KDTree
from skfem import Basis, ElementTriP2, MeshTri1
from skfem.models.elasticity import lame_parameters

from surfscan.arrays import Floats, Ints
from surfscan.errors import AnalysisError
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.loading import Loading
from surfscan.fracture.mesher import Mesh, MeshedCrack, Rosette, build_mesh, refinement_for
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.plane import as_complex, rotation

_LOCK = threading.Lock()  # cvxopt keeps one set of options for the whole process


@dataclass(frozen=True, eq=False)
class System:
    """A mesh's factorised stiffness under its end conditions."""

    element_stiffness: Floats
    """(e, 78), for the degrees of freedom in ``element_dofs``."""
    element_dofs: Ints
    spread: sparse.csr_array
    """From the unknowns to all degrees of freedom. Tied ones share an unknown; held have none."""
    factor: Any
    load: Floats
    node_order: Ints
    """A sort key for each node, by which its unknowns are eliminated."""

    def solve(self, dofs: Ints, forces: Floats) -> Floats:
        """Return the displacements, (degrees of freedom, load cases), under forces on ``dofs``."""
        on_unknowns = self.spread[dofs].T @ sparse.csc_array(forces)
        # Unlike its dense solve, cvxopt's sparse one takes several columns in one sweep.
        unknowns = cholmod.spsolve(self.factor, _for_cvxopt(on_unknowns))
        return self.spread @ np.asarray(cvxopt.matrix(unknowns))

    def displacement(self) -> Floats:
        """Return the (n, 2) nodal displacements under the model's load."""
        return (self.spread @ _solved(self.factor, self.spread.T @ self.load)).reshape(-1, 2)


def factorise(mesh: Mesh, loading: Loading, shut: Sequence[MeshedCrack] = ()) -> System:
    """Return a `System`: a mesh's Cholesky-factorised stiffness and its load vector.

    The two faces of each ``shut`` crack are tied together.
    """
    stiffness = element_stiffness(mesh, loading.poisson)
    dofs = np.hstack([2 * mesh.triangles, 2 * mesh.triangles + 1])
    order = _elimination_order(mesh, shut)
    unknown = _number_unknowns(mesh, loading, order)
    a, b = (unknown[dofs].take(side, axis=1) for side in _LOWER)
    # Where two of an element's freedoms are tied, both halves of its matrix land on the diagonal.
    values = stiffness.copy()
    values[(a == b) & (_LOWER[0] != _LOWER[1])] *= 2
    matrix = _assemble(values.ravel(), np.maximum(a, b).ravel(), np.minimum(a, b).ravel())
    spread = _one_a_row(np.ones(len(unknown)), unknown)[:, :-1]
    if loading.model == "whole" and loading.free_back:
        # The left end's x displacements, which come last, are those of one shift and one turn.
        r = mesh.points_um[np.unique(mesh.left), 1]
        others = sparse.eye_array(matrix.shape[0] - len(r))
        plane = sparse.block_diag([others, np.vander(r - r.mean(), 2)], format="csc")
        matrix = sparse.tril(plane.T @ (matrix + sparse.tril(matrix, -1).T) @ plane)
        spread = spread @ plane
    load = _nodal_forces(mesh, loading).ravel()
    return System(stiffness, dofs, spread, _cholesky(matrix), load, order)


def _number_unknowns(mesh: Mesh, loading: Loading, order: Ints) -> Ints:
    """Return for each degree of freedom the index of its unknown in the stiffness matrix.

    Unknowns are numbered in order of elimination. All fixed degrees of freedom share the last.
    """
    turn = 2 * order[:, None] + np.arange(2)
    last = turn.max()
    if loading.model == "whole":
        turn[mesh.left, 0] = last + 1 + (mesh.left if loading.free_back else 0)
    held = mesh.bottom[0, 0] if loading.free_back else mesh.bottom
    turn[mesh.right, 0] = turn[held, 1] = last + 1 + len(order)
    return np.unique(turn.ravel(), return_inverse=True)[1].astype(np.int32)


def _elimination_order(mesh: Mesh, shut: Sequence[MeshedCrack]) -> Ints:
    """Return a sort key for each mesh node, in an order that keeps the Cholesky factor sparse.

    Facing nodes of a shut crack share one key.
    """
    node = np.arange(len(mesh.points_um))
    for crack in shut:
        node[crack.right] = crack.left
    # Order the corners alone, an eighth of the work; a side goes with its first corner.
    ends = node[mesh.sides]
    corners = len(node) - len(ends)
    graph = sparse.csr_array((np.ones(len(ends)), np.sort(ends).T[::-1]), (corners, corners))
    rank = np.argsort(np.asarray(amd.order(_for_cvxopt(graph))).ravel())
    first = np.r_[rank, rank[ends].min(axis=1)]
    return (first * len(node) + np.arange(len(node))[::-1])[node]


def _assemble(values: Floats, rows: Ints, columns: Ints) -> sparse.csc_array:
    """Return a sparse matrix summed from (value, row, column) entries of a lower triangle.

    The last row and column, those of the fixed unknowns, are left out. Two transpositions sort
    them, in half the time of SciPy's conversion from a list of entries.
    """
    by_row = _one_a_row(values, rows).tocsc()
    starts = by_row.indptr[:-1]
    entries = by_row.data[: starts[-1]], columns.take(by_row.indices[: starts[-1]]), starts
    matrix = sparse.csr_array(entries).tocsc()
    matrix.sum_duplicates()
    return matrix


def _one_a_row(values: Floats, columns: Ints) -> sparse.csr_array:
    """Return the sparse matrix that has one value in each row, at the given column."""
    return sparse.csr_array((values, columns, np.arange(len(values) + 1, dtype=np.int32)))


def _for_cvxopt(matrix: sparse.sparray) -> cvxopt.spmatrix:
    """Return the matrix as cvxopt's type, which is built fastest from entries sorted by column."""
    entries = matrix.tocsc().tocoo(copy=False)
    return cvxopt.spmatrix(*map(cvxopt.matrix, (entries.data, *entries.coords)), matrix.shape)


def _cholesky(lower: sparse.sparray) -> Any:
    """Return CHOLMOD's factor of a symmetric matrix, from its lower triangle and in its order."""
    matrix = _for_cvxopt(lower)
    with _LOCK:
        theirs = dict(cholmod.options)
        cholmod.options.update(nmethods=1, supernodal=2, postorder=True)
        try:
            factor = cholmod.symbolic(matrix, p=cvxopt.matrix(np.arange(matrix.size[0])))
            cholmod.numeric(matrix, factor)
        except ArithmeticError as error:
            raise AnalysisError(
                "The model cannot be solved: some metal hangs by a point."
            ) from error
        finally:
            cholmod.options.clear()
            cholmod.options.update(theirs)
    return factor


def _solved(factor: Any, loads: Floats) -> Floats:
    """Return the solution of a factorised system, with a column for each column of loads."""
    unknowns = cvxopt.matrix(loads)
    cholmod.solve(factor, unknowns)
    return np.asarray(unknowns)


def _nodal_forces(mesh: Mesh, loading: Loading) -> Floats:
    """Return the (n, 2) external forces on a mesh's nodes in MPa µm, for 1 MPa nominal stress.

    Simpson's rule is exact for the linear traction.
    """
    r = mesh.points_um[mesh.left, 1]
    load = np.zeros_like(mesh.points_um)
    shares = np.outer(np.ptp(r, axis=1), [1 / 6, 1 / 6, 2 / 3])
    np.add.at(load[:, 0], mesh.left, -loading.traction(r) * shares)
    bottom = np.unique(mesh.bottom)
    load[bottom, 1] = loading.back_forces(mesh.points_um[bottom, 0])
    return load


# Stiffness of the elements ------------------------------------------------------------------------

_LOWER = np.tril_indices(12)
"""The rows and columns of the entries that stand for an element's symmetric matrix."""


def element_stiffness(mesh: Mesh, poisson: float) -> Floats:
    """Return (e, 78): the lower triangle of each element's stiffness matrix."""
    inverse = mesh.mapping.invA.reshape(4, -1)
    shape = (inverse[:, None] * inverse * mesh.mapping.detA).reshape(16, -1)
    stiffness = shape.T @ _straight_table(poisson)
    for crack in mesh.cracks:
        fan = crack.elements[: mesh.rosette.sectors]
        stiffness[fan] = _fan_stiffness(mesh.rosette, crack.shape.heading, poisson)
    return stiffness


def symmetric_matrices(stiffness: Floats) -> Floats:
    """Return the (e, 12, 12) symmetric matrices that have these lower triangles."""
    matrices = np.empty((len(stiffness), 12, 12))
    matrices[:, *_LOWER] = matrices[:, *_LOWER[::-1]] = stiffness
    return matrices


def hooke(gradient: Floats, poisson: float) -> Floats:
    """Return the plane-strain stress (..., 2, 2) of displacement gradients (..., 2, 2)."""
    lam, mu = lame_parameters(1.0, poisson)
    dilation = gradient[..., 0, 0] + gradient[..., 1, 1]
    return mu * (gradient + gradient.swapaxes(-1, -2)) + lam * dilation[..., None, None] * np.eye(2)


def gradients(basis: Basis) -> Floats:
    """Return the shape functions' gradients, as (elements, quadrature points, 2, 6)."""
    return np.array([function[0].grad for function in basis.basis]).transpose(2, 3, 1, 0)


def _moduli(poisson: float) -> Floats:
    """Return the (2, 2, 2, 2) tensor of elastic moduli in plane strain."""
    return hooke(np.eye(4).reshape(2, 2, 2, 2), poisson)


@cache
def _straight_table(poisson: float) -> Floats:
    """Return the (16, 78) matrix from a triangle's inverse Jacobian products to its stiffness.

    A straight triangle's stiffness is linear in those products. So the whole mesh takes one matrix
    product, where a form would be called for 144 pairs.
    """
    basis = Basis(MeshTri1.init_refdom(), ElementTriP2(), intorder=2)
    g, weights = gradients(basis)[0], basis.dx[0]
    table = np.einsum("q,qam,qbn,ijkl->ajblimkn", weights, g, g, _moduli(poisson))
    return table.reshape(16, 12, 12)[:, *_LOWER]


def _fan_stiffness(rosette: Rosette, heading: complex, poisson: float) -> Floats:
    """Return (e, 78): the stiffness matrices' lower triangles for the elements at a crack tip.

    They are quarter-point elements, whose size does not enter.
    """
    turn = np.kron(rotation(heading), np.eye(6))
    return (turn @ _unturned_fan(rosette, poisson) @ turn.T)[:, *_LOWER]


@cache
def _unturned_fan(rosette: Rosette, poisson: float) -> Floats:
    """Return the (e, 12, 12) stiffness of the quarter-point elements of a tip heading along x."""
    g, weights = gradients(rosette.basis)[: rosette.sectors], rosette.basis.dx[: rosette.sectors]
    products = np.einsum("eq,eqjm,eqln->ejmln", weights, g, g)
    return np.einsum("ejmln,ijkl->eimkn", products, _moduli(poisson)).reshape(-1, 12, 12)


# K from the displacements -------------------------------------------------------------------------

_DOMAINS = 3  # at most; the default rosette has two layers outside its fan


@dataclass(frozen=True, eq=False)
class _Domains:
    """A rosette's integration domains, with what the integrals need at each quadrature point."""

    elements: slice
    shape_gradient: Floats  # (e, q, 2, 6)
    weight_gradient: Floats  # (domains, e, q, 2), times the quadrature weights
    williams: Floats  # (2, e, q, 2, 2): displacement gradients of unit K_I and K_II


def stress_intensity(
    rosette: Rosette, crack: MeshedCrack, displacement: Floats, poisson: float
) -> StressIntensity:
    """Return a crack's `StressIntensity` from the displacements of the elements round its tip.

    Those are (e, 6, 2). K_I and K_II are interaction integrals, checked against J (Shih, Moran &
    Nakamura 1986).
    """
    domains = _domains(rosette, poisson)
    # In the unit rosette, displacements over √radius have the same K.
    local = (
        (displacement[domains.elements] - displacement[0, 0])
        @ rotation(crack.shape.heading)
        / np.sqrt(crack.radius_um)
    )
    field = (domains.shape_gradient @ local[:, None]).swapaxes(-1, -2)
    modulus = 1 / (1 - poisson**2)
    flux = _interaction(field, np.concatenate([domains.williams, field[None]]), poisson)
    opening, sliding, squared = (
        modulus / 2 * np.einsum("meqj,deqj->md", flux, domains.weight_gradient)
    )
    return StressIntensity.from_domains(opening, sliding, squared, crack.shape.length_um)


def _interaction(field: Floats, other: Floats, poisson: float) -> Floats:
    """Return the interaction integral's flux vector (..., 2) for two displacement gradients.

    If the two are equal, it is twice the J integral's flux.
    """
    stress, other_stress = hooke(field, poisson), hooke(other, poisson)
    flux = stress[..., 0, :] * other[..., 0, :1] + stress[..., 1, :] * other[..., 1, :1]
    flux += (
        other_stress[..., 0, :] * field[..., 0, :1] + other_stress[..., 1, :] * field[..., 1, :1]
    )
    flux[..., 0] -= (stress * other).sum(axis=(-1, -2))
    return flux


@cache
def _domains(rosette: Rosette, poisson: float) -> _Domains:
    """Return the shape gradients, weights and Williams fields for the integrals round a tip.

    They come as `_Domains`, with one domain for each outer layer of the tip's elements.
    """
    rings = rosette.rings[1:][-_DOMAINS:]
    elements = slice(-2 * rosette.sectors * len(rings), None)
    basis = Basis(rosette.basis.mesh, rosette.basis.elem, intorder=4)
    shape_gradient = gradients(basis)[elements]
    corners = (rosette.triangles[elements] < rings[:, :1, None]).astype(float)
    nodal = np.concatenate([corners, (corners + np.roll(corners, -1, axis=2)) / 2], axis=2)
    weight_gradient = np.einsum("eqjn,den,eq->deqj", shape_gradient, nodal, basis.dx[elements])

    x, y = np.asarray(basis.global_coordinates())[:, elements]
    step = 1e-20  # complex-step derivatives are exact
    williams = [
        _williams(x + 1j * step, y + 0j, poisson),
        _williams(x + 0j, y + 1j * step, poisson),
    ]
    return _Domains(
        elements, shape_gradient, weight_gradient, np.stack(williams, axis=-1).imag / step
    )


def _williams(x: np.ndarray, y: np.ndarray, poisson: float) -> np.ndarray:
    """Return the (2, ..., 2) displacements near a tip under unit K_I and K_II (Williams 1957)."""
    r = np.sqrt(x**2 + y**2)
    half = np.arctan(y / (r + x))
    cos, sin, cos_full = np.cos(half), np.sin(half), x / r
    kappa = 3 - 4 * poisson
    opening = np.stack([cos * (kappa - cos_full), sin * (kappa - cos_full)], axis=-1)
    sliding = np.stack([sin * (kappa + 2 + cos_full), -cos * (kappa - 2 + cos_full)], axis=-1)
    return (1 + poisson) * np.sqrt(r / (2 * np.pi))[..., None] * np.array([opening, sliding])


# Stress -------------------------------------------------------------------------------------------

_CANDIDATES = 12  # triangles tried for each point, by the distance of their centres


def corner_stress(mesh: Mesh, displacement: Floats, poisson: float) -> Floats:
    """Return (e, 3, 3): σ_xx, σ_rr and σ_xr per MPa nominal at each triangle's corners.

    The triangles at a crack's tip get their mean stress.
    """
    element = ElementTriP2()
    reference = np.array([element.lbasis(element.doflocs[:3].T, n)[1] for n in range(6)])
    local = np.tensordot(reference, displacement[mesh.triangles], axes=(0, 1))
    inverse = mesh.mapping.invA.transpose(2, 1, 0)  # element, direction, reference direction
    field = inverse[:, None] @ local.transpose(2, 1, 0, 3)
    rosette, fan = mesh.rosette.basis, slice(mesh.rosette.sectors)
    weights = rosette.dx[fan] / rosette.dx[fan].sum(axis=1, keepdims=True)
    mean_gradient = np.einsum("eq,eqjn->ejn", weights, gradients(rosette)[fan])
    for crack in mesh.cracks:
        elements = crack.elements[fan]
        turned = rotation(crack.shape.heading) @ mean_gradient / crack.radius_um
        field[elements] = (turned @ displacement[mesh.triangles[elements]])[:, None]
    return hooke(field, poisson)[..., [0, 1, 0], [0, 1, 1]]


def nodal_stress(mesh: Mesh, corners: Floats) -> Floats:
    """Return (n, 3): the stress at each node, averaged over the triangles that meet there."""
    values = np.concatenate([corners, (corners + np.roll(corners, -1, axis=1)) / 2], axis=1)
    total = np.zeros((len(mesh.points_um), 3))
    np.add.at(total, mesh.triangles, values)
    return total / np.bincount(mesh.triangles.ravel())[:, None]


def stream_functions(mesh: Mesh, loading: Loading) -> Floats:
    """Return (n, 3) at the nodes of an uncracked mesh: the conformal depth, the pull and the shear.

    The depth, in µm, is the harmonic function that is zero on the surface and grows by 1 per µm
    far below it. Pull and shear are the integrals of σ_xx and −σ_xr from the surface down to the
    node, in MPa µm. Each is the least-squares integral of its gradient, so it stays accurate under
    a sharp root, where the stress itself is singular.
    """
    system = factorise(mesh, loading)
    xx, rr, xr = corner_stress(mesh, system.displacement(), loading.poisson).T
    zero = np.zeros_like(xx)
    slopes = np.array([[zero, xr, -rr], [zero - 1, -xx, xr]])  # by x and by r, of the three
    inverse, area = mesh.mapping.invA, mesh.mapping.detA
    laplace, projection = _laplace_tables()
    stiffness = np.einsum("aje,bje->abe", inverse * area, inverse).reshape(4, -1).T @ laplace
    fluxes = np.einsum("aje,jmce->meca", inverse * area, slopes).reshape(3, -1, 6)

    unknown = _number_free_nodes(mesh, system.node_order)[mesh.triangles]
    a, b = (unknown.take(side, axis=1).ravel() for side in np.tril_indices(6))
    matrix = _assemble(stiffness.ravel(), np.maximum(a, b), np.minimum(a, b))
    loads = np.transpose([np.bincount(unknown.ravel(), f.ravel()) for f in fluxes @ projection])
    solution = _solved(_cholesky(matrix), loads[:-1].astype(float))
    values = np.empty((len(mesh.points_um), 3))
    values[mesh.triangles] = np.vstack([solution, np.zeros(3)])[unknown]
    return values


@cache
def _laplace_tables() -> tuple[Floats, Floats]:
    """Return two integrals over the reference triangle, for Laplace's equation.

    The first, (4, 21), is of the products of the shape functions' derivatives. The second, (6, 6),
    is of those derivatives times each corner's linear shape function.
    """
    basis = Basis(MeshTri1.init_refdom(), ElementTriP2(), intorder=2)
    g, weights, corners = gradients(basis)[0], basis.dx[0], np.r_[[1 - basis.X.sum(0)], basis.X]
    laplace = np.einsum("q,qam,qbn->abmn", weights, g, g).reshape(4, 6, 6)[:, *np.tril_indices(6)]
    return laplace, np.einsum("q,cq,qan->can", weights, corners, g).reshape(6, 6)


def _number_free_nodes(mesh: Mesh, order: Ints) -> Ints:
    """Return each mesh node's index in elimination order; all surface nodes share the last."""
    turn = order.copy()
    # The surface's corners come first in the mesh, in their order, up to the right end.
    last = mesh.right[0, 0]
    start, end = mesh.sides.T
    (sides,) = np.nonzero((end == start + 1) & (end <= last))
    turn[np.r_[: last + 1, len(turn) - len(start) + sides]] = turn.max() + 1
    return np.unique(turn, return_inverse=True)[1].astype(np.int32)


def interpolate(mesh: Mesh, nodal: Floats, points_um: Floats) -> tuple[Floats, Floats]:
    """Return the values (..., m) and gradients (..., 2, m) of nodal fields at points (..., 2)."""
    points, vertices = points_um.reshape(-1, 2), mesh.points_um[mesh.triangles[:, :3]]
    tree = KDTree(vertices.mean(axis=1), balanced_tree=False)
    near = tree.query(points, k=min(_CANDIDATES, len(vertices)))[1]
    rays = as_complex(vertices)[near] - as_complex(points)[:, None, None]
    shares = (np.roll(rays, -1, axis=2).conj() * np.roll(rays, -2, axis=2)).imag
    shares /= shares.sum(axis=2, keepdims=True)
    best = np.arange(len(near)), shares.min(axis=2).argmax(axis=1)
    # Among slivers the point's own triangle may be missed; then nothing is extrapolated.
    inside, elements = shares[best].clip(0), near[best]
    local = inside.T[1:] / inside.sum(axis=1)
    value, slope = zip(*(ElementTriP2().lbasis(local, n) for n in range(6)), strict=True)
    own, inverse = nodal[mesh.triangles[elements]], mesh.mapping.invA[..., elements]
    values = np.einsum("nk,knm->km", value, own)
    slopes = inverse.transpose(2, 1, 0) @ np.transpose(slope) @ own
    return values.reshape(*points_um.shape[:-1], -1), slopes.reshape(*points_um.shape, -1)


# Several cracks on one factorisation --------------------------------------------------------------

_POWERS = np.array([0.5, 1])  # of the distance from the tip
_MORE_POWERS = np.array([0.5, 1, 1.5, 2.5, 3.5])  # where a rosette is small beside its crack
_APART = 200
"""Cracks this many lengths apart may be open at once; each then shifts the other's K 0.1 %."""


@dataclass(frozen=True, eq=False)
class _Jump:
    """The shapes by which a crack's right face may leave its left, and the forces they raise."""

    crack: MeshedCrack
    shapes: Floats  # (rosette elements, 6, 2, shapes)
    dofs: Ints
    forces: Floats  # (dofs, shapes)
    stiffness: Floats  # (shapes, shapes), with everything else held


def solve_alone(
    outline: Outline, cracks: Sequence[Crack], loading: Loading
) -> list[StressIntensity]:
    """Return a `StressIntensity` for each straight crack as if it stood alone, from one mesh.

    A crack far from the others is meshed open. The rest are held shut, and opened in turn.
    """
    x = np.array([crack.path_um[-1, 0] for crack in cracks])
    apart_um = _APART * max(crack.length_um for crack in cracks)
    shut = (np.abs(x - x[:, None]) < apart_um).sum(axis=1) > 1
    refinement = refinement_for(outline.surface_um)
    mesh = build_mesh(loading.body(outline), cracks, refinement=refinement, shut=shut)
    tied = list(compress(mesh.cracks, shut))
    system = factorise(mesh, loading, tied)
    displacement = system.displacement()
    rosettes = {crack: displacement[mesh.triangles[crack.elements]] for crack in mesh.cracks}
    for batch in _far_apart_sets(tied, apart_um):
        changes = _open_cracks(mesh, system, displacement, batch)
        for crack, change in zip(batch, changes, strict=True):
            rosettes[crack] += change
    return [stress_intensity(mesh.rosette, c, rosettes[c], loading.poisson) for c in mesh.cracks]


def _open_cracks(
    mesh: Mesh, system: System, displacement: Floats, cracks: Sequence[MeshedCrack]
) -> Iterator[Floats]:
    """Yield for each shut crack the change in nodal displacements round its tip as it opens.

    The cracks must be far apart. A crack's opening and sliding are sums of a few shapes. Their
    amplitudes follow from the Schur complement of the shut model's stiffness, which costs one
    back-substitution for each shape.
    """
    on_face = np.zeros(len(mesh.points_um), dtype=bool)
    for crack in cracks:
        on_face[crack.right] = True
    (beside,) = np.nonzero(on_face[mesh.triangles].any(axis=1))
    small_rosette = any(crack.radius_um < crack.shape.length_um / 3 for crack in cracks)
    powers = _MORE_POWERS if small_rosette else _POWERS
    jumps = [_jump(mesh, system, crack, beside, powers) for crack in cracks]
    dofs = np.concatenate([jump.dofs for jump in jumps])
    yielding = system.solve(dofs, np.vstack([jump.forces for jump in jumps]))
    for jump in jumps:
        schur = jump.stiffness - jump.forces.T @ yielding[jump.dofs]
        amplitudes = np.linalg.solve(schur, -jump.forces.T @ displacement.ravel()[jump.dofs])
        nodes = mesh.triangles[jump.crack.elements]
        yield (jump.shapes - yielding.reshape(*displacement.shape, -1)[nodes]) @ amplitudes


def _far_apart_sets(cracks: Sequence[MeshedCrack], apart_um: float) -> list[list[MeshedCrack]]:
    """Return the cracks in the fewest sets in which no two are closer than ``apart_um``."""
    x = {crack: crack.shape.path_um[-1, 0] for crack in cracks}
    batches: list[list[MeshedCrack]] = []
    for crack in sorted(cracks, key=x.__getitem__):
        furthest = min(batches, key=lambda batch: x[batch[-1]], default=None)
        if furthest is not None and x[crack] - x[furthest[-1]] >= apart_um:
            furthest.append(crack)
        else:
            batches.append([crack])
    return batches


def _jump(mesh: Mesh, system: System, crack: MeshedCrack, beside: Ints, powers: Floats) -> _Jump:
    """Return a `_Jump`: trial shapes for a crack's opening, with their forces and stiffness.

    The shapes are the given powers of the distance from the tip, in x and in r.
    """
    behind = np.hypot(*(mesh.points_um[crack.right] - mesh.points_um[crack.tip]).T)
    along_face = (behind[:, None] / crack.shape.length_um) ** powers
    on_face = np.kron(np.eye(2), along_face[:, None]).reshape(len(behind), -1)

    def shapes(elements: Ints) -> Floats:
        """Return (e, 6, 2, shapes): elements' nodal displacements in each crack-opening shape."""
        values = (mesh.triangles[elements, :, None] == crack.right) @ on_face
        return values.reshape(len(elements), 6, 2, -1)

    elements = beside[np.isin(mesh.triangles[beside], crack.right, kind="table").any(axis=1)]
    moved = shapes(elements).swapaxes(1, 2).reshape(len(elements), 12, -1)
    forces = (symmetric_matrices(system.element_stiffness[elements]) @ moved).reshape(
        -1, moved.shape[2]
    )
    stiffness = moved.reshape(forces.shape).T @ forces
    dofs = system.element_dofs[elements].ravel()
    return _Jump(crack, shapes(crack.elements), dofs, forces, stiffness)
