"""Triangle meshes, from STL and PLY files that trimesh parses."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.errors import InputError
from surfscan.io.refusals import cut_short, refusing_damage, unsupported

MAX_BYTES = 1 << 30
MAX_TRIANGLES = 20_000_000  # opening takes about 270 bytes of memory for each
_WELD_BITS = 21  # for each axis, so that a vertex's place fits one 64-bit integer

# What trimesh logs about a damaged file is raised here as a refusal.
logging.getLogger("trimesh").addHandler(logging.NullHandler())


@dataclass(frozen=True, eq=False)
class Mesh:
    """``triangles[i]`` holds three indices into ``vertices``, in no particular order."""

    vertices: Floats
    triangles: Ints

    def area_vectors(self) -> Floats:
        """Return each triangle's area times its normal, which may point either way."""
        a, b, c = (self.vertices[corner] for corner in self.triangles.T)
        return np.cross(b - a, c - a) / 2

    def areas(self) -> Floats:
        """Return each triangle's area."""
        return np.linalg.norm(self.area_vectors(), axis=1)

    def centres(self) -> Floats:
        """Return each triangle's centroid."""
        a, b, c = self.triangles.T
        return (self.vertices[a] + self.vertices[b] + self.vertices[c]) / 3


def checked_mesh(path: Path, load: Callable[[Path], Mesh]) -> Mesh:
    """Return the `Mesh` that ``load`` reads from a file, with coincident vertices merged.

    A file that is too large, damaged or encloses nothing is refused.
    """
    with refusing_damage(path):
        if (size := path.stat().st_size) > MAX_BYTES:
            raise InputError(
                f"{path} holds {size / 2**30:.1f} GiB, past the limit of {MAX_BYTES / 2**30:g} GiB "
                "for a mesh. Crop it to the gauge, save it in binary, or give the scan itself."
            )
        with np.errstate(all="ignore"):
            mesh = load(path)
        if mesh.triangles.min() < 0 or mesh.triangles.max() >= len(mesh.vertices):
            raise ValueError("a triangle names a vertex that does not exist")
        if not (np.abs(mesh.vertices) < 1e15).all():
            raise ValueError("a coordinate is not a finite number")
    mesh = _welded(mesh)
    if len(mesh.triangles) < 4:
        raise InputError(f"{path} holds {len(mesh.triangles)} triangles, and encloses nothing.")
    return mesh


def load_stl(path: Path) -> Mesh:
    """Return the `Mesh` in a binary or text STL file, each triangle with its own three vertices."""
    from trimesh.exchange import stl

    with path.open("rb") as file:
        start, length = file.read(512), file.seek(0, 2)
        file.seek(0)
        count = int.from_bytes(start[80:84], "little")
        if length == 84 + 50 * count:
            _check_count(count, path)
            loaded = stl.load_stl_binary(file)
        elif b"solid" in start.lower() and b"\0" not in start:
            loaded = stl.load_stl_ascii(file)
            file.seek(max(length - 512, 0))
            if b"endsolid" not in file.read().lower():
                raise cut_short(path, "it does not end with 'endsolid'")
        else:
            raise cut_short(path, f"its header claims {count:,} triangles, in {length:,} bytes")
    solids = loaded["geometry"].values() if "geometry" in loaded else [loaded]
    if not solids:
        raise InputError(f"{path} holds no triangles. Export the mesh again.")
    vertices = np.concatenate([solid["vertices"] for solid in solids])
    return Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3))


def load_ply(path: Path) -> Mesh:
    """Return the `Mesh` in a PLY file, with quadrilaterals split into two triangles."""
    from trimesh.exchange import ply
    from trimesh.geometry import triangulate_quads

    with path.open("rb") as file:
        header = file.read(1 << 16)
        if not header.lower().startswith(b"ply") or b"end_header" not in header:
            raise ValueError("no PLY header")
        faces = re.search(rb"element\s+face\s+(\d+)", header.partition(b"end_header")[0])
        declared = int(faces[1]) if faces else 0
        if not declared:
            raise unsupported(path, "points but no faces", "Export a triangle mesh.")
        _check_count(declared, path)
        file.seek(0)
        try:
            loaded: Any = ply.load_ply(file, fix_texture=False, skip_materials=True)
        except ValueError as error:
            if "unexpected length" not in str(error):
                raise
            raise InputError(
                f"{path} is cut short, or mixes triangles with other polygons, which is not "
                "supported. Export it again, with triangles only."
            ) from error
    triangles = triangulate_quads(loaded.get("faces", ()))
    if len(triangles) < declared:
        raise cut_short(path, f"its header claims {declared:,} faces, not {len(triangles):,}")
    return Mesh(loaded["vertices"], np.asarray(triangles, np.intp))


def _check_count(triangles: int, path: Path) -> None:
    """Refuse a mesh with more triangles than the limit."""
    if triangles > MAX_TRIANGLES:
        raise InputError(
            f"{path} has {triangles:,} triangles, past the limit of {MAX_TRIANGLES:,}. Crop it to "
            "the gauge, or give the scan itself."
        )


def _welded(mesh: Mesh) -> Mesh:
    """Return the mesh with coincident vertices merged, and no collapsed or repeated triangle.

    Vertices coincide if they round to the same point on a grid of 2⁻²¹ of the mesh's longest side.
    """
    low = mesh.vertices.min(axis=0).astype(float)
    scale = (2**_WELD_BITS - 1) / max((mesh.vertices.max(axis=0) - low).max(), 1e-30)
    places = np.zeros(len(mesh.vertices), np.int64)
    for values, start in zip(mesh.vertices.T, low, strict=True):
        places = places << _WELD_BITS | np.rint((values - start) * scale).astype(np.int64)
    _, kept, joined = np.unique(places, return_index=True, return_inverse=True)
    triangles = np.sort(joined[mesh.triangles], axis=1)
    triangles = triangles[(np.diff(triangles, axis=1) > 0).all(axis=1)]
    triangles = triangles[
        np.lexsort((triangles[:, 2], triangles[:, 0] * len(kept) + triangles[:, 1]))
    ]
    triangles = triangles[np.diff(triangles, axis=0, prepend=-1).any(axis=1)]
    used = np.bincount(triangles.ravel(), minlength=len(kept)) > 0
    return Mesh(mesh.vertices[kept[used]].astype(float), (np.cumsum(used) - 1)[triangles])
