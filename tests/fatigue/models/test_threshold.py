"""A card's threshold and plain limit, and the mean-stress rules that carry them to other ratios."""

import math

import numpy as np
import pytest
from pytest import approx

from surfscan.fatigue import (
    Conditions,
    Material,
    fatigue_life,
    fatigue_limit,
    hardness_limit,
    load_material,
    notch_limits,
)
from surfscan.fatigue.models.life import GrowthLaw
from surfscan.fatigue.models.threshold import (
    Resistance,
    closure_coefficients,
    crack_opening,
    effective_ratio,
    reversed_limit,
)
from tests.fatigue.published import B22, LENGTHS, S22, SL24, crack, says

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


TITANIUM = load_material("Ti6Al4V")
NASGRO = Resistance.of(B22)


def measured_at(*ratios):
    """The card of a lab that has measured Beretta et al.'s alloy at these ratios only."""
    rows = [
        {
            "load_ratio": ratio,
            "limit_range_mpa": float(NASGRO.defect_free_limit(ratio)),
            "threshold_range_mpa_sqrt_m": float(NASGRO.long_crack_threshold(ratio)),
        }
        for ratio in ratios
    ]
    return Material(name="lab", strength=B22.strength, measured=rows)


def test_at_its_own_ratio_a_card_gives_el_haddad_by_hand():
    size0 = 1e6 / math.pi * (3.0 / (0.65 * 540)) ** 2
    limit = fatigue_limit(TITANIUM, 200, Conditions(0.1))
    assert limit.range_mpa == approx(540 * math.sqrt(size0 / (200 + size0)))
    assert limit.warnings == ()


def test_elsewhere_it_follows_the_rule_that_it_names():
    curves = Resistance.of(TITANIUM)
    assert curves.defect_free_limit([-3, -1]) == approx(540 * math.sqrt(2 / 0.9))
    assert curves.long_crack_threshold(-1) == approx(3 * math.sqrt(2 / 0.9))
    # Goodman: amplitude and mean stress lie on a line through the ultimate strength.
    amplitude = curves.defect_free_limit(0.5) / 2
    assert amplitude / (1086 - 3 * amplitude) == approx(270 / (1086 - 330))
    # Newman: f is 0.3546 at R = 0.1, and as R nears 1 the crack is open throughout.
    assert curves.long_crack_threshold(0.9999) == approx(3 * 0.6454 / 0.9, rel=0.001)
    assert says(fatigue_limit(TITANIUM, 200, Conditions(-1)), "Smith, Watson and Topper")
    tension = fatigue_limit(TITANIUM, 200, Conditions(0.1, residual_stress_mpa=200))
    assert says(tension, "Goodman's line") and says(tension, "Newman's closure")


@pytest.mark.parametrize("ratios", [(-1.0,), (0.1,), (-1.0, 0.1), (-1.0, 0.1, 0.5)])
def test_the_rules_are_not_unsafe_against_a_card_measured_at_all_ratios(ratios):
    for ratio in (-1, -0.5, 0.1, 0.3, 0.5, 0.7):
        own, true = (
            fatigue_limit(card, [20, 500], Conditions(ratio))
            for card in (measured_at(*ratios), B22)
        )
        assert np.all(own.range_mpa < 1.05 * true.range_mpa)
        if ratio in ratios:
            assert own.range_mpa == approx(true.range_mpa)
        assert says(own, "mean-stress rule") != (ratios[0] <= ratio <= ratios[-1])


def test_paris_law_holds_at_its_ratio_and_stops_at_the_threshold():
    law, k = GrowthLaw.of(TITANIUM), np.array([2.9, 3.1, 10])
    paris = 1.36e-11 * k**3.21
    assert law.rate(k, 0 * k, 0.1, np.array(1e12), 0.65) == approx(paris * [0, 1, 1])
    reversed_ = law.rate(k * math.sqrt(2 / 0.9), 0 * k, -1, np.array(1e12), 0.65)
    assert reversed_ == approx(paris * [0, 1, 1])
    assert says(fatigue_life(TITANIUM, 200, 400, Conditions(-1)), "Paris constants")


def test_hardness_alone_gives_murakamis_formula_and_says_that_it_is_rough():
    card = Material(name="steel", hardness={"vickers": 280})
    for position, factor in (("surface", 1.43), ("internal", 1.56)):
        limit = fatigue_limit(card, [0.1, 64], Conditions(0, position=position))
        expected = np.array([1.6 * 280, factor * 400 / 2]) * 0.5 ** (0.226 + 0.028)
        assert limit.amplitude_mpa == approx(expected, rel=1e-3) and says(limit, "rough")
    notches = notch_limits(card, LENGTHS, [crack(0), crack(64 / 2.977)], Conditions(-1))
    assert notches.range_mpa == approx([3.2 * 280, 1.43 * 400], rel=1e-3)


def test_a_card_for_the_hardness_route_rates_by_that_route():
    load = Conditions(0.1, residual_stress_mpa=44)
    expected = hardness_limit(SL24, [50, 200], load).range_mpa
    assert fatigue_limit(SL24, [50, 200], load).range_mpa == approx(expected)


def test_sizes_far_from_those_tested_are_named():
    assert says(fatigue_limit("316L", 5, Conditions(-1)), "far outside")
    assert not says(fatigue_limit("316L", 100, Conditions(-1)), "far outside")
