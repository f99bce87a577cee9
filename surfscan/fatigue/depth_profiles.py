"""Forwarding: see `surfscan.model.depth_profile`."""

from surfscan.model.depth_profile import DepthProfile

__all__ = ["DepthProfile"]
