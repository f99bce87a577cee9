"""Forwarding: use `FoundScan.is_mesh`."""

from pathlib import Path

from surfscan.io.formats import scan_format

MESH = object()


def format_of(path: Path) -> object:
    """Return `MESH` for a file that is named as a mesh."""
    format = scan_format(path)
    return MESH if format and format.load_mesh else format
