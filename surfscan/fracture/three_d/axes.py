"""One direction of a box of hexahedra: its graded elements, and their shape functions."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, special

from surfscan.arrays import Floats


@dataclass(frozen=True, eq=False)
class Axis:
    """Lagrange elements in a row, with Lobatto nodes and Gauss points."""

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
        """The elements between these edges."""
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
        """Nodes that do not feel each other: each stands for a model in plane strain."""
        count = len(nodes_um)
        return cls(0, nodes_um, np.ones(count), np.eye(count), *np.zeros((2, count, count)))

    @property
    def origin(self) -> int:
        """The node at 0."""
        return int(np.abs(self.nodes_um).argmin())

    @property
    def shares_um(self) -> Floats:
        """The length that each node stands for."""
        return self.weights_um @ self.value

    def interpolate(self, values: Floats, places_um: Floats) -> Floats:
        """Nodal values (the last axis) at other places; NaN outside the elements."""
        edges = self.nodes_um[:: self.order]
        element = (np.searchsorted(edges, places_um) - 1).clip(0, len(edges) - 2)
        local = 2 * (places_um - edges[element]) / np.diff(edges)[element] - 1
        shapes = legendre.legvander(local, self.order) @ _shape_functions(self.order)[1]
        own = values[..., self.order * element[..., None] + np.arange(self.order + 1)]
        return np.where(np.abs(local) <= 1, (shapes * own).sum(axis=-1), np.nan)

    def modes(self, held: list[int]) -> tuple[Floats, Floats]:
        """The eigenvalues and nodal shapes (columns) of −u″, with some nodes held at zero.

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
    """The nodes on −1 to 1, and each one's shape function as a column of Legendre coefficients."""
    # Lobatto's inner nodes are the roots of a Jacobi polynomial, which SciPy gives as real numbers.
    inner = special.roots_jacobi(order - 1, 1, 1)[0] if order > 1 else []
    nodes = np.r_[-1, inner, 1]
    return nodes, np.linalg.inv(legendre.legvander(nodes, order))
