import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp

from surfscan.fatigue import Conditions, DepthProfile, fatigue_life, fatigue_limit
from surfscan.fatigue.models import life
from surfscan.fatigue.models.life import GrowthLaw, grow
from surfscan.fatigue.models.weight_functions import stress_intensity
from tests.fatigue.published import (
    AS_BUILT,
    AS_BUILT_UM,
    B22,
    MACHINED,
    MACHINED_UM,
    S22,
    refused,
    says,
)

LAW = GrowthLaw.of(B22)


def test_long_crack_rate():
    """By hand from the card: f = 0.3546 and ΔKlc = 1.2033 at R = 0.1."""
    rate = LAW.rate(np.array(3.0), np.array(0.0), 0.1, np.array(1e12), 0.65)
    assert rate == approx(1.05e-9 * (0.6454 * 3 / 0.9) ** 3.51 * (1 - 1.2033 / 3) ** 0.66, 0.002)


@pytest.mark.parametrize(
    ("size", "conditions", "ranges", "predicted", "line", "ratios"),
    [
        (AS_BUILT_UM, AS_BUILT, [70, 100, 150], [371_800, 88_700, 20_380], (13.53, -4.09),
         [0.39, 0.40, 0.48]),
        (MACHINED_UM, MACHINED, [170, 200, 250], [186_900, 69_810, 23_430], (19.90, -6.54),
         [0.91, 0.98, 1.42]),
    ],
)  # fmt: skip
def test_lives_against_berettas_lines(size, conditions, ranges, predicted, line, ratios):
    """The lines are the paper's Table 5; ``predicted`` is from a separate program of its model."""
    cycles = fatigue_life(B22, size, ranges, conditions).cycles
    assert cycles == approx(predicted, rel=0.03)
    assert cycles / (10 ** line[0] * np.power(ranges, line[1])) == approx(ratios, rel=0.03)


@pytest.mark.parametrize(
    ("size", "conditions", "strength"),
    [
        (AS_BUILT_UM, AS_BUILT, 53.4),
        (MACHINED_UM, MACHINED, 155.6),
        (AS_BUILT_UM, Conditions(0.1), 62.8),
        (MACHINED_UM, Conditions(0.1, aspect_ratio=1), 111.5),
    ],
)
def test_strength_at_five_million_cycles(size, conditions, strength):
    """The strengths are from the same separate program."""
    below, above = fatigue_life(B22, size, [0.995 * strength, 1.005 * strength], conditions).cycles
    assert below > 5e6 > above


def test_lives_against_saustos_lines_with_borrowed_growth_constants():
    card = S22.model_copy(update={"growth": B22.growth})
    ranges = np.array([110, 180])
    # The LEVD's mean size, with the surface residual stress at every depth.
    level = Conditions(-1, residual_profile=DepthProfile((0, 2000), (80.18, 80.18)))
    net_shape = fatigue_life(card, 115.2, ranges, level)
    assert net_shape.cycles / (10**11.9896 * ranges**-3.1744) == approx([0.56, 0.73], rel=0.03)
    ranges = np.array([230, 350])
    turned = Conditions(-1, residual_stress_mpa=-90, residual_depth_um=100, aspect_ratio=1)
    machined = fatigue_life(card, 124.6, ranges, turned)
    assert machined.cycles / (10**26.1473 * ranges**-8.6478) == approx([1.0, 3.6], rel=0.03)
    assert says(machined, "unsafe")


def test_final_depth_matters_little():
    def cycles(final_um):
        conditions = replace(AS_BUILT, final_depth_um=final_um)
        return fatigue_life(B22, AS_BUILT_UM, [70, 100, 150], conditions)

    short, usual, long = map(cycles, (1000, 2000, 3000))
    assert min(short.cycles / usual.cycles) == approx(0.86, abs=0.01)
    assert max(long.cycles / usual.cycles) == approx(1.05, abs=0.01)
    assert says(long, "too deep") and not says(usual, "too deep")


def test_stepping_matches_paris_law_in_closed_form():
    cycles, last = grow(lambda a, _: 1e-12 * a**1.5, np.array([[100.0, 400.0]]), 2000)
    assert cycles == approx(2e6 * (np.array([100, 400]) ** -0.5 - 2000**-0.5), rel=1e-4)
    assert last == approx(2000)


def test_steps_have_converged_even_just_above_the_threshold(monkeypatch):
    usual = fatigue_life(B22, AS_BUILT_UM, [53.5, 55, 100], AS_BUILT).cycles
    monkeypatch.setattr(life, "grow", partial(grow, step=0.008))
    assert fatigue_life(B22, AS_BUILT_UM, [53.5, 55, 100], AS_BUILT).cycles == approx(usual, 0.003)


def test_a_hot_spot_against_an_adaptive_integration_in_cycles():
    applied = DepthProfile((0, 600, 2500), (2.4, 1.6, 1.0))
    residual = DepthProfile((0, 300, 2500), (80, 40, -20))

    def rates(_, size):
        crack = (size[:1], size[:1] / size[1:], 6000)
        k_range, k_residual = (stress_intensity(p, *crack)[:, 0] for p in (applied, residual))
        sqrt_area = np.sqrt(np.pi / 2 * size.prod())
        return 1e6 * LAW.rate(k_range * 120 / 2.4, k_residual, 0.1, sqrt_area, 0.65)

    def fails(_, size):
        return size[0] - 2000

    fails.terminal = True
    depth = 200 * math.sqrt(0.8 / math.pi)
    solved = solve_ivp(rates, (0, 1e7), [depth, depth / 0.4], events=fails, rtol=1e-6)
    conditions = Conditions(0.1, applied_profile=applied, residual_profile=residual)
    lives = fatigue_life(B22, 200, 120, conditions)
    assert lives.cycles == approx(solved.t[-1], rel=0.002)
    assert lives.aspect_ratio == approx(2000 / solved.y[1, -1], rel=0.002)


def test_sizes_and_ranges_broadcast():
    lives = fatigue_life(B22, [[100], [300]], [40, 90, 120], AS_BUILT)
    assert lives.cycles.shape == (2, 3) and np.isinf(lives.cycles[:, 0]).all()
    assert lives.cycles[1, 1] == approx(fatigue_life(B22, 300, 90, AS_BUILT).cycles, rel=1e-4)
    assert fatigue_life(B22, [], [], AS_BUILT).cycles.shape == (0,)


def test_results_outside_the_range_say_so():
    shut = fatigue_life(B22, 100, 40, Conditions(-1, residual_stress_mpa=-120))
    assert np.isinf(shut.cycles) and np.isnan(shut.R_eff) and says(shut, "never opens")
    deep = fatigue_life(B22, 900, 100, Conditions(0.1, thickness_um=1000))
    assert deep.cycles == 0 and says(deep, "too deep")
    hard = fatigue_life(B22, 100, [240, 450], Conditions(0.1))
    assert says(hard, "above the yield") and says(hard, "first loading") and hard.cycles[1] == 0


def test_a_crack_that_runs_into_compression_arrests_and_says_so():
    peened = DepthProfile((0, 150, 300, 2000), (0, 0, -250, -250))
    lives = fatigue_life(B22, 150, 90, Conditions(0.1, residual_profile=peened))
    assert np.isinf(lives.cycles) and 150 < lives.depth_um < 400
    assert says(lives, "grows and then arrests")


def test_an_internal_defect_grows_from_its_limit_and_breaks_through():
    inside = Conditions(0.1, position="internal", depth_um=800)
    limit = fatigue_limit(B22, 200, inside).range_mpa
    lives = fatigue_life(B22, 200, [0.999 * limit, 1.001 * limit, 120], inside)
    assert np.isinf(lives.cycles).tolist() == [True, False, False] and says(lives, "estimate")

    def cycles_per_um(radius):
        size = np.array(radius * math.sqrt(math.pi))
        k_range = 0.5 * 120 * np.sqrt(math.pi * size * 1e-6)
        return 1e-6 / LAW.rate(k_range, np.array(0.0), 0.1, size, 0.5)

    hidden = quad(cycles_per_um, 200 / math.sqrt(math.pi), 640)[0]
    through = fatigue_life(B22, 1440 * math.sqrt(math.pi / 2), 120, Conditions(0.1, aspect_ratio=1))
    assert lives.cycles[2] == approx(hidden + through.cycles, rel=1e-3)
    with refused("--depth"):
        fatigue_life(B22, 200, 120, Conditions(0.1, position="internal"))


def test_torsion_is_a_raised_mode_one_load_that_sheds_residual_stress():
    level = DepthProfile((0, 6000), (1, 1))
    twisted = Conditions(0.1, loading="torsion", applied_profile=level)
    free = fatigue_life(B22, 200, [100, 140], twisted)
    axial = fatigue_life(B22, 200, np.array([100, 140]) / 0.855, Conditions(0.1))
    assert free.cycles == approx(axial.cycles) and says(free, "estimate")
    stressed = fatigue_life(B22, 200, [100, 140], replace(twisted, residual_stress_mpa=56))
    assert stressed.cycles[0] < free.cycles[0] and stressed.cycles[1] == approx(free.cycles[1])
    assert says(stressed, "relaxed to zero")
