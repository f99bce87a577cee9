"""Fit four constants of `surfscan.blur.correction.Calibration` to synthetic parts.

    python -m pipelines.validation.fit_deblurring CACHE

Least squares weighs three things: each scan's mean errors of K over their targets, the scatter of
a part's highest k at 10 µm between its scanners, and that k's mean error. At that length, k sets
the fatigue limit of AlSi10Mg.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from pipelines.cases.random_parts import CALIBRATION, random_part, random_scanners
from pipelines.cases.scanned_parts import scanned
from pipelines.cases.true_surface import TARGETS, TrueSurface, rated, tables_ten, true_ten
from surfscan.blur.correction import Calibration
from surfscan.blur.notches import restore
from surfscan.fracture.curves import CURVE_LENGTHS_UM
from surfscan.results.nouns import notches_of
from surfscan.scan import measure_surface, open_scan
from surfscan.synth import radius_map
from surfscan.workers import all_cores

FITTED = "even_sharpness", "odds_per_sharpness", "detail_per_um", "pooled_share"
AT_A0 = 1 + CURVE_LENGTHS_UM.tolist().index(10)  # the column of that k
SCATTER, BIAS = 0.025, 0.05  # of that k, which count as much as a K on its target


def restoring(volume, voxel_um):
    """Return a scan's rating, and a function of no arguments that restores its notches."""
    rating, scan = rated(volume, voxel_um), open_scan(volume, voxel_size_um=voxel_um)
    surface = measure_surface(scan, profiles=rating.settings.profiles, sweep=True)
    given = notches_of(rating), surface.faces, scan, surface.levels, rating.settings.crack_length
    return rating, partial(restore, *given)


def scans_of(folder, kind_and_seed):
    """Return for each scanner: the restoration, true K by row (twice), true k, and the target."""
    name, part = random_part(*kind_and_seed)
    truth, found = TrueSurface(radius_map(part)), []
    for scanner in random_scanners(kind_and_seed[1]).values():
        voxel = scanner["voxel_size_um"]
        rating, restored = restoring(scanned(name, part, scanner, folder), voxel)
        tens = tables_ten(rating, truth, voxel), true_ten(rating, truth)
        true_k = [{notch.name: valley.K for notch, valley in ten} for ten in tens]
        found.append((restored(), true_k, truth.highest_k[AT_A0 - 1], TARGETS[voxel][0]))
    return found


def misfits(parts, values):
    """Return the residuals of all scans, with these values of the `FITTED` constants."""
    calibration, found = replace(Calibration(), **dict(zip(FITTED, values, strict=True))), []
    for scans in parts:
        highest = []
        for restoration, tens, true_highest, target in scans:
            k = restoration.k * np.exp(restoration.correction(calibration).best)
            errors = (np.mean(k[list(ten), 0] / list(ten.values())) - 1 for ten in tens)
            found += [100 * error / target for error in errors]
            highest.append(np.log(np.nanmax(k[:, AT_A0]) / true_highest))
        found += [*(highest - np.mean(highest)) / SCATTER, np.mean(highest) / BIAS]
    return np.array(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cache")
    with ProcessPoolExecutor(all_cores()) as pool:
        parts = list(pool.map(partial(scans_of, parser.parse_args().cache), CALIBRATION))
    present = np.array([getattr(Calibration(), name) for name in FITTED])
    fit = least_squares(partial(misfits, parts), present, x_scale=present)
    for name, now, best in zip(FITTED, present, fit.x, strict=True):
        print(f"{name} = {best:.3g} (now {now:g})")
    before, after = (np.sqrt(np.mean(misfits(parts, v) ** 2)) for v in (present, fit.x))
    print(f"Misfit: {after:.3f} rms (now {before:.3f})")


if __name__ == "__main__":
    main()
