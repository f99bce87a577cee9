"""What real scans have and a clean reconstruction lacks: drift, streaks and a neighbour."""

from dataclasses import dataclass

import numpy as np

from surfscan.arrays import Floats
from surfscan.synth.scanner import require

_WAVES = 6
_STREAKS = 8


@dataclass(frozen=True)
class Artefacts:
    """Faults that are laid over the reconstructed slices. The true surface stays as it is."""

    grey_levels: int | None = None
    """The contrast between air and metal, in whole grey levels. Air is then at that level too."""
    drift: float = 0.0
    """The range over which air drifts, and metal too, as a share of the contrast.

    Both drift along and across the specimen. Half of their variance is shared.
    """
    drift_length_um: float = 800.0
    """The shortest wavelength of the drift. The others are up to ten times as long."""
    streaks: float = 0.0
    """The height of dark and bright bands that cross the slices, as a share of the contrast."""
    neighbour_gap_um: float | None = None
    """Adds a smooth rod as thick as the specimen, parallel to it and this far away.

    It lies towards the slices' last row and column, so that the image's corner shows a piece.
    """

    def __post_init__(self) -> None:
        require("contrast in grey levels", self.grey_levels or 4, 4, 100)
        require("drift, as a share of the contrast,", self.drift, 0, 1)
        require("shortest wavelength of the drift in µm", self.drift_length_um, 50, 1e6)
        require("height of the streaks, as a share of the contrast,", self.streaks, 0, 1)
        require("gap to the neighbour in µm", self.neighbour_gap_um or 0, 0, 1e5)


class Overlay:
    """The seeded drift and streaks of one scan, whose voxel centres lie at ``axes_um``."""

    def __init__(self, artefacts: Artefacts, axes_um: list[Floats], seed: int) -> None:
        rng = np.random.default_rng([seed, 7])
        self._axes_um, self._streak_height = axes_um, artefacts.streaks
        directions = rng.standard_normal((3, _WAVES, 3))
        directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
        wavelengths_um = artefacts.drift_length_um * np.geomspace(1, 10, _WAVES)
        self._waves = 2 * np.pi * directions / wavelengths_um[:, None]
        self._phases = np.exp(2j * np.pi * rng.random((3, _WAVES)))
        z_um, rows_um, columns_um = axes_um
        coarse = np.array([self._unit_drift(z, rows_um[::4], columns_um[::4]) for z in z_um[::2]])
        low, high = coarse.min(axis=(0, 2, 3)), coarse.max(axis=(0, 2, 3))
        self._middle, self._scale = (low + high) / 2, artefacts.drift / (high - low)
        # Each streak: a point on it, its direction, its width, its sign and the slices it lasts.
        self._streaks = [
            (
                [rng.choice(axis) for axis in axes_um],
                rng.uniform(0, np.pi),
                rng.uniform(1, 6) * (columns_um[1] - columns_um[0]),
                rng.choice([-1, 1]),
                rng.uniform(3, 60) * (z_um[1] - z_um[0]),
            )
            for _ in range(_STREAKS)
        ]

    def laid_over(self, image: Floats, index: int) -> Floats:
        """Return a slice (air 0, metal 1) with synthetic grey drift and streaks added."""
        z_um, rows_um, columns_um = self._axes_um[0][index], *self._axes_um[1:]
        unit = self._unit_drift(z_um, rows_um, columns_um)
        air, metal = (unit - self._middle[:, None, None]) * self._scale[:, None, None]
        # Noise comes from the detector, and does not shrink with the contrast.
        image = image + air + (metal - air) * np.clip(image, 0, 1)
        for (z, row, column), angle, width_um, sign, length_um in self._streaks:
            aside = np.add.outer(
                (rows_um - row) * np.cos(angle), (columns_um - column) * np.sin(angle)
            )
            fading = (aside / width_um) ** 2 + ((z_um - z) / length_um) ** 2
            image += sign * self._streak_height * np.exp(-fading / 2)
        return image

    def _unit_drift(self, z_um: float, rows_um: Floats, columns_um: Floats) -> Floats:
        """Return the drift (2, rows, columns) of air and of metal in one slice, unscaled."""
        along, down, across = np.moveaxis(self._waves, -1, 0)
        rows = np.exp(1j * (down[..., None] * rows_um + along[..., None] * z_um))
        columns = np.exp(1j * across[..., None] * columns_um) * self._phases[..., None]
        shared, air, metal = (rows.swapaxes(1, 2) @ columns).real
        return np.array([shared + air, shared + metal])
