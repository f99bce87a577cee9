import numpy as np
import pytest
from skfem import Basis, ElementHex2, ElementVector, MeshHex, MeshHex2, condense, solve
from skfem.models.elasticity import lame_parameters, linear_elasticity

from pipelines.cases.patches import dent, patch_of
from surfscan.errors import InputError
from surfscan.fracture.factor_3d import follow_root, solve_notch


def solved(patch, lengths_um=(5,), depth_um=None, **options):
    return solve_notch(patch, follow_root(patch, 0, 0, depth_um), lengths_um, **options)


def test_an_endless_groove_is_in_plane_strain():
    patch = patch_of(lambda x, y: -np.maximum(60 - 1.5 * np.abs(x), 0), (150, 30), (10, 10), 300)
    factors = solved(patch, [2.5, 5, 40, 640]).factors
    assert factors[:3] == pytest.approx(1, abs=0.01)
    assert np.isnan(factors[3])


def test_the_gaussian_dent_has_the_factor_of_a_separate_model():
    # 0.75 ± 0.02 came from another program: cubic hexahedra in a box of ±700 × ±600 µm.
    patch = patch_of(dent(60, 30, 100), (700, 600), (8, 20))
    factors = solved(patch, [5, 40, 320], refinement=0.7).factors
    assert factors[0] == pytest.approx(0.75, abs=0.02)
    assert factors[0] < factors[1] < factors[2] < 1


@pytest.mark.parametrize("half_wave_um", [300, 600])
def test_shallow_waves_match_first_order_theory(half_wave_um):
    """The troughs of A cos(p x) cos(q y) have σ = 1 + 2 A k cos²θ (1 + ν sin²θ).

    k and θ are the length and direction of (p, q). This is Cerruti's solution for a half-space,
    under the shear traction that frees the wavy surface.
    """
    p, q, amplitude = np.pi / 300, np.pi / half_wave_um, 1.0
    patch = patch_of(
        lambda x, y: -amplitude * np.cos(p * x) * np.cos(q * y), (300, half_wave_um), (0.5, 10), 900
    )
    notch = solved(patch, [0.5], refinement=0.8)
    k = np.hypot(p, q)
    excess = 2 * amplitude * p**2 / k * (1 + 0.33 * q**2 / k**2)
    assert notch.stress[notch.y_um == 0, notch.x_um == 0] - 1 == pytest.approx(excess, rel=0.03)
    assert 1 - notch.factors == pytest.approx(1 - (1 + excess) / (1 + 2 * amplitude * p), rel=0.1)


def plain_root_stress(relief, half_x, ys, thickness):
    """The weighted stress under (0, 0) in a quarter model of scikit-fem's quadratic hexahedra."""
    xs, zs = half_x * np.linspace(0, 1, 5) ** 1.8, -thickness * np.linspace(1, 0, 4) ** 2.5
    flat = MeshHex.init_tensor(xs, ys, zs)
    mesh = MeshHex2.from_mesh(flat)
    x, y, z = mesh.doflocs
    mesh.doflocs[2] = z + relief(x, y) * (1 + z / thickness)
    basis = Basis(mesh, ElementVector(ElementHex2()), intorder=4)
    stiffness = linear_elasticity(*lame_parameters(1, 0.33)).assemble(basis)

    places = Basis(flat, basis.elem, intorder=1).doflocs
    component = np.arange(basis.N) % 3
    own = places[component, np.arange(basis.N)]
    ends = np.array([[0, half_x], [0, ys[-1]], [-thickness, np.nan]])[component].T
    displacement = own * np.array([1, -0.33, 0])[component]
    held = np.flatnonzero(np.isclose(own, ends).any(axis=0))
    displacement = solve(*condense(stiffness, x=displacement, D=held))
    nominal = (stiffness @ displacement)[(component == 0) & np.isclose(own, half_x)].sum() / ys[-1]

    # Under the root the shear vanishes by symmetry, and ε_xx follows from the nearest nodes.
    (corner,) = np.nonzero(np.isclose(flat.p[:, flat.t], 0).all(axis=0).any(axis=0))
    vertex = np.isclose(flat.p[:, flat.t[:, corner[0]]], 0).all(axis=0)
    point = flat.elem.refdom.p[:, vertex]
    at_root = Basis(mesh, basis.elem, elements=corner, quadrature=(point, np.ones(1)))
    gradient = at_root.interpolate(displacement).grad[..., 0, 0]
    lam, mu = lame_parameters(1, 0.33)
    return (2 * mu * gradient[0, 0] + lam * np.trace(gradient)) / nominal


def test_a_small_dent_agrees_with_a_plain_model_of_hexahedra():
    relief = dent(25, 80, 80)
    in_3d = plain_root_stress(relief, 200, 200 * np.linspace(0, 1, 4) ** 1.5, 200)
    plane = plain_root_stress(lambda x, y: relief(x, 0), 200, np.array([0, 200.0]), 200)
    notch = solved(patch_of(relief, (200, 200), (10, 10), 200), [0.5], refinement=0.8)
    assert notch.factors == pytest.approx(in_3d / plane, rel=0.02)


@pytest.mark.parametrize(
    ("relief", "sqrt_area"),
    [
        (dent(60, 30, 100), np.sqrt(60 * 100 * np.sqrt(np.pi))),
        (lambda x, y: dent(60, 30, 100)(x - 0.5 * y, y), np.sqrt(60 * 100 * np.sqrt(np.pi))),
        (dent(80, 30, 1e9), np.sqrt(10) * 80),
        (lambda x, y: -np.sqrt(np.maximum(100**2 - x**2 - y**2, 0)), np.sqrt(np.pi / 2) * 100),
    ],
    ids=["dent", "oblique dent", "groove", "hemisphere"],
)
def test_projected_area_matches_closed_forms(relief, sqrt_area):
    root = follow_root(patch_of(relief, (300, 300), (2, 4)), 0, 0)
    assert root.sqrt_area_um == pytest.approx(sqrt_area, rel=0.01)


def test_a_second_notch_in_the_same_line_is_no_part_of_the_root():
    patch = patch_of(lambda x, y: dent(60, 30, 40)(x, y) + dent(90, 30, 40)(x, y - 250))
    root = follow_root(patch, 0, 0, depth_um=55)
    assert root.span_um == (-30, 30)
    assert root.sqrt_area_um < np.sqrt(60 * 40 * np.sqrt(np.pi))


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        (patch_of(lambda x, y: np.where(x > 50, np.nan, 0)), "finite height"),
        (patch_of(dent(60, 30, 100), (600, 5)), "three x and three y"),
        (patch_of(dent(60, 30, 100), thickness_um=0), "above 0"),
    ],
)
def test_refusals(patch, message):
    with pytest.raises(InputError, match=message):
        solved(patch)
