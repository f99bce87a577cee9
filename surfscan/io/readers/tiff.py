"""TIFF: single slices, multi-page files, BigTIFF, ImageJ and OME stacks, and height maps."""

from __future__ import annotations

import json
import logging
import math
import re
import struct
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

import numpy as np

from surfscan.errors import InputError
from surfscan.io.file_units import unit_size
from surfscan.io.heights import HeightsKind, Reading, as_floats, check_size
from surfscan.io.raw import DEFLATE_RATIO, read_framed, read_plane
from surfscan.io.readers.instruments import read_instrument_file
from surfscan.io.refusals import cut_short, refusing_damage, unsupported
from surfscan.io.volume import LOSSY, Volume, from_channels, is_inverting, negative, stack_shape
from surfscan.io.voxel_size import Calibration
from surfscan.messages import warning
from surfscan.units import unit_in_um

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPage

# What tifffile logs about a damaged file is raised here as a refusal.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

# The codes of the tag Compression, and the most that each scheme can pack, rounded up: none,
# PackBits, Deflate under its two codes, and LZW.
_RATIOS = {1: 1, 32773: 128, 8: DEFLATE_RATIO, 32946: DEFLATE_RATIO, 5: 4096}
_JPEG_SCHEMES = (6, 7, 34892)
# The codes of the tag PhotometricInterpretation.
_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _YCBCR = 0, 1, 2, 3, 6
_GREY, _COLOUR = (_MIN_IS_WHITE, _MIN_IS_BLACK), (_RGB, _PALETTE, _YCBCR)

_INCH_UM = 25400.0
# The codes of the tag ResolutionUnit: inch, cm, mm and µm.
_UNITS_UM = {2: _INCH_UM, 3: 1e4, 4: 1e3, 5: 1.0}
# What programs write for a screen or a printer when they know no scale.
_PRINT_DPI = (72, 96, 100, 120, 144, 150, 180, 200, 240, 300, 350, 360, 400, 600, 1200)

# The private TIFF tag of Park Systems' files, and the XML in an Olympus LEXT's description.
_PARK_TAG, _LEXT = 50432, "TiffTagDescData"


def open_tiff(path: Path) -> Volume:
    """Return the volume in a TIFF file, a slice for each full-sized page."""
    with _open(path) as tiff:
        first = next((page for page in _pages(tiff) if not page.is_reduced), None)
        if first is None:
            raise cut_short(path, "it holds no image")
        _check_page(first, first, path)
        declared = _declared_slices(first, path)
        # Past 4 GB, ImageJ writes a page for the first slice only, and the others follow it.
        if declared and declared > 1 and first.is_final and len(tiff.pages) == 1:
            planes = _contiguous_planes(first, declared, path)
        else:
            planes = _paged_planes(first, declared or 1, path)
        to_grey, dtype = _grey_converter(first, path)
        lossy = first.compression in _JPEG_SCHEMES
        return Volume(
            (len(planes), first.imagelength, first.imagewidth),
            dtype,
            lambda index: to_grey(planes[index]()),
            _calibrations(first, path),
            (LOSSY,) if lossy else (),
            inverted=_is_inverted(first),
            bits=None if first.photometric == _PALETTE else first.bitspersample,
            read_alike=_alike_reader(first, path),
        )


def is_stack(path: Path) -> bool:
    """Return whether a TIFF file holds, or claims to hold, more than one slice."""
    with _open(path) as tiff:
        pages = list(islice(_pages(tiff), 3))
        slices = [page for page in pages if not page.is_reduced]
        broken_off = len(pages) < 3 and not _is_last(pages[-1])
        return len(slices) > 1 or broken_off or (_declared_slices(slices[0], path) or 1) > 1


def _open(path: Path) -> TiffFile:
    """Return a TIFF file, open for reading."""
    from tifffile import TiffFile

    # These flags keep tifffile from loading every page of formats that CT does not use.
    return TiffFile(path, is_lsm=False, is_ndpi=False, is_scanimage=False)


def _pages(tiff: TiffFile) -> Iterator[TiffPage]:
    """Yield a TIFF file's pages, each with all its tags."""
    return (page.aspage() for page in tiff.pages)


def _is_last(page: TiffPage) -> bool:
    """Return whether a TIFF page's link to the next page is zero, marking the file's proper end.

    tifffile also stops, silently, at a broken link.
    """
    file, layout = page.parent.filehandle, page.parent.tiff
    file.seek(page.offset)
    (tags,) = struct.unpack(layout.tagnoformat, file.read(layout.tagnosize))
    file.seek(page.offset + layout.tagnosize + tags * layout.tagsize)
    return file.read(layout.offsetsize) == bytes(layout.offsetsize)


def _check_page(page: TiffPage, first: TiffPage, path: Path) -> None:
    """Refuse a page that is unlike the first, not supported, or cut short."""
    from tifffile import TIFF

    number = page.index + 1
    stack_shape((number, page.imagelength, page.imagewidth), path)
    if (page.shape, page.dtype, page.photometric) != (first.shape, first.dtype, first.photometric):
        raise InputError(
            f"Page {number} of {path} is {_describe(page)}, and page 1 is {_describe(first)}. "
            "Save the stack with slices of one size and type."
        )
    if (
        page.dtype is None
        or page.imagedepth > 1
        or page.photometric not in _GREY + _COLOUR
        or page.samplesperpixel > (2 if page.photometric in _GREY else 4)
    ):
        raise unsupported(path, _describe(page), "Save it with one grey slice a page.")
    if page.compression not in TIFF.DECOMPRESSORS:
        scheme = getattr(page.compression, "name", page.compression)
        raise unsupported(path, f"the compression {scheme}", "Save it uncompressed, or with LZW.")
    offsets, counts = page.dataoffsets, page.databytecounts
    needed = math.prod(page.shape) * page.bitspersample // 8
    if (
        min(len(offsets), len(counts)) < math.prod(page.chunked)
        or 0 in counts
        or max(map(sum, zip(offsets, counts, strict=False))) > page.parent.filehandle.size
        or needed > sum(counts) * _RATIOS.get(page.compression, math.inf)
    ):
        raise cut_short(path, f"it does not hold all of the {_describe(page)} of page {number}")


def _describe(page: TiffPage) -> str:
    """Return a page's size, type and kind of image, for a message."""
    kind = getattr(page.photometric, "name", "unknown").lower()
    return f"{' × '.join(map(str, page.shape))} pixels ({page.dtype}, {kind})"


def _plane_reader(page: TiffPage, path: Path) -> Callable[[], np.ndarray]:
    """Return a function that reads a page's pixels, and needs no open file."""
    if page.is_final:
        return partial(read_plane, path, page.dataoffsets[0], page.shape, _stored_dtype(page))
    return partial(_decode, path, page.offset, page.index)


def _alike_reader(page: TiffPage, path: Path) -> Callable[[Path], np.ndarray | None]:
    """Return a function from another TIFF's path to its grey image, which skips parsing the header.

    The function gives None unless that file's header is byte for byte this page's, and the page is
    uncompressed grey. Parsing takes longer than reading the pixels.
    """
    start, shape, dtype = page.dataoffsets[0], page.shape, _stored_dtype(page)
    if not page.is_final or page.photometric not in _GREY or page.samplesperpixel > 1:
        return lambda _: None
    to_grey, _ = _grey_converter(page, path)
    length = page.parent.filehandle.size

    @cache
    def header() -> tuple[bytes, bytes] | None:
        framed = read_framed(path, start, shape, dtype, length)
        return framed and framed[0]

    def read(other: Path) -> np.ndarray | None:
        framed = read_framed(other, start, shape, dtype, length)
        return to_grey(framed[1]) if framed and framed[0] == header() else None

    return read


def _stored_dtype(page: TiffPage) -> np.dtype:
    """Return a page's pixel type, in the file's byte order."""
    return np.dtype(page.dtype).newbyteorder(page.parent.byteorder)


def _decode(path: Path, offset: int, index: int) -> np.ndarray:
    """Return the pixels of the compressed page at a byte offset."""
    from tifffile import TiffPage

    with refusing_damage(path), _open(path) as tiff:
        if index == 0:
            return tiff.pages.first.asarray()
        tiff.filehandle.seek(offset)
        return TiffPage(tiff, index=index).asarray()


def _paged_planes(first: TiffPage, declared: int, path: Path) -> list[Callable[[], np.ndarray]]:
    """Return a list of functions, each reading one TIFF page's pixels; refuse missing pages."""
    planes = []
    for page in _pages(first.parent):
        if not page.is_reduced:
            _check_page(page, first, path)
            planes.append(_plane_reader(page, path))
    if len(planes) < declared:
        raise cut_short(path, f"its header claims {declared:,} slices, not {len(planes):,}")
    if not _is_last(page):
        raise cut_short(path, f"it breaks off after slice {len(planes):,}")
    return planes


def _contiguous_planes(first: TiffPage, count: int, path: Path) -> list[Callable[[], np.ndarray]]:
    """Return a list of functions, each reading one of the slices stored after one TIFF header."""
    stack_shape((count, first.imagelength, first.imagewidth), path)
    start, step, dtype = first.dataoffsets[0], first.nbytes, _stored_dtype(first)
    held = (first.parent.filehandle.size - start) // step
    if held < count:
        raise cut_short(path, f"its header claims {count:,} slices, and it holds {held:,}")
    return [partial(read_plane, path, start + i * step, first.shape, dtype) for i in range(count)]


def _is_inverted(page: TiffPage) -> bool:
    """Return whether a page is displayed with its lowest value white."""
    if page.photometric == _PALETTE:
        return page.colormap is not None and is_inverting(page.colormap[0])
    # tifffile reports a missing photometric tag as min-is-white.
    return page.photometric == _MIN_IS_WHITE and "PhotometricInterpretation" in page.tags


def _grey_converter(
    page: TiffPage, path: Path
) -> tuple[Callable[[np.ndarray], np.ndarray], np.dtype]:
    """Return a function from a page's pixels to the greys as displayed, and their type."""
    dtype, bits, inverted = np.dtype(page.dtype), page.bitspersample, _is_inverted(page)
    if page.photometric == _PALETTE:
        if page.colormap is None:
            raise cut_short(path, "its palette is missing")
        palette = page.colormap.T
        if bits <= 8:
            palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
        if (palette == palette[:, :1]).all():
            palette = palette[:, 0]
        return lambda image: from_channels(palette.take(image, 0), path), palette.dtype
    planar = page.axes.startswith("S")

    def to_grey(image: np.ndarray) -> np.ndarray:
        image = from_channels(np.moveaxis(image, 0, -1) if planar else image, path)
        return negative(image.astype(dtype, copy=False), bits) if inverted else image

    return to_grey, dtype


def _declared_slices(page: TiffPage, path: Path) -> int | None:
    """Return the number of slices that a TIFF's ImageJ, OME or shape metadata claim, or None."""
    if imagej := page.parent.imagej_metadata:
        sizes = [int(imagej.get(key, 1)) for key in ("channels", "slices", "frames")]
        return max(_one_dimension(sizes, path), int(imagej.get("images", 1)))
    if (pixels := _ome_pixels(page)) is not None:
        if len({uuid.get("FileName") for uuid in pixels.iterfind(".//{*}UUID")}) > 1:
            return None
        channels = int(pixels.get("SizeC", 1)) // page.samplesperpixel
        return _one_dimension([channels, *(int(pixels.get(f"Size{a}", 1)) for a in "ZT")], path)
    if page.description.startswith('{"shape":'):
        shape = json.loads(page.description)["shape"]
        if len(shape) > len(page.shape) and tuple(shape[-len(page.shape) :]) == page.shape:
            return _one_dimension(shape[: -len(page.shape)], path)
    return None


def _one_dimension(sizes: list[int], path: Path) -> int:
    """Return the product of a stack's sizes; refuse it if more than one is above 1."""
    if sum(size > 1 for size in sizes) > 1:
        images = " × ".join(str(size) for size in sizes if size > 1)
        raise unsupported(path, f"several channels or time points ({images} images)", "Save one.")
    return math.prod(sizes)


def _calibrations(page: TiffPage, path: Path) -> tuple[Calibration, ...]:
    """Return a tuple of one `Calibration`, the voxel size in a TIFF's tags; () if none is usable.

    OME tags come first, then ImageJ's, then the plain resolution. Defaults such as 72 dpi are
    ignored.
    """
    try:
        found = _from_ome(page, path) or _from_imagej(page, path) or _from_resolution(page, path)
    except (ValueError, TypeError, ZeroDivisionError):
        return ()
    return (found,) if found else ()


def _ome_pixels(page: TiffPage) -> Element | None:
    """Return the Pixels element of an OME-TIFF's description; None for another TIFF."""
    from defusedxml.ElementTree import fromstring

    return fromstring(page.description).find("{*}Image/{*}Pixels") if page.is_ome else None


def _from_ome(page: TiffPage, path: Path) -> Calibration | None:
    """Return the voxel size in a TIFF's OME tags as a `Calibration` in µm, or None."""
    pixels = _ome_pixels(page)
    if pixels is None:
        return None

    def size(axis: str) -> float | None:
        value = pixels.get(f"PhysicalSize{axis}")
        unit = unit_in_um(pixels.get(f"PhysicalSize{axis}Unit", "um"))
        return float(value) * unit if value and unit else None

    z, y, x = map(size, "ZYX")
    if x is None or float(pixels.get("PhysicalSizeX", 1)) == 1:
        return None
    return Calibration(f"OME tags of {path.name}", z, y or x, x)


def _from_imagej(page: TiffPage, path: Path) -> Calibration | None:
    """Return the voxel size in a TIFF's ImageJ tags as a `Calibration` in µm, or None."""
    imagej = page.parent.imagej_metadata or {}

    def unit(key: str) -> float | None:
        return unit_in_um(_unescaped(imagej.get(key, imagej.get("unit"))) or "")

    x = _pixel_um(page, "XResolution", unit("unit"))
    y = _pixel_um(page, "YResolution", unit("yunit"))
    if x is None:
        return None
    z_unit = unit("zunit")
    z = abs(float(imagej["spacing"])) * z_unit if "spacing" in imagej and z_unit else None
    return Calibration(f"ImageJ tags of {path.name}", z or None, y or x, x)


def _from_resolution(page: TiffPage, path: Path) -> Calibration | None:
    """Return the pixel size in a TIFF's resolution tags as a `Calibration` in µm, or None.

    It carries a warning that these tags are often wrong.
    """
    unit = _UNITS_UM.get(page.tags.valueof("ResolutionUnit"))
    x, y = _pixel_um(page, "XResolution", unit), _pixel_um(page, "YResolution", unit)
    if x is None or x > _INCH_UM / 100:
        return None
    caveat = warning(
        "voxel-size-from-resolution",
        "The voxel size comes from the resolution tags of {name}, which some programs "
        "fill in without knowing it. Check it, or give `voxel_size_um=`.",
        name=path.name,
    )
    return Calibration(f"resolution tags of {path.name}", None, y or x, x, warning=caveat)


def _pixel_um(page: TiffPage, tag: str, unit_um: float | None) -> float | None:
    """Return the pixel's side in µm from a resolution tag; None for a default, such as 72 dpi."""
    pixels, units = page.tags.valueof(tag, (1, 1))
    if unit_um is None or pixels == units:
        return None
    size = unit_um * units / pixels
    for_print = unit_um >= 1e4 and any(
        math.isclose(_INCH_UM / size, dpi, rel_tol=5e-4) for dpi in _PRINT_DPI
    )
    return None if for_print else size


def read_tiff(path: Path) -> Reading:
    """Return a `Reading` of the height map in a one-page TIFF, with ImageJ's scale and units."""
    import tifffile

    with refusing_damage(path, "a TIFF"), tifffile.TiffFile(path) as tiff:
        page, imagej = tiff.pages.first, tiff.imagej_metadata or {}
        if _PARK_TAG in page.tags or _LEXT in page.description:
            return read_instrument_file(path)
        if not _is_height_page(tiff):
            raise InputError(
                f"{path} is a picture or a stack, not one page of 16-bit or 32-bit heights. Export "
                "the heights as a 32-bit TIFF, as x3p or as text."
            )
        check_size(page.shape, path)
        values = as_floats(page.asarray())
        if "GDAL_NODATA" in page.tags:
            values[values == page.nodata] = np.nan
        unit, z_unit = (_unescaped(imagej.get(key)) for key in ("unit", "vunit"))
        steps = None
        if unit and unit_size(unit) and "XResolution" in page.tags:
            x, y = (1 / per_unit for per_unit in page.resolution)
            y_unit = _unescaped(imagej.get("yunit")) or unit
            steps = (x, y * (unit_size(y_unit) or 0) / (unit_size(unit) or 1))
        # surfscan's first exports state only the pixel's unit, which is that of their heights too.
        is_export = page.software == "tifffile.py" and unit == "um" and "xorigin" in imagej
        z_unit = z_unit if z_unit and z_unit.lower() != "gray value" else None
        if "cf" in imagej and imagej["cf"] != 0:
            raise InputError(f"{path} has a curved calibration, which is not supported.")
        return Reading(
            values=values,
            z_scale=float(imagej.get("c1", 1)),
            z_unit=z_unit or ("um" if is_export else None),
            steps=steps,
            x_unit=unit if steps else None,
            customary_units=is_export and not z_unit,
        )


def heights_kind(path: Path) -> HeightsKind | None:
    """Return "map" for a TIFF of heights, and None for a picture or a stack."""
    from tifffile import TiffFile

    with TiffFile(path) as tiff:
        return "map" if _is_height_page(tiff) else None


def _is_height_page(tiff: TiffFile) -> bool:
    """Return whether a TIFF may be a height map: one grey page of over 8 bits.

    A Park Systems or Olympus LEXT file always counts.
    """
    page = tiff.pages.first
    is_stack = (
        len(list(islice(tiff.pages, 2))) > 1 or (tiff.imagej_metadata or {}).get("images", 1) > 1
    )
    is_fine = page.ndim == 2 and page.dtype is not None and page.dtype.itemsize > 1
    return _PARK_TAG in page.tags or _LEXT in page.description or (is_fine and not is_stack)


def _unescaped(text: object) -> str | None:
    """Return an ImageJ value with escapes, such as the one for µ, decoded; None if it is empty."""
    return re.sub(r"\\u([0-9a-fA-F]{4})", lambda m: chr(int(m[1], 16)), str(text)) if text else None
