"""DICOM: a file a slice, or one multi-frame file. Slices are ordered by position, not by name."""

import io
import math
import os
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.io.refusals import cut_short, refusing_damage, unsupported
from surfscan.io.text import read_bytes
from surfscan.io.volume import (
    LOSSY,
    Volume,
    from_channels,
    negative,
    stack_shape,
    unlike_the_others,
)
from surfscan.io.voxel_size import TOLERANCE, Calibration, is_default_spacing
from surfscan.messages import Message, warning

_PIXEL_DATA = 0x7FE00010
_UNDEFINED_LENGTH = 0xFFFFFFFF
_END_OF_FRAGMENTS = b"\xfe\xff\xdd\xe0"
_GROUPS = (
    "PixelMeasuresSequence",
    "PlanePositionSequence",
    "PlaneOrientationSequence",
    "PixelValueTransformationSequence",
)


@dataclass(frozen=True)
class Layout:
    """The size and type of a slice's pixels, which all slices of a scan must share."""

    rows: int
    columns: int
    dtype: np.dtype
    bits_stored: int
    inverted: bool
    deflated: bool = field(compare=False)

    def __str__(self) -> str:
        kind = f"{self.bits_stored} bits in {self.dtype}" + ", min-is-white" * self.inverted
        return f"{self.rows} × {self.columns} pixels ({kind})"


@dataclass(frozen=True)
class SliceHeader:
    """The place and scale of one slice. A field that the file lacks is empty or None."""

    path: Path
    index: int
    layout: Layout
    number: float | None
    position_mm: tuple[float, ...]
    orientation: tuple[float, ...]
    pixel_mm: tuple[float, ...]
    spacing_mm: float | None
    rescale: tuple[float, float]
    is_lossy: bool

    def __str__(self) -> str:
        return f"frame {self.index + 1} of {self.path}" if self.index else str(self.path)


def is_dicom(path: Path) -> bool:
    """Return whether a file starts as DICOM does; such files often have no suffix."""
    try:
        return read_bytes(path, 132)[128:] == b"DICM"
    except InputError:
        return False


def open_dicom(paths: Sequence[Path]) -> Volume:
    """Return the volume in DICOM files, with its slices in order and its rescale applied."""
    slices: list[SliceHeader] = []
    for path in paths:
        with refusing_damage(path):
            slices += read_headers(path)
    layout = Counter(header.layout for header in slices).most_common(1)[0][0]
    for header in slices:
        if header.layout != layout:
            raise unlike_the_others(header, header.layout, layout)
    shape = stack_shape((len(slices), layout.rows, layout.columns), paths[0].parent)

    order = _put_in_order(slices)
    slices = order.slices
    rescaled = any(header.rescale != (1, 0) for header in slices)
    dtype = np.dtype(np.float32) if rescaled else layout.dtype

    def read(index: int) -> np.ndarray:
        header = slices[index]
        with refusing_damage(header.path):
            image = from_channels(_pixels(header), header.path)
        if rescaled:
            slope, intercept = header.rescale
            image = image.astype(np.float32) * np.float32(slope) + np.float32(intercept)
        return negative(image, layout.bits_stored) if layout.inverted else image

    warnings = order.warnings + (LOSSY,) * any(header.is_lossy for header in slices)
    calibrations = _calibrations(slices, order.spacing_mm)
    return Volume(
        shape,
        dtype,
        read,
        calibrations,
        warnings,
        inverted=layout.inverted,
        bits=layout.bits_stored,
    )


def _pixels(header: SliceHeader) -> np.ndarray:
    """Return one slice's stored pixel values."""
    from pydicom import dcmread
    from pydicom.pixels import pixel_array

    # Given a path, pydicom reads only the one frame, but cannot inflate the file.
    source = dcmread(header.path) if header.layout.deflated else header.path
    return pixel_array(source, index=header.index)


def _calibrations(slices: list[SliceHeader], spacing_mm: float | None) -> tuple[Calibration, ...]:
    """Return a `Calibration` (voxel size in µm) for each distinct DICOM PixelSpacing but 1 mm."""
    examples = {header.pixel_mm: header for header in reversed(slices)}
    return tuple(
        Calibration(
            f"DICOM tags of {header.path.name}",
            1000 * spacing_mm if spacing_mm else None,
            1000 * pixel[0],
            1000 * pixel[1],
        )
        for pixel, header in examples.items()
        if pixel and pixel != (1, 1)
    )


class _BoundedReader(io.BufferedReader):
    """A file that sets aside no more memory than its length, whatever a damaged field asks for."""

    def read(self, size: int | None = -1, /) -> bytes:
        """Return up to ``size`` bytes, never asking for more than the file holds."""
        if size and size > io.DEFAULT_BUFFER_SIZE:
            size = min(size, os.fstat(self.fileno()).st_size)
        return super().read(size)


def read_headers(path: Path) -> list[SliceHeader]:
    """Return a `SliceHeader` (position, scale, pixel type) for each frame of a DICOM file."""
    # Scanners often break the standard in fields that do not matter here.
    with warnings.catch_warnings(action="ignore"):
        return _read_headers(path)


def _read_headers(path: Path) -> list[SliceHeader]:
    """Return a `SliceHeader` for each frame of a DICOM file; refuse a short or unsupported file."""
    from pydicom import dcmread

    with _BoundedReader(io.FileIO(str(path))) as file:
        header = dcmread(file, defer_size=1024, force=True)
        length = file.seek(0, 2)
        file.seek(max(length - 1024, 0))
        tail = file.read()
    pixels: Any = header.get_item(_PIXEL_DATA, keep_deferred=True)
    if pixels is None:
        kind = getattr(header.get("SOPClassUID"), "name", "")
        if "FloatPixelData" in header or (" Storage" in kind and "Image" not in kind):
            remedy = "Move it away if it is not a slice; export slices as integers."
            raise unsupported(path, f"no integer image ({kind})", remedy)
        raise cut_short(path, "it holds no DICOM image")
    bits, photometric = header.BitsAllocated, header.PhotometricInterpretation
    if photometric not in ("MONOCHROME1", "MONOCHROME2", "RGB"):
        raise unsupported(path, f"a {photometric} image", "Export the slices in greyscale.")
    syntax = header.file_meta.get("TransferSyntaxUID")
    if not (syntax and syntax.is_transfer_syntax):
        raise unsupported(path, "no standard transfer syntax", "Export it as standard DICOM.")
    layout = Layout(
        header.Rows,
        header.Columns,
        np.dtype(f"{'i' if header.PixelRepresentation else 'u'}{max(bits // 8, 1)}"),
        header.BitsStored,
        inverted=photometric == "MONOCHROME1",
        deflated=syntax.is_deflated,
    )
    count = int(header.get("NumberOfFrames") or 1)
    stack_shape((count, layout.rows, layout.columns), path)

    if getattr(pixels, "length", _UNDEFINED_LENGTH) == _UNDEFINED_LENGTH:
        _check_decoder(syntax, path)
        complete = _END_OF_FRAGMENTS in tail
    else:
        needed = count * layout.rows * layout.columns * bits // 8
        held = pixels.length if syntax.is_deflated else length - pixels.value_tell
        complete = needed <= min(pixels.length, held)
    if not complete:
        raise cut_short(path, f"it does not hold all of its {count} × {layout}")

    shared = _groups(header, "SharedFunctionalGroupsSequence", 0)
    own = (_groups(header, "PerFrameFunctionalGroupsSequence", i) for i in range(count))
    return [_slice_header(path, i, layout, [*g, *shared, header], count) for i, g in enumerate(own)]


def _check_decoder(syntax: Any, path: Path) -> None:
    """Refuse a compression for which pydicom has no decoder installed."""
    from pydicom.pixels import get_decoder

    if not get_decoder(syntax).is_available:
        remedy = "Export it uncompressed, or run 'pip install python-gdcm' for a decoder."
        raise unsupported(path, f"compression as {syntax.name}", remedy)


def _groups(header: Any, sequence: str, index: int) -> list[Any]:
    """Return the list of DICOM functional-group datasets that hold a frame's position and scale."""
    if sequence not in header:
        return []
    item = header[sequence][index]
    return [item[name][0] for name in _GROUPS if item.get(name)]


def _slice_header(
    path: Path, index: int, layout: Layout, sources: list[Any], count: int
) -> SliceHeader:
    """Return a DICOM frame's `SliceHeader`: its position, orientation, spacing and grey rescale.

    Each field comes from the first dataset in ``sources`` that has it.
    """

    def numbers(key: str, size: int, among: list[Any] = sources) -> tuple[float, ...]:
        return next((v for source in among if len(v := _numbers(source, key)) == size), ())

    stated = [abs(n) for key in ("SpacingBetweenSlices", "SliceThickness") for n in numbers(key, 1)]
    spacing = sorted(filter(None, stated), key=lambda size: size == 1)  # 1 is a default
    return SliceHeader(
        path,
        index,
        layout,
        next(iter(numbers("InstanceNumber", 1)), None),
        # The header's own position is only the first frame's.
        numbers("ImagePositionPatient", 3, sources[:-1] if count > 1 else sources),
        numbers("ImageOrientationPatient", 6) or (1, 0, 0, 0, 1, 0),
        numbers("PixelSpacing", 2),
        spacing[0] if spacing else None,
        ((numbers("RescaleSlope", 1) or (1,))[0], (numbers("RescaleIntercept", 1) or (0,))[0]),
        sources[-1].get("LossyImageCompression") == "01",
    )


def _numbers(source: Any, key: str) -> tuple[float, ...]:
    """Return a DICOM field as a tuple of floats, reading decimal commas too; () if it is absent."""
    from pydicom.datadict import keyword_dict

    element = source.get_item(keyword_dict[key])
    value = None if element is None else element.value
    if isinstance(value, bytes):
        value = value.strip(b" \0").replace(b",", b".")
        value = value.split(b"\\") if value else None
    numbers = () if value is None else tuple(map(float, np.atleast_1d(value).tolist()))
    if not all(map(math.isfinite, numbers)):
        raise ValueError(f"{key} is not finite")
    return numbers


@dataclass(frozen=True)
class Order:
    """Slices in order, and the distance between them if the files give one."""

    slices: list[SliceHeader]
    spacing_mm: float | None
    warnings: tuple[Message, ...] = ()


def _put_in_order(slices: list[SliceHeader]) -> Order:
    """Return an `Order`: DICOM slices sorted by position or InstanceNumber, and their spacing."""
    stated_mm, positions = slices[0].spacing_mm, {header.position_mm for header in slices}
    if len(positions) > 1 and all(positions):
        return _by_position(slices)
    if len({header.path for header in slices}) == 1:
        return Order(slices, stated_mm)
    for header in slices:
        if header.number is None:
            raise InputError(
                f"{header} has neither a position of its own nor an InstanceNumber, so the order "
                "of the slices is unknown. Export them again, or as TIFF."
            )
    slices = sorted(slices, key=lambda header: header.number or 0)
    _check_steps(slices, _slice_numbers(slices), "InstanceNumber")
    unplaced = warning(
        "dicom-no-positions",
        "The DICOM slices give no positions, or all the same one, and were "
        "ordered by InstanceNumber. Check the slice spacing.",
    )
    return Order(slices, stated_mm, (unplaced,))


def _by_position(slices: list[SliceHeader]) -> Order:
    """Return an `Order`: DICOM slices sorted along their normal, and their spacing in mm.

    Slices that are tilted or shifted sideways are refused.
    """
    first = slices[0]
    for header in slices:
        if math.dist(header.orientation, first.orientation) > 1e-3:
            raise InputError(f"{header} and {first} are not parallel. Keep one series a folder.")
    in_plane = np.reshape(first.orientation, (2, 3))
    normal = np.cross(*in_plane)
    positions, numbers = np.array([header.position_mm for header in slices]), _slice_numbers(slices)
    heights = positions @ normal
    numbers *= np.sign((numbers - numbers.mean()) @ heights)
    order = np.lexsort((numbers, heights))
    slices, heights, numbers = [slices[i] for i in order], heights[order], numbers[order]
    digit_mm = _last_digit(positions)
    result = _from_rounded(slices, heights, numbers, digit_mm * np.abs(normal).sum())
    result = result or Order(slices, _even_spacing(slices, heights))
    pixel_mm = (first.pixel_mm or (np.ptp(heights) / len(heights),))[0]
    if np.ptp(positions @ in_plane.T, axis=0).max() > max(pixel_mm, 1.8 * digit_mm):
        raise InputError(
            f"The slices from {slices[0]} on are shifted sideways against each other, as by a "
            "tilted gantry. Resample the scan to a rectangular grid."
        )
    if first.spacing_mm and is_default_spacing(1000 * (result.spacing_mm or 0)):
        return Order(slices, first.spacing_mm)
    return result


def _slice_numbers(slices: list[SliceHeader]) -> Floats:
    """Return each slice's InstanceNumber or, in a multi-frame file, its frame's index."""
    is_one_file = all(header.path == slices[0].path for header in slices)
    return np.array([h.index if is_one_file else h.number or 0 for h in slices], float)


def _last_digit(positions: Floats) -> float:
    """Return the power of ten, in mm, to which slice positions are rounded; 0 if under 1e-6."""
    moved = positions - positions[0]
    digits = (10.0**-places for places in range(7))
    return next((d for d in digits if np.abs(moved / d - np.rint(moved / d)).max() < 1e-4), 0.0)


def _from_rounded(
    slices: list[SliceHeader], heights: Floats, numbers: Floats, rounding_mm: float
) -> Order | None:
    """Return an `Order` of DICOM slices with the even spacing, in mm, behind rounded positions.

    None if the positions are exact, or if rounding does not explain their steps.
    """
    steps, index = np.diff(heights), np.arange(len(heights))
    is_numbered = np.ptp(numbers) > 0 and (np.diff(numbers) >= 0).all()
    if not rounding_mm or np.ptp(steps) > 2.001 * rounding_mm or not (is_numbered or steps.all()):
        return None

    def misfit(step: float) -> float:
        return float(np.ptp(heights - step * index)) / rounding_mm

    stated = slices[0].spacing_mm
    if np.ptp(steps) < 1e-6:
        # In a short stack, steps of 9.8 µm may all round to 10.
        fits = stated and math.isclose(stated, steps[0], rel_tol=0.05) and misfit(stated) < 1
        return Order(slices, stated) if fits else None
    if is_numbered:
        _check_steps(slices, numbers, "InstanceNumber")
    for step in filter(None, (stated, *slices[0].pixel_mm[:1])):
        if np.count_nonzero(np.abs(steps - step) > 1e-6) <= 1 + len(steps) // 20:
            return None  # exact positions, with a slice missing or repeated
        if misfit(step) <= 1.001:
            break
    else:
        from scipy.optimize import minimize_scalar

        best = minimize_scalar(misfit, bounds=(0, steps.max()), options={"xatol": 1e-12})
        if best.fun > 1.001:
            return None
        step = float(f"{best.x:.6g}")
    # The true length is within one rounding of the heights' range.
    length = step * len(steps)
    error = (abs(length - np.ptp(heights)) + rounding_mm) / length
    rounded = warning(
        "dicom-positions-rounded",
        "The DICOM positions are rounded to {rounding_mm:.2g} mm, so the slice "
        "spacing may be off by {percent} %. Give `voxel_size_um=` if you know it.",
        rounding_mm=float(rounding_mm),
        percent=math.ceil(100 * error),
    )
    return Order(slices, step, (rounded,) if step != stated and error > TOLERANCE else ())


def _even_spacing(slices: list[SliceHeader], heights: Floats) -> float:
    """Return the distance between slices in mm; refuse slices that are unevenly spaced."""
    _check_steps(slices, heights, "position")
    even, spacing = np.linspace(heights[0], heights[-1], len(heights), retstep=True)
    errors = np.abs(heights - even)
    if errors.max() > 0.3 * spacing:
        raise InputError(
            f"The slices are unevenly spaced near {slices[errors.argmax()]}. "
            "Export the scan with one slice spacing."
        )
    return float(spacing)


def _check_steps(slices: list[SliceHeader], places: np.ndarray, what: str) -> None:
    """Refuse sorted slices whose ``places`` show one repeated or one missing."""
    steps = np.diff(places)
    usual = np.quantile(steps, 0.5, method="lower")
    if steps.min() <= 0.1 * usual:
        i = steps.argmin()
        raise InputError(
            f"{slices[i]} and {slices[i + 1]} have the same {what}. Remove the duplicate, and "
            "keep one series a folder."
        )
    if steps.max() > 1.6 * usual:
        i = steps.argmax()
        raise InputError(
            f"A slice is missing between {slices[i]} and {slices[i + 1]}, by their {what}. "
            "Copy or export the scan again."
        )
