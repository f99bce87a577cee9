"""A synthetic specimen as other instruments give it: a height map, or a mesh."""

import hashlib
import io
import math
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from surfscan.errors import InputError
from surfscan.synth.maps import HeightMap
from surfscan.synth.solid import build_solid
from surfscan.synth.specimen import Specimen
from surfscan.synth.surface import height_map
from surfscan.synth.truth import render
from surfscan.synth.writing import MARK, earlier_files, make_room, whole_file

MAP_SUFFIXES = (".x3p", ".xyz")
LARGEST_MESHED_VOXELS = 300_000_000

_X3P_AXIS = (
    "<C{0}><AxisType>{1}</AxisType><DataType>{2}</DataType>"
    "<Increment>{3:.9e}</Increment><Offset>0</Offset></C{0}>"
)
_X3P = """<?xml version="1.0" encoding="UTF-8"?>
<!-- A synthetic height map, {mark} -->
<p:ISO5436_2 xmlns:p="http://www.opengps.eu/2008/ISO5436_2">
<Record1><Revision>ISO5436 - 2000</Revision><FeatureType>SUR</FeatureType>
<Axes>{axes}</Axes></Record1>
<Record2><Date>2000-01-01T00:00:00</Date>
<Instrument><Manufacturer>none</Manufacturer><Model>surfscan synth</Model>
<Serial>none</Serial><Version>none</Version></Instrument>
<CalibrationDate>2000-01-01T00:00:00</CalibrationDate>
<ProbingSystem><Type>Software</Type><Identification>synthetic</Identification></ProbingSystem>
<Comment>Synthetic: {command}</Comment></Record2>
<Record3><MatrixDimension><SizeX>{columns}</SizeX><SizeY>{rows}</SizeY><SizeZ>1</SizeZ>
</MatrixDimension><DataLink><PointDataLink>bindata/data.bin</PointDataLink>
<MD5ChecksumPointData>{checksum}</MD5ChecksumPointData></DataLink></Record3>
<Record4><ChecksumFile>md5checksum.hex</ChecksumFile></Record4>
</p:ISO5436_2>
"""


def write_height_map(
    path: str | Path, specimen: Specimen, face: str | None = None, *, command: str | None = None
) -> HeightMap:
    """Write a synthetic specimen's unrolled face as ``.x3p`` or ``.xyz``; return the `HeightMap`.

    The pixel is the specimen's voxel along the axis, x runs along the load, and x and y start at
    0. Nothing is blurred or lost, as an optical instrument would.
    """
    path = Path(path)
    if path.suffix.lower() not in MAP_SUFFIXES:
        raise InputError(f"Name the height map with {' or '.join(MAP_SUFFIXES)}, not {path.name}.")
    earlier = earlier_files([path])
    pixel = specimen.spacing_um[0]
    heights = _resampled(height_map(specimen, face), pixel)
    is_text = path.suffix.lower() == ".xyz"
    data = _xyz(heights) if is_text else _x3p(heights, pixel, command or repr(specimen))
    _write(path, data, earlier)
    return heights


def write_mesh(path: str | Path, specimen: Specimen) -> None:
    """Write the ISO50 surface of the specimen's scan as a binary STL in mm, as CT software would.

    It is closed at both ends, and lies as in the scan: x, y and z are column, row and slice.
    """
    import trimesh
    from skimage.measure import marching_cubes

    path = Path(path)
    earlier = earlier_files([path])
    if (voxels := math.prod(build_solid(specimen).shape)) > LARGEST_MESHED_VOXELS:
        raise InputError(
            f"The mesh would come from {voxels:.2g} voxels; the limit is "
            f"{LARGEST_MESHED_VOXELS:.2g}. Choose a smaller specimen or a larger `voxel_size_um=`."
        )
    scan = render(specimen)
    volume = np.pad(scan.volume, 1, constant_values=scan.truth.air)
    # Between two whole greys, so that no triangle shrinks to a point.
    corners, triangles, *_ = marching_cubes(volume, math.floor(scan.truth.threshold) + 0.5)
    corners_mm = ((corners - 1) * scan.voxel_size_um / 1000)[:, ::-1]
    stl = trimesh.exchange.stl.export_stl(trimesh.Trimesh(corners_mm, triangles, process=False))
    _write(path, f"Synthetic, in mm, {MARK}".encode().ljust(80) + stl[80:], earlier)


def _write(path: Path, data: bytes, earlier: list[Path]) -> None:
    """Write bytes to a file atomically, after deleting the ``earlier`` files that it replaces."""
    make_room(path.parent, len(data), earlier)
    with whole_file(path) as partial:
        partial.write_bytes(data)


def _resampled(designed: HeightMap, pixel_um: float) -> HeightMap:
    """Return a height map on square pixels of this size, from x = y = 0."""
    from scipy.interpolate import make_interp_spline

    heights, grid = designed.height_um, []
    for axis, old in enumerate((designed.y_um, designed.x_um)):
        grid.append(pixel_um * np.arange((old[-1] - old[0]) // pixel_um + 1))
        heights = make_interp_spline(old - old[0], heights, k=1, axis=axis)(grid[-1])
    return HeightMap(grid[1], grid[0], heights)


def _xyz(heights: HeightMap) -> bytes:
    """Return a height map as the bytes of a text file with x, y and z columns."""
    x, y = np.meshgrid(heights.x_um, heights.y_um)
    table, stream = np.column_stack([x.ravel(), y.ravel(), heights.height_um.ravel()]), io.BytesIO()
    header = f"# A synthetic height map, {MARK}\nx [um]\ty [um]\tz [um]"
    np.savetxt(stream, table, ["%.10g", "%.10g", "%.3f"], "\t", header=header, comments="")
    return stream.getvalue()


def _x3p(heights: HeightMap, pixel_um: float, command: str) -> bytes:
    """Return a height map as ISO 25178-72 bytes, with fixed dates so that they repeat."""
    data = (heights.height_um * 1e-6).astype("<f4").tobytes()
    axes = [_X3P_AXIS.format(name, "I", "D", pixel_um * 1e-6) for name in "XY"]
    main = _X3P.format(
        mark=MARK,
        axes="".join([*axes, _X3P_AXIS.format("Z", "A", "F", 1)]),
        command=escape("".join(c if c.isprintable() else "?" for c in command)),
        columns=len(heights.x_um),
        rows=len(heights.y_um),
        checksum=_md5(data),
    ).encode()
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo("main.xml"), main)
        archive.writestr(zipfile.ZipInfo("md5checksum.hex"), f"{_md5(main)} *main.xml\n")
        archive.writestr(zipfile.ZipInfo("bindata/data.bin"), data, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def _md5(data: bytes) -> str:
    """Return the MD5 checksum that the X3P format asks for."""
    return hashlib.md5(data, usedforsecurity=False).hexdigest()
