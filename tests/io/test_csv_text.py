import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from surfscan.errors import InputError
from surfscan.io.csv_text import read_csv, write_csv

DTYPES = {"scan": "str", "value": "float64", "section": "Int64", "solved": "bool"}
NAMES = ["=1+1", " @a", "-x", "'q", "NA", "007", "", "a\rb", 'c,"d"\n', "d é"]


@given(st.lists(st.tuples(st.text("".join(NAMES) + "\t＝\u2028\x85😀"), st.floats())))
@example([(name, -0.1) for name in NAMES])
@example([])
def test_round_trip_is_exact(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("csv") / "a.csv"
    frame = pd.DataFrame(rows, columns=["scan", "value"])
    frame["section"] = [i or None for i in range(len(rows))]
    frame["solved"] = np.arange(len(rows)) % 2 == 0
    frame = frame.astype(DTYPES)
    write_csv(frame, path)
    pd.testing.assert_frame_equal(read_csv(path, DTYPES), frame, check_exact=True)


def test_formulas_are_guarded_and_negative_numbers_are_not(tmp_path):
    write_csv(pd.DataFrame({"scan": ["=1+1", "plain"], "value": [-1.5, np.nan]}), tmp_path / "a")
    rows = list(csv.reader((tmp_path / "a").read_text().splitlines()))
    assert rows == [["scan", "value"], ["'=1+1", "-1.5"], ["plain", ""]]


@pytest.mark.parametrize("text", ["", "other\n1\n", "value\nabc\n"])
def test_a_damaged_table_is_refused(tmp_path, text):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match="surfscan"):
        read_csv(tmp_path / "a", {"value": float})
