"""The part of a scan that the user chooses: a crop, a mask, and the direction of the slices."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from surfscan.errors import InputError
from surfscan.io.scratch import reslice, to_front
from surfscan.io.volume import Volume
from surfscan.messages import Message, note, warning
from surfscan.model.scan import Scan

Crop = Sequence[slice | Sequence[int | None]]
"""Three slices, or three pairs of start and stop, over the stored slices, rows and columns."""
Box = tuple[range, ...]

DIRECTIONS = ("slices", "rows", "columns")
# A segmentation has a few labels, and even a scan of very low contrast has tens of grey levels.
MOST_LABELS = 8
_MASK_SAMPLES = 9


def crop_box(crop: Crop | None, shape: tuple[int, int, int], name: str) -> Box:
    """Return the three ranges of slice, row and column indices that a crop keeps; all for None."""
    if crop is None:
        return tuple(map(range, shape))
    try:
        cuts = [cut if isinstance(cut, slice) else slice(*_pair(cut)) for cut in crop]
        box = tuple(range(size)[cut] for size, cut in zip(shape, cuts, strict=True))
        if any(kept.step != 1 for kept in box):
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"`crop=`: {crop!r} is not three ranges of whole numbers with no step. Give the "
            "slices, rows and columns to keep, as in `crop=np.s_[0:100, 20:220, :]`."
        ) from None
    for direction, cut, kept in zip(DIRECTIONS, cuts, box, strict=True):
        if not kept:
            asked = ":".join("" if end is None else str(end) for end in (cut.start, cut.stop))
            raise InputError(
                f"`crop=` keeps no {direction} of {name}: it asks for {asked}, and the scan has "
                f"{_size(shape)}. Count from 0; the end of a range is not included."
            )
    return box


def _pair(ends: Sequence[int | None]) -> tuple[int | None, int | None]:
    """Return a two-item sequence as the tuple (start, stop); raise for any other length."""
    start, stop = ends
    return start, stop


def cropped(scan: Scan, box: Box) -> Scan:
    """Return the part of a scan, and of its mask, that lies in a box of its indices."""
    shape = _shape_of(box)
    if shape == scan.shape:
        return scan
    first = list(scan.first_voxel)
    for stored_axis, kept in zip(scan.stored_axes, box, strict=True):
        first[stored_axis] += kept.start
    said = note(
        "cropped",
        "The scan was cropped to {kept}, of {size}.",
        kept=", ".join(f"{kept.start}:{kept.stop}" for kept in box),
        size=_size(scan.shape),
    )
    return replace(
        scan,
        shape=shape,
        read=_cropping(scan.read, box),
        mask=scan.mask and _cropping(scan.mask, box),
        first_voxel=(first[0], first[1], first[2]),
        notes=(*scan.notes, said),
    )


def _cropping(read: Callable[[int], np.ndarray], box: Box) -> Callable[[int], np.ndarray]:
    """Return a function from a slice index within a crop box to that slice's cropped image."""
    slices, rows, columns = box
    window = np.s_[rows.start : rows.stop, columns.start : columns.stop]
    return lambda index: np.ascontiguousarray(read(slices[index])[window])


def resliced(scan: Scan, axis: int) -> Scan:
    """Return the scan, and its mask, cut into slices along its rows (1) or columns (2)."""
    if axis == 0:
        return scan

    def turned(read: Callable[[int], np.ndarray], dtype: np.dtype) -> Callable[[int], np.ndarray]:
        return indexed(reslice(Volume(scan.shape, dtype, read), axis))

    return replace(
        scan,
        shape=to_front(scan.shape, axis),
        voxel_size_um=to_front(scan.voxel_size_um, axis),
        stored_axes=to_front(scan.stored_axes, axis),
        read=turned(scan.read, scan.dtype),
        mask=scan.mask and turned(scan.mask, np.dtype(bool)),
    )


def indexed(volume: Volume) -> Callable[[int], np.ndarray]:
    """Return a function from index to a volume's slice that treats indices as a list does.

    Negative ones count from the end, and one out of range raises `IndexError`.
    """
    return lambda index: volume.read(range(volume.shape[0])[operator.index(index)])


def metal_in(
    labels: Volume, name: str, stored_shape: tuple[int, int, int], box: Box
) -> tuple[Callable[[int], np.ndarray], list[Message]]:
    """Return a function from slice index to the cropped boolean mask of metal, and any warnings.

    ``labels`` is a segmentation of the whole scan or of the box alone, non-zero on the metal.
    """
    shape = _shape_of(box)
    if labels.shape not in (stored_shape, shape):
        or_cropped = f", or {_size(shape)} once cropped" * (shape != stored_shape)
        raise InputError(
            f"The mask {name} has {' × '.join(map(str, labels.shape))} voxels, and the scan has "
            f"{_size(stored_shape)}{or_cropped}. Give `mask=` on the scan's own grid, with its "
            "directions in the same order."
        )
    read = _cropping(labels.read, box) if labels.shape != shape else indexed(labels)
    warnings = _check_labels(
        read, shape[0], name, within=" within `crop=`" * (shape != stored_shape)
    )
    return lambda index: np.nan_to_num(read(index)) != 0, warnings


def _check_labels(
    read: Callable[[int], np.ndarray], count: int, name: str, within: str
) -> list[Message]:
    """Return a list of one warning if a segmentation has several non-zero labels, else [].

    One of grey values, or of air or metal alone, is refused. A few slices are looked at, and the
    others only while air or metal is still missing.
    """
    sampled = np.linspace(0, count - 1, _MASK_SAMPLES).round().astype(int).tolist()
    values: set[float] = set()
    for looked_at, index in enumerate(dict.fromkeys((*sampled, *range(count))), 1):
        values.update(np.unique(np.nan_to_num(read(index)))[: MOST_LABELS + 1].tolist())
        if len(values) > MOST_LABELS:
            raise InputError(
                f"The mask {name} holds grey values, not a segmentation: it has more than "
                f"{MOST_LABELS} different ones. Threshold it, so that air is 0 and metal is not, "
                "or leave `mask=` out."
            )
        if looked_at >= _MASK_SAMPLES and 0 in values and len(values) > 1:
            break
    labels = ", ".join(f"{value:g}" for value in sorted(values - {0}))
    if not labels:
        raise InputError(
            f"The mask {name} is empty{within}: every voxel is 0. Give `mask=` a segmentation in "
            "which the metal is not 0."
        )
    if 0 not in values:
        raise InputError(
            f"The mask {name} marks no air{within}: it holds only {labels}. Give `mask=` a "
            "segmentation in which air is 0."
        )
    several = warning(
        "mask-labels",
        "The mask {name} holds the labels {labels}, and all were taken as metal. If one marks "
        "pores or a holder, set it to 0.",
        name=name,
        labels=labels,
    )
    return [several] if len(values) > 2 else []


def _shape_of(box: Box) -> tuple[int, int, int]:
    """Return a box's number of slices, rows and columns."""
    slices, rows, columns = map(len, box)
    return slices, rows, columns


def _size(shape: tuple[int, int, int]) -> str:
    """Return a scan's shape in words, for a message."""
    return "{} slices, {} rows and {} columns".format(*shape)
