"""Forwarding: see `surfscan.fatigue.specimen.defects`."""

from surfscan.fatigue.specimen.defects import SNCurve, shortest_life

__all__ = ["SNCurve", "shortest_life"]
