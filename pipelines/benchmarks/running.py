"""Wall time and peak memory of a command, with all the processes that it starts."""

import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Cost:
    seconds: float
    gib: float

    def __str__(self) -> str:
        return f"{self.seconds:6.1f} s {self.gib:5.2f} GiB"


def rate(*arguments: object, sample: Callable[[str, Cost], None] | None = None) -> Cost:
    """Run ``surfscan rate`` into a fresh folder. Memory is the sum of the resident sets."""
    with tempfile.TemporaryDirectory() as output:
        command = [sys.executable, "-m", "surfscan", "rate", *map(str, arguments), "-o", output]
        start, peak = time.perf_counter(), 0.0
        run = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):
                gib = sum(p.memory_info().rss for p in (run, *run.children(recursive=True))) / 2**30
                peak = max(peak, gib)
                if sample:
                    sample(output, Cost(time.perf_counter() - start, gib))
            # A look costs 5 ms of CPU, which a run on every core would feel if it came often.
            with contextlib.suppress(psutil.TimeoutExpired):
                run.wait(0.5)
        if run.returncode:
            raise SystemExit(f"Failed: {' '.join(command)}")
        return Cost(time.perf_counter() - start, peak)
