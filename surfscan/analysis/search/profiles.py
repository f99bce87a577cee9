"""The lines that count in the means: their roughness, and K at their valleys, on the workers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from surfscan.analysis.search.lines import Line
from surfscan.analysis.search.valleys import Survey, Valleys, estimate, record, survey
from surfscan.arrays import Floats
from surfscan.fracture.cracks import solve_roots
from surfscan.fracture.curves import stretches
from surfscan.fracture.outline import Outline
from surfscan.progress import Progress
from surfscan.workers import Failure, Workers

if TYPE_CHECKING:  # a worker has no need of the tables that it imports
    from surfscan.analysis.part import Part


def survey_profiles(
    part: Part, lines: Sequence[Line], searching: bool, workers: Workers, progress: Progress
) -> tuple[list[Survey], dict[int, Failure]]:
    """Each line's survey, and why some lines are not to be cracked, by their index.

    Where notches will be followed from line to line, K is estimated at once.
    """

    def task_of(line: Line) -> partial:
        sampler = part.faces[line.face].sampler
        if part.settings.geometry == "outline" and sampler and line.index is not None:
            line = replace(line, section=sampler.section(line.index))
        return partial(_surveyed, line, searching, searching and sampler is not None)

    surveys, failed = [], {}
    for number, outcome in enumerate(workers.map(task_of, lines, part.settings.profile_timeout)):
        if isinstance(outcome, Failure):
            failed[number] = outcome
            outcome = survey(lines[number], searching)  # this refuses too short a specimen
        surveys.append(outcome)
        progress("Filtering profiles", number + 1, len(lines))
    return surveys, failed


@contextmanager
def cracking(
    lines: Sequence[Line],
    surveys: Sequence[Survey],
    failed: dict[int, Failure],
    workers: Workers,
    progress: Progress,
) -> Iterator[None]:
    """Crack the lines' valleys in the background. On leaving, their K is in the ``surveys``.

    A line whose cracks fail keeps its roughness, and is added to ``failed``. A long line is shared
    out in stretches.
    """
    jobs = [
        (number, *stretch)
        for number, (line, one) in enumerate(zip(lines, surveys, strict=True))
        if number not in failed
        for stretch in _stretches(line, one)
    ]

    def task_of(job: tuple[int, slice, slice]) -> partial:
        number, rows, samples = job
        one = surveys[number]
        stretch = lines[number].part(samples)
        return partial(_crack, stretch, samples.start, one.valleys[rows], one.edges_um, one.outline)

    with workers.in_background(task_of, jobs, lines[0].settings.profile_timeout) as outcomes:
        yield
        progress("Rating profiles", 0, len(jobs))
        for done, cracked in enumerate(outcomes):
            number, rows, _ = jobs[done]
            if isinstance(cracked, Failure):
                failed.setdefault(number, cracked)
                surveys[number].valleys["cracked"][rows] = False
            else:
                surveys[number].valleys[rows] = cracked
            progress("Rating profiles", done + 1, len(jobs))
    lost = failed.keys() >= set(range(len(lines)))
    if lost and not any(one.valleys["solved"].any() for one in surveys):
        raise failed[0].as_error("No profile could be solved. ")


def _surveyed(line: Line, searching: bool, with_estimates: bool) -> Survey:
    found = survey(line, searching)
    if with_estimates:
        estimate(line, found.valleys)
    return found


def _stretches(line: Line, one: Survey) -> Iterator[tuple[slice, slice]]:
    """The valleys of each stretch of a line, and the samples of its model."""
    if one.outline or line.settings.model == "section":
        yield slice(None), slice(0, None)
        return
    for core, padded in stretches(line.x_um, line.thickness_um):
        yield slice(*np.searchsorted(one.valleys["sample"], [core.start, core.stop])), padded


def _crack(
    line: Line, first_sample: int, valleys: Valleys, edges_um: Floats, outline: Outline | None
) -> Valleys:
    """The valleys with K and curves, from a stretch of line that starts at this sample."""
    cracked, is_estimated = valleys["cracked"], np.isfinite(valleys["k"]).any()
    roots = np.column_stack([valleys["x_um"], valleys["height_um"]])[cracked]
    metal, chosen = outline or line.outline(), valleys["chosen"][cracked]
    record(valleys, cracked, solve_roots(metal, roots, chosen, edges_um, line.crack_model()))
    if outline or not is_estimated:
        valleys["sample"] -= first_sample
        estimate(line, valleys, outline is not None)
        valleys["sample"] += first_sample
    return valleys
