"""No stage that fails may pass in silence, or leave a number in its place."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import surfscan
from pipelines.cases.faces import Dent, Relief
from surfscan.analysis.rating import rate_source
from surfscan.batch.runners import LocalRunner
from surfscan.errors import AnalysisError
from surfscan.progress import silent
from surfscan.results.store import load, save
from surfscan.results.summary import headline
from surfscan.settings import make_settings
from surfscan.synth import Specimen, render
from surfscan.texture import HeightMap
from surfscan.workers import Failure, ThisProcess

# The pit's peak lies between the lines at y = 240 and 288 µm.
RELIEF = Relief(800, 560, rq=0.3, dents=(Dent(400, 264, 40, 20, 40),), wraps=False)
HEIGHTS_UM = RELIEF.heights(np.arange(0, 560, 8.0))
SETTINGS = {"thickness": "0.1mm", "cutoff": "0.25mm", "profiles": 2, "top_notches": 1}
SETTINGS |= {"sweep": True, "max_rv": "100um"}


class Failing(ThisProcess):
    """Workers on which the tasks of one function die. ``ran`` has the names of the others."""

    def __init__(self, function=""):
        super().__init__()
        self.function, self.ran = function, set()

    def call(self, task, timeout_s, progress=silent):
        if task.func.__name__ == self.function:
            return Failure("It died.", lost=True)
        self.ran.add(task.func.__name__)
        return super().call(task, timeout_s)


def rate(workers, earlier=None, **settings):
    chosen = make_settings(None, SETTINGS | settings)
    source = HeightMap(HEIGHTS_UM, (8.0, 8.0))
    return rate_source(source, chosen, workers, silent, name="map", earlier=earlier)


@pytest.fixture(scope="module")
def sound():
    return rate(Failing())


def test_a_notch_whose_follow_up_fails_stays_listed_and_is_warned_of(sound):
    assert (sound.verdict, sound.failed_stages) == ("pass", ())
    result = rate(Failing("_measures_across"))
    first = result.notches.iloc[0]
    assert first.x_um == sound.notches.x_um[0] == 400
    assert 0 < first.K_theta <= sound.notches.K_theta[0]
    assert "not-followed" in first.remark_codes
    (failure,) = (warning for warning in result.warnings if warning.code == "stage-failed")
    assert 1 in failure.values["notches"]
    assert "It died." in failure
    assert failure in headline(result)["message"]
    assert (result.verdict, result.failed_stages) == ("incomplete", ("follow-up",))


def test_a_notch_that_cannot_be_solved_keeps_its_estimate_and_is_marked_so(sound):
    result = rate(Failing("_solve_alone"))
    assert (result.verdict, result.failed_stages) == ("incomplete", ("solution",))
    assert (result.notches.solved[0], sound.notches.solved[0]) == (0, 1)
    assert not result.evidence.curves.solved.any()
    assert result.notches.K_theta[0] == pytest.approx(sound.notches.K_theta[0], rel=0.05)


def test_a_failed_sweep_leaves_no_k_on_its_lines_and_no_pass():
    result = rate(Failing("_estimate_all"))
    assert (result.verdict, result.failed_stages) == ("incomplete", ("lines",))
    assert set(result.notches.y_um) <= set(result.roughness.y_um)
    assert result.warnings[0].startswith(f"{len(result.failures)} lines failed")


@pytest.mark.slow
def test_a_failed_stress_field_is_done_again_though_the_verdict_stands(sound, tmp_path):
    save(rate(Failing("_view")), tmp_path)
    result = load(tmp_path)
    assert (result.verdict, result.failed_stages) == ("pass", ("stress field",))
    assert not result.evidence.views
    assert rate(Failing(), result).evidence.views
    assert rate(Failing(), sound) is sound


def test_a_failed_3d_model_leaves_no_number_and_only_it_is_tried_again(sound):
    result = rate(Failing("solve_notch"), sound, three_d=True)
    assert (result.verdict, result.failed_stages) == ("pass", ("3D",))
    pd.testing.assert_frame_equal(result.notches, sound.notches)
    workers = Failing("solve_notch")
    again = rate(workers, result, three_d=True)
    assert again is not result
    assert (again.failed_stages, workers.ran) == (("3D",), set())
    assert not rate(workers, result).has_failed_stage


def test_a_failure_in_undoing_the_blur_gives_no_result(monkeypatch):
    def fail(*_, **__):
        raise AnalysisError("The fit diverged.")

    monkeypatch.setattr("surfscan.blur.notches.restore_root", fail)
    scan = render(Specimen(400, 1200, pores_per_mm3=0, voxel_size_um=16)).volume
    settings = {"voxel_size": "16um", "profiles": 1, "cutoff": "0.25mm", "top_notches": 0}
    with pytest.raises(AnalysisError, match="diverged"):
        rate_source(scan, make_settings(None, settings), ThisProcess(), silent, name="pin")


@pytest.mark.slow
def test_a_failed_stage_sets_the_exit_status(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(LocalRunner, "_run", lambda _, task, __: replace(task, own_solvers=False)())
    monkeypatch.setattr("surfscan.batch.task.ThisProcess", lambda: Failing("_measures_across"))
    np.savetxt(tmp_path / "map.txt", HEIGHTS_UM)
    flags = ["--thickness=0.1mm", "--pixel-size=8um", "--units=um", "--top-notches=0", "--sweep"]
    run = cli("rate", tmp_path / "map.txt", "-o", tmp_path / "out", "--profiles=2", *flags)
    assert run.status == 1
    assert "could not be followed" in " ".join(run.err.split())
    assert surfscan.load(tmp_path / "out" / "map").failed_stages == ("follow-up",)
