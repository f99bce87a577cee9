"""Finite elements at single valleys: the estimates that could govern, and the stress fields."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from surfscan.analysis.run import Run
from surfscan.analysis.search.lines import Line, with_sections
from surfscan.analysis.search.margins import LISTED, SOLVER_ERROR, Solving
from surfscan.analysis.search.valleys import K_THETA, Valleys, peaks, record
from surfscan.arrays import Bools, Floats
from surfscan.fracture.cracks import cut_outline
from surfscan.fracture.curves import (
    CURVE_LENGTHS_UM,
    lone_crack_samples,
    solve_lone_crack,
    stretches,
)
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.outline import CRACK_LENGTH_UM, Crack, Outline
from surfscan.fracture.roots import find_roots, root_near
from surfscan.fracture.solve import solve_field
from surfscan.fracture.valleys import top_of_each
from surfscan.results.evidence import NotchView
from surfscan.workers import Failure

Root = tuple[float, float]


def solve_highest(
    run: Run, lines: Sequence[Line], valleys: Valleys, sweeping: bool, margins: Solving
) -> dict[int, Failure]:
    """Replace the highest estimates of K by finite-element values in place; return any failures.

    That is done at each crack length and, if ``sweeping``, for K_θ of each top notch. The failures
    are a dict by row of ``valleys``; those valleys keep their estimates.
    """
    settings, lengths = run.part.settings, lines[0].crack_lengths_um
    estimates, tried = valleys["k"].copy(), valleys["solved"].copy()
    several = sweeping and len(lines) > 1
    # A finely sampled line may be noisy, and its own model then solves only a few of its valleys.
    settled = not several and lines[0].step_um > settings.crack_length / 2
    tried[:, K_THETA] |= valleys["cracked"] & (settled or settings.model == "section")
    errors = margins.margin * (lengths / CRACK_LENGTH_UM) ** -margins.margin_power
    errors = np.fmin(errors, margins.of_spread * _spread(estimates))
    errors += margins.free_back * any(line.back_um is not None for line in lines)
    places = [1] * K_THETA + [LISTED if several else 1]

    failed: dict[int, Failure] = {}
    best = np.zeros(len(lengths))
    for turn in range(margins.rounds):
        before, best = best, np.where(valleys["solved"], valleys["k"], 0).max(axis=0, initial=0)
        # The first round solves the highest estimates, and the second those closest to them.
        # Where these did not beat the best, those further behind will not either.
        error = np.where((turn < 2) | (best > (1 + SOLVER_ERROR) * before), errors, 0)
        wanted = [
            _candidates(valleys, c, estimates[:, c], error[c], tried[:, c], places[c], margins)
            for c in range(len(lengths))
        ]
        jobs = sorted({(row, lengths[c]) for c, rows in enumerate(wanted) for row in rows})
        if not jobs:
            return failed
        for (row, length), outcome in _solve_all(run, lines, valleys, jobs):
            columns = (lengths == length) & ~tried[row]
            tried[row] |= columns
            if isinstance(outcome, Failure):
                failed.setdefault(row, outcome)
            elif outcome:
                _enter(valleys, row, columns, outcome, estimates[row], margins.fading)
            else:
                valleys["k"][row, :K_THETA][length <= CURVE_LENGTHS_UM] = np.nan
    _level_off(valleys, estimates, tried)
    return failed


def _spread(estimates: Floats) -> Floats:
    """Return for each crack length 1 − min / max of the valleys' estimated K; NaN without any."""
    highest, lowest = (f.reduce(estimates, initial=np.nan) for f in (np.fmax, np.fmin))
    return 1 - lowest / highest.clip(1e-12)


def _candidates(
    valleys: Valleys,
    column: int,
    estimates: Floats,
    error: float,
    tried: Bools,
    places: int,
    margins: Solving,
) -> list[int]:
    """Return the indices of the valleys whose K to solve next by finite elements, at one length.

    They are the peaks of the ``places`` highest notches, and the valleys that would top every
    solved value if their estimates were low by the share ``error``.
    """
    k = np.where(valleys["notch"] >= 0, valleys["k"][:, column], np.nan)
    rows = peaks(valleys, k)[:places] if places > 1 else np.argsort(-k, kind="stable")[:1]
    rows = rows[~tried[rows] & np.isfinite(k[rows])]
    known = tried & np.isfinite(k)
    if not (known.any() and error):
        return rows.tolist()
    # A solved valley's own estimate counts too: an error that all share must hide no valley.
    to_beat, unreliable = np.fmin(k, estimates)[known].max(), valleys["unreliable"]
    in_solved_notch = np.isin(valleys["notch"], valleys["notch"][known])
    factor = np.select(
        [unreliable, in_solved_notch], [margins.if_unreliable, margins.in_solved_notch], 1
    )
    bound = k * (1 - SOLVER_ERROR + error * factor)
    could_lead = ~tried & (bound > to_beat)
    close = top_of_each(unreliable.astype(int), bound, margins.each_round, could_lead)
    return [*rows.tolist(), *np.flatnonzero(close).tolist()]


def _solve_all(
    run: Run, lines: Sequence[Line], valleys: Valleys, jobs: Sequence[tuple[int, float]]
) -> list[tuple[tuple[int, float], StressIntensity | Failure | None]]:
    """Return ((valley's index, crack length), result) for each crack, solved with no other crack.

    A result is a `StressIntensity`, a `Failure`, or None if the crack would cut an overhang.
    """
    models = {row: lines[valleys["line"][row]] for row, _ in jobs}
    traced = [row for row, line in models.items() if _needs_outline(line, valleys[row])]
    grey = with_sections(run.part.faces, [models[row] for row in traced], valleys["x_um"][traced])
    models |= zip(traced, grey, strict=True)

    def task_of(job: tuple[int, float]) -> partial:
        """Return the task of solving one crack, on the stretch of line round its valley."""
        line, valley, length = models[job[0]], valleys[job[0]], job[1]
        x, samples = lone_crack_samples(line.x_um, valley["sample"], length, line.thickness_um)
        root = valley["x_um"], valley["height_um"]
        return partial(_solve_alone, line.of_samples(samples, x), root, length)

    return list(run.map("Solving the top notches", task_of, jobs))


def _needs_outline(line: Line, valley: np.void) -> bool:
    """Return whether a valley's model needs the outline traced in the scan, with its undercuts.

    Otherwise the line's heights will do.
    """
    return bool((valley["hidden"] or line.settings.geometry == "outline") and not valley["at_end"])


def _solve_alone(line: Line, root_um: Root, length_um: float) -> StressIntensity | None:
    """Return the `StressIntensity` of a lone crack at a root; None if it would cut an overhang."""
    metal = _outline_for_crack(line, root_um, length_um)
    how = replace(line.crack_model(), crack_length_um=length_um)
    return metal and solve_lone_crack(*metal, how)


def _outline_for_crack(line: Line, root_um: Root, length_um: float) -> tuple[Outline, Root] | None:
    """Return the metal's `Outline` along a line, and (x, height) of a crack's mouth at a root.

    None is returned instead if the crack would cut through an overhang of metal.
    """
    outline = line.outline()
    if line.section is None:
        return outline, root_um
    if any((pore == root_um).all(axis=1).any() for pore in outline.pores_um):
        outline = find_roots(outline, line.settings.crack_length)[0]  # which opened that pore
    return root_near(outline, root_um, length_um)


def _enter(
    valleys: Valleys,
    row: int,
    columns: Bools,
    result: StressIntensity,
    estimates: Floats,
    fading: float,
) -> None:
    """Write a solved K into a valley's row, and rescale its estimates at nearby crack lengths."""
    k, solved = valleys["k"][row], valleys["solved"][row]
    k[columns], solved[columns] = result.K_theta, True
    if columns[K_THETA]:
        record(valleys, [row], [result])
    (known,) = np.nonzero((solved & (k > 0) & (estimates > 0))[:K_THETA])
    (others,) = np.nonzero((~solved & np.isfinite(k))[:K_THETA])
    if known.size:
        at = np.r_[known[0] - fading, known, known[-1] + fading]
        ratios = np.r_[1, k[known] / estimates[known], 1]
        k[others] = estimates[others] * np.interp(others, at, ratios)


def _level_off(valleys: Valleys, estimates: Floats, tried: Bools) -> None:
    """Lower, in place, the estimates of K above the highest solved K to just under that value.

    The rounds of solving run out where valleys are all alike, as on a turned surface. An estimate
    is lowered only if a higher one proved too high.
    """
    k = valleys["k"]
    # By the least that the seven digits of a stored table tell apart.
    highest = (1 - 1e-6) * np.where(valleys["solved"], k, -np.inf).max(axis=0)
    disproved = np.where(valleys["solved"], estimates, -np.inf).max(axis=0)
    over = (k > highest) & (highest > 0) & (estimates <= disproved) & ~tried
    over &= (~valleys["unreliable"] & (valleys["notch"] >= 0))[:, None]
    factor = np.divide(highest, k, out=np.ones(k.shape), where=over)
    k *= factor
    for name in "K_I", "K_II":
        valleys[name] *= factor[:, K_THETA]


def solve_fields(
    run: Run, lines: Sequence[Line], top: Valleys, edges_um: Mapping[int, Floats]
) -> dict[int, NotchView | Failure | None]:
    """Return a dict by notch id of each top notch's mesh and stress field, as a `NotchView`.

    A value is a `Failure` if solving failed, and None if the crack would cut through an overhang.
    ``edges_um`` holds, by face, the x at which the sections meet.
    """
    own = with_sections(run.part.faces, [lines[number] for number in top["line"]], top["x_um"])

    def task_of(id: int) -> partial:
        """Return the task of solving the stress field of the notch with this id."""
        line, valley = own[id - 1], top[id - 1]
        return partial(_view, _modelled_stretch(line, valley), valley, id, edges_um[line.face])

    return dict(run.map("Examining the top notches", task_of, range(1, len(top) + 1)))


def _modelled_stretch(line: Line, valley: np.void) -> Line:
    """Return the `Line` cut down to the samples of the model that gave a valley its K."""
    sample, length = valley["sample"], line.settings.crack_length
    if not valley["cracked"]:
        x, samples = lone_crack_samples(line.x_um, sample, length, line.thickness_um)
        return line.of_samples(samples, x)
    if line.settings.model == "section":
        return line
    parts = stretches(line.x_um, line.thickness_um)
    return line.of_samples(next(padded for core, padded in parts if sample < core.stop))


def _view(line: Line, valley: np.void, id: int, edges_um: Floats) -> NotchView | None:
    """Return a `NotchView`: the mesh and finite-element stress round a crack at one valley.

    It is None if the crack would cut through an overhang of metal.
    """
    how, section = line.crack_model(), line.section
    modelled = line if _needs_outline(line, valley) else replace(line, section=None)
    metal = _outline_for_crack(modelled, (valley["x_um"], valley["height_um"]), how.crack_length_um)
    if metal is None:
        return None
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
    grey = section and replace(section, grey=section.grey.astype(np.float32))
    return NotchView(id, outline.surface_um, field, grey)
