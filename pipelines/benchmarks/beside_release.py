"""Time, memory and folder size against their targets, beside release 0b1136c in the same run.

    python -m pipelines.benchmarks.beside_release [CASE...] [--scan FOLDER] [--rounds N]

`default`, `material`, `samples` and `batch` must be no slower than the release, which is taken from
git. `length`, `deblur` and `three-d` time today's code alone. With no case named, all are run.
`--scan` names a scan made by `surfscan synth FOLDER --preset paper`, 2 GB; else one is made. The
targets are for two cores with nothing else running. The status is 1 if one is missed.
"""

import argparse
import compileall
import io
import subprocess
import sys
import tempfile
import time
import zipfile
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import surfscan
from pipelines.benchmarks.running import ROOT, Cost, judged, rate
from surfscan.synth import Specimen, write_scan
from surfscan.workers import all_cores

RELEASE = "0b1136c"
LOAD = ("--material", "AlSi10Mg", "--load-ratio=-1", "--residual-stress=81")


@dataclass(frozen=True)
class Bench:
    """The inputs and the release, each made when it is first needed, in ``scratch``."""

    scratch: Path
    given_scan: Path | None
    rounds: int

    @cached_property
    def release(self) -> Path:
        archive = ["git", "-C", str(ROOT), "archive", "--format=zip", RELEASE, "surfscan"]
        zipfile.ZipFile(io.BytesIO(subprocess.check_output(archive))).extractall(self.scratch)
        compileall.compile_dir(self.scratch / "surfscan", quiet=1)
        return self.scratch

    @cached_property
    def scan(self) -> Path:
        scan = self.given_scan or self.scratch / "paper"
        if not self.given_scan:
            synth = [sys.executable, "-m", "surfscan", "synth", str(scan), "--preset", "paper"]
            subprocess.run(synth, check=True, capture_output=True)
        for file in scan.glob("*.tif"):  # so that every run finds them in the page cache
            file.read_bytes()
        return scan


def timed(bench: Bench, label: str, *arguments: object) -> Cost:
    """Print and return the cost of today's run, from the round of median time."""
    runs = sorted((rate(*arguments) for _ in range(bench.rounds)), key=lambda c: c.seconds)
    print(f"{label:46}{runs[len(runs) // 2]}", flush=True)
    return runs[len(runs) // 2]


@cache
def in_turns(bench: Bench, label: str, *arguments: object) -> tuple[Cost, Cost]:
    """Return the costs of the release's run and today's, from the round with the median ratio.

    Machines drift, so the two run in turns, and each goes first in every other round.
    """
    rounds = []
    for number in range(bench.rounds):
        trees = (ROOT, bench.release) if number % 2 else (bench.release, ROOT)
        costs = {tree: rate(*arguments, tree=tree) for tree in trees}
        rounds.append((costs[bench.release], costs[ROOT]))
    ratios = [now.seconds / then.seconds for then, now in rounds]
    then, now = rounds[sorted(range(len(rounds)), key=ratios.__getitem__)[len(rounds) // 2]]
    print(f"{label + ', the release':46}{then}\n{label:46}{now}")
    print("  ratio in each round:", *(f"{ratio:.2f}" for ratio in ratios), flush=True)
    return then, now


def no_slower(then: Cost, now: Cost) -> bool:
    return judged("time over the release's", now.seconds / then.seconds, 1)


def without_flags(bench: Bench) -> tuple[Cost, Cost]:
    return in_turns(bench, "The 2 GB scan, no flags", bench.scan)


def with_material(bench: Bench) -> tuple[Cost, Cost]:
    return in_turns(bench, "The 2 GB scan, a material", bench.scan, *LOAD)


def default(bench: Bench) -> list[bool]:
    then, now = without_flags(bench)
    return [
        no_slower(then, now),
        judged("memory", now.gib, 1, "GiB"),
        judged("folder", now.folder_mb, 30, "MB"),
    ]


def material(bench: Bench) -> list[bool]:
    return [no_slower(*with_material(bench))]


def samples(bench: Bench) -> list[bool]:
    """Every kind of input, small enough for start-up and the report to count."""
    flags = ("--thickness", "1mm", "--top-notches", 1, *LOAD)
    return [no_slower(*in_turns(bench, "The samples, a material", ROOT / "sample_scans", *flags))]


def batch(bench: Bench) -> list[bool]:
    folder = bench.scratch / "small"
    for seed in range(8):
        write_scan(folder / str(seed), Specimen(diameter_um=640, length_um=2600, seed=seed))
    return [no_slower(*in_turns(bench, "Eight small scans", folder, "--profiles", 4))]


def length(bench: Bench) -> list[bool]:
    short, long = bench.scratch / "short", bench.scratch / "long"
    write_scan(short, Specimen(diameter_um=1200, length_um=5600))
    write_scan(long, Specimen(diameter_um=1200, length_um=56_000))
    once = timed(bench, "1.2 mm x 5.6 mm", short)
    tenfold = timed(bench, "1.2 mm x 56 mm", long)
    alone = timed(bench, "1.2 mm x 5.6 mm, one job", short, "--jobs", 1)
    differing = {name for name, _ in once.tables.items() ^ alone.tables.items()}
    return [
        judged("time for ten times the length", tenfold.seconds / once.seconds, 12),
        judged("tables that depend on the number of jobs", len(differing), 0),
    ]


def deblur(bench: Bench) -> list[bool]:
    """The stage is timed by its progress: with --no-deblur it still runs, for the range of K."""
    moments = []

    def note(stage: str, done: int, total: int) -> None:
        moments.extend([time.perf_counter()] * ("blur" in stage))

    surfscan.rate(bench.scan, progress=note)
    stage, whole = moments[-1] - moments[0], without_flags(bench)[1].seconds
    print(f"{'Undoing the blur':46}{stage:6.1f} s")
    return [judged("time over the run without that stage", whole / (whole - stage), 1.2)]


def three_d(bench: Bench) -> list[bool]:
    flat = timed(
        bench, "The 2 GB scan, a material, --no-three-d", bench.scan, *LOAD, "--no-three-d"
    )
    solid = with_material(bench)[1]
    return [judged("time added by the 3D patches", solid.seconds - flat.seconds, 45, "s")]


CASES = {
    case.__name__.replace("_", "-"): case
    for case in (default, material, samples, batch, length, deblur, three_d)
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", nargs="*", metavar="CASE")
    parser.add_argument("--scan", type=Path, metavar="FOLDER")
    parser.add_argument("--rounds", type=int, default=1, metavar="N")
    options = parser.parse_args()
    if unknown := set(options.cases) - CASES.keys():
        parser.error(f"no case is named {', '.join(unknown)}; choose from {', '.join(CASES)}")
    compileall.compile_dir(ROOT / "surfscan", quiet=1)
    print(f"{all_cores()} cores. Each run: wall time, CPU time, peak memory, output folder.")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), options.scan, options.rounds)
        met = [one for case in options.cases or CASES for one in CASES[case](bench)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
