"""Joining ratings to fatigue tests by specimen."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from surfscan.batch.names import folded, result_folders
from surfscan.batch.overview import earlier_failures
from surfscan.campaign.presentation import Comparison
from surfscan.campaign.rows import Row, SpecimenWarnings, comparison_table, rows_of
from surfscan.campaign.scatter import scatter_table
from surfscan.errors import InputError
from surfscan.fatigue.lab.tables import FatigueTests, read_tests
from surfscan.messages import Message, as_messages, note
from surfscan.progress import Progress, silent
from surfscan.results import store
from surfscan.results.model import Result, Summary, naming_flags

_Rated = tuple[Summary, Callable[[], Result]]
"""A rating's summary, and the call that gives its tables too: they are read one at a time."""


def compare(
    ratings: str | Path | Iterable[Result],
    tests: str | Path | FatigueTests,
    output: str | Path | None = None,
    *,
    stress_is: str | None = None,
    load_ratio: float | None = None,
    runout_cycles: float | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Return a `Comparison` of predicted fatigue lives, limits and crack origins with tests.

    ``ratings`` may also be the folder that `rate` wrote. The test table's ``specimen`` column names
    each test's rating. The keywords say what the table does not, as in ``surfscan fatigue fit``.
    Nothing is written unless an ``output`` folder is given.
    """
    tests = read_tests(
        tests, stress_is=stress_is, load_ratio=load_ratio, runout_cycles=runout_cycles
    )
    if not any(tests.specimen):
        raise InputError(
            "The tests name no specimen. Add a column 'specimen' with the names in summary.csv."
        )
    warnings = SpecimenWarnings()
    rated = list(_read_ratings(ratings, warnings))
    which = np.array([_index_of_rating(name, rated) for name in tests.specimen.tolist()])
    unmatched = zip(tests.specimen[which < 0].tolist(), tests.line[which < 0], strict=True)
    no_rating = tuple(dict.fromkeys(name or f"line {line}" for name, line in unmatched))
    no_test = tuple(one.name for index, (one, _) in enumerate(rated) if index not in which)
    if (which < 0).all():
        raise InputError(
            f"No test matches a rating. The tests name {', '.join(no_rating)}; the ratings are "
            f"{', '.join(no_test) or 'unreadable'}. Use the names in summary.csv."
        )

    rows: list[Row] = []
    matched = np.unique(which[which >= 0])
    for done, index in enumerate(matched, start=1):
        rows += rows_of(rated[index][1](), tests[which == index], warnings)
        progress("Specimens", done, len(matched))
    table = comparison_table(rows)
    for name in no_rating:
        warnings.add(name, "no-rating", "No rating matches the tests of {names}. Check the names.")
    for name in no_test:
        warnings.add(name, "no-test", "No test matches the ratings of {names}. Check the names.")
    _check_table(table, warnings)
    # Nothing is fitted to a series here, so the advice to divide one does not apply.
    of_table = [naming_flags(w) for w in as_messages(tests.warnings) if w.code != "tests-pooled"]
    comparison = Comparison(
        table=table,
        scatter=scatter_table(table),
        unmatched_tests=no_rating,
        unmatched_ratings=no_test,
        warnings=(*of_table, *warnings.messages()),
        notes=tuple(_notes(tests, table)),
    )
    if output is not None:
        comparison.save(output)
    return comparison


def _read_ratings(
    given: str | Path | Iterable[Result], warnings: SpecimenWarnings
) -> Iterator[_Rated]:
    """Yield for each rating its `Summary`, and a function that loads the whole `Result`.

    A stored rating that is damaged or out of date is left out, with a warning.
    """
    if not isinstance(given, str | Path):
        yield from ((result, partial(lambda one: one, result)) for result in given)
        return
    folders, failed = result_folders(Path(given)), earlier_failures(Path(given))
    if not folders:
        raise InputError(f"{given} holds no stored result. Give the folder that `rate` wrote.")
    for folder in folders:
        try:
            if folder.name in failed:
                raise InputError("Its last rating failed, so the stored one is out of date.")
            yield store.load_summary(folder), partial(store.load, folder)
        except InputError as error:
            warnings.add(folder.name, "rating-left-out", "Left out {names}. {error}", error=error)


def _index_of_rating(specimen: str, rated: Sequence[_Rated]) -> int:
    """Return the index in the list of ratings of the one for a tested specimen; −1 if none.

    The specimen's name is matched to a rating's name, else to its input's file name or its label
    ``specimen``.
    """
    aliases = [
        {folded(text) for label, text in one.labels.items() if folded(label) == "specimen"}
        | {folded(one.name), folded(PureWindowsPath(one.scan.source).name)}
        for one, _ in rated
    ]
    fits = [index for index, (one, _) in enumerate(rated) if one.name == specimen] or [
        index for index, names in enumerate(aliases) if specimen and folded(specimen) in names
    ]
    if len(fits) > 1:
        names = " or ".join(rated[index][0].name for index in fits)
        raise InputError(f"The specimen {specimen!r} could be {names}. Give each its own name.")
    return fits[0] if fits else -1


def _check_table(table: pd.DataFrame, warnings: SpecimenWarnings) -> None:
    """Add a warning for specimens that broke in several tests, or were only partly rated."""
    failed = table.loc[(table["runout"] == 0) & table["cycles"].notna(), "scan"]
    for name in failed[failed.duplicated()]:
        warnings.add(
            name,
            "several-failures",
            "The table has more than one failure of {names}, and each counts. Check the names.",
        )
    for name in table.loc[table["coverage"] == "incomplete", "scan"]:
        warnings.add(
            name,
            "rated-in-part",
            "Not the whole surface was rated for {names}, so the predictions are upper bounds and "
            "the origin may have been missed. Each report gives the remedy.",
        )


def _notes(tests: FatigueTests, table: pd.DataFrame) -> Iterator[Message]:
    """Yield a note for each assumption made where tests lack a load ratio or an origin's place."""
    if np.isnan(tests.load_ratio).any() and table["load_ratio"].notna().any():
        yield note(
            "load-ratio-of-rating",
            "The tests state no load ratio, so each is taken to be that of its rating.",
        )
    not_placed_across = table[["origin_angle_deg", "origin_y_um"]].isna().all(axis=1)
    if (table["origin_x_um"].notna() & not_placed_across).any():
        yield note(
            "origin-along-axis", "An origin with no angle and no y is compared along the axis only."
        )
