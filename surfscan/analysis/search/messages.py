"""What a reader should do (warnings) or know (notes) before trusting the cracks and notches."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from surfscan.analysis.search.lines import Line
from surfscan.analysis.search.margins import LISTED
from surfscan.analysis.search.notches import AT_END, FILLED, HIDDEN, ONE_LINE
from surfscan.analysis.search.valleys import K_THETA, Survey, Valleys
from surfscan.arrays import Floats
from surfscan.fracture.cracks import NEAR_CUT_UM
from surfscan.fracture.valleys import hidden_roots
from surfscan.messages import Message, note, warning
from surfscan.model.coverage import Stage, stage_failure
from surfscan.model.face import Face
from surfscan.model.line import RatedLine
from surfscan.model.notch import Notch
from surfscan.results.evidence import NotchView
from surfscan.units import format_length
from surfscan.workers import Failure

# These two decide only whether a warning is given, and enter no number.
_NEAR_END_UM = 100.0
_NEAR_TOP = 0.7  # of the highest K


def of_roughness(surveys: Sequence[Survey]) -> Iterator[Message]:
    """Yield each distinct warning or note from measuring the profiles' roughness.

    One that only some of the profiles raised says how many did.
    """
    total = len(surveys)
    for message, count in Counter(chain.from_iterable(one.messages for one in surveys)).items():
        words = message if count == total else f"{message[:-1]} ({count} of {total} profiles)."
        yield Message(words, message.code, message.level, {**message.values, "profiles": count})


def unrated_roots(line: Line, one: Survey) -> Floats:
    """Return a row (x, depth) in µm for each deep notch root that an undercut hides on a line.

    Deep is over half the depth of the profile's deepest valley, by default.
    """
    floor = np.column_stack([line.x_um, line.floor_um])
    x, height = hidden_roots(floor, line.x_um, line.height_um, line.step_um).T
    waviness = next(iter(one.waviness_um.values()))
    depth = np.interp(x, line.x_um, waviness) - height
    deep = depth > line.undercuts.least_depth * (waviness - line.height_um).max()
    return np.column_stack([x, depth])[deep]


def of_unrated_roots(faces: Sequence[Face], hidden_um: Mapping[Line, Floats]) -> Iterator[Message]:
    """Yield one warning if undercuts hide notch roots that got no K: how many, and the deepest."""
    roots = [(x, depth, line) for line, of in hidden_um.items() for x, depth in of.tolist()]
    if roots:
        x, depth, line = max(roots, key=lambda root: root[1])
        on_map = np.isnan(line.angle_deg)
        where = f"y = {format_length(line.y_um)}" if on_map else f"{line.angle_deg:g}°"
        yield warning(
            "unrated-roots",
            "An undercut hides a deeper root than the profile shows, in {count} "
            + ("place" if len(roots) == 1 else "places")
            + "; the deepest lies {depth_um:.0f} µm down at {where}, x = {x_um:length}. "
            'Use `sweep=True` or `geometry="outline"` to rate such roots.',
            count=len(roots),
            depth_um=depth,
            where=f"{where} on face {faces[line.face].name}" if len(faces) > 1 else where,
            x_um=x,
        )


def of_notches(notches: Sequence[Notch], x_um: Floats, valleys: Valleys) -> Iterator[Message]:
    """Yield warnings and notes on top notches whose K is doubtful, or a warning if there is none.

    Such a notch is near a line's end, on filled-in points, on one line only, or under an undercut.
    """
    if not notches:
        yield warning(
            "no-valley",
            "No profile has a valley to crack, so there is no K and no worst notch. "
            'Use `valleys="all"` to rate the lowest point of a smooth surface.',
        )
        return
    highest = notches[0].scanned.K_theta
    top = [notch for notch in notches[:LISTED] if notch.scanned.K_theta >= _NEAR_TOP * highest]
    near_end = np.abs(x_um[[0, -1]] - notches[0].place.x_um).min() < _NEAR_END_UM
    if near_end or any(notch.has_remark(AT_END.code) for notch in top):
        yield warning(
            "notch-near-end",
            ("The worst" if near_end else "A top")
            + " notch lies within {distance_um:g} µm of an end of the profile, where the model "
            "mirrors the surface, so its K is less certain. Measure further, or move `range_um=` "
            "past it.",
            distance_um=_NEAR_END_UM,
        )
    for remark, place in (
        (FILLED, "where lost points were filled in, so the true root may be deeper"),
        (ONE_LINE, "on one line of the map only, as a measuring artefact would"),
    ):
        if ids := [notch.id for notch in top if notch.has_remark(remark.code)]:
            yield warning(
                f"notch-{remark.code}",
                f"{_named(ids).capitalize()} {'lies' if len(ids) == 1 else 'lie'} {place}. "
                "Look at the place, and measure it again if need be.",
                notches=ids,
            )
    if hidden := sum(notch.has_remark(HIDDEN.code) for notch in notches[:LISTED]):
        yield note(
            "hidden-roots",
            "An undercut hides the root of {count} of the top notches from the profile. Such a "
            "root is solved on its outline.",
            count=hidden,
        )
    flanks = valleys[valleys["at_end"] & (valleys["notch"] < 0)]
    if (flanks["k"][:, K_THETA] > highest).any():
        yield note(
            "ends-on-flank",
            "A line ends on the steep flank of a valley whose root lies beyond the rated length. "
            "That valley has no K.",
        )


def of_failures(
    not_followed: Mapping[int, Failure],
    not_solved: Mapping[int, Failure],
    fields: Mapping[int, NotchView | Failure | None],
) -> Iterator[Message]:
    """Yield a warning for each step that failed at some notches: following, K, or stress field.

    A note follows for each notch whose crack would cut an overhang. The keys are the notches' ids.
    """
    no_field = {id: outcome for id, outcome in fields.items() if isinstance(outcome, Failure)}
    stages: tuple[tuple[Stage, Mapping[int, Failure], str], ...] = (
        (
            "follow-up",
            not_followed,
            "could not be followed across the load. The K that is listed is that on the nearest "
            "line, and may be too low. Run the same command again",
        ),
        (
            "solution",
            not_solved,
            "could not be solved at every crack length that could govern, so estimates stand "
            'there. Run the same command again, or try `solver="plain"`',
        ),
        ("stress field", no_field, "could not be given a stress field. Run the same command again"),
    )
    for stage, failed, consequence in stages:
        if ids := sorted(failed):
            yield stage_failure(
                stage,
                f"{_named(ids).capitalize()} {consequence}. The cause: {{cause}}",
                notches=ids,
                cause=failed[ids[0]].message,
            )
    for id in (id for id, outcome in fields.items() if outcome is None):
        yield note(
            "crack-cuts-lip",
            "Notch {notch} has no stress field. Its crack would cut through a lip of metal.",
            notch=id,
        )


def _named(ids: Sequence[int]) -> str:
    """Return words for these notches, such as "notch 3" or "notches 1, 4"."""
    more = f" and {len(ids) - LISTED} more" if len(ids) > LISTED else ""
    return f"notch{'es' * (len(ids) > 1)} {', '.join(map(str, ids[:LISTED]))}{more}"


def of_cracks(lines: Sequence[RatedLine]) -> Iterator[Message]:
    """Yield warnings of cracks whose K may be off, and notes that explain empty cells."""

    def column(name: str) -> np.ndarray:
        """Return one named quantity, such as K_I, for the cracks of all lines as one array."""
        return np.concatenate([line.cracks[name] for line in lines])

    for kind, code, marked, words in (
        (
            warning,
            "poor-cracks",
            column("poor"),
            'have poor evidence of accuracy, and are marked `poor`. Try `solver="plain"`',
        ),
        (
            warning,
            "cracks-on-cut",
            np.isnan(column("K_theta")),
            'lie on a cut of the model, and have no K. Use `model="whole"` to rate them',
        ),
        (
            warning,
            "cracks-near-cut",
            column("near_cut"),
            f"lie within {NEAR_CUT_UM:g} µm of a cut of the section model, where K can be off by "
            '20 % or more; they are marked `near_cut`. `model="whole"` has no cuts',
        ),
        (
            note,
            "closed-cracks",
            column("K_I") < 0,
            "are pressed shut by the load, and their K_θ is zero",
        ),
    ):
        if count := int(marked.sum()):
            yield kind(code, f"{{count}} of {{all}} cracks {words}.", count=count, all=marked.size)
    if np.isnan(column("F_fe") + column("F_murakami")).any():
        yield note(
            "cracks-without-f",
            "Some cracks have a K but no F: there is no pitch b or mean line outside the sampling "
            "lengths, no F for a crack that ends above its reference line, and no Murakami's F "
            "beyond a/b = 3.",
        )
