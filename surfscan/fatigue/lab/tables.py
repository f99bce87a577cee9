"""Reading a lab's tables of fatigue tests and of largest defects."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from surfscan.arrays import Bools, Floats, Ints
from surfscan.errors import InputError, carrying_warnings
from surfscan.fatigue.checks import positive
from surfscan.io.headings import INPUT_FILE, LOAD_RATIO, SPECIMEN, Columns, parse_heading, squeezed
from surfscan.io.table import read_table
from surfscan.messages import warning

_RUNOUT_ROLES = {
    "runout": "(is)?runouts?|ranout|ro|survived|censored|suspended|unbroken|durchl(ä|ae?)ufer",
    "failed": "failed|failure|broken?|fractured|ruptured",
    "result": "result|outcome|status|ergebnis",
    "fracture": "fracture|rupture|break|bruch",
    "comment": "comments?|remarks?|notes?|observations?|bemerkung(en)?|kommentar",
}

_STRESS = "(nominal|applied)?(shear)?(stress|sigma|tau|s)"
_STRENGTH = "(fatigue|endurance)?(strength|limit)(stress)?"
_STRESS_ROLES = {
    "range": "stress_range_mpa",
    "amplitude": "stress_amplitude_mpa",
    "maximum": "max_stress_mpa",
}
_TEST_ROLES = {
    "stress_range_mpa": f"({_STRESS})?range|(stress)?(delta|d){_STRESS}|(spannungs)?schwingbreite",
    "stress_amplitude_mpa": (
        f"({_STRESS}|spannungs)?amplitude|(stress)?{_STRESS}(a|amp)|alternatingstress"
    ),
    "max_stress_mpa": f"(max|maximum|peak){_STRESS}|(stress)?{_STRESS}max(imum)?|oberspannung",
    "stress_mpa": f"{_STRESS}(level)?",
    "strength_range_mpa": f"{_STRENGTH}range|deltasigma(w|d)",
    "strength_amplitude_mpa": f"{_STRENGTH}amplitude",
    "cycles": (
        "nf?|(fatigue)?life(time)?(in)?|(numberof|noof|load|total)?cycles(to(failure|fracture))?"
        "(nf?)?|(schwing|last)spiel(zahl|e)|zyklen"
    ),
    **_RUNOUT_ROLES,
    "load_ratio": LOAD_RATIO,
    "series": "(test)?series|group|batch",
    "loading": "loading|loadtype|loadingmode",
    "order": "(test|staircase)?order",
    "retest": "retest(ed)?(ofrunout)?",
    "sqrt_area_um": "(killer)?(defect)?(size)?(sqrt|root|squareroot)area|(killer)?defectsize",
    "rv_um": "rv.*",
    "specimen": SPECIMEN,
    "origin_x_um": "(crack|fracture)?originx",
    "origin_y_um": "(crack|fracture)?originy",
    "origin_angle_deg": "(crack|fracture)?originangle",
    "origin_face": "(crack|fracture)?originface",
}
# Labs list Rv by several instruments, and name a specimen in several ways.
_OPTIONAL = (
    "rv_um",
    "specimen",
    "fracture",
    "comment",
    *(role for role in _TEST_ROLES if role.startswith(("origin", "strength"))),
)
_LOADINGS = {
    "axial|uniaxial|tension|tensile|tension(compression|tension)|pushpull": "axial",
    "torsion(al)?|shear": "torsion",
    "(rotating|rotary)?bending": "bending",
}

_YES, _NO = "1|y|yes|true|ja|wahr|oui|vrai|s[iíì]", "0|n|no|false|nein|falsch|non|faux"
_RAN_OUT = (
    "runouts?|ranout|ro|dnf|didnotfail|survived|survival|survivor|unbroken|suspended|censored|"
    "no(failure|fracture|break)|not(failed|broken|fractured)|durchl(ä|ae?)ufer|keinbruch|→"
)
_BROKE = "f|fail|failed|failure|broken?|fractured?|ruptured?|bruch|gebrochen"
_TICKS = set("xX×✓✔☑√*+•●")
# In the column of cycles: >10000000, 10000000+, 10000000* or 10000000 (run-out).
_AFTER_CYCLES = r"^\s*(>=?|[≥＞⩾])|(?<=\d)\s*([+*→]|\(?\s*(run.?out|r\.?o\.?|dnf)\s*\)?)$"


@dataclass(frozen=True)
class FatigueTests:
    """A lab's tests, an element each. Numbers that were not given are NaN.

    ``line`` is the line in the file, ``order`` the place in a staircase, and ``retest`` marks a
    run-out loaded again. Stresses are ranges, whatever the file held. ``strength_range_mpa`` is
    one specimen's own limit, from a step test. The ``origin`` is where its crack started, in the
    coordinates of its rating.
    """

    line: Ints
    series: NDArray[np.str_]
    loading: NDArray[np.str_]
    load_ratio: Floats
    stress_range_mpa: Floats
    cycles: Floats
    runout: Bools
    retest: Bools
    order: Floats
    sqrt_area_um: Floats
    rv_um: Floats
    specimen: NDArray[np.str_]
    strength_range_mpa: Floats
    origin_x_um: Floats
    origin_y_um: Floats
    origin_angle_deg: Floats
    origin_face: NDArray[np.str_]
    warnings: tuple[str, ...] = ()

    def __getitem__(self, rows: Bools | Ints) -> Self:
        names = (field.name for field in fields(self) if field.name != "warnings")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    @property
    def killers(self) -> Bools:
        """Return a mask of the tests that broke and whose killer defect's √area was measured.

        A retested run-out thus counts once, when it breaks.
        """
        return ~self.runout & np.isfinite(self.sqrt_area_um)


def read_tests(
    path: str | Path | FatigueTests,
    *,
    stress_is: str | None = None,
    load_ratio: float | None = None,
    runout_cycles: float | None = None,
    group_by: str | Sequence[str] = (),
) -> FatigueTests:
    """Return a lab's text or .xlsx table as `FatigueTests`: arrays with an element per test.

    The table may hold strengths or defect sizes alone. ``stress_is`` (range, amplitude or maximum)
    and ``load_ratio`` say what the table does not. Tests that reached ``runout_cycles`` are
    run-outs. Tests that differ in a column named in ``group_by`` are separate series.
    """
    if isinstance(path, FatigueTests):
        if group_by or (stress_is, load_ratio, runout_cycles) != (None, None, None):
            raise InputError("These tests have been read. To read them otherwise, give their file.")
        return path
    labels = [group_by] if isinstance(group_by, str) else group_by
    table = read_table(path)
    names_specimens = any(parse_heading(heading).fits(SPECIMEN) for heading in table.header)
    roles = _TEST_ROLES if names_specimens else _TEST_ROLES | {"specimen": INPUT_FILE}
    columns = Columns(table, roles, optional=_OPTIONAL, labels=labels)
    with carrying_warnings(columns.warnings):
        return _tests(columns, stress_is, load_ratio, runout_cycles)


def _tests(
    columns: Columns, stress_is: str | None, load_ratio: float | None, runout_cycles: float | None
) -> FatigueTests:
    """Return `FatigueTests` from a table's recognised columns, with stresses as ranges in MPa."""
    count, ratio = len(columns.table.lines), _load_ratios(columns, load_ratio)
    strength = _strengths(columns)
    stresses = [role for role in (*_STRESS_ROLES.values(), "stress_mpa") if role in columns]
    stress = cycles = np.full(count, np.nan)
    bounded = np.zeros(count, bool)
    if "cycles" in columns:
        cycles, bounded = _read_cycles(columns)
    if stresses or not (
        np.isfinite(strength).any() or ("sqrt_area_um" in columns and "cycles" not in columns)
    ):
        columns.require("cycles", *([] if stresses else ["stress_range_mpa"]))
        stress = _stress_ranges(columns, stress_is, ratio)
    elif "cycles" in columns:  # the length of a step test's blocks
        columns.unused.append(columns.heading("cycles"))
        del columns.index["cycles"]
        cycles = stress
    runout = _read_runouts(columns, cycles, bounded, runout_cycles)
    series, loading = _read_series(columns), _loadings(columns, stresses)
    _warn_of_unused(columns, list(zip(series, loading, ratio.round(2).astype(str), strict=True)))
    return FatigueTests(
        line=np.array(columns.table.lines),
        series=np.array(series),
        loading=np.array(loading),
        load_ratio=ratio,
        stress_range_mpa=stress,
        cycles=cycles,
        runout=runout,
        retest=_read_marks(columns, "retest"),
        order=columns.numbers("order", complete=False, positive=False),
        sqrt_area_um=columns.numbers("sqrt_area_um", complete=False),
        rv_um=abs(columns.numbers("rv_um", complete=False, positive=False)),
        specimen=np.array(columns.texts("specimen")),
        strength_range_mpa=strength,
        origin_x_um=columns.numbers("origin_x_um", complete=False, positive=False),
        origin_y_um=columns.numbers("origin_y_um", complete=False, positive=False),
        origin_angle_deg=columns.numbers("origin_angle_deg", complete=False, positive=False),
        origin_face=np.array(columns.texts("origin_face")),
        warnings=tuple(columns.warnings),
    )


def _strengths(columns: Columns) -> Floats:
    """Return each specimen's own fatigue strength as a range in MPa; NaN where none is given."""
    ranges = columns.numbers("strength_range_mpa", complete=False)
    doubled = 2 * columns.numbers("strength_amplitude_mpa", complete=False)
    differs = abs(doubled / ranges - 1) > 0.03
    columns.refuse_where(differs, "the strength's range is not twice its amplitude.")
    return _plausible(columns, np.where(np.isnan(ranges), doubled, ranges))


def _load_ratios(columns: Columns, given: float | None) -> Floats:
    """Return each test's load ratio R, from the table or as given; NaN if neither says."""
    ratio = columns.numbers("load_ratio", positive=False)
    if given is not None:
        if not -np.inf < given < 1:
            raise InputError(f"`load_ratio=` must be below 1, not {given:g}.")
        if "load_ratio" in columns and not np.allclose(ratio, given):
            columns.refuse(f"the table's load ratios are not {given:g}. Drop `load_ratio=`.")
        return np.full_like(ratio, given)
    columns.refuse_where(ratio >= 1, "the load ratio must be below 1.")
    return ratio


def _stress_ranges(columns: Columns, stress_is: str | None, ratio: Floats) -> Floats:
    """Return each test's stress range in MPa, from ranges, amplitudes or maxima."""
    if stress_is not in (None, *_STRESS_ROLES):
        raise InputError(f"`stress_is=` must be range, amplitude or maximum, not {stress_is!r}.")
    kinds = {kind: role for kind, role in _STRESS_ROLES.items() if role in columns}
    if kinds and stress_is not in (None, *kinds):
        columns.refuse(f"the heading gives the stress {next(iter(kinds))}. Drop `stress_is=`.")
    if not kinds:
        if stress_is is None:
            columns.refuse(
                f"the column {columns.heading('stress_mpa')!r} may hold ranges, amplitudes or "
                "maxima. Say which with `stress_is=`: range, amplitude or maximum."
            )
        kinds = {stress_is: "stress_mpa"}
    if list(kinds) == ["maximum"] and np.isnan(ratio).any():
        columns.refuse("maximum stresses need a load_ratio column, or `load_ratio=`.")
    factors: dict[str, float | Floats] = {"range": 1.0, "amplitude": 2.0, "maximum": 1 - ratio}
    ranges, *others = (columns.numbers(role) * factors[kind] for kind, role in kinds.items())
    headings = " and ".join(repr(columns.heading(role)) for role in kinds.values())
    for other in others:
        columns.refuse_where(abs(other / ranges - 1) > 0.03, f"{headings} contradict each other.")
    return _plausible(columns, ranges)


def _plausible(columns: Columns, ranges: Floats) -> Floats:
    """Return the stress ranges in MPa as they are; refuse any that no metal is tested at."""
    if np.any(absurd := (ranges > 1e4) | (ranges < 0.1)):
        row = int(np.argmax(absurd))
        columns.refuse(
            f"no metal is tested at a range of {ranges[row]:g} MPa. Check the unit.", row
        )
    return ranges


def _loadings(columns: Columns, stresses: list[str]) -> list[str]:
    """Return each test's loading: from its column, else torsion for a shear stress, else axial."""
    if "loading" in columns:
        return columns.words("loading", _LOADINGS, "axial, bending or torsion")
    names = " ".join(parse_heading(columns.heading(role)).name for role in stresses)
    return ["torsion" if "tau" in names or "shear" in names else "axial"] * len(columns.table.lines)


def read_maxima(path: str | Path) -> tuple[Floats, list[str]]:
    """Return an array of the killer defects' √area in µm from a table file, and a list of warnings.

    A killer defect is the one at which a specimen broke.
    """
    roles = ("sqrt_area_um", *_RUNOUT_ROLES, "series", "loading")
    columns = Columns(
        read_table(path), {role: _TEST_ROLES[role] for role in roles}, optional=_OPTIONAL
    )
    columns.require("sqrt_area_um")
    sizes = columns.numbers("sqrt_area_um", complete=False)
    used = np.isfinite(sizes) & ~_read_runouts(columns, sizes * np.nan, sizes < 0, None)
    pooled = "The defects of every {role} in the table are pooled into one LEVD."
    for role in ("series", "loading"):
        if len(set(columns.texts(role))) > 1:
            columns.warnings.append(warning("defects-pooled", pooled, role=role))
    return sizes[used], list(columns.warnings)


def _read_marks(columns: Columns, role: str, yes: str = "", no: str = "") -> Bools:
    """Return a table's yes-or-no column as a boolean array.

    A blank means no, but is refused if another cell says "no". A tick or cross means yes where it
    is the only entry, since beside another it may mean no.
    """
    cells = columns.texts(role)
    entries = {cell.lower() for cell in cells} - {"", "-", "–", "—", "0"}
    if len(entries) == 1 and entries <= _TICKS:
        return np.array([cell.lower() in entries for cell in cells])
    meanings = {"[-–—]?": None, f"{_YES}|{yes}|✓|✔": True, f"{_NO}|{no}|✗|✘": False}
    marks = columns.words(role, meanings, "1 for yes or 0 for no")
    if None in marks and False in marks:
        columns.refuse(f"{columns.heading(role)!r} is empty. Write 1 or 0.", marks.index(None))
    return np.array([bool(mark) for mark in marks])


def _read_cycles(columns: Columns) -> tuple[Floats, Bools]:
    """Return an array of each test's cycles, and a mask of those written as bounds (">1e7")."""
    bounded = columns.strip("cycles", _AFTER_CYCLES)
    cycles = columns.numbers("cycles")
    if np.any(fraction := (cycles % 1 != 0) & (cycles < 1000)):
        row = int(np.argmax(fraction))
        columns.refuse(
            f"{columns.texts('cycles')[row]!r} is no whole number of cycles. Write cycles in "
            "full, with no thousands separator.",
            row,
        )
    return cycles, bounded


def _marked_runouts(columns: Columns) -> tuple[Bools, str] | None:
    """Return a mask of the tests that a column marks as run-outs, and that column's heading.

    Without such a column it returns None.
    """
    if "runout" in columns:
        return _read_marks(columns, "runout", _RAN_OUT, _BROKE), columns.heading("runout")
    if "failed" in columns:
        return ~_read_marks(columns, "failed", _BROKE, _RAN_OUT), columns.heading("failed")
    if "result" in columns:
        # Staircase records have a cross for a failure and a ring for a run-out.
        meanings = {f"{_RAN_OUT}|o|○": True, f"{_BROKE}|x|×": False}
        words = columns.words("result", meanings, "failure or runout")
        return np.array(words), columns.heading("result")
    if "fracture" in columns:
        try:
            return ~_read_marks(columns, "fracture", _BROKE, _RAN_OUT), columns.heading("fracture")
        except InputError:  # it describes the fractures
            columns.unused.append(columns.heading("fracture"))
    return None


def _read_runouts(columns: Columns, cycles: Floats, bounded: Bools, limit: float | None) -> Bools:
    """Return a mask of the tests that are marked as run-outs, or that reached ``limit`` cycles."""
    reached = cycles >= (np.inf if limit is None else positive(limit, "`runout_cycles=`"))
    if found := _marked_runouts(columns):
        out, heading = found
        if _look_reversed(cycles[out], cycles[~out]):
            columns.refuse(
                f"by the column {heading!r} the run-outs are the short lives, so it is probably "
                "reversed. Head it runout if 1 means that the specimen survived, and failed if 1 "
                "means that it broke."
            )
        reason = f"the cycles are written as a run-out's, but {heading!r} says that it broke."
        columns.refuse_where(bounded & ~out, reason)
        return out | reached
    remarks = (squeezed(cell) for cell in columns.texts("comment"))
    out = reached | bounded | np.array([bool(re.fullmatch(_RAN_OUT, r)) for r in remarks])
    if limit is None and "cycles" in columns and not out.all():
        longest = cycles[~out].max()
        if _like_runouts(cycles[~out], longest) and longest >= cycles[out].max(initial=0):
            columns.refuse(
                f"{longest:,.0f} cycles looks like a run-out, but no column marks it so. Add a "
                f"runout column of 1 and 0, or give `runout_cycles={longest:.0f}`.",
                int(np.argmax(cycles * ~out)),
            )
        if not out.any():
            columns.warnings.append(
                warning(
                    "no-runouts",
                    "No column marks run-outs, so every test counts as a failure; "
                    "`runout_cycles=` would change that.",
                )
            )
    return out


def _like_runouts(cycles: Floats, life: float) -> bool:
    """Return whether a life looks like a run-out's: 10⁶ cycles or more, and round or repeated."""
    return bool(life >= 1e6 and (life % 5e5 == 0 or np.sum(cycles == life) > 1))


def _look_reversed(out: Floats, broke: Floats) -> bool:
    """Return whether the marks of run-outs and failures seem swapped, from their cycles.

    They do if the run-outs are the short lives, and too many or too regular to be stopped early.
    """
    if not (out.size and broke.size and np.isfinite(out).all()):
        return False
    shorter = np.searchsorted(np.sort(out), broke).mean() / out.size
    typical = np.sort(broke)[broke.size // 2]
    return bool(
        shorter >= 0.8 and (out.size >= max(broke.size, 2) or _like_runouts(broke, typical))
    )


def _read_series(columns: Columns) -> list[str]:
    """Return the name of each test's series, followed by its ``group_by`` labels."""
    parts = []
    own = [columns.index["series"]] if "series" in columns else []
    for column in dict.fromkeys([*own, *columns.labels]):
        names, spelling = list(columns.texts(column)), dict[str, str]()
        if any(names) and not all(names):
            columns.refuse(f"{columns.table.label(column)} is empty. Fill it in.", names.index(""))
        parts.append([spelling.setdefault(name.casefold(), name) for name in names])
    return [", ".join(filter(None, row)) for row in zip(columns.texts(""), *parts, strict=True)]


def _warn_of_unused(columns: Columns, series: Sequence[object]) -> None:
    """Add warnings of the columns that are not used, and of those that seem to split a series."""
    unused = []
    for column, heading in enumerate(columns.table.header):
        names_specimens = column == columns.index.get("specimen")  # or a kind of them
        if column in columns.labels or not (
            names_specimens or (heading and heading in columns.unused)
        ):
            continue
        cells = [cell.casefold() for cell in columns.texts(column)]
        groups = Counter(zip(series, cells, strict=True))
        kinds = Counter(key for (key, cell), count in groups.items() if count > 1)
        if max(kinds.values(), default=0) > 1 and 2 * len(groups) <= len(cells):
            names = ", ".join(repr(name) for name in list(dict.fromkeys(columns.texts(column)))[:4])
            flag = (
                f'`group_by="{heading}"`'
                if re.fullmatch(r"[\w-]+", heading)
                else f'`group_by=` "{heading}"'
            )
            columns.warnings.append(
                warning(
                    "tests-pooled",
                    "Tests that differ in the column {column!r} ({values}) are pooled. To "
                    "fit them apart, give {setting}.",
                    column=heading,
                    values=names,
                    setting=flag,
                )
            )
        elif not names_specimens:
            unused.append(heading)
    if unused:
        columns.warnings.append(
            warning(
                "columns-unused",
                "These columns are not used: {columns}.",
                columns=", ".join(unused),
            )
        )
