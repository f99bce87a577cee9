"""Lines through the very peaks of the top notches, which as a rule lie between two swept lines."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from surfscan.analysis.search.between import unseen_lines
from surfscan.analysis.search.lines import Line, added_lines
from surfscan.analysis.search.notches import (
    LISTED,
    line_numbers,
    measures,
    nearest_y,
    peaks,
    planned_lines,
)
from surfscan.analysis.search.valleys import K_THETA, Valleys
from surfscan.arrays import Floats, Ints
from surfscan.faces import Face, Patch, Window
from surfscan.fracture.curves import CURVE_LENGTHS_UM, estimate_curves
from surfscan.fracture.notches import link_window_um
from surfscan.fracture.valleys import find_valleys, top_of_each
from surfscan.progress import Progress
from surfscan.workers import Failure, Workers

if TYPE_CHECKING:  # a worker has no need of the tables that it imports
    from surfscan.analysis.part import Part

_SHORTLIST = 400  # valleys, by each measure, whose neighbours are looked at
_WINDOWS, _WINDOWS_BY_K = 3, 64  # at most: by each other measure, and by K_θ
_WINDOWS_OF_NOTCH = 4
_HALF_WINDOW_UM, _HALF_WINDOW_STEPS = 300.0, 25
_MOST_LINES = 13  # of a window, to either side
_SCATTER = 0.04  # of K, between lines a voxel apart
_LONG_CRACK_UM = 50.0  # too long for a window, and ruled by the valley's depth
_NEARLY = 0.97  # of the value to beat: a line that promises this much is added
_WORTH = 1.003  # the least gain for which a line is added


def closer_lines(
    part: Part, lines: Sequence[Line], valleys: Valleys, workers: Workers, progress: Progress
) -> list[Line]:
    """New lines, at the y where a notch that could govern has its highest K or its depth.

    The notches are followed across short windows at the input's own resolution.
    """
    values = measures(valleys)
    rows = _promising(part.faces, lines, valleys, values)
    patches: dict[int, Patch] = {}
    for number, face in enumerate(part.faces):
        own = [row for row in rows.tolist() if lines[valleys["line"][row]].face == number]
        if own and face.sampler and (offsets := _offsets(face)).size > 1:
            half = max(_HALF_WINDOW_UM, _HALF_WINDOW_STEPS * lines[0].step_um)
            windows = [
                Window((x - half, x + half), tuple(lines[line].y_um + offsets))
                for line, x in valleys[["line", "x_um"]][own].tolist()
            ]
            patches |= zip(own, face.sampler.patches(windows), strict=True)

    def task_of(row: int) -> partial:
        line = lines[valleys["line"][row]]
        shift_um = link_window_um(part.faces[line.face].spacing_um, line.step_um) + line.step_um
        own_y = nearest_y(part.faces[line.face], patches[row].y_um, line.y_um)
        return partial(_across, patches[row], own_y, valleys[row], shift_um, line)

    promised = {}
    outcomes = workers.map(task_of, list(patches), part.settings.profile_timeout)
    for done, (row, outcome) in enumerate(zip(patches, outcomes, strict=True), start=1):
        if not isinstance(outcome, Failure):  # its notch keeps the value on its own line
            promised[row] = outcome
            values[row] = np.fmax(values[row], outcome.max(axis=0))
        progress("Following the top notches", done, len(patches))

    to_beat, wanted = _to_beat(valleys, values), [set(unseen_lines(face)) for face in part.faces]
    for row, across in promised.items():
        for index in _best_lines(across, measures(valleys[[row]])[0], to_beat):
            wanted[lines[valleys["line"][row]].face].add(float(patches[row].y_um[index]))
    return [line for n, y in enumerate(wanted) if y for line in _whole_lines(part, n, sorted(y))]


def _to_beat(valleys: Valleys, values: Floats) -> Floats:
    """By each measure the greatest value; by K_θ, that of the last notch to be listed."""
    to_beat = np.fmax.reduce(values[valleys["notch"] >= 0], axis=0, initial=0)
    K = values[:, K_THETA]
    to_beat[K_THETA] = K[peaks(valleys, K)[:LISTED]].min(initial=np.inf)
    return to_beat


def _promising(
    faces: Sequence[Face], lines: Sequence[Line], valleys: Valleys, values: Floats
) -> Ints:
    """The valleys that top their neighbours on the next lines, and may lead between them."""
    to_beat, beside = _to_beat(valleys, values), _Neighbours(faces, lines, valleys)
    chosen: set[int] = set()
    for column, value in enumerate(np.where(valleys["notch"] >= 0, values.T, np.nan)):
        rows = np.argsort(-value, kind="stable")[:_SHORTLIST]
        rows = rows[np.isfinite(value[rows])]
        if not rows.size:
            continue
        # Where a line has no such valley, the surface is no worse than it usually is.
        low, high = np.sort(beside.greatest(rows, value, float(np.nanmedian(value))), axis=0)
        # A pointed peak lies towards the higher neighbour, and a narrow one may lie to either side.
        bound = value[rows] * (1 + _SCATTER) + (high - low) / 2 + (value[rows] - high) / 3
        could = (value[rows] * (1 + _SCATTER / 2) >= high) & (bound > to_beat[column])
        could = top_of_each(valleys["notch"][rows], bound, _WINDOWS_OF_NOTCH, could)
        most = _WINDOWS_BY_K if column == K_THETA else _WINDOWS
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
        """The greatest value beside each of these valleys, a row for each side."""
        sides = [[values[self._beside(row, way)] for row in rows.tolist()] for way in (-1, 1)]
        return np.array([[max([otherwise, *near.tolist()]) for near in side] for side in sides])

    def _beside(self, row: int, way: int) -> slice:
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


def _offsets(face: Face) -> Floats:
    """The y of a window's lines from its middle, up to the face's next lines."""
    assert face.sampler
    resolution = face.sampler.resolution_um
    between = int(np.ceil(face.spacing_um / resolution - 0.5)) - 1
    stride = max(-(-between // _MOST_LINES), 1)
    count = max(between // stride, 0)
    return resolution * stride * np.arange(-count, count + 1)


def _across(patch: Patch, own: int, valley: np.void, shift_um: float, line: Line) -> Floats:
    """What each line of a patch promises for a valley on its line ``own``, by each measure."""
    heights = (patch.height_um if patch.floor_um is None else patch.floor_um).astype(float)
    count, size = heights.shape
    # One map serves all lines: every other one is reversed, so that they join up.
    place = np.arange(heights.size).reshape(count, size)
    place[1::2] = place[1::2, ::-1]
    joined = heights.ravel()[place.ravel()]
    near = np.abs(patch.x_um - valley["x_um"]) <= shift_um
    roots = np.intersect1d(find_valleys(joined), place[:, near])
    lengths = np.append(CURVE_LENGTHS_UM, line.settings.crack_length)
    short = lengths < _LONG_CRACK_UM
    x = line.step_um * np.arange(joined.size)
    found = estimate_curves(x, joined, roots, thickness_um=1.0, lengths_um=lengths[short])
    k = np.zeros((count, short.sum()))
    np.fmax.at(k, roots // size, found.k)

    lowest = heights[:, near].min(axis=1)
    deeper = lowest[own] - lowest
    gain = np.sqrt((1 + deeper[:, None] / (lengths + max(valley["depth_um"], 0))).clip(0))
    gain[:, short] = np.divide(k, k[own], out=gain[:, short], where=k[own] > 0)
    return np.nan_to_num(np.column_stack([valley["k"] * gain, valley["depth_um"] + deeper]))


def _best_lines(across: Floats, own: Floats, to_beat: Floats) -> list[int]:
    """The fewest lines of a window that give its best value by each measure that it may lead in."""
    chosen: list[int] = []
    for column in K_THETA, *range(across.shape[1]):
        best = across[:, column].max()
        had = across[chosen, column].max(initial=np.nan_to_num(own[column]))
        if best >= _NEARLY * to_beat[column] and best > _WORTH * had:
            chosen.append(int(across[:, column].argmax()))
    return chosen


def _whole_lines(part: Part, number: int, y_um: list[float]) -> list[Line]:
    face = part.faces[number]
    assert face.sampler
    y_um = np.array(y_um)[np.diff(y_um, prepend=-np.inf) > 1e-3].tolist()
    (patch,) = face.sampler.patches([Window((face.x_um[0], face.x_um[-1]), tuple(y_um))])
    return added_lines(face, number, part.settings, patch)
