"""How much of the scatter of a campaign's lives, or strengths, a measure of the surface explains.

The logarithm of the life is regressed on that of the stress range, with one level for each kind of
load, and then on the measure's as well. The share explained is the fall in the residual variance:
the square of the partial correlation, adjusted so that chance alone gives about none. Its interval
is from Fisher's z.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from surfscan.arrays import Floats

MEASURES = {
    "Ra_um": "Ra",
    "Rv_max_um": "Rv max",
    "K_murakami": "Murakami's estimate",
    "K": "K",
    "K_3d": "K in 3D",
}
_Z_95 = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Explained:
    """The ``share`` of the variance that a measure explains in ``n`` tests, with a 95 % interval.

    ``correlation`` is negative if higher values go with weaker specimens; only that counts as
    explaining. The two deviations are of log10, without the measure and with it. All are NaN if
    the tests are too few, or do not differ.
    """

    n: int
    share: float = math.nan
    low: float = math.nan
    high: float = math.nan
    correlation: float = math.nan
    sd_log_before: float = math.nan
    sd_log_after: float = math.nan


def explained(outcome: Floats, measure: Floats, controls: Floats) -> Explained:
    """Return an `Explained`: the share of an outcome's variance that one predictor explains.

    It has a 95 % interval and the partial correlation. What the columns of ``controls`` explain is
    first taken out of both ``outcome`` and ``measure``, by least squares.
    """
    n = len(outcome)
    freedom = n - (int(np.linalg.matrix_rank(controls)) if n else 0)
    if freedom < 3:
        return Explained(n)
    both = np.column_stack([outcome, measure])
    residuals = both - controls @ np.linalg.lstsq(controls, both, rcond=None)[0]
    if np.any(residuals.std(axis=0) < 1e-9):
        return Explained(n)
    r = float(np.clip(np.corrcoef(residuals.T)[0, 1], -1 + 1e-12, 1 - 1e-12))
    low, high = np.tanh(math.atanh(-r) + np.array([-1, 1]) * _Z_95 / math.sqrt(freedom - 2))
    unexplained = (1 - r**2) * freedom / (freedom - 1)
    before = math.sqrt(np.sum(residuals[:, 0] ** 2) / freedom)
    return Explained(
        n=n,
        share=max(1 - unexplained, 0.0) if r < 0 else 0.0,
        low=max(float(low), 0.0) ** 2,
        high=max(float(high), 0.0) ** 2,
        correlation=r,
        sd_log_before=before,
        sd_log_after=before * math.sqrt(unexplained),
    )


def scatter_table(tests: pd.DataFrame) -> pd.DataFrame:
    """Return a DataFrame of the share of the tests' scatter that Ra, Rv and each K explain.

    It has a row for each of these measures and for life or strength, with `Explained`'s fields.
    """
    failures = tests[(tests["runout"] == 0) & tests["cycles"].notna()]
    strengths = tests.dropna(subset="strength_range_mpa").drop_duplicates("scan", keep="last")
    rows = []
    for of, sample, column in (
        ("life", failures, "cycles"),
        ("strength", strengths, "strength_range_mpa"),
    ):
        for measure in MEASURES if len(sample) else ():
            known = sample[sample[measure] > 0]
            loads = known["loading"] + known["load_ratio"].map("{:g}".format).astype(str)
            controls = pd.get_dummies(loads).to_numpy(float)
            if of == "life":
                controls = np.column_stack([controls, np.log10(known["stress_range_mpa"])])
            logs = np.log10(known[[column, measure]].to_numpy(float))
            found = explained(logs[:, 0], logs[:, 1], controls)
            rows.append({"of": of, "measure": measure, **vars(found)})
    return pd.DataFrame(rows, columns=["of", "measure", *vars(Explained(0))])
