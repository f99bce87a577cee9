"""Seeded synthetic parts of five kinds, each with four seeded scanners of its own."""

from dataclasses import replace
from functools import partial

import numpy as np

from pipelines.cases.scanned_parts import BAR, beads, centred, creases, random_fields
from surfscan.synth import Scanner

KINDS = "as built", "creases", "beads", "rounded", "furrows"

_IN_TURN = "as built", "creases", "beads", "as built", "creases", "rounded"
CALIBRATION = [(_IN_TURN[seed % 6] if seed < 130 else "furrows", seed) for seed in range(100, 136)]
"""The kinds and seeds that the correction's constants are fitted to."""


def rounded_relief(x_um, y_um, seed, height_um, along_um):
    """A smooth random field on waviness: its valleys have no crease."""
    fine, waves = random_fields(x_um, y_um, seed, along_um, 2.5)
    return centred(height_um * fine + 7 * waves)


def furrows(x_um, y_um, seed, depth_um, along_um, rounding):
    """Cusps along the zeros of a smooth random field, steeper and narrower than `creases`."""
    fine, waves = random_fields(x_um, y_um, seed, along_um, 4)
    cusps = np.exp(2 * (rounding - np.hypot(fine, rounding)))
    return centred(depth_um * (0.4 - cusps) * np.exp(0.2 * waves))


def random_part(kind, seed):
    """A name and a bar of one of the `KINDS`."""
    rng = np.random.default_rng([seed, 1])

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    if kind == "as built":
        smoothing = float(rng.choice([0, 0, 3, 6, 12]))
        part = replace(BAR, seed=seed, roughness=between(0.5, 1.5), smoothing_um=smoothing)
    elif kind == "creases":
        size = {"height_um": between(16, 50), "along_um": between(18, 45)}
        part = replace(BAR, relief=partial(creases, seed=seed, rounding_um=between(1, 8), **size))
    elif kind == "beads":
        shape = {"root_radius_um": between(1.5, 12), "slope": between(0.8, 2)}
        part = replace(BAR, relief=partial(beads, seed=seed, **shape))
    elif kind == "furrows":
        size = {"depth_um": between(25, 60), "along_um": between(35, 70)}
        part = replace(
            BAR, relief=partial(furrows, seed=seed, rounding=between(0.03, 0.12), **size)
        )
    else:
        size = {"height_um": between(6, 16), "along_um": between(14, 35)}
        part = replace(BAR, relief=partial(rounded_relief, seed=seed, **size))
    return f"{kind}, seed {seed}", part


def random_scanners(seed):
    """Scanners of 8, 16 and 24 µm, and one of 16 µm with phase edges."""
    rng = np.random.default_rng([seed, 2])

    def scanner(voxel_um, phase_voxels=0.0):
        hardness = rng.uniform(1, 1.8)
        drawn = Scanner(
            source_blur_voxels=rng.uniform(0.3, 0.6),
            detector_blur_voxels=rng.uniform(0.2, 0.45),
            spectrum=tuple((share, hardness * mu) for share, mu in Scanner.spectrum),
            photons=10 ** rng.uniform(4.4, 5.4),
            gain_spread=10 ** rng.uniform(-3.5, -2.7),
            phase_voxels=phase_voxels,
            window=str(rng.choice(["ramp", "shepp-logan"])),
        )
        return {"voxel_size_um": voxel_um, "scanner": drawn}

    plain = {f"{voxel} µm": scanner(voxel) for voxel in (8, 16, 24)}
    return plain | {"16 µm, phase edges": scanner(16, rng.uniform(0.5, 0.8))}
