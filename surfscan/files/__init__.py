"""Forwarding: see `surfscan.io`."""
