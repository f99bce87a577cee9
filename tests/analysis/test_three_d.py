"""The search in 3D, on small synthetic faces with K given, and with no worker processes."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from pipelines.cases.patches import dent
from surfscan.analysis import three_d
from surfscan.faces import Patch
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.solve import solve_cracks
from surfscan.fracture.three_d.factor import Notch3D
from surfscan.progress import silent
from surfscan.results.evidence import NotchCurves
from surfscan.results.tables import make_table
from surfscan.settings import Settings
from surfscan.workers import Failure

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


def search(sampler, y_um, k, curves=None, pores=None, workers=IN_PROCESS, **columns):
    face = SimpleNamespace(name="", sampler=sampler, wraps=False)
    rows = {"rank": np.arange(len(k)) + 1, "x_um": 0.0, "y_um": y_um, "K_theta": k, **columns}
    notches = make_table("notches", {"solved": 1, "profiles": 1, "face": "", **rows})
    part = SimpleNamespace(faces=(face,), settings=Settings())
    return three_d.solve_in_3d(part, notches, curves, workers, silent, pores)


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
    found = search(Sampler(relief), [300, 3000], k, depth_um=[70, 45])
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
    curves = NotchCurves(np.array([5.0, 160, 640]), np.column_stack([k, long, k * np.nan]), None)
    found = search(Sampler(), 1000.0, k, curves, workers=with_factor(0.8))
    done = found.notches["factor_3d"].notna().to_numpy()
    assert done[[0, 1, 2, 3, 7]].all()
    assert not done[[5, 6]].any()
    assert found.notches["rank_3d"].notna()[[3, 7]].tolist() == [True, False]
    assert (found.curves.factor_3d == np.where(done, 0.8, 1)[:, None]).all()
    assert found.notches["sqrt_area_projected_um"].to_numpy() == pytest.approx(63.2, rel=0.01)
    assert not found.notes


def test_the_cap_is_stated_and_deblurred_k_counts():
    k = np.linspace(10, 9, 40)
    found = search(Sampler(), 1000.0, k, workers=with_factor(0.5), K_deblurred=k[::-1] * 2)
    assert found.notches["rank_3d"].count() == 30
    assert found.notches.iloc[-1][["rank_3d", "K_3d"]].tolist() == [1, 10]
    assert "cap of 30 notches. Up to 10 more" in found.notes[0]


def test_what_heights_cannot_describe_keeps_a_factor_of_one():
    pore = {"x_um": 10, "y_um": 3020, "depth_um": 40, "radius_um": 25, "face": ""}
    pores = make_table("pores", [pore])
    found = search(
        Sampler(undercut_um=2000),
        [100, 2000, 3000],
        [3, 2, 1],
        pores=pores,
        remark=["on lost points", "", ""],
    )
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
    found = search(Sampler(), 1000.0, [1], workers=failing)
    assert found.notches[["factor_3d", "K_3d", "rank_3d"]].isna().all(axis=None)
    assert found.curves is None or found.curves.factor_3d is None
    assert "the model of notch 1 failed. It died." in found.warnings[0]
