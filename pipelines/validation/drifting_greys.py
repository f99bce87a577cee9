"""Ra and the fatigue limit of a synthetic bar whose greys drift, against the same bar's even greys.

    python -m pipelines.validation.drifting_greys [SEEDS]

The scans have 8 bits, 28 grey levels of contrast and noise of one level. Air and metal each drift
over three quarters of the contrast. The drift is two waves 0.8 mm long, one along the bar and one
across it, which is harsher at the surface than the simulator's random drift. In odd seeds air and
metal drift together, and in even ones each in its own way.
"""

import sys

import numpy as np

import surfscan
from surfscan.synth import Specimen, render

VOXELS_UM = (10.0, 10.0, 17.0, 17.0)
WAVELENGTH_UM = 800.0


def even_and_drifting(seed: int, voxel_um: float) -> tuple[np.ndarray, np.ndarray]:
    """Return two scans of one bar, with the same noise."""
    rng = np.random.default_rng(seed)
    clean = render(Specimen(length_um=2400, seed=seed, voxel_size_um=voxel_um, noise=0)).volume
    share = (clean - 12800.0) / 35840
    z, y, x = (
        2 * np.pi * voxel_um / WAVELENGTH_UM * i for i in np.indices(clean.shape, sparse=True)
    )

    def drift() -> np.ndarray:
        first, second, angle = rng.uniform(0, 2 * np.pi, 3)
        across = x * np.cos(angle) + y * np.sin(angle)
        return 0.75 / 4 * (np.sin(z + first) + np.sin(across + second))

    noise, air = rng.standard_normal(clean.shape), drift()
    metal = 1 + (air if seed % 2 else drift())
    even, drifting = (
        np.rint(30 + 28 * grey + noise).astype(np.uint8)
        for grey in (share, air + (metal - air) * share)
    )
    return even, drifting


def ra_and_limit(volume: np.ndarray, voxel_um: float, levels: str) -> np.ndarray:
    """Return a scan's Ra in µm and its fatigue limit in MPa."""
    rating = surfscan.rate(
        volume,
        voxel_size_um=voxel_um,
        levels=levels,
        cutoff="0.8mm",
        material="AlSi10Mg",
        three_d=False,
        top_notches=0,
    )
    return np.array([rating.texture.Ra_um, rating.fatigue.fatigue_limit_mpa])


def main(seeds: int, rules: tuple[str, ...] = ("local", "global")) -> None:
    print(f"| Seed | Voxel, µm | Even: Ra, limit | {' | '.join(rules)} |")
    print("|---" * (3 + len(rules)) + "|")
    for seed in range(seeds):
        voxel_um = VOXELS_UM[seed % len(VOXELS_UM)]
        even, drifting = even_and_drifting(seed, voxel_um)
        right = ra_and_limit(even, voxel_um, "local")
        cells = ["{:.2f} µm, {:.1f} MPa".format(*right)]
        for levels in rules:
            try:
                errors = ra_and_limit(drifting, voxel_um, levels) / right - 1
                cells.append("{:+.1%}, {:+.1%}".format(*errors))
            except surfscan.InputError:
                cells.append("refused")
        print(f"| {seed} | {voxel_um:g} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 12)
