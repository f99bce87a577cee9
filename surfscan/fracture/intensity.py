"""A crack's stress intensity factors, with the evidence for their accuracy."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import AnalysisError

ROOT_UM_TO_ROOT_M = 1e-3

POOR = 0.01
"""A solved K is poor if its domains, or J and K, disagree by more than this."""


def branch_factor(K_I: float | Floats, K_II: float | Floats) -> Floats:
    """Return K_θ, the mode I factor of a short branch from an open crack, in the unit of K_I.

    K_θ = (0.83 K_I + √(0.4489 K_I² + 3 K_II²)) / 1.5, after Pook (Barricelli & Beretta 2021).
    """
    return (0.83 * K_I + np.sqrt(0.4489 * K_I**2 + 3 * K_II**2)) / 1.5


@dataclass(frozen=True)
class StressIntensity:
    """Stress intensity factors in MPa√m per MPa of nominal stress.

    K_II and θ are signed in the tip's frame: its first axis points ahead of the tip, its second
    90° anticlockwise from that, with x to the right and r up.
    """

    K_I: float
    K_II: float
    solved: bool
    """False if estimated from the stress in the uncracked metal."""
    domain_spread: float = math.nan
    """The range of K over the integration domains, relative to K; NaN if estimated."""
    j_mismatch: float = math.nan
    """How far √(J E′) is from √(K_I² + K_II²), relative to the latter; NaN if estimated."""

    @classmethod
    def from_domains(
        cls, k_i: ArrayLike, k_ii: ArrayLike, j_times_modulus: ArrayLike, length_um: float
    ) -> "StressIntensity":
        """Return a `StressIntensity` averaged over integration domains, with its error measures.

        The domains' K are given in MPa√µm, and are checked against J E′.
        """
        if not np.isfinite(j_times_modulus).all():
            raise AnalysisError("The solution at a crack tip is not finite.")
        opening, sliding, squared = np.array([k_i, k_ii, j_times_modulus])
        k = complex(opening.mean(), sliding.mean())
        # A crack that is hardly loaded is judged against a twentieth of the nominal K.
        scale = max(abs(k), 0.05 * math.sqrt(math.pi * length_um))
        return cls(
            K_I=k.real * ROOT_UM_TO_ROOT_M,
            K_II=k.imag * ROOT_UM_TO_ROOT_M,
            solved=True,
            domain_spread=math.hypot(np.ptp(opening), np.ptp(sliding)) / scale,
            j_mismatch=abs(math.sqrt(abs(squared.mean())) - abs(k)) / scale,
        )

    @property
    def closed(self) -> bool:
        """Whether the load presses the crack shut. Its K_θ and θ are then zero."""
        return self.K_I < 0

    @property
    def K_theta(self) -> float:
        """The mode I factor of a short kink at the crack's tip, in MPa√m per MPa; 0 if closed.

        After Pook (Barricelli & Beretta 2021).
        """
        if self.closed:
            return 0.0
        return float(branch_factor(self.K_I, self.K_II))

    @property
    def theta_deg(self) -> float:
        """The crack's kink angle in degrees, by greatest tangential stress (Erdogan & Sih 1963)."""
        if self.closed:
            return 0.0
        # The usual quotient, rearranged so that it holds at K_II = 0.
        root = math.sqrt(self.K_I**2 + 8 * self.K_II**2)
        return math.degrees(2 * math.atan2(-2 * self.K_II, self.K_I + root)) + 0.0

    @property
    def poor(self) -> bool:
        """Whether a solved K varies over 1 % between integration domains, or from that of J."""
        return self.solved and not (self.domain_spread <= POOR and self.j_mismatch <= POOR)
