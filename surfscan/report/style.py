"""The look that all figures share. The colours are Okabe and Ito's, safe for colour blindness."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILLION = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
INK = "#222222"
GREY = "#888888"
LINE_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILLION)
"""For reference lines, longest cut-off first."""

PAGE_WIDTH_IN = 7.2
"""Between the margins of A4."""
PAGE_STYLE: list[str | dict[str, Any]] = [
    "default",
    {
        "font.size": 8,
        "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
        "axes.titley": 1.0,
        "savefig.dpi": 200,
        "svg.fonttype": "none",
        "svg.hashsalt": "surfscan",
    },
]
"""Pages look the same whatever the user's own matplotlib settings."""


def prepare(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """Label ``ax`` in the common style; with None, label a new pyplot figure's axes."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.set_xlabel(xlabel)
    ax.set_ylabel(ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(locator := axis.get_major_locator(), AutoLocator):
            locator.set_params(nbins=5)
    return ax


def legend(ax: Axes, *, above: bool = False) -> Axes:
    """Add a legend, in one row over the axes if the data leave no room inside."""
    if above:
        place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0), "ncols": 7}
        ax.legend(frameon=False, fontsize="small", columnspacing=1.2, handlelength=1.5, **place)
    elif ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")
    return ax
