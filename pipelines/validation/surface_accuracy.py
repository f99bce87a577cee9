"""How closely the profiles of synthetic as-built scans follow the true ISO50 surface.

    python pipelines/validation/surface_accuracy.py

The truth is the ISO50 surface of the blurred volume without noise or other faults, found by
surfscan.synth with splines.
"""

import numpy as np

from surfscan.scan import open_scan
from surfscan.scan.surface.measure import measure_surface
from surfscan.synth import Specimen, render
from surfscan.texture import Profile, measure_roughness

SEEDS = range(3)
PROFILES = 12
SCANS = {
    "no noise": {"noise": 0.0, "tilt_deg": 0.5},
    "2 % noise": {"noise": 0.02, "tilt_deg": 0.5},
    "every fault": {
        "noise": 0.05,
        "tilt_deg": 3.0,
        "offset_um": (60.0, -90.0),
        "cupping": 0.2,
        "circle_mask": True,
        "pores_per_mm3": 20.0,
    },
}


def ra_um(x_um: np.ndarray, radius_um: np.ndarray) -> np.ndarray:
    textures = (measure_roughness(Profile(x_um, r), cutoffs_um=(800.0,)) for r in radius_um)
    return np.array([texture.bands[0].whole.Ra_um for texture in textures])


def main() -> None:
    print("| Scan | Seed | Error, voxels rms | Ra, mean | Ra, worst profile | Axis error |")
    print("|---|---|---|---|---|---|")
    for name, faults in SCANS.items():
        for seed in SEEDS:
            specimen = Specimen(seed=seed, **faults)
            scan = render(specimen)
            surface = measure_surface(
                open_scan(scan.volume, voxel_size_um=scan.voxel_size_um), profiles=PROFILES
            )
            true = scan.truth.profiles(surface.angle_deg, surface.x_um)
            error = np.sqrt(np.mean((surface.radius_um - true) ** 2)) / scan.voxel_size_um[0]
            ra = ra_um(surface.x_um, surface.radius_um) / ra_um(surface.x_um, true) - 1
            turn = np.degrees(np.linalg.norm(surface.axis.direction - scan.truth.direction))
            print(
                f"| {name} | {seed} | {error:.3f} | {ra.mean():+.2%} | "
                f"{ra[np.abs(ra).argmax()]:+.2%} | {turn:.3f}° |",
                flush=True,
            )


if __name__ == "__main__":
    main()
