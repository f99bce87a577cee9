import numpy as np
import pytest
from scipy.special import ndtr

from surfscan.fracture.cracks import CrackModel
from surfscan.fracture.sensitivity import k_range
from surfscan.scan import Section

X, R = np.arange(0, 800, 8.0), np.arange(880, 1060, 4.0)
SURFACE = 1000 - 50 * np.exp(-(((X - 400) / 40) ** 2))
SECTION = Section(X, R, ndtr((SURFACE[:, None] - R) / 8))


def width(spread, noise, outline=False):
    low, high = k_range(
        SECTION,
        (400, 950),
        threshold=0.5,
        threshold_spread=spread,
        noise=noise,
        outline=outline,
        how=CrackModel(),
    )
    assert low <= 1 <= high
    return high - low


@pytest.mark.parametrize("outline", [False, True])
def test_a_scan_that_leaves_nothing_open_gives_no_range(outline):
    assert width(0, 0, outline) == 0


def test_a_threshold_that_only_shifts_the_surface_hardly_moves_k():
    assert width(0.1, 0) < 0.005


def test_the_range_grows_in_proportion_to_weak_noise():
    assert width(0, 0.02) / width(0, 0.01) == pytest.approx(2, rel=0.2)
