import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.special import ellipe, ellipk

from surfscan.fatigue import Conditions, DepthProfile, fatigue_limit, kitagawa_curve
from surfscan.fatigue.conditions import von_mises_mpa
from surfscan.fatigue.models.sqrt_area import elongated_ratio, shape_factor
from surfscan.fatigue.models.threshold import Resistance
from tests.fatigue.published import AS_BUILT, B22, MACHINED, S22, refused, says

TURNED = {"residual_stress_mpa": -90, "residual_depth_um": 100, "aspect_ratio": 1}
NET_SHAPE = {"residual_stress_mpa": 80.18, "hoop_stress_mpa": 57.63}


@pytest.mark.parametrize(
    ("card", "size", "conditions", "residual", "predicted", "measured", "error"),
    [
        (B22, 238.8, AS_BUILT, 56, 55.1, 48, 15),
        (B22, 200.5, AS_BUILT, 56, 59.8, 55, 9),
        (B22, 70.5, MACHINED, -47.35, 144.7, 152, -5),
        (S22, 114.2, Conditions(-1, **TURNED), -35.1, 170.9, 204, -16),
        (S22, 110.5, Conditions(-1, residual_stress_mpa=80.18), 80.18, 79.1, 97, -18),
        (S22, 73.8, Conditions(-1, loading="torsion", **TURNED), -54.5, 168.7, 170, -1),
        (
            S22,
            73.8,
            Conditions(0.1, loading="torsion", relaxation=False, **TURNED),
            -54.5,
            127.6,
            140,
            -9,
        ),
        (S22, 97.7, Conditions(-1, loading="torsion", **NET_SHAPE), 68.9, 71.7, 93, -23),
        (S22, 97.7, Conditions(0.1, loading="torsion"), 0, 80.7, 101, -20),
    ],
)
def test_limits_of_the_published_series(
    card, size, conditions, residual, predicted, measured, error
):
    """``measured`` is from the papers, ``predicted`` from a separate program of their model."""
    limit = fatigue_limit(card, size, conditions)
    assert limit.range_mpa == approx(predicted, rel=0.01)
    assert limit.residual_stress_mpa == approx(residual, abs=0.1)
    assert round(100 * (limit.range_mpa / measured - 1)) == error


def test_without_residual_stress_the_limit_is_el_haddad_by_hand():
    for position, factor in (("surface", 0.65), ("internal", 0.5)):
        size0 = 1e6 / math.pi * (1.2033 / (factor * 252.05)) ** 2
        limit = fatigue_limit(B22, 200, Conditions(0.1, position=position))
        assert limit.range_mpa == approx(252.05 * math.sqrt(size0 / (200 + size0)), rel=1e-4)
        assert (limit.R_eff, limit.warnings) == (approx(0.1), ())
        assert limit.amplitude_mpa == limit.range_mpa / 2


@given(st.floats(5, 1000), st.floats(-3, 0.9), st.floats(-200, 250))
def test_the_limit_is_the_first_range_at_which_the_defect_grows(size, ratio, residual):
    limit = fatigue_limit(B22, size, Conditions(ratio, residual_stress_mpa=residual)).range_mpa
    ranges = limit * np.append(np.linspace(0.001, 0.9999, 400), 1.0001)
    peak = ranges / (1 - ratio) + residual
    bears = Resistance.of(B22).limit((peak - ranges) / abs(peak), np.array(size), 0.65)
    assert np.flatnonzero((peak > 0) & (ranges > bears)).tolist() == [400]


def test_the_curve_is_the_limit_of_each_size_and_falls():
    sizes = np.geomspace(10, 900, 6).reshape(2, 3)
    curve = kitagawa_curve(B22, sizes, MACHINED)
    assert curve.ravel() == approx([fatigue_limit(B22, s, MACHINED).range_mpa for s in sizes.flat])
    assert np.all(np.diff(curve.ravel()) < 0)


def test_a_crack_that_never_opens_says_so():
    limit = fatigue_limit(B22, 500, Conditions(-1, residual_stress_mpa=-90))
    assert limit.range_mpa == approx(180)
    assert math.isnan(limit.R_eff) and says(limit, "never opens")


def test_results_outside_the_range_say_so():
    assert says(fatigue_limit(B22, 10, Conditions(0.5)), "above the yield stress")
    assert says(fatigue_limit(B22, 3000, AS_BUILT), "outside the model's range")
    assert says(fatigue_limit(S22, 114.2, Conditions(-1, **TURNED)), "held at its value")
    assert says(fatigue_limit(B22, 70, Conditions(0.1, residual_stress_mpa=-76)), "overstates")
    assert says(fatigue_limit(B22, 900, replace(MACHINED, thickness_um=1000)), "too deep")


def test_an_internal_defect_takes_the_residual_stress_at_its_depth():
    inside = Conditions(0.1, position="internal", residual_stress_mpa=56, depth_um=250)
    unknown = fatigue_limit(B22, 100, inside)
    assert unknown.residual_stress_mpa == 0 and says(unknown, "taken as zero")
    known = fatigue_limit(B22, 100, replace(inside, residual_depth_um=500))
    assert known.residual_stress_mpa == approx(28) and known.range_mpa < unknown.range_mpa
    assert says(fatigue_limit(B22, 400, inside), "acts as a surface defect")


def test_a_level_profile_is_its_value_and_a_short_one_says_so():
    level = Conditions(0.1, residual_profile=DepthProfile((0, 50), (56, 56)))
    limit = fatigue_limit(B22, 238.8, level)
    assert limit.range_mpa == approx(fatigue_limit(B22, 238.8, AS_BUILT).range_mpa)
    assert says(limit, "ends at a depth of 50 µm")


def test_sausto_table_7():
    assert [0.65 / shape_factor(r) for r in (0.4177, 0.4791)] == approx([0.9905, 0.9321], abs=1e-4)
    assert [elongated_ratio(r) for r in (0.4177, 0.4791)] == approx([1.080, 1.016], abs=1e-3)


@pytest.mark.parametrize("aspect", [0.2, 0.4, 0.7, 0.99])
def test_the_projected_area_gives_the_k_of_an_elliptical_crack_in_shear(aspect):
    """Kassir and Sih's K_II at the end of the long axis, times 1.155 for the branch."""
    m, poisson = 1 - aspect**2, 0.3
    k_ii = m * math.sqrt(aspect) / ((m - poisson) * ellipe(m) + poisson * aspect**2 * ellipk(m))
    size_over_depth = math.sqrt(math.pi / (2 * aspect))
    assert 0.65 / elongated_ratio(aspect) * size_over_depth**0.5 == approx(1.155 * k_ii, rel=0.02)


def test_torsion_scales_the_axial_limit_by_the_defects_shape():
    axial = fatigue_limit(S22, 150, Conditions(-1)).range_mpa
    rounded = Conditions(-1, loading="torsion")
    elongated = replace(rounded, shape="elongated", aspect_ratio=0.4177)
    assert fatigue_limit(S22, 150, rounded).range_mpa == approx(0.855 * axial)
    assert fatigue_limit(S22, 150, elongated).range_mpa == approx(1.080 * axial, rel=1e-3)
    assert says(fatigue_limit(S22, 150, replace(elongated, aspect_ratio=0.1)), "outside 0.2 to 1")


def test_sausto_equation_3():
    assert von_mises_mpa(57.63, 80.18, 127.78) == approx(232.62, abs=0.01)


def test_compressive_stress_protects_only_until_the_surface_yields():
    limit = fatigue_limit(S22, 73.8, Conditions(0.1, loading="torsion", **TURNED))
    assert von_mises_mpa(-90, -90, limit.range_mpa / 0.9) == approx(212.2)
    assert says(limit, "relaxed to zero") and says(limit, "127.6 MPa")


def test_tensile_stress_that_relaxes_does_no_harm():
    limit = fatigue_limit(S22, 20, Conditions(0.1, loading="torsion", residual_stress_mpa=190))
    free = fatigue_limit(S22, 20, Conditions(0.1, loading="torsion"))
    assert (limit.range_mpa, limit.residual_stress_mpa) == (approx(free.range_mpa), 0)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"load_ratio": 1}, "--load-ratio"),
        ({"load_ratio": math.nan}, "--load-ratio"),
        ({"residual_stress_mpa": math.inf}, "--residual-stress"),
        ({"residual_stress_mpa": 56e6}, "ultimate strength"),
        ({"aspect_ratio": 2.5}, "--aspect-ratio"),
        ({"final_depth_um": 5500}, "--final-depth"),
        ({"residual_depth_um": 3000}, "--residual-depth"),
        ({"thickness_um": 0}, "--thickness"),
        ({"depth_um": 300}, "--position internal"),
        ({"hoop_stress_mpa": 10}, "--loading torsion"),
        ({"loading": "shear"}, "axial or bending or torsion"),
        ({"residual_stress_mpa": 5, "residual_profile": DepthProfile((0, 1), (1, 0))}, "replaces"),
        ({"applied_profile": DepthProfile((0, 1), (0, 1))}, "--applied-profile"),
    ],
)
def test_refusals_name_the_flag(settings, named):
    with refused(named):
        fatigue_limit(B22, 100, Conditions(**{"load_ratio": 0.1, **settings}))


@pytest.mark.parametrize("size", [0, -5, math.nan, math.inf])
def test_a_size_must_be_positive(size):
    with refused("--sqrt-area"):
        fatigue_limit(B22, size, AS_BUILT)


def test_sizes_broadcast_and_a_number_stays_a_number():
    limits = fatigue_limit("alsi10mg", [[100], [300]], AS_BUILT)
    one = fatigue_limit(B22, 300, AS_BUILT)
    assert limits.range_mpa.shape == limits.R_eff.shape == (2, 1)
    assert type(one.range_mpa) is type(one.R_eff) is type(one.residual_stress_mpa) is float
    assert (limits.range_mpa[1, 0], limits.R_eff[1, 0]) == approx((one.range_mpa, one.R_eff))
    assert fatigue_limit(B22, [], AS_BUILT).range_mpa.shape == (0,)


def test_a_depth_profile_may_be_a_file(tmp_path):
    (tmp_path / "rs.csv").write_text("depth_mm,stress_mpa\n0,-76\n0.1,0\n")
    given = Conditions(0.1, residual_profile=tmp_path / "rs.csv")
    assert given == Conditions(0.1, residual_profile=DepthProfile((0, 100), (-76, 0)))


def test_bending_at_the_surface_in_a_bore_and_inside():
    def over_axial(size, **place):
        axial = Conditions(-1, **place)
        bent = replace(axial, loading="bending")
        return kitagawa_curve(B22, size, bent) / kitagawa_curve(B22, size, axial)

    # Newman and Raju's H at the deepest point, for a/c = 0.4 and a/T = 0.05; √area0 is 24.6 µm.
    size, h = 300 * math.sqrt(math.pi / 0.8), 1 - 1.268 * 0.05 + 0.141 * 0.05**2
    assert over_axial(size) == approx(math.sqrt((size + 24.6) / (h * h * size + 24.6)), rel=1e-3)
    assert over_axial(0.1, section_stress=(0.6, 1)) == approx(1 / 0.6, rel=1e-3)
    radius = 100 / math.sqrt(math.pi)
    for depth in (1500, 4500):
        inside = over_axial(100, position="internal", depth_um=depth)
        assert inside == approx(3000 / (1500 + 2 / 3 * radius))
    sizes = np.geomspace(1, 3000, 200)
    thin = Conditions(-1, loading="bending", thickness_um=700)
    assert np.all(np.diff(kitagawa_curve(B22, sizes, thin)) < 0)
