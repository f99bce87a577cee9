"""Charts on matplotlib axes, and their layout on a page. `catalogue` lists them all.

Each ``plot_`` function draws on ``ax``, or on new axes, and returns it.
"""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from surfscan.report.style import PAGE_WIDTH_IN

Plot = Callable[..., Axes]

# Inches round each plot. Matplotlib's own layout would take as long again as the drawing.
_LEFT, _BELOW, _ABOVE, _RIGHT = 0.62, 0.42, 0.36, 0.1
_COLOUR_BAR = 0.55


def laid_out(
    *rows: Sequence[Plot], row_in: float, width_in: float = PAGE_WIDTH_IN, bar: bool = False
) -> Figure:
    """Return a figure of rows of plots, each ``row_in`` high; ``bar`` allows for a colour bar."""
    height_in = row_in * len(rows)
    figure = Figure((width_in, height_in))
    for row, plots in enumerate(rows, start=1):
        cell_in = (width_in - bar * _COLOUR_BAR) / max(len(plots), 1)
        for column, plot in enumerate(plots):
            left, bottom = column * cell_in + _LEFT, height_in - row * row_in + _BELOW
            width, height = cell_in - _LEFT - _RIGHT, row_in - _BELOW - _ABOVE
            box = (left / width_in, bottom / height_in, width / width_in, height / height_in)
            plot(ax=figure.add_axes(box))
    return figure
