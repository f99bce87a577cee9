"""What the blur of a scan costs in Ra, Rv and K, on a synthetic as-built surface.

    python pipelines/validation/blur_cost.py

The designed surface, sampled every 4 µm, is set against the profiles measured on noise-free scans
of it. K is that of a 5 µm crack, alone, in the deepest valley of each 0.8 mm sampling length of
the designed profile, and in the same valley of the measured one.
"""

from dataclasses import replace

import numpy as np

from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.solve import solve_cracks
from surfscan.scan import open_scan
from surfscan.scan.surface.measure import measure_surface
from surfscan.synth import Specimen, radius_map, render
from surfscan.texture import Band, Profile, measure_roughness

PROFILES = 6
SAME_VALLEY_UM = 24.0
# The voxel in µm, and the Gaussian blur in voxels on top of the voxel's own averaging.
SCANS = [(4.0, 0.8), (8.0, 0.5), (8.0, 0.8), (8.0, 1.2), (16.0, 0.8)]


def roughness(x_um: np.ndarray, radius_um: np.ndarray) -> Band:
    return measure_roughness(Profile(x_um, radius_um), cutoffs_um=(800.0,)).bands[0]


def deepest_valleys(x_um: np.ndarray, band: Band) -> list[float]:
    section = np.searchsorted(band.edges_um, x_um)
    depths = (np.where(section == i, band.roughness_um, 0) for i in range(1, len(band.edges_um)))
    return [x_um[depth.argmin()] for depth in depths]


def figures(x_um: np.ndarray, radius_um: np.ndarray, valleys_um: list[float]) -> list[float]:
    """Ra, Rv, the greatest Rv, and K_θ in each valley."""
    roots = [np.where(abs(x_um - x) <= SAME_VALLEY_UM, radius_um, np.inf) for x in valleys_um]
    cracks = [Crack.radial(x_um[root.argmin()], root.min()) for root in roots]
    solved = solve_cracks(Outline.from_profile(x_um, radius_um), cracks, together=False)
    whole = roughness(x_um, radius_um).whole
    return [whole.Ra_um, whole.Rv_um, whole.Rv_max_um, *(k.K_theta for k in solved)]


def main() -> None:
    specimen = Specimen(length_um=4200.0, noise=0.0, tilt_deg=0.0, pores_per_mm3=0.0)
    design = radius_map(specimen)
    profiles = [design.profile(angle) for angle in np.arange(PROFILES) * 360 / PROFILES]
    valleys = [deepest_valleys(design.x_um, roughness(design.x_um, r)) for r in profiles]
    true = np.array([figures(design.x_um, r, v) for r, v in zip(profiles, valleys, strict=True)])
    ra, rv = true[:, :2].mean(axis=0)
    print(f"As designed: Ra {ra:.1f} µm, Rv {rv:.1f} µm; {true[:, 3:].size} valleys cracked.\n")
    print("| Voxel | Blur, voxels | Ra | Rv | Greatest Rv | K, mean | K, worst valley |")
    print("|---|---|---|---|---|---|---|")
    for voxel_um, blur in SCANS:
        scan = render(replace(specimen, voxel_size_um=voxel_um, blur_voxels=blur))
        surface = measure_surface(open_scan(scan.volume, voxel_size_um=voxel_um), profiles=PROFILES)
        pairs = zip(surface.radius_um, valleys, strict=True)
        change = np.array([figures(surface.x_um, r, v) for r, v in pairs]) / true - 1
        changes = [*change[:, :3].mean(axis=0), change[:, 3:].mean(), change[:, 3:].min()]
        cells = " | ".join(f"{100 * value:+.0f} %" for value in changes)
        print(f"| {voxel_um:g} µm | {blur:g} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
