"""``summary.csv`` and ``index.html``: every result in an output folder, side by side."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from operator import call
from pathlib import Path
from typing import Any

import pandas as pd

from surfscan.batch.folder import check_ours, replace_file, writing_to
from surfscan.batch.names import result_folders
from surfscan.errors import InputError
from surfscan.flags import with_flags
from surfscan.io.csv_text import read_csv, write_csv
from surfscan.progress import Progress, silent
from surfscan.report.index import write_index
from surfscan.results.model import Summary
from surfscan.results.store import load, load_summary, load_table
from surfscan.results.summary import SUMMARY_COLUMNS, summary_table


def write_overview(
    output: Path,
    failed: Mapping[str, str],
    labels: Mapping[str, Mapping[str, str]] | None = None,
    draw: Callable[[Callable[[], None]], None] = call,
) -> None:
    """Write ``summary.csv`` and ``index.html`` of the stored results and the ``failed`` inputs.

    ``failed`` gives each one's cause, and ``labels`` its labels, if not those that it had. ``draw``
    runs the job that draws the page, perhaps in a process that has matplotlib loaded.
    """
    rows: dict[str, Summary | str] = dict(failed)
    labels = {**_earlier_labels(output), **(labels or {})}
    deepest = []
    for folder in result_folders(output):
        if folder.name in failed:
            continue
        try:
            summary = load_summary(folder)
            deepest.append(load_table(folder, "deepest"))
            rows[folder.name] = summary
        except InputError as error:
            rows[folder.name] = str(error)
    table = summary_table(rows)
    table["message"] = table["message"].map(with_flags)
    by_row = [getattr(rows[name], "labels", labels.get(name, {})) for name in table["scan"]]
    for label in dict.fromkeys(label for own in by_row for label in own if label not in table):
        table[label] = [own.get(label, "") for own in by_row]
    summaries = [row for row in rows.values() if isinstance(row, Summary)]
    write_page = partial(write_index, table, summaries, deepest)
    replace_file(output / "index.html", lambda path: draw(partial(write_page, path)), output)
    replace_file(output / "summary.csv", partial(write_csv, table), output)


def read_overview(output: Path) -> pd.DataFrame:
    """Return an output folder's ``summary.csv`` as a DataFrame with a row for each input.

    The user's label columns are read as text. Standard columns that the file lacks are added empty.
    """
    path = output / "summary.csv"
    table = read_csv(path, {name: SUMMARY_COLUMNS.get(name, "str") for name in read_csv(path, {})})
    return table.assign(**{name: None for name in SUMMARY_COLUMNS if name not in table})


def earlier_failures(output: Path, *, but: str = "") -> dict[str, str]:
    """Return a dict from input name to error message, for the failures in ``summary.csv``.

    The input named ``but`` is left out.
    """
    return {row["scan"]: row["message"] for row in _failed_rows(output) if row["scan"] != but}


def _earlier_labels(output: Path) -> dict[str, dict[str, str]]:
    """Return the user's label columns of each failed row of ``summary.csv``, as dicts by input."""
    return {
        row["scan"]: {name: row[name] for name in row if name not in SUMMARY_COLUMNS}
        for row in _failed_rows(output)
    }


def _failed_rows(output: Path) -> list[dict[str, Any]]:
    """Return the rows of ``summary.csv`` whose rating failed, as dicts; none if unreadable."""
    with suppress(InputError):  # there is none yet, or a spreadsheet has saved it in its own way
        return [
            row for row in read_overview(output).to_dict("records") if row["status"] == "failed"
        ]
    return []


def render_again(folder: Path, say: Callable[[str], None], progress: Progress = silent) -> Path:
    """Rewrite the HTML reports from stored results, and return the path of the page to open.

    That is ``report.html`` for one result's folder, and ``index.html`` for a whole output folder.
    """
    from surfscan.report.page import write_report

    if (folder / "result.json").exists():
        write_report(load(folder), folder / "report.html")
        return folder / "report.html"
    if not (folders := result_folders(folder)):
        raise InputError(f"{folder} holds no stored result. Give the folder that `rate` wrote.")
    check_ours(folder)
    with writing_to(folder, say):
        refusals = []
        for done, one in enumerate(folders, start=1):
            try:
                replace_file(one / "report.html", partial(write_report, load(one)), folder)
            except InputError as error:
                refusals.append(str(error))
            progress("Reports", done, len(folders))
        if len(refusals) < len(folders):
            write_overview(folder, earlier_failures(folder))
    if refusals:
        raise InputError(" ".join(refusals))
    return folder / "index.html"
