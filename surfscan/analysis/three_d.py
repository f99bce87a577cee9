"""The top notches in three dimensions: which of them is the likeliest origin of a crack.

Plane strain takes each notch as endless, and so bounds its K from above. The search goes down the
plane-strain list, and stops when no notch left could lead in 3D: among the first three for the
paper's crack, or first at any length of the curves. So it serves every material.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from surfscan.analysis.run import Run
from surfscan.arrays import Bools, Floats, Ints
from surfscan.fracture.factor_3d import (
    Notch3D,
    Root,
    follow_root,
    is_surrounded,
    is_undercut,
    solve_notch,
    window_round,
)
from surfscan.messages import Message, note
from surfscan.model.coverage import stage_failure
from surfscan.model.face import Face, Patch
from surfscan.model.notch import NOT_IN_3D, Notch, Place, ThreeD, k_matrix
from surfscan.model.pore import Pore
from surfscan.model.rounding import stored_value
from surfscan.results.evidence import StressPatch
from surfscan.results.stages import Inspection
from surfscan.workers import Failure

MOST_SOLVED = 30
"""The cap on the number of 3D models of one part. A note says when it is reached."""

_SURE_RANKS = 3
# A notch that could top the highest K in 3D by less than these shares is not modelled. It keeps its
# K in plane strain, so the limit in 3D is low by that share at most.
_MARGIN = 0.02
_LONG_UM, _LONG_MARGIN = 200.0, 0.1  # longer cracks feel little of a notch, and all come close
_DESCRIBED = 10  # the first notches in plane strain get a √area, and those in 3D keep their patch
_AT_ONCE = 15  # patches from one pass over the input; each is the same, whatever their number
_PORE_RADII = 3  # this far from its centre, a spherical pore changes the stress by a few per cent
_STAGE = "Solving notches in 3D"


@dataclass(frozen=True, eq=False)
class _Site:
    """A notch's surroundings. ``obstacle`` says why they cannot be modelled, if they cannot."""

    patch: Patch
    root: Root | None
    obstacle: str = ""


def solve_in_3d(run: Run, found: Inspection) -> Inspection:
    """Return the `Inspection` with the top notches' K corrected by 3D models of them.

    Each notch gets a `ThreeD`, and the evidence gets the highest models' surface stress. If a model
    fails, the order in 3D is unknown: no notch gets a `ThreeD`, and a warning says so.
    """
    faces, settings, notches = run.part.faces, run.part.settings, found.notches
    if not notches or any(face.sampler is None for face in faces):
        return replace(found, three_d_messages=())
    lengths = np.r_[settings.crack_length, notches[0].estimate.lengths_um]
    k = np.nan_to_num(k_matrix(notch.best for notch in notches))
    factors, done = np.ones_like(k), np.zeros(len(k), bool)
    sites: dict[Notch, _Site] = {}
    models: dict[Notch, Notch3D] = {}

    def task_of(row: int) -> partial:
        """Return the task of solving the 3D model of the notch in this row."""
        site = sites[notches[row]]
        assert site.root
        return partial(solve_notch, site.patch, site.root, lengths, poisson=settings.poisson)

    while len(waiting := _contenders(lengths, k, factors, done)) and len(models) < MOST_SOLVED:
        # The batches do not depend on the number of workers, so neither does the result.
        size = min(max(_SURE_RANKS, len(models) // 2), MOST_SOLVED - len(models))
        batch = waiting[:size].tolist()
        if any(notches[row] not in sites for row in batch):
            wanted = {*notches[:_DESCRIBED], *(notches[row] for row in waiting[:_AT_ONCE])}
            sites |= _sites(faces, sorted(wanted - sites.keys(), key=lambda n: n.id), found.pores)
        done[batch] = True
        batch = [row for row in batch if not sites[notches[row]].obstacle]
        outcomes = run.workers.map(task_of, batch, settings.profile_timeout)
        for row, outcome in zip(batch, outcomes, strict=True):
            notch = notches[row]
            if isinstance(outcome, Failure):
                return replace(found, three_d_messages=(_failure(notch, outcome),))
            if np.isnan(outcome.factors[0]):
                sites[notch] = replace(sites[notch], obstacle="its crack is too long for the model")
            # A crack that does not fit into the model keeps its K in plane strain.
            models[notch], factors[row] = outcome, np.nan_to_num(outcome.factors, nan=1)
            run.progress(_STAGE, len(models), MOST_SOLVED)
    run.progress(_STAGE, MOST_SOLVED, MOST_SOLVED)

    layers = dict(zip(notches, _layers(notches, k[:, 0], factors, done, sites), strict=True))
    highest = sorted(models, key=lambda notch: -layers[notch].factor * notch.best.K_theta)
    patches = tuple(_stress_patch(notch, models[notch]) for notch in highest[:_DESCRIBED])
    obstructed = sum(bool(layer.obstacle) for layer in layers.values())
    return replace(
        found,
        notches=tuple(replace(notch, three_d=layer) for notch, layer in layers.items()),
        evidence=replace(found.evidence, patches=patches),
        three_d_messages=tuple(_notes(len(waiting), obstructed)),
    )


def _contenders(lengths_um: Floats, k: Floats, factors: Floats, done: Bools) -> Ints:
    """Return the indices of the notches still to be solved in 3D, the most promising first.

    They are those whose K in plane strain tops, by a margin, the K in 3D found so far: the third
    highest for the settings' crack length, or the highest at any other length.
    """

    def to_beat(values: Floats) -> Floats:
        """Return the K that a notch must top to matter, for each crack length (a column).

        It is the column's third highest value for the settings' crack length, and else its highest.
        """
        falling = -np.sort(-np.vstack([values, np.zeros((_SURE_RANKS, len(lengths_um)))]), axis=0)
        return np.r_[falling[_SURE_RANKS - 1, 0], falling[0, 1:]]

    margin = 1 + np.where(lengths_um > _LONG_UM, _LONG_MARGIN, _MARGIN)
    could_lead = k > margin * to_beat((k * factors)[done])
    nearness = could_lead * k / margin / np.maximum(to_beat(k), 1e-12)
    order = np.argsort(-nearness.max(axis=1), kind="stable")
    return order[(could_lead.any(axis=1) & ~done)[order]]


def _sites(
    faces: Sequence[Face], notches: Sequence[Notch], pores: Sequence[Pore]
) -> dict[Notch, _Site]:
    """Return a `_Site` by notch: the heights round it, its root, and any obstacle to a 3D model."""
    sites = {}
    for face in faces:
        if (own := [n for n in notches if n.place.face == face.name]) and face.sampler:
            resolution = face.sampler.resolution_um
            windows = [window_round(n.place.x_um, n.place.y_um, resolution) for n in own]
            for notch, patch in zip(own, face.sampler.patches(windows), strict=True):
                sites[notch] = _site(face, notch, patch, pores)
    return sites


def _site(face: Face, notch: Notch, patch: Patch, pores: Sequence[Pore]) -> _Site:
    """Return a `_Site`: the heights round a notch, its root, and any obstacle to a 3D model.

    The obstacles are an edge of the surface, an undercut, and a pore nearby.
    """
    x, y = notch.place.x_um, notch.place.y_um
    if not is_surrounded(patch, x, y):
        return _Site(patch, None, "near a corner or the edge of the measured surface")
    depth = notch.depth_um if notch.depth_um > 0 else None
    if is_undercut(patch, x, y):
        # The lowest outside air still gives the notch's outline as seen along the load.
        floor = patch if patch.floor_um is None else replace(patch, height_um=patch.floor_um)
        return _Site(patch, follow_root(floor, x, y, depth), "undercut")
    obstacle = "a pore lies under it" if _has_pore_near(face, notch.place, pores) else ""
    return _Site(patch, follow_root(patch, x, y, depth), obstacle)


def _has_pore_near(face: Face, root: Place, pores: Sequence[Pore]) -> bool:
    """Return whether any pore's centre lies within three of its radii of a notch's root."""
    own = [(p.x_um, p.y_um, p.depth_um, p.radius_um) for p in pores if p.face == face.name]
    x, y, depth, radius = np.reshape(own, (-1, 4)).T
    distance = np.sqrt((x - root.x_um) ** 2 + face.across_um(y, root.y_um) ** 2 + depth**2)
    return bool((distance < _PORE_RADII * radius).any())


def _layers(
    notches: Sequence[Notch], K: Floats, factors: Floats, done: Bools, sites: Mapping[Notch, _Site]
) -> Iterator[ThreeD]:
    """Yield a `ThreeD` for each notch: its K in 3D over K in plane strain, rank in 3D and √area."""
    # One that was solved only for a long crack has no rank: those above it were passed over.
    (ranked,) = np.nonzero(done & (K[~done].max(initial=0) <= K))
    order = ranked[np.argsort(-(K * factors[:, 0])[ranked], kind="stable")].tolist()
    ranks = {row: rank for rank, row in enumerate(order, start=1)}
    for row, notch in enumerate(notches):
        site, obstacle = sites.get(notch), None
        if site and site.obstacle and done[row]:
            obstacle = note(NOT_IN_3D, "not solved in 3D: {cause}", cause=site.obstacle)
        yield ThreeD(
            factor=float(stored_value(factors[row, 0])) if done[row] else math.nan,
            factors=factors[row, 1:],
            rank=ranks.get(row),
            sqrt_area_um=(site and site.root and site.root.sqrt_area_um) or math.nan,
            obstacle=obstacle,
        )


def _stress_patch(notch: Notch, model: Notch3D) -> StressPatch:
    """Return a `StressPatch` to store: float32 grids of a 3D notch model's heights and stress."""
    grids = (values.astype(np.float32) for values in (model.height_um, model.stress))
    return StressPatch(notch.id, model.x_um, model.y_um, *grids)


def _failure(notch: Notch, why: Failure) -> Message:
    """Return the warning that a notch's 3D model failed, so that there are no results in 3D."""
    return stage_failure(
        "3D",
        "There are no results in 3D: the model of notch {notch} failed. {cause}. The limit and "
        "the verdict, which are in plane strain, stand. Run the same command again, or give "
        "`three_d=False`.",
        notch=notch.id,
        cause=why.message.rstrip("."),
    )


def _notes(waiting: int, obstructed: int) -> Iterator[Message]:
    """Yield notes that count the notches not solved in 3D: too many, or impossible to model."""
    if waiting:
        yield note(
            "3d-cap-reached",
            "The 3D search stopped at its cap of {cap} notches. Up to {count} more could be among "
            "the first three; they have no 3D rank, and keep their plane-strain K.",
            cap=MOST_SOLVED,
            count=waiting,
        )
    if obstructed:
        yield note(
            "3d-not-modelled",
            "{count} of the leading notches could not be modelled in 3D, and keep their "
            "plane-strain K, which is on the safe side. Their remarks say why.",
            count=obstructed,
        )
