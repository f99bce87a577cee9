"""Forwarding: now in `surfscan.fracture.factor_3d`."""

from surfscan.fracture.factor_3d import Root, follow_root

__all__ = ["Root", "follow_root"]
