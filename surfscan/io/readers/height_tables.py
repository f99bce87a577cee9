"""Heights in plain text or a workbook: whether a file holds any, and in which layout."""

import re
from itertools import pairwise
from pathlib import Path

from surfscan.io import spreadsheet
from surfscan.io.heights import HeightsKind, Reading
from surfscan.io.readers import stylus
from surfscan.io.readers.profile_table import ColumnChoice, read_columns
from surfscan.io.readers.text_map import find_map_layout, read_map_text
from surfscan.io.table import SAMPLE_ROWS, TABLE_SUFFIXES, parse_table, sample_lines, text_lines
from surfscan.io.text import read_text

# A workbook with fewer numbers holds no profile.
_LEAST_NUMBERS = 25
# A table of specimens or tests is shorter than this.
_LIST_ROWS = 400
_TEST_HEADINGS = re.compile(r"(?i)cycles|stress|run.?out|specimen|material|zyklen|spannung")
_STARTS_WITH_NUMBER = re.compile(r'\s*"?[+\-−]?[.,]?\d[\d.,eE+-]*"?\s*($|[,;|\s]\s*"?[+\-−.\d]?)')


def read_height_table(path: Path, columns: ColumnChoice | None, step_given: bool) -> Reading:
    """Return a `Reading` of the height map or profile in a text file or a workbook.

    With ``columns`` it is a profile. Mitutoyo's, Surfcom's and Mahr's layouts and customs are
    followed where they apply.
    """
    if spreadsheet.is_workbook(path):
        sheets = spreadsheet.read_sheets(path)
        if {"DATA", "Certificate"} <= set(sheets) and columns is None:
            return stylus.read_mitutoyo(sheets, path)
        lines, warnings = spreadsheet.table_lines(sheets, path)
    elif columns is None and (layout := find_map_layout(path)):
        return read_map_text(path, layout)
    else:
        text = read_text(path)
        if reading := stylus.read_surfcom(text, path):
            return reading
        lines, warnings = text_lines(text, path)
    table = parse_table(lines, path, warnings, results_below=True)
    reading = read_columns(table, columns, step_given=step_given)
    if path.suffix.lower() in stylus.SURFCOM_SUFFIXES:
        return stylus.as_surfcom(reading, path)
    return stylus.with_mahr_resolution(reading, table.preamble, path)


def text_kind(path: Path) -> HeightsKind | None:
    """Return "map" or "profile" for a text file of heights; None if it is not mostly numbers."""
    if layout := find_map_layout(path):
        return "map" if layout.rows > 1 else "profile"
    return "profile" if _is_mostly_numbers(sample_lines(path)[0]) else None


def text_is_measurement(path: Path) -> bool:
    """Return whether a text file may hold a profile or a height map.

    An empty or garbled CSV counts, so that reading it reports the fault.
    """
    lines = sample_lines(path)[0]
    is_table = path.suffix.lower() in TABLE_SUFFIXES
    return not _lists_specimens(lines) and (is_table or _is_mostly_numbers(lines))


def workbook_is_measurement(path: Path) -> bool:
    """Return whether a workbook holds enough numbers for a profile, and lists no specimens."""
    sheets = spreadsheet.read_sheets(path, max_rows=_LIST_ROWS)
    numbers = max(map(spreadsheet.count_numbers, sheets.values()), default=0)
    return numbers >= _LEAST_NUMBERS and not _lists_specimens(
        spreadsheet.table_lines(sheets, path)[0]
    )


def _lists_specimens(lines: list[str]) -> bool:
    """Return whether lines are a table of specimens or tests, by its headings or named rows."""
    lines = [line.strip() for line in lines if line.strip()]
    if len(lines) < 2 or re.match(r'(?i)"?x(\b|_)', lines[0]):
        return False
    has_test_headings = len(lines) < _LIST_ROWS and any(
        _TEST_HEADINGS.search(above) and _STARTS_WITH_NUMBER.match(line)
        for above, line in pairwise(lines[:10])
    )
    return has_test_headings or all(
        re.match(r'"?[^\W\d].*[,;\t]', line) for line in lines[-SAMPLE_ROWS:]
    )


def _is_mostly_numbers(lines: list[str]) -> bool:
    """Return whether most of the last lines start with a number and hold no long word."""
    last = [line for line in lines if line.strip()][-SAMPLE_ROWS:]
    is_numbers = [
        bool(_STARTS_WITH_NUMBER.match(line)) and not re.search(r"[^\W\d]{4}", line[:80])
        for line in last
    ]
    return 2 * sum(is_numbers) > len(last)
