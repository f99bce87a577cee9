"""Compare the sweep with lines one voxel apart, on seeded surfaces and on a scan.

    python -m pipelines.validation.sweep_against_dense [--seeds 10] [--scan FOLDER]

The synthetic surfaces are 2.4 mm square, with six narrow notches at random places. For the
reference every valley of every line is estimated. Each that comes within 6 % of the highest K is
then solved alone, and so are the three highest of each of the fifteen top notches.
"""

import argparse
from pathlib import Path

import numpy as np

from pipelines.cases.curves import solved_k
from pipelines.cases.faces import InProcess, part_of, with_narrow_notches
from surfscan.analysis.inputs import Input
from surfscan.analysis.part import open_part
from surfscan.analysis.run import Run
from surfscan.analysis.search.findings import search
from surfscan.fracture.curves import estimate_curves
from surfscan.fracture.notches import link_notches
from surfscan.fracture.valleys import find_valleys, top_of_each
from surfscan.model.face import Window
from surfscan.results.nouns import notch_table
from surfscan.settings import make_settings

CRACK_UM = 5.0
SAME_PLACE_UM = 50.0, 150.0  # along and across the load


def dense_notches(face):
    """Rows (K, x, y) of the ten top notches on lines at the sampler's resolution."""
    count = round(face.width_um / face.sampler.resolution_um)
    y = np.arange(count) * face.width_um / count
    (patch,) = face.sampler.patches([Window((face.x_um[0], face.x_um[-1]), tuple(y))])
    x, heights = patch.x_um, patch.height_um.astype(float)
    thickness = np.median(heights[:, (x >= face.gauge_um[0]) & (x <= face.gauge_um[1])], axis=1)
    valleys = [find_valleys(height) for height in heights]
    K = np.concatenate(
        [
            estimate_curves(x, height, at, thickness_um=t, lengths_um=[CRACK_UM]).k[:, 0]
            for height, at, t in zip(heights, valleys, thickness, strict=True)
        ]
    )
    line, sample = np.repeat(np.arange(count), list(map(len, valleys))), np.concatenate(valleys)
    depth = thickness[line] - heights[line, sample]
    notch, _ = link_notches(
        line, x[sample], depth, K, profiles=count, spacing_um=y[1], step_um=x[1] - x[0]
    )
    solved = (0.94 * K.max() < K) | top_of_each(notch, K, 3, notch < 15)
    for i in np.flatnonzero(solved):
        K[i] = solved_k(x, heights[line[i]], sample[i], CRACK_UM, thickness[line[i]]).K_theta
    peaks = np.column_stack([K, x[sample], y[line]])[top_of_each(notch, K, among=solved)]
    return peaks[np.argsort(-peaks[:, 0])[:10]]


def compare(name, part):
    """Print a row of the table, and return the highest K's error and how many notches are lost."""
    (face,), notches = part.faces, search(Run(lambda: part, InProcess())).notches
    notches = notch_table(notches, CRACK_UM)
    dense, ranks, errors = dense_notches(face), [], []
    for K, x, y in dense:
        across = abs((notches.y_um - y + face.width_um / 2) % face.width_um - face.width_um / 2)
        reach = np.maximum(SAME_PLACE_UM[1], notches.length_um / 2)
        same = notches[(abs(notches.x_um - x) <= SAME_PLACE_UM[0]) & (across <= reach)]
        ranks.append(same["rank"].min())
        errors.append(same.K_theta.max() / K - 1)
    highest = notches.K_theta[0] / dense[0, 0] - 1
    print(
        f"{name}: highest K {highest:+.2%}; ten top notches {np.nanmin(errors):+.1%} to "
        f"{np.nanmax(errors):+.1%}, ranked {' '.join(f'{rank:g}' for rank in ranks)}",
        flush=True,
    )
    return highest, np.isnan(ranks).sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--scan", type=Path)
    arguments = parser.parse_args()
    rows = [
        compare(f"Seed {seed}", part_of(with_narrow_notches(seed).face(48, every=12), sweep=True))
        for seed in range(arguments.seeds)
    ]
    if arguments.scan:
        settings = make_settings(None, {"sweep": True, "top_notches": 0})
        rows.append(compare(arguments.scan.name, open_part(Input(arguments.scan), settings)))
    highest, lost = np.transpose(rows)
    print(f"Highest K: {highest.min():+.2%} to {highest.max():+.2%}. Not listed: {lost.sum():g}.")


if __name__ == "__main__":
    main()
