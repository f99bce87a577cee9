"""Rate every valley on lines of the real bar, and compare with cracking each valley on its own.

    python -m pipelines.validation.screening_on_bar [--lines 20] [--between]

Each line is cracked as `surfscan rate` does it, with --valleys all and with --valleys deepest.
Only that stage is timed, so the filters and tables that both share do not flatter the ratio.
The reference meshes and solves one crack at a time. --between takes the lines half-way between.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import time

import numpy as np

from pipelines.cases.lpbf_bar import bar_lines
from pipelines.cases.outside import DATA
from surfscan.fracture.cracks import CrackModel, place_roots, solve_roots
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.solve import solve_cracks
from surfscan.fracture.valleys import find_valleys
from surfscan.texture import Profile, measure_roughness

REPEATS = 3


def cracked(texture, valleys):
    """Return the roots (x, r) that are cracked, their K, and the least CPU time."""
    outline, seconds = Outline.from_profile(texture.profile.x_um, texture.profile.z_um), []
    roots = outline.surface_um[find_valleys(texture.profile.z_um)]
    chosen = place_roots(texture, roots).chosen.any(axis=1)
    kept, edges = chosen | (valleys == "all"), texture.bands[0].edges_um
    for _ in range(REPEATS):
        start = time.process_time()
        results = solve_roots(outline, roots[kept], chosen[kept], edges, CrackModel(valleys))
        seconds.append(time.process_time() - start)
    return roots[kept], results, min(seconds)


def compare(x, radius):
    """Return the errors of each section's top K, of solved K and of estimates; and CPU times."""
    texture = measure_roughness(Profile(x, radius), cutoffs_um=(2500.0, 800.0))
    (*_, deepest_s), (roots, results, all_s) = cracked(texture, "deepest"), cracked(texture, "all")
    k, solved = np.array([k.K_theta for k in results]), np.array([k.solved for k in results])
    cracks = [Crack.radial(*root) for root in roots]
    references = solve_cracks(Outline.from_profile(x, radius), cracks, together=False)
    alone = np.array([reference.K_theta for reference in references])

    groups = np.searchsorted(texture.bands[0].edges_um, roots[:, 0], side="right")
    highest = [k[groups == g].max() / alone[groups == g].max() - 1 for g in np.unique(groups)]
    upper = alone >= np.median(alone)
    return (
        highest,
        k[solved & upper] / alone[solved & upper] - 1,
        k[~solved & upper] / alone[~solved & upper] - 1,
        (k - alone)[~solved & ~upper] / np.median(alone),
        [deepest_s],
        [all_s],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=20)
    parser.add_argument("--between", action="store_true")
    arguments = parser.parse_args()
    x, lines = bar_lines(DATA, 2 * arguments.lines)
    results = [compare(x, radius) for radius in lines[arguments.between :: 2]]
    *errors, deepest_s, all_s = map(np.concatenate, zip(*results, strict=True))
    names = "Highest of each section and margin", "Solved, upper half", "Estimated, upper half"
    for name, error in zip((*names, "Estimated, lower half, of the median"), errors, strict=True):
        rms = np.sqrt(np.mean(error**2))
        print(
            f"{name}: {len(error)} values, {error.min():+.2%} to {error.max():+.2%}, {rms:.2%} rms"
        )
    print(f"CPU time a line: deepest {deepest_s.mean():.3f} s, all {all_s.mean():.3f} s")
    print(f"all / deepest: {all_s.sum() / deepest_s.sum():.2f}")


if __name__ == "__main__":
    main()
