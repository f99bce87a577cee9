import shutil
import subprocess

import numpy as np
import pytest

from surfscan.fracture import Crack, Outline
from surfscan.fracture.solve import solve_field
from surfscan.report.abaqus import write_abaqus

THICKNESS_UM = 400.0


@pytest.fixture(scope="module", params=["whole", "section", "wall", "bending"])
def field(request):
    x = np.linspace(0, 1000, 51)
    r = THICKNESS_UM - 60 * np.exp(-(((x - 440) / 40) ** 2)) + 8 * np.sin(x / 50)
    return solve_field(
        Outline.from_profile(x, r, back_um=5 * np.sin(x / 70) if request.param == "wall" else None),
        Crack.radial(x[22], r[22]),
        model="section" if request.param == "section" else "whole",
        loading="bending" if request.param == "bending" else "axial",
        thickness_um=THICKNESS_UM,
    )


@pytest.fixture
def deck(field, tmp_path):
    write_abaqus(field, tmp_path / "notch.inp")
    return (tmp_path / "notch.inp").read_text()


def rows(deck, keyword):
    lines = deck.split(keyword)[1].split("*")[0].splitlines()[1:]
    return np.array([line.split(",") for line in lines], dtype=float)


def test_every_contour_is_of_quadrilaterals_collapsed_at_the_tip(field, deck):
    point = {int(node): np.array(place) for node, *place in rows(deck, "*NODE, ")}
    quadrilaterals, triangles = (rows(deck, f"TYPE=CPE{n}")[:, 1:].astype(int) for n in (8, 6))
    tip = field.points_um[field.tip_node]
    inside = rows(deck, "NSET=TIP").ravel()
    for nodes in quadrilaterals[np.isin(quadrilaterals, inside).any(axis=1)]:
        p = np.array([point[node] for node in nodes]) - tip
        np.testing.assert_allclose(p[[0, 3, 7]], 0, atol=1e-8)
        np.testing.assert_allclose(p[[4, 6]], p[[1, 2]] / 4, atol=1e-8)
    contours = int(deck.split("CONTOURS=")[1].split(",")[0])
    assert contours >= 3
    for _ in range(contours):
        assert not np.isin(triangles, inside).any()
        inside = quadrilaterals[np.isin(quadrilaterals, inside).any(axis=1)]
    if not len(field.back_nodes):
        assert -rows(deck, "*CLOAD")[:, 2].sum() == pytest.approx(THICKNESS_UM)


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_calculix_finds_the_same_displacements(field, deck, tmp_path):
    subprocess.run(["ccx", "notch"], cwd=tmp_path, check=True, capture_output=True)
    printed = np.loadtxt(tmp_path / "notch.dat", skiprows=3)
    printed = printed[printed[:, 0] <= len(field.points_um)]
    ours = field.displacement_um[printed[:, 0].astype(int) - 1]
    assert len(ours) > 0.95 * len(field.points_um)
    # The elements differ only in the rings round the tip.
    np.testing.assert_allclose(printed[:, 1:3], ours, atol=3e-4 * np.abs(ours).max())
