"""Flat close views: a notch's section and its stress, a slice of the scan, and a profile."""

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from surfscan.arrays import Floats, Ints
from surfscan.fracture.solved_field import Field
from surfscan.report.pictures.picture import ColourScale, Picture, Pixels, encoded, extremes
from surfscan.results.evidence import NotchView, Segmentation
from surfscan.results.model import Result

STRESS_SCALE = ColourScale("viridis", 0.0, 4.0)
"""Of the axial stress over the nominal one."""
QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]
"""A six-node triangle as four linear ones."""
_SECTION_ASPECT, _STRESS_COLUMNS = 3.2, 480


def root_of(result: Result, rank: int) -> Floats:
    """Return the array (x, height) of a notch's root on its face, µm.

    A result stored in format 1 has no height, so the bar's radius stands in.
    """
    x, height, radius = result.notches.iloc[rank - 1][["x_um", "height_um", "radius_um"]]
    return np.array([x, radius if np.isnan(height) else height])


def stress_window(crack_length_um: float) -> tuple[float, float, float, float]:
    """Return the (left, right, bottom, top) of a stress plot, in µm from the notch's root."""
    half = 16 * crack_length_um
    return -half, half, -0.5 * half, 0.75 * half


def elements_in(field: Field, root_um: Floats, window: tuple[float, ...]) -> tuple[Floats, Ints]:
    """Return a mesh's node coordinates, µm from the notch root, and the triangles in a window.

    A triangle is a row of node indices, and is kept if its bounding box overlaps the window.
    """
    points = field.points_um - root_um
    corners = points[field.triangles[:, :3]]
    shown = (corners.min(axis=1) < window[1::2]) & (corners.max(axis=1) > window[::2])
    return points, field.triangles[shown.all(axis=1)]


def close_up(view: NotchView, root_um: Floats, crack_length_um: float) -> tuple[Picture, Picture]:
    """Return two `Picture`s of a notch, its section and its axial stress, with its root at 0."""
    return _section_picture(view, root_um), _stress_picture(view.field, root_um, crack_length_um)


def slice_picture(seen: Segmentation) -> Picture:
    """Return a `Picture` of one CT slice, with the specimen's traced outline over it."""
    return Picture(encoded(_grey_pixels(seen.image)), tuple(seen.extent_um), seen.outline_um)


def profile_picture(x_um: Floats, height_um: Floats) -> Picture:
    """Return a `Picture` of a whole height profile as a line, with room above it for marks."""
    shown, low, span = extremes(height_um), height_um.min(), np.ptp(height_um) or 1.0
    extent = (x_um[0], x_um[-1], low - 0.3 * span, low + 1.1 * span)
    return Picture("", extent, np.column_stack([x_um[shown], height_um[shown]]))


def _grey_pixels(values: Floats) -> Pixels:
    """Return grey values stretched to 8 bits, with the outer 0.2 % at each end clipped."""
    low, high = np.nanquantile(values, [0.002, 0.998])
    return (255 * np.nan_to_num((values - low) / (high - low or 1)).clip(0, 1)).astype(np.uint8)


def _section_picture(view: NotchView, root_um: Floats) -> Picture:
    """Return a `Picture` of the surface line round a notch's root, over the CT section if any."""
    surface = view.surface_um - root_um
    near = surface[np.abs(surface[:, 0]) <= 400]
    height = 1.1 * max(np.ptp(near[:, 1]) + 80, 230)
    middle, half = (near[:, 1].min() + near[:, 1].max()) / 2 - 15, _SECTION_ASPECT * height / 2
    extent = (-half, half, middle - height / 2, middle + height / 2)
    line = surface[np.abs(surface[:, 0]) <= 1.1 * half]
    line = line[extremes(line[:, 1], 1500)]
    if not (section := view.section):
        return Picture("", extent, line)
    # Each pixel shows its voxel. Beyond the stored section, the picture is white.
    x, r = np.linspace(-half, half, 640), np.linspace(extent[3], extent[2], 200)
    at = [
        np.rint(np.interp(wanted, own - origin, np.arange(len(own)), -1, -1)).astype(int)
        for wanted, own, origin in zip((x, r), (section.x_um, section.r_um), root_um, strict=True)
    ]
    grey = np.pad(_grey_pixels(section.grey), (0, 1), constant_values=255)
    return Picture(encoded(grey[at[0], at[1][:, None]], 80), extent, line)


def _stress_picture(field: Field, root_um: Floats, crack_length_um: float) -> Picture:
    """Return a `Picture` of the axial stress round a notch's root, with the mesh and the crack."""
    window = left, right, bottom, top = stress_window(crack_length_um)
    points, elements = elements_in(field, root_um, window)
    zoom = _STRESS_COLUMNS / (right - left)
    renderer = RendererAgg(_STRESS_COLUMNS, round(zoom * (top - bottom)), 72)
    pen, to_pixels = renderer.new_gc(), Affine2D().translate(-left, -bottom).scale(zoom)
    triangles = elements[:, QUARTERS].reshape(-1, 3)
    colours = STRESS_SCALE(field.stress[triangles, 0]) / 255
    opaque = np.pad(colours, ((0, 0), (0, 0), (0, 1)), constant_values=1)
    renderer.draw_gouraud_triangles(pen, points[triangles], opaque, to_pixels)
    pen.set_foreground((1, 1, 1, 0.3))
    pen.set_linewidth(0.6)
    edges = Path.make_compound_path_from_polys(points[elements[:, :3]])
    renderer.draw_path(pen, edges, to_pixels)
    drawn = np.asarray(renderer.buffer_rgba())
    pixels = np.where(drawn[..., 3:] > 127, drawn[..., :3], np.uint8(255))
    return Picture(encoded(pixels), window, np.array([[0, 0], [0, -crack_length_um]]))
