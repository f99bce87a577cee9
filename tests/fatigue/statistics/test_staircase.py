import numpy as np
import pytest
from pytest import approx

from surfscan.errors import InputError
from surfscan.fatigue.statistics.sn_lines import evaluate_staircase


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
