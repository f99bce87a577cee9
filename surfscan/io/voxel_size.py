"""Which voxel size to believe, of those that the user, the sidecars and the images give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from numbers import Real
from pathlib import Path

import numpy as np

from surfscan.errors import InputError
from surfscan.messages import Message, warning

TOLERANCE = 0.01
# Outside this range of pixel sizes, a file's value is a default or is in another unit.
PLAUSIBLE_UM = (0.01, 1000.0)
_UNITS_UM = (1e-3, 1.0, 1e3, 1e4, 25400.0, 1e6)


@dataclass(frozen=True)
class Calibration:
    """The voxel size that one source gives, in µm.

    ``spacing_um`` is None where the source gives no distance between slices. ``shape`` is the
    (slices, rows, columns) that the source describes. ``warning`` marks a source that may be wrong.
    ``detector_columns`` marks a source that describes the projections, and gives their width, or 0.
    """

    source: str
    spacing_um: float | None
    row_um: float
    column_um: float
    shape: tuple[int, ...] | None = None
    warning: Message | None = None
    detector_columns: int | None = None

    @property
    def size_um(self) -> tuple[float, float, float]:
        """The voxel's sides in µm along (slices, rows, columns).

        With no slice spacing given, the first equals the last.
        """
        spacing = self.column_um if self.spacing_um is None else self.spacing_um
        # Twelve digits, so that 0.008 mm and 8 µm are the same float.
        z, y, x = (float(f"{size:.12g}") for size in (spacing, self.row_um, self.column_um))
        return z, y, x

    def agrees_with(self, other: "Calibration") -> bool:
        """Return whether two voxel sizes agree to 1 %, on each side that both state."""
        first = int(self.spacing_um is None or other.spacing_um is None)
        pairs = zip(self.size_um[first:], other.size_um[first:], strict=True)
        return all(sizes_agree(a, b) for a, b in pairs)

    def __str__(self) -> str:
        return f"{format_voxel_size(self.size_um)} ({self.source})"


def sizes_agree(a: float, b: float) -> bool:
    """Return whether two lengths agree to 1 %."""
    return math.isclose(a, b, rel_tol=TOLERANCE)


def from_float32(size: float) -> float:
    """Return a size without the digits that single precision adds: 0.008 for 0.00800000038."""
    return float(f"{size:.7g}")


def axis_steps(vectors: np.ndarray, name: object) -> np.ndarray:
    """Return the lengths of a voxel's three edges, given as rows; refuse a sheared voxel."""
    lengths = np.linalg.norm(vectors, axis=1)
    if (np.triu(np.abs(vectors @ vectors.T), 1) > 1e-3 * np.outer(lengths, lengths)).any():
        raise InputError(f"The axes of {name} are not at right angles. Resample the volume.")
    return lengths


def unknown_unit(path: Path, key: str, units: Sequence[str]) -> Message:
    """Return the warning that a header's voxel size was not used, for want of a unit."""
    return warning(
        "voxel-unit-unknown",
        "{name} gives {key} in no known unit: {unit}.",
        name=path.name,
        key=key,
        unit=", ".join(dict.fromkeys(units)) or "none is named",
    )


def assumed_millimetres(path: Path) -> Message:
    """Return the warning that a header's voxel size names no unit, and was taken to be in mm."""
    return warning(
        "voxel-unit-assumed",
        "{name} names no unit, so mm was taken, as in ITK and 3D Slicer. Check the size.",
        name=path.name,
    )


def is_default_spacing(spacing_um: float) -> bool:
    """Return whether a spacing is exactly 1 nm, µm, mm, cm, inch or m, and so a default."""
    return any(math.isclose(spacing_um, unit, rel_tol=1e-6) for unit in _UNITS_UM)


def _without_default_spacing(calibration: Calibration) -> Calibration:
    """Return a `Calibration` less any one voxel side of exactly 1 unit, which means "unknown".

    Such a slice spacing becomes None; such a pixel side takes the other's size, with a warning.
    """
    spacing_um = calibration.spacing_um
    if (
        spacing_um
        and is_default_spacing(spacing_um)
        and not sizes_agree(spacing_um, calibration.row_um)
    ):
        source = f"{calibration.source}, whose slice spacing of exactly 1 is a default"
        return replace(calibration, source=source, spacing_um=None)
    # Reslicing moves the default into the image's plane.
    pixels = {calibration.row_um, calibration.column_um}
    others = [size for size in pixels if not is_default_spacing(size)]
    if (
        len(others) == 1
        and spacing_um
        and sizes_agree(spacing_um, others[0])
        and not sizes_agree(min(pixels), max(pixels))
    ):
        caveat = warning(
            "pixel-side-default",
            "One side of the pixel is exactly 1 ({source}), which is a default, so the "
            "voxels were taken for cubes. If they are not, give `voxel_size_um=`.",
            source=calibration.source,
        )
        return replace(calibration, row_um=others[0], column_um=others[0], warning=caveat)
    return calibration


def format_voxel_size(size_um: Sequence[float]) -> str:
    """Return a voxel size as text: ``8 µm`` for a cube, otherwise ``16 × 8 × 8 µm``."""
    sizes = [f"{size:.6g}" for size in size_um]
    return " × ".join(sizes[:1] if len(set(sizes)) == 1 else sizes) + " µm"


def stated(size_um: float | Sequence[float] | None, source: str) -> Calibration | None:
    """Return the user's voxel size, one length in µm or three, as a `Calibration`; or None."""
    if size_um is None:
        return None
    sizes = list(size_um) if hasattr(size_um, "__iter__") else [size_um]
    numbers = [float(size) for size in sizes if isinstance(size, Real)]
    if len(sizes) not in (1, 3) or sum(0 < size < math.inf for size in numbers) != len(sizes):
        raise InputError(
            f"{source}: {size_um!r} is not a voxel size. Give one number of µm greater than zero, "
            "or three in the order slices, rows, columns."
        )
    z, y, x = numbers * (3 // len(numbers))
    caveat = None
    if sizes_agree(z, y) and not sizes_agree(y, x):
        caveat = warning(
            "oblong-pixels",
            "The voxel size {size} ({source}) makes the pixels oblong. The order is "
            "slices, rows, columns: the slice spacing comes first.",
            size=format_voxel_size(numbers),
            source=source,
        )
    return Calibration(source, z, y, x, warning=caveat)


def choose_calibration(
    given: Calibration | None,
    scan_toml: Calibration | None,
    sidecars: Sequence[Calibration],
    tags: Sequence[Calibration],
) -> tuple[Calibration | None, list[Message]]:
    """Return the `Calibration` (voxel size) to use, None if unknown, and a list of warnings.

    The user's comes first, then scan.toml's, then the scanner's or the images'. Files that disagree
    are refused.
    """
    sidecars, tags = ([_without_default_spacing(c) for c in kind] for kind in (sidecars, tags))
    found = [c for c in (*sidecars, *tags) if _is_plausible(c)]
    own = given or scan_toml
    if own is None:
        warnings = [
            warning(
                "voxel-size-implausible",
                "The voxel size {size} is not one of micro-CT, and was not used.",
                size=str(c),
            )
            for c in (*sidecars, *tags)
            if not _is_plausible(c)
        ]
        # A doubtful source counts only where it is the only kind.
        sure = [c for c in found if c.warning is None] or found
        for a, b in combinations(sure, 2):
            if not a.agrees_with(b):
                raise _conflict(a, b)
        if not sure:
            return None, warnings
        chosen = next((c for c in sure if c.spacing_um is not None), sure[0])
        if chosen.spacing_um is None:
            warnings.append(
                warning(
                    "no-slice-spacing",
                    "No slice spacing is recorded ({source}), so it was taken to equal the "
                    "pixel size. If it differs, give `voxel_size_um=` for slices, rows and "
                    "columns.",
                    source=chosen.source,
                )
            )
        return chosen, warnings + _overruled_warnings(chosen, found)

    from_scanner = [c for c in sidecars if c in found]
    if given is None and from_scanner and not any(own.agrees_with(c) for c in from_scanner):
        raise _conflict(own, from_scanner[0])
    return own, _overruled_warnings(own, [scan_toml, *found] if scan_toml else found)


def _is_plausible(calibration: Calibration) -> bool:
    """Return whether a voxel size is one that micro-CT could have."""
    low, high = PLAUSIBLE_UM
    z, y, x = calibration.size_um
    return low <= x < high and low <= y < high and low <= z < 100 * x


def _overruled_warnings(chosen: Calibration, others: Sequence[Calibration]) -> list[Message]:
    """Return the chosen voxel size's own warning, and one for each size that it overrules."""
    overruled = [
        warning(
            "voxel-size-overruled",
            "The voxel size used is {used}, not {other}.",
            used=str(chosen),
            other=str(other),
        )
        for other in others
        if not chosen.agrees_with(other)
    ]
    return [chosen.warning, *overruled] if chosen.warning else overruled


def _conflict(a: Calibration, b: Calibration) -> InputError:
    """Return the `InputError` for two voxel sizes that disagree."""
    return InputError(
        f"Two voxel sizes disagree by more than {100 * TOLERANCE:g} %: {a} and {b}. "
        "Give the right one with `voxel_size_um=`."
    )
