"""The plain solver: K by the textbook route, to be read from top to bottom.

gmsh sizes and meshes the cracked outline, with every vertex kept. scikit-fem assembles and solves
plane-strain elasticity on quadratic triangles, and integrates J and the interaction integrals
(Shih, Moran & Nakamura 1986). Young's modulus is 1, since K does not depend on it. The fast solver
is an optimisation of this, and is tested against it.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem import Basis, ElementTriP2, ElementVector, Functional, LinearForm, MeshTri, solve
from skfem.helpers import ddot, dot, mul, transpose
from skfem.models.elasticity import lame_parameters, linear_elasticity, linear_stress

from surfscan.arrays import Floats
from surfscan.errors import AnalysisError
from surfscan.fracture.gmsh_session import gmsh_model
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.loading import Loading
from surfscan.fracture.outline import Crack, Outline, boundary_rings, tip_clearances, vertex_indices
from surfscan.fracture.plane import areas, as_complex, rotation

# These set the mesh's density. One 2.5 times finer moves K by under 0.1 % (plain_solver.py in
# pipelines/validation).
_TIP_SIZE = 0.004  # of the tip's clearance: its distance to the nearest surface, kink or crack
_TIP_GROWTH = 0.25  # how fast elements grow with distance from a tip
_CORNER_SIZE = 0.004  # of the distance to the nearest tip, at a re-entrant corner
_GROWTH = 0.5  # how fast elements grow with distance from the outline's vertices
_CORNER_DEG = 10  # an outline that turns by less is smooth
_DOMAINS = 0.3, 0.5, 0.7  # the radii of the integration domains, as shares of the clearance

_GMSH_OPTIONS = {
    "Mesh.Algorithm": 5,  # Delaunay, which follows steep changes of size best
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.LcIntegrationPrecision": 1e-3,
    "Geometry.AutoCoherence": 0,
}


def solve_plain(
    outline: Outline, cracks: Sequence[Crack], loading: Loading, refinement: float = 1.0
) -> list[StressIntensity]:
    """Return a `StressIntensity` for each crack in one shared model, by textbook finite elements.

    ``refinement`` divides the elements' size.
    """
    mouths = vertex_indices(outline, np.array([crack.path_um[0] for crack in cracks]))
    clearances = tip_clearances(outline, cracks)
    mesh = _mesh(outline, cracks, mouths.tolist(), clearances.min(), refinement)
    basis = Basis(mesh, ElementVector(ElementTriP2()), intorder=2)
    displacement = _displacement(basis, outline, loading)
    return [
        _stress_intensity(basis, displacement, crack, clearance, loading.poisson)
        for crack, clearance in zip(cracks, clearances, strict=True)
    ]


def _mesh(
    outline: Outline, cracks: Sequence[Crack], mouths: list[int], clearance: float, finer: float
) -> MeshTri:
    """Return a triangle mesh, finest at crack tips and corners, with each crack's faces apart."""
    rings = boundary_rings(outline)
    edges = [as_complex(np.roll(ring, -1, axis=0) - ring) for ring in rings]
    turns = np.concatenate([np.angle(edge / np.roll(edge, 1), deg=True) for edge in edges])
    usual_edge = np.median(np.abs(np.concatenate(edges)))
    with gmsh_model(_GMSH_OPTIONS) as gmsh:
        geo, field = gmsh.model.geo, gmsh.model.mesh.field

        def points(polyline: Floats) -> list[int]:
            """Add a polyline's points to the gmsh model, and return their tags."""
            return [geo.addPoint(x, r, 0) for x, r in polyline]

        def lines(tags: list[int]) -> list[int]:
            """Join successive points by lines, and return their tags."""
            return [geo.addLine(a, b) for a, b in pairwise(tags)]

        def distance_to(tags: list[int]) -> str:
            """Return the name of a new gmsh field: the distance to the nearest of these points."""
            tag = field.add("Distance")
            field.setNumbers(tag, "PointsList", tags)
            return f"F{tag}"

        vertices = [points(ring) for ring in rings]
        metal = geo.addPlaneSurface([geo.addCurveLoop(lines([*v, v[0]])) for v in vertices])
        paths = [
            [vertices[0][mouth], *points(crack.path_um[1:])]
            for mouth, crack in zip(mouths, cracks, strict=True)
        ]
        faces = [line for path in paths for line in lines(path)]
        geo.synchronize()
        gmsh.model.mesh.embed(1, faces, 2, metal)

        every_vertex = np.concatenate(vertices)
        corners = every_vertex[turns > _CORNER_DEG].tolist()
        to_tip = distance_to([path[-1] for path in paths])
        to_corner = distance_to(corners + [kink for path in paths for kink in path[1:]])
        to_vertex = distance_to(every_vertex.tolist())
        size = field.add("MathEval")
        # An element's size is the least of what tips, corners, vertices and the thickness ask.
        field.setString(
            size,
            "F",
            f"Min({_TIP_SIZE * clearance / finer:f} + {_TIP_GROWTH} * {to_tip},"
            f" {_CORNER_SIZE / finer:f} * ({to_tip} + {clearance:f}) + {_GROWTH} * {to_corner},"
            f" {2 * usual_edge:f} + {_GROWTH} * {to_vertex},"
            f" {outline.thickness_um / 2:f}) / {finer:f}",
        )
        field.setAsBackgroundMesh(size)
        gmsh.model.mesh.generate(2)

        # The Crack plugin doubles the nodes along the faces, and at the mouths.
        gmsh.plugin.setNumber("Crack", "Dimension", 1)
        gmsh.plugin.setNumber("Crack", "PhysicalGroup", gmsh.model.addPhysicalGroup(1, faces))
        open_ends = gmsh.model.addPhysicalGroup(0, [path[0] for path in paths])
        gmsh.plugin.setNumber("Crack", "OpenBoundaryPhysicalGroup", open_ends)
        gmsh.plugin.run("Crack")
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        corner_tags = gmsh.model.mesh.getElementsByType(2)[1]

    order = np.argsort(tags)
    nodes = coordinates.reshape(-1, 3)[order, :2]
    triangles = np.searchsorted(tags[order], corner_tags).reshape(-1, 3)
    if not np.isclose(np.abs(areas(nodes, triangles)).sum(), outline.polygon().area, rtol=1e-9):
        raise AnalysisError("gmsh returned no mesh that fills the outline.")
    return MeshTri(nodes.T.copy(), triangles.T.copy()).remove_unused_nodes()


def _displacement(basis: Basis, outline: Outline, loading: Loading) -> Floats:
    """Return the solved finite-element displacement vector, for 1 MPa of nominal stress."""
    mesh, (x, r) = basis.mesh, basis.doflocs
    shell, count = outline.shell_um, len(outline.surface_um)

    def facets_on(polyline: Floats) -> Any:
        """Return the mesh's boundary facets that lie on a polyline."""
        facets = mesh.boundary_facets()
        middles = shapely.points(mesh.p[:, mesh.facets[:, facets]].mean(axis=1).T)
        line = shapely.LineString(polyline)
        shapely.prepare(line)
        return facets[shapely.dwithin(line, middles, 1e-7)]

    left_end = facets_on(shell[[-1, 0]])
    left = basis.get_dofs(left_end).all("u^1")
    right = basis.get_dofs(facets_on(shell[count - 1 : count + 1])).all("u^1")
    bottom = basis.get_dofs(facets_on(shell[count:])).all("u^2")

    @LinearForm
    def pull(v: Any, w: Any) -> Any:
        """Return the integrand of the virtual work of the traction on the model's left end."""
        ends = shell[[-1, 0], 1]
        return -np.interp(w.x[1], ends, loading.traction(ends)) * v[0]

    stiffness = linear_elasticity(*lame_parameters(1.0, loading.poisson)).assemble(basis)
    load = pull.assemble(basis.boundary(left_end, intorder=4))
    load[bottom] += loading.back_forces(x[bottom])

    # The displacement is `shapes` @ unknowns: a column for each free degree of freedom, and for
    # each way in which a plane end can move.
    held = [right, bottom[:1] if loading.free_back else bottom]
    plane_end = np.zeros((basis.N, 0))
    if loading.model == "whole":
        held.append(left)
        plane_end = np.zeros((basis.N, 2 if loading.free_back else 1))
        plane_end[left] = np.vander(r[left] - r[left].mean(), plane_end.shape[1])
    free = sparse.eye_array(basis.N, format="csc")[:, basis.complement_dofs(*held)]
    shapes = sparse.hstack([free, sparse.csc_array(plane_end)], format="csc")
    return shapes @ solve(shapes.T @ stiffness @ shapes, shapes.T @ load, solver=_symmetric_solver)


def _symmetric_solver(matrix: Any, load: Floats) -> Floats:
    """Return x of the sparse symmetric system A x = load, by SuperLU without pivoting."""
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve(load)


def _stress_intensity(
    basis: Basis, displacement: Floats, crack: Crack, clearance: float, poisson: float
) -> StressIntensity:
    """Return one crack's `StressIntensity`, from integrals over several domains round its tip."""
    mesh, tip, turn = basis.mesh, complex(*crack.path_um[-1]), rotation(crack.heading)
    hooke = linear_stress(*lame_parameters(1.0, poisson))

    def stress(gradient: Floats) -> Floats:
        """Return the stress of a displacement gradient."""
        return hooke((gradient + transpose(gradient)) / 2)

    def in_tip_frame(w: Any) -> tuple[Floats, Floats]:
        """Return the gradients of displacement and weight q, with axis 0 ahead of the tip."""
        gradient = np.einsum("ai,ab...,bj->ij...", turn, w.u.grad, turn)
        return gradient, np.einsum("ai,a...->i...", turn, w.q.grad)

    @Functional
    def j_integral(w: Any) -> Floats:
        """Return the integrand of J's domain integral."""
        du, dq = in_tip_frame(w)
        return dot(du[:, 0], mul(stress(du), dq)) - ddot(stress(du), du) / 2 * dq[0]

    @Functional
    def interaction(w: Any) -> Floats:
        """Return the integrand of the interaction integral with the tip field of K = ``w.k``."""
        du, dq = in_tip_frame(w)
        dv = _tip_field((w.x[0] + 1j * w.x[1] - tip) / crack.heading, w.k, poisson)
        work = dot(dv[:, 0], mul(stress(du), dq)) + dot(du[:, 0], mul(stress(dv), dq))
        return work - ddot(stress(du), dv) * dq[0]

    (elements,) = np.nonzero((np.abs(as_complex(mesh.p.T) - tip) < clearance)[mesh.t].any(axis=0))
    near = Basis(mesh, basis.elem, elements=elements, intorder=4)
    scalar = near.with_element(ElementTriP2())
    distance = np.abs(as_complex(scalar.doflocs.T) - tip)
    modulus = 1 / (1 - poisson**2)  # E′
    k_i, k_ii, j = [], [], []
    for share in _DOMAINS:
        weight = np.clip(2 - 2 * distance / (share * clearance), 0, 1)  # 1 in the inner half
        fields = {"u": near.interpolate(displacement), "q": scalar.interpolate(weight)}
        k_i.append(modulus / 2 * interaction.assemble(near, k=1, **fields))
        k_ii.append(modulus / 2 * interaction.assemble(near, k=1j, **fields))
        j.append(j_integral.assemble(near, **fields))
    return StressIntensity.from_domains(k_i, k_ii, modulus * np.array(j), crack.length_um)


def _tip_field(z: Any, k: complex, poisson: float) -> Floats:
    """Return the displacement gradient at z = x + i y from a tip with k = K_I + i K_II.

    It is Williams's singular term, from the potentials φ = a √z and ψ = (ā − a/2) √z: 2 μ (u + i v)
    = κ φ − z conj(φ′) − conj(ψ).
    """
    a, kappa = np.conj(k) / np.sqrt(2 * np.pi), 3 - 4 * poisson
    d_phi, d_psi = a / (2 * np.sqrt(z)), (np.conj(a) - a / 2) / (2 * np.sqrt(z))
    by_z = kappa * d_phi - np.conj(d_phi)
    by_conjugate = z * np.conj(d_phi / (2 * z)) - np.conj(d_psi)
    by_x_and_y = (1 + poisson) * np.array([by_z + by_conjugate, 1j * (by_z - by_conjugate)])
    return np.array([by_x_and_y.real, by_x_and_y.imag])
