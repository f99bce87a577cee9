"""Valleys, their depth under the reference lines, and the paper's choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from surfscan.arrays import Bools, Floats, Ints
from surfscan.texture import Texture
from surfscan.texture.elements import element_means

NEARLY_DEEPEST = 0.9
"""Share of a section's greatest depth from which the paper cracks a valley."""


@dataclass(frozen=True)
class ReferenceLine:
    """A line that depths are measured from, in µm at each sample; NaN where it does not exist.

    ``cutoff_um`` is 0 for the sections' mean lines. ``pitch_um`` is the RSm about this line in
    each of the lengths between ``edges_um``.
    """

    cutoff_um: float
    height_um: Floats
    edges_um: Floats
    pitch_um: Sequence[float | None]

    def pitch_at(self, x_um: Floats) -> Floats:
        """Return the valley pitch in µm at each x: its sampling length's RSm; NaN outside them."""
        return np.array([None, *self.pitch_um], dtype=float)[section_numbers(x_um, self.edges_um)]


def section_numbers(x_um: Floats, edges_um: Floats) -> Ints:
    """Return the number (1, 2, …) of the section that holds each x, and 0 outside them."""
    return np.searchsorted(edges_um, x_um, side="right") % len(edges_um)


def reference_lines(texture: Texture, edges_um: Floats) -> tuple[ReferenceLine, ...]:
    """Return the `ReferenceLine`s that valley depths are measured from, as a tuple.

    Each cut-off's waviness comes first, longest first, and the sections' mean line last.
    """
    x, z = texture.profile.x_um, texture.profile.z_um
    sections = section_numbers(x, edges_um)
    mean_line = np.full(z.shape, np.nan)
    pitch = []
    for number in range(1, len(edges_um)):
        inside = sections == number
        mean_line[inside] = z[inside].mean()
        pitch.append(element_means(x[inside], z[inside] - mean_line[inside])[0])
    filtered = (
        ReferenceLine(b.cutoff_um, b.waviness_um, b.edges_um, [s.RSm_um for s in b.sections])
        for b in texture.bands
        if b.cutoff_um
    )
    return (*filtered, ReferenceLine(0.0, mean_line, edges_um, pitch))


def find_valleys(z_um: Floats) -> Ints:
    """Return the indices of a profile's local minima; of a flat floor, its middle."""
    slope = np.sign(np.diff(z_um))
    sloping = np.flatnonzero(slope)
    turns = np.diff(slope[sloping]) > 0
    return (sloping[:-1][turns] + 1 + sloping[1:][turns]) // 2


def low_ends(z_um: Floats) -> Ints:
    """Return the indices of those of a profile's two end samples that it slopes down to.

    A wholly level profile gives the index of its middle.
    """
    slope = np.diff(z_um)
    slope = slope[slope != 0]
    if not slope.size:
        return np.array([len(z_um) // 2])
    return np.array([0, len(z_um) - 1])[[slope[0] > 0, slope[-1] < 0]]


def nearest_samples(x_um: Floats, at_um: Floats) -> Ints:
    """Return the index of the sample nearest each position."""
    return np.rint(np.interp(at_um, x_um, np.arange(x_um.size))).astype(int)


def dale_numbers(z_um: Floats, line: ReferenceLine, samples: Ints) -> Ints:
    """Return an integer label for each valley, shared by those in one dip under a mean line."""
    under = z_um < line.height_um
    dale = np.cumsum(~under)
    return np.where(under[samples], dale[samples], -1 - np.arange(samples.size))


def top_of_each(groups: Ints, values: Floats, most: int = 1, among: Bools | bool = True) -> Bools:
    """Return a mask of the ``most`` greatest values in each group.

    Only values within the mask ``among`` count, and NaN never does.
    """
    (counted,) = np.nonzero(among & ~np.isnan(values))
    order = counted[np.lexsort((-values[counted], groups[counted]))]
    place = np.arange(order.size) - np.searchsorted(groups[order], groups[order])
    marked = np.zeros(values.size, bool)
    marked[order[place < most]] = True
    return marked


def choose_valleys(depth_um: Floats, dales: Ints, sections: Ints) -> tuple[Bools, Bools]:
    """Return masks of each section's deepest valley, and of all that are at least 0.9 as deep.

    Only the lowest valley of a dale counts. Barricelli & Beretta 2021, section 4.1.
    """
    counts = top_of_each(dales, depth_um) & (sections > 0) & (depth_um > 0)
    depth = np.where(counts, depth_um, np.nan)
    deepest = top_of_each(sections, depth)
    greatest = np.full(sections.max(initial=0) + 1, np.nan)
    greatest[sections[deepest]] = depth[deepest]
    return deepest, depth >= NEARLY_DEEPEST * greatest[sections]


def root_radii(surface_um: Floats, roots_um: Floats, span_um: float) -> Floats:
    """Return each notch root's radius of curvature in µm; NaN where the surface is not concave.

    It is that of the circle through the root and the vertices ``span_um`` to either side. Blur and
    sampling round a root, so this is an upper bound.
    """
    along = np.append(0, np.cumsum(np.hypot(*np.diff(surface_um, axis=0).T)))
    off_surface, vertex = KDTree(surface_um).query(roots_um)
    before = np.searchsorted(along, along[vertex] - span_um, side="right") - 1
    after = np.searchsorted(along, along[vertex] + span_um)
    left, right = (surface_um[end.clip(0, along.size - 1)] - roots_um for end in (before, after))
    twice_area = right[:, 0] * left[:, 1] - right[:, 1] * left[:, 0]
    sides = np.hypot(*left.T) * np.hypot(*right.T) * np.hypot(*(right - left).T)
    return sides / (2 * np.where((twice_area > 0) & (off_surface == 0), twice_area, np.nan))


def hidden_roots(surface_um: Floats, x_um: Floats, radius_um: Floats, margin_um: float) -> Floats:
    """Return the points (x, r) of undercut notch roots that a height profile does not show.

    Each lies over ``margin_um`` below the profile's lowest point within 0.1 mm of it.
    """
    roots = surface_um[find_valleys(surface_um[:, 1])]
    roots = roots[np.interp(roots[:, 0], x_um, radius_um) - roots[:, 1] > margin_um]
    seen = np.array([radius_um[np.abs(x_um - x) <= 100].min(initial=np.inf) for x in roots[:, 0]])
    return roots[seen - roots[:, 1] > margin_um]
