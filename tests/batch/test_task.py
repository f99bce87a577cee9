import pytest

from surfscan.batch import task
from surfscan.errors import AnalysisError
from surfscan.results.store import save
from surfscan.workers import Workers


@pytest.fixture
def spare_worker(monkeypatch):
    """Every result counts as large, and its report is a stand-in."""
    monkeypatch.setattr(task, "_MANY_ROWS", 0)
    monkeypatch.setattr("surfscan.report.page.write_report", lambda _, path: path.touch())
    with Workers(2) as workers:
        yield workers


def test_a_spare_worker_stores_the_same_files(strut, spare_worker, tmp_path):
    (tmp_path / ".surfscan" / "staged").mkdir(parents=True)
    stage = task.stage_result(strut, tmp_path, spare_worker)
    (direct := tmp_path / "direct").mkdir()
    save(strut, direct)
    assert {file.name for file in stage.iterdir()} == {"report.html"} | {
        file.name for file in direct.iterdir()
    }
    for file in [*direct.glob("*.csv"), direct / "result.json"]:
        assert (stage / file.name).read_bytes() == file.read_bytes()


def test_its_failed_write_is_reported_and_leaves_nothing(
    strut, spare_worker, monkeypatch, tmp_path
):
    stage = tmp_path / "stage"
    (stage / "cracks.csv").mkdir(parents=True)
    monkeypatch.setattr(task, "new_stage", lambda _: stage)
    with pytest.raises(AnalysisError, match="could not be written"):
        task.stage_result(strut, tmp_path, spare_worker)
    assert not stage.exists()
