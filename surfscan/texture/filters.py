"""Gaussian profile filters, following ISO 16610-21 (linear) and ISO 16610-31 (robust)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy import fft

from surfscan.arrays import Bools, Floats

LINEAR_WIDTH = 0.4697
REGRESSION_WIDTH = 0.7309
BIWEIGHT_SCALE = 4.4478
MAX_ROUNDS = 50

_KERNEL_CUTOFFS = 2.0
# The waviness has settled when a round moves no point by more than this share of c.
_SETTLED = 1e-4
# Where every point of a window is rejected, this weight leaves the ordinary regression.
_LEAST_WEIGHT = 1e-9
# On an ideally flat profile with a notch the median residual is zero, and would reject everything.
_LEAST_SCALE = 1e-3
_ROUND_OFF = 1e-11


@dataclass(frozen=True, eq=False)
class RobustFit:
    """A robust mean line, µm; which points it ignores; and whether its iteration settled."""

    waviness_um: Floats
    rejected: Bools
    settled: bool


def gaussian_lowpass(z_um: Floats, step_um: float, cutoff_um: float) -> Floats:
    """The linear Gaussian mean line, µm, its weights normalised at the ends.

    It keeps half of a sine whose wavelength is the cut-off.
    """
    mean = z_um.mean()
    spectra, size = _kernel_spectra(len(z_um), step_um / cutoff_um, LINEAR_WIDTH, powers=1)
    signals = fft.rfft([np.ones(len(z_um)), z_um - mean], size)
    weight, total = fft.irfft(signals * spectra, size)[:, : len(z_um)]
    return mean + total / weight


class Regression:
    """Fits a parabola round every point under Gaussian weights, and keeps its constant term."""

    def __init__(self, count: int, step_um: float, cutoff_um: float) -> None:
        self._spectra, self._size = _kernel_spectra(
            count, step_um / cutoff_um, REGRESSION_WIDTH, powers=5
        )

    def __call__(self, z_um: Floats, weights: Floats) -> Floats:
        """The mean line, µm, with each point's Gaussian weight multiplied by ``weights``."""
        weight, signal = fft.rfft([weights, weights * z_um], self._size)
        m0, m1, m2, m3, m4 = fft.irfft(weight * self._spectra, self._size)[:, : len(z_um)]
        b0, b1, b2 = fft.irfft(signal * self._spectra[:3], self._size)[:, : len(z_um)]
        # Cramer's rule for the first unknown of the 3×3 normal equations.
        c0, c1, c2 = m2 * m4 - m3 * m3, m2 * m3 - m1 * m4, m1 * m3 - m2 * m2
        return (c0 * b0 + c1 * b1 + c2 * b2) / (c0 * m0 + c1 * m1 + c2 * m2)


def robust_waviness(z_um: Floats, step_um: float, cutoff_um: float) -> RobustFit:
    """The robust Gaussian regression mean line of degree 2, with Tukey's biweight."""
    regression = Regression(len(z_um), step_um, cutoff_um)
    weights = np.ones(len(z_um))
    first = z_um.mean() + regression(z_um - z_um.mean(), weights)
    waviness = first
    if is_round_off(z_um - first, z_um):
        return RobustFit(first, weights == 0, settled=True)
    # The fit keeps a parabola exactly, so taking one out changes only the round-off.
    form = _parabola_through(first)
    for _ in range(MAX_ROUNDS - 1):
        residual = np.abs(z_um - waviness)
        scale = max(BIWEIGHT_SCALE * np.median(residual), _LEAST_SCALE * residual.max())
        weights = np.maximum(1 - (residual / scale) ** 2, 0) ** 2
        previous, waviness = waviness, form + regression(z_um - form, weights + _LEAST_WEIGHT)
        if np.abs(waviness - previous).max() <= _SETTLED * scale:
            return RobustFit(waviness, weights == 0, settled=True)
    return RobustFit(waviness, weights == 0, settled=False)


def is_round_off(residual_um: Floats, z_um: Floats) -> bool:
    """Whether what a filter left of the heights is no more than the error of its arithmetic."""
    return bool(np.abs(residual_um).max() <= _ROUND_OFF * np.abs(z_um).max())


def _parabola_through(values: Floats) -> Floats:
    u = np.linspace(-1, 1, len(values))
    first, middle, last = values[[0, len(values) // 2, -1]]
    return middle + u * (last - first) / 2 + u * u * ((first + last) / 2 - middle)


def _kernel_spectra(count: int, step: float, width: float, powers: int) -> tuple[np.ndarray, int]:
    """Spectra of uᵏ·exp(−πu²) for k < ``powers``, and their length. Lengths are in cut-offs."""
    reach = min(math.ceil(_KERNEL_CUTOFFS / step), count - 1)
    size = _fast_length(count + reach)
    offsets = np.arange(-reach, reach + 1)
    u = offsets * (step / width)
    kernels = np.zeros((powers, size))
    kernels[:, offsets] = np.exp(-np.pi * u * u) * np.vander(u, powers, increasing=True).T
    return fft.rfft(kernels), size


def _fast_length(least: int) -> int:
    """A length with small factors only; `scipy.fft` has one, but takes long to import."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15))
