"""How much the correction for blur depends on each constant that is neither derived nor fitted.

    python -m pipelines.validation.blur_constants CACHE

Each is made a fifth smaller and a quarter larger, alone, on four synthetic scans. The table gives
the largest change of the first ten notches' mean K and mean upper bound, and of the highest k at
10 µm, which sets the fatigue limit of AlSi10Mg. The solver's settings are no arguments, since
nothing but this study varies them, so it replaces them in their modules.
"""

import argparse
from contextlib import ExitStack
from dataclasses import fields, replace
from unittest.mock import patch

import numpy as np

from pipelines.cases.random_parts import random_part, random_scanners
from pipelines.cases.scanned_parts import scanned
from pipelines.validation.fit_deblurring import AT_A0, FITTED, restoring
from surfscan.blur import correction, edge, fit, notches, roots, strips

SCANS = {
    ("as built", 300): "16 µm",
    ("creases", 301): "24 µm",
    ("beads", 302): "16 µm, phase edges",
    ("furrows", 304): "16 µm",
}
MODULES = strips, fit, edge, roots, correction, notches
SETTINGS = """
    SECTION_OFFSETS HALF_LENGTH _BELOW _ABOVE _CLEARANCE _NODES_PER_BLUR _HALO_WIDTH _LEAST_NOISE
    _LEVEL_PRIORS _EXACT_WAVENUMBER _NEARER_WEIGHT _SITES _AXIAL_PRIOR _SAME_ROOT _BLEND
    _LEAST_CONTEXT_UM _LONGEST_CRACK _MOST_SHARPNESS _AGREEMENT _FINEST_UM _RIDGE _RESTORED
    _CLEAR_OF_END _LEAST_SCALE _POOR_FIT
"""
FACTORS = 0.8, 1.25


def figures(restorations, calibration=notches.CALIBRATION):
    """Return for each scan the first ten's mean K and upper bound, and the highest k at 10 µm."""
    rows = []
    for restoration in restorations:
        found = restoration.correction(calibration)
        best, high = (restoration.k * np.exp(factor) for factor in (found.best, found.high))
        rows.append([best[:10, 0].mean(), high[:10, 0].mean(), np.nanmax(best[:, AT_A0])])
    return np.array(rows)


def with_setting(restorers, name, factor):
    """Return the figures with one of the `SETTINGS` scaled, in every module that holds it."""
    with ExitStack() as stack:
        for module in (module for module in MODULES if hasattr(module, name)):
            value = np.multiply(getattr(module, name), factor)
            stack.enter_context(
                patch.object(module, name, round(value) if name == "_SITES" else value)
            )
        return figures([restore() for restore in restorers])


def with_calibration(restorations, name, factor):
    """Return the figures with one constant of the calibration scaled."""
    value = np.multiply(getattr(notches.CALIBRATION, name), factor)
    return figures(restorations, replace(notches.CALIBRATION, **{name: value}))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cache")
    cache, restorers = parser.parse_args().cache, []
    for (kind, seed), label in SCANS.items():
        scanner = random_scanners(seed)[label]
        volume = scanned(*random_part(kind, seed), scanner, cache)
        restorers.append(restoring(volume, scanner["voxel_size_um"])[1])
    restorations = [restore() for restore in restorers]
    present = figures(restorations)
    chosen = [field.name for field in fields(notches.CALIBRATION) if field.name not in FITTED]
    print("| Constant | Mean K, % | Mean upper bound, % | Highest k, % |\n|---|---|---|---|")
    for names, vary, scans in (
        (SETTINGS.split(), with_setting, restorers),
        (chosen, with_calibration, restorations),
    ):
        for name in names:
            changes = np.abs([vary(scans, name, factor) / present - 1 for factor in FACTORS])
            cells = (f"{100 * change:.1f}" for change in changes.max(axis=(0, 1)))
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
