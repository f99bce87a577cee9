"""The search's valleys, as one typed array: found on a line, estimated, and linked into notches.

A swept surface has tens of thousands of valleys, too many for an object each.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from surfscan.analysis.search.lines import Line, line_numbers, planned_lines
from surfscan.arrays import Bools, Floats, Ints
from surfscan.fracture.cracks import RootPlaces, place_roots
from surfscan.fracture.curves import CURVE_LENGTHS_UM, estimate_curves
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.notches import link_notches
from surfscan.fracture.outline import Outline
from surfscan.fracture.roots import find_roots
from surfscan.fracture.valleys import (
    find_valleys,
    low_ends,
    nearest_samples,
    root_radii,
    top_of_each,
)
from surfscan.messages import Message
from surfscan.model.face import Face
from surfscan.texture import Texture

K_THETA = len(CURVE_LENGTHS_UM)
"""The column of ``k`` and ``solved``, after those of the curve, for the settings' own crack."""

VALLEY = np.dtype(
    [
        ("line", np.int32),  # its index among the search's lines
        ("sample", np.int32),
        ("notch", np.int32),  # −1 if it belongs to none
        *((name, float) for name in ("x_um", "height_um", "depth_um", "b_um", "root_radius_um")),
        ("k", float, K_THETA + 1),  # K_θ per MPa at each length; NaN if it was not rated
        ("solved", bool, K_THETA + 1),
        *((name, float) for name in ("K_I", "K_II", "domain_spread", "j_mismatch")),
        ("unreliable", bool),  # its estimates may be far off
        ("hidden", bool),  # under an undercut, and so no valley of the profile
        ("at_end", bool),  # an end that its line falls towards, or the middle of a level line
        ("chosen", bool),  # by the paper's rule
        ("wanted", bool),  # to be rated
        ("cracked", bool),  # its K_θ is from the settings' own model of its line
    ]
)

Valleys = np.ndarray
"""An array of `VALLEY`."""


@dataclass(frozen=True, eq=False)
class Survey:
    """A line's roughness and valleys, with no K yet. ``outline`` is there if it was traced."""

    roughness: list[dict[str, float]]
    waviness_um: dict[float, Floats]
    edges_um: Floats
    messages: tuple[Message, ...]
    valleys: Valleys
    places: RootPlaces
    outline: Outline | None


def survey(line: Line, sweeping: bool, cutoff_um: float | None = None) -> Survey:
    """Return a `Survey` of one line: its roughness, its mean lines, and its valleys without K.

    If the line has grey values, the valleys are the roots of the outline traced in them. When
    ``sweeping`` the whole surface, every valley is to be rated, and roots under undercuts too.
    """
    settings, texture = line.settings, line.texture(None, cutoff_um)
    profile: Floats = np.column_stack([line.x_um, line.height_um])
    outline, hidden = None, profile[:0]
    if line.section:
        outline, roots = find_roots(line.outline(), settings.crack_length)
    else:
        roots = profile[find_valleys(line.height_um)]
        hidden = _hidden_roots(line, texture) if sweeping else hidden
    ends = profile[low_ends(line.height_um)]
    kinds = np.repeat(np.arange(3), [len(roots), len(hidden), len(ends)])
    roots = np.vstack([roots, hidden, ends])
    order = np.argsort(roots[:, 0], kind="stable")
    roots, kinds = roots[order], kinds[order]
    own = (kinds == 0) & (not line.swept)
    places = place_roots(texture, roots, settings.sections, own)

    valleys = np.zeros(len(roots), VALLEY)
    for name in "k", "K_I", "K_II", "domain_spread", "j_mismatch":
        valleys[name] = np.nan
    valleys["x_um"], valleys["height_um"] = roots.T
    valleys["sample"] = nearest_samples(line.x_um, roots[:, 0])
    valleys["depth_um"], valleys["b_um"] = places.depth_um[:, 0], places.b_um[:, 0]
    span_um = max(1.5 * line.step_um, settings.crack_length)  # past the very next sample
    valleys["root_radius_um"] = root_radii(
        outline.surface_um if outline else profile, roots, span_um
    )
    valleys["hidden"], valleys["at_end"] = kinds == 1, kinds == 2
    valleys["chosen"] = places.chosen.any(axis=1)
    every = settings.valleys == "all"
    valleys["cracked"] = own & (valleys["chosen"] | every)
    valleys["wanted"] = valleys["chosen"] | every | sweeping

    # `sections` shortens the roughness table, but Murakami's b is needed wherever a crack lies.
    shown = line.texture(settings.sections) if settings.sections and not line.swept else texture
    waviness = {band.cutoff_um: band.waviness_um.astype(np.float32) for band in shown.bands}
    edges = texture.bands[0].edges_um
    return Survey(shown.rows(), waviness, edges, shown.messages, valleys, places, outline)


def _hidden_roots(line: Line, texture: Texture) -> Floats:
    """Return a row (x, height) in µm for each deep valley of a line that an undercut hides."""
    band, floor, margins = texture.bands[0], line.floor_um, line.undercuts
    samples = find_valleys(floor)
    covered = (line.height_um - floor)[samples] > margins.least_cover_steps * line.step_um
    deep = (band.waviness_um - floor)[samples] > -margins.least_depth * band.roughness_um.min()
    return np.column_stack([line.x_um, floor])[samples[covered & deep]]


def estimate(line: Line, valleys: Valleys, on_outline: bool = False) -> None:
    """Write estimates of K at each crack length into the valleys marked ``wanted``, in place.

    A K_θ from the line's own model is kept. Hidden roots, and an outline's, are estimated without
    the lips of metal over them.
    """
    under = valleys["hidden"] | on_outline
    floor, lengths = line.floor_um.copy(), line.crack_lengths_um
    np.minimum.at(floor, valleys["sample"][under], valleys["height_um"][under])
    for height, among in (line.height_um, ~under), (floor, under):
        (rows,) = np.nonzero(among & valleys["wanted"])
        found = estimate_curves(
            line.x_um,
            height,
            valleys["sample"][rows],
            thickness_um=line.thickness_um,
            back_um=line.back_um,
            lengths_um=lengths,
        )
        k, known = found.k, valleys["k"][rows, K_THETA]
        cracked = valleys["cracked"][rows] & ~np.isnan(known)
        valleys["unreliable"][rows] = found.unreliable | valleys["hidden"][rows]
        if on_outline:
            ratio = np.where(cracked, known / k[:, K_THETA].clip(1e-9), 1)
            off = np.abs(ratio - 1) > line.undercuts.mismatch
            # What the floor leaves out, such as a pore, matters less to a longer crack.
            k[off] *= ratio[off, None] ** np.sqrt(lengths[K_THETA] / lengths).clip(max=1)
            valleys["unreliable"][rows] |= off
        k[cracked, K_THETA] = known[cracked]
        valleys["k"][rows] = k
        for name in "K_I", "K_II":
            valleys[name][rows[~cracked]] = getattr(found, name)[~cracked, K_THETA]


def record(valleys: Valleys, rows: Bools | list[int], results: list[StressIntensity]) -> None:
    """Write solved stress intensities, for the settings' crack length, into these valleys' rows."""
    for name in "K_I", "K_II", "domain_spread", "j_mismatch":
        valleys[name][rows] = [getattr(k, name) for k in results]
    valleys["k"][rows, K_THETA] = [k.K_theta for k in results]
    valleys["solved"][rows, K_THETA] = [k.solved for k in results]


def linked(
    faces: Sequence[Face], lines: Sequence[Line], of_lines: Sequence[Valleys]
) -> tuple[Valleys, Ints]:
    """Return all lines' valleys in one array, grouped into notches, and each notch's line count.

    Each valley's ``line`` and ``notch`` are filled in. It keeps its row when more lines are
    appended.
    """
    valleys = np.concatenate(of_lines)
    valleys["line"] = np.repeat(np.arange(len(lines)), [len(of) for of in of_lines])
    valleys["notch"] = -1
    # An end counts if it is the deepest point of its line. Any other is the flank of an unseen
    # valley, and the mirror at the end of the model would make a sharp notch of it.
    deepest = top_of_each(valleys["line"], valleys["depth_um"])
    counts = (valleys["k"][:, K_THETA] > 0) & (~valleys["at_end"] | deepest)
    face_of, numbers = faces_of(lines, valleys), line_numbers(faces, lines)[valleys["line"]]
    spanned = np.zeros(0, dtype=int)
    for index, face in enumerate(faces):
        (rows,) = np.nonzero(counts & (face_of == index))
        notch, lengths = link_notches(
            numbers[rows],
            valleys["x_um"][rows],
            np.nan_to_num(valleys["depth_um"][rows]),
            valleys["k"][rows, K_THETA],
            profiles=planned_lines(face),
            spacing_um=face.spacing_um,
            step_um=face.x_um[1] - face.x_um[0],
            wraps=face.wraps,
        )
        valleys["notch"][rows] = notch + len(spanned)
        spanned = np.append(spanned, lengths)
    return valleys, spanned


def faces_of(lines: Sequence[Line], valleys: Valleys) -> Ints:
    """Return the index of each valley's face."""
    return np.array([line.face for line in lines])[valleys["line"]]


def peaks(valleys: Valleys, values: Floats) -> Ints:
    """Return for each notch the index of its valley with the greatest value, greatest first."""
    notch = valleys["notch"]
    (rows,) = np.nonzero(top_of_each(notch, values, among=notch >= 0))
    return rows[np.argsort(-values[rows], kind="stable")]


def measures(valleys: Valleys) -> Floats:
    """Return a matrix with a row for each valley: its K_θ at each crack length, then its depth."""
    return np.column_stack([valleys["k"], valleys["depth_um"]])
