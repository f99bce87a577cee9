"""Synthetic parts and simulated scanners for the study of blur, with a cache of their scans."""

import hashlib
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.interpolate import RegularGridInterpolator

from pipelines.cases.lpbf_bar import MAP
from surfscan.synth import Notch, Scanner, Specimen, render

BAR = Specimen(diameter_um=900, length_um=2800, pores_per_mm3=0)


def centred(heights):
    """Heights (x, angle) with each section's centroid on the axis, so that the axis is known."""
    waves = np.fft.rfft(heights, axis=1)
    waves[:, 1] = 0
    return np.fft.irfft(waves, heights.shape[1], axis=1)


def random_fields(x_um, y_um, seed, along_um, stretch):
    """A smooth random field that is longer across the load, and waviness; both have unit spread."""
    rng, shape = np.random.default_rng(seed), (x_um.size, y_um.size)
    steps = np.array([x_um[1, 0] - x_um[0, 0], y_um[0, 1] - y_um[0, 0]])
    for size in (along_um, stretch * along_um), (80, 120):
        field = ndimage.gaussian_filter(rng.standard_normal(shape), size / steps, mode="wrap")
        yield field / field.std()


def creases(x_um, y_um, seed, height_um, along_um, rounding_um):
    """The absolute value of a smooth random field, whose zeros are V-shaped, on waviness."""
    fold, waves = random_fields(x_um, y_um, seed, along_um, 3)
    return centred(np.hypot(height_um * fold, rounding_um) - 0.8 * height_um + 9 * waves)


_OTHER = Scanner(
    source_blur_voxels=0.5,
    detector_blur_voxels=0.25,
    spectrum=((0.3, 1.6), (0.4, 0.6), (0.3, 0.25)),
    photons=4e4,
    gain_spread=0.001,
    window="shepp-logan",
)
SCANNERS = {f"{voxel} µm": {"voxel_size_um": voxel, "scanner": _OTHER} for voxel in (8, 16, 24)} | {
    "16 µm, phase edges": {"voxel_size_um": 16, "scanner": replace(_OTHER, phase_voxels=0.75)},
    "16 µm, Gaussian": {"voxel_size_um": 16, "blur_voxels": 0.65, "noise": 0.04, "cupping": 0.1},
}


def beads(x_um, y_um, seed=5, root_radius_um=3.0, slope=1.6):
    """Layers as arcs of circles, which meet in creases whose depth changes round the bar."""
    rng, turn = np.random.default_rng(seed), 2 * y_um / BAR.diameter_um
    arcs = []
    for centre in np.cumsum(rng.uniform(70, 150, 50)) - 1200:
        waves = rng.normal(size=(2, 4)) @ np.cos(
            np.outer([2, 3, 5, 7], turn) + rng.uniform(0, 7, (4, 1))
        )
        half, top = rng.uniform(45, 75), 9 * waves[0]
        offset = np.abs(x_um - centre - 7 * waves[1])
        arcs.append(top - slope * (np.hypot(half, offset) - half))
    # A soft maximum rounds a crease between flanks of slope 1 to this radius.
    return centred(root_radius_um * np.logaddexp.reduce(np.array(arcs) / root_radius_um, axis=0))


def real_relief(data_folder, corner_um=(5000, 4200)):
    """A piece of the real bar's heights about each line's own straight line, by x and y."""
    with np.load(Path(data_folder) / MAP) as bar:
        x, radius, theta = bar["z_um"], bar["r_um"].astype(float), bar["theta_rad"]
    heights = radius - np.polyval(np.polyfit(x, radius, 1), x[:, None])
    at = RegularGridInterpolator((x, theta * radius.mean()), heights)
    return partial(_closed_round_bar, at, corner_um)


def _closed_round_bar(at, corner_um, x_um, y_um):
    """The heights from this corner on, whose last 200 µm fade into what precedes the start."""
    turn = np.pi * BAR.diameter_um
    fade = np.clip((y_um - turn) / 200 + 1, 0, 1)
    before = np.maximum(y_um - turn, -200)
    own, earlier = (at((x_um + corner_um[0], y + corner_um[1])) for y in (y_um, before))
    return centred((1 - fade) * own + fade * earlier)


def parts(data_folder=None):
    """Parts that the correction was not fitted to, but that were in view while it was made."""
    found = {
        "rougher, seed 11": replace(BAR, seed=11, roughness=1.4),
        "smoother, seed 12": replace(BAR, seed=12, roughness=0.5),
        "beads, 3 µm roots": replace(BAR, relief=beads),
        "etched, seed 13": replace(BAR, seed=13, roughness=1.2, smoothing_um=16),
    }
    if data_folder:
        found["real bar"] = replace(BAR, relief=real_relief(data_folder))
    return found


_MACHINED = replace(BAR, roughness=0)
BLUNT = {"machined": _MACHINED} | {
    f"groove of radius {radius} µm": replace(
        _MACHINED, notches=(Notch(1400, 0, depth, width, np.inf, root_radius_um=radius),)
    )
    for depth, width, radius in ((60, 600, 375), (80, 400, 150))
}
"""Parts with no sharp notch, whose K the correction should leave alone."""


def scanned(part_name, part, scanner, cache):
    """The part's grey values in this scanner, kept in the folder ``cache``."""
    key = repr((part_name, replace(part, relief=None), scanner)).encode()
    file = Path(cache) / f"{hashlib.sha256(key).hexdigest()[:16]}.npy"
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        np.save(file, render(replace(part, **scanner)).volume)
    return np.load(file)
