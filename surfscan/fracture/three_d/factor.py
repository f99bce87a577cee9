"""Forwarding: now in `surfscan.fracture.factor_3d`."""

from surfscan.fracture.factor_3d import Notch3D, solve_notch

__all__ = ["Notch3D", "solve_notch"]
