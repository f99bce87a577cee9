"""The work on whole lines, done on the workers: roughness, valleys, and K at each valley.

The profiles count in the means, and have their cracks solved. The swept lines between them only
serve to find notches, so their K is estimated. A line that fails is entered in ``failed``.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from surfscan.analysis.run import Run
from surfscan.analysis.search.lines import Line
from surfscan.analysis.search.valleys import VALLEY, Survey, Valleys, estimate, record, survey
from surfscan.arrays import Floats
from surfscan.fracture.cracks import solve_roots
from surfscan.fracture.curves import stretches
from surfscan.fracture.outline import Outline
from surfscan.workers import Failure

Failed = dict[Line, Failure]

_BATCH_SAMPLES = 16_000  # a tenth of a second's work; each line is still estimated alone


def survey_profiles(
    run: Run, profiles: Sequence[Line], sweeping: bool, failed: Failed
) -> list[Survey]:
    """Return each profile's roughness and valleys, with estimates if notches will be followed."""

    def task_of(line: Line) -> partial:
        """Return the task of surveying a profile, on its outline if the settings say so."""
        sampler = run.part.faces[line.face].sampler
        if line.settings.geometry == "outline" and sampler and line.index is not None:
            line = replace(line, section=sampler.section(line.index))
        return partial(_survey, line, sweeping, sweeping and sampler is not None)

    surveys = []
    for line, outcome in run.map("Filtering profiles", task_of, profiles):
        if isinstance(outcome, Failure):
            failed[line] = outcome
            outcome = survey(line, sweeping)  # this refuses too short a specimen
        surveys.append(outcome)
    return surveys


def _survey(line: Line, sweeping: bool, estimating: bool, cutoff_um: float | None = None) -> Survey:
    """Return a line's `survey`, with its valleys' K estimated if ``estimating``."""
    found = survey(line, sweeping, cutoff_um)
    if estimating:
        estimate(line, found.valleys)
    return found


def sweep(
    run: Run, stage: str, lines: Sequence[Line], cutoff_um: float, failed: Failed
) -> list[Valleys]:
    """Return each line's valleys, with estimated K and with depths at this cut-off."""
    size = max(_BATCH_SAMPLES // run.part.faces[0].x_um.size, 1)
    batches = [lines[first : first + size] for first in range(0, len(lines), size)]
    found: list[Valleys] = []
    for batch, outcome in run.map(stage, lambda b: partial(_estimate_all, b, cutoff_um), batches):
        if isinstance(outcome, Failure):
            failed |= dict.fromkeys(batch, outcome)
            outcome = [np.zeros(0, VALLEY)] * len(batch)
        found += outcome
    return found


def _estimate_all(lines: Sequence[Line], cutoff_um: float) -> list[Valleys]:
    """Return each swept line's valleys, with their estimates."""
    return [_survey(line, True, True, cutoff_um).valleys for line in lines]


@contextmanager
def cracking(
    run: Run, profiles: Sequence[Line], surveys: Sequence[Survey], failed: Failed
) -> Iterator[None]:
    """Crack the profiles' valleys in the background. On leaving, their K is in the ``surveys``.

    A profile whose cracks fail keeps its roughness. A long one is shared out in stretches.
    """
    jobs = [
        (line, one, *stretch)
        for line, one in zip(profiles, surveys, strict=True)
        if line not in failed
        for stretch in _stretches(line, one)
    ]

    def task_of(job: tuple[Line, Survey, slice, slice]) -> partial:
        """Return the task of cracking one stretch of a profile."""
        line, one, rows, samples = job
        stretch = line.of_samples(samples)
        return partial(_crack, stretch, samples.start, one.valleys[rows], one.edges_um, one.outline)

    with run.workers.in_background(task_of, jobs, run.part.settings.profile_timeout) as outcomes:
        yield
        run.progress("Rating profiles", 0, len(jobs))
        for done, cracked in enumerate(outcomes):
            line, one, rows, _ = jobs[done]
            if isinstance(cracked, Failure):
                failed.setdefault(line, cracked)
                one.valleys["cracked"][rows] = False
            else:
                one.valleys[rows] = cracked
            run.progress("Rating profiles", done + 1, len(jobs))
    if failed.keys() >= set(profiles) and not any(one.valleys["solved"].any() for one in surveys):
        raise failed[profiles[0]].as_error("No profile could be solved. ")


def _stretches(line: Line, one: Survey) -> Iterator[tuple[slice, slice]]:
    """Yield for each stretch of a line the rows of its valleys, and the samples of its model."""
    if one.outline or line.settings.model == "section":
        yield slice(None), slice(0, None)
        return
    for core, padded in stretches(line.x_um, line.thickness_um):
        yield slice(*np.searchsorted(one.valleys["sample"], [core.start, core.stop])), padded


def _crack(
    line: Line, first_sample: int, valleys: Valleys, edges_um: Floats, outline: Outline | None
) -> Valleys:
    """Return the valleys with K and curves, from a stretch of line that starts at this sample."""
    cracked, is_estimated = valleys["cracked"], np.isfinite(valleys["k"]).any()
    roots = np.column_stack([valleys["x_um"], valleys["height_um"]])[cracked]
    metal, chosen = outline or line.outline(), valleys["chosen"][cracked]
    record(valleys, cracked, solve_roots(metal, roots, chosen, edges_um, line.crack_model()))
    if outline or not is_estimated:
        valleys["sample"] -= first_sample
        estimate(line, valleys, outline is not None)
        valleys["sample"] += first_sample
    return valleys
