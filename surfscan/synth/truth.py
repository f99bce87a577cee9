"""A synthetic scan in memory, and its known answer, found without the code that it is to check."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from surfscan.arrays import Floats
from surfscan.errors import AnalysisError, InputError
from surfscan.synth.imaging import blurred_share, grey_levels, grey_slices
from surfscan.synth.maps import HeightMap, RadiusMap
from surfscan.synth.solid import Solid, build_solid
from surfscan.synth.specimen import Specimen, Void
from surfscan.synth.surface import unrolled

SLICES_PER_BOX = 128
SPLINE_MARGIN = 4


@dataclass(frozen=True, eq=False)
class Truth:
    """The known answer for a synthetic scan.

    ``origin_um`` (where the axis crosses the first slice) and ``direction`` are in (slice, row,
    column) order, with voxel centres at index × size. x runs along the axis from the origin;
    0° points towards increasing column and 90° towards increasing row. ``pores`` lists the
    planted ones first. ``radius_map`` is the first face's: for a flat, use ``faces``. With the
    simulated scanner, ``metal`` and ``threshold`` are nominal, since the beam hardens.
    """

    origin_um: Floats
    direction: Floats
    air: float
    metal: float
    threshold: float
    radius_map: RadiusMap
    pores: tuple[Void, ...] = field(repr=False)
    _solid: Solid = field(repr=False)

    @property
    def faces(self) -> dict[str, HeightMap]:
        """Return a dict from each face's name to its true, unblurred `HeightMap`."""
        return {face.nominal.name: unrolled(face) for face in self._solid.faces}

    def profiles(self, angle_deg: ArrayLike, x_um: ArrayLike) -> Floats:
        """Return the true ISO50 radii (angles, x) in µm of a scan with blur but no noise.

        This is the outermost half-way crossing of the cubic spline through the blurred voxels,
        without artefacts or loose powder. With the simulated scanner, it is the radius as designed.
        """
        angles, x = (np.atleast_1d(np.asarray(a, dtype=float)) for a in (angle_deg, x_um))
        if not (np.isfinite(angles).all() and np.isfinite(x).all()):
            raise InputError("The angles and x of true profiles must be finite.")
        if self._solid.specimen.shape == "flat":
            raise InputError("A flat has no radial profiles. Use the truth's `faces`.")
        if self._solid.specimen.scanner:
            designed = self.radius_map
            return np.array([np.interp(x, designed.x_um, designed.profile(a)) for a in angles])
        boxes = (x - x.min()) // (SLICES_PER_BOX * self._solid.specimen.spacing_um[0])
        radius = np.empty((len(angles), len(x)))
        for profile, angle in zip(radius, angles, strict=True):
            for box in np.unique(boxes):
                profile[boxes == box] = _crossings(self._solid, angle, x[boxes == box])
        return radius


def true_profiles(specimen: Specimen, angle_deg: ArrayLike, x_um: ArrayLike) -> Floats:
    """Return a synthetic specimen's true ISO50 radii (angles, x) in µm, as ``Truth.profiles``.

    Only the voxels beside the profiles are rendered.
    """
    return truth_of(build_solid(specimen)).profiles(angle_deg, x_um)


def truth_of(solid: Solid) -> Truth:
    """Return a synthetic scan's `Truth`: its true axis, grey levels, surface and pores."""
    air, metal = grey_levels(solid.specimen)
    levels, outside = (air, metal, (air + metal) / 2), solid.faces[0].visible
    return Truth(solid.origin_um, solid.axes[0], *levels, outside, solid.pores, solid)


def _crossings(solid: Solid, angle_deg: float, x_um: Floats) -> Floats:
    """Return the ISO50 radius in µm of a blurred synthetic specimen at each x, along one angle."""
    voxel, face = max(solid.specimen.spacing_um), solid.faces[0]
    designed = np.interp(x_um, face.visible.x_um, face.visible.profile(angle_deg))
    uncut = np.interp(x_um, face.uncut.x_um, face.uncut.profile(angle_deg))
    radius = np.full(len(x_um), np.nan)
    for margin in voxel * 3.0 ** np.arange(1, 6):
        if not (missed := np.isnan(radius)).any():
            break
        inner, outer = np.maximum(designed[missed] - margin, 0), uncut[missed] + margin
        radius[missed] = _outermost(solid, angle_deg, x_um[missed], inner, outer)
    if np.isnan(radius).any():
        raise AnalysisError(
            f"A ray at {angle_deg:g}° meets no metal. Plant smaller notches or pores."
        )
    return radius


def _outermost(
    solid: Solid, angle_deg: float, x_um: Floats, inner: Floats, outer: Floats
) -> Floats:
    """Return the outermost ISO50 radius between ``inner`` and ``outer`` at each x, or NaN."""
    spacing, angle = np.array(solid.specimen.spacing_um), np.radians(angle_deg)
    ray = (np.cos(angle) * solid.axes[1] + np.sin(angle) * solid.axes[2]) / spacing
    feet = (solid.origin_um + x_um[:, None] * solid.axes[0]) / spacing
    ends = np.vstack([feet + inner[:, None] * ray, feet + outer[:, None] * ray])
    low = np.floor(ends.min(axis=0)).astype(int) - SPLINE_MARGIN
    high = np.ceil(ends.max(axis=0)).astype(int) + SPLINE_MARGIN
    slices, rows, columns = map(range, low, high)
    spline = ndimage.spline_filter(blurred_share(solid, (slices, rows, columns)))

    def excess(rays: np.ndarray, r: Floats) -> Floats:
        points = feet[rays] - low + r[:, None] * ray
        return ndimage.map_coordinates(spline, points.T, prefilter=False, mode="mirror") - 0.5

    # Step inwards by a quarter of a voxel until each ray is in metal, then interpolate.
    step = spacing.min() / 4
    radius, rays, r = np.full(len(x_um), np.nan), np.arange(len(x_um)), outer
    before = excess(rays, r)
    going = before < -0.45
    while going.any():
        rays, r, before = rays[going], r[going] - step, before[going]
        now = excess(rays, r)
        hit = now >= 0
        radius[rays[hit]] = r[hit] + step * now[hit] / (now - before)[hit]
        going, before = ~hit & (r > inner[rays]), now
    return radius


@dataclass(frozen=True, eq=False)
class Rendering:
    """Grey values and voxel size, both as (slices, rows, columns), with the known answer."""

    volume: np.ndarray = field(repr=False)
    voxel_size_um: tuple[float, float, float]
    truth: Truth


def render(specimen: Specimen) -> Rendering:
    """Return a `Rendering`: a synthetic specimen's 3-D grey array, voxel size and ground truth.

    For a scan that does not fit in memory, use ``write_scan``.
    """
    solid = build_solid(specimen)
    volume = np.empty(solid.shape, f"uint{specimen.bits}")
    for index, image in enumerate(grey_slices(solid)):
        volume[index] = image
    return Rendering(volume, specimen.spacing_um, truth_of(solid))
