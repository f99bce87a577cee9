"""Forwarding: see `surfscan.io.profiles`."""

from surfscan.io.profiles import read_points, read_profile

__all__ = ["read_points", "read_profile"]
