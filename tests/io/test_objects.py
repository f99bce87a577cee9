import numpy as np
import pytest

from surfscan.errors import InputError
from surfscan.texture import HeightMap, Profile, read_map, read_profile

X = 10 + 2.0 * np.arange(50)
Z = np.sin(X / 7)


def test_a_profile_takes_the_settings_of_a_file():
    same = read_profile(Profile(X, Z), units="um")
    assert np.array_equal([same.x_um, same.z_um], [X, Z])
    marked = Profile(X, np.where(X == 30, -99, Z))
    profile = read_profile(marked, invert=True, step_um=4, invalid=[-99])
    assert profile.step_um == 4
    assert profile.z_um[9:12] == pytest.approx([-Z[9], -(Z[9] + Z[11]) / 2, -Z[11]])


def test_a_map_takes_the_settings_of_a_file_and_is_not_changed():
    given = HeightMap(np.array([[1.0, 2], [3, -99]]), 2)
    heights = read_map(given, invert=True, pixel_size_um=3, invalid=[-99])
    assert np.array_equal(heights.z_um, [[-1, -2], [-3, np.nan]], equal_nan=True)
    assert heights.pixel_size_um == (3, 3)
    assert given.z_um[1, 1] == -99


def test_settings_that_mean_nothing_for_an_object_are_refused():
    with pytest.raises(InputError, match="is in µm"):
        read_profile(Profile(X, Z), units="mm,um")
    with pytest.raises(InputError, match="is in µm"):
        read_map(HeightMap(np.eye(3), 2), units="mm")
    with pytest.raises(InputError, match="columns"):
        read_profile(Profile(X, Z), columns="1,2")
