"""What each stage of a rating hands on: put together into a `Result`, and taken back from one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from surfscan.fracture.shielding import Shielding
from surfscan.messages import Message, as_messages, notes_in, warnings_in
from surfscan.model.body import ScanFacts, TextureSummary
from surfscan.model.coverage import Coverage, ProfileFailure
from surfscan.model.defect import Defect
from surfscan.model.line import RatedLine
from surfscan.model.notch import Notch
from surfscan.model.pore import Pore
from surfscan.results import nouns
from surfscan.results.evidence import Evidence, StressPatch
from surfscan.results.fingerprint import versions
from surfscan.results.model import Check, Fatigue, Fingerprints, PoreSummary, Result
from surfscan.results.summary import shielding_of
from surfscan.results.tables import row_as_dict
from surfscan.settings import Settings


@dataclass(frozen=True)
class Request:
    """A rating that is asked for. ``notes`` name the settings that do not apply to its input."""

    name: str
    source: str
    settings: Settings
    fingerprints: Fingerprints
    notes: tuple[Message, ...] = ()

    @property
    def wants_pores(self) -> bool:
        """Whether pores are asked for, and the input can show them."""
        return self.fingerprints.pores is not None

    @property
    def wants_3d(self) -> bool:
        """Whether models in 3D are asked for, and the input has the heights for them."""
        return self.fingerprints.three_d is not None

    def is_answered_by(self, earlier: Result) -> bool:
        """Return whether rating the input again would only repeat the earlier result."""
        asked = earlier.name, earlier.scan.source, earlier.fingerprints
        return asked == (self.name, self.source, self.fingerprints) and not earlier.has_failed_stage


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """What a measurement stores, and later stages only pass on. Fields are as in `Result`."""

    profiles: pd.DataFrame
    roughness: pd.DataFrame
    cracks: pd.DataFrame
    shielding: tuple[Shielding, ...]
    worst: dict[str, Any] | None
    evidence: Evidence
    versions: dict[str, str]
    labels: dict[str, str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement:
    """All that is known of a surface in plane strain, and that no material or load changes."""

    body: ScanFacts
    texture: TextureSummary
    notches: tuple[Notch, ...]
    coverage: Coverage | None
    failures: tuple[ProfileFailure, ...]
    messages: tuple[Message, ...]
    record: Record

    @property
    def failed(self) -> bool:
        """Whether any line failed."""
        return bool(self.failures)

    @property
    def covered(self) -> bool:
        """Whether nothing says that part of the surface went unrated."""
        return not self.failures and (self.coverage is None or self.coverage.complete)

    @property
    def y_range_um(self) -> tuple[float, float] | None:
        """A height map's extent across the load; None for other inputs."""
        maps = self.record.evidence.maps
        return (float(maps[0].y_um[0]), float(maps[0].y_um[-1])) if self.body.map and maps else None


@dataclass(frozen=True, eq=False)
class Pores:
    """The pores of a scan, and what is said of them as a whole."""

    each: tuple[Pore, ...]
    summary: PoreSummary


@dataclass(frozen=True, eq=False)
class SearchIn3D:
    """All the notches with their layer in 3D, and the models' surfaces in their order in 3D.

    If no model could be made, or one failed, the notches have no such layer.
    """

    notches: tuple[Notch, ...]
    patches: tuple[StressPatch, ...] = ()
    messages: tuple[Message, ...] = ()


@dataclass(frozen=True, eq=False)
class Inspection:
    """All that was found in a part, before any material or load; None where it was not sought."""

    surface: Measurement
    pores: Pores | None
    in_3d: SearchIn3D | None

    @property
    def notches(self) -> tuple[Notch, ...]:
        """The notches, with every layer that a stage has given them."""
        return (self.in_3d or self.surface).notches


@dataclass(frozen=True)
class Verdict:
    """A part's fatigue strength, its defects with their limits (lowest first), and its checks.

    ``fatigue`` is None without a material or a defect. It holds the messages on its own numbers.
    """

    fatigue: Fatigue | None = None
    ranked: Sequence[tuple[Defect, float]] = ()
    checks: tuple[Check, ...] = ()
    messages: tuple[Message, ...] = ()


def record_lines(lines: Sequence[RatedLine], evidence: Evidence) -> Record:
    """Return the lines' tables, with the paper's statistics and the crack of highest K."""
    profiles, roughness, cracks = nouns.line_tables(lines)
    K = cracks["K_theta"]
    return Record(
        profiles=profiles,
        roughness=roughness,
        cracks=cracks,
        shielding=shielding_of(cracks, dict.fromkeys([*evidence.cutoffs_um.tolist(), 0.0])),
        worst=row_as_dict(cracks, K.argmax()) if K.notna().any() else None,
        evidence=evidence,
        versions=versions(),
        labels={},
    )


def reusable(
    earlier: Result | None, request: Request
) -> tuple[Measurement | None, Pores | None, SearchIn3D | None]:
    """Return each outcome of an earlier rating that has the wanted fingerprint and did not fail."""
    wanted = request.fingerprints
    if (
        earlier is None
        or (had := earlier.fingerprints).measurement != wanted.measurement
        or set(earlier.failed_stages) - {"3D"}
    ):
        return None, None, None
    with_3d = had.three_d == wanted.three_d and not earlier.has_failed_stage
    found = inspection_of(earlier, with_3d=with_3d)
    return found.surface, found.pores if had.pores == wanted.pores else None, found.in_3d


def inspection_of(result: Result, *, with_3d: bool = True) -> Inspection:
    """Return what the stages before the verdict gave to this result, with or without that in 3D."""
    notches, in_3d = nouns.notches_of(result, with_3d=with_3d), None
    if with_3d and result.fingerprints.three_d:
        messages = as_messages(result.three_d_warnings, result.three_d_notes)
        in_3d = SearchIn3D(notches, result.evidence.patches, messages)
    surface = Measurement(
        body=result.scan,
        texture=result.texture,
        notches=notches,
        coverage=result.coverage,
        failures=result.failures,
        messages=as_messages(result.measurement_warnings, result.measurement_notes),
        record=Record(**{name: getattr(result, name) for name in Record.__annotations__}),
    )
    pores = Pores(nouns.pores_in(result.pores), result.porosity) if result.porosity else None
    return Inspection(surface, pores, in_3d)


def result_of(request: Request, found: Inspection, verdict: Verdict) -> Result:
    """Return the result that holds all this, with the tables of its notches, pores and defects."""
    surface, pores, in_3d = found.surface, found.pores, found.in_3d or SearchIn3D(())
    curves = nouns.notch_curves(found.notches)
    evidence = replace(surface.record.evidence, curves=curves, patches=in_3d.patches)
    defects, messages = [defect for defect, _ in verdict.ranked], verdict.messages + request.notes
    return Result(
        **vars(replace(surface.record, evidence=evidence)),
        name=request.name,
        settings=request.settings,
        fingerprints=request.fingerprints,
        scan=replace(surface.body, source=request.source),
        texture=surface.texture,
        coverage=surface.coverage,
        failures=surface.failures,
        notches=nouns.notch_table(found.notches, request.settings.crack_length, defects),
        pores=nouns.pore_table(pores.each) if pores else None,
        porosity=pores.summary if pores else None,
        defects=nouns.defect_table(verdict.ranked) if defects else None,
        fatigue=verdict.fatigue,
        checks=verdict.checks,
        measurement_warnings=warnings_in(surface.messages),
        measurement_notes=notes_in(surface.messages),
        three_d_warnings=warnings_in(in_3d.messages),
        three_d_notes=notes_in(in_3d.messages),
        assessment_warnings=warnings_in(messages),
        assessment_notes=notes_in(messages),
    )
