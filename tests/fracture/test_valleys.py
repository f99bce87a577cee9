import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surfscan.fracture.valleys import (
    choose_valleys,
    find_valleys,
    hidden_roots,
    root_radii,
    section_numbers,
)


def test_a_flat_floor_is_one_valley_and_a_ledge_is_none():
    assert find_valleys(np.array([0, 3, 1, 1, 1, 2, 2, 5, 4, 4, 0, 1, 0.0])).tolist() == [3, 10]
    assert find_valleys(np.zeros(5)).size == 0


@given(st.integers(0, 999))
def test_valleys_are_the_local_minima(seed):
    z = np.random.default_rng(seed).normal(size=60)
    expected = [i for i in range(1, 59) if z[i - 1] > z[i] < z[i + 1]]
    assert find_valleys(z).tolist() == expected


def test_sections_count_from_one():
    x = np.array([0, 10, 15, 20, 29, 31.0])
    assert section_numbers(x, np.array([10, 20, 30.0])).tolist() == [0, 1, 1, 2, 2, 0]


def test_the_papers_choice():
    depth = np.array([90, 40, 39, 36, 35.9, -2, 10, np.nan])
    dales = np.array([0, 1, 1, 2, 3, 4, 5, 6])
    sections = np.array([0, 1, 1, 1, 1, 2, 3, 4])
    deepest, chosen = choose_valleys(depth, dales, sections)
    assert np.flatnonzero(deepest).tolist() == [1, 6]
    assert np.flatnonzero(chosen).tolist() == [1, 3, 6]


def test_root_radius_of_a_circular_groove():
    x = np.arange(-40, 41, 8.0)
    surface = np.column_stack([x, 500 - np.sqrt(50**2 - x**2)])
    assert root_radii(surface, surface[[5]], 12) == pytest.approx([50])


def test_only_a_root_below_all_that_the_profile_sees_is_hidden():
    x = np.arange(0, 400, 8.0)

    def undercut(floor):
        return np.array([(0, 500), (190, 500), (240, floor), (200, 500), (392, 500.0)])

    radius = np.where(x == 192, 480.0, 500.0)
    assert hidden_roots(undercut(440), x, radius, 8).tolist() == [[240, 440]]
    assert hidden_roots(undercut(478), x, radius, 8).size == 0
