"""Forwarding: now in `surfscan.fracture.factor_3d`."""

from surfscan.fracture.factor_3d import HALF_PATCH_UM, is_surrounded, is_undercut, window_round

__all__ = ["HALF_PATCH_UM", "is_surrounded", "is_undercut", "window_round"]
