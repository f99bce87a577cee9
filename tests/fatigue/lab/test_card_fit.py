import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit

from surfscan.fatigue import Conditions, fatigue_limit, fit_tests, load_material, read_tests
from surfscan.fatigue.lab.card_fit import fit_card, fit_el_haddad
from tests.fatigue.published import refused, says


def el_haddad(size, plain=600, size0=100):
    return plain * np.sqrt(size0 / (size + size0))


def sample(seed, count=12, low=20, high=600):
    rng = np.random.default_rng(seed)
    size = np.exp(rng.uniform(np.log(low), np.log(high), count))
    return size, el_haddad(size) * np.exp(rng.normal(0, 0.08, count))


def card_of(tests, **conditions):
    return fit_card(
        fit_tests(tests), 'a "b"', "c\\d", lambda s: Conditions(s.load_ratio, **conditions)
    )


def written(tmp_path, header, rows):
    path = tmp_path / "tests.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def test_the_fit_and_its_leave_one_out_errors_against_scipy():
    size, strength = sample(0)

    def fitted(rows):
        data = size[rows], np.log(strength[rows])
        return curve_fit(lambda *a: np.log(el_haddad(*a)), *data, p0=(600, 100))[0]

    fit = fit_el_haddad(size, strength)
    assert (fit.limit_range_mpa, fit.el_haddad_size_um) == approx(fitted(size > 0), rel=0.003)
    errors = [
        el_haddad(s, *fitted(size != s)) / own - 1 for s, own in zip(size, strength, strict=True)
    ]
    assert fit.errors == approx(errors, abs=0.002)


def test_the_bounds_hold_the_truth_95_times_in_100():
    fits = [fit_el_haddad(*sample(seed, 8)) for seed in range(200)]
    threshold = 0.65 * 600 * np.sqrt(np.pi * 100e-6)
    for name, true in (("limit_bounds_mpa", 600), ("threshold_bounds_mpa_sqrt_m", threshold)):
        low, high = np.transpose([getattr(fit, name) for fit in fits])
        assert np.mean((low < true) & (true < high)) == approx(0.95, abs=0.035)


def test_large_defects_alone_give_no_plain_limit(tmp_path):
    rows = [(-1, *pair) for pair in zip(*sample(1, 8, 500, 900), strict=True)]
    fitted = card_of(written(tmp_path, "R,sqrt_area_um,strength_range_mpa", rows))
    assert says(fitted, "barely determine the plain limit")
    assert fitted.material.measured_limits[0][1] < 600
    assert (fitted.material.name, fitted.material.source) == ('a "b"', "c\\d")
    with refused("5 or more specimens"):
        card_of(written(tmp_path, "R,sqrt_area_um,strength_range_mpa", rows[:4]))


def test_lives_with_killer_defects_give_the_curve_and_a_residual_stress_its_ratio(tmp_path):
    """Each life is 2e6 cycles at the specimen's own limit, with a slope of −5."""
    sizes = np.array([50, 75, 100, 130, 170])
    rows = [
        (-1, stress, round(2e6 * (stress / el_haddad(size)) ** -5), 0, size)
        for stress in (440, 600)
        for size in sizes
    ]
    limit = np.exp(np.log(el_haddad(sizes)).mean())
    rows.append((-1, 2 * limit - 440, 1e7, 1, ""))
    path = written(tmp_path, "R,stress_range_mpa,cycles,runout,sqrt_area_um", rows)
    card = card_of(path).material
    assert fatigue_limit(card, sizes, Conditions(-1)).range_mpa == approx(el_haddad(sizes), 0.002)
    assert card.validity.cycles == 1e7
    stressed = card_of(path, residual_stress_mpa=100).material
    found = fatigue_limit(stressed, 100, Conditions(-1, residual_stress_mpa=100))
    assert found.range_mpa == approx(el_haddad(100), rel=0.005)


@pytest.mark.outside_data
def test_half_of_merots_specimens_predict_the_other_half_and_all_give_the_card(outside_data):
    tests = read_tests(outside_data / "fatigue/merot2022_316L.csv")
    for half in (tests.line % 2 == 0, tests.line % 2 == 1, tests.line <= 18, tests.line > 18):
        card, other = card_of(tests[half]).material, tests[~half]
        limits = fatigue_limit(card, other.sqrt_area_um, Conditions(-1)).range_mpa
        assert np.sqrt(np.mean((limits / other.strength_range_mpa - 1) ** 2)) < 0.16
    whole, shipped = card_of(tests).material, load_material("316L")
    assert whole.measured_limits[0] == approx(shipped.measured_limits[0], rel=0.002)
    assert whole.measured_thresholds[0] == approx(shipped.measured_thresholds[0], rel=0.002)
    (own,), (stated,) = whole.validation, shipped.validation
    assert (own.low, own.high, own.rms) == approx((stated.low, stated.high, stated.rms), abs=0.005)
