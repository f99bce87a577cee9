"""From a stack of slices to a specimen's surface and pores."""

from typing import TYPE_CHECKING

from surfscan.lazy import on_first_use

if TYPE_CHECKING:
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

__getattr__ = on_first_use(
    __name__,
    {
        "Pore": "pores",
        "Porosity": "pores",
        "Scan": "stack",
        "Section": "section",
        "Surface": "surface",
        "find_pores": "pores",
        "measure_surface": "surface",
        "open_scan": "opening",
        "section_outline": "section",
    },
)


def __dir__() -> list[str]:
    return __all__
