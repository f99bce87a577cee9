"""The as-built texture: heights in µm on an unrolled grid, periodic round the specimen.

It imitates the look and the roughness of L-PBF walls; it models no physics. Each ingredient draws
from its own random stream in order of x, so that a longer specimen extends a shorter one.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from surfscan.arrays import Floats

STEP_UM = 4.0
START_UM = -1000.0
"""Where the texture begins: a tilted specimen shows negative x in its first slices."""


def as_built_relief(seed: int, x_um: Floats, circumference_um: float, face: int = 0) -> Floats:
    """Return a random as-built L-PBF texture: heights in µm, as (x, place round the specimen)."""
    count = round(circumference_um / STEP_UM)
    s_um = np.arange(count) * circumference_um / count
    streams = map(np.random.default_rng, np.random.SeedSequence([seed, 10 * face]).spawn(7))

    def field(along_um: float, around_um: float) -> Floats:
        return _random_field(next(streams), x_um, s_um, along_um, around_um)

    def scattered(per_mm2: float, extent_um: tuple[float, float]) -> Iterator[tuple]:
        return _scatter(next(streams), x_um, s_um, per_mm2, extent_um)

    # Melt tracks bulge, and meet in creases that run round the specimen.
    height = np.abs(field(40, 100))
    height -= np.sqrt(2 / np.pi)
    height *= 17
    height += 7 * field(500, 500)
    height += 12 * field(17, 42)
    height += 2.5 * field(10, 14)

    for patch, dx, ds, (a, b, c) in scattered(1.5, (130, 170)):  # balled melt
        inside = np.maximum(1 - (dx / (45 + 75 * a)) ** 2 - (ds / (50 + 70 * a + 40 * b)) ** 2, 0)
        height[patch] += (15 + 30 * c) * inside**1.3

    for patch, dx, ds, (a, b, c) in scattered(4, (130, 300)):  # notches between layers
        along = np.maximum(1 - (ds / (90 + 200 * b)) ** 2, 0)
        across = np.hypot(dx + 0.4 * (c - 0.5) * ds, 4) / (30 + 25 * a + 15 * c)
        height[patch] -= (20 + 36 * a**2) * along * np.maximum(1 - across, 0) ** 1.3

    wall = height.copy()
    for patch, dx, ds, (a, b, _) in scattered(45, (32, 32)):  # partly molten powder
        radius = 10 + 18 * a**2
        cap = radius**2 - dx**2 - ds**2
        centre = wall[patch].flat[cap.argmax()] + (b - 0.6) * radius
        top = np.where(cap > 0, centre + np.sqrt(np.abs(cap)), -np.inf)
        height[patch] = np.maximum(height[patch], top)
    return _centred(height, 2 * np.pi * s_um / circumference_um)


def _centred(height: Floats, angle: Floats) -> Floats:
    """Return a texture's heights less their first harmonic round the specimen, at each x.

    Each section's centroid then lies on the axis, so the axis is known.
    """
    for wave in (np.cos(angle).astype(height.dtype), np.sin(angle).astype(height.dtype)):
        height -= (height * wave).mean(axis=1, keepdims=True) * (2 * wave)
    return height


def _random_field(
    rng: np.random.Generator, x_um: Floats, s_um: Floats, along_um: float, around_um: float
) -> Floats:
    """Return a 2-D random field of unit variance: white noise smoothed by a Gaussian.

    ``along_um`` and ``around_um`` are the Gaussian's standard deviations.
    """
    circumference = s_um[1] * len(s_um)
    columns = max(round(circumference / around_um), 9)
    rows = _kernel((x_um - x_um[0]) / along_um + 4, int((x_um[-1] - x_um[0]) / along_um) + 10)
    noise = rng.standard_normal((rows.shape[1], columns), dtype=np.float32)
    return rows @ (_kernel(s_um / circumference * columns, columns) @ noise.T).T


def _kernel(position: Floats, count: int) -> sparse.csr_array:
    """Return a sparse matrix (positions, nodes) of Gaussian weights on a periodic 1-D lattice."""
    nodes = np.round(position).astype(int)[:, None] + np.arange(-4, 5)
    weights = np.exp(-0.5 * (nodes - position[:, None]) ** 2) / np.pi**0.25
    starts = 9 * np.arange(len(position) + 1)
    return sparse.csr_array(
        (weights.ravel().astype(np.float32), nodes.ravel() % count, starts), (len(position), count)
    )


def _scatter(
    rng: np.random.Generator,
    x_um: Floats,
    s_um: Floats,
    per_mm2: float,
    extent_um: tuple[float, float],
) -> Iterator[tuple]:
    """Yield a tuple for each of some random sites of a texture's features, ``per_mm2`` dense.

    It holds the grid indices of a patch round the site, the patch's offsets from it in µm along and
    round the specimen, and three uniform random numbers.
    """
    pitch, count = s_um[1], len(s_um)
    gap_um = 1e6 / (per_mm2 * pitch * count)
    along, around = (round(extent / STEP_UM) for extent in extent_um)
    x = x_um[0]
    while (x := x + rng.exponential(gap_um)) < x_um[-1]:
        turn, *draws = rng.random(4)
        row = int((x - x_um[0]) / STEP_UM)
        rows = slice(max(row - along, 0), row + along + 1)
        columns = int(turn * count) + np.arange(-around, around + 1)
        yield (rows, columns % count), x_um[rows, None] - x, (columns - turn * count) * pitch, draws
