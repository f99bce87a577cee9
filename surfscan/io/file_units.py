"""The units and the step that a file states, and those that the user gives."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from surfscan.errors import InputError
from surfscan.io.text import mend_micro_sign
from surfscan.messages import Message, warning
from surfscan.units import parse_length, unit_in_um

_MICROMETRES = {
    1e-6: "pm|picomet(er|re)s?",
    1e-4: "å|[aå]ngstr(o|ö|oe)ms?|ang",
    0.1: "k(å|a|ã\\.\\.\\.)|k(ilo)?[ -]?([aå]ngstr(o|ö|oe)ms?|ang)",
    0.0254: '[uμ] ?(inch(es)?|")|micro[ -]?inch(es)?',
    1.0: "μ|mum|mikrometer|mikron|micro[ -]met(er|re)s?",
    25.4: "mils?|thou",
}
_SCALED = re.compile(
    r"[x×*]? ?(?:10(?:\^|\*\*|(?=[-−]))([-−+]?\d\d?)|([\d.]+(?:e[-+]?\d\d?)?)) ?(\D+)"
)
# Units that a length column cannot be read in, whatever the user says.
NOT_LENGTHS = {"s", "ms", "sec", "v", "mv", "deg", "°", "rad", "mpa", "%"}
_STEP = re.compile(
    r"(?P<key>(?:xy?|y|lateral) (?:calibration|justierung|resolution|scale)|resolution"
    r"|(?:[xy] )?pixel (?:size|width|height)|(?:point|sampl(?:e|ing)) distance|d[xy]|delta [xy]"
    r"|punktabstand|schrittweite"
    r"|(?:(?:xy?|y|lateral|sampl(?:e|ing)|point|data|measuring|measurement) )?"
    r"(?:step(?: size| width)?|pitch|spacing|interval|increment))(?P<axis> [xy])?"
    r" ?(?P<before>[^\W\d]*) ?(?P<number>\d*[.,]?\d+(?:e[+-]?\d+)?)"
    r" ?(?P<after>[^\W\d]*)(?P<each> ?/ ?(?:sample|point|pixel|px))?"
)
_UNIT = re.compile(
    r"(?:(x|xy|lateral|z|y|height|value|data) units?|(?:units?|einheit)(?: (x|z|y))?)"
    r" (\S+)(?: (\S+))?"
)


def unit_size(unit: str) -> float | None:
    """Return the size in µm of a length unit such as ``kÅ`` or ``10^-6 m``; None if it is none."""
    name = normalised(unit).strip()
    if scaled := _SCALED.fullmatch(name):
        size = unit_size(scaled[3])
        try:
            return (size and size * float(scaled[2] or "1e" + scaled[1].replace("−", "-"))) or None
        except ValueError:
            return None
    sizes = (size for size, names in _MICROMETRES.items() if re.fullmatch(names, name))
    return unit_in_um(name) or next(sizes, None)


def parse_units(units: str | None) -> tuple[str, str] | tuple[None, None]:
    """Return the unit names (x, heights) in text such as ``"mm,um"``; two Nones for None.

    A single name stands for both.
    """
    if units is None:
        return None, None
    names = [name.strip() for name in units.split(",")] if isinstance(units, str) else []
    if len(names) not in (1, 2) or not all(map(unit_size, names)):
        raise InputError(
            f"`units=`: {units!r} is not a unit for x and one for the heights. Write it like "
            "mm,um, from pm, Å, nm, kÅ, um, mm, cm, m, uin, mil and in."
        )
    return names[0], names[-1]


def check_micrometres(units: str | None, kind: str) -> None:
    """Refuse any unit but µm for a `Profile` or a `HeightMap`, whose lengths are in µm."""
    if any(unit and unit_size(unit) != 1 for unit in parse_units(units)):
        raise InputError(
            f"A {kind} is in µm, but `units=` says {units}. Leave that out, and convert the "
            "arrays that it is made from."
        )


def settle_unit(
    stated: str | None, given: str | None, what: str, path: Path, *, customary: bool = False
) -> tuple[float, list[Message]]:
    """Return the size in µm of the unit that the file or the user names, and a list of warnings.

    A known unit that the file states is never overridden; a ``customary`` or unknown one may be.
    """
    size, given_size = unit_size(stated or ""), unit_size(given or "")
    if stated in NOT_LENGTHS:
        remedy = "Give the step with `step_um=`" if what == "x" else "Export lengths"
        raise InputError(f"{path} gives {what} in {stated!r}, which is not a length. {remedy}.")
    if given_size is None:
        if size is not None:
            return size, []
        cause = f"does not state the unit of {what}"
        if stated:
            cause = f"gives {what} in {stated!r}, which is no length unit that surfscan knows"
        raise InputError(
            f'{path} {cause}. Give the units of x and of the heights as in `units="mm,um"`, or '
            "in a header such as x_mm,z_um."
        )
    if not stated or (size and abs(size / given_size - 1) < 1e-9):
        return given_size, []
    stated = stated.replace("å", "Å")
    if size and not customary:
        raise InputError(
            f"{path} gives {what} in {stated}, but `units=` says {given}. Leave that out, or "
            "correct the file."
        )
    source = "This format usually gives" if customary else f"{path.name} gives"
    return given_size, [
        warning(
            "unit-overruled",
            "{source} {what} in {stated!r}, but {given} was taken, as `units=` says. Check that.",
            source=source,
            what=what,
            stated=stated,
            given=given,
        )
    ]


def preamble_units(preamble: Sequence[str], *, heights_only: bool) -> tuple[str | None, str | None]:
    """Return the unit names (x, heights) in header lines such as ``Z unit: µm``.

    Each is None if no line states it.
    """
    found: dict[str, str] = {}
    for line in preamble:
        if not (match := _UNIT.fullmatch(preamble_words(line))):
            continue
        axis, first, second = match[1] or match[2], match[3], match[4]
        if axis or (heights_only and not second):
            unit = f"{first} {second}" if second else first
            found["x" if axis in ("lateral", "xy") else axis or "z"] = unit
        elif second and (unit_size(first) or unit_size(second)):
            found |= {"x": first, "z": second}
    heights = (found.get(axis) for axis in ("z", "height", "value", "data", "y"))
    return found.get("x"), next(filter(None, heights), None)


def preamble_steps(
    preamble: Sequence[str], decimal_mark: str | None, path: Path
) -> tuple[tuple[float, float] | None, str | None]:
    """Return ((x step, y step), unit) from header lines such as ``Step: 1.5 µm``.

    The unit is "um", or None if the lines name none. Both parts are None if no x step is stated.
    """
    steps: dict[str, dict[float, str]] = {"x": {}, "y": {}}
    units = set()
    for line in preamble:
        match = _STEP.fullmatch(preamble_words(line))
        # A bare "resolution" is as often that of the heights.
        if not match or (match["key"] == "resolution" and not match["each"]):
            continue
        unit = match["after"] or match["before"]
        if size := unit_size(unit) if unit else 1.0:
            number = match["number"].replace(",", ".") if decimal_mark == "," else match["number"]
            is_y = re.search(r"\b(d?y|height)\b", match["key"] + (match["axis"] or ""))
            step = float(f"{parse_length(number + 'um', f'{path}: the step') * size:.12g}")
            steps["y" if is_y else "x"][step] = line.strip()
            units.add("um" if unit else None)
    for lines in steps.values():
        if lines and (max(lines) > 1.01 * min(lines) or len(units) > 1):
            raise InputError(
                f"{path} states different steps: {' and '.join(map(repr, lines.values()))}. "
                "Remove the line that is not the step between points."
            )
    if not steps["x"]:
        return None, None
    return (next(iter(steps["x"])), next(iter(steps["y"] or steps["x"]))), units.pop()


def preamble_words(line: str) -> str:
    """Return a line of a file's header in lower case, with single spaces for its separators."""
    gaps = r"""[\s"'#%;:=|_()\[\]]+|(?<!\d),|,(?!\d)|(?<=[a-z][a-z])-|(?<=\b[xyz])-"""
    return " ".join(re.sub(gaps, " ", normalised(line[:200])).split())


def normalised(text: str) -> str:
    """Return the text in lower case, with a garbled or split µm mended."""
    return unicodedata.normalize("NFKC", mend_micro_sign(text)).lower().replace("μ m", "μm")
