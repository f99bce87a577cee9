"""The fatigue limit of a large synthetic surface, and whether one half of it predicts the other.

surfscan synth paper --preset paper
surfscan rate paper --material AlSi10Mg --load-ratio=-1 --residual-stress=81
python -m pipelines.validation.scan_fatigue surfscan-results/paper
"""

import sys

import numpy as np

import surfscan
from surfscan.fatigue.specimen.population import fit_blocks
from surfscan.fatigue.statistics.extremes import Levd
from surfscan.model.defect import Defect

CHANCES = np.array([0.1, 0.5, 0.9])


def compare(name: str, levd: Levd, other: np.ndarray) -> None:
    low, high = levd.band_um(CHANCES)
    for chance, *sizes in zip(CHANCES, levd.quantile_um(CHANCES), low, high, strict=True):
        seen = np.quantile(other, chance, method="median_unbiased")
        verdict = "inside" if sizes[1] <= seen <= sizes[2] else "OUTSIDE"
        print(f"{name} {chance:.0%}: {sizes[0]:.0f} ({sizes[1]:.0f}–{sizes[2]:.0f}) µm", end="; ")
        print(f"the other half has {seen:.0f}, {verdict}")
    largest = levd.scaled(other.size)
    low, high = largest.quantile_um([0.025, 0.975])
    print(f"{name} largest: {low:.0f}–{high:.0f} µm; the other half has {other.max():.0f}")


def main(folder: str) -> None:
    rating = surfscan.load(folder)
    print(rating)
    print("Population:", np.round(rating.fatigue.population.fatigue_limit_mpa, 1))
    start, stop = rating.scan.range_um
    halves = []
    for span in ((start, (start + stop) / 2), ((start + stop) / 2, stop)):
        rows = rating.notches[rating.notches["x_um"].between(*span)].itertuples()
        notches = [Defect("notch", n.x_um, 0, 0, n.sqrt_area_um, "surface", 0) for n in rows]
        halves.append(fit_blocks(notches, span, 1.0))
    print(f"{len(halves[0].maxima_um)} blocks in each half")
    for name, fit, other in (("First", *halves), ("Second", *halves[::-1])):
        compare(name, fit.levd, np.array(other.maxima_um))


if __name__ == "__main__":
    main(sys.argv[1])
