from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import spsolve

from surfscan.analysis.verdict import rank
from surfscan.fatigue import Conditions, fatigue_limit
from surfscan.model.body import FaceFacts
from surfscan.model.defect import Defect
from surfscan.model.load import LOADINGS, LoadCase, Loading
from surfscan.model.notch import KCurve, Notch, Place
from surfscan.model.stress import Places, largest_principal, stress_field
from tests.fatigue.published import B22, LENGTHS, crack


def bar(radius=1000):
    return "bar", (FaceFacts("outer", radius, 2 * radius, radius, 2 * np.pi * radius),)


def tube(bore, radius=1000):
    wall, sides = radius - bore, {"outer": radius, "inner": bore}
    return "tube", tuple(FaceFacts(n, wall, wall, r, 2 * np.pi * r) for n, r in sides.items())


def flat(width, thickness=1000):
    sizes = zip("1234", [(width, thickness), (thickness, width)] * 2, strict=True)
    return "flat", tuple(FaceFacts(n, t / 2, t, t / 2, w) for n, (w, t) in sizes)


def field(loading, body):
    return stress_field(LoadCase(loading), *body)


def limit(loading, body, *defects):
    notches, others = ([d for d in defects if isinstance(d, kind)] for kind in (Notch, Defect))
    ranked, _ = rank(notches, others, field(loading, body), B22)
    return ranked[0][1]


def notch(body, name, y_um):
    height = next(face.thickness_um for face in body[1] if face.name == name) - 60
    curve = KCurve(np.nan, LENGTHS, crack(60))
    return Notch(id=1, place=Place(name, 0, y_um, height, 0, height), depth_um=60, estimate=curve)


@pytest.mark.parametrize("body", [bar(), tube(600), flat(3000)])
def test_axial_load_is_the_same_everywhere(body):
    for face in body[1]:
        tensors = field("axial", body).at(Places(face.name, 0, [[0], [300]], [0, 100, 400]))
        assert tensors.shape == (2, 3, 3, 3)
        assert np.all(tensors == np.diag([1, 0, 0]))


@pytest.mark.parametrize(("loading", "column"), [("bending", 0), ("torsion", 1)])
def test_the_stress_in_a_round_section_goes_with_the_radius(loading, column):
    def stress(body, face, depths):
        return field(loading, body).at(Places(face, 0, 123, depths))[:, 0, column]

    assert stress(bar(), "outer", [0, 250, 1000, 2000]) == approx([1, 0.75, 0, -1])
    assert stress(tube(600), "outer", [0, 100, 400]) == approx([1, 0.9, 0.6])
    assert stress(tube(600), "inner", [0, 100, 400]) == approx([0.6, 0.7, 1])
    assert field(loading, tube(600)).through_section(Places("inner", 0, 0, 50)) == approx((0.6, 1))


def test_a_flat_is_bent_the_easy_way():
    bent = field("bending", flat(3000))
    assert bent.at(Places("3", 0, 700, [0, 250, 1000]))[:, 0, 0] == approx([1, 0.5, -1])
    assert bent.at(Places("2", 0, [0, 250, 500, 900], 80))[:, 0, 0] == approx([1, 0.5, 0, 0.8])


@pytest.mark.parametrize(
    ("sides", "share"), [(1, 1), (1.5, 0.859), (2, 0.795), (3, 0.753), (10, 0.742), (1000, 0.742)]
)
def test_the_shear_on_a_twisted_flats_short_side(sides, share):
    twisted = field("torsion", flat(1000 * sides))
    assert largest_principal(twisted.at(Places("1", 0, 500 * sides))) == approx(1)
    assert largest_principal(twisted.at(Places("2", 0, 500))) == approx(share, abs=6e-4)
    assert largest_principal(twisted.at(Places("2", 0, 0))) == approx(0, abs=0.005)


@pytest.mark.parametrize(("face", "ny", "nz"), [("1", 160, 80), ("2", 80, 160)])
def test_the_shear_in_a_twisted_flat_against_finite_differences(face, ny, nz):
    def second_difference(n):
        return sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(n - 1, n - 1))

    laplacian = sparse.kronsum(second_difference(nz), second_difference(ny), format="csc")
    prandtl = np.pad(spsolve(laplacian, -np.ones(laplacian.shape[0])).reshape(ny - 1, nz - 1), 1)
    along_y, along_depth = np.gradient(prandtl, edge_order=2)
    expected = np.stack([along_depth, along_y], axis=-1) / np.hypot(along_y, along_depth).max()
    places = Places(face, 0, 12.5 * np.arange(ny + 1)[:, None], 12.5 * np.arange(nz + 1))
    tensors = field("torsion", flat(2000)).at(places)
    assert tensors[1:-1, 1:-1, 0, 1:] == approx(expected[1:-1, 1:-1], abs=0.003)
    assert tensors[:, 0, 2] == approx(0, abs=0.003)  # the face is free of traction


def test_the_highly_stressed_shares_in_closed_form():
    def shares(loading, body):
        return field(loading, body).highly_stressed_shares(0)

    assert shares("axial", flat(4000)) == (1, 1)
    assert shares("bending", bar()) == approx((1, 1 - 0.8**2))
    assert shares("bending", tube(500)) == approx((2 / 3, 0.48))
    assert shares("bending", tube(900)) == (1, 1)
    assert shares("bending", flat(4000)) == approx((8.4 / 10, 0.2))


def test_a_notch_in_a_twisted_flat_is_rated_by_the_shear_at_its_place():
    body = flat(2000)
    axial = limit("axial", body, notch(body, "1", 1000))
    assert limit("torsion", body, notch(body, "1", 1000)) == approx(0.855 * axial)
    assert limit("torsion", body, notch(body, "2", 500)) == approx(0.855 * axial / 0.795, rel=1e-3)
    # A corner has no shear, but the root of a notch there lies on the next face, which has.
    at_root = largest_principal(field("torsion", body).at(Places("1", 0, 60)))
    assert limit("torsion", body, notch(body, "2", 1000)) == approx(0.855 * axial / at_root, 0.01)


def test_a_pore_in_a_twisted_wall_has_at_least_the_shear_of_its_own_radius():
    pore = Defect("pore", 0, 0, 150, 53, "internal", 150, 30, face="inner", y_um=0)
    in_full = fatigue_limit(B22, 53, Conditions(-1, loading="torsion", position="internal"))
    share = (600 + 150 + 2 / 3 * 30) / 1000
    assert limit("torsion", tube(600), pore) == approx(in_full.range_mpa / share, rel=1e-3)
    assert limit("torsion", tube(600), replace(pore, face="outer")) == approx(in_full.range_mpa)


def test_a_new_loading_needs_only_its_entry(monkeypatch):
    eccentric = Loading(lambda section, y, depth: (0.6 + 0.4 * section.bending(y, depth), 0, 0))
    monkeypatch.setitem(LOADINGS, "eccentric", eccentric)
    body = flat(2000)
    on_neutral_plane = notch(body, "2", 500)
    axial = limit("axial", body, on_neutral_plane)
    assert limit("eccentric", body, on_neutral_plane) == approx(axial / 0.6)


def test_a_new_kind_of_defect_needs_only_its_size_and_place():
    flaw = Defect("flaw", 0, 0, 100, 250, "surface", 100, face="inner", y_um=0)
    alone = fatigue_limit(B22, 250, Conditions(-1)).range_mpa
    assert limit("axial", tube(600), flaw) == approx(alone)
    assert limit("torsion", tube(600), flaw) == approx(0.855 * alone / 0.6)
