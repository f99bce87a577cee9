from .opening import Scan, open_scan
from .pores.find import Pore, Porosity, find_pores
from .surface.measure import Surface, measure_surface
from .surface.section import Section, section_outline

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
