"""Compare the governing k(a0) of the search with solving every valley at that very length.

    python -m pipelines.validation.curves_against_every_valley

The profiles are 2.4 mm long: three synthetic ones, and two of the real bar if its folder is given.
"""

from functools import partial

import numpy as np

from pipelines.cases.curves import solved_k
from pipelines.cases.faces import InProcess, part_of, profile_face
from pipelines.cases.lpbf_bar import bar_lines
from pipelines.cases.outside import DATA
from pipelines.cases.surfaces import rough
from surfscan.analysis.run import Run
from surfscan.analysis.search.findings import search
from surfscan.fatigue.models.notch import KCurves
from surfscan.fracture.curves import CURVE_LENGTHS_UM
from surfscan.fracture.valleys import find_valleys

CRITICAL_LENGTHS_UM = 10.0, 60.0, 200.0


def profiles(data):
    for seed in 21, 22, 23:
        x, height = rough(seed, length=2400, radius=1500, noise=0.5).surface_um.T
        yield f"Seed {seed}", x, height - 40 * np.exp(-(((x - 90 * seed + 700) / 150) ** 2))
    if data:
        x, lines = bar_lines(data, 2)
        for number, height in enumerate(lines, start=1):
            yield f"Real bar {number}", x[200:350], height[200:350]


def main():
    for name, x, height in profiles(DATA if DATA.is_dir() else None):
        notches = search(Run(partial(part_of, profile_face(x, height)), InProcess())).notches
        curves = KCurves(CURVE_LENGTHS_UM, [notch.scanned.k for notch in notches])
        rows = np.arange(len(notches))
        valleys, cells = find_valleys(height), []
        for a0 in CRITICAL_LENGTHS_UM:
            k = curves.at(np.full(len(rows), a0), rows)
            every = [solved_k(x, height, i, a0, np.median(height)).K_theta for i in valleys]
            at, true_at = notches[np.argmax(k)].place.x_um, x[valleys[np.argmax(every)]]
            cells.append(f"{a0:g} µm {k.max() / max(every) - 1:+.2%} at {at:.0f} ({true_at:.0f})")
        print(f"{name}, {len(valleys)} valleys:", "; ".join(cells), flush=True)


if __name__ == "__main__":
    main()
