"""Lines through the very peaks of the top notches, which as a rule lie between two swept lines.

A valley that could govern is followed across the load, in a short window at the input's own
resolution. A height map's every row is at hand, so its rows are also screened for notches too
narrow to show on any line.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import fft, ndimage

from surfscan.analysis.run import Run
from surfscan.analysis.search.lines import Line, line_numbers, lines_of, planned_lines
from surfscan.analysis.search.margins import LISTED, SOLVER_ERROR, Following, Margins, Screening
from surfscan.analysis.search.valleys import K_THETA, Valleys, faces_of, measures, peaks
from surfscan.arrays import Bools, Floats, Ints
from surfscan.fracture.curves import estimate_curves
from surfscan.fracture.notches import link_window_um
from surfscan.fracture.valleys import find_valleys, top_of_each
from surfscan.model.face import Face, Patch, Window
from surfscan.workers import Failure


def follow_notches(
    run: Run, lines: Sequence[Line], valleys: Valleys, margins: Margins
) -> tuple[list[Line], dict[int, Failure]]:
    """Return new `Line`s through the worst points of the top notches, and a dict of failures.

    Those points, of highest K or greatest depth, lie between the lines so far. The dict says, by a
    valley's row, why that valley could not be followed across the load.
    """
    faces, following, values = run.part.faces, margins.following, measures(valleys)
    rows = _worth_following(faces, lines, valleys, values, following)
    patches = _windows_round(faces, lines, valleys, rows, following)

    def task_of(row: int) -> partial:
        """Return the task of estimating one valley's K and depth on each line of its patch."""
        line, patch = lines[valleys["line"][row]], patches[row]
        face = faces[line.face]
        shift_um = link_window_um(face.spacing_um, line.step_um) + line.step_um
        own = int(np.abs(face.across_um(patch.y_um, line.y_um)).argmin())
        lengths = line.crack_lengths_um
        short = lengths < following.long_crack_um
        return partial(_measures_across, patch, own, valleys[row], shift_um, lengths, short)

    across, failed = {}, {}
    for row, outcome in run.map("Following the top notches", task_of, list(patches)):
        if isinstance(outcome, Failure):
            failed[row] = outcome
        else:
            across[row] = outcome
            values[row] = np.fmax(values[row], outcome.max(axis=0))

    least = (1 - following.shortfall) * _values_to_beat(valleys, values)
    wanted = [set(screen_rows(face, margins.screening)) for face in faces]
    for row, expected in across.items():
        best = _best_lines(expected, measures(valleys[[row]])[0], least)
        wanted[lines[valleys["line"][row]].face].update(patches[row].y_um[best].tolist())
    added = [
        line
        for number, (face, y_um) in enumerate(zip(faces, wanted, strict=True))
        if y_um
        for line in lines_of(
            face, number, run.part.settings, margins.undercuts, _full_length(face, sorted(y_um))
        )
    ]
    return added, failed


def _values_to_beat(valleys: Valleys, values: Floats) -> Floats:
    """Return an array of what a valley must top to matter: K at each crack length, then depth.

    Each is the greatest in any notch, but for the settings' crack length: there it is the K of the
    tenth highest notch, or of the last if there are fewer.
    """
    to_beat = np.fmax.reduce(values[valleys["notch"] >= 0], axis=0, initial=0)
    K = values[:, K_THETA]
    to_beat[K_THETA] = K[peaks(valleys, K)[:LISTED]].min(initial=np.inf)
    return to_beat


def _worth_following(
    faces: Sequence[Face],
    lines: Sequence[Line],
    valleys: Valleys,
    values: Floats,
    margins: Following,
) -> Ints:
    """Return the indices of the valleys whose notch may be the worst between two lines.

    They about match or top the valleys on the lines to either side, in K or in depth.
    """
    to_beat, beside = _values_to_beat(valleys, values), _Neighbours(faces, lines, valleys)
    chosen: set[int] = set()
    for column, value in enumerate(np.where(valleys["notch"] >= 0, values.T, np.nan)):
        rows = np.argsort(-value, kind="stable")[: margins.shortlist]
        rows = rows[np.isfinite(value[rows])]
        if not rows.size:
            continue
        # Where a line has no such valley, the surface is no worse than it usually is.
        low, high = np.sort(beside.greatest(rows, value, float(np.nanmedian(value))), axis=0)
        # A peak with straight flanks tops the middle line by half the difference of its
        # neighbours. A narrower one may lie to either side.
        own = value[rows]
        bound = own * (1 + margins.scatter) + (high - low) / 2 + margins.narrow_peak * (own - high)
        could = (own * (1 + margins.scatter / 2) >= high) & (bound > to_beat[column])
        could = top_of_each(valleys["notch"][rows], bound, margins.windows_of_notch, could)
        most = margins.windows_by_k if column == K_THETA else margins.windows_by_other
        chosen.update(rows[could][np.argsort(-bound[could], kind="stable")[:most]].tolist())
    return np.array(sorted(chosen), dtype=int)


class _Neighbours:
    """The valleys that lie next to a valley on the lines to either side."""

    def __init__(self, faces: Sequence[Face], lines: Sequence[Line], valleys: Valleys) -> None:
        self.faces, self.lines, self.valleys = faces, lines, valleys
        self.numbers = line_numbers(faces, lines).tolist()
        self.line_at = {(line.face, self.numbers[i]): i for i, line in enumerate(lines)}
        self.starts = np.searchsorted(valleys["line"], np.arange(len(lines) + 1))
        self.found: dict[tuple[int, int], slice] = {}

    def greatest(self, rows: Ints, values: Floats, otherwise: float) -> Floats:
        """Return the greatest of ``values`` among each given valley's neighbours, shape (2, n).

        Row 0 is for the line before the valley's, and row 1 for the line after. No entry is below
        ``otherwise``.
        """
        sides = [[values[self._beside(row, way)] for row in rows.tolist()] for way in (-1, 1)]
        return np.array([[max([otherwise, *near.tolist()]) for near in side] for side in sides])

    def _beside(self, row: int, way: int) -> slice:
        """Return the slice of the valleys' array that lies near one valley on an adjacent line.

        ``way`` is 1 for the next line, and −1 for the previous one.
        """
        if (row, way) not in self.found:
            own = self.valleys["line"][row]
            line, number = self.lines[own], self.numbers[own] + way
            face = self.faces[line.face]
            other = self.line_at.get(
                (line.face, number % planned_lines(face) if face.wraps else number)
            )
            first, last = (0, 0) if other is None else self.starts[other : other + 2]
            shift = link_window_um(face.spacing_um, line.step_um) * np.array([-1, 1])
            x = self.valleys["x_um"]
            self.found[row, way] = slice(*first + np.searchsorted(x[first:last], x[row] + shift))
        return self.found[row, way]


def _windows_round(
    faces: Sequence[Face], lines: Sequence[Line], valleys: Valleys, rows: Ints, margins: Following
) -> dict[int, Patch]:
    """Return a dict of the `Patch` of heights round each given valley, by the valley's index.

    A patch fills the gaps up to the lines on either side. Where there is no gap, there is none.
    """
    patches: dict[int, Patch] = {}
    half = max(margins.half_window_um, margins.half_window_steps * lines[0].step_um)
    face_of = faces_of(lines, valleys[rows])
    for number, face in enumerate(faces):
        if face.sampler is None:
            continue
        own, resolution = rows[face_of == number].tolist(), face.sampler.resolution_um
        between = int(np.ceil(face.spacing_um / resolution - 0.5)) - 1
        if own and between > 0:
            stride = -(-between // margins.most_lines)
            offsets = resolution * stride * np.arange(-(between // stride), between // stride + 1)
            windows = [
                Window((x - half, x + half), tuple(lines[line].y_um + offsets))
                for line, x in valleys[["line", "x_um"]][own].tolist()
            ]
            patches |= zip(own, face.sampler.patches(windows), strict=True)
    return patches


def _measures_across(
    patch: Patch, own: int, valley: np.void, shift_um: float, lengths_um: Floats, short: Bools
) -> Floats:
    """Return a valley's expected K at each crack length, then depth: a row for each patch line.

    ``own`` is the line on which the valley was found. K of the ``short`` cracks is estimated, and
    that of the others scaled with the square root of valley depth plus crack length.
    """
    heights = (patch.height_um if patch.floor_um is None else patch.floor_um).astype(float)
    count, size = heights.shape
    # One map serves all lines: every other one is reversed, so that they join up.
    place = np.arange(heights.size).reshape(count, size)
    place[1::2] = place[1::2, ::-1]
    joined = heights.ravel()[place.ravel()]
    near = np.abs(patch.x_um - valley["x_um"]) <= shift_um
    roots = np.intersect1d(find_valleys(joined), place[:, near])
    x = np.ptp(patch.x_um) / (size - 1) * np.arange(joined.size)
    found = estimate_curves(x, joined, roots, thickness_um=1.0, lengths_um=lengths_um[short])
    k = np.zeros((count, short.sum()))
    np.fmax.at(k, roots // size, found.k)

    lowest = heights[:, near].min(axis=1)
    deeper = lowest[own] - lowest
    ratio = np.sqrt((1 + deeper[:, None] / (lengths_um + max(valley["depth_um"], 0))).clip(0))
    ratio[:, short] = np.divide(k, k[own], out=ratio[:, short], where=k[own] > 0)
    return np.nan_to_num(np.column_stack([valley["k"] * ratio, valley["depth_um"] + deeper]))


def _best_lines(expected: Floats, own: Floats, least: Floats) -> list[int]:
    """Return the indices of the lines in a patch on which a valley's K or depth is greatest.

    ``expected`` has a row for each line. A column's maximum adds a line only if it reaches
    ``least``, and tops both the valley's ``own`` value and the lines already chosen.
    """
    chosen: list[int] = []
    for column in K_THETA, *range(expected.shape[1]):
        best = expected[:, column].max()
        had = expected[chosen, column].max(initial=np.nan_to_num(own[column]))
        if best >= least[column] and best > (1 + SOLVER_ERROR) * had:
            chosen.append(int(expected[:, column].argmax()))
    return chosen


def _full_length(face: Face, y_um: list[float]) -> Patch:
    """Return a `Patch` of a face's heights along whole lines at these rising y, less duplicates."""
    assert face.sampler
    y_um = np.array(y_um)[np.diff(y_um, prepend=-np.inf) > 1e-3].tolist()
    return face.sampler.patches([Window((face.x_um[0], face.x_um[-1]), tuple(y_um))])[0]


def screen_rows(face: Face, margins: Screening) -> list[float]:
    """Return the y in µm of a height map's rows with a stress peak that the rated lines miss.

    The list is sorted. It is empty for a scan or a profile.
    """
    if face.sampler is None or face.has_greys:
        return []
    resolution = face.sampler.resolution_um
    if round(face.spacing_um / resolution) < 2:  # no row lies between two lines
        return []
    apart = resolution * np.ceil(face.spacing_um / resolution / margins.most_rows)
    step, found = face.x_um[1] - face.x_um[0], []
    span = 2 * int(margins.along_um / step) + 1
    shown = ndimage.maximum_filter1d(_stress_rise(face.height_um, step, margins.depth_um), span)
    least = (1 - margins.shortfall) * np.sort(shown.max(axis=1))[-LISTED:][0]
    ends = np.append(face.y_um[1:], face.y_um[0] + face.width_um)[: len(face.y_um) - 1 + face.wraps]
    for line, (start, end) in enumerate(zip(face.y_um, ends, strict=False)):
        y = np.arange(start + apart, end - apart / 2, apart)
        if y.size:
            (patch,) = face.sampler.patches([Window((face.x_um[0], face.x_um[-1]), tuple(y))])
            stress = _stress_rise(patch.height_um, step, margins.depth_um)
            beside = np.maximum(shown[line], shown[(line + 1) % len(shown)])
            peak = stress == ndimage.maximum_filter1d(stress.max(axis=0), span)
            stress[~peak | (beside > (1 - margins.excess) * stress) | (stress < least)] = 0
            found += [pair for pair in zip(stress.max(axis=1), patch.y_um, strict=True) if pair[0]]
    return sorted(float(y) for _, y in sorted(found, reverse=True)[: margins.most_lines])


def _stress_rise(height_um: Floats, step_um: float, depth_um: float) -> Floats:
    """Return the stress at this depth under each line, over the nominal stress, less 1.

    A shallow wave of amplitude A and wave number κ gives 2 A κ in its troughs (Gao 1991). That is
    to first order in the slope, and only ranks places.
    """
    kappa = np.pi * np.arange(height_um.shape[1]) / (height_um.shape[1] * step_um)
    return fft.idct(-2 * kappa * np.exp(-kappa * depth_um) * fft.dct(height_um))
