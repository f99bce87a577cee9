"""A second simulated scanner, with creased bars of its own. It shares no code with `synth`.

Rays are exact chords of polygonal sections, 4 µm apart both ways. Three spectral lines, Gaussian
blur, phase-contrast edges, uneven gains and Poisson noise follow, and back-projection with a bare
ramp filter. None of the correction's constants was chosen on it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, signal, sparse

from pipelines.cases.scanned_parts import BAR, centred

RADIUS_UM, STEP_UM, RAY_UM = BAR.diameter_um / 2, 2.0, 4.0
X_UM = np.arange(0, BAR.length_um, STEP_UM)
TURN = np.linspace(0, 2 * np.pi, 720, endpoint=False)
VIEWS = np.linspace(0, np.pi, 180, endpoint=False)
RAYS = 312
SPECTRUM = (0.3, 1.5), (0.45, 0.75), (0.25, 0.4)  # share, and attenuation per mm
BLUR_VOXELS = 0.58  # of the source and the detector together

SCANNERS = {f"{voxel} µm": {"voxel_size_um": voxel} for voxel in (8, 16, 24)} | {
    "16 µm, phase edges": {"voxel_size_um": 16, "phase_voxels": 0.6}
}


@dataclass(frozen=True, eq=False)
class CreasedBar:
    """A bar's radius at `X_UM` and `TURN`, and the photons per pixel that it is scanned with."""

    radius_um: np.ndarray
    photons: float
    gain_spread: float
    x_um = X_UM

    def profile(self, angle_deg):
        before, share = divmod(angle_deg / 360 * len(TURN), 1)
        pair = self.radius_um.take([int(before), int(before) + 1], axis=1, mode="wrap")
        return pair @ [1 - share, share]

    @cached_property
    def chords_um(self):
        """The metal along each ray, as (view, x, ray).

        Going across the rays, the chord changes at each corner of the section by the corner's
        step along them.
        """
        radius = self.radius_um[:: int(RAY_UM / STEP_UM)]
        starts, size = RAYS * np.arange(len(radius))[:, None], RAYS * len(radius)
        chords = np.empty((len(VIEWS), len(radius), RAYS), np.float32)
        for chord, view in zip(chords, VIEWS, strict=True):
            across = radius * (np.cos(TURN - view) / RAY_UM) + RAYS / 2
            along, ray = radius * np.sin(TURN - view), across.astype(int)
            step = (np.roll(along, 1, axis=1) - np.roll(along, -1, axis=1)) / 2
            late, ray = (step * (across - ray)).ravel(), (ray + starts).ravel()
            steps = np.bincount(ray, step.ravel() - late, size) + np.bincount(ray + 1, late, size)
            chord[:] = steps.reshape(-1, RAYS).cumsum(axis=1)
        return chords

    def scan(self, scanner):
        """The slices from one of `SCANNERS`, the first of them at x = 0."""
        voxel_size_um, phase_voxels = scanner["voxel_size_um"], scanner.get("phase_voxels", 0)
        rng, rays = np.random.default_rng(voxel_size_um), int(voxel_size_um / RAY_UM)
        pixel = np.convolve(np.ones(rays) / rays, [0.5, 0.5])
        images = []
        for chords in self.chords_um:
            image = sum(share * np.exp(-mu / 1000 * chords) for share, mu in SPECTRUM)
            image = ndimage.gaussian_filter(image, BLUR_VOXELS * rays, mode="nearest")
            image -= (phase_voxels * rays) ** 2 * ndimage.laplace(image, mode="nearest")
            image = ndimage.correlate1d(image, pixel, axis=0, mode="nearest")[::rays]
            images.append(image.reshape(len(image), -1, rays).mean(axis=2))
        gains = rng.normal(1, self.gain_spread, images[0].shape)
        counts = rng.poisson(self.photons * gains * np.array(images))
        per_mm = back_projected(-np.log(counts / self.photons)) * 1000 / voxel_size_um
        return (12000 + 30000 * per_mm).clip(0, 65535).astype(np.uint16)


def back_projected(sinograms):
    """Slices from (view, x, pixel), by the Ram-Lak filter; 0 outside the field of view."""
    views, slices, pixels = sinograms.shape
    lag = np.arange(1 - pixels, pixels)
    ramp = np.where(lag == 0, 0.25, -(lag % 2) / (np.pi * np.maximum(abs(lag), 1)) ** 2)
    filtered = signal.fftconvolve(sinograms, ramp[None, None], "same", axes=2)
    middle = (pixels - 1) / 2
    y, z = np.indices((pixels, pixels)).reshape(2, -1, 1) - middle
    left, share = np.divmod(z * np.cos(VIEWS) + y * np.sin(VIEWS) + middle, 1)
    left = left.clip(0, pixels - 2).astype(int) + pixels * np.arange(views)
    weights = np.dstack([1 - share, share]) * (np.hypot(y, z) < middle - 0.5)[..., None]
    starts = 2 * views * np.arange(pixels**2 + 1)
    gather = sparse.csr_array(
        (weights.ravel().astype(np.float32), np.dstack([left, left + 1]).ravel(), starts),
        (pixels**2, views * pixels),
    )
    volume = gather @ filtered.transpose(0, 2, 1).reshape(-1, slices).astype(np.float32)
    return volume.T.reshape(slices, pixels, pixels) * (np.pi / views)


def parts(seed=21):
    """Four bars, whose roots have radii of 1 to 4 µm."""
    rng = np.random.default_rng(seed)

    def field(along_um, across_um):
        widths = along_um / STEP_UM, across_um / (RADIUS_UM * TURN[1])
        noise = rng.standard_normal((len(X_UM), len(TURN)))
        smooth = ndimage.gaussian_filter(noise, widths, mode="wrap")
        return smooth / smooth.std()

    def layers(spacing_um):
        return np.abs(np.sin(np.pi * (X_UM[:, None] / spacing_um + 0.15 * field(90, 160))))

    def bar(heights, rounding_um, waviness_um, photons, gain_spread):
        heights = ndimage.gaussian_filter1d(heights, rounding_um / STEP_UM, axis=0)
        heights += waviness_um * field(70, 110)
        return CreasedBar(RADIUS_UM + centred(heights - heights.mean()), photons, gain_spread)

    narrow = -27 * np.exp(0.2 * field(60, 120) - 3 * layers(140))
    return {
        "narrow creases": bar(narrow, 1.5, 4, 2e5, 0.001),
        "layers": bar(26 * np.exp(0.25 * field(50, 120)) * layers(90), 2, 6, 6e4, 0.002),
        "random creases": bar(30 * np.abs(field(24, 90)), 3, 9, 2e4, 0.003),
        "shallow creases": bar(18 * np.abs(field(20, 70)), 3, 7, 2e4, 0.003),
    }
