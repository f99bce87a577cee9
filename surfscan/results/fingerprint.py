"""Short digests that tell whether a stored result still answers the question asked."""

import hashlib
import json
import platform
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import surfscan

_PACKAGE = Path(surfscan.__file__).parent
_SAMPLE_BYTES = 4096  # one block of a disk: reading less would save nothing


def digest(*parts: object) -> str:
    """Return a 20-digit hash of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def of_files(files: Iterable[Path]) -> str:
    """Return a hash of each file's name, size, time of last change, and 4 KiB from its middle.

    Reading 30 GB to learn that nothing changed would take as long as rating it.
    """
    state = hashlib.sha256()
    for path in sorted(files):
        status = path.stat()
        state.update(ascii((path.name, status.st_size, status.st_mtime_ns)).encode())
        with path.open("rb") as file:
            file.seek(max(0, (status.st_size - _SAMPLE_BYTES) // 2))
            state.update(file.read(_SAMPLE_BYTES))
    return state.hexdigest()[:20]


@cache
def of_software() -> str:
    """Return a hash of every file of surfscan, and of the versions of Python and the libraries.

    Nothing is picked out as mattering to the numbers, so nothing can be forgotten.
    """
    state = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("[!.]*.*")):
        if path.suffix != ".pyc" and path.is_file():
            state.update(path.read_bytes())
    return digest(state.hexdigest(), versions())


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python, surfscan, and the libraries that it declares for rating."""
    found = {"python": platform.python_version(), "surfscan": surfscan.__version__}
    for requirement in metadata.requires("surfscan") or ():
        # Of the optional libraries, only the readers of instruments' files touch the numbers.
        if "extra" not in requirement or "instruments" in requirement:
            name = re.split(r"[^\w.-]", requirement)[0]
            with suppress(metadata.PackageNotFoundError):
                found[name] = metadata.version(name)
    return found
