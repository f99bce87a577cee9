"""What the stages of a rating hand on: put together into a `Result`, and taken back from one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from surfscan.messages import Message, as_messages, notes_in, warnings_in
from surfscan.model.defect import Defect
from surfscan.model.notch import Notch
from surfscan.model.pore import Pore
from surfscan.results import nouns
from surfscan.results.model import Check, Fatigue, Fingerprints, Measured, Result, SurfaceData
from surfscan.settings import Settings


@dataclass(frozen=True, eq=False, kw_only=True)
class Inspection(Measured, SurfaceData):
    """All that was found in a part, and that no material or load changes. Each stage adds to it.

    Attributes:
        messages: Those of the measurement in plane strain, and of undoing the blur.
        three_d_messages: Those of the search in 3D; None if it was not made.
    """

    notches: tuple[Notch, ...]
    messages: tuple[Message, ...]
    pores: tuple[Pore, ...] = ()
    three_d_messages: tuple[Message, ...] | None = None


@dataclass(frozen=True)
class Verdict:
    """A part's fatigue strength, its defects with their limits (lowest first), and its checks.

    ``fatigue`` is None without a material or a defect. It holds the messages on its own numbers.
    """

    fatigue: Fatigue | None = None
    ranked: Sequence[tuple[Defect, float]] = ()
    checks: tuple[Check, ...] = ()
    messages: tuple[Message, ...] = ()


def reusable(earlier: Result | None, wanted: Fingerprints) -> Inspection | None:
    """Return the `Inspection` of an earlier result, less the stages that must be run again.

    Those are the pores and the 3D models, if their fingerprints differ or they failed. It is None
    if the surface itself must be measured again.
    """
    if (
        earlier is None
        or (had := earlier.fingerprints).measurement != wanted.measurement
        or set(earlier.failed_stages) - {"3D"}
    ):
        return None
    with_3d = had.three_d == wanted.three_d and not earlier.has_failed_stage
    found = inspection_of(earlier, with_3d=with_3d)
    return found if had.pores == wanted.pores else replace(found, pores=(), porosity=None)


def inspection_of(result: Result, *, with_3d: bool = True) -> Inspection:
    """Return the `Inspection` held in a `Result`: its measurements, without material or load.

    What the 3D models gave is left out unless ``with_3d``.
    """
    found = Inspection(
        **_shared_fields(result),
        notches=nouns.notches_of(result, with_3d=with_3d),
        pores=nouns.pores_in(result.pores),
        messages=as_messages(result.measurement_warnings, result.measurement_notes),
    )
    if with_3d and result.fingerprints.three_d:
        messages = as_messages(result.three_d_warnings, result.three_d_notes)
        return replace(found, three_d_messages=messages)
    return replace(found, evidence=replace(found.evidence, patches=()))


def result_of(
    found: Inspection, verdict: Verdict, name: str, settings: Settings, fingerprints: Fingerprints
) -> Result:
    """Return the `Result` of an inspection and its verdict, notches and pores as DataFrames."""
    evidence = replace(found.evidence, curves=nouns.notch_curves(found.notches))
    defects = [defect for defect, _ in verdict.ranked]
    return Result(
        **_shared_fields(replace(found, evidence=evidence)),
        name=name,
        settings=settings,
        fingerprints=fingerprints,
        notches=nouns.notch_table(found.notches, settings.crack_length, defects),
        pores=nouns.pore_table(found.pores) if found.porosity else None,
        defects=nouns.defect_table(verdict.ranked) if defects else None,
        fatigue=verdict.fatigue,
        checks=verdict.checks,
        measurement_warnings=warnings_in(found.messages),
        measurement_notes=notes_in(found.messages),
        three_d_warnings=warnings_in(found.three_d_messages or ()),
        three_d_notes=notes_in(found.three_d_messages or ()),
        assessment_warnings=warnings_in(verdict.messages),
        assessment_notes=notes_in(verdict.messages),
    )


def _shared_fields(holder: Inspection | Result) -> dict[str, Any]:
    """Return a dict, by name, of the fields that `Inspection` and `Result` both inherit."""
    return {f.name: getattr(holder, f.name) for f in (*fields(Measured), *fields(SurfaceData))}
