"""Warnings and notes on a scan's grey levels, its resolution and its specimen's shape."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from surfscan.messages import Message, note, warning
from surfscan.model.face import Face
from surfscan.model.scan import Scan
from surfscan.scan.interpolation import MASK_SMOOTHING
from surfscan.scan.locate.bodies import MASK_MARGIN
from surfscan.scan.locate.levels import LEAST_CONTRAST
from surfscan.scan.locate.local_levels import iso50_drift
from surfscan.scan.locate.specimen import Specimen
from surfscan.scan.statistics import interquartile_mean
from surfscan.scan.surface.geometry import FaceGeometry
from surfscan.scan.surface.layout import Layout
from surfscan.scan.surface.tracing import Trace

_MOST_DRIFT = 0.1  # of the contrast; it moves a face blurred over a voxel by 0.25 voxel
_MOST_UNFOLLOWED = 0.25  # half-way from ISO50 to air or metal; rings and streaks leave less
_LEAST_VALLEY = 4.0  # voxels; blur takes a fifth off a valley of two
# The range of the radius, over its mean. Rays then meet an oval 11° off its normal, and overstate
# heights by 2 %.
_MOST_OUT_OF_ROUND = 0.2
_MOST_HOLLOW = 0.03  # of the section
_WAVINESS_UM = 800.0


def grey_messages(specimen: Specimen) -> Iterator[Message]:
    """Yield the messages on a scan's greys: a mask, poor contrast, drift and clipping."""
    levels = specimen.levels
    if levels.is_mask:
        yield warning(
            "binary-mask",
            "The scan is a binary mask, so the surface cannot be placed between voxels. It was "
            f"smoothed over {MASK_SMOOTHING:g} voxel, which makes sharp valleys shallower and "
            "lowers K. If you have the grey slices, rate those, with this as their `mask=`.",
        )
    if levels.contrast < LEAST_CONTRAST * levels.noise:
        yield warning(
            "poor-contrast",
            "Contrast is poor: metal and air differ by only {ratio:.1f} times the noise. The noise "
            "adds roughness and false valleys: scan with a longer exposure, or reconstruct with "
            "binning.",
            ratio=levels.contrast / levels.noise,
        )
    spacing_um = float(np.diff(specimen.surveyed_um).mean())
    if specimen.correction.local:
        yield note(
            "local-levels",
            "The grey levels drift: ISO50 strays from its median by up to {drift:.0%} of the "
            "contrast. The surface was found at the local level.",
            drift=iso50_drift(specimen.fits_as_scanned, spacing_um),
        )
    most, remedy = _MOST_DRIFT, 'Rate it with `levels="local"` and no `threshold=`.'
    if specimen.correction.local:
        most, remedy = _MOST_UNFOLLOWED, "They vary too sharply to be followed: check the outline."
    if (drift := iso50_drift(specimen.fits, spacing_um)) > most:
        yield warning(
            "levels-vary",
            "Grey levels vary inside the gauge: ISO50 strays from the threshold by up to "
            "{drift:.0%} of the contrast. That draws steps that the specimen does not have, and "
            f"hides valleys. {remedy}",
            drift=drift,
        )
    for peak in levels.clipped:
        yield warning(
            "clipped",
            "The histogram is clipped at the {peak} peak, so the true level of {peak} is "
            "uncertain, and the ISO50 surface with it. Export the slices with a wider grey range, "
            "or give `threshold=`.",
            peak=peak,
        )


def mask_messages(scan: Scan, specimen: Specimen) -> Iterator[Message]:
    """Yield a note that the user's mask was used; a warning if it cuts through much metal.

    ``scan`` is as it was opened, with its mask.
    """
    if (mask := scan.mask) is None:
        return
    local, cut = specimen.correction.local, []
    even = local.corrected(scan) if local else scan
    for index in specimen.slices[:: 1 + len(specimen.slices) // 12].tolist():
        near = ndimage.maximum_filter(mask(index), 2 * MASK_MARGIN + 1)
        rim = ndimage.maximum_filter(near, 3) & ~near
        cut.append(even.read(index)[rim] > specimen.levels.threshold)
    share = 100 * float(np.mean(np.concatenate(cut))) if any(map(len, cut)) else 0.0
    words = "The mask chose the specimen, and the greys placed its edge."
    if share < 1:
        yield note("user-mask", words, share=share)
    else:
        yield warning(
            "user-mask",
            f"{words} But on {{share:.0f}} % of the outline the metal goes on for over "
            f"{MASK_MARGIN} voxels beyond the mask, and the mask's own edge was taken there. That "
            "is right under a holder. Otherwise the mask is too tight and hides notches: widen it.",
            share=share,
        )


def resolution_messages(faces: Sequence[Face], scan: Scan) -> Iterator[Message]:
    """Yield a warning if a typical profile's deepest valley is only a few voxels deep."""
    step_um, voxel_um = scan.voxel_size_um[0], max(scan.voxel_size_um)
    x_um, (start, stop) = faces[0].x_um, faces[0].gauge_um
    profiles = np.vstack([face.height_um[~face.swept] for face in faces])
    profiles = profiles[
        :: 1 + len(profiles) // 36, (x_um > start - step_um) & (x_um < stop + step_um)
    ]
    window = max(5, round(_WAVINESS_UM / step_um))
    depths = [(ndimage.median_filter(r, window, mode="mirror") - r).max() for r in profiles]
    depth_um = float(np.median(depths))
    if not scan.from_mesh and depth_um < _LEAST_VALLEY * voxel_um:
        yield warning(
            "voxel-too-coarse",
            "The voxel ({voxel_um:length}) is too coarse for these valleys: the deepest of a "
            "typical profile is {depth_um:.1f} µm, or {voxels:.1f} voxels. The scan blurs valleys "
            "so small, and roughness and K may be much too low. Scan at a finer voxel, or measure "
            "this surface with a stylus or a microscope.",
            voxel_um=voxel_um,
            depth_um=depth_um,
            voxels=depth_um / voxel_um,
        )


def shape_messages(specimen: Specimen, geometries: Sequence[FaceGeometry]) -> Iterator[Message]:
    """Yield notes and warnings on the specimen's shape: tube or flat, misfit, holes, clutter."""
    fits, first = specimen.fits, geometries[0]
    if specimen.shape == "flat":
        yield note(
            "flat",
            "The specimen was taken for a flat coupon, {width_um:length} by {thickness_um:length}. "
            "Face 1 looks towards {facing_deg}°, and faces 2 to 4 follow at steps of 90°.",
            width_um=_three_digits(first.width_um),
            thickness_um=_three_digits(geometries[1].width_um),
            facing_deg=round(first.angle_deg(np.array([first.width_um / 2]))[0]) % 360,
        )
        yield from _flat_warnings(specimen, first)
    else:
        yield from _out_of_round_warnings(specimen)
    if specimen.shape == "tube":
        yield from _bore_messages(specimen, geometries)
    is_solid = specimen.shape != "tube"
    hollow = np.median([fit.body.hollow + fit.body.bore_share * is_solid for fit in fits])
    if hollow > _MOST_HOLLOW or is_solid * np.mean([f.body.has_central_hole for f in fits]) > 0.8:
        yield warning(
            "holes",
            "Holes take up {share:.2g} % of most sections, but the notches are rated on solid "
            "metal. Look at the slices: `pores=True` rates closed pores, but the wall of a channel "
            "is rated only if it is a tube's one central bore, over 12 voxels across.",
            share=float(100 * hollow),
        )
    bodies = [fit.body for fit in specimen.fits_as_scanned]
    if np.mean([body.clutter > 0.05 for body in bodies]) > 0.1:
        yield warning(
            "other-material",
            "Other material lies beside the gauge, such as a holder or powder. It was left out "
            "where it does not touch the specimen: check the outline on the slice, and use `mask=` "
            "where it does.",
        )
    if np.mean([body.has_neighbour for body in bodies]) > 0.1:
        yield note("neighbour", "A piece of another body at the image's border was left out.")


def _bore_messages(specimen: Specimen, geometries: Sequence[FaceGeometry]) -> Iterator[Message]:
    """Yield a note of a tube's diameters, and a warning if its bore's grey is not that of air."""
    outer_um, bore_um = (_three_digits(face.width_um / np.pi) for face in geometries)
    yield note(
        "tube",
        "The specimen was taken for a tube, {outer_um:length} across with a bore of "
        "{bore_um:length}.",
        outer_um=outer_um,
        bore_um=bore_um,
    )
    levels = specimen.levels
    filling = abs(np.nanmedian([f.bore_grey for f in specimen.fits]) - levels.air) / levels.contrast
    if filling / 2 > _MOST_DRIFT:
        yield warning(
            "bore-filled",
            "The grey in the bore differs from the outside air's by {share:.0f} % of the contrast, "
            "so the inner face is not drawn at its own ISO50 level. Clear the bore of powder, or "
            "rate it again with a `threshold=` that suits it.",
            share=float(100 * filling),
        )


def _out_of_round_warnings(specimen: Specimen) -> Iterator[Message]:
    """Yield a warning for a bar, or each face of a tube, that is not round about the axis."""
    outlines_um = specimen.survey.outlines_um(specimen.extent.gauge, specimen.scan.voxel_size_um[0])
    radii = interquartile_mean(specimen.extent.axis.cylindrical(outlines_um)[2].T)
    free = np.all([fit.free for fit in specimen.fits], axis=0)
    for name, own in zip(("specimen", "bore"), radii.reshape(-1, len(free)), strict=False):
        around = ndimage.median_filter(own[free], 5, mode="wrap")
        if free.any() and np.ptp(around) > _MOST_OUT_OF_ROUND * around.mean():
            yield warning(
                "not-round",
                "The {name} is not round about the axis: its radius runs from {least_um:length} "
                "to {most_um:length}. Radial profiles meet such a surface obliquely, and overstate "
                "its roughness there. Check the outline on the slice"
                + (', or give `shape="flat"`.' if specimen.shape == "bar" else "."),
                name=name,
                least_um=float(around.min()),
                most_um=float(around.max()),
            )


def _flat_warnings(specimen: Specimen, wide: FaceGeometry) -> Iterator[Message]:
    """Yield warnings if a flat coupon is not rectangular, or is wider than it is long."""
    if np.mean([fit.body.is_rectangular for fit in specimen.fits]) < 0.3:
        yield warning(
            "not-rectangular",
            "The section is far from a rectangle, so profiles meet parts of it obliquely and "
            "overstate its roughness there. Check the outline on the slice, and `shape=`.",
        )
    (found,) = np.nonzero([fit is not None for fit in specimen.survey.fits])
    ends_in_view = found[0] > 0 and found[-1] < len(specimen.survey.fits) - 1
    if ends_in_view and np.ptp(specimen.surveyed_um[found]) < wide.width_um:
        yield warning(
            "wider-than-long",
            "The coupon is wider than it is long along the stack. If the load runs within the "
            'slices, give `axis="rows"` or `axis="columns"`.',
        )


def line_messages(
    planned: int, layouts: Sequence[Layout], traces: Sequence[Sequence[Trace]]
) -> Iterator[Message]:
    """Yield a warning of planned lines that leave the image, and a note of loose powder."""
    if lost := planned - sum(map(len, traces)):
        yield warning(
            "lines-out-of-view",
            "Left out {count} of {total} {kind}, on which the specimen touches the edge of the "
            "image. That side of it was not rated: scan or crop with a wider margin, or give a "
            "`range_um=` in which it is all in view.",
            count=lost,
            total=planned,
            kind="lines" if any(layout.swept.any() for layout in layouts) else "profiles",
        )
    pairs = zip(layouts, traces, strict=True)
    if loose := sum(
        own[i].loose_particles for one, own in pairs for i in np.flatnonzero(~one.swept).tolist()
    ):
        yield note(
            "loose-powder",
            "Left out loose powder or other matter that is not joined to the specimen in its "
            f"section: {{count}} {'piece' if loose == 1 else 'pieces'} over all the profiles.",
            count=loose,
        )


def corner_messages(
    faces: Sequence[Face], geometries: Sequence[FaceGeometry], layouts: Sequence[Layout]
) -> Iterator[Message]:
    """Yield a note or warning on whether and how the strips beside a flat's corners were rated."""
    corner_um = geometries[0].corner_um
    if not corner_um:
        return
    strips, width_um = (
        "The strips within {width_um:length} of the corners",
        _three_digits(corner_um),
    )
    if layouts[0].edge_um:
        yield warning(
            "corners-not-rated",
            f"{strips} were not rated, because the faces are not plane over the length traced: the "
            "coupon widens, bends or twists. If it bends by that much, lines beside the strips "
            "show false notches. Give a `range_um=` within a straight, parallel length.",
            width_um=width_um,
        )
    elif not any(face.swept.any() for face in faces):
        words = f"{strips} have no profiles; `sweep=True` searches them for notches."
        yield note("corners-not-swept", words, width_um=width_um)
    else:
        words = (
            f"{strips} count in no roughness. They were searched for notches along rays that slant "
            "towards the corner, so a notch that reaches a corner is found on both its faces."
        )
        deepest_um = max(
            face.thickness_um - face.height_um[near].min(initial=np.inf)
            for face in faces
            for near in [np.abs(face.y_um - face.width_um / 2) > face.width_um / 2 - corner_um]
        )
        if deepest_um > corner_um / 2:
            words += (
                " One there is {deepest_um:length} deep; seen from the next face, so deep a notch "
                "looks sharper than it is."
            )
        deepest_um = _three_digits(max(deepest_um, 0))
        yield note("corners-swept", words, width_um=width_um, deepest_um=deepest_um)


def _three_digits(length_um: float) -> float:
    """Return a length rounded to three significant digits."""
    return float(f"{length_um:.3g}")
