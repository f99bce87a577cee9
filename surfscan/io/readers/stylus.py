"""The text formats of stylus instruments and of the metrology institutes' softgauges."""

import math
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.io.file_units import preamble_words, unit_size
from surfscan.io.heights import HeightsKind, Reading, along_trace, check_count, check_size
from surfscan.io.numbers import NUMBER, UnreadableCell, parse_numbers
from surfscan.io.readers.x3p import parse_xml
from surfscan.io.refusals import MAX_FILE_BYTES, check_file
from surfscan.io.spreadsheet import Sheet
from surfscan.io.text import read_head, read_text
from surfscan.messages import Message, note

SURFCOM_SUFFIXES = (".tx1", ".tx2")


def read_surfcom(text: str, path: Path) -> Reading | None:
    """Return a `Reading` of the profile in Surfcom text (length, count, heights); else None."""
    start = re.match(rf"\s*({NUMBER})[ \t,;]*\n\s*(\d{{1,9}})(?:[.,]0*)?[ \t,;]*\n", text)
    is_named = path.suffix.lower() in SURFCOM_SUFFIXES
    if not start or not int(start[2]):
        return None
    cells = [cell.rstrip(",;") for cell in text[start.end() :].split()]
    if not is_named and (len(cells) != int(start[2]) or len(cells) < 25):
        return None
    check_count(len(cells), int(start[2]), path)
    step = _positive(start[1], "length", path) / len(cells)
    reading = Reading(values=_numbers(cells, path), steps=(step, step))
    return as_surfcom(reading, path) if is_named else reading


def as_surfcom(reading: Reading, path: Path) -> Reading:
    """Return a Surfcom file's `Reading` with x in mm and heights in µm, unless it states units.

    A .tx2 file gains a note that it is already filtered.
    """
    messages = reading.messages + (_already_filtered(path),) * (path.suffix[-1] == "2")
    if reading.z_unit is None and reading.x_unit is None:
        reading = replace(reading, x_unit="mm", z_unit="um", customary_units=True)
    return replace(reading, messages=messages)


def _already_filtered(path: Path) -> Message:
    """Return the note that a file holds a roughness profile, not the primary one."""
    return note(
        "already-filtered",
        "{name} holds the roughness profile, which the instrument has already "
        'filtered. With `filter="none"` it is not filtered again.',
        name=path.name,
    )


def read_smd(path: Path) -> Reading:
    """Return a `Reading` of the profile in an ISO 5436-2 (.smd) file: heights, x and units."""
    check_file(path)
    # The format puts zero bytes between its fields, so `read_text` would refuse it.
    records = read_head(path, MAX_FILE_BYTES).replace("\0", " ").split("\x03")
    if len(records) < 4:
        raise InputError(f"{path} is cut short: it lacks a record of ISO 5436-2. Export it again.")
    pattern = (
        rf"\b(C[XYZ])\s+([AIR])\s+(\d{{1,9}})\s+(\S+)\s+({NUMBER})\s+[ILFD]\b[ \t]*({NUMBER})?"
    )
    axes = {axis[0]: axis[1:] for axis in re.findall(pattern, records[0])}
    if (
        list(axes) not in (["CX", "CZ"], ["CZ", "CX"])
        or axes["CZ"][0] != "A"
        or axes["CX"][0] == "R"
    ):
        raise _not_supported(path, "an ISO 5436-2 file whose axes are not a profile's CX and CZ")
    kind, _, x_unit, x_scale, increment = axes["CX"]
    _, count, z_unit, z_scale, _ = axes["CZ"]
    values = _numbers(records[2].split(), path)
    check_count(len(values), int(count) * (2 if kind == "A" else 1), path)
    reading = Reading(
        values=values,
        z_scale=_positive(z_scale, "scale of CZ", path),
        z_unit=z_unit,
        x_scale=_positive(x_scale, "scale of CX", path),
        x_unit=x_unit,
    )
    if kind == "I":
        step = _positive(increment, "increment of CX", path) * reading.x_scale
        return replace(reading, steps=(step, step))
    in_pairs = len(records[2].strip().split("\n")[0].split()) == 2
    columns = dict(
        zip(axes, values.reshape(-1, 2).T if in_pairs else values.reshape(2, -1), strict=True)
    )
    return replace(reading, values=columns["CZ"], x=columns["CX"])


def read_prf(path: Path) -> Reading:
    """Return a `Reading` of the profile in a Taylor Hobson (.prf) file: heights, step and units."""
    records = re.split(r"(?m)^EOR[ \t]*$", read_text(path))
    if len(records) < 4:
        raise InputError(f"{path} is cut short: it lacks an EOR line. Export it again.")
    pattern = rf"(?m)^(C[XZ])\s+\S+\s+({NUMBER})\s+(\S+)\s+({NUMBER})"
    axes = {axis[0]: axis[1:] for axis in re.findall(pattern, records[0])}
    spacing = re.search(rf"SPACING\s+CX\s+({NUMBER})", records[1])
    if len(axes) < 2 or not spacing:
        raise _not_supported(path, "a Taylor Hobson file without CX, CZ and an even SPACING")
    (_, x_unit, x_scale), (count, z_unit, z_scale) = axes["CX"], axes["CZ"]
    values = _numbers(records[2].split(), path)
    check_count(len(values), _positive(count, "number of points", path), path)
    step = _positive(spacing[1], "SPACING", path) * _positive(x_scale, "scale of CX", path)
    return Reading(
        values=values,
        z_scale=_positive(z_scale, "scale of CZ", path),
        z_unit=z_unit,
        steps=(step, step),
        x_unit=x_unit,
    )


def read_ptb(path: Path) -> Reading:
    """Return a `Reading` of the profile in a PTB (.pr) file: heights in µm and their step in mm."""
    text = read_text(path)
    line = re.search(
        rf"(?i)X-\S+?[ =:]+({NUMBER})\s+X-\S+?[ =:]+({NUMBER})\s+[^\d\n]+(\d{{1,9}})", text[:2000]
    )
    if not line:
        raise _not_supported(path, "a .pr file without PTB's length, resolution and count")
    values = _numbers(text[line.end() :].split(), path)
    check_count(len(values), int(line[3]), path)
    step = 1 / _positive(line[2], "resolution", path)
    # Writers give the length in mm or in µm.
    ratio = _positive(line[1], "length", path) / (step * max(len(values), 1))
    if not any(
        math.isclose(ratio, unit, rel_tol=0.01 + 1 / max(len(values), 1)) for unit in (1, 1000)
    ):
        raise InputError(
            f"{path}: its length of {line[1]} is not {line[3]} points at {line[2]} a millimetre. "
            "Correct that line."
        )
    return Reading(
        values=values, z_unit="um", steps=(step, step), x_unit="mm", customary_units=True
    )


def read_mahr(path: Path) -> Reading:
    """Return a `Reading` of the profile in MarSurf text: positions and heights, both in mm."""
    block = read_text(path).partition("[PROFILE_VALUES]")[2].partition("\n[")[0]
    rows = [row.split() for row in re.findall(r"(?m)^[ \t]*\d+[ \t]*=(.*)$", block)]
    if not rows or min(map(len, rows)) < 3:
        raise InputError(f"{path} is cut short: a line of values lacks x, y or z. Export it again.")
    x, y, z = (_numbers([row[i] for row in rows], path) for i in range(3))
    if (along := along_trace(x, y)) is None:
        raise _not_supported(path, "a Mahr trace that is not straight")
    return Reading(
        values=z, z_unit="mm", x=along[0], x_scale=along[1], x_unit="mm", customary_units=True
    )


def with_mahr_resolution(reading: Reading, preamble: tuple[str, ...], path: Path) -> Reading:
    """Return a profile's `Reading` with the height scale of a MarSurf header's ``RES`` line set.

    It is unchanged unless there is such a line and the heights are whole numbers with no unit.
    """
    for line in preamble:
        found = re.fullmatch(rf"res ({NUMBER}) ?(\D*)", preamble_words(line))
        if found and reading.z_unit is None and not (reading.values % 1 > 0).any():
            scale, unit = _positive(found[1], "RES", path), found[2] or None
            scaled = note(
                "heights-scaled",
                "The values were multiplied by the resolution in {line!r}.",
                line=line.strip(),
            )
            return replace(
                reading, z_scale=scale, z_unit=unit, messages=(*reading.messages, scaled)
            )
    return reading


def read_sdf(path: Path) -> Reading:
    """Return a `Reading` of the profile or map in an ISO 25178-71 text file, scaled to metres."""
    header, *records = re.split(r"(?m)^\*[ \t]*$", read_text(path), maxsplit=2)
    keys = {
        key.lower(): value for key, value in re.findall(r"(\w{1,20})[ \t]*=\s*(\S+)", header[:4000])
    }
    if len(records) < 2:
        raise InputError(f"{path} is cut short: no * ends its values. Export it again.")
    columns, rows, dx, dz = (
        _positive(keys.get(key.lower(), ""), key, path)
        for key in ("NumPoints", "NumProfiles", "Xscale", "Zscale")
    )
    shape = (int(rows), int(columns))
    check_size(shape, path)
    values = _numbers(records[0].split(), path)
    check_count(len(values), math.prod(shape), path)
    dy = _positive(keys.get("yscale", ""), "Yscale", path) if rows > 1 else dx
    return Reading(values=values.reshape(shape), z_scale=dz, z_unit="m", steps=(dx, dy), x_unit="m")


def sdf_kind(path: Path) -> HeightsKind:
    """Return "profile" if a surface data file (SDF) states NumProfiles = 1, else "map"."""
    return "profile" if re.search(r"(?i)NumProfiles\s*=\s*1\s", read_head(path)) else "map"


def is_softgauge(path: Path) -> bool:
    """Return whether an XML file names a softgauge's DATAFILE near its start."""
    return "DATAFILE" in read_head(path).upper()


def read_softgauge_xml(path: Path) -> Reading:
    """Return a `Reading` of the profile in NIST's or NPL's softgauge XML: heights, step, unit."""
    files = [e for e in parse_xml(read_text(path), path).iter() if e.tag.upper() == "DATAFILE"]
    if len(files) != 1:
        raise _not_supported(path, f"XML with {len(files) or 'no'} softgauge DATAFILE elements")
    fields = {name.upper(): value for name, value in files[0].attrib.items()}
    fields |= {e.tag.upper(): " ".join(e.itertext()).strip() for e in files[0].iter()}
    listed = fields.get("DATA_POINT_VALUES", "")
    cells = listed.replace(";", " ").split()
    count = _positive(fields.get("NUMPOINTS", ""), "NUMPOINTS", path)
    if len(cells) != count or "." in listed or any(cell.endswith(",") for cell in cells):
        cells = re.sub("[,;]", " ", listed).split()
    check_count(len(cells), count, path)
    step, unit = _positive(fields.get("SPACING", ""), "SPACING", path), fields.get("UNITS") or None
    values = _numbers(cells, path)
    return Reading(values=values, z_unit=unit, steps=(step, step), x_unit=unit)


def read_mitutoyo(sheets: dict[str, Sheet], path: Path) -> Reading:
    """Return a `Reading` of the profile in a Surftest workbook: columns E and F of the sheet DATA.

    x is in the unit of the certificate's cut-off, and the heights in that of the results.
    """
    rows = [(*row, *[None] * 6)[4:6] for row in sheets["DATA"]]
    cells = [
        ["" if cell is None else str(cell) for cell in row] for row in rows if row[0] is not None
    ]
    if not cells:
        raise _not_supported(path, "a Mitutoyo workbook without a profile in columns E and F")
    x, z = (_numbers([row[i] for row in cells], path) for i in range(2))
    settings = {
        str(key).strip().lower(): str(value).strip()
        for row in sheets["Certificate"]
        for key, value in pairwise(row)
    }
    results = [str(row[0]) for row in sheets["DATA"] if row and str(row[0]).startswith("R")]
    return Reading(
        values=z,
        z_unit=_first_unit(results),
        x=x,
        x_unit=_first_unit([settings.get(key, "") for key in ("cut-off", "λc")]),
        messages=(_already_filtered(path),) * (settings.get("profile") == "R"),
    )


def _first_unit(texts: list[str]) -> str | None:
    """Return the first length unit that ends one of these texts, or None."""
    units = (re.split(r"\d", text)[-1].strip() for text in texts)
    return next(filter(unit_size, units), None)


def _numbers(cells: list[str], path: Path) -> Floats:
    """Return cells as numbers, taking any comma for a decimal mark; refuse other text."""
    try:
        return parse_numbers([c.replace(",", ".") for c in cells], ".") if cells else np.empty(0)
    except UnreadableCell as error:
        raise InputError(
            f"{path}: value {error.row + 1:,}, {cells[error.row][:40]!r}, is not a number. Export "
            "the file again."
        ) from None


def _positive(text: str, name: str, path: Path) -> float:
    """Return a header's value as a number above zero; refuse anything else, by ``name``."""
    value = (
        float(text.replace(",", ".")) if re.fullmatch(NUMBER, text[:60]) and len(text) < 60 else 0
    )
    if not 1e-20 < value < 1e20:
        raise InputError(f"{path} states no usable {name} ({text[:20]!r}). Export it again.")
    return value


def _not_supported(path: Path, what: str) -> InputError:
    """Return the refusal of a variant of a stylus format that is not read."""
    return InputError(f"{path} is {what}, which is not supported. Export the profile as columns.")
