"""What the scanner adds: blur, cupping, rings, noise and a reconstruction circle."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from surfscan.arrays import Floats
from surfscan.synth.solid import Box, Solid, coordinates, metal_share
from surfscan.synth.specimen import Specimen
from surfscan.synth.surface import nominal_radius

SLAB_VOXELS = 1_000_000


def grey_levels(specimen: Specimen) -> tuple[int, int]:
    """The grey of air, and of metal at the surface."""
    return (50, 190) if specimen.bits == 8 else (12800, 48640)


def blurred_share(solid: Solid, box: Box) -> Floats:
    """The blurred share of metal in a box, without loose powder."""
    kernel = _kernel(solid.specimen)
    halo = len(kernel) // 2
    slices, rows, columns = (range(r.start - halo, r.stop + halo) for r in box)
    share = metal_share(solid, (slices, rows, columns), loose=False)
    for axis in range(3):
        share = _blur(share, kernel, axis)
    return share


def grey_slices(solid: Solid) -> Iterator[np.ndarray]:
    """The scan's slices in order. Only a few are held at a time."""
    specimen, (count, rows, columns) = solid.specimen, solid.shape
    air, metal = grey_levels(specimen)
    row_um, column_um = (
        (np.arange(n) - (n - 1) / 2) * size
        for n, size in zip((rows, columns), specimen.spacing_um[1:], strict=True)
    )
    from_centre = np.hypot(row_um[:, None], column_um)
    outside = from_centre > min(row_um[-1], column_um[-1])
    rings = specimen.rings * _rings(specimen.seed, from_centre / min(specimen.spacing_um[1:]))
    rng = np.random.default_rng([specimen.seed, 4])

    kernel = _kernel(specimen)
    halo, slab = len(kernel) // 2, max(SLAB_VOXELS // (rows * columns), 1)
    plane = range(-halo, rows + halo), range(-halo, columns + halo)
    window: list[Floats] = []
    for index in range(count):
        while len(window) < len(kernel):
            start = index - halo + len(window)
            window.extend(
                metal_share(solid, (range(start, min(start + slab, count + halo)), *plane))
            )
        image = kernel[0] * window.pop(0)
        for weight, share in zip(kernel[1:], window, strict=False):
            image += weight * share
        image = _blur(_blur(image, kernel, 0), kernel, 1)
        if specimen.cupping:
            x, a, b = coordinates(solid, (range(index, index + 1), range(rows), range(columns)))
            radius = float(nominal_radius(specimen, float(x.mean())))
            image *= 1 - specimen.cupping * np.maximum(1 - (a[0] ** 2 + b[0] ** 2) / radius**2, 0)
        image += rings
        if specimen.noise:
            image += specimen.noise * rng.standard_normal(image.shape, dtype=np.float32)
        grey = np.clip(image * (metal - air) + (air + 0.5), 0, 2**specimen.bits - 1)
        if specimen.circle_mask:
            grey[outside] = 0
        yield grey.astype(f"uint{specimen.bits}")


def _kernel(specimen: Specimen) -> Floats:
    halo = math.ceil(3.5 * specimen.blur_voxels)
    weights = np.exp(-0.5 * (np.arange(-halo, halo + 1) / max(specimen.blur_voxels, 1e-3)) ** 2)
    return (weights / weights.sum()).astype(np.float32)


def _blur(values: Floats, kernel: Floats, axis: int) -> Floats:
    """Convolve along an axis, keeping only what the kernel covers in full."""
    windows = np.lib.stride_tricks.sliding_window_view(values, len(kernel), axis=axis)
    blurred = kernel[0] * windows[..., 0]
    for shift in range(1, len(kernel)):
        blurred += kernel[shift] * windows[..., shift]
    return blurred


def _rings(seed: int, from_centre_voxels: Floats) -> Floats:
    """A random gain for each detector column, of unit deviation, swept round the centre."""
    gains = np.random.default_rng([seed, 3]).standard_normal(int(from_centre_voxels.max()) + 2)
    gains = ndimage.gaussian_filter1d(gains, 1.0)
    gains = (gains - gains.mean()) / gains.std()
    return np.interp(from_centre_voxels, np.arange(len(gains)), gains).astype(np.float32)
