import math
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surfscan.errors import InputError
from surfscan.texture import Profile, level, measure_roughness
from surfscan.texture.measure import cutoff_fits
from surfscan.texture.parameters import core_parameters, cutoff_from_ra, cutoff_from_rsm

X = np.arange(1875) * 8.0


def rough(count=1875, seed=0):
    noise = np.random.default_rng(seed).normal(size=count + 14)
    return Profile(np.arange(count) * 8.0, 5 * np.convolve(noise, np.hanning(15), "valid"))


@pytest.mark.parametrize("standard", ["4287", "21920"])
@pytest.mark.parametrize("filter", ["robust", "gaussian"])
def test_a_sine_on_a_slope_has_its_closed_form_parameters(filter, standard):
    x = np.arange(15000.0)
    profile = Profile(x, 2750 + 0.02 * x + 10 * np.sin(2 * np.pi * x / 100))
    texture = measure_roughness(profile, filter=filter, standard=standard)
    assert texture.warnings == ()
    for band in texture.bands:
        expected = (20 / np.pi, 10 / 2**0.5, 10, 10, 20, 20, 0, 1.5, 100, 20, 10)
        # The closed form holds where the filter's weights do not reach the profile's ends.
        assert astuple(band.sections[2])[:11] == pytest.approx(expected, rel=2e-3, abs=2e-3)
        assert astuple(band.whole)[:5] == pytest.approx(expected[:5], rel=2e-3)
        np.testing.assert_allclose(band.waviness_um + band.roughness_um, profile.z_um)
    assert texture.suggested_cutoff_from_ra_um == 2500
    assert texture.suggested_cutoff_from_rsm_um == 250


def test_4287_averages_the_sampling_lengths_and_21920_does_not():
    x, amplitudes = np.arange(5001.0), np.array([1, 2, 3, 4, 10])
    profile = Profile(x, amplitudes[np.minimum(x // 1000, 4).astype(int)] * np.sin(np.pi * x / 500))
    old, new = (
        measure_roughness(profile, filter="none", standard=standard).bands[0].whole
        for standard in ("4287", "21920")
    )
    assert old.Rq_um == pytest.approx(amplitudes.mean() / 2**0.5, rel=1e-3)
    assert new.Rq_um == pytest.approx(np.sqrt((amplitudes**2).mean() / 2), rel=1e-3)
    assert (old.Rv_um, old.Rv_max_um, old.Rt_um, old.Rz10_um) == pytest.approx((4, 10, 20, 8))


def test_21920_counts_a_dale_only_where_its_lowest_point_lies():
    x = np.arange(5001.0)
    z = np.sin(np.pi * x / 50) - 1e-9
    z[950:1100] = -np.interp(x[950:1100], [950, 990, 1100], [0, 8, 0])
    old, new = (
        measure_roughness(Profile(x, z), filter="none", standard=standard).bands[0].sections
        for standard in ("4287", "21920")
    )
    assert [s.Rv_um - z.mean() for s in old[:2]] == pytest.approx([8, 8 * 100 / 110])
    assert [s.Rv_um - z.mean() for s in new[:2]] == pytest.approx([8, 1])


@pytest.mark.parametrize(("count", "sections"), [(1876, 5), (1875, 5), (1874, 4), (625, 1)])
def test_sampling_lengths_leave_half_a_cutoff_at_each_end(count, sections):
    texture = measure_roughness(rough(count), cutoffs_um=[2500])
    np.testing.assert_allclose(texture.bands[0].edges_um, 1250 + 2500 * np.arange(sections + 1))
    assert any("fewer than the standard five" in w for w in texture.warnings) == (sections < 5)


def test_sections_keeps_the_first_ones():
    everything, five = (measure_roughness(rough(), sections=n) for n in (None, 5))
    assert [len(band.sections) for band in everything.bands] == [5, 17]
    first = [section.Ra_um for section in everything.bands[1].sections[:5]]
    assert five.bands[1].whole.Ra_um == pytest.approx(np.mean(first))
    assert [row["section"] for row in five.rows()] == [0, 1, 2, 3, 4, 5] * 2
    assert any("the 9 asked for" in w for w in measure_roughness(rough(), sections=9).warnings)


def test_a_cutoff_that_does_not_fit_is_skipped_and_none_left_is_refused():
    texture = measure_roughness(rough(624), cutoffs_um=[800, 2500, 20])
    assert [band.cutoff_um for band in texture.bands] == [800]
    assert "too short for the 2.5 mm cut-off" in texture.warnings[0]
    assert "too coarse for the 20 µm cut-off" in texture.warnings[1]
    with pytest.raises(InputError, match=r"too short.*needs 1.6 mm.*0.25mm for `cutoffs_um="):
        measure_roughness(rough(199))
    with pytest.raises(InputError, match="too short"):
        measure_roughness(rough(24), filter="none")


def test_the_short_cutoff_halves_a_sine_of_its_wavelength():
    x = np.arange(0, 5000, 0.5)
    texture = measure_roughness(
        Profile(x, np.sin(2 * np.pi * x / 8)), cutoffs_um=[800], short_cutoff_um=8
    )
    assert texture.bands[0].whole.Rq_um == pytest.approx(0.5 / 2**0.5, rel=1e-3)


@given(st.integers(0, 99), st.floats(0.01, 100), st.floats(-0.1, 0.1), st.floats(-1e4, 1e4))
def test_roughness_scales_with_height_and_ignores_tilt_and_offset(seed, scale, slope, offset):
    base = rough(600, seed)
    moved = Profile(base.x_um + offset, scale * base.z_um + slope * base.x_um + offset)
    for filter in ("robust", "gaussian"):
        a, b = (measure_roughness(p, filter=filter).bands[0].whole for p in (base, moved))
        expected = (scale * a.Ra_um, scale * a.Rz_um, a.Rku, a.RSm_um)
        assert (b.Ra_um, b.Rz_um, b.Rku, b.RSm_um) == pytest.approx(expected, rel=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("filter", ["robust", "gaussian", "none"])
@pytest.mark.parametrize("height", [0.0, 2750.1])
def test_a_flat_profile_has_no_shape_parameters_and_says_so(filter, height):
    texture = measure_roughness(Profile(X, 0 * X + height), filter=filter, short_cutoff_um=8)
    whole = texture.bands[0].whole
    assert (whole.Ra_um, whole.Rt_um) == (0, 0)
    assert np.isnan([whole.Rsk, whole.Rku, whole.RSm_um, whole.Rz10_um]).all()
    assert all("no roughness is left" in warning for warning in texture.warnings)
    assert len(texture.warnings) == len(texture.bands)


def test_form_that_is_counted_as_roughness_is_warned_of():
    stepped = Profile(X, rough().z_um / 10 + 100 * (X > 7000))
    assert any("leaves the profile" in w for w in measure_roughness(stepped).warnings)
    tilted = Profile(X, rough().z_um + X / 50)
    assert "not levelled" in measure_roughness(tilted, filter="none").warnings[0]
    assert measure_roughness(level(tilted), filter="none").warnings == ()


def test_iso_4288_tables():
    assert [cutoff_from_ra(ra) for ra in (0.02, 0.021, 2, 10, 80)] == [80, 250, 800, 2500, 8000]
    assert [cutoff_from_rsm(s) for s in (40, 130, 131, 1300, 4000)] == [80, 250, 800, 2500, 8000]
    texture = measure_roughness(Profile(X, 100 * rough().z_um))
    assert math.isnan(texture.suggested_cutoff_from_ra_um)
    assert "beyond ISO 4288" in texture.notes[-1]


@pytest.mark.parametrize(
    ("options", "keyword"),
    [
        ({"filter": "spline"}, "filter="),
        ({"standard": "25178"}, "standard="),
        ({"elements": "13565"}, "elements="),
        ({"sections": 0}, "sections="),
        ({"cutoffs_um": []}, "cutoffs_um="),
        ({"cutoffs_um": 800}, "cutoffs_um="),
        ({"cutoffs_um": [math.nan]}, "cutoffs_um="),
        ({"short_cutoff_um": -1}, "short_cutoff_um="),
        ({"short_cutoff_um": 900}, "short_cutoff_um="),
    ],
)
def test_bad_options_are_refused_by_name(options, keyword):
    with pytest.raises(InputError, match=keyword):
        measure_roughness(rough(), **options)


@pytest.mark.parametrize(
    ("x", "z"),
    [
        ([0, 1, 3], [0, 0, 0]),
        ([2, 1, 0], [0, 0, 0]),
        ([0, 1, 2], [0, math.nan, 0]),
        ([0, 1, 2], np.ma.array([0, 5, 0], mask=[0, 1, 0])),
        ([0, 1, 2], [0, 0]),
        ([0], [0]),
        (["a", "b"], [0, 0]),
    ],
)
def test_a_profile_is_even_ascending_and_finite(x, z):
    with pytest.raises(InputError):
        Profile(x, z)


@pytest.mark.slow
def test_a_million_points():
    x = np.arange(1e6) / 20
    profile = Profile(x, np.sin(2 * np.pi * x / 100) + x * x / 1e7)
    whole = measure_roughness(profile, cutoffs_um=[2500]).bands[0].whole
    assert (whole.Ra_um, whole.RSm_um) == pytest.approx((2 / np.pi, 100), rel=1e-4)


def test_slope_primary_and_waviness_of_two_sines():
    x = np.arange(8800.0)
    z = np.cos(2 * np.pi * x / 40) + 10 * np.cos(2 * np.pi * (x - 4400) / 4000) + x / 50
    w = measure_roughness(Profile(x, z), cutoffs_um=[800], filter="gaussian").bands[0].whole
    kept = 10 * 0.5 ** (800 / 4000) ** 2
    assert (w.Wa_um, w.Wq_um, w.Wt_um) == pytest.approx(
        (2 * kept / np.pi, kept / 2**0.5, 2 * kept), rel=0.005
    )
    assert (w.Rdq, w.Rmr) == pytest.approx((2 * np.pi / 40 / 2**0.5, 50), rel=0.005)
    assert w.Pt_um == pytest.approx(22, rel=0.005) == w.Pp_um + w.Pv_um


def test_the_core_of_a_material_ratio_curve_of_three_straight_lines():
    # The core falls by 2 over the whole ratio; the lines leave it at 10 % and at 80 %.
    ratio = (np.arange(50_000) + 0.5) / 50_000
    z = np.random.default_rng(0).permutation(np.interp(ratio, [0, 0.1, 0.8, 1], [4, 0.8, -0.6, -7]))
    w = measure_roughness(Profile(ratio * 5e4, z), filter="none").bands[0].whole
    # The peaks cross the core's top, 1, at 3/32 of the ratio; the valleys its bottom at 13/16.
    expected = (2, 3, 6, 100 * 3 / 32, 100 * 13 / 16)
    assert (w.Rk_um, w.Rpk_um, w.Rvk_um, w.Mr1, w.Mr2) == pytest.approx(expected, rel=1e-3)


def test_the_material_ratio_curve_runs_straight_between_a_few_heights():
    z = np.interp(np.linspace(0, 1, 11), [0, 0.1, 0.8, 1], [4, 0.8, -0.6, -7])
    assert core_parameters(z) == pytest.approx((2, 3, 6, 100 * 3 / 32, 100 * 13 / 16))


@pytest.mark.parametrize(("height", "width"), [(0.15, 50), (1, 5)], ids=["low", "narrow"])
def test_iso_4287_drops_elements_that_seewigs_thresholds_keep(height, width):
    large = np.sin(2 * np.pi * np.arange(100) / 100 + 0.01)
    small = height * np.sin(2 * np.pi * (np.arange(2 * width) + 0.5) / (2 * width))
    z = np.tile(np.r_[large, small], 50)
    seewig, iso = (
        measure_roughness(Profile(np.arange(len(z)), z), filter="none", elements=rule)
        .bands[0]
        .whole
        for rule in ("seewig", "4287")
    )
    assert iso.RSm_um == pytest.approx(100 + 2 * width, rel=1e-3)
    assert seewig.RSm_um == pytest.approx(iso.RSm_um / 2, rel=0.03)


def test_a_cutoff_fits_from_five_steps_to_half_the_length():
    assert [cutoff_fits(200, 8.0, cutoff) for cutoff in (39, 40, 800, 801)] == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("count", "options", "sections"), [(100, {"cutoffs_um": [250]}, 2), (12, {"filter": "none"}, 2)]
)
def test_few_sampling_lengths_are_only_a_note_unless_asked_for(count, options, sections):
    texture = measure_roughness(level(rough(count)), cutoffs_asked=False, **options)
    assert len(texture.bands[0].sections) == sections
    asked = measure_roughness(rough(count), cutoffs_asked=False, sections=3, **options)
    levels = [
        m.level for t in (texture, asked) for m in t.messages if m.code == "few-sampling-lengths"
    ]
    assert levels == ["note", "warning"]


def test_messages_have_codes_and_a_callers_text_keeps_its_level():
    texture = measure_roughness(Profile(X[:624], rough(624).z_um, ["Worn tip."], ["Cleaned."]))
    found = [(message.code, message.level) for message in texture.messages]
    assert found[:2] == [("", "warning"), ("cutoff-skipped", "warning")]
    assert ("", "note") in found


@pytest.mark.parametrize(
    ("cutoff", "asked", "level"),
    [(250, False, "note"), (250, True, "warning"), (800, False, "warning")],
)
def test_a_wide_valley_is_no_warning_at_a_cutoff_that_was_only_a_fallback(cutoff, asked, level):
    z = rough().z_um / 10 + 100 * (X > 7000)
    texture = measure_roughness(Profile(X, z), cutoffs_um=[cutoff], cutoffs_asked=asked)
    assert [m.level for m in texture.messages if m.code == "form-as-roughness"] == [level]
