import numpy as np
import pytest
from scipy.special import ellipe

from surfscan.errors import InputError
from surfscan.texture import HeightMap, measure_areal
from surfscan.texture.areal import areal_parameters, heights_above_cylinder
from surfscan.texture.areal_filters import mean_surface

PIXEL = (2.0, 2.5)
Y, X = np.mgrid[:160, :200] * np.array(PIXEL[::-1])[:, None, None]


def test_a_sine_has_its_closed_form_parameters():
    z = 3 * np.cos(2 * np.pi * (X - 199) / 200)
    (row,) = measure_areal(HeightMap(z + X / 7 - Y / 9, PIXEL), filter="none").rows
    slope = 3 * 2 * np.pi / 200
    sdr = 100 * (2 / np.pi * ellipe(-(slope**2)) - 1)
    expected = (0, 6 / np.pi, 3 / 2**0.5, 3, 3, 6, 0, 1.5, slope / 2**0.5, sdr)
    assert list(vars(row).values())[:10] == pytest.approx(expected, rel=0.006, abs=1e-6)


def test_the_core_of_evenly_spread_heights_is_their_range():
    z = np.random.default_rng(0).uniform(-2, 2, X.shape)
    z[::9, ::7] = np.nan
    texture = measure_areal(HeightMap(z, PIXEL), filter="none")
    (row,) = texture.rows
    assert (row.Sk_um, row.Sa_um, row.Sku) == pytest.approx((4, 1, 1.8), rel=0.03)
    assert max(row.Spk_um, row.Svk_um) < 0.1
    assert "522 of the map's 32,000 points were lost" in texture.notes[-1]


@pytest.mark.parametrize("angle", [0, 0.7, np.pi / 2])
@pytest.mark.parametrize(("cutoffs", "kept"), [(1, 0.5), (2, 0.8409), (0.5, 0.0625)])
def test_the_gaussian_keeps_its_share_of_a_sine_in_any_direction(angle, cutoffs, kept):
    z = np.cos(2 * np.pi * (X * np.cos(angle) + Y * np.sin(angle)) / (150 * cutoffs))
    surface, _ = mean_surface(z, PIXEL, 150, robust=False)
    np.testing.assert_allclose(surface[60:-60, 75:-75], kept * z[60:-60, 75:-75], atol=3e-3)


def test_the_robust_surface_equals_weighted_least_squares_at_every_point():
    x, y = X[:16, :18].ravel(), Y[:16, :18].ravel()
    z = np.random.default_rng(0).normal(size=x.size) + 5 * np.sin(x / 15 + y / 20) - 30 * (x == 12)
    u, v = (x - x[:, None]) / 30, (y - y[:, None]) / 30
    design = np.stack([u**0, u, v, u * u, u * v, v * v], axis=-1)
    gauss, weights = np.exp(-np.pi * (u * u + v * v) / 0.7309**2), np.ones(x.size)
    for _ in range(20):
        weighted = (design * (gauss * weights)[..., None]).transpose(0, 2, 1)
        expected = np.linalg.solve(weighted @ design, weighted @ z[:, None])[:, 0, 0]
        residual = (z - expected) / (4.4478 * np.median(np.abs(z - expected)))
        weights = np.maximum(1 - residual**2, 0) ** 2
    surface, settled = mean_surface(z.reshape(16, 18), PIXEL, 30, robust=True)
    assert settled
    np.testing.assert_allclose(surface.ravel(), expected, atol=0.03)


@pytest.mark.parametrize("filter", ["robust", "gaussian"])
def test_form_waviness_and_spikes_go_and_the_s_filter_halves_its_wavelength(filter):
    z = np.sin(2 * np.pi * X / 20) + np.sqrt(900**2 - (Y - 200) ** 2) + np.sin(X / 200)
    z[80, 100] += 50
    options = {"cutoffs_um": [160, 800], "filter": filter, "short_cutoff_um": 20}
    texture = measure_areal(HeightMap(z, PIXEL), **options)
    (row,) = texture.rows
    assert (row.Sq_um, row.Sz_um) == pytest.approx((0.5 / 2**0.5, 0.96), rel=0.03)
    assert texture.evaluated_um == (((80, 318), (80, 317.5)),)
    assert ["cut-off of 0.8 mm" in warning for warning in texture.warnings] == [True]


@pytest.mark.filterwarnings("error")
def test_a_flat_map_and_a_small_one():
    flat = HeightMap(np.full((20, 20), 7.0), 2)
    for filter in ("robust", "none"):
        texture = measure_areal(flat, cutoffs_um=[20], filter=filter)
        assert texture.rows[0].Sz_um < 1e-9 and "no Ssk, Sku" in texture.warnings[0]
    with pytest.raises(InputError, match="it takes 10 µm to 40 µm"):
        measure_areal(flat)


ALONG = np.arange(500) * 20.0
RIPPLE = 5 * np.cos(2 * np.pi * (ALONG - ALONG.mean()) / 200)


def leaning_cylinder(angle_deg, radius_um):
    """Radii, about the wrong axis, of a cylinder that is off-centre and leans by 1°."""
    angle = np.radians(angle_deg)[:, None]
    direction = np.array([0.014, -0.01, 1]) / np.linalg.norm([0.014, -0.01, 1])
    ray = np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=-1)
    start = np.stack([0 * ALONG + 40, 0 * ALONG - 25, ALONG], axis=-1)
    u, v = np.cross(ray, direction), np.cross(start, direction)
    a, b, c = (u * u).sum(-1), (u * v).sum(-1), (v * v).sum(-1) - radius_um**2
    return (-b + np.sqrt(b * b - a * c)) / a


@pytest.mark.parametrize("count", [3, 4, 36])
def test_the_cylinder_goes_and_the_texture_stays(count):
    angles = np.arange(count) * 360 / count
    heights = heights_above_cylinder(ALONG, angles, leaning_cylinder(angles, 1200 + RIPPLE))
    np.testing.assert_allclose(heights, np.tile(RIPPLE, (count, 1)), atol=0.01)


@pytest.mark.parametrize("angles", [[0], [30, 210], [0, 0.1, 0.2]])
def test_too_few_angles_for_a_cylinder_are_levelled(angles):
    radii = 1200 + RIPPLE + np.cos(np.radians(angles))[:, None] * (30 + 0.01 * ALONG)
    np.testing.assert_allclose(heights_above_cylinder(ALONG, angles, radii) - RIPPLE, 0, atol=0.01)


def test_two_angles_fix_the_tilt():
    heights = heights_above_cylinder(ALONG, [0, 90], leaning_cylinder([0, 90], 1200 + RIPPLE))
    assert np.abs(heights - RIPPLE).max() < 0.6


def test_parameters_of_an_egg_box():
    wave = np.sin(2 * np.pi * np.arange(400) / 200)
    found = areal_parameters(7 + 3 * np.outer(wave, wave))
    heights = found.Sa_um, found.Sq_um, found.Sp_um, found.Sv_um, found.Sz_um
    assert heights == pytest.approx((3 * 4 / np.pi**2, 1.5, 3, 3, 6), rel=1e-3)


def test_a_pit_is_sv():
    found = areal_parameters([[0, 0], [0, -8]])
    assert (found.Sv_um, found.Sp_um) == (6, 2)


def test_holes_are_refused():
    with pytest.raises(InputError, match="missing"):
        areal_parameters([[0, np.nan]])
