"""Processes that can be killed, so that a hang or a crash in gmsh costs one task.

They are plain subprocesses: the standard pools lose every task when one crashes, need a
``__main__`` guard in the user's script, and cannot start inside a Dask worker.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import IO, Any, Self, TypeVar

from surfscan.errors import AnalysisError, InputError, SurfscanError
from surfscan.progress import Progress, silent

T = TypeVar("T")
Item = TypeVar("Item")

# One thread each: the pool is the parallelism, and sums keep their order.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Failure:
    """Why a task gave no result. ``refused`` marks bad input, as against a failed analysis."""

    message: str
    refused: bool = False

    @classmethod
    def from_error(cls, error: Exception) -> Self:
        if isinstance(error, SurfscanError | OSError):
            return cls(str(error), isinstance(error, InputError))
        return cls(f"Unexpected {type(error).__name__}: {error}")

    def as_error(self, preface: str = "") -> SurfscanError:
        return (InputError if self.refused else AnalysisError)(preface + self.message)


def all_cores() -> int:
    """The cores that this process may use, which under a job scheduler is not all there are."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """A pool of ``size`` processes, started when needed and killed on leaving the ``with``."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._idle: list[subprocess.Popen[bytes]] = []
        self._living: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in list(self._living):
            process.kill()
            process.wait()
        while self._idle:
            self._discard(self._idle.pop())

    def warm_up(self, module: str, count: int) -> None:
        """Start up to ``count`` processes, importing ``module``, while the caller works on."""
        with self._lock:
            missing = min(count, self.size) - len(self._living)
            self._idle += [self._start(f"import {module}") for _ in range(missing)]

    def call(
        self, task: Callable[[], T], timeout_s: float, progress: Progress = silent
    ) -> T | Failure:
        """Run a picklable task, killing it after ``timeout_s`` with no result and no progress.

        A task whose process dies is tried once more: the cause may lie outside it.
        """
        for _ in range(2):
            process = self._take()
            watchdog = _Watchdog(process, timeout_s)
            try:
                outcome = _converse(process, task, watchdog, progress)
            except (EOFError, BrokenPipeError, pickle.UnpicklingError):
                self._discard(process)
            except BaseException:
                self._discard(process)
                raise
            else:
                self._idle.append(process)
                return outcome
            finally:
                watchdog.stop()
            if watchdog.fired:
                return Failure(f"It made no progress for {timeout_s:g} s and was stopped.")
        return Failure(f"Its process died twice ({_cause_of_death(process.returncode)}).")

    def map(
        self, task_of: Callable[[Item], Callable[[], T]], items: Iterable[Item], timeout_s: float
    ) -> Iterator[T | Failure]:
        """The outcome of each item's task, in order. A task is made when its turn comes."""
        threads = ThreadPoolExecutor(self.size)
        try:
            yield from threads.map(lambda item: self.call(task_of(item), timeout_s), items)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    def _take(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise RuntimeError("The workers were closed.")
            return self._idle.pop() if self._idle else self._start("pass")

    def _start(self, preparation: str) -> subprocess.Popen[bytes]:
        # At its usual threshold, the garbage collector takes a fifth of imports and drawing.
        code = "import gc; gc.set_threshold(30000); from surfscan.workers import serve; "
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"{code}{preparation}; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        self._living.add(process)
        return process

    def _discard(self, process: subprocess.Popen[bytes]) -> None:
        process.kill()
        with contextlib.suppress(OSError), process:
            self._living.discard(process)
        process.wait()


class _Watchdog:
    def __init__(self, process: subprocess.Popen[bytes], timeout_s: float) -> None:
        self.fired = False
        self._signs: queue.SimpleQueue[bool] = queue.SimpleQueue()
        threading.Thread(target=self._watch, args=(process, timeout_s), daemon=True).start()

    def feed(self) -> None:
        self._signs.put(True)

    def stop(self) -> None:
        self._signs.put(False)

    def _watch(self, process: subprocess.Popen[bytes], timeout_s: float) -> None:
        try:
            while self._signs.get(timeout=timeout_s):
                pass
        except queue.Empty:
            self.fired = True
            process.kill()


def _converse(
    process: subprocess.Popen[bytes], task: Callable[[], T], watchdog: _Watchdog, progress: Progress
) -> T | Failure:
    assert process.stdin and process.stdout
    # Pickled twice, so that the child's reading thread never has to import anything.
    _send(process.stdin, pickle.dumps(task))
    while True:
        finished, content = pickle.load(process.stdout)
        if finished:
            return content
        watchdog.feed()
        progress(*content)


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _cause_of_death(status: int) -> str:
    if status >= 0:
        return f"exit status {status}"
    return "killed, perhaps for lack of memory" if status == -9 else signal.Signals(-status).name


_to_parent: IO[bytes] | None = None
_sending = threading.Lock()


def tell_parent(stage: str, done: int, total: int) -> None:
    """A :data:`Progress` for tasks: it reaches the caller, and puts off the deadline."""
    if _to_parent is not None:
        with _sending:
            _send(_to_parent, (False, (stage, done, total)))


def serve() -> None:
    """A worker's life: run tasks until the parent goes away, however it went."""
    global _to_parent
    _to_parent = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what libraries print must not reach the pipe
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            outcome = pickle.loads(tasks.get())()
        except Exception as error:
            outcome = Failure.from_error(error)
        try:
            with _sending:
                _send(_to_parent, (True, outcome))
        except BrokenPipeError:
            os._exit(0)
