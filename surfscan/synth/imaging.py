"""Grey slices: by a Gaussian blur with cupping, rings and noise, or by the simulated scanner."""

import itertools
import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, special

from surfscan.arrays import Floats
from surfscan.synth.artefacts import Artefacts, Overlay
from surfscan.synth.faces import nominal_radius
from surfscan.synth.scanner import RAYS_PER_PIXEL, Scanner, scanned_slices
from surfscan.synth.solid import Box, Solid, coordinates, metal_share
from surfscan.synth.specimen import Specimen

SLAB_VOXELS = 500_000


def grey_levels(specimen: Specimen) -> tuple[int, int]:
    """Return the grey of air, and of metal at the surface."""
    if levels := specimen.artefacts and specimen.artefacts.grey_levels:
        return levels, 2 * levels
    return (50, 190) if specimen.bits == 8 else (12800, 48640)


def blurred_share(solid: Solid, box: Box) -> Floats:
    """Return a 3-D array of each voxel's metal fraction in a box, blurred, without loose powder."""
    kernel = _kernel(solid.specimen)
    halo = len(kernel) // 2
    slices, rows, columns = (range(r.start - halo, r.stop + halo) for r in box)
    return _blur(metal_share(solid, (slices, rows, columns), loose=False), kernel)


def grey_slices(solid: Solid) -> Iterator[np.ndarray]:
    """Yield the scan's slices in order. Only a few are held at a time."""
    specimen, (_, rows, columns) = solid.specimen, solid.shape
    air, metal = grey_levels(specimen)
    row_um, column_um = (
        (np.arange(n) - (n - 1) / 2) * size
        for n, size in zip((rows, columns), specimen.spacing_um[1:], strict=True)
    )
    from_centre = np.hypot(row_um[:, None], column_um)
    outside = from_centre > min(row_um[-1], column_um[-1])
    scanner = specimen.scanner
    images = _scanned(solid, scanner) if scanner else _blurred(solid, from_centre)
    if specimen.artefacts:
        images = _with_artefacts(solid, specimen.artefacts, images)
    for image in images:
        grey = np.clip(image * (metal - air) + (air + 0.5), 0, 2**specimen.bits - 1)
        if specimen.circle_mask:
            grey[outside] = 0
        yield grey.astype(f"uint{specimen.bits}")


def _with_artefacts(
    solid: Solid, artefacts: Artefacts, images: Iterator[Floats]
) -> Iterator[Floats]:
    """Yield the slices with the neighbour, the drift and the streaks laid over them."""
    specimen, (_, rows, columns) = solid.specimen, map(range, solid.shape)
    axes_um = [np.arange(n) * size for n, size in zip(solid.shape, solid.spacing_um, strict=True)]
    overlay = Overlay(artefacts, axes_um, specimen.seed)
    for index, image in enumerate(images):
        if (gap_um := artefacts.neighbour_gap_um) is not None:
            _, a, b = (c[0] for c in coordinates(solid, (range(index, index + 1), rows, columns)))
            radius_um = specimen.diameter_um / 2
            centre_um = (_reach_um(specimen) + gap_um + radius_um) / np.sqrt(2)
            depth_um = radius_um - np.hypot(a - centre_um, b - centre_um)
            image = image + special.ndtr(depth_um / solid.half_diagonal_um)
        yield overlay.laid_over(image, index)


def _reach_um(specimen: Specimen) -> float:
    """Return how far the nominal section reaches from the axis towards 45°."""
    if specimen.shape != "flat":
        return specimen.diameter_um / 2
    turn = math.radians(specimen.turn_deg - 45)
    return (
        specimen.diameter_um * abs(math.cos(turn)) + specimen.flat_width_um * abs(math.sin(turn))
    ) / 2


def _scanned(solid: Solid, scanner: Scanner) -> Iterator[Floats]:
    """Return an iterator of slices from the simulated CT scanner, with air near 0 and metal 1.

    The unit is the mean attenuation across the specimen.
    """
    specimen, halo = solid.specimen, RAYS_PER_PIXEL * scanner.halo_voxels
    passed = float(scanner.transmission(np.array(float(specimen.diameter_um))))
    per_um = -math.log(max(passed, 1e-7)) / specimen.diameter_um
    shares = _share_slices(solid.refined(RAYS_PER_PIXEL), (halo, 0, 0))
    size, voxel = solid.shape[1], specimen.spacing_um[0]
    return (image / per_um for image in scanned_slices(scanner, shares, size, voxel, specimen.seed))


def _blurred(solid: Solid, from_centre: Floats) -> Iterator[Floats]:
    """Yield slices under a Gaussian blur, with air at 0 and metal at 1."""
    specimen = solid.specimen
    rings = specimen.rings * _rings(specimen.seed, from_centre / min(specimen.spacing_um[1:]))
    rng = np.random.default_rng([specimen.seed, 4])

    kernel = _kernel(specimen)
    halo = len(kernel) // 2
    shares = _share_slices(solid, (halo, halo, halo))
    window = deque(itertools.islice(shares, 2 * halo), maxlen=len(kernel))
    for index, newest in enumerate(shares):
        window.append(newest)
        image = _blur(np.stack(window), kernel)[0]
        if specimen.cupping:
            image *= _cupping(solid, index)
        image += rings
        if specimen.noise:
            image += specimen.noise * rng.standard_normal(image.shape, dtype=np.float32)
        yield image


def _share_slices(solid: Solid, halos: tuple[int, int, int]) -> Iterator[Floats]:
    """Yield each slice as an image of unblurred metal fractions, padded by ``halos`` voxels."""
    slices, rows, columns = (range(-h, n + h) for h, n in zip(halos, solid.shape, strict=True))
    depth = max(SLAB_VOXELS // (len(rows) * len(columns)), 1)
    boxes = ((slices[i : i + depth], rows, columns) for i in range(0, len(slices), depth))
    with ThreadPoolExecutor(1) as pool:  # computes the next slab while this one is imaged
        ready = pool.submit(metal_share, solid, next(boxes))
        for coming in (pool.submit(metal_share, solid, box) for box in boxes):
            yield from ready.result()
            ready = coming
        yield from ready.result()


def _cupping(solid: Solid, index: int) -> Floats:
    """Return the factor by which beam hardening darkens each pixel of a slice."""
    _, rows, columns = map(range, solid.shape)
    x, a, b = (c[0] for c in coordinates(solid, (range(index, index + 1), rows, columns)))
    radius = nominal_radius(solid.specimen, x, np.arctan2(b, a))
    return 1 - solid.specimen.cupping * np.maximum(1 - (a * a + b * b) / radius**2, 0)


def _kernel(specimen: Specimen) -> Floats:
    """Return the weights of the specimen's Gaussian blur along one axis."""
    halo = math.ceil(3.5 * specimen.blur_voxels)
    weights = np.exp(-0.5 * (np.arange(-halo, halo + 1) / max(specimen.blur_voxels, 1e-3)) ** 2)
    return (weights / weights.sum()).astype(np.float32)


def _blur(values: Floats, kernel: Floats) -> Floats:
    """Return an array convolved with a 1-D kernel along every axis, cropped as in "valid" mode."""
    for axis in range(values.ndim):
        values = np.einsum("...k,k", sliding_window_view(values, len(kernel), axis=axis), kernel)
    return values


def _rings(seed: int, from_centre_voxels: Floats) -> Floats:
    """Return an image of random ring artefacts about the centre, of standard deviation about 1."""
    gains = np.random.default_rng([seed, 3]).standard_normal(int(from_centre_voxels.max()) + 2)
    gains = ndimage.gaussian_filter1d(gains, 1.0)
    gains = (gains - gains.mean()) / gains.std()
    return np.interp(from_centre_voxels, np.arange(len(gains)), gains).astype(np.float32)
