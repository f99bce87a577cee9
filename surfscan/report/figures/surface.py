"""Figures of the scan and of its faces."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, Normalize

from surfscan.errors import InputError
from surfscan.report.origins import likeliest_origins
from surfscan.report.pictures.faces import even_heights, face_maps, face_named, marks_on
from surfscan.report.pictures.relief import k_scale, reliefs
from surfscan.report.pictures.solids import specimen_view
from surfscan.report.style import (
    BLUE,
    INK,
    ORANGE,
    VERMILLION,
    label_decades,
    legend,
    prepare,
    typeset,
)
from surfscan.report.words import K_UNIT, X_LABEL, face_name, grey_levels
from surfscan.results.evidence import FaceMap, Segmentation
from surfscan.results.model import Result


def plot_histogram(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the histogram of grey values, with the levels of air and metal and the threshold."""
    seen, scan = _segmentation(result), result.scan
    assert scan.threshold is not None and scan.air is not None and scan.metal is not None
    ax = prepare(ax, "Grey value (scanner's units)", "Voxels sampled")
    ax.stairs(seen.histogram, seen.bin_edges, fill=True, color="#bbbbbb")
    ax.set_yscale("log")
    label_decades(ax.yaxis)
    ax.axvline(scan.air, color=BLUE, linestyle="--", label=f"air {scan.air:.5g}")
    ax.axvline(scan.threshold, color=VERMILLION, label=f"threshold {scan.threshold:.5g}")
    ax.axvline(scan.metal, color=INK, linestyle=":", label=f"metal {scan.metal:.5g}")
    return legend(ax)


def plot_slice(result: Result, ax: Axes | None = None) -> Axes:
    """Draw one CT slice of the specimen with its traced outline, and return the axes."""
    seen = _segmentation(result)
    ax = prepare(ax, "Column (mm)", "Row (mm)", grid=False)
    ax.imshow(seen.image, cmap="gray", extent=tuple(seen.extent_um / 1000))
    ax.plot(*seen.outline_um.T / 1000, color=ORANGE, linewidth=0.7)
    levels = "" if result.scan.from_mesh else f"\nGrey levels: {grey_levels(result)}"
    ax.set_title(f"Slice at x = {seen.x_um / 1000:.2f} mm{levels}", fontsize="medium")
    return ax


def plot_height_map(result: Result, ax: Axes | None = None, *, face: str | None = None) -> Axes:
    """Draw a colour map of a face's heights over its fitted cylinder or plane; return the axes."""
    shown = face_named(result, face)
    assert result.scan.spacing_um
    y, heights = even_heights(shown, result.scan.spacing_um)
    half = (y[1] - y[0] if len(y) > 1 else shown.width_um) / 2
    ax, unit = _face_axes(shown, ax)
    image = ax.imshow(
        heights,
        cmap="RdBu",
        norm=CenteredNorm(0, float(np.nanpercentile(np.abs(heights), 99.8)) or 1),
        origin="lower",
        aspect="auto",
        extent=(*shown.x_um[[0, -1]] / 1000, (y[0] - half) / unit, (y[-1] + half) / unit),
    )
    ax.figure.colorbar(image, ax=ax, label="Height (µm)", pad=0.015, fraction=0.04)
    return ax


def plot_k_map(result: Result, ax: Axes | None = None, *, face: str | None = None) -> Axes:
    """Draw a face as shaded relief, with K_θ on its valleys and the top notches numbered."""
    shown, scale = face_named(result, face), k_scale(face_maps(result))
    (relief,) = (one for one in reliefs(result) if one.face.name == shown.name)
    ax, unit = _face_axes(shown, ax)
    left, right, bottom, top = np.divide(relief.extent_um, (1000, 1000, unit, unit))
    ax.imshow(relief.pixels, aspect="auto", extent=(left, right, bottom, top))
    for site, (x, y) in marks_on(result, shown):
        _point_out(ax, str(site.rank), x / 1000, y / unit)
    colours = ScalarMappable(Normalize(scale.low, scale.high), scale.name)
    ax.figure.colorbar(colours, ax=ax, label=typeset(f"K_θ ({K_UNIT})"), pad=0.015, fraction=0.04)
    return ax


def plot_specimen(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the specimen in 3D, with the likeliest origin of its crack marked."""
    face_named(result, None)  # refuses a profile
    origin = next(iter(likeliest_origins(result)), None)
    view = specimen_view(reliefs(result), origin)
    ax = prepare(ax, "", "")
    ax.imshow(view.pixels)
    ax.set_axis_off()
    if origin:
        _point_out(ax, origin.name, *view.spot)
    return ax


def _segmentation(result: Result) -> Segmentation:
    """Return a result's `Segmentation`, a CT slice and its scan's histogram; raise if absent."""
    if result.evidence.segmentation is None:
        shape = result.scan.specimen_shape
        raise InputError(f"This figure needs a scan, and this result is of a {shape} file.")
    return result.evidence.segmentation


def _face_axes(face: FaceMap, ax: Axes | None) -> tuple[Axes, float]:
    """Return plot axes for an unrolled face, and the µm per unit of their y axis (degree or mm)."""
    ax = prepare(ax, X_LABEL, "Angle (°)" if face.wraps else "y across the load (mm)", grid=False)
    ax.set_title(face_name(face.name), fontsize="medium")
    if face.wraps:
        ax.set_yticks([0, 90, 180, 270])
    return ax, face.width_um / 360 if face.wraps else 1000


def _point_out(ax: Axes, text: str, x: float, y: float) -> None:
    """Label a point with boxed text and a leader line."""
    box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0.6}
    arrow = {"arrowstyle": "-", "color": INK}
    ax.annotate(text, (x, y), (9, 9), textcoords="offset points", bbox=box, arrowprops=arrow)
