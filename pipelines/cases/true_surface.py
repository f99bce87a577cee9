"""The true notches of a designed surface, and the notches of its scan that stand for them."""

from functools import cache

import numpy as np
import pandas as pd

import surfscan
from pipelines.cases import scanned_parts as cases
from surfscan.fatigue import Conditions, notch_limits
from surfscan.fracture import Crack, Outline, solve_cracks
from surfscan.fracture.curves import CURVE_LENGTHS_UM, estimate_curves
from surfscan.fracture.valleys import find_valleys

RADIUS_UM, END_UM, LINES = cases.BAR.diameter_um / 2, 150, 140
MATERIAL = "AlSi10Mg"
TARGETS = {8: (3, 10), 16: (8, 16), 24: (12, 24)}
"""By voxel size: the greatest mean error and half-width, in %."""


class TrueSurface:
    """A designed surface's valleys on lines 20 µm apart, and its fatigue limit."""

    def __init__(self, surface):
        self.surface = surface
        found = [self.valleys_on(angle) for angle in np.arange(LINES) * 360 / LINES]
        valleys = pd.concat([table for table, _ in found], ignore_index=True)
        self.valleys = valleys.sort_values("K", ascending=False)
        curves = np.vstack([k for _, k in found])
        limits = notch_limits(MATERIAL, CURVE_LENGTHS_UM, curves, Conditions(load_ratio=-1))
        self.highest_k = np.fmax.reduce(curves)
        self.limit_mpa = np.nanmin(limits.range_mpa)
        self.solved = cache(self._solved)

    def valleys_on(self, angle_deg):
        x, radius = self.surface.x_um, self.surface.profile(angle_deg)
        roots = find_valleys(radius)
        k = estimate_curves(x, radius, roots, thickness_um=RADIUS_UM).k
        columns = {"angle_deg": angle_deg, "x_um": x[roots], "r_um": radius[roots], "K": k[:, 1]}
        return pd.DataFrame(columns), k

    def _solved(self, angle_deg, x_um, r_um):
        outline = Outline.from_profile(self.surface.x_um, self.surface.profile(angle_deg))
        return solve_cracks(outline, [Crack.radial(x_um, r_um)], thickness_um=RADIUS_UM)[0].K_theta

    def under(self, notch, voxel_um):
        """The true valley under a notch of the table, on the same line."""
        valleys = self.valleys_on(notch.angle_deg)[0]
        away = (valleys["x_um"] - notch.x_um).abs()
        near = valleys[away <= max(away.min(), 16, 1.5 * voxel_um)]
        return near.loc[near["K"].idxmax()]

    def top(self):
        """The valleys that are the highest of their notch, by falling K."""
        valleys = inside(self.valleys)
        for place in range(len(valleys)):
            if not beside(valleys.iloc[:place], valleys.iloc[place], 45).any():
                yield valleys.iloc[place]


def inside(table):
    return table[table["x_um"].between(END_UM, cases.BAR.length_um - END_UM)]


def beside(table, point, across_um):
    turn = np.radians((table["angle_deg"] - point.angle_deg + 180) % 360 - 180)
    return (RADIUS_UM * turn.abs() <= across_um) & ((table["x_um"] - point.x_um).abs() <= 40)


def rated(volume, voxel_um, **settings):
    """A scan's rating by the whole sweep, on one core."""
    quick = {"profiles": 4, "sweep": True, "top_notches": 0, "jobs": 1}
    return surfscan.rate(volume, voxel_size_um=voxel_um, **quick, **settings)


def tables_ten(rating, truth, voxel_um):
    """The table's first ten notches, each with the true valley on its own line."""
    return [(n, truth.under(n, voxel_um)) for _, n in inside(rating.notches).head(10).iterrows()]


def true_ten(rating, truth):
    """The true surface's ten highest valleys that lie in different notches of the table.

    A valley in the flank of a higher notch, whose own row lies elsewhere, is passed over.
    """
    (face,), pairs = rating.evidence.maps, {}
    line, sample = np.nonzero(np.isfinite(face.K_theta))
    scanned = pd.DataFrame({"angle_deg": face.angle_deg[line], "x_um": face.x_um[sample]})
    for valley in truth.top():
        near = rating.notches[beside(rating.notches, valley, 150)]
        there = face.K_theta[line, sample][beside(scanned, valley, 30)].max(initial=0)
        if len(near) and there < 1.05 * near["K_theta"].iloc[0]:
            pairs.setdefault(near.index[0], (near.iloc[0], valley))
        if len(pairs) == 10:
            break
    return list(pairs.values())
