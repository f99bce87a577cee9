"""Forwarding: see `surfscan.io.toml`."""

from surfscan.io.toml import read_toml, validate

__all__ = ["read_toml", "validate"]
