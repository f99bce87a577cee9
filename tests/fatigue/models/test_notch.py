from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from surfscan.fatigue import Conditions, fatigue_life, fatigue_limit, notch_limits
from surfscan.fatigue.models.notch import EDGE_FACTOR, KCurves, notch_lives
from surfscan.fatigue.models.threshold import Resistance
from tests.fatigue.published import AS_BUILT, B22, LENGTHS, MACHINED, crack, refused, says

LOADS = [
    Conditions(-1),
    AS_BUILT,
    MACHINED,
    Conditions(-1, residual_stress_mpa=-90),
    Conditions(0.1, loading="torsion", residual_stress_mpa=-90, residual_depth_um=100),
    Conditions(-1, loading="bending", residual_stress_mpa=30, thickness_um=1500),
    Conditions(-1, loading="bending", section_stress=(0.8, 1), thickness_um=1500),
]


def groove(depth, lengths=LENGTHS):
    """A crack from a semicircular notch, by Lukáš and Klesnil's formula until it acts as deeper."""
    return np.minimum(3.065 * crack(0, lengths) / np.sqrt(1 + 4.5 * lengths / depth), crack(depth))


@pytest.mark.parametrize("conditions", [Conditions(-1), AS_BUILT])
def test_the_three_closed_form_ends(conditions):
    found = notch_limits(B22, LENGTHS, [crack(0), 3 * crack(0), crack(200)], conditions)
    resistance = Resistance.of(B22)
    plain, threshold = resistance.defect_free_limit, resistance.long_crack_threshold
    smooth, blunt, sharp = found.R_eff
    a0 = 1e6 / np.pi * (threshold(found.R_eff) / (1.1215 * plain(found.R_eff))) ** 2
    el_haddad = threshold(sharp) / (1.1215 * np.sqrt(np.pi * (200 + a0[2]) * 1e-6))
    assert found.range_mpa == approx([plain(smooth), plain(blunt) / 3, el_haddad], rel=3e-4)
    assert found.a0_um == approx(a0)
    assert found.range_mpa * found.K_a0 == approx(threshold(found.R_eff))
    assert found.sqrt_area_um[[0, 2]] == approx([0, 200 * (1.1215 / 0.65) ** 2], abs=0.2)
    peak = found.range_mpa / (1 - conditions.load_ratio) + conditions.residual_stress_mpa
    assert found.R_eff == approx(1 - found.range_mpa / peak)
    assert not found.outside.any() and found.warnings == ()


@pytest.mark.parametrize("conditions", LOADS)
def test_the_equivalent_defect_has_the_notchs_limit(conditions):
    depth = np.random.default_rng(0).uniform(1, 300, 10)
    k = [crack(0), *map(crack, depth[:5]), *map(groove, depth[5:])]
    found = notch_limits("AlSi10Mg", LENGTHS, k, conditions, depth_um=[0, *depth])
    assert fatigue_limit(B22, found.sqrt_area_um, conditions).range_mpa == approx(found.range_mpa)


def test_it_has_that_limit_where_torsion_relaxes_the_residual_stress_too():
    twisted = Conditions(-3, loading="torsion", residual_stress_mpa=34)
    found = notch_limits(B22, LENGTHS, np.linspace(1, 3, 200)[:, None] * crack(0), twisted)
    assert fatigue_limit(B22, found.sqrt_area_um, twisted).range_mpa == approx(found.range_mpa)


def test_curves_are_exact_for_the_closed_forms_between_and_beyond_their_lengths():
    k = np.array([crack(0), 3 * crack(0), crack(40), crack(40)])
    k[3, 5:] = k[3, 2] = np.nan
    curves = KCurves(LENGTHS, k)
    for a in (0.5, 3.3, 14, 63, 500, 2000):
        expected = [crack(0, a), 3 * crack(0, a), crack(40, a), crack(40, a)]
        assert curves.at(np.full(4, a), np.arange(4)) == approx(expected, rel=0.002)


def test_missing_and_shut_cracks():
    k = np.array([groove(500), groove(500), groove(500), 0 * LENGTHS, np.nan * LENGTHS])
    k[1, 2:] = k[2, 1:] = np.nan
    found = notch_limits(B22, LENGTHS, k, Conditions(-1))
    whole, two, one, shut, none = found.range_mpa
    assert 0.95 * whole < one < two < whole
    assert shut == approx(0.8 * 469.1, rel=1e-3) and np.isnan(none)
    assert found.outside.tolist() == [False, True, True, False, False]
    assert says(found, "extrapolated")
    assert notch_limits(B22, LENGTHS, np.empty((0, 9)), AS_BUILT).range_mpa.size == 0
    with refused("rising crack lengths"):
        notch_limits(B22, LENGTHS[::-1], k, AS_BUILT)


def critical_length_um(card, conditions):
    return float(Resistance.of(card).el_haddad_size_um(conditions.load_ratio, EDGE_FACTOR))


def test_a_typical_critical_length():
    assert critical_length_um(B22, Conditions(-1)) == approx(8.27, abs=0.01)  # 2.146 and 375.3


@pytest.mark.parametrize(
    ("share", "tension", "bending"), [(0.1, 1.118, 1.04), (0.2, 1.132, 1.035), (0.2, 1.132, 1.053)]
)
def test_an_edge_crack_in_bending(share, tension, bending):
    """F of two opposite cracks in tension and of one in bending, from Tada, Paris and Irwin."""
    bent = Conditions(-1, loading="bending", thickness_um=4000)
    root = share * 4000 - critical_length_um(B22, bent)
    found = notch_limits(B22, LENGTHS, [crack(root) * tension / 1.1215], bent, depth_um=[root])
    assert found.K_a0 / np.sqrt(np.pi * share * 4000e-6) == approx(bending, rel=0.025)
    with refused("root's depth"):
        notch_limits(B22, LENGTHS, [crack(root)], bent)


@pytest.mark.parametrize("conditions", [*LOADS[1:3], *LOADS[4:6]])
def test_a_notch_has_a_finite_life_exactly_above_its_limit(conditions):
    # A smooth face, a groove, and a short crack so shielded that its K hardly rises.
    k, depth = [crack(0), groove(200), crack(60, LENGTHS / 20)], [0, 200, 150]
    limits = notch_limits(B22, LENGTHS, k, conditions, depth_um=depth).range_mpa
    stress = np.outer(limits, [0.999, 1.001]).ravel()
    lives = notch_lives(B22, LENGTHS, k, stress, conditions, depth_um=depth, length_um=300)
    moved = lives.depth_um > np.add(depth, 20)[:, None]
    assert (moved == (stress > limits[:, None])).all()
    if not conditions.has_residual_profile:  # a measured compression may still arrest it
        assert (np.isfinite(lives.cycles) == moved).all()


def test_a_lone_long_crack_lives_as_the_published_model_with_a0_added():
    long = Conditions(0.1, aspect_ratio=0.01, thickness_um=1e6)
    tip = 300 + critical_length_um(B22, long)
    own = notch_lives(B22, LENGTHS, [crack(300)], 200, long, depth_um=300).cycles[0, 0]
    assert own == approx(fatigue_life(B22, tip * np.sqrt(50 * np.pi), 200, long).cycles, rel=0.02)


def test_shielding_shortness_and_bending_each_lengthen_life():
    k, shape = [crack(100), crack(100), crack(60)], {"length_um": [np.inf, 300, np.inf]}
    axial = notch_lives(B22, LENGTHS, k, 120, AS_BUILT, depth_um=100, **shape).cycles[:, 0]
    assert axial[0] < min(axial[1:])
    bending = replace(AS_BUILT, loading="bending")
    bent = notch_lives(B22, LENGTHS, k, 120, bending, depth_um=100, **shape).cycles[:, 0]
    assert np.all(bent > 1.1 * axial)
