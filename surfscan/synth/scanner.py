"""A simulated X-ray scanner: projection, detection and filtered back-projection."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft, sparse

from surfscan.arrays import Floats, Ints
from surfscan.errors import InputError

RAYS_PER_PIXEL = 2
"""Along each side of a detector pixel, which is one voxel wide at the specimen."""


def require(name: str, value: float, low: float, high: float) -> None:
    """Refuse a setting that lies outside its range, or is NaN."""
    if not low <= value <= high:
        raise InputError(f"The {name} must be from {low:g} to {high:g}, not {value:g}.")


@dataclass(frozen=True)
class Scanner:
    """A parallel-beam scanner with filtered back-projection. Drift is added by `Artefacts`."""

    source_blur_voxels: float = 0.35
    """Standard deviation of the Gaussian focal spot, as seen at the specimen."""
    detector_blur_voxels: float = 0.35
    """Standard deviation of the light's spread in the scintillator, which falls exponentially."""
    spectrum: tuple[tuple[float, float], ...] = ((0.25, 0.93), (0.45, 0.30), (0.30, 0.15))
    """Each line's share of the photons and the metal's attenuation for it, per mm."""
    photons: float = 2e5
    """Per detector pixel and view, with no specimen in the beam; ``inf`` for no noise."""
    gain_spread: float = 0.0005
    """Standard deviation of the pixels' gains after flat-fielding, which draws rings."""
    phase_voxels: float = 0.0
    """Phase contrast: the length l in I = (1 − l² ∇²) I₀, the near-field limit for one material.

    Edges overshoot once l passes about 0.7 of the whole blur's standard deviation.
    """
    window: Literal["ramp", "shepp-logan", "hann"] = "ramp"
    """Of the reconstruction filter, from sharpest to smoothest."""

    def __post_init__(self) -> None:
        require("source blur in voxels", self.source_blur_voxels, 0, 5)
        require("detector blur in voxels", self.detector_blur_voxels, 0, 5)
        require("number of lines in the spectrum", len(self.spectrum), 1, 100)
        for share, attenuation in self.spectrum:
            require("share of a line of the spectrum", share, 1e-6, 1)
            require("attenuation per mm", attenuation, 1e-3, 100)
        require("number of photons", self.photons, 10, math.inf)
        require("spread of the gains", self.gain_spread, 0, 0.1)
        require("phase-contrast length in voxels", self.phase_voxels, 0, 3)
        if self.window not in ("ramp", "shepp-logan", "hann"):
            raise InputError(f"`window=` takes ramp, shepp-logan or hann, not {self.window!r}.")

    @property
    def halo_voxels(self) -> int:
        """Return the reach of the scanner's blur, in whole voxels."""
        return 2 + math.ceil(4 * self.source_blur_voxels + 6 * self.detector_blur_voxels)

    def transmission(self, path_um: Floats) -> Floats:
        """Return the share of the beam that passes this much metal (Beer–Lambert's law)."""
        total = sum(share for share, _ in self.spectrum)
        passed = np.zeros_like(path_um)
        for share, per_mm in self.spectrum:
            passed += share / total * np.exp(-per_mm / 1000 * path_um)
        return passed


def detect(scanner: Scanner, path_um: Floats, gains: Floats, rng: np.random.Generator) -> Floats:
    """Return the attenuation −ln(I / I₀) that each pixel records, as (rows, views, columns).

    ``path_um`` has `RAYS_PER_PIXEL` rays to a pixel along its first and last axes, and the
    scanner's halo beyond the first and last rows. ``gains`` is (rows, columns).
    """
    n, halo = RAYS_PER_PIXEL, scanner.halo_voxels
    rows, _, columns = path_um.shape
    padded = fft.next_fast_len(rows), fft.next_fast_len(columns, real=True)
    k2 = (2 * np.pi * n) ** 2 * np.add.outer(
        fft.fftfreq(padded[0]) ** 2, fft.rfftfreq(padded[1]) ** 2
    )
    transfer = np.exp(-k2 * scanner.source_blur_voxels**2 / 2)
    transfer *= (1 + k2 * scanner.detector_blur_voxels**2 / 3) ** -1.5
    transfer *= 1 + k2 * scanner.phase_voxels**2

    # The absorbed share is blurred, since it is zero in the padding.
    absorbed = fft.rfft2(1 - scanner.transmission(path_um), padded, axes=(0, 2))
    absorbed *= transfer.astype(np.float32)[:, None]
    absorbed = fft.irfft2(absorbed, padded, axes=(0, 2))[n * halo : rows - n * halo, :, :columns]
    binned = sum(absorbed[i::n, :, j::n] for i in range(n) for j in range(n)) / n**2
    intensity = np.maximum(1 - binned, 0)
    if scanner.photons < 1e15:
        intensity = rng.poisson(intensity * scanner.photons) / scanner.photons
    darkest = max(0.5 / scanner.photons, 1e-7)
    return -np.log(np.maximum(intensity * gains[:, None], darkest), dtype=np.float32)


SLAB_RAYS = 8_000_000
OPERATOR_ENTRIES = 500_000
SLICES_PER_PROJECTION = 16


def scanned_slices(
    scanner: Scanner, shares: Iterator[Floats], size: int, voxel_um: float, seed: int
) -> Iterator[Floats]:
    """Yield reconstructed slices of ``size`` × ``size`` voxels, as attenuation per µm.

    ``shares`` gives the share of metal on a grid `RAYS_PER_PIXEL` times finer, in order along the
    axis, with the scanner's halo before the first slice and after the last.
    """
    n, overlap = RAYS_PER_PIXEL, 2 * RAYS_PER_PIXEL * scanner.halo_voxels
    angles = view_angles(size)
    depth = max(SLAB_RAYS // (n * n * size * len(angles)), 16)
    gain_rng, photon_rng = (np.random.default_rng([seed, stream]) for stream in (5, 6))
    paths = (voxel_um / n * sinogram for sinogram in projections(shares, angles))
    slab = list(itertools.islice(paths, overlap))
    while more := list(itertools.islice(paths, n * depth)):
        slab = slab[-overlap:] + more
        gains = 1 + scanner.gain_spread * gain_rng.standard_normal((len(more) // n, size))
        attenuation = detect(scanner, np.stack(slab), gains, photon_rng)
        yield from reconstruct(attenuation, angles, scanner.window) / voxel_um


def view_angles(size: int) -> Floats:
    """Return the angles of the views over half a turn, in radians: π/2 views a column."""
    views = 4 * math.ceil(math.pi / 8 * size)
    # Half a step off the grid's diagonals, along which a grid of points projects unevenly.
    return (np.arange(views) + 0.5) * np.pi / views


def projections(images: Iterator[Floats], angles: Floats) -> Iterator[Floats]:
    """Yield the Radon transform (views, columns) of each square image, in pixel lengths.

    Only the pixels that differ from the slice before are projected: those near the surface.
    """
    before: Floats | float = 0.0
    sinogram: Floats | float = 0.0
    while slab := list(itertools.islice(images, SLICES_PER_PROJECTION)):
        size = len(slab[0])
        change = (np.stack(slab) - before).reshape(len(slab), -1)
        rays = np.zeros((len(angles) * size, len(slab)), np.float32)
        for pixels, operator in _operators(np.flatnonzero(change.any(axis=0)), size, angles):
            rays += operator.T @ change[:, pixels].T
        sinograms = sinogram + rays.T.reshape(len(slab), -1, size)
        yield from sinograms
        before, sinogram = slab[-1], sinograms[-1]


def reconstruct(sinograms: Floats, angles: Floats, window: str) -> Floats:
    """Return the filtered back-projection of (slices, views, columns); zero out of view."""
    count, views, size = sinograms.shape
    length = fft.next_fast_len(2 * size, real=True)
    # The ramp is built in space: sampled in frequency, it would shift the grey of air.
    offset = np.abs(fft.fftfreq(length, 1 / length)).round()
    ramp = np.where(offset % 2 == 1, -1 / (np.pi * np.maximum(offset, 1)) ** 2, 0)
    ramp[0] = 0.25
    f = fft.rfftfreq(length)
    taper = {"ramp": 1, "shepp-logan": np.sinc(f), "hann": np.cos(np.pi * f) ** 2}[window]
    response = (fft.rfft(ramp).real * taper * np.pi / views).astype(np.float32)
    filtered = fft.irfft(fft.rfft(sinograms, length) * response, length)[..., :size]
    rays = np.ascontiguousarray(filtered.reshape(count, -1).T)

    centred = np.arange(size) - (size - 1) / 2
    seen = np.flatnonzero(np.hypot(centred[:, None], centred) <= centred[-1])
    images = np.zeros((size * size, count), np.float32)
    for pixels, operator in _operators(seen, size, angles):
        images[pixels] = operator @ rays
    return images.T.reshape(count, size, size)


def _operators(pixels: Ints, size: int, angles: Floats) -> Iterator[tuple[Ints, sparse.csr_array]]:
    """Yield batches of flat pixel indices, each with its sparse back-projection matrix.

    The matrix (pixels, views × columns) interpolates every view of a sinogram at those pixels.
    """
    cos, sin = np.cos(angles).astype(np.float32), np.sin(angles).astype(np.float32)
    first_ray, middle = size * np.arange(len(angles), dtype=np.int32), (size - 1) / 2
    # A run holds at least as many entries as there are rays, so that adding up runs costs little.
    run = max(OPERATOR_ENTRIES // len(angles), 4 * size)
    for start in range(0, len(pixels), run):
        part = pixels[start : start + run]
        row, column = (np.array(np.divmod(part, size), np.float32) - middle)[:, :, None]
        position = np.clip(column * cos - row * sin + middle, 0, size - 1.001)
        left = np.floor(position)
        ray, weight = left.astype(np.int32) + first_ray, position - left
        entries = np.hstack([1 - weight, weight]).ravel(), np.hstack([ray, ray + 1]).ravel()
        starts = 2 * len(angles) * np.arange(len(part) + 1, dtype=np.int32)
        yield part, sparse.csr_array((*entries, starts), (len(part), len(angles) * size))
