"""The factor from plane strain to three dimensions on a notch's K.

Take the axial stress along a crack's path under the root, weighted as K weighs it. The factor is
its highest value along the root in a 3D model of the patch, over its value in plane strain on the
notch's own profile. Both models have the same elements along the load and in depth, so that most of
their error cancels. The patch is taken as flat, on a plane of symmetry, and under axial load.

The weighted stress overstates the K of a sharper crease, by up to a third. A notch's own profile is
the one with its highest K; so where another has a higher weighted stress in plane strain, that
value is the divisor there.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline

from surfscan.arrays import Bools, Floats
from surfscan.errors import AnalysisError, InputError
from surfscan.fracture.hexahedra import Axis, Box, solve_box
from surfscan.fracture.loading import POISSON
from surfscan.fracture.plane import without_cliffs
from surfscan.model.face import Patch, Window

HALF_PATCH_UM = 1200.0, 900.0
"""How far a patch goes to either side of a root, along the load and across it."""

_SPACING_UM, _SPREAD = (8.0, 70.0), 0.12  # of the lines: limits, and share of their distance
_CLEAR_UM = 100.0, 200.0  # of surface that must be seen to either side, along and across
_NEAR_UM = 25.0  # air under the surface this near a root is part of its notch


def window_round(x_um: float, y_um: float, resolution_um: float) -> Window:
    """Return the `Window` of surface to sample for a 3D model round a notch root.

    Its lines run along the load, and lie further apart with distance from the root.
    """
    offsets = [0.0]
    while offsets[-1] < HALF_PATCH_UM[1]:
        offsets.append(
            offsets[-1] + max(resolution_um, np.clip(_SPREAD * offsets[-1], *_SPACING_UM))
        )
    lines = y_um + np.r_[-np.array(offsets[:0:-1]), offsets]
    return Window((x_um - HALF_PATCH_UM[0], x_um + HALF_PATCH_UM[0]), tuple(lines.tolist()))


def is_surrounded(patch: Patch, x_um: float, y_um: float) -> bool:
    """Return whether a surface patch has a line through a root, and room on each side of it.

    That room is 100 µm along the load and 200 µm across it.
    """
    x, y = patch.x_um - x_um, patch.y_um - y_um
    return bool(np.isclose(y, 0, atol=1e-3).any()) and all(
        min(-along[0], along[-1]) >= clear for along, clear in zip((x, y), _CLEAR_UM, strict=True)
    )


def is_undercut(patch: Patch, x_um: float, y_um: float) -> bool:
    """Return whether there is outside air under the surface at a root, or right beside it."""
    near_um = max(_NEAR_UM, 1.5 * (patch.x_um[1] - patch.x_um[0]))
    lines, samples = np.abs(patch.y_um - y_um) <= near_um, np.abs(patch.x_um - x_um) <= near_um
    return bool(patch.undercut[np.ix_(lines, samples)].any())


# The root -----------------------------------------------------------------------------------------

# Half the first, or 1.5 times the second, left the factors of four real notches as they were.
_OBLIQUE = 1.0  # a root may move this far along the load for each µm across it
_FOLLOWED_UM = 300.0  # to either side; further off, the elements are too wide to show a root
_LONGEST = 10  # depths: a longer notch is no more harmful (Murakami)


@dataclass(frozen=True, eq=False)
class Root:
    """The floor of a notch on each line of a patch. ``line`` is the notch's own.

    ``depth_um`` is below the reference surface, and is 0 from where the notch has ended.
    """

    line: int
    height_um: float
    """Of the root on that line."""
    x_um: Floats
    y_um: Floats
    depth_um: Floats

    @property
    def span_um(self) -> tuple[float, float]:
        """The two offsets in µm across the load between which a notch keeps half its depth.

        They are counted from the line on which it was found, and reach 300 µm at most.
        """
        (shallow,) = np.nonzero(self.depth_um <= self.depth_um[self.line] / 2)
        first = shallow[shallow < self.line].max(initial=-1) + 1
        last = shallow[shallow > self.line].min(initial=len(self.y_um)) - 1
        start, end = self.y_um[[first, last]] - self.y_um[self.line]
        return max(start, -_FOLLOWED_UM), min(end, _FOLLOWED_UM)

    @property
    def sqrt_area_um(self) -> float:
        """√area of the notch projected along the load, µm, as on a fracture surface.

        As in Murakami's rule, only a length of ten depths counts, so an endless groove has
        √10 times its depth. Past the patch the notch is taken to go on as it leaves.
        """
        span = _LONGEST * self.depth_um.max()
        y = self.y_um[self.line] + np.linspace(-span, span, 801)
        area = cumulative_trapezoid(np.interp(y, self.y_um, self.depth_um), y, initial=0)
        return float(np.sqrt((area[400:] - area[:401]).max()))


def follow_root(patch: Patch, x_um: float, y_um: float, depth_um: float | None = None) -> Root:
    """Return a notch's floor as a `Root`: its x and depth on each line of a surface patch.

    It is followed across the load from the sample nearest (x, y), along the lowest points of the
    next lines. ``depth_um`` is that sample's depth; by default it is measured from the patch's
    median.
    """
    x, y, heights = patch.x_um, patch.y_um, patch.height_um
    if heights.shape != (len(y), len(x)) or not np.isfinite(heights).all():
        raise InputError("A patch needs a finite height for each y (a row) and each x (a column).")
    if min(heights.shape) < 3 or (np.diff(x) <= 0).any() or (np.diff(y) <= 0).any():
        raise InputError("A patch needs at least three x and three y, each in rising order.")
    line, sample = int(np.abs(y - y_um).argmin()), int(np.abs(x - x_um).argmin())
    if line in (0, len(y) - 1) or sample in (0, len(x) - 1):
        raise InputError(f"The root at ({x_um:g}, {y_um:g}) µm must lie inside the patch.")
    level = np.median(heights) if depth_um is None else heights[line, sample] + depth_um

    samples, depths = np.full(len(y), sample), np.zeros(len(y))
    depths[line] = max(level - heights[line, sample], 0)
    for way, end in (1, len(y)), (-1, -1):
        for j in range(line + way, end, way):
            last = samples[j - way]
            window = max(1.5 * (x[1] - x[0]), _OBLIQUE * abs(y[j] - y[j - way]))
            (near,) = np.nonzero(np.abs(x - x[last]) <= window)
            near = near[np.argsort(np.abs(near - last))]  # so that a level floor runs straight
            lowest = near[heights[j, near].argmin()]
            if depths[j - way] > 0 and heights[j, lowest] < level:
                last, depths[j] = lowest, level - heights[j, lowest]
            samples[j] = last
    return Root(line, float(heights[line, sample]), x[samples], y, depths)


# The factor ---------------------------------------------------------------------------------------

# Half of this moves the factors of four real notches by under 1 %.
_WIDENING = 0.05  # of the distance from the notch's own line: averages widen as the elements do


@dataclass(frozen=True, eq=False)
class Notch3D:
    """``factors`` for each crack length (NaN if it does not fit), and the model's surface.

    ``height_um[j, i]`` and ``stress[j, i]``, σ_xx over nominal, are at ``y_um[j]`` and ``x_um[i]``.
    The stress is that one crack's length (the first) under the surface, since a crease is singular.
    """

    factors: Floats
    x_um: Floats
    y_um: Floats
    height_um: Floats
    stress: Floats


def solve_notch(
    patch: Patch,
    root: Root,
    lengths_um: ArrayLike,
    *,
    poisson: float = POISSON,
    refinement: float = 1.0,
) -> Notch3D:
    """Return a `Notch3D`: K in 3D over K in plane strain for each crack length, and the stress.

    The patch's heights are above the plane of symmetry. ``refinement`` divides the elements' size.
    """
    if patch.height_um.min() <= 0:
        raise InputError("A patch's heights must be above 0, the specimen's axis or mid-plane.")
    lengths = np.atleast_1d(np.asarray(lengths_um, dtype=float))
    box = _box_under(patch, root, refinement)
    x, y, centres = box.x.nodes_um, box.y.nodes_um, np.linspace(*root.span_um, 121)
    widths = _SMOOTHING_UM + _WIDENING * np.abs(centres)
    near = (np.abs(y - centres[:, None]) / widths[:, None]).min(axis=0) <= 3
    means = _gaussian_means(y[near], box.y.shares_um[near], centres, widths)

    alone = _lines_alone(box, near)
    traction = solve_box(alone, poisson)[1]
    plane = (
        _weighted_traction(alone, traction, np.tile(lengths, (near.sum(), 1)))
        / _axial_forces(alone, traction)[:, None]
    )
    if (plane[alone.y.origin] <= 0).any():
        raise AnalysisError("In plane strain, the root is not in tension.")

    stress, traction = solve_box(box, poisson)
    force = np.average(_axial_forces(box, traction), weights=box.y.shares_um)
    in_3d = _weighted_traction(box, traction, _depths_of_front(box, lengths))[near] / force
    factors = (means @ in_3d / np.maximum(means @ plane, plane[alone.y.origin])).max(axis=0)
    shown = box.z.interpolate(np.moveaxis(stress, 0, -1), -lengths[:1])[..., 0]

    def on_straight_grid(values: Floats) -> Floats:
        """Return nodal values of the bent grid, interpolated at the same x on every line."""
        return np.array([np.interp(x, x + s, v) for s, v in zip(box.shift_um, values, strict=True)])

    return Notch3D(
        factors,
        x + root.x_um[root.line],
        y + root.y_um[root.line],
        on_straight_grid(box.top_um) + root.height_um,
        on_straight_grid(shown) * np.median(patch.height_um) / force,
    )


def _axial_forces(box: Box, traction: Floats) -> Floats:
    """Return the axial force per unit width under each line of nodes."""
    return box.z.shares_um @ traction * box.stretch


def _depths_of_front(box: Box, lengths_um: Floats) -> Floats:
    """Return the vertical depth in µm of a crack's front under a notch, as (y, crack lengths).

    The front keeps the crack's length from the root, so under a root that slopes it lies deeper.
    """
    y, floor = box.y.nodes_um, box.top_um[:, box.x.origin]
    arc = np.outer(lengths_um, np.exp(1j * np.linspace(0, np.pi, 33)))
    front = np.interp(y[:, None, None] + arc.real, y, floor) - arc.imag
    return floor[:, None] - front.min(axis=2)


def _weighted_traction(box: Box, traction: Floats, depths_um: Floats) -> Floats:
    """Return the mean axial stress on a crack's path under a notch, as (y, crack lengths).

    At a share s of the length the weight is (1.3 − 0.3 s^1.25) / √(1 − s²), that of K of an edge
    crack in a half-plane (Tada, Paris & Irwin). With s = sin(π t² / 2), neither end is singular in
    t.
    """
    t = (np.arange(200) + 0.5) / 200
    shares = np.sin(np.pi / 2 * t**2)
    on_paths = [
        box.z.interpolate(column, -np.outer(depths, shares) / stretch)
        for column, depths, stretch in zip(traction.T, depths_um, box.stretch, strict=True)
    ]
    return np.average(on_paths, axis=2, weights=t * (1.3 - 0.3 * shares**1.25))


# The grid -----------------------------------------------------------------------------------------

# These two shape the modelled surface, so they are part of the factor's definition. On four notches
# of the real bar, half the smoothing moves it by up to 4 % at 5 µm, and a slope of 3 by up to 6 %.
_SMOOTHING_UM = 8.0  # standard deviation of the averaging of heights and stress along a root
_STEEPEST = 2.0  # along the load: steeper flanks are cut back, since they distort the elements

# These set the grid's density. A patch 1.5 times as large and as fine moves the factor by 1.5 % at
# most (pipelines/validation/three_d_on_bar.py).
_ORDER = 3
_STEP_UM = 4.0, 10.0  # the limits of the step of samples that sizes the elements
_FIRST = 1.0, 2.0, 0.3  # elements at the root, in steps: along the load, across it, and in depth
_GROWTH = 1.55, 1.6, 2.6  # from one element to the next, in the same order
_SINGULAR = 1 / 9, 1 / 3  # the first element is cut again here, since a crease is singular


def _box_under(patch: Patch, root: Root, refinement: float) -> Box:
    """Return the `Box` of 3D elements under a surface patch, finest at the notch's root.

    Its origin is the root on its own line. The grid bends to follow the root, so that a crease
    stays between elements.
    """
    x, y = patch.x_um - root.x_um[root.line], patch.y_um - root.y_um[root.line]
    ligament = root.height_um
    heights = without_cliffs(x, patch.height_um - ligament, _STEEPEST)
    firsts = np.multiply(_FIRST, np.clip(x[1] - x[0], *_STEP_UM) / refinement)
    growths = np.power(_GROWTH, 1 / refinement)

    def edges(length_um: float, direction: int) -> Floats:
        """Return the distances of the elements' edges from the root along x (0), y (1) or z (2)."""
        graded = _graded(length_um, firsts[direction], growths[direction])
        return graded if direction == 1 else np.r_[np.multiply(_SINGULAR, graded[0]), graded]

    along = Axis.of(np.r_[-edges(-x[0], 0)[::-1], 0, edges(x[-1], 0)], _ORDER)
    across = Axis.of(np.r_[-edges(-y[0], 1)[::-1], 0, edges(y[-1], 1)], _ORDER)
    down = Axis.of(np.r_[-edges(ligament, 2)[::-1], 0], _ORDER)

    offsets = np.interp(y.clip(*root.span_um), y, root.x_um - root.x_um[root.line])
    fading = np.interp(along.nodes_um, [x[0], 0, x[-1]], [0, 1, 0])
    shifts = np.outer(offsets.clip(x[0] / 2, x[-1] / 2), fading)
    lines = [_local_means(x, h, along.nodes_um + s) for h, s in zip(heights, shifts, strict=True)]
    # A step from one line to the next is finer than the elements, which would each see it anew.
    smoothing = _gaussian_means(y, np.gradient(y), y, _SMOOTHING_UM)
    shift, top = (_local_means(y, smoothing @ v, across.nodes_um) for v in (shifts, lines))
    return Box(along, across, down, shift, top)


def _lines_alone(box: Box, lines: Bools) -> Box:
    """Return a `Box` of the chosen lines of nodes, uncoupled so that each is in plane strain."""
    across = Axis.unconnected(box.y.nodes_um[lines])
    return Box(box.x, across, box.z, box.shift_um[lines], box.top_um[lines])


def _gaussian_means(
    places: Floats, shares: Floats, centres: Floats, widths: Floats | float
) -> Floats:
    """Return the matrix from values at ``places`` to their Gaussian means about ``centres``.

    ``shares`` is the length that each place stands for, and ``widths`` the standard deviations.
    """
    weights = shares * np.exp(-0.5 * ((places[:, None] - centres) / widths).T ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


def _graded(length_um: float, first_um: float, growth: float) -> Floats:
    """Return the far edges in µm of a row of geometrically growing elements that fills a length."""
    count = max(1, round(np.log1p(length_um / first_um * (growth - 1)) / np.log(growth)))
    edges = first_um * np.cumsum(growth ** np.arange(count))
    return edges * (length_um / edges[-1]) ** np.linspace(1, 0, count)[::-1]


def _local_means(places: Floats, values: Floats, nodes: Floats) -> Floats:
    """Return sampled values resampled at mesh nodes, averaged where the nodes are sparser."""
    spacing = np.gradient(nodes) - np.interp(nodes, places, np.gradient(places))
    half = np.maximum(spacing / 2, 1e-3)
    low, high = (nodes - half).clip(*places[[0, -1]]), (nodes + half).clip(*places[[0, -1]])
    integral = make_interp_spline(places, values, k=1).antiderivative()
    return ((integral(high) - integral(low)).T / (high - low)).T
