import numpy as np
import pandas as pd
import pytest

import surfscan
from surfscan.results.store import load, save
from surfscan.synth import Notch, Specimen, Void, render
from surfscan.texture import Profile
from tests.specimens import LOAD, STRUT, STRUT_SETTINGS

FEW = {**STRUT_SETTINGS, "profiles": 4, "sweep": False, "top_notches": 0, "voxel_size": "8um"}


@pytest.fixture(scope="module")
def rate(rate):
    return lambda specimen, **settings: rate(specimen, **FEW | settings)


@pytest.fixture(scope="module")
def plain(rate):
    return rate(Specimen(**STRUT), **LOAD)


def test_a_planted_notch_ranks_first_and_lowers_the_limit(strut, plain):
    first = strut.notches.iloc[0]
    assert first.x_um == pytest.approx(1600, abs=8)
    assert abs(first.angle_deg - 90) <= 22.5
    assert 200 < first.length_um < 600
    assert strut.worst["K_theta"] == first.K_theta < first.K_deblurred < first.K_high
    assert first.K_low < first.K_deblurred
    assert (strut.fatigue.governing.kind, strut.fatigue.governing.x_um) == ("notch", first.x_um)
    assert strut.fatigue.fatigue_limit_mpa < 0.9 * plain.fatigue.fatigue_limit_mpa
    assert set(strut.defects.kind) == {"notch", "pore"}
    assert strut.defects.fatigue_limit_mpa.is_monotonic_increasing


@pytest.mark.slow
def test_a_large_pore_under_the_surface_governs(rate, plain):
    rating = rate(
        Specimen(
            **{**STRUT, "diameter_um": 1000}, pores=(Void(1600, 45, 185, 300),), roughness=0.4
        ),
        **LOAD,
    )
    governing = rating.fatigue.governing
    assert (governing.kind, governing.position) == ("pore", "surface")
    assert governing.sqrt_area_um == pytest.approx(300 * np.sqrt(np.pi) / 2, rel=0.05)
    assert rating.fatigue.fatigue_limit_mpa < 0.9 * plain.fatigue.fatigue_limit_mpa
    assert rating.fatigue.machining[0].governing.kind == "pore"


@pytest.mark.slow
def test_a_notch_under_an_overhang_needs_the_outline(rate):
    hidden = Notch(1600, 90, 100, width_um=70, length_um=450, slant_deg=55)
    root_x = 1600 + 100 * np.tan(np.radians(55))
    specimen = Specimen(**STRUT, notches=(hidden,))
    seen, true = rate(specimen), rate(specimen, geometry="outline")
    assert any("undercut hides" in warning for warning in seen.warnings)
    assert true.worst["angle_deg"] == 90
    # The blur closes the last, narrow part of the wedge.
    assert root_x - 70 < true.worst["x_um"] <= root_x
    assert abs(seen.worst["x_um"] - true.worst["x_um"]) > 30
    assert true.worst["K_theta"] > seen.cracks.query("angle_deg == 90").K_theta.max()


def test_a_few_profiles_are_not_extrapolated(plain, strut):
    assert plain.fatigue.population is None
    assert any("probably missed" in note for note in plain.notes)
    assert np.all(np.diff(strut.fatigue.population.fatigue_limit_mpa) > 0)


def test_any_number_of_jobs_gives_the_same(plain):
    shared = surfscan.rate(render(Specimen(**STRUT)).volume, **FEW, **LOAD, three_d=False, jobs=2)
    for table in ("profiles", "roughness", "cracks", "notches", "defects"):
        pd.testing.assert_frame_equal(
            getattr(plain, table), getattr(shared, table), check_exact=True
        )


def test_a_new_load_solves_nothing_again(strut, strut_scan):
    stages = []
    again = surfscan.rate(
        strut_scan,
        **STRUT_SETTINGS,
        material="AlSi10Mg",
        load_ratio=-1,
        loading="torsion",
        reuse=strut,
        progress=lambda stage, done, total: stages.append(stage),
    )
    assert stages == []
    assert again.cracks is strut.cracks
    assert again.fatigue.fatigue_limit_mpa > strut.fatigue.fatigue_limit_mpa


@pytest.mark.parametrize(
    ("requirement", "verdict"),
    [
        ({"max_ra": "50um", "max_rv": "200um"}, "pass"),
        ({"max_ra": "50um", "max_rv": "50um"}, "fail"),
        ({**LOAD, "required_stress_range": 80}, "fail"),
        ({**LOAD, "required_stress_range": 80, "required_life": 1e4}, "pass"),
    ],
)
def test_requirements(strut, strut_scan, requirement, verdict):
    assert (
        surfscan.rate(strut_scan, **STRUT_SETTINGS, **requirement, reuse=strut).verdict == verdict
    )


def test_the_margin_is_the_share_to_spare(strut):
    assert strut.checks[0].margin == pytest.approx(strut.fatigue.fatigue_limit_mpa / 40 - 1)


@pytest.mark.slow
def test_a_dog_bone_has_the_f_of_its_gauge(rate):
    size = {**STRUT, "length_um": 6000, "noise": 0}
    bone = rate(
        Specimen(**size, gauge_length_um=3400, fillet_radius_um=2000, grip_diameter_um=1100)
    )
    start, stop = bone.scan.range_um
    bar = rate(Specimen(**size), range=f"{start}um:{stop}um")
    assert (start, stop) == pytest.approx((1300, 4700), abs=350)
    assert bone.shielding[0].F_fe_mean == pytest.approx(bar.shielding[0].F_fe_mean, rel=0.02)


def test_a_smooth_bar_has_no_notch_worth_the_name(rate):
    rating = rate(Specimen(**STRUT, roughness=0, noise=0, tilt_deg=0), **LOAD)
    assert rating.texture.Ra_um < 0.1
    assert rating.worst is None or rating.worst["K_theta"] < 1.15 * np.sqrt(np.pi * 5e-6)


@pytest.mark.slow
def test_stages_added_to_a_stored_rating_give_what_one_run_gives(rate, tmp_path):
    pin = Specimen(600, 1200, pores_per_mm3=0, voxel_size_um=16, pores=(Void(300, 0, 150, 90),))
    small = {"voxel_size": "16um", "profiles": 1, "cutoff": "0.25mm", "valleys": "deepest"}
    plain, whole = rate(pin, **small), rate(pin, **small, **LOAD, three_d=True)
    assert whole.notches.factor_3d.notna().any()
    save(plain, tmp_path)
    added = rate(pin, **small, **LOAD, three_d=True, reuse=load(tmp_path))
    removed = rate(pin, **small, reuse=whole)
    for again, once in (added, whole), (removed, plain):
        pd.testing.assert_frame_equal(again.notches, once.notches, check_exact=True)
        assert (again.fatigue, again.messages) == (once.fatigue, once.messages)
    assert removed.pores is removed.evidence.curves.factor_3d is None


def test_a_surface_without_a_notch_has_empty_tables_and_says_so(rate, tmp_path):
    x = np.arange(0, 2001, 8.0)
    settings = {"thickness": "1mm", "valleys": "deepest", "voxel_size": None}
    save(rate(Profile(x, np.zeros(x.size)), **settings, **LOAD), tmp_path)
    rating = rate(Profile(x, np.zeros(x.size)), **settings, reuse=load(tmp_path))
    assert rating.notches.empty
    assert rating.worst is None
    assert "no-valley" in {warning.code for warning in rating.warnings}
