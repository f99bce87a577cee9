"""What a rating holds. Lengths are in µm, stresses in MPa, K in MPa√m per MPa.

`schema` says under which keys they are stored.
"""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from surfscan.fatigue.specimen.assessment import Assessment
from surfscan.flags import with_flags
from surfscan.fracture.shielding import Shielding
from surfscan.messages import Message, as_messages, notes_in, warning, warnings_in
from surfscan.model.body import ScanFacts, TextureSummary
from surfscan.model.coverage import Coverage, ProfileFailure, stage_failures
from surfscan.model.defect import Defect
from surfscan.model.pore import PoreBand
from surfscan.results.evidence import Evidence
from surfscan.settings import Settings


@dataclass(frozen=True)
class Fatigue(Assessment):
    """An assessment, with the bounds that the blur sets on the limit, and the limit in 3D."""

    fatigue_limit_low_mpa: float | None = None
    fatigue_limit_high_mpa: float | None = None
    fatigue_limit_3d_mpa: float | None = None
    governing_3d: Defect | None = None


@dataclass(frozen=True)
class PoreSummary:
    """A scan's pores as a whole.

    ``porosity`` is their share of the inspected volume; None if the scan was too poor to tell.
    """

    count: int
    porosity: float | None
    inspected_volume_um3: float
    smallest_sqrt_area_um: float | None
    bands: tuple[PoreBand, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Check:
    """One requirement. ``margin`` is the share to spare, and negative where it is not met."""

    quantity: str
    unit: str
    required: float
    found: float
    margin: float
    needs_coverage: bool = True
    """Whether it can be met only by a surface that was rated all over."""
    within_range: bool = False
    """Whether the required value lies between the bounds that the scan's blur sets."""


@dataclass(frozen=True)
class Fingerprints:
    """Digests of the input, and of all that each stage's outcome depends on."""

    input: str
    measurement: str
    pores: str | None
    assessment: str
    three_d: str | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measured:
    """What was measured on a part, in brief. ``worst`` is the cracks' row of highest K_θ."""

    scan: ScanFacts
    texture: TextureSummary
    shielding: tuple[Shielding, ...]
    worst: dict[str, Any] | None
    failures: tuple[ProfileFailure, ...]
    porosity: PoreSummary | None = None
    """None if pores were not looked for."""
    coverage: Coverage | None = None
    """None in a result of format 1."""
    labels: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str]

    @property
    def covered(self) -> bool:
        """Whether the whole surface counts as rated: no line failed, and no gap is recorded."""
        return not self.failures and (self.coverage is None or self.coverage.complete)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurfaceData:
    """The tables of the rated lines, and the arrays that a report draws from."""

    profiles: pd.DataFrame
    roughness: pd.DataFrame
    cracks: pd.DataFrame
    evidence: Evidence = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Summary(Measured):
    """The contents of ``result.json``: what was measured, how, and how it was judged."""

    name: str
    settings: Settings
    fingerprints: Fingerprints
    fatigue: Fatigue | None = None
    checks: tuple[Check, ...] = ()
    measurement_warnings: tuple[str, ...]
    measurement_notes: tuple[str, ...] = ()
    three_d_warnings: tuple[str, ...] = ()
    three_d_notes: tuple[str, ...] = ()
    assessment_warnings: tuple[str, ...] = ()
    assessment_notes: tuple[str, ...] = ()

    @property
    def messages(self) -> tuple[Message, ...]:
        """Every warning and then every note of the rating, each once, worded for Python users."""
        porosity, fatigue = self.porosity, self.fatigue
        warnings = (
            self.failure_message,
            self.coverage.reason if self.coverage and not self.failures else None,
            *self.measurement_warnings,
            *self.three_d_warnings,
            *(porosity.warnings if porosity else ()),
            *self.assessment_warnings,
            *(fatigue.warnings if fatigue else ()),
        )
        notes = (
            *self.measurement_notes,
            *(porosity.notes if porosity else ()),
            *self.three_d_notes,
            *self.assessment_notes,
            *(fatigue.notes if fatigue else ()),
        )
        return tuple(dict.fromkeys(as_messages(filter(None, warnings), notes)))

    @property
    def warnings(self) -> tuple[Message, ...]:
        """Every warning of the rating, each once, with settings named as command-line flags."""
        return tuple(dict.fromkeys(map(naming_flags, warnings_in(self.messages))))

    @property
    def notes(self) -> tuple[Message, ...]:
        """The rating's notes, each once: messages that inform, and ask nothing of the user."""
        return tuple(dict.fromkeys(map(naming_flags, notes_in(self.messages))))

    @property
    def failed_stages(self) -> tuple[str, ...]:
        """The names of the rating's stages that failed.

        They are among ``lines``, ``follow-up``, ``solution``, ``stress field`` and ``3D``.
        """
        lines = ("lines",) if self.failures else ()
        return (*lines, *stage_failures((*self.measurement_warnings, *self.three_d_warnings)))

    @property
    def has_failed_stage(self) -> bool:
        """Whether a stage failed. The exit status is then 1, and the next run tries it again."""
        return bool(self.failed_stages)

    @property
    def failure_message(self) -> str:
        """A warning that says which surface lines got no K, and why; empty if none failed."""
        if not self.failures:
            return ""
        places: dict[str, list[str]] = {}
        for failure in self.failures:
            on_map = math.isnan(failure.angle_deg)
            place = f"y = {failure.y_um:g} µm" if on_map else f"{failure.angle_deg:g}°"
            places.setdefault(failure.message, []).append(place)
        swept = any(failure.swept for failure in self.failures)
        message = warning(
            "lines-failed",
            ("{count} lines" if swept else "{count} of {profiles} profiles")
            + " failed and have no K. {causes}",
            count=len(self.failures),
            profiles=self.scan.profiles,
            causes=" ".join(f"At {', '.join(at)}: {cause}" for cause, at in places.items()),
        )
        return naming_flags(message)

    @property
    def verdict(self) -> Literal["pass", "fail", "incomplete"] | None:
        """``pass``, ``fail`` or ``incomplete`` against the requirements; None if there are none.

        ``incomplete`` means that all are met, but too little of the surface was rated for a pass.
        """
        if not self.checks:
            return None
        if any(check.margin < 0 for check in self.checks):
            return "fail"
        needed = self.failures or any(check.needs_coverage for check in self.checks)
        return "incomplete" if needed and not self.covered else "pass"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Summary, SurfaceData):
    """A summary with its tables, each as in the CSV file of that name."""

    notches: pd.DataFrame
    pores: pd.DataFrame | None = None
    defects: pd.DataFrame | None = None

    @property
    def deepest(self) -> pd.DataFrame:
        """The rows of the table of cracks for the deepest valley of each sampling length.

        They are the sample for the paper's Table 4.
        """
        return self.cracks[self.cracks["deepest"] == 1].reset_index(drop=True)


def naming_flags(message: Message) -> Message:
    """Return the `Message` with Python keywords for settings rewritten as command-line flags."""
    return Message(with_flags(message), message.code, message.level, message.values)
