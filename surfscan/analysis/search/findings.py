"""The search of a part: roughness and K on its lines, and its notches with their curves k(a)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from surfscan.analysis.part import Part
from surfscan.analysis.search import tables, warnings
from surfscan.analysis.search.close_up import view_top_notches
from surfscan.analysis.search.leaders import solve_leaders
from surfscan.analysis.search.lines import Line, lines_of
from surfscan.analysis.search.notches import LISTED, link, measures, peaks
from surfscan.analysis.search.profiles import cracking, survey_profiles
from surfscan.analysis.search.refine import closer_lines
from surfscan.analysis.search.remarks import remarks_on
from surfscan.analysis.search.sweep import sweep_lines
from surfscan.analysis.search.valleys import K_THETA, Survey, Valleys, survey
from surfscan.arrays import Bools, Floats
from surfscan.progress import Progress
from surfscan.results.evidence import NotchCurves, NotchView
from surfscan.results.model import ProfileFailure
from surfscan.results.tables import row_as_dict
from surfscan.workers import Failure, Workers


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """What the search found. The tables are those of a result.

    Attributes:
        waviness_um: ``[i, k]`` is the waviness of line ``i`` of ``profiles`` at ``cutoffs_um[k]``.
        k_maps: For each face, K_θ at each valley of its heights, and NaN elsewhere.
        valleys: How many valleys and roots the faces' lines have, hidden ones too.
        valleys_rated: How many of those have a K.
        deepest_valley_um: The greatest depth under the longest cut-off's line, anywhere.
    """

    profiles: pd.DataFrame
    roughness: pd.DataFrame
    cracks: pd.DataFrame
    notches: pd.DataFrame
    curves: NotchCurves | None = None
    worst: dict[str, Any] | None
    cutoffs_um: Floats
    waviness_um: Floats = field(repr=False)
    edges_um: Floats
    views: tuple[NotchView, ...]
    k_maps: tuple[Floats, ...] = ()
    valleys: int = 0
    valleys_rated: int = 0
    deepest_valley_um: float = 0.0
    failures: tuple[ProfileFailure, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()


def search(part: Part, workers: Workers, progress: Progress) -> Findings:
    """Roughness, cracks and notches of all the part's faces."""
    faces, settings = part.faces, part.settings
    lines = [line for n, face in enumerate(faces) for line in lines_of(face, n, settings)]
    lines.sort(key=lambda line: line.swept)
    profiles = [line for line in lines if not line.swept]
    searching = bool(settings.sweep) or len(profiles) < len(lines)

    rated, failed = survey_profiles(part, profiles, searching, workers, progress)
    cutoffs = list(rated[0].waviness_um)
    found = [one.valleys for one in rated]

    def sweep(stage: str) -> None:
        """Estimate the lines that are new."""
        more, lost = sweep_lines(lines[len(found) :], cutoffs[0], workers, progress, stage)
        failed.update({len(found) + number: why for number, why in lost.items()})
        found.extend(more)

    sweep("Sweeping the surface")
    # Following the top notches is mostly this process's work, so the workers crack meanwhile.
    with cracking(profiles, rated, failed, workers, progress):
        if searching and any(face.sampler for face in faces):
            link(faces, lines, valleys := _gathered(found))
            lines += closer_lines(part, lines, valleys, workers, progress)
            sweep("Rating lines through the top notches")
    crossed = link(faces, lines, valleys := _gathered(found))
    unsolved = solve_leaders(part, lines, valleys, searching, workers, progress)
    _drop_minor_ends(valleys)
    tops = valleys[peaks(valleys, valleys["k"][:, K_THETA])]

    held = _holding_lines(lines, valleys, tops[: max(LISTED, settings.top_notches)], workers)
    surveys = dict(enumerate(rated)) | held
    cracks = tables.crack_table(faces, lines, surveys, valleys, _listed(lines, valleys))
    notches = tables.notch_table(faces, lines, tops, crossed, remarks_on(faces, lines, tops))
    edges = {line.face: one.edges_um for line, one in zip(profiles, rated, strict=True)}
    top = tops[: settings.top_notches]
    views, unseen = view_top_notches(part, lines, top, edges, workers, progress)

    looked_under = searching or settings.geometry == "outline"
    pairs = [] if looked_under else list(zip(profiles, rated, strict=True))
    hidden = {line: warnings.unrated_roots(line, one) for line, one in pairs}
    whole = ~valleys["at_end"] | (valleys["notch"] >= 0)
    has_k = cracks["K_theta"].notna().any()
    return Findings(
        profiles=tables.profile_table(faces, [lines[number] for number in surveys]),
        roughness=tables.roughness_table(faces, profiles, rated),
        cracks=cracks,
        notches=notches,
        curves=tables.notch_curves(valleys, tops["notch"]),
        worst=row_as_dict(cracks, cracks["K_theta"].argmax()) if has_k else None,
        cutoffs_um=np.array(cutoffs),
        waviness_um=np.array([list(one.waviness_um.values()) for one in surveys.values()]),
        edges_um=rated[0].edges_um[: settings.sections and settings.sections + 1],
        views=views,
        k_maps=tuple(tables.k_maps(faces, lines, valleys)),
        valleys=int(whole.sum()) + sum(map(len, hidden.values())),
        valleys_rated=int(np.isfinite(valleys["k"][whole, K_THETA]).sum()),
        deepest_valley_um=float(np.fmax.reduce(valleys["depth_um"][whole], initial=0)),
        failures=tuple(_failure(part, lines[n], why) for n, why in sorted(failed.items())),
        warnings=(
            *warnings.hidden_root_warnings(part, hidden),
            *warnings.merged([one.warnings for one in rated]),
            *warnings.notch_warnings(part, notches, unsolved),
            *warnings.crack_warnings(cracks),
        ),
        notes=(
            *warnings.merged([one.notes for one in rated]),
            *warnings.search_notes(cracks, notches, valleys),
            *unseen,
        ),
    )


def _gathered(found: Sequence[Valleys]) -> Valleys:
    """The valleys of all lines, each with its line's index."""
    valleys = np.concatenate(found)
    valleys["line"] = np.repeat(np.arange(len(found)), [len(of) for of in found])
    return valleys


def _drop_minor_ends(valleys: Valleys) -> None:
    """Take the lines' ends out of the notches, but for those that may govern by some measure."""
    depth = valleys["depth_um"]
    deepest = depth == np.fmax.reduce(depth, initial=-np.inf)
    valleys["notch"][valleys["at_end"] & ~valleys["solved"].any(axis=1) & ~deepest] = -1


def _holding_lines(
    lines: Sequence[Line], valleys: Valleys, tops: Valleys, workers: Workers
) -> dict[int, Survey]:
    """Full surveys of the swept lines that hold these notches, or that lead by some measure."""
    members = valleys[valleys["notch"] >= 0]
    leading = np.nan_to_num(measures(members)).argmax(axis=0) if len(members) else []
    holding = np.union1d(tops["line"], members["line"][leading]).tolist()
    numbers = [n for n in holding if lines[n].swept]
    timeout = lines[0].settings.profile_timeout
    outcomes = workers.map(lambda n: partial(survey, lines[n], True), numbers, timeout)
    return {
        n: survey(lines[n], True) if isinstance(outcome, Failure) else outcome
        for n, outcome in zip(numbers, outcomes, strict=True)
    }


def _listed(lines: Sequence[Line], valleys: Valleys) -> Bools:
    """Marks the valleys that get rows among the cracks, if their lines do."""
    swept = np.array([line.swept for line in lines])[valleys["line"]]
    extra = swept | valleys["at_end"] | valleys["hidden"] | valleys["solved"].any(axis=1)
    return valleys["cracked"] | (extra & (valleys["notch"] >= 0))


def _failure(part: Part, line: Line, why: Failure) -> ProfileFailure:
    return ProfileFailure(line.angle_deg, why.message, part.faces[line.face].name, line.y_um)
