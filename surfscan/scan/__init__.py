"""From a stack of slices to a specimen's surface and pores."""

from surfscan.scan.opening import open_scan
from surfscan.scan.pores import Pore, Porosity, find_pores
from surfscan.scan.section import Section, section_outline
from surfscan.scan.stack import Scan
from surfscan.scan.surface import Surface, measure_surface

__all__ = [
    "Pore",
    "Porosity",
    "Scan",
    "Section",
    "Surface",
    "find_pores",
    "measure_surface",
    "open_scan",
    "section_outline",
]
