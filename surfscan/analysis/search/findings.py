"""The search of a part: roughness and K on its lines, and its notches with their curves k(a)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from surfscan.analysis.run import Run
from surfscan.analysis.search import messages
from surfscan.analysis.search.following import follow_notches
from surfscan.analysis.search.lines import Line, lines_of
from surfscan.analysis.search.margins import LISTED, MARGINS, Margins
from surfscan.analysis.search.notches import k_maps, notches_at, rated_line
from surfscan.analysis.search.profiles import Failed, cracking, survey_profiles, sweep
from surfscan.analysis.search.solving import solve_fields, solve_highest
from surfscan.analysis.search.valleys import (
    K_THETA,
    Survey,
    Valleys,
    linked,
    measures,
    peaks,
    survey,
)
from surfscan.arrays import Floats
from surfscan.messages import Message
from surfscan.model.coverage import ProfileFailure
from surfscan.model.line import RatedLine
from surfscan.model.notch import Notch
from surfscan.results.evidence import NotchView
from surfscan.workers import Failure


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """What the search found.

    Attributes:
        notches: By falling K_θ, with their estimated and solved layers.
        lines: The profiles, and then the swept lines that hold the top notches.
        cutoffs_um: Those that the profiles were filtered at, longest first.
        edges_um: The x at which the sections meet.
        k_maps: For each face, K_θ at each valley of its heights, and NaN elsewhere.
        valleys: How many valleys and roots the faces' lines have, hidden ones too.
        valleys_rated: How many of those have a K.
        deepest_valley_um: The greatest depth under the longest cut-off's line, anywhere.
    """

    notches: tuple[Notch, ...]
    lines: tuple[RatedLine, ...]
    cutoffs_um: Floats
    edges_um: Floats
    views: tuple[NotchView, ...]
    k_maps: tuple[Floats, ...]
    valleys: int
    valleys_rated: int
    deepest_valley_um: float
    failures: tuple[ProfileFailure, ...]
    messages: tuple[Message, ...]


def search(run: Run, margins: Margins = MARGINS) -> Findings:
    """Return the `Findings` on a part's surface: each profile's roughness, and the notches' K."""
    faces, settings = run.part.faces, run.part.settings
    own = [
        line
        for n, face in enumerate(faces)
        for line in lines_of(face, n, settings, margins.undercuts)
    ]
    profiles, swept = ([line for line in own if line.swept == it] for it in (False, True))
    lines, sweeping = profiles + swept, bool(settings.sweep or swept)
    failed: Failed = {}

    surveys = survey_profiles(run, profiles, sweeping, failed)
    cutoffs = list(surveys[0].waviness_um)
    found = [one.valleys for one in surveys]
    found += sweep(run, "Sweeping the surface", swept, cutoffs[0], failed)
    not_followed: dict[int, Failure] = {}
    # Following the top notches is mostly this process's work, so the workers crack meanwhile.
    with cracking(run, profiles, surveys, failed):
        if sweeping and any(face.sampler for face in faces):
            valleys, _ = linked(faces, lines, found)
            added, not_followed = follow_notches(run, lines, valleys, margins)
            found += sweep(run, "Rating lines through the top notches", added, cutoffs[0], failed)
            lines += added
    valleys, spanned = linked(faces, lines, found)
    not_solved = solve_highest(run, lines, valleys, sweeping, margins.solving)
    _drop_minor_ends(valleys, but=[*not_followed, *not_solved])
    tops = valleys[peaks(valleys, valleys["k"][:, K_THETA])]
    edges = {line.face: one.edges_um for line, one in zip(profiles, surveys, strict=True)}
    fields = solve_fields(run, lines, tops[: settings.top_notches], edges)

    not_followed, not_solved = (_by_id(rows, valleys, tops) for rows in (not_followed, not_solved))
    notches = notches_at(faces, lines, valleys, tops, spanned, not_followed)
    rated = _rated_lines(run, lines, surveys, valleys, tops[: max(LISTED, settings.top_notches)])
    hidden = {}
    if not sweeping and settings.geometry != "outline":
        hidden = dict(zip(profiles, map(messages.unrated_roots, profiles, surveys), strict=True))
    counted = valleys[~valleys["at_end"] | (valleys["notch"] >= 0)]
    return Findings(
        notches=notches,
        lines=rated,
        cutoffs_um=np.array(cutoffs),
        edges_um=surveys[0].edges_um[: settings.sections and settings.sections + 1],
        views=tuple(view for view in fields.values() if isinstance(view, NotchView)),
        k_maps=tuple(k_maps(faces, lines, valleys)),
        valleys=len(counted) + sum(map(len, hidden.values())),
        valleys_rated=int(np.isfinite(counted["k"][:, K_THETA]).sum()),
        deepest_valley_um=float(np.fmax.reduce(counted["depth_um"], initial=0)),
        failures=tuple(
            ProfileFailure(n.angle_deg, failed[n].message, faces[n.face].name, n.y_um, n.swept)
            for n in lines
            if n in failed
        ),
        messages=(
            *messages.of_unrated_roots(faces, hidden),
            *messages.of_roughness(surveys),
            *messages.of_failures(not_followed, not_solved, fields),
            *messages.of_cracks(rated),
            *messages.of_notches(notches, faces[0].x_um, valleys),
        ),
    )


def _drop_minor_ends(valleys: Valleys, but: Iterable[int]) -> None:
    """Detach from their notches, in place, the valleys that are only the low end of a line.

    An end stays if its K was solved, if it is the deepest valley, or if its row is in ``but``.
    """
    depth = valleys["depth_um"]
    kept = valleys["solved"].any(axis=1) | (depth == np.fmax.reduce(depth, initial=-np.inf))
    kept[list(but)] = True
    valleys["notch"][valleys["at_end"] & ~kept] = -1


def _by_id(by_row: Mapping[int, Failure], valleys: Valleys, tops: Valleys) -> dict[int, Failure]:
    """Return a dict of failures keyed by notch id, from one keyed by row of the valleys' array."""
    ids = {number: id for id, number in enumerate(tops["notch"].tolist(), start=1)}
    numbers = valleys["notch"][list(by_row)].tolist()
    # A valley has left its notch only if its own line's model found its crack to be closed.
    return {ids[n]: why for n, why in zip(numbers, by_row.values(), strict=True) if n in ids}


def _rated_lines(
    run: Run, lines: Sequence[Line], surveys: Sequence[Survey], valleys: Valleys, tops: Valleys
) -> tuple[RatedLine, ...]:
    """Return a `RatedLine` for each profile, and for each swept line that is worth storing.

    Such a line holds the peak of a top notch, the deepest valley, or the highest K at some crack
    length.
    """
    members = valleys[valleys["notch"] >= 0]
    highest = np.nan_to_num(measures(members)).argmax(axis=0) if len(members) else []
    swept = [
        n for n in np.union1d(tops["line"], members["line"][highest]).tolist() if lines[n].swept
    ]
    timeout = run.part.settings.profile_timeout
    outcomes = run.workers.map(lambda n: partial(survey, lines[n], True), swept, timeout)
    surveyed = dict(enumerate(surveys)) | {
        n: survey(lines[n], True) if isinstance(outcome, Failure) else outcome
        for n, outcome in zip(swept, outcomes, strict=True)
    }
    starts = np.searchsorted(valleys["line"], np.arange(len(lines) + 1))
    return tuple(
        rated_line(run.part.faces[lines[n].face], lines[n], one, valleys[starts[n] : starts[n + 1]])
        for n, one in surveyed.items()
    )
