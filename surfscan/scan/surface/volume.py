"""The part of a scan that is traced, and its grey values at any point of a slice."""

from dataclasses import dataclass

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.errors import InputError
from surfscan.model.scan import Scan
from surfscan.scan.interpolation import SHARP, SMOOTH, fill_missing, nearest_pixels, sample_images
from surfscan.scan.locate.axis import Axis
from surfscan.scan.locate.field_of_view import FieldOfView
from surfscan.scan.locate.levels import Levels

FEWEST_SAMPLES = 4
_CLEAR = 0.6  # of the way from the threshold to air or metal


@dataclass(frozen=True, eq=False)
class Volume:
    """A scan with its axis and grey levels. Only ``slices`` are read, and they cover ``x_um``.

    Points in a slice are arrays (2, ...) of fractional rows and columns.
    """

    scan: Scan
    view: FieldOfView
    axis: Axis
    levels: Levels
    slices: range
    x_um: Floats

    @property
    def kernel(self) -> Floats:
        """Return the table of interpolation weights: quintic, or Gaussian for a binary scan."""
        return SMOOTH if self.levels.is_mask else SHARP

    @property
    def height_step_um(self) -> float:
        """Return the step between the samples along a ray, which is one pixel."""
        return min(self.scan.voxel_size_um[1:])

    @property
    def clear_of_edges(self) -> tuple[float, float]:
        """Return the greys below which a voxel is surely air, and above which surely metal."""
        air, metal, level = self.levels.air, self.levels.metal, self.levels.threshold
        return level - _CLEAR * (level - air), level + _CLEAR * (metal - level)

    def centres(self, slices: range) -> Floats:
        """Return the pixel (row, column) where the axis crosses each slice, as (2, slices)."""
        size, direction = self.scan.voxel_size_um, self.axis.direction
        along_um = np.array(slices)[:, None] * size[0] * direction / direction[0]
        return ((self.axis.origin_um + along_um) / size).T[1:]

    def in_slice(self, offsets_um: Floats) -> Floats:
        """Return 3-D offsets in µm, projected along the axis onto a slice, in pixels (2, k)."""
        lean = self.axis.direction / self.axis.direction[0]
        return ((offsets_um - offsets_um[:, :1] * lean) / self.scan.voxel_size_um).T[1:].copy()

    def is_in_view(self, rays: Floats, slices: range) -> bool:
        """Return whether all ray points lie far enough inside the field of view to interpolate."""
        # The field of view is convex, so the first slice and the last settle it.
        ends = rays[..., None] + self.centres(slices)[:, None, [0, -1]]
        return bool(nearest_pixels(self.view.interior, ends, False).all())

    def sample(self, images: np.ndarray, layer: Ints, points: Floats, in_view: bool) -> Floats:
        """Return the interpolated grey at points of some slices; air where out of view."""
        view, air = self.view, self.levels.air
        if not in_view and view.is_padded:
            images = np.where(view.inside, images, np.float32(air))
        grey = sample_images(images, layer, points, self.kernel)
        if (missing := ~np.isfinite(grey)).any():
            filled = np.stack([fill_missing(image, air) for image in images])
            grey[missing] = sample_images(filled, layer[missing], points[:, missing], self.kernel)
        return grey if in_view else np.where(view.holds(points), grey, air)

    def nearest(self, images: np.ndarray, slices: range, rays: Floats, in_view: bool) -> Floats:
        """Return the nearest voxel's grey (slices, points) at ray points; air's if out of view."""
        _, height, width = images.shape
        points = (
            rays.astype(np.float32)[:, None] + self.centres(slices).astype(np.float32)[..., None]
        )
        row, column = (points + 0.5).astype(np.int32)
        row += height * np.arange(len(slices), dtype=np.int32)[:, None]
        grey = images.ravel().take(row * width + column, mode="clip").astype(np.float32)
        if images.dtype.kind == "f":
            grey[~np.isfinite(grey)] = self.levels.threshold
        return grey if in_view else np.where(self.view.holds(points), grey, self.levels.air)


def covered_range(
    scan: Scan,
    axis: Axis,
    ends: tuple[float, float],
    radius_um: float,
    range_um: tuple[float, float] | None,
) -> tuple[range, Floats]:
    """Return the range of slice indices to read, and the axial positions x in µm to trace at.

    The slices cover each x out to ``radius_um`` from the axis. ``ends`` are the gauge's first and
    last slice, or where the axis meets the ends of ``range_um``.
    """
    (first, last), slice_um = ends, scan.voxel_size_um[0]
    # A tilted slice meets the surface at different x on opposite sides.
    slant = radius_um * np.sin(np.radians(axis.tilt_deg)) / slice_um
    if range_um:
        first, last = max(first - slant - 4, 0), min(last + slant + 4, scan.shape[0] - 1)
    start = np.ceil((int(first) + slant - 0.25) / axis.direction[0])
    stop = np.floor((int(last) - slant + 0.25) / axis.direction[0])
    x_um = slice_um * np.arange(start + 0.0, stop + 1)
    if range_um:
        x_um = x_um[(x_um >= range_um[0] - 1e-6) & (x_um <= range_um[1] + 1e-6)]
    if len(x_um) < FEWEST_SAMPLES:
        cause = (
            f"its gauge holds only {int(last) - int(first) + 1} slices. Give a longer `range_um=`"
        )
        if last - first >= FEWEST_SAMPLES and slant > 1:
            cause = (
                f"it leans by {axis.tilt_deg:.0f}°, so one section across it spans {2 * slant:.0f} "
                f"slices, and only {int(last) - int(first) + 1} hold the gauge. Give more slices, "
                "or a longer `range_um=`"
            )
        raise InputError(f"Too little of {scan.name} can be measured: {cause}.")
    return range(int(first), int(last) + 1), x_um
