"""What each stage of a rating hands on: put together into a `Result`, and taken back from one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from surfscan.fracture.shielding import Shielding
from surfscan.messages import Message, notes_in, warnings_in
from surfscan.model.body import ScanFacts, TextureSummary
from surfscan.model.coverage import Coverage, ProfileFailure, stage_failures
from surfscan.model.line import RatedLine
from surfscan.model.notch import Notch
from surfscan.results import nouns
from surfscan.results.evidence import Evidence, StressPatch
from surfscan.results.fingerprint import versions
from surfscan.results.model import Fingerprints, PoreSummary, Result, as_messages
from surfscan.results.summary import shielding_of
from surfscan.results.tables import row_as_dict
from surfscan.scan.pores.find import Pore
from surfscan.settings import Settings


@dataclass(frozen=True, eq=False, kw_only=True)
class LineRecord:
    """What is stored of the lines, with fields named as in `Result`. No later stage reads it."""

    profiles: pd.DataFrame
    roughness: pd.DataFrame
    cracks: pd.DataFrame
    shielding: tuple[Shielding, ...]
    worst: dict[str, Any] | None
    evidence: Evidence
    versions: dict[str, str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement:
    """All that is known of a surface in plane strain, and that no material or load changes."""

    body: ScanFacts
    texture: TextureSummary
    notches: tuple[Notch, ...]
    coverage: Coverage | None
    failures: tuple[ProfileFailure, ...]
    messages: tuple[Message, ...]
    record: LineRecord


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
class Reusable:
    """The outcomes of an earlier rating that still hold; None for a stage that must be done."""

    surface: Measurement | None = None
    pores: Pores | None = None
    in_3d: SearchIn3D | None = None


def record_lines(lines: Sequence[RatedLine], evidence: Evidence) -> LineRecord:
    """Return the lines' tables, with the paper's statistics and the crack of highest K."""
    profiles, roughness, cracks = nouns.line_tables(lines)
    K = cracks["K_theta"]
    return LineRecord(
        profiles=profiles,
        roughness=roughness,
        cracks=cracks,
        shielding=shielding_of(cracks, dict.fromkeys([*evidence.cutoffs_um.tolist(), 0.0])),
        worst=row_as_dict(cracks, K.argmax()) if K.notna().any() else None,
        evidence=evidence,
        versions=versions(),
    )


def reusable(earlier: Result | None, wanted: Fingerprints) -> Reusable:
    """Return the outcomes of the earlier stages that have the wanted fingerprints, and held."""
    if (
        earlier is None
        or earlier.fingerprints.measurement != wanted.measurement
        or earlier.failures
        or stage_failures(earlier.measurement_warnings)
    ):
        return Reusable()
    surface, pores, in_3d = outcomes_of(earlier)
    had = earlier.fingerprints
    return Reusable(
        surface,
        pores if had.pores == wanted.pores else None,
        in_3d if had.three_d == wanted.three_d and not earlier.has_failed_stage else None,
    )


def outcomes_of(result: Result) -> tuple[Measurement, Pores | None, SearchIn3D | None]:
    """Return what each stage before the verdict gave to this result; None if it was not done."""
    notches, in_3d = nouns.notches_of(result), None
    if result.fingerprints.three_d:
        messages = as_messages(result.three_d_warnings, result.three_d_notes)
        in_3d = SearchIn3D(notches, result.evidence.patches, messages)
        notches = tuple(replace(notch, three_d=None) for notch in notches)
    surface = Measurement(
        body=result.scan,
        texture=result.texture,
        notches=notches,
        coverage=result.coverage,
        failures=result.failures,
        messages=as_messages(result.measurement_warnings, result.measurement_notes),
        record=LineRecord(**{name: getattr(result, name) for name in LineRecord.__annotations__}),
    )
    return surface, result.porosity and Pores(nouns.pores_of(result), result.porosity), in_3d


def result_of(
    name: str,
    source: str,
    settings: Settings,
    fingerprints: Fingerprints,
    surface: Measurement,
    pores: Pores | None,
    in_3d: SearchIn3D | None,
) -> Result:
    """Return the result that holds these outcomes, with the tables of its notches and pores."""
    in_3d = in_3d or SearchIn3D(surface.notches)
    curves = nouns.notch_curves(in_3d.notches)
    evidence = replace(surface.record.evidence, curves=curves, patches=in_3d.patches)
    return Result(
        **vars(replace(surface.record, evidence=evidence)),
        name=name,
        settings=settings,
        fingerprints=fingerprints,
        scan=replace(surface.body, source=source),
        texture=surface.texture,
        coverage=surface.coverage,
        failures=surface.failures,
        notches=nouns.notch_table(in_3d.notches, settings.crack_length, {}),
        pores=pores and nouns.pore_table(pores.each),
        porosity=pores and pores.summary,
        measurement_warnings=warnings_in(surface.messages),
        measurement_notes=notes_in(surface.messages),
        three_d_warnings=warnings_in(in_3d.messages),
        three_d_notes=notes_in(in_3d.messages),
    )
