from dataclasses import replace

import numpy as np
import pytest

from pipelines.validation.fatigue_predictions import limit_errors
from surfscan.fatigue import (
    Conditions,
    DepthProfile,
    Material,
    fatigue_life,
    fatigue_limit,
    load_material,
    notch_limits,
)
from surfscan.fatigue.specimen.assessment import assess, model_error
from surfscan.fatigue.specimen.defects import (
    after_machining,
    conditions_at,
    rank_defects,
    shortest_life,
    strength_at_life,
)
from surfscan.fatigue.specimen.population import SampledRegion, extrapolate, fit_blocks
from surfscan.fracture.shielding import equivalent_sqrt_area
from surfscan.model.defect import Defect
from tests.fatigue.published import LENGTHS, crack

CARD = load_material("AlSi10Mg")
PAPER = Conditions(-1, residual_stress_mpa=81)
LENGTH = (0, 16000)
BAR = SampledRegion(LENGTH, np.pi * 6 * 16, np.pi * 9 * 16)


def notch(size, x=0.0, depth=60.0):
    return Defect("notch", x, 0, depth, size, "surface", depth)


def pore(size, depth, x=0.0):
    radius = size / np.sqrt(np.pi)
    return Defect(
        "pore", x, 0, depth, size, "surface" if radius > 0.8 * depth else "internal", depth, radius
    )


def scattered(make, location, scale, seed, count=40):
    sizes = np.random.default_rng(seed).gumbel(location, scale, count)
    return [make(size, x=(i + 0.5) * LENGTH[1] / count) for i, size in enumerate(sizes)]


@pytest.mark.parametrize(("F", "limit"), [(0.942, 62), (0.885, 66)])
def test_the_papers_deepest_valley(F, limit):
    size = equivalent_sqrt_area(F * np.sqrt(np.pi * (85.5 + 5) * 1e-6))
    assert rank_defects(CARD, [notch(float(size))], PAPER)[0][1] == pytest.approx(limit, abs=0.5)


def test_a_pore_inside_is_worth_its_size_times_the_squared_ratio_of_y():
    even = 100 * (0.65 / 0.5) ** 2
    defects = [pore(even - 1, 900), notch(100), pore(even + 1, 900)]
    assert [d for d, _ in rank_defects(CARD, defects, Conditions(-1))] == defects[::-1]


def test_machining_removes_notches_and_brings_pores_to_the_surface():
    defects = [
        notch(150, depth=40),
        notch(200, depth=130),
        pore(50, 60),
        pore(89, 150),
        pore(89, 400),
    ]
    stub, near, deep = after_machining(defects, 100)
    assert stub.sqrt_area_um == pytest.approx(np.sqrt(10) * 30)
    assert (near.position, near.depth_um, deep.position) == ("surface", 50, "internal")
    left = assess(CARD, [notch(150)], PAPER, machining_um=70).machining
    assert [(m.removed_um, m.governing is None) for m in left[:2]] == [(50, False), (70, True)]


def test_the_strength_at_a_life_lasts_that_life():
    limit = fatigue_limit(CARD, 200, PAPER).range_mpa
    strength, _ = strength_at_life(CARD, [notch(200)], PAPER, limit, 1e5)
    assert 1e5 <= fatigue_life(CARD, 200, strength, PAPER).cycles < 1.02e5


def test_blocks_grow_until_none_is_empty():
    pores = scattered(lambda size, x: pore(size, 900, x), 60, 10, seed=0, count=10)
    assert len(fit_blocks(pores, LENGTH, 1).maxima_um) == 10
    assert fit_blocks(pores[:5], LENGTH, 1) is None


def test_the_size_effect_in_closed_form():
    notches = scattered(notch, 120, 20, seed=1)
    own, _ = extrapolate(CARD, notches, PAPER, BAR)
    assert own.area_mm2 == pytest.approx(np.pi * 6 * 16)
    large, _ = extrapolate(CARD, notches, PAPER, BAR, area_mm2=10 * own.area_mm2)
    fit = own.notches
    median = fit.location_um + fit.scale_um * (np.log(400) - np.log(np.log(2)))
    assert large.fatigue_limit_mpa[1] == pytest.approx(fatigue_limit(CARD, median, PAPER).range_mpa)
    assert np.all(np.diff(large.fatigue_limit_mpa) > 0)


def test_pores_compete_with_notches():
    notches = scattered(notch, 120, 20, seed=1)
    pores = scattered(lambda size, x: pore(size, 900, x), 200, 35, seed=2)
    alone, _ = extrapolate(CARD, notches, Conditions(-1), BAR)
    both, _ = extrapolate(CARD, notches + pores, Conditions(-1), BAR)
    assert "notches alone" in alone.notes[0]
    assert np.all(np.less(both.fatigue_limit_mpa, alone.fatigue_limit_mpa))


def test_no_population_if_the_pore_that_governs_cannot_be_counted_in():
    defects = [pore(500, 300), *scattered(notch, 120, 20, seed=1)]
    population, (warning,) = extrapolate(CARD, defects, PAPER, BAR)
    assert population is None
    assert "one of which governs" in warning


def test_no_unmeasured_compression_stops_a_crack_in_a_strut():
    strut = Conditions(-1, residual_stress_mpa=81, thickness_um=700)
    cycles = assess(CARD, [notch(316)], strut).sn_curve.cycles
    assert None not in cycles
    assert np.all(np.diff(cycles) < 0)


def test_machining_never_makes_a_blunt_notch_worse():
    (left,) = after_machining([notch(170, depth=500)], 50)
    assert left.sqrt_area_um == 170


def test_no_machined_part_is_stronger_than_a_smooth_one():
    card = load_material("316L")
    found = assess(card, [notch(150, depth=40), pore(50, 2900)], Conditions(-1, loading="bending"))
    assert found.machining[0].fatigue_limit_mpa == pytest.approx(652, rel=1e-3)


def test_smooth_and_blunt_notches_are_assessed_from_their_curves():
    def own(k, depth, x):
        size = notch_limits(CARD, LENGTHS, [k], Conditions(-1)).sqrt_area_um[0]
        return replace(notch(size, x, depth), crack_lengths_um=tuple(LENGTHS), k_curve=tuple(k))

    smooth = assess(CARD, [own(crack(0), 0, 0)], Conditions(-1))
    assert smooth.fatigue_limit_mpa == pytest.approx(0.8 * 469.1, rel=1e-3)
    assert all(1 < cycles < 1e6 for cycles in smooth.sn_curve.cycles)
    grooves = [
        own(np.minimum((3 - i / 10) * crack(0), crack(500)), 500, 2000 * i) for i in range(8)
    ]
    population, _ = extrapolate(CARD, grooves, Conditions(-1), BAR)
    assert population.fatigue_limit_mpa[1] == pytest.approx(0.8 * 469.1 / 3, rel=0.1)
    assert population.sn_curves == () and "too blunt" in population.notes[-1]


def test_each_defect_meets_the_stress_of_its_own_place():
    bent = Conditions(-1, loading="bending", residual_stress_mpa=40)
    sides = [replace(notch(300), section_stress=(u, u)) for u in (0, 0.3, 0.9)]
    bore = replace(notch(300), section_stress=(0.5, 1), thickness_um=1500)
    pores = [pore(300, depth) for depth in (400, 3000, 1500)]
    ranked = rank_defects(CARD, [*sides, bore, *pores], bent)
    for defect, limit in ranked:
        alone = fatigue_limit(CARD, 300, conditions_at(defect, bent))
        assert limit == pytest.approx(alone.range_mpa)
    axial = fatigue_limit(CARD, 300, replace(bent, loading="axial")).range_mpa
    assert ranked[0] == (sides[2], pytest.approx(axial / 0.9))


def test_a_short_wide_map_has_blocks_across_and_no_volume():
    sizes = np.random.default_rng(0).gumbel(120, 20, 20)
    notches = [
        replace(notch(s, 500 * (i % 2) + 250), y_um=i // 2 * 400 + 200) for i, s in enumerate(sizes)
    ]
    region = SampledRegion((0, 1000), 4, 0)
    no_growth = CARD.model_copy(update={"growth": type(CARD.growth)()})
    assert extrapolate(no_growth, notches, PAPER, region, area_mm2=40)[0] is None
    found, warnings = extrapolate(
        no_growth, notches, PAPER, replace(region, y_range_um=(0, 4000)), area_mm2=40
    )
    assert sorted(found.notches.maxima_um) == sorted(sizes)
    assert (found.notches.block_size, found.volume_mm3, warnings) == (0.2, 0, [])


@pytest.mark.parametrize("name", ["AlSi10Mg", "AlSi10Mg-Sausto2022"])
def test_the_stated_error_is_that_against_the_published_series(name):
    for loading in ("axial", "torsion"):
        stated, errors = model_error(load_material(name), loading), limit_errors(loading)
        found = errors.size, errors.min(), errors.max(), np.sqrt(np.mean(errors**2))
        assert (stated.count, stated.low, stated.high, stated.rms) == pytest.approx(
            found, abs=0.005
        )


def test_a_card_without_growth_or_tests_is_assessed_and_says_what_it_lacks():
    card = Material(name="steel", hardness={"vickers": 280})
    found = assess(card, [notch(64)], Conditions(-1, loading="bending"))
    assert (found.sn_curve, found.model_error) == (None, None)
    assert "paris" in found.notes[0] and "no comparison" in found.assumptions[-1]
    assert model_error(CARD, "bending").loading == "axial"


@pytest.mark.parametrize("seed", range(6))
def test_life_is_continuous_in_the_thickness_and_rises_with_it(seed):
    random = np.random.default_rng(seed)
    depth, residual = (
        random.uniform(30, 120),
        (80, 80, 30, 30, 0, -40)[seed] * random.uniform(0.5, 1),
    )
    load = Conditions(random.uniform(-1, 0.3), residual_stress_mpa=residual)
    defect = notch(3 * depth, depth=depth)
    if seed % 2:
        defect = sharp(depth)
    stress = fatigue_limit(CARD, 3 * depth, load).range_mpa * random.uniform(1.3, 2, 2)

    def lives(*thicknesses_um):
        sections = (replace(load, thickness_um=thickness) for thickness in thicknesses_um)
        return np.array([shortest_life(CARD, [defect], own, stress)[0] for own in sections])

    # The formulas change at 3 and at 6 mm.
    rising = lives(1000, 2000, 2990, 3010, *np.sort(random.uniform(3010, 5980, 3)), 5980, 6000)
    assert np.isfinite(rising).all() and np.all(np.diff(rising, axis=0) > 0)
    assert rising[3] == pytest.approx(rising[2], rel=0.01)
    # In thicker sections, the compression that balances a surface tension is spread ever thinner.
    just_thicker, thick = lives(6020, 50000)
    assert just_thicker == pytest.approx(rising[-2], rel=0.01)
    assert np.all(thick > (0.85 if residual > 0 else 1) * rising[-1])


def test_a_thin_section_keeps_its_surface_tension_at_every_depth():
    def life(thickness_um, **residual):
        return fatigue_life(CARD, 200, 100, Conditions(-1, thickness_um=thickness_um, **residual))

    level = DepthProfile((0, 3000), (81, 81))
    assert life(2990, residual_stress_mpa=81).cycles == pytest.approx(
        life(2990, residual_profile=level).cycles
    )
    published = life(6000, residual_stress_mpa=81, residual_depth_um=500)
    assert life(6000, residual_stress_mpa=81).cycles == published.cycles


def sharp(depth, length=None, **more):
    curve = {"crack_lengths_um": tuple(LENGTHS), "k_curve": tuple(crack(depth))}
    return replace(notch(3 * depth, depth=depth), length_um=length, **curve, **more)


def test_a_long_notch_far_down_the_ranking_can_fail_first():
    notches = [*(sharp(100 - i, 220) for i in range(20)), sharp(70, 3000)]
    stress = np.array([150.0])
    each = [shortest_life(CARD, [one], PAPER, stress)[0] for one in notches[::10]]
    assert each[-1] < 0.7 * each[0] < each[1]
    assert shortest_life(CARD, notches, PAPER, stress)[0] == pytest.approx(each[-1], rel=1e-4)


def test_notches_that_are_grown_together_keep_the_stresses_of_their_places():
    twisted, stress = Conditions(-1, loading="torsion"), np.array([150.0, 200.0])
    short, long = sharp(80, 200, section_stress=(0.9, -0.9)), sharp(80, section_stress=(0.8, -0.8))
    alone = [shortest_life(CARD, [one], twisted, stress)[0] for one in (short, long)]
    assert np.all(alone[1] < alone[0])
    assert shortest_life(CARD, [short, long], twisted, stress)[0] == pytest.approx(alone[1])
