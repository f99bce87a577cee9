"""Forwarding: now in `surfscan.fracture.solve`."""

from surfscan.fracture.solve import solve_field

__all__ = ["solve_field"]
