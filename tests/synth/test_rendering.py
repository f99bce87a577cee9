import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from surfscan.synth import Artefacts, Notch, Specimen, Void, radius_map, render, true_profiles

CLEAN = Specimen(400, 320, roughness=0, pores_per_mm3=0, tilt_deg=0, noise=0)


def share(scan):
    return (scan.volume - float(scan.truth.air)) / (scan.truth.metal - scan.truth.air)


@settings(max_examples=6)
@given(st.floats(0, 15), st.floats(0, 360), st.sampled_from([8.0, (12.0, 8.0, 6.0)]))
def test_each_slice_is_the_ellipse_that_the_true_axis_cuts(tilt, towards, voxel):
    pose = {"tilt_deg": tilt, "tilt_towards_deg": towards, "offset_um": (13, -29)}
    scan = render(replace(CLEAN, length_um=100, voxel_size_um=voxel, **pose))
    size, truth = np.array(scan.voxel_size_um), scan.truth
    for index, image in enumerate(share(scan)):
        area = image.sum() * size[1] * size[2]
        assert area == pytest.approx(math.pi * 200**2 / math.cos(math.radians(tilt)), rel=3e-4)
        on_axis = truth.origin_um + truth.direction * index * size[0] / truth.direction[0]
        np.testing.assert_allclose(ndimage.center_of_mass(image) * size[1:], on_axis[1:], atol=0.05)


def test_partial_volume_on_steep_flanks_matches_counting_points():
    z, theta = np.arange(0, 200, 2.0), np.linspace(0, 2 * np.pi, 360, endpoint=False)

    def radius(z, theta):  # flanks of up to 79°
        return 130 + 40 * np.sin(2 * np.pi * z / 50 + 2 * theta)

    specimen = Specimen.from_radius_map(radius(z[:, None], theta), z, theta, noise=0, blur_voxels=0)
    scan = render(specimen)
    rendered = share(scan)[10:14]
    fine = [(np.arange(10 * n) - 4.5) * 0.8 for n in rendered.shape]
    z, row, column = np.meshgrid(*fine, indexing="ij", sparse=True)
    row, column = row - scan.truth.origin_um[1], column - scan.truth.origin_um[2]
    inside = np.hypot(row, column) < radius(z + 80, np.arctan2(row, column))
    counted = inside.reshape(4, 10, -1, 10, rendered.shape[2], 10).mean(axis=(1, 3, 5))
    error = (rendered - counted)[(counted > 0) & (counted < 1)]
    assert np.sqrt(np.mean(error**2)) < 0.02


def test_a_pore_takes_its_own_volume_at_its_own_place():
    pore = Void(150, 90, 120, (40, 100, 60))
    scan = render(replace(CLEAN, pores=(pore,)))
    missing = share(render(CLEAN)) - share(scan)
    assert missing.sum() * 8**3 == pytest.approx(pore.volume_um3, rel=0.01)
    centre = 8 * np.array(ndimage.center_of_mass(missing)) - scan.truth.origin_um
    np.testing.assert_allclose(centre, (150, 80, 0), atol=0.1)


def test_a_slanting_notch_leaves_its_root_under_metal():
    scan = render(replace(CLEAN, notches=(Notch(100, 0, 120, 90, slant_deg=45),)))
    row, column = scan.truth.origin_um[1:]
    points = np.array([[190, row, column + 200 - 90], [190, row, column + 200 - 15]]) / 8
    near_root, above = ndimage.map_coordinates(share(scan), points.T)
    assert near_root < 0.5 < above


def test_blur_shrinks_the_true_cylinder_by_its_variance_over_the_diameter():
    specimen = replace(CLEAN, tilt_deg=4, blur_voxels=1.5)
    profiles = true_profiles(specimen, [0, 50, 200], np.arange(0, 320, 5))
    assert profiles.mean() == pytest.approx(200 - (1.5**2 + 1 / 12) * 64 / 400, abs=0.01)
    # Two voxels share an edge that faces them, and that skew makes the half level ripple.
    assert profiles.std() < 8 * 0.096 / (6 * 1.5**2)


def test_blur_damps_a_true_wave_as_the_transfer_functions_say():
    z, theta = np.arange(0, 800, 1.0), np.linspace(0, 6, 50)
    k = 2 * np.pi / 80
    specimen = Specimen.from_radius_map(np.tile(500 + np.sin(k * z)[:, None], 50), z, theta)
    x = np.arange(80, 720, 5.0)
    amplitude = 2 * np.mean(true_profiles(specimen, 20, x)[0] * np.sin(k * x))
    assert amplitude == pytest.approx(np.exp(-((k * 6.4) ** 2) / 2) * np.sinc(8 / 80), rel=0.01)


def test_true_profiles_lie_on_the_threshold_of_the_clean_voxels_whatever_the_faults():
    clean = replace(CLEAN, roughness=1, tilt_deg=3, tilt_towards_deg=0)
    scan, x = render(clean), np.arange(80, 240, 7.0)
    faulty = replace(clean, noise=0.05, cupping=0.2, rings=0.05, loose_powder_per_mm2=30)
    radius = true_profiles(faulty, 90, x)[0]
    points = scan.truth.origin_um + np.outer(x, scan.truth.direction) + np.outer(radius, (0, 1, 0))
    np.testing.assert_allclose(ndimage.map_coordinates(share(scan), points.T / 8), 0.5, atol=0.003)


def test_imaging_faults_have_their_stated_strength():
    clean = share(render(CLEAN))

    def change(**fault):
        return share(render(replace(CLEAN, **fault))) - clean

    assert change(noise=0.05).std() == pytest.approx(0.05, rel=0.01)
    assert change(cupping=0.2).min() == pytest.approx(-0.2, abs=0.001)
    rings = change(rings=0.03)
    assert rings.std() == pytest.approx(0.03, rel=0.3)
    np.testing.assert_allclose(rings[0], rings[-1].T, atol=1e-4)
    masked = render(replace(CLEAN, circle_mask=True)).volume
    assert (masked > 0).mean() == pytest.approx(np.pi / 4, abs=0.04)


def test_loose_powder_is_loose_and_gas_pores_are_closed():
    scan = render(
        replace(CLEAN, roughness=1, length_um=800, loose_powder_per_mm2=10, pores_per_mm3=100)
    )
    metal = scan.volume > scan.truth.threshold
    bodies, count = ndimage.label(metal)
    assert count > 5
    assert np.sort(np.bincount(bodies[metal]))[-2] < 400
    air = ndimage.label(~metal)[0]
    large = [p for p in scan.truth.pores if p.diameter_um > 32]
    assert large
    for pore in large:
        angle, r = math.radians(pore.angle_deg), 200 - pore.depth_um
        centre = scan.truth.origin_um + np.array(
            [pore.x_um, r * math.sin(angle), r * math.cos(angle)]
        )
        assert air[tuple(np.minimum(centre / 8 + 0.5, 99).astype(int))] not in (0, air[0, 0, 0])


@pytest.mark.outside_data
def test_the_real_bar_is_rendered_as_it_is(outside_data):
    bar = np.load(outside_data / "lpbf_bar" / "radius_map_from_figure.npz")
    specimen = Specimen.from_radius_map(bar["r_um"], bar["z_um"], bar["theta_rad"], voxel_size_um=4)
    np.testing.assert_allclose(radius_map(specimen).radius_um[:, 1:605], bar["r_um"], atol=1e-3)
    x, angle = bar["z_um"][:200] - bar["z_um"][0], np.degrees(bar["theta_rad"][140])
    error = true_profiles(specimen, angle, x)[0] - bar["r_um"][:200, 140]
    assert np.sqrt(np.mean(error**2)) < 2  # half a voxel: blur rounds the corners of the facets


def test_artefacts_give_the_contrast_and_the_range_of_drift_that_were_asked_for():
    bar = Specimen(diameter_um=600, length_um=1000, voxel_size_um=20, noise=0, bits=8, seed=3)
    even, drifting = (
        render(replace(bar, artefacts=Artefacts(grey_levels=40, drift=drift))).volume.astype(int)
        for drift in (0.0, 0.5)
    )
    assert (even.min(), even.max()) == (40, 80)
    assert 15 < np.ptp(drifting[even == 40]) <= 22  # 20 levels, and rounding
    assert 5 < np.ptp(drifting[even == 80]) <= 22
