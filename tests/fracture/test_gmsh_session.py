import builtins
import signal

import numpy as np
import pytest

from pipelines.cases.handbook import inclined, periodic
from surfscan.errors import AnalysisError
from surfscan.fracture import mesher
from surfscan.fracture.gmsh_session import delaunay, load_gmsh
from surfscan.fracture.solve import solve_cracks

# Every square of a grid is a tie between two diagonals.
GRID = np.mgrid[:12, :12].reshape(2, -1).T.astype(float)
NO_EDGES = np.empty((0, 2), dtype=int)


def solve(geometry, parameter):
    outline, crack = geometry(parameter)
    return solve_cracks(outline, [crack])


def test_results_do_not_depend_on_what_was_meshed_before():
    triangles, k = delaunay(GRID, NO_EDGES), solve(periodic, 0.5)
    solve(inclined, 30)
    assert solve(periodic, 0.5) == k
    assert np.array_equal(delaunay(GRID, NO_EDGES), triangles)


def test_a_users_session_and_interrupt_handler_are_left_alone():
    handler = signal.getsignal(signal.SIGINT)
    expected = solve(periodic, 0.5)
    gmsh = load_gmsh()
    assert not gmsh.isInitialized()
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("Mesh.RandomSeed", 7)
        gmsh.model.add("theirs")
        gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(2)
        gmsh.model.add("another")
        gmsh.model.setCurrent("theirs")
        models, nodes = gmsh.model.list(), gmsh.model.mesh.getNodes()[1].copy()

        assert solve(periodic, 0.5) == expected
        assert (gmsh.model.list(), gmsh.model.getCurrent()) == (models, "theirs")
        assert np.array_equal(gmsh.model.mesh.getNodes()[1], nodes)
        assert gmsh.option.getNumber("Mesh.RandomSeed") == 7
    finally:
        gmsh.finalize()
    assert signal.getsignal(signal.SIGINT) is handler


def test_missing_system_libraries_give_the_line_that_installs_them(monkeypatch):
    real_import = builtins.__import__

    def no_gmsh(name, *arguments, **options):
        if name == "gmsh":
            raise OSError("libGLU.so.1: cannot open shared object file")
        return real_import(name, *arguments, **options)

    monkeypatch.setattr(builtins, "__import__", no_gmsh)
    with pytest.raises(AnalysisError, match=r"libGLU\.so\.1.*apt-get install libgl1 libglu1-mesa"):
        solve(inclined, 0)


@pytest.mark.parametrize("kept", [slice(0), slice(None, None, 2)])
def test_an_empty_or_partial_mesh_is_a_failure(monkeypatch, kept):
    monkeypatch.setattr(mesher, "delaunay", lambda *given: delaunay(*given)[kept])
    with pytest.raises(AnalysisError, match="no mesh that fills"):
        solve(inclined, 0)
