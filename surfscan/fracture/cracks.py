"""The valleys of one profile: their place under each reference line, and their K."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from surfscan.arrays import Bools, Floats, Ints
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.loading import POISSON
from surfscan.fracture.outline import CRACK_LENGTH_UM, Crack, Outline
from surfscan.fracture.screening import rate_roots
from surfscan.fracture.solve import Solver, solve_cracks
from surfscan.fracture.solved_field import Model
from surfscan.fracture.valleys import (
    choose_valleys,
    dale_numbers,
    nearest_samples,
    reference_lines,
    section_numbers,
)
from surfscan.texture import Texture

NEAR_CUT_UM = 500.0
"""Within this distance of a cut, the `section` model's end conditions can move K by over 5 %."""


_NO_K = StressIntensity(np.nan, np.nan, solved=False)


@dataclass(frozen=True)
class CrackModel:
    """The settings of the plane model. The nominal stress is the force over ``thickness_um``."""

    valleys: Literal["all", "deepest"] = "all"
    model: Model = "whole"
    crack_length_um: float = CRACK_LENGTH_UM
    poisson: float = POISSON
    thickness_um: float | None = None
    solver: Solver = "fast"


@dataclass(frozen=True, eq=False)
class RootPlaces:
    """Where a profile's roots lie: ``[i, n]`` is root ``i`` under the line at ``cutoffs_um[n]``.

    ``section`` is NaN outside the sections. ``chosen`` marks the valleys that the paper cracks.
    """

    cutoffs_um: Floats
    section: Floats
    depth_um: Floats
    b_um: Floats
    deepest: Bools
    chosen: Bools


def place_roots(
    texture: Texture, roots_um: Floats, sections: int | None = None, eligible: Bools | bool = True
) -> RootPlaces:
    """Return the `RootPlaces` of a profile's valleys: each one's section, depth and pitch.

    It also marks those that Barricelli & Beretta (2021) would crack. Only ``eligible`` roots (x,
    r), in the first so many ``sections``, can be marked.
    """
    x, height = texture.profile.x_um, texture.profile.z_um
    edges = texture.bands[0].edges_um[: sections and sections + 1]
    samples = nearest_samples(x, roots_um[:, 0])
    section = section_numbers(x[samples], edges)
    lines = reference_lines(texture, edges)
    depths = np.array([line.height_um[samples] - roots_um[:, 1] for line in lines])
    choices = [
        choose_valleys(depth, dale_numbers(height, line, samples), section)
        for line, depth in zip(lines, np.where(eligible, depths, np.nan), strict=True)
    ]
    deepest, chosen = np.transpose(choices, (1, 2, 0))
    return RootPlaces(
        np.array([line.cutoff_um for line in lines]),
        np.where(section > 0, section, np.nan),
        depths.T,
        np.transpose([line.pitch_at(x[samples]) for line in lines]),
        deepest,
        chosen,
    )


def solve_roots(
    outline: Outline, roots_um: Floats, chosen: Bools, edges_um: Floats, how: CrackModel
) -> list[StressIntensity]:
    """Return a `StressIntensity` for a radial crack at each notch root (x, r).

    K is NaN on a cut or an end of the model. The ``chosen`` roots are solved by finite elements,
    and so is the highest K between each two ``edges_um`` and beyond the outer ones. The rest are
    estimated, unless ``how.valleys`` is "deepest", which solves every root given.
    """
    groups = np.searchsorted(edges_um, roots_um[:, 0], side="right")
    shared: dict[str, Any] = {
        name: getattr(how, name) for name in ("model", "thickness_um", "poisson", "solver")
    }
    results = np.full(len(roots_um), _NO_K)
    for piece in cut_outline(outline, edges_um) if how.model == "section" else [outline]:
        start, end = piece.surface_um[[0, -1], 0]
        inside = (roots_um[:, 0] > start) & (roots_um[:, 0] < end)
        if how.valleys == "all":
            results[inside] = rate_roots(
                piece,
                roots_um[inside],
                must_solve=chosen[inside],
                groups=groups[inside],
                crack_length_um=how.crack_length_um,
                **shared,
            )
        else:
            cracks = [Crack.radial(x, r, how.crack_length_um) for x, r in roots_um[inside]]
            results[inside] = solve_cracks(piece, cracks, **shared)
    return results.tolist()


def cut_outline(outline: Outline, edges_um: Floats) -> list[Outline]:
    """Return a list of `Outline` pieces of a profile, cut at the samples nearest ``edges_um``."""
    surface, back = outline.surface_um, outline.back_um
    parts = [slice(i, j + 1) for i, j in pairwise(_cuts(surface[:, 0], edges_um))]
    return [Outline(surface[part], (), None if back is None else back[part]) for part in parts]


def near_cut(x_um: Floats, edges_um: Floats, at_um: Floats) -> Bools:
    """Return a mask of the positions within 500 µm of a profile's ends or its section cuts."""
    cuts = x_um[_cuts(x_um, edges_um)]
    return np.searchsorted(cuts, at_um + NEAR_CUT_UM) > np.searchsorted(
        cuts, at_um - NEAR_CUT_UM, side="right"
    )


def _cuts(x_um: Floats, edges_um: Floats) -> Ints:
    """Return the indices of a profile's ends, and of the samples nearest ``edges_um``."""
    return np.unique([0, *nearest_samples(x_um, edges_um), x_um.size - 1])
