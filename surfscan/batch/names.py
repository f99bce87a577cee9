"""The name of each result's folder, chosen so that no input's result replaces another's."""

import itertools
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from surfscan.analysis.inputs import Input
from surfscan.errors import InputError

RESERVED = frozenset(
    {"index.html", "summary.csv", ".surfscan", "compare.html", "compare.csv", "compare_scatter.csv"}
)
_WINDOWS = os.name == "nt"
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\..*)?", re.IGNORECASE)


def result_folders(output: Path) -> list[Path]:
    """Return the sorted paths of the subfolders of ``output`` that hold a ``result.json``."""
    return sorted(file.parent for file in output.glob("*/result.json"))


def stored_sources(output: Path, inputs: Sequence[Input] = ()) -> dict[str, Path]:
    """Return a dict from the name of each readable result in ``output`` to its input's path.

    If that path is gone, and one of ``inputs`` has the same name and files, its path is given.
    """
    sources, by_name = {}, {given.name: given for given in inputs}
    for folder in result_folders(output):
        from surfscan.results.store import load_summary  # slow to import

        with suppress(InputError):
            summary, namesake = load_summary(folder), by_name.get(folder.name)
            sources[folder.name] = source = Path(summary.scan.source)
            gone = not os.path.exists(source)
            if gone and namesake and namesake.fingerprint == summary.fingerprints.input:
                sources[folder.name] = Path(namesake.place)
    return sources


def assign_names(
    sources: Sequence[Path], wanted: Sequence[str], stored: Mapping[str, Path]
) -> list[str]:
    """Return a list of distinct names for the result folders, one for each input path.

    An input keeps the name of its ``stored`` result, or else gets its ``wanted`` name. A name that
    is taken is extended, by the input's parent folder or by a number.
    """
    earlier = {source: name for name, source in stored.items()}
    taken = {folded(name) for name in (*RESERVED, *stored)}
    names = []
    for source, name in zip(sources, wanted, strict=True):
        free = (name for name in _candidates(source, name) if folded(name) not in taken)
        names.append(earlier.get(source) or earlier.get(source.resolve()) or next(free))
        taken.add(folded(names[-1]))
    return names


def folded(name: str) -> str:
    """Return a name as Windows and macOS compare it: without case, and with accents composed."""
    return unicodedata.normalize("NFC", name).casefold()


def _candidates(source: Path, name: str) -> Iterator[str]:
    """Yield endless names for an input's result folder: ``name``, ``parent-name``, ``name-2``, …"""
    if _WINDOWS:
        name = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name)
        name = f"_{name}" if _DEVICE.fullmatch(name) else name
    yield name
    if source.parent.name:
        yield f"{source.parent.name}-{name}"
    yield from (f"{name}-{number}" for number in itertools.count(2))
