"""K of a semi-elliptical surface crack under any stress profile.

The weight functions have Shen and Glinka's (1991) form, calibrated on Newman and Raju's (1984)
plate in tension and in bending. Arrays with a leading axis of two hold the deepest point A, then
the surface point B.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from surfscan.arrays import Floats
from surfscan.model.depth_profile import DepthProfile


def reference_factors(aspect: Floats, relative_depth: Floats) -> tuple[Floats, ...]:
    """Return Newman and Raju's factors K / (σ √(πa/Q)) of surface cracks, as arrays Y0, Y1, F0, F1.

    Y is at the deepest point and F at the surface; 0 is under a uniform stress σ, and 1 under σ (1
    − x/a).
    """
    z, shallow = relative_depth, aspect <= 1
    q = np.minimum(aspect, 1 / aspect)
    root, q75, z2 = np.sqrt(q), q**0.75, z * z
    wide = (
        1.13
        - 0.09 * q
        + (0.89 / (0.2 + q) - 0.54) * z2
        + (0.5 - 1 / (0.65 + q) + 14 * (1 - q) ** 24) * z2 * z2
    )
    narrow = root * (1 + 0.04 * q) + q**4 * z2 * (0.2 - 0.11 * z2)
    y0 = np.where(shallow, wide, narrow * root)
    f0 = np.where(shallow, wide * (1.1 + 0.35 * z2) * root, narrow * (1.1 + 0.35 * q * z2))
    bending_a = np.where(
        shallow,
        1.22 + 0.12 * q - (0.55 - 1.05 * q75 + 0.47 * q75**2) * z,
        2.11 - 0.77 * q - (0.55 - 0.72 * q75 + 0.14 * q75**2) * z,
    )
    bending_b = np.where(
        shallow, 0.34 + 0.11 * q, 0.04 + 0.41 * q - (0.55 - 1.93 * q75 + 1.38 * q75**2) * z
    )
    return y0, y0 * (1 - bending_a / 2), f0, f0 * (1 - bending_b / 2)


def weights(depth_um: Floats, aspect: Floats, thickness_um: float) -> Floats:
    """Return the weight-function factors that turn a stress profile's `moments` into K in MPa√m.

    The array's axes are the crack's deepest and surface point, the four moments, and the cracks.
    """
    y0, y1, f0, f1 = reference_factors(aspect, depth_um / thickness_um)
    k = np.pi / np.sqrt(2 * (1 + 1.464 * np.minimum(aspect, 1 / aspect) ** 1.65))
    j = k / np.sqrt(2)
    m1 = k * (4 * y0 - 6 * y1) - 4.8
    n1, n2 = j * (30 * f1 - 18 * f0) - 8, j * (60 * f0 - 90 * f1) + 15
    one, root = np.ones_like(m1), np.sqrt(depth_um * 1e-6 / np.pi)
    deepest = np.array([one, m1, 3 * one, 2 * (k * y0 - m1 - 4)]) * np.sqrt(8)
    surface = np.array([one, n1, n2, -(1 + n1 + n2)]) * 4
    return np.array([deepest, surface]) * root


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Return Gauss–Legendre nodes u on 0 to 1, and their weights times u^k for k = 0 to 3."""
    nodes, weight = np.polynomial.legendre.leggauss(200)
    u = (nodes + 1) / 2
    return u, u ** np.arange(4)[:, None] * weight / 2


def moments(profile: DepthProfile, depth_um: Floats) -> Floats:
    """Return the integrals ∫ σ u^k du in MPa of a stress profile over cracks, for k = 0 to 3.

    The shape is (2, 4, cracks). At a depth x in a crack of depth a, u² is 1 − x/a for the deepest
    point, and x/a for the surface point.
    """
    u, rule = _quadrature()
    return np.array([rule @ profile.at(np.outer(x, depth_um)) for x in (1 - u**2, u**2)])


def tabulated_moments(
    profile: DepthProfile, from_um: float, to_um: float
) -> Callable[[Floats], Floats]:
    """Return a function from crack depths to a stress profile's weight-function integrals in MPa.

    It interpolates in a table of `moments` between two depths in µm.
    """
    step = 0.002
    table = moments(profile, from_um * np.exp(np.arange(0, np.log(to_um / from_um) + 0.05, step)))
    slope = np.diff(table)

    def look_up(depth_um: Floats) -> Floats:
        """Return the stress profile's weight-function integrals in MPa, by crack depth.

        They are interpolated `moments`, with the shape (2, 4, cracks).
        """
        position = np.log(depth_um / from_um) / step
        index = position.astype(int)
        return table[..., index] + (position - index) * slope[..., index]

    return look_up


def stress_intensity(
    profile: DepthProfile, depth_um: Floats, aspect: Floats, thickness_um: float
) -> Floats:
    """Return K in MPa√m of semi-elliptical surface cracks under a stress that varies with depth.

    The array has a column per crack, and rows for the deepest point and the surface point.
    """
    return (weights(depth_um, aspect, thickness_um) * moments(profile, depth_um)).sum(axis=1)


def weighted_stress(
    profile: DepthProfile, depth_um: Floats, aspect: float, thickness_um: float
) -> Floats:
    """Return the uniform stress in MPa that gives a crack's deepest point a stress profile's K."""
    shape = (depth_um, np.full_like(depth_um, aspect), thickness_um)
    uniform = DepthProfile((0, 1), (1, 1))
    return stress_intensity(profile, *shape)[0] / stress_intensity(uniform, *shape)[0]
