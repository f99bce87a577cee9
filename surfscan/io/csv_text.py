"""The CSV tables that surfscan writes: read back exactly, and safe to open in a spreadsheet."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from surfscan.errors import InputError

# What a spreadsheet would run. A leading apostrophe is guarded too, so that reading can undo it.
_NEEDS_GUARD = re.compile(r"['\t\r\n]|\s*[=+\-@＝＋－＠]")
# From 3.1 pandas reads floats exactly by default, and deprecates asking for it.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT = {} if _PANDAS >= (3, 1) else {"float_precision": "round_trip"}
_ROWS_AT_ONCE = 20_000


def write_csv(frame: pd.DataFrame, path: str | Path) -> None:
    """Write UTF-8 CSV with every digit, and an empty cell where a value does not exist.

    Text that a spreadsheet would take for a formula gets an apostrophe in front.
    """
    with open(path, "w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write(",".join(map(_cell, frame.columns)) + "\n")
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            block = frame.iloc[start : start + _ROWS_AT_ONCE]
            rows = zip(*(_cells(column) for _, column in block.items()), strict=True)
            file.writelines((",".join(row) or '""') + "\n" for row in rows)


def _cells(column: pd.Series) -> list[str]:
    """Return a column's cells as CSV text.

    Formatting each distinct value once takes a third of the time of ``to_csv``.
    """
    codes, values = pd.factorize(column)
    text = repr if pd.api.types.is_numeric_dtype(column) else _cell
    return np.array([*map(text, values.tolist()), ""], dtype=object)[codes].tolist()


def _cell(value: Any) -> str:
    """Return a value as a CSV cell: quoted if need be, with an apostrophe before a formula."""
    text = str(_guard(value))
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\r\n]', text) else text


def read_csv(path: str | Path, dtypes: Mapping[str, Any]) -> pd.DataFrame:
    """Return the DataFrame in a CSV file that `write_csv` wrote.

    An empty cell is missing, but ``""`` in a column listed as text. Other columns' types are
    inferred.
    """
    texts = [name for name, kind in dtypes.items() if pd.api.types.is_string_dtype(kind)]
    try:
        frame = pd.read_csv(
            path,
            dtype=dict(dtypes),
            keep_default_na=False,
            na_values=[""],
            index_col=False,
            skip_blank_lines=False,
            low_memory=False,
            **_EXACT,
        ).rename(columns=_unguard)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path} cannot be read as a surfscan table: {error}") from None
    if absent := [name for name in dtypes if name not in frame]:
        raise InputError(f"{path} is not as surfscan wrote it: it lacks {', '.join(absent)}.")
    for name in frame.columns:
        if not pd.api.types.is_numeric_dtype(frame[name]):
            column = frame[name].fillna("") if name in texts else frame[name]
            frame[name] = column.map(_unguard).astype(column.dtype)
    return frame


def _guard(value: Any) -> Any:
    """Return the value, with an apostrophe in front if a spreadsheet would run it as a formula."""
    return f"'{value}" if isinstance(value, str) and _NEEDS_GUARD.match(value) else value


def _unguard(value: Any) -> Any:
    """Return the value without the apostrophe that `_guard` put in front."""
    return value.removeprefix("'") if isinstance(value, str) else value
