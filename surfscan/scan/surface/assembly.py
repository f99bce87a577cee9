"""Traced lines put together as `Face`s, and the section that those enclose."""

from collections.abc import Sequence

import numpy as np

from surfscan.arrays import Bools, Floats
from surfscan.errors import InputError
from surfscan.model.face import Face
from surfscan.scan.surface.geometry import FaceGeometry, ScanPlacement
from surfscan.scan.surface.layout import Layout
from surfscan.scan.surface.sampler import ScanSampler, TracedFace, back_heights
from surfscan.scan.surface.tracing import Trace
from surfscan.scan.surface.volume import Volume


def traced_face(
    geometry: FaceGeometry, layout: Layout, traces: Sequence[Trace], nominal: Bools
) -> TracedFace:
    """A face whose nominal height is the median of its profiles at the x marked ``nominal``."""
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
    """The faces that have a profile in view. The first of them counts the others' lost lines."""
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
    """The nominal cross-section in µm², and the volume in µm³ over the faces' length."""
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
