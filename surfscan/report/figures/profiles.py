"""Figures of single profiles and of their roughness."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from surfscan.errors import InputError
from surfscan.report.pictures.picture import extremes
from surfscan.report.style import GREY, INK, LINE_COLOURS, VERMILLION, legend, prepare
from surfscan.report.words import X_LABEL, across, line_name
from surfscan.results.model import Result

_MOST_SECTIONS = 100  # more are narrower than their marks


def stored_lines(result: Result) -> pd.DataFrame:
    """Return a DataFrame with a row for each stored profile: its first sample, with face and place.

    The rows are numbered as the stored waviness is.
    """
    return result.profiles.iloc[:: result.evidence.waviness_um.shape[-1]].reset_index(drop=True)


def nearest_line(
    result: Result, face: str | None, angle_deg: float | None, y_um: float | None
) -> int:
    """Return the index, among a result's stored profiles, of the one nearest an angle or a y.

    With no place given, it is the profile nearest the worst notch.
    """
    lines, worst = stored_lines(result), result.worst or {}
    if angle_deg is None and y_um is None and face in (None, worst.get("face")):
        face, angle_deg, y_um = (worst.get(key) for key in ("face", "angle_deg", "y_um"))
    if face is not None and (lines := lines[lines["face"] == str(face)]).empty:
        known = ", ".join(stored_lines(result)["face"].unique()) or "one"
        raise InputError(f"There is no face {face!r}. The faces are: {known}.")
    if y_um is not None and lines["y_um"].notna().any():
        return int((lines["y_um"] - y_um).abs().idxmin())
    off = (lines["angle_deg"].fillna(0) - (angle_deg or 0) + 180) % 360 - 180
    return int(off.abs().idxmin())


def plot_profile(
    result: Result,
    ax: Axes | None = None,
    *,
    angle_deg: float | None = None,
    face: str | None = None,
    y_um: float | None = None,
) -> Axes:
    """Draw a height profile with its mean lines and modelled cracks, and return the axes.

    By default it is the profile nearest the worst notch.
    """
    index, evidence = nearest_line(result, face, angle_deg, y_um), result.evidence
    samples = evidence.waviness_um.shape[-1]
    rows = result.profiles.iloc[index * samples : (index + 1) * samples]
    line, x, radius = rows.iloc[0], rows["x_um"].to_numpy(), rows["radius_um"].to_numpy()
    # Heights rise out of the metal, so a bore's are drawn over the back of its wall.
    back = next((f.back_radius_um for f in evidence.maps if f.name == line["face"]), 0.0)
    height = np.abs(radius - back)
    is_bar, is_lone = result.scan.specimen_shape == "bar", not result.scan.spacing_um
    ax = prepare(
        ax, X_LABEL, "Radius (µm)" if is_bar and not is_lone else "Height (µm)", grid=False
    )
    name = "profile" if is_lone else across(line["angle_deg"], line["face"], line["y_um"])
    shown = extremes(height)
    ax.plot(x[shown] / 1000, height[shown], color=INK, linewidth=0.6, label=name)
    lines = zip(evidence.cutoffs_um, evidence.waviness_um[index], LINE_COLOURS, strict=False)
    for cutoff, waviness, colour in lines:
        if cutoff:
            ax.plot(x[shown] / 1000, waviness[shown], color=colour, lw=1.2, label=line_name(cutoff))

    place = "angle_deg" if np.isnan(line["y_um"]) else "y_um"
    cracks = result.cracks[result.cracks[place] == line[place]].dropna(subset="K_theta")
    cracks = cracks[cracks["face"] == line["face"]]
    roots = np.column_stack([cracks["x_um"] / 1000, np.abs(cracks["radius_um"] - back)])
    if len(edges := evidence.edges_um) <= _MOST_SECTIONS:
        means = [part.mean() for part in np.split(height, np.searchsorted(x, edges))[1:-1]]
        ax.stairs(means, edges / 1000, baseline=None, color=GREY, ls="--", label="section's mean")
        chosen = roots[cracks["chosen"] == 1]
        ax.plot(*chosen.T, "^", color=VERMILLION, markersize=5, label="paper's cracks")
    if len(cracks):
        highest = roots[cracks["K_theta"].argmax()]
        ax.plot(*highest, "o", color=VERMILLION, mfc="none", markersize=11, label="highest K_θ")
    ax.set_xlim(x[0] / 1000, x[-1] / 1000)
    ax.margins(y=0.1)
    return legend(ax)


def plot_roughness(result: Result, ax: Axes | None = None, *, parameter: str = "Ra") -> Axes:
    """Draw a roughness parameter's histogram over all sampling lengths, at each cut-off."""
    table = result.roughness[result.roughness["section"] > 0]
    column = parameter if parameter in table else f"{parameter}_um"
    known = [name for name in table if name[0].isupper()]
    if column not in known:
        raise InputError(f"No parameter {parameter!r}. Choose from {', '.join(known)}.")
    ax = prepare(ax, column.replace("_um", " (µm)").replace("_", " "), "Sampling lengths")
    bins = np.histogram_bin_edges(table[column].dropna(), 16)
    groups = table.groupby("cutoff_um", sort=False)[column]
    for (cutoff, values), colour in zip(groups, LINE_COLOURS, strict=False):
        counts = np.histogram(values.dropna(), bins)[0]
        ax.stairs(counts, bins, color=colour, linewidth=1.5, label=line_name(cutoff))
    ax.locator_params("y", integer=True)
    return legend(ax, 1)
