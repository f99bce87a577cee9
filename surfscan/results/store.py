"""A result on disk: ``result.json``, CSV tables and ``evidence.npz``."""

import json
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from surfscan.errors import InputError
from surfscan.files.csv_text import read_csv, write_csv
from surfscan.results.evidence import load_evidence, save_evidence
from surfscan.results.model import Result, Summary
from surfscan.results.tables import COLUMNS

FORMAT = 1
"""Raised when a stored result changes so that an earlier reader would misread it."""

_SUMMARY = TypeAdapter(Summary)
_OTHER_FILES = frozenset({"result.json", "evidence.npz", "report.html"})


class NewerFormatError(InputError):
    """The result was written by a later surfscan."""


def save(result: Result, folder: Path) -> None:
    """Write into an existing folder. ``result.json`` comes last, and lists the tables."""
    tables = {name: getattr(result, name) for name in (*COLUMNS, "deepest")}
    tables = {name: table for name, table in tables.items() if table is not None}
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    save_evidence(result.evidence, folder / "evidence.npz")
    summary = Summary(**{field.name: getattr(result, field.name) for field in fields(Summary)})
    record = {
        "format": FORMAT,
        "warnings": result.warnings,
        "verdict": result.verdict,
        **json.loads(_SUMMARY.dump_json(summary)),
        "tables": {name: len(table) for name, table in tables.items()},
    }
    (folder / "result.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


def load(folder: Path) -> Result:
    """The result as it was saved."""
    record = _read_record(folder)
    summary = _summary(record, folder)
    tables: dict[str, Any] = dict.fromkeys(COLUMNS)
    for name in tables.keys() & record["tables"].keys():
        tables[name] = table = load_table(folder, name)
        if len(table) != record["tables"][name]:
            raise _damaged(folder, f"{name}.csv has lost or gained rows")
    try:
        evidence = load_evidence(folder / "evidence.npz")
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise _damaged(folder, "evidence.npz cannot be read") from None
    return Result(**vars(summary), **tables, evidence=evidence)


def load_summary(folder: Path) -> Summary:
    """All but the tables and the evidence, which may be large."""
    return _summary(_read_record(folder), folder)


def load_table(folder: Path, name: str) -> pd.DataFrame:
    return read_csv(folder / f"{name}.csv", COLUMNS["cracks" if name == "deepest" else name])


def load_if_intact(folder: Path) -> Result | None:
    """None where there is nothing to build on. A later release's result is never built over."""
    try:
        return load(folder)
    except NewerFormatError:
        raise
    except InputError:
        return None


def own_files(folder: Path) -> frozenset[str]:
    """The names in ``folder`` that surfscan wrote."""
    try:
        tables = [*_read_record(folder)["tables"]]
    except NewerFormatError:
        raise
    except InputError:
        if not (folder / "evidence.npz").exists():
            return frozenset()
        tables = [*COLUMNS, "deepest"]
    return _OTHER_FILES | {f"{name}.csv" for name in tables}


def _read_record(folder: Path) -> dict[str, Any]:
    try:
        record = json.loads((folder / "result.json").read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder} holds no result.json. Give one scan's folder from those that `rate` wrote."
        ) from None
    except (OSError, ValueError):
        raise _damaged(folder, "result.json cannot be read") from None
    version = record.get("format") if isinstance(record, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise NewerFormatError(
            f"The result in {folder} has format {version}, and this surfscan reads up to "
            f"{FORMAT}. Upgrade surfscan."
        )
    if version != FORMAT or not isinstance(record.get("tables"), dict):
        raise _damaged(folder, "result.json is not one of surfscan's")
    return record


def _summary(record: dict[str, Any], folder: Path) -> Summary:
    try:
        return _SUMMARY.validate_python(record)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise _damaged(folder, f"result.json is not as it was written, at {place}") from None


def _damaged(folder: Path, cause: str) -> InputError:
    return InputError(f"The result in {folder} is damaged: {cause}. Rate its scan again.")
