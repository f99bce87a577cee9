"""Forwarding: see `surfscan.io.voxel_size`."""

from surfscan.io.voxel_size import format_voxel_size, stated

__all__ = ["format_voxel_size", "stated"]
