import zipfile

import numpy as np
import openpyxl
import pytest

from surfscan.errors import InputError
from surfscan.io.table import read_table

ROWS = [
    ["Tests of 2024"],
    [],
    [None, "id", "stress\n(MPa)", "cycles", "run-out"],
    [None, 'A "1"', 1.234, 9648, False],
    [None, "A 2", "80,5", 5e6, True],
    [None, "A 3", None, 55864, False],
]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_is_read_as_its_text_would_be(tmp_path):
    table = read_table(workbook(tmp_path / "a.xlsx", cover=[["Report", 7]], tests=ROWS))
    assert table.header == ("id", "stress (MPa)", "cycles", "run-out")
    np.testing.assert_array_equal(table.numbers(1), [1.234, 80.5, np.nan])
    assert table.texts(0)[0] == 'A "1"'
    assert (table.texts(3)[1], table.lines, table.warnings) == ("True", (4, 5, 6), ())


def test_another_sheet_of_numbers_is_named(tmp_path):
    table = read_table(workbook(tmp_path / "a.xlsx", first=ROWS, second=ROWS))
    assert "only the sheet 'first' was read. To read 'second'" in table.warnings[0]


def test_an_old_workbook_is_not_supported_and_text_under_its_name_is_read(tmp_path):
    (tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(InputError, match="not supported"):
        read_table(tmp_path / "a.xls")
    (tmp_path / "a.xls").write_text("a\tb\n1\t2\n")
    assert read_table(tmp_path / "a.xls").header == ("a", "b")


def test_entities_are_not_expanded(tmp_path):
    sound = zipfile.ZipFile(workbook(tmp_path / "a.xlsx", tests=ROWS))
    with sound, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as changed:
        for name in sound.namelist():
            data = sound.read(name)
            if b"9648" in data:
                data = b'<!DOCTYPE w [<!ENTITY n "9648">]>' + data.replace(b"9648", b"&n;")
            changed.writestr(name, data)
    with pytest.raises(InputError):
        read_table(tmp_path / "b.xlsx")
