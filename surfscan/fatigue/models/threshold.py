"""A card's long-crack threshold and plain fatigue limit against the stress ratio R < 1.

First come the mean-stress rules, then a card's `Resistance`, then the warnings for its use outside
what it has measured.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.fatigue.checks import LONG_CRACK_UM
from surfscan.fatigue.materials import Closure, Material, Threshold
from surfscan.io.text import garbled_warnings
from surfscan.messages import Message, warning
from surfscan.murakami import SURFACE_Y

# Newman's fit ends here. Extrapolated, the threshold falls to zero, so it is held instead.
LOWEST_RATIO = -2.0
HIGHEST_RATIO = 1 - 1e-9
# Newman's α and S for a card without its own: those that Beretta et al. (2022) take.
USUAL_CLOSURE = (1.9, 0.3)
# These two only decide on warnings. Within this of a measured R, the rules move a value little.
_NEAR_RATIO = 0.05
# Free of closure, a threshold goes with Young's modulus. This is 1.5 times the AlSi10Mg card's, √m.
_MOST_DELTA_K1_PER_MODULUS = 2.3e-5
_CLOSURE_KEYS = ("closure.constraint", "closure.stress_over_flow")
_NASGRO_KEYS = ("threshold.delta_k1_mpa_sqrt_m", "threshold.c_positive", "threshold.c_negative")
_HOW_TO_GIVE = (
    "A measured threshold goes under [[measured]], as threshold_range_mpa_sqrt_m with its "
    "load_ratio: `surfscan fatigue materials Ti6Al4V` prints such a card."
)

Curve = Callable[[ArrayLike], Floats]
"""A quantity as a function of R."""


def closure_coefficients(constraint: float, stress_over_flow: float) -> tuple[float, ...]:
    """Return A0 to A3 of Newman's (1984) crack-opening function."""
    a0 = 0.825 - 0.34 * constraint + 0.05 * constraint**2
    a0 *= math.cos(math.pi * stress_over_flow / 2) ** (1 / constraint)
    a1 = (0.415 - 0.071 * constraint) * stress_over_flow
    a3 = 2 * a0 + a1 - 1
    return a0, a1, 1 - a0 - a1 - a3, a3


def newman_opening(constraint: float, stress_over_flow: float) -> Curve:
    """Return Newman's crack-opening function f(R) = K_open / K_max."""
    a0, a1, a2, a3 = closure_coefficients(constraint, stress_over_flow)

    def opening(ratio: ArrayLike) -> Floats:
        """Return K_open / K_max at these stress ratios."""
        r = np.maximum(ratio, LOWEST_RATIO)
        return np.where(r >= 0, np.maximum(r, a0 + r * (a1 + r * (a2 + r * a3))), a0 + a1 * r)

    return opening


def range_over_open_range(opening: Curve) -> Curve:
    """Return the function R → (1 − R) / (1 − f): ΔK over the part of ΔK with the crack open."""

    def factor(ratio: ArrayLike) -> Floats:
        """Return ΔK over the part of it with the crack open, (1 − R) / (1 − f), at ratios R."""
        r = np.clip(ratio, LOWEST_RATIO, HIGHEST_RATIO)
        return (1 - r) / (1 - opening(r))

    return factor


def goodman(reversed_mpa: float, ultimate_mpa: float) -> Curve:
    """Return a function from stress ratio R to the fatigue limit range in MPa, by Goodman's line.

    It is level below R = −1.
    """

    def limit(ratio: ArrayLike) -> Floats:
        """Return the fatigue limit range in MPa on Goodman's line, at the given stress ratios."""
        r = np.clip(ratio, -1, HIGHEST_RATIO)
        return 1 / (1 / reversed_mpa + (1 + r) / ((1 - r) * 2 * ultimate_mpa))

    return limit


def walker(exponent: float = 0.5) -> Curve:
    """Return Walker's rule as a function of R: ((1 − R)/2)^exponent, the limit over that at R = −1.

    With the exponent ½ it is the rule of Smith, Watson and Topper.
    """
    return lambda ratio: ((1 - np.clip(ratio, -1, HIGHEST_RATIO)) / 2) ** exponent


def curve_through(points: Sequence[tuple[float, float]], upwards: Curve, lowest: float) -> Curve:
    """Return a function of the stress ratio R that passes through measured (R, value) points.

    Between and above the points it has the shape of ``upwards``. Below them it follows Smith,
    Watson and Topper, which credits compression with less than Goodman's line or closure does. It
    is level below the ratio ``lowest``.
    """
    ratios, values = np.transpose(points)
    offsets = np.log(values / upwards(ratios))

    def curve(ratio: ArrayLike) -> Floats:
        """Return the limit or threshold at stress ratios R, carried over from measured points."""
        r = np.maximum(ratio, min(lowest, ratios[0]))
        below = values[0] * np.sqrt((1 - np.minimum(r, ratios[0])) / (1 - ratios[0]))
        return np.where(r < ratios[0], below, upwards(r) * np.exp(np.interp(r, ratios, offsets)))

    return curve


def reversed_limit(material: Material) -> tuple[float, str]:
    """Return the defect-free limit range at R = −1 in MPa, and words for where it comes from.

    It is the card's own, or else estimated from the cyclic curve, the strength or the hardness.
    """
    strength, purpose = material.strength, "The defect-free fatigue limit"
    if strength.defect_free_limit_range_mpa is not None:
        return strength.defect_free_limit_range_mpa, "from the card"
    if strength.cyclic_coefficient_mpa is not None or strength.cyclic_exponent is not None:
        coefficient, exponent = material.constants(
            purpose, "strength.cyclic_coefficient_mpa", "strength.cyclic_exponent"
        )
        return 2 * coefficient * 0.0005**exponent, "cyclic curve at 0.05 % plastic strain"
    if strength.ultimate_mpa is not None:
        return 0.8 * strength.ultimate_mpa, "0.8 × ultimate strength"
    if material.hardness.vickers is not None:
        return 3.2 * material.hardness.vickers, "3.2 × Vickers hardness"
    raise InputError(
        f"{purpose} needs limit_range_mpa under [[measured]], or strength.ultimate_mpa to estimate "
        f"it from. The card {material.name!r} has neither."
    )


def rests_on_hardness(material: Material) -> bool:
    """Return whether a material card has a hardness but no crack-growth threshold of its own."""
    has_threshold = material.measured_thresholds or material.threshold != Threshold()
    return material.hardness.vickers is not None and not has_threshold


def crack_opening(material: Material) -> Curve:
    """Return Newman's crack-opening function f(R) = K_open / K_max for a material card.

    A card without closure constants gets α = 1.9 and a ratio of peak to flow stress of 0.3.
    """
    if material.closure == Closure():
        return newman_opening(*USUAL_CLOSURE)
    return newman_opening(*material.constants("Crack closure", *_CLOSURE_KEYS))


def _defect_free_limit(material: Material) -> tuple[Curve, str]:
    """Return a function from R to the defect-free limit range in MPa, and words for its source."""
    ultimate, points = material.strength.ultimate_mpa, material.measured_limits
    origin = "measured"
    if not points:
        value, origin = reversed_limit(material)
        if ultimate:
            return goodman(value, ultimate), origin
        points = [(-1.0, value)]
    if not ultimate:
        return curve_through(points, walker(), -1), origin
    ratio, limit = max(points[-1][0], -1), points[-1][1]
    reversed_mpa = 1 / (1 / limit - (1 + ratio) / ((1 - ratio) * 2 * ultimate))
    return curve_through(points, goodman(reversed_mpa, ultimate), -1), origin


def _nasgro_threshold(material: Material, purpose: str) -> Curve:
    """Return a function from stress ratio R to NASGRO's long-crack threshold range in MPa√m."""
    try:
        delta_k1, positive, negative, *_ = material.constants(
            purpose, *_NASGRO_KEYS, *_CLOSURE_KEYS
        )
    except InputError as refusal:
        raise InputError(f"{refusal} {_HOW_TO_GIVE}") from None
    opening = crack_opening(material)
    factor, a0 = range_over_open_range(opening), float(opening(0))

    def threshold(ratio: ArrayLike) -> Floats:
        """Return NASGRO's long-crack threshold range in MPa√m at the given stress ratios."""
        r = np.clip(ratio, LOWEST_RATIO, HIGHEST_RATIO)
        c = np.where(r >= 0, positive, negative)
        return delta_k1 * factor(r) ** (1 + r * c) / (1 - a0) ** (positive - r * c)

    return threshold


def _from_hardness(material: Material) -> "Resistance":
    """Return a `Resistance`, threshold and defect-free limit against R, estimated from hardness.

    It is Strauß and Löwisch's El-Haddad curve if the card has their threshold, and else Murakami's.
    """
    hardness, vickers = material.hardness, material.hardness.vickers or math.nan
    slope, given = hardness.mean_stress_sensitivity, hardness.threshold_range_mpa_sqrt_m

    def share(ratio: ArrayLike) -> Floats:
        """Return the limit at these stress ratios, as a share of that at R = −1."""
        if slope is None:
            return walker(0.226 + vickers * 1e-4)(ratio)
        r = np.clip(ratio, -1, HIGHEST_RATIO)
        return 1 / (1 + slope * (1 + r) / (1 - r))

    limit_mpa = 2 * 1.43 * (vickers + 120) / LONG_CRACK_UM ** (1 / 6)
    threshold = given or SURFACE_Y * limit_mpa * math.sqrt(math.pi * LONG_CRACK_UM * 1e-6)
    if material.measured_limits or material.strength.defect_free_limit_range_mpa:
        plain, origin = _defect_free_limit(material)
    else:
        plain, origin = (lambda ratio: 3.2 * vickers * share(ratio)), "3.2 × Vickers hardness"
    return Resistance(lambda ratio: threshold * share(ratio), plain, origin, murakami=not given)


@dataclass(frozen=True)
class Resistance:
    """One card's resistance to small cracks, as functions of the stress ratio R < 1.

    Attributes:
        long_crack_threshold: ΔKlc, a range in MPa√m.
        defect_free_limit: Δσ0, a range in MPa; ``origin`` says where it comes from.
        murakami: Whether Murakami's slope of −1/6 joins the two, in place of El-Haddad's curve.
    """

    long_crack_threshold: Curve
    defect_free_limit: Curve
    origin: str
    murakami: bool = False

    @staticmethod
    def of(material: Material, purpose: str = "The fatigue limit") -> "Resistance":
        """Return a card's `Resistance`: its threshold and defect-free limit as functions of R.

        If the card lacks a constant, the error says that ``purpose`` needs it.
        """
        if rests_on_hardness(material):
            return _from_hardness(material)
        if points := material.measured_thresholds:
            shape = range_over_open_range(crack_opening(material))
            threshold = curve_through(points, shape, LOWEST_RATIO)
        elif material.threshold == Threshold():
            raise InputError(
                f"{purpose} needs a threshold, or at least hardness.vickers, and the card "
                f"{material.name!r} has neither. {_HOW_TO_GIVE}"
            )
        else:
            threshold = _nasgro_threshold(material, purpose)
        return Resistance(threshold, *_defect_free_limit(material))

    def el_haddad_size_um(self, ratio: ArrayLike, factor: float) -> Floats:
        """Return √area0 in µm, where the long-crack line of geometry factor Y meets Δσ0."""
        threshold, plain = self.long_crack_threshold(ratio), self.defect_free_limit(ratio)
        return transition_size_um(threshold, plain, factor)

    def limit(self, ratio: ArrayLike, sqrt_area_um: Floats, factor: float) -> Floats:
        """Return the limit range in MPa of defects: by El-Haddad, Δσ0 √(s0 / (s + s0))."""
        plain = self.defect_free_limit(ratio)
        size = transition_size_um(self.long_crack_threshold(ratio), plain, factor)
        if not self.murakami:
            return plain * np.sqrt(size / (sqrt_area_um + size))
        short = np.minimum(sqrt_area_um * (factor / SURFACE_Y) ** 2 / LONG_CRACK_UM, 1)
        return plain * np.minimum(np.sqrt(size / sqrt_area_um) * np.cbrt(short), 1)

    def threshold(
        self, ratio: ArrayLike, sqrt_area_um: Floats, factor: float, *, imaginary: bool = False
    ) -> Floats:
        """Return ΔK_th of small cracks in MPa√m, which is their ΔK at their fatigue limit.

        ``imaginary`` says that the size already includes El-Haddad's √area0.
        """
        size = sqrt_area_um
        if imaginary:
            size = np.maximum(size - self.el_haddad_size_um(ratio, factor), 1e-9)
        return self.limit(ratio, size, factor) * factor * np.sqrt(np.pi * sqrt_area_um * 1e-6)


def transition_size_um(threshold: ArrayLike, limit_range_mpa: ArrayLike, factor: float) -> Floats:
    """Return El-Haddad's √area0 = (ΔK_lc / (Y Δσ0))² / π, in µm."""
    return 1e6 / np.pi * (np.divide(threshold, limit_range_mpa) / factor) ** 2


def effective_ratio(range_: ArrayLike, load_ratio: float, residual: ArrayLike) -> Floats:
    """Return the stress ratio min / max of a load cycle with the residual stress added to both.

    It is −∞ where the maximum is not tensile. K may stand in for the stresses.
    """
    peak = np.divide(range_, 1 - load_ratio) + np.asarray(residual, float)
    return np.where(peak > 0, 1 - np.divide(range_, np.where(peak > 0, peak, 1)), -np.inf)


def card_warnings(material: Material, sqrt_area_um: Floats, ratio: Floats) -> Iterator[Message]:
    """Yield warnings if a material card is doubtful, or used beyond its tested sizes or ratios."""
    card, ratio = material.name, np.where(np.isnan(ratio), -np.inf, ratio)
    yield from garbled_warnings(f"{card} {material.description}", "The material card")
    if rests_on_hardness(material):
        yield warning(
            "card-has-only-hardness",
            "The card {card!r} has only a hardness to go by, so this is a rough estimate. "
            "Murakami's formula comes from steels, and lies 20 to 30 % above tests on AlSi10Mg. "
            "Add a measured plain limit and threshold.",
            card=card,
        )
    elif material.measured_thresholds and not (
        material.measured_limits or material.strength.defect_free_limit_range_mpa
    ):
        yield warning(
            "card-has-no-plain-limit",
            "The card {card!r} has no plain limit, so it is estimated ({origin}). Add "
            "limit_range_mpa under [[measured]].",
            card=card,
            origin=reversed_limit(material)[1],
        )
    delta_k1, modulus = material.threshold.delta_k1_mpa_sqrt_m, material.strength.youngs_modulus_mpa
    if delta_k1 and delta_k1 > _MOST_DELTA_K1_PER_MODULUS * (modulus or 1.1e5):
        yield warning(
            "card-threshold-high",
            "The card {card!r} has a delta_k1_mpa_sqrt_m of {delta_k1:g}, which is high for "
            "{basis}. That key is the threshold as R nears 1. If this one was measured at a lower "
            "R, the limit is too high: move it to [[measured]], as threshold_range_mpa_sqrt_m.",
            card=card,
            delta_k1=delta_k1,
            basis="its youngs_modulus_mpa" if modulus else "aluminium or titanium",
        )
    if rules := _mean_stress_rules_used(material, ratio):
        yield warning(
            "ratio-outside-card",
            "The card {card!r} was not measured at this effective stress ratio, so a mean-stress "
            "rule carries {rules}. Add values measured near that ratio.",
            card=card,
            rules=rules,
        )
    smallest = material.validity.smallest_sqrt_area_um or 0.0
    largest = material.validity.largest_sqrt_area_um or math.inf
    if np.any((sqrt_area_um > 2 * largest) | (sqrt_area_um < smallest / 2)):
        yield warning(
            "size-outside-card",
            "The card {card!r} rests on defects with a √area of {smallest_um:.0f} to "
            "{largest_um:.0f} µm, and this one is far outside. Confirm the limit by tests.",
            card=card,
            smallest_um=smallest,
            largest_um=largest,
        )


def _mean_stress_rules_used(material: Material, ratio: Floats) -> str:
    """Return a phrase naming the mean-stress rules that extrapolate a card to the given ratios R.

    It is empty if the card's measurements cover them.
    """
    upwards = "Goodman's line" if material.strength.ultimate_mpa else "Smith, Watson and Topper"
    rules: dict[str, list[str]] = {}
    for name, points, rule in (
        ("plain limit", material.measured_limits, upwards),
        ("threshold", material.measured_thresholds, "Newman's closure"),
    ):
        if points and np.any(ratio > points[-1][0] + _NEAR_RATIO):
            rules.setdefault(f"up from R = {points[-1][0]:g} by {rule}", []).append(name)
        if points and np.any(ratio < points[0][0] - _NEAR_RATIO):
            rules.setdefault(
                f"down from R = {points[0][0]:g} by Smith, Watson and Topper", []
            ).append(name)
    return "; ".join(f"its {' and '.join(names)} {rule}" for rule, names in rules.items())


def paris_warnings(material: Material, ratio: Floats) -> Iterator[Message]:
    """Yield a warning if cracks start at ratios R_eff other than that of the Paris constants."""
    tested = material.paris.load_ratio
    if tested is not None and np.any(abs(ratio - tested) > _NEAR_RATIO):
        yield warning(
            "ratio-outside-paris-law",
            "The Paris constants of {card!r} hold at R = {ratio:g}. They are carried to higher "
            "ratios by Newman's closure, and to lower ones by Smith, Watson and Topper. Confirm "
            "the lives by tests.",
            card=material.name,
            ratio=tested,
        )
