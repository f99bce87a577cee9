"""Processes that can be killed, so that a hang or a crash in gmsh costs one task.

They are plain subprocesses: the standard pools lose every task when one crashes, need a
``__main__`` guard in the user's script, and cannot start inside a Dask worker.
"""

import contextlib
import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import IO, Any, Self, TypeVar

from surfscan.errors import AnalysisError, InputError, SurfscanError
from surfscan.progress import Progress, silent

T = TypeVar("T")
Item = TypeVar("Item")
_Process = subprocess.Popen[bytes]

# One thread each: the pool is the parallelism, and sums keep their order.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# At its usual threshold, the garbage collector takes a fifth of imports and drawing.
_MAIN = "import gc; gc.set_threshold(30000); from surfscan.workers import serve; serve()"


@dataclass(frozen=True)
class Failure:
    """Why a task gave no result. ``refused`` marks bad input, as against a failed analysis."""

    message: str
    refused: bool = False
    warnings: tuple[str, ...] = ()
    """The warnings that were gathered before the failure."""
    lost: bool = False
    """Whether its process hung or died."""

    @classmethod
    def from_error(cls, error: Exception) -> Self:
        """Return a `Failure` with an exception's message, and whether bad input caused it."""
        if isinstance(error, SurfscanError | OSError):
            return cls(str(error), isinstance(error, InputError), getattr(error, "warnings", ()))
        return cls(f"Unexpected {type(error).__name__}: {error}")

    def as_error(self, preface: str = "") -> SurfscanError:
        """Return this failure as an InputError or AnalysisError, with ``preface`` put first."""
        error = (InputError if self.refused else AnalysisError)(preface + self.message)
        error.warnings = self.warnings
        return error


def all_cores() -> int:
    """Return the number of cores that this process may use; a job scheduler may limit them."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """A pool of ``size`` processes, started when needed and killed on leaving the ``with``."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._idle: list[_Process] = []
        self._living: set[_Process] = set()
        self._lock = threading.Condition()
        self._busy = 0
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Kill every process, busy or idle."""
        with self._lock:
            self._closed = True
        for process in list(self._living):
            self._discard(process)

    def resize(self, size: int) -> None:
        """Set the number of processes in the pool, and end the idle ones beyond that number."""
        self.size = size
        self.stop_idle(keep=size)

    def stop_idle(self, keep: int = 0) -> None:
        """End the processes that have no task, but for ``keep`` of them."""
        with self._lock:
            spare = [self._idle.pop() for _ in range(len(self._idle) - keep)]
        for process in spare:
            self._discard(process)

    def warm_up(self, module: str, count: int) -> None:
        """Start up to ``count`` processes, importing ``module``, while the caller works on."""
        with self._lock:
            missing = min(count, self.size) - len(self._living)
            self._idle += [self._start(module) for _ in range(missing)]

    def call(
        self, task: Callable[[], T], timeout_s: float, progress: Progress = silent
    ) -> T | Failure:
        """Return the result of a picklable task that is run in one of the processes, or a failure.

        The task is killed after ``timeout_s`` with no result and no progress. A task whose process
        dies is tried once more: the cause may lie outside it.
        """
        for _ in range(2):
            process, replies = self._take(), queue.SimpleQueue[tuple[str, Any]]()
            kind = "interrupted"
            try:
                arguments = (process, pickle.dumps(task), replies)
                threading.Thread(target=_exchange, args=arguments, daemon=True).start()
                while (reply := next_within(replies, timeout_s)) and reply[0] == "progress":
                    progress(*reply[1])
                if reply is None:
                    message = f"It made no progress for {timeout_s:g} s and was stopped."
                    return Failure(message, lost=True)
                kind, outcome = reply
                if kind == "finished":
                    return outcome
            finally:
                self._give_back(process, kind == "finished")
        return Failure(
            f"Its process died twice ({_cause_of_death(process.returncode)}).", lost=True
        )

    def map(
        self, task_of: Callable[[Item], Callable[[], T]], items: Iterable[Item], timeout_s: float
    ) -> Iterator[T | Failure]:
        """Run a task for each item in the workers; yield each result or `Failure` in order.

        ``task_of`` makes an item's task only when its turn comes, which saves memory.
        """
        with self.in_background(task_of, items, timeout_s) as outcomes:
            yield from outcomes

    @contextlib.contextmanager
    def in_background(
        self, task_of: Callable[[Item], Callable[[], T]], items: Iterable[Item], timeout_s: float
    ) -> Iterator[Iterator[T | Failure]]:
        """Start a task for each item, and yield an iterator of their results or failures, in order.

        One core is left to the caller until the iterator is read. Leaving the ``with`` drops the
        tasks that have not started.
        """
        threads, cores = ThreadPoolExecutor(self.size), threading.Semaphore(self.size - 1)
        left = threading.Event()

        def outcome(item: Item) -> T | Failure:
            with cores:
                return Failure("") if left.is_set() else self.call(task_of(item), timeout_s)

        def outcomes(begun: Iterator[T | Failure]) -> Iterator[T | Failure]:
            cores.release()
            yield from begun

        try:
            yield outcomes(threads.map(outcome, items))
        finally:
            left.set()
            cores.release()
            threads.shutdown(wait=False, cancel_futures=True)

    def share(
        self, function: Callable[[Item], T], items: Iterable[Item], timeout_s: float = 300.0
    ) -> list[T]:
        """Return the list of ``function(item)`` for all items, computed here and in the workers.

        It is for work that is safe to do here, and what fails in a worker is done here again.
        """
        tasks = [partial(function, item) for item in items]
        if self.size == 1:
            return [task() for task in tasks]
        threads = ThreadPoolExecutor(self.size - 1)
        try:
            sent = [threads.submit(self.call, task, timeout_s) for task in tasks]
            # The workers start from the front, and this process from the back.
            here = {i: tasks[i]() for i in reversed(range(len(tasks))) if sent[i].cancel()}
            outcomes = [here[i] if i in here else sent[i].result() for i in range(len(tasks))]
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
        return [tasks[i]() if isinstance(one, Failure) else one for i, one in enumerate(outcomes)]

    def call_where_loaded(self, task: Callable[[], T], timeout_s: float = 300.0) -> T:
        """Return the result of ``task()``, run in an idle worker, which has the libraries loaded.

        If no worker is idle, or the task fails there, it is run in this process.
        """
        if self._idle and not isinstance(outcome := self.call(task, timeout_s), Failure):
            return outcome
        return task()

    def _take(self) -> _Process:
        """Return an idle or new worker process, now counted as busy; wait while all are busy."""
        with self._lock:
            self._lock.wait_for(lambda: self._busy < self.size or self._closed)
            if self._closed:
                raise RuntimeError("The workers were closed.")
            process = self._idle.pop() if self._idle else self._start()
            self._busy += 1
            return process

    def _give_back(self, process: _Process, can_go_on: bool) -> None:
        """Make a process idle after its task, or kill it if it cannot go on."""
        (self._idle.append if can_go_on else self._discard)(process)
        with self._lock:
            self._busy -= 1
            self._lock.notify_all()

    def _start(self, *modules: str) -> _Process:
        """Return a newly started worker process, which first imports ``modules``."""
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _MAIN, *modules],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            # Ctrl-C is the parent's to handle: the first says so to POSIX, the second to Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._living.add(process)
        return process

    def _discard(self, process: _Process) -> None:
        """Kill a process and close its pipes."""
        process.kill()
        with contextlib.suppress(OSError), process:  # closes its pipes
            self._living.discard(process)
        process.wait()


class ThisProcess(Workers):
    """A pool that runs the tasks in this process, one by one and with no time limit.

    It is for use inside a worker, which its parent watches.
    """

    def __init__(self) -> None:
        super().__init__(1)

    def warm_up(self, module: str, count: int) -> None:
        """Do nothing, since this pool has no processes to start."""

    def call(
        self, task: Callable[[], T], timeout_s: float, progress: Progress = silent
    ) -> T | Failure:
        """Return the result of a task run in this process, or a `Failure` if it raises.

        Task and result are copied by pickling, so that as in a real pool they share no array.
        """
        try:
            return pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(task))()))
        except Exception as error:
            return Failure.from_error(error)

    @contextlib.contextmanager
    def in_background(
        self, task_of: Callable[[Item], Callable[[], T]], items: Iterable[Item], timeout_s: float
    ) -> Iterator[Iterator[T | Failure]]:
        """Yield an iterator that runs each task only when its outcome is read."""
        yield (self.call(task_of(item), timeout_s) for item in items)


def next_within(messages: queue.SimpleQueue[T], timeout_s: float) -> T | None:
    """Return the queue's next item, or None after ``timeout_s``.

    It waits in short steps, since on Windows one long wait ignores Ctrl-C.
    """
    deadline = time.monotonic() + timeout_s
    while (left_s := deadline - time.monotonic()) > 0:
        with contextlib.suppress(queue.Empty):
            return messages.get(timeout=min(left_s, 0.5))
    return None


def _exchange(process: _Process, task: bytes, replies: queue.SimpleQueue[tuple[str, Any]]) -> None:
    """Send a task to a process, and queue its replies. Either can block: run this in a thread."""
    assert process.stdin and process.stdout
    try:
        # Pickled twice, so that the child's reading thread never has to import anything.
        _send(process.stdin, task)
        while (reply := pickle.load(process.stdout))[0] == "progress":
            replies.put(reply)
    except Exception:  # which one a dead child's pipe raises depends on the system
        reply = ("died", None)
    replies.put(reply)


def _send(pipe: IO[bytes], message: Any) -> None:
    """Write a pickled message to a pipe."""
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _cause_of_death(status: int) -> str:
    """Return a dead process's exit status in words."""
    if status >= 0:  # Windows knows its crashes by hexadecimal codes
        return f"exit status {status if status < 256 else hex(status)}"
    return "killed, perhaps for lack of memory" if status == -9 else signal.Signals(-status).name


_to_parent: IO[bytes] | None = None
_sending = threading.Lock()


def tell_parent(stage: str, done: int, total: int) -> None:
    """Report a task's progress to the parent process, which restarts the task's timeout."""
    _reply("progress", (stage, done, total))


def _reply(kind: str, content: Any) -> None:
    """Send a message from a worker to its parent. Outside a worker, do nothing."""
    if _to_parent is not None:
        try:
            with _sending:
                _send(_to_parent, (kind, content))
        except OSError:  # the parent has gone
            os._exit(0)


def serve() -> None:
    """Be a worker: import the modules in ``argv``, then run tasks until the parent has gone."""
    global _to_parent
    # The pipes leave the standard streams. What libraries print must not reach the parent, and on
    # Windows loading OpenBLAS waits for any thread that is reading standard input (numpy#24290).
    from_parent, _to_parent = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(from_parent))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    for module in sys.argv[1:]:
        with contextlib.suppress(Exception):  # the task that needs it will give the cause
            importlib.import_module(module)
    while True:
        try:
            _reply("finished", pickle.loads(tasks.get())())
        except Exception as error:
            _reply("finished", Failure.from_error(error))
