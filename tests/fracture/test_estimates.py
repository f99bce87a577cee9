import numpy as np
import pytest

from pipelines.cases.handbook import CASES, LENGTH, NOMINAL_K, notched
from pipelines.cases.surfaces import rough
from surfscan.fracture.estimates import estimate_k, estimate_on_profile, slits_from_mesh
from surfscan.fracture.loading import POISSON, Loading
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.solve import solve_cracks
from surfscan.fracture.valleys import find_valleys


def from_map(outline, vertices, length=LENGTH):
    found = estimate_on_profile(
        outline, np.asarray(vertices), np.array([length]), outline.thickness_um, length / 2
    )
    return found and (found.K_I + 1j * found.K_II)[:, 0]


def from_mesh(outline, vertices, length=LENGTH, model="whole"):
    loading = Loading.of(outline, model, None, POISSON)
    found = estimate_k(slits_from_mesh(outline, np.asarray(vertices), length, loading))
    return (found.K_I + 1j * found.K_II)[:, 0]


def solved(outline, vertices, length=LENGTH, model="whole"):
    cracks = [Crack.radial(x, r, length) for x, r in outline.surface_um[vertices]]
    results = solve_cracks(outline, cracks, together=False, model=model)
    return np.array([complex(k.K_I, k.K_II) for k in results])


either_source = pytest.mark.parametrize("estimates", [from_map, from_mesh])


@either_source
def test_a_flat_surface_gives_the_edge_crack(estimates):
    (k,) = estimates(Outline.from_profile([0, 300, 900], [700] * 3), [1])
    assert k / NOMINAL_K == pytest.approx(1.1215, rel=1e-3)


@pytest.mark.parametrize(("ratio", "f"), [case[1:3] for case in CASES if case[0] is notched])
@either_source
def test_a_crack_under_a_round_notch_is_within_5_percent_of_the_handbook(estimates, ratio, f):
    radius = LENGTH / ratio
    angle = np.radians(np.linspace(-90, 90, 41))
    x = np.r_[-30 * radius, radius * np.sin(angle), 30 * radius]
    outline = Outline.from_profile(x, 30 * radius - np.r_[0, radius * np.cos(angle), 0])
    (k,) = estimates(outline, [21])
    assert k / NOMINAL_K == pytest.approx(f, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_estimates_mirror_and_scale_with_the_profile(seed):
    outline = rough(seed, length=1000, noise=1, radius=400)
    (x, r), roots = outline.surface_um.T, find_valleys(outline.surface_um[:, 1])
    k = from_map(outline, roots)
    mirrored = from_map(Outline.from_profile(77 - x[::-1], r[::-1]), len(x) - 1 - roots)
    assert mirrored == pytest.approx(k.conj(), abs=1e-3 * NOMINAL_K)
    larger = from_map(Outline.from_profile(4 * x, 4 * r), roots, 4 * LENGTH)
    assert larger == pytest.approx(2 * k)


def test_what_the_map_cannot_hold_gets_no_estimate():
    plain = [[0, 500], [400, 500], [420, 470], [440, 500], [900, 500]]
    overhang = [[0, 500], [400, 500], [390, 470], [440, 500], [900, 500]]
    pore = np.array([[410, 440], [430, 440], [420, 420]])
    assert from_map(Outline(plain), [2]) is not None
    assert from_map(Outline(overhang), [2]) is None
    assert from_map(Outline(plain, (pore,)), [2]) is None


def test_a_crack_through_a_fifth_of_the_metal_needs_no_mesh():
    outline = Outline([[0, 500], [2000, 500], [2020, 470], [2040, 500], [4000, 500]])
    assert from_map(outline, [2], 100.0) == pytest.approx(solved(outline, [2], 100.0), rel=0.05)


def test_the_map_and_the_mesh_give_the_same_k_in_both_modes():
    outline = rough(12, length=1200, noise=1)
    roots = find_valleys(outline.surface_um[:, 1])
    k = from_map(outline, roots)
    assert from_mesh(outline, roots) == pytest.approx(k, abs=0.025 * np.abs(k).max())


@pytest.mark.parametrize(
    ("notch", "pores", "model"),
    [
        ([[400, 500], [385, 470], [440, 500]], (), "whole"),
        ([[400, 500], [420, 470], [440, 500]], ([[400, 440], [440, 440], [420, 410]],), "whole"),
        ([[100, 500], [120, 470], [140, 500]], (), "section"),
    ],
    ids=["overhang", "pore", "section"],
)
def test_a_mesh_serves_where_the_map_cannot(notch, pores, model):
    outline = Outline([[0, 500], *notch, [900, 500]], pores)
    k = solved(outline, [2], model=model)
    assert from_mesh(outline, [2], model=model) == pytest.approx(k, rel=0.05)
