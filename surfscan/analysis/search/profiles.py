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
    """Return a `Survey` for each profile: its roughness and its valleys.

    The valleys' K is estimated too if the surface between the profiles is to be searched.
    """

    def task_of(line: Line) -> partial:
        """Return the task of finding a profile's roughness and valleys, for a worker to run."""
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
    """Return a `Survey` of a line's roughness and valleys, with K estimated if ``estimating``."""
    found = survey(line, sweeping, cutoff_um)
    if estimating:
        estimate(line, found.valleys)
    return found


def sweep(
    run: Run, stage: str, lines: Sequence[Line], cutoff_um: float, failed: Failed
) -> list[Valleys]:
    """Return for each line an array of its valleys, with estimated K and depths at this cut-off.

    A line that fails gets an empty array, and is entered in ``failed``.
    """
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
    """Return for each line a structured array of its valleys, with their K estimated."""
    return [_survey(line, True, True, cutoff_um).valleys for line in lines]


@contextmanager
def cracking(
    run: Run, profiles: Sequence[Line], surveys: Sequence[Survey], failed: Failed
) -> Iterator[None]:
    """Solve K at the profiles' valleys in worker processes while the ``with`` block runs.

    On leaving it, K is in the ``surveys``. A profile whose cracks fail keeps its roughness. A long
    one is shared out in stretches.
    """
    jobs = [
        (line, one, *stretch)
        for line, one in zip(profiles, surveys, strict=True)
        if line not in failed
        for stretch in _stretches(line, one)
    ]

    def task_of(job: tuple[Line, Survey, slice, slice]) -> partial:
        """Return the task of solving K at the valleys of one stretch of a profile."""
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
    """Yield two slices for each separately modelled piece of a line: its valleys, its samples.

    The samples overlap those of the next piece; the valleys do not.
    """
    if one.outline or line.settings.model == "section":
        yield slice(None), slice(0, None)
        return
    for core, padded in stretches(line.x_um, line.thickness_um):
        yield slice(*np.searchsorted(one.valleys["sample"], [core.start, core.stop])), padded


def _crack(
    line: Line, first_sample: int, valleys: Valleys, edges_um: Floats, outline: Outline | None
) -> Valleys:
    """Return the valleys' array of a stretch of line, with K filled in at every crack length.

    K is solved at the settings' length for the valleys marked ``cracked``, and otherwise estimated.
    ``first_sample`` is where the stretch starts in its whole line.
    """
    cracked, is_estimated = valleys["cracked"], np.isfinite(valleys["k"]).any()
    roots = np.column_stack([valleys["x_um"], valleys["height_um"]])[cracked]
    metal, chosen = outline or line.outline(), valleys["chosen"][cracked]
    record(valleys, cracked, solve_roots(metal, roots, chosen, edges_um, line.crack_model()))
    if outline or not is_estimated:
        valleys["sample"] -= first_sample
        estimate(line, valleys, outline is not None)
        valleys["sample"] += first_sample
    return valleys
