"""Local grey levels: smooth fields of air and metal, and the scan with their drift taken out.

ISO50 lies half-way between air and metal, and in a real scan both drift. Each is fitted here, slice
by slice, to the voxels that are clear of the edge: a level taken on the edge would fill in narrow
notches. The slices are then rescaled so that air and metal have one grey everywhere, and the
surface, the blur and the pores are all found at one threshold.
"""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from scipy import ndimage

from surfscan.arrays import Bools, Floats, Ints
from surfscan.model.scan import Scan
from surfscan.progress import Progress
from surfscan.scan.locate.bodies import Body, Segmentation, find_body
from surfscan.scan.locate.field_of_view import FieldOfView, block_means, finite_slice
from surfscan.scan.locate.slice_fit import SliceFit
from surfscan.scan.locate.survey import Survey
from surfscan.scan.statistics import interquartile_mean, robust_sd
from surfscan.scan.threads import in_threads

EVEN = 0.02
"""The drift of ISO50, over the contrast, up to which one level serves for the whole scan.

An edge blurred over σ moves by √(2π) σ times the drift: here, by a twentieth of a voxel.
"""
_SHORTEST_DRIFT_UM = 800.0
"""The wavelength down to which drift is followed. Notches and pores are narrower."""
_LEAST_CONTRAST = 0.25  # of a slice's median: drift by three quarters of it leaves that much
_PRIOR_WEIGHT = 1e-3  # of a full window's: with fewer pixels, a fit falls back on a wider one


@dataclass(frozen=True, eq=False)
class LocalLevels:
    """The greys of ``air`` and ``metal`` on a grid, whose nodes lie at these voxel indices.

    Between the nodes the levels are linear, and beyond them constant. ``box`` is the rows and
    columns that were fitted. ``usual`` is the median air and metal on the specimen's surface, and
    ``mean_iso50`` the mean of both round each slice's outline.
    """

    box: tuple[slice, slice]
    slices: Ints
    rows: Floats
    columns: Floats
    air: Floats
    metal: Floats
    usual: tuple[float, float]
    mean_iso50: Floats

    def drift_along_stack(self, slices: Ints) -> Floats:
        """Return each slice's uncorrected ISO50 grey, less ISO50 over the whole surface."""
        return np.interp(slices, self.slices, self.mean_iso50) - np.mean(self.usual)

    def corrected(self, scan: Scan) -> Scan:
        """Return a `Scan` whose slices are rescaled on reading, to remove the grey drift.

        Air and metal then have everywhere their median greys over the whole surface. All that lies
        outside ``box`` is far from the specimen, and becomes air.
        """
        air, metal = self.usual
        gain = (metal - air) / (self.metal - self.air)
        nodes = np.stack([gain, metal - gain * self.metal], axis=1).astype(np.float32)
        to_rows = _interpolation(self.rows, np.arange(scan.shape[1])[self.box[0]])
        to_columns = _interpolation(self.columns, np.arange(scan.shape[2])[self.box[1]]).T.copy()
        # Each row draws on two rows of nodes, so bands of rows need no full matrix product.
        bands = [
            (rows, used := np.flatnonzero(to_rows[rows].any(axis=0)), to_rows[rows][:, used])
            for rows in (slice(i, i + 64) for i in range(0, len(to_rows), 64))
        ]

        def read(index: int) -> Floats:
            place = float(np.interp(index, self.slices, np.arange(len(nodes))))
            before, after = nodes[int(place)], nodes[min(int(place) + 1, len(nodes) - 1)]
            wide = (before + np.float32(place % 1) * (after - before)) @ to_columns
            image = np.full(scan.shape[1:], air, np.float32)
            source, target = scan.read(index)[self.box], image[self.box]
            for rows, used, weights in bands:
                gain, offset = weights @ wide[:, used]
                target[rows] = source[rows] * gain + offset
            return image

        return replace(scan, dtype=np.dtype(np.float32), read=read)


def iso50_drift(fits: list[SliceFit], spacing_um: float) -> float:
    """Return the most that ISO50 strays from its median over the surface, as a contrast share.

    Noise is discounted. A drift is wide, so a patch that is not, such as a pore or an inclusion
    under the surface, does not count. ``spacing_um`` is the distance between the fits' slices.
    """
    iso50 = np.array([fit.iso50_by_sector for fit in fits])
    if not np.isfinite(iso50).any():
        return 0.0
    iso50 = np.nan_to_num(iso50 - np.nanmedian(iso50))
    noise = robust_sd(np.diff(iso50, 2, axis=0)) / np.sqrt(6)
    sector_um = 2 * np.pi * np.median([fit.radius_um for fit in fits]) / iso50.shape[1]
    halves = np.clip(np.round(_SHORTEST_DRIFT_UM / 5 / np.array([spacing_um, sector_um])), 1, 5)
    wide = ndimage.median_filter(iso50, (2 * halves + 1).astype(int).tolist(), mode="mirror")
    all_round = ndimage.median_filter(np.median(iso50, axis=1), 3, mode="mirror")
    # The median of nine or more scatters by at most 0.4 of the noise, and 2 is five times that.
    drift = max(np.abs(all_round).max(), np.abs(wide).max() - 2 * noise)
    return float(drift / abs(np.median([fit.metal - fit.air for fit in fits])))


def fit_local_levels(
    scan: Scan, survey: Survey, jobs: int, progress: Progress
) -> LocalLevels | None:
    """Return `LocalLevels`: smooth 3-D fields of the greys of air and metal round the specimen.

    It is None if no slice can be fitted.
    """
    pixel_um = np.array(scan.voxel_size_um[1:])
    clearance = max(3.0, 2.7 * _edge_blur(survey.found()))  # pixels; 0.4 % of the edge is left
    window_px = max(4.0, _SHORTEST_DRIFT_UM / 10 / pixel_um.min())  # passes 97 % of that drift
    box = _box_round_specimen(survey, clearance + 3 * window_px)
    view = FieldOfView(survey.view.inside[box])
    step = max(3, round(_SHORTEST_DRIFT_UM / 16 / scan.voxel_size_um[0]))
    last = scan.shape[0] - 1
    slices = np.unique(np.linspace(0, last, -(-last // step) + 1).round().astype(int))
    areas = {i: _area(fit.body) for i, fit in zip(survey.slices, survey.fits, strict=True) if fit}

    @lru_cache(4 * jobs + 4)
    def look(i: int) -> tuple[Floats, Body | None]:
        image, mask = finite_slice(scan, slices[i])[box], scan.mask and scan.mask(slices[i])[box]
        body = find_body(image, view, pixel_um, Segmentation(local=True), mask)
        # A dense inclusion can outshine the specimen, and is then found in its place.
        if body and _area(body) < np.interp(slices[i], list(areas), list(areas.values())) / 2:
            body = None
        return block_means(image, view.shrink), body

    shape, sigma = view.thumbnail.shape, max(2.0, window_px / view.shrink)
    nodes = [np.linspace(0, size - 1, int(size / (0.7 * sigma)) + 2) for size in shape]
    smooth = partial(_smooth_field, [_Window(shape, nodes, s * sigma) for s in (4, 1, 1)])

    def fit(i: int) -> tuple[Floats, Floats] | None:
        grey, body = look(i)
        beside = [look(j)[1] for j in (i - 1, i + 1) if 0 <= j < len(slices)]
        if body is None or not all(beside):
            return None  # at the specimen's end, a slice may be part metal and part air
        clear = _clear_of_edge(body, [b for b in beside if b], view, clearance / view.shrink)
        if not all(pixels.any() for pixels in clear):
            return None
        (air, metal), in_pixels = zip(*(smooth(grey, pixels) for pixels in clear), strict=True)
        outline = body.solid & ~ndimage.minimum_filter(body.solid, 3, mode="constant")
        on_outline = np.array(in_pixels)[:, outline]
        least = _LEAST_CONTRAST * np.median(on_outline[1] - on_outline[0])
        # Inside the metal no air is seen. Shading moves it with the metal and beam hardening does
        # not, so it is taken to follow half of the metal's drift.
        air_inside = metal / 2 + smooth(in_pixels[0] - in_pixels[1] / 2, outline)[0]
        in_metal = body.metal[np.ix_(*(at.round().astype(int) for at in nodes))]
        air = np.where(in_metal, np.minimum(air_inside, metal - least), air)
        fields = np.array([air, np.maximum(metal, air + least)], np.float32)
        return (fields, on_outline) if least > 0 else None

    fitted = in_threads(fit, range(len(slices)), jobs, progress, "Fitting the grey levels")
    if not any(fitted):
        return None
    at_nodes, on_outline = zip(*filter(None, fitted), strict=True)
    fields = _median_of_three(np.array(at_nodes))
    air, metal = np.median(np.hstack(on_outline), axis=1).tolist()
    iso50 = _median_of_three(np.array([levels.mean() for levels in on_outline]))
    rows, columns = (
        part.start + (at + 0.5) * view.shrink - 0.5 for part, at in zip(box, nodes, strict=True)
    )
    kept = slices[[one is not None for one in fitted]]
    return LocalLevels(box, kept, rows, columns, fields[:, 0], fields[:, 1], (air, metal), iso50)


def _area(body: Body) -> int:
    """Return the area inside a body's outline, in pixels of its slice."""
    return int(np.count_nonzero(body.mask)) * body.shrink**2


def _edge_blur(fits: list[SliceFit]) -> float:
    """Return the standard deviation of the edge's blur in pixels, from its slope along the rays.

    Drift hardly shows in the slope. A Gaussian has 76 % of its area above half its height.
    """
    edges = np.concatenate([fit.edges for fit in fits[:: 1 + len(fits) // 16]])
    slope = np.nan_to_num(interquartile_mean(-np.diff(edges).T))
    return float(slope[slope > slope.max() / 2].sum() / (0.76 * np.sqrt(2 * np.pi) * slope.max()))


def _box_round_specimen(survey: Survey, margin: float) -> tuple[slice, slice]:
    """Return the row and column ``slice`` of a box round the specimen's outlines, with a margin."""
    bodies = [fit.body for fit in survey.found()]
    used = np.any([body.mask for body in bodies], axis=0)
    first, last = np.argwhere(used).min(axis=0), np.argwhere(used).max(axis=0)
    low = np.maximum(first * bodies[0].shrink - margin, 0).astype(int)
    high = ((last + 1) * bodies[0].shrink + margin).astype(int)
    return slice(low[0], high[0]), slice(low[1], high[1])


def _clear_of_edge(
    body: Body, beside: list[Body], view: FieldOfView, clearance: float
) -> tuple[Bools, Bools]:
    """Return two masks of a downsampled slice: pure air and pure metal, clear of edge blur.

    The slices ``beside`` this one count too, since a notch's flank blurs along the axis. Air that
    an edge parts from the specimen is a sleeve's or lies behind one, and is left out.
    """
    everywhere = np.all([b.metal for b in (body, *beside)], axis=0)
    anywhere = np.any([b.metal for b in (body, *beside)], axis=0)
    depth = ndimage.distance_transform_edt(everywhere | ~view.thumbnail) * view.thumbnail
    height = ndimage.distance_transform_edt(~anywhere) * (view.thumbnail & ~anywhere)
    # A thin wall or a tight crop leaves less room, and its innermost pixels must do.
    metal, air = (d > min(clearance + 0.5, d.max() / 2) for d in (depth, height))
    regions = ndimage.label(body.plain_air)[0]
    adjoining = np.unique(regions[air & (height <= 2 * clearance + 3)])
    plain = air & np.isin(regions, adjoining[adjoining > 0])
    outside = air & ~body.solid
    return plain if plain.sum() > 0.2 * np.sum(
        outside & (height < 4 * clearance)
    ) else outside, metal


class _Window:
    """A Gaussian window of ``sigma`` pixels at each node of a grid, to fit a plane in."""

    def __init__(self, shape: tuple[int, ...], nodes: list[Floats], sigma: float) -> None:
        self._moments, self._to_pixels = [], []
        for size, at in zip(shape, nodes, strict=True):
            offset = (np.arange(size) - at[:, None]) / sigma
            weight = np.exp(-(offset**2) / 2) * (np.abs(offset) < 5) / (sigma * np.sqrt(2 * np.pi))
            self._moments.append(np.array([weight * offset**n for n in range(3)], np.float32))
            self._to_pixels.append(_interpolation(at, np.arange(size)))

    def fit(self, values: Floats, weights: Floats) -> Floats:
        """Return a 2-D array: at each grid node, the value of a locally fitted plane."""
        rows, columns = self._moments
        w, wv = rows @ weights, rows[:2] @ (weights * values)
        n, r, c = w[0] @ columns[0].T, w[1] @ columns[0].T, w[0] @ columns[1].T
        rr, rc, cc = w[2] @ columns[0].T, w[1] @ columns[1].T, w[0] @ columns[2].T
        v, vr, vc = wv[0] @ columns[0].T, wv[1] @ columns[0].T, wv[0] @ columns[1].T
        n, rr, cc = n + _PRIOR_WEIGHT, rr + _PRIOR_WEIGHT, cc + _PRIOR_WEIGHT
        # Cramer's rule for the first unknown of the 3 × 3 normal equations.
        first, second, third = rr * cc - rc * rc, rc * c - r * cc, r * rc - rr * c
        return (v * first + vr * second + vc * third) / (n * first + r * second + c * third)

    def in_pixels(self, at_nodes: Floats) -> Floats:
        """Return an image interpolated bilinearly from values at the nodes of a coarse grid."""
        return self._to_pixels[0] @ at_nodes @ self._to_pixels[1].T


def _smooth_field(windows: list[_Window], grey: Floats, used: Bools) -> tuple[Floats, Floats]:
    """Return a smooth fit to an image's ``used`` greys twice: on a coarse grid, and per pixel.

    Each window fits what the one before it left. The last passes over what stands out by Tukey's
    biweight: small pores, inclusions, and cracks too tight to reach the threshold.
    """
    level = float(np.median(grey[used]))
    at_nodes: Floats = np.array(level, np.float32)
    residual, weights = grey - level, used.astype(np.float32)
    for window in windows[:-1]:
        at_nodes = at_nodes + window.fit(residual, weights)
        residual = grey - window.in_pixels(at_nodes)
    for _ in range(2):
        limit = np.float32(4.685 * robust_sd(residual[used][::3]) + 1e-6 * abs(level) + 1e-30)
        weights = used * (1 - np.minimum(np.abs(residual / limit), 1) ** 2) ** 2
        at_nodes = at_nodes + windows[-1].fit(residual, weights)
        residual = grey - windows[-1].in_pixels(at_nodes)
    return at_nodes, grey - residual


def _median_of_three(values: Floats) -> Floats:
    """Return an array with each slice's values replaced by the median over three slices.

    The first and last slice stay as they are. Slopes and steps are kept, and a slice that runs
    along a notch's flank or a crack is passed over.
    """
    if len(values) < 3:
        return values
    a, b, c = values[:-2], values[1:-1], values[2:]
    middle = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    return np.concatenate([values[:1], middle, values[-1:]])


def _interpolation(nodes: Floats, places: Floats | Ints) -> Floats:
    """Return the matrix (places, nodes) that interpolates linearly, and holds the end values."""
    index = np.interp(places, nodes, np.arange(len(nodes)))
    return np.maximum(1 - np.abs(index[:, None] - np.arange(len(nodes))), 0).astype(np.float32)
