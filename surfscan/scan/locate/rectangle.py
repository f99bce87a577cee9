"""The rectangle that stands for a flat coupon's section in one slice."""

from dataclasses import dataclass

import numpy as np
import shapely

from surfscan.arrays import Bools, Floats, Ints
from surfscan.scan.interpolation import nearest_pixels

_CLEAR_OF_CORNER = 0.5  # in half thicknesses
_MOST_MISFIT = 0.11  # of the area, besides what the pixels add; a disc's is 0.18


@dataclass(frozen=True, eq=False)
class Rectangle:
    """A rectangle about ``centre_um`` (row, column), with its sides at ``half_sides_um`` from it.

    The first half side lies along ``angle``, in radians from the columns towards the rows.
    """

    centre_um: Floats
    angle: float
    half_sides_um: Floats

    @property
    def normals(self) -> Floats:
        """Return the outward normals (4, 2) of the sides, by increasing angle."""
        angles = self.angle + np.arange(4) * np.pi / 2
        return np.column_stack([np.sin(angles), np.cos(angles)])

    def half_sides_along(self, angle: float) -> Floats:
        """Return a rectangle's two half sides in µm, first the one more nearly along ``angle``."""
        return self.half_sides_um[:: 1 if np.cos(2 * (angle - self.angle)) >= 0 else -1]

    def rays(self, count: int) -> tuple[Floats, Floats]:
        """Return the starts in µm and directions (count, 2) of rays out of a rectangle's sides.

        They start half the thickness under a side, and keep clear of the corners.
        """
        halves, least = np.tile(self.half_sides_um, 2), self.half_sides_um.min()
        aside = np.outer(
            np.roll(halves, 1) - _CLEAR_OF_CORNER * least, np.linspace(-1, 1, count // 4)
        )
        normals, tangents = self.normals[:, None], np.roll(self.normals, -1, axis=0)[:, None]
        starts = (halves - least)[:, None, None] * normals + aside[..., None] * tangents
        return self.centre_um + starts.reshape(-1, 2), np.repeat(self.normals, count // 4, axis=0)

    def through(self, points_um: Floats) -> "Rectangle":
        """Return a new `Rectangle`, fitted to the surface points found along this one's `rays`."""
        sides = (points_um - self.centre_um).reshape(4, -1, 2)
        out, aside = (
            np.einsum("srk,sk->sr", sides, np.roll(self.normals, -i, axis=0)) for i in (0, 1)
        )
        slope = np.sum(aside * (out - out.mean(axis=1, keepdims=True))) / np.sum(aside**2)
        distances = np.median(out - slope * aside, axis=1)
        shift_um = (distances[:2] - distances[2:]) / 2 @ self.normals[:2]
        half_sides_um = (distances[:2] + distances[2:]) / 2
        return Rectangle(self.centre_um + shift_um, self.angle - np.arctan(slope), half_sides_um)


def fit_rectangle(
    mask: Bools, pixel_um: Floats, seen: Bools | None = None
) -> tuple[Rectangle, bool]:
    """Return the `Rectangle` with a mask's second moments, and whether the mask is rectangular.

    For that, it must fit closely, and better than an ellipse. Positions are from the centre of the
    mask's first pixel. A corner that lies beyond the pixels that were ``seen`` is filled in.
    """
    stride = max(1, int(np.sqrt(np.count_nonzero(mask) / 4000)))
    pixel_um, mask = pixel_um * stride, mask[::stride, ::stride]
    pixels = np.argwhere(mask)
    rows, columns = (pixels if seen is None else _completed(pixels, seen[::stride, ::stride])).T
    points = columns * pixel_um[1] + 1j * rows * pixel_um[0]
    centre = points.mean()
    points -= centre
    squares = points**2
    # Second moments give the long side's direction; a square's shows only in the fourth.
    is_long = abs(squares.sum()) > 0.2 * np.abs(squares).sum()
    angle = np.angle(squares.sum()) / 2 if is_long else np.angle(-(squares**2).sum()) / 4
    points *= np.exp(-1j * angle)
    along = np.abs([points.real, points.imag])
    spread_um = np.sqrt(np.mean(along**2, axis=1) + pixel_um.prod() / 12)
    along /= spread_um[:, None]
    share = spread_um.prod() / (len(points) * pixel_um.prod())
    # The area that only one of the two has, over the mask's.
    as_rectangle = 1 + 12 * share - 2 * np.mean(along.max(axis=0) < np.sqrt(3))
    as_ellipse = 1 + 4 * np.pi * share - 2 * np.mean(np.hypot(*along) < 2)
    half_sides_um = np.sqrt(3) * spread_um
    allowed = _MOST_MISFIT + 0.25 * pixel_um.max() / half_sides_um.min() + 0.01 * _aspect(spread_um)
    rectangle = Rectangle(np.array([centre.imag, centre.real]), float(angle), half_sides_um)
    return rectangle, bool(as_rectangle < min(allowed, 0.8 * as_ellipse))


def _completed(pixels: Ints, seen: Bools) -> Ints:
    """Return a body's pixel indices (k, 2), plus any out of view in its bounding rectangle."""
    beside = pixels + np.array([[0, 1], [0, -1], [1, 0], [-1, 0]])[:, None]
    if nearest_pixels(seen, beside.T, False).all():
        return pixels
    envelope = shapely.oriented_envelope(shapely.multipoints(pixels))
    top, left, bottom, right = np.rint(envelope.bounds).astype(int)
    grid = np.mgrid[top : bottom + 1, left : right + 1].reshape(2, -1)
    hidden = grid[:, ~nearest_pixels(seen, grid, False)]
    return np.vstack([pixels, hidden.T[shapely.contains_xy(envelope, *hidden)]])


def _aspect(sides: Floats) -> float:
    """Return a rectangle's long side over its short side, capped at 10."""
    return min(float(sides.max() / sides.min()), 10.0)
