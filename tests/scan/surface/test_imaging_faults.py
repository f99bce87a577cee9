"""Scans as scanners make them give the clean scan's profiles, and say what was left out."""

import numpy as np
import pytest
from scipy import ndimage

from surfscan.scan.surface.measure import measure_surface
from tests.scan import phantoms as ph

SHAPE = (100, 96, 96)
CONTRAST = ph.METAL - ph.AIR
ISO50 = (ph.AIR + ph.METAL) / 2
X, ANGLE, R = ph.coordinates(SHAPE)
BAR = ph.bar()
SHORT = BAR[:7]
PLAIN = ph.bar(ph.plain)
WIDE = (10, 140, 140)
R_WIDE = ph.coordinates(WIDE)[2]


def measure(volume, voxel=(ph.VOXEL,) * 3, **options):
    return measure_surface(ph.as_scan(volume, voxel), profiles=8, **options)


def said(surface):
    return " ".join(surface.warnings)


def noted(surface):
    return " ".join(surface.notes)


def circled(volume, padding):
    return np.where(ph.outside_circle(SHAPE), padding, volume).astype(volume.dtype)


def framed(volume):
    volume[:, :, :6] = volume[:, :, -6:] = 65535
    return volume


@pytest.mark.parametrize(
    ("spoil", "air", "metal"),
    [
        (lambda g: (g / 200).round().astype(np.uint8), 40, 190),
        (lambda g: (g - 20000).astype(np.int16), -12000, 18000),
        (lambda g: circled((g - 20000).astype(np.int16), 0), -12000, 18000),
        (lambda g: circled((g + 20000).astype(np.uint16), 0), 28000, 58000),
        (lambda g: framed(g.astype(np.uint16)), 8000, 38000),
        (lambda g: circled((g - 8000.0).astype(float) * 1e-8, np.nan), 0, 3e-4),
        (lambda g: (g / 1e4).astype(np.float16), 0.8, 3.8),
        (lambda g: np.asfortranarray(g.astype(">u2")), 8000, 38000),
    ],
    ids=["8 bit", "signed", "signed, circle", "circle", "white frame", "NaN", "half", "big-endian"],
)
def test_number_types_and_padding(spoil, air, metal):
    surface = measure(spoil(ph.grey(SHORT, noise=0.02)))
    levels = surface.levels
    assert (levels.air, levels.metal) == pytest.approx((air, metal), abs=0.01 * (metal - air))
    assert levels.noise == pytest.approx(0.02 * (metal - air), rel=0.1)
    assert levels.bin_edges[0] > air - 0.2 * (metal - air)
    assert ph.error(surface) < 0.06
    assert all("too coarse" in warning for warning in surface.warnings)


def test_scattered_nan_and_infinity_are_filled_in():
    volume = ph.grey(SHORT).astype(np.float32)
    draw = np.random.default_rng(2).random(SHORT.shape)
    volume[draw < 0.01] = np.nan
    volume[draw > 0.999] = np.inf
    assert ph.error(measure(volume)) < 0.03


@pytest.mark.parametrize("voxel", [(20.0, 10.0, 10.0), (5.0, 10.0, 10.0), (10.0, 8.0, 11.0)])
def test_unequal_voxel_sides(voxel):
    shape = (round(750 / voxel[0]), 110, 80)
    surface = measure(ph.grey(ph.bar(shape=shape, voxel=voxel, tilt_deg=2)), voxel)
    assert set(np.diff(surface.x_um)) == {voxel[0]}
    assert surface.axis.tilt_deg == pytest.approx(2, abs=0.03)
    assert ph.error(surface) < 0.1


@pytest.mark.parametrize(
    "mask",
    [
        BAR > 0.5,
        (SHORT > 0.5).astype(np.uint8) * 255,
        (SHORT > 0.5).astype(np.uint8) + (R[:7] < 30),
    ],
    ids=["1 bit", "0 and 255", "labels"],
)
def test_a_mask_is_smoothed_with_a_warning(mask):
    surface = measure(mask)
    assert surface.levels.is_mask
    assert "binary mask" in said(surface)
    assert ph.error(surface) < 0.2  # its bare steps would give 0.29


def test_a_masks_steps_do_not_become_notches():
    surface = measure(ph.bar(ph.plain, tilt_deg=3) > 0.5)
    assert np.abs(np.diff(surface.radius_um)).max() < 0.4 * ph.VOXEL


def test_under_beam_hardening_the_metal_level_is_the_surfaces():
    cupped = BAR * (1 - 0.2 * (1 - (R / ph.wavy(X, ANGLE)) ** 2))
    surface = measure(ph.grey(cupped, noise=0.01))
    assert surface.levels.threshold == pytest.approx(ISO50, abs=0.01 * CONTRAST)
    assert surface.levels.threshold_spread > 0.05 * CONTRAST
    assert ph.error(surface) < 0.05


def test_iso50_does_not_depend_on_how_much_air_is_in_view():
    surface = measure(ph.grey(ph.bar(ph.plain, (8, 450, 450), offset=(-1500, 900)), noise=0.05))
    assert surface.levels.threshold == pytest.approx(ISO50, abs=0.005 * CONTRAST)
    assert ph.error(surface, ph.plain) < 0.15


@pytest.mark.slow
def test_a_thin_strut_in_a_wide_image_is_found():
    image = ph.grey(ph.bar(ph.plain, (1, 2000, 2000), offset=(-1500, 900)), noise=0.02)
    assert ph.error(measure(np.broadcast_to(image, (4, 2000, 2000))), ph.plain) < 0.1


def test_dim_slices_inside_the_gauge_are_warned_of():
    dimmed = PLAIN * np.where(np.abs(X - 500) < 60, 0.7, 1)
    assert "Grey levels vary" in said(measure(ph.grey(dimmed, noise=0.02), levels="global"))
    assert "seam" in said(measure(ph.grey(dimmed, noise=0.02)))


def test_a_wide_blur_does_not_pull_the_levels_in():
    surface = measure(ph.grey(ph.edge(ph.RADIUS - R[:7], blur=30), noise=0.01))
    levels = surface.levels
    assert (levels.air, levels.metal) == pytest.approx((ph.AIR, ph.METAL), abs=0.01 * CONTRAST)


def test_rings_and_dense_inclusions():
    rings = ndimage.gaussian_filter1d(np.random.default_rng(3).standard_normal(80), 1)
    share = ph.bar(offset=(50, 30)) + 0.02 / rings.std() * np.interp(R / 10, range(80), rings)
    surface = measure(ph.grey(share + 8 * ph.ball(SHAPE, (500, 500, 500), 40)))
    assert surface.levels.threshold == pytest.approx(ISO50, abs=0.01 * CONTRAST)
    assert ph.error(surface) < 0.1
    assert surface.gauge_um == pytest.approx((0, 990))


@pytest.mark.parametrize("floor", [0.0, 0.04])
def test_air_clipped_to_zero(floor):
    zero = ph.AIR + floor * CONTRAST
    surface = measure((ph.grey(SHORT, noise=0.03) - zero).clip(0).astype(np.uint16))
    assert surface.levels.threshold == pytest.approx(ISO50 - zero, abs=0.005 * CONTRAST)
    assert "clipped at the air peak" in said(surface)
    assert ph.error(surface) < 0.08


def test_saturated_metal():
    surface = measure(ph.grey(SHORT, noise=0.03).clip(0, ph.METAL - 0.03 * CONTRAST))
    assert surface.levels.threshold == pytest.approx(ISO50, abs=0.005 * CONTRAST)
    assert "clipped at the metal peak" in said(surface)


def test_air_wholly_clipped_is_warned_of():
    surface = measure((ph.grey(SHORT, noise=0.02) - ph.AIR - 0.2 * CONTRAST).clip(0))
    assert "clipped at the air peak" in said(surface)


def test_both_peaks_wholly_clipped_is_warned_of():
    surface = measure(((ph.grey(SHORT, noise=0.02) - 15000) / 60).clip(0, 255).astype(np.uint8))
    assert "clipped at the air peak" in said(surface)
    assert "clipped at the metal peak" in said(surface)


def test_poor_contrast_is_warned_of():
    surface = measure(ph.grey(BAR, noise=0.15))
    assert "Contrast is poor" in said(surface)
    assert ph.error(surface) < 0.45


def test_valleys_of_a_voxel_or_two_are_warned_of():
    shallow = ph.bar(lambda x, angle: ph.RADIUS + 15 * np.sin(x / 30) + 0 * angle)
    assert "too coarse" in said(measure(ph.grey(shallow)))


@pytest.mark.parametrize(
    "radius",
    [
        lambda x, angle: ph.RADIUS * (1 + 0.12 * np.cos(2 * np.radians(angle))) + 0 * x,
        lambda x, angle: 250 / np.cos(np.radians((angle + 45) % 90 - 45)) + 0 * x,
    ],
    ids=["oval", "square"],
)
def test_a_specimen_that_is_not_round_is_warned_of(radius):
    assert "not round" in said(
        measure(ph.grey(ph.bar(radius, SHORT.shape), noise=0.02), shape="bar")
    )


def test_empty_end_slices_and_slanting_end_faces_are_left_out():
    x = ph.coordinates(SHAPE, tilt_deg=4)[0]
    share = ph.bar(tilt_deg=4) * ph.edge(np.minimum(x - 120, 880 - x))
    volume = ph.grey(share, noise=0.02)
    volume[:3] = 0
    surface = measure(volume)
    assert 120 < surface.x_um[0] < 240
    assert 760 < surface.x_um[-1] < 880
    assert noted(surface).count("no specimen") == 2
    assert ph.error(surface) < 0.06


def test_one_threshold_leaves_out_faded_end_slices_unless_asked_for():
    faded = ph.grey(BAR * (1 - 0.3 * np.clip(np.abs(X - 495) / 200 - 1.5, 0, 1)), noise=0.02)
    surface = measure(faded, levels="global")
    assert surface.gauge_um == pytest.approx((195, 795), abs=50)
    assert "fade" in noted(surface)
    assert ph.error(surface) < 0.06
    asked = measure(faded, range_um=(0, 990), levels="global")
    assert asked.x_um[[0, -1]] == pytest.approx([0, 990])
    assert asked.gauge_um == pytest.approx(surface.gauge_um)
    assert "`range_um=` takes in" in said(asked)


@pytest.mark.parametrize(("density", "levels"), [(0.3, "global"), (1.0, "local"), (1.8, "local")])
def test_a_holder_round_one_end_is_left_out(density, levels):
    holder = density * ph.edge(np.minimum(440 - R, 250 - X))
    surface = measure(ph.grey(PLAIN + (1 - PLAIN) * holder, noise=0.02), levels=levels)
    assert 250 < surface.x_um[0] < 340
    assert "Left out x = 0.00 to" in noted(surface)
    assert ph.error(surface, ph.plain) < 0.06


@pytest.mark.parametrize("density", [0.3, 1.0, 2.5])
def test_a_sleeve_all_along_is_not_the_specimen(density):
    sleeve = density * ph.edge(np.minimum(R_WIDE - 520, 620 - R_WIDE))
    surface = measure(ph.grey(ph.bar(ph.plain, WIDE) + sleeve, noise=0.02))
    assert "holder" in said(surface)
    assert ph.error(surface, ph.plain) < 0.06


def test_a_specimen_set_in_resin_is_told_from_it():
    wide = ph.bar(ph.plain, WIDE)
    surface = measure(ph.grey(wide + (1 - wide) * 0.45 * ph.edge(600 - R_WIDE), noise=0.01))
    assert surface.levels.air == pytest.approx(ph.AIR + 0.45 * CONTRAST, abs=0.01 * CONTRAST)
    assert ph.error(surface, ph.plain) < 0.06


def test_loose_powder_and_closed_pores_are_not_surface():
    share = np.maximum(BAR, ph.ball(SHAPE, (190, 475, 475 + 340), 25))
    share *= 1 - ph.ball(SHAPE, (560, 475, 475 + 250), 30)
    surface = measure(ph.grey(share))
    assert "loose powder" in noted(surface)
    assert surface.radius_um[0] == pytest.approx(ph.wavy(surface.x_um, 0), abs=0.5)


@pytest.mark.parametrize("circle", [False, True])
def test_slices_in_which_the_specimen_touches_the_edge_are_left_out(circle):
    volume = ph.grey(ph.bar(ph.plain, tilt_deg=8, offset=(0, 150)), noise=0.02)
    volume = circled(volume, 0) if circle else volume
    surface = measure(volume)
    assert len(surface.angle_deg) == 8
    assert 500 < surface.x_um[-1] < 680
    assert "touches the edge" in said(surface)
    assert ph.error(surface, ph.plain) < 0.06
    asked = measure(volume, range_um=(100, 900))
    assert 0 not in asked.angle_deg
    assert ph.error(asked, ph.plain) < 0.06
    assert "profiles, on which the specimen touches" in said(asked)


def test_a_side_that_is_cut_off_all_along_loses_its_profiles():
    def ringed(x, angle):
        return ph.wavy(x, 30 + 0 * angle)

    surface = measure(ph.grey(ph.bar(ringed, offset=(0, 215)), noise=0.02))
    assert list(surface.angle_deg) == [45, 90, 135, 180, 225, 270, 315]
    assert "Left out 1 of 8 profiles" in said(surface)
    assert ph.error(surface, ringed) < 0.06
