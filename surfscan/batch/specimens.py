"""A table of specimens, which gives each input of a batch its own labels and settings."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from surfscan.analysis.inputs import Input
from surfscan.batch.names import folded
from surfscan.errors import InputError
from surfscan.files import spreadsheet
from surfscan.files.rows import Row, is_comment, split_rows
from surfscan.files.text import garbled_warnings, read_text
from surfscan.settings import Settings, checked_complete, override
from surfscan.units import unit_in_um

_NAME_HEADINGS = ("input", "scan", "path", "file", "specimen", "specimenid", "sample", "name", "id")
_SETTINGS = {key.replace("_", ""): key for key in Settings.model_fields if key != "jobs"}
_SETTINGS |= dict.fromkeys(("r", "rratio", "stressratio"), "load_ratio")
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
    """The table's rows, each with its settings laid over the ``common`` ones and checked.

    A column headed like a setting is that setting, and any other is a label, as is one whose
    heading starts with ``label:``. An empty cell leaves the common setting.
    """
    from surfscan.analysis.load_case import settled

    headings, rows = _cells(path, say)
    squeezed = [_squeezed(heading) for heading in headings]
    key = next((squeezed.index(name) for name in _NAME_HEADINGS if name in squeezed), None)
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
    for line, cells in rows:
        where = f"{path}, line {line}"
        if not cells[key]:
            raise InputError(f"{where}: {headings[key]!r} is empty. Name the row's input.")
        given = {
            setting: _value(setting, cells[column], unit, path.absolute().parent)
            for setting, (column, unit) in settings.items()
            if cells[column]
        }
        own = checked_complete(override(common, given, where), where)
        if "voxel_size" in given:
            own._voxel_size_source = f"the table {path.name}"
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
    """The row of each input that has one, by the input's place. What does not match is named."""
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
        say(f"warning: {path.name} has rows that match no input: {', '.join(spare)}.")
    if unlisted:
        say(
            f"warning: {path.name} has no row for {unlisted}, which get no labels and only the "
            "common settings. Add their rows."
        )
    return matched


def _cells(path: Path, say: Callable[[str], None]) -> tuple[Row, list[tuple[int, Row]]]:
    """The headings, and each row with its line. Every cell stays text: a batch may be ``007``."""
    if spreadsheet.is_workbook(path):
        lines, warnings = spreadsheet.table_lines(spreadsheet.read_sheets(path), path)
    else:
        text = read_text(path)
        lines, warnings = text.split("\n"), garbled_warnings(text, path)
    for warning in warnings:
        say(f"warning: {warning}")
    if lines and re.fullmatch(r'"?sep=."?', lines[0]):  # Excel's note of the delimiter
        lines[0] = ""
    first = next((line for line in lines if line.strip() and not is_comment(line)), "")
    delimiter = max("\t;,", key=re.sub(r'"[^"]*"', "", first).count)
    rows, numbers = split_rows(lines, delimiter, path)
    if len(rows) < 2:
        raise InputError(f"{path} needs a row of headings, and under it a row for each input.")
    for line, row in zip(numbers, rows, strict=True):
        if stray := [cell for i, cell in enumerate(row) if cell and not any(rows[0][i : i + 1])]:
            raise InputError(
                f"{path}, line {line}: {stray[0]!r} is under no heading. Head its column, or put "
                f"quotes round a cell that holds {delimiter!r}."
            )
    padded = [row + ("",) * (len(rows[0]) - len(row)) for row in rows[1:]]
    return rows[0], list(zip(numbers[1:], padded, strict=True))


def _sort_columns(
    headings: Row, key: int, path: Path
) -> tuple[dict[str, int], dict[str, tuple[int, str]]]:
    """The labels' columns by their names, and the settings' columns with their units."""
    from surfscan.results.summary import SUMMARY_COLUMNS

    labels: dict[str, int] = {}
    settings: dict[str, tuple[int, str]] = {}
    for column, heading in enumerate(headings):
        if column == key or not heading:
            continue
        label = re.sub(r"^label\s*:\s*", "", heading, flags=re.IGNORECASE)
        setting, unit = ("", "") if label != heading else _setting_of(heading, path)
        label = f"label:{label}" if label in SUMMARY_COLUMNS or not label else label
        if setting in settings or (not setting and label in labels):
            raise InputError(f"{path} has two columns for {setting or label}. Remove one.")
        if setting:
            settings[setting] = column, unit
        else:
            labels[label] = column
    return labels, settings


def _setting_of(heading: str, path: Path) -> tuple[str, str]:
    """The setting that a heading names, and its unit of length; both empty for a label."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold())
    whole, name, unit = "".join(words), "".join(words[:-1]), "".join(words[-1:])
    if whole in _SETTINGS:
        return _SETTINGS[whole], ""
    stems = [whole]
    if unit in ("mpa", "deg", "cycles") or unit_in_um(unit):
        if name in _SETTINGS:
            return _SETTINGS[name], unit if unit_in_um(unit) else ""
        stems.append(name)
    meant = [key for word, key in _SETTINGS.items() for stem in stems if _is_slip(stem, word)]
    meant += [key for word, key in _TELLING_WORDS.items() if word in whole]
    if meant:
        raise InputError(
            f"{path}: the column {heading!r} is no setting. Did you mean {meant[0]!r}? If it is a "
            f"label, head it 'label:{heading}'."
        )
    return "", ""


def _is_slip(typed: str, word: str) -> bool:
    """Whether ``typed`` is ``word`` but for its letters' order, a letter, or two in a long word."""
    edits = difflib.SequenceMatcher(None, typed, word).get_opcodes()
    wrong = sum(max(b - a, d - c) for kind, a, b, c, d in edits if kind != "equal")
    return len(word) > 3 and (wrong <= 1 + (len(word) > 8) or sorted(typed) == sorted(word))


def _value(setting: str, cell: str, unit: str, folder: Path) -> Any:
    """A cell as its setting takes it. A file is looked for beside the table."""
    if setting in ("material", "residual_profile"):
        file = folder / cell.replace("\\", "/")
        is_card_name = setting == "material" and not re.search(r"[./\\]", cell)
        return cell if is_card_name and not file.is_file() else str(file)
    cell = cell.replace("−", "-")
    if setting not in ("columns", "units"):
        cell = re.sub(r"^([+-]?\d+),(\d{1,2}|\d{4,}|(?<=0,)\d{3})(\s*[^\W\d]*)$", r"\1.\2\3", cell)
    if unit:
        cell = re.sub(rf"({_NUMBER})\s*(?=$|[,;:])", rf"\1{unit}", cell)
    return re.split(r"\s*[,;]\s*", cell) if setting in ("cutoff", "invalid") else cell


def _squeezed(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())
