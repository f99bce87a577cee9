"""A material card's constants from a lab's tests: El-Haddad's curve, and the hardness route's."""

import json
import math
import tomllib
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.fatigue.checks import positive
from surfscan.fatigue.conditions import Conditions
from surfscan.fatigue.lab.fitting import SeriesFit, optional
from surfscan.fatigue.materials import Material
from surfscan.fatigue.models.gradients import residual_at_defect, size_in_tension
from surfscan.fatigue.models.hardness import (
    HardnessFit,
    equivalent_amplitude_mpa,
    fit_hardness_law,
)
from surfscan.fatigue.models.threshold import effective_ratio
from surfscan.io.toml import validate
from surfscan.messages import Message, warning
from surfscan.model.load import LOADINGS
from surfscan.murakami import SURFACE_Y

FEWEST_SPECIMENS = 5  # two constants are fitted, and one specimen is left out in turn


@dataclass(frozen=True)
class ElHaddadFit:
    """Δσw = Δσ0 √(s0 / (s + s0)), by least squares in the logarithm.

    Attributes:
        limit_range_mpa, threshold_range_mpa_sqrt_m: Δσ0 and ΔKlc.
        limit_bounds_mpa, threshold_bounds_mpa_sqrt_m: At 95 % confidence, from the profile of the
            likelihood. An upper bound is infinite where the tests set none.
        errors: Each specimen's strength by the fit to all the others, over its own, less 1.
    """

    limit_range_mpa: float
    threshold_range_mpa_sqrt_m: float
    el_haddad_size_um: float
    limit_bounds_mpa: tuple[float, float]
    threshold_bounds_mpa_sqrt_m: tuple[float, float]
    errors: Floats

    @property
    def rms(self) -> float:
        """Return the root mean square of the fit's relative leave-one-out errors in strength."""
        return float(np.sqrt(np.mean(self.errors**2)))


def fit_el_haddad(sqrt_area_um: ArrayLike, strength_range_mpa: ArrayLike) -> ElHaddadFit:
    """Return an `ElHaddadFit` of specimens' fatigue limits against their killer defects' √area.

    It holds the defect-free limit and the threshold, their 95 % bounds, and leave-one-out errors.
    """
    from scipy.special import stdtrit

    size, strength = (
        positive(sqrt_area_um, "Each √area"),
        positive(strength_range_mpa, "Each strength"),
    )
    count = size.size
    if count < FEWEST_SPECIMENS or size.max() < 1.5 * size.min():
        raise InputError(
            f"It needs {FEWEST_SPECIMENS} or more specimens with a killer defect's √area, the "
            f"largest at least 1.5 times the smallest; there are {count}."
        )
    # For a given s0 the best Δσ0 is a mean, so only s0 is searched for: a row each.
    size0 = np.geomspace(size.min() / 1000, size.max() * 1000, 4000)
    log_plain = np.log(strength) + np.log1p(size / size0[:, None]) / 2
    mean = log_plain.mean(axis=1)
    residual = log_plain - mean[:, None]
    squares = (residual**2).sum(axis=1)
    # Far beyond the sizes tested, s0 would give a limit or a threshold that no test has shown.
    barred = np.where((size0 < size.min() / 3) | (size0 > 3 * size.max()), np.inf, 0)
    best = int(np.argmin(squares + barred))
    others = count / (count - 1)
    without = np.argmin((squares + barred)[:, None] - others * residual**2, axis=0)
    errors = np.expm1(-others * residual[without, np.arange(count)])

    allowed = max(squares.min() * (1 + stdtrit(count - 2, 0.975) ** 2 / (count - 2)), squares[best])
    inside = squares <= allowed
    spread = np.sqrt((allowed - squares[inside]) / count)
    per_mpa = SURFACE_Y * np.sqrt(np.pi * size0 * 1e-6)

    def bounds(scale: Floats, unbounded: bool) -> tuple[float, float]:
        """Return the (lower, upper) 95 % confidence bounds of the plain limit or the threshold.

        ``scale`` turns the plain limit Δσ0 into the quantity wanted, and has a value for each s0.
        """
        low, high = (scale[inside] * np.exp(mean[inside] + sign * spread) for sign in (-1, 1))
        return float(low.min()), math.inf if unbounded else float(high.max())

    plain = math.exp(mean[best])
    return ElHaddadFit(
        plain,
        plain * float(per_mpa[best]),
        float(size0[best]),
        bounds(np.ones_like(size0), inside[0]),
        bounds(per_mpa, inside[-1]),
        errors,
    )


@dataclass(frozen=True)
class CardFit:
    """A fitted card, as a `Material` and as the text of its file, and its fits by load ratio."""

    material: Material
    text: str
    fits: dict[float, ElHaddadFit]
    warnings: tuple[Message, ...]


def fit_card(
    series: Sequence[SeriesFit],
    name: str,
    source: str,
    conditions_of: Callable[[SeriesFit], Conditions],
) -> CardFit:
    """Return a `CardFit`: a material card fitted to fatigue tests, as object and as TOML text.

    It has a plain limit and a threshold for each load ratio. ``conditions_of`` gives a series'
    loading and residual stress. With a residual stress, the constants belong to the median
    effective ratio of the tests.
    """
    warnings: list[Message] = []
    pooled, loadings, lives = defaultdict(list), set(), []
    for one in series:
        with optional(f"use for {one.name!r} in the card", warnings):
            size, strength = _own_strengths(one)
            own = conditions_of(one)
            ratio = effective_ratio(strength, own.load_ratio, residual_at_defect(size, own))
            pooled[round(own.load_ratio, 2)].append([size_in_tension(size, own), strength, ratio])
            loadings.add(one.loading)
            lives += one.tests.cycles[one.tests.runout].tolist()
    fits, sizes = {}, []
    for nominal, parts in sorted(pooled.items()):
        size, strength, ratio = np.hstack(parts)
        with optional(f"fit at R = {nominal:g}", warnings):
            fit = fit_el_haddad(size, strength)
            fits[round(float(np.clip(np.median(ratio), -2, 0.95)), 2) + 0] = fit
            sizes += size.tolist()
            warnings += _weak_fit_warnings(nominal, fit)
    if not fits:
        raise InputError(f"No card can be fitted. {' '.join(warnings)}")
    loading = "bending" if loadings == {"bending"} else "axial"
    life = float(np.nanmedian(lives)) if np.isfinite(lives).any() else None
    text = _card_text(name, source, fits, sizes, life, loading)
    where = "The fitted constants contradict each other, so fit one `series=` at a time"
    return CardFit(validate(Material, tomllib.loads(text), where), text, fits, tuple(warnings))


def _own_strengths(series: SeriesFit) -> tuple[Floats, Floats]:
    """Return two arrays over broken specimens: killer defect √area in µm, and limit range in MPa.

    That limit is from a step test, or else the test's stress moved along the S-N line to its knee.
    """
    broke = series.tests[series.tests.killers]
    if LOADINGS[series.loading].shear:
        raise InputError("A card is fitted to axial or bending tests.")
    if not broke.line.size:
        raise InputError("No failure has a sqrt_area_um.")
    if np.any(stepped := np.isfinite(broke.strength_range_mpa)):
        return broke.sqrt_area_um[stepped], broke.strength_range_mpa[stepped]
    if not (series.line and series.line.B < 0 and series.limit_range_mpa > 0):
        raise InputError("It needs a strength_range_mpa, or an S-N line and run-outs for a limit.")
    to_knee = (series.knee_cycles / broke.cycles) ** (1 / series.line.B)
    return broke.sqrt_area_um, broke.stress_range_mpa * to_knee


def _weak_fit_warnings(load_ratio: float, fit: ElHaddadFit) -> list[Message]:
    """Return a list of warnings, one for each poorly determined constant of an El-Haddad fit.

    Those are the plain limit and the threshold, if their 95 % bounds span over a factor of two.
    """
    return [
        warning(
            "weak-card-fit",
            "At R = {load_ratio:g} these tests barely determine the {name}. Use the card only near "
            "their defect sizes, or add specimens with {which} defects.",
            load_ratio=load_ratio,
            name=name,
            which=which,
        )
        for name, (low, high), which in (
            ("plain limit", fit.limit_bounds_mpa, "smaller"),
            ("threshold", fit.threshold_bounds_mpa_sqrt_m, "larger"),
        )
        if high > 2 * low
    ]


def bounds_text(bounds: tuple[float, float]) -> str:
    """Return confidence bounds in words, such as "95 %: 410 to 520" or "95 %: at least 410"."""
    low, high = bounds
    return f"95 %: {low:.4g} to {high:.4g}" if high < math.inf else f"95 %: at least {low:.4g}"


def _quoted(text: str) -> str:
    """Return a user's text as a TOML string, with anything unprintable replaced."""
    return json.dumps("".join(c if c.isprintable() else "?" for c in text), ensure_ascii=False)


def _card_text(
    name: str,
    source: str,
    fits: dict[float, ElHaddadFit],
    sizes_um: list[float],
    cycles: float | None,
    loading: str,
) -> str:
    """Return the TOML text of a material card made from El-Haddad fits at each load ratio.

    It also records the defect sizes that were tested, and the leave-one-out errors.
    """
    errors = np.concatenate([fit.errors for fit in fits.values()])
    lines = [
        f"name = {_quoted(name)}",
        f'description = "El-Haddad\'s curve fitted to {errors.size} specimens"',
        f"source = {_quoted(source)}",
        "",
        "# Add ultimate_mpa and yield_mpa, and for lives a [paris] table.",
        "[strength]",
    ]
    for ratio, fit in fits.items():
        lines += [
            "",
            f"[[measured]]  # {fit.errors.size} specimens; √area0 {fit.el_haddad_size_um:.3g} µm",
            f"load_ratio = {ratio:g}",
            f"limit_range_mpa = {fit.limit_range_mpa:.1f}  # {bounds_text(fit.limit_bounds_mpa)}",
            f"threshold_range_mpa_sqrt_m = {fit.threshold_range_mpa_sqrt_m:.3f}  "
            f"# {bounds_text(fit.threshold_bounds_mpa_sqrt_m)}",
        ]
    lines += [
        "",
        "[validity]",
        f"smallest_sqrt_area_um = {min(sizes_um):.4g}",
        f"largest_sqrt_area_um = {max(sizes_um):.4g}",
        *([f"cycles = {cycles:.0f}"] if cycles else []),
        "",
        "[[validation]]  # each specimen's strength by the fit to the others, over its own, less 1",
        f'loading = "{loading}"',
        'tests = "specimens"',
        "fitted = true",
        f"count = {errors.size}",
        f"low = {errors.min():.3f}",
        f"high = {errors.max():.3f}",
        f"rms = {np.sqrt(np.mean(errors**2)):.3f}",
    ]
    return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class HardnessConstants:
    """The constants of a card's [hardness] table; None where the tests do not give one."""

    vickers: float
    mean_stress_sensitivity: float | None
    nominal: HardnessFit | None
    equivalent: HardnessFit | None
    warnings: tuple[Message, ...]


def fit_hardness_constants(
    fits: Sequence[SeriesFit], vickers: float, *, residual_stress_mpa: float = 0.0
) -> HardnessConstants:
    """Return `HardnessConstants` fitted to fatigue tests: a Haigh slope and two crack-growth laws.

    The series are of one material and surface state. The Haigh slope, and with it the equivalent
    law, needs fatigue limits at two load ratios. The nominal law is fitted to the lowest load
    ratio.
    """
    if not 10 <= vickers <= 1200:
        raise InputError(f"`vickers=` must be a hardness from 10 to 1200 HV, not {vickers:g}.")
    fits = sorted((f for f in fits if not LOADINGS[f.loading].shear), key=lambda f: f.load_ratio)
    if not fits or any(np.isnan([f.load_ratio, f.tests.cycles[0]]).any() for f in fits):
        raise InputError(
            "`vickers=` needs axial or bending tests with a load_ratio column, or `load_ratio=`."
        )
    warnings: list[Message] = []
    sensitivity = None
    with optional("Haigh slope or equivalent law", warnings):
        sensitivity = _haigh_slope(fits)

    def law(series: Sequence[SeriesFit], slope: float, name: str) -> HardnessFit | None:
        """Return the hardness-based growth law fitted to test series, as a `HardnessFit`.

        If the fit fails, it adds a warning and returns None.
        """
        broke = [fit.tests[fit.tests.killers] for fit in series]
        stress, ratio, size, cycles = np.hstack(
            [[t.stress_range_mpa, t.load_ratio, t.sqrt_area_um, t.cycles] for t in broke]
        )
        amplitude = equivalent_amplitude_mpa(stress / 2, ratio, residual_stress_mpa, slope)
        with optional(name, warnings):
            fit = fit_hardness_law(vickers, amplitude, size, cycles)
            warnings.extend(fit.warnings)
            return fit
        return None

    lowest = [fit for fit in fits if fit.load_ratio < fits[0].load_ratio + 0.01]
    nominal = law(lowest, 0.0, "nominal hardness law")
    equivalent = None if sensitivity is None else law(fits, sensitivity, "equivalent hardness law")
    return HardnessConstants(vickers, sensitivity, nominal, equivalent, tuple(warnings))


def _haigh_slope(fits: Sequence[SeriesFit]) -> float:
    """Return the mean-stress sensitivity m from the limits at the lowest and highest load ratio."""
    known = [(fit.load_ratio, fit.limit_range_mpa / 2) for fit in fits if fit.limit_range_mpa > 0]
    if not known or known[-1][0] < known[0][0] + 0.1:
        raise InputError("They need fatigue limits at two load ratios.")
    # One residual stress shifts both points alike, and leaves the slope as it is.
    first, last = ((a * (1 + r) / (1 - r), a) for r, a in (known[0], known[-1]))
    slope = (first[1] - last[1]) / ((last[0] - first[0]) or math.nan)
    if not 0 <= slope < 1:
        raise InputError(f"The limits give a slope of {slope:.3g}, outside 0 to 1.")
    return slope
