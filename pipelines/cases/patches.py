"""Patches of heights round a notch, for the tests and the validation of the 3D model."""

from pathlib import Path

import numpy as np

from pipelines.cases.lpbf_bar import MAP
from surfscan.model.face import Patch


def patch_of(relief, half_um=(600, 600), step_um=(4, 10), thickness_um=2000.0):
    """The synthetic surface ``relief(x, y)``, centred on (0, 0)."""
    x, y = (s * np.arange(-(h // s), h // s + 1.0) for h, s in zip(half_um, step_um, strict=True))
    heights = thickness_um + relief(*np.meshgrid(x, y))
    return Patch(x, y, heights, np.zeros(heights.shape, bool))


def dent(depth_um, along_um, across_um):
    """A Gaussian dent's relief, with its half-widths at 1/e."""
    return lambda x, y: -depth_um * np.exp(-((x / along_um) ** 2) - (y / across_um) ** 2)


def bar_map(data_folder):
    """x, y round the circumference, and radii [y, x] of the real bar, each line levelled."""
    with np.load(Path(data_folder) / MAP) as bar:
        x, angle, lines = bar["z_um"], bar["theta_rad"], bar["r_um"].astype(float).T
    slopes = np.polyfit(x, lines.T, 1)[0]
    # A tilted axis gives slopes that go once round; a line's own slope holds roughness too.
    terms = np.column_stack([np.cos(angle), np.sin(angle)])
    lines -= np.outer(terms @ np.linalg.lstsq(terms, slopes)[0], x - x.mean())
    return x, (angle - angle[0]) * np.median(lines), lines


def bar_patch(x, y, lines, line, sample, half_um):
    """The part of that map round one sample."""
    count = int(half_um[1] / (y[1] - y[0]))
    rows, kept = line + np.arange(-count, count + 1), np.abs(x - x[sample]) <= half_um[0]
    heights = lines[rows % len(y)][:, kept]
    return Patch(x[kept], rows * (y[1] - y[0]), heights, np.zeros(heights.shape, bool))
