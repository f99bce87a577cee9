"""Statistics of fatigue tests: the S-N line, and the fatigue limit from a staircase.

The line is log10 N = A + B log10 Δσ, with Δσ the stress range in MPa. A staircase steps down after
a failure and up after a run-out.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import AnalysisError, InputError
from surfscan.fatigue.checks import positive, probabilities

# Real levels of a staircase miss their targets a little. This share of a step only decides refusal.
_STEP_TOLERANCE = 0.2


@dataclass(frozen=True)
class SnLine:
    """A line through ``count`` tests, with normal scatter of log10 N about it.

    ``sd_log_cycles`` divides by n − 2 (ASTM E739) and ``sd_log_cycles_ml`` by n.
    """

    A: float
    B: float
    sd_log_cycles_ml: float
    count: int

    @property
    def sd_log_cycles(self) -> float:
        """Return σlogN, the standard deviation of log10 of the life about the S-N line."""
        return self.sd_log_cycles_ml * math.sqrt(self.count / (self.count - 2))

    @property
    def sd_log_stress(self) -> float:
        """Return σlogS, the standard deviation of log10 of the stress about the S-N line."""
        return self.sd_log_cycles / abs(self.B) if self.B else math.nan

    def cycles(self, stress_range_mpa: ArrayLike, *, failure_probability: float = 0.5) -> Floats:
        """Return the cycles by which a given share of specimens fails, at each stress range."""
        shift = NormalDist().inv_cdf(float(probabilities(failure_probability))) * self.sd_log_cycles
        return 10 ** (self.A + self.B * np.log10(stress_range_mpa) + shift)


def fit_sn_line(
    stress_range_mpa: ArrayLike, cycles: ArrayLike, *, runout: ArrayLike = False
) -> SnLine:
    """Return an `SnLine`: the regression of log life on log stress range, following ASTM E739.

    Tests marked in ``runout`` count as lives of at least their cycles, by maximum likelihood.
    The standard itself uses failures only.
    """
    x = np.log10(positive(stress_range_mpa, "Each stress range"))
    y = np.log10(positive(cycles, "Each life"))
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError("An S-N line needs one life for each stress range.")
    survived = np.broadcast_to(np.asarray(runout, bool), x.shape)
    failed = ~survived
    # Levels within 1 % of each other are one level, and give no slope.
    if failed.sum() < 3 or np.ptp(x[failed]) < math.log10(1.01):
        raise InputError("An S-N line needs three or more failures, at two or more stress ranges.")
    slope, intercept = np.polyfit(x[failed], y[failed], 1)
    scatter = np.std(y[failed] - intercept - slope * x[failed])
    if survived.any():
        from scipy.optimize import minimize
        from scipy.special import log_ndtr

        centre = x.mean()

        def negative_log_likelihood(guess: Floats) -> float:
            """Return −ln L of the tests for the line's level, its slope and ln of its scatter."""
            z = (y - guess[0] - guess[1] * (x - centre)) / np.exp(guess[2])
            return float(np.sum(guess[2] + z[failed] ** 2 / 2) - log_ndtr(-z[survived]).sum())

        start = [intercept + slope * centre, slope, math.log(max(scatter, 0.05))]
        bounds = [(None, None), (None, None), (-10, 3)]
        fit = minimize(negative_log_likelihood, start, method="L-BFGS-B", bounds=bounds, tol=1e-12)
        if not np.isfinite(fit.fun) or fit.status == 1:
            raise AnalysisError("The S-N line with run-outs did not converge.")
        intercept, slope, scatter = fit.x[0] - fit.x[1] * centre, fit.x[1], math.exp(fit.x[2])
    return SnLine(float(intercept), float(slope), float(scatter), x.size)


@dataclass(frozen=True)
class Staircase:
    """Two estimates of the median fatigue limit from an up-and-down sequence, as stress ranges.

    Dixon's (1965) is the last level plus k steps, by probit maximum likelihood with a standard
    deviation of one step. That of Hodges and Rosenblatt (Brownlee et al. 1953) is the mean of the
    levels, without the first and with the one that would come next.
    """

    dixon_range_mpa: float
    hodges_rosenblatt_range_mpa: float
    step_range_mpa: float
    count: int


def evaluate_staircase(stress_range_mpa: ArrayLike, failed: ArrayLike) -> Staircase:
    """Return a `Staircase`: two estimates of the fatigue limit in MPa from up-and-down tests.

    The tests must be in their order; any sequence that is no staircase is refused.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import log_ndtr

    levels, broke = positive(stress_range_mpa, "Each stress range"), np.asarray(failed, bool)
    if levels.shape != broke.shape or broke.all() or not broke.any():
        raise InputError("A staircase needs both a failure and a run-out.")
    sign = np.where(broke, 1, -1)
    steps = -sign[:-1] * np.diff(levels)
    step = float(np.median(steps))
    wrong = (steps <= 0) | (abs(steps - step) > _STEP_TOLERANCE * step)
    if wrong.any():
        at = int(np.argmax(steps <= 0 if (steps <= 0).any() else wrong))
        raise InputError(
            "A staircase goes one equal step down after a failure and up after a run-out, but the "
            f"{'failure' if broke[at] else 'run-out'} at a range of {levels[at]:g} MPa is followed "
            f"by {levels[at + 1]:g} MPa."
        )
    dixon = minimize_scalar(
        lambda limit: -log_ndtr(sign * (levels - limit) / step).sum(),
        bounds=(levels.min() - 3 * step, levels.max() + 3 * step),
        options={"xatol": 1e-6 * step},
    )
    following = levels[-1] - sign[-1] * step
    return Staircase(float(dixon.x), float(np.mean([*levels[1:], following])), step, levels.size)
