"""Forwarding: see the modules of `surfscan.fracture`."""
