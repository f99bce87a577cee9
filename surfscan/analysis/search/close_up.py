"""A closer look at single valleys: the grey values and the outline round one, and its field."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from surfscan.analysis.search.lines import OUTLINE_UM, Line, cropped
from surfscan.analysis.search.valleys import Valleys
from surfscan.arrays import Floats
from surfscan.errors import AnalysisError
from surfscan.faces import Section, Window
from surfscan.fracture.cracks import cut_outline
from surfscan.fracture.curves import lone_crack_samples, stretches
from surfscan.fracture.fem.field import solve_field
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.roots import find_roots, root_near
from surfscan.progress import Progress
from surfscan.results.evidence import NotchView
from surfscan.workers import Failure, Workers

if TYPE_CHECKING:  # a worker has no need of the tables that it imports
    from surfscan.analysis.part import Part

Root = tuple[float, float]


def with_sections(part: Part, lines: Sequence[Line], valleys: Valleys) -> list[Line]:
    """Each valley's line, with the grey values round the valley if the input has any."""
    own, at = [lines[n] for n in valleys["line"]], valleys["x_um"].tolist()
    sections: list[Section | None] = [None] * len(own)
    for number, face in enumerate(part.faces):
        if face.sampler is None or np.isnan(face.threshold):
            continue
        added = {}
        for i, (line, x) in enumerate(zip(own, at, strict=True)):
            if line.face == number and line.swept:
                added[i] = Window((x - OUTLINE_UM, x + OUTLINE_UM), (line.y_um,), grey=True)
            elif line.face == number and line.index is not None:
                section = face.sampler.section(line.index)
                sections[i] = section and cropped(section, x)
        patches = face.sampler.patches(list(added.values())) if added else []
        for i, patch in zip(added, patches, strict=True):
            sections[i] = next(iter(patch.sections), None)
    return [replace(line, section=section) for line, section in zip(own, sections, strict=True)]


def metal_round(line: Line, root_um: Root, crack_length_um: float) -> tuple[Outline, Root] | None:
    """A line's outline fit for one crack, and the crack's mouth; None if it would cut a lip."""
    outline = line.outline()
    if line.section is None:
        return outline, root_um
    if any((pore == root_um).all(axis=1).any() for pore in outline.pores_um):
        outline = find_roots(outline, line.settings.crack_length)[0]  # which opened that pore
    return root_near(outline, root_um, crack_length_um)


def view_top_notches(
    part: Part,
    lines: Sequence[Line],
    top: Valleys,
    edges_um: Mapping[int, Floats],
    workers: Workers,
    progress: Progress,
) -> tuple[tuple[NotchView, ...], list[str]]:
    """The fields at these valleys, ranked in this order, and notes on those that have none.

    ``edges_um`` cut each face's sections.
    """
    tasks = [
        partial(_view, _model(line, valley), valley, rank, edges_um[line.face])
        for rank, (line, valley) in enumerate(
            zip(with_sections(part, lines, top), top, strict=True), 1
        )
    ]
    views, notes = [], []
    outcomes = workers.map(lambda task: task, tasks, part.settings.profile_timeout)
    for rank, outcome in enumerate(outcomes, start=1):
        if isinstance(outcome, Failure):
            notes.append(f"Notch {rank} has no stress field. {outcome.message}")
        else:
            views.append(outcome)
        progress("Examining the top notches", rank, len(tasks))
    return tuple(views), notes


def _model(line: Line, valley: np.void) -> Line:
    """The part of its line that a valley's K was taken from."""
    sample, length = valley["sample"], line.settings.crack_length
    if not valley["cracked"]:
        x, samples = lone_crack_samples(line.x_um, sample, length, line.thickness_um)
        return line.part(samples, x)
    if line.settings.model == "section":
        return line
    parts = stretches(line.x_um, line.thickness_um)
    return line.part(next(padded for core, padded in parts if sample < core.stop))


def _view(line: Line, valley: np.void, rank: int, edges_um: Floats) -> NotchView:
    how, section = line.crack_model(), line.section
    traced = (valley["hidden"] or line.settings.geometry == "outline") and not valley["at_end"]
    root = valley["x_um"], valley["height_um"]
    metal = metal_round(line if traced else replace(line, section=None), root, how.crack_length_um)
    if metal is None:
        raise AnalysisError("Its crack would cut through a lip of metal.")
    (outline, root), model = metal, how.model if valley["cracked"] else "whole"
    if model == "section":
        outline = next(p for p in cut_outline(outline, edges_um) if p.surface_um[-1, 0] > root[0])
    field = solve_field(
        outline,
        Crack.radial(*root, how.crack_length_um),
        model=model,
        thickness_um=how.thickness_um,
        poisson=how.poisson,
    )
    crop = section and replace(section, grey=section.grey.astype(np.float32))
    return NotchView(rank, outline.surface_um, field, crop)
