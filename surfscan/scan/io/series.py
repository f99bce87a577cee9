"""Forwarding: see `surfscan.io.series`."""

from surfscan.io.series import natural_key

__all__ = ["natural_key"]
