import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from skimage.transform import iradon

from surfscan.synth import Scanner, Specimen, render
from surfscan.synth.scanner import projections, reconstruct, view_angles

IDEAL = Scanner(spectrum=((1, 0.1),), photons=math.inf, gain_spread=0)
PIN = Specimen(300, 96, roughness=0, pores_per_mm3=0, tilt_deg=0, voxel_size_um=12, scanner=IDEAL)


def scanned(specimen=PIN, **scanner):
    scan = render(replace(specimen, scanner=replace(IDEAL, **scanner)))
    return (scan.volume - float(scan.truth.air)) / (scan.truth.metal - scan.truth.air)


def test_projections_of_moving_blobs_are_their_closed_forms():
    grid, angles, shifts = np.arange(41) - 20.0, view_angles(41), np.linspace(-4, 4, 20)
    images = (np.exp(-((grid[:, None] - 3) ** 2 + (grid - s) ** 2) / 18) for s in shifts)
    for shift, sinogram in zip(shifts, projections(images, angles), strict=True):
        centre = shift * np.cos(angles) - 3 * np.sin(angles)
        exact = math.sqrt(18 * math.pi) * np.exp(-((grid - centre[:, None]) ** 2) / 18)
        assert np.sqrt(np.mean((sinogram - exact) ** 2)) < 0.01 * exact.max()


def test_back_projection_agrees_with_scikit_image():
    angles = view_angles(31)
    sinogram = np.random.default_rng(0).random((len(angles), 31))
    theirs = iradon(sinogram.T, np.degrees(angles), circle=True)
    ours = reconstruct(sinogram[None], angles, "ramp")[0]
    np.testing.assert_allclose(ours[6:-6, 6:-6], theirs[6:-6, 6:-6], atol=1e-5)


def test_a_leaning_pin_is_reconstructed_in_its_place_with_its_area():
    pin = replace(PIN, tilt_deg=8, offset_um=(20, -11))
    truth = render(replace(pin, scanner=None)).truth
    for index, image in enumerate(scanned(pin)):
        area = math.pi * 150**2 / math.cos(math.radians(8))
        assert image.sum() * 12**2 == pytest.approx(area, rel=0.005)
        on_axis = truth.origin_um + truth.direction * index * 12 / truth.direction[0]
        np.testing.assert_allclose(ndimage.center_of_mass(image), on_axis[1:] / 12, atol=0.03)


def test_blur_damps_a_wave_along_the_axis_as_the_transfer_functions_say():
    k = 2 * np.pi / 8  # per voxel
    wavy = replace(PIN, roughness=1, relief=lambda x, y: 3 * np.sin(k * x / 12))
    areas = scanned(wavy, source_blur_voxels=0.8, detector_blur_voxels=0.6).sum(axis=(1, 2))
    amplitude = 2 * np.mean(12 * np.sqrt(areas / np.pi) * np.sin(k * np.arange(8)))
    damping = np.exp(-((0.8 * k) ** 2) / 2) * (1 + (0.6 * k) ** 2 / 3) ** -1.5 * np.sinc(1 / 8)
    assert amplitude == pytest.approx(3 * damping, rel=0.02)


def test_each_physical_effect_leaves_its_own_mark():
    clean = scanned()
    middle = clean.shape[1] // 2
    core = np.s_[:, middle - 6 : middle + 6, middle - 6 : middle + 6]
    noise = [(scanned(photons=n) - clean)[core].std() for n in (1e6, 4e6)]
    assert noise[0] / noise[1] == pytest.approx(2, rel=0.1)
    assert clean.max() < 1.03
    assert scanned(phase_voxels=0.8).max() > 1.08
    hardened = scanned(spectrum=((0.5, 8), (0.5, 1)))[0, middle]
    assert hardened[middle] < 0.9 * hardened.max()
    rings = (scanned(gain_spread=0.001) - clean)[0]
    assert rings[core[1:]].std() > 0.01
