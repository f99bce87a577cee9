"""The search in 3D, on small synthetic faces with K given, and with no worker processes."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest

from pipelines.cases.faces import part_of, profile_face
from pipelines.cases.patches import dent
from surfscan.analysis import three_d
from surfscan.analysis.run import Run
from surfscan.fracture.factor_3d import Notch3D
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.solve import solve_cracks
from surfscan.messages import note, notes_in, warnings_in
from surfscan.model.face import Patch
from surfscan.model.notch import Deblurred, KCurve, Notch, Place
from surfscan.results.nouns import notch_curves, notch_table
from surfscan.results.stages import inspection_of
from surfscan.results.store import load
from surfscan.workers import Failure
from tests.conftest import ROOT

PLAIN = inspection_of(load(ROOT / "tests" / "results" / "format_1"))
IN_PROCESS = SimpleNamespace(map=lambda task_of, items, _: (task_of(item)() for item in items))


@dataclass
class Sampler:
    """A relief 400 µm long and 500 µm thick, and an undercut at y = ``undercut_um``."""

    relief: object = lambda x, y: dent(20, 30, 1e9)(x, y)
    undercut_um: float = np.nan
    resolution_um: float = 10.0

    def patches(self, windows):
        return [self.patch(np.array(window.y_um)) for window in windows]

    def patch(self, y):
        x, y = np.arange(-200.0, 201, 10), y[y >= 0]
        along, across = np.meshgrid(x, y)
        undercut = (across == self.undercut_um) & (along == 10)
        return Patch(x, y, 500 + self.relief(along, across), undercut)


def notch(id, y_um, K, lengths_um=(), k=(), **fields):
    curve = KCurve(K, np.array(lengths_um, float), np.array(k, float))
    return Notch(id=id, place=Place("", 0.0, y_um, 480.0, np.nan, 480.0), estimate=curve, **fields)


def search(sampler, notches, pores=(), workers=IN_PROCESS):
    """The search's outcome, with its notches as the table and curves that a result would hold."""
    face = replace(profile_face(np.array([-200.0, 200]), np.full(2, 500.0)), sampler=sampler)
    run = Run(lambda: part_of(face), workers)
    found = three_d.solve_in_3d(run, replace(PLAIN, notches=tuple(notches), pores=pores))
    return SimpleNamespace(
        notches=notch_table(found.notches, 5.0),
        curves=notch_curves(found.notches),
        patches=found.evidence.patches,
        warnings=warnings_in(found.three_d_messages),
        notes=notes_in(found.three_d_messages),
    )


def with_factor(factor):
    """Workers whose every model has this factor."""

    def outcome(task):
        grid = np.zeros((2, 2))
        return Notch3D(np.full(len(task.args[2]), factor), grid[0], grid[0], grid, grid)

    return SimpleNamespace(map=lambda task_of, items, _: (outcome(task_of(i)) for i in items))


def test_a_deep_short_pit_and_a_shallower_long_groove_change_places():
    def relief(x, y):
        return dent(70, 30, 40)(x, y - 300) + dent(45, 30, 600)(x, y - 3000)

    def plane_strain(y):
        x = np.arange(-200.0, 201, 10)
        outline = Outline.from_profile(x, 500 + relief(x, y))
        return solve_cracks(outline, [Crack.radial(*outline.surface_um[20])])[0].K_theta

    k = [plane_strain(300), plane_strain(3000)]
    found = search(
        Sampler(relief), [notch(1, 300, k[0], depth_um=70), notch(2, 3000, k[1], depth_um=45)]
    )
    table = found.notches
    assert k[0] > 1.1 * k[1]
    assert table["rank_3d"].tolist() == [2, 1]
    assert table["K_3d"].to_numpy() == pytest.approx(table["factor_3d"] * k)
    assert table["sqrt_area_projected_um"][0] == pytest.approx(
        np.sqrt(70 * 40 * np.pi**0.5), rel=0.01
    )
    groove, pit = found.patches
    assert (groove.rank, pit.rank) == (2, 1)
    line, sample = np.unravel_index(pit.stress.argmax(), pit.stress.shape)
    assert abs(pit.x_um[sample]) < 5
    assert abs(pit.y_um[line] - 300) < 40  # a deep pit is most stressed on its side walls
    assert not found.warnings + found.notes


def test_the_search_stops_where_no_notch_left_can_lead_at_any_length():
    k = np.array([10, 9.9, 9.8, 9, 7.7, 7, 6, 5])
    long = np.where(np.arange(8) == 7, 30, 20.0)
    notches = [notch(i + 1, 1000, k[i], [5, 160, 640], [k[i], long[i], np.nan]) for i in range(8)]
    found = search(Sampler(), notches, workers=with_factor(0.8))
    done = found.notches["factor_3d"].notna().to_numpy()
    assert done[[0, 1, 2, 3, 7]].all()
    assert not done[[5, 6]].any()
    assert found.notches["rank_3d"].notna()[[3, 7]].tolist() == [True, False]
    assert (found.curves.factor_3d == np.where(done, 0.8, 1)[:, None]).all()
    assert found.notches["sqrt_area_projected_um"].to_numpy() == pytest.approx(63.2, rel=0.01)
    assert not found.notes


def test_the_cap_is_stated_and_deblurred_k_counts():
    k = np.linspace(10, 9, 40)
    sharp = [KCurve(2 * K, np.zeros(0), np.zeros(0)) for K in k[::-1]]
    notches = [notch(i + 1, 1000, k[i], deblurred=Deblurred(*[sharp[i]] * 3)) for i in range(40)]
    found = search(Sampler(), notches, workers=with_factor(0.5))
    assert found.notches["rank_3d"].count() == 30
    assert found.notches.iloc[-1][["rank_3d", "K_3d"]].tolist() == [1, 10]
    assert "cap of 30 notches. Up to 10 more" in found.notes[0]


def test_what_heights_cannot_describe_keeps_a_factor_of_one():
    pore = SimpleNamespace(x_um=10, y_um=3020, depth_um=40, radius_um=25, face="")
    first = notch(1, 100, 3, remarks=(note("on-lost-points", "on lost points"),))
    notches = [first, notch(2, 2000, 2), notch(3, 3000, 1)]
    found = search(Sampler(undercut_um=2000), notches, [pore])
    assert found.notches["factor_3d"].tolist() == [1, 1, 1]
    assert found.notches["rank_3d"].tolist() == [1, 2, 3]
    for remark, words in zip(
        found.notches["remark"],
        ["points; not solved in 3D: near a corner", "undercut", "pore"],
        strict=True,
    ):
        assert words in remark
    assert not found.patches
    assert "3 of the leading notches" in found.notes[0]


def test_a_failed_model_leaves_no_number_in_3d():
    failing = SimpleNamespace(map=lambda _, items, __: (Failure("It died.") for _ in items))
    found = search(Sampler(), [notch(1, 1000, 1, [5], [1])], workers=failing)
    assert found.notches[["factor_3d", "K_3d", "rank_3d"]].isna().all(axis=None)
    assert found.curves.factor_3d is None
    assert "the model of notch 1 failed. It died." in found.warnings[0]


def test_a_crack_that_does_not_fit_into_its_model_is_said_not_to_be_solved():
    found = search(Sampler(), [notch(1, 1000, 1)], workers=with_factor(np.nan))
    assert found.notches.remark_codes.tolist() == ["not-in-3d"]
    assert found.notes[0].values == {"count": 1}
