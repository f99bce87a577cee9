"""The hardness route of Strauß and Löwisch (2024): a secondary estimate, in amplitudes.

It needs few constants, and folds mean and residual stress into one equivalent amplitude.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import AnalysisError, InputError
from surfscan.fatigue.checks import positive, size_warnings, yield_warnings
from surfscan.fatigue.conditions import Conditions
from surfscan.fatigue.materials import Material, MaterialLike, load_material
from surfscan.fatigue.models.gradients import applied_share, residual_at_defect, size_in_tension
from surfscan.fatigue.models.limit import FatigueLimit, residual_warnings, shaped_limit
from surfscan.fatigue.models.sqrt_area import GEOMETRY_FACTOR
from surfscan.fatigue.models.threshold import effective_ratio, transition_size_um
from surfscan.messages import Message, warning

FINAL_SQRT_AREA_UM = 1000.0
_MURAKAMI_FACTOR = {"surface": 1.43, "internal": 1.56}
_VALID_CYCLES = (5e4, 5e5)
_SECONDARY = warning(
    "from-hardness",
    "An estimate from hardness is secondary: prefer measured thresholds and growth rates.",
)


def equivalent_amplitude_mpa(
    amplitude_mpa: ArrayLike, load_ratio: ArrayLike, residual_mpa: ArrayLike, sensitivity: float
) -> Floats:
    """Return σa + m (σm + σr) in MPa: the amplitude that does the same harm at zero mean stress."""
    amplitude, ratio = np.asarray(amplitude_mpa, float), np.asarray(load_ratio, float)
    mean = amplitude * (1 + ratio) / (1 - ratio)
    return amplitude + sensitivity * (mean + np.asarray(residual_mpa, float))


def murakami_amplitude_mpa(vickers: float, sqrt_area_um: ArrayLike, position: str) -> Floats:
    """Return Murakami's limit amplitude in MPa, 1.43 (HV + 120) / √area^(1/6); 1.56 if internal."""
    return _MURAKAMI_FACTOR[position] * (vickers + 120) / np.power(sqrt_area_um, 1 / 6)


def hardness_limit(
    material: MaterialLike,
    sqrt_area_um: ArrayLike,
    conditions: Conditions,
    *,
    murakami: bool = False,
) -> FatigueLimit[Any]:
    """Return the `FatigueLimit` of defects, a stress range in MPa, estimated from Vickers hardness.

    It follows El-Haddad's curve, or with ``murakami`` his formula.
    """
    material = load_material(material)
    size, residual, sensitivity, warnings = _checked_inputs(material, sqrt_area_um, conditions)
    share, size = applied_share(size, conditions), size_in_tension(size, conditions)
    ratio = conditions.load_ratio
    if murakami:
        (vickers,) = material.constants("Murakami's fatigue limit", "hardness.vickers")
        strength = murakami_amplitude_mpa(vickers, size, conditions.position)
        warnings.append(
            warning(
                "murakami-formula",
                "Murakami's formula comes from steels. For AlSi10Mg it lies 20 to 30 % above the "
                "measured limits, so confirm it by tests.",
            )
        )
    else:
        vickers, threshold = material.constants(
            "The hardness route", "hardness.vickers", "hardness.threshold_range_mpa_sqrt_m"
        )
        size0 = transition_size_um(threshold, 3.2 * vickers, GEOMETRY_FACTOR[conditions.position])
        strength = 1.6 * vickers * np.sqrt(size0 / (size + size0))  # 1.6 HV without a defect
    per_amplitude = equivalent_amplitude_mpa(1, ratio, 0, sensitivity)
    limit = np.maximum(2 * (strength - sensitivity * residual) / per_amplitude, 0)
    if np.any(limit == 0):
        warnings.append(
            warning(
                "no-strength-left",
                "The residual stress alone uses up the strength on the Haigh line: the limit of "
                "zero is outside this route's range. Use a card with a measured threshold.",
            )
        )
    warnings += _load_warnings(material, limit, residual, conditions)
    effective = effective_ratio(limit, ratio, residual)
    if (shut := np.isinf(effective)).any():
        warnings.append(
            warning(
                "crack-never-opens",
                "The crack never opens at this stress range, so R_eff does not exist. Check that "
                "the residual stress lasts in service.",
            )
        )
    effective = np.where(shut, np.nan, effective)
    return shaped_limit(size.shape, limit / share, effective, residual, warnings)


@dataclass(frozen=True)
class HardnessLives:
    """Lives by the hardness route: cycles (infinite without growth) and amplitudes in MPa."""

    cycles: Floats
    driving_amplitude_mpa: Floats
    warnings: tuple[Message, ...]


def hardness_life(
    material: MaterialLike,
    sqrt_area_um: ArrayLike,
    stress_range_mpa: ArrayLike,
    conditions: Conditions,
    *,
    basis: Literal["equivalent", "nominal"] = "equivalent",
) -> HardnessLives:
    """Return `HardnessLives`: the cycles in which defects grow to a √area of 1 mm, from hardness.

    Murakami's limit σw is held at its value for the initial size. ``basis`` picks the card's
    constants for the equivalent or the nominal (applied) amplitude.
    """
    material = load_material(material)
    vickers, c, m, n = material.constants(
        "The life from hardness", "hardness.vickers", *(f"hardness.{basis}.{k}" for k in "cmn")
    )
    stress = positive(stress_range_mpa, "The stress range (`stress_range_mpa=`)")
    size, residual, sensitivity, warnings = _checked_inputs(
        material, sqrt_area_um, conditions, haigh=basis == "equivalent"
    )
    local = stress / 2 * applied_share(size, conditions)
    amplitude = equivalent_amplitude_mpa(local, conditions.load_ratio, residual, sensitivity)
    overload = 2 * amplitude / murakami_amplitude_mpa(vickers, size, conditions.position) - 1
    grows = overload > 0
    cycles = np.where(
        grows, _size_integral(size, n) / c / np.where(grows, overload, 1) ** m, np.inf
    )
    warnings += _load_warnings(material, stress, residual, conditions)
    if basis == "nominal":
        warnings.append(
            warning(
                "nominal-hardness-law",
                "The nominal constants ignore mean and residual stress: use them only for the load "
                "ratio and residual stress of the tests they were fitted to.",
            )
        )
    if np.any((cycles < _VALID_CYCLES[0]) | (cycles > _VALID_CYCLES[1])):
        warnings.append(
            warning(
                "life-outside-hardness-law",
                "A life is outside this law's range of 50,000 to 500,000 cycles. Do not rely on "
                "it: the law has no crack arrest and gives no fatigue limit.",
            )
        )
    if np.any(size >= FINAL_SQRT_AREA_UM):
        warnings.append(
            warning(
                "already-at-final-size",
                "The defect already has the final √area of 1 mm, so the life is zero. Use a card "
                "with measured growth rates.",
            )
        )
    return HardnessLives(cycles, amplitude, tuple(warnings))


def _checked_inputs(
    material: Material, sqrt_area_um: ArrayLike, conditions: Conditions, *, haigh: bool = True
) -> tuple[Floats, Floats, float, list[Message]]:
    """Return the validated inputs of an estimate from hardness, as a tuple of four.

    They are the defects' √area in µm, the residual stress on each in MPa, the Haigh slope, and a
    list of warnings.
    """
    if conditions.kind.shear or conditions.applied_profile:
        raise InputError(
            'The hardness routes take neither `loading="torsion"` nor `applied_profile=`.'
        )
    size = positive(sqrt_area_um, "The defect size (`sqrt_area_um=`)")
    conditions.largest_residual_mpa(material)
    residual, sensitivity = residual_at_defect(size, conditions), 0.0
    if haigh and (residual.any() or conditions.load_ratio != -1):
        (sensitivity,) = material.constants(
            "A mean or residual stress on the hardness route", "hardness.mean_stress_sensitivity"
        )
    warnings = [
        _SECONDARY,
        *size_warnings(size),
        *residual_warnings(size.max(initial=1), conditions),
    ]
    return size, residual, sensitivity, warnings


def _load_warnings(
    material: Material, range_mpa: Floats, residual_mpa: Floats, conditions: Conditions
) -> Iterator[Message]:
    """Yield warnings if load cycles peak near yield, or have a compressive mean stress."""
    range_mpa, ratio = np.atleast_1d(range_mpa), conditions.load_ratio
    yield from yield_warnings(material, range_mpa, conditions.peak_stress_mpa(range_mpa))
    if np.any(range_mpa / 2 * (1 + ratio) / (1 - ratio) + residual_mpa < 0):
        yield warning(
            "compressive-mean-stress",
            "The mean stress is compressive, outside the range of a Haigh line that was measured "
            "in tension. Confirm the result by tests.",
        )


def _size_integral(sqrt_area_um: ArrayLike, exponent: float) -> Floats:
    """Return the crack-growth integral ∫ s^−exponent ds, from each defect's √area s to 1000 µm."""
    size = np.minimum(sqrt_area_um, FINAL_SQRT_AREA_UM)
    span, power = np.log(FINAL_SQRT_AREA_UM / size), 1 - exponent
    return size**power * (np.expm1(power * span) / power if power else span)


@dataclass(frozen=True)
class HardnessFit:
    """C*, m* and n* for a card's [hardness.*] table, standard errors, and the scatter left."""

    c: float
    m: float
    n: float
    m_error: float
    n_error: float
    sd_log_cycles: float
    count: int
    warnings: tuple[Message, ...]


def fit_hardness_law(
    vickers: float, amplitude_mpa: ArrayLike, sqrt_area_um: ArrayLike, cycles: ArrayLike
) -> HardnessFit:
    """Return a `HardnessFit`: C*, m* and n* of the hardness-based growth law, fitted to failures.

    The fit is by least squares in log life, for surface defects.
    """
    from scipy.optimize import least_squares

    amplitude = positive(amplitude_mpa, "Each stress amplitude")
    size, life = positive(sqrt_area_um, "Each √area"), positive(cycles, "Each life")
    overload = 2 * amplitude / murakami_amplitude_mpa(vickers, size, "surface") - 1
    usable = (overload > 0) & (size < FINAL_SQRT_AREA_UM)
    count, warnings = int(usable.sum()), [_SECONDARY]
    if count < 5 or np.ptp(amplitude[usable]) == 0 or np.ptp(size[usable]) == 0:
        raise InputError(
            "Fitting the hardness law needs five or more failures with a √area, at different "
            f"stresses and sizes, at amplitudes above half of Murakami's limit; {count} of "
            f"{size.size} are above it."
        )
    if count < size.size:
        warnings.append(
            warning(
                "failures-left-out",
                "{left_out} of {count} failures are left out of the hardness law, which cannot "
                "break them: their amplitude is below half of Murakami's limit, or their √area is "
                "over 1 mm. Check those tests and the hardness.",
                left_out=size.size - count,
                count=size.size,
            )
        )
    size, life, overload = size[usable], life[usable], overload[usable]

    def misfit(guess: Floats) -> Floats:
        """Return log10 of predicted over measured life for each test."""
        log_c, m, n = guess
        return np.log10(_size_integral(size, n) / life) - log_c - m * np.log10(overload)

    fit = least_squares(misfit, [-4.0, 2.0, 1.0], bounds=([-30, 0.01, -5], [3, 20, 10]))
    if not fit.success or fit.active_mask.any():
        raise AnalysisError(
            "These tests do not follow the hardness law: its constants run to their bounds."
        )
    scatter = math.sqrt(2 * fit.cost / (count - 3))
    errors = scatter * np.sqrt(np.diag(np.linalg.pinv(fit.jac.T @ fit.jac)))
    log_c, m, n, m_error, n_error = map(float, (*fit.x, *errors[1:]))
    if m_error > m / 2 or n_error > 0.5:
        warnings.append(
            warning(
                "weak-hardness-fit",
                "These tests barely determine m* or n* of the hardness law: use it only at their "
                "stresses and sizes.",
            )
        )
    return HardnessFit(10**log_c, m, n, m_error, n_error, scatter, count, tuple(warnings))
