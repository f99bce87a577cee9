"""The ranked list of notches, and a closer look at the first few."""

import math
from functools import partial

import numpy as np
import pandas as pd

from surfscan.analysis.profile import Line
from surfscan.analysis.specimen import Specimen
from surfscan.arrays import Floats
from surfscan.fatigue.sqrt_area import sqrt_area_from_rv
from surfscan.fracture.cracks import cut_outline
from surfscan.fracture.field import solve_field
from surfscan.fracture.notches import can_link, link_notches
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.roots import find_roots
from surfscan.fracture.sensitivity import k_range
from surfscan.fracture.shielding import equivalent_sqrt_area, murakami_sqrt_area
from surfscan.progress import Progress
from surfscan.results.evidence import NotchView, SectionCrop
from surfscan.results.tables import make_table
from surfscan.workers import Failure, Workers

_CROP_UM = 600.0


def notch_table(specimen: Specimen, cracks: pd.DataFrame, cutoff_um: float) -> pd.DataFrame:
    """Notches by falling K; each is described at its peak, under the given reference line."""
    valleys = cracks[(cracks["cutoff_um"] == cutoff_um) & (cracks["K_theta"] > 0)]
    facts = specimen.facts
    profiles, spacing = (
        (specimen.settings.profiles, facts.spacing_um) if facts.spacing_um else (1, 0)
    )
    notches = link_notches(
        np.rint(valleys["angle_deg"].to_numpy() * profiles / 360).astype(int),
        valleys["x_um"].to_numpy(),
        valleys["depth_um"].fillna(0).to_numpy(),
        valleys["K_theta"].to_numpy(),
        profiles=profiles,
        spacing_um=spacing,
        step_um=facts.step_um,
    )
    peaks = valleys.iloc[[notch.peak for notch in notches]].reset_index(drop=True)
    crossed = np.array([notch.profiles for notch in notches], dtype=int)
    peaks = peaks.assign(
        rank=np.arange(1, len(peaks) + 1),
        profiles=crossed,
        length_um=crossed * spacing if can_link(profiles, spacing) else math.nan,
        sqrt_area_um=equivalent_sqrt_area(peaks["K_theta"]),
        sqrt_area_murakami_um=murakami_sqrt_area(peaks["a_um"], peaks["b_um"]),
        sqrt_area_rv_um=peaks["depth_um"].where(peaks["depth_um"] > 0) * sqrt_area_from_rv(1.0),
    )
    return make_table("notches", peaks)


def examine_top_notches(
    specimen: Specimen,
    notches: pd.DataFrame,
    edges_um: Floats,
    workers: Workers,
    progress: Progress,
) -> tuple[pd.DataFrame, tuple[NotchView, ...], list[str]]:
    """The table with a range for K on its first rows, those notches' fields, and any doubts."""
    settings, facts = specimen.settings, specimen.facts
    top = list(notches.head(settings.top_notches).itertuples())
    rows = {angle: index for index, angle in enumerate(specimen.angle_deg.tolist())}
    jobs = [(notch, task) for task in (_view, _range) for notch in top]
    if specimen.surface is None:
        jobs = jobs[: len(top)]

    def task_of(job: tuple) -> partial:
        notch, task = job
        line, root = specimen.line(rows[notch.angle_deg]), (notch.x_um, notch.radius_um)
        extra = (notch.rank, edges_um) if task is _view else (facts.threshold_spread, facts.noise)
        return partial(task, line, root, *extra)

    notches, views, doubts = notches.copy(), [], []
    outcomes = workers.map(task_of, jobs, settings.profile_timeout)
    for done, ((notch, task), outcome) in enumerate(zip(jobs, outcomes, strict=True), start=1):
        if isinstance(outcome, Failure):
            lacks = "stress field" if task is _view else "range for K"
            doubts.append(f"Notch {notch.rank} has no {lacks}. {outcome.message}")
        elif task is _view:
            views.append(outcome)
        else:
            notches.loc[notch.Index, ["K_low", "K_high"]] = np.multiply(outcome, notch.K_theta)
        progress("Examining the top notches", done, len(jobs))
    return notches, tuple(views), doubts


def _range(
    line: Line, root_um: tuple[float, float], threshold_spread: float, noise: float
) -> tuple[float, float]:
    assert line.section
    return k_range(
        line.section,
        root_um,
        threshold=line.threshold,
        threshold_spread=threshold_spread,
        noise=noise,
        outline=line.settings.geometry == "outline",
        how=line.crack_model(),
    )


def _view(line: Line, root_um: tuple[float, float], rank: int, edges_um: Floats) -> NotchView:
    how, (x, r) = line.crack_model(), root_um
    outline = Outline.from_profile(line.profile.x_um, line.profile.z_um)
    if line.settings.geometry == "outline" and (true_outline := line.true_outline()):
        outline = find_roots(true_outline, how.crack_length_um)[0]
    if how.model == "section":
        outline = next(p for p in cut_outline(outline, edges_um) if p.surface_um[-1, 0] > x)
    field = solve_field(
        outline,
        Crack.radial(x, r, how.crack_length_um),
        model=how.model,
        thickness_um=how.thickness_um,
        poisson=how.poisson,
    )
    crop = None
    if section := line.section:
        near = np.abs(section.x_um - x) <= _CROP_UM
        crop = SectionCrop(section.x_um[near], section.r_um, section.grey[near].astype(np.float32))
    return NotchView(rank, outline.surface_um, field, crop)
