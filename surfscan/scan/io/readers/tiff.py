"""TIFF: single slices, multi-page files, BigTIFF, ImageJ and OME stacks."""

import logging
import math
import struct
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from pathlib import Path

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, TIFF, TiffFile, TiffPage

from surfscan.errors import InputError
from surfscan.scan.io.readers.tiff_tags import calibrations, declared_slices
from surfscan.scan.io.volumes import grey
from surfscan.scan.io.volumes.raw import read_framed, read_plane
from surfscan.scan.io.volumes.volume import (
    Format,
    Volume,
    cut_short,
    reading,
    stack_shape,
    unsupported,
)

# What tifffile logs about a damaged file is raised here as a refusal.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

# The most that each scheme can pack, rounded up.
_RATIOS = {
    COMPRESSION.NONE: 1,
    COMPRESSION.PACKBITS: 128,
    COMPRESSION.DEFLATE: 1040,
    COMPRESSION.ADOBE_DEFLATE: 1040,
    COMPRESSION.LZW: 4096,
}
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_COLOUR = (PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.YCBCR)


def open_tiff(path: Path) -> Volume:
    with _open(path) as tiff:
        first = next((page for page in _pages(tiff) if not page.is_reduced), None)
        if first is None:
            raise cut_short(path, "it holds no image")
        _check_page(first, first, path)
        declared = declared_slices(first, path)
        # Past 4 GB, ImageJ writes a page for the first slice only, and the others follow it.
        if declared and declared > 1 and first.is_final and len(tiff.pages) == 1:
            planes = _contiguous_planes(first, declared, path)
        else:
            planes = _paged_planes(first, declared or 1, path)
        to_grey, dtype = _grey_converter(first, path)
        lossy = first.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY)
        return Volume(
            (len(planes), first.imagelength, first.imagewidth),
            dtype,
            lambda index: to_grey(planes[index]()),
            calibrations(first, path),
            (grey.LOSSY,) if lossy else (),
            inverted=_is_inverted(first),
            bits=None if first.photometric == PHOTOMETRIC.PALETTE else first.bitspersample,
            read_alike=_alike_reader(first, path),
        )


def holds_stack(path: Path) -> bool:
    with _open(path) as tiff:
        pages = list(islice(_pages(tiff), 3))
        slices = [page for page in pages if not page.is_reduced]
        broken_off = len(pages) < 3 and not _is_last(pages[-1])
        return len(slices) > 1 or broken_off or (declared_slices(slices[0], path) or 1) > 1


def _open(path: Path) -> TiffFile:
    # These flags keep tifffile from loading every page of formats that CT does not use.
    return TiffFile(path, is_lsm=False, is_ndpi=False, is_scanimage=False)


def _pages(tiff: TiffFile) -> Iterator[TiffPage]:
    return (page.aspage() for page in tiff.pages)


def _is_last(page: TiffPage) -> bool:
    """Whether a page says that none follows. tifffile just stops at a broken link."""
    file, layout = page.parent.filehandle, page.parent.tiff
    file.seek(page.offset)
    (tags,) = struct.unpack(layout.tagnoformat, file.read(layout.tagnosize))
    file.seek(page.offset + layout.tagnosize + tags * layout.tagsize)
    return file.read(layout.offsetsize) == bytes(layout.offsetsize)


def _check_page(page: TiffPage, first: TiffPage, path: Path) -> None:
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
        or needed > sum(counts) * _RATIOS.get(page.compression, math.inf)  # type: ignore[call-overload]
    ):
        raise cut_short(path, f"it does not hold all of the {_describe(page)} of page {number}")


def _describe(page: TiffPage) -> str:
    kind = getattr(page.photometric, "name", "unknown").lower()
    return f"{' × '.join(map(str, page.shape))} pixels ({page.dtype}, {kind})"


def _plane_reader(page: TiffPage, path: Path) -> Callable[[], np.ndarray]:
    if page.is_final:
        return partial(read_plane, path, page.dataoffsets[0], page.shape, _stored_dtype(page))
    return partial(_decode, path, page.offset, page.index)


def _alike_reader(page: TiffPage, path: Path) -> Callable[[Path], np.ndarray | None]:
    """A reader for files that repeat this page's header: parsing takes longer than the pixels."""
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
    return np.dtype(page.dtype).newbyteorder(page.parent.byteorder)


def _decode(path: Path, offset: int, index: int) -> np.ndarray:
    with reading(path), _open(path) as tiff:
        if index == 0:
            return tiff.pages.first.asarray()
        tiff.filehandle.seek(offset)
        return TiffPage(tiff, index=index).asarray()


def _paged_planes(first: TiffPage, declared: int, path: Path) -> list[Callable[[], np.ndarray]]:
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
    stack_shape((count, first.imagelength, first.imagewidth), path)
    start, step, dtype = first.dataoffsets[0], first.nbytes, _stored_dtype(first)
    held = (first.parent.filehandle.size - start) // step
    if held < count:
        raise cut_short(path, f"its header claims {count:,} slices, and it holds {held:,}")
    return [partial(read_plane, path, start + i * step, first.shape, dtype) for i in range(count)]


def _is_inverted(page: TiffPage) -> bool:
    if page.photometric == PHOTOMETRIC.PALETTE:
        return page.colormap is not None and grey.is_inverting(page.colormap[0])
    # tifffile reports a missing photometric tag as min-is-white.
    return page.photometric == PHOTOMETRIC.MINISWHITE and "PhotometricInterpretation" in page.tags


def _grey_converter(
    page: TiffPage, path: Path
) -> tuple[Callable[[np.ndarray], np.ndarray], np.dtype]:
    dtype, bits, inverted = np.dtype(page.dtype), page.bitspersample, _is_inverted(page)
    if page.photometric == PHOTOMETRIC.PALETTE:
        if page.colormap is None:
            raise cut_short(path, "its palette is missing")
        palette = page.colormap.T
        if bits <= 8:
            palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
        if (palette == palette[:, :1]).all():
            palette = palette[:, 0]
        return lambda image: grey.from_channels(palette.take(image, 0), path), palette.dtype
    planar = page.axes.startswith("S")

    def to_grey(image: np.ndarray) -> np.ndarray:
        image = grey.from_channels(np.moveaxis(image, 0, -1) if planar else image, path)
        return grey.invert(image.astype(dtype, copy=False), bits) if inverted else image

    return to_grey, dtype


FORMAT = Format("TIFF", (".tif", ".tiff", ".btf", ".tf8"), open_tiff, holds_stack=holds_stack)
