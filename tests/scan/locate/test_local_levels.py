"""Under drifting greys in 8 bits, the surface and the pores are those of the formula."""

import numpy as np
import pytest

from surfscan.scan import find_pores, measure_surface
from tests.scan import phantoms as ph

SHAPE = (60, 96, 96)
X, ANGLE, R = ph.coordinates(SHAPE)
Z, ROW, COLUMN = (2 * np.pi * ph.VOXEL / 800 * i for i in np.indices(SHAPE, sparse=True))
BAR = ph.bar(shape=SHAPE)
PLAIN = ph.bar(ph.plain, SHAPE)
SHARED = (np.sin(Z) + np.sin(ROW + 1) + np.sin(COLUMN + 2)) / 8
DRIFTS = {
    "together": (SHARED, SHARED),
    "twice that, so that no one threshold parts them": (2 * SHARED, 2 * SHARED),
    "apart": (0.19 * (np.sin(Z) + np.sin(COLUMN)), 0.19 * (np.cos(Z / 2) + np.sin(ROW))),
}


def drifting(share, air=SHARED, metal=SHARED, noise=0.7):
    """A scan with 28 grey levels of contrast. The drifts are shares of that, the noise levels."""
    scatter = noise * np.random.default_rng(0).standard_normal(share.shape)
    return ph.as_scan(np.rint(40 + 28 * (air + share * (1 + metal - air)) + scatter).astype("u1"))


def codes(surface):
    return {warning.code for warning in surface.warnings} - {"voxel-too-coarse"}


@pytest.mark.parametrize("drift", DRIFTS)
def test_the_surface_is_found_at_the_local_level(drift):
    surface = measure_surface(drifting(BAR, *DRIFTS[drift]), profiles=8)
    assert surface.x_um[-1] - surface.x_um[0] >= 570
    assert ph.error(surface) < 0.15  # the noise alone gives 0.07
    assert codes(surface) == set()


def test_one_threshold_is_kept_on_request_and_says_what_it_costs():
    scan = drifting(BAR, *[0.3 * np.sin(COLUMN)] * 2)
    surface = measure_surface(scan, profiles=8, levels="global")
    assert ph.error(surface) > 0.3
    assert "levels-vary" in codes(surface)


def test_the_threshold_is_the_median_of_the_local_ones():
    drift = 0.4 * (Z / Z.max()) ** 2
    surface = measure_surface(drifting(PLAIN, drift, drift), profiles=4)
    assert surface.levels.threshold == pytest.approx(40 + 28 * (0.5 + 0.4 / 4), abs=0.3)


def test_even_greys_keep_one_level():
    scan = ph.scan_of(BAR, noise=0.03)
    local, fixed = (measure_surface(scan, profiles=4, levels=rule) for rule in ("local", "global"))
    assert np.array_equal(local.radius_um, fixed.radius_um)


@pytest.mark.parametrize("density", [0, 5], ids=["pore", "inclusion"])
def test_a_pore_or_an_inclusion_under_the_surface_is_no_drift(density):
    share = PLAIN + (density - 1) * ph.ball(SHAPE, (300, 475, 475 + 215), 65)
    assert measure_surface(ph.scan_of(share / 4, 0.005), profiles=4).correction.local is None
    surface = measure_surface(drifting(share), profiles=8)
    assert np.delete(surface.radius_um, 0, axis=0) == pytest.approx(ph.RADIUS, abs=4)
    assert codes(surface) == set()


def test_a_step_of_6_percent_in_the_metal_alone_is_a_seam():
    surface = measure_surface(ph.scan_of(PLAIN * np.where(X < 300, 1, 0.94), 0.02), profiles=8)
    assert codes(surface) == {"seam"}


def test_a_narrow_notch_and_a_pore_keep_their_size():
    slot = ph.edge(np.minimum(20 - np.abs(X - 200), R - 180))
    share = PLAIN * (1 - slot) * (1 - ph.ball(SHAPE, (420, 475, 600), 50))
    scan, even = drifting(share), drifting(share, 0, 0)
    surface = measure_surface(scan, profiles=8)
    assert surface.radius_um.min(axis=1) == pytest.approx(180, abs=4)
    (pore,) = find_pores(scan, surface).pores
    (right,) = find_pores(even, measure_surface(even, profiles=8)).pores
    assert pore.sqrt_area_um == pytest.approx(right.sqrt_area_um, rel=0.07)


def test_a_tubes_bore_has_its_own_level():
    share = ph.edge(np.minimum(400 - R, R - 200)) + 0.35 * ph.edge(200 - R)
    surface = measure_surface(drifting(share), profiles=4)
    for face, true_um in zip(surface.faces, (400, 200), strict=True):
        assert face.radius_um(face.height_um).mean() == pytest.approx(true_um, abs=1)


def test_fading_ends_are_traced_until_the_noise_takes_over():
    def fading(loss):
        share = PLAIN * (1 - loss * np.clip((X - 300) / 290, 0, 1))
        return measure_surface(ph.scan_of(share, noise=0.04), profiles=8)

    slight, severe = fading(0.4), fading(0.85)
    assert slight.gauge_um == pytest.approx((0, 590))
    assert ph.error(slight, ph.plain) < 0.12
    assert 400 < severe.gauge_um[1] < 560
    assert "fade" in " ".join(severe.notes)


def test_the_surface_under_a_light_holder_is_traced():
    holder = 0.3 * ph.edge(np.minimum(440 - R, 250 - X))
    surface = measure_surface(ph.scan_of(PLAIN + (1 - PLAIN) * holder, noise=0.02), profiles=8)
    assert surface.gauge_um == pytest.approx((0, 590))
    assert ph.error(surface, ph.plain) < 0.08
    assert "end of a light holder" in " ".join(surface.warnings)


@pytest.mark.parametrize("kind", ["greys", "shift"])
def test_a_true_seam_is_found_under_drift(kind):
    beyond = X >= 300
    share = np.where(beyond, np.roll(PLAIN, 2, axis=1), PLAIN) if kind == "shift" else PLAIN
    step = SHARED + 0.1 * beyond * (kind == "greys")
    surface = measure_surface(drifting(share, step, step), profiles=12)
    (seam,) = (warning for warning in surface.warnings if warning.code == "seam")
    assert seam.values["x_um"] == pytest.approx(300, abs=20)


@pytest.mark.parametrize("noise", [0.0, 0.15, 0.3, 0.6])
def test_rounding_to_few_grey_levels_is_no_fault(noise):
    slight = 0.03 * Z / Z.max()  # across one rounding step
    surface = measure_surface(drifting(PLAIN, slight, slight, noise), profiles=8, levels="global")
    assert surface.gauge_um == pytest.approx((0, 590))
    assert codes(surface) == set()


def test_the_corners_of_a_large_square_lie_within_the_fitted_levels():
    share = ph.flat(shape=(6, 260, 260), half=(800, 800), turn_deg=45)
    drift = 0.3 * np.linspace(-1, 1, 260)
    scan = drifting(share, drift, drift)
    surface = measure_surface(scan, profiles=4)
    corrected = surface.correction.applied_to(scan).read(3)
    assert (corrected[share[3] > 0.9] > surface.levels.threshold).all()
