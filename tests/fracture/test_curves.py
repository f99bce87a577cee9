"""k(a), estimated and solved, against closed forms and each other."""

import numpy as np
import pytest

from pipelines.cases.curves import solved_k
from pipelines.cases.surfaces import rough
from surfscan.fracture.curves import CURVE_LENGTHS_UM, estimate_curves, stretches
from surfscan.fracture.valleys import find_valleys

X = np.arange(0, 4001, 8.0)


def edge_crack(length_um):
    return 1.1215 * np.sqrt(np.pi * length_um * 1e-6)


def test_a_flat_surface_gives_the_edge_crack_at_every_length_that_fits():
    thick = estimate_curves(X, np.full(X.size, 50_000.0), [0, 250], thickness_um=50_000)
    assert thick.k == pytest.approx(np.tile(edge_crack(CURVE_LENGTHS_UM), (2, 1)), rel=0.002)
    (thin,) = estimate_curves(X, np.full(X.size, 320.0), [250], thickness_um=320).k
    assert np.isnan(thin).tolist() == [False] * 7 + [True] * 2
    # Two edge cracks through half of a strip: F = 1.169 (Bowie's value, as handbooks give it).
    assert thin[6] / edge_crack(160) == pytest.approx(1.169 / 1.1215, rel=0.01)


def test_a_free_back_gives_the_single_edge_crack():
    height, back = np.full(X.size, 400.0), np.zeros(X.size)
    (k,) = estimate_curves(X, height, [250], thickness_um=400, back_um=back).k
    # The handbook's polynomial for a strip with one edge crack in tension, good to 0.5 %.
    f = np.polyval([30.39, -21.72, 10.55, -0.231, 1.12], CURVE_LENGTHS_UM[:7] / 400)
    assert k[:7] == pytest.approx(f / 1.1215 * edge_crack(CURVE_LENGTHS_UM[:7]), rel=0.025)


def test_a_narrow_slit_is_a_crack_of_its_own_depth():
    height = 20_000 - 100.0 * (X == 2000)
    (k,) = estimate_curves(X, height, [250], thickness_um=20_000).k
    assert k == pytest.approx(edge_crack(100 + CURVE_LENGTHS_UM), rel=0.025)


def test_estimates_hold_on_a_rough_profile_that_they_were_not_fitted_to():
    x, height = rough(7, length=1600, radius=1500).surface_um.T
    valleys = find_valleys(height)
    k = estimate_curves(x, height, valleys, thickness_um=1500, lengths_um=[10, 60, 200]).k
    for length, row, best in zip([10, 60, 200], k.argmax(axis=0), k.max(axis=0), strict=True):
        assert best == pytest.approx(
            solved_k(x, height, valleys[row], length, 1500).K_theta, rel=0.02
        )


@pytest.mark.parametrize("sample", [0, 2])
def test_a_crack_at_an_end_is_not_shielded_by_its_mirror_image(sample):
    k = solved_k(X[:100], np.full(100, 5000.0), sample, 40, 5000)
    assert k.K_theta == pytest.approx(edge_crack(40), rel=0.005)


def test_a_long_line_is_estimated_in_stretches_that_agree_with_one_model(monkeypatch):
    x, height = rough(3, length=16_000, step=16, radius=1000).surface_um.T
    valleys = find_valleys(height)
    whole = estimate_curves(x, height, valleys, thickness_um=1000).k
    monkeypatch.setattr("surfscan.fracture.curves._STRETCH_UM", 6000)
    assert [i for core, _ in stretches(x, 1000) for i in range(x.size)[core]] == [*range(x.size)]
    assert len(stretches(x, 1000)) == 3
    in_parts = estimate_curves(x, height, valleys, thickness_um=1000).k
    # Single estimates also move a little with where the map's cells fall.
    assert ((in_parts - whole) / whole.max(axis=0)).std(axis=0).max() < 0.002
    at_cuts = np.abs(x[valleys, None] - [5333, 10667]).min(axis=1) < 500
    assert in_parts[at_cuts, 3:] == pytest.approx(whole[at_cuts, 3:], rel=0.005)


def test_where_the_map_fails_a_valley_is_taken_for_a_crack(monkeypatch):
    monkeypatch.setattr("surfscan.fracture.estimates.solve_potentials", lambda _: None)
    found = estimate_curves(X, 5000 - 30.0 * (X == 2000), [250], thickness_um=5000)
    assert found.unreliable.all()
    assert found.k[0] == pytest.approx(edge_crack(30 + CURVE_LENGTHS_UM))
