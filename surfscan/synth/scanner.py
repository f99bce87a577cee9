"""A simulated X-ray scanner: from path lengths through metal to what its detector records."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft

from surfscan.arrays import Floats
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
        """How far the blur carries, along the axis too."""
        return 2 + math.ceil(4 * self.source_blur_voxels + 6 * self.detector_blur_voxels)

    def transmission(self, path_um: Floats) -> Floats:
        """The share of the beam that passes this much metal (Beer–Lambert, line by line)."""
        total = sum(share for share, _ in self.spectrum)
        passed = np.zeros_like(path_um)
        for share, per_mm in self.spectrum:
            passed += share / total * np.exp(-per_mm / 1000 * path_um)
        return passed


def detect(scanner: Scanner, path_um: Floats, gains: Floats, rng: np.random.Generator) -> Floats:
    """The attenuation −ln(I / I₀) that each pixel records, as (rows, views, columns).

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
