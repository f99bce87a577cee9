"""Seeded synthetic scans of sound parts, with the faults that real scans have.

Every one has 8 bits, few grey levels, drift, rings and streaks. Its shape, size, tilt, crop and
neighbour are drawn by the seed. None has a seam, a holder, a fillet or a clipped histogram.
"""

from dataclasses import dataclass

import numpy as np

from surfscan.scan import Scan, Surface, open_scan
from surfscan.synth import Artefacts, Scanner, Specimen, render

SHAPES = ("bar", "bar", "square", "flat", "tube")
CROPS = ("none", "tight", "cut")


@dataclass(frozen=True)
class FaultyScan:
    """A scan, the specimen that it shows, and how it was cropped."""

    scan: Scan
    specimen: Specimen
    crop: str


def faulty_scan(seed: int, *, largest: int = 110, scanner: bool = False) -> FaultyScan:
    """Return a scan whose specimen is from 50 to ``largest`` voxels across, and 60 or more long."""
    rng = np.random.default_rng([seed, 24])
    kind, crop = SHAPES[seed % len(SHAPES)], CROPS[rng.integers(3)]
    voxel_um, across = rng.uniform(10, 20), rng.uniform(50, largest)
    # An uncropped flat's image can hold the whole neighbour, which is then a second specimen.
    has_neighbour = seed % 4 < 2 and (crop != "none" or kind != "flat")
    shape = {"square": "flat"}.get(kind, kind)
    diameter_um = max(across, 70 * (kind == "tube")) * voxel_um / (1 + 0.5 * (kind == "flat"))
    specimen = Specimen(
        seed=seed,
        shape=shape,
        diameter_um=diameter_um,
        width_um={"square": diameter_um, "flat": 2 * diameter_um}.get(kind),
        turn_deg=rng.uniform(0, 90) * (shape == "flat"),
        length_um=rng.uniform(60, 60 + largest / 2) * voxel_um,
        roughness=min(1.0, diameter_um / (1250 if kind == "tube" else 300)),
        voxel_size_um=voxel_um,
        tilt_deg=rng.choice([rng.uniform(0, 15), 15]),
        tilt_towards_deg=rng.uniform(0, 360),
        offset_um=tuple(rng.uniform(-5, 5, 2) * voxel_um),
        blur_voxels=rng.uniform(0.7, 1.8),
        noise=rng.uniform(0.005, 0.06),
        cupping=rng.uniform(0, 0.15),
        rings=rng.uniform(0, 0.04),
        scanner=Scanner(gain_spread=0.001, window="hann") if scanner else None,
        bits=8,
        artefacts=Artefacts(
            grey_levels=int(rng.integers(20, 29)),
            drift=rng.uniform(0, 0.75),
            streaks=rng.uniform(0, 0.15),
            neighbour_gap_um=rng.uniform(8, 25) * voxel_um if has_neighbour else None,
        ),
    )
    rendering = render(specimen)
    box = _crop_box(specimen, rendering.truth, rendering.volume.shape, crop)
    return FaultyScan(open_scan(rendering.volume[box], voxel_size_um=voxel_um), specimen, crop)


def _crop_box(specimen: Specimen, truth, shape: tuple[int, ...], crop: str) -> tuple[slice, ...]:
    """Return the box of all voxels, of those close to the specimen, or of those less one side."""
    if crop == "none":
        return np.s_[:, :, :]
    voxel_um = specimen.spacing_um[0]
    ends_um = np.outer([0, shape[0] * voxel_um], truth.direction / truth.direction[0])
    centres = (truth.origin_um + ends_um)[:, 1:] / voxel_um
    reach_um = np.full(2, specimen.diameter_um / 2)
    if specimen.shape == "flat":
        turn = np.radians(specimen.turn_deg)
        sides = np.abs([[np.sin(turn), np.cos(turn)], [np.cos(turn), np.sin(turn)]])
        reach_um = sides @ [specimen.diameter_um / 2, specimen.flat_width_um / 2]
    reach = (reach_um / truth.direction[0] + 40) / voxel_um + 2  # 40 µm of relief
    low = np.maximum(centres.min(axis=0) - reach, 0).astype(int)
    high = (centres.max(axis=0) + reach + 1).astype(int)
    if crop == "cut":
        low[1] = centres[:, 1].min() - 0.85 * reach_um[1] / voxel_um
    return np.s_[:, low[0] : high[0], low[1] : high[1]]


def false_alarms(case: FaultyScan, surface: Surface) -> list[str]:
    """Return what was wrongly said of a scan, or wrongly left out of it; nothing if all is well."""
    true = {"voxel-too-coarse", "poor-contrast"}
    if case.crop == "cut":
        true |= {"lines-out-of-view", "slices-left-out"}
    alarms = [warning.code for warning in surface.warnings if warning.code not in true]
    if surface.shape != case.specimen.shape:
        alarms.append(f"taken for a {surface.shape}")
    trimmed = [m for m in (*surface.warnings, *surface.notes) if m.code == "slices-left-out"]
    alarms += [str(m) for m in trimmed if not (case.crop == "cut" and "edge of the image" in m)]
    return alarms + [note.code for note in surface.notes if note.code == "hourglass"]
