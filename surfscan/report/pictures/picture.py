"""An image with its coordinates, and what a page needs to label it."""

import base64
import io
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from surfscan.arrays import Floats, Ints
from surfscan.units import format_length

Pixels = NDArray[np.uint8]
"""Rows from the top down, of grey values or of red, green and blue."""


@dataclass(frozen=True)
class ColourScale:
    """The values from ``low`` to ``high`` in the colours of a matplotlib colour map."""

    name: str
    low: float
    high: float

    def share(self, values: Floats) -> Floats:
        """Return each value's position on the colour scale, from 0 (lowest) to 1 (highest)."""
        return np.clip((values - self.low) / (self.high - self.low), 0, 1)

    def __call__(self, values: Floats) -> Pixels:
        """Return each value's colour on the scale, as an array (..., 3) of 8-bit RGB."""
        return colormaps[self.name](self.share(values), bytes=True)[..., :3]

    @property
    def css(self) -> str:
        """The colour scale as the text of a CSS gradient, from left to right."""
        stops = map(to_hex, colormaps[self.name](np.linspace(0, 1, 9)))
        return f"linear-gradient(to right, {', '.join(stops)})"


@dataclass(frozen=True, eq=False)
class Picture:
    """An image, a line over it, or both. ``extent`` is (left, right, bottom, top).

    ``source`` is a ``data:`` address or empty, and ``line`` has points (n, 2), broken by NaN.
    """

    source: str
    extent: tuple[float, float, float, float]
    line: Floats | None = None

    @property
    def aspect(self) -> float:
        """The picture's width over its height, when both axes have the same scale."""
        left, right, bottom, top = self.extent
        return abs((right - left) / (top - bottom))

    def percent(self, points: ArrayLike) -> Floats:
        """Return points (..., 2) as per cent of a picture's width and height, from top left."""
        left, right, bottom, top = self.extent
        return 100 * (np.asarray(points, float) - (left, top)) / (right - left, bottom - top)

    @property
    def path(self) -> str:
        """The line over the picture as SVG path data, in per cent of its width and height."""
        steps, pen = [], "M"
        for left, top in [] if self.line is None else self.percent(self.line).tolist():
            if left + top == left + top:
                steps.append(f"{pen}{left:.2f} {top:.2f}")
            pen = "L" if left + top == left + top else "M"
        return "".join(steps)

    def ticks(self, axis: int, count: int, unit: float = 1.0) -> list[tuple[float, str]]:
        """Return a (place in per cent, label) pair for each tick of a picture's x or y axis."""
        low, high = sorted(end / unit for end in self.extent[2 * axis : 2 * axis + 2])
        values = MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high)
        return [
            (self.percent([value * unit] * 2)[axis], f"{round(value, 9) + 0:g}".replace("-", "−"))
            for value in values
            if low <= value <= high
        ]

    @property
    def scale_bar(self) -> tuple[float, str]:
        """A scale bar up to a third of the picture wide: its width in per cent, and its label."""
        width = abs(self.extent[1] - self.extent[0])
        decade = 10 ** np.floor(np.log10(width / 3))
        length = max(step * decade for step in (1, 2, 5) if step * decade <= width / 2.99)
        return 100 * length / width, format_length(length)


def encoded(pixels: Pixels, quality: int = 85) -> str:
    """Return an image as the ``data:`` address of a JPEG."""
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "jpeg", quality=quality, subsampling=0)
    return "data:image/jpeg;base64," + base64.b64encode(buffer.getvalue()).decode()


def resized(values: NDArray, rows: int, columns: int) -> NDArray:
    """Return an image or a 2D array resampled bilinearly to the given rows and columns."""
    image = Image.fromarray(values if values.dtype == np.uint8 else values.astype(np.float32))
    return np.asarray(image.resize((columns, rows), Image.Resampling.BILINEAR))


def extremes(values: Floats, most: int = 3000) -> Ints:
    """Return the indices that thin a curve to about ``most`` samples, keeping peaks and valleys.

    They are the lowest and the highest sample of each of a series of equal blocks.
    """
    if len(values) <= most:
        return np.arange(len(values))
    run = -(-2 * len(values) // most)
    runs = np.pad(values, (0, -len(values) % run), "edge").reshape(-1, run)
    starts = run * np.arange(len(runs))
    return np.unique([starts + runs.argmin(axis=1), starts + runs.argmax(axis=1)])
