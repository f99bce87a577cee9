import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import surfscan
from surfscan.errors import InputError
from surfscan.messages import warnings_in
from surfscan.model.face import Window
from surfscan.texture import HeightMap
from surfscan.texture.maps.face import map_face
from surfscan.texture.maps.lines import spread_lines

Y, X = np.mgrid[:120, :200] * 5.0
ROUGH = 20 * gaussian_filter(np.random.default_rng(0).normal(size=X.shape), 3)


def prepared(z, pixel=5, **options):
    return map_face(HeightMap(z, pixel), **{"thickness_um": 2000, "profiles": 999} | options)


def relief(surface):
    return surface.face.height_um - surface.face.thickness_um


def wave(x):
    return 5 * np.sin(2 * np.pi * x / 100)


@pytest.mark.parametrize("direction", [0, 90, 180, -90, 30, 120])
def test_lines_run_along_the_load_from_the_first_point(direction):
    along = np.radians((direction + 45) % 180 - 45)
    y, x = np.mgrid[:150, :200] * np.array([4.0, 5.0])[:, None, None]
    z = wave(x * np.cos(along) + y * np.sin(along)) + 300
    surface = prepared(z, (5, 4), load_direction_deg=direction, profiles=7)
    face = surface.face
    residual = relief(surface) - wave(face.x_um)
    # What is left is the wave's own least-squares plane.
    assert np.abs(np.diff(residual, 2)).max() < 0.1 and np.abs(residual).max() < 1.2
    assert (len(face.y_um), surface.facts.form) == (7, "plane")
    assert bool(surface.coverage_gap) == bool(direction % 90)


@pytest.mark.parametrize(("radius", "turn_deg"), [(400, 0), (450, 5), (-800, 0), (3000, 0)])
def test_a_cylinder_is_found_and_heights_are_normal_to_it(radius, turn_deg):
    turn = np.radians(turn_deg)
    along, across = (
        X * np.cos(turn) + Y * np.sin(turn),
        (Y - 280) * np.cos(turn) - (X - 500) * np.sin(turn),
    )
    height = 5 * np.cos(2 * np.pi * (along - 497.5) / 100)
    z = np.sign(radius) * np.sqrt((radius + height) ** 2 - across**2) + 0.01 * along
    surface = prepared(z, range_um=(0, 1000))
    assert surface.facts.radius_um == pytest.approx(abs(radius), rel=0.03)
    assert surface.tilt_deg == pytest.approx(np.degrees(0.01), abs=0.1)
    np.testing.assert_allclose(relief(surface).std(axis=1), 5 / 2**0.5, rtol=0.02)
    assert prepared(z, shape="flat").facts.form == "plane"


def test_a_wide_notch_is_no_cylinder_and_a_bar_across_the_load_is_warned_of():
    notched = prepared(ROUGH - 80 * np.exp(-(((X - 500) / 150) ** 2)))
    assert (notched.facts.form, warnings_in(notched.messages)) == ("plane", ())
    bar = prepared(ROUGH + np.sqrt(1000**2 - (X - 500) ** 2))
    assert "`load_direction_deg=90`" in warnings_in(bar.messages)[0]


def test_spikes_and_a_scar_go_and_narrow_notches_stay():
    clean = ROUGH.copy()
    clean[20:40, 50] -= 60
    clean[np.arange(60, 90), np.arange(60, 90)] -= 60
    faulty = clean.copy()
    faulty[10, 10] += 300
    faulty[100:102, 30:32] -= 200
    faulty[0, 199] -= 100
    faulty[50, 120:] -= 15
    found, expected = prepared(faulty), prepared(clean)
    assert (found.facts.spikes, expected.facts.spikes, found.face.filled.sum()) == (86, 0, 86)
    np.testing.assert_allclose(relief(found), relief(expected), atol=1.5)
    np.testing.assert_allclose(relief(expected), clean, atol=1.5)


def test_creases_and_flanks_along_the_load_are_no_scars():
    assert prepared(ROUGH + 0.4 * np.abs(Y - 300) * np.sin(X / 100)).facts.spikes == 0
    assert prepared(ROUGH + 20 * np.sin(Y / 20), shape="flat").facts.spikes == 0


def test_a_seam_across_the_load_is_warned_of():
    assert (
        "sheer step runs straight across the map at 0.6 mm"
        in warnings_in(prepared(ROUGH + 20 * (X > 600)).messages)[0]
    )


def test_small_holes_are_filled_and_marked():
    lost = np.random.default_rng(1).random(X.shape) < 0.02
    lost[30:90, 100:104] = lost[7] = True
    surface = prepared(np.where(lost, np.nan, ROUGH + X / 20))
    kept = np.arange(120) != 7
    np.testing.assert_array_equal(surface.face.filled, lost[kept])
    np.testing.assert_allclose(relief(surface), relief(prepared(ROUGH))[kept], atol=1.5)
    assert (surface.facts.lost_points, surface.face.lines_left_out) == (lost.sum(), 1)


def test_margins_are_outside_the_map_and_a_wide_hole_leaves_a_gap():
    z = np.pad(ROUGH, ((3, 20), (15, 2)), constant_values=np.nan)
    framed = prepared(z, profiles=4, sweep=True)
    assert (framed.face.gauge_um, framed.face.width_um) == ((75, 1070), 600)
    assert (framed.coverage_gap, framed.facts.rated_share, framed.facts.filled_points) == ("", 1, 0)
    z[50:74, 100:130] = np.nan
    holed = prepared(z, profiles=4, sweep=True)
    assert not ((holed.face.y_um >= 250) & (holed.face.y_um < 370)).any()
    assert holed.facts.rated_share == pytest.approx(96 * 200 / (120 * 200 - 24 * 30))
    assert holed.face.lines_left_out and "82 %" in warnings_in(holed.messages)[0]


@pytest.mark.parametrize("profiles", [1, 5, 7, 36])
def test_the_sweep_adds_lines_until_none_are_over_50_um_apart(profiles):
    plain, swept = (prepared(ROUGH, 7, profiles=profiles, sweep=s).face for s in (False, True))
    assert (len(plain.y_um), plain.swept.any()) == (profiles, False)
    np.testing.assert_array_equal(swept.height_um[~swept.swept], plain.height_um)
    assert np.diff([0, *swept.y_um, 119 * 7]).max() <= swept.spacing_um <= 50


def test_a_fine_map_is_filtered_and_thinned_and_patches_come_from_all_of_it():
    x, y = X / 10, Y / 10
    surface = prepared(
        np.cos(2 * np.pi * (x - 49.75) / 20) + np.cos(2 * np.pi * y), 0.5, profiles=2
    )
    face = surface.face
    assert np.diff(face.x_um) == pytest.approx(2.5)
    # The Gaussian keeps 2^−(5/20)² of the wave.
    assert relief(surface)[0, 4:-4].std() == pytest.approx(0.5 ** (1 / 16) / 2**0.5, rel=0.01)
    window = Window((10, 50), (face.y_um[0], 31.2, 900))
    (patch,) = face.sampler.patches([window])
    np.testing.assert_array_equal(patch.height_um[0], face.height_um[0, 4:21])
    assert (len(patch.y_um), face.sampler.filled(window).any()) == (2, False)


@pytest.mark.parametrize(
    ("z", "options", "cause"),
    [
        (ROUGH, {"thickness_um": 2}, "goes through"),
        (ROUGH, {"range_um": (2000, 3000)}, "runs from 0 µm to 0.995"),
        (ROUGH, {"shape": "cone"}, "`shape="),
        (ROUGH[:, :3], {}, "too short"),
        (np.where(X % 15 == 0, ROUGH, np.nan), {}, "No line"),
        (ROUGH * np.nan, {}, "no measured point"),
        (ROUGH[0], {}, "2 rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(z, options, cause):
    with pytest.raises(InputError, match=cause):
        prepared(z, **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"load_direction_deg": np.nan}, "load_direction.* finite number"),
        ({"thickness_um": 0}, "thickness.* greater than zero"),
        ({"profiles": 0}, "profiles.* greater than or equal to 1"),
    ],
)
def test_senseless_options_never_reach_the_map(options, cause):
    with pytest.raises(InputError, match=cause):
        surfscan.rate(HeightMap(ROUGH, 5), **{"thickness_um": 2000} | options)


@pytest.mark.parametrize("profiles", [1, 2, 3, 4, 7, 36])
def test_swept_rows_are_never_further_apart_than_allowed(profiles):
    for rows in range(2, 200):
        for widest in (1, 2, 5, 6):
            lines, swept = spread_lines(rows, profiles, widest)
            assert np.diff([-1, *lines, rows]).max() <= widest
            assert np.count_nonzero(~swept) == min(profiles, rows)
