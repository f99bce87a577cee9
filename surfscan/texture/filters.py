"""Gaussian profile filters, following ISO 16610-21 (linear) and ISO 16610-31 (robust)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy import fft

from surfscan.arrays import Bools, Floats

# The Gaussians' widths, in cut-offs, at which each filter keeps half of a sine one cut-off long.
LINEAR_WIDTH = 0.4697
REGRESSION_WIDTH = 0.7309
# Three standard deviations of normal residuals, in their median size: 3 / 0.6745.
_BIWEIGHT_SCALE = 4.4478
MAX_ROUNDS = 50

# Here the wider Gaussian has fallen to 1e-16.
_KERNEL_CUTOFFS = 2.5
_NODES_PER_CUTOFF = 20
# The mean line has settled when a round moves no point by over this share of the biweight's scale.
_SETTLED = 5e-4
# Where every point of a window is rejected, this weight leaves the ordinary regression.
LEAST_WEIGHT = 1e-9
# On an ideally flat profile with a notch the median residual is zero, and would reject everything.
_LEAST_SCALE = 1e-3
_ROUND_OFF = 1e-11


@dataclass(frozen=True, eq=False)
class RobustFit:
    """A robust mean line, µm; the points that it rejects as outliers; and whether it converged."""

    waviness_um: Floats
    rejected: Bools
    settled: bool


def gaussian_lowpass(z_um: Floats, step_um: float, cutoff_um: float) -> Floats:
    """Return a profile's linear Gaussian mean line, µm, with the weights normalised at the ends.

    It keeps half of a sine whose wavelength is the cut-off.
    """
    count, mean = len(z_um), z_um.mean()
    radius = min(math.ceil(_KERNEL_CUTOFFS * cutoff_um / step_um), count)
    size = 1 << (count + radius).bit_length()
    kernel = _kernel_spectra(size, radius, step_um / (LINEAR_WIDTH * cutoff_um), powers=1)
    signals = fft.rfft([np.ones(count), z_um - mean], size)
    weight, total = fft.irfft(signals * kernel, size)[:, :count]
    return mean + total / weight


class Regression:
    """The Gaussian regression filter: at each point, the value of a parabola fitted round it.

    The weighted sums are convolutions with a Gaussian, which leaves no short waves. So they are
    taken at 20 or more nodes per cut-off, and the result is interpolated with degree 5.
    """

    def __init__(self, count: int, step_um: float, cutoff_um: float) -> None:
        stride = 2 ** max(math.floor(math.log2(cutoff_um / step_um / _NODES_PER_CUTOFF)), 0)
        # Interpolation needs two nodes before the profile and three after it.
        stencil = np.arange(-2, 4) if stride > 1 else np.arange(1)
        spans = -(-count // stride)
        self._nodes = np.arange(stencil[0], spans + stencil[-1])
        self._stencils = np.arange(spans)[:, None] + np.arange(len(stencil))
        self._basis = np.linalg.solve(
            np.vander(stencil).T, np.vander(np.arange(stride) / stride, len(stencil)).T
        )
        radius = math.ceil(_KERNEL_CUTOFFS * cutoff_um / step_um)
        margin = radius // stride + 1
        self._coarse = 1 << (max(len(self._nodes), margin) + margin).bit_length()
        self._size = self._coarse * stride
        step = step_um / (REGRESSION_WIDTH * cutoff_um)
        spectra = _kernel_spectra(self._size, radius, step, powers=5)
        self._kernels = spectra[[0, 1, 2, 3, 4, 0, 1, 2], : self._coarse // 2 + 1]

    def __call__(self, z_um: Floats, weights: Floats) -> Floats:
        """Return a profile's Gaussian regression mean line, µm, for given weights of its points."""
        signals = fft.rfft([weights, weights * z_um], self._size)[:, : self._kernels.shape[1]]
        sums = fft.irfft(signals.repeat([5, 3], axis=0) * self._kernels, self._coarse)
        m0, m1, m2, m3, m4, b0, b1, b2 = sums.take(self._nodes, axis=1)
        # Cramer's rule for the first unknown of the 3×3 normal equations.
        c0, c1, c2 = m2 * m4 - m3 * m3, m2 * m3 - m1 * m4, m1 * m3 - m2 * m2
        at_nodes = (c0 * b0 + c1 * b1 + c2 * b2) / (c0 * m0 + c1 * m1 + c2 * m2)
        return (at_nodes[self._stencils] @ self._basis).ravel()[: len(z_um)]


# The profiles of a scan share their kernels.
_regression = lru_cache(maxsize=4)(Regression)


def robust_waviness(z_um: Floats, step_um: float, cutoff_um: float) -> RobustFit:
    """Return a profile's robust Gaussian mean line as a `RobustFit`, with outliers and convergence.

    The regression is of degree 2, with Tukey's biweight.
    """
    regression = _regression(len(z_um), step_um, cutoff_um)
    # The fit keeps a parabola exactly, so taking one out first changes only the round-off.
    u = np.linspace(-1, 1, len(z_um))
    form = np.polyval(np.polyfit(u, z_um, 2), u)
    z = z_um - form
    weights: Floats = np.ones(len(z_um))
    waviness = regression(z, weights)
    settled = is_round_off(z - waviness, z_um)
    for _ in range(MAX_ROUNDS - 1):
        if settled:
            break
        residual = np.abs(z - waviness)
        scale = biweight_scale(residual)
        weights = biweights(residual, scale)
        previous, waviness = waviness, regression(z, weights + LEAST_WEIGHT)
        settled = bool(np.abs(waviness - previous).max() <= _SETTLED * scale)
    return RobustFit(form + waviness, weights == 0, settled)


def biweight_scale(sizes_um: Floats) -> float:
    """Return the residual, µm, at which Tukey's weight falls to 0: 4.45 × median |residual|.

    It is at least a thousandth of the largest residual.
    """
    return max(_BIWEIGHT_SCALE * float(np.median(sizes_um)), _LEAST_SCALE * sizes_um.max())


def biweights(residual_um: Floats, scale_um: float) -> Floats:
    """Return Tukey's weight of each residual: 1 at zero, and 0 beyond ``scale_um`` or if NaN."""
    return np.fmax(1 - (residual_um / scale_um) ** 2, 0) ** 2


def is_round_off(residual_um: Floats, z_um: Floats) -> bool:
    """Return whether a filter's residual is no more than the rounding error of the heights."""
    return bool(np.abs(residual_um).max() <= _ROUND_OFF * np.abs(z_um).max())


def _kernel_spectra(size: int, radius: int, step: float, powers: int) -> np.ndarray:
    """Return the real FFTs of the filter kernels uᵏ·exp(−πu²), a row for each k < ``powers``.

    Each kernel is cut off ``radius`` steps each way.
    """
    offsets = np.arange(-radius, radius + 1)
    u = offsets * step
    kernels = np.zeros((powers, size))
    kernels[:, offsets] = np.exp(-np.pi * u * u) * np.vander(u, powers, increasing=True).T
    return fft.rfft(kernels)
