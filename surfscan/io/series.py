"""Slice series, told apart and ordered by the numbers in their file names."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from surfscan.errors import InputError

_DIGITS = re.compile(r"([0-9]+)")


@dataclass(frozen=True)
class Series:
    """Files in order, with their numbers. Slices that carry their own order have no numbers."""

    files: tuple[Path, ...]
    numbers: tuple[int, ...] = ()

    def __str__(self) -> str:
        first, last = self.files[0].name, self.files[-1].name
        return first if len(self.files) == 1 else f"{first} to {last} ({len(self.files)} files)"


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Return a sort key under which ``s2`` comes before ``s10``."""
    return _split(name), name


def _split(name: str) -> list[str | int]:
    """Return a name as a list of its lower-case text and integers: ``["s", 10, ".tif"]``."""
    parts = _DIGITS.split(unicodedata.normalize("NFC", name).casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]


def group_series(files: Iterable[Path]) -> list[Series]:
    """Return files grouped into series, whose names differ only in a running number."""
    alike = defaultdict(list)
    for file in files:
        parts = _split(file.stem)
        alike[tuple(parts[::2])].append((tuple(map(int, parts[1::2])), file))
    return [series for members in alike.values() for series in _by_running_number(members)]


def _by_running_number(members: list[tuple[tuple[int, ...], Path]]) -> list[Series]:
    """Return like-named files as a list of `Series`, each sorted by the number that varies most."""
    fields = list(zip(*(numbers for numbers, _ in members), strict=True))
    if not fields:
        return [Series((file,)) for _, file in members]
    place = max(range(len(fields)), key=lambda i: len(set(fields[i])))
    groups = defaultdict(list)
    for numbers, file in members:
        groups[numbers[:place] + numbers[place + 1 :]].append((numbers[place], file))
    runs = list(groups.values())
    # Another number may run along with the index, as in slice_0012_z96.
    if len(set(fields[place])) == len(members) and 2 * len(runs) > len(members):
        runs = [[member for run in runs for member in run]]
    runs = [sorted(run, key=lambda member: (member[0], member[1].name)) for run in runs]
    return [Series(tuple(f for _, f in run), tuple(n for n, _ in run)) for run in runs]


def numbering_step(series: Series) -> int:
    """Return the step between the numbers in slices' file names; refuse a gap or a repeat."""
    steps = [after - before for before, after in pairwise(series.numbers)]
    if 0 in steps:
        a, b = series.files[steps.index(0) :][:2]
        raise InputError(f"{a} and {b.name} have the same slice number. Remove one of them.")
    step = min(steps, default=1)
    gaps = [i for i, size in enumerate(steps) if size != step]
    if gaps:
        before, after = series.files[gaps[0] :][:2]
        number = series.numbers[gaps[0]]
        count = sum(-(-steps[i] // step) - 1 for i in gaps)
        more = f" In all, {count:,} are missing." if count > 1 else ""
        raise InputError(
            f"Slice {_renumbered(before, number, number + step)} is missing from {before.parent}: "
            f"{before.name} is followed by {after.name}.{more} Copy or export the scan again, or "
            "keep only an unbroken run of slices in the folder."
        )
    return step


def _renumbered(file: Path, old: int, new: int) -> str:
    """Return a file's name with its slice number ``old`` changed to ``new``."""
    parts = _DIGITS.split(file.stem)
    place = max(i for i in range(1, len(parts), 2) if int(parts[i]) == old)
    parts[place] = str(new).zfill(len(parts[place]))
    return "".join(parts) + file.suffix
