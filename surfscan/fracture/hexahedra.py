"""Elasticity of a box of hexahedra whose top follows a rough surface, pulled along x.

The displacement is that of plain tension, plus a disturbance that slides on the base and on the
four sides. The disturbance is written in the modes of the flat box, which are products of three
one-dimensional ones (Lynch, Rice & Thomas 1964). In those the stiffness is near the identity, so
conjugate gradients converge quickly, and no matrix is assembled. Young's modulus is 1.

Arrays are indexed (z, y, x); a vector's components, in front of those, are x, y, z.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, special
from scipy.sparse.linalg import LinearOperator, cg

from surfscan.arrays import Floats
from surfscan.errors import AnalysisError


@dataclass(frozen=True, eq=False)
class Axis:
    """One direction of the box: Lagrange elements in a row, with Lobatto nodes and Gauss points."""

    order: int
    nodes_um: Floats
    weights_um: Floats
    """Of the Gauss points."""
    value: Floats
    slope: Floats
    """(points, nodes): from nodal values to the value, and to the derivative, at the points."""
    nodal_slope: Floats
    """(nodes, nodes): to the derivative at the nodes, averaged where two elements meet."""

    @classmethod
    def of(cls, edges_um: Floats, order: int) -> "Axis":
        """Return an `Axis`: a row of 1D Lagrange elements of this order between these edges."""
        nodes, shapes = _shape_functions(order)
        points, weights = legendre.leggauss(order + 1)
        value = legendre.legval(points, shapes).T
        slope, nodal_slope = (
            legendre.legval(x, legendre.legder(shapes)).T for x in (points, nodes)
        )
        halves = np.diff(edges_um) / 2
        count = order * len(halves) + 1
        values, slopes = np.zeros((2, len(halves), order + 1, count))
        nodal = np.zeros((count, count))
        for i, half in enumerate(halves):
            own = slice(i * order, (i + 1) * order + 1)
            values[i, :, own], slopes[i, :, own] = value, slope / half
            nodal[own, own] += nodal_slope / half
        nodal[order:-1:order] /= 2
        places = edges_um[:-1, None] + np.outer(halves, nodes[:-1] + 1)
        return cls(
            order,
            np.append(places, edges_um[-1]),
            np.outer(halves, weights).ravel(),
            values.reshape(-1, count),
            slopes.reshape(-1, count),
            nodal,
        )

    @classmethod
    def unconnected(cls, nodes_um: Floats) -> "Axis":
        """Return an `Axis` of uncoupled nodes, so that each is a separate plane-strain model."""
        count = len(nodes_um)
        return cls(0, nodes_um, np.ones(count), np.eye(count), *np.zeros((2, count, count)))

    @property
    def origin(self) -> int:
        """The index of the node nearest the coordinate 0 along the axis."""
        return int(np.abs(self.nodes_um).argmin())

    @property
    def shares_um(self) -> Floats:
        """The length along the axis that each node stands for: the integral of its shape."""
        return self.weights_um @ self.value

    def interpolate(self, values: Floats, places_um: Floats) -> Floats:
        """Return nodal values (the last axis) interpolated at other places; NaN outside."""
        edges = self.nodes_um[:: self.order]
        element = (np.searchsorted(edges, places_um) - 1).clip(0, len(edges) - 2)
        local = 2 * (places_um - edges[element]) / np.diff(edges)[element] - 1
        shapes = legendre.legvander(local, self.order) @ _shape_functions(self.order)[1]
        own = values[..., self.order * element[..., None] + np.arange(self.order + 1)]
        return np.where(np.abs(local) <= 1, (shapes * own).sum(axis=-1), np.nan)

    def modes(self, held: list[int]) -> tuple[Floats, Floats]:
        """Return the eigenvalues and nodal shapes (columns) of −u″, with the ``held`` nodes at 0.

        Each held node leaves an empty column, so that the shapes are always a square matrix.
        """
        free = np.delete(np.arange(len(self.nodes_um)), held)
        stiffness, mass = (m.T * self.weights_um @ m for m in (self.slope, self.value))
        eigenvalues, shapes = np.ones(len(mass)), np.zeros_like(mass)
        if len(free):
            among = np.ix_(free, free)
            eigenvalues[free], shapes[among] = linalg.eigh(stiffness[among], mass[among])
        return eigenvalues, shapes


@cache
def _shape_functions(order: int) -> tuple[Floats, Floats]:
    """Return the Lobatto nodes on −1 to 1, and their shape functions as Legendre coefficients."""
    # Lobatto's inner nodes are the roots of a Jacobi polynomial, which SciPy gives as real numbers.
    inner = special.roots_jacobi(order - 1, 1, 1)[0] if order > 1 else []
    nodes = np.r_[-1, inner, 1]
    return nodes, np.linalg.inv(legendre.legvander(nodes, order))


_TOLERANCE = 3e-3  # of the residual; less moves the factors by under 0.3 %
_MOST_ITERATIONS = 1000

Matrices = Sequence[tuple[Floats, Floats]]
"""For x, y and z: the matrices that give a value, and a derivative."""


@dataclass(frozen=True, eq=False)
class Box:
    """A grid of nodes, moved along x by ``shift_um[j, i]`` and lifted to ``top_um[j, i]``.

    The ``z`` axis runs from the base up to 0. The lift fades linearly to nothing at the base.
    """

    x: Axis
    y: Axis
    z: Axis
    shift_um: Floats
    top_um: Floats

    @property
    def z_um(self) -> Floats:
        """The z coordinate in µm of every node of the 3D mesh, indexed (z, y, x)."""
        z = self.z.nodes_um[:, None, None]
        return z + self.top_um * (1 - z / z[0])

    @property
    def stretch(self) -> Floats:
        """For each y, the metal's height at x = 0 over the height of the undeformed grid."""
        return 1 - self.top_um[:, self.x.origin] / self.z.nodes_um[0]


class _Mapping:
    """The chain rule from the grid's directions to x, y and z, at the matrices' points."""

    def __init__(self, box: Box, matrices: Matrices, dtype: type = np.float64) -> None:
        z = box.z_um
        x = np.broadcast_to(box.x.nodes_um + box.shift_um, z.shape)
        (x_i, z_i), (x_j, z_j), (_, z_k) = _derivatives(np.array([x, z]), matrices)
        self.volume = x_i * z_k
        terms = 1 / z_k, z_i, 1 / x_i, z_j, x_j
        self.per_z, self.z_i, self.per_x, self.z_j, self.x_j = (t.astype(dtype) for t in terms)

    def gradient(self, by_i: Floats, by_j: Floats, by_k: Floats) -> list[Floats]:
        """Return the derivatives by x, y and z from those along the grid, which are overwritten."""
        by_k *= self.per_z
        by_i -= self.z_i * by_k
        by_i *= self.per_x
        by_j -= self.z_j * by_k + self.x_j * by_i
        return [by_i, by_j, by_k]

    def transposed(self, on_x: Floats, on_y: Floats, on_z: Floats) -> list[Floats]:
        """Return fluxes along the grid from those along x, y and z: the transpose of `gradient`."""
        on_i = (on_x - self.x_j * on_y) * self.per_x
        return [on_i, on_y, (on_z - self.z_j * on_y - self.z_i * on_i) * self.per_z]


def solve_box(box: Box, poisson: float) -> tuple[Floats, Floats]:
    """Return two arrays for a rough-topped 3D block in tension: σ_xx, and the traction at x = 0.

    σ_xx is at the nodes (z, y, x) and the axial traction at (z, y), both for unit strain and
    modulus. The traction comes from nodal forces, which in skewed elements are far more accurate
    than derivatives.
    """
    axes = box.x, box.y, box.z
    lam, mu = poisson / (1 + poisson) / (1 - 2 * poisson), 0.5 / (1 + poisson)
    shapes, scale = _flat_modes(axes, lam, mu)
    # Single precision halves the time, and its rounding is far below the tolerance.
    matrices = [
        ((axis.value @ s).astype(np.float32), (axis.slope @ s).astype(np.float32))
        for axis, s in zip(axes, shapes, strict=True)
    ]
    nodal = [(axis.value, axis.slope) for axis in axes]
    mapping = _Mapping(box, nodal, np.float32)
    weights = mapping.volume * box.z.weights_um[:, None, None]
    weights = (weights * np.outer(box.y.weights_um, box.x.weights_um)).astype(np.float32)
    shear, dilation = mu * weights, lam * weights

    def stress_of(amplitudes: Floats) -> Floats:
        """Return the stress tensor times volume at each Gauss point, from modal amplitudes."""
        du = mapping.gradient(*_derivatives(scale * amplitudes.reshape(scale.shape), matrices))
        pressure = dilation * (du[0][0] + du[1][1] + du[2][2])
        stress = np.empty((3, 3, *weights.shape), np.float32)
        for i in range(3):
            stress[i, i] = 2 * shear * du[i][i] + pressure
            stress[i, i - 1] = stress[i - 1, i] = shear * (du[i][i - 1] + du[i - 1][i])
        return stress

    def work_of(stress: Floats) -> Floats:
        """Return the vector of modal forces from volume-weighted stresses at the Gauss points."""
        return (scale * _transposed_derivatives(mapping.transposed(*stress), matrices)).ravel()

    tension = np.zeros((3, 3, *weights.shape), np.float32)
    tension[0, 0] = weights
    load = -work_of(tension)
    operator = LinearOperator(
        (load.size, load.size), lambda a: work_of(stress_of(a)), dtype=np.float32
    )
    amplitudes, failed = cg(operator, load, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS)
    if failed:
        raise AnalysisError("The 3D model did not converge.")

    at_nodes = [(np.eye(len(axis.nodes_um)), axis.nodal_slope) for axis in axes]
    modes = [(s, axis.nodal_slope @ s) for axis, s in zip(axes, shapes, strict=True)]
    along_grid = _derivatives(scale * amplitudes.reshape(scale.shape), modes)
    du = _Mapping(box, at_nodes).gradient(*along_grid)
    axial = 1 + 2 * mu * du[0][0] + lam * (du[0][0] + du[1][1] + du[2][2])

    on_left = (tension + stress_of(amplitudes))[:, :1] * (box.x.value @ box.x.nodes_um < 0)
    forces = _transposed_derivatives(mapping.transposed(*on_left), nodal)[0, ..., box.x.origin]
    areas = np.outer(box.z.shares_um, box.y.shares_um * box.stretch)
    return axial, forces / areas


def _flat_modes(axes: Sequence[Axis], lam: float, mu: float) -> tuple[list[Floats], Floats]:
    """Return the flat box's mode shapes along each axis, and the factors that give unit energy."""
    shapes, energy = [], np.zeros((3, *(len(axis.nodes_um) for axis in axes[::-1])))
    for direction, axis in enumerate(axes):
        sliding, normal = axis.modes([]), axis.modes([0] if direction == 2 else [0, -1])
        own = np.arange(3) == direction
        shapes.append(np.where(own[:, None, None], normal[1], sliding[1]))
        along = np.where(own[:, None], (lam + 2 * mu) * normal[0], mu * sliding[0])
        energy += np.moveaxis(along[:, None, None, :], 3, 3 - direction)
    # On an unconnected axis a line may slide freely along it, but nothing pushes it.
    return shapes, (energy.clip(1e-12) ** -0.5).astype(np.float32)


def _derivatives(field: Floats, matrices: Matrices) -> list[Floats]:
    """Return the derivatives of a field (components, z, y, x) along the grid's x, y and z."""
    (x, dx), (y, dy), (z, dz) = matrices
    on_x = _along(x, field, 0)
    return [
        _along(z, _along(y, _along(dx, field, 0), 1), 2),
        _along(z, _along(dy, on_x, 1), 2),
        _along(dz, _along(y, on_x, 1), 2),
    ]


def _transposed_derivatives(fluxes: Sequence[Floats], matrices: Matrices) -> Floats:
    """Return the nodal sums of three fluxes along the grid: the transpose of `_derivatives`."""
    (x, dx), (y, dy), (z, dz) = ([m.swapaxes(-1, -2) for m in pair] for pair in matrices)
    on_x = _along(dy, _along(z, fluxes[1], 2), 1) + _along(y, _along(dz, fluxes[2], 2), 1)
    return _along(x, on_x, 0) + _along(dx, _along(y, _along(z, fluxes[0], 2), 1), 0)


def _along(matrix: Floats, field: Floats, direction: int) -> Floats:
    """Return a 3D field with a matrix applied along its x (0), y (1) or z (2) axis.

    The field is (components, z, y, x). Each component may have a matrix of its own.
    """
    count, nz, ny, nx = field.shape
    if direction == 0:
        return (field.reshape(count, -1, nx) @ matrix.swapaxes(-1, -2)).reshape(count, nz, ny, -1)
    if direction == 1:
        return matrix[..., None, :, :] @ field
    return (matrix @ field.reshape(count, nz, -1)).reshape(count, -1, ny, nx)
