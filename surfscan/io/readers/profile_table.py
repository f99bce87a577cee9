"""A profile in a table: which columns hold its positions, its heights and its lost points."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surfscan.arrays import Bools, Floats
from surfscan.errors import InputError
from surfscan.io.file_units import preamble_steps, preamble_units, unit_size
from surfscan.io.headings import Heading, columns_named, coordinate_role, parse_heading, stated_unit
from surfscan.io.heights import Reading, along_trace
from surfscan.io.numbers import MISSING, looks_numeric
from surfscan.io.table import SAMPLE_ROWS, Table
from surfscan.messages import Message, note, warning

ColumnChoice = str | Sequence[str | int]


_GOOD = {"ok", "good", "valid", "gültig", "measured"}
_BAD = {"bad", "invalid", "ng", "error", "ungültig", "nok", "lost"}
_YES = {"1", "-1", "255", "true", "t", "yes", "y", "ja", "wahr"}
_NO = {"0", "false", "f", "no", "n", "nein", "falsch", ""}


def read_columns(table: Table, columns: ColumnChoice | None, *, step_given: bool) -> Reading:
    """Return a `Reading` of the profile in a table: its heights, positions and stated units.

    ``columns`` are the user's choice: z alone, x and z, or x, y and z.
    """
    headings = [parse_heading(name) for name in table.header]
    roles = [coordinate_role(heading) for heading in headings]
    *lateral, z_column = _choose(table, headings) if columns is None else _named(table, columns)
    z = table.numbers(z_column)
    flagged, warnings = _flagged_rows(table, roles, {*lateral, z_column})
    z[flagged] = np.nan
    if {"depth", "tiefe"} & set(headings[z_column].words):
        warnings.append(
            warning(
                "depth-as-height",
                "The column {column} is read as heights, rising out of the material. If it "
                "grows into the material, change its sign with `invert=True`.",
                column=table.label(z_column),
            )
        )
    notes = [
        note(
            "footer-unread",
            "The text below the data, from {start!r}, was not read.",
            start=line[:40],
        )
        for line in table.footer[:1]
    ]

    x = table.numbers(lateral[0]) if lateral else None
    if x is not None and roles[lateral[0]] != "index":
        x[flagged] = np.nan  # an invalid row's position may be as wrong as its height
    warnings += [
        warning(
            "y-unused",
            "The column {column} changes, and was not used. If the trace slants, name x, y "
            "and z in `columns=`.",
            column=table.label(i),
        )
        for i, role in enumerate(roles)
        if role == "y" and i not in (*lateral, z_column) and len(set(table.columns[i])) > 1
    ]
    is_index = bool(lateral) and roles[lateral[0]] == "index"
    above_x, above_z = preamble_units(table.preamble, heights_only=x is None or is_index)
    reading = Reading(
        values=z,
        z_unit=_unit(table, z_column, above_z),
        x=None if is_index else x,
        x_unit=_unit(table, lateral[0], above_x) if lateral and not is_index else above_x,
        places=_row_numbers(table) if x is None else x if is_index or _counts(x) else None,
        messages=(*table.warnings, *warnings, *notes),
        any_unit=preamble_units(table.preamble, heights_only=True)[1],
    )
    if len(lateral) == 2:
        return _on_a_line(reading, table, lateral[1])
    has_lengths = reading.x is not None and headings[lateral[0]].unit
    if reading.places is not None and not has_lengths and not step_given:
        lines = (*table.preamble, table.header[0])
        steps, unit = preamble_steps(lines, table.decimal_mark, table.path)
        if steps:
            return replace(reading, x=None, steps=steps, x_unit=unit or above_x)
    return reading


def _unit(table: Table, column: int, above: str | None) -> str | None:
    """Return the name of a column's unit, or None if none is stated.

    A known unit in the heading comes first, then that in the lines above, then an unknown one.
    """
    heading = parse_heading(table.header[column])
    unknown = stated_unit(heading)
    # Beside a heading that is only a unit, an unknown word is a unit too.
    if not coordinate_role(heading) and any(map(unit_size, table.header)):
        unknown = unknown or heading.text or None
    return heading.unit or above or unknown


def _named(table: Table, columns: ColumnChoice) -> list[int]:
    """Return the indices of the columns that the user chose, by name or by number from 1."""
    names = columns.split(",") if isinstance(columns, str) else list(np.atleast_1d(columns))
    numbers = [str(number) for number in range(1, len(table.header) + 1)]
    chosen = [
        [numbers.index(name)]
        if name in numbers and name not in table.header
        else columns_named(table.header, name)
        for name in (str(name).strip() for name in names)
    ]
    indices = [found[0] for found in chosen if len(found) == 1]
    if not 1 <= len(set(indices)) == len(chosen) <= 3:
        raise InputError(
            f"`columns=`: {columns!r} does not name a column of positions and one of heights in "
            f"{table.path}. Give their names, or their numbers from 1, as in 1,3. Its columns "
            f"are {', '.join(map(table.label, range(len(table.header))))}."
        )
    return indices


def _on_a_line(reading: Reading, table: Table, y_column: int) -> Reading:
    """Return a profile's `Reading` with positions measured along its straight trace in x and y."""
    assert reading.x is not None
    y_unit = _unit(table, y_column, reading.x_unit)
    x_size, y_size = (unit_size(unit or "") for unit in (reading.x_unit, y_unit))
    y = table.numbers(y_column) * (y_size / x_size if x_size and y_size else 1)
    along = along_trace(reading.x, y)
    if along is None or bool(x_size) != bool(y_size):
        raise _no_profile(table, list(range(len(table.header))))
    return replace(reading, x=along[0], x_scale=along[1], places=None)


def _no_profile(table: Table, columns: list[int]) -> InputError:
    """Return the `InputError` for a table whose position and height columns are unclear."""
    names = ", ".join(table.label(i) for i in columns[:8]) + ", …" * (len(columns) > 8)
    return InputError(
        f"{table.path} does not hold one column of positions and one of heights: its columns of "
        f'numbers are {names or "none"}. Choose two by name or number, as in `columns="1,2"`, '
        "or x, y and z of a slanting trace."
    )


def _choose(table: Table, headings: list[Heading]) -> list[int]:
    """Return the indices of a profile table's columns, as [z], [x, z] or [x, y, z]."""
    roles = [coordinate_role(heading) for heading in headings]
    words = [list(heading.words) for heading in headings]
    if "x" not in roles and ["z"] in words and (["r"] in words or ["radius"] in words):
        # Beside a radius, z runs along the axis.
        roles[words.index(["z"])] = "x"
    has_unit = [bool(unit_size(heading.unit or "")) for heading in headings]
    columns = [
        i
        for i, cells in enumerate(table.columns)
        if roles[i] not in ("valid", "invalid", "flag")
        and (roles[i] in ("x", "y", "z") or has_unit[i] or _is_numeric(cells))
    ]
    constant = {i for i in columns if roles[i] != "z" and len(set(table.columns[i])) == 1}
    counters = {i for i in columns if roles[i] == "index"}
    if not table.header[0] and _is_row_count(table, [i for i in columns if i not in constant]):
        counters.add(0)
    # A y that changes beside x and z makes a slanting trace or a map, so it is never set aside.
    unnamed = {i for i in columns if roles[i] not in ("x", "y", "z")}
    for others in (
        counters,
        {i for i in unnamed if not has_unit[i]},
        constant,
        unnamed if {"x", "z"} <= set(roles) else set(),
    ):
        if len(rest := [i for i in columns if i not in others]) >= 2:
            columns = rest
    if len(columns) == 1 and roles[columns[0]] != "x":
        return columns
    if len(columns) == 2:
        first, second = columns
        if roles[second] in ("x", "index") or roles[first] == "z":
            first, second = second, first
        if roles[first] != "z" and roles[second] not in ("x", "index"):
            return [first, second]
    if sorted(str(roles[i]) for i in columns) == ["x", "y", "z"]:
        return sorted(columns, key=lambda i: str(roles[i]))
    if len(columns) == 3 and table.path.suffix.lower() == ".xyz":
        return columns
    raise _no_profile(table, columns)


def _is_numeric(cells: tuple[str, ...]) -> bool:
    """Return whether most of a column's filled cells are numbers."""
    sample = cells[:: max(len(cells) // SAMPLE_ROWS, 1)]
    filled = [cell for cell in sample if cell.lower() not in MISSING]
    return 2 * sum(map(looks_numeric, filled)) > len(filled)


def _is_row_count(table: Table, columns: list[int]) -> bool:
    """Return whether a table's first column merely numbers the rows, with positions in another."""
    if len(columns) < 3 or columns[0] != 0 or not _counts(table.numbers(0)):
        return False
    steps = np.diff(table.numbers(columns[1]))
    return any(table.header) or not ((steps < 0).any() and (steps > 0).any())


def _counts(values: Floats) -> bool:
    """Return whether values count up in ones, from 0 or 1."""
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _row_numbers(table: Table) -> Floats:
    """Return each table row's index along the profile, from 0, as a float array.

    In a table of one column, a blank line counts as a missing point.
    """
    gaps = np.diff(table.lines)
    if len(table.header) > 1 or not len(gaps):
        return np.arange(len(table.lines), dtype=float)
    return np.concatenate(([0], np.ceil(gaps / np.median(gaps)).cumsum()))


def _flagged_rows(
    table: Table, roles: Sequence[str | None], used: set[int]
) -> tuple[Bools, list[Message]]:
    """Return a boolean mask of the rows flagged as not measured, and warnings of unclear flags."""
    flagged, warnings = np.zeros(len(table.lines), dtype=bool), []
    for index, (role, cells) in enumerate(zip(roles, table.columns, strict=True)):
        if index in used:
            continue
        spellings = set(cells)
        marks = {cell: re.sub(r"(?<=\d)[.,]0*(e\+?0+)?$", "", cell.lower()) for cell in spellings}
        words = set(marks.values())
        good = _GOOD | {"valid": _YES, "invalid": _NO}.get(role or "", {""})
        bad = _BAD | {"valid": _NO, "invalid": _YES}.get(role or "", set())
        if words <= good | bad and words != {""}:
            flagged |= np.array([marks[cell] in bad for cell in cells])
        elif role in ("valid", "invalid", "flag") and len(words) > 1:
            raise InputError(
                f"{table.path}: column {table.label(index)} does not show which points are valid. "
                "Name it valid, with 1 for a measured point and 0 for another, or remove it."
            )
        elif len(words) == 2 and words <= _YES | _NO:
            warnings.append(
                warning(
                    "validity-unused",
                    "Column {column} may say which points are valid, and was not used. If it "
                    "does, name it valid, with 1 for a measured point.",
                    column=table.label(index),
                )
            )
    return flagged, warnings
