"""A result on disk: ``result.json``, CSV tables and ``evidence.npz``."""

import json
import zipfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from surfscan.errors import InputError
from surfscan.io.csv_text import read_csv, write_csv
from surfscan.messages import Level, Message
from surfscan.model.rounding import stored_value
from surfscan.results.evidence import load_evidence, save_evidence
from surfscan.results.model import Result, Summary
from surfscan.results.schema import FORMAT, RESULT, former_remark_codes, migrated, translate
from surfscan.results.tables import COLUMNS, FORMAT_1_COLUMNS, columns, with_columns


@dataclass(frozen=True)
class _StoredMessage:
    """An entry of the key ``messages``."""

    text: str
    code: str
    level: Level
    values: dict[str, Any]


_SUMMARY = TypeAdapter(Summary)
_MESSAGES = TypeAdapter(list[_StoredMessage])
_OTHER_FILES = frozenset({"result.json", "evidence.npz", "report.html"})


class NewerFormatError(InputError):
    """The result was written by a later surfscan."""


def save(result: Result, folder: Path) -> None:
    """Write a result into an existing folder: CSV tables, ``evidence.npz`` and ``result.json``.

    ``result.json`` comes last, and lists the tables.
    """
    tables = {name: getattr(result, name) for name in (*COLUMNS, "deepest")}
    tables = {name: table for name, table in tables.items() if table is not None}
    with ThreadPoolExecutor(1) as thread:  # compressing takes as long as the tables
        compressed = thread.submit(save_evidence, result.evidence, folder / "evidence.npz")
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        compressed.result()
    summary = Summary(**{field.name: getattr(result, field.name) for field in fields(Summary)})
    record = {
        "format": FORMAT,
        "warnings": result.warnings,
        "notes": result.notes,
        "verdict": result.verdict,
        **translate(json.loads(_SUMMARY.dump_json(summary)), RESULT, storing=True),
        "messages": [_message_record(message) for message in result.messages],
        "tables": {name: len(table) for name, table in tables.items()},
    }
    (folder / "result.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


def _message_record(message: Message) -> dict[str, Any]:
    """Return a message as a dict for JSON, of its code, level, values and text."""

    def plain(value: Any) -> Any:
        """Return a NumPy value as a list or a number, and anything else as text."""
        return value.tolist() if hasattr(value, "tolist") else str(value)

    values = json.loads(to_json(dict(message.values), fallback=plain, inf_nan_mode="null"))
    return {"code": message.code, "level": message.level, "values": values, "text": str(message)}


def load(folder: Path) -> Result:
    """Return the result that is stored in a folder."""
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
    return _with_notch_ranks(Result(**vars(summary), **tables, evidence=evidence))


def _with_notch_ranks(result: Result) -> Result:
    """Return the `Result` with each notch's id filled in among its defects, if none was stored.

    Earlier releases stored no ids, but gave the defect the very place of its notch.
    """
    defects, fatigue = result.defects, result.fatigue
    if defects is None or fatigue is None or defects["notch_rank"].notna().any():
        return result

    def place(of: Any) -> tuple[str, bytes]:
        """Return a dict key from a notch's or defect's face, x, y and angle, rounded as stored."""
        coordinates = np.nan_to_num(np.array([of.x_um, of.y_um, of.angle_deg], float))
        return of.face, stored_value(coordinates).tobytes()

    ids = {place(row): row.rank for row in result.notches[::-1].itertuples()}

    def id_of(defect: Any) -> int | None:
        """Return the id of the notch at a defect's place; None for another kind of defect."""
        return ids.get(place(defect)) if defect.kind == "notch" else None

    named = {name: getattr(fatigue, name) for name in ("governing", "governing_3d")}
    named = {name: replace(of, notch_id=id_of(of)) for name, of in named.items() if of}
    ranks = pd.array(list(map(id_of, defects.itertuples())), "Int64")
    return replace(
        result, fatigue=replace(fatigue, **named), defects=defects.assign(notch_rank=ranks)
    )


def load_summary(folder: Path) -> Summary:
    """Return the `Summary` in a folder's ``result.json``, without reading tables or arrays."""
    return _summary(_read_record(folder), folder)


def load_table(folder: Path, name: str) -> pd.DataFrame:
    """Return one CSV table of a stored result as a DataFrame; columns that it lacks are empty."""
    kind = "cracks" if name == "deepest" else name
    path = folder / f"{name}.csv"
    try:
        with path.open(encoding="utf-8", errors="replace") as file:
            present = {*file.readline().rstrip().split(","), *columns(FORMAT_1_COLUMNS[kind])}
    except OSError:
        raise _damaged(folder, f"{path.name} cannot be read") from None
    table = read_csv(path, {key: of for key, of in COLUMNS[kind].items() if key in present})
    if "remark" in present and "remark_codes" not in present:
        table["remark_codes"] = table["remark"].fillna("").map(former_remark_codes)
    return with_columns(table, COLUMNS[kind])


def load_if_intact(folder: Path) -> Result | None:
    """Return the stored result, or None if it is absent or damaged. A newer format is refused."""
    try:
        return load(folder)
    except NewerFormatError:
        raise
    except InputError:
        return None


def own_files(folder: Path) -> frozenset[str]:
    """Return the set of file names that belong to the result in a folder; empty if it has none."""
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
    """Return a folder's ``result.json`` as a dict, updated to the current layout."""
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
    if version not in range(1, FORMAT + 1) or not isinstance(record.get("tables"), dict):
        raise _damaged(folder, "result.json is not one of surfscan's")
    return migrated(record)


def _summary(record: dict[str, Any], folder: Path) -> Summary:
    """Return the `Summary` built from the dict of a ``result.json``; raise if that is damaged."""
    try:
        summary = _SUMMARY.validate_python(translate(record, RESULT, storing=False))
        messages = _MESSAGES.validate_python(record.get("messages", []))
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise _damaged(folder, f"result.json is not as it was written, at {place}") from None
    return _with_messages(
        summary, {m.text: Message(m.text, m.code, m.level, m.values) for m in messages}
    )


def _with_messages(holder: Any, known: Mapping[str, Message]) -> Any:
    """Return a copy of a loaded dataclass with its warnings and notes turned into `Message`s.

    Text that is not ``known``, as in a result of an earlier release, gets no code.
    """
    changes: dict[str, Any] = {}
    for name, value in vars(holder).items():
        if name.endswith(("warnings", "notes")):
            level: Level = "note" if name.endswith("notes") else "warning"
            changes[name] = tuple(known.get(text, Message(text, level=level)) for text in value)
        elif name == "reason" and value:
            changes[name] = known.get(value, Message(value))
        elif name in ("coverage", "porosity", "fatigue", "population") and is_dataclass(value):
            changes[name] = _with_messages(value, known)
    return replace(holder, **changes)


def _damaged(folder: Path, cause: str) -> InputError:
    """Return the `InputError` to raise for a stored result that is damaged."""
    return InputError(f"The result in {folder} is damaged: {cause}. Rate its scan again.")
