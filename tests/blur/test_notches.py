from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from surfscan.blur.notches import CALIBRATION, deblur
from surfscan.model.notch import KCurve, Notch, Place
from surfscan.scan import measure_surface, open_scan

LENGTHS = np.array([5.0, 20, 80])


def grooved_bar(voxel_um, blur_voxels, levels):
    """Return a synthetic scan in 8 bits of a bar with a ring groove, with its faces and levels."""
    x, row, column = np.ogrid[:70, -30:30, -30:30]
    radius = 20 + np.minimum(0.8 * np.abs(x - 35) - 5, 0)
    metal = ndimage.gaussian_filter((radius - np.hypot(row, column) + 0.5).clip(0, 1), blur_voxels)
    noise = np.random.default_rng(0).normal(0, 0.2, metal.shape)
    scan = open_scan(np.round(20 + levels * metal + noise).astype("u1"), voxel_size_um=voxel_um)
    surface = measure_surface(scan, profiles=4)
    return surface.faces, scan, surface.levels


def notch_at(face, sample):
    x, height = face.x_um[sample], face.height_um[0, sample]
    place = Place(face.name, x, face.y_um[0], height, 0.0, height)
    curve = KCurve(0.01, LENGTHS, 0.01 * (LENGTHS / 5) ** 0.2)
    return Notch(id=1, place=place, depth_um=face.height_um.max() - height, estimate=curve)


def undone(scanned, sample=None, **options):
    face = scanned[0][0]
    notch = notch_at(face, face.height_um[0].argmin() if sample is None else sample)
    return deblur([notch], *scanned, crack_length_um=5.0, **options)


@pytest.fixture(scope="module")
def coarse_greys():
    return grooved_bar(12, 0.8, 20)


def test_twenty_grey_levels_give_the_correction_of_two_hundred(coarse_greys):
    few, many = undone(coarse_greys), undone(grooved_bar(12, 0.8, 200))
    assert few.messages == few.notches[0].remarks == ()
    assert few.blur_um == pytest.approx(many.blur_um, rel=0.05)
    assert few.notches[0].best.K_theta == pytest.approx(many.notches[0].best.K_theta, rel=0.03)


def test_the_calibration_is_passed_in(coarse_greys):
    wide = replace(CALIBRATION, ripple_margin=0.1)
    usual, wider = (undone(coarse_greys, calibration=c).notches[0] for c in (CALIBRATION, wide))
    assert wider.best.K_theta == usual.best.K_theta
    assert wider.deblurred.high.K_theta > 1.1 * usual.deblurred.high.K_theta


def test_with_no_root_restored_there_are_only_bounds(coarse_greys):
    found = undone(coarse_greys, sample=1)  # too near the end to be fitted
    layer = found.notches[0].deblurred
    assert layer.curve is None
    assert layer.low.K_theta < 0.01 < layer.high.K_theta
    assert "no-root-restored" in [message.code for message in found.messages]


def test_a_blur_beyond_the_calibration_is_measured_and_noted():
    found = undone(grooved_bar(17.3, 1.55, 20))
    assert found.blur_um == pytest.approx(17.3 * np.sqrt(1.55**2 + 1 / 12), rel=0.06)
    assert "blur-beyond-calibration" in [note.code for note in found.messages]
    assert all(message.level == "note" for message in found.messages)
