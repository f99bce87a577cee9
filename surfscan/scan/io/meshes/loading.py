"""Forwarding: see `surfscan.io.mesh_slicing`."""

from surfscan.io.mesh_slicing import load_mesh

__all__ = ["load_mesh"]
