"""A scan as the rest of surfscan sees it: calibrated slices, read one at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

MESH_THRESHOLD = 30_000
"""The grey level of a mesh's surface in its slices. Air is 0, and metal twice this."""


@dataclass(frozen=True)
class Scan:
    """An opened slice stack. No grey values are held.

    ``shape`` and ``voxel_size_um`` are in the order (slices, rows, columns). ``read(i)`` gives
    slice ``i`` as a 2D array in which denser is brighter; it is safe to call from several
    threads, and its result must not be written to. ``files`` lists all that was read,
    sidecars included. ``notes`` say how it was read, and ask nothing of the user. Slices
    ``from_mesh`` are drawn, not measured: they have no noise, and no blur to measure or undo.

    ``mask(i)`` is true on the metal of slice ``i`` in a segmentation made elsewhere, if the user
    gave one. ``first_voxel`` is the index, in the input as it is stored, of this scan's first
    voxel: not (0, 0, 0) after a crop. ``stored_axes`` says which of the stored directions (0 for
    slices, 1 for rows, 2 for columns) each of this scan's is.
    """

    name: str
    shape: tuple[int, int, int]
    dtype: np.dtype
    voxel_size_um: tuple[float, float, float]
    voxel_size_source: str
    read: Callable[[int], np.ndarray] = field(repr=False)
    files: tuple[Path, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    format: str = "array"
    notes: tuple[str, ...] = ()
    from_mesh: bool = False
    mask: Callable[[int], np.ndarray] | None = field(default=None, repr=False)
    first_voxel: tuple[int, int, int] = (0, 0, 0)
    stored_axes: tuple[int, int, int] = (0, 1, 2)
