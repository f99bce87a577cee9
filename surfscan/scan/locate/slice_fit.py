"""The specimen in one slice: found in a thumbnail, then along rays at full resolution."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage

from surfscan.arrays import Bools, Floats
from surfscan.scan.interpolation import nearest_pixels
from surfscan.scan.locate.bodies import Body, Segmentation, Shape, circle_centre, find_body
from surfscan.scan.locate.field_of_view import FieldOfView
from surfscan.scan.locate.rectangle import Rectangle, fit_rectangle
from surfscan.scan.statistics import interquartile_mean, robust_sd

EDGE_PIXELS = 32
"""How many pixels a slice's ``edges`` hold on either side of the surface."""

_SECTORS = 60
_LEAST_DEPTH = 4.5  # pixels of metal under the surface
_ANGLES = np.linspace(0, 2 * np.pi, 180, endpoint=False)
_RADIAL = np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)])


@dataclass(frozen=True, eq=False)
class SliceFit:
    """The specimen's outline and grey levels in one slice. Points are (row, column) in µm.

    Rays run out from the middle of a round body, and normal to the sides of a flat one.

    Attributes:
        shape: What the body was measured as.
        outline_um: Where each ray leaves the body.
        bore_um: Where each leaves a tube's bore, NaN if this slice has none; else empty.
        rectangle: A flat's section; else None.
        free: False for the rays on which the field of view ends at the outline.
        edges: The voxels along the free rays from inside to outside, with the surface in the
            middle; NaN where there are none.
        metal: The grey just under the surface. ``air`` is that just over it.
        noise: The standard deviation of a voxel's grey in the metal.
        core: The grey half-way to the middle of the metal.
        bore_grey: The grey just clear of a tube's inner face; NaN where there is none.
    """

    body: Body
    shape: Shape
    centre_um: Floats
    outline_um: Floats
    bore_um: Floats
    rectangle: Rectangle | None
    free: Bools
    edges: Floats
    metal: float
    air: float
    noise: float
    core: float
    bore_grey: float

    @cached_property
    def iso50_by_sector(self) -> Floats:
        """Return the grey half-way between metal and air in 60 sectors round the outline.

        It is NaN out of view, and where another body stands within twelve pixels.
        """
        under, over = _beside_surface(self.edges)
        beyond = self.edges[:, EDGE_PIXELS + 4 : EDGE_PIXELS + 13]
        rise = beyond - np.fmin.accumulate(beyond, axis=1)
        is_open = ~(rise > (self.metal - self.air) / 2).any(axis=1)
        sides = np.full((2, len(self.free), 6), np.nan)
        sides[:, np.flatnonzero(self.free)[is_open]] = under[is_open], over[is_open]
        return interquartile_mean(sides.reshape(2, _SECTORS, -1)).mean(axis=0)

    @property
    def outline_in_view_um(self) -> Floats:
        """Return the outline's (row, column) points in µm; NaN where a round one is cut off."""
        return np.where(self.free[:, None] | (self.shape == "flat"), self.outline_um, np.nan)

    @cached_property
    def radii_um(self) -> Floats:
        """Return the distance from the centre to each point of the outline in view."""
        return np.linalg.norm(self.outline_um[self.free] - self.centre_um, axis=1)

    @cached_property
    def radius_um(self) -> float:
        """Return the median radius of the outline."""
        return float(np.median(self.radii_um))

    @cached_property
    def bore_radius_um(self) -> float:
        """Return the median radius of the bore; 0 where there is none."""
        radii_um = np.linalg.norm(self.bore_um - self.centre_um, axis=1)
        return float(np.nan_to_num(np.median(radii_um))) if len(radii_um) else 0.0

    @cached_property
    def size_um(self) -> float:
        """Return the radius of a bar with as much metal in its section."""
        if self.rectangle:
            return float(np.sqrt(4 * abs(self.rectangle.half_sides_um.prod()) / np.pi))
        return float(np.sqrt(abs(self.radius_um**2 - self.bore_radius_um**2)))


@dataclass(frozen=True, eq=False)
class _Rays:
    """Rays through a slice: ``starts`` and ``steps`` (rays, 2) are in pixels."""

    starts: Floats
    steps: Floats

    def at(self, distance: Floats) -> Floats:
        """Return the pixel coordinates (2, rays, k) at given numbers of steps along each ray."""
        return self.starts.T[:, :, None] + self.steps.T[:, :, None] * distance

    def leave(self, mask: Bools, shrink: int) -> Floats:
        """Return each ray's distance in full-size pixels to its last exit from a shrunken mask."""
        starts = (self.starts - (shrink - 1) / 2) / shrink
        box = np.array([np.flatnonzero(mask.any(axis=1 - i))[[0, -1]] for i in (0, 1)])
        corner = np.hypot(*np.abs(box - starts[:, :, None]).max(axis=(0, 2)))
        distance = np.arange(corner / np.linalg.norm(self.steps, axis=1).min() + 2)
        on_mask = nearest_pixels(mask, _Rays(starts, self.steps).at(distance), False)
        return ((on_mask * distance).max(axis=1) + 0.5) * shrink

    def excess(self, image: np.ndarray, body: Body, coarse: Floats) -> tuple[Floats, Floats]:
        """Return two arrays (rays, samples): distance along the ray, and grey less threshold.

        The samples lie on either side of ``coarse``, each ray's rough distance to the surface.
        """
        search = 2 * body.shrink + 3
        distance = coarse[:, None] + np.arange(-search, search + 1)
        points = self.at(distance)
        grey = ndimage.map_coordinates(image, points, np.float32, 1, "nearest")
        return distance, grey - body.threshold_at(points)


def fit_slice(
    image: np.ndarray,
    view: FieldOfView,
    pixel_um: tuple[float, ...],
    segmentation: Segmentation = Segmentation(),  # noqa: B008 (it is frozen)
    user_mask: Bools | None = None,
) -> SliceFit | None:
    """Return a `SliceFit`, the specimen's outline and greys in a slice; None if it shows none."""
    body = find_body(image, view, np.array(pixel_um), segmentation, user_mask)
    return fit_body(image, view, np.array(pixel_um), body, body.shape) if body else None


def fit_body(
    image: np.ndarray, view: FieldOfView, pixel_um: Floats, body: Body, shape: Shape
) -> SliceFit | None:
    """Return a `SliceFit`: the outline and greys of a slice's body, taken as the given shape.

    It is None if the body is too small, out of view or only noise.
    """
    if shape == "flat":
        guess = fit_rectangle(body.mask, body.shrink * pixel_um, view.thumbnail)[0]
        guess = replace(guess, centre_um=guess.centre_um + (body.shrink - 1) / 2 * pixel_um)
        starts_um, directions = guess.rays(len(_RADIAL))
        rays = _Rays(starts_um / pixel_um, directions * pixel_um.min() / pixel_um)
    else:
        middle = body.middle * body.shrink + (body.shrink - 1) / 2
        rays = _Rays(np.broadcast_to(middle, _RADIAL.shape), _RADIAL * pixel_um.min() / pixel_um)
    coarse = rays.leave(body.mask, body.shrink)
    distance, excess = rays.excess(image, body, coarse)
    surface = _nearest_crossing(distance, excess)[:, None]
    free = view.holds(rays.at(surface + np.array([0.0, 1.0]))).all(axis=1)
    free &= view.holds(rays.at(coarse[:, None] + body.shrink))[:, 0] | (excess[:, -1] < 0)
    if free.sum() < 8 or surface.mean() < _LEAST_DEPTH:
        return None

    bore_um, deepest = np.full((len(_RADIAL) * (shape == "tube"), 2), np.nan), 0 * surface
    bore_grey = np.nan
    if shape == "tube" and body.bore is not None:
        distance, excess = rays.excess(image, body, rays.leave(body.bore, body.shrink))
        bore = _nearest_crossing(distance, -excess)[:, None]
        bore_um = rays.at(bore)[:, :, 0].T * pixel_um
        bore_grey = float(np.median(nearest_pixels(image, rays.at(np.maximum(bore - 6, 0)), 0)))
        deepest = np.minimum((bore + surface) / 2, surface - _LEAST_DEPTH)
    distance = surface + np.arange(-EDGE_PIXELS, EDGE_PIXELS + 1)
    points = rays.at(distance)
    edges = nearest_pixels(image, points, np.nan).astype(np.float32)
    edges[distance < deepest] = np.nan
    if view.is_padded:
        edges[~view.holds(points)] = np.nan
    under, over = _beside_surface(edges[free])
    metal, air = (float(interquartile_mean(grey.ravel())) for grey in (under, over))
    if np.isnan(metal - air):
        return None
    steps = under - over  # along each ray, so that drift round the specimen cancels
    if body.could_be(shape) and metal - air <= robust_sd(steps) / np.sqrt(2):
        return None  # a clump of noise
    outline_um = rays.at(surface)[:, :, 0].T * pixel_um
    rectangle = guess.through(outline_um) if shape == "flat" else None
    return SliceFit(
        body=body,
        shape=shape,
        centre_um=rectangle.centre_um if rectangle else _centre(outline_um, free),
        outline_um=outline_um,
        bore_um=bore_um,
        rectangle=rectangle,
        free=free,
        edges=edges[free],
        metal=metal,
        air=air,
        noise=robust_sd(under[:, 3:] - under[:, :3]) / np.sqrt(2),
        core=float(np.median(nearest_pixels(image, rays.at((surface + deepest) / 2), 0))),
        bore_grey=bore_grey,
    )


def _beside_surface(edges: Floats) -> tuple[Floats, Floats]:
    """Return two arrays (rays, 6): the greys just under the surface, and just over it.

    Where a crop leaves no air that far out, the outermost voxels stand for it.
    """
    under, outside = edges[:, :EDGE_PIXELS][:, -9:-3], edges[:, EDGE_PIXELS:]
    known = np.flatnonzero(np.isfinite(outside).any(axis=0))
    start = int(np.clip(known[-1] - 1, 1, 4))
    return under, outside[:, start : start + 6]


def _nearest_crossing(distance: Floats, excess: Floats) -> Floats:
    """Return, for each ray, the distance at which the grey falls through the threshold.

    Of several crossings, it is the one nearest the middle sample; with none, that sample's.
    """
    middle = distance.shape[1] // 2
    falls = (excess[:, :-1] > 0) & (excess[:, 1:] <= 0)
    away = np.abs(np.arange(falls.shape[1]) + 0.5 - middle)
    rays = np.flatnonzero(falls.any(axis=1))
    at = np.where(falls[rays], away, np.inf).argmin(axis=1)
    before, after = excess[rays, at], excess[rays, at + 1]
    crossing = distance[:, middle].copy()
    crossing[rays] = distance[rays, at] + before / (before - after)
    return crossing


def _centre(outline: Floats, free: Bools) -> Floats:
    """Return the centroid of a round outline, or its circle's centre if it is cut off."""
    if free.all():
        return shapely.get_coordinates(shapely.Polygon(outline).centroid)[0]
    return circle_centre(outline[free])
