"""The arrays that a report draws from, stored beside the tables so that no scan is needed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from itertools import count, takewhile
from pathlib import Path
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.fracture.solved_field import Field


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
class SectionCrop:
    """``grey[i, j]`` at ``x_um[i]`` and ``r_um[j]``, round a notch."""

    x_um: Floats
    r_um: Floats
    grey: Floats


@dataclass(frozen=True, eq=False)
class NotchView:
    """A top notch: the surface that was meshed, and the field with its crack alone."""

    rank: int
    surface_um: Floats
    field: Field
    section: SectionCrop | None


@dataclass(frozen=True, eq=False)
class Evidence:
    """``waviness_um[i, k]`` is profile ``i``'s at ``cutoffs_um[k]``; ``edges_um`` cut sections."""

    cutoffs_um: Floats
    waviness_um: Floats
    edges_um: Floats
    segmentation: Segmentation | None
    views: tuple[NotchView, ...]


def save_evidence(evidence: Evidence, path: Path) -> None:
    """As named arrays such as ``views.0.field.points_um``; nothing is pickled."""
    np.savez_compressed(path, **dict(_flatten(evidence, "")))


def load_evidence(path: Path) -> Evidence:
    with path.open("rb") as file, np.load(file) as arrays:
        return _gather(Evidence, "", dict(arrays))


def _flatten(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if is_dataclass(value):
        parts = [(field.name, getattr(value, field.name)) for field in fields(value)]
    elif isinstance(value, tuple):
        parts = [(str(index), item) for index, item in enumerate(value)]
    else:
        parts = []
        if value is not None:
            yield name, value
    for key, part in parts:
        yield from _flatten(part, f"{name}.{key}".lstrip("."))


def _gather(kind: Any, name: str, arrays: Mapping[str, np.ndarray]) -> Any:
    def stored(name: str) -> bool:
        return any(key == name or key.startswith(f"{name}.") for key in arrays)

    if NoneType in get_args(kind):
        return _gather(get_args(kind)[0], name, arrays) if stored(name) else None
    if get_origin(kind) is tuple:
        items = takewhile(stored, (f"{name}.{index}" for index in count()))
        return tuple(_gather(get_args(kind)[0], item, arrays) for item in items)
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind).items()
        return kind(**{k: _gather(hint, f"{name}.{k}".lstrip("."), arrays) for k, hint in hints})
    return arrays[name] if arrays[name].ndim else arrays[name].item()
