"""Every figure that a result allows, by name: those of the page, and all of them for `export`."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from surfscan.report import shielding_figures as shielding
from surfscan.report.figures import Plot, fatigue, laid_out, notches, profiles, surface
from surfscan.report.origins import likeliest_origins
from surfscan.report.pictures.faces import face_maps
from surfscan.report.style import PAGE_WIDTH_IN
from surfscan.results.model import Result

Named = Iterator[tuple[str, Figure]]


def page_figures(result: Result) -> Named:
    """Yield (name, Figure) for each chart of the HTML report.

    Make and save them under `style.PAGE_STYLE`.
    """
    yield from _shared_figures(result)
    yield "profile", laid_out(_bound(result, profiles.plot_profile), row_in=2)
    if result.evidence.segmentation and not result.scan.from_mesh:
        yield "histogram", _half_width(result, surface.plot_histogram, row_in=2.3)


def all_figures(result: Result) -> Named:
    """Yield (name, Figure) for each figure of a result that is exported as a file.

    Make and save them under `style.FILE_STYLE`.
    """
    yield from _shared_figures(result)
    yield from _surface_figures(result)
    yield from _notch_figures(result)
    lines = profiles.stored_lines(result)
    first, count = profiles.nearest_line(result, None, None, None), min(len(lines), 4)
    spread = lines.iloc[(first + np.arange(count) * len(lines) // count) % len(lines)]
    places = spread[["angle_deg", "face", "y_um"]].to_dict("records")
    yield (
        "profiles",
        laid_out(*(_bound(result, profiles.plot_profile, **p) for p in places), row_in=1.9),
    )
    parameters = ("Ra", "Rv", "Rt", "RSm")
    histograms = [partial(profiles.plot_roughness, result, parameter=p) for p in parameters]
    yield "roughness", laid_out(histograms, row_in=2.1)
    if result.worst:
        yield "agreement", _by_cutoff(result, shielding.plot_agreement, 2.5)
        yield "f_histogram", _by_cutoff(result, shielding.plot_f_histogram, 2)
        yield "mixed_mode", _by_cutoff(result, shielding.plot_mixed_mode, 2.1)


def name_for_face(name: str, face: str, faces: int) -> str:
    """Return a figure's or file's name, with "_<face>" appended if there are several faces."""
    return f"{name}_{face}" if faces > 1 else name


def _shared_figures(result: Result) -> Named:
    """Yield (name, Figure) for each chart that is both in the HTML report and exported."""
    if result.worst:
        yield "shielding", _by_cutoff(result, shielding.plot_shielding, 2.5)
    if result.evidence.curves and len(result.notches):
        yield "k_curves", _half_width(result, notches.plot_k_curves, row_in=2.5)
    if assessed := result.fatigue:
        yield "kitagawa", _half_width(result, fatigue.plot_kitagawa)
        if assessed.population:
            yield "gumbel", _half_width(result, fatigue.plot_gumbel)
        if assessed.sn_curve:
            yield "sn", _half_width(result, fatigue.plot_sn)


def _surface_figures(result: Result) -> Named:
    """Yield (name, Figure) for the segmentation, the 3D specimen, and the height and K maps."""
    if result.evidence.segmentation:
        plots = _bound(result, surface.plot_histogram, surface.plot_slice)
        yield "segmentation", laid_out(plots, row_in=3)
    if faces := face_maps(result):
        yield "specimen", laid_out(_bound(result, surface.plot_specimen), row_in=3.2)
    for face in faces:
        for name, plot in (("height_map", surface.plot_height_map), ("k_map", surface.plot_k_map)):
            figure = laid_out(_bound(result, plot, face=face.name), row_in=3, bar=True)
            yield name_for_face(name, face.name, len(faces)), figure


def _notch_figures(result: Result) -> Named:
    """Yield (name, Figure) for the top notches: K_θ by correction, close-ups, and 3D models."""
    if ranks := [site.rank for site in likeliest_origins(result) if site.rank]:
        yield "k_stages", _half_width(result, notches.plot_k_stages, row_in=3.2, rank=ranks[0])
    for rank in (view.rank for view in result.evidence.views):
        section = _bound(result, notches.plot_section, rank=rank)
        field = _bound(result, notches.plot_mesh, notches.plot_stress, rank=rank)
        yield f"notch_{rank}", laid_out(section, field, row_in=2.3, bar=True)
    for rank in (patch.rank for patch in result.evidence.patches):
        plots = _bound(result, notches.plot_patch, rank=rank)
        yield f"notch_{rank}_3d", laid_out(plots, row_in=3.2, width_in=4.2, bar=True)


def _bound(result: Result, *plots: Plot, **options: object) -> list[Plot]:
    """Return the plot functions with the result and the options filled in."""
    return [partial(plot, result, **options) for plot in plots]


def _half_width(result: Result, plot: Plot, row_in: float = 2.8, **options: object) -> Figure:
    """Return a figure of one plot, half a page wide."""
    return laid_out(_bound(result, plot, **options), row_in=row_in, width_in=PAGE_WIDTH_IN / 2)


def _by_cutoff(result: Result, plot: Plot, row_in: float) -> Figure:
    """Return a figure that repeats a plot of the cracks for each filter cut-off, three to a row."""
    plots = [partial(plot, result.cracks, line.cutoff_um) for line in result.shielding]
    return laid_out(*(plots[i : i + 3] for i in range(0, len(plots), 3)), row_in=row_in)
