"""From one scan to many parts, or a larger one: block maxima, size effect and competing risks."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from surfscan.errors import InputError
from surfscan.fatigue.conditions import Conditions
from surfscan.fatigue.materials import Material
from surfscan.fatigue.models.sqrt_area import crack_depth_um
from surfscan.fatigue.specimen.defects import SNCurve, applied_shares, sn_stress_ranges
from surfscan.fatigue.statistics.extremes import Levd, fit_levd
from surfscan.fatigue.statistics.size_effect import life_quantiles, limit_quantiles
from surfscan.messages import Message, note, notes_in, warning
from surfscan.model.defect import Defect
from surfscan.model.stress import HIGHLY_STRESSED
from surfscan.murakami import SURFACE_PROXIMITY

SHORTEST_BLOCK_UM = 400.0
"""About two profile elements of an as-built surface, so that blocks share no valley. From 200 to
1,200 µm, it moves a real bar's limits by under 1.5 %."""
FEWEST_BLOCKS, MOST_BLOCKS = 8, 40
"""With 8 maxima, the 95 % bounds of δ are already a factor of 2 either way; with 40, of 1.4."""


@dataclass(frozen=True)
class SampledRegion:
    """The part of a specimen whose defects are all known, and its highly stressed area and volume.

    A height map has a volume of 0. With ``y_range_um``, the extent of a single face, blocks may lie
    side by side across the load.
    """

    range_um: tuple[float, float]
    area_mm2: float
    volume_mm3: float
    y_range_um: tuple[float, float] | None = None


@dataclass(frozen=True)
class BlockFit:
    """The LEVD of the largest √area (µm) in equal blocks of the specimen.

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
        """Return the Gumbel distribution (`Levd`) of the largest √area in one specimen block."""
        return Levd(self.location_um, self.scale_um, count=len(self.maxima_um))

    def scaled_to(self, size: float) -> Levd:
        """Return the Gumbel distribution (`Levd`) of the largest √area in a part of given size.

        The size is its stressed area in mm² for notches, and its volume in mm³ for pores.
        """
        return self.levd.scaled(size / self.block_size)


@dataclass(frozen=True)
class Population:
    """Limits and S-N curves of parts like the specimen with this stressed area and volume."""

    area_mm2: float
    volume_mm3: float
    notches: BlockFit
    pores: BlockFit | None
    failure_probability: tuple[float, ...]
    fatigue_limit_mpa: tuple[float, ...]
    sn_curves: tuple[SNCurve, ...]
    notes: tuple[str, ...] = ()


def extrapolate(
    material: Material,
    ranked: Sequence[Defect],
    conditions: Conditions,
    region: SampledRegion,
    *,
    area_mm2: float | None = None,
    volume_mm3: float | None = None,
) -> tuple[Population | None, list[Message]]:
    """Return a `Population` of parts like the scanned specimen, or None, and a list of messages.

    It holds the fatigue limits and S-N curves at 10, 50 and 90 % failure probability. The parts
    have the given highly stressed area and volume. One that is not given grows in proportion to the
    other, or is the region's own. Without a population, a message says why.
    """
    own_area, own_volume, (start, stop) = region.area_mm2, region.volume_mm3, region.range_um
    if not own_volume and volume_mm3 and not area_mm2:
        return None, [
            no_population("a surface alone has no volume to scale. Give `stressed_area_mm2=`")
        ]
    area = area_mm2 or (own_area * volume_mm3 / own_volume if volume_mm3 else own_area)
    volume = volume_mm3 or own_volume * area / own_area
    stressed = applied_shares(ranked, conditions) >= HIGHLY_STRESSED
    ranked = [
        d for d, high in zip(ranked, stressed, strict=True) if high and start <= d.x_um <= stop
    ]
    at_surface = [d for d in ranked if not d.enclosed]
    notches = fit_blocks(at_surface, region.range_um, own_area, region.y_range_um)
    inside = [d for d in ranked if d.enclosed and own_volume]
    pores = fit_blocks(inside, region.range_um, own_volume, region.y_range_um)
    if notches is None or (pores is None and ranked[0].enclosed):
        missing = "notches" if notches is None else "pores, one of which governs,"
        reason = f"the {missing} do not fill {FEWEST_BLOCKS} separate blocks"
        return None, [no_population(f"{reason}. Scan a longer specimen")]
    risks = _competing_risks(notches, pores, conditions, area, volume)
    limits = limit_quantiles(material, risks)
    messages = [*limits.warnings]
    if not stressed[0]:
        messages.append(
            note(
                "population-without-governing-defect",
                "The population's limits rest on the highly stressed area, and leave out the "
                "defect that governs this specimen, which lies outside it.",
            )
        )
    if pores is None and own_volume:
        messages.append(
            note(
                "population-without-pores",
                "The population's limits rest on notches alone, with no pores counted.",
            )
        )
    if area > 100 * own_area or volume > 100 * own_volume > 0:
        messages.append(
            warning(
                "part-far-larger",
                "The part is over 100 times the specimen. A rarer kind of defect, which this scan "
                "does not hold, may govern it. Scan more of its material.",
            )
        )
    curves: tuple[SNCurve, ...] = ()
    if _is_blunt(at_surface[0], conditions):
        messages.append(
            note(
                "population-without-lives",
                "There are no S-N curves for a population: the worst notch is too blunt for a "
                "crack of the same limit to stand for its life.",
            )
        )
    else:
        stress = sn_stress_ranges(material, conditions, float(limits.values.min()))
        # The specimen's own S-N curve has said what the card lacks.
        with suppress(InputError):
            lives = life_quantiles(material, risks, stress).values
            curves = tuple(SNCurve.of(stress, row) for row in lives)
    chances, ranges = (tuple(a.tolist()) for a in (limits.failure_probability, limits.values))
    notes = notes_in(messages)
    return Population(area, volume, notches, pores, chances, ranges, curves, notes), messages


def no_population(reason: str) -> Message:
    """Return a warning of why no fatigue limits are extrapolated to other or larger parts."""
    template = "There are no limits for a population or a larger part: {reason}."
    return warning("no-population", template, reason=reason)


def _is_blunt(notch: Defect, conditions: Conditions) -> bool:
    """Return whether a notch is over three times as deep as the crack with the same fatigue limit.

    Such a notch fails sooner than that crack. The margins only decide whether a population's lives
    are withheld, and move no number.
    """
    crack_um = crack_depth_um(np.asarray(notch.sqrt_area_um), conditions.aspect_ratio)
    return bool(notch.k_curve) and bool(max(notch.depth_um, 10.0) > 3 * crack_um)


def fit_blocks(
    defects: Sequence[Defect],
    range_um: tuple[float, float],
    size: float,
    y_range_um: tuple[float, float] | None = None,
) -> BlockFit | None:
    """Return a `BlockFit`: the Gumbel fit to the largest √area in equal blocks of the specimen.

    It takes the most blocks, 8 to 40, that each hold a defect, and returns None if there are too
    few. ``size`` is the area or volume over all of ``range_um``. A notch is listed once, so it
    falls in one block however many profiles cut it. An empty block has a maximum too small to see;
    leaving it out would bias the fit, so blocks are enlarged instead. They span the whole width
    unless the range is too short for that, and ``y_range_um`` is given.
    """
    by_size = sorted(defects, key=lambda defect: -defect.sqrt_area_um)
    (x0, x1), (y0, y1) = range_um, y_range_um or (0.0, 1.0)
    along = (np.array([defect.x_um for defect in by_size]) - x0) / (x1 - x0)
    across = np.nan_to_num((np.array([d.y_um for d in by_size], float) - y0) / ((y1 - y0) or 1))
    most_x, most_y = (
        int(min(span / SHORTEST_BLOCK_UM, MOST_BLOCKS)) for span in (x1 - x0, y1 - y0)
    )
    grids = [
        (nx, ny)
        for nx in range(most_x, 0, -1)
        for ny in range(1, max(most_y, 1) + 1)
        if FEWEST_BLOCKS <= nx * ny <= MOST_BLOCKS
    ]
    for nx, ny in sorted(grids, key=lambda grid: (grid[1] > 1, -grid[0] * grid[1])):
        column, row = (np.clip(p * n, 0, n - 1).astype(int) for p, n in ((along, nx), (across, ny)))
        count, first = nx * ny, np.unique(column * ny + row, return_index=True)[1]
        maxima = tuple(by_size[index].sqrt_area_um for index in first)
        if len(maxima) == count and len(set(maxima)) > 1:
            levd = fit_levd(maxima)
            share = float(np.mean([by_size[index].position == "surface" for index in first]))
            return BlockFit(maxima, levd.location_um, levd.scale_um, size / count, share)
    return None


def _competing_risks(
    notches: BlockFit,
    pores: BlockFit | None,
    conditions: Conditions,
    area_mm2: float,
    volume_mm3: float,
) -> list[tuple[Levd, Conditions]]:
    """Return a (`Levd`, `Conditions`) pair each for a part's notches, surface and internal pores.

    Kinds that the part lacks are left out. Pores are surface defects within a skin as thick as the
    part's median largest pore needs, or as often as the scan's own maxima were, if that is more:
    contour scans crowd pores there.
    """
    risks = [(notches.scaled_to(area_mm2), conditions)]
    if pores is None:
        return risks
    radius_um = float(pores.scaled_to(volume_mm3).quantile_um(0.5)) / math.sqrt(math.pi)
    skin_mm3 = area_mm2 * max(radius_um, 1.0) / SURFACE_PROXIMITY / 1000
    share = min(max(skin_mm3 / volume_mm3, pores.surface_share), 1.0)
    risks.append((pores.scaled_to(share * volume_mm3), conditions))
    if share < 1:
        # Halfway to the axis. The depth matters only to a life and to a residual stress profile.
        inside = replace(conditions, position="internal", depth_um=conditions.thickness_um / 4)
        if conditions.kind.bends:  # at the peak stress, in the middle of the stressed layer
            inside = replace(inside, section_stress=(1, 1), depth_um=conditions.thickness_um / 20)
        risks.append((pores.scaled_to((1 - share) * volume_mm3), inside))
    return risks
