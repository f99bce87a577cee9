"""From a scan to the faces of its specimen."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Literal, get_args

import numpy as np
from scipy import ndimage

from surfscan.arrays import Bools, Floats
from surfscan.errors import InputError
from surfscan.messages import Message, notes_in, warnings_in
from surfscan.model.face import Face, Section, covering_spacing_um
from surfscan.model.scan import Scan
from surfscan.progress import Progress, silent
from surfscan.scan.locate.axis import Axis
from surfscan.scan.locate.bodies import Shape
from surfscan.scan.locate.gauge import extent_messages
from surfscan.scan.locate.levels import Levels
from surfscan.scan.locate.specimen import Correction, LevelRule, Specimen, locate_specimen
from surfscan.scan.surface.faces import enclosed, in_view, make_faces, traced_face
from surfscan.scan.surface.geometry import FaceGeometry, find_faces
from surfscan.scan.surface.layout import Layout, lay_out
from surfscan.scan.surface.preview import SlicePreview, preview_slice
from surfscan.scan.surface.sampling import Lines
from surfscan.scan.surface.seams import GreyAlongAxis, seam_messages
from surfscan.scan.surface.tracing import Trace, section_heights, trace_lines
from surfscan.scan.surface.volume import FEWEST_SAMPLES, Volume, covered_range
from surfscan.scan.surface.warnings import (
    corner_messages,
    grey_messages,
    line_messages,
    mask_messages,
    resolution_messages,
    shape_messages,
)
from surfscan.units import format_length


@dataclass(frozen=True, eq=False)
class Surface:
    """A specimen's ``faces``, and how they were found.

    ``angle_deg``, ``radius_um``, `section` and `has_undercut` are of the first face, which is a
    bar's only one: ``radius_um[i, j]`` is at ``angle_deg[i]`` and ``x_um[j]``, and is measured from
    the axis or from a flat's mid-plane. Lines on which the specimen leaves the image are left out.

    Attributes:
        shape: What the specimen was taken for: ``bar``, ``tube`` or ``flat``.
        gauge_um: The part of ``x_um`` that is gauge.
        nominal_radius_um: The median of the profiles' ``radius_um`` in the gauge.
        area_um2: The gauge's nominal cross-section.
        volume_um3: All that the surface encloses over ``x_um``, pores included.
        geometries: Where each nominal face lies in the scan, whether or not it is in view.
        correction: What was done to the slices before ``levels`` were applied to them.
        warnings: What the user should act on.
        notes: What is worth knowing and asks for nothing.
    """

    angle_deg: Floats = field(repr=False)
    x_um: Floats = field(repr=False)
    radius_um: Floats = field(repr=False)
    gauge_um: tuple[float, float]
    nominal_radius_um: float
    axis: Axis
    levels: Levels = field(repr=False)
    preview: SlicePreview = field(repr=False)
    warnings: tuple[Message, ...]
    notes: tuple[Message, ...]
    shape: Shape
    faces: tuple[Face, ...] = field(repr=False)
    geometries: tuple[FaceGeometry, ...] = field(repr=False)
    area_um2: float
    volume_um3: float
    correction: Correction | None = field(default=None, repr=False)

    def placed_faces(self) -> list[tuple[Face, FaceGeometry]]:
        """Return a (`Face`, geometry) pair for each face: its heights and its place in the scan."""
        return [(f, g) for f in self.faces for g in self.geometries if f.name == g.name]

    def section(self, index: int) -> Section:
        """Return the `Section`, a grey image over x and radius, round a line of the first face."""
        face = self.faces[0]
        section = face.sampler.section(index) if face.sampler else None
        assert section is not None
        return Section(section.x_um, face.radius_um(section.r_um), section.grey)

    def has_undercut(self, index: int) -> bool:
        """Return whether the first face's line ``index`` has an overhang, with open air below."""
        undercut = self.faces[0].undercut
        return undercut is not None and bool(undercut[index].any())


MOST_PROFILES = 3600
_FEW_LINES = 8  # for so few, a deeper section costs less than the chance of reading twice


def measure_surface(
    scan: Scan,
    *,
    profiles: int = 36,
    threshold: float | None = None,
    range_um: tuple[float, float] | None = None,
    sweep: bool = False,
    shape: Shape | Literal["auto"] = "auto",
    levels: LevelRule = "local",
    jobs: int = 1,
    progress: Progress = silent,
) -> Surface:
    """Return the `Surface` of a scan's specimen: axial height profiles, one sample a slice.

    Args:
        scan: Slices across a bar, a tube or a flat coupon.
        profiles: How many lines go round a bar or each face of a tube. A flat's four faces share
            them by their widths, and have at least one each.
        threshold: The grey level of the surface; by default ISO50.
        range_um: The first and last x; by default those of the gauge.
        sweep: Whether to add lines between the profiles, so that they cover the surface.
        shape: What the specimen is; by default what its slices look like.
        levels: Whether ISO50 follows the drift of air and metal, or is one grey level. A
            ``threshold`` is always one.
        jobs: The number of threads. The result does not depend on it.
        progress: Told how far each stage is.
    """
    _check_request(scan, profiles, threshold, range_um, shape, levels)
    specimen = locate_specimen(scan, threshold, levels, range_um, shape, jobs, progress)
    volume, outlines_um = _volume(specimen, range_um)
    geometries = find_faces(specimen.fits, volume.axis)
    surveyed = _surveyed_heights(geometries, outlines_um)
    layouts = _layouts(volume, specimen, geometries, surveyed, profiles, sweep)
    planned = sum(len(layout.place) for layout in layouts)
    # A line with no metal in view under it cannot even be traced.
    halves = [
        np.full((len(one.place), 1), g.nominal_um / 2)
        for g, one in zip(geometries, layouts, strict=True)
    ]
    seen = _in_view(volume, geometries, layouts, halves)
    layouts = [layout.only(kept) for layout, kept in zip(layouts, seen, strict=True)]
    traces, greys = _traced(volume, geometries, layouts, surveyed, jobs, progress)
    seen = _in_view(volume, geometries, layouts, [[t.height_um for t in own] for own in traces])
    layouts = [layout.only(kept) for layout, kept in zip(layouts, seen, strict=True)]
    traces = [list(compress(own, kept)) for own, kept in zip(traces, seen, strict=True)]

    gauge_um, nominal = _gauge(volume, specimen)
    traced = [traced_face(*face, nominal) for face in zip(geometries, layouts, traces, strict=True)]
    geometries = tuple(face.geometry for face in traced)
    faces = make_faces(volume, traced, layouts, gauge_um, nominal, jobs)
    area_um2, volume_um3 = enclosed(faces, geometries)
    messages = [
        *shape_messages(specimen, geometries),
        *extent_messages(specimen.extent, specimen.surveyed_um, volume.x_um, range_um),
        *line_messages(planned, layouts, traces),
        *corner_messages(faces, geometries, layouts),
        *(() if scan.from_mesh else grey_messages(specimen)),
        *mask_messages(scan, specimen),
        *resolution_messages(faces, scan),
        *seam_messages(volume, greys, specimen.correction.local, faces, geometries),
    ]
    first, middle = faces[0], len(specimen.fits) // 2
    radius_um = first.radius_um(first.height_um)
    return Surface(
        angle_deg=first.angle_deg,
        x_um=volume.x_um,
        radius_um=radius_um,
        gauge_um=gauge_um,
        nominal_radius_um=float(np.median(radius_um[~first.swept][:, nominal])),
        axis=volume.axis,
        levels=volume.levels,
        preview=preview_slice(volume, int(specimen.slices[middle]), specimen.fits[middle]),
        warnings=warnings_in(messages),
        notes=notes_in(messages),
        shape=specimen.shape,
        faces=faces,
        geometries=geometries,
        area_um2=area_um2,
        volume_um3=volume_um3,
        correction=specimen.correction,
    )


def _check_request(
    scan: Scan,
    profiles: int,
    threshold: float | None,
    range_um: tuple[float, float] | None,
    shape: str,
    levels: str,
) -> None:
    """Refuse arguments that are out of range, and a scan too small for a profile."""
    if not 1 <= profiles <= MOST_PROFILES or profiles % 1:
        raise InputError(f"`profiles=` must be a whole number from 1 to {MOST_PROFILES}.")
    if threshold is not None and not np.isfinite(threshold):
        raise InputError("`threshold=` must be a finite grey level.")
    if shape not in ("auto", *get_args(Shape)):
        raise InputError(f"`shape=` must be auto, bar, tube or flat, not {shape!r}.")
    if levels not in get_args(LevelRule):
        raise InputError(f"`levels=` must be local or global, not {levels!r}.")
    if scan.shape[0] < FEWEST_SAMPLES or min(scan.shape[1:]) < 8:
        raise InputError(
            f"{scan.name} is too small for a profile: {' × '.join(map(str, scan.shape))} voxels "
            "(slices × rows × columns). Give the whole stack of slices."
        )
    length_um = (scan.shape[0] - 1) * scan.voxel_size_um[0]
    if range_um and not max(range_um[0], 0) < min(range_um[1], length_um):
        raise InputError(
            f"`range_um=` must run from a smaller x to a larger one within the scan, which is "
            f"{format_length(length_um)} long. Write it like 2mm:13mm."
        )


def _volume(specimen: Specimen, range_um: tuple[float, float] | None) -> tuple[Volume, Floats]:
    """Return the `Volume` of the scan to trace, and its outlines (slices, rays, 3) in µm."""
    scan = specimen.scan
    survey, axis, slice_um = specimen.survey, specimen.extent.axis, scan.voxel_size_um[0]
    first, last = specimen.slices[[0, -1]]
    if range_um:
        first, last = np.clip(np.array(range_um) * axis.direction[0] / slice_um, 0, None)
    near = (survey.slices >= first - 1) & (survey.slices <= last + 1)
    near[specimen.extent.gauge] = True
    outlines_um = survey.outlines_um(near, slice_um)
    radius_um = float(np.nanmax(axis.cylindrical(outlines_um)[2]))
    if specimen.shape == "flat":
        corners_um = [np.hypot(*f.rectangle.half_sides_um) for f in specimen.fits if f.rectangle]
        radius_um = max(radius_um, *corners_um)
    slices, x_um = covered_range(scan, axis, (first, last), radius_um, range_um)
    return Volume(scan, specimen.view, axis, specimen.levels, slices, x_um), outlines_um


def _surveyed_heights(geometries: tuple[FaceGeometry, ...], outlines_um: Floats) -> list[Floats]:
    """Return, for each face, its heights (slices, rays) in µm in the surveyed slices' outlines."""
    if geometries[0].wraps:
        rays = np.split(outlines_um, len(geometries), axis=1)
        return [face.coordinates(own)[2] for face, own in zip(geometries, rays, strict=True)]
    sides = outlines_um.reshape(len(outlines_um), 4, -1, 3)
    # A side belongs to the face that it looks towards most nearly.
    middles_um = sides.mean(axis=2)
    outwards_um = middles_um - middles_um.mean(axis=1, keepdims=True) + geometries[0].axis.origin_um
    rows = np.arange(len(sides))
    return [
        face.coordinates(sides[rows, face.coordinates(outwards_um)[2].argmax(axis=1)])[2]
        for face in geometries
    ]


def _layouts(
    volume: Volume,
    specimen: Specimen,
    geometries: tuple[FaceGeometry, ...],
    surveyed: list[Floats],
    profiles: int,
    sweep: bool,
) -> list[Layout]:
    """Return a `Layout` for each face: where across it the axial lines to be traced lie.

    A flat's corners are left out unless they run straight.
    """
    # The nominal radius is not yet known; this is surely more.
    radius_um = 1.01 * np.percentile(np.concatenate([fit.radii_um for fit in specimen.fits]), 90)
    covering_um = covering_spacing_um(volume.height_step_um)
    layouts = lay_out(geometries, 2 * np.pi * radius_um, int(profiles), covering_um, sweep)
    corner_um = geometries[0].corner_um
    if corner_um and _wander_um(geometries, surveyed) > corner_um / 4:
        return [
            replace(layout, edge_um=corner_um).only(
                np.abs(layout.place - 0.5) < 0.5 - corner_um / face.width_um
            )
            for layout, face in zip(layouts, geometries, strict=True)
        ]
    return layouts


def _wander_um(geometries: tuple[FaceGeometry, ...], surveyed: list[Floats]) -> float:
    """Return how far any half of a face leaves its plane, beyond its roughness, in µm."""
    strays = []
    for face, heights in zip(geometries, surveyed, strict=True):
        scatter = 1.4826 * np.median(np.abs(heights - np.median(heights, axis=1, keepdims=True)))
        for half in np.array_split(heights - face.nominal_um, 2, axis=1):
            middle = ndimage.median_filter(np.median(half, axis=1), 3, mode="nearest")
            # A fillet counts wherever it is, but a groove is no bend.
            strays.append(max(middle.max(), -np.percentile(middle, 20)) - 2 * scatter)
    return float(max(strays))


def _in_view(
    volume: Volume,
    geometries: tuple[FaceGeometry, ...],
    layouts: list[Layout],
    heights_um: Sequence[Iterable[Floats]],
) -> list[Bools]:
    """Return a boolean array for each face: which of its lines stay inside the field of view."""
    seen = [
        in_view(volume, face, volume.x_um, layout.place * face.width_um, heights)
        for face, layout, heights in zip(geometries, layouts, heights_um, strict=True)
    ]
    return [seen[0]] * 2 if geometries[0].back_radius_um else seen  # a wall needs both its faces


def _traced(
    volume: Volume,
    geometries: tuple[FaceGeometry, ...],
    layouts: list[Layout],
    surveyed: list[Floats],
    jobs: int,
    progress: Progress,
) -> tuple[list[list[Trace]], GreyAlongAxis]:
    """Return a list of line `Trace`s for each face, and the greys recorded along the axis."""
    faces = list(zip(geometries, layouts, surveyed, strict=True))
    profiles, swept = ([_lines(volume, *face, swept) for face in faces] for swept in (False, True))
    greys = GreyAlongAxis(volume, profiles)
    found = [iter(own) for own in trace_lines(volume, profiles + swept, jobs, progress, greys.look)]
    traces = [
        [next(found[i + len(faces) * is_swept]) for is_swept in layout.swept.tolist()]
        for i, layout in enumerate(layouts)
    ]
    return traces, greys


def _lines(
    volume: Volume, face: FaceGeometry, layout: Layout, surveyed_um: Floats, swept: bool
) -> Lines:
    """Return the `Lines` to trace on a face: their y, x and range of heights to sample.

    They are its profiles or, with ``swept``, the lines between those.
    """
    lowest, highest = np.nanpercentile(surveyed_um, [0.1, 100])
    deep = len(layout.place) <= _FEW_LINES
    heights_um = section_heights(volume, lowest, highest, swept, deep=deep)
    y_um = layout.place[layout.swept == swept] * face.width_um
    return Lines(face, y_um, swept, volume.x_um, heights_um)


def _gauge(volume: Volume, specimen: Specimen) -> tuple[tuple[float, float], Bools]:
    """Return the gauge's first and last x in µm, and a mask of the x that set the nominal size.

    Those are the whole gauge, or an hourglass's middle third.
    """
    x_um, step_um = volume.x_um, volume.scan.voxel_size_um[0]
    ends_um = specimen.surveyed_um[specimen.extent.gauge][[0, -1]]
    start, stop = np.clip(ends_um, x_um[0], x_um[-1]).tolist()
    (inside,) = np.nonzero((x_um > start - step_um) & (x_um < stop + step_um))
    third = len(inside) // 3 if specimen.extent.is_hourglass else 0
    return (start, stop), np.isin(np.arange(len(x_um)), inside[third : len(inside) - third])
