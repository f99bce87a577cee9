"""From a height map to a face: the form removed, faults treated, and lines along the load."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.messages import Message, note, warning
from surfscan.model.body import MapFacts
from surfscan.model.face import Face, covering_spacing_um
from surfscan.model.height_map import HeightMap
from surfscan.texture.areal_filters import gaussian_pixels
from surfscan.texture.maps import form, lines, repair
from surfscan.units import format_length

FINEST_STEP_UM = 2.5
"""Half of the paper's crack. It is fixed, so that no setting moves the fatigue limit."""

_TRIAL_LINES = 600
_LEAST_SAMPLES = 5
_NO_LINES = (
    "No line along the load crosses the map without a wide hole, or with over half of its points "
    "measured. Give more `profiles=`, choose a part with `range_um=`, or measure again."
)
# Limits beyond which the user is warned.
_COMPLETE_SHARE = 0.98
_MUCH_TILT_DEG = 10.0
_COARSE_STEP_UM = 25.0


@dataclass(frozen=True, eq=False)
class MapSurface:
    """A map as a face, with what was done to it.

    Attributes:
        facts: Its ``spikes`` count the points of scars too, and its ``filled_points`` those
            interpolated, in small holes and for spikes. Its ``rated_share`` is the share of the
            measured area, within the range, that the lines span.
        tilt_deg: That of the plane or the cylinder that was removed.
        coverage_gap: Why no lines can cover the mapped area; empty if they can.
    """

    face: Face
    facts: MapFacts
    tilt_deg: float
    coverage_gap: str
    messages: tuple[Message, ...]


def map_face(
    height_map: HeightMap,
    *,
    thickness_um: float | None,
    load_direction_deg: float | None = None,
    profiles: int = 36,
    sweep: bool = False,
    range_um: tuple[float, float] | None = None,
    shape: str = "auto",
) -> MapSurface:
    """Return a `MapSurface`: a height map levelled, repaired and cut into profiles along the load.

    The options are those of `Settings`, which has checked them.

    Args:
        thickness_um: From the surface to the specimen's axis or mid-plane. With None the heights
            lie about zero, which serves for roughness only.
        load_direction_deg: From increasing column towards increasing row; 0 if not given.
        profiles: How many evenly spread lines count in the means.
        sweep: Whether to add lines until they cover the map.
        range_um: The part to take along the load, from the map's first point.
        shape: ``flat`` removes a plane, ``bar`` or ``tube`` a cylinder; ``auto`` chooses.
    """
    pixel = height_map.pixel_size_um
    axes = lines.LoadAxes(float(load_direction_deg or 0), pixel)
    (along, across), (x, y) = axes.steps_um, axes.positions(height_map.z_um.shape)
    thinning = max(int(FINEST_STEP_UM / along + 1e-6), 1)
    points, x = form.sample_points(height_map), _positions_in_range(x, range_um)[::thinning]
    if range_um:
        at = axes.unit_vectors[0] @ points[:2]
        points = points[:, (at >= range_um[0]) & (at <= range_um[1])]
    fitted = form.fit_form(points, shape, axes.direction_deg)
    z = form.remove_form(height_map, fitted)

    runs_along_rows = abs(axes.unit_vectors[0, 0]) >= abs(axes.unit_vectors[0, 1])
    along_load, (step, spacing) = (z, pixel) if runs_along_rows else (z.T, pixel[::-1])
    spikes = repair.blank_spikes(z, pixel) + repair.blank_scars(along_load, spacing)
    seams_um = step * repair.find_seams(along_load, step)
    state = repair.fill_holes(z, pixel)
    cutoff_um = 2 * thinning * along if thinning > 1 else 0.0
    if cutoff_um:
        ndimage.gaussian_filter(z, gaussian_pixels(pixel, cutoff_um), output=z, truncate=3)
    if not axes.is_aligned:  # the sampler then needs a spline's coefficients
        ndimage.spline_filter(z, output=z, mode="mirror")

    x, y, rated_share = _rated_part(state, axes, x, y)
    resolution = max(across, cutoff_um / 2)
    # On a cylinder's flank, lines lie further apart than they look from above.
    flank = max(fitted.heights(*points)[1].min(), form.LEAST_FLANK_COSINE)
    widest = max(int(covering_spacing_um(resolution) * flank / across), 1) if sweep else len(y)
    planned, swept = lines.spread_lines(len(y), profiles, widest)
    states = lines.states_on(state, axes, x, y[planned])
    kept = lines.is_usable(states)
    if not (kept & ~swept).any():
        raise InputError(_NO_LINES)

    about_form = lines.MapSampler(z, state, axes, x, 0.0, resolution).heights(x, y[planned[kept]])
    offset = (thickness_um or 0) - float(np.median(about_form[~swept[kept]]))
    if thickness_um and about_form.min() + offset <= 0:
        raise InputError(
            f"The map's deepest valley goes through a `thickness_um=` of {thickness_um:g} µm. Give "
            "the distance from the surface to the axis or mid-plane, and check `units=`."
        )
    filled = states[kept] == repair.FILLED
    face = Face(
        name="",
        x_um=x,
        y_um=y[planned[kept]],
        height_um=about_form + offset,
        thickness_um=float(thickness_um or 0),
        gauge_um=(float(x[0]), float(x[-1])),
        width_um=len(y) * across,
        wraps=False,
        angle_deg=np.full(np.count_nonzero(kept), np.nan),
        spacing_um=across * int(np.diff(planned).max() if len(planned) > 1 else len(y)),
        lines_left_out=int(np.count_nonzero(~kept)),
        swept=swept[kept],
        filled=filled if filled.any() else None,
        sampler=lines.MapSampler(z, state, axes, x, offset, resolution),
    )
    facts = MapFacts(
        form="cylinder" if fitted.curvature else "plane",
        radius_um=float(fitted.radius_um) if fitted.curvature else None,
        pixel_size_um=pixel,
        load_direction_deg=axes.direction_deg,
        points=z.size,
        lost_points=int(np.count_nonzero(np.isnan(height_map.z_um))),
        filled_points=int(np.count_nonzero(state == repair.FILLED)),
        spikes=spikes,
        rated_share=rated_share,
    )
    gap = _coverage_gap(rated_share, face.lines_left_out, across)
    messages = (
        *height_map.messages,
        *_form_messages(fitted, load_direction_deg),
        *_fault_warnings(facts.filled_points / z.size, seams_um, along, gap),
        *_preparation_notes(facts, cutoff_um),
    )
    return MapSurface(face, facts, fitted.tilt_deg, gap, messages)


def _positions_in_range(x: Floats, range_um: tuple[float, float] | None) -> Floats:
    """Return the positions along the load, µm, within the user's range; raise if under five."""
    inside = x if range_um is None else x[(x >= range_um[0] - 1e-6) & (x <= range_um[1] + 1e-6)]
    if range_um and len(inside) < _LEAST_SAMPLES:
        raise InputError(
            f"`range_um=` holds no part of the map, which runs from {format_length(x[0])} to "
            f"{format_length(x[-1])} along the load."
        )
    return inside


def _rated_part(
    state: np.ndarray, axes: lines.LoadAxes, x: Floats, y: Floats
) -> tuple[Floats, Floats, float]:
    """Return the x and y positions, µm, of the part of a height map that unbroken profiles cover.

    A third value is the fraction of the measured area that those profiles cover.
    """
    trial = np.unique(np.linspace(0, len(y) - 1, _TRIAL_LINES).round().astype(int))
    states = lines.states_on(state, axes, x, y[trial])
    run = lines.best_x_range(states)
    if len(x) < _LEAST_SAMPLES:
        raise InputError(
            f"The map is only {format_length(float(np.ptp(x)))} long along the load, too short for "
            "profiles. Check `pixel_size_um=` and `load_direction_deg=`."
        )
    if len(x[run]) < _LEAST_SAMPLES or not (usable := trial[lines.is_usable(states[:, run])]).size:
        raise InputError(_NO_LINES)
    share = len(usable) * len(x[run]) / np.count_nonzero(states != repair.LEFT_OUT)
    return x[run], y[usable[0] : usable[-1] + 1], float(share)


def _coverage_gap(rated_share: float, lines_left_out: int, across_um: float) -> str:
    """Return a phrase on why profiles cannot cover all of a height map; empty if they can."""
    if rated_share < _COMPLETE_SHARE:
        return (
            f"whole lines along the load span only {100 * rated_share:.0f} % of the measured area, "
            "because of its holes or its outline"
        )
    if lines_left_out:
        return f"{lines_left_out} of the lines had too many lost points, and were left out"
    if across_um > covering_spacing_um(0):
        return f"the map's own lines are {format_length(across_um)} apart"
    return ""


def _form_messages(fitted: form.Form, load_direction_deg: float | None) -> Iterator[Message]:
    """Yield `Message`s on the plane or cylinder removed from a map, and on the load's direction."""
    yield form.removal_note(fitted)
    if fitted.curvature and not form.is_along(fitted.axis_deg, load_direction_deg or 0):
        yield warning(
            "curved-along-load",
            "The map is curved along the load, and that curve was removed. For a round specimen "
            "loaded along its axis, give `load_direction_deg={axis_deg}`; to keep the curve, "
            '`shape="flat"`.',
            axis_deg=round(fitted.axis_deg) % 180,
        )
    elif load_direction_deg is None:
        text = "The load was taken to run along increasing column (`load_direction_deg=0`)."
        yield note("load-direction-assumed", text)
    if fitted.tilt_deg > _MUCH_TILT_DEG:
        yield warning(
            "map-tilted",
            "The surface is tilted by {tilt_deg:.0f}°, which distorts its notches. Check the "
            "units, or measure it level.",
            tilt_deg=fitted.tilt_deg,
        )


def _fault_warnings(
    filled_share: float, seams_um: Floats, step_um: float, gap: str
) -> Iterator[Message]:
    """Yield warnings on a height map: unrated area, many filled points, seams and coarse pixels."""
    if gap:
        text = "A notch may be missed: {gap}. To rate the rest, map it again."
        yield warning("map-coverage", text, gap=gap)
    if filled_share > repair.MUCH_LOST:
        yield warning(
            "map-much-filled",
            "{percent:.0f} % of the map's points were filled in. Points are lost in steep valleys, "
            "which are then too shallow: measure again with more light or aperture.",
            percent=100 * filled_share,
        )
    if len(seams_um):
        places = ", ".join(map(format_length, seams_um[:3].tolist())) + ", …" * (len(seams_um) > 3)
        yield warning(
            "map-seam",
            f"A sheer step runs straight across the map at {places}, and is taken as real. If it "
            "is a stitching seam or a scan line's fault, leave it out with `range_um=`.",
            x_um=seams_um.tolist(),
        )
    if step_um > _COARSE_STEP_UM:
        yield warning(
            "map-coarse",
            "The map's points are {step_um:length} apart along the load, which blunts notches. "
            "Measure with a finer pixel.",
            step_um=step_um,
        )


def _preparation_notes(facts: MapFacts, cutoff_um: float) -> Iterator[Message]:
    """Yield notes on a height map: unseen undercuts, points filled in, and any downsampling."""
    text = "Light does not see undercuts, so a notch may be deeper than the map shows."
    yield note("map-no-undercuts", text)
    if facts.lost_points or facts.spikes:
        yield note(
            "map-repaired",
            "Of the map's {points:,} points, {lost:,} were lost and {spikes:,} were spikes or "
            "scars; {filled:,} were filled in from their neighbours.",
            points=facts.points,
            lost=facts.lost_points,
            spikes=facts.spikes,
            filled=facts.filled_points,
        )
    if cutoff_um:
        yield note(
            "map-thinned",
            "The map is finer than the crack needs. It was filtered at {cutoff_um:length} and "
            "thinned to steps of {step_um:length}.",
            cutoff_um=cutoff_um,
            step_um=cutoff_um / 2,
        )
