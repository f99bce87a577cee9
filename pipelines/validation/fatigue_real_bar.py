"""The lives of a real as-built bar's notches beside the as-built S-N line of Beretta et al. (2022).

They are different parts, so this checks plausibility only. Nothing is fitted.

    python -m pipelines.validation.render_real_bar radius_map_from_figure.npz bar
    surfscan rate bar --material AlSi10Mg --load-ratio 0.1 --residual-stress 56
    python -m pipelines.validation.fatigue_real_bar surfscan-results/bar
"""

import sys
from dataclasses import replace

import numpy as np

import surfscan
from surfscan.analysis.defects import rate_notches
from surfscan.fatigue import Conditions
from surfscan.fatigue.models.notch import notch_lives
from surfscan.fatigue.specimen.defects import rank_defects, shortest_life
from surfscan.model.load import LoadCase
from surfscan.model.stress import stress_field
from surfscan.results.nouns import notches_of

RANGES = np.array([70.0, 100.0, 150.0])
# The paper's Table 5, for specimens of 6 mm.
ALL, NO_PITS = 10**13.53 * RANGES**-4.09, 10**14.25 * RANGES**-4.47
LOAD = LoadCase(load_ratio=0.1, residual_stress_mpa=56)
AS_BUILT = Conditions(**vars(LOAD))


def main(folder):
    rating = surfscan.load(folder)
    card, stress = (
        rating.fatigue.material,
        stress_field(LOAD, rating.scan.specimen_shape, rating.scan.faces),
    )
    curves = {notch: notch.best for notch in notches_of(rating)}
    ranked = rank_defects(card, rate_notches(curves, stress, card)[0], AS_BUILT)
    own, (worst, limit) = [notch for notch, _ in ranked], ranked[0]
    print(
        f"Limit {limit:.1f} MPa; the paper measured 48, and 55 without pits. The worst notch is "
        f"{worst.depth_um:.0f} µm deep and {worst.length_um:.0f} µm long, √area "
        f"{worst.sqrt_area_um:.0f} µm."
    )
    print(f"Cycles at {RANGES} MPa; over the line of all tests; over that without pits")
    thick = [replace(notch, thickness_um=6000.0) for notch in own]
    for name, notches in (
        ("The bar as it is", own),
        ("In a 6 mm section", thick),
        ("The same, as standard cracks", [replace(notch, k_curve=()) for notch in thick]),
    ):
        cycles = shortest_life(card, notches, AS_BUILT, RANGES)[0]
        print(
            f"  {name:30}{cycles.round(-2)} {(cycles / ALL).round(2)} {(cycles / NO_PITS).round(2)}"
        )
    many = own[:400]
    every = notch_lives(
        card,
        worst.crack_lengths_um,
        [notch.k_curve for notch in many],
        RANGES,
        replace(AS_BUILT, thickness_um=worst.thickness_um),
        depth_um=[notch.depth_um for notch in many],
        length_um=[notch.length_um or np.inf for notch in many],
        buried_um=[notch.buried_um for notch in many],
    ).cycles
    chosen = shortest_life(card, own, AS_BUILT, RANGES)[0]
    print(f"Over the shortest life of the worst 400 notches: {chosen / every.min(axis=0)}")
    print(f"The notches that fail first have the ranks {every.argmin(axis=0) + 1}")


if __name__ == "__main__":
    main(sys.argv[1])
