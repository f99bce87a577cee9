"""PNG, BMP and JPEG slices."""

import logging
import os
import struct
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from surfscan.io.raw import DEFLATE_RATIO
from surfscan.io.refusals import cut_short, refusing_damage
from surfscan.io.volume import LOSSY, Volume, from_channels, is_inverting, stack_shape

if TYPE_CHECKING:
    from PIL.Image import Image

# libpng's remarks on colour profiles are of no use to the user.
logging.getLogger("imagecodecs").addHandler(logging.NullHandler())

_START = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"
_TAIL_BYTES = 4096
_PALETTE = 3
_BYTE = np.dtype(np.uint8)


def open_png(path: Path) -> Volume:
    """Return a PNG as a volume of one slice. libpng keeps all 16 bits of grey saved as RGB."""
    import imagecodecs
    from PIL.PngImagePlugin import PngImageFile

    with path.open("rb") as file:
        if file.read(len(_START)) != _START:
            raise ValueError("no PNG signature")
        columns, rows, bits, colour_type = struct.unpack(">IIBB", file.read(10))
        length = file.seek(0, os.SEEK_END)
        file.seek(max(length - _TAIL_BYTES, 0))
        complete = b"IEND\xaeB`\x82" in file.read()
    shape = stack_shape((rows, columns), path)
    if not complete or rows * columns * bits // 8 > DEFLATE_RATIO * length:
        raise cut_short(path, f"it does not hold all of its {rows} × {columns} pixels")

    def read(_: int) -> np.ndarray:
        with refusing_damage(path):
            return from_channels(imagecodecs.png_decode(path.read_bytes()), path)

    inverted = False
    if colour_type == _PALETTE:
        with PngImageFile(path) as image:
            inverted = _has_inverting_palette(image)
    return Volume(shape, np.dtype(np.uint16 if bits == 16 else np.uint8), read, inverted=inverted)


def open_bmp(path: Path) -> Volume:
    """Return a BMP as a volume of one slice."""
    from PIL.BmpImagePlugin import BmpImageFile

    with BmpImageFile(path) as image:
        rows, columns = image.height, image.width
        decoder, _, offset, layout = image.tile[0]
        inverted = _has_inverting_palette(image)
    shape = stack_shape((rows, columns), path)
    # Run-length coding takes two bytes for up to 255 pixels.
    row_bytes = layout[1] if decoder == "raw" and isinstance(layout, tuple) else 2 * columns / 255
    if offset + rows * row_bytes > path.stat().st_size:
        raise cut_short(path, f"it does not hold all of its {rows} × {columns} pixels")

    return Volume(shape, _BYTE, lambda _: _decode(BmpImageFile, path), inverted=inverted)


def open_jpeg(path: Path) -> Volume:
    """Return a JPEG as a volume of one slice, with a warning that it is lossy."""
    from PIL.JpegImagePlugin import JpegImageFile

    with JpegImageFile(path) as image:
        shape = stack_shape((image.height, image.width), path)
    # Every block of 8 × 8 pixels takes at least a bit, and the data end with a marker.
    data = path.read_bytes()
    if shape[1] * shape[2] > 512 * len(data) or data.rfind(b"\xff\xd9") < data.rfind(b"\xff\xda"):
        raise cut_short(path, f"it does not hold all of its {shape[1]} × {shape[2]} pixels")
    return Volume(shape, _BYTE, lambda _: _decode(JpegImageFile, path), messages=(LOSSY,))


def _decode(kind: Callable[[Path], "Image"], path: Path) -> np.ndarray:
    """Return a picture's 8-bit greys, decoded by Pillow."""
    with refusing_damage(path), kind(path) as image:
        plain = image if image.mode == "L" else image.convert("RGB")
        return from_channels(np.asarray(plain), path)


def _has_inverting_palette(image: "Image") -> bool:
    """Return whether a picture has a palette that runs from white to black."""
    if image.palette is None:
        return False
    channels, table = image.palette.getdata()
    return is_inverting(np.frombuffer(bytes(table), np.uint8)[:: len(channels)])
