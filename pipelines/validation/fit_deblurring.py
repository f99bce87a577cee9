"""Fit the constants of the best gain in `surfscan.blur.correction` to the calibration parts.

    python -m pipelines.validation.fit_deblurring CACHE

Least squares weighs three things: each scan's mean errors of K over their targets, the scatter of
a part's highest k at 10 µm between its scanners, and that k's mean error. At that length, k sets
the fatigue limit of AlSi10Mg.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from unittest.mock import patch

import numpy as np
from scipy.optimize import least_squares

from pipelines.cases.random_parts import CALIBRATION, random_part, random_scanners
from pipelines.cases.scanned_parts import scanned
from pipelines.cases.true_surface import TARGETS, TrueSurface, rated, tables_ten, true_ten
from surfscan.analysis import deblurring
from surfscan.blur import correction
from surfscan.fracture.curves import CURVE_LENGTHS_UM
from surfscan.synth import radius_map
from surfscan.workers import all_cores

NAMES = "EVEN_SHARPNESS", "ODDS_PER_SHARPNESS", "UNSEEN_GAIN", "POOLED"
AT_A0 = CURVE_LENGTHS_UM.tolist().index(10)
SCATTER, BIAS = 0.025, 0.05  # of that k, which count as much as a K on its target


def scans_of(folder, kind_and_seed):
    """For each scanner: what `correct` was given, both sets of true K by row, and the true k."""
    name, part = random_part(*kind_and_seed)
    truth, found = TrueSurface(radius_map(part)), []
    for scanner in random_scanners(kind_and_seed[1]).values():
        voxel = scanner["voxel_size_um"]
        with patch.object(deblurring, "correct", wraps=correction.correct) as called:
            rating = rated(scanned(name, part, scanner, folder), voxel)
        tens = tables_ten(rating, truth, voxel), true_ten(rating, truth)
        true_k = [{notch.name: valley.K for notch, valley in ten} for ten in tens]
        found.append((called.call_args.args, true_k, truth.highest_k[AT_A0], TARGETS[voxel][0]))
    return found


def misfits(parts, values):
    found = []
    with patch.multiple(correction, **dict(zip(NAMES, values, strict=True))):
        for scans in parts:
            highest = []
            for given, tens, true_highest, target in scans:
                k = given[0] * np.exp(correction.correct(*given).best)
                errors = (np.mean(k[list(ten), 0] / list(ten.values())) - 1 for ten in tens)
                found += [100 * error / target for error in errors]
                highest.append(np.log(np.nanmax(k[:, 1 + AT_A0]) / true_highest))
            found += [*(highest - np.mean(highest)) / SCATTER, np.mean(highest) / BIAS]
    return np.array(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cache")
    with ProcessPoolExecutor(all_cores()) as pool:
        parts = list(pool.map(partial(scans_of, parser.parse_args().cache), CALIBRATION))
    present = np.array([getattr(correction, name) for name in NAMES])
    fit = least_squares(partial(misfits, parts), present, x_scale=present)
    for name, now, best in zip(NAMES, present, fit.x, strict=True):
        print(f"{name} = {best:.3g} (now {now:g})")
    before, after = (np.sqrt(np.mean(misfits(parts, v) ** 2)) for v in (present, fit.x))
    print(f"Misfit: {after:.3f} rms (now {before:.3f})")


if __name__ == "__main__":
    main()
