"""The ``key = value`` text that scanners write, with or without ``[groups]``.

configparser will not do: these files repeat groups and keys, and hold free text.
"""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from surfscan.errors import InputError
from surfscan.io.numbers import NUMBER
from surfscan.io.text import read_text

MAX_BYTES = 4 << 20


@dataclass(frozen=True)
class Group:
    """The keys under one ``[name]``, in a ``{block}`` if any. Names and keys have no case."""

    path: Path
    block: str
    name: str
    values: dict[str, list[str]] = field(default_factory=dict)

    def get(self, key: str, default: str = "") -> str:
        """Return a header key's text, or the default; refuse a key with two different values."""
        values = list(dict.fromkeys(self.values.get(_fold(key), ())))
        if len(values) > 1:
            raise InputError(f"{self.path} gives {key} as both {values[0]!r} and {values[1]!r}.")
        return values[0] if values else default

    def text(self, key: str) -> str:
        """Return a header key's value as text; refuse the file if the key is missing."""
        if not self.get(key):
            place = f" in [{self.name}]" if self.name else ""
            raise InputError(f"{self.path} has no {key}{place}.")
        return self.get(key)

    def numbers(self, key: str, count: int) -> list[float]:
        """Return a header key's space-separated value as a list of exactly ``count`` floats."""
        words = [word.rstrip(",") for word in self.text(key).split()]
        numbers = [float(word.replace(",", ".")) for word in words if re.fullmatch(NUMBER, word)]
        if not len(words) == len(numbers) == count or not all(map(math.isfinite, numbers)):
            wanted = "a number" if count == 1 else f"{count} numbers"
            raise InputError(f"{self.path}: {key} = {self.get(key)!r} is not {wanted}.")
        return numbers

    def integers(self, key: str, count: int) -> list[int]:
        """Return a header key's space-separated value as a list of exactly ``count`` integers."""
        numbers = self.numbers(key, count)
        if not all(number.is_integer() for number in numbers):
            raise InputError(f"{self.path}: {key} = {self.get(key)!r} is not in whole numbers.")
        return [int(number) for number in numbers]


def read_groups(path: Path) -> list[Group]:
    """Return a `Group` of keys and values for each ``[section]`` of an INI-like file, in order.

    The first holds the keys above any section.
    """
    return parse_groups(read_text(path, max_bytes=MAX_BYTES), path)


def parse_groups(text: str, path: Path) -> list[Group]:
    """Return a `Group` of keys and values for each ``[section]`` of INI-like text, in order.

    The first holds the keys above any section.
    """
    block = ""
    groups = [Group(path, block, "")]
    for line in map(str.strip, text.split("\n")):
        if heading := re.fullmatch(r"([\[{])([^=]*?)[\]}]\s*([;#].*)?", line):
            name = _fold(heading[2])
            block, name = (name, "") if heading[1] == "{" else (block, name)
            groups.append(Group(path, block, name))
        elif "=" in line:
            key, _, value = line.partition("=")
            if value := value.strip().strip('"'):
                groups[-1].values.setdefault(_fold(key), []).append(value)
    return groups


def first_group(groups: list[Group], name: str) -> Group:
    """Return the first `Group` (an INI section's keys) with a given name, or an empty `Group`."""
    empty = Group(groups[0].path, "", _fold(name))
    return next((group for group in groups if group.name == empty.name), empty)


def _fold(name: str) -> str:
    """Return a key or a group's name in lower case, without spaces, and with u for µ."""
    return "".join(name.casefold().replace("μ", "u").split())
