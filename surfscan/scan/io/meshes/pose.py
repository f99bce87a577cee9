"""Forwarding: see `surfscan.io.mesh_slicing`."""

from surfscan.io.mesh_slicing import frame_of

__all__ = ["frame_of"]
