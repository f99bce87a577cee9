import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surfscan.texture.elements import element_means, element_means_by_length

X = np.arange(4000.0)


@given(st.floats(0, 6.28), st.floats(100, 900))
def test_a_sine_gives_its_wavelength_and_height(phase, wavelength):
    means = element_means(X, 3 * np.sin(2 * np.pi * X / wavelength + phase))
    assert means == pytest.approx((wavelength, 6), rel=1e-3)


def test_small_ripples_make_no_elements():
    z = np.sin(2 * np.pi * X / 400 + 1) + 0.04 * np.sin(2 * np.pi * X / 5)
    assert element_means(X, z)[0] == pytest.approx(400, rel=1e-6)


def test_a_worked_example():
    # Pieces: cut hill 4, dale 2, hill 10, dropped dale, hill 6, dale 8, hill 5, cut dale 3.
    z = np.array([4, 0, -2, 0, 10, 0, -0.5, 0, 6, 0, -8, 0, 5, 0, -3.0])
    # From the left one element, 1 to 9, then 9 to 13; from the right 13 to 9, then 9 to 1.
    assert element_means(np.arange(15.0), z) == pytest.approx((6, (12 + 13 + 13 + 12) / 4))


def test_flats_on_the_line_count_in_the_width():
    z = np.where(X % 800 < 400, np.sin(2 * np.pi * X / 400), 0)
    assert element_means(X, z) == pytest.approx((800, 2))


@given(st.integers(0, 1000))
def test_mirroring_or_inverting_changes_nothing(seed):
    z = np.convolve(np.random.default_rng(seed).normal(size=400), np.ones(9), "same")
    means = element_means(X[:400], z)
    assert element_means(X[:400], z[::-1]) == pytest.approx(means)
    assert element_means(X[:400], -z) == pytest.approx(means)


@given(st.lists(st.integers(-3, 3), min_size=30, max_size=30))
def test_lengths_taken_together_equal_each_taken_alone(heights):
    z = np.array(heights, dtype=float)
    together = np.transpose(element_means_by_length(X[:30], z, np.array([0, 5, 18, 30])))
    alone = [element_means(X[a:b], z[a:b]) for a, b in ((0, 5), (5, 18), (18, 30))]
    np.testing.assert_allclose(together, alone)


@pytest.mark.parametrize("z", [0 * X, 1 + X, X - 2000, np.cos(2 * np.pi * X / 4000), X[:0]])
def test_without_a_complete_element_there_is_no_mean(z):
    assert np.isnan(element_means(X[: len(z)], z)).all()
