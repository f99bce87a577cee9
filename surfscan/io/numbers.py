"""Numbers as tables spell them: decimal commas, thousands separators and marks for "no value"."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from surfscan.arrays import Floats

MISSING = frozenset(
    {"", "-", "--", "---", "***", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "null", "none", "bad"}
    | {"nodata", "no data", "-nan(ind)", "1.#qnan", "-1.#ind"}
)

# A pattern for one number with a decimal point or comma, as headers write it.
NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?"

_NUMBER_LIKE = re.compile(r"\(?[+\-−–]?[.,]?\d[\d.,'’\s]*([eE][+\-−]?\d+)?[)-]?(\s*[^\W\d]{1,4})?")
_SPELLINGS = {
    mark: (
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_VALID = {mark: re.compile(spelling) for mark, spelling in _SPELLINGS.items()}
_ONLY = {
    mark: re.compile(rf"^(?!{_SPELLINGS[other]}$){_SPELLINGS[mark]}$", re.MULTILINE)
    for mark, other in (".,", ",.")
}


class UnreadableCell(ValueError):
    """A cell that holds no single number. The message is a predicate, to follow its value."""

    def __init__(self, row: int, reason: str) -> None:
        super().__init__(reason)
        self.row = row


def looks_numeric(cell: str) -> bool:
    """Return whether a cell was meant as a number, even if it cannot be read as one."""
    return _NUMBER_LIKE.fullmatch(unicodedata.normalize("NFKC", cell)) is not None


def decimal_marks(cells: Sequence[str]) -> set[str]:
    """Return the set of decimal marks, "." or ",", that some cell uses unambiguously.

    ``0,5`` shows a comma; ``1,234`` shows nothing.
    """
    return _marks(_joined(cells))


def parse_numbers(cells: Sequence[str], table_mark: str | None) -> Floats:
    """Return a column's cells as finite numbers, NaN where a cell is empty or marked as missing.

    The column's own cells settle what ``1,234`` means; where none does, ``table_mark``.
    """
    text = _joined(cells)
    marks = _marks(text) or ({table_mark} if table_mark else set())
    if marks in ({"."}, {","}) and not ({".", ",", "_"} - marks) & set(text):
        try:
            values = np.array(text.replace(",", ".").split("\n"), dtype=float)
            if not np.isinf(values).any():
                return values
        except ValueError:
            pass
    tried = sorted(marks) or [".", ","]
    return np.array([_parse(row, cell, tried) for row, cell in enumerate(text.split("\n"))])


def _joined(cells: Sequence[str]) -> str:
    """Return the cells as one text, a line each, with typeset digits and signs made plain."""
    text = "\n".join(cells)
    if text.count("\n") >= len(cells):
        text = "\n".join(cell.replace("\n", "|") for cell in cells)
    return plain_digits(text)


def plain_digits(text: str) -> str:
    """Return the text with Unicode variants of digits, points and minus signs turned into ASCII."""
    if text.isascii():
        return text
    # Normalising would turn 10⁶ into 106.
    text = re.sub("[⁰¹²³⁴-⁹₀-₉]", "^", text)
    return unicodedata.normalize("NFKC", text).translate(str.maketrans("−–’", "--'"))


def _marks(text: str) -> set[str]:
    """Return the set of decimal marks, "." or ",", that some line's number uses unambiguously."""
    if "." not in text and "," not in text:
        return set()
    return {mark for mark, proof in _ONLY.items() if proof.search(text)}


def _parse(row: int, cell: str, marks: Sequence[str]) -> float:
    """Return one cell's number, or NaN if it is missing; raise if it has no single meaning."""
    if cell.lower() in MISSING:
        return np.nan
    readings = {
        float(re.sub(rf"[^\d{mark}eE+-]", "", cell).replace(",", "."))
        for mark in marks
        if _VALID[mark].fullmatch(cell)
    }
    if len(readings) > 1:
        raise UnreadableCell(
            row,
            f"may mean {min(readings, key=abs):g} or {max(readings, key=abs):g}. Save the table "
            "with commas between cells, decimal points and no thousands separators.",
        )
    if not readings or np.isinf(value := readings.pop()):
        raise UnreadableCell(
            row,
            "is not a finite number. Write it like -12.5, with its unit in the header, or leave "
            "the cell empty.",
        )
    return value
