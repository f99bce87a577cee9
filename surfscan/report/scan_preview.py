"""The picture of a scan's three sections, with what was taken as metal outlined."""

import textwrap

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from surfscan.flags import with_flags
from surfscan.report.style import ORANGE, PAGE_STYLE, SKY
from surfscan.scan.preview import ScanPreview


@matplotlib.style.context(PAGE_STYLE)
def draw_preview(preview: ScanPreview) -> Figure:
    """Return a figure of three sections through a CT scan, with the metal outlined.

    Its axes count voxels, as a crop does.
    """
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    greys = np.concatenate([section.grey.ravel() for section in preview.sections])
    darkest, brightest = np.percentile(greys, [0.2, 99.8])
    for ax, section in zip(figure.subplots(1, 3), preview.sections, strict=True):
        down, across = section.indices
        extent = across[0] - 0.5, across[-1] + 0.5, down[-1] + 0.5, down[0] - 0.5
        ax.imshow(section.grey, "gray", vmin=darkest, vmax=brightest, extent=extent)
        for metal, colour in ((section.other, SKY), (section.specimen, ORANGE)):
            if min(metal.shape) > 1 and metal.any() and not metal.all():
                ax.contour(across, down, metal, [0.5], colors=colour, linewidths=0.7)
        ax.set(ylabel=section.directions[0], xlabel=section.directions[1], aspect=section.aspect)
        ax.set_title("{} {}".format(*section.place).capitalize())
    outcome = f"Refused: {with_flags(preview.refusal)}" if preview.refusal else "It can be traced."
    figure.suptitle(textwrap.fill(f"{preview.name}. {outcome}", 135), parse_math=False)
    keys = {"Taken as the specimen": ORANGE, "As bright, but left out": SKY}
    handles = [Line2D([], [], color=colour, label=label) for label, colour in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    return figure
