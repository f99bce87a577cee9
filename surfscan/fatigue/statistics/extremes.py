"""The largest extreme value distribution (LEVD, Gumbel) of defect sizes."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.fatigue.checks import positive, probabilities

_SIMULATED_SAMPLES = 20_000  # a tail of 2.5 % then has a standard error of 0.1 points
_LARGEST_SIMULATED_COUNT = 200  # beyond it, the errors of a fit are scaled by 1/√n


def reduced_variate(probability: ArrayLike) -> Floats:
    """Return Gumbel's reduced variate y = −ln(−ln P), on which an LEVD is a straight line."""
    return -np.log(-np.log(probabilities(probability)))


@dataclass(frozen=True)
class Levd:
    """F(x) = exp(−exp(−(x − λ)/δ)): the chance that a piece's largest √area is at most x.

    Attributes:
        location_um: λ.
        scale_um: δ.
        count: The number of maxima it was fitted to; without it there are no confidence bounds.
        size_ratio: The piece's stressed area or volume over that of the pieces measured.
    """

    location_um: float
    scale_um: float
    _: KW_ONLY
    count: int | None = None
    size_ratio: float = 1.0

    def __post_init__(self) -> None:
        """Refuse parameters that no distribution has, and a count too small to fit."""
        positive(self.scale_um, "The LEVD's scale (`scale_um=`)")
        if not math.isfinite(self.location_um):
            raise InputError("The LEVD's location (`location_um=`) must be finite.")
        if self.count is not None and self.count < 3:
            raise InputError(f"An LEVD needs three or more maxima (`count=`), not {self.count}.")

    @property
    def mean_um(self) -> float:
        """Return the mean √area of the largest defect, in µm."""
        return self.location_um + np.euler_gamma * self.scale_um

    def probability(self, sqrt_area_um: ArrayLike) -> Floats:
        """Return F, the probability that no defect is larger than this √area."""
        reduced = (np.asarray(sqrt_area_um, float) - self.location_um) / self.scale_um
        return np.exp(-np.exp(-np.maximum(reduced, -50)))

    def quantile_um(self, probability: ArrayLike) -> Floats:
        """Return the √area in µm that is not exceeded with this probability.

        A failure probability P belongs to the quantile 1 − P.
        """
        return self.location_um + self.scale_um * reduced_variate(probability)

    def scaled(self, size_ratio: float) -> Self:
        """Return the largest defect's `Levd` in a piece with a multiple of the stressed size.

        ``size_ratio`` is that multiple, of area or of volume.
        """
        shift = self.scale_um * math.log(positive(size_ratio, "The size ratio (`size_ratio=`)"))
        return replace(
            self, location_um=self.location_um + shift, size_ratio=self.size_ratio * size_ratio
        )

    def parameter_bounds_um(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Return (low, high) 95 % bounds in µm for the Gumbel location λ, and for the scale δ.

        They are the large-sample bounds of Beretta et al. (2022), Table 9.
        """
        count, y = self._count(), math.log(self.size_ratio)
        offset = 1.96 * self.scale_um * math.sqrt((1.1678 + 0.1919 * y + 1.1 * y**2) / count)
        factor = math.exp(1.96 * math.sqrt(1.1 / count))
        return (
            (self.location_um - offset, self.location_um + offset),
            (self.scale_um / factor, self.scale_um * factor),
        )

    def band_um(self, probability: ArrayLike, *, confidence: float = 0.95) -> tuple[Floats, Floats]:
        """Return the lower and upper confidence bounds in µm of the largest √area's quantiles.

        The error of a fitted quantile, in units of the fitted δ, is distributed alike for every
        LEVD. It is simulated, because the large-sample formula is too narrow at the upper bound
        for the dozen specimens that labs have.
        """
        location, scale = _standard_fits(self._count())
        y = reduced_variate(probability)[..., None] + math.log(self.size_ratio)
        tail = (1 - float(probabilities(confidence))) / 2
        low, high = np.quantile((y - location) / scale - y, [tail, 1 - tail], axis=-1)
        quantile = self.quantile_um(probability)
        return quantile + self.scale_um * low, quantile + self.scale_um * high

    def _count(self) -> int:
        """Return the number of maxima that were fitted, or refuse if it is unknown."""
        if self.count is None:
            raise InputError("Confidence bounds need the number of maxima fitted (`count=`).")
        return self.count


def _moment_fit(maxima: Floats) -> tuple[Floats, Floats]:
    """Return the Gumbel location and scale of samples along the last axis, fitted by moments."""
    scale = math.sqrt(6) / math.pi * maxima.std(axis=-1, ddof=1)
    return maxima.mean(axis=-1) - np.euler_gamma * scale, scale


@lru_cache(maxsize=16)
def _standard_fits(count: int) -> tuple[Floats, Floats]:
    """Return arrays of the location and the scale fitted to 20,000 simulated Gumbel samples.

    Each sample is ``count`` maxima from the distribution with location 0 and scale 1.
    """
    simulated = min(count, _LARGEST_SIMULATED_COUNT)
    samples = np.random.default_rng(0).gumbel(size=(_SIMULATED_SAMPLES, simulated))
    location, scale = _moment_fit(samples)
    shrink = math.sqrt(simulated / count)
    return location * shrink, scale**shrink


def fit_levd(maxima_um: ArrayLike) -> Levd:
    """Return a Gumbel distribution (`Levd`) fitted by moments to equal pieces' largest √areas."""
    maxima = positive(maxima_um, "Each defect size").ravel()
    if maxima.size < 3 or np.ptp(maxima) == 0:
        raise InputError(
            f"An LEVD needs three or more defect sizes that are not all equal; there are "
            f"{maxima.size}."
        )
    location, scale = _moment_fit(maxima)
    return Levd(float(location), float(scale), count=maxima.size)
