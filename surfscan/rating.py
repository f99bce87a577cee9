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
        """Write the tables and the report under ``output`` as `rate` does; return the folder."""
        return publish_result(self, Path(output))

    def export(self, folder: str | Path, *, figures: Literal["svg", "png"] = "svg") -> list[Path]:
        """Save the figures, the top notches' models and the surface; return the files."""
        return export_all(self, Path(folder), figures)

    def plot_histogram(self, ax: Axes | None = None) -> Axes:
        """Draw the histogram of the grey values, with the threshold."""
        return surface_figures.plot_histogram(self, ax)

    def plot_slice(self, ax: Axes | None = None) -> Axes:
        """Draw a slice with the surface that was found."""
        return surface_figures.plot_slice(self, ax)

    def plot_height_map(self, ax: Axes | None = None, *, face: str | None = None) -> Axes:
        """Draw the heights of a face, unrolled."""
        return surface_figures.plot_height_map(self, ax, face=face)

    def plot_k_map(self, ax: Axes | None = None, *, face: str | None = None) -> Axes:
        """Draw K_θ over the shaded relief of a face, unrolled."""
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
        """Draw the profile nearest a place, or the worst notch's, with mean lines and cracks."""
        return profile_figures.plot_profile(self, ax, angle_deg=angle_deg, face=face, y_um=y_um)

    def plot_roughness(self, ax: Axes | None = None, *, parameter: str = "Ra") -> Axes:
        """Draw a parameter's distribution over the sampling lengths."""
        return profile_figures.plot_roughness(self, ax, parameter=parameter)

    def plot_section(self, ax: Axes | None = None, *, rank: int = 1) -> Axes:
        """Draw the CT section round a notch."""
        return notch_figures.plot_section(self, ax, rank=rank)

    def plot_mesh(self, ax: Axes | None = None, *, rank: int = 1) -> Axes:
        """Draw the mesh round a notch."""
        return notch_figures.plot_mesh(self, ax, rank=rank)

    def plot_stress(self, ax: Axes | None = None, *, rank: int = 1) -> Axes:
        """Draw the axial stress round a notch."""
        return notch_figures.plot_stress(self, ax, rank=rank)

    def plot_patch(self, ax: Axes | None = None, *, rank: int | None = None) -> Axes:
        """Draw the axial stress on a notch's 3D model; by default the first in 3D order."""
        return notch_figures.plot_patch(self, ax, rank=rank)

    def plot_k_stages(self, ax: Axes | None = None, *, rank: int = 1) -> Axes:
        """Draw a notch's K_θ as scanned, with the blur undone, and in 3D."""
        return notch_figures.plot_k_stages(self, ax, rank=rank)

    def plot_k_curves(self, ax: Axes | None = None) -> Axes:
        """Draw the top notches' K_θ against the length of the crack, with a0 marked."""
        return notch_figures.plot_k_curves(self, ax)

    def plot_shielding(self, ax: Axes | None = None, *, cutoff_um: float | None = None) -> Axes:
        """Draw F_θ over Murakami's curve."""
        return shielding_figures.plot_shielding(self.cracks, self._line(cutoff_um), ax)

    def plot_agreement(self, ax: Axes | None = None, *, cutoff_um: float | None = None) -> Axes:
        """Draw F_θ against Murakami's F, with Gaussian contours."""
        return shielding_figures.plot_agreement(self.cracks, self._line(cutoff_um), ax)

    def plot_f_histogram(self, ax: Axes | None = None, *, cutoff_um: float | None = None) -> Axes:
        """Draw the distribution of F_θ."""
        return shielding_figures.plot_f_histogram(self.cracks, self._line(cutoff_um), ax)

    def plot_mixed_mode(self, ax: Axes | None = None, *, cutoff_um: float | None = None) -> Axes:
        """Draw F_θ against |K_II| / K_I."""
        return shielding_figures.plot_mixed_mode(self.cracks, self._line(cutoff_um), ax)

    def plot_kitagawa(self, ax: Axes | None = None) -> Axes:
        """Draw the worst defects on the Kitagawa diagram."""
        return fatigue_figures.plot_kitagawa(self, ax)

    def plot_gumbel(self, ax: Axes | None = None) -> Axes:
        """Draw the largest notch and pore of each block of the gauge on Gumbel paper."""
        return fatigue_figures.plot_gumbel(self, ax)

    def plot_sn(self, ax: Axes | None = None) -> Axes:
        """Draw the S-N curves of the specimen and of its population."""
        return fatigue_figures.plot_sn(self, ax)

    def _line(self, cutoff_um: float | None) -> float:
        """Return a reference line's cut-off as the tables hold it; by default the longest."""
        if cutoff_um is None:
            return self.shielding[0].cutoff_um
        return float(stored_value(np.array(cutoff_um, float)))
