"""Height maps as text: a matrix of heights, or a list of x, y and z."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.io.file_units import preamble_steps, preamble_units, preamble_words, unit_size
from surfscan.io.headings import Heading, coordinate_role, parse_heading, stated_unit
from surfscan.io.heights import Reading, check_count, check_size, regular_grid
from surfscan.io.table import (
    find_delimiter,
    headings_above,
    is_comment,
    parse_row,
    read_rows,
    sample_lines,
    split_cells,
)

MAX_LISTED_POINTS = 10_000_000

# From this many unnamed columns on, a table is a matrix whatever its first column holds.
_MATRIX_COLUMNS = 8
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf", re.IGNORECASE)
_EXTENT = re.compile(r"(width|breite|x length|height|höhe|y length) ([\d.e+-]+) ?(\D+)")
_FACTOR = re.compile(r"(?i)height conversion factor \(-> (\w+)\) ?= ?(\d[\d.]*(?:e[+-]?\d+)?)")
# The words in a line that gives a map's size, such as "512 x 512".
_SIZE_WORD = re.compile(r"(?i)[x×]|px|pixels?|points?")
_COUNT = re.compile(r"(?:horizontal|vertical|[xy] pixels) (\d{1,9})")


@dataclass(frozen=True)
class TextLayout:
    """The lines above a map's numbers, and how its rows are written.

    ``listed`` are the columns of x, y and z; None for a matrix. ``rows`` is an estimate.
    """

    preamble: tuple[str, ...]
    delimiter: str
    width: int
    rows: int
    listed: tuple[int, int, int] | None


def find_map_layout(path: Path) -> TextLayout | None:
    """Return a text height map's `TextLayout`: header lines, delimiter, size and x, y, z columns.

    None if the file's start, middle and end show no map.
    """
    head, *others = sample_lines(path)
    body = [line for line in (head if len(head) > 1 else others[-1]) if _holds_digits(line)][-20:]
    if not body:
        return None
    delimiter = find_delimiter(body)
    widths = [
        len(split_cells(line, delimiter)) for line in body if parse_row(line, delimiter) is not None
    ]
    if not widths or (width := max(widths, key=lambda w: widths.count(w) * w)) < 3:
        return None
    rows = [parse_row(line, delimiter) for line in head]
    fits = [row if row is not None and len(row) == width else None for row in rows]
    # A spreadsheet pads the preamble's blank lines, so a row of lost points does not end it.
    first = next(
        (i for i, row in enumerate(fits) if row is not None and not np.isnan(row).all()), 0
    )
    while first and (fits[first - 1] is not None or _is_faulty_row(head[:first], delimiter, width)):
        first -= 1
    rows = rows[first:] + [
        parse_row(line, delimiter) for lines in others for line in lines[:: len(lines) // 300 + 1]
    ]
    sample = np.array([row for row in rows if row is not None and len(row) == width])
    count = path.stat().st_size // (sum(len(line) + 1 for line in body) // len(body))
    layout = TextLayout(tuple(head[:first]), delimiter, width, count, None)
    roles = [coordinate_role(heading) for heading in _headings(layout, path)]
    x, y, z = (roles.index(axis) if set("xyz") <= set(roles) else i for i, axis in enumerate("xyz"))
    if width < _MATRIX_COLUMNS and _is_raster(sample[:, x], sample[:, y], named="y" in roles):
        return replace(layout, listed=(x, y, z))
    states_size = any(_COUNT.fullmatch(preamble_words(line)) for line in layout.preamble)
    if width < 4 or _has_heading_row(layout) or len(sample) < 2:
        is_matrix = width >= 200
    else:
        has_positions = _one_way(sample[:, 0]) or _one_way(sample[:, 1])
        is_matrix = width >= _MATRIX_COLUMNS or states_size or not has_positions
    if any(map(str.strip, layout.preamble)) and not states_size:
        # Empty cells right under a title are a padded blank line. A stated size settles it itself.
        blank = takewhile(lambda line: not line.strip(f'{delimiter}" '), head[first:])
        layout = replace(layout, preamble=(*layout.preamble, *blank))
    return layout if is_matrix else None


def _is_faulty_row(lines: list[str], delimiter: str, width: int) -> bool:
    """Return whether the last line is a row of data with an unreadable cell, and not a setting.

    It is mostly numbers, as ``Points,9,12`` and ``2.5 3 um`` are too: those start with a name or
    hold a unit. Right under headings for x, y and z, no setting is expected.
    """
    cells = [cell.strip() for cell in split_cells(lines[-1], delimiter)]
    others = [cell for cell in cells if not _NUMBER.fullmatch(cell)]
    if is_comment(lines[-1]) or len(cells) != width or 2 * len(others) >= width:
        return False
    above = [name for line in lines[-2:-1] for name in split_cells(line, delimiter)]
    if set("xyz") <= {coordinate_role(parse_heading(name)) for name in above}:
        return True
    is_size = any(unit_size(word.strip("()[]")) or _SIZE_WORD.fullmatch(word) for word in others)
    return bool(re.match(r"[-+.#\d]", cells[0])) and not is_size


def read_map_text(path: Path, layout: TextLayout) -> Reading:
    """Return a `Reading` of the height map in a text file, with its stated pixel size and units."""
    if layout.listed is None:
        check_size((max(layout.rows * 4 // 5, 2), layout.width), path)
    elif layout.rows > MAX_LISTED_POINTS * 1.2:
        raise InputError(
            f"{path} lists about {layout.rows:,} points, over the limit of {MAX_LISTED_POINTS:,} "
            "for x, y and z as text. Export it as x3p or as a matrix."
        )
    values = read_rows(path, layout.preamble, layout.delimiter, layout.width)
    check_size(values.shape if layout.listed is None else (min(len(values), 1),), path)
    if layout.listed is None:
        return _matrix(values, layout, path)
    x_unit, z_unit = preamble_units(layout.preamble, heights_only=True)
    headings = _headings(layout, path) or [parse_heading("")] * layout.width
    units = [stated_unit(headings[i]) for i in layout.listed]
    x, y, z = (values[:, i] for i in layout.listed)
    for index, role in enumerate(map(coordinate_role, headings)):
        if role in ("valid", "invalid"):
            z[(values[:, index] == 0) == (role == "valid")] = np.nan
    if len({unit_size(unit or "") for unit in units[:2]}) > 1:
        raise InputError(f"{path} gives x and y in different units, which is not supported.")
    grid, steps, notes = regular_grid(x, y, z, path)
    return Reading(
        values=grid,
        z_unit=units[2] or z_unit,
        # Steps of one in no unit count pixels.
        steps=None if steps == (1, 1) and not (units[0] or x_unit) else steps,
        x_unit=units[0] or x_unit,
        messages=notes,
    )


def _matrix(values: Floats, layout: TextLayout, path: Path) -> Reading:
    """Return a matrix of heights as a `Reading`, with the steps, units and scale in its header."""
    # A delimiter that ends each row leaves an empty column.
    values, steps = _without_axes(values[:, :-1] if np.isnan(values[:, -1]).all() else values)
    x_unit, z_unit = preamble_units(layout.preamble, heights_only=True)
    mark = "." if layout.delimiter == "," else ","
    stated, unit = preamble_steps(layout.preamble, mark, path)
    steps, x_unit, z_scale = stated or steps, unit or x_unit, 1.0
    extents = {}
    for line in layout.preamble:
        text = preamble_words(line)
        if (extent := _EXTENT.fullmatch(text)) and _NUMBER.fullmatch(extent[2]):
            size = float(extent[2]) * (unit_size(extent[3]) or 0)
            extents["y" if extent[1][0] in "hy" else "x"] = size
        elif (factor := _FACTOR.search(line)) and _NUMBER.fullmatch(factor[2]):
            z_unit, z_scale = factor[1], float(factor[2])
        elif count := _COUNT.fullmatch(text):
            held, wanted = values.shape[text[0] in "hx"], int(count[1])
            check_count(wanted if text[0] in "hx" and held < wanted else held, wanted, path)
    if not steps and len(extents) == 2 and all(extents.values()):
        steps, x_unit = (extents["x"] / values.shape[1], extents["y"] / len(values)), "um"
    return Reading(values=values, z_scale=z_scale, z_unit=z_unit, steps=steps, x_unit=x_unit)


def _without_axes(values: Floats) -> tuple[Floats, tuple[float, float] | None]:
    """Return a height matrix less any first row or column of coordinates, and their (x, y) steps.

    The steps are None unless both are there and do more than count pixels.
    """
    steps = []
    for lines in (values, values.T):
        step = _even_step(lines[0, 1:]) if min(lines.shape) > 4 else 0.0
        steps.append(0.0 if not step or _continues(lines[:4, 1:]) else step)
    values = np.ascontiguousarray(values[int(steps[0] > 0) :, int(steps[1] > 0) :])
    # Steps of one count pixels.
    return values, (steps[0], steps[1]) if all(steps) and steps != [1, 1] else None


def _continues(rows: Floats) -> bool:
    """Return whether a matrix's first row is heights that continue the next three, not coordinates.

    The edge of a tilted surface rises as evenly as a row of coordinates does.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        rows = np.where(np.isfinite(rows), rows, 0)
        miss, relief = np.ptp(np.diff(rows, 3, axis=0)), np.ptp(rows[1:] - rows[0], axis=1).max()
    return bool(miss <= relief / 3 or _even_step(rows[1]))


def _even_step(values: Floats) -> float:
    """Return the step of evenly spaced values; 0 if they are uneven."""
    with np.errstate(invalid="ignore", over="ignore"):
        step = abs(values[-1] - values[0]) / (len(values) - 1)
        is_even = np.abs(values - np.linspace(values[0], values[-1], len(values))).max() < step / 10
    return float(step) if is_even else 0.0


def _headings(layout: TextLayout, path: Path) -> list[Heading]:
    """Return a parsed `Heading` for each column of a text height map; [] if it has none."""
    names = headings_above(layout.preamble, layout.delimiter, layout.width, path)
    headings = [parse_heading(name) for name in (*names, *[""] * layout.width)[: layout.width]]
    names_axes = set("xyz") <= set(map(coordinate_role, headings[: len(names)]))
    return headings if names_axes or (names and _has_heading_row(layout)) else []


def _has_heading_row(layout: TextLayout) -> bool:
    """Return whether the line above a map's numbers has a cell for each column, and no number."""
    line = next((line for line in reversed(layout.preamble) if line.strip()), "")
    if layout.delimiter == " ":
        line = re.sub(r" +(?=[(\[/])", "", line.lstrip("#%/ "))
    cells = [cell.strip("#% ") for cell in split_cells(line, layout.delimiter)]
    return len(cells) == layout.width and all(cells[1:3]) and not any(map(_NUMBER.fullmatch, cells))


def _is_raster(x: Floats, y: Floats, *, named: bool) -> bool:
    """Return whether (x, y) points scan an area line by line, rather than follow a single trace."""
    placed = ~np.isnan(x) & ~np.isnan(y)
    x, y = x[placed], y[placed]
    if len(x) < 6 or np.isinf([x, y]).any():
        return False
    for fast, slow in ((x, y), (y, x)):
        still = slow[1:] == slow[:-1]
        if 0.5 <= still.mean() < 1 and _one_way(slow) and not _one_way(fast):
            # Rounded positions hold still too, but a profile's heights do not run straight on.
            lines = np.split(fast, np.flatnonzero(~still) + 1)[:50]
            if all(map(_one_way, lines)) and max(map(np.ptp, lines)) > np.ptp(fast) / 3:
                return True
    return named and not _one_way(x) and not _one_way(y)


def _one_way(values: Floats) -> bool:
    """Return whether values never fall, or never rise."""
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def _holds_digits(line: str) -> bool:
    """Return whether a line holds a digit and is no comment."""
    return bool(re.search(r"\d", line)) and not is_comment(line)
