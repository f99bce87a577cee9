"""Calls to the mesher gmsh, made so that they leave the process as they found it."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.errors import AnalysisError

_SYSTEM_LIBRARIES = (
    "libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libxfixes3 libxrender1 "
    "libfontconfig1 libgomp1"
)

_OPTIONS: dict[str, float] = {"General.Terminal": 0, "Mesh.RandomSeed": 1}
_LOCK = threading.Lock()  # gmsh has one state for the whole process


def load_gmsh() -> Any:
    """Return the gmsh module, or raise an error that names the system libraries it lacks."""
    try:
        import gmsh
    except OSError as error:
        raise AnalysisError(
            f"The mesher gmsh cannot load a system library ({error}). On Debian or Ubuntu run: "
            f"sudo apt-get install {_SYSTEM_LIBRARIES}"
        ) from error
    return gmsh


def delaunay(points: Floats, edges: Ints) -> Ints:
    """Return the (e, 3) triangles of the Delaunay triangulation that keeps the given edges.

    The same input always gives the same triangles, in the same order.
    """
    with gmsh_model({}) as gmsh:
        # gmsh breaks ties with C's rand(), and only meshing a model seeds that.
        gmsh.model.mesh.generate(1)
        corners = gmsh.algorithm.triangulate(points.ravel(), edges.ravel() + 1)
    triangles = np.sort(corners.astype(np.int64).reshape(-1, 3) - 1, axis=1)
    return triangles[np.argsort(np.ravel_multi_index(tuple(triangles.T), (len(points),) * 3))]


@contextmanager
def gmsh_model(options: dict[str, float]) -> Iterator[Any]:
    """Yield gmsh with an empty model and these options, inside the user's session if any."""
    gmsh, options = load_gmsh(), _OPTIONS | options
    with _LOCK, ExitStack() as undo:
        if gmsh.isInitialized():
            undo.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
            gmsh.model.add("surfscan")
            undo.callback(gmsh.model.remove)
        else:
            # Left interruptible, gmsh resets SIGINT's handler and Ctrl-C kills a notebook kernel.
            gmsh.initialize(readConfigFiles=False, interruptible=False)
            undo.callback(gmsh.finalize)
        for name, value in options.items():
            undo.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
            gmsh.option.setNumber(name, value)
        try:
            yield gmsh
        except Exception as error:  # gmsh raises nothing more specific
            raise AnalysisError(f"gmsh could not mesh the outline: {error}") from error
