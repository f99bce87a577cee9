"""Forwarding: `Scan` is in `surfscan.model.scan`."""

from surfscan.model.scan import MESH_THRESHOLD, Scan

__all__ = ["MESH_THRESHOLD", "Scan"]
