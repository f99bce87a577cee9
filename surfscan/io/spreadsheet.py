"""The cells of an Excel workbook (.xlsx), as values and as delimited text."""

import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from surfscan.errors import InputError
from surfscan.io.refusals import MAX_FILE_BYTES, check_file
from surfscan.io.text import read_bytes
from surfscan.messages import Message, warning

MAX_CELLS = 20_000_000

SUFFIXES = (".xlsx", ".xlsm")
UNSUPPORTED_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers")

Sheet = list[tuple[Any, ...]]

_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    """Return whether a file is named as a workbook and is not plain text under that name."""
    if path.suffix.lower() not in SUFFIXES + UNSUPPORTED_SUFFIXES:
        return False
    check_file(path)
    return read_bytes(path, 4).startswith((b"PK", _OFFICE_SIGNATURE, b"\x09"))


def read_sheets(path: Path, *, max_rows: int | None = None) -> dict[str, Sheet]:
    """Return a dict from each visible sheet's name to its rows, as tuples of cell values.

    The rows start at row 1, and a formula gives its saved value.
    """
    import openpyxl

    with path.open("rb") as file:
        if path.suffix.lower() not in SUFFIXES or file.read(4) == _OFFICE_SIGNATURE:
            raise InputError(
                f"{path} is a kind of spreadsheet that is not supported. Save it as .xlsx, "
                "without a password, or as CSV."
            )
        try:
            if sum(item.file_size for item in zipfile.ZipFile(file).infolist()) > MAX_FILE_BYTES:
                raise InputError(
                    f"{path} unpacks to over {MAX_FILE_BYTES >> 20} MiB, the limit. Save it as CSV."
                )
            # openpyxl warns of styles that it drops. Through defusedxml it refuses entities.
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
                shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
                return {sheet.title: _rows(sheet, max_rows, path) for sheet in shown}
        except InputError:
            raise
        except Exception as error:  # a broken workbook raises errors of every kind
            raise InputError(
                f"{path} is damaged or cut short, or is no Excel workbook "
                f"({type(error).__name__}). Save it again, or as CSV."
            ) from None


def table_lines(sheets: dict[str, Sheet], path: Path) -> tuple[list[str], list[Message]]:
    """Return the sheet with the most numbers as tab-separated lines, and a list of warnings.

    The warning names other sheets of numbers, which were not read.
    """
    counts = {name: count_numbers(rows) for name, rows in sheets.items()}
    chosen = max(sheets, key=lambda name: (counts[name], len(sheets[name])), default="")
    others = [repr(name) for name in sheets if name != chosen and counts[name] > 3]
    unread = warning(
        "sheets-unread",
        "Of {name}, only the sheet {sheet!r} was read. To read {others}, save it as a "
        "file of its own.",
        name=path.name,
        sheet=chosen,
        others=" or ".join(others),
    )
    # The tab that ends each line shows the delimiter even of a single column.
    lines = ["\t".join(map(_text, row)) + "\t" for row in sheets.get(chosen, [])]
    return lines, [unread] * bool(others)


def count_numbers(rows: Iterable[tuple[Any, ...]]) -> int:
    """Return how many cells hold a number."""
    return sum(type(cell) in (int, float) for row in rows for cell in row)


def _rows(sheet: Any, max_rows: int | None, path: Path) -> Sheet:
    """Return a sheet's rows of values; refuse a sheet with too many cells."""
    sheet.reset_dimensions()  # some programs state a wrong extent, which would cut the table
    rows, cells = [], 0
    for row in sheet.iter_rows(max_row=max_rows, values_only=True):
        rows.append(tuple(row))
        if (cells := cells + max(len(row), 10)) > MAX_CELLS:
            raise InputError(f"{path} has over {MAX_CELLS:,} cells, the limit. Save a part of it.")
    return rows


def _text(cell: Any) -> str:
    """Return a sheet's cell as a cell of delimited text."""
    if isinstance(cell, float):
        # A fourth decimal keeps 1.234 from looking like thousands beside text with commas.
        text = repr(cell)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    text = "" if cell is None else " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
