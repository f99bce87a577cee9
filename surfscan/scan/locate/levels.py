"""The grey levels of air and metal, and the ISO50 threshold half-way between them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from surfscan.arrays import Floats, Ints
from surfscan.errors import InputError
from surfscan.model.scan import MESH_THRESHOLD
from surfscan.scan.locate.slice_fit import EDGE_PIXELS, SliceFit
from surfscan.scan.statistics import grey_step, grouped_median, robust_sd

_BINS = 256
_CLIPPED_SHARE = 0.1
LEAST_CONTRAST = 10.0
"""In standard deviations of the noise. With less, noise moves the surface by a fifth of a voxel."""
CLIPPING_SPREAD = 0.05
"""How far a clipped peak is assumed to leave the threshold open, over the contrast."""


@dataclass(frozen=True, eq=False)
class Levels:
    """Grey levels, in the scan's own units.

    ``air`` and ``metal`` are the two peaks as they stand beside the surface, and ``threshold``
    their mean (ISO50) unless the user gave one. ``noise`` is the standard deviation of a voxel.
    ``threshold_spread`` is how far either way the scan itself leaves the threshold open: ISO50
    varies along the specimen, and differs between the surface and the bulk. ``clipped`` names the
    peaks that run into the end of the grey scale. The histogram leaves out padding.
    ``grey_step`` is the gap between the grey levels that the scan was rounded to.
    """

    air: float
    metal: float
    threshold: float
    noise: float
    threshold_spread: float
    is_mask: bool
    histogram: Ints
    bin_edges: Floats
    clipped: tuple[str, ...] = ()
    grey_step: float = 0.0

    @property
    def contrast(self) -> float:
        """Return the grey of metal less that of air."""
        return self.metal - self.air


def measure_levels(
    fits: list[SliceFit], voxels: np.ndarray, threshold: float | None, from_mesh: bool
) -> Levels:
    """Return a scan's `Levels`: the greys of air and metal, threshold, noise and histogram.

    ``voxels`` fill the histogram.
    """
    edges = np.concatenate([fit.edges for fit in fits[:: 1 + len(fits) // 48]])
    lowest = min(float(voxels.min()), float(np.nanmin(edges)))
    highest = max(float(voxels.max()), float(np.nanmax(edges)))
    # A mask's third label may mark pores.
    is_mask = not from_mesh and len(np.unique(edges[np.isfinite(edges)])) <= 3
    step = 0.0 if is_mask else grey_step(edges)
    if is_mask:
        sides = edges[:, EDGE_PIXELS + 1 :][:, :9], edges[:, :EDGE_PIXELS][:, -9:]
        air, metal = (float(np.nanpercentile(side, 50, method="lower")) for side in sides)
        noise = spread = 0.0
        clipped: tuple[str, ...] = ()
    elif from_mesh:
        air, metal, noise, spread, clipped = 0.0, 2.0 * MESH_THRESHOLD, 0.0, 0.0, ()
    else:
        air, metal, noise, clipped = _peaks(edges, step, lowest, highest, _fills_scale(voxels))
        spread = _spread(fits, voxels, air, metal) + CLIPPING_SPREAD * (metal - air) * len(clipped)
    if metal <= air:
        raise InputError(
            "No specimen was found: what stands out in the slices is no brighter inside its edge "
            "than outside. Check that these are the reconstructed slices of a specimen."
        )
    if threshold is None:
        threshold = (air + metal) / 2
    elif not air < threshold < metal:
        raise InputError(
            f"`threshold={threshold:.6g}` is not between this scan's air ({air:.6g}) and metal "
            f"({metal:.6g}). Give a grey level between them, or none for ISO50."
        )
    histogram, bin_edges = _histogram(voxels, air, metal)
    return Levels(
        air, metal, threshold, noise, spread, is_mask, histogram, bin_edges, clipped, step
    )


def _peaks(
    edges: Floats, step: float, lowest: float, highest: float, fills_scale: bool
) -> tuple[float, float, float, tuple[str, ...]]:
    """Return the grey of air, the grey of metal, the noise's SD, and the clipped peaks' names.

    They come from the greys along rays across the surface, just clear of the blurred edge.
    """
    known = np.isfinite(edges).any(axis=0)
    offsets, edges = np.arange(-EDGE_PIXELS, EDGE_PIXELS + 1)[known], edges[:, known]
    typical = grouped_median(edges.T, step)
    clear = np.ceil(3 * _edge_width(offsets, typical))  # four standard deviations of the blur
    inner = (offsets <= -min(clear, -offsets[0] / 2)) & (offsets >= -3 * clear)
    outer = (offsets >= min(clear, offsets[-1] - 2)) & (offsets <= 2 * clear)
    # Beam hardening brightens the metal towards the surface, where its level matters.
    metal = float(np.polyfit(offsets[inner], typical[inner], 1)[1])
    airs, metals = (shell[np.isfinite(shell)] for shell in (edges[:, outer], edges[:, inner]))
    air = float(grouped_median(airs, step))
    noise = max(_noise(edges[:, inner]), _noise(edges[:, outer]))
    # Noise of under a grey level piles a peak on one or two values without any clipping. Rounding
    # alone gives it a standard deviation of up to half a level.
    can_clip = noise > max(1e-3 * (metal - air), 0.6 * step) or fills_scale
    clipped = []
    # With most of a peak cut off, the share that is left still tells where its middle was.
    if (share := np.mean(airs == np.float32(lowest))) > _CLIPPED_SHARE and can_clip:
        clipped.append("air")
        air = lowest - noise * float(ndtri(share)) if 0.5 < share < 0.99 else air
    if (share := np.mean(metals == np.float32(highest))) > _CLIPPED_SHARE and can_clip:
        clipped.append("metal")
        metal = highest + noise * float(ndtri(share)) if 0.5 < share < 0.99 else metal
    return air, metal, noise, tuple(clipped)


def _edge_width(offsets: Ints, typical: Floats) -> float:
    """Return the distance in pixels over which an edge's grey falls from 75 % to 25 % contrast."""
    low, high = np.percentile(typical[offsets > 0], 25), np.percentile(typical[offsets < 0], 75)
    # Outwards and inwards from the edge itself: a holder may stand further out.
    inwards = np.maximum.accumulate(typical[offsets <= 0][::-1])
    outwards = np.minimum.accumulate(typical[offsets >= 0])
    rising = np.concatenate([outwards[:0:-1], inwards])
    outer, inner = np.interp(low + np.array([0.25, 0.75]) * (high - low), rising, offsets[::-1])
    return float(np.clip(outer - inner, 1.0, EDGE_PIXELS / 4))


def _noise(shell: Floats) -> float:
    """Return the standard deviation of the grey noise, from pixels three apart along rays.

    Blur correlates nearer ones.
    """
    lag = min(3, shell.shape[1] - 1)
    return robust_sd(shell[:, lag:] - shell[:, :-lag]) / np.sqrt(2) if lag > 0 else 0.0


def _fills_scale(voxels: np.ndarray) -> bool:
    """Return whether the greys reach both ends of their type, as clipped ones do."""
    scale = None if voxels.dtype.kind == "f" else np.iinfo(voxels.dtype)
    return (voxels.min(), voxels.max()) == ((scale.min, scale.max) if scale else (0, 1))


def _spread(fits: list[SliceFit], voxels: np.ndarray, air: float, metal: float) -> float:
    """Return the ISO50 threshold's uncertainty in grey levels, as one number.

    It combines the variation along the specimen with the difference between surface and bulk.
    """
    iso50 = (air + metal) / 2
    along = 2 * np.std([(fit.air + fit.metal) / 2 for fit in fits])
    bulk = (np.median([fit.core for fit in fits]) + np.median(voxels[voxels <= iso50])) / 2
    return float(np.hypot(along, bulk - iso50))


def _histogram(voxels: np.ndarray, air: float, metal: float) -> tuple[Ints, Floats]:
    """Return the counts and bin edges of a histogram of the voxels' greys.

    It reaches at most one contrast (metal less air) below air and above metal.
    """
    low = max(float(voxels.min()), air - (metal - air))
    high = min(float(voxels.max()), metal + (metal - air))
    if voxels.dtype.kind == "f":
        return np.histogram(voxels.astype(float), _BINS, (low, high))
    # Bins of whole grey values, or the counts would comb.
    width = np.ceil((high - low + 1) / _BINS)
    return np.histogram(voxels, np.arange(np.floor(low) - 0.5, high + width, width))
