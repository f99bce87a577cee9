"""The same plane-strain model in Netgen and NGSolve, as a yardstick and an independent check.

It shares no meshing, assembly or integral with surfscan. Elements are of order 2, and the mesh
is refined geometrically towards each tip. Netgen's Delaunay mesher is used, being several times
faster here than its default. The defaults just keep every K of the benchmark's profiles
within 0.5 %: ``solver_speed.py --tune`` shows the trade.
"""

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from scipy.spatial import KDTree

POISSON = 0.33
MOUTH = 1e-3  # half the crack's opening at its mouth, as a share of its length

ng.SetNumThreads(1)
ng.ngsglobals.msg_level = 0


def ngsolve_k(outline, cracks, *, order=2, grading=0.2, tip_size=0.2, tip_layers=3, delaunay=True):
    """(cracks, 2): K_I and K_II in MPa√m per MPa for radial cracks in the ``whole`` model."""
    mesh = _mesh(outline, cracks, grading, tip_size, tip_layers, delaunay)
    space = ng.VectorH1(mesh, order=order, dirichletx="left|right", dirichlety="axis")
    u, v = space.TnT()
    energy = ng.InnerProduct(_stress(ng.Grad(u)), ng.Grad(v))
    stiffness = ng.BilinearForm(energy * ng.dx, symmetric=True).Assemble()

    # Both ends stay plane: pull one by 1 µm, and find the force from the work done.
    field = ng.GridFunction(space)
    field.components[0].Set(1, definedon=mesh.Boundaries("right"))
    inverse = stiffness.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    field.vec.data -= inverse @ stiffness.mat * field.vec
    force = ng.InnerProduct(field.vec, (stiffness.mat * field.vec).Evaluate())
    return _integrals(mesh, field, outline, cracks) * outline.thickness_um / force * 1e-3


def _stress(gradient):
    mu = 1 / (2 * (1 + POISSON))
    lam = 2 * mu * POISSON / (1 - 2 * POISSON)
    return 2 * mu * ng.Sym(gradient) + lam * ng.Trace(gradient) * ng.Id(2)


def _mesh(outline, cracks, grading, tip_size, tip_layers, delaunay):
    geometry = SplineGeometry()
    by_mouth = {tuple(crack.path_um[0]): crack for crack in cracks}
    points = []
    for x, r in outline.shell_um.tolist():
        if crack := by_mouth.get((x, r)):
            length = crack.length_um
            points += [
                geometry.AppendPoint(x - MOUTH * length, r),
                geometry.AppendPoint(x, r - length, maxh=tip_size * length, hpref=1),
                geometry.AppendPoint(x + MOUTH * length, r),
            ]
        else:
            points.append(geometry.AppendPoint(x, r))
    names = ["surface"] * (len(points) - 3) + ["right", "axis", "left"]
    for start, end, name in zip(points, [*points[1:], points[0]], names, strict=True):
        geometry.Append(["line", start, end], leftdomain=0, rightdomain=1, bc=name)
    mesh = ng.Mesh(
        geometry.GenerateMesh(
            maxh=outline.thickness_um, grading=grading, optsteps2d=1, delaunay2d=delaunay
        )
    )
    if tip_layers:
        mesh.RefineHP(tip_layers, factor=0.25)
    return mesh


def _integrals(mesh, field, outline, cracks):
    """Interaction integrals for all the cracks in one pass over the elements near their tips."""
    tips = np.array([crack.path_um[-1] for crack in cracks])
    radii = 0.9 * np.array([_clearance(outline, tip) for tip in tips])
    vertices = mesh.ngmesh.Coordinates()
    distance, owner = KDTree(tips).query(vertices)
    weight = ng.GridFunction(ng.H1(mesh, order=1))
    weight.vec.FV().NumPy()[:] = np.clip(2 * (1 - distance / radii[owner]), 0, 1)

    corners = mesh.ngmesh.Elements2D().NumPy()["nodes"][:, :4] - 1
    corners = np.where(corners < 0, corners[:, :1], corners)
    in_domain = np.ptp(weight.vec.FV().NumPy()[corners], axis=1) > 0
    element_owner = owner[corners[:, 0]]
    tip_x, tip_r = (ng.GridFunction(ng.L2(mesh, order=0)) for _ in range(2))
    tip_x.vec.FV().NumPy()[:], tip_r.vec.FV().NumPy()[:] = tips[element_owner].T

    # The tip's frame: its first axis points to the specimen's axis, its second along x.
    frame = ng.CF((0, -1, 1, 0), dims=(2, 2))
    gradient = frame * ng.Grad(field) * frame.trans
    slope = frame * ng.grad(weight)
    where = ng.dx(definedonelements=ng.BitArray(in_domain.tolist()), bonus_intorder=1)
    k = []
    for other in _williams(tip_r - ng.y, ng.x - tip_x):
        stress = _stress(gradient)
        flux = (stress * other[:, 0] + _stress(other) * gradient[:, 0]) * slope
        flux -= ng.InnerProduct(stress, other) * slope[0]
        parts = ng.Integrate(flux.Compile() * where, mesh, element_wise=True).NumPy()
        k.append(np.bincount(element_owner, parts, len(cracks)) / (2 * (1 - POISSON**2)))
    return np.column_stack(k)


def _clearance(outline, tip):
    start, edge = outline.surface_um[:-1], np.diff(outline.surface_um, axis=0)
    along = np.clip(((tip - start) * edge).sum(axis=1) / (edge**2).sum(axis=1), 0, 1)
    return np.hypot(*(start + along[:, None] * edge - tip).T).min()


def _williams(ahead, across):
    """Displacement gradients of the near-tip fields of unit K_I and unit K_II."""
    angle = ng.atan2(across, ahead)
    cos, sin, kappa = ng.cos(angle), ng.sin(angle), 3 - 4 * POISSON
    c, s = ng.cos(angle / 2), ng.sin(angle / 2)
    scale = (1 + POISSON) / ng.sqrt(2 * np.pi * ng.sqrt(ahead * ahead + across * across))
    for shapes in (
        (c * (kappa - cos), s * (kappa - cos)),
        (s * (kappa + 2 + cos), -c * (kappa - 2 + cos)),
    ):
        rows = []
        for shape in shapes:
            turn = shape.Diff(c) * -s / 2 + shape.Diff(s) * c / 2 - shape.Diff(cos) * sin
            rows += [cos * shape / 2 - sin * turn, sin * shape / 2 + cos * turn]
        yield scale * ng.CF(tuple(rows), dims=(2, 2))
