"""Forwarding: see `surfscan.fatigue.models.notch`."""

from surfscan.fatigue.models.notch import KCurves

__all__ = ["KCurves"]
