"""The arrays that a report draws from, stored beside the tables so that no scan is needed."""

import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, fields
from itertools import count, takewhile
from pathlib import Path
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from surfscan.arrays import Bools, Floats, Ints
from surfscan.fracture.solved_field import Field
from surfscan.model.face import Section
from surfscan.results.schema import EVIDENCE, Record


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The histogram, and the slice at ``x_um`` with the body's outline as (column, row)."""

    histogram: Ints
    bin_edges: Floats
    image: Floats
    extent_um: Floats
    outline_um: Floats
    x_um: float


@dataclass(frozen=True, eq=False)
class NotchView:
    """A top notch: the surface that was meshed, and the field with its crack alone."""

    rank: int
    surface_um: Floats
    field: Field
    section: Section | None


@dataclass(frozen=True, eq=False)
class NotchCurves:
    """``k[n, m]``: K_θ per MPa of a crack ``lengths_um[m]`` long under row ``n`` of the notches.

    ``k`` is as scanned, and NaN where the crack does not fit; ``solved`` marks what is no estimate.
    The other arrays are like it: the blur undone, bounds on the true k, and 3D over plane strain.
    """

    lengths_um: Floats
    k: Floats
    solved: Bools
    deblurred: Floats | None = None
    low: Floats | None = None
    high: Floats | None = None
    factor_3d: Floats | None = None


@dataclass(frozen=True, eq=False)
class FaceMap:
    """A face's heights on all its lines, as in `Face`, and K_θ at each valley (NaN elsewhere)."""

    name: str
    x_um: Floats
    y_um: Floats
    angle_deg: Floats
    height_um: Floats
    K_theta: Floats
    width_um: float
    wraps: bool
    back_radius_um: float
    faces_inwards: bool


@dataclass(frozen=True, eq=False)
class StressPatch:
    """The 3D model's surface round the notch of this ``rank``: ``[i, j]`` at ``y_um[i]``.

    ``stress`` is the axial stress one crack length under the surface, over the nominal stress.
    """

    rank: int
    x_um: Floats
    y_um: Floats
    height_um: Floats
    stress: Floats


@dataclass(frozen=True, eq=False)
class Evidence:
    """The contents of ``evidence.npz``.

    ``waviness_um[i, k]`` is the mean line of line ``i`` of ``profiles.csv`` at ``cutoffs_um[k]``,
    and the sections meet at ``edges_um``.
    """

    cutoffs_um: Floats
    waviness_um: Floats
    edges_um: Floats
    segmentation: Segmentation | None
    views: tuple[NotchView, ...]
    curves: NotchCurves | None = None
    maps: tuple[FaceMap, ...] = ()
    patches: tuple[StressPatch, ...] = ()


def save_evidence(evidence: Evidence, path: Path) -> None:
    """Write the arrays that a report draws from to a compressed ``.npz`` file.

    They have dotted names such as ``views.0.field.points_um``; nothing is pickled.
    """
    # As `numpy.savez_compressed` would, at a level that takes a quarter of the time.
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, value in _flatten(evidence, EVIDENCE, ""):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.save(file, value, allow_pickle=False)


def load_evidence(path: Path) -> Evidence:
    """Return the `Evidence`, the arrays that a report draws from, read from an ``.npz`` file."""
    with path.open("rb") as file, np.load(file) as arrays:
        return _gather(Evidence, EVIDENCE, "", dict(arrays))


def _flatten(value: Any, record: Record | None, name: str) -> Iterator[tuple[str, Any]]:
    """Yield (dotted name, array or number) for all that is to be stored of nested dataclasses."""
    if isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _flatten(item, record, f"{name}.{index}")
    elif record and value is not None:
        for key, (attribute, of) in record.items():
            yield from _flatten(getattr(value, attribute), of, f"{name}.{key}".lstrip("."))
    elif value is not None:
        yield name, value


def _gather(kind: Any, record: Record | None, name: str, arrays: Mapping[str, np.ndarray]) -> Any:
    """Return a dataclass, tuple or value of type ``kind``, built from arrays with dotted names."""

    def stored(name: str) -> bool:
        """Return whether an array's dotted name is this one, or starts with it and a dot."""
        return any(key == name or key.startswith(f"{name}.") for key in arrays)

    if NoneType in get_args(kind):
        return _gather(get_args(kind)[0], record, name, arrays) if stored(name) else None
    if get_origin(kind) is tuple:
        items = takewhile(stored, (f"{name}.{index}" for index in count()))
        return tuple(_gather(get_args(kind)[0], record, item, arrays) for item in items)
    if record is None:
        return arrays[name] if arrays[name].ndim else arrays[name].item()
    hints, values = get_type_hints(kind), {}
    required = {f.name for f in fields(kind) if f.default is f.default_factory is MISSING}
    for key, (attribute, of) in record.items():
        if stored(inner := f"{name}.{key}".lstrip(".")) or attribute in required:
            values[attribute] = _gather(hints[attribute], of, inner, arrays)
    return kind(**values)
