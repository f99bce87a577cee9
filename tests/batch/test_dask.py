"""Dask, with its scheduler and worker in this process. `test_survival` kills a real worker."""

import os
import shutil
from dataclasses import replace

import psutil
import pytest
from distributed import LocalCluster

import surfscan
from surfscan.analysis.inputs import Input
from surfscan.batch import runners, scheduler
from surfscan.batch.task import ScanTask
from surfscan.fatigue.materials import shipped_cards
from surfscan.settings import Settings
from surfscan.workers import Workers
from tests.batch.conftest import SETTINGS
from tests.batch.test_survival import wait_for
from tests.test_workers import survivors


def local_cluster(workers, threads=1):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )


def test_relative_paths_are_the_callers_and_not_the_workers(inputs, tmp_path, monkeypatch):
    card = shipped_cards()["AlSi10Mg"].read_text(encoding="utf-8")
    for name, stress_mpa in (("caller", 81), ("worker", -50)):
        (tmp_path / name).mkdir()
        own = card if name == "caller" else "name = 'another card'"
        (tmp_path / name / "mine.toml").write_text(own, encoding="utf-8")
        profile = f"depth_mm,stress_mpa\n0,{stress_mpa}\n1,{stress_mpa}\n"
        (tmp_path / name / "stress.csv").write_text(profile)
    call = runners._dask_processes.call

    def call_elsewhere(*arguments):
        runners._dask_processes.stop_idle()
        os.chdir(tmp_path / "worker")
        return call(*arguments)

    monkeypatch.chdir(tmp_path / "caller")
    monkeypatch.setattr(runners._dask_processes, "call", call_elsewhere)
    load = {"material": "mine.toml", "residual_profile": "stress.csv", **SETTINGS}
    with local_cluster(1) as dask:
        address = dask.scheduler_address
        table = surfscan.rate_batch(inputs / "a.csv", tmp_path / "out", scheduler=address, **load)
    runners._dask_processes.stop_idle()
    assert table.status.tolist() == ["ok"], table.message[0]
    fatigue = surfscan.load(tmp_path / "out" / "a").fatigue
    assert fatigue.material.name != "another card"
    assert fatigue.residual_stress_mpa == pytest.approx(81)


def test_a_worker_that_sees_other_files_says_so(inputs, tmp_path):
    profile = tmp_path / "a.csv"
    shutil.copy(inputs / "a.csv", profile)
    task = ScanTask(Input(profile), Settings(), {}, tmp_path / "a", tmp_path, False)
    expected = surfscan.__version__, runners._hash_of_contents(task)
    os.utime(profile, (0, 0))  # as on a copy
    assert runners._difference_from_caller(task, *expected) == ""
    assert "not 0.0" in runners._difference_from_caller(task, "0.0", expected[1])
    elsewhere = replace(task, staging=tmp_path / "absent")
    assert "does not see the output folder" in runners._difference_from_caller(elsewhere, *expected)
    profile.write_bytes(profile.read_bytes().replace(b"1", b"2"))
    assert "does not see the same files" in runners._difference_from_caller(task, *expected)
    profile.unlink()
    assert "does not see the same files" in runners._difference_from_caller(task, *expected)


def test_a_scheduler_without_workers_is_reported(inputs, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(scheduler, "_CHECK_EVERY_S", 0.05)
    with local_cluster(0) as dask, pytest.raises(surfscan.AnalysisError, match="had no workers"):
        surfscan.rate_batch(inputs, tmp_path, scheduler=dask.scheduler_address, scan_timeout=0.1)
    assert "has no workers; waiting" in caplog.text


def test_a_scheduler_that_goes_away_is_reported(inputs, tmp_path, monkeypatch):
    monkeypatch.setattr(scheduler, "_CHECK_EVERY_S", 0.05)
    task = ScanTask(Input(inputs / "a.csv"), Settings(), {}, tmp_path / "a", tmp_path, False)
    with local_cluster(0) as dask, runners.open_runner(dask.scheduler_address) as runner:
        outcomes = scheduler.schedule([task], runner, print, lambda _: dask.close())
        with pytest.raises(surfscan.AnalysisError, match=r"was lost\. Finished scans are kept"):
            next(outcomes)


def test_a_worker_rates_a_scan_on_each_of_its_threads(inputs, tmp_path, monkeypatch):
    sizes = []
    monkeypatch.setattr(Workers, "call", lambda pool, *_: sizes.append(pool.size))
    task = ScanTask(Input(inputs / "a.csv"), Settings(), {}, tmp_path / "a", tmp_path, False)
    with local_cluster(1, threads=2) as dask, runners.open_runner(dask.scheduler_address) as runner:
        outcomes = scheduler.schedule([task, task], runner, print, print)
        assert [outcome for _, outcome in outcomes] == [None, None]
    assert sizes == [2, 2]


def test_an_interrupt_stops_the_scan_on_the_worker(inputs, tmp_path, monkeypatch):
    before, family = set(psutil.Process().children()), []

    def interrupt(*_):
        family.extend(wait_for(lambda: set(psutil.Process().children()) - before))
        raise KeyboardInterrupt

    monkeypatch.setattr(scheduler, "next_within", interrupt)
    monkeypatch.setattr(runners, "_KEEP_WARM_S", 3600)
    with local_cluster(1) as dask:
        with pytest.raises(KeyboardInterrupt):
            surfscan.rate_batch(inputs, tmp_path, scheduler=dask.scheduler_address, **SETTINGS)
        assert survivors(family) == []
    assert [file.name for file in tmp_path.rglob("*") if file.is_file()] in ([], ["lock"])
