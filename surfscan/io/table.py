"""The one reader of tables, as instruments, spreadsheets and people save them.

`read_table` gives the cells of text or of a workbook: it finds the delimiter, and tells headings
and data from the preamble above and the notes below. A height map has too many cells for that, so
its delimiter and headings are found in a sample, and `read_rows` parses its numbers in blocks.
"""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.io import spreadsheet
from surfscan.io.file_units import unit_size
from surfscan.io.numbers import (
    MISSING,
    UnreadableCell,
    decimal_marks,
    looks_numeric,
    parse_numbers,
    plain_digits,
)
from surfscan.io.spreadsheet import MAX_CELLS
from surfscan.io.text import decode, garbled_warnings, marked_encoding, read_bytes, read_text
from surfscan.messages import Message

# Text under the first suffixes is meant as a table; under the second, it may be anything.
TABLE_SUFFIXES = (".csv", ".tsv", ".xy", ".hfm")
TEXT_SUFFIXES = (".txt", ".dat", ".asc", ".prn", ".xyz")

MAX_LINES = 2_010_000
MAX_COLUMNS = 200
SAMPLE_ROWS = 200

_TOTAL = re.compile(r"((grand )?totals?|sum(me)?|gesamt|mean|average|mittelwert)\W*", re.IGNORECASE)

Row = tuple[str, ...]

_PLAIN_NUMBER = re.compile(r'"?[+\-−]?(\d*[.,]?\d+|\d+\.)([eE][+\-−]?\d+)?"?')
# A line drawn under a header, or a row of units that has only dashes.
_RULE = re.compile(r"(?=[-=:, ]*$).*([-=],+[-=]|[-=]{4})")
_QUOTED = re.compile(r'"[^"]*"')
_COMMENT = ("#", "%", "//", "```")

_BRACKETED = re.compile(r"[(\[（][^()\[\]]*[)\]）]")
_OTHER_UNITS = {"-", "%", "mpa", "gpa", "pa", "ksi", "n/mm²", "n/mm2", "hz", "cycles", "hv", "px"}
_FAULTY_NUMBER = re.compile(r"[+-]?inf(inity)?|#\S+|[^:=]*\d[.,．]\d+", re.IGNORECASE)
_SETTING = re.compile(r"[:=]\s*\S")
# This many rows of numbers together are data, and no longer part of a preamble.
_RUN = 3

_SAMPLE_BYTES = 2**18
_BLOCK_CHARACTERS = 2**22
_LEAST_NAMED_CORNER = 8


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of a text table or a sheet. A column is addressed by its index.

    ``header`` has a name for each column: "" where there is none, and ``x [mm]`` where a second
    row gives the unit. ``preamble`` and ``footer`` are the lines above and below the table, and
    ``lines`` is each row's line in the file, from 1.
    """

    path: Path
    header: tuple[str, ...]
    columns: tuple[Row, ...]
    lines: tuple[int, ...]
    preamble: tuple[str, ...]
    footer: tuple[str, ...]
    delimiter: str
    warnings: tuple[Message, ...] = ()

    def texts(self, index: int) -> tuple[str, ...]:
        """Return a column's cells, trimmed."""
        return tuple(unicodedata.normalize("NFC", cell) for cell in self.columns[index])

    def numbers(self, index: int) -> Floats:
        """Return a column's numbers; NaN where a cell is empty or says ``n/a`` or the like."""
        try:
            return parse_numbers(self.columns[index], self.decimal_mark)
        except UnreadableCell as error:
            raise InputError(
                f"{self.path}, line {self.lines[error.row]}, column {self.label(index)}: "
                f"{self.columns[index][error.row][:60]!r} {error}"
            ) from None

    def label(self, index: int) -> str:
        """Return a column's name in quotes, or its number from 1, for a message."""
        return repr(self.header[index]) if self.header[index] else str(index + 1)

    @cached_property
    def decimal_mark(self) -> str | None:
        """The table's decimal mark, "." or ","; None if its cells leave that ambiguous."""
        marks = decimal_marks([cell for cells in self.columns for cell in cells[:SAMPLE_ROWS]])
        if not marks and self.delimiter != ",":
            marks = decimal_marks(re.split(r'[\s;|"]+', " ".join(self.preamble))) & {","}
        if not marks and self.delimiter != ";":
            # Without any evidence 1.234 is a decimal, and 1,234 is left to be refused.
            cells = (cell for cells in self.columns for cell in cells if "," in cell)
            return None if any(map(looks_numeric, cells)) else "."
        return marks.pop() if len(marks) == 1 else None


def read_table(path: str | Path, *, has_heading: Callable[[str], bool] | None = None) -> Table:
    """Return the `Table` of headings and text cells in a text file or an .xlsx workbook.

    Finds the encoding, the delimiter, the headings and any preamble; blank rows, comments and
    notes below the table are passed over. The headings are the row above the numbers. A table that
    may hold no numbers needs ``has_heading``, which recognises one of its headings.
    """
    path = Path(path)
    if spreadsheet.is_workbook(path):
        lines, warnings = spreadsheet.table_lines(spreadsheet.read_sheets(path), path)
    else:
        lines, warnings = text_lines(read_text(path), path)
    return parse_table(lines, path, warnings, has_heading=has_heading)


def text_lines(text: str, path: Path) -> tuple[list[str], list[Message]]:
    """Return a file's text as lines, and a warning if it looks garbled."""
    return text.split("\n", MAX_LINES), garbled_warnings(text, path)


def parse_table(
    lines: list[str],
    path: Path,
    warnings: Sequence[Message],
    *,
    results_below: bool = False,
    has_heading: Callable[[str], bool] | None = None,
) -> Table:
    """Return the `Table` of headings and text cells in a file's lines, less preamble and notes.

    With ``results_below``, rows under the data such as ``Ra,0.26`` are passed over too.
    """
    if len(lines) > MAX_LINES:
        raise InputError(f"{path} has over {MAX_LINES:,} lines, the limit. Export a part of it.")
    lines, delimiter = (
        _find_heading_line(lines, has_heading) if has_heading else (lines, find_delimiter(lines))
    )
    rows, numbers = _split_rows(lines, delimiter, path)
    numeric = () if has_heading else _numeric_columns(rows)
    if not (numeric or (has_heading and rows)):
        cause = "holds no rows of numbers" if rows else "is empty"
        raise InputError(f"{path} {cause}. Check that it is the right file, and export it again.")
    if max(numeric, default=0) >= MAX_COLUMNS:
        raise InputError(
            f"{path} has {numeric[-1] + 1:,} columns, over the limit of {MAX_COLUMNS}: it looks "
            "like a height map, or a table laid on its side. Export one column for each quantity."
        )
    if has_heading:
        layout = _layout_by_heading(rows, numbers, has_heading)
    else:
        layout = _find_layout(lines, rows, numbers, numeric, path)
    end = len(rows)
    while end > layout.first_row + 1 and _is_note(rows[end - 1], numeric, results_below):
        end -= 1
    footer = tuple(lines[number - 1] for number in numbers[end:])
    rows, numbers = rows[layout.first_row : end], numbers[layout.first_row : end]

    width = min(len(layout.header) or len(rows[0]), MAX_COLUMNS)
    _check_rows(rows, numbers, width, path, may_be_summed=bool(numeric))
    header = (*layout.header, *[""] * width)[:width]
    columns = [tuple(row[i] if i < len(row) else "" for row in rows) for i in range(width)]
    kept = [i for i in range(width) if header[i] or any(columns[i])]
    return Table(
        path=path,
        header=tuple(" ".join(unicodedata.normalize("NFC", header[i]).split()) for i in kept),
        columns=tuple(columns[i] for i in kept),
        lines=tuple(numbers),
        preamble=tuple(line for line in lines[: layout.preamble_lines] if line.strip()),
        footer=footer,
        delimiter=delimiter,
        warnings=tuple(warnings),
    )


def _is_note(row: Row, numeric: tuple[int, ...], results_below: bool) -> bool:
    """Return whether a row at the table's end is a remark or a result, and not data."""
    if results_below and _is_word(row, 0) and (numeric[0] == 0 or _TOTAL.fullmatch(row[0])):
        return True
    return _is_word(row, 0) and not any(row[1:]) and len(numeric) > 1


def _check_rows(
    rows: list[Row], numbers: list[int], width: int, path: Path, *, may_be_summed: bool
) -> None:
    """Refuse a row with more cells than the table has columns, or a row of totals."""
    for row, line in zip(rows, numbers, strict=True):
        if len(row) > width and (stray := next(filter(None, row[width:]), "")):
            raise InputError(
                f"{path}, line {line} has more cells than the table's {width} columns: "
                f"{stray[:60]!r} is under no heading. Name every column, and put quotes round a "
                "cell that holds the separator."
            )
        if may_be_summed and not row[0][:1].isdigit() and _TOTAL.fullmatch(next(filter(None, row))):
            raise InputError(f"{path}, line {line} is a row of totals, not of data. Remove it.")


def is_comment(line: str) -> bool:
    """Return whether a line is a comment or a code fence. ``#N/A`` and ``#3,`` start cells."""
    return line.startswith(_COMMENT) and not re.match(r"#(N/A|[A-Z/0]+[!?]|\d+\s*[,;\t|])", line)


def find_delimiter(lines: list[str]) -> str:
    """Return the character between cells: a tab, semicolon, bar, comma or (any run of) space."""
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?', lines[0].strip(" ")):
        return declared[1]
    # The end of a file is clear of any preamble.
    sample = [
        line.strip(" ")
        for line in lines[-10 * SAMPLE_ROWS :]
        if re.search(r"\d", line) and not is_comment(line)
    ][-SAMPLE_ROWS:]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in _QUOTED.sub("", line) for line in sample) > len(sample):
            return delimiter
    by_comma, by_space = (
        sum(
            1 if _PLAIN_NUMBER.fullmatch(cell.strip()) else -1
            for line in sample
            for cell in line.split(delimiter)
            if re.search(r"\d", cell) and cell.lower() not in MISSING
        )
        for delimiter in (",", None)
    )
    has_commas = 2 * sum("," in line for line in sample) > len(sample)
    if by_space > by_comma and (by_space > 0 or not has_commas):
        return " "
    return ";" if has_commas and _is_one_column_of_decimals(lines) else ","


def _split_rows(lines: list[str], delimiter: str, path: Path) -> tuple[list[Row], list[int]]:
    """Return a table's rows as tuples of trimmed cells, and each row's line number from 1.

    Blank rows, comments and lines of dashes are left out.
    """
    lines = ["" if is_comment(line) else line for line in lines]
    if delimiter == " ":
        lines = [re.sub("[ \t]+", " ", line).strip() for line in lines]
    if sum(line.count(delimiter) + 1 for line in lines) > MAX_CELLS:
        raise InputError(f"{path} has over {MAX_CELLS:,} cells, the limit. Export a part of it.")
    reader = csv.reader(
        (f"{line}\n" for line in [*lines, ""]), delimiter=delimiter, skipinitialspace=True
    )
    rows, numbers, line = [], [], 1
    try:
        for cells in reader:
            if reader.line_num > line:
                # A quoted cell may hold a line break, but not the file's end or a whole row.
                held = sum(cell.count(delimiter) for cell in cells if "\n" in cell)
                if reader.line_num > len(lines) or held >= max(len(cells) - 1, 1):
                    raise csv.Error
            row = tuple(map(str.strip, cells))
            if any(row) and not _RULE.match(",".join(row)):
                rows.append(row)
                numbers.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{path}, line {line}: a quotation mark (") is not closed, or a cell is far too '
            "long. Correct that line."
        ) from None
    return rows, numbers


def _is_one_column_of_decimals(lines: list[str]) -> bool:
    """Return whether rows like ``12,5`` are single numbers, as under a heading with no comma."""
    seen = False
    for line in reversed(lines):
        if re.fullmatch(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*", line):
            seen = True
        elif line.strip().lower() not in MISSING and (seen or "," in line):
            return seen and not re.search(r",(?!\d)|^\s*[+-]?[\d.]+\s*,", line)
    return False


@dataclass(frozen=True)
class Layout:
    """Column names (none without a header), the first row of data, and the preamble's lines."""

    header: Row
    first_row: int
    preamble_lines: int


def _numeric_columns(rows: list[Row]) -> tuple[int, ...]:
    """Return the indices of the columns that hold numbers in a typical row of data."""
    patterns = Counter(
        tuple(i for i, cell in enumerate(row) if looks_numeric(cell)) for row in rows[-SAMPLE_ROWS:]
    )
    return max(patterns, key=lambda pattern: patterns[pattern] * len(pattern) ** 2, default=())


def _find_layout(
    lines: list[str], rows: list[Row], numbers: list[int], numeric: tuple[int, ...], path: Path
) -> Layout:
    """Return a numeric table's `Layout`: column names, first data row's index, preamble's length.

    ``numbers`` are the rows' lines, and ``numeric`` the columns that hold numbers.
    """
    anchor = _first_run(rows, numeric)
    width = len(rows[anchor])
    # Rows with a faulty cell may stand between the header and the first sound ones.
    first = anchor
    while first and not _is_label(rows[first - 1], numeric):
        parted = numbers[first] - numbers[first - 1] > 1
        if parted and not _is_data(rows[first - 1], numeric):
            break
        first -= 1

    labelled = first > 0 and _is_label(rows[first - 1], numeric)
    if labelled:
        above = _names(rows[first - 1], lines[numbers[first - 1] - 1], width, numeric)
        if first > 1 and _is_row_of_units(above or rows[first - 1]):
            names = _names(rows[first - 2], lines[numbers[first - 2] - 1], width, numeric)
            if names and _is_label(names, numeric):
                return Layout(_with_units(names, rows[first - 1]), first, numbers[first - 2] - 1)
        if above:
            return Layout(above, first, numbers[first - 1] - 1)
        _refuse_short_header(rows[first - 1], rows[anchor], numbers[anchor], path)

    first = anchor
    while first and len(rows[first - 1]) == width and not _is_setting(rows[first - 1], numeric):
        first -= 1
    return _commented_header(lines, numbers[first] - 1, first, width, numeric)


def _find_heading_line(
    lines: list[str], has_heading: Callable[[str], bool]
) -> tuple[list[str], str]:
    """Return all of a table's lines, and the delimiter of the first line with a known heading.

    Comments are tried last. If the headings are in one, its comment mark is removed.
    """
    usual = find_delimiter(lines)
    for number, line in sorted(enumerate(lines[:SAMPLE_ROWS]), key=lambda at: is_comment(at[1])):
        delimiter = max("\t;,|", key=_QUOTED.sub("", line).count)
        if delimiter not in line and usual == " " and not has_heading(line):
            delimiter = " "
        if any(map(has_heading, line.split(delimiter))):
            # After a space, the # that heads a column of numbers starts no comment.
            bare = " " + re.sub(r'^[#%/]+ *(?=[\w"])', "", line)
            return [*lines[:number], bare, *lines[number + 1 :]], delimiter
    return lines, usual


def _layout_by_heading(
    rows: list[Row], numbers: list[int], has_heading: Callable[[str], bool]
) -> Layout:
    """Return a table's `Layout`: column names, first data row's index and preamble's length.

    The names are the first row that has a known heading, or else the very first row.
    """
    at = next((i for i, row in enumerate(rows) if any(map(has_heading, row))), 0)
    header, below = rows[at], rows[at + 1] if at + 1 < len(rows) else ()
    pairs = zip(header, below, strict=False)
    if _is_row_of_units(below) and all(cell in "-" for name, cell in pairs if has_heading(name)):
        return Layout(_with_units(header, below), at + 2, numbers[at] - 1)
    return Layout(header, at + 1, numbers[at] - 1)


def headings_above(preamble: Sequence[str], delimiter: str, width: int, path: Path) -> Row:
    """Return the column names in the last lines above a block of numbers; () if there are none."""
    lines = [line for line in preamble if line.strip()][-3:] + [delimiter.join("0" * width)] * _RUN
    try:
        rows, numbers = _split_rows(lines, delimiter, path)
        layout = _find_layout(lines, rows, numbers, (0, 1, 2), path)
    except InputError:  # the preamble is free text
        return ()
    return layout.header if layout.first_row == len(rows) - _RUN else ()


def _is_word(row: Row, column: int) -> bool:
    """Return whether a row's cell is neither a number nor a mark for a missing one."""
    cell = row[column] if column < len(row) else ""
    return cell.lower() not in MISSING and not looks_numeric(cell)


def _is_data(row: Row, numeric: tuple[int, ...]) -> bool:
    """Return whether a row has only numbers, or marks for missing ones, in the numeric columns."""
    return not any(_is_word(row, i) for i in numeric)


def _is_setting(row: Row, numeric: tuple[int, ...]) -> bool:
    """Return whether a row is a header line such as ``Points,300``, rather than faulty data."""
    words = [row[i] for i in numeric if _is_word(row, i)]
    return _is_label(row, numeric) or not all(map(_FAULTY_NUMBER.fullmatch, words))


def _is_label(row: Row, numeric: tuple[int, ...]) -> bool:
    """Return whether a row has words, and no number, in the numeric columns."""
    has_number = any(looks_numeric(row[i]) for i in numeric if i < len(row))
    return not has_number and not _is_data(row, numeric)


def _is_unit(cell: str) -> bool:
    """Return whether a cell is a known unit, or anything in brackets."""
    return bool(_BRACKETED.fullmatch(cell) or unit_size(cell) or cell.lower() in _OTHER_UNITS)


def _is_row_of_units(row: Row) -> bool:
    """Return whether most of a row's filled cells are units, or two are lengths."""
    cells = [cell for cell in row if cell]
    lengths = [cell for cell in cells if unit_size(cell.strip("()[]"))]
    return 2 * sum(map(_is_unit, cells)) > len(cells) or len(lengths) > 1


def _first_run(rows: list[Row], numeric: tuple[int, ...]) -> int:
    """Return the index of the table row at which the numeric data start.

    That is the first of three consecutive rows with a number in every numeric column (or of the
    longest such run), moved up over adjoining rows that only have missing values.
    """
    best, run = (0, 0), 0
    for index, row in enumerate(rows):
        complete = numeric[-1] < len(row) and all(looks_numeric(row[i]) for i in numeric)
        run = run + 1 if complete else 0
        best = max(best, (run, index - run + 1))
        if run == _RUN:
            break
    start = best[1]
    # A shorter run counts too, if no text parts it from this one.
    while start and len(rows[start - 1]) > numeric[-1] and _is_data(rows[start - 1], numeric):
        start -= 1
    return start


def _names(row: Row, line: str, width: int, numeric: tuple[int, ...]) -> Row:
    """Return the column names in a line, however it is split; () if it has none."""
    words = re.sub(r"\s+(?=[(\[（/])|(?<=/)\s+|(?<=\sin)\s+(?=\S{1,2}m\b)|\s+(?=in\s)", "\0", line)
    spaced = tuple(word.replace("\0", " ") for word in words.split())
    paired = tuple(map(" ".join, zip(spaced[::2], spaced[1::2], strict=False)))
    others = [tuple(re.split(gap, line.strip())) for gap in (r"\s*[,;\t]\s*", r"\s{2,}")]
    others += [paired] if len(spaced) % 2 == 0 and all(map(_is_unit, spaced[1::2])) else [spaced]
    fitting = [names for names in (row, *others) if len(names) == width]
    # Cells left off the ends of the data rows, or separators trailing after them.
    ragged = len(row) > numeric[-1] and row != tuple(line.split())
    if ragged and (len(numeric) > 1 or not any(row[width:])):
        fitting = [row]
    for names in fitting:
        named = all(names[i] for i in numeric if i) and any(names[i] for i in numeric)
        if named and not any(_SETTING.search(names[i]) or looks_numeric(names[i]) for i in numeric):
            return names
    return ()


def _with_units(names: Row, units: Row) -> Row:
    """Return headings with the row of units below them joined on, as in ``x [mm]``."""
    bare = [unit.strip("()[]（） ") for unit in units] + [""] * len(names)
    return tuple(
        name if unit in ("", "-") else f"{name} [{unit}]"
        for name, unit in zip(names, bare, strict=False)
    )


def _refuse_short_header(label: Row, data: Row, line: int, path: Path) -> None:
    """Refuse a table with fewer headings than columns of numbers."""
    filled = sum(map(bool, data))
    if 2 <= len(label) < filled and all(label) and all(map(looks_numeric, filter(None, data))):
        raise InputError(
            f"{path}, line {line}: {filled} cells stand under {len(label)} column names. Name "
            "every column; if the numbers hold commas, separate the cells with semicolons."
        )


def _commented_header(
    lines: list[str], above: int, first: int, width: int, numeric: tuple[int, ...]
) -> Layout:
    """Return a table's `Layout` with column names from the comment above the data, if any.

    NumPy writes headings so.
    """
    comments: list[Row] = []
    for line in reversed(lines[max(above - 2, 0) : above]):
        bare = line.lstrip("#%/ ").replace('"', "")
        names = _names((bare,), bare, width, numeric) if is_comment(line) else ()
        if not names:
            break
        comments.insert(0, names)
    if len(comments) == 2 and _is_row_of_units(comments[1]):
        return Layout(_with_units(*comments), first, above - 2)
    return Layout(comments[-1], first, above - 1) if comments else Layout((), first, above)


def sample_lines(path: Path) -> list[list[str]]:
    """Return lists of the lines at a text file's start, middle and end.

    A short file gives all its lines and an empty list; a binary or unreadable one, two empty lists.
    """
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            head = file.read(_SAMPLE_BYTES if size > 3 * _SAMPLE_BYTES else size)
            texts, encoding = [decode(head, partial=True)], marked_encoding(head) or "latin-1"
            for start in (size // 2, size - _SAMPLE_BYTES + 3) if len(head) < size else ():
                file.seek(start // 4 * 4)
                texts.append(file.read(_SAMPLE_BYTES).decode(encoding, "replace"))
    except OSError:
        return [[], []]
    if "\0" in texts[0].rstrip("\0"):
        return [[], []]
    parts = [re.split(r"\r\r\n|\r\n?|\n", text) for text in texts]
    return [parts[0], []] if len(parts) == 1 else [parts[0][:-1], *(p[1:-1] for p in parts[1:])]


def parse_row(line: str, delimiter: str) -> Floats | None:
    """Return a line's numbers, with NaN for each missing one; None if it holds text."""
    if not line.strip():
        return None
    cells = split_cells(line, delimiter)
    try:
        return np.array([cell or "nan" for cell in cells], dtype=float)
    except ValueError:
        cells = ["nan" if cell.strip().lower() in MISSING else cell for cell in cells]
    # A matrix with coordinates may name them in its corner.
    if len(cells) > _LEAST_NAMED_CORNER and re.fullmatch(r"(?i)\s*[xyz]\b.{0,20}", cells[0]):
        cells[0] = "nan"
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return None


def split_cells(line: str, delimiter: str) -> list[str]:
    """Return a line's cells as strings, with quotes removed and decimal commas made points."""
    return _plain(line.rstrip("\n"), delimiter).split(_gap(delimiter))


def read_rows(path: Path, preamble: Sequence[str], delimiter: str, width: int) -> Floats:
    """Return the numbers below a text file's header as a 2D float array, NaN where missing."""
    encoding = marked_encoding(read_bytes(path, 4096)) or "utf-8"
    blocks, number, footer = [], 0, 0
    with path.open(encoding=encoding, errors="replace") as file:
        numbered = enumerate(iter(file.readline, ""), start=1)
        with_text = (at for at, line in numbered if line.strip("\ufeff \t\n"))
        for _ in filter(str.strip, preamble):
            number = next(with_text, number)
        while lines := file.readlines(_BLOCK_CHARACTERS):
            block = None if footer else _parse_block(lines, delimiter, width)
            if block is None:
                rows = []
                for at, line in enumerate(lines, start=number + 1):
                    row = parse_row(line.lstrip("\ufeff"), delimiter)
                    if row is None and len(split_cells(line, delimiter)) != width:
                        footer = footer or at * (not is_comment(line) and bool(line.strip()))
                    elif footer or row is None or len(row) != width:
                        raise InputError(
                            f"{path}, line {footer or at} does not hold {width} numbers as "
                            "the other rows do. The file is cut short, or holds more than one map."
                        )
                    else:
                        rows.append(row)
                block = np.array(rows).reshape(-1, width)
            blocks.append(block)
            number += len(lines)
    return np.concatenate(blocks or [np.empty((0, width))])


def _parse_block(lines: list[str], delimiter: str, width: int) -> Floats | None:
    """Return lines as a 2D float array; None unless each holds exactly ``width`` plain numbers."""
    plain = [_plain(line, delimiter) for line in lines if line.strip()]
    if not plain:
        return None
    try:
        block = np.loadtxt(plain, delimiter=_gap(delimiter), comments=None, ndmin=2)
    except ValueError:
        return None
    return block if block.shape[1] == width else None


def _plain(line: str, delimiter: str) -> str:
    """Return a line of numbers without quotes, and with decimal points and plain minus signs."""
    line = plain_digits(line).replace("No Data", "nan")
    if delimiter == "," and '"' in line:
        return re.sub(r'"([^",]*),([^",]*\d)"', r"\1.\2", line).replace('"', "")
    return line if delimiter == "," else line.replace('"', "").replace(",", ".")


def _gap(delimiter: str) -> str | None:
    """Return a delimiter as `str.split` and NumPy take it: None for any run of spaces."""
    return None if delimiter == " " else delimiter
