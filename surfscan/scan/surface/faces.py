"""Traced lines put together as `Face`s, each with a sampler that can trace more of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from surfscan.arrays import Bools, Floats
from surfscan.errors import InputError
from surfscan.model.face import Face, Patch, Section, Window
from surfscan.progress import silent
from surfscan.scan.surface.geometry import FaceGeometry, ScanPlacement
from surfscan.scan.surface.layout import Layout
from surfscan.scan.surface.sampling import Lines
from surfscan.scan.surface.tracing import Trace, section_heights, trace_lines
from surfscan.scan.surface.volume import Volume

_MARGIN_UM = 250.0  # traced beyond a window's ends, to see what an overhang there is joined to


@dataclass(frozen=True, eq=False)
class TracedFace:
    """The lines of a face that are in view, at ``y_um``."""

    geometry: FaceGeometry
    y_um: Floats
    traces: Sequence[Trace]


@dataclass(frozen=True, eq=False)
class ScanSampler:
    """The `surfscan.model.face.Sampler` of a scanned face. ``back`` is a tube's other face.

    Lines nearer than ``edge_um`` to a flat face's corner cannot be traced.
    """

    volume: Volume
    face: TracedFace
    back: TracedFace | None
    edge_um: float
    jobs: int

    @property
    def resolution_um(self) -> float:
        """Return the side of a pixel in the slices."""
        return self.volume.height_step_um

    def section(self, line: int) -> Section | None:
        """Return the `Section`, a grey image over x and height, round one line of the face.

        It is None if the line is out of view.
        """
        if kept := self.face.traces[line].section:
            return kept()
        x_um = self.volume.x_um
        (patch,) = self.patches([Window((x_um[0], x_um[-1]), (self.face.y_um[line],), grey=True)])
        return next(iter(patch.sections), None)

    def patches(self, windows: Sequence[Window]) -> list[Patch]:
        """Return a `Patch` of newly traced surface heights for each window on the face.

        The slices are read for all the windows at once.
        """
        sides = [self.face, self.back] if self.back else [self.face]
        groups = [self._lines(side, window) for window in windows for side in sides]
        traced = trace_lines(self.volume, groups, self.jobs, silent)
        count = len(sides)
        return [
            self._patch(window, groups[i * count], *traced[i * count : (i + 1) * count])
            for i, window in enumerate(windows)
        ]

    def _lines(self, side: TracedFace, window: Window) -> Lines:
        """Return the `Lines` to trace for a window: their y, x and range of heights.

        They lie on ``side``, which is this face or a tube's other one.
        """
        geometry, x_um, y_um = self.face.geometry, self.volume.x_um, np.array(window.y_um, float)
        if not geometry.wraps:
            y_um = y_um[(y_um >= self.edge_um) & (y_um <= geometry.width_um - self.edge_um)]
        start, stop = np.clip(window.x_um, x_um[0], x_um[-1])
        margin_um = max(_MARGIN_UM, 2 * (x_um[1] - x_um[0]))
        part = slice(*np.searchsorted(x_um, [start - margin_um, stop + margin_um]))
        # The face's own lines on either side tell how high the surface is there.
        count = len(side.traces)
        beside = np.searchsorted(self.face.y_um, y_um % geometry.width_um)
        near = [side.traces[i] for i in np.unique([0, *beside % count, *(beside - 1) % count])]
        lowest = min(trace.floor_um[part].min() for trace in near)
        highest = max(trace.height_um[part].max() for trace in near)
        swept = not window.grey or side is not self.face
        heights_um = section_heights(self.volume, lowest, highest + 5 * self.resolution_um, swept)
        y_um = y_um * (side.geometry.width_um / geometry.width_um)
        return Lines(side.geometry, y_um, swept, x_um[part], heights_um, one_grid=window.grey)

    def _patch(
        self, window: Window, lines: Lines, traces: list[Trace], backs: list[Trace] | None = None
    ) -> Patch:
        """Return a `Patch` of traced heights, cropped to a window and to the lines in view."""
        heights_um = [trace.height_um for trace in traces]
        (seen,) = np.nonzero(in_view(self.volume, lines.face, lines.x_um, lines.y_um, heights_um))
        part = (lines.x_um >= window.x_um[0] - 1e-6) & (lines.x_um <= window.x_um[1] + 1e-6)

        def stacked(rows: list[Floats]) -> Floats:
            return np.reshape(rows, (len(traces), len(part)))[seen][:, part]

        height_um = stacked(heights_um)
        floor_um = stacked([trace.floor_um for trace in traces])
        other_um = None if backs is None else stacked([trace.height_um for trace in backs])
        sections = (kept() for i in seen if (kept := traces[i].section))
        return Patch(
            x_um=lines.x_um[part],
            y_um=lines.y_um[seen],
            height_um=height_um,
            undercut=floor_um < height_um,
            back_um=back_heights(self.face, self.back, other_um),
            sections=tuple(Section(s.x_um[part], s.r_um, s.grey[part]) for s in sections),
            floor_um=floor_um,
        )


def back_heights(face: TracedFace, back: TracedFace | None, own_um: Floats | None) -> Floats | None:
    """Return the heights in µm of a tube wall's far face, in the near face's coordinates.

    ``own_um`` are the far face's heights in its own. Without a far face, it is None.
    """
    if back is None or own_um is None:
        return None
    return abs(face.geometry.back_radius_um - back.geometry.back_radius_um) - own_um


def in_view(
    volume: Volume, face: FaceGeometry, x_um: Floats, y_um: Floats, heights_um: Iterable[Floats]
) -> Bools:
    """Return a boolean for each surface line: whether it stays inside the field of view."""
    seen = np.zeros(len(y_um), bool)
    on_axis_um = volume.axis.origin_um + x_um[:, None] * volume.axis.direction
    for i, height_um in enumerate(heights_um):
        above_um = face.offsets_um(y_um[i : i + 1], height_um + volume.height_step_um)
        seen[i] = volume.view.holds(
            ((on_axis_um + above_um) / volume.scan.voxel_size_um).T[1:]
        ).all()
    return seen


def traced_face(
    geometry: FaceGeometry, layout: Layout, traces: Sequence[Trace], nominal: Bools
) -> TracedFace:
    """Return a `TracedFace`: a face's traced lines, their y and its refined geometry.

    A round face's nominal height becomes the profiles' median over the x that ``nominal`` marks.
    """
    profiles = [t.height_um[nominal] for t, s in zip(traces, layout.swept, strict=True) if not s]
    geometry = geometry.at_height(float(np.median(profiles))) if profiles else geometry
    return TracedFace(geometry, layout.place * geometry.width_um, traces)


def make_faces(
    volume: Volume,
    traced: Sequence[TracedFace],
    layouts: Sequence[Layout],
    gauge_um: tuple[float, float],
    nominal: Bools,
    jobs: int,
) -> tuple[Face, ...]:
    """Return a `Face`, with its traced heights, for each specimen face with a profile in view.

    The lines of a face that has none are counted in the first face's ``lines_left_out``.
    """
    kept = [i for i, layout in enumerate(layouts) if not layout.swept.all()]
    if not kept:
        raise InputError(
            "The specimen touches the edge of the image on every profile. Give a `range_um=` in "
            "which it is inside the field of view, or more `profiles=`."
        )
    lost = sum(len(one.place) + one.left_out for i, one in enumerate(layouts) if i not in kept)
    heights = [np.array([trace.height_um for trace in face.traces]) for face in traced]
    faces = []
    for i in kept:
        face, layout, geometry = traced[i], layouts[i], traced[i].geometry
        back = traced[1 - i] if geometry.back_radius_um else None
        back_um = back_heights(face, back, heights[1 - i] if back else None)
        depth_um = heights[i] if back_um is None else heights[i] - back_um
        floor_um = np.array([trace.floor_um for trace in face.traces])
        faces.append(
            Face(
                name=geometry.name,
                x_um=volume.x_um,
                y_um=face.y_um,
                height_um=heights[i],
                back_um=back_um,
                back_radius_um=geometry.back_radius_um,
                faces_inwards=geometry.faces_inwards,
                thickness_um=float(np.median(depth_um[~layout.swept][:, nominal])),
                gauge_um=gauge_um,
                width_um=geometry.width_um,
                wraps=geometry.wraps,
                angle_deg=geometry.angle_deg(face.y_um),
                spacing_um=layout.spacing * geometry.width_um,
                lines_left_out=layout.left_out + lost * (i == kept[0]),
                swept=layout.swept,
                undercut=floor_um < heights[i],
                floor_um=floor_um,
                threshold=float(volume.levels.threshold),
                short_cutoff_um=volume.scan.voxel_size_um[0],
                sampler=ScanSampler(volume, face, back, layout.edge_um, jobs),
                placement=ScanPlacement(geometry, volume.scan),
            )
        )
    return tuple(faces)


def enclosed(faces: Sequence[Face], geometries: Sequence[FaceGeometry]) -> tuple[float, float]:
    """Return the nominal cross-section in µm², and the volume in µm³ over the faces' length."""
    x_um = faces[0].x_um
    profiles = {face.name: face.radius_um(face.height_um[~face.swept]) for face in faces}
    nominal: dict[str, float] = {face.name: face.thickness_um for face in faces}
    if geometries[0].wraps:
        signs = [-np.pi if face.faces_inwards else np.pi for face in faces]
        area = np.dot(signs, [(face.width_um / (2 * np.pi)) ** 2 for face in faces])
        areas: Floats = np.dot(signs, [np.mean(r**2, axis=0) for r in profiles.values()])
    else:
        a, b, c, d = (nominal.get(g.name, g.nominal_um) for g in geometries)
        area = (a + c) * (b + d)
        a, b, c, d = (np.mean(profiles.get(g.name, [g.nominal_um]), axis=0) for g in geometries)
        areas = (a + c) * (b + d) * np.ones_like(x_um)
    return float(area), float(np.trapezoid(areas, x_um))
