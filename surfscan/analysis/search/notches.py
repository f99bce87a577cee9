"""The search's array of valleys, turned into the notches and lines that it hands on."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from surfscan.analysis.search.lines import Line, nearest_line, planned_lines
from surfscan.analysis.search.margins import LISTED
from surfscan.analysis.search.valleys import K_THETA, Survey, Valleys, faces_of
from surfscan.arrays import Floats, Ints
from surfscan.fracture.cracks import near_cut
from surfscan.fracture.curves import CURVE_LENGTHS_UM
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.notches import can_link
from surfscan.fracture.shielding import geometry_factor, murakami_factor, murakami_sqrt_area
from surfscan.messages import Message, note
from surfscan.model.face import Face, Window
from surfscan.model.line import RatedLine
from surfscan.model.notch import Notch, Place, notches_from, split_curves
from surfscan.model.rounding import stored_place, stored_value

HIDDEN = note("hidden-root", "under an undercut")
AT_END = note("at-end", "at the end of its line")
FILLED = note("on-lost-points", "on lost points")
ONE_LINE = note("on-one-line", "on one line only")
NOT_FOLLOWED = note("not-followed", "not followed to its peak")

_NEAR_STEPS = 3  # to either side of a root; it only decides a remark


def notches_at(
    faces: Sequence[Face],
    lines: Sequence[Line],
    valleys: Valleys,
    tops: Valleys,
    spanned: Ints,
    not_followed: Collection[int],
) -> tuple[Notch, ...]:
    """Return a `Notch` for each valley in ``tops``, the notches' points of highest K_θ, in order.

    ``spanned`` is as `linked` gives it, and ``not_followed`` holds ids. Values are rounded as they
    will be stored, so that later stages give the same from a stored result.
    """
    face_of, count = faces_of(lines, tops), spanned[tops["notch"]]
    radius, length = np.zeros(len(tops)), np.full(len(tops), np.nan)
    for number, face in enumerate(faces):
        on = face_of == number
        radius[on] = face.radius_um(tops["height_um"][on])
        if can_link(planned_lines(face), face.spacing_um, face.wraps):
            length[on] = count[on] * face.spacing_um
    y, angle = np.array([(line.y_um, line.angle_deg) for line in lines])[tops["line"]].T
    places = map(
        Place,
        [faces[number].name for number in face_of.tolist()],
        *(stored_place(values).tolist() for values in (tops["x_um"], y, tops["height_um"])),
        stored_value(angle).tolist(),
        stored_place(radius).tolist(),
    )
    murakami = murakami_sqrt_area(tops["depth_um"] + lines[0].settings.crack_length, tops["b_um"])
    estimate, solved = split_curves(*_curves(valleys, tops), CURVE_LENGTHS_UM)
    return notches_from(
        id=range(1, len(tops) + 1),
        place=list(places),
        depth_um=stored_value(tops["depth_um"]).tolist(),
        length_um=stored_value(length).tolist(),
        root_radius_um=stored_value(tops["root_radius_um"]).tolist(),
        murakami_sqrt_area_um=stored_value(murakami).tolist(),
        lines=count.tolist(),
        estimate=estimate,
        solved=solved,
        remarks=list(_remarks(faces, lines, tops, not_followed)),
    )


def _curves(valleys: Valleys, tops: Valleys) -> tuple[Floats, np.ndarray]:
    """Return a matrix of K, notches by crack lengths, and a mask of its finite-element values.

    Column 0 is K_θ at the notch's peak for the settings' crack length. The others are the highest K
    among its valleys at each length of the curves.
    """
    members = valleys[valleys["notch"] >= 0]
    k, solved = members["k"][:, :K_THETA], members["solved"][:, :K_THETA]
    highest, highest_solved = np.full((2, members["notch"].max(initial=0) + 1, K_THETA), np.nan)
    np.fmax.at(highest, members["notch"], k)
    np.fmax.at(highest_solved, members["notch"], np.where(solved, k, np.nan))
    return (
        np.c_[stored_value(tops["k"][:, K_THETA]), highest[tops["notch"]]],
        np.c_[tops["solved"][:, K_THETA], (highest == highest_solved)[tops["notch"]]],
    )


def _remarks(
    faces: Sequence[Face], lines: Sequence[Line], tops: Valleys, not_followed: Collection[int]
) -> Iterator[tuple[Message, ...]]:
    """Yield for each notch a tuple of short notes, such as "under an undercut"; often empty."""
    columns = tops[["line", "sample", "hidden", "at_end", "depth_um"]].tolist()
    for id, (number, sample, hidden, at_end, depth) in enumerate(columns, start=1):
        line = lines[number]
        face, near = faces[line.face], slice(max(sample - _NEAR_STEPS, 0), sample + _NEAR_STEPS + 1)
        facts = {
            HIDDEN: hidden,
            AT_END: at_end and sample in (0, line.x_um.size - 1),
            FILLED: face.filled is not None and face.filled[nearest_line(face, line), near].any(),
            ONE_LINE: id <= LISTED and _is_on_one_line(face, line, near, depth),
            NOT_FOLLOWED: id in not_followed,
        }
        yield tuple(remark for remark, holds in facts.items() if holds)


def _is_on_one_line(face: Face, line: Line, near: slice, depth_um: float) -> bool:
    """Return whether a map's valley is under half as deep on the very next rows, as a spike is.

    A notch's length is its width at half depth. A scan's blur leaves no notch so short.
    """
    if face.sampler is None or face.has_greys or not depth_um > 0:
        return False
    x, apart = line.x_um[near], face.sampler.resolution_um
    (patch,) = face.sampler.patches([Window((x[0], x[-1]), (line.y_um - apart, line.y_um + apart))])
    beside = patch.height_um[np.abs(patch.y_um - line.y_um) > apart / 2]
    return bool(beside.size and beside.min() > line.height_um[near].min() + depth_um / 2)


def rated_line(face: Face, line: Line, one: Survey, valleys: Valleys) -> RatedLine:
    """Return a `RatedLine`: one line's shape and roughness, and columns of K and F at its valleys.

    It lists the valleys that the line's own model cracked. It adds those in a notch that are
    solved, hidden, at an end, or on a swept line.
    """
    extra = line.swept | valleys["at_end"] | valleys["hidden"] | valleys["solved"].any(axis=1)
    listed = valleys["cracked"] | (extra & (valleys["notch"] >= 0))
    own, places = valleys[listed], one.places
    columns = [own["K_I"], own["K_II"], own["solved"][:, K_THETA]]
    columns += [own["domain_spread"], own["j_mismatch"]]
    results = [StressIntensity(*row) for row in zip(*(c.tolist() for c in columns), strict=True)]
    K, depth, b = own["k"][:, K_THETA], places.depth_um[listed], places.b_um[listed]
    a, is_cut = depth + line.settings.crack_length, line.settings.model == "section"
    copied = "x_um", "height_um", "root_radius_um", "K_I", "K_II", "domain_spread", "j_mismatch"
    cracks = {
        **{name: own[name] for name in copied},
        "radius_um": face.radius_um(own["height_um"]),
        "section": places.section[listed],
        "K_theta": K,
        "theta_deg": np.array([k.theta_deg for k in results], float),
        "solved": own["solved"][:, K_THETA],
        "poor": np.array([k.poor for k in results], bool),
        "near_cut": is_cut & own["cracked"] & near_cut(line.x_um, one.edges_um, own["x_um"]),
        "cutoff_um": np.broadcast_to(places.cutoffs_um, depth.shape),
        "depth_um": depth,
        "a_um": a,
        "b_um": b,
        "deepest": places.deepest[listed],
        "chosen": places.chosen[listed],
        "F_fe": geometry_factor(K[:, None], a),
        "F_murakami": murakami_factor(a / b),
    }
    return RatedLine(
        face=face.name,
        y_um=line.y_um,
        angle_deg=line.angle_deg,
        swept=line.swept,
        x_um=line.x_um,
        radius_um=face.radius_um(line.height_um),
        waviness_um=np.array(list(one.waviness_um.values())),
        roughness=() if line.swept else tuple(one.roughness),
        cracks=cracks,
    )


def k_maps(faces: Sequence[Face], lines: Sequence[Line], valleys: Valleys) -> Iterator[Floats]:
    """Yield for each face a grid like its heights, with K_θ at the valleys and NaN elsewhere.

    The valleys of a line that was added between the face's own are put on the nearest row.
    """
    members = valleys[valleys["notch"] >= 0]
    face_of = faces_of(lines, members)
    row_of = np.array([nearest_line(faces[line.face], line) for line in lines])[members["line"]]
    for number, face in enumerate(faces):
        K, on = np.full(face.height_um.shape, np.nan, dtype=np.float32), face_of == number
        np.fmax.at(K, (row_of[on], members["sample"][on]), members["k"][on, K_THETA])
        yield K
