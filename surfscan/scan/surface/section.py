"""The surface in a section: its profile, its outline with undercuts, and its pores."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.measure import find_contours

from surfscan.arrays import Bools, Floats, Ints
from surfscan.errors import AnalysisError
from surfscan.model.face import Section

_SMALLEST_FEATURE = 4  # samples; a smaller pore or particle cannot be told from noise
_SIDES, _DIAGONALS = (ndimage.generate_binary_structure(2, rank) for rank in (1, 2))


@dataclass(frozen=True, eq=False)
class Regions:
    """A section divided at a threshold.

    ``body`` is the largest piece of metal. ``voids`` numbers the connected pieces of all else,
    and ``outside`` is those of them that reach the section's outer edge.
    """

    body: Bools
    voids: Ints
    outside: Bools
    loose_particles: int

    @property
    def top(self) -> Ints:
        """Return, for each x of a section, the height index of the specimen's outermost metal."""
        return self.body.shape[1] - 1 - self.body[:, ::-1].argmax(axis=1)

    @property
    def lowest_air(self) -> Ints:
        """Return, for each x of a section, the lowest height index that outside air reaches."""
        return self.outside.argmax(axis=1)


def divide(section: Section, threshold: float) -> Regions:
    """Return a thresholded section's `Regions`: masks of specimen and outside air, void labels.

    It also counts the loose particles.
    """
    is_metal = section.grey > threshold
    # Most of a section lies under all its air, and need not be labelled.
    start = max(int(is_metal.all(axis=0).argmin()) - 1, 0)
    body = is_metal[:, start:]
    metal, pieces = ndimage.label(body, _SIDES)
    if pieces > 1:
        sizes = np.bincount(metal.ravel())
        sizes[metal[0, 0]] += start * len(metal)
        body = metal == 1 + sizes[1:].argmax()
    voids, count = ndimage.label(~body, _DIAGONALS)
    is_outside = np.zeros(count + 1, bool)
    is_outside[voids[:, -1]] = True
    is_outside[0] = False
    outside = is_outside.take(voids)
    loose = np.bincount(metal[outside])[1:] >= _SMALLEST_FEATURE if pieces > 1 else np.zeros(0)
    body, voids, outside = (
        np.hstack([a[:, :1].repeat(start, axis=1), a]) for a in (body, voids, outside)
    )
    return Regions(body, voids, outside, int(loose.sum()))


def section_profile(section: Section, threshold: float) -> Floats:
    """Return the height in µm at each x: the outermost crossing of the threshold on the body."""
    top = _enclosed(section, threshold).top
    return crossing_above(section, np.arange(len(top)), top, threshold)


def crossing_above(section: Section, at: Ints, below: Ints, threshold: float) -> Floats:
    """Return the heights in µm where a section's grey crosses the threshold above given samples."""
    index = below + _crossing(section.grey, at, below, threshold)
    return np.interp(index, np.arange(len(section.r_um)), section.r_um)


def section_outline(section: Section, threshold: float) -> tuple[Floats, tuple[Floats, ...]]:
    """Return a section's surface line and a tuple of its pores' rings, as (x, r) points in µm.

    The surface runs from the left end to the right end, into its undercuts and through every point
    of the profile. A pore's ring ends on its first point. Pores that the section's edge cuts are
    left out, as are those of under four samples.
    """
    regions = _enclosed(section, threshold)
    voids = regions.voids
    is_pore = np.bincount(voids.ravel()) >= _SMALLEST_FEATURE
    is_pore[np.concatenate([[0], voids[0], voids[-1], voids[:, 0], voids[:, -1]])] = False
    solid = ~(regions.outside | is_pore[voids])
    contours = find_contours(solid, 0.5, fully_connected="low")
    lines = [_placed(section, contour, threshold) for contour in contours]
    (surface,) = (line for line in lines if line[0, 0] != line[-1, 0])
    pores = tuple(line for line in lines if line is not surface)
    return (surface if surface[0, 0] < surface[-1, 0] else surface[::-1]), pores


def has_undercut(section: Section, threshold: float) -> bool:
    """Return whether outside air reaches under the profile, without drawing the outline."""
    regions = _enclosed(section, threshold)
    return bool((regions.lowest_air < regions.top).any())


def _enclosed(section: Section, threshold: float) -> Regions:
    """Return a section's `Regions` (masks of metal and air); fail if the surface leaves it."""
    regions = divide(section, threshold)
    if regions.outside[:, 0].any() or regions.body[:, -1].any():
        raise AnalysisError(
            f"At a threshold of {threshold:.6g} the surface leaves the layer that was sampled "
            "round it. Measure the scan again with that `threshold=`."
        )
    return regions


def _placed(section: Section, contour: Floats, threshold: float) -> Floats:
    """Return a contour in µm, each vertex moved to where the grey crosses the threshold."""
    i, j = np.floor(contour).astype(np.intp).T
    radial = contour[:, 1] != j
    index = np.floor(contour)
    index[radial, 1] += _crossing(section.grey, i[radial], j[radial], threshold)
    index[~radial, 0] += _crossing(section.grey.T, j[~radial], i[~radial], threshold)
    x_um = np.interp(index[:, 0], np.arange(len(section.x_um)), section.x_um)
    r_um = np.interp(index[:, 1], np.arange(len(section.r_um)), section.r_um)
    return np.column_stack([x_um, r_um])


def _crossing(grey: Floats, row: Ints, before: Ints, threshold: float) -> Floats:
    """Return the fraction of a step past each sample at which the grey meets the threshold.

    It is found on the cubic through four samples: a straight line would leave a ripple with the
    voxel's period. Bisection never quite reaches a sample, so two vertices of an outline never
    coincide.
    """
    columns = np.clip(before + np.arange(-1, 3)[:, None], 0, grey.shape[1] - 1)
    a, b, c, d = grey[row, columns].astype(float) - threshold
    linear, square = c - a / 3 - b / 2 - d / 6, (a + c) / 2 - b
    cube = (d - a) / 6 + (b - c) / 2
    t = np.full(len(row), 0.5)
    for step in 0.5 ** np.arange(2, 12):
        t += np.where((b + t * (linear + t * (square + t * cube)) > 0) == (b > 0), step, -step)
    return t
