"""The look that all figures share. The colours are Okabe and Ito's, safe for colour blindness."""

import math
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator, NullLocator

from surfscan.report.symbols import as_mathtext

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

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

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
        "text.parse_math": False,  # it is slow, and `html.embedded` sets the subscripts
    },
]
"""Pages look the same whatever the user's own matplotlib settings."""
FILE_STYLE: list[str | dict[str, Any]] = [*PAGE_STYLE, {"text.parse_math": True}]
"""For figures that are saved as files."""


def typeset(text: str) -> str:
    """Return a label with its symbols, such as K_θ, set with subscripts if mathtext is on."""
    return as_mathtext(text) if rcParams["text.parse_math"] else text


def prepare(ax: Axes | None, xlabel: str, ylabel: str, *, grid: bool = True) -> Axes:
    """Return ``ax``, or with None a new pyplot figure's axes, labelled in the common style."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.set_xlabel(typeset(xlabel))
    ax.set_ylabel(typeset(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.grid(grid)
    ax.set_axisbelow(True)
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(locator := axis.get_major_locator(), AutoLocator):
            locator.set_params(nbins=5)
    return ax


def label_decades(axis: Axis) -> None:
    """Label a logarithmic axis with powers of ten, in plain text."""
    axis.set_major_formatter(lambda value, _: "10" + f"{math.log10(value):.0f}".translate(_RAISED))
    axis.set_minor_locator(NullLocator())


def legend(ax: Axes, columns: int = 7) -> Axes:
    """Add a legend above the axes, where it covers no data, and return the axes."""
    handles, labels = ax.get_legend_handles_labels()
    if handles:
        ax.legend(
            handles,
            list(map(typeset, labels)),
            loc="lower right",
            bbox_to_anchor=(1.01, 1.0),
            ncols=columns,
            frameon=False,
            fontsize="small",
            columnspacing=1.0,
            handlelength=1.4,
            handletextpad=0.4,
            borderaxespad=0.1,
        )
    return ax
