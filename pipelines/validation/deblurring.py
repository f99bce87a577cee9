"""How well the correction for blur finds the true K, on simulated scans of known surfaces.

    python -m pipelines.validation.deblurring CACHE [--data FOLDER]

The scans are kept in the folder CACHE. With the outside data, pieces of the real bar's relief are
among the parts. No part or scanner here is one that the correction was fitted to. Those of seeds
from 300, and of the second simulator's seeds 23 and 24, were not seen before it was fixed.

The true K is solved on the designed surface. The ten top notches are taken in two ways: the first
ten of the table, each on its own line; and the designed surface's ten highest, wherever the table
ranks them. Notches within 150 µm of the scan's ends are left out.
"""

import argparse
import operator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pipelines.cases import scanned_parts as cases
from pipelines.cases import second_scanner
from pipelines.cases.random_parts import KINDS, random_part, random_scanners
from pipelines.cases.true_surface import MATERIAL, TARGETS, TrueSurface, rated, tables_ten, true_ten
from surfscan.synth import radius_map
from surfscan.workers import all_cores

LOAD = {"material": MATERIAL, "load_ratio": -1, "three_d": False, "pores": False}
MOST_SPREAD = 6
_SIDES = "_low", "", "_high"


def in_synth(folder, name, part, scanners):
    """Return the rows of a part that is scanned by `surfscan.synth`."""
    scan = partial(cases.scanned, name, part, cache=folder)
    return rows_of(name, radius_map(part), scanners, scan)


def in_second(name, bar):
    """Return the rows of a bar that is scanned by the second simulator."""
    return rows_of(name, bar, second_scanner.SCANNERS, bar.scan)


def studies(folder, data):
    """Yield for each part a task that returns its rows."""
    for name, part in cases.parts(data).items():
        yield partial(in_synth, folder, name, part, cases.SCANNERS)
    for seed in *range(200, 210), *range(300, 310):
        yield partial(in_synth, folder, *random_part(KINDS[seed % 5], seed), random_scanners(seed))
    for seed, corner_um in {210: (1500, 500), 310: (5500, 900)}.items() if data else ():
        name = f"real bar from x = {corner_um[0]} µm"
        piece = replace(cases.BAR, relief=cases.real_relief(data, corner_um))
        yield partial(in_synth, folder, name, piece, random_scanners(seed))
    for seed in range(21, 25):
        for name, bar in second_scanner.parts(seed).items():
            yield partial(in_second, f"second simulator: {name}, {seed}", bar)


def figures(truth, pairs):
    """Return, for notches paired with true valleys, the errors, count held and half-width (%)."""
    notches = pd.DataFrame([notch for notch, _ in pairs])
    true = np.array([truth.solved(v.angle_deg, v.x_um, v.r_um) for _, v in pairs])
    return {
        "scanned": 100 * np.mean(notches["K_theta"] / true - 1),
        "deblurred": 100 * np.mean(notches["K_deblurred"] / true - 1),
        "held": int(np.sum((notches["K_low"] <= true) & (true <= notches["K_high"]))),
        "width": 50 * np.mean((notches["K_high"] - notches["K_low"]) / notches["K_deblurred"]),
    }


def rows_of(name, surface, scanners, scan):
    """Return a part's figures: a row for each scanner and each way of taking the ten notches."""
    truth, rows = TrueSurface(surface), []
    for label, scanner in scanners.items():
        voxel = scanner["voxel_size_um"]
        rating = rated(scan(scanner), voxel, **LOAD)
        low, best, high = (getattr(rating.fatigue, f"fatigue_limit{s}_mpa") for s in _SIDES)
        row = {
            "part": name,
            "scanner": label,
            "voxel": voxel,
            "limit": 100 * (best / truth.limit_mpa - 1),
            "in_range": low <= truth.limit_mpa <= high,
        }
        tens = {"table's": tables_ten(rating, truth, voxel), "true": true_ten(rating, truth)}
        rows += [row | {"ten": ten} | figures(truth, pairs) for ten, pairs in tens.items()]
    return rows


def print_table(heads, rows):
    print("\n|", " | ".join(heads), "|\n" + "|---" * len(heads) + "|")
    for row in rows:
        print("|", " | ".join(row).replace("-", "−"), "|")


def marked(text, met):
    """Return the text, in bold if its aim was not met."""
    return text if met else f"**{text}**"


def by_scanner(table):
    """Yield a row of the printed table for each scanner and each way of taking the ten."""
    for (scanner, ten), own in table.groupby(["scanner", "ten"], sort=False):
        scanned, error = own["scanned"].mean(), own["deblurred"]
        yield (
            f"{scanner}, {ten} ten",
            f"{scanned:+.1f}",
            f"{error.mean():+.1f} ({error.min():+.1f} to {error.max():+.1f})",
            f"{10 * own['held'].mean():.0f}",
            f"{own['width'].mean():.0f} ({own['width'].max():.1f})",
            *(f"{own[aim].sum()} of {len(own)}" for aim in ("error_met", "held_met", "width_met")),
        )


def by_part(table, scanners):
    """Yield a row of the printed table for each part."""
    for name, own in table.groupby("part", sort=False):
        cells = [
            " / ".join(marked(f"{r.deblurred:+.1f}", r.error_met) for r in of.itertuples())
            for of in (own[own["scanner"] == scanner] for scanner in scanners)
        ]
        spread = 100 * ((100 + own["limit"].max()) / (100 + own["limit"].min()) - 1)
        yield (
            name,
            *cells,
            marked(f"{own['held'].min()}", own["held_met"].all()),
            f"{own['limit'].min():+.1f} to {own['limit'].max():+.1f}",
            marked(f"{spread:.1f}", spread <= MOST_SPREAD),
        )


def without_sharp_notches(folder):
    """Yield how much the correction raises K and depth on parts that should need none."""
    for name, part in cases.BLUNT.items():
        for label, scanner in cases.SCANNERS.items():
            volume = cases.scanned(name, part, scanner, folder)
            notches = rated(volume, scanner["voxel_size_um"]).notches
            rise = 100 * (notches["K_deblurred"].max() / notches["K_theta"].max() - 1)
            depth = notches["depth_deblurred_um"].max() - notches["depth_um"].max()
            yield name, label, f"{rise:.1f}", f"{depth:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cache")
    parser.add_argument("--data")
    asked = parser.parse_args()
    with ProcessPoolExecutor(all_cores()) as pool:
        parts = pool.map(operator.call, studies(asked.cache, asked.data))
        table = pd.DataFrame([row for rows in parts for row in rows])
    error, width = np.transpose([TARGETS[voxel] for voxel in table["voxel"]])
    table["error_met"], table["held_met"] = table["deblurred"].abs() <= error, table["held"] >= 8
    table["width_met"] = table["width"] <= width
    print(table.round(1).to_csv(index=False))

    heads = "Scanner, notches", "K as scanned, %", "K deblurred, %", "Held, %", "Half-width, %"
    print_table((*heads, "Error met", "Holding met", "Width met"), by_scanner(table))
    scanners = table["scanner"].unique()
    heads = "Part", *scanners, "Fewest held", "Limit, %", "Its spread, %"
    print_table(heads, by_part(table, scanners))
    scans = table.drop_duplicates(["part", "scanner"])
    print(f"\nThe limit's range holds the true one in {scans['in_range'].sum()} of {len(scans)}.")
    heads = "Part", "Scanner", "Rise in the top K, %", "In the top depth, µm"
    print_table(heads, without_sharp_notches(asked.cache))


if __name__ == "__main__":
    main()
