"""A result as a notebook wants it: it shows itself, draws itself and saves itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from surfscan.batch.run import publish_result
from surfscan.model.rounding import stored_value
from surfscan.report import shielding_figures
from surfscan.report.exports import export_all
from surfscan.report.figures import fatigue as fatigue_figures
from surfscan.report.figures import notches as notch_figures
from surfscan.report.figures import profiles as profile_figures
from surfscan.report.figures import surface as surface_figures
from surfscan.report.html import render
from surfscan.report.words import in_brief
from surfscan.results.model import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Rating(Result):
    """The rating of one scan, mesh, height map or profile.

    ``profiles``, ``roughness``, ``cracks``, ``deepest``, ``notches``, ``pores`` and ``defects``
    are DataFrames, and the other attributes are as in ``result.json``. Each plot method draws on
    ``ax``, or on new axes, and returns it. ``cutoff_um`` picks a reference line (the longest by
    default, 0 for none), ``rank`` one of the top notches, and ``face`` one of a tube's or a
    flat's faces (by default the worst notch's).
    """

    def __repr__(self) -> str:
        return "\n  ".join([f"Rating of {self.name}", *in_brief(self)])

    def _repr_html_(self) -> str:
        return render("brief.html", r=self)

    def save(self, output: str | Path) -> Path:
        """Write the tables and the report to a subfolder of ``output``; return that subfolder."""
        return publish_result(self, Path(output))

    def export(self, folder: str | Path, *, figures: Literal["svg", "png"] = "svg") -> list[Path]:
        """Save the figures, the top notches' models and the surface; return the files' paths."""
        return export_all(self, Path(folder), figures)

    def plot_histogram(self, ax: Axes | None = None) -> Axes:
        """Draw the histogram of the scan's grey values, with the surface's threshold marked."""
        return surface_figures.plot_histogram(self, ax)

    def plot_slice(self, ax: Axes | None = None) -> Axes:
        """Draw a CT slice with the outline of the surface that was found in it."""
        return surface_figures.plot_slice(self, ax)

    def plot_height_map(self, ax: Axes | None = None, *, face: str | None = None) -> Axes:
        """Draw the surface heights of one face of the specimen as an unrolled map."""
        return surface_figures.plot_height_map(self, ax, face=face)

    def plot_k_map(self, ax: Axes | None = None, *, face: str | None = None) -> Axes:
        """Draw the notches' stress intensity K_θ over the unrolled relief of a specimen's face."""
        return surface_figures.plot_k_map(self, ax, face=face)

    def plot_specimen(self, ax: Axes | None = None) -> Axes:
        """Draw the specimen in 3D, with the likeliest origin of its crack."""
        return surface_figures.plot_specimen(self, ax)

    def plot_profile(
        self,
        ax: Axes | None = None,
        *,
        angle_deg: float | None = None,
        face: str | None = None,
        y_um: float | None = None,
    ) -> Axes:
        """Draw one height profile with its mean lines and modelled cracks.

        It is the profile nearest the given angle or y, by default the one through the worst notch.
        """
        return profile_figures.plot_profile(self, ax, angle_deg=angle_deg, face=face, y_um=y_um)

    def plot_roughness(self, ax: Axes | None = None, *, parameter: str = "Ra") -> Axes:
        """Draw the distribution of a roughness parameter, such as Ra, over the sampling lengths."""
        return profile_figures.plot_roughness(self, ax, parameter=parameter)

    def plot_section(self, ax: Axes | None = None, *, rank: int = 1) -> Axes:
        """Draw the CT section round a notch."""
        return notch_figures.plot_section(self, ax, rank=rank)

    def plot_mesh(self, ax: Axes | None = None, *, rank: int = 1) -> Axes:
        """Draw the finite-element mesh round a notch."""
        return notch_figures.plot_mesh(self, ax, rank=rank)

    def plot_stress(self, ax: Axes | None = None, *, rank: int = 1) -> Axes:
        """Draw the axial stress round a notch."""
        return notch_figures.plot_stress(self, ax, rank=rank)

    def plot_patch(self, ax: Axes | None = None, *, rank: int | None = None) -> Axes:
        """Draw the axial stress on a notch's 3D model; by default of the worst notch in 3D."""
        return notch_figures.plot_patch(self, ax, rank=rank)

    def plot_k_stages(self, ax: Axes | None = None, *, rank: int = 1) -> Axes:
        """Draw a notch's stress intensity K_θ as scanned, with the CT blur undone, and in 3D."""
        return notch_figures.plot_k_stages(self, ax, rank=rank)

    def plot_k_curves(self, ax: Axes | None = None) -> Axes:
        """Draw the top notches' K_θ against crack length, with El Haddad's length a0 marked."""
        return notch_figures.plot_k_curves(self, ax)

    def plot_shielding(self, ax: Axes | None = None, *, cutoff_um: float | None = None) -> Axes:
        """Draw the notches' geometry factors F_θ over Murakami's curve for periodic notches."""
        return shielding_figures.plot_shielding(self.cracks, self._line(cutoff_um), ax)

    def plot_agreement(self, ax: Axes | None = None, *, cutoff_um: float | None = None) -> Axes:
        """Draw the computed geometry factors F_θ against Murakami's F, with Gaussian contours."""
        return shielding_figures.plot_agreement(self.cracks, self._line(cutoff_um), ax)

    def plot_f_histogram(self, ax: Axes | None = None, *, cutoff_um: float | None = None) -> Axes:
        """Draw the histogram of the notches' geometry factors F_θ."""
        return shielding_figures.plot_f_histogram(self.cracks, self._line(cutoff_um), ax)

    def plot_mixed_mode(self, ax: Axes | None = None, *, cutoff_um: float | None = None) -> Axes:
        """Draw the notches' geometry factors F_θ against their mode mixity |K_II| / K_I."""
        return shielding_figures.plot_mixed_mode(self.cracks, self._line(cutoff_um), ax)

    def plot_kitagawa(self, ax: Axes | None = None) -> Axes:
        """Draw the worst defects on the Kitagawa diagram."""
        return fatigue_figures.plot_kitagawa(self, ax)

    def plot_gumbel(self, ax: Axes | None = None) -> Axes:
        """Draw the largest notch and pore of each block of the gauge on Gumbel paper."""
        return fatigue_figures.plot_gumbel(self, ax)

    def plot_sn(self, ax: Axes | None = None) -> Axes:
        """Draw the predicted S-N curves of this specimen and of the population of its like."""
        return fatigue_figures.plot_sn(self, ax)

    def _line(self, cutoff_um: float | None) -> float:
        """Return a filter cut-off in µm, rounded as in the result's tables.

        For None it is the longest cut-off that the rating used.
        """
        if cutoff_um is None:
            return self.shielding[0].cutoff_um
        return float(stored_value(np.array(cutoff_um, float)))
