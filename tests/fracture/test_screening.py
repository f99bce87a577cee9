import numpy as np
import pytest

from pipelines.cases.handbook import NOMINAL_K
from pipelines.cases.lpbf_bar import bar_lines
from pipelines.cases.surfaces import rough, valleys
from surfscan.errors import InputError
from surfscan.fracture.estimates import estimate_on_profile, slits_from_mesh
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.screening import rate_roots
from surfscan.fracture.solve import solve_cracks


@pytest.fixture
def fine_meshes(monkeypatch):
    """Gains an entry whenever estimates are taken from a mesh, and not from the conformal map."""
    calls = []

    def counted(*arguments):
        calls.append(arguments)
        return slits_from_mesh(*arguments)

    monkeypatch.setattr("surfscan.fracture.screening.slits_from_mesh", counted)
    return calls


def check_against_one_at_a_time(outline, **options):
    roots = valleys(outline)
    groups = (roots[:, 0] > np.median(roots[:, 0])).astype(int)
    must_solve = np.arange(len(roots)) == 3
    rated = rate_roots(outline, roots, must_solve=must_solve, groups=groups, **options)
    length = options.pop("crack_length_um", 5)
    cracks = [Crack.radial(x, r, length) for x, r in roots]
    alone = np.array([k.K_theta for k in solve_cracks(outline, cracks, together=False, **options)])
    k, solved = np.array([k.K_theta for k in rated]), np.array([k.solved for k in rated])

    assert solved[3]
    assert not solved.all()
    assert k[solved] == pytest.approx(alone[solved], abs=0.005 * alone.max())
    upper = alone >= np.median(alone)
    assert k[upper] == pytest.approx(alone[upper], rel=0.05)
    for group in (groups == 0, groups == 1):
        assert solved[group][k[group].argmax()]
        assert k[group].max() == pytest.approx(alone[group].max(), rel=0.01)


@pytest.mark.parametrize("options", [{}, {"model": "section", "crack_length_um": 10}])
def test_each_root_is_rated_as_if_alone(options, fine_meshes):
    check_against_one_at_a_time(rough(11, length=700, noise=1), **options)
    assert len(fine_meshes) == ("model" in options)


def test_a_profile_with_a_pore_is_rated_from_a_mesh(fine_meshes):
    surface = rough(11, length=700, noise=1).surface_um
    check_against_one_at_a_time(Outline(surface, ([[300, 2600], [360, 2600], [330, 2550]],)))
    assert len(fine_meshes) == 1


@pytest.mark.parametrize(("spike_um", "meshes"), [(150, 0), (-150, 1)], ids=["fins", "slots"])
def test_a_profile_is_rated_from_a_mesh_only_if_its_map_misses_it(fine_meshes, spike_um, meshes):
    x, radius = rough(5, length=1000).surface_um.T
    check_against_one_at_a_time(Outline.from_profile(x, radius + spike_um * (x % 184 == 0)))
    assert len(fine_meshes) == meshes


def test_estimates_that_solved_cracks_contradict_are_dropped(monkeypatch, fine_meshes):
    def overloaded(outline, vertices, lengths_um, thickness_um, shortest_um):
        return estimate_on_profile(outline, vertices, lengths_um, 1.2 * thickness_um, shortest_um)

    monkeypatch.setattr("surfscan.fracture.screening.estimate_on_profile", overloaded)
    check_against_one_at_a_time(rough(11, length=600, noise=1))
    assert len(fine_meshes) == 1


@pytest.mark.outside_data
def test_each_root_of_the_real_bar_is_rated_as_if_alone(outside_data):
    x, (radius,) = bar_lines(outside_data, 1)
    check_against_one_at_a_time(Outline.from_profile(x[:80], radius[:80]))


def test_close_roots_on_a_flat_surface_are_edge_cracks():
    x = np.r_[-2000, np.arange(-10, 11), 2000]
    outline = Outline.from_profile(x, np.full(len(x), 2000))
    roots = outline.surface_um[1:-1]
    rated = rate_roots(outline, roots, must_solve=np.abs(roots[:, 0]) < 2, groups=np.zeros(21))
    assert [k.K_I / NOMINAL_K for k in rated] == pytest.approx([1.1215] * 21, rel=0.005)


def test_a_root_near_an_end_is_solved():
    outline = Outline.from_profile(
        [0, 4, 8, 400, 420, 440, 900], [500, 499, 500, 500, 470, 500, 500]
    )
    near, _ = rate_roots(outline, [[4, 499], [420, 470]], must_solve=[False] * 2, groups=[0, 0])
    assert near.solved


def test_no_roots_and_mismatched_arguments():
    outline = rough(0, length=400)
    assert rate_roots(outline, np.empty((0, 2)), must_solve=[], groups=[]) == ()
    with pytest.raises(InputError, match="one entry for each root"):
        rate_roots(outline, valleys(outline), must_solve=[True], groups=[])


def test_long_cracks_close_together_are_each_opened_alone():
    outline = rough(1, length=2000)
    roots = valleys(outline)[4:8]
    rated = rate_roots(outline, roots, must_solve=[True] * 4, groups=[0] * 4, crack_length_um=1500)
    alone = solve_cracks(outline, [Crack.radial(x, r, 1500) for x, r in roots], together=False)
    assert [k.K_I for k in rated] == pytest.approx([k.K_I for k in alone], rel=0.005)


def test_noise_finer_than_the_crack_is_not_meshed_at_every_root(fine_meshes):
    outline = rough(2, length=60, step=0.5, ra=1, noise=0.2)
    roots = valleys(outline)
    rated = rate_roots(outline, roots, must_solve=[True] * len(roots), groups=[0] * len(roots))
    assert not fine_meshes
    assert sum(k.solved for k in rated) == 6


def test_cutting_off_far_spikes_of_noise_keeps_k(monkeypatch):
    outline = rough(2, length=150, step=0.5, ra=1, noise=0.4)
    root = min(valleys(outline)[30:-30], key=lambda root: root[1])
    (rated,) = rate_roots(outline, [root], must_solve=[True], groups=[0])
    monkeypatch.setattr("surfscan.fracture.mesher._THINNING_ERROR", 0)
    (every_vertex,) = solve_cracks(outline, [Crack.radial(*root, 5)])
    assert rated.K_theta == pytest.approx(every_vertex.K_theta, rel=0.005)


def test_of_many_alike_turning_marks_few_are_solved_and_the_rest_agree():
    x = np.arange(0, 1001.0)
    outline = Outline.from_profile(x, 500 + np.cos(2 * np.pi * x / 20))
    roots = valleys(outline)[3:-3]  # nearer an end, a solved crack is shielded by its image
    rated = rate_roots(outline, roots, must_solve=[True] * len(roots), groups=[0] * len(roots))
    solved = [k.K_theta for k in rated if k.solved]
    assert len(solved) == 6
    assert [k.K_theta for k in rated] == pytest.approx([np.median(solved)] * len(roots), rel=0.02)
