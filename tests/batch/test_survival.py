"""Real runs of the command, disturbed from outside."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

import surfscan
from tests.specimens import PROFILE_FLAGS, PROFILE_SETTINGS, write_profile
from tests.test_workers import survivors

NAMES = ("a", "b")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("profiles")
    for seed, name in enumerate(NAMES):
        write_profile(folder / f"{name}.csv", seed)
    return folder


def start(inputs, output, *flags, **options):
    command = [sys.executable, "-m", "surfscan", "rate", inputs, "-o", output, *PROFILE_FLAGS]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return psutil.Popen([*command, "--jobs", "1", *flags], **pipes, **options)


def finish(run, status):
    out, err = run.communicate(timeout=240)
    assert run.returncode == status, err
    assert "Traceback" not in err
    return out + err


def tables(output):
    return {str(file.relative_to(output)): file.read_bytes() for file in output.rglob("*.csv")}


def wait_for(find):
    for _ in range(24000):
        if found := find():
            return found
        time.sleep(0.01)
    raise TimeoutError


def solver_of(run):
    """The process that solves profiles: the child of the one that rates a scan."""

    def started():
        pairs = ((scan, solver) for scan in run.children() for solver in scan.children())
        # Until a child has loaded its own program, stopping it would stop its parent too.
        return [solver for scan, solver in pairs if solver.cmdline() not in ([], scan.cmdline())]

    return wait_for(started)[0]


@pytest.fixture(scope="module")
def undisturbed(inputs, tmp_path_factory):
    output = tmp_path_factory.mktemp("undisturbed")
    surfscan.rate_batch(inputs, output, **PROFILE_SETTINGS)
    return output


@pytest.fixture
def half_done(undisturbed, tmp_path):
    """An output folder in which a is finished and b is not begun."""
    output = shutil.copytree(undisturbed, tmp_path / "out")
    shutil.rmtree(output / "b")
    return output


@pytest.fixture
def carries_on(cli, inputs, undisturbed):
    """Check that the same command keeps a, and ends with the undisturbed run's tables."""

    def check(output):
        run = cli("rate", inputs, "-o", output, *PROFILE_FLAGS)
        assert run.status == 0
        assert "a (unchanged, kept)" in run.out
        assert tables(output) == tables(undisturbed)

    return check


def test_a_killed_worker_costs_nothing_and_a_second_run_waits(inputs, undisturbed, half_done):
    first = start(inputs, half_done)
    solver = solver_of(first)
    scan_worker = solver.parent()
    solver.suspend()
    second = start(inputs, half_done)
    assert "waiting" in second.stderr.readline()
    solver.kill()
    family = [solver, scan_worker, wait_for(lambda: set(scan_worker.children()) - {solver}).pop()]
    scan_worker.kill()
    assert finish(first, 0).count("unchanged, kept") == 1
    assert finish(second, 0).count("unchanged, kept") == 2
    assert survivors(family) == []
    assert tables(half_done) == tables(undisturbed)


def test_a_hung_task_costs_its_scan_until_the_next_run(inputs, half_done, carries_on):
    run = start(inputs, half_done, "--profile-timeout", "2")
    solver = solver_of(run)
    solver.suspend()
    finish(run, 1)
    assert survivors([solver]) == []
    summary = pd.read_csv(half_done / "summary.csv")
    assert summary.status.tolist() == ["ok", "failed"]
    assert "no progress" in summary.message[1]
    assert "no progress" in (half_done / "index.html").read_text()
    carries_on(half_done)


def test_a_run_that_is_interrupted_or_killed_carries_on(inputs, tmp_path, carries_on):
    def stop(sent, status, when):
        run = start(inputs, tmp_path, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL))
        when(run)
        family = run.children(recursive=True)
        run.send_signal(sent)
        finish(run, status)
        assert survivors(family) == []
        assert not (tmp_path / "b").exists()

    stop(signal.SIGKILL, -9, lambda run: wait_for((tmp_path / "a").exists))
    stop(signal.SIGINT, 130, solver_of)
    carries_on(tmp_path)


def test_a_failed_write_keeps_the_earlier_result(inputs, half_done, carries_on):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    said = finish(start(inputs, half_done, "--force", preexec_fn=fill_the_disk), 1)
    assert said.count("could not be written") == 2
    assert sorted(os.listdir(half_done)) == [".surfscan", "a", "index.html", "summary.csv"]
    carries_on(half_done)


def test_a_dask_cluster_gives_the_local_tables_even_if_a_worker_dies(inputs, undisturbed, tmp_path):
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        address = cluster.scheduler_address
        with Client(cluster) as client:
            workers = [psutil.Process(pid) for pid in client.run(os.getpid).values()]
        run = start(inputs, tmp_path, "--scheduler", address)
        busy, *_ = wait_for(lambda: [w for w in workers if len(w.children(recursive=True)) > 1])
        family = busy.children(recursive=True)
        busy.kill()
        finish(run, 0)
        assert survivors(family) == []
    assert tables(tmp_path) == tables(undisturbed)
