"""The areal parameters of a height map or of an unrolled bar, following ISO 25178."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from surfscan.arrays import Floats
from surfscan.declarations import DEFAULT_CUTOFFS_UM
from surfscan.errors import InputError
from surfscan.io.height_maps import read_map
from surfscan.messages import Message, note, notes_in, warning, warnings_in
from surfscan.model.height_map import HeightMap
from surfscan.model.profile import Remarked, finite_array
from surfscan.texture import areal_filters
from surfscan.texture.maps import form, repair
from surfscan.texture.measure import LEAST_SECTION_POINTS, at_cutoff, check_options
from surfscan.texture.parameters import core_parameters
from surfscan.units import format_length

_ROUND_OFF = 1e-6
# Few or crowded angles leave part of a cylinder's axis undetermined, and that part is not moved.
_UNDETERMINED = 1e-2
_CYLINDER_ROUNDS = 4


@dataclass(frozen=True)
class ArealRow:
    """ISO 25178-2's parameters at one cut-off (0 with no filter), about the mean height.

    Sv is positive. Sdq is the root mean square gradient, and Sdr the area gained by the relief, in
    %. A value that does not exist, or was not asked for, is NaN.
    """

    cutoff_um: float
    Sa_um: float
    Sq_um: float
    Sp_um: float
    Sv_um: float
    Sz_um: float
    Ssk: float
    Sku: float
    Sdq: float = math.nan
    Sdr: float = math.nan
    Sk_um: float = math.nan
    Spk_um: float = math.nan
    Svk_um: float = math.nan


@dataclass(frozen=True, eq=False)
class ArealTexture(Remarked):
    """A map's parameters at each usable cut-off, longest first, and the (x, y) ranges used, µm."""

    rows: tuple[ArealRow, ...]
    evaluated_um: tuple[tuple[tuple[float, float], ...], ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def measure_areal(
    height_map: HeightMap | str | Path,
    *,
    cutoffs_um: Sequence[float] = DEFAULT_CUTOFFS_UM,
    filter: str = "robust",
    short_cutoff_um: float | None = None,
    shape: str = "auto",
) -> ArealTexture:
    """Return an `ArealTexture`: a height map's ISO 25178 parameters (Sa, Sq, ...) at each cut-off.

    The form is removed, and spikes and lost points are left out. ``cutoffs_um`` are the L-filter's,
    which is "robust" or "gaussian"; ``short_cutoff_um`` is the Gaussian S-filter's. With the
    ``filter`` "none", the heights are taken about their least-squares plane (a cylinder if
    ``shape`` is "bar" or "tube"), and spikes are left in. Where a side is two cut-offs long, half a
    cut-off at each end is left out.
    """
    check_options(cutoffs_um, filter, short_cutoff_um)
    if not isinstance(height_map, HeightMap):
        height_map = read_map(height_map)
    pixel, cutoffs, messages = height_map.pixel_size_um, [0.0], list(height_map.messages)
    if filter != "none":
        cutoffs, of_choice = _usable_cutoffs(height_map, cutoffs_um)
        messages += of_choice
    z, of_preparation = _prepared_heights(height_map, shape, filtered=filter != "none")
    messages += of_preparation
    if short_cutoff_um is not None:
        if short_cutoff_um >= max(height_map.size_um):
            raise InputError("`short_cutoff_um=` is longer than the map. Give a shorter one.")
        z = areal_filters.s_filter(z, pixel, short_cutoff_um)

    rows, ranges = [], []
    least_um = _ROUND_OFF * float(np.fmax.reduce(np.abs(z), axis=None)) + 1e-9
    for cutoff in cutoffs:
        texture, where = z, at_cutoff(cutoff)
        if cutoff:
            texture, settled = areal_filters.mean_surface(
                z, pixel, cutoff, robust=filter == "robust"
            )
            np.subtract(z, texture, out=texture)
            if not settled:
                text = f'{where}, the robust filter did not settle: try `filter="gaussian"`.'
                messages.append(warning("filter-unsettled", text, cutoff_um=cutoff))
        x, y = (_evaluated_pixels(*side, cutoff) for side in zip(z.shape[::-1], pixel, strict=True))
        if cutoff and not (x.start and y.start):
            text = f"{where}, the map is too small to leave out the filter's end effects."
            messages.append(note("end-effects", text, cutoff_um=cutoff))
        rows.append(_parameters(texture[y, x], pixel, cutoff, least_um))
        ranges.append(
            tuple((s.start * d, (s.stop - 1) * d) for s, d in zip((x, y), pixel, strict=True))
        )
        if absent := [name for name, value in vars(rows[-1]).items() if math.isnan(value)]:
            text = "The map is flat or has too few points, so it has no {names}."
            messages.append(warning("no-areal-parameters", text, names=", ".join(absent)))
    return ArealTexture(tuple(rows), tuple(ranges), warnings_in(messages), notes_in(messages))


def areal_cutoff_fits(height_map: HeightMap, cutoff_um: float) -> bool:
    """Return whether a cut-off spans five of a map's pixels, and at most its longer side."""
    least, most = _cutoff_range(height_map)
    return least <= cutoff_um * (1 + 1e-9) and cutoff_um <= most * (1 + 1e-9)


def areal_parameters(height_um: Floats) -> ArealRow:
    """Return an `ArealRow` of Sa, Sq, Sp, Sv, Sz, Ssk and Sku for a grid of heights, unfiltered."""
    return _height_parameters(finite_array(height_um, "height_um").ravel(), 0.0, 0.0)


def heights_above_cylinder(x_um: Floats, angle_deg: Floats, radius_um: Floats) -> Floats:
    """Return heights (n, m), µm, above the least-squares cylinder of radii at n angles and m x.

    The cylinder's radius, centre and tilt are fitted. Taper and ovality stay in the heights.
    """
    x, radius = finite_array(x_um, "x_um"), finite_array(radius_um, "radius_um")
    angle = np.radians(finite_array(angle_deg, "angle_deg"))
    x = x - x.mean()
    outward = np.column_stack([np.cos(angle), np.sin(angle)])
    fit_centre = np.linalg.pinv(
        np.column_stack([outward, np.ones(len(angle))]), rcond=_UNDETERMINED
    )[:2]
    fit_slope = np.linalg.pinv(outward, rcond=_UNDETERMINED)

    centre, slope = np.zeros((2, 2))
    height = radius - radius.mean()
    # Heights are nearly linear in the axis's position, so each round gains two digits or so.
    for _ in range(_CYLINDER_ROUNDS):
        centre += fit_centre @ height.mean(axis=1)
        slope += fit_slope @ (height @ x) / (x @ x)
        u, v = (radius * outward[:, [k]] - centre[k] - slope[k] * x for k in (0, 1))
        along = (u * slope[0] + v * slope[1]) ** 2 / (1 + slope @ slope)
        distance = np.sqrt(u * u + v * v - along)
        height = distance - distance.mean()
    return height


def _cutoff_range(height_map: HeightMap) -> tuple[float, float]:
    """Return the shortest and the longest cut-off that fit the map, µm."""
    return LEAST_SECTION_POINTS * min(height_map.pixel_size_um), max(height_map.size_um)


def _usable_cutoffs(
    height_map: HeightMap, cutoffs_um: Sequence[float]
) -> tuple[list[float], list[Message]]:
    """Return the cut-offs in µm that a map is large and fine enough for, and warnings on others."""
    cutoffs = sorted(set(map(float, cutoffs_um)), reverse=True)
    usable = [cutoff for cutoff in cutoffs if areal_cutoff_fits(height_map, cutoff)]
    if usable == cutoffs:
        return usable, []
    least, most = _cutoff_range(height_map)
    unfit = " or ".join(format_length(cutoff) for cutoff in cutoffs if cutoff not in usable)
    cause = (
        f"The map is too small or too coarse for a cut-off of {unfit}: it takes "
        f"{format_length(least)} to {format_length(most)}"
    )
    if not usable:
        raise InputError(f'{cause}. Give `cutoffs_um=` in that range, or `filter="none"`.')
    return usable, [warning("cutoff-skipped", "{cause}, so that cut-off is skipped.", cause=cause)]


def _prepared_heights(
    height_map: HeightMap, shape: str, *, filtered: bool
) -> tuple[Floats, list[Message]]:
    """Return a map's grid of heights, µm, less its plane or cylinder, and a list of `Message`s.

    Unmeasured points are NaN, and so are spikes if the map is to be filtered.
    """
    fitted, messages = form.fit_form(form.sample_points(height_map), shape, None), []
    if not filtered and shape in ("auto", "flat"):
        z = form.less_least_squares_plane(height_map)
        if fitted.curvature:
            text = 'The map is curved, and that counts as texture; `shape="bar"` removes it.'
            messages.append(note("curvature-as-texture", text))
    else:
        z = form.remove_form(height_map, fitted)
        messages.append(form.removal_note(fitted))
    if lost := np.count_nonzero(np.isnan(height_map.z_um)):
        make = note
        text = "{lost:,} of the map's {points:,} points were lost, and count in no parameter."
        if lost > repair.MUCH_LOST * z.size:
            make, text = warning, f"{text} If they lie in its valleys, measure it again."
        messages.append(make("lost-points", text, lost=int(lost), points=z.size))
    if filtered and (spikes := repair.blank_spikes(z, height_map.pixel_size_um)):
        text = "{spikes:,} points were spikes, and count in no parameter."
        messages.append(note("spikes", text, spikes=spikes))
    return z, messages


def _evaluated_pixels(count: int, step_um: float, cutoff_um: float) -> slice:
    """Return the slice of pixels along a map's side that is clear of the filter's end effects.

    Half a cut-off is left out at each end, unless the side is under two cut-offs long.
    """
    margin = round(cutoff_um / 2 / step_um) if count * step_um >= 2 * cutoff_um * (1 - 1e-9) else 0
    return slice(margin, count - margin)


def _parameters(
    z: Floats, pixel_um: tuple[float, float], cutoff_um: float, least_um: float
) -> ArealRow:
    """Return an `ArealRow` of all the areal parameters (Sa, Sdq, Sk, ...) of a grid of heights.

    Relief under ``least_um`` is taken as round-off.
    """
    heights = z[~np.isnan(z)]
    if not len(heights):
        raise InputError(
            "The middle of the map holds no measured point. Give a shorter `cutoffs_um=`."
        )
    row = _height_parameters(heights, cutoff_um, least_um)
    (Sdq, Sdr), (Sk, Spk, Svk, _, _) = _slopes(z, pixel_um), core_parameters(heights)
    return replace(row, Sdq=Sdq, Sdr=Sdr, Sk_um=Sk, Spk_um=Spk, Svk_um=Svk)


def _height_parameters(heights: Floats, cutoff_um: float, least_um: float) -> ArealRow:
    """Return an `ArealRow` of Sa, Sq, Sp, Sv, Sz, Ssk and Sku for a 1D array of heights.

    Ssk and Sku are NaN if Sq is under ``least_um``.
    """
    mean, sums = heights.mean(dtype=float), np.zeros(4)
    for part in np.array_split(heights, len(heights) // 2**18 + 1):
        size = np.abs(signed := part - mean)
        sums += size.sum(), size @ size, (size * size) @ signed, (size * size) @ (size * size)
    first, second, third, fourth = (sums / len(heights)).tolist()
    variance = second if second > least_um**2 else math.nan
    peak, pit = float(heights.max() - mean), float(mean - heights.min())
    skewness, kurtosis = third / variance**1.5, fourth / variance**2
    return ArealRow(cutoff_um, first, math.sqrt(second), peak, pit, peak + pit, skewness, kurtosis)


def _slopes(z: Floats, pixel_um: tuple[float, float]) -> tuple[float, float]:
    """Return Sdq, and Sdr in %, from the two triangles between each four neighbouring points."""
    count, square, area = 0, 0.0, 0.0
    for rows in form.row_blocks((len(z) - 1, z.shape[1])):
        block = z[rows.start : rows.stop + 1].astype(float)
        along, down = (
            (np.diff(block) / pixel_um[0]) ** 2,
            (np.diff(block, axis=0) / pixel_um[1]) ** 2,
        )
        for gradient in (along[:-1] + down[:, :-1], along[1:] + down[:, 1:]):
            measured = gradient[~np.isnan(gradient)]
            count, square = count + len(measured), square + measured.sum()
            area += (measured / (np.sqrt(1 + measured) + 1)).sum()
    return (math.sqrt(square / count), 100 * float(area) / count) if count else (math.nan, math.nan)
