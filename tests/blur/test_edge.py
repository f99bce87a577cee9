from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from surfscan.blur.edge import edge_warnings, measure_edge
from tests.blur.strips import VOXEL, strip_under


def wavy(x):  # flanks of up to 63°, which stretch the edge along a radius 2.2 times
    return 25 * np.sin(x / 16) + 8 * np.sin(x / 19 + 1)


def test_slopes_do_not_pass_for_blur_and_flanks_show_the_blur_along_the_load():
    edge = measure_edge([strip_under(wavy, (7, 10))] * 4, 13, 0.01)
    assert edge.spread.blur_um == pytest.approx(10, rel=0.04)
    assert edge.spread.axial_um == pytest.approx(7, rel=0.1)
    assert not edge_warnings(edge, VOXEL, VOXEL)
    assert not edge.overshoots


def test_an_overshoot_is_measured():
    edge = measure_edge([strip_under(np.zeros_like, halo=-0.8)] * 2, 8, 0.01)
    # 1.8 Φ(u) − 0.8 Φ(u / 2) peaks at u = 2.0, at 1.086.
    assert edge.spread.overshoot == pytest.approx(0.086, abs=0.015)
    assert edge.overshoots


@pytest.mark.parametrize(
    ("noise", "process", "expected"),
    [
        (0.15, lambda grey: grey, ["heavy-noise"]),
        (0.04, lambda grey: ndimage.median_filter(grey, 5), ["denoised"]),
        (0.04, lambda grey: ndimage.gaussian_filter(grey, 0.8), []),  # only more blur
    ],
)
def test_heavy_noise_and_a_filter_that_keeps_edges_are_recognised(noise, process, expected):
    strip = strip_under(np.zeros_like, noise=noise)
    grey = process(strip.grey)
    edge = measure_edge([replace(strip, grey=grey, beside=np.array([grey, grey]))], 9, noise)
    assert [warning.code for warning in edge_warnings(edge, VOXEL, VOXEL)] == expected


@pytest.mark.parametrize("levels", [10, 20, 28])
@pytest.mark.parametrize("noise_levels", [0, 0.1, 0.3, 0.9])
@pytest.mark.parametrize("drift_levels", [0.7, 4])
def test_rounding_to_few_grey_levels_is_neither_noise_nor_a_filter(
    levels, noise_levels, drift_levels
):
    strip = strip_under(np.zeros_like, noise=noise_levels / levels)
    drift = drift_levels * np.sin(strip.x_um[:, None] / 300 + strip.r_um / 150)
    grey = np.round(levels * strip.grey + drift) / levels
    rounded = replace(strip, grey=grey, beside=np.array([grey, grey]))
    edge = measure_edge([rounded], 9, noise_levels / levels, grey_step=1 / levels)
    assert not edge_warnings(edge, VOXEL, VOXEL)
