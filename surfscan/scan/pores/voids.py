"""Connected air in a stack, found block by block: closed voids, and the surface of the open air.

Air is held as runs along the rows. A slice of a bar has about two a row, so labelling the runs
costs a small part of labelling the voxels.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from surfscan.arrays import Bools, Floats, Ints
from surfscan.model.scan import Scan
from surfscan.progress import Progress
from surfscan.scan.locate.field_of_view import finite_slice
from surfscan.scan.threads import in_threads

FEWEST_VOXELS = 8
BLOCK_VOXELS = 16_000_000


@dataclass(frozen=True, eq=False)
class Voids:
    """Bodies of air, a row each, in voxel indices: bounds (inclusive) and one voxel of each."""

    voxels: Ints
    low: Ints
    high: Ints
    seed: Ints

    def __getitem__(self, which: Bools | Ints) -> "Voids":
        return Voids(self.voxels[which], self.low[which], self.high[which], self.seed[which])

    def merged(self, labels: Ints) -> "Voids":
        """Return `Voids` with all that share a label joined into one, in order of label."""
        order = np.argsort(labels, kind="stable")
        first = np.flatnonzero(np.diff(labels[order], prepend=-1))
        return Voids(
            np.add.reduceat(self.voxels[order], first),
            np.minimum.reduceat(self.low[order], first),
            np.maximum.reduceat(self.high[order], first),
            self.seed[order[first]],
        )


@dataclass(frozen=True, eq=False)
class Air:
    """``closed`` voids, those ``cut`` by the first or last slice, and the open air's surface.

    ``surface`` holds sub-voxel crossings of the threshold, as indices. ``edge_step`` is the usual
    change of grey between the two voxels astride that surface, where it faces them.
    """

    closed: Voids
    cut: Voids
    surface: Floats
    edge_step: float


@dataclass(frozen=True, eq=False)
class _Block:
    voids: Voids
    top: Ints  # the void of each run in the first slice
    bottom: Ints  # and in the last, which is the next block's first
    crossings: Floats  # slice, row, column, step of grey
    crossing_void: Ints


def find_air(
    scan: Scan,
    slices: range,
    threshold: float,
    stride: int,
    jobs: int,
    progress: Progress,
    bore: range | None = None,
) -> Air:
    """Return an `Air`: a scan's closed voids, its cut-off voids and points on the outer surface.

    Only ``slices`` are read, and the surface is sampled every ``stride`` voxels. Voxels that touch
    at a corner are connected, so that a thin, slanting crevice stays open. Air is open if it
    reaches the image's edge, or runs through all the slices, or those of ``bore``.
    """
    first, last = slices[0], slices[-1]
    through = bore or slices
    depth = max(BLOCK_VOXELS // (scan.shape[1] * scan.shape[2]), 3)

    def work(start: int) -> _Block:
        stop = min(start + depth, last)
        grey = np.stack([finite_slice(scan, i) for i in range(start, stop + 1)])
        return _label_block(grey, start, threshold, stride, through, owns_last=stop == last)

    blocks = in_threads(work, range(first, last, depth), jobs, progress, "Finding pores")
    offsets = np.cumsum([0, *(len(block.voids.voxels) for block in blocks)])
    links = [
        np.array([above.bottom + offsets[i], below.top + offsets[i + 1]])
        for i, (above, below) in enumerate(itertools.pairwise(blocks))
    ]
    labels = connected_labels(np.hstack([np.empty((2, 0), int), *links]), offsets[-1])
    columns = zip(*(vars(block.voids).values() for block in blocks), strict=True)
    voids = Voids(*map(np.concatenate, columns)).merged(labels)

    at_first, at_last = voids.low[:, 0] == first, voids.high[:, 0] == last
    is_open = _is_open(voids, scan.shape, through)
    pairs = zip(blocks, offsets, strict=False)
    crossings = np.vstack([b.crossings[is_open[labels[b.crossing_void + i]]] for b, i in pairs])
    counted, at_end = ~is_open & (voids.voxels >= FEWEST_VOXELS), at_first | at_last
    step = float(np.percentile(crossings[:, 3], 75))
    return Air(voids[counted & ~at_end], voids[counted & at_end], crossings[:, :3], step)


def connected_labels(pairs: Ints, count: int) -> Ints:
    """Return a label for each of ``count`` items, the same for those that ``pairs`` link."""
    graph = sparse.coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (count, count))
    return connected_components(graph, directed=False)[1]


def _is_open(voids: Voids, shape: tuple[int, ...], through: range) -> Bools:
    """Return a boolean for each void: whether it is outside air and not a closed pore.

    It then reaches the image's side, or runs through all the slices in ``through``.
    """
    at_side = ((voids.low[:, 1:] == 0) | (voids.high[:, 1:] + 1 == shape[1:])).any(axis=1)
    return at_side | ((voids.low[:, 0] <= through[0]) & (voids.high[:, 0] >= through[-1]))


def _label_block(
    grey: np.ndarray, start: int, threshold: float, stride: int, through: range, *, owns_last: bool
) -> _Block:
    """Return a `_Block`: the connected air in some slices, and where open air meets the metal."""
    count, rows, columns = grey.shape
    # A border of metal keeps runs, and their neighbours, from wrapping into the next row or slice.
    padded = np.zeros((count, rows + 1, columns + 2), bool)
    air = padded[:, :-1, 1:-1]
    # Comparing whole numbers with a whole number spares converting every voxel.
    np.less(grey, threshold if grey.dtype.kind == "f" else int(np.ceil(threshold)), out=air)
    flat = padded.ravel()
    starts, stops = (np.flatnonzero(flat[1:] != flat[:-1]) + 1).reshape(-1, 2).T.copy()
    labels = connected_labels(_touching(starts, stops, padded.shape), len(starts))

    low = np.column_stack(np.unravel_index(starts, padded.shape)) + np.array([start, 0, -1])
    top, bottom = low[:, 0] == start, low[:, 0] == start + count - 1
    high = low + np.outer(stops - starts - 1, [0, 0, 1])
    voids = Voids((stops - starts) * (owns_last | ~bottom), low, high, low).merged(labels)

    may_be_open = _is_open(voids, grey.shape, through)
    may_be_open[labels[top | bottom]] = True
    crossings, in_air = _crossings(grey, air, threshold, start, stride)
    voxel = np.ravel_multi_index(tuple(in_air.T), padded.shape) + 1
    crossed = labels[np.searchsorted(starts, voxel, "right") - 1]
    wanted = may_be_open[crossed] & (owns_last | (crossings[:, 0] < start + count - 1))
    crossings, crossed = crossings[wanted], crossed[wanted]

    kept = may_be_open | (voids.voxels >= FEWEST_VOXELS)
    number = np.cumsum(kept, dtype=np.int32) - 1
    return _Block(
        voids[kept], number[labels[top]], number[labels[bottom]], crossings, number[crossed]
    )


def _touching(starts: Ints, stops: Ints, shape: tuple[int, ...]) -> Ints:
    """Return the index pairs (2, k) of runs of air voxels that touch between rows or slices."""
    row, plane = shape[2], shape[1] * shape[2]
    pairs = []
    for shift in (row, plane - row, plane, plane + row):
        first = np.searchsorted(stops, starts + shift)
        counts = np.searchsorted(starts, stops + shift, "right") - first
        others = np.arange(counts.sum()) + np.repeat(first - (counts.cumsum() - counts), counts)
        pairs.append(np.array([np.repeat(np.arange(len(starts)), counts), others]))
    return np.hstack(pairs)


def _crossings(
    grey: np.ndarray, air: Bools, threshold: float, start: int, stride: int
) -> tuple[Floats, Ints]:
    """Return the points where the grey crosses the threshold, and the air voxel's index at each.

    A point is a row of fractional slice, row and column, and the step of grey there.
    """
    crossings, in_air = [], []
    for axis, unit in enumerate(np.eye(3, dtype=int)):
        steps = np.where(unit, 1, stride)
        corner = np.array([-start % steps[0], 0, 0])
        changes = np.diff(air[corner[0] :: steps[0], :: steps[1], :: steps[2]], axis=axis)
        here = np.column_stack(np.unravel_index(np.flatnonzero(changes), changes.shape))
        here = here * steps + corner
        before, after = (grey[tuple(voxel.T)].astype(float) for voxel in (here, here + unit))
        points = here + np.outer((threshold - before) / (after - before), unit)
        points[:, 0] += start
        crossings.append(np.column_stack([points, np.abs(after - before)]).astype(np.float32))
        in_air.append(here + np.outer(after < before, unit))
    return np.concatenate(crossings), np.concatenate(in_air)
