"""A volume as every reader of scans returns it, its limits, and its grey values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from surfscan.errors import InputError
from surfscan.io.refusals import unsupported
from surfscan.io.voxel_size import Calibration
from surfscan.messages import Message, warning

# Headers are checked against these before anything is allocated.
MAX_SLICE_SIDE = 16_384
MAX_SLICES = 100_000

LOSSY = warning(
    "lossy-slices",
    "The slices have lossy (JPEG) compression, which adds false roughness and shifts the "
    "surface. Export them as TIFF or PNG if you can.",
)
_PLAIN: dict[str, np.dtype] = {"bool": np.dtype(np.uint8), "float16": np.dtype(np.float32)}


@dataclass(frozen=True)
class Volume:
    """What a reader finds: (slices, rows, columns) of grey values, with any voxel size in the file.

    ``read(i)`` gives a slice as it is displayed. It may be called from several threads, and leaves
    no file open. ``inverted`` says that the display table runs from white to black, and ``bits``
    how many of the type's bits are in use, if not all. ``read_alike(path)`` is a short cut to the
    slice in another file with the same header; it gives None for any other file.
    """

    shape: tuple[int, int, int]
    dtype: np.dtype
    read: Callable[[int], np.ndarray]
    calibrations: tuple[Calibration, ...] = ()
    messages: tuple[Message, ...] = ()
    inverted: bool = False
    bits: int | None = None
    read_alike: Callable[[Path], np.ndarray | None] = lambda _: None


def stack_shape(shape: Sequence[int], name: object) -> tuple[int, int, int]:
    """Return a slice's or a volume's shape as (slices, rows, columns); refuse a huge one."""
    if len(shape) not in (2, 3):
        remedy = "A scan has three dimensions (slices, rows, columns) and one grey value a voxel."
        raise unsupported(name, f"the shape {tuple(shape)}", remedy)
    slices, rows, columns = (1, *map(int, shape))[-3:]
    if min(shape) < 1:
        raise InputError(f"{name} holds no voxels: its size is {slices} × {rows} × {columns}.")
    if max(rows, columns) > MAX_SLICE_SIDE:
        raise InputError(
            f"{name} has slices of {rows:,} × {columns:,} pixels, past the limit of "
            f"{MAX_SLICE_SIDE:,} a side. If the file is sound, crop it to the specimen."
        )
    if slices > MAX_SLICES:
        raise InputError(
            f"{name} has {slices:,} slices, past the limit of {MAX_SLICES:,}. "
            "If the scan is sound, crop it to the gauge."
        )
    return slices, rows, columns


def check_dtype(dtype: np.dtype, name: object) -> None:
    """Refuse voxels that are not plain numbers."""
    if dtype.kind not in "buif":
        raise unsupported(name, f"values of type {dtype}", "Save grey values as plain numbers.")


def unlike_the_others(name: object, kind: object, usual: object) -> InputError:
    """Return the `InputError` for a slice whose size or type is not that of the other slices."""
    return InputError(
        f"{name} is {kind}, and the other slices are {usual}. "
        "Replace it, or move it away if it is not a slice of this scan."
    )


def from_channels(image: np.ndarray, path: Path) -> np.ndarray:
    """Return the 2D grey image in a grey, RGB or RGBA array; refuse one whose colours differ."""
    if image.ndim == 2:
        return image
    grey = image[..., 0]
    if image.shape[-1] > 2 and not all(
        np.array_equal(grey, image[..., channel], equal_nan=True) for channel in (1, 2)
    ):
        raise InputError(
            f"{path} is in colour, so its grey values are unknown. Export the slices in "
            "greyscale, with no colour map or overlay."
        )
    return np.ascontiguousarray(grey)


def negative(image: np.ndarray, bits: int | None = None) -> np.ndarray:
    """Return an image with dark and bright swapped; unsigned greys become 2**bits - 1 - grey.

    Floats are negated. Other integers, and all without ``bits``, have their bits flipped.
    """
    if image.dtype.kind == "u" and bits:
        return image.dtype.type(2**bits - 1) - image
    return -image if image.dtype.kind == "f" else ~image


def is_inverting(palette: np.ndarray) -> bool:
    """Return whether a palette's greys, one for each index, run from bright to dark."""
    return bool(palette[0] > palette[-1] and (palette[1:] <= palette[:-1]).all())


def plain_grey(volume: Volume, name: object) -> Volume:
    """Return the `Volume` in native byte order, with bool read as uint8 and float16 as float32."""
    stored = volume.dtype
    check_dtype(stored, name)
    dtype = _PLAIN.get(stored.name, stored.newbyteorder("="))
    return replace(
        volume,
        dtype=dtype,
        read=lambda index: volume.read(index).astype(dtype, copy=False),
        bits=1 if stored.kind == "b" else volume.bits,
    )
