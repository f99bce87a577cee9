"""Reading a table of stress against depth below the surface."""

from pathlib import Path

import numpy as np

from surfscan.errors import InputError
from surfscan.io.headings import Columns
from surfscan.io.table import read_table
from surfscan.model.depth_profile import DepthProfile


def read_depth_profile(path: str | Path | DepthProfile) -> DepthProfile:
    """Return a table file's stress (MPa) against depth (µm) as a `DepthProfile`."""
    if isinstance(path, DepthProfile):
        return path
    columns = Columns(
        read_table(path),
        {
            "depth_um": "depth(belowsurface)?|distance(fromsurface)?|[xzd]",
            "stress_mpa": "(residual|applied|axial)?(stress|sigma|s)(r|rs|res|zz)?",
        },
    )
    columns.require("depth_um", "stress_mpa")
    depth = columns.numbers("depth_um", positive=False)
    stress = columns.numbers("stress_mpa", positive=False)
    order = np.argsort(depth)
    try:
        return DepthProfile(tuple(depth[order]), tuple(stress[order]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
