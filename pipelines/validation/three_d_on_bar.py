"""The 3D factors of the real bar's top notches, and how a larger and finer patch moves them.

    python -m pipelines.validation.three_d_on_bar [--notches 20] [--checked 10]

The bar is smoothed as by a scan. Its notches are the local maxima of a quick guess at the stress,
ranked by their solved plane-strain K. Times are CPU seconds on one thread.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import time

import numpy as np
from scipy import ndimage

from pipelines.cases.outside import DATA
from pipelines.cases.patches import bar_map, bar_patch
from surfscan.fracture.factor_3d import HALF_PATCH_UM, follow_root, solve_notch
from surfscan.fracture.mesher import guess_stress
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.solve import solve_cracks

LENGTHS_UM = 5, 20, 80, 320
LARGER, FINER = 1.5, 1.5


def top_notches(x, lines, count):
    """(K_θ, line, sample) of the highest notches that are clear of the ends."""
    guess = np.array([guess_stress(np.column_stack([x, line]), 10) for line in lines])
    guess[:, (x < x[0] + 300) | (x > x[-1] - 300)] = 0
    guess *= lines == ndimage.minimum_filter1d(lines, 3)
    peaks = np.argwhere(
        (guess == ndimage.maximum_filter(guess, (41, 9), mode="wrap")) & (guess > 0)
    )
    notches = []
    for line, sample in peaks[np.argsort(-guess[tuple(peaks.T)])[: 3 * count]]:
        crack = Crack.radial(x[sample], lines[line, sample])
        outline = Outline.from_profile(x, lines[line])
        (k,) = solve_cracks(outline, [crack], thickness_um=np.median(lines))
        notches.append((k.K_theta, line, sample))
    return sorted(notches, reverse=True)[:count]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--notches", type=int, default=20)
    parser.add_argument("--checked", type=int, default=10)
    arguments = parser.parse_args()
    x, y, lines = bar_map(DATA)
    lines = ndimage.gaussian_filter(lines, 0.5, mode=("wrap", "nearest"))

    def solve(line, sample, size=1.0, refinement=1.0):
        patch = bar_patch(x, y, lines, line, sample, np.multiply(size, HALF_PATCH_UM))
        root = follow_root(patch, x[sample], y[line])
        return solve_notch(patch, root, LENGTHS_UM, refinement=refinement).factors

    print("rank, x, line, K_θ, factors at", *LENGTHS_UM, "µm, seconds; change if larger and finer")
    for rank, (k, line, sample) in enumerate(top_notches(x, lines, arguments.notches), start=1):
        start = time.process_time()
        factors = solve(line, sample)
        row = f"{rank:2} {x[sample]:5.0f} {line:3} {k:.4f} " + " ".join(f"{f:.3f}" for f in factors)
        row += f" {time.process_time() - start:.2f}"
        if rank <= arguments.checked:
            change = solve(line, sample, LARGER, FINER) / factors - 1
            row += "; " + " ".join(f"{c:+.1%}" for c in change)
        print(row, flush=True)


if __name__ == "__main__":
    main()
