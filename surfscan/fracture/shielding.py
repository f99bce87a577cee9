"""Murakami's shielding curve, and how the finite-element results compare with it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.murakami import SURFACE_Y


def murakami_sqrt_area(a_um: ArrayLike, b_um: ArrayLike) -> Floats:
    """Return √area_R in µm of periodic cracks of depth a and pitch b; NaN unless 0 < a/b ≤ 3.

    Barricelli & Beretta 2021, Eqs. 4 and 5, with 2.97 where Eq. 4 prints 0.97: the paper's own
    Table 3 needs it, and with 0.97 the two branches do not meet.
    """
    ratio = np.divide(a_um, b_um)
    shallow = 2.97 * ratio - 3.51 * ratio**2 - 9.74 * ratio**3
    size = np.where(ratio < 0.195, shallow, 0.38) * np.asarray(b_um)
    return np.where((ratio > 0) & (ratio <= 3), size, np.nan)


def murakami_factor(a_over_b: ArrayLike) -> Floats:
    """Return Murakami's geometry factor F of periodic surface cracks, from depth over pitch.

    F = 0.65 √(√area_R / a), without unit (Barricelli & Beretta 2021, Eq. 6).
    """
    return SURFACE_Y * np.sqrt(murakami_sqrt_area(a_over_b, 1.0) / np.asarray(a_over_b))


def geometry_factor(K: ArrayLike, a_um: ArrayLike) -> Floats:
    """Return F = K / (σ √(π a)), for K in MPa√m per MPa; NaN where ``a`` is not positive."""
    depth_m = np.asarray(a_um) * 1e-6
    return np.asarray(K) / np.sqrt(np.pi * np.where(depth_m > 0, depth_m, np.nan))


def equivalent_sqrt_area(K: ArrayLike) -> Floats:
    """Return √area in µm of the surface defect that has this K, given in MPa√m per MPa."""
    return (np.asarray(K) / SURFACE_Y) ** 2 / np.pi * 1e6


@dataclass(frozen=True)
class Shielding:
    """Table 4 of Barricelli & Beretta 2021, over the deepest valley of each section.

    ``cutoff_um`` names the reference line (0: the section's mean line). The error is
    F_fe − F_murakami; ``a_over_b`` is mean(d_v) / mean(b), and ``F_at_mean_ratio`` is Murakami's
    F there. A figure that ``n`` valleys are too few for is None.
    """

    cutoff_um: float
    n: int
    F_fe_mean: float | None = None
    F_murakami_mean: float | None = None
    error_mean: float | None = None
    error_sd: float | None = None
    correlation: float | None = None
    a_over_b: float | None = None
    F_at_mean_ratio: float | None = None


def shielding_statistics(
    cutoff_um: float, F_fe: ArrayLike, F_murakami: ArrayLike, depth_um: ArrayLike, b_um: ArrayLike
) -> Shielding:
    """Return `Shielding`: statistics of finite-element geometry factors F against Murakami's.

    They are the means, the error and the correlation over the valleys that have both.
    """
    columns = np.array([F_fe, F_murakami, depth_um, b_um], dtype=float)
    fe, murakami, depth, pitch = columns[:, np.isfinite(columns).all(axis=0)]
    n = fe.size
    if n == 0:
        return Shielding(cutoff_um, 0)
    ratio = float(depth.mean() / pitch.mean())
    correlated = n > 2 and np.ptp(fe) > 0 and np.ptp(murakami) > 0
    return Shielding(
        cutoff_um,
        n,
        F_fe_mean=float(fe.mean()),
        F_murakami_mean=float(murakami.mean()),
        error_mean=float((fe - murakami).mean()),
        error_sd=float((fe - murakami).std(ddof=1)) if n > 1 else None,
        correlation=float(np.corrcoef(fe, murakami)[0, 1]) if correlated else None,
        a_over_b=ratio,
        F_at_mean_ratio=float(murakami_factor(ratio)),
    )
