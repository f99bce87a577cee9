"""Fits to a table of tests: each series' S-N line, fatigue limit and killer defects."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from surfscan.arrays import Bools
from surfscan.errors import InputError, SurfscanError
from surfscan.fatigue.checks import about
from surfscan.fatigue.lab.tables import FatigueTests, read_tests
from surfscan.fatigue.models.sqrt_area import RvCorrelation, correlate_rv
from surfscan.fatigue.statistics.extremes import Levd, fit_levd
from surfscan.fatigue.statistics.sn_lines import SnLine, Staircase, evaluate_staircase, fit_sn_line
from surfscan.messages import Message, warning


@dataclass(frozen=True)
class SeriesFit:
    """The tests of one series, loading and load ratio. What they cannot give is None or NaN.

    Attributes:
        line: Through the chosen failures, following ASTM E739.
        line_with_runouts: Through those and the run-outs, by maximum likelihood.
        limit_range_mpa: Dixon's if there is a ``staircase``, else the midpoint between the
            highest run-out and the lowest failure. For step tests, their median strength.
        defects: The tests whose killer defects ``levd`` is fitted to.
    """

    name: str
    tests: FatigueTests
    line: SnLine | None
    line_with_runouts: SnLine | None
    staircase: Staircase | None
    limit_range_mpa: float
    defects: FatigueTests
    levd: Levd | None
    rv: RvCorrelation | None
    warnings: tuple[Message, ...]

    @property
    def loading(self) -> str:
        """Return the tests' loading: axial, bending or torsion."""
        return str(self.tests.loading[0])

    @property
    def load_ratio(self) -> float:
        """Return the median load ratio R of the tests; NaN if the table gave none."""
        return float(np.median(self.tests.load_ratio))

    @property
    def limit_method(self) -> str | None:
        """Return how the limit was found: dixon, midpoint or step; None if there is no limit."""
        if math.isnan(self.limit_range_mpa):
            return None
        if np.isfinite(self.tests.strength_range_mpa).any():
            return "step"
        return "dixon" if self.staircase else "midpoint"

    @property
    def knee_cycles(self) -> float:
        """Return the cycles where the S-N line meets the fatigue limit; NaN if one is missing."""
        return float(self.line.cycles(self.limit_range_mpa)) if self.line else math.nan


def fit_tests(
    tests: FatigueTests | str | Path,
    *,
    series: Collection[str] = (),
    line_ranges_mpa: tuple[float, float] = (0, math.inf),
    exclude_lines: Collection[int] = (),
    pool_defects: bool = False,
) -> tuple[SeriesFit, ...]:
    """Return a `SeriesFit` for each series of tests: S-N line, fatigue limit and defect sizes.

    The S-N lines use the tests within ``line_ranges_mpa``, less those on the file's
    ``exclude_lines``; a run-out there is left out of the limit too. With ``pool_defects``, series
    of one loading share one LEVD.
    """
    tests = read_tests(tests)
    if unknown := set(exclude_lines) - set(tests.line):
        raise InputError(f"Line {min(unknown)} of the file holds no test to exclude.")
    if not line_ranges_mpa[0] <= line_ranges_mpa[1]:
        raise InputError("The lowest stress range for the S-N lines is above the highest.")
    if unknown_names := set(series) - set(tests.series):
        raise InputError(
            f"`series=`: the table has no {min(unknown_names)!r}. It has: "
            f"{', '.join(dict.fromkeys(tests.series)) or 'no series column'}."
        )
    if series:
        tests = tests[np.isin(tests.series, list(series))]
    ratios = [f"R = {round(r, 2) + 0:g}" if np.isfinite(r) else "" for r in tests.load_ratio]
    keys = zip(tests.series, tests.loading, ratios, strict=True)
    names = np.array([", ".join(filter(None, key)) for key in keys])
    low, high = line_ranges_mpa
    chosen = (tests.stress_range_mpa >= low) & (tests.stress_range_mpa <= high)
    excluded = np.isin(tests.line, list(exclude_lines))
    chosen &= ~excluded
    fits = []
    for name in dict.fromkeys(names.tolist()):
        rows = names == name
        pool = tests.loading == tests.loading[rows][0] if pool_defects else rows
        defects = tests[pool & tests.killers]
        fits.append(_fit_series(name, tests[rows], chosen[rows], excluded[rows], defects))
    return tuple(fits)


@contextmanager
def optional(result: str, warnings: list[Message]) -> Iterator[None]:
    """Yield once, turning a surfscan error in the ``with`` block into an entry in ``warnings``.

    Too few tests for one result must not cost the others.
    """
    try:
        yield
    except SurfscanError as reason:
        warnings.append(
            warning(
                "not-fitted", "There is no {result}. {reason}", result=result, reason=str(reason)
            )
        )


def _fit_series(
    name: str, tests: FatigueTests, chosen: Bools, excluded: Bools, defects: FatigueTests
) -> SeriesFit:
    """Return one test series' `SeriesFit`: its S-N lines, fatigue limit and defect statistics.

    The S-N lines use only the ``chosen`` tests.
    """
    warnings: list[Message] = []
    if tests.line.size == 1:
        warnings.append(
            warning(
                "lone-test",
                "The test on line {line} is alone in its series. If it belongs to another, check "
                "its name's spelling and the file's encoding, its loading and its load ratio.",
                line=int(tests.line[0]),
            )
        )
    line = censored = staircase = levd = rv = None
    limit = math.nan
    if np.isfinite(tests.cycles).all():
        used, broke = tests[chosen], tests[chosen & ~tests.runout]
        with optional("S-N line", warnings):
            line = fit_sn_line(broke.stress_range_mpa, broke.cycles)
        if line and line.B >= 0:
            warnings.append(
                warning(
                    "sn-line-rises", "Life does not fall with stress here: do not use the S-N line."
                )
            )
        if line and used.runout.any():
            with optional("S-N line with run-outs", warnings):
                censored = fit_sn_line(used.stress_range_mpa, used.cycles, runout=used.runout)
    if np.isfinite(tests.strength_range_mpa).any():
        limit = float(np.nanmedian(tests.strength_range_mpa))
    elif np.isfinite(tests.cycles).all():
        with optional("fatigue limit", warnings):
            staircase, limit = _tested_limit(tests[~(excluded & tests.runout)], warnings)
    if defects.line.size:
        with optional("LEVD", warnings):
            levd = fit_levd(defects.sqrt_area_um)
    if (paired := defects[np.isfinite(defects.rv_um)]).line.size:
        with optional("Rv correlation", warnings):
            rv = correlate_rv(paired.rv_um, paired.sqrt_area_um)
    if levd and defects.line.size < 8:
        warnings.append(
            warning(
                "few-defects",
                "The LEVD rests on only {count} defects. Add more, or mind its bounds.",
                count=defects.line.size,
            )
        )
    named = tuple(about(name, message) for message in warnings)
    return SeriesFit(name, tests, line, censored, staircase, limit, defects, levd, rv, named)


def _tested_limit(tests: FatigueTests, warnings: list[Message]) -> tuple[Staircase | None, float]:
    """Return the tests' `Staircase`, or None if they form none, and their limit range in MPa."""
    tests = _without_early_runouts(tests, warnings)
    steps = tests[np.isfinite(tests.order) & ~tests.retest]
    steps = steps[np.argsort(steps.order)]
    if steps.line.size:
        with optional("staircase limit", warnings):
            if np.any(np.diff(steps.order) == 0):
                raise InputError("Two tests have the same place in the order: correct it.")
            staircase = evaluate_staircase(steps.stress_range_mpa, ~steps.runout)
            return staircase, staircase.dixon_range_mpa
    return None, _midpoint(tests, warnings)


def _without_early_runouts(tests: FatigueTests, warnings: list[Message]) -> FatigueTests:
    """Return the `FatigueTests` without run-outs that were stopped too early, warning of each.

    Too early is under half the longest life of a failure. Up to a million cycles, it is also under
    that whole life, or under half the longest run-out.
    """
    broke, held = (tests.cycles[rows].max(initial=0) for rows in (~tests.runout, tests.runout))
    early = tests.runout & (tests.cycles < max(broke / 2, min(max(broke, held / 2), 1e6)))
    for line, cycles in zip(tests.line[early], tests.cycles[early], strict=True):
        warnings.append(
            warning(
                "early-runout",
                "The run-out on line {line} was stopped early, at {cycles:,.0f} cycles, so it is "
                "left out of the fatigue limit. Check its cycles, and whether it broke.",
                line=int(line),
                cycles=float(cycles),
            )
        )
    return tests[~early]


def _midpoint(tests: FatigueTests, warnings: list[Message]) -> float:
    """Return the stress range in MPa halfway between the highest run-out and the lowest failure."""
    held, broke = tests[tests.runout], tests.stress_range_mpa[~tests.runout]
    if not (held.line.size and broke.size):
        raise InputError("A fatigue limit needs both a failure and a run-out.")
    held, lowest = held[np.lexsort((held.cycles, held.stress_range_mpa))], float(broke.min())
    top, line = float(held.stress_range_mpa[-1]), int(held.line[-1])
    advice = "Test more specimens near it."
    if held.line.size > 1:
        other = (held.stress_range_mpa[-2] + lowest) / 2
        advice = f"Without the run-out on line {line} it is {other:.4g} MPa; check that test."
    weakness = None
    if top > 1.01 * lowest:
        weakness = (
            "Run-outs and failures overlap between ranges of {lowest_mpa:g} and {top_mpa:g} MPa, "
            "so their midpoint is a rough limit. {advice}"
        )
    elif top < 0.75 * lowest:
        weakness = (
            "The highest run-out, on line {line} at {top_mpa:g} MPa, lies far below the lowest "
            "failure at {lowest_mpa:g} MPa, so their midpoint is a rough limit. Test between them."
        )
    elif held.cycles[-1] < held.cycles.max() / 2:
        weakness = "The limit rests on a run-out that is much shorter than others. {advice}"
    if weakness:
        values = {"lowest_mpa": lowest, "top_mpa": top, "line": line, "advice": advice}
        warnings.append(warning("weak-midpoint", weakness, **values))
    return (top + lowest) / 2
