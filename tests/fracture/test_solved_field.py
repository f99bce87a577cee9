import numpy as np
import pytest

from pipelines.cases.handbook import inclined, strip
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.plane import areas
from surfscan.fracture.solve import solve_field


def test_far_from_the_crack_the_field_is_plain_tension():
    field = solve_field(*inclined(30))
    far = np.hypot(*(field.points_um - field.points_um[field.tip_node]).T) > 1000
    assert np.abs(field.stress[far] - [1, 0, 0]).max() < 1e-3
    stretch = 10000 * (1 - field.poisson**2) / field.youngs_modulus_mpa
    assert field.displacement_um[field.left_nodes, 0] == pytest.approx(-stretch, rel=1e-4)
    assert not field.displacement_um[field.right_nodes, 0].any()
    assert not field.displacement_um[field.axis_nodes, 1].any()
    assert field.force_mpa_um == pytest.approx(5000)
    assert field.left_forces_mpa_um.sum() == pytest.approx(-5000)
    assert areas(field.points_um, field.triangles).sum() == pytest.approx(10000 * 5000)


def test_the_mouth_opens_as_the_handbook_says():
    # δ = 1.454 × 4 σ a / E′ for an edge crack in a half-plane (Tada, Paris & Irwin).
    outline, crack = inclined(0)
    field = solve_field(outline, crack)
    mouth = (field.points_um == crack.path_um[0]).all(axis=1)
    opening = 1.454 * 4 * 5 * (1 - field.poisson**2) / field.youngs_modulus_mpa
    assert np.ptp(field.displacement_um[mouth, 0]) == pytest.approx(opening, rel=0.005)


def test_a_wall_carries_its_whole_load_as_nodal_forces():
    outline, crack = strip(0.005)
    tilted = Outline(outline.surface_um, back_um=[[-4000, -40], [4000, 40]])
    field = solve_field(tilted, crack)
    (x, _), (_, r) = field.points_um[field.back_nodes].T, field.points_um[field.left_nodes].T
    assert len(field.axis_nodes) == 1
    assert field.left_forces_mpa_um.sum() == pytest.approx(-1000)
    assert field.back_forces_mpa_um.sum() == pytest.approx(0, abs=1e-9)
    # At the right end, the force passes through the middle of the wall.
    moment = field.back_forces_mpa_um @ (x - 4000) - field.left_forces_mpa_um @ r
    assert moment / 1000 == pytest.approx(520, abs=6)


def test_bending_stress_falls_through_the_neutral_axis():
    field = solve_field(*inclined(0), loading="bending")
    far = np.hypot(*(field.points_um - field.points_um[field.tip_node]).T) > 1000
    assert field.stress[far, 0] == pytest.approx(field.points_um[far, 1] / 5000, abs=1e-3)


def test_a_round_pore_triples_the_stress():
    angle = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    pore = np.column_stack([20 * np.sin(angle), 1700 + 20 * np.cos(angle)])
    outline = Outline([[-2000, 2000], [0, 2000], [2000, 2000]], (pore,))
    field = solve_field(outline, Crack.radial(0, 2000))
    below = field.points_um[:, 1] < 1800
    assert field.stress[below, 0].max() == pytest.approx(3, rel=0.1)
