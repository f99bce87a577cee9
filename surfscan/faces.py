"""Forwarding: these are now in `surfscan.model.face`."""

from surfscan.model.face import Face, Patch, Sampler, Section, Window, covering_spacing_um

__all__ = ["Face", "Patch", "Sampler", "Section", "Window", "covering_spacing_um"]
