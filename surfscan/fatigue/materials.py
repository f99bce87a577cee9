"""Material cards: TOML files that each hold the constants of one state of an alloy."""

import math
from functools import reduce
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from surfscan.errors import InputError
from surfscan.io.toml import read_toml, validate
from surfscan.model.load import LOADINGS

_CARDS = Path(__file__).with_name("cards")


def _between(low: float, high: float) -> Any:
    """Return an optional pydantic field for a number that must lie between two bounds."""
    return Field(default=None, ge=low, le=high, strict=True, allow_inf_nan=False)


_Positive = Annotated[float, Field(gt=0, strict=True, allow_inf_nan=False)]
_Ratio = Annotated[float, Field(ge=-2, le=0.95, strict=True)]
_Error = Annotated[float, Field(gt=-1, le=10, strict=True)]


class _Table(BaseModel):
    """A table of a card, which is frozen and refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Strength(_Table):
    """Tensile and cyclic properties. The defect-free limit is a stress range at R = −1."""

    ultimate_mpa: float | None = _between(10, 5000)
    yield_mpa: float | None = _between(10, 5000)
    youngs_modulus_mpa: float | None = _between(1000, 1e6)
    cyclic_coefficient_mpa: float | None = _between(10, 20000)
    cyclic_exponent: float | None = _between(0.01, 0.6)
    defect_free_limit_range_mpa: float | None = _between(10, 5000)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        """Return the strength table unchanged; refuse a yield or fatigue limit that is too high."""
        ultimate = self.ultimate_mpa or float("inf")
        if (self.yield_mpa or 0) > ultimate:
            raise ValueError("yield_mpa is above ultimate_mpa; they may be swapped")
        if (self.defect_free_limit_range_mpa or 0) > 2 * ultimate:
            raise ValueError("defect_free_limit_range_mpa is above twice ultimate_mpa")
        return self


class Measured(_Table):
    """The plain fatigue limit and the long-crack threshold at one load ratio, both as ranges."""

    load_ratio: _Ratio
    limit_range_mpa: float | None = _between(10, 5000)
    threshold_range_mpa_sqrt_m: float | None = _between(0.3, 30)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        """Return a card's measured entry unchanged; refuse it if empty or implausible.

        Implausible is a limit and threshold that imply a crack length a0 which no metal has.
        """
        limit, threshold = self.limit_range_mpa, self.threshold_range_mpa_sqrt_m
        if limit is None and threshold is None:
            raise ValueError("give limit_range_mpa, threshold_range_mpa_sqrt_m or both")
        if limit and threshold and not 0.3 < (a0 := (threshold / limit) ** 2 * 2.53e5) < 2000:
            raise ValueError(
                f"this limit and threshold give a crack length a0 of {a0:.2g} µm, which no metal "
                "has; check that they are in MPa and MPa√m"
            )
        return self


class Paris(_Table):
    """da/dN = C ΔK^m at one load ratio, for ΔK in MPa√m and rates in m/cycle."""

    c_m_per_cycle: float | None = _between(1e-20, 1e-6)
    m: float | None = _between(1, 12)
    load_ratio: _Ratio | None = None


class Closure(_Table):
    """Newman's (1984) constraint factor α and ratio of peak to flow stress."""

    constraint: float | None = _between(1, 3)
    stress_over_flow: float | None = _between(0, 0.9)


class Threshold(_Table):
    """NASGRO's fit of the threshold: ΔK1, its value as R nears 1, and Cth on each side of R = 0."""

    delta_k1_mpa_sqrt_m: float | None = _between(0.1, 20)
    c_positive: float | None = _between(-5, 10)
    c_negative: float | None = _between(-1, 1)


class Growth(_Table):
    """NASGRO's growth law, for K in MPa√m and rates in m/cycle."""

    c_m_per_cycle: float | None = _between(1e-20, 1e-6)
    n: float | None = _between(1, 12)
    p: float | None = _between(0, 5)


class HardnessLaw(_Table):
    """C*, m* and n* of ds/dN = C* (2σa/σw − 1)^m* s^n*, with s = √area in µm."""

    c: float | None = _between(1e-30, 1e3)
    m: float | None = _between(0.01, 20)
    n: float | None = _between(-5, 10)


class Hardness(_Table):
    """Constants of the hardness route. The threshold is the long-crack range at R = −1."""

    vickers: float | None = _between(10, 1200)
    mean_stress_sensitivity: float | None = _between(0, 0.99)
    threshold_range_mpa_sqrt_m: float | None = _between(0.1, 30)
    equivalent: HardnessLaw = HardnessLaw()
    nominal: HardnessLaw = HardnessLaw()


class KillerDefects(_Table):
    """The LEVD of the defects that broke ``count`` specimens of the given stressed size."""

    name: str
    location_um: _Positive
    scale_um: _Positive
    count: Annotated[int, Field(ge=3, strict=True)] | None = None
    area_mm2: _Positive | None = None
    volume_mm3: _Positive | None = None


class Validity(_Table):
    """The defect sizes that the constants rest on, and the life at which limits were measured."""

    smallest_sqrt_area_um: _Positive | None = None
    largest_sqrt_area_um: _Positive | None = None
    cycles: _Positive | None = None


class Validation(_Table):
    """The error of predicted limits against ``count`` ``tests``: predicted over measured, less 1.

    ``low`` and ``high`` are the extremes. ``fitted`` says that the card was fitted to these tests;
    each error is then that of a fit without the test itself.
    """

    loading: Literal[*LOADINGS]  # type: ignore[valid-type]
    low: _Error
    high: _Error
    rms: _Error
    count: Annotated[int, Field(ge=1, strict=True)]
    fitted: bool = False
    tests: str


class Material(_Table):
    """A material card. Any constant may be absent; what needs it is then refused.

    The threshold comes from ``measured``, or NASGRO's ``threshold`` and ``closure``, or else from
    ``hardness``. Growth rates come from ``paris`` or NASGRO's ``growth``.
    """

    name: str
    description: str = ""
    source: str = ""
    strength: Strength = Strength()
    closure: Closure = Closure()
    threshold: Threshold = Threshold()
    growth: Growth = Growth()
    hardness: Hardness = Hardness()
    population: tuple[KillerDefects, ...] = ()
    measured: tuple[Measured, ...] = ()
    paris: Paris = Paris()
    validity: Validity = Validity()
    validation: tuple[Validation, ...] = ()

    @property
    def measured_limits(self) -> list[tuple[float, float]]:
        """Return the card's measured (R, defect-free limit range in MPa) pairs, by rising R.

        The list is empty if no limit was measured.
        """
        points = {(m.load_ratio, m.limit_range_mpa) for m in self.measured if m.limit_range_mpa}
        if points and (reversed_ := self.strength.defect_free_limit_range_mpa):
            points.add((-1.0, reversed_))
        return sorted(points)

    @property
    def measured_thresholds(self) -> list[tuple[float, float]]:
        """Return the card's measured (R, long-crack threshold in MPa√m) pairs, by rising R."""
        points = ((m.load_ratio, m.threshold_range_mpa_sqrt_m) for m in self.measured)
        return sorted({(ratio, value) for ratio, value in points if value})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        """Return the card unchanged; refuse repeated, contradictory or implausible constants."""
        limits, thresholds, paris = self.measured_limits, self.measured_thresholds, self.paris
        if thresholds and self.threshold != Threshold():
            raise ValueError("[[measured]] and [threshold] both give the threshold; keep one")
        if paris != Paris() and self.growth != Growth():
            raise ValueError("[paris] and [growth] both give the growth rate; keep one")
        for name, points in (("limit", limits), ("threshold", thresholds)):
            for (low, first), (high, second) in pairwise(points):
                if low == high:
                    raise ValueError(f"there are two {name}s at R = {low:g}; keep one")
                if second > 1.1 * first:
                    raise ValueError(
                        f"the {name} rises from R = {low:g} to R = {high:g}, but it must fall; "
                        "check that both are ranges, and not amplitudes or maxima"
                    )
        for ratio, limit in limits:
            if limit / (1 - ratio) >= (self.strength.ultimate_mpa or math.inf):
                raise ValueError(
                    f"the limit at R = {ratio:g} has a maximum stress of {limit / (1 - ratio):.0f} "
                    "MPa, which reaches ultimate_mpa; check that it is a range"
                )
        if paris.c_m_per_cycle and paris.m and thresholds:
            # At the threshold a metal's crack grows by about an atom a cycle.
            rate = paris.c_m_per_cycle * thresholds[-1][1] ** paris.m
            if not 1e-13 < rate < 5e-8:
                raise ValueError(
                    f"[paris] gives {rate:.1g} m/cycle at the threshold, where about 1e-10 is "
                    "usual; check that c_m_per_cycle is in m/cycle, not mm/cycle, for ΔK in MPa√m"
                )
        return self

    def constants(self, purpose: str, *keys: str) -> tuple[float, ...]:
        """Return a tuple of the material card's values for keys such as ``growth.n``.

        If any is absent, the error says that ``purpose`` needs it.
        """
        values: list[Any] = [reduce(getattr, key.split("."), self) for key in keys]
        missing = [key for key, value in zip(keys, values, strict=True) if value is None]
        if missing:
            raise InputError(
                f"{purpose} needs {', '.join(missing)}, which the card {self.name!r} lacks. Give "
                "`material=` a card with values measured on your material; "
                "`surfscan fatigue materials` lists what each shipped card can do."
            )
        return tuple(values)


MaterialLike = Material | str | Path
"""A card, the name of a shipped one, or the path of a card's file."""


def shipped_cards() -> dict[str, Path]:
    """Return a dict from the name of each material card that comes with surfscan to its path."""
    return {path.stem: path for path in sorted(_CARDS.glob("*.toml"), key=lambda p: p.stem)}


def find_card(name_or_path: str | Path) -> Path:
    """Return the path of a material card's file, given a shipped card's name or a path."""
    shipped = shipped_cards()
    for name, path in shipped.items():
        if name.lower() == str(name_or_path).strip().lower():
            return path
    if (path := Path(name_or_path)).is_file():
        return path
    raise InputError(
        f"`material=`: {str(name_or_path)!r} is neither a file nor a shipped card "
        f"({', '.join(shipped)}). Any other material needs your own card: "
        "`surfscan fatigue materials Ti6Al4V` prints one to start from."
    )


def load_material(name_or_path: MaterialLike) -> Material:
    """Return a `Material` from a shipped card's name or a TOML file; a `Material` as it is."""
    if isinstance(name_or_path, Material):
        return name_or_path
    if not isinstance(name_or_path, str | PathLike):
        kind = type(name_or_path).__name__
        raise InputError(f"`material=` must be a name, a path or a Material, not a {kind}.")
    path = find_card(name_or_path)
    return validate(Material, {"name": path.stem, **read_toml(path)}, str(path))
