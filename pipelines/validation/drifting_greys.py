"""Ra and the fatigue limit of a synthetic bar whose greys drift, against the same bar's even greys.

    python -m pipelines.validation.drifting_greys [SEEDS]

The scans have 8 bits, 28 grey levels of contrast and 4 % of noise. Air and metal each drift over
three quarters of the contrast, along and across the bar, at wavelengths from 0.8 mm.
"""

import sys
from dataclasses import replace

import surfscan
from surfscan.synth import Artefacts, Specimen, render

EVEN = Artefacts(grey_levels=28)
DRIFTING = replace(EVEN, drift=0.75, drift_length_um=800)
VOXELS_UM = (10.0, 17.0)


def ra_and_limit(specimen: Specimen, levels: str) -> tuple[float, float]:
    """Return a specimen's Ra in µm and its fatigue limit in MPa."""
    rating = surfscan.rate(
        render(specimen).volume,
        voxel_size_um=specimen.voxel_size_um,
        levels=levels,
        cutoff="0.8mm",
        material="AlSi10Mg",
        three_d=False,
        top_notches=0,
        jobs=1,
    )
    return rating.texture.Ra_um, rating.fatigue.fatigue_limit_mpa


def main(seeds: int) -> None:
    print("| Seed | Voxel, µm | Even: Ra, limit | Local: Ra, limit | Global: Ra, limit |")
    print("|---|---|---|---|---|")
    for seed in range(seeds):
        voxel_um = VOXELS_UM[seed % len(VOXELS_UM)]
        bar = Specimen(length_um=2800, seed=seed, voxel_size_um=voxel_um, bits=8, noise=0.04)
        ra, limit = ra_and_limit(replace(bar, artefacts=EVEN), "local")
        cells = [f"{ra:.2f} µm, {limit:.1f} MPa"]
        for levels in ("local", "global"):
            try:
                found = ra_and_limit(replace(bar, artefacts=DRIFTING), levels)
                cells.append(f"{found[0] / ra - 1:+.1%}, {found[1] / limit - 1:+.1%}")
            except surfscan.InputError:
                cells.append("refused")
        print(f"| {seed} | {voxel_um:g} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 12)
