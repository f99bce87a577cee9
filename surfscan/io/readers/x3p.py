"""x3p files (ISO 25178-72): a ZIP archive of XML and points, in metres."""

import math
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.io.heights import (
    HeightsKind,
    Reading,
    along_trace,
    check_count,
    check_size,
    regular_grid,
)
from surfscan.io.refusals import MAX_FILE_BYTES, refusing_damage
from surfscan.messages import note

_TYPES = {"I": "<i2", "L": "<i4", "F": "<f4", "D": "<f8"}


def parse_xml(content: str | bytes, path: Path) -> Element:
    """Return an XML document's root, with no namespaces in its tags. Entities are refused."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(content)
    except DefusedXmlException:
        raise InputError(
            f"{path} declares XML entities, which are not supported. Export it without them."
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(
            f"{path} is cut short or not valid XML ({error}). Export it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def read_x3p(path: Path) -> Reading:
    """Return a `Reading` of the profile or height map in an x3p file, scaled to metres."""
    with refusing_damage(path, "x3p"), zipfile.ZipFile(path) as archive:
        main = _main_xml(archive, path)
        root = parse_xml(archive.read(main), path)
        cloud = _text(root, "Record3/ListDimension")
        sides = [_text(root, f"Record3/MatrixDimension/Size{axis}") for axis in "ZYX"]
        layers, *shape = (1, 1, int(cloud)) if cloud else map(int, sides)
        check_size(tuple(shape), path)
        check_size((layers * shape[0], shape[1]), path)
        axes = {name: f"Record1/Axes/C{name}/" for name in "XYZ"}
        scales = {name: float(_text(root, axes[name] + "Increment") or 1) for name in axes}
        listed = [
            name for name in axes if name == "Z" or _text(root, axes[name] + "AxisType") == "A"
        ]
        types = [(name, _TYPES[_text(root, axes[name] + "DataType") or "D"]) for name in listed]
        folder = main.removesuffix(main.rpartition("/")[2])
        points = _points(archive, folder, root, np.dtype(types), layers * math.prod(shape), path)
    if not all(1e-20 < abs(scales[name]) < 1e20 for name in listed):
        raise InputError(f"{path} states no usable Increment of an axis. Export it again.")
    points = {name: values[: math.prod(shape)] for name, values in points.items()}
    z = points["Z"].reshape(shape)
    notes = (note("layer-read", "Of {count} layers, the first was read.", count=layers),) * (
        layers > 1
    )
    reading = Reading(values=z, z_scale=scales["Z"], z_unit="m", x_unit="m", messages=notes)
    if listed == ["Z"] and min(shape) > 1:
        return replace(reading, steps=(abs(scales["X"]), abs(scales["Y"])))
    with np.errstate(invalid="ignore", over="ignore"):
        y, x = (
            (points[name] if name in listed else index.ravel()).astype(float) * scales[name]
            for name, index in zip("YX", np.indices(shape), strict=True)
        )
        along = along_trace(x, y)
        if min(shape) > 1 or (cloud and not along):
            grid, steps, of_grid = regular_grid(x, y, z.ravel(), path)
            return replace(reading, values=grid, steps=steps, messages=notes + of_grid)
        x, scale = along or (_arc_length(x, y), 1.0)
    return replace(reading, values=z.ravel(), x=x, x_scale=scale)


def heights_kind(path: Path) -> HeightsKind:
    """Return "map" or "profile" for an x3p file, by the sizes at the start of its XML."""
    with zipfile.ZipFile(path) as archive, archive.open(_main_xml(archive, path)) as file:
        sides = re.findall(rb"<(?:\w+:)?Size[XY]>\s*(\d{1,12})", file.read(2**20))
    return "map" if min(map(int, sides), default=2) > 1 else "profile"


def _main_xml(archive: zipfile.ZipFile, path: Path) -> str:
    """Return the name of the archive's main.xml, which some programs put in a folder."""
    names = [name for name in archive.namelist() if name.rpartition("/")[2].lower() == "main.xml"]
    if not names or archive.getinfo(name := min(names, key=len)).file_size > MAX_FILE_BYTES:
        raise InputError(
            f"{path} holds no main.xml of under {MAX_FILE_BYTES >> 20} MiB, so it is not "
            "supported. Export it again as binary x3p."
        )
    return name


def _points(
    archive: zipfile.ZipFile, folder: str, root: Element, record: np.dtype, count: int, path: Path
) -> dict[str, Floats]:
    """Return a dict from axis name ("X", "Y", "Z") to the flat array that an x3p file stores.

    The values are unscaled, and Z is NaN where a point was not measured.
    """
    names = record.names or ()

    def member(link: str, size: int) -> bytes:
        with archive.open(folder + link.replace("\\", "/").removeprefix("./")) as file:
            return file.read(size)

    if not (link := _text(root, "Record3/DataLink/PointDataLink")):
        cells = [(datum.text or "").strip() for datum in root.iterfind("Record3/DataList/Datum")]
        check_count(len(cells), count, path)
        rows = [
            [v.strip() or "nan" for v in (cell or ";" * (len(names) - 1)).split(";")]
            for cell in cells
        ]
        return dict(zip(names, np.array(rows, dtype=float).T, strict=True))
    data = member(link, (count + 1) * record.itemsize)
    check_count(len(data) // record.itemsize, count, path)
    records = np.frombuffer(data, record, count)
    with np.errstate(invalid="ignore"):
        points = {name: records[name].astype(np.result_type(record[name], "f4")) for name in names}
    if link := _text(root, "Record3/DataLink/ValidPointsLink"):
        bits = np.frombuffer(member(link, -(-count // 8)), np.uint8)
        points["Z"][np.unpackbits(bits, bitorder="little")[:count] == 0] = np.nan
    return points


def _arc_length(x: Floats, y: Floats) -> Floats:
    """Return each point's distance along a curved trace; NaN if it has no x or y."""
    placed, distance = np.isfinite(x + y), np.full(len(x), np.nan)
    if placed.any():
        distance[placed] = np.r_[0, np.hypot(np.diff(x[placed]), np.diff(y[placed])).cumsum()]
    return distance


def _text(root: Element, place: str) -> str:
    """Return the trimmed text of the element at an XML path; "" if it is absent."""
    return (root.findtext(place) or "").strip()
