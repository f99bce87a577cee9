"""Rate every valley on lines of the real bar, and compare with cracking each valley on its own.

    python -m pipelines.validation.screening_on_bar ../shared/data [--lines 20]

Sections are 2.5 mm long. As in a rating, each section's deepest valley, and any at least 0.9 as
deep, must be solved. The reference meshes and solves one crack at a time.
"""

import argparse
import time

import numpy as np

from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.screening import rate_roots
from surfscan.fracture.solve import solve_cracks
from tests.fracture.surfaces import sections, valleys
from tests.lpbf_bar import bar_lines


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def compare(outline):
    """Relative errors of each section's highest K, of solved K and of estimates; and CPU times."""
    roots = valleys(outline)
    groups, deep = sections(outline, roots)
    cracks = np.array([Crack.radial(x, r) for x, r in roots])
    _, deepest_s = timed(solve_cracks, outline, cracks[deep])
    rated, all_s = timed(rate_roots, outline, roots, must_solve=deep, groups=groups)
    k = np.array([result.K_theta for result in rated])
    solved = np.array([result.solved for result in rated])

    # The lowest third cannot reach the upper half, so is spared its reference.
    checked = solved | (k > np.quantile(k, 1 / 3))
    alone = k.copy()
    alone[checked] = [r.K_theta for r in solve_cracks(outline, cracks[checked], together=False)]
    highest = [k[groups == g].max() / alone[groups == g].max() - 1 for g in np.unique(groups)]
    upper = ~solved & (alone >= np.median(alone))
    solved &= alone > 0  # a crack pressed shut has no K_θ to compare
    return highest, k[solved] / alone[solved] - 1, k[upper] / alone[upper] - 1, [deepest_s], [all_s]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder that holds lpbf_bar")
    parser.add_argument("--lines", type=int, default=20)
    arguments = parser.parse_args()
    x, lines = bar_lines(arguments.data, arguments.lines)
    outlines = [Outline.from_profile(x, radius) for radius in lines]
    solve_cracks(outlines[0], [Crack.radial(*valleys(outlines[0])[0])])  # loads gmsh
    *errors, deepest_s, all_s = map(np.concatenate, zip(*map(compare, outlines), strict=True))
    for name, error in zip(("Highest", "Solved", "Estimated, upper half"), errors, strict=True):
        rms = np.sqrt(np.mean(error**2))
        print(
            f"{name}: {len(error)} values, {error.min():+.2%} to {error.max():+.2%}, {rms:.2%} rms"
        )
    print(f"CPU time a line: deepest {deepest_s.mean():.3f} s, all {all_s.mean():.3f} s")
    print(f"all / deepest: {all_s.sum() / deepest_s.sum():.2f}")


if __name__ == "__main__":
    main()
