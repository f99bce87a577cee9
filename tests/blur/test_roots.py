import numpy as np
import pytest

from surfscan.blur.correction import correct, halving_share, widened
from surfscan.blur.fit import PointSpread
from surfscan.blur.notches import CALIBRATION, restoring_order
from surfscan.blur.roots import RestoredRoot, restore_root
from surfscan.fracture import Crack, Outline, solve_cracks
from tests.blur.strips import strip_under

LENGTHS = np.array([5.0, 20, 80, 320])


def restored(strip, height_um=None):
    height = strip.traced_um[30] if height_um is None else height_um
    return restore_root((strip, 0.0, height), PointSpread(9, 9), 0.01, LENGTHS, 0.01)


def solved_k(x, height):
    crack = Crack.radial(0, height[x == 0].item())
    return solve_cracks(Outline.from_profile(x, height), [crack], thickness_um=400)[0].K_theta


@pytest.mark.parametrize("slope", [1, 2.5])
def test_a_sharp_v_gets_back_its_depth_and_its_solved_k(slope):
    def v(x):
        return np.minimum(slope * np.abs(x) - 60, 0)

    strip, x = strip_under(v), np.arange(-360, 361, 4.0)
    root, lost = restored(strip), strip.traced_um[30] - 340
    log_factor = np.log(solved_k(x, 400 + v(x)) / solved_k(strip.x_um, strip.traced_um))
    assert log_factor > 0.08
    assert root.creased[0] == pytest.approx(log_factor, abs=0.03)
    assert 0 < root.smooth[0] < log_factor
    assert root.deepening_um[1] == pytest.approx(lost, abs=3)
    assert root.width_um == pytest.approx(60 / slope, rel=0.15)
    assert root.creased[-1] < root.creased[0] / 4


def test_the_correction_at_a_length_does_not_depend_on_the_order_of_the_lengths():
    strip = strip_under(lambda x: np.minimum(2 * np.abs(x) - 60, 0))
    notch, order = (strip, 0.0, strip.traced_um[30]), [1, 0, 2, 3]
    shuffled = restore_root(notch, PointSpread(9, 9), 0.01, LENGTHS[order], 0.01)
    assert shuffled.creased[order] == pytest.approx(restored(strip).creased, abs=1e-9)


def test_a_crease_and_a_round_root_of_one_size_are_told_apart():
    x = np.arange(-360, 361, 4.0)
    for profile, creased in (
        (lambda x: -40 * np.exp(-np.abs(x) / 35), True),
        (lambda x: -20 * np.cos(x / 22), False),
    ):
        strip = strip_under(profile)
        root = restored(strip)
        log_factor = np.log(solved_k(x, 400 + profile(x)) / solved_k(strip.x_um, strip.traced_um))
        assert (root.sharpness > CALIBRATION.even_sharpness) == creased
        best = correct(curves(1), LENGTHS, {0: root}, 9.0, CALIBRATION).best
        assert best[0, 0] == pytest.approx(log_factor, abs=0.03)


def test_a_blunt_notch_is_not_sharpened():
    root = restored(strip_under(lambda x: -60 * np.exp(-((x / 200) ** 2)), noise=0.03))
    assert correct(curves(1), LENGTHS, {0: root}, 9.0, CALIBRATION).best.max() < 0.02


def test_dips_of_noise_on_a_smooth_face_do_not_make_a_round_root_creased():
    none = 0 * LENGTHS
    round_root = RestoredRoot(none, none + 0.15, none, (0, 4), 0.05, 2, 200, 0.02)
    dip = RestoredRoot(none, none, none, (0, 0), 0.0005, 5, 50, 0.02)
    roots = {0: round_root} | dict.fromkeys(range(1, 16), dip)
    assert correct(curves(16), LENGTHS, roots, 6.0, CALIBRATION).best[0].max() < 0.02


def test_a_root_under_an_overhang_is_left_alone():
    slot = strip_under(np.zeros_like, carve=lambda x, r: (abs(x + r - 320) < 25) & (r > 320))
    assert restored(slot, height_um=322) is None


def curves(count):
    """Notches from 5 to 80 µm deep, as cracks."""
    return np.sqrt(np.linspace(80, 5, count)[:, None] + LENGTHS)


def test_the_top_notches_at_every_length_come_first_and_no_notch_twice():
    k = curves(300)
    k[200, -1] *= 2
    order = restoring_order(k)
    assert sorted(order) == list(range(300))
    assert {*range(9), 200} <= set(order[:14])
    assert (order[:14] > 11).sum() >= 3


def test_the_correction_carries_over_to_notches_that_were_not_restored():
    k = curves(40)
    log_factors = 0.2 * np.log(k / np.sqrt(LENGTHS))[:, :1] * [1, 0.5, 0.2, 0.1]
    roots = {
        i: RestoredRoot(log_factors[i], log_factors[i], 0 * LENGTHS, (3, 3), 0.1, 2, 50, 0.01)
        for i in (0, 9, 25, 35)
    }
    found = correct(k, LENGTHS, roots, 10.0, CALIBRATION)
    np.testing.assert_allclose(found.best, log_factors, atol=0.03)
    assert (found.low < log_factors - 0.02).all()
    assert (found.high > log_factors + 0.02).all()
    assert 0.2 < halving_share(found, 10, 10.0, CALIBRATION) < 0.5

    wider = widened(found, k, LENGTHS, np.r_[np.zeros(39), 15.0], CALIBRATION)
    np.testing.assert_array_equal(wider.high[:39], found.high[:39])
    # A 5 µm notch with a 5 µm crack, were it 15 µm deeper.
    assert wider.high[39, 0] - wider.best[39, 0] > 0.9 * np.log(np.sqrt(25 / 10))
    assert wider.low[39, 0] < 0
