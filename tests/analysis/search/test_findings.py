"""The search, on faces in closed form."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from pipelines.cases.curves import solved_k
from pipelines.cases.faces import Dent, InProcess, Relief, part_of, profile_face
from surfscan.analysis.run import Run
from surfscan.analysis.search import following, solving
from surfscan.analysis.search.findings import search
from surfscan.fracture import Crack, Outline, solve_cracks
from surfscan.fracture.curves import CURVE_LENGTHS_UM
from surfscan.messages import warnings_in
from surfscan.model.face import Section
from surfscan.results import nouns
from surfscan.scan.surface.section import section_outline, section_profile

X = np.arange(0, 1601, 8.0)
SMALL = {"length": 1600, "width": 600, "thickness": 150}


def found(*faces, **settings):
    """The findings, with their notches and lines as the tables that a result would hold."""
    part = part_of(*faces, **settings)
    findings = search(Run(lambda: part, InProcess()))
    profiles, roughness, cracks = nouns.line_tables(findings.lines)
    tables = {
        "notches": nouns.notch_table(findings.notches, part.settings.crack_length),
        "curves": nouns.notch_curves(findings.notches),
        "profiles": profiles,
        "roughness": roughness,
        "cracks": cracks,
        "worst": cracks.loc[cracks.K_theta.idxmax()],
        "warnings": warnings_in(findings.messages),
    }
    return SimpleNamespace(**vars(findings) | tables)


def bell(x, depth, half):
    return depth * np.exp(-(((X - x) / half) ** 2))


@pytest.fixture
def few_lengths(monkeypatch):
    """Solve the settings' own crack only, where a test is not about the curves."""
    candidates = solving._candidates

    def own_only(valleys, column, *others):
        return candidates(valleys, column, *others) if column == len(CURVE_LENGTHS_UM) else []

    monkeypatch.setattr(solving, "_candidates", own_only)


def test_a_short_crack_favours_the_sharp_notch_and_a_long_one_the_deep():
    height = 300 - bell(400, 30, 10) - bell(1104, 60, 120)
    result = found(profile_face(X, height), valleys="all")
    sharp, deep = (result.notches.x_um.tolist().index(x) for x in (400, 1104))
    k, solved = result.curves.k, result.curves.solved
    assert np.argmax(k[:, [0, 6]], axis=0).tolist() == [sharp, deep]
    assert solved[sharp, 0]
    assert solved[deep, 6]
    assert np.isnan(k[deep, 7:]).all()
    alone = solve_cracks(Outline.from_profile(X, height), [Crack.radial(1104, height[138], 20)])
    assert k[deep, 3] == pytest.approx(alone[0].K_theta, rel=0.015)


def test_curves_are_of_a_lone_crack_in_the_whole_model_whatever_the_settings():
    face = profile_face(X, 60 - bell(720, 20, 20) - bell(880, 19, 20) + np.cos(X / 30))
    usual = np.nanmax(found(face).curves.k[:, :4], axis=0)
    other = found(face, valleys="deepest", model="section", crack_length="20um")
    assert np.nanmax(other.curves.k[:, :4], axis=0) == pytest.approx(usual, rel=0.002)
    assert other.valleys_rated == 2 < other.valleys


@pytest.mark.parametrize(("slope", "x_um"), [(0, 800), (1e-5, 0), (-1e-5, 1600)])
def test_a_line_with_no_valley_has_the_edge_crack_at_its_lowest_point(slope, x_um):
    result = found(profile_face(X, 30 + slope * X))
    assert result.notches.x_um.tolist() == [x_um]
    assert result.curves.k[0, 0] == pytest.approx(1.1215 * np.sqrt(np.pi * 2.5e-6), rel=0.01)
    assert result.worst["K_theta"] == result.notches.K_theta[0]


@pytest.mark.usefixtures("few_lengths")
def test_a_notch_that_the_line_ends_in_is_rated_and_a_mere_flank_is_not():
    ripple = 300 + 3 * np.sin(X / 25)
    half = ripple - bell(1600, 40, 25)
    cut_off = found(profile_face(X, half), top_notches=1)
    assert cut_off.worst["x_um"] == cut_off.notches.x_um[0] == 1600
    whole = Outline.from_profile(np.r_[X, X[1:] + 1600], np.r_[half, half[-2::-1]])
    (true,) = solve_cracks(whole, [Crack.radial(1600, half[-1])])
    assert cut_off.worst["K_theta"] == pytest.approx(true.K_theta, rel=0.005)
    assert cut_off.views[0].field.intensity.K_theta == pytest.approx(cut_off.worst["K_theta"])
    assert any("end of the profile" in warning for warning in cut_off.warnings)
    assert found(profile_face(X, ripple)).notches.x_um.between(1, 1599).all()


def test_valleys_that_are_all_alike_are_governed_by_a_solved_one():
    result = found(profile_face(X, 24 + 2 * np.cos(2 * np.pi * X / 64)))
    k, solved = result.curves.k[:, :3], result.curves.solved[:, :3]
    assert solved[k.argmax(axis=0), range(3)].all()


@pytest.mark.usefixtures("few_lengths")
@pytest.mark.parametrize(("y_um", "wraps"), [(578, True), (590, False)])
def test_the_sweep_finds_a_narrow_notch_between_lines(y_um, wraps):
    relief = Relief(rq=0.5, dents=(Dent(1000, y_um, 40, 20, 40),), wraps=wraps, **SMALL)
    result = found(relief.face(12, every=12))
    (height,) = relief.heights([y_um])
    true = solved_k(X, height, 125, 5, np.median(height)).K_theta
    first = result.notches.iloc[0]
    assert first.K_theta == result.worst["K_theta"] == pytest.approx(true, rel=0.005)
    assert first.y_um == pytest.approx(y_um, abs=4.1)
    assert first.angle_deg == pytest.approx(0.6 * first.y_um if wraps else np.nan, nan_ok=True)
    assert result.notches.solved[:10].all()
    assert result.deepest_valley_um == pytest.approx(40, abs=2)
    assert np.nanmax(result.k_maps[0]) == pytest.approx(first.K_theta)

    assert result.worst["swept"] == 1
    assert first.y_um in result.profiles.query("swept == 1").y_um.tolist()
    assert len(result.profiles) == len(result.lines) * X.size
    assert set(result.roughness.y_um) == set(result.cracks.query("deepest == 1").y_um) == {0}
    assert result.valleys == result.valleys_rated


@pytest.mark.usefixtures("few_lengths")
def test_a_pit_that_one_line_only_grazes_is_followed_to_its_peak(monkeypatch):
    monkeypatch.setattr(following, "screen_rows", lambda *_: [])  # as in a scan
    monkeypatch.setattr(following, "LISTED", 1)
    dents = Dent(1000, 314, 44, 20, 21), Dent(400, 100, 38, 20, 200)
    relief = Relief(rq=0.2, dents=dents, **SMALL)
    first = found(relief.face(12, every=12)).notches.iloc[0]
    assert (first.x_um, first.y_um) == pytest.approx((1000, 314), abs=4.1)


@pytest.mark.usefixtures("few_lengths")
def test_the_sweep_leaves_the_profiles_roughness_and_chosen_cracks_as_they_were():
    relief = Relief(rq=4, seed=1, **SMALL | {"width": 152})
    swept, plain = found(relief.face(3, every=3)), found(relief.face(1))
    pd.testing.assert_frame_equal(swept.roughness, plain.roughness)
    chosen = (r.cracks.query("chosen == 1").reset_index(drop=True) for r in (swept, plain))
    pd.testing.assert_frame_equal(*chosen)


@pytest.mark.usefixtures("few_lengths")
def test_notches_of_a_walls_two_faces_are_ranked_together():
    outer = profile_face(X, 200 - bell(600, 20, 25), np.zeros(X.size))
    height, back = 200 - bell(1000, 40, 25), bell(600, 20, 25)
    inner = replace(profile_face(X, height, back), back_radius_um=1000, faces_inwards=True)
    result = found(replace(outer, name="outer"), replace(inner, name="inner"))
    assert result.notches.face[:2].tolist() == ["inner", "outer"]
    assert result.notches.radius_um[0] == pytest.approx(840)
    (wall,) = solve_cracks(Outline.from_profile(X, height, back), [Crack.radial(1000, 160)])
    assert result.worst["K_theta"] == pytest.approx(wall.K_theta, rel=0.005)


class Slit:
    """A scan's one section, with a slit that runs in at 30° to the surface and is 40 µm deep."""

    resolution_um = 8.0

    def __init__(self):
        r = np.arange(80, 180, 4.0)
        x, depth = X[:, None] - 800, 150 + 2 * np.cos(X[:, None] / 40) - r
        along = (x * np.cos(np.pi / 6) + depth / 2).clip(-20, 70)
        from_slit = np.hypot(x - along * np.cos(np.pi / 6), depth - along / 2) - 7
        self.grey = Section(X, r, ndtr(np.minimum(depth, from_slit) / 4))
        self.outline = Outline(*section_outline(self.grey, 0.5))

    def section(self, line):
        return self.grey

    def face(self):
        x, r = self.outline.surface_um.T
        floor = np.array([r[x == at].min() for at in X])
        face = profile_face(X, section_profile(self.grey, 0.5))
        return replace(face, floor_um=floor[None], threshold=0.5, sampler=self)


def test_a_root_under_an_undercut_is_solved_on_its_outline_or_warned_of():
    slit = Slit()
    face, surface = slit.face(), slit.outline.surface_um
    root = surface[surface[:, 1].argmin()]
    true = [
        solve_cracks(slit.outline, [Crack.radial(*root, a)], thickness_um=face.thickness_um)[0]
        for a in (5, 40)
    ]
    for settings in {"sweep": True, "top_notches": 1}, {"geometry": "outline"}:
        result = found(face, **settings)
        assert result.worst["height_um"] == pytest.approx(root[1])
        assert result.worst["K_theta"] == pytest.approx(true[0].K_theta, rel=0.005)
        assert result.curves.k[0, 4] == pytest.approx(true[1].K_theta, rel=0.005)
        assert ("undercut" in result.notches.remark[0]) == ("sweep" in settings)


@pytest.mark.usefixtures("few_lengths")
def test_without_the_sweep_a_hidden_root_counts_as_not_rated():
    result = found(Slit().face())
    assert result.valleys_rated == result.valleys - 1
    assert "`sweep=True`" in result.warnings[0]


@pytest.mark.usefixtures("few_lengths")
def test_a_maps_notch_on_lost_points_or_on_one_line_is_said_to_be():
    relief = Relief(
        rq=0.2, dents=(Dent(400, 0, 30, 20, 3), Dent(1200, 0, 20)), wraps=False, **SMALL
    )
    result = found(replace(relief.face(1), filled=(X == 1208)[None]))
    assert result.notches.remark[:3].tolist() == ["on one line only", "on lost points", ""]
    assert sum(warning.startswith(("Notch 1 ", "Notch 2 ")) for warning in result.warnings) == 2


@pytest.mark.usefixtures("few_lengths")
def test_a_long_line_rated_in_stretches_gives_the_same_k(monkeypatch):
    x = np.arange(0, 9001, 20.0)
    face = profile_face(x, 300 + 10 * np.sin(x / 100) * np.sin(x / 1700))
    whole = found(face, cutoff="2.5mm").cracks
    monkeypatch.setattr("surfscan.fracture.curves._STRETCH_UM", 5000)
    in_parts = found(face, cutoff="2.5mm", top_notches=1).cracks
    assert in_parts.x_um.tolist() == whole.x_um.tolist()
    assert in_parts.K_theta.to_numpy() == pytest.approx(whole.K_theta, rel=0.015)


@pytest.mark.usefixtures("few_lengths")
def test_a_maps_notch_that_touches_no_line_is_found():
    relief = Relief(rq=0.5, dents=(Dent(1000, 72, 30, 20, 8),), **SMALL | {"width": 144})
    first = found(relief.face(3, every=3)).notches.iloc[0]
    assert (first.x_um, first.y_um) == (1000, 72)
