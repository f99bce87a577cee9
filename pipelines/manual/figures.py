"""Draw the manual's figures into docs/. Every surface in them is synthetic.

    python -m pipelines.manual.figures [method] [tutorial]

`tutorial` draws from the results that the tutorial's commands leave in the current folder.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import surfscan
from surfscan import fracture, texture
from surfscan.fatigue import load_material
from surfscan.fatigue.models.notch import EDGE_FACTOR
from surfscan.fatigue.models.threshold import Resistance
from surfscan.fracture.curves import estimate_curves
from surfscan.fracture.factor_3d import follow_root, solve_notch, window_round
from surfscan.model.face import Patch
from surfscan.synth import Specimen, height_map

DOCS = Path(__file__).parents[2] / "docs"
BLUE, ORANGE, GREY = "#1f6fb2", "#d9670b", "#8a8f98"
K_LABEL = "$K_θ$ (MPa√m per MPa)"


def valleys() -> Figure:
    """Return the figure of a line whose deepest valley is not the one with the highest K."""
    face = height_map(Specimen(diameter_um=1200, length_um=2400, seed=4), "outer")
    x = face.x_um
    for z in face.height_um[::10].astype(float):
        z = z - np.median(z) + 600
        band = texture.measure_roughness(texture.Profile(x, z), cutoffs_um=[800]).bands[0]
        at = fracture.find_valleys(z)
        at = at[(x[at] > 400) & (x[at] < 2000)]
        k = estimate_curves(x, z, at, thickness_um=600, lengths_um=[5.0]).k[:, 0]
        deepest, highest = band.roughness_um[at].argmin(), k.argmax()
        if k[highest] > 1.12 * k[deepest]:
            break
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    top.fill_between(x, z - 600, -200, facecolor="#dfe2e6", edgecolor="black", linewidth=0.8)
    top.plot(x, z - 600 - band.roughness_um, color=GREY, linestyle="--", label="waviness")
    bottom.vlines(x[at], 0, k, color=GREY)
    for one, colour, name in (deepest, BLUE, "deepest valley"), (highest, ORANGE, "highest K"):
        top.plot(x[at[one]], z[at[one]] - 600, "o", color=colour, label=name)
        bottom.vlines(x[at[one]], 0, k[one], color=colour, linewidth=3)
    top.set(xlim=(400, 2000), ylim=(z.min() - 615, z.max() - 595), ylabel="Height (µm)")
    bottom.set(ylim=0, xlabel="x, along the load (µm)", ylabel=K_LABEL.replace(" (", "\n("))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def curves() -> Figure:
    """Return the figure of k(a) for three shapes, of which the worst depends on a0."""
    u = np.arange(-3000, 3001, 4.0)
    shapes = {
        "a blunt groove, 250 µm deep": (-np.sqrt((250**2 - u**2).clip(0)), BLUE),
        "a sharp notch, 80 µm deep": (-(80 - 2 * np.abs(u)).clip(0), ORANGE),
        "a smooth face": (0 * u, GREY),
    }
    lengths = 2.5 * 2.0 ** np.arange(7)
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    ax = figure.subplots()
    for name, (z, colour) in shapes.items():
        outline = fracture.Outline.from_profile(u + 3000, z + 10_000)
        cracks = [fracture.Crack.radial(3000, z[u == 0][0] + 10_000, a) for a in lengths]
        k = [fracture.solve_cracks(outline, [crack])[0].K_theta for crack in cracks]
        ax.semilogx(lengths, k, "o-", color=colour, label=name)
    for card in "AlSi10Mg", "316L":
        a0 = float(Resistance.of(load_material(card)).el_haddad_size_um(-1, EDGE_FACTOR))
        ax.axvline(a0, color="black", linestyle=":")
        ax.text(a0, 1.02, f"$a_0$ of {card}", ha="center", transform=ax.get_xaxis_transform())
    ax.set(xlabel="Crack length a (µm)", ylabel="k(a) (MPa√m per MPa)", ylim=0)
    ax.set_xticks(lengths, [f"{a:g}" for a in lengths])
    ax.minorticks_off()
    figure.legend(loc="outside right center", frameon=False)
    return figure


def three_d() -> Figure:
    """Return the figure of a pit and a groove that change places in 3D."""
    dents = {"Pit, 70 µm deep": (70, 50), "Groove, 50 µm deep": (50, 1500)}
    figure = Figure(figsize=(8, 2.7), layout="constrained")
    *maps, bars = figure.subplots(1, 3, width_ratios=(1, 1, 2))
    x = np.arange(-1200, 1201, 4.0)
    y = np.array(window_round(0, 0, 4).y_um)
    plane, solid = [], []
    for ax, (name, (depth, length)) in zip(maps, dents.items(), strict=True):
        z = 2000 - depth * np.exp(-((x / 30) ** 2) - (y[:, None] / length) ** 2)
        patch = Patch(x, y, z, np.zeros(z.shape, bool))
        factor = solve_notch(patch, follow_root(patch, 0, 0), np.array([5.0])).factors[0]
        outline = fracture.Outline.from_profile(x + 1200, z[np.abs(y).argmin()])
        (found,) = fracture.solve_cracks(outline, [fracture.Crack.radial(1200, 2000 - depth)])
        plane.append(found.K_theta)
        solid.append(factor * found.K_theta)
        ax.pcolormesh(x, y, z - 2000, cmap="gray", vmin=-70, vmax=8, shading="gouraud")
        ax.set(xlim=(-150, 150), ylim=(-200, 200), aspect="equal", xlabel="x, along the load (µm)")
        ax.set_title(name, fontsize=10)
    maps[0].set_ylabel("y (µm)")
    bars.bar(np.arange(2) - 0.2, plane, 0.38, color=GREY, label="plane strain")
    bars.bar(np.arange(2) + 0.2, solid, 0.38, color=BLUE, label="3D")
    bars.set(xticks=(0, 1), xticklabels=("Pit", "Groove"), ylabel=K_LABEL)
    bars.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return figure


def method() -> dict[str, Figure]:
    """Return the figures of method.md by name."""
    return {"valleys": valleys(), "curves": curves(), "3d": three_d()}


def tutorial() -> dict[str, Figure]:
    """Return the figures of tutorial.md by name, from the results that its commands store."""
    pin, coupon = (surfscan.load(f"surfscan-results/{n}") for n in ("notched_pin", "coupon_map"))
    rows = {
        "segmentation": (pin.plot_slice, pin.plot_histogram),
        "map": (coupon.plot_k_map,),
    }
    figures = {name: Figure(figsize=(8, 3), layout="constrained") for name in rows}
    for name, plots in rows.items():
        for place, plot in enumerate(plots, start=1):
            plot(figures[name].add_subplot(1, len(plots), place))
    return figures


if __name__ == "__main__":
    pages = {"method": method, "tutorial": tutorial}
    for page in sys.argv[1:] or pages:
        for name, figure in pages[page]().items():
            figure.savefig(DOCS / f"{page}-{name}.png", dpi=110)
