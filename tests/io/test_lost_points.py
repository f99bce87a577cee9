import numpy as np
import pytest

from surfscan.io.lost_points import blank_marks
from surfscan.messages import warnings_in
from surfscan.texture import read_profile

X = np.arange(400) * 2.0
SINE = np.round(2 * np.sin(2 * np.pi * X / 100), 4)
LOST = [90, 250, 251]


def found(z, invalid=()):
    z = z.copy()
    warnings = list(warnings_in(blank_marks(z, invalid, 2.0)))
    return np.flatnonzero(np.isnan(z)).tolist(), warnings


@pytest.mark.parametrize(
    "form", [0, 280, X / 2 - 100, 5e3], ids=["level", "raised", "tilted", "far"]
)
@pytest.mark.parametrize("mark", [-25400, -32768, 65535, 9999, -999.99, -1e6, 1e30, -32.768, -777])
def test_a_mark_is_found_and_named(form, mark):
    z = SINE + form
    z[LOST] = mark
    if mark == -32.768 and np.ndim(form):
        assert found(z, [mark]) == (LOST, [])  # among the heights, it has to be named
        return
    lost, (warning,) = found(z)
    assert lost == LOST
    assert f"{mark:.10g}" in warning


@pytest.mark.parametrize("form", [280, -8, X / 2 - 100])
def test_zeros_are_lost_only_where_the_profile_jumps_to_them(form):
    z = SINE + form
    z[LOST] = 0
    assert found(z)[0] == LOST


def test_two_marks_in_one_file():
    z = SINE + 50
    z[LOST], z[7], z[-5:] = 0, 9999, -9999
    assert found(z)[0] == [7, *LOST, 395, 396, 397, 398, 399]


@pytest.mark.parametrize(
    "z",
    [
        SINE,
        SINE - SINE.min(),
        1000 * SINE - 999,
        np.round(SINE) + 999,
        np.where(abs(X - 400) < 20, -90 - np.sqrt(np.abs(400 - (X - 400) ** 2)), 0),
        np.where(X == 400, -30, SINE),
        np.where(abs(X - 400) < 9, -30, SINE),
        np.where(X % 100 < 50, 0.0, -10),
        np.array([0, 0, -100, 0, -98, 0, -97, 0.0]),
    ],
    ids=lambda _: "",
)
def test_true_heights_and_notches_are_kept(z):
    assert found(z) == ([], [])


def test_what_may_be_lost_points_is_warned_of(tmp_path):
    z, good = np.where(X == 400, -50, SINE), X != 400
    np.savetxt(tmp_path / "a", np.column_stack([X, z, good]), header="x_um z_um q")
    column, jump = read_profile(tmp_path / "a").warnings
    assert "'q' may say which points are valid" in column
    assert "`invalid=`" in jump
    assert read_profile(tmp_path / "a", invalid=[-50]).z_um.min() == SINE.min()
