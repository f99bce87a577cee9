"""Time and memory of measure_surface alone, without the cost of reading files.

    python -m pipelines.benchmarks.surface_tracing --profiles 36 --sweep

The scan is virtual: it repeats a few synthetic slices. By default it has the paper's size.
The memory is the whole process's, as sampled at each step, so it includes those slices.
"""

import argparse
import time

import numpy as np
import psutil
from scipy.special import ndtr

from surfscan.model.scan import Scan
from surfscan.scan import measure_surface

VOXEL_UM = 8.0
PERIOD = 15


def repeating_scan(slices: int, side: int) -> Scan:
    row, column = np.indices((side, side), np.float32, sparse=True)
    r, angle = (f(row - side / 2, column - side / 2) for f in (np.hypot, np.arctan2))
    rng, images = np.random.default_rng(0), []
    for index in range(PERIOD):
        radius = 0.458 * side + 4 * np.sin(2 * np.pi * index / PERIOD + 3 * np.sin(20 * angle))
        share = ndtr(radius - r) + 0.02 * rng.standard_normal(r.shape, np.float32)
        images.append((8000 + 30000 * share).astype(np.uint16))
    shape, voxel_um = (slices, side, side), (VOXEL_UM,) * 3
    return Scan("virtual", shape, images[0].dtype, voxel_um, "", lambda i: images[i % PERIOD])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in {"profiles": 4, "slices": 1875, "side": 750, "jobs": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--sweep", action="store_true")
    options = parser.parse_args()
    scan = repeating_scan(options.slices, options.side)
    process, sizes = psutil.Process(), []
    cpu, wall = time.process_time(), time.perf_counter()
    measure_surface(
        scan,
        profiles=options.profiles,
        sweep=options.sweep,
        jobs=options.jobs,
        progress=lambda *_: sizes.append(process.memory_info().rss),
    )
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    peak = max(sizes) / 2**20
    print(f"{vars(options)}: {cpu:.1f} CPU s, {wall:.1f} s, peak {peak:.0f} MiB")


if __name__ == "__main__":
    main()
