"""Short digests that tell whether a stored result still answers the question asked."""

import hashlib
import json
import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = (
    *("surfscan", "numpy", "scipy", "pandas", "scikit-image", "tifffile"),
    *("gmsh", "scikit-fem", "cvxopt", "shapely"),
)
_SAMPLE_BYTES = 4096


def digest(*parts: object) -> str:
    """Of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def of_files(files: Iterable[Path]) -> str:
    """Of each file's name, size, time of last change, and 4 KiB from its middle.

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
def of_method(*packages: str) -> str:
    """Of the source of these subpackages: no change of method can forget to mark itself."""
    files = sorted(file for name in packages for file in (_PACKAGE / name).rglob("*.py"))
    return digest([file.read_text(encoding="utf-8") for file in files])


@cache
def versions() -> dict[str, str]:
    """Of Python and the libraries that the numbers depend on."""
    return {"python": platform.python_version()} | {
        name: metadata.version(name) for name in _LIBRARIES
    }
