"""The two ways to run a batch's task: in a process on this machine, or on a Dask worker.

Either way the input is rated in a process of a `Workers` pool, which can be killed.
"""

import hashlib
import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import psutil

import surfscan
from surfscan.batch.scheduler import Runner, Staged
from surfscan.errors import AnalysisError, InputError
from surfscan.messages import note
from surfscan.progress import Progress
from surfscan.workers import Failure, Workers, all_cores

if TYPE_CHECKING:
    from surfscan.batch.task import ScanTask

# These change how fast a batch runs, never its results. An input takes a core for each 64 MB of its
# files, so the memory in use grows with the cores and not with the batch. A small scan's two
# processes hold about half of the GiB allowed for them.
_BYTES_PER_CORE = 64 << 20
_MEMORY_PER_TASK = 1 << 30
_KEEP_WARM_S = 5.0
_SAMPLE_BYTES = 1 << 20

_dask_processes = Workers(1)  # on a Dask worker: one for each of its threads that has a task


def open_runner(scheduler: str | None) -> Runner:
    """Return a `DaskRunner` for a scheduler's address, or a `LocalRunner` if none is given."""
    return DaskRunner(scheduler) if scheduler else LocalRunner()


class LocalRunner(Runner):
    """Runs small inputs side by side, and a large one alone on all the cores.

    Its first process starts at once, and loads the libraries while the caller finds the inputs.
    """

    def __init__(self) -> None:
        most_at_once = max(1, psutil.virtual_memory().available // _MEMORY_PER_TASK)
        self._processes, self._threads = Workers(most_at_once), ThreadPoolExecutor(most_at_once)
        self._processes.warm_up("surfscan.analysis.rating", 1)

    def cores_for(self, task: "ScanTask", running: Sequence["ScanTask"], waiting: int) -> int:
        """Return the number of cores to give the next task now, or 0 if it must wait.

        It is an equal share of the free cores, or more for an input with large files.
        """
        cores = _cores_of_batch(task)
        needed = min(_cores_for_size(task), cores)
        free = cores - sum(other.cores for other in running)
        can_start = min(waiting, self._processes.size - len(running))
        return max(needed, free // can_start) if can_start and needed <= free else 0

    def start(self, task: "ScanTask", progress: Progress) -> Future[Staged]:
        """Start the task in a process, and return its future."""
        prefix = "" if task.cores == _cores_of_batch(task) else f"{task.target.name}: "
        return self._threads.submit(
            self._run, task, lambda stage, done, total: progress(prefix + stage, done, total)
        )

    def draw(self, page: Callable[[], None]) -> None:
        """Call a function that draws a page, in an idle worker if any: it has matplotlib loaded."""
        self._processes.call_where_loaded(page)

    def close(self) -> None:
        """Kill the processes, and with them the running tasks."""
        self._processes.close()
        self._threads.shutdown(wait=False)

    def _run(self, task: "ScanTask", progress: Progress) -> Staged:
        """Rate one input in a worker; return the new result's folder, a `Failure`, or None.

        None means that the stored result is up to date. Small inputs side by side are first tried
        with no separate solver process, which adds a third to the start-up. If that hangs or
        crashes, the input is rated again with one, so that only the profile at fault is lost.
        """
        profile_s, scan_s = task.settings.profile_timeout, task.settings.scan_timeout
        if task.cores == 1 < _cores_of_batch(task) and profile_s < scan_s:
            outcome = self._processes.call(replace(task, own_solvers=False), profile_s, progress)
            if not (isinstance(outcome, Failure) and outcome.lost):
                return outcome
        return self._processes.call(task, scan_s, progress)


def _cores_of_batch(task: "ScanTask") -> int:
    """Return the number of cores that the task's whole batch may use on this machine."""
    return task.settings.jobs or all_cores()


def _cores_for_size(task: "ScanTask") -> int:
    """Return the number of cores that an input needs: one for each 64 MB of files, rounded up."""
    with suppress(OSError):  # the task will give the cause
        return math.ceil(sum(map(os.path.getsize, task.given.files)) / _BYTES_PER_CORE) or 1
    return 1


class DaskRunner(Runner):
    """Runs tasks on the workers of a Dask scheduler, which share the caller's files.

    Every task is sent at once, so that an adaptive cluster sees the demand. Dask hands a lost
    worker's task to another.
    """

    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self._patience_s = 0.0
        self._without_workers_since: float | None = None

    def cores_for(self, task: "ScanTask", running: Sequence["ScanTask"], waiting: int) -> int:
        """Return the number of cores for a task on Dask: the ``jobs`` setting, or else 1.

        Dask already runs a task on each of a worker's threads.
        """
        return task.settings.jobs or 1

    def start(self, task: "ScanTask", progress: Progress) -> Future[Staged]:
        """Send the task to the scheduler, and return its future. No progress comes back."""
        self._client = self._client or _connect(self._address)
        self._patience_s = max(self._patience_s, task.settings.scan_timeout)
        expected = surfscan.__version__, _hash_of_contents(task)
        return self._client.submit(_run_on_dask_worker, task, *expected, pure=False)

    def outcome_of(self, future: Any) -> Staged:
        """Return a finished Dask task's result folder, its `Failure`, or None if up to date.

        It raises AnalysisError if the scheduler was lost.
        """
        from distributed import KilledWorker

        if future.cancelled():
            raise self._gave_up("was lost.")
        if future.status == "error" and isinstance(future.exception(), KilledWorker):
            return Failure("Every Dask worker that took this scan died.")
        return super().outcome_of(future)

    def check_health(self, say: Callable[[str], None]) -> None:
        """Raise an error if the scheduler is lost, or has had no worker for ``scan_timeout``."""
        try:
            has_workers = bool(self._client.nthreads())
        except Exception:  # which one depends on how far Dask has got with closing
            raise self._gave_up("was lost.") from None
        if has_workers:
            self._without_workers_since = None
        elif self._without_workers_since is None:
            self._without_workers_since = time.monotonic()
            words = "The scheduler at {address} has no workers; waiting up to {seconds:g} s."
            say(note("no-dask-workers", words, address=self._address, seconds=self._patience_s))
        elif time.monotonic() - self._without_workers_since > self._patience_s:
            raise self._gave_up(
                f"had no workers for {self._patience_s:g} s. Start some, or wait longer with "
                "`scan_timeout=`."
            )

    def close(self) -> None:
        """Disconnect from the Dask scheduler, which cancels the tasks that have not finished."""
        if self._client:
            self._client.close()

    def _gave_up(self, cause: str) -> AnalysisError:
        """Return the AnalysisError that ends a batch whose Dask scheduler is lost or unusable."""
        return AnalysisError(
            f"The scheduler at {self._address} {cause} Finished scans are kept: run the same "
            "command again."
        )


def _connect(address: str) -> Any:
    """Return a Dask client of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '`scheduler=` needs Dask. In surfscan\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one, or drop `scheduler=`."
        ) from None


def _run_on_dask_worker(task: "ScanTask", version: str, contents: str) -> Staged:
    """Rate one input on a Dask worker; return the new result's folder, a `Failure`, or None.

    None means that the stored result is up to date. The work is done in a subprocess that can be
    killed, since Dask cannot stop a task.
    """
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    if difference := _difference_from_caller(task, version, contents):
        return Failure(f"The Dask worker {worker.address} {difference}")

    def stop_if_cancelled(*_: object) -> None:
        if worker.state.tasks[key].state == "cancelled":
            raise AnalysisError("The run was cancelled.")

    _dask_processes.resize(worker.state.nthreads)
    try:
        return _dask_processes.call(task, task.settings.scan_timeout, stop_if_cancelled)
    finally:
        # The batch's next task comes at once; after its last, the cluster gets the memory back.
        timer = threading.Timer(_KEEP_WARM_S, _dask_processes.stop_idle)
        timer.daemon = True
        timer.start()


def _difference_from_caller(task: "ScanTask", version: str, contents: str) -> str:
    """Return in words why this Dask worker cannot run a task, or "" if it can.

    It must have the caller's version of surfscan, and see the same output folder and input files.
    """
    remedy = "Every worker needs the inputs and the output folder at the same paths."
    if surfscan.__version__ != version:
        return f"has surfscan {surfscan.__version__}, not {version}. Install the same everywhere."
    if not task.staging.is_dir():
        return f"does not see the output folder {task.target.parent}. {remedy}"
    if _hash_of_contents(task) != contents:
        return f"does not see the same files at {task.given.source}. {remedy}"
    return ""


def _hash_of_contents(task: "ScanTask") -> str:
    """Return a SHA-256 hex digest of an input's file names and sizes, and samples of their bytes.

    Unlike the input's fingerprint it leaves out the files' times, so a copy has the same hash.
    """
    state, files = hashlib.sha256(), task.given.files
    sampled = {*files[:1], *files[len(files) // 2 :][:1], *files[-4:]}  # sidecars come last
    for path in files:
        with suppress(OSError):
            size = path.stat().st_size
            state.update(ascii((path.name, size)).encode())
            if path in sampled:
                with path.open("rb") as file:
                    file.seek(max(0, (size - _SAMPLE_BYTES) // 2))
                    state.update(file.read(_SAMPLE_BYTES))
    return state.hexdigest()
