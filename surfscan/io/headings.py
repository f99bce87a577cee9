"""The one matcher of tables' headings: what a column holds, and in which unit.

`parse_heading` splits any heading into a name and a unit. A profile's or a map's columns are then
told by `coordinate_role`, and a lab's by `Columns`. A unit is read, never guessed.
"""

import difflib
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn, TypeVar

import numpy as np

from surfscan.arrays import Bools, Floats
from surfscan.errors import InputError
from surfscan.io.file_units import NOT_LENGTHS, normalised, unit_size
from surfscan.io.table import Table

Meaning = TypeVar("Meaning")

_MEGAPASCALS = {
    "mpa": 1.0,
    "gpa": 1e3,
    "kpa": 1e-3,
    "pa": 1e-6,
    "ksi": 6.894757,
    "psi": 6.894757e-3,
}
_SPELLED = str.maketrans({"δ": "delta", "∆": "delta", "σ": "sigma", "τ": "tau", "√": "sqrt"})
_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")

# Patterns of the names that more than one kind of table accepts.
LOAD_RATIO = "r|rl|rratio|(rl?)?(load|stress)ratio(rl?)?"
SPECIMEN = "(specimen|sample|scan|coupon|probe)(id|name|no|nr|number)?|id|name"
INPUT_FILE = "input|path|file"

_COORDINATES = {
    "x": {"x", "position", "pos", "lateral", "distance", "length", "axial", "weg"},
    "y": {"y"},
    "z": {"z", "height", "heights", "radius", "r", "raw", "höhe"},
    "index": {"index", "idx", "no", "nr", "n", "i", "id", "#", "point", "sample", "pixel", "row"},
    "valid": {"valid", "validity", "isvalid", "ok", "good", "gültig", "gueltig"},
    "invalid": {"invalid", "isinvalid", "bad", "missing", "lost", "dropout", "ungültig"},
    "flag": {"flag", "status", "mask"},
}
# Any other word after a coordinate's name may be its unit.
_COORDINATE_WORDS = {"axis", "data", "value", "profile", "depth", "coordinate"}.union(
    *_COORDINATES.values()
)
_DEGREES = ("deg", "degree", "degrees")


def squeezed(text: str) -> str:
    """Return a text's letters and digits alone, in lower case: ``runout`` for ``Run-out``."""
    return re.sub(r"[\W_]", "", text.casefold())


@dataclass(frozen=True)
class Heading:
    """A column's heading, taken apart. ``Δσ (range) [N/mm²]`` is deltasigmarange in mpa.

    Attributes:
        text: As the file has it.
        words: Those outside brackets, in lower case, less the unit.
        name: All its letters and digits but the unit's, with symbols spelt out.
        unit: The known unit that it plainly states, in lower case.
        ending: A unit that merely ends it, as in ``Stress (range, MPa)``. Since ``Z (tenths of
            mm)`` ends so too, it counts only where the whole of ``name`` is recognised.
    """

    text: str
    words: tuple[str, ...]
    name: str
    unit: str | None = None
    ending: str | None = None

    def fits(self, pattern: str) -> bool:
        """Return whether a column heading's name is one match of a regex, or two in a row.

        Two matches allow for a heading that gives a quantity in words and as a symbol.
        """
        return bool(re.fullmatch(f"({pattern}){{1,2}}", self.name[:80]))

    def size_in(self, wanted: str) -> float | None:
        """Return the factor from a heading's unit to the wanted one: "um", "mpa" or "deg".

        None if the heading has no unit of that kind.
        """
        return _size_in(self.ending or self.unit or "", wanted)


def _size_in(unit: str, wanted: str) -> float | None:
    """Return the factor from a unit to the wanted "um", "mpa" or "deg"; None for another kind."""
    if wanted == "um":
        return unit_size(unit)
    return _MEGAPASCALS.get(unit) if wanted == "mpa" else 1.0 if unit in _DEGREES else None


def _is_unit(word: str) -> bool:
    """Return whether a word is a unit of length, stress or angle."""
    return any(_size_in(word, wanted) for wanted in ("um", "mpa", "deg"))


def parse_heading(heading: str) -> Heading:
    """Return a column heading such as ``X (mm)`` as a `Heading`, split into quantity and unit."""
    text = re.sub(r"\b(kilo|micro)[ -](?=[aå]ngstr|inch|met)", r"\1", normalised(heading))
    text = re.sub(r"n\s*/\s*mm\^?2", " mpa", text).replace("°", " deg")
    words = [word for word in re.split(r"[\s_/,:]+", _BRACKETS.sub(" ", text)) if word]
    bracketed = {m[1].strip().removeprefix("in "): m for m in _BRACKETS.finditer(text)}

    def less(found: re.Match[str]) -> str:
        before = re.sub(r"(?<=[\W_])in[\W_]*$", "", text[: found.start()])
        return squeezed((before + text[found.end() :]).translate(_SPELLED))

    if unit := next(filter(_is_unit, bracketed), None):
        return Heading(heading, tuple(words), less(bracketed[unit]), unit)
    if unit := _unit_among(words, text):
        *_, found = re.finditer(rf"(?<![^\W_]){re.escape(unit)}(?![^\W_])", text)
        words.remove(unit)
        # A heading that is only a unit may be a symbol, so it stays the name too.
        return Heading(heading, tuple(words), less(found) or squeezed(unit), unit)
    unit = next((inside for inside in bracketed if inside in NOT_LENGTHS), None)
    last = re.search(r"(?<=[\s_/,:;.()\[\]-])([^\W_]+)[\W_]*$", text)
    if last and _is_unit(last[1]) and (name := less(last)):
        unit = last[1] if name in _COORDINATE_WORDS else unit
        return Heading(heading, tuple(words), name, unit, ending=last[1])
    return Heading(heading, tuple(words), squeezed(text.translate(_SPELLED)), unit)


def _unit_among(words: list[str], text: str) -> str | None:
    """Return the one word of a heading that is a unit; None if none is, or several are."""
    # "in" and "m" are units only at the end: "x in mm", "x in pixels".
    possible = [word for word in words[:-1] if word not in ("in", "m")] + words[-1:]
    units = [word for word in possible if word[0].isalpha() and _is_unit(word)]
    # A length beside another unit is the column's own.
    units = list(filter(unit_size, units)) or units
    if len(units) != 1:
        return None
    # After a number it is a setting or a scale, such as "0.01 um".
    is_scaled = re.search(r"(?:^|\s)[x×*]?[\d.]*\d\S*\s+" + re.escape(units[0]), text)
    return None if is_scaled else units[0]


def columns_named(header: Sequence[str], name: str) -> list[int]:
    """Return the indices of the columns whose heading matches a name that the user gave.

    The first comparison that finds any decides: as written, in any case, by letters and digits
    alone, and without the unit.
    """
    spellings: tuple[Callable[[str], str], ...] = (
        str,
        str.casefold,
        squeezed,
        lambda text: "".join(parse_heading(text).words),
        lambda text: parse_heading(text).name,
    )
    for spell in spellings:
        if found := [i for i, text in enumerate(header) if spell(text) == spell(name) != ""]:
            return found
    return []


def coordinate_role(heading: Heading) -> str | None:
    """Return a column's role by its heading: "x", "y", "z", "index", "valid", "invalid", "flag".

    None if the heading names none of these, or several.
    """
    stems = {re.sub(r"[\d.?]+$", "", part) for word in heading.words for part in word.split("-")}
    # In "Z position" the letter decides.
    roles = [axis for axis in "xyz" if axis in stems] or [
        role
        for role, names in _COORDINATES.items()
        if stems & names and (role in "xyz" or not heading.unit)
    ]
    roles = [role for role in roles if role.endswith("valid")] or roles
    return roles[0] if len(roles) == 1 else None


def stated_unit(heading: Heading) -> str | None:
    """Return the unit text in a column's heading, even an unknown unit; None if there is none."""
    bracketed = [inside.strip() for inside in _BRACKETS.findall(heading.text) if inside.strip()]
    if heading.unit or bracketed:
        return heading.unit or bracketed[-1]
    first, *others = heading.words or ("",)
    rest = [
        word for word in others if re.sub(r"\d+$", "", word) not in _COORDINATE_WORDS | {"", "in"}
    ]
    is_setting = first not in _COORDINATE_WORDS and re.search(r"\d", "".join(rest))
    return None if is_setting else " ".join(rest) or None


class Columns:
    """A table whose columns are looked up by role.

    ``roles`` maps the heading that the manual gives to a pattern for the squeezed names that mean
    the same. A heading may say it twice, in words and as a symbol. Of several columns in an
    ``optional`` role the first is taken, and a heading that is merely like one is no misspelling.
    The headings in ``labels`` are the user's own, and ``self.labels`` has their columns.
    """

    def __init__(
        self,
        table: Table,
        roles: Mapping[str, str],
        *,
        optional: Collection[str] = (),
        labels: Sequence[str] = (),
    ) -> None:
        self.table = table
        self.warnings = list(table.warnings)
        self.index: dict[str, int] = {}
        self.unused: list[str] = []
        self.labels = [self._named(label) for label in labels]
        for column, heading in enumerate(self.table.header):
            parsed = parse_heading(heading)
            role = next((role for role, pattern in roles.items() if parsed.fits(pattern)), None)
            if role is None and column in self.labels:
                continue
            if role is None or (role in self.index and role in optional):
                self.unused.append(heading)
            elif role not in self.index:
                self.index[role] = column
            else:
                self.refuse(
                    f"the columns {self.heading(role)!r} and {heading!r} both mean {role}. Remove "
                    "or rename one."
                )
        absent = {
            parse_heading(role).name: role for role in roles if role not in (*self.index, *optional)
        }
        for heading in self.unused:
            if near := difflib.get_close_matches(parse_heading(heading).name, absent, 1, 0.8):
                self.refuse(
                    f"unknown column {heading!r}. Did you mean {absent[near[0]]!r}? If not, give "
                    "it a name less like that one."
                )

    def _named(self, label: str) -> int:
        """Return the index of the one column with a given heading; refuse none or several."""
        found = columns_named(self.table.header, label)
        if len(found) != 1:
            self.refuse(
                f"`group_by=` needs one column headed {label!r}. The headings are: "
                f"{', '.join(map(repr, self.table.header))}."
            )
        return found[0]

    def __contains__(self, role: str) -> bool:
        return role in self.index

    def heading(self, role: str) -> str:
        """Return the heading, as the file writes it, of the column that holds a given quantity."""
        return self.table.header[self.index[role]]

    def refuse(self, reason: str, row: int | None = None) -> NoReturn:
        """Raise an `InputError` that names the table's file, a reason, and any given row's line."""
        line = "" if row is None else f", line {self.table.lines[row]}"
        raise InputError(f"{self.table.path}{line}: {reason}")

    def refuse_where(self, faulty: Bools, reason: str) -> None:
        """Refuse the file at the line of the first faulty row, if there is one."""
        if faulty.any():
            self.refuse(reason, int(faulty.argmax()))

    def require(self, *roles: str) -> None:
        """Refuse a table that lacks any of these columns."""
        if missing := [role for role in roles if role not in self]:
            self.refuse(
                f"no column is headed {' or '.join(missing)}. The headings found are: "
                f"{', '.join(map(repr, self.table.header)) or 'none'}."
            )

    def numbers(self, role: str, *, complete: bool = True, positive: bool = True) -> Floats:
        """Return the column for a name such as ``stress_mpa`` as floats in that name's unit.

        It is all NaN if there is no such column. An empty cell is refused if ``complete``, and one
        of zero or less if ``positive``.
        """
        if role not in self:
            return np.full(len(self.table.lines), np.nan)
        values = self.table.numbers(self.index[role])
        heading, wanted = self.heading(role), parse_heading(role).unit
        factor = parse_heading(heading).size_in(wanted) if wanted else 1.0
        if factor is None:
            self.refuse(
                f"the column {heading!r} names no usable unit. Head it {role}, or the like."
            )
        self.refuse_where(np.isnan(values) & complete, f"{heading!r} has no value.")
        self.refuse_where((values <= 0) & positive, f"{heading!r} must be greater than zero.")
        return values * factor

    def texts(self, role: str | int) -> Sequence[str]:
        """Return a column's cells as trimmed strings; all empty if the table lacks the column."""
        column = self.index.get(role) if isinstance(role, str) else role
        if column is None:
            return [""] * len(self.table.lines)
        return [" ".join(cell.split()) for cell in self.table.texts(column)]

    def strip(self, role: str, pattern: str) -> Bools:
        """Remove a regex from a column's cells; return a boolean mask of the rows that held it."""
        cells = [re.subn(pattern, "", cell, flags=re.IGNORECASE) for cell in self.texts(role)]
        columns = list(self.table.columns)
        columns[self.index[role]] = tuple(cell.strip() for cell, _ in cells)
        self.table = replace(self.table, columns=tuple(columns))
        return np.array([count > 0 for _, count in cells])

    def words(self, role: str, meanings: Mapping[str, Meaning], hint: str) -> list[Meaning]:
        """Return, for each cell of a column, the value that ``meanings`` maps its text to.

        The keys are regexes, and the first that matches counts. A cell that matches none is
        refused.
        """
        found = []
        for row, cell in enumerate(self.texts(role)):
            word = re.sub(r"^([01])[.,]0+$", r"\1", unicodedata.normalize("NFKC", cell))
            word = word if re.search(r"\d", word) else squeezed(word) or word
            fits = [meaning for words, meaning in meanings.items() if re.fullmatch(words, word)]
            if not fits:
                self.refuse(f"{self.heading(role)!r} is {cell!r}. Write {hint}.", row)
            found.append(fits[0])
        return found
