import numpy as np
import pytest
from pytest import approx

from surfscan.fatigue.models.threshold import (
    Resistance,
    closure_coefficients,
    crack_opening,
    effective_ratio,
    reversed_limit,
)
from tests.fatigue.published import B22, S22

RESISTANCE = Resistance.of(B22)


def test_closure_coefficients():
    assert closure_coefficients(1.9, 0.3) == approx((0.33831, 0.08403, 0.81700, -0.23934), abs=1e-5)


@pytest.mark.parametrize(
    ("ratio", "threshold", "limit"), [(0.1, 1.20, 251.3), (-0.22, 1.53, 298.2), (0.56, 1.04, 155.2)]
)
def test_beretta_table_10(ratio, threshold, limit):
    assert RESISTANCE.long_crack_threshold(ratio) == approx(threshold, abs=0.005)
    assert RESISTANCE.defect_free_limit(ratio) == approx(limit, rel=0.005)


def test_threshold_on_both_branches():
    thresholds = RESISTANCE.long_crack_threshold([-1, -1e-12, 0, 1])
    assert thresholds == approx([2.1460, 1.2984, 1.2984, 1.0741], abs=0.001)


def test_values_are_held_where_the_fits_end():
    ratios = np.array([-2, -5, -np.inf])
    assert np.ptp(RESISTANCE.long_crack_threshold(ratios)) == 0
    assert np.ptp(crack_opening(B22)(ratios)) == 0
    assert RESISTANCE.defect_free_limit([-1, -3]) == approx(375.3, abs=0.05)


def test_defect_free_limit_by_each_rule_of_sausto():
    def without(*keys):
        strength = S22.strength.model_copy(update=dict.fromkeys(keys))
        return reversed_limit(S22.model_copy(update={"strength": strength}))[0]

    assert without() == 315.8
    assert without("defect_free_limit_range_mpa") == approx(315.8, abs=0.2)
    tensile_only = ("defect_free_limit_range_mpa", "cyclic_coefficient_mpa", "cyclic_exponent")
    assert without(*tensile_only) == approx(305.2)


def test_effective_ratios_of_beretta():
    assert effective_ratio(48, 0.1, 56) == approx(0.56, abs=0.005)
    assert effective_ratio(152, 0.1, -47.35) == approx(-0.22, abs=0.04)
    assert effective_ratio(152, 0.1, -76) == approx(-0.64, abs=0.005)


def test_effective_ratio_of_barricelli_is_not_the_printed_one():
    assert effective_ratio(57, -1, 81) == approx(0.479, abs=0.001)  # printed: 0.52


def test_el_haddad_curve_meets_both_asymptotes():
    assert RESISTANCE.limit(0.1, np.array(1e-6), 0.65) == approx(RESISTANCE.defect_free_limit(0.1))
    k_range = 0.65 * RESISTANCE.limit(0.1, np.array(1e9), 0.65) * np.sqrt(np.pi * 1e3)
    assert k_range == approx(RESISTANCE.long_crack_threshold(0.1))
    sizes = RESISTANCE.el_haddad_size_um(np.linspace(-1, 0.56, 200), 0.65)
    assert (sizes.min(), sizes.max()) == approx((17, 34), abs=0.6)
