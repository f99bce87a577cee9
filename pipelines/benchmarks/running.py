"""Wall time, CPU time and peak memory of a command, with all the processes that it starts."""

import contextlib
import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Cost:
    """What a run took and wrote. ``tables`` holds a digest of each CSV file, by its path."""

    seconds: float
    gib: float
    folder_mb: float = 0.0
    tables: dict[str, str] = field(default_factory=dict, repr=False)
    cpu_seconds: float = 0.0

    def __str__(self) -> str:
        times = f"{self.seconds:6.1f} s {self.cpu_seconds:6.1f} s of CPU"
        return f"{times} {self.gib:5.2f} GiB {self.folder_mb:6.1f} MB"


def rate(
    *arguments: object, sample: Callable[[str, Cost], None] | None = None, tree: Path = ROOT
) -> Cost:
    """Return the cost of ``surfscan rate``, run from the code in ``tree`` into a fresh folder.

    Memory is the sum of the resident sets. It and the CPU time are read four times a second.
    """
    with tempfile.TemporaryDirectory() as output, tempfile.TemporaryFile() as said:
        command = [sys.executable, "-P", "-m", "surfscan", "rate", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(tree)}
        start, peak, cpu_by_process = time.perf_counter(), 0.0, {}
        run = psutil.Popen([*command, "-o", output], stdout=said, stderr=said, env=environment)
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = (run, *run.children(recursive=True))
                cpu_by_process |= {p.pid: sum(p.cpu_times()[:2]) for p in family}
                gib = sum(p.memory_info().rss for p in family) / 2**30
                peak = max(peak, gib)
                if sample:
                    sample(output, Cost(time.perf_counter() - start, gib))
            # A look costs 5 ms of CPU, which a run on every core would feel if it came often.
            with contextlib.suppress(psutil.TimeoutExpired):
                run.wait(0.25)
        seconds = time.perf_counter() - start
        if not (Path(output) / "summary.csv").exists() or run.returncode:
            said.seek(0)
            raise SystemExit(f"Failed: {' '.join(command)}\n{said.read().decode(errors='replace')}")
        files = [file for file in Path(output).rglob("*") if file.is_file()]
        tables = {
            str(file.relative_to(output)): sha256(file.read_bytes()).hexdigest()
            for file in files
            if file.suffix == ".csv"
        }
        folder_mb = sum(file.stat().st_size for file in files) / 1e6
        return Cost(seconds, peak, folder_mb, tables, sum(cpu_by_process.values()))


def judged(what: str, found: float, allowed: float, unit: str = "") -> bool:
    """Print a figure beside its target; return whether it meets it."""
    verdict = "met" if found <= allowed else "MISSED"
    print(f"  {what:44} {found:7.2f} {unit:3} at most {allowed:<5g} {verdict}", flush=True)
    return found <= allowed
