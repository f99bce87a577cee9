"""Printing. Results go to standard output; progress and warnings to standard error."""

import json
import math
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from surfscan.flags import with_flags
from surfscan.progress import Progress


def plain(text: str) -> str:
    """Return text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    """Print a line on standard error, with Python keywords such as `axis=` written as flags."""
    print(plain(with_flags(message)), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    """Print each warning once."""
    for warning in dict.fromkeys(warnings):
        say(f"warning: {warning}")


def inform(notes: Iterable[str]) -> None:
    """Print each note once."""
    for note in dict.fromkeys(notes):
        say(f"note: {note}")


def print_json(value: Any) -> None:
    """Print strict JSON, with null for a value that does not exist."""
    from pydantic_core import to_json

    text = to_json(value, inf_nan_mode="null", fallback=lambda array: array.tolist())
    print(json.dumps(json.loads(text), indent=2))  # as ASCII, for any console


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, never wrapped or cut, with floats to four digits."""
    lines = [list(headers), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)))


def _cell(value: object) -> str:
    """Return a table cell's text: a float to four digits, and a dash for a missing value."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return plain(str(value))


@contextmanager
def progress_display() -> Iterator[Progress]:
    """Yield a progress callback that draws bars on a terminal, and prints plain lines to a log."""
    if not sys.stderr.isatty():
        yield _log_lines()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
    )
    with bars.Progress(
        *columns, console=Console(stderr=True), transient=True, speed_estimate_period=86400
    ) as display:
        tasks: dict[str, bars.TaskID] = {}

        def show(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = display.add_task(plain(stage), total=total)
            display.update(tasks[stage], completed=done, total=total)
            if done >= total:
                display.remove_task(tasks.pop(stage))

        yield show


def _log_lines() -> Progress:
    """Return a progress callback that prints a line every ten seconds, and when a stage ends."""
    last = time.monotonic()

    def show(stage: str, done: int, total: int) -> None:
        nonlocal last
        if done >= total or (done and time.monotonic() - last > 10):
            last = time.monotonic()
            say(f"{stage}: {done}/{total}")

    return show
