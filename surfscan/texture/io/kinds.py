"""Forwarding: see `surfscan.io.formats`."""

from surfscan.io.formats import file_kind

__all__ = ["file_kind"]
