"""Forwarding: see `surfscan.blur.fit`."""

from surfscan.blur.fit import PointSpread

__all__ = ["PointSpread"]
