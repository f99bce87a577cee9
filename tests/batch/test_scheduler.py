"""The loop and this machine's runner, with tasks that only pretend to rate."""

import os
import threading
import time
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from surfscan.batch import runners
from surfscan.batch.runners import LocalRunner
from surfscan.batch.scheduler import schedule
from surfscan.settings import Settings
from surfscan.workers import Workers, tell_parent


@dataclass(frozen=True)
class Task:
    target: Path
    settings: Settings
    needs: int = 1
    cores: int = 0
    own_solvers: bool = True
    with_solvers: object = None
    without_solvers: object = None

    def __reduce__(self):
        """A worker gets only the job, and so need not import this module."""
        return partial, (self.with_solvers if self.own_solvers else self.without_solvers,)


class ByHand(LocalRunner):
    """Shares out the cores as on this machine, but a task finishes when the test says so."""

    def __init__(self, at_once):
        self._processes, self.running = Workers(at_once), []

    def start(self, task, progress):
        self.running.append((task.cores, Future()))
        return self.running[-1][1]


@pytest.fixture(autouse=True)
def sized_by_hand(monkeypatch):
    monkeypatch.setattr(runners, "_cores_for_size", lambda task: task.needs)
    monkeypatch.setattr(Workers, "warm_up", lambda *_: None)


def run(needs, cores, at_once):
    """Each task's cores, and the cores of the tasks that were running before it finished."""
    settings, runner = Settings(jobs=cores), ByHand(at_once)
    tasks = [Task(Path(str(number)), settings, count) for number, count in enumerate(needs)]
    outcomes, shares, moments = schedule(tasks, runner, print, print), [], []
    for _ in tasks:
        moments.append([share for share, _ in runner.running])
        runner.running.pop(0)[1].set_result(None)
        shares.append(next(outcomes)[0].cores)
    assert list(outcomes) == []
    return shares, moments


def test_the_cores_are_shared_and_never_overbooked():
    assert run([1, 1, 1], 2, 2) == ([1, 1, 1], [[1, 1], [1, 1], [1]])
    assert run([1], 8, 8)[0] == [8]
    assert run([32, 32], 2, 2) == ([2, 2], [[2], [2]])
    assert run([1, 1, 1], 8, 2)[0] == [4, 4, 4], "with little memory, fewer scans get more cores"

    @given(
        st.lists(st.integers(1, 9), min_size=1, max_size=8), st.integers(1, 8), st.integers(1, 8)
    )
    def holds(needs, cores, at_once):
        shares, moments = run(needs, cores, at_once)
        assert all(share >= min(need, cores) for share, need in zip(shares, needs, strict=True))
        assert all(sum(running) <= cores and len(running) <= at_once for running in moments)

    holds()


def test_a_task_that_cannot_be_run_fails_alone():
    runner = ByHand(2)
    outcomes = schedule([Task(Path(name), Settings(jobs=2)) for name in "ab"], runner, print, print)
    runner.running[1][1].set_exception(OSError("no more processes"))
    runner.running[0][1].set_result(Path("staged"))
    (b, failure), (a, staged) = outcomes
    assert (a.target.name, staged) == ("a", Path("staged"))
    assert (b.target.name, failure.message) == ("b", "no more processes")


def test_progress_comes_in_the_callers_thread_and_names_inputs_that_share_the_cores():
    job, heard = partial(tell_parent, "Tracing", 1, 2), set()
    tasks = [
        Task(Path(name), Settings(jobs=2), needs, with_solvers=job, without_solvers=job)
        for name, needs in (("large", 2), ("a", 1), ("b", 1))
    ]

    def listen(stage, *_):
        heard.add((stage, threading.current_thread()))

    with LocalRunner() as runner:
        runner._processes.resize(2)  # whatever memory is free
        assert [outcome for _, outcome in schedule(tasks, runner, listen, print)] == [None] * 3
    here = threading.current_thread()
    assert heard == {("Tracing", here), ("a: Tracing", here), ("b: Tracing", here)}


@pytest.mark.parametrize(
    ("fault", "timeout_s", "outcome"),
    [(partial(abs, -1), 60, 1), (os.abort, 60, 2), (partial(time.sleep, 600), 0.2, 2)],
)
def test_only_a_crash_or_a_hang_has_a_small_input_rated_again(fault, timeout_s, outcome):
    settings = Settings(jobs=2, profile_timeout=timeout_s)
    task = Task(Path("a"), settings, cores=1, with_solvers=partial(abs, -2), without_solvers=fault)
    with LocalRunner() as runner:
        assert runner.start(task, print).result() == outcome
