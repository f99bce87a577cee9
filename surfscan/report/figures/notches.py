"""Figures of the top notches."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from matplotlib.tri import Triangulation

from surfscan.arrays import Floats, Ints
from surfscan.errors import InputError
from surfscan.report.origins import k_stages, marked_ranks
from surfscan.report.pictures import close_ups
from surfscan.report.pictures.solids import PATCH_HALF_UM
from surfscan.report.style import (
    BLUE,
    INK,
    LINE_COLOURS,
    ORANGE,
    VERMILLION,
    legend,
    prepare,
    typeset,
)
from surfscan.report.words import K_UNIT
from surfscan.results.evidence import NotchView
from surfscan.results.model import Result


def _stored_view(result: Result, rank: int) -> NotchView:
    """Return a notch's `NotchView`, its stored mesh, stress and CT section; raise if absent."""
    for view in result.evidence.views:
        if view.rank == rank:
            return view
    ranks = ", ".join(str(view.rank) for view in result.evidence.views) or "none"
    raise InputError(
        f"Notch {rank} has no stored field. Those that have: {ranks}. Raise `top_notches=`."
    )


def plot_section(result: Result, ax: Axes | None = None, *, rank: int = 1) -> Axes:
    """Draw the CT section round a notch, with the surface that was meshed."""
    view, root = _stored_view(result, rank), close_ups.root_of(result, rank)
    ax = _local_axes(ax)
    half = min(500.0, float(np.ptp(view.surface_um[:, 0])))
    surface = view.surface_um - root
    surface = surface[np.abs(surface[:, 0]) <= 1.2 * half]
    low, high = surface[:, 1].min() - 60, surface[:, 1].max() + 30
    if crop := view.section:
        x, r = crop.x_um - root[0], crop.r_um - root[1]
        dx, dr = (x[1] - x[0]) / 2, (r[1] - r[0]) / 2
        extent = (x[0] - dx, x[-1] + dx, r[0] - dr, r[-1] + dr)
        ax.imshow(crop.grey.T, cmap="gray", origin="lower", extent=extent, interpolation="none")
        low, high = max(low - 40, extent[2]), min(high, extent[3])
    else:
        ax.fill_between(surface[:, 0], surface[:, 1], low, color="#dddddd")
    ax.plot(*surface.T, color=ORANGE, linewidth=1)
    ax.plot(0, 0, "o", color=VERMILLION, markerfacecolor="none", markersize=12, mew=1.5)
    ax.set(xlim=(-half, half), ylim=(low, high))
    return ax


def plot_mesh(result: Result, ax: Axes | None = None, *, rank: int = 1) -> Axes:
    """Draw the finite element mesh round a notch's root and its crack, and return the axes."""
    ax, points, triangles = _mesh_window(result, rank, ax)
    ax.triplot(
        Triangulation(points[:, 0], points[:, 1], triangles[:, :3]), color=INK, linewidth=0.35
    )
    ax.plot([0, 0], [0, -result.settings.crack_length], color=VERMILLION, linewidth=1.6)
    return ax


def plot_stress(result: Result, ax: Axes | None = None, *, rank: int = 1) -> Axes:
    """Draw a colour map of axial stress over nominal stress round a notch, and return the axes."""
    ax, points, triangles = _mesh_window(result, rank, ax)
    mesh = Triangulation(
        points[:, 0], points[:, 1], triangles[:, close_ups.QUARTERS].reshape(-1, 3)
    )
    stress = _stored_view(result, rank).field.stress[:, 0]
    ax.tripcolor(mesh, stress, shading="gouraud", rasterized=True)
    return _with_stress_scale(ax)


def plot_patch(result: Result, ax: Axes | None = None, *, rank: int | None = None) -> Axes:
    """Draw a plan view of the axial stress in a notch's 3D model, and return the axes.

    The stress is that one crack length under the surface. With no ``rank``, the first stored model
    is drawn.
    """
    patches = {patch.rank: patch for patch in result.evidence.patches}
    if not (patch := patches.get(rank or next(iter(patches), 0))):
        ranks = ", ".join(map(str, sorted(patches))) or "none; rate with `three_d=True`"
        raise InputError(f"There is no such 3D model. The notches that have one: {ranks}.")
    root = result.notches.iloc[patch.rank - 1]
    x, y = patch.x_um - root["x_um"], patch.y_um - root["y_um"]
    ax = _local_axes(ax, "y")
    ax.pcolormesh(x, y, patch.stress, shading="gouraud", rasterized=True)
    ax.set(xlim=(-PATCH_HALF_UM, PATCH_HALF_UM), ylim=(-PATCH_HALF_UM, PATCH_HALF_UM))
    ax.set_title(f"{result.settings.crack_length:g} µm under the surface", fontsize="medium")
    return _with_stress_scale(ax)


def plot_k_stages(result: Result, ax: Axes | None = None, *, rank: int = 1) -> Axes:
    """Draw bars of a notch's K_θ as scanned, corrected for blur, and in 3D; return the axes."""
    if not 1 <= rank <= len(result.notches):
        raise InputError(f"There is no notch {rank}: the result has {len(result.notches)}.")
    stages, notch = k_stages(result, rank), result.notches.iloc[rank - 1]
    ax = prepare(ax, f"K_θ ({K_UNIT})", f"Notch {rank}")
    ax.barh(list(stages), list(stages.values()), 0.6, color=BLUE)
    ax.plot(notch[["K_low", "K_high"]], [int("Blur undone" in stages)] * 2, "|-", color=INK)
    ax.set_yticks(range(len(stages)), list(stages), rotation=90, va="center")
    ax.invert_yaxis()
    return ax


def plot_k_curves(result: Result, ax: Axes | None = None) -> Axes:
    """Draw stress intensity against crack length for the top notches, and return the axes.

    A dot marks a0, the crack length that sets each notch's fatigue limit.
    """
    if not (curves := result.evidence.curves) or result.notches.empty:
        raise InputError("This result has no curves k(a). Rate its input again.")
    k = curves.k if curves.deblurred is None else curves.deblurred
    ranks = marked_ranks(result)
    weakest = result.notches.iloc[np.subtract(ranks, 1)].sort_values("sqrt_area_um")[::-1]
    shown = weakest.head(len(LINE_COLOURS) - 1).sort_values("rank")
    ax = prepare(ax, "Crack length a (µm)", f"k(a) ({K_UNIT})")
    for notch, colour in zip(shown.itertuples(), LINE_COLOURS, strict=False):
        ax.plot(curves.lengths_um, k[notch.rank - 1], color=colour, label=f"notch {notch.rank}")
    if shown["a0_um"].notna().any():
        ax.plot(shown["a0_um"], shown["K_a0"], "o", color=INK, markersize=3.5, label="at a0")
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_ylim(bottom=0)
    return legend(ax, 3)


def _local_axes(ax: Axes | None, upwards: str = "Height") -> Axes:
    """Return axes at equal scales, in µm from a notch's root."""
    ax = prepare(ax, "x from the root (µm)", f"{upwards} from the root (µm)", grid=False)
    ax.set_aspect("equal")
    return ax


def _mesh_window(result: Result, rank: int, ax: Axes | None) -> tuple[Axes, Floats, Ints]:
    """Return plot axes round a notch's root, node coordinates from it, and triangles in view."""
    field, window = (
        _stored_view(result, rank).field,
        close_ups.stress_window(result.settings.crack_length),
    )
    ax = _local_axes(ax)
    ax.set(xlim=window[:2], ylim=window[2:], autoscale_on=False)
    return ax, *close_ups.elements_in(field, close_ups.root_of(result, rank), window)


def _with_stress_scale(ax: Axes) -> Axes:
    """Give a stress plot the report's fixed colour scale and a colour bar, and return the axes."""
    drawn, scale = ax.collections[-1], close_ups.STRESS_SCALE
    drawn.set(cmap=scale.name, clim=(scale.low, scale.high))
    ax.figure.colorbar(drawn, ax=ax, label=typeset("σ_xx / σ"), extend="max", shrink=0.8, pad=0.03)
    return ax
