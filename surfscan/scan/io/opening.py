"""Forwarding: see `surfscan.io.scans`."""

from surfscan.io.scans import ASK_FOR_VOXEL_SIZE, inspect_scan, open_scan

__all__ = ["ASK_FOR_VOXEL_SIZE", "inspect_scan", "open_scan"]
