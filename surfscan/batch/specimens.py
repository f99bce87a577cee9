"""A table of specimens, which gives each input of a batch its own labels and settings."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from surfscan.analysis.inputs import Input
from surfscan.batch.names import folded
from surfscan.declarations import FILE_SETTINGS, FLAGGED, SETTINGS
from surfscan.errors import InputError
from surfscan.io.file_units import unit_size
from surfscan.io.headings import LOAD_RATIO, SPECIMEN, parse_heading, squeezed
from surfscan.io.numbers import plain_digits
from surfscan.io.table import Row, Table, read_table
from surfscan.messages import warning
from surfscan.settings import Settings, checked_complete, override, path_beside
from surfscan.units import unit_in_um

# Of several columns that could name the inputs, the earliest of these does.
_NAME_HEADINGS = ("input", "scan", "path", "file", "specimen", "specimenid", "sample", "name", "id")
_SETTINGS = {squeezed(key): key for key in FLAGGED if key != "jobs"}
# A table may have been using a later setting's name as a label, so such a setting needs a prefix.
_BARE_SETTINGS = {name: key for name, key in _SETTINGS.items() if SETTINGS[key].bare_heading}
_PREFIX = re.compile(r"(?i)(label|setting)\s*:\s*(.*)")

_TELLING_WORDS = {"voxel": "voxel_size", "resid": "residual_stress", "cutoff": "cutoff"}
_NUMBER = r"[+-]?\d*\.?\d+(?:[eE][+-]?\d+)?"


@dataclass(frozen=True)
class SpecimenRow:
    """One row: the input's ``name`` as written, and what the row says of it."""

    name: str
    line: int
    labels: dict[str, str]
    settings: Settings


def read_specimens(path: Path, common: Settings, say: Callable[[str], None]) -> list[SpecimenRow]:
    """Return a `SpecimenRow` for each row of a table of specimens: name, labels and settings.

    A column headed like a setting overrides the ``common`` one, unless its cell is empty. Any other
    column is a label. The prefixes ``label:`` and ``setting:`` say outright which a column is.
    """
    from surfscan.analysis.load_case import settled

    table = read_table(path, has_heading=lambda text: _name_column([text]) is not None)
    for garbled in table.warnings:
        say(f"warning: {garbled}")
    headings, key = table.header, _name_column(table.header)
    _check_cells(table)
    if key is None:
        raise InputError(
            f"{path} has no column that names the inputs. Head one 'specimen'. The headings "
            f"found are: {', '.join(map(repr, headings))}."
        )
    labels, settings = _sort_columns(headings, key, path)
    say(
        f"{path.name}: labels: {', '.join(labels) or 'none'}; "
        f"settings: {', '.join(settings) or 'none'}."
    )
    specimens = []
    for line, *cells in zip(table.lines, *table.columns, strict=True):
        where = f"{path}, line {line}"
        if not cells[key]:
            raise InputError(f"{where}: {headings[key]!r} is empty. Name the row's input.")
        given = {
            setting: _value(setting, cells[column], unit, path.absolute().parent)
            for setting, (column, unit) in settings.items()
            if cells[column]
        }
        own = checked_complete(override(common, given, where, f"the table {path.name}"), where)
        try:
            own = settled(own)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        texts = {label: cells[column] for label, column in labels.items()}
        specimens.append(SpecimenRow(cells[key], line, texts, own))
    return specimens


def match_specimens(
    rows: Sequence[SpecimenRow], inputs: Sequence[Input], path: Path, say: Callable[[str], None]
) -> dict[str, SpecimenRow]:
    """Return a dict from each input's path to its row in the table of specimens.

    Rows that match no input, and inputs that have no row, get a warning.
    """
    known_as = [(given.place, given.name, Path(given.place).name) for given in inputs]
    matched: dict[str, SpecimenRow] = {}
    spare = []
    for row in rows:
        place = str((path.parent / row.name.replace("\\", "/")).resolve())
        places = (
            [names[0] for names in known_as if place == names[0]]
            or [names[0] for names in known_as if row.name in names]
            or [names[0] for names in known_as if folded(row.name) in map(folded, names)]
        )
        where = f"{path}, line {row.line}: {row.name!r}"
        if len(places) > 1:
            raise InputError(
                f"{where} could be {' or '.join(places)}. Write its path, relative to the table."
            )
        if not places:
            spare.append(f"{row.name} (line {row.line})")
        elif (first := matched.setdefault(places[0], row)) is not row:
            raise InputError(f"{where} already has a row, on line {first.line}. Remove one.")
    unlisted = ", ".join(given.name for given in inputs if given.place not in matched)
    if not matched:
        raise InputError(
            f"No row of {path} names an input. It has {', '.join(spare)}; the inputs are "
            f"{unlisted}. Write each input's name, or its path relative to the table."
        )
    if spare:
        unmatched = warning(
            "rows-unmatched",
            "{name} has rows that match no input: {rows}.",
            name=path.name,
            rows=", ".join(spare),
        )
        say(f"warning: {unmatched}")
    if unlisted:
        unmatched = warning(
            "inputs-unlisted",
            "{name} has no row for {inputs}, which get no labels and only the common "
            "settings. Add their rows.",
            name=path.name,
            inputs=unlisted,
        )
        say(f"warning: {unmatched}")
    return matched


def _name_column(headings: Sequence[str]) -> int | None:
    """Return the index of the specimen table's column that names the inputs, or None."""
    names = [squeezed(heading) for heading in headings]
    preferred = [name for name in _NAME_HEADINGS if name in names]
    fitting = preferred or [name for name in names if re.fullmatch(SPECIMEN, name)]
    return names.index(fitting[0]) if fitting else None


def _check_cells(table: Table) -> None:
    """Refuse a table with no rows, or with a cell under no heading."""
    if not table.lines:
        raise InputError(
            f"{table.path} needs a row of headings, and under it a row for each input."
        )
    for heading, cells in zip(table.header, table.columns, strict=True):
        if not heading:
            line, cell = next(row for row in zip(table.lines, cells, strict=True) if row[1])
            raise InputError(
                f"{table.path}, line {line}: {cell!r} is under no heading. Head its column, or "
                f"put quotes round a cell that holds {table.delimiter!r}."
            )


def _sort_columns(
    headings: Row, key: int, path: Path
) -> tuple[dict[str, int], dict[str, tuple[int, str]]]:
    """Return a specimen table's columns as two dicts, one of labels and one of settings.

    The first maps a label to its column's index. The second maps a setting to its column's index
    and the unit of length in its heading, or "".
    """
    from surfscan.results.summary import SUMMARY_COLUMNS

    labels: dict[str, int] = {}
    settings: dict[str, tuple[int, str]] = {}
    for column, heading in enumerate(headings):
        if column == key:
            continue
        prefixed = _PREFIX.fullmatch(heading)
        prefix, label = (prefixed[1].lower(), prefixed[2]) if prefixed else ("", heading)
        setting, unit = ("", "") if prefix == "label" else _setting_of(label, path, prefix)
        label = f"label:{label}" if label in SUMMARY_COLUMNS or not label else label
        if setting in settings or (not setting and label in labels):
            raise InputError(f"{path} has two columns for {setting or label}. Remove one.")
        if setting:
            settings[setting] = column, unit
        else:
            labels[label] = column
    return labels, settings


def _setting_of(text: str, path: Path, prefix: str) -> tuple[str, str]:
    """Return the name of the setting that a column's heading means, and its unit of length.

    The unit is "" if the heading has none, and both are "" for a mere label. A heading that only
    resembles a setting is refused, as is any other after ``setting:``.
    """
    known = _SETTINGS if prefix else _BARE_SETTINGS
    heading, whole = parse_heading(text), squeezed(text)
    names = [whole, squeezed(re.sub(r"(?i)[\W_]cycles\W*$", "", text))]
    if whole.startswith(heading.name):  # its unit comes last
        names.append(heading.name)
    unit = (heading.ending or heading.unit or "") if heading.size_in("um") else ""
    # Only a length's unit is passed on with the cell, so a stress must be in MPa.
    for name in names if heading.size_in("mpa") in (None, 1) else [whole]:
        if setting := "load_ratio" if re.fullmatch(LOAD_RATIO, name) else known.get(name):
            return setting, "" if name == whole else unit
    if not prefix and set(names) & (_SETTINGS.keys() - known.keys()):
        return "", ""
    meant = [key for word, key in known.items() for name in names if _is_slip(name, word)]
    meant += [key for word, key in _TELLING_WORDS.items() if word in whole]
    if meant or prefix:
        guess = f" Did you mean {meant[0]!r}?" if meant else ""
        raise InputError(
            f"{path}: the column {text!r} is no setting.{guess} If it is a label, head it "
            f"'label:{text}'."
        )
    return "", ""


def _is_slip(typed: str, word: str) -> bool:
    """Return whether ``typed`` is a misspelling of ``word``.

    It is if the letters are only reordered, or one is wrong, or two in a long word.
    """
    edits = difflib.SequenceMatcher(None, typed, word).get_opcodes()
    wrong = sum(max(b - a, d - c) for kind, a, b, c, d in edits if kind != "equal")
    return len(word) > 3 and (wrong <= 1 + (len(word) > 8) or sorted(typed) == sorted(word))


def _value(setting: str, cell: str, unit: str, folder: Path) -> Any:
    """Return a specimen table's cell as text in its setting's notation, with the column's unit.

    A repeatable setting gives a list of texts, and a file's name is joined to the table's folder.
    """
    if setting in FILE_SETTINGS:
        return path_beside(setting, cell, folder)
    cell = plain_digits(cell)
    if setting not in ("columns", "units"):  # a decimal comma, unless it may mark thousands
        cell = re.sub(r"^([+-]?\d+),(\d{1,2}|\d{4,}|(?<=0,)\d{3})(\s*[^\W\d]*)$", r"\1.\2\3", cell)
    if unit:
        cell = re.sub(rf"({_NUMBER})\s*(?=$|[,;:])", lambda n: _with_unit(n[1], unit), cell)
    return re.split(r"\s*[,;]\s*", cell) if SETTINGS[setting].repeatable else cell


def _with_unit(number: str, unit: str) -> str:
    """Return a number and its unit joined as text, such as ``8um``.

    A unit that table headings allow and settings do not is converted to µm.
    """
    size = None if unit_in_um(unit) else unit_size(unit)
    return f"{float(number) * size!r}um" if size else number + unit
