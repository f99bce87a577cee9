"""Forwarding: now in `surfscan.fracture.mesher`."""

from surfscan.fracture.mesher import guess_stress

__all__ = ["guess_stress"]
