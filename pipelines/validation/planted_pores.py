"""How well pores planted in synthetic scans are found and sized, at 8 µm voxels.

python pipelines/validation/planted_pores.py
"""

from dataclasses import replace

import numpy as np

from surfscan.scan import open_scan
from surfscan.scan.pores.find import find_pores
from surfscan.scan.surface.measure import measure_surface
from surfscan.synth import Specimen, Void, render

CONDITIONS = {
    "2 % noise": {},
    "5 % noise": {"noise": 0.05},
    "5 % noise, 20 % cupping, 3° tilt": {"noise": 0.05, "cupping": 0.2, "tilt_deg": 3},
    "5 % noise, blur 1.5 voxels": {"noise": 0.05, "blur_voxels": 1.5},
    "20 % noise": {"noise": 0.2},
}
DIAMETERS_UM = {
    "spheres, 60 µm": lambda rng: 60.0,
    "spheres, 60–200 µm": lambda rng: rng.uniform(60, 200),
    "ellipsoids, axes 60–200 µm": lambda rng: tuple(rng.uniform(60, 200, 3)),
    "flat, 30 × 150 × 150 µm": lambda rng: (30.0, 150.0, 150.0),
}


def planted() -> list[tuple[str, Void]]:
    """Twenty pores of each kind, four to a level, under an as-built surface."""
    rng = np.random.default_rng(0)
    pores = []
    for level in range(20):
        for quarter, (kind, draw) in enumerate(DIAMETERS_UM.items()):
            x, angle = 200 + 250 * level + rng.uniform(0, 8), 90 * quarter + 13 * level
            pores.append((kind, Void(x, angle % 360, rng.uniform(200, 350), draw(rng))))
    return pores


def main() -> None:
    pores = planted()
    specimen = Specimen(pores=tuple(void for _, void in pores), pores_per_mm3=0)
    print(
        "| Scan | Pores | Found | √area error, % | Volume error, % | Invented |\n"
        + "|---" * 6
        + "|"
    )
    for name, faults in CONDITIONS.items():
        scan = open_scan(render(replace(specimen, **faults)).volume, voxel_size_um=8)
        unmatched = list(find_pores(scan, measure_surface(scan, profiles=4)).pores)
        errors = {kind: [] for kind in DIAMETERS_UM}
        for kind, void in pores:
            for pore in unmatched:
                turn = (pore.angle_deg - void.angle_deg + 180) % 360 - 180
                if abs(pore.x_um - void.x_um) < 16 and abs(turn) < 10:
                    ratios = (
                        pore.sqrt_area_um / void.sqrt_area_um,
                        pore.volume_um3 / void.volume_um3,
                    )
                    errors[kind].append(100 * (np.array(ratios) - 1))
                    unmatched.remove(pore)
                    break
        for kind, found in errors.items():
            area, volume = (f"{min(e):+.1f} to {max(e):+.1f}" for e in np.transpose(found))
            print(f"| {name} | {kind} | {len(found)}/20 | {area} | {volume} | {len(unmatched)} |")


if __name__ == "__main__":
    main()
