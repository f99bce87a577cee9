"""Every figure that a result allows, laid out for a page."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from surfscan.report import notch_figures, shielding_figures, surface_figures, verdict_figures
from surfscan.report.style import PAGE_WIDTH_IN
from surfscan.results.model import Result

Plot = Callable[..., Axes]


def row_of(plots: Sequence[Plot], height_in: float, width_in: float = PAGE_WIDTH_IN) -> Figure:
    """Plots side by side. No pyplot: nothing is shown, and nothing need be closed."""
    figure = Figure((width_in, height_in), layout="constrained")
    for plot, ax in zip(plots, figure.subplots(1, len(plots), squeeze=False)[0], strict=True):
        plot(ax=ax)
    return figure


def all_figures(result: Result) -> Iterator[tuple[str, Figure]]:
    """Names and figures. Make and save them under `surfscan.report.style.PAGE_STYLE`."""

    def of(plot: Plot, **options: object) -> Plot:
        return partial(plot, result, **options)

    if fatigue := result.fatigue:
        half = PAGE_WIDTH_IN / 2
        yield "kitagawa", row_of([of(verdict_figures.plot_kitagawa)], 2.9, half)
        if fatigue.population:
            yield "gumbel", row_of([of(verdict_figures.plot_gumbel)], 2.9, half)
        if fatigue.sn_curve:
            yield "sn", row_of([of(verdict_figures.plot_sn)], 2.9, half)
    if result.evidence.segmentation:
        plots = [of(surface_figures.plot_histogram), of(surface_figures.plot_slice)]
        yield "segmentation", row_of(plots, 3.1)
        yield "height_map", row_of([of(surface_figures.plot_height_map)], 2.5)
        if result.worst:
            yield "k_map", row_of([of(surface_figures.plot_k_map)], 2.5)
    for view in result.evidence.views:
        figure = Figure((PAGE_WIDTH_IN, 4.5), layout="constrained")
        top, bottom = figure.subfigures(2, 1, height_ratios=[1, 1.1])
        mesh, stress = bottom.subplots(1, 2)
        notch_figures.plot_section(result, top.subplots(), rank=view.rank)
        notch_figures.plot_mesh(result, mesh, rank=view.rank)
        notch_figures.plot_stress(result, stress, rank=view.rank)
        yield f"notch_{view.rank}", figure
    yield "profiles", _profiles(result)
    parameters = ("Ra", "Rv", "Rt", "RSm")
    yield (
        "roughness",
        row_of([of(surface_figures.plot_roughness, parameter=p) for p in parameters], 2),
    )
    if result.worst:
        lines = [line.cutoff_um for line in result.shielding]
        for name, plot in (
            ("shielding", shielding_figures.plot_shielding),
            ("agreement", shielding_figures.plot_agreement),
            ("f_histogram", shielding_figures.plot_f_histogram),
            ("mixed_mode", shielding_figures.plot_mixed_mode),
        ):
            height = 2.5 if name in ("shielding", "agreement") else 1.9
            yield name, row_of([partial(plot, result.cracks, line) for line in lines], height)


def _profiles(result: Result) -> Figure:
    """The worst notch's profile, then those a quarter turn apart from it."""
    first = result.worst["angle_deg"] if result.worst else 0.0
    count = min(result.scan.profiles, 4)
    figure = Figure((PAGE_WIDTH_IN, 0.6 + 1.4 * count), layout="constrained")
    axes = figure.subplots(count, 1, squeeze=False, sharex=True)[:, 0]
    for index, ax in enumerate(axes):
        surface_figures.plot_profile(result, ax, angle_deg=first + 360 * index / count)
        ax.label_outer()
    return figure
