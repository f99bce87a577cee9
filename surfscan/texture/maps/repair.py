"""The faults of optical maps: spikes, scars along a scan line, seams, and holes."""

import numpy as np

from surfscan.arrays import Bools, Floats, Ints
from surfscan.texture.maps.form import row_blocks

MEASURED, FILLED, LEFT_OUT = 0, 1, 2
# The user is warned if more than this share of the points was lost, or was filled in.
MUCH_LOST = 0.05

# These were chosen. With any one a third smaller or a half larger, the highest K of the sample map
# and of a real as-built bar stays the same, and with synthetic faults on that bar it moves by under
# 0.1 %. The exception is a smaller HOLE_UM: lines are then left out, and coverage is reported as
# incomplete (K was 10 % lower). See pipelines/validation/map_thresholds.py.

# A hole is filled if it is this narrow one way; or, at a coarse pixel, up to twice that in ten.
HOLE_UM, HOLE_PIXELS = 50.0, 10
_OUTLIER_SDS = 6.0
# A spike stands 2 pixel sizes proud of a smooth surface, and up to 4 of a rough one: a real
# as-built bar has pits of over 3.
_SPIKE_PIXELS, _ROUGH_SPIKE_PIXELS, _ROUGH_SDS = 2.0, 4.0, 20.0
# A scar is offset by this many pixel sizes if it is this long, and otherwise by a spike's height.
_SCAR_PIXELS, _SCAR_LENGTH = 0.5, 8
# Only lines this close, µm, must resemble their neighbours.
_SCAR_SPACING_UM = 30.0
_SAMPLE_LINES = 200
_AT_ONCE = 100_000

_ROWS, _COLUMNS = np.mgrid[-2:3, -2:3].reshape(2, -1)
_RING = np.maximum(abs(_ROWS), abs(_COLUMNS))
_INNER, _OUTER = np.flatnonzero(_RING == 1), np.flatnonzero(_RING == 2)
_TOUCHING = np.maximum(*(abs(v[_INNER, None] - v[_OUTER]) for v in (_ROWS, _COLUMNS))) == 1


def blank_spikes(z: Floats, pixel_um: tuple[float, float]) -> int:
    """Set each spike in a height map to NaN, in place, and return the number of pixels set.

    A spike stands far from the median of its 5 × 5 pixels, and ends within them in every
    direction. A notch, however narrow, goes on in some direction, and is kept.
    """
    least = _spike_height(z, max(pixel_um))
    beside_jump = np.zeros(z.shape, bool)
    for rows in row_blocks(z.shape):
        jumps = np.abs(np.diff(z[rows])) > least
        beside_jump[rows, 1:] = jumps
        beside_jump[rows, :-1] |= jumps
    suspects = np.flatnonzero(beside_jump)
    parts = np.array_split(suspects, len(suspects) // _AT_ONCE + 1)
    spikes = np.concatenate([part[_is_spike(z, part, least)] for part in parts])
    z[np.unravel_index(spikes, z.shape)] = np.nan
    return len(spikes)


def blank_scars(z: Floats, spacing_um: float) -> int:
    """Set a height map's scan-line faults to NaN, in place, and return the number of pixels set.

    Such a scar is a stretch of one row that is offset from both rows beside it. The rows run along
    the load, so no notch that matters is as narrow.
    """
    from scipy import ndimage

    if spacing_um > _SCAR_SPACING_UM or len(z) < 3:
        return 0
    bends = np.diff(_sample_of_rows(z.T), 2) / 2
    least = max(_OUTLIER_SDS * _robust_sd(bends), _SCAR_PIXELS * spacing_um)
    offset = np.concatenate(
        [_offsets_from_neighbours(z, rows) > least for rows in row_blocks(z.shape)]
    )
    if not (offset[:, :-2] & offset[:, 1:-1] & offset[:, 2:]).any():
        return 0
    high = _spike_height(z, spacing_um)
    labels, count = ndimage.label(offset, np.ones((3, 3)))[0], 0
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        height, length = labels[box].shape
        # A narrow notch that crosses the rows at a slant is one long feature of many rows.
        is_high = height == 1 and length >= 3 and _offsets_from_neighbours(z, *box).min() > high
        if is_high or length >= _SCAR_LENGTH * height:
            scar = labels[box] == label
            z[box][scar] = np.nan
            count += int(scar.sum())
    return count


def find_seams(z: Floats, step_um: float) -> Ints:
    """Return the indices of a map's columns after which most rows jump, as at a stitching seam."""
    rises = np.nan_to_num(np.diff(_sample_of_rows(z)))
    common = np.median(rises, axis=0)
    # The wall of a notch rises over several pixels.
    beside = np.maximum(*(np.sign(common) * np.roll(common, shift) for shift in (-1, 1)))
    is_large = np.abs(common) > max(_OUTLIER_SDS * _robust_sd(rises), step_um)
    return np.flatnonzero(is_large & (beside < np.abs(common) / 5))


def fill_holes(z: Floats, pixel_um: tuple[float, float]) -> np.ndarray:
    """Fill a height map's NaNs in place, and return a grid of `MEASURED`, `FILLED` or `LEFT_OUT`.

    A point is interpolated along its row and its column, the shorter span counting for more. The
    points of wide holes and of margins are left out: their values are only there to be filtered.
    """
    from scipy import ndimage

    lost = np.isnan(z)
    state = lost.astype(np.uint8)
    if not lost.any():
        return state
    widest = [int(max(HOLE_UM / step, min(HOLE_PIXELS, 2 * HOLE_UM / step))) for step in pixel_um]
    size = [min(pixels + 1, side) for pixels, side in zip(widest[::-1], z.shape, strict=True)]
    state += ndimage.grey_opening(state, size, mode="nearest") & state
    for lines, states in ((lost, state), (lost.T, state.T)):
        measured = np.flatnonzero(~lines.all(axis=1))
        states[: measured.min(initial=len(lines))] = states[measured.max(initial=0) + 1 :] = (
            LEFT_OUT
        )

    z[lost] = 0
    weights = np.zeros(z.shape, np.float32)
    for lines, gaps, sums, step in (
        (z, lost, weights, pixel_um[0]),
        (z.T, lost.T, weights.T, pixel_um[1]),
    ):
        for line in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
            at, known = np.flatnonzero(gaps[line]), np.flatnonzero(~gaps[line])
            after = np.searchsorted(known, at)
            # A gap at the line's end has one side only, and counts as spanning the whole line.
            ends = np.r_[-len(known) - len(at), known, 2 * (len(known) + len(at))]
            weight = (step * (ends[after + 1] - ends[after])) ** -2.0
            sums[line, at] += weight
            change = np.interp(at, known, lines[line, known]) - lines[line, at]
            lines[line, at] += change * weight / sums[line, at]
    for row in np.flatnonzero(lost.all(axis=1)):
        # Where a lost row crosses a lost column, neither has a measured point.
        if (known := np.flatnonzero(weights[row])).size:
            z[row] = np.interp(np.arange(z.shape[1]), known, z[row, known])
    return state


def _spike_height(z: Floats, pixel_um: float) -> float:
    """Return how far a point must stand out from its neighbours to be a spike, µm."""
    scatter = _robust_sd(np.diff(_sample_of_rows(z)))
    on_rough_surface = min(_ROUGH_SDS * scatter, _ROUGH_SPIKE_PIXELS * pixel_um)
    return max(_OUTLIER_SDS * scatter, _SPIKE_PIXELS * pixel_um, on_rough_surface)


def _offsets_from_neighbours(z: Floats, rows: slice, columns: slice = slice(None)) -> Floats:
    """Return how far each pixel of a height map lies above, or below, both adjacent rows, µm.

    The value is negative for a pixel whose height is between theirs.
    """
    z = z[:, columns]
    # An outer row's other neighbour is where the next two rows point to.
    first = z[rows.start - 1] if rows.start else 2 * z[1] - z[2]
    last = z[rows.stop] if rows.stop < len(z) else 2 * z[-2] - z[-3]
    block = np.vstack([first, z[rows], last])
    above, below = block[1:-1] - block[:-2], block[1:-1] - block[2:]
    return np.maximum(np.minimum(above, below), -np.maximum(above, below))


def _is_spike(z: Floats, suspects: Ints, least: float) -> Bools:
    """Return a mask of which suspect pixels of a height map are spikes.

    A spike is over ``least`` µm from the median of its 5 × 5 pixels, and part of no ridge or
    valley.
    """
    row, column = np.unravel_index(suspects, z.shape)
    rows, columns = row[:, None] + _ROWS, column[:, None] + _COLUMNS
    inside = (rows >= 0) & (rows < len(z)) & (columns >= 0) & (columns < z.shape[1])
    window = np.where(inside, z[rows % len(z), columns % z.shape[1]], np.nan)
    middle = np.count_nonzero(~np.isnan(window), axis=1)[:, None] // 2
    window -= np.take_along_axis(np.sort(window), middle, axis=1)
    own = window[:, _RING == 0]
    alike = window * np.sign(own) > np.abs(own) / 2
    goes_on = ((alike[:, _INNER] @ _TOUCHING) & alike[:, _OUTER]).any(axis=1)
    # A deep point between lost ones may be all that was seen of a steep valley's floor.
    lost = (np.isnan(window) & inside)[:, _INNER]
    in_valley = (own[:, 0] < 0) & (lost & (lost | alike[:, _INNER])[:, ::-1]).any(axis=1)
    return (np.abs(own[:, 0]) > least) & ~goes_on & ~in_valley


def _sample_of_rows(z: Floats) -> Floats:
    """Return a 2D array thinned to at most 200 evenly spaced rows."""
    return z[:: len(z) // _SAMPLE_LINES + 1]


def _robust_sd(values: Floats) -> float:
    """Return a robust standard deviation about zero: 1.4826 × median |value|, NaNs ignored."""
    sizes = np.abs(values[~np.isnan(values)])
    return 1.4826 * float(np.median(sizes)) if sizes.size else 0.0
