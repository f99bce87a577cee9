"""The gauge among the surveyed slices, and the messages about those that are left out."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from surfscan.arrays import Bools, Floats, Ints
from surfscan.errors import InputError
from surfscan.messages import Message, note, warning
from surfscan.scan.locate.axis import Axis, fit_axis
from surfscan.scan.locate.levels import LEAST_CONTRAST
from surfscan.scan.locate.slice_fit import SliceFit
from surfscan.scan.locate.survey import Survey
from surfscan.scan.statistics import ROUNDING, robust_sd

_FADE = 0.04  # of the contrast; it moves a surface blurred over one voxel by 0.05 voxel
_EMPTY = "no specimen"
_OTHER = "a holder, or a piece that is not the whole specimen"
_END = "the specimen's end"
_THICKER = "a fillet or grip"
_FADED = "grey levels that fade or drift"
_SEAM = "grey levels that change in one step, as at a stitching seam"
_EMBEDDED = "a holder against the surface"
_EDGE = "the specimen touches the edge of the image"
_REMEDIES = {
    _SEAM: "Rate that side by itself with `range_um=`: the seam looks like a step all round.",
    _EDGE: "Scan or crop with a wider margin, or give `range_um=` to rate what is in view.",
}
_SPAN = "x = {start_mm:.2f} to {stop_mm:.2f} mm"


@dataclass(frozen=True, eq=False)
class Extent:
    """The gauge, as a part of the survey, and its axis.

    ``reasons`` says of each surveyed slice why it is not gauge, and is empty where it is.
    ``missed_gauge`` is the specimen's own gauge, if the user's range lies outside that.
    """

    gauge: slice
    axis: Axis
    reasons: tuple[str, ...]
    is_hourglass: bool
    missed_gauge: slice | None = None


def find_extent(
    survey: Survey, slice_um: float, grey_step: float, within: slice = slice(None)
) -> Extent:
    """Return an `Extent`: which surveyed slices are gauge, why the rest are not, and the axis.

    ``grey_step`` is the gap between the scan's grey levels, by which rounding alone moves a level.
    """
    z_um = survey.slices * slice_um
    reasons = np.full(len(z_um), "", object)
    kept = np.arange(len(z_um))[within]

    def fits() -> list[SliceFit]:
        return survey.found(slice(kept[0], kept[-1] + 1))

    def narrow(good: Bools, reason: str) -> None:
        nonlocal kept
        if good.any():
            run = _longest_run(good)
            reasons[kept[: run.start]] = reasons[kept[run.stop :]] = reason
            kept = kept[run]

    found = np.array([fit is not None for fit in survey.fits])
    if not found[kept].any():
        raise InputError("`range_um=` holds no specimen. Leave it out to have the gauge found.")
    narrow(found[kept], _OTHER)
    reasons[~found] = _EMPTY
    narrow(_between_ends(_like_the_rest(fits(), z_um[kept])), _OTHER)
    narrow(_between_ends(_full_thickness(fits(), z_um[kept])), _END)
    radius_um = np.array([fit.size_um for fit in fits()])
    gauge = find_gauge(z_um[kept], radius_um)
    flanks = kept[radius_um < 1.2 * radius_um[gauge.first : gauge.last + 1].max()]
    narrow(np.isin(kept, kept[gauge.first : gauge.last + 1]), _THICKER)
    air, metal = np.array([(fit.air, fit.metal) for fit in fits()]).T
    contrast = float(np.median(metal - air))
    allowed = max(_FADE * contrast, ROUNDING * grey_step)
    steady_metal, steady_air = _steady(metal, allowed), _steady(air, 2 * allowed)
    before = kept
    narrow(steady_metal, _FADED)
    for side in _stepped(metal, steady_metal, allowed):
        reasons[before[side]] = _SEAM
    narrow(steady_air[np.isin(before, kept)], _EMBEDDED)
    # Local levels follow a fading contrast, but cannot undo its noise.
    noise = np.array([fit.noise for fit in fits()])
    narrow(_between_ends(noise <= max(2 * np.median(noise), contrast / LEAST_CONTRAST)), _FADED)
    free = np.array([fit.free.all() for fit in fits()])
    # Where it touches nearly all along, the profiles on that side are left out instead.
    if free.any() and not free.all():
        lean = np.sin(np.radians(_axis(fits(), z_um[kept]).tilt_deg))
        slant_um = 2 * lean * np.median([fit.radius_um for fit in fits()])  # lost to the tilt
        if np.ptp(z_um[kept[_longest_run(free)]]) - slant_um >= (np.ptp(z_um[kept]) - slant_um) / 3:
            narrow(free, _EDGE)
    # An hourglass's gauge is too short to aim the axis by.
    aimed = slice(flanks[0], flanks[-1] + 1) if gauge.is_hourglass else slice(kept[0], kept[-1] + 1)
    axis = _axis(survey.found(aimed), z_um[aimed])
    return Extent(slice(kept[0], kept[-1] + 1), axis, tuple(reasons), gauge.is_hourglass)


def extent_messages(
    extent: Extent, x_um: Floats, measured_um: Floats, range_um: tuple[float, float] | None
) -> list[Message]:
    """Return the warnings and notes on which parts of the scan's length were rated or left out.

    ``x_um`` is where the axis crosses each surveyed slice, and ``measured_um`` the x traced.
    """
    messages = []
    gauge_um, (first, last) = x_um[extent.gauge], measured_um[[0, -1]].tolist()
    before, after = slice(0, extent.gauge.start), slice(extent.gauge.stop, None)
    for part, start, stop in ((before, x_um[0], gauge_um[0]), (after, gauge_um[-1], x_um[-1])):
        reasons = np.array(extent.reasons[part], object)
        taken = reasons[(x_um[part] >= first) & (x_um[part] <= last)]
        counts = Counter(reason for reason in (taken if any(taken) else reasons) if reason)
        listed = "; ".join(reason for reason, _ in counts.most_common())
        if any(taken):
            words = f"`range_um=` takes in {_SPAN}, which is not gauge: {listed}."
            span = _span(max(start, first), min(stop, last))
            if set(counts) == {_THICKER}:
                messages.append(note("range-takes-in", words, **span))
            else:
                remedy = "Narrow it, or check the slices there."
                messages.append(warning("range-takes-in", f"{words} {remedy}", **span))
        elif counts:
            remedies = [remedy for reason, remedy in _REMEDIES.items() if reason in counts]
            if counts[_FADED] + counts[_EMBEDDED] > len(gauge_um) / 2:
                remedies.append("That is much of the gauge: rate it by itself with `range_um=`.")
            make, remedy = (
                (warning, remedies[0]) if remedies else (note, "`range_um=` overrides this.")
            )
            words = f"Left out {_SPAN}: {listed}. {remedy}"
            messages.append(make("slices-left-out", words, **_span(start, stop)))
    step_um = measured_um[1] - measured_um[0]
    if range_um and max(first - range_um[0], range_um[1] - last) > 2 * step_um:
        messages.append(
            warning(
                "range-beyond-scan",
                "`range_um=` reaches beyond the scan: the profiles run from x = {first_um:length} "
                "to {last_um:length}. Check it, and the voxel size.",
                first_um=first,
                last_um=last,
            )
        )
    if extent.missed_gauge:
        messages.append(
            warning(
                "range-outside-gauge",
                f"`range_um=` lies outside the gauge found at {_SPAN}. The axis, the gauge and the "
                "nominal size are those of the range instead: leave it out to rate the gauge.",
                **_span(*x_um[extent.missed_gauge][[0, -1]]),
            )
        )
    if extent.is_hourglass:
        messages.append(
            note(
                "hourglass",
                f"The specimen has no parallel length. Its gauge is taken as {_SPAN}, where the "
                f"section is within {HOURGLASS_AREA * 100:g} % of the waist's.",
                **_span(gauge_um[0], gauge_um[-1]),
            )
        )
    lost_um = min(first - gauge_um[0], gauge_um[-1] - last)
    if not range_um and lost_um > 0.05 * np.ptp(gauge_um):
        messages.append(
            note(
                "tilted",
                "The specimen leans by {tilt_deg:.0f}°, so the slices hold only part of its girth "
                "for {lost_um:length} at each end of the gauge. Those ends were not rated.",
                tilt_deg=extent.axis.tilt_deg,
                lost_um=round(lost_um),
            )
        )
    return messages


def _axis(fits: list[SliceFit], z_um: Floats) -> Axis:
    """Return the specimen's `Axis`, fitted to slice centroids that are corrected for the tilt.

    A tilted slice meets a thickening specimen at a greater radius on one side. Uncorrected, that
    would turn the axis of an hourglass by a tenth of its tilt.
    """
    centres = np.column_stack([z_um, [fit.centre_um for fit in fits]])
    axis = fit_axis(centres)
    if len(fits) < 3 or fits[0].rectangle:
        return axis
    radius = np.array([fit.radii_um.mean() for fit in fits])
    shift = radius * np.gradient(radius, z_um)  # of the centroid, per unit of lean
    excess = np.polyfit(z_um, shift, 1)[0]
    if abs(excess) > 0.5:  # too short a stretch to tell a lean from its own shape
        return axis
    centres[:, 1:] -= shift[:, None] * axis.direction[1:] / axis.direction[0] / (1 + excess)
    return fit_axis(centres)


def _span(start_um: float, stop_um: float) -> dict[str, float]:
    """Return a dict of ``start_mm`` and ``stop_mm``, for a message, from two positions in µm."""
    return {"start_mm": float(start_um) / 1000, "stop_mm": float(stop_um) / 1000}


def _longest_run(good: Bools) -> slice:
    """Return the ``slice`` of indices that covers a boolean array's longest run of True."""
    starts, stops = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2).T
    longest = (stops - starts).argmax()
    return slice(starts[longest], stops[longest])


def _between_ends(good: Bools) -> Bools:
    """Return a boolean array made True everywhere from its first True to its last.

    Bad slices between good ones are the specimen's own flaws.
    """
    return np.logical_or.accumulate(good) & np.logical_or.accumulate(good[::-1])[::-1]


def _like_the_rest(fits: list[SliceFit], z_um: Floats) -> Bools:
    """Return a boolean for each slice: whether it shows a whole specimen near the fitted axis."""
    centres = np.column_stack([z_um, [fit.centre_um for fit in fits]])
    off_axis = fit_axis(centres).cylindrical(centres)[2]
    solid = np.array([fit.body.could_be(fit.shape) for fit in fits])
    return solid & (off_axis < 0.5 * np.array([fit.radius_um for fit in fits]))


def _full_thickness(fits: list[SliceFit], z_um: Floats) -> Bools:
    """Return a boolean for each slice: False in a chamfer or slanting face at a specimen's end."""
    radius = np.array([fit.size_um if fit.rectangle else fit.radii_um.mean() for fit in fits])
    full = np.ones(len(fits), bool)
    for order in (np.arange(len(fits)), np.arange(len(fits))[::-1]):
        for at, i in enumerate(order):
            inwards = order[at:][np.abs(z_um[order[at:]] - z_um[i]) < np.median(radius) / 2]
            if radius[i] > np.median(radius[inwards]) - max(0.05 * radius[i], 40.0):
                break
            full[i] = False
    return full


def _stepped(level: Floats, steady: Bools, allowed: float) -> list[slice]:
    """Return a ``slice`` of indices for each end of the stack that a step in grey sets apart.

    An end at which the grey fades gradually gets none.
    """
    if np.count_nonzero(steady) < 3:
        return []
    first, last = np.flatnonzero(steady)[[0, -1]].tolist()
    sides = []
    for side, order, at in ((slice(first), -1, first), (slice(last + 1, None), 1, last)):
        outside, inside = level[side][::order][:3], level[at::-order][:3]
        step = abs(np.median(outside) - np.median(inside)) if len(outside) == 3 else 0.0
        if step > allowed and np.ptp(outside) < step / 3:
            sides.append(side)
    return sides


def _steady(level: Floats, allowed: float) -> Bools:
    """Return a boolean for each slice: False at the stack's ends, where its grey has strayed.

    It is True from the first to the last slice whose grey is near the median of the middle half.
    """
    scatter = robust_sd(np.diff(level, 2)) / np.sqrt(6)
    usual = np.median(level[len(level) // 4 : len(level) - len(level) // 4])
    return _between_ends(np.abs(level - usual) <= max(allowed, 5 * scatter))


HOURGLASS_AREA = 0.05
"""An hourglass's gauge is where the section is within this share of the waist's."""

# A fillet rises by more than as-built waviness does: both of these, and the specimen's own.
_LEAST_RISE_UM = 40.0
_LEAST_RISE_SHARE = 0.015
_GENTLEST_SLOPE = 0.015


@dataclass(frozen=True)
class Gauge:
    """The first and last of the radii that are gauge, and whether no part of it is parallel."""

    first: int
    last: int
    is_hourglass: bool = False


def find_gauge(x_um: Floats, radius_um: Floats) -> Gauge:
    """Return a `Gauge`: the first and last index of a radius profile's part between fillets.

    Notches are bridged first, so that the deepest is not taken for the gauge.
    """
    if len(x_um) < 8:
        return Gauge(0, len(x_um) - 1)
    even_x = np.linspace(x_um[0], x_um[-1], len(x_um))
    radius = ndimage.median_filter(np.interp(even_x, x_um, radius_um), 3, mode="nearest")
    step_um = float(even_x[1] - even_x[0])
    diameter = 2 * np.percentile(radius, 10) / step_um
    window = int(min(diameter, len(radius) / 3)) | 1
    bridged = ndimage.grey_closing(radius, window, mode="mirror")
    lowest = np.flatnonzero(bridged == bridged.min())
    waist = int(lowest[len(lowest) // 2])
    left, right, is_hourglass = _ends(radius, bridged, waist, step_um)
    first = int(np.searchsorted(x_um, even_x[left] - 1e-6))
    last = int(np.searchsorted(x_um, even_x[right] + 1e-6)) - 1
    return Gauge(min(first, last), last, is_hourglass)


def _ends(radius: Floats, bridged: Floats, waist: int, step_um: float) -> tuple[int, int, bool]:
    """Return the gauge's first and last index in a radius profile, and if it is an hourglass."""
    base = bridged[waist]
    sides = [np.arange(waist, -1, -1), np.arange(waist, len(radius))]
    # What lies beyond a grip does not matter.
    sides = [side[: _count_up_to(bridged[side], 1.3 * base) + 1] for side in sides]
    # A fillet never comes back down, and waviness does.
    floors = [np.minimum.accumulate(bridged[side][::-1])[::-1] for side in sides]
    least = _least_rise(radius, bridged, np.concatenate(sides), np.concatenate(floors))
    feet = [_foot(floor, least, step_um) for floor in floors]
    start, stop = (
        int(side[_count_up_to(floor, base + foot) - 1])
        for side, floor, foot in zip(sides, floors, feet, strict=True)
    )
    near = np.arange(start, stop + 1)
    left, right = start, stop
    level = float(np.median(radius[near][bridged[near] < base + least / 2]))
    for _ in range(4):
        left = right - _tangent_point(radius[start : right + 1][::-1] - level, feet[0], least)
        right = left + _tangent_point(radius[left : stop + 1] - level, feet[1], least)
        level = float(np.median(radius[left : right + 1]))
    slim = near[radius[near] <= level * np.sqrt(1 + HOURGLASS_AREA)]
    if right - left < 0.4 * (slim[-1] - slim[0]):
        return int(slim[0]), int(slim[-1]), True
    # Whatever is as thin as the gauge belongs to it.
    thin = near[bridged[near] <= np.median(bridged[left : right + 1])]
    return min(left, int(thin[0])), max(right, int(thin[-1])), False


def _least_rise(radius: Floats, bridged: Floats, where: Ints, floor: Floats) -> float:
    """Return the least rise of the radius, in µm, that counts as a fillet and not as waviness."""
    least = max(_LEAST_RISE_UM, _LEAST_RISE_SHARE * floor.min())
    low = floor < floor.min() + least
    long_waves = np.percentile((bridged[where] - floor)[low], 90)
    short_waves = np.percentile((bridged - radius)[where], 75)
    return float(max(least, 2 * long_waves, 1.5 * short_waves))


def _foot(floor: Floats, least: float, step_um: float) -> float:
    """Return the rise of radius in µm up to which a fillet is fitted as a parabola.

    It is infinite if there is no fillet.
    """
    rise = floor - floor[0]
    run_um = step_um * (_count_up_to(rise, 0.9 * rise[-1]) - _count_up_to(rise, 0.4 * rise[-1]))
    is_slight_taper = rise[-1] < 0.05 * floor[0] and rise[-1] / 2 < _GENTLEST_SLOPE * run_um
    if rise[-1] <= least or is_slight_taper:
        return np.inf
    return float(min(0.8 * rise[-1], max(0.1 * floor[0], 4 * least)))


def _count_up_to(values: Floats, limit: float) -> int:
    """Return how many values come before the first one above the limit."""
    above = values > limit
    return int(above.argmax()) if above.any() else len(values)


def _tangent_point(rise: Floats, foot: float, least: float) -> int:
    """Return the index in a radius profile at which a fillet starts, by fitting a parabola.

    It is the last index if there is no fillet, or a square shoulder.
    """
    if np.isinf(foot):
        return len(rise) - 1
    index = np.arange(len(rise))
    shapes = np.clip(index - index[:, None], 0, None) ** 2.0
    curvature = np.clip(shapes @ rise, 0, None) / np.maximum((shapes**2).sum(axis=1), 1)
    fits = curvature[:, None] * shapes
    best = int(np.abs(rise - fits).sum(axis=1).argmin())
    return best if fits[best, -1] > min(least, foot / 2) else len(rise) - 1
