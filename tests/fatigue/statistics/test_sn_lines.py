"""S-N lines and staircases."""

import numpy as np
import pytest
from pytest import approx

from surfscan.errors import InputError
from surfscan.fatigue import fit_sn_line
from surfscan.fatigue.statistics.sn_lines import evaluate_staircase


def test_a_line_by_hand():
    line = fit_sn_line([10, 10, 100, 100], 10 ** np.array([7.1, 6.9, 3.1, 2.9]))
    assert (line.A, line.B, line.sd_log_cycles_ml) == approx((11, -4, 0.1))
    assert (line.sd_log_cycles, line.sd_log_stress) == approx((0.1 * 2**0.5, 0.025 * 2**0.5))
    assert np.log10(line.cycles(10, failure_probability=0.1)) == approx(7 - 1.2816 * 0.14142, 1e-4)


def test_counting_runouts_removes_the_bias_of_dropping_them():
    rng = np.random.default_rng(0)
    stress = rng.uniform(50, 120, 4000)
    cycles = 10 ** (14 - 4 * np.log10(stress) + rng.normal(0, 0.3, stress.size))
    runout = cycles > 5e6
    line = fit_sn_line(stress, np.minimum(cycles, 5e6), runout=runout)
    assert (line.A, line.B, line.sd_log_cycles) == approx((14, -4, 0.3), rel=0.03)
    assert fit_sn_line(stress[~runout], cycles[~runout]).B > -3.2


@pytest.mark.parametrize("stress", [[100, 120], [100, 100.2, 99.9]])
def test_too_few_tests_or_levels_are_refused(stress):
    with pytest.raises(InputError, match="three or more failures"):
        fit_sn_line(stress, [1e5, 2e5, 3e5][: len(stress)])


def sequence(outcomes):
    failed = np.array([outcome == "X" for outcome in outcomes])
    return 100 + 10 * np.cumsum([0, *np.where(failed, -1, 1)[:-1]]), failed


@pytest.mark.parametrize(
    ("outcomes", "k"),
    [("OX", -0.5), ("OXO", 0.842), ("OXX", -0.178), ("OXXO", 1.0), ("XOX", -0.842)],
)
def test_dixons_table(outcomes, k):
    levels, failed = sequence(outcomes)
    assert (evaluate_staircase(levels, failed).dixon_range_mpa - levels[-1]) / 10 == approx(
        k, abs=0.001
    )


def test_hodges_rosenblatt_drops_the_first_level_and_adds_the_next():
    found = evaluate_staircase(*sequence("OOXXO"))
    assert found.hodges_rosenblatt_range_mpa == approx(np.mean([110, 120, 110, 100, 110]))


@pytest.mark.parametrize(
    ("levels", "failed"),
    [
        ([100, 110], [1, 0]),
        ([100, 110, 80, 90], [0, 1, 0, 1]),
        ([100, 90], [1, 1]),
        ([9, 9], [0, 1]),
    ],
)
def test_other_sequences_are_refused(levels, failed):
    with pytest.raises(InputError, match="staircase"):
        evaluate_staircase(levels, failed)
