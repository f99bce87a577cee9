"""A result as a notebook wants it: it shows itself, draws itself and saves itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from matplotlib.axes import Axes

from surfscan.batch.run import publish_result
from surfscan.report import notch_figures, shielding_figures, surface_figures, verdict_figures
from surfscan.report.exports import export_all
from surfscan.report.html import render
from surfscan.report.words import in_brief
from surfscan.results.model import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Rating(Result):
    """The rating of one scan or profile file.

    ``profiles``, ``roughness``, ``cracks``, ``deepest``, ``notches``, ``pores`` and ``defects``
    are DataFrames, and the other attributes are as in ``result.json``. Each plot method draws on
    ``ax``, or on new axes, and returns it. ``cutoff_um`` picks a reference line (the longest by
    default, 0 for none), and ``rank`` one of the top notches.
    """

    def __repr__(self) -> str:
        return "\n  ".join([f"Rating of {self.name}", *in_brief(self)])

    def _repr_html_(self) -> str:
        return render("brief.html", r=self)

    def save(self, output: str | Path) -> Path:
        """Write the tables and the report under ``output`` as `rate` does; give their folder."""
        return publish_result(self, Path(output))

    def export(self, folder: str | Path, *, figures: Literal["svg", "png"] = "svg") -> list[Path]:
        """Save the figures, the top notches' models and the height map; give the files."""
        return export_all(self, Path(folder), figures)

    def plot_histogram(self, ax: Axes | None = None) -> Axes:
        """The grey values with the threshold."""
        return surface_figures.plot_histogram(self, ax)

    def plot_slice(self, ax: Axes | None = None) -> Axes:
        """A slice with the surface that was found."""
        return surface_figures.plot_slice(self, ax)

    def plot_height_map(self, ax: Axes | None = None) -> Axes:
        """The heights of the unrolled surface."""
        return surface_figures.plot_height_map(self, ax)

    def plot_k_map(self, ax: Axes | None = None) -> Axes:
        """K_θ over the unrolled surface."""
        return surface_figures.plot_k_map(self, ax)

    def plot_profile(self, ax: Axes | None = None, *, angle_deg: float | None = None) -> Axes:
        """The profile nearest an angle, or the worst notch's, with reference lines and cracks."""
        return surface_figures.plot_profile(self, ax, angle_deg=angle_deg)

    def plot_roughness(self, ax: Axes | None = None, *, parameter: str = "Ra") -> Axes:
        """A parameter's distribution over the sampling lengths."""
        return surface_figures.plot_roughness(self, ax, parameter=parameter)

    def plot_section(self, ax: Axes | None = None, *, rank: int = 1) -> Axes:
        """The CT section round a notch."""
        return notch_figures.plot_section(self, ax, rank=rank)

    def plot_mesh(self, ax: Axes | None = None, *, rank: int = 1) -> Axes:
        """The mesh round a notch."""
        return notch_figures.plot_mesh(self, ax, rank=rank)

    def plot_stress(self, ax: Axes | None = None, *, rank: int = 1) -> Axes:
        """The axial stress round a notch."""
        return notch_figures.plot_stress(self, ax, rank=rank)

    def plot_shielding(self, ax: Axes | None = None, *, cutoff_um: float | None = None) -> Axes:
        """F_fe over Murakami's curve."""
        return shielding_figures.plot_shielding(self.cracks, self._line(cutoff_um), ax)

    def plot_agreement(self, ax: Axes | None = None, *, cutoff_um: float | None = None) -> Axes:
        """F_fe against F_murakami, with Gaussian contours."""
        return shielding_figures.plot_agreement(self.cracks, self._line(cutoff_um), ax)

    def plot_f_histogram(self, ax: Axes | None = None, *, cutoff_um: float | None = None) -> Axes:
        """The distribution of F_fe."""
        return shielding_figures.plot_f_histogram(self.cracks, self._line(cutoff_um), ax)

    def plot_mixed_mode(self, ax: Axes | None = None, *, cutoff_um: float | None = None) -> Axes:
        """F_fe against |K_II| / K_I."""
        return shielding_figures.plot_mixed_mode(self.cracks, self._line(cutoff_um), ax)

    def plot_kitagawa(self, ax: Axes | None = None) -> Axes:
        """The worst defects on the Kitagawa diagram."""
        return verdict_figures.plot_kitagawa(self, ax)

    def plot_gumbel(self, ax: Axes | None = None) -> Axes:
        """The block maxima of notches and pores."""
        return verdict_figures.plot_gumbel(self, ax)

    def plot_sn(self, ax: Axes | None = None) -> Axes:
        """The S-N curves of the specimen and of its population."""
        return verdict_figures.plot_sn(self, ax)

    def _line(self, cutoff_um: float | None) -> float:
        return self.shielding[0].cutoff_um if cutoff_um is None else cutoff_um
