"""Areal Gaussian filters, following ISO 16610-61 (linear) and ISO 16610-71 (robust).

Heights are rows × columns in µm, NaN where lost. Sums run over the measured points: no padding.
"""

import math

import numpy as np

from surfscan.arrays import Floats
from surfscan.texture import filters
from surfscan.texture.maps.form import random_indices, row_blocks

_CELLS_PER_CUTOFF = 32
_NODES_PER_CUTOFF = 12
_KERNEL_WIDTHS = 2.5
_SETTLED = 2e-3
_RIDGE = 1e-9
_MEDIAN_POINTS = 200_000


def gaussian_pixels(pixel_um: tuple[float, float], cutoff_um: float) -> list[float]:
    """Return the Gaussian filter's standard deviation at a cut-off, in pixels: [rows, columns]."""
    sd_um = filters.LINEAR_WIDTH * cutoff_um / math.sqrt(2 * math.pi)
    return [sd_um / step for step in pixel_um[::-1]]


def s_filter(z: Floats, pixel_um: tuple[float, float], cutoff_um: float) -> Floats:
    """Return a grid of heights, µm, smoothed by a Gaussian to remove waves under the cut-off."""
    from scipy.ndimage import gaussian_filter

    sd, measured = gaussian_pixels(pixel_um, cutoff_um), ~np.isnan(z)
    smooth = gaussian_filter(np.where(measured, z, 0), sd, mode="constant")
    weight = gaussian_filter(measured, sd, output=z.dtype, mode="constant")
    weight[~measured] = np.nan
    return np.divide(smooth, weight, out=smooth)


def mean_surface(
    z: Floats, pixel_um: tuple[float, float], cutoff_um: float, *, robust: bool
) -> tuple[Floats, bool]:
    """Return a height map's Gaussian mean surface as a grid, µm, and whether the filter converged.

    The robust filter fits a paraboloid round each point, with Tukey's biweight; the linear one, a
    constant. Both keep half of a sine whose wavelength is the cut-off, in any direction.
    """
    width = (filters.REGRESSION_WIDTH if robust else filters.LINEAR_WIDTH) * cutoff_um
    down, along = (
        _Direction(count, step, cutoff_um, width, degree=2 * robust)
        for count, step in zip(z.shape, pixel_um[::-1], strict=True)
    )
    surface = np.zeros(z.shape, np.float32)
    some = random_indices(z.size, _MEDIAN_POINTS)
    scale, previous = math.inf, None
    for _ in range(filters.MAX_ROUNDS):
        nodes = _regression_at_nodes(_cell_sums(z, surface, scale, down, along), down, along)
        surface[:] = down.interpolate(along.interpolate(nodes.T).T)
        residual = np.abs(z.flat[some] - surface.flat[some])
        residual = residual[~np.isnan(residual)]
        if (
            not robust
            or not residual.any()
            or (previous is not None and np.abs(nodes - previous).max() <= _SETTLED * scale)
        ):
            return surface, True
        scale = filters.biweight_scale(residual)
        previous = nodes
    return surface, False


class _Direction:
    """The Gaussian's sums along one axis: over cells of pixels, at nodes, and back to the pixels.

    The sums hold no short waves, so a dozen nodes a cut-off and a cubic spline carry them.
    """

    def __init__(self, count: int, step: float, cutoff: float, width: float, degree: int) -> None:
        from scipy import sparse

        self.count, self.degree = count, degree
        self.starts = np.arange(0, count, max(int(cutoff / step / _CELLS_PER_CUTOFF), 1))
        centres = (self.starts + np.r_[self.starts[1:], count] - 1) / 2
        nodes = math.ceil(count * step / cutoff * _NODES_PER_CUTOFF)
        self.nodes = np.linspace(0, count - 1, min(max(nodes, 6), count))
        half = _KERNEL_WIDTHS * width / step
        first, last = np.searchsorted(centres, [self.nodes - half, self.nodes + half])
        node = np.arange(len(first)).repeat(last - first)
        cell = np.concatenate([np.arange(*ends) for ends in zip(first, last, strict=True)])
        u, shape = (centres[cell] - self.nodes[node]) * step / width, (len(first), len(centres))
        self.kernels = [
            sparse.csr_array((u**power * np.exp(-np.pi * u * u), (node, cell)), shape)
            for power in range(2 * degree + 1)
        ]

    def interpolate(self, at_nodes: Floats) -> Floats:
        """Return an array spline-interpolated along axis 0, from coarse nodes to every pixel."""
        from scipy.interpolate import BSpline, make_interp_spline

        if len(self.nodes) == self.count:
            return at_nodes
        spline = make_interp_spline(self.nodes, at_nodes)
        basis = BSpline.design_matrix(np.arange(self.count), spline.t, spline.k)
        return basis.astype(np.float32) @ spline.c.astype(np.float32)


def _cell_sums(
    z: Floats, surface: Floats, scale: float, down: _Direction, along: _Direction
) -> Floats:
    """Return the sums of Tukey weights, and of weighted heights, over each block of a map's pixels.

    The array is (2, rows of blocks, columns of blocks).
    """
    sums = np.empty((2, len(z), len(along.starts)))
    for rows in row_blocks(z.shape):
        heights = z[rows]
        weights = filters.biweights(heights - surface[rows], float(scale))
        lost = np.isnan(heights)
        weights += np.float32(filters.LEAST_WEIGHT) * ~lost
        sums[0, rows] = np.add.reduceat(weights, along.starts, axis=1, dtype=float)
        weights *= np.where(lost, 0, heights)
        sums[1, rows] = np.add.reduceat(weights, along.starts, axis=1, dtype=float)
    return np.add.reduceat(sums, down.starts, axis=1)


def _regression_at_nodes(sums: Floats, down: _Direction, along: _Direction) -> Floats:
    """Return a map's mean surface, µm, on a coarse grid, by a local polynomial fit at each node."""
    degree = down.degree
    terms = [(p, q) for p in range(degree + 1) for q in range(degree + 1 - p)]
    weights, heights = (
        {
            (p, q): (along.kernels[q] @ partial.T).T
            for p, partial in enumerate(kernel @ values for kernel in down.kernels[: order + 1])
            for q in range(order + 1 - p)
        }
        for values, order in zip(sums, (2 * degree, degree), strict=True)
    )
    nodes = np.empty(weights[0, 0].shape)
    for rows in row_blocks((len(nodes), nodes.shape[1] * len(terms) ** 2)):
        normal = np.array([[weights[p + r, q + s][rows] for p, q in terms] for r, s in terms])
        # The ridge holds the terms that too few lines, or a hole, leave undetermined.
        normal += np.eye(len(terms))[..., None, None] * (_RIDGE * normal[0, 0] + 1e-30)
        right = np.array([[heights[term][rows]] for term in terms])
        solved = np.linalg.solve(normal.transpose(2, 3, 0, 1), right.transpose(2, 3, 0, 1))
        nodes[rows] = solved[..., 0, 0]
    return nodes
