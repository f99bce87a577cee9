"""Lengths and crops as users write them. Inside surfscan every length is a float in µm."""

import math
import operator
import re
import unicodedata
from typing import Any

from surfscan.errors import InputError

Bounds = tuple[int | None, int | None]
Crop = tuple[Bounds, Bounds, Bounds]
"""The start and stop of the slices, rows and columns to keep, as in a Python slice."""

_MICROMETRES = {
    1e-3: ("nm", "nanometer", "nanometre"),
    1.0: ("um", "μm", "micron", "micrometer", "micrometre"),
    1e3: ("mm", "millimeter", "millimetre"),
    1e4: ("cm", "centimeter", "centimetre"),
    1e6: ("m", "meter", "metre"),
    25400.0: ("in", "inch", "inches"),
    0.0254: ("uin", "μin", "microinch"),
}
_FACTORS = {name: factor for factor, names in _MICROMETRES.items() for name in names}
_LENGTH = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(\D*)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def unit_in_um(unit: str) -> float | None:
    """Return the size of a length unit in µm, or None if the text names no length unit."""
    name = unicodedata.normalize("NFKC", unit).strip().lower()
    return _FACTORS.get(name) or (_FACTORS.get(name.removesuffix("s")) if len(name) > 4 else None)


def parse_length(text: str, name: str = "length", *, positive: bool = True) -> float:
    """Return in µm a length that is written with its unit, such as ``8um`` or ``0.008 mm``.

    ``name`` is the flag or key to blame in a refusal.
    """
    match = _LENGTH.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-").strip())
    if not match:
        raise InputError(f"{name}: {text!r} is not a length. Write it like 8um or 2.5mm.")
    number, unit = match.groups()
    if not unit:
        raise InputError(f"{name}: {text!r} has no unit. Write {number}um or {number}mm.")
    factor = unit_in_um(unit)
    if factor is None:
        raise InputError(f"{name}: unknown unit {unit!r}. Use nm, um, mm, cm, m or in.")
    if _THOUSANDS.fullmatch(number):
        raise InputError(
            f"{name}: the comma in {text!r} may mark decimals or thousands. Write it with a "
            "decimal point and no separator."
        )
    # Twelve digits, so that 0.008mm and 8um are the same float.
    value = float(f"{float(number.replace(',', '.')) * factor:.12g}")
    if not math.isfinite(value) or (positive and value <= 0):
        raise InputError(f"{name}: {text!r} must be a finite length greater than zero.")
    return value


def format_length(length_um: float) -> str:
    """Return a length as text to four digits, for a message: ``8 µm``, ``2.5 mm``."""
    if abs(length_um) >= 500:
        return f"{length_um / 1000:.4g} mm"
    return f"{length_um:.4g} µm"


def length_text(length_um: float) -> str:
    """Return a length as text such as ``8um``, which `parse_length` reads back unchanged."""
    return f"{length_um:.12g}um"


def parse_lengths(value: object, name: str, *, count: int = 3) -> tuple[float, ...]:
    """Return a tuple of a voxel's or pixel's side lengths in µm, from text like ``16um,8um,8um``.

    A list of lengths is taken too, and a single length stands for all ``count`` sides.
    """
    if isinstance(value, list | tuple):
        parts = [str(part) for part in value]
    else:
        parts = re.split(r"(?<=[^\W\d])\s*[,x×]\s*(?=[\d.])", str(value))
    if len(parts) not in (1, count):
        sides = "three for slices, rows and columns" if count == 3 else "two for x and y"
        raise InputError(f"{name}: give one length, or {sides}.")
    return tuple(parse_length(part, name) for part in parts * (count // len(parts)))


def parse_range(text: str, name: str) -> tuple[float, float]:
    """Return the start and end in µm of a range such as ``2mm:13mm``."""
    parts = text.split(":")
    if len(parts) != 2:
        raise InputError(f"{name}: {text!r} is not a range. Write it like 2mm:13mm.")
    start, end = (parse_length(part, name, positive=False) for part in parts)
    if start >= end:
        raise InputError(f"{name}: {text!r} must end after it starts.")
    return start, end


def parse_crop(value: Any, name: str) -> Crop:
    """Return the (start, stop) indices of the slices, rows and columns of a scan to keep.

    ``value`` is text such as ``100:400,:,20:-20``, or three slices or pairs. An open end is None.
    """
    parts = value.replace("−", "-").split(",") if isinstance(value, str) else value
    try:
        slices, rows, columns = map(_parse_bounds, parts)
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: {value!r} is not a crop. Give START:STOP in whole voxels for slices, rows "
            "and columns, like 100:400,:,20:-20."
        ) from None
    for what, (start, stop) in (("slices", slices), ("rows", rows), ("columns", columns)):
        start = start or 0
        if stop == 0 or (stop is not None and (start < 0) == (stop < 0) and start >= stop):
            raise InputError(f"{name}: {start}:{stop} keeps no {what}. Stop after the start.")
    return slices, rows, columns


def _parse_bounds(part: Any) -> Bounds:
    """Return (start, stop) indices from ``"20:-20"``, a slice or a pair; an open end is None."""
    if isinstance(part, str):
        part = [int(end) if end.strip() else None for end in part.split(":")]
    elif isinstance(part, slice) and part.step in (None, 1):
        part = part.start, part.stop
    start, stop = (None if end is None else operator.index(end) for end in part)
    return start, stop


def crop_text(crop: Crop) -> str:
    """Return a scan's crop as text of index ranges, such as ``100:400,:,20:-20``."""
    return ",".join(":".join("" if end is None else str(end) for end in ends) for ends in crop)
