"""Forwarding: now in `surfscan.fracture.screening`."""

from surfscan.fracture.screening import rate_roots

__all__ = ["rate_roots"]
