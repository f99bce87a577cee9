"""Forwarding: see `surfscan.io.height_maps`."""

from surfscan.io.height_maps import read_map

__all__ = ["read_map"]
