import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surfscan.errors import InputError
from surfscan.io import table as tables
from surfscan.io.headings import Columns
from surfscan.io.table import read_rows, read_table

PLAIN = (
    "id,stress,cycles,defect\nA 1,-357.46,9648,pore\nA 2,80.5,5000000,\nA 3,,55864,lack of fusion\n"
)
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "a.csv")

    return read


SAME = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces after commas": PLAIN.replace(",", ", "),
    "trailing separators": PLAIN.replace("\n", ",,\n") + ",,,,,\n",
    "an empty first column": "".join(f",{line}\n" for line in PLAIN.splitlines()),
    "decimal commas": GERMAN,
    "a declared separator": "sep=;\n" + GERMAN,
    "thousands points": GERMAN.replace("9648", "9.648").replace("55864", "55.864"),
    "thousands spaces": GERMAN.replace("5000000", "5\u00a0000\u00a0000"),
    "thousands commas": PLAIN.replace("9648", '"9,648"').replace("5000000", '"5,000,000"'),
    "exponents": PLAIN.replace("5000000", "5.0E+06"),
    "typeset digits": PLAIN.replace("-", "−").replace("80", "８０"),
    "n/a": PLAIN.replace("3,,", "3,n/a,"),
    "a preamble": "Tests of 3 bars, 2024\nRig,2\nR,-1\n\n,Load,Life,\n" + PLAIN,
    "comments and blank rows": PLAIN.replace("pore\n", "pore\n# retest\n\n   \n"),
    "a row of dashes for units": PLAIN.replace("defect\n", "defect\n,-,-,\n"),
    "a rule under the header": PLAIN.replace("defect\n", "defect\n--------\n"),
    "a code fence": f"```csv\n{PLAIN}```\n",
    "a note below": PLAIN + "\nRun-outs stopped at 5e6\n",
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_table(read, form):
    table = read(SAME[form])
    assert table.header == ("id", "stress", "cycles", "defect")
    np.testing.assert_array_equal(table.numbers(1), [-357.46, 80.5, np.nan])
    np.testing.assert_array_equal(table.numbers(2), [9648, 5e6, 55864])
    assert table.texts(3) == ("pore", "", "lack of fusion")


def test_lines_preamble_and_a_row_of_units(read):
    table = read('Bar 7\n\ndepth,stress,note\n(mm),MPa,\n0,81,"two\nlines"\n\n0.5,0\n')
    assert table.header == ("depth [mm]", "stress [MPa]", "note")
    assert (table.preamble, table.lines) == (("Bar 7",), (5, 8))
    assert table.texts(2) == ("two\nlines", "")


def test_a_first_row_without_numbers_is_still_a_row(read):
    table = read("id,stress,cycles\n#1,,\n#2,100,\n#3,90,7\n#4,80,8\n#5,70,9\n")
    assert table.texts(0) == ("#1", "#2", "#3", "#4", "#5")


@pytest.mark.parametrize(
    "cell",
    ["inf", "1e999", "#DIV/0!", "about 5", "5 MPa", "(5)", "5-", "1_0", "10⁶", "1.2.3", ">5"],
)
@pytest.mark.parametrize("line", [2, 3])
def test_an_unreadable_cell_is_named_with_its_line(read, cell, line):
    text = PLAIN.replace("9648" if line == 2 else "5000000", cell)
    with pytest.raises(InputError) as refusal:
        read(text).numbers(2)
    assert f"line {line}, column 'cycles': {cell!r} is not" in str(refusal.value)


@pytest.mark.parametrize("text", ["a;b\n1;1,234\n2;5\n", "a;b\n1;1.234\n2;5\n", 'a,b\n1,"1,234"\n'])
def test_a_mark_that_nothing_settles_is_refused(read, text):
    with pytest.raises(InputError, match=r"line 2.*may mean 1.234 or 1234"):
        read(text).numbers(1)


def test_a_column_with_both_marks_settles_nothing(read):
    with pytest.raises(InputError, match="may mean"):
        read("a;b\n1;0,5\n2;0.5\n3;1,234\n").numbers(1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN + "Total,-276.96,5065512,\n", "line 5 is a row of totals"),
        (PLAIN.replace("55864", "55,864"), "line 4 has more cells"),
        (PLAIN.replace("pore", '"pore'), "line 2: a quotation mark"),
        (PLAIN.replace("pore", '"').replace("lack of fusion", '"'), "line 2: a quotation mark"),
        ("a,b\n" + "1,2\n" * 99, "over 50 lines"),
        ("1,2,3,4,5,6\n" * 40, "over 200 cells"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(read, monkeypatch, text, cause):
    monkeypatch.setattr(tables, "MAX_LINES", 50)
    monkeypatch.setattr(tables, "MAX_CELLS", 200)
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_missing_or_doubled_column_is_refused(read):
    with pytest.raises(InputError, match="the columns 'a' and 'A' both mean a"):
        Columns(read("a,A\n1,2\n"), {"a": "a"})
    with pytest.raises(InputError, match="headings found are: 'id', 'stress'"):
        Columns(read(PLAIN), {"load": "load"}).require("load")


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), max_size=6),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
)
def test_numbers_come_back_exactly_in_any_dialect(tmp_path_factory, values, dialect):
    path, values = tmp_path_factory.mktemp("table") / "a", [(0.5, -0.25), *values]
    text = "a|b\n" + "".join(f"{a!r}|{b!r}\n" for a, b in values)
    path.write_text(text.replace(".", dialect[1]).replace("|", dialect[0]))
    table = read_table(path)
    assert table.header == ("a", "b")
    np.testing.assert_array_equal(np.transpose([table.numbers(0), table.numbers(1)]), values)


def test_a_bad_row_is_named_by_its_line_after_a_preamble_that_ends_blank(tmp_path):
    path = tmp_path / "map.txt"
    path.write_text("Title\n\n\n1 2 3\n4 5\n6 7 8\n")
    with pytest.raises(InputError, match="line 5 "):
        read_rows(path, ["Title", "", ""], " ", 3)
