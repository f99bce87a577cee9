"""Forwarding: see `surfscan.blur.strips` and `surfscan.blur.edge`."""

from surfscan.blur.edge import edge_sites as edge_places
from surfscan.blur.edge import estimate_blur_um as first_blur_um
from surfscan.blur.strips import Site as Place
from surfscan.blur.strips import read_strips as strips_at

__all__ = ["Place", "edge_places", "first_blur_um", "strips_at"]
