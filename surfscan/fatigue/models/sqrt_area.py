"""Murakami's defect size √area, the root of the area normal to the stress, and K from it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.fatigue.checks import positive
from surfscan.murakami import INTERNAL_Y, SURFACE_Y

GEOMETRY_FACTOR = {"surface": SURFACE_Y, "internal": INTERNAL_Y}
ROUNDED_RATIO = 0.855
"""Δτw / Δσw of a rounded defect, ± 0.025 (Sausto et al. 2022)."""


def sqrt_area_of_notch(depth_um: float, width_um: float = math.inf) -> float:
    """Return √area in µm of a semi-elliptical surface defect of this depth and full width.

    From a width of ten depths, K no longer grows with width and √area is √10 × depth.
    """
    positive(depth_um, "The defect's depth")
    if width_um >= 10 * depth_um:
        return math.sqrt(10) * depth_um
    return math.sqrt(math.pi * depth_um * positive(width_um, "The defect's width") / 4)


def sqrt_area_from_rv(rv_um: float, *, aspect_ratio: float = 0.25) -> float:
    """Return the √area in µm expected from a valley depth Rv: Rv min(√(π / (2 a/c)), √10).

    The default a/c is the one Beretta et al. (2022) saw most on as-built fracture surfaces. The
    estimate holds on average over specimens, and says little about any one of them.
    """
    positive(rv_um, "The valley depth (`rv_um=`)")
    positive(aspect_ratio, "The aspect ratio a/c (`aspect_ratio=`)")
    return rv_um * math.sqrt(min(math.pi / (2 * aspect_ratio), 10))


def crack_depth_um(sqrt_area_um: Floats, aspect_ratio: float) -> Floats:
    """Return the depth a in µm of the semi-ellipse with this √area = √(π a c / 2) and a/c."""
    return sqrt_area_um * math.sqrt(2 * aspect_ratio / math.pi)


@dataclass(frozen=True)
class RvCorrelation:
    """How killer defects follow Rv: the median √area/Rv, and Pearson's r of their logarithms."""

    count: int
    median_ratio: float
    correlation: float


def correlate_rv(rv_um: ArrayLike, sqrt_area_um: ArrayLike) -> RvCorrelation:
    """Return an `RvCorrelation` between specimens' killer defect √area and their valley depth Rv.

    It holds the count, the median of √area / Rv, and Pearson's r of the logarithms.
    """
    rv, size = positive(rv_um, "Rv"), positive(sqrt_area_um, "√area")
    if rv.shape != size.shape or rv.size < 3 or np.ptp(rv) == 0 or np.ptp(size) == 0:
        raise InputError("A correlation needs three or more pairs of Rv and √area that differ.")
    correlation = np.corrcoef(np.log(rv), np.log(size))[0, 1]
    return RvCorrelation(rv.size, float(np.median(size / rv)), float(correlation))


def shape_factor(aspect_ratio: float) -> float:
    """Return F in ΔK = F Δτ √(π √area_p) of a semi-ellipse in shear (Sausto et al. 2022)."""
    r = aspect_ratio
    return 0.0957 + 2.11 * r - 2.26 * r**2 + 1.09 * r**3 - 0.196 * r**4


def elongated_ratio(aspect_ratio: float) -> float:
    """Return an elongated defect's fatigue limit in torsion over that in tension, Δτw / Δσw.

    Its area on the 45° plane is taken as its own times cos 45°.
    """
    projected = math.sqrt(math.cos(math.pi / 4))
    return GEOMETRY_FACTOR["surface"] / (shape_factor(aspect_ratio) * math.sqrt(projected))
