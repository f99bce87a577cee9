import os
import subprocess
import sys
import time
from functools import partial

import psutil

from surfscan.errors import InputError
from surfscan.workers import ThisProcess, Workers, tell_parent


def die_once(marker):
    if not marker.exists():
        marker.touch()
        psutil.Process().kill()
    return "survived"


def count_aloud():
    print("noise on standard output")
    for done in range(3):
        tell_parent("counting", done, 3)
    return "done"


def refuse():
    error = InputError("No.")
    error.warnings = ("Seen before that.",)
    raise error


def reads_nothing():
    return os.read(0, 1) == b""


def only_in(process_id, number):
    return -number if os.getpid() == process_id else 1 / 0


def test_a_crash_costs_one_task_and_order_is_kept():
    tasks = [partial(abs, -n) for n in range(6)]
    tasks[2] = os.abort
    with Workers(2) as workers:
        outcomes = list(workers.map(tasks.__getitem__, range(6), 60))
    died = outcomes.pop(2)
    assert outcomes == [0, 1, 3, 4, 5]
    assert died.message.startswith("Its process died twice")
    assert os.name == "nt" or "SIGABRT" in died.message


def test_shared_work_keeps_its_order_and_is_done_here_if_it_fails():
    with Workers(2) as workers:
        assert workers.share(abs, range(0, -50, -1)) == list(range(50))
        assert workers.share(partial(only_in, os.getpid()), range(3)) == [0, -1, -2]


def test_background_work_starts_at_once_and_shares_the_pool_s_processes(tmp_path):
    files = [tmp_path / name for name in "abc"]
    with Workers(2) as workers, workers.in_background(lambda f: f.touch, files, 60) as outcomes:
        while not any(tmp_path.iterdir()):
            time.sleep(0.01)
        assert len(set(workers.map(lambda _: os.getpid, range(8), 60))) <= 2
        assert list(outcomes) == [None] * 3


def test_with_one_core_background_work_waits_to_be_read_and_may_be_dropped(tmp_path):
    with Workers(1) as workers:
        with workers.in_background(lambda name: (tmp_path / name).touch, "ab", 60):
            assert workers.call(partial(abs, -1), 60) == 1
        assert workers.call(partial(abs, -2), 60) == 2
    assert not any(tmp_path.iterdir())


def test_a_warm_worker_is_used_if_there_is_one_and_if_it_succeeds():
    with Workers(1) as workers:
        assert workers.call_where_loaded(os.getpid) == os.getpid()
        assert workers.call(os.getpid, 60) == workers.call_where_loaded(os.getpid)
        assert workers.call_where_loaded(partial(only_in, os.getpid(), 1)) == -1


def test_this_process_runs_copies_and_gives_failures_as_a_pool_does():
    numbers = [1, 2]
    last, refused = ThisProcess().map(lambda task: task, [numbers.pop, refuse], 60)
    assert (last, numbers) == (2, [1, 2])
    assert (refused.refused, refused.lost) == (True, False)


def test_a_hung_task_is_killed_and_the_pool_goes_on():
    with Workers(1) as workers:
        first = workers.call(os.getpid, 60)
        assert "no progress" in workers.call(partial(time.sleep, 600), 0.2).message
        assert not psutil.pid_exists(first)
        second = workers.call(os.getpid, 60)
    assert not psutil.pid_exists(second)


def test_a_worker_killed_from_outside_loses_nothing(tmp_path):
    with Workers(1) as workers:
        assert workers.call(partial(die_once, tmp_path / "marker"), 60) == "survived"


def test_progress_and_errors_reach_the_caller():
    heard = []
    with Workers(1) as workers:
        assert workers.call(count_aloud, 60, lambda *step: heard.append(step)) == "done"
        error = workers.call(refuse, 60).as_error()
        assert (type(error), error.warnings) == (InputError, ("Seen before that.",))
        assert workers.call(reads_nothing, 60) is True, "standard input must not be the pipe"
        assert not workers.call(partial(divmod, 1, 0), 60).refused
    assert heard == [("counting", done, 3) for done in range(3)]


def test_a_busy_worker_does_not_outlive_a_killed_parent():
    script = (
        "import os, time, functools; from surfscan.workers import Workers; w = Workers(1);"
        "print(w.call(os.getpid, 60), flush=True); w.call(functools.partial(time.sleep, 600), 600)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    assert survivors([worker]) == []


def survivors(processes):
    """Those still running after a generous wait; an orphan that nobody reaps is not running."""

    def running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    for _ in range(300):
        if not (processes := [process for process in processes if running(process)]):
            break
        time.sleep(0.1)
    return processes
