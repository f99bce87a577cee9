"""Forwarding: see `surfscan.io.text`."""

from surfscan.io.text import garbled_warnings, read_text

__all__ = ["garbled_warnings", "read_text"]
