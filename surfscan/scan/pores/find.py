"""Closed pores in a specimen: where they are, how large, and how near the surface."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage, special
from scipy.spatial import KDTree

from surfscan.arrays import Bools, Floats
from surfscan.messages import Message, note, notes_in, warning, warnings_in
from surfscan.model.pore import Pore, Porosity
from surfscan.model.scan import Scan
from surfscan.murakami import SURFACE_PROXIMITY
from surfscan.progress import Progress, silent
from surfscan.scan.pores.bands import find_bands
from surfscan.scan.pores.shape import Imaging, Shape, count_shape, measure_shape
from surfscan.scan.pores.voids import Voids, find_air
from surfscan.scan.pores.voxels import LARGEST_BOX, Binned, box_sizes, cut_boxes, quiet_enough
from surfscan.scan.pores.warnings import flat_pore_warnings, open_cavity_warnings
from surfscan.scan.surface.geometry import nearest_face
from surfscan.scan.surface.measure import Surface

MOST_PORES = 3000
_SURFACE_POINTS = 2_000_000
_OVERRUN_UM = 1000.0  # read beyond the measured range, to see pores at its ends whole
_FOUND_RADIUS = 1.6  # voxels: a ball this large holds the fewest voxels counted, wherever it lies


def find_pores(
    scan: Scan, surface: Surface, *, jobs: int = 1, progress: Progress = silent
) -> Porosity:
    """Return a `Porosity`: the scan's closed pores, their bands, volume share and warnings.

    A pore is air that metal encloses at the surface's threshold. The result depends neither on
    ``jobs`` nor, but for the inspected volume, on how many profiles were measured.
    """
    inspected = surface.volume_um3
    scan = surface.correction.applied_to(scan) if surface.correction else scan
    binned = quiet_enough(scan, surface)
    if binned is None:
        unseen = warning(
            "pores-not-sought",
            "Pores were not looked for, and may govern unseen: noise or beam hardening brings the "
            "air or the specimen's core too near the threshold. Reconstruct with less of either.",
        )
        return Porosity((), (), math.nan, inspected, math.nan, (unseen,))
    levels, spacing = surface.levels, np.array(binned.scan.voxel_size_um)
    girth_um = sum(face.width_um for face in surface.geometries)
    slant_um = girth_um / 4 * math.sin(math.radians(surface.axis.tilt_deg))
    slices = _slices(binned.scan, surface, _OVERRUN_UM + slant_um)
    stride = math.ceil(
        math.sqrt(1.6 * len(slices) * girth_um / spacing[1:].min() / _SURFACE_POINTS)
    )
    # A bore is outside air even if it is blind, or closed at both ends.
    bore = _slices(binned.scan, surface, 0.0) if surface.shape == "tube" else None
    air = find_air(binned.scan, slices, levels.threshold, stride, jobs, progress, bore)
    # A Gaussian edge falls by 2 Φ(1 / 2σ) − 1 between the voxels either side of it.
    blur = 0.5 / special.ndtri(0.5 + np.clip(air.edge_step / levels.contrast, 0.1, 0.9) / 2)
    imaging = Imaging(levels.air, levels.metal, levels.threshold, binned.noise, float(blur))

    voids = air.closed[_within(air.closed, binned, surface)]
    order = np.argsort(-voids.voxels, kind="stable")
    voids, rest = voids[order[:MOST_PORES]], voids.voxels[order[MOST_PORES:]]
    outside = KDTree(binned.points_um(air.surface), balanced_tree=False)
    pores, messages = _measure(voids, binned, imaging, surface, outside, progress)
    volume, sqrt_area = np.reshape([(p.volume_um3, p.sqrt_area_um) for p in pores], (-1, 2)).T
    messages += flat_pore_warnings(volume, sqrt_area, imaging.blur * spacing[0])
    messages += open_cavity_warnings(outside.data, surface)
    if any(math.isnan(pore.sphericity) for pore in pores):
        words = "Very large pores were sized by whole voxels, and have no sphericity."
        messages.append(note("pores-by-whole-voxels", words))
    bands, numbers = find_bands(pores, surface.geometries)

    found_radius = max(_FOUND_RADIUS, np.cbrt(3 / (4 * np.pi) * rest.max(initial=0)))
    smallest = _sqrt_area_before_blur(found_radius, imaging.blur) * float(np.cbrt(spacing.prod()))
    if binned.factor > 1:
        words = (
            "The scan is noisy, so pores were found in voxels binned {factor} to a side. Those "
            "under {smallest_um:length} in √area may be missed."
        )
        messages.append(note("pores-binned", words, factor=binned.factor, smallest_um=smallest))
    if len(rest):
        words = (
            f"Only the {MOST_PORES} largest pores are listed. Another {{count}}, under about "
            "{smallest_um:length} in √area, count in the porosity alone."
        )
        messages.append(note("pores-not-listed", words, count=len(rest), smallest_um=smallest))
    if cut := int(np.count_nonzero(_within(air.cut, binned, surface))):
        words = (
            f"Left out {{count}} {'void that runs' if cut == 1 else 'voids that run'} past the end "
            "of the slices read, and so cannot be sized. Look at the slices at the ends of the "
            "range."
        )
        messages.append(warning("voids-cut-off", words, count=cut))
    return Porosity(
        pores=tuple(replace(p, band=int(n) or None) for p, n in zip(pores, numbers, strict=True)),
        bands=bands,
        porosity=float((volume.sum() + rest.sum() * spacing.prod()) / inspected),
        inspected_volume_um3=inspected,
        smallest_sqrt_area_um=smallest,
        warnings=warnings_in(messages),
        notes=notes_in(messages),
    )


def _slices(scan: Scan, surface: Surface, beyond_um: float) -> range:
    """Return the range of slice indices over the measured length, plus ``beyond_um`` each end."""
    ends = surface.x_um[[0, -1]] * surface.axis.direction[0] + np.array([-beyond_um, beyond_um])
    first, last = np.clip(ends / scan.voxel_size_um[0], 0, scan.shape[0] - 1)
    return range(int(first), int(last) + 1)


def _within(voids: Voids, binned: Binned, surface: Surface) -> Bools:
    """Return a boolean for each void: whether it is in the specimen, within the measured length."""
    centres_um, x_um = binned.points_um((voids.low + voids.high) / 2), surface.x_um
    window = round(1000 / (x_um[1] - x_um[0])) + 1
    within = np.ones(len(centres_um), bool)
    for face, geometry in surface.placed_faces():
        x, _, height = geometry.coordinates(centres_um)
        envelope = ndimage.maximum_filter1d(face.height_um.max(axis=0), window)
        within &= height < np.interp(x, x_um, envelope, left=-np.inf, right=-np.inf)
    return within


def _sqrt_area_before_blur(radius: float, blur: float) -> float:
    """Return the √area of the sphere whose blurred ISO50 has this radius, all in voxels."""
    return float(blur * math.sqrt(math.pi * special.chndtrix(0.5, 3, (radius / blur) ** 2)))


def _measure(
    voids: Voids,
    binned: Binned,
    imaging: Imaging,
    surface: Surface,
    outside: KDTree,
    progress: Progress,
) -> tuple[list[Pore], list[Message]]:
    """Return a list of each void's `Pore`, largest first, and warnings of voids too big to size."""
    across = surface.axis.radial(np.array([0.0, 90.0]))
    spacing = np.array(binned.scan.voxel_size_um)
    too_large = box_sizes(voids, imaging.margin) > LARGEST_BOX
    spans = (binned.points_um(ends[too_large]) for ends in (voids.low, voids.high))
    warnings = [
        warning(
            "void-too-large",
            "A void from about x = {start_um:length} to {stop_um:length} spreads too far to be "
            "sized. It is in neither the list nor the porosity, and probably governs: look at it "
            "in the slices.",
            start_um=float(low[0]),
            stop_um=float(high[0]),
        )
        for low, high in zip(*spans, strict=True)
    ]
    voids, found = voids[~too_large], []
    boxes = cut_boxes(binned.scan, voids, imaging.margin, imaging.threshold)
    for done, (voxels, corner, seed) in enumerate(boxes, 1):
        progress("Measuring pores", done, len(voids.voxels))
        if voxels.dtype == bool:
            shape: Shape | None = count_shape(voxels, seed, spacing, across)
        else:
            shape = measure_shape(voxels, seed, imaging, spacing, across)
        if shape:
            found.append(_place(shape, binned.points_um(corner), surface, outside))
    return sorted(found, key=lambda pore: -pore.sqrt_area_um), warnings


def _place(shape: Shape, corner_um: Floats, surface: Surface, outside: KDTree) -> Pore:
    """Return a `Pore`: a measured void with its position, depth and ligament to the surface."""
    centre, wall = shape.centre_um + corner_um, shape.vertices_um + corner_um
    x, angle, r = map(float, surface.axis.cylindrical(centre))
    depth, nearest = outside.query(centre)
    ligament = np.linalg.norm(wall - outside.data[nearest], axis=1).min()
    # Close to the surface, another part of it may be nearer to the wall than to the centre.
    if depth < 5 * np.linalg.norm(wall - centre, axis=1).max():
        gaps = outside.query(wall[:: 1 + len(wall) // 2000], distance_upper_bound=ligament)[0]
        ligament = min(ligament, gaps.min())
    face = surface.geometries[nearest_face(surface.geometries, outside.data[nearest])]
    radius = max(shape.sqrt_area_um / math.sqrt(math.pi), depth - ligament)
    return Pore(
        x_um=x,
        angle_deg=angle,
        ligament_um=float(ligament),
        volume_um3=shape.volume_um3,
        sqrt_area_um=shape.sqrt_area_um,
        position="surface" if radius > SURFACE_PROXIMITY * depth else "internal",
        sphericity=shape.sphericity,
        depth_um=float(depth),
        radius_um=float(radius),
        r_um=r,
        face=face.name,
        y_um=float(face.coordinates(centre)[1]),
    )
