"""A result in the formats of other tools: ParaView, Abaqus, ImageJ and a word processor."""

from pathlib import Path

import meshio
import numpy as np
import tifffile
from matplotlib import style

from surfscan.arrays import Floats, Ints
from surfscan.errors import InputError
from surfscan.fracture.solved_field import Field
from surfscan.report.abaqus import write_abaqus
from surfscan.report.figures.catalogue import all_figures, name_for_face
from surfscan.report.pictures.faces import even_heights, face_maps, face_named, in_space
from surfscan.report.style import FILE_STYLE
from surfscan.results.evidence import StressPatch
from surfscan.results.model import Result


def export_all(result: Result, folder: Path, figures: str) -> list[Path]:
    """Write a result's figures (``figures`` is svg or png) and data files; return their paths."""
    if figures not in ("svg", "png"):
        raise InputError(f"`figures=` must be svg or png, not {figures!r}.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error}. Choose another folder.") from None
    written = []

    def listed_path(name: str) -> Path:
        written.append(folder / name)
        return written[-1]

    with style.context(FILE_STYLE):
        for name, figure in all_figures(result):
            figure.savefig(listed_path(f"{name}.{figures}"))
    for view in result.evidence.views:
        write_vtu(view.field, listed_path(f"notch_{view.rank}.vtu"))
        write_abaqus(view.field, listed_path(f"notch_{view.rank}.inp"))
    for patch in result.evidence.patches:
        write_patch(patch, listed_path(f"notch_{patch.rank}_3d.vtu"))
    if faces := face_maps(result):
        write_surface(result, listed_path("surface.vtu"))
    for face in faces:
        name = name_for_face("height_map", face.name, len(faces))
        write_height_map(result, listed_path(f"{name}.tif"), face.name)
    return written


def write_height_map(result: Result, path: Path, face: str | None = None) -> None:
    """Write a face's heights, µm, as a float TIFF: a row for each y, a column for each x."""
    shown = face_named(result, face)
    assert result.scan.spacing_um
    y, heights = even_heights(shown, result.scan.spacing_um)
    x_step, y_step = result.scan.step_um, y[1] - y[0] if len(y) > 1 else shown.width_um
    origin = {"xorigin": -shown.x_um[0] / x_step, "yorigin": -y[0] / y_step}
    tifffile.imwrite(
        path,
        heights.astype(np.float32),
        imagej=True,
        resolution=(1 / x_step, 1 / y_step),
        metadata={"unit": "um", "vunit": "um", **origin},
    )


def write_surface(result: Result, path: Path) -> None:
    """Write all faces as one VTU surface in µm, with K_θ per MPa at each valley and 0 elsewhere.

    The axes are x, then towards 0° and 90°; a map's are its x, y and height. Normals point out
    of the metal.
    """
    assert result.scan.spacing_um
    points, quads, k, first = [], [], [], 0
    for face in face_maps(result):
        points.append(in_space(face, face.x_um, face.y_um, face.height_um).reshape(-1, 3))
        k.append(np.nan_to_num(face.K_theta).ravel())
        nodes = first + np.arange(face.height_um.size).reshape(face.height_um.shape)
        y, first = face.y_um, first + nodes.size
        if face.wraps:
            nodes, y = np.vstack([nodes, nodes[:1]]), np.append(y, y[0] + face.width_um)
        cells = _quads(nodes)[np.diff(y) < 1.5 * result.scan.spacing_um].reshape(-1, 4)
        quads.append(cells if face.faces_inwards or result.scan.map else cells[:, ::-1])
    meshio.write_points_cells(
        path,
        np.vstack(points).astype(np.float32),
        [("quad", np.vstack(quads).astype(np.int32))],
        point_data={"K_theta": np.concatenate(k).astype(np.float32)},
    )


def write_patch(patch: StressPatch, path: Path) -> None:
    """Write a notch's 3D model as a VTU surface, in µm, with the axial stress at each node.

    The stress is for a nominal 1 MPa, and lies one crack length under the surface.
    """
    points = np.dstack([*np.meshgrid(patch.x_um, patch.y_um), patch.height_um]).reshape(-1, 3)
    quads = _quads(np.arange(len(points)).reshape(patch.stress.shape)).reshape(-1, 4)
    data = {"stress_xx": patch.stress.ravel()}
    meshio.write_points_cells(path, points, [("quad", quads)], point_data=data)


def _quads(nodes: Ints) -> Ints:
    """Return the node numbers (n − 1, m − 1, 4) at the corners of each cell of an n × m grid."""
    return np.dstack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]])


def write_vtu(field: Field, path: Path) -> None:
    """Write a notch's 2D model as VTU: mesh in µm, displacement and stress at a nominal 1 MPa."""
    stresses = {f"stress_{name}": field.stress[:, i] for i, name in enumerate(("xx", "rr", "xr"))}
    meshio.write_points_cells(
        path,
        _padded(field.points_um),
        [("triangle6", field.triangles)],
        point_data={"displacement_um": _padded(field.displacement_um), **stresses},
    )


def _padded(planar: Floats) -> Floats:
    """Return 2D vectors with a third component of zero."""
    return np.pad(planar, ((0, 0), (0, 1)))
