"""From one scan to many parts, or a larger one: block maxima, size effect and competing risks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from surfscan.fatigue.conditions import Conditions
from surfscan.fatigue.defects import Defect
from surfscan.fatigue.extremes import Levd, fit_levd
from surfscan.fatigue.sqrt_area import SURFACE_PROXIMITY

SHORTEST_BLOCK_UM = 400.0
"""About two profile elements of an as-built surface, so that blocks share no valley."""
FEWEST_BLOCKS = 8
MOST_BLOCKS = 40


@dataclass(frozen=True)
class BlockFit:
    """The LEVD of the largest √area (µm) in equal lengths of the specimen, each all the way round.

    ``block_size`` is one block's area in mm² for notches, and its volume in mm³ for pores.
    ``surface_share`` is the share of these maxima that are surface defects.
    """

    maxima_um: tuple[float, ...]
    location_um: float
    scale_um: float
    block_size: float
    surface_share: float

    @property
    def levd(self) -> Levd:
        return Levd(self.location_um, self.scale_um, count=len(self.maxima_um))

    def scaled_to(self, size: float) -> Levd:
        """The LEVD of a part with this stressed area or volume."""
        return self.levd.scaled(size / self.block_size)


def fit_blocks(
    defects: Sequence[Defect], range_um: tuple[float, float], size: float
) -> BlockFit | None:
    """Fit the most blocks that each hold a defect; None if that is under ``FEWEST_BLOCKS``.

    ``size`` is the area or volume over all of ``range_um``. A notch runs round the specimen and is
    listed once, so it falls in one block however many profiles cut it. An empty block has a
    maximum too small to see; leaving it out would bias the fit, so blocks are lengthened instead.
    """
    start, stop = range_um
    by_size = sorted(defects, key=lambda defect: -defect.sqrt_area_um)
    along = (np.array([defect.x_um for defect in by_size]) - start) / (stop - start)
    most = min(int((stop - start) / SHORTEST_BLOCK_UM), MOST_BLOCKS)
    for count in range(most, FEWEST_BLOCKS - 1, -1):
        first = np.unique(np.clip(along * count, 0, count - 1).astype(int), return_index=True)[1]
        maxima = tuple(by_size[index].sqrt_area_um for index in first)
        if len(maxima) == count and len(set(maxima)) > 1:
            levd = fit_levd(maxima)
            share = float(np.mean([by_size[index].position == "surface" for index in first]))
            return BlockFit(maxima, levd.location_um, levd.scale_um, size / count, share)
    return None


def competing_risks(
    notches: BlockFit,
    pores: BlockFit | None,
    conditions: Conditions,
    area_mm2: float,
    volume_mm3: float,
) -> list[tuple[Levd, Conditions]]:
    """The part's notches, its pores near the surface and its internal pores.

    Pores are surface defects within a skin as thick as the part's median largest pore needs, or
    as often as the scan's own maxima were, if that is more: contour scans crowd pores there.
    """
    risks = [(notches.scaled_to(area_mm2), conditions)]
    if pores is None:
        return risks
    radius_um = float(pores.scaled_to(volume_mm3).quantile_um(0.5)) / math.sqrt(math.pi)
    skin_mm3 = area_mm2 * max(radius_um, 1.0) / SURFACE_PROXIMITY / 1000
    share = min(max(skin_mm3 / volume_mm3, pores.surface_share), 1.0)
    risks.append((pores.scaled_to(share * volume_mm3), conditions))
    if share < 1:
        inside = replace(conditions, position="internal", depth_um=conditions.thickness_um / 4)
        risks.append((pores.scaled_to((1 - share) * volume_mm3), inside))
    return risks
