"""A slice made small and freed of its shading, in which one threshold finds the metal.

Real greys drift across a slice, so that the air in one corner can be as bright as the metal in
another. Drift is gentle and edges are steep, so the shading is the integral of the gentle
gradients alone (Horn 1974, "Determining lightness from an image").
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from surfscan.arrays import Bools, Floats
from surfscan.scan.locate.field_of_view import FieldOfView, block_means

_SMOOTHED_BELOW = 3  # a smaller shrink leaves too much noise, so 3 × 3 pixels are averaged too


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """A slice that is ``shrink`` times smaller along each side.

    Attributes:
        grey: The grey values less ``shading``; the darkest of them where nothing was ``seen``.
        shading: The slow drift of the greys about their mean; zero for a global threshold.
        seen: The pixels that were reconstructed in full.
        is_rounded: Whether the slice's greys are whole numbers.
    """

    grey: Floats
    shading: Floats
    seen: Bools
    shrink: int
    is_rounded: bool

    @cached_property
    def on_edge(self) -> Bools:
        """Return the mask of pixels within two pixels of an edge: a steep slope of grey.

        The slopes of noise and of random drift follow Rayleigh's law, and 0.2 % of them exceed
        three times their median. Where most of a slice is edges, the steepest set the limit. A
        step of one grey level is no edge, unless the slice is a mask.
        """
        slope = np.hypot(*np.gradient(self.grey))
        inner = self.seen if self.seen.all() else ndimage.minimum_filter(self.seen, 3)
        usual, steepest = np.quantile(slope[inner][::3], [0.5, 0.999]) if inner.any() else (0, 0)
        limit = max(min(3 * usual, steepest / 3), min(0.5 * self.is_rounded, steepest / 6))
        return ndimage.maximum_filter((slope > limit) | ~inner, 5)


def make_thumbnail(image: np.ndarray, view: FieldOfView, *, local: bool) -> Thumbnail | None:
    """Return a downsampled slice as a `Thumbnail`, with its shading removed if ``local``.

    It is None if the field of view holds too little.
    """
    shrink, seen = view.shrink, view.thumbnail
    if min(seen.shape) < 2 or not seen.any():
        return None
    grey = block_means(image, shrink)
    if shrink < _SMOOTHED_BELOW:
        weight = ndimage.uniform_filter(seen, 3, np.float32)
        grey = ndimage.uniform_filter(grey * seen, 3) / np.maximum(weight, 0.1)
    grey[~seen] = grey[seen].min()
    plain = Thumbnail(grey, np.zeros_like(grey), seen, shrink, image.dtype.kind != "f")
    if not local:
        return plain
    shading = _shading(grey, ~plain.on_edge)
    grey = grey - shading
    grey[~seen] = grey[seen].min()
    return replace(plain, grey=grey, shading=shading)


def _shading(grey: Floats, is_plain: Bools) -> Floats:
    """Return an image of a slice's slow drift of grey, with mean zero and without the edges.

    Its gradient is closest to that of the plain pixels, which lie on no edge. Across an edge the
    gradient is taken from the plain pixels nearby. The least-squares image solves Poisson's
    equation, which the cosine transform makes diagonal.
    """
    divergence, eigenvalues = np.zeros_like(grey), np.zeros_like(grey)
    near = np.maximum(ndimage.uniform_filter(is_plain, 13, np.float32), 0.1)
    for axis, size in enumerate(grey.shape):
        slope = np.diff(grey, axis=axis, append=grey.take([-1], axis)) * is_plain
        slope = np.where(is_plain, slope, ndimage.uniform_filter(slope, 13) / near)
        np.moveaxis(slope, axis, 0)[-1] = 0
        divergence += np.diff(slope, axis=axis, prepend=np.float32(0))
        eigenvalues += np.expand_dims(2 * np.cos(np.pi * np.arange(size) / size) - 2, 1 - axis)
    eigenvalues[0, 0] = np.inf
    shading = fft.idctn(fft.dctn(divergence) / eigenvalues)
    return ndimage.uniform_filter(shading, 5)  # or it would take the noise along
