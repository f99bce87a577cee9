"""Roughness parameters, following ISO 4287 and ISO 21920-2, and ISO 4288's choice of cut-off."""

import math
from dataclasses import dataclass, replace

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.model.profile import fitted_line
from surfscan.texture.elements import (
    LEAST_HEIGHT,
    LEAST_WIDTH,
    element_means_by_length,
    find_features,
)

_CUTOFFS_UM = (80.0, 250.0, 800.0, 2500.0, 8000.0, math.nan)
_RA_LIMITS_UM = (0.02, 0.1, 2.0, 10.0, 80.0)
_RSM_LIMITS_UM = (40.0, 130.0, 400.0, 1300.0, 4000.0)

CORE_SHARE = 0.4
_CURVE_STEPS = 2000, 20_000  # the fewest and the most in which the core is sought

_PEAK_PARAMETERS = ("Rp_um", "Rv_um", "Rz_um")
_AVERAGED = {
    "4287": ("Ra_um", "Rq_um", "Rsk", "Rku", "RSm_um", "Rc_um", "Rdq", *_PEAK_PARAMETERS),
    "21920": _PEAK_PARAMETERS,
}


@dataclass(frozen=True)
class Parameters:
    """The parameters of one length of a roughness profile r, measured from the mean line.

    A value that does not exist is NaN.
    """

    Ra_um: float
    """Mean of |r|."""
    Rq_um: float
    """Root mean square of r."""
    Rp_um: float
    """Highest peak of a sampling length; for the whole, the mean of those."""
    Rv_um: float
    """Deepest valley of a sampling length, positive; for the whole, the mean of those."""
    Rz_um: float
    """Rp + Rv."""
    Rt_um: float
    """Highest point less lowest point."""
    Rsk: float
    """Skewness: mean of r³ over Rq³."""
    Rku: float
    """Kurtosis: mean of r⁴ over Rq⁴."""
    RSm_um: float
    """Mean width of the profile elements."""
    Rc_um: float
    """Mean height of the profile elements."""
    Rv_max_um: float
    """Depth of the lowest point: the "Rv" of Barricelli & Beretta 2021."""
    Rz10_um: float
    """Mean of the five highest hills plus that of the five deepest dales; for the whole only."""
    Rdq: float = math.nan
    """Root mean square slope, from ISO 4287's seven-point difference."""
    Rmr: float = math.nan
    """Material ratio at the mean line, %."""
    Rk_um: float = math.nan
    """Core height (ISO 13565-2). This and all that follow are for the whole only."""
    Rpk_um: float = math.nan
    """Reduced peak height."""
    Rvk_um: float = math.nan
    """Reduced valley depth."""
    Mr1: float = math.nan
    """Material ratio at the top of the core, %."""
    Mr2: float = math.nan
    """Material ratio at the bottom of the core, %."""
    Pa_um: float = math.nan
    """Ra of the whole primary profile about its least-squares line; so too Pq, Pp, Pv and Pt."""
    Pq_um: float = math.nan
    Pp_um: float = math.nan
    Pv_um: float = math.nan
    Pt_um: float = math.nan
    Wa_um: float = math.nan
    """The same of the mean line over the evaluation length; so too Wq, Wp, Wv and Wt."""
    Wq_um: float = math.nan
    Wp_um: float = math.nan
    Wv_um: float = math.nan
    Wt_um: float = math.nan


def evaluate(
    x_um: Floats, roughness_um: Floats, bounds: Ints, standard: str, elements: str = "seewig"
) -> tuple[Parameters, tuple[Parameters, ...]]:
    """Return the roughness `Parameters` of the evaluation length, and a tuple by sampling length.

    Sampling length i holds the samples from ``bounds[i]`` up to, not including, ``bounds[i + 1]``.
    """
    inside = slice(bounds[0], bounds[-1])
    x, r, slope = x_um[inside], roughness_um[inside], _slope(x_um, roughness_um)[inside]
    bounds = bounds - bounds[0]
    ends = bounds[[0, -1]]
    sections, whole = _height_parameters(r, slope, bounds), _height_parameters(r, slope, ends)
    for columns, limits, rz in (
        (sections, bounds, sections["Rz_um"]),
        (whole, ends, sections["Rz_um"].mean(keepdims=True)),
    ):
        least = (LEAST_HEIGHT * rz, LEAST_WIDTH * bounds[1]) if elements == "4287" else None
        columns["RSm_um"], columns["Rc_um"] = element_means_by_length(x, r, limits, least)
    features = find_features(r, ends)
    if standard == "21920":
        holder = np.searchsorted(bounds, features.extreme_samples(r), side="right") - 1
        peaks, valleys = np.zeros((2, len(bounds) - 1))
        np.maximum.at(peaks, holder, features.extreme_um)
        np.maximum.at(valleys, holder, -features.extreme_um)
        sections |= {"Rp_um": peaks, "Rv_um": valleys, "Rz_um": peaks + valleys}
    whole |= {name: np.array([_mean_of_existing(sections[name])]) for name in _AVERAGED[standard]}
    whole["Rz10_um"][0] = _ten_point_height(features.extreme_um)
    core = zip(("Rk_um", "Rpk_um", "Rvk_um", "Mr1", "Mr2"), core_parameters(r), strict=True)
    return replace(_as_parameters(whole)[0], **dict(core)), _as_parameters(sections)


def amplitudes(letter: str, z_um: Floats) -> dict[str, float]:
    """Return a dict of a profile's Pa, Pq, Pp, Pv and Pt, µm, about its least-squares line.

    With the ``letter`` W, for a waviness profile, the keys are those of Wa to Wt.
    """
    z = z_um - fitted_line(z_um)
    values = (np.abs(z).mean(), z.std(), z.max(), 0.0 - z.min(), np.ptp(z))
    return {f"{letter}{kind}_um": float(value) for kind, value in zip("aqpvt", values, strict=True)}


def cutoff_from_ra(ra_um: float) -> float:
    """Return ISO 4288's cut-off, µm, for a non-periodic profile; NaN beyond its table."""
    return _CUTOFFS_UM[np.searchsorted(_RA_LIMITS_UM, ra_um)]


def cutoff_from_rsm(rsm_um: float) -> float:
    """Return ISO 4288's cut-off, µm, for a periodic profile; NaN beyond its table."""
    return _CUTOFFS_UM[np.searchsorted(_RSM_LIMITS_UM, rsm_um)]


def core_parameters(heights_um: Floats) -> tuple[float, float, float, float, float]:
    """Return Rk, Rpk and Rvk in µm, and Mr1 and Mr2 in % (ISO 13565-2); of a map, Sk and so on.

    The material ratio curve runs straight between the sorted heights. The core is bounded by the
    least-squares line through its flattest 40 %, taken to 0 and 100 %. Rpk and Rvk are the heights
    of triangles with the areas that lie outside the core.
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
    (peak, above), (valley, below) = (
        _equivalent_triangle(z - top),
        _equivalent_triangle(top + slope - z[::-1]),
    )
    return 0.0 - float(slope), peak, valley, 100 * above, 100 - 100 * below


def _equivalent_triangle(excess_um: Floats) -> tuple[float, float]:
    """Return the (height, base) of the triangle equal in area to a falling curve's part above 0.

    The height is in µm. The base is that part's width, as a fraction of the whole curve's. This
    gives Rpk and Rvk.
    """
    over = excess_um[: np.count_nonzero(excess_um > 0)].astype(float)
    if not len(over):
        return 0.0, 0.0
    # The share of the next step at which the curve reaches 0.
    last = over[-1] / (over[-1] - excess_um[len(over)]) if len(over) < len(excess_um) else 0.0
    width = len(over) - 1 + last
    area = np.trapezoid(over) + last * over[-1] / 2
    return float(2 * area / width), float(width / (len(excess_um) - 1))


def _slope(x: Floats, z: Floats) -> Floats:
    """Return dz/dx at each point, by ISO 4287's seven-point difference; by fewer at the ends."""
    slope = np.gradient(z)
    if len(z) >= 7:
        slope[3:-3] = np.convolve(z, np.array([1, -9, 45, 0, -45, 9, -1]) / 60, "valid")
    return slope * (len(x) - 1) / (x[-1] - x[0])


def _height_parameters(r: Floats, slope: Floats, bounds: Ints) -> dict[str, Floats]:
    """Return a dict of roughness parameters (Ra, Rq, Rz, ...), each an array by sampling length.

    RSm and Rc are not among them.
    """
    square = r * r
    powers = [np.abs(r), square, square * r, square * square, slope * slope, r > 0]
    means = np.add.reduceat(powers, bounds[:-1], axis=1) / np.diff(bounds)
    first, second, third, fourth, slope_square, above = means
    variance = np.where(second * second > 0, second, np.nan)
    peak = np.maximum.reduceat(r, bounds[:-1])
    valley = 0.0 - np.minimum.reduceat(r, bounds[:-1])
    return {
        "Ra_um": first,
        "Rq_um": np.sqrt(second),
        "Rp_um": peak,
        "Rv_um": valley,
        "Rz_um": peak + valley,
        "Rt_um": peak + valley,
        "Rsk": third / variance**1.5,
        "Rku": fourth / variance**2,
        "Rdq": np.sqrt(slope_square),
        "Rmr": 100 * above,
        "Rv_max_um": valley,
        "Rz10_um": np.full(len(peak), np.nan),
    }


def _as_parameters(columns: dict[str, Floats]) -> tuple[Parameters, ...]:
    """Return a tuple of roughness `Parameters`, one per sampling length, from a dict of arrays."""
    rows = np.array(list(columns.values())).T.tolist()
    return tuple(Parameters(**dict(zip(columns, row, strict=True))) for row in rows)


def _ten_point_height(extremes: Floats) -> float:
    """Return Rz10, µm, from the signed extremes of the hills and dales; NaN with fewer than ten."""
    ranked = np.sort(extremes)
    if len(ranked) < 10:
        return math.nan
    # Hills and dales alternate, so ten features hold five of each.
    return float(ranked[-5:].mean() - ranked[:5].mean())


def _mean_of_existing(values: Floats) -> float:
    """Return the mean of the values that are not NaN, or NaN if all are."""
    existing = values[~np.isnan(values)]
    return existing.sum() / len(existing) if len(existing) else math.nan
