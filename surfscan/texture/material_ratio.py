"""The core, peaks and valleys of the material ratio curve (ISO 13565-2 and ISO 25178-2)."""

import math

import numpy as np

from surfscan.arrays import Floats

CORE_SHARE = 0.4

_CURVE_STEPS = 2000, 20_000  # the fewest and the most in which the core is sought


def core_parameters(heights_um: Floats) -> tuple[float, float, float, float, float]:
    """Rk, Rpk and Rvk in µm, and Mr1 and Mr2 in %; of a map's heights, Sk, Spk, Svk, Smr1, Smr2.

    The curve runs straight between the sorted heights. The core is bounded by the least-squares
    line through its flattest 40 %, taken to 0 and 100 %. Rpk and Rvk are the heights of triangles
    with the areas that lie outside the core.
    """
    z = np.sort(heights_um, axis=None)[::-1]
    if round(CORE_SHARE * len(z)) < 2:
        return (math.nan,) * 5
    steps = 5 * (int(np.clip(len(z), *_CURVE_STEPS)) // 5)  # so that the core is whole steps
    ratio, span = np.linspace(0, 1, steps + 1), round(CORE_SHARE * steps)
    place = ratio * (len(z) - 1)
    before = place.astype(int).clip(max=len(z) - 2)
    curve = z[before] + (place - before) * (z[before + 1] - z[before])
    start = int(np.argmin(curve[:-span] - curve[span:]))
    u, core = ratio[start : start + span + 1], curve[start : start + span + 1]
    slope = (u - u.mean()) @ (core - core.mean()) / (len(u) * u.var())
    top = core.mean() - slope * u.mean()
    (peak, above), (valley, below) = _triangle(z - top), _triangle(top + slope - z[::-1])
    return 0.0 - float(slope), peak, valley, 100 * above, 100 - 100 * below


def _triangle(excess_um: Floats) -> tuple[float, float]:
    """The height and base of the triangle as wide and as large as a falling curve's part above 0.

    The base is a share of the curve's whole width.
    """
    over = excess_um[: np.count_nonzero(excess_um > 0)].astype(float)
    if not len(over):
        return 0.0, 0.0
    # The share of the next step at which the curve reaches 0.
    last = over[-1] / (over[-1] - excess_um[len(over)]) if len(over) < len(excess_um) else 0.0
    width = len(over) - 1 + last
    area = np.trapezoid(over) + last * over[-1] / 2
    return float(2 * area / width), float(width / (len(excess_um) - 1))
