"""k(a): K_θ per MPa of a lone radial crack of length a from a notch's root.

A material's fatigue limit needs k at its own critical length. log k is smooth in log a, so a few
fixed lengths serve every material. Each crack stands alone in the ``whole`` model. Past the ends
of a line the surface is mirrored, but the crack is not, so that it is never shielded by its image.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Bools, Floats, Ints
from surfscan.fracture.cracks import CrackModel
from surfscan.fracture.estimates import (
    SHORTEST_CRACK_UM,
    EstimatedCurves,
    estimate_as_cracks,
    estimate_on_profile,
)
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.mesher import refinement_for
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.solve import solve_cracks

CURVE_LENGTHS_UM = SHORTEST_CRACK_UM * 2.0 ** np.arange(9)
"""The crack lengths of a curve: 2.5 to 640 µm."""

_LONGEST_SHARE = 0.8  # of the metal under a root
_CLEAR_LENGTHS, _CLEAR_THICKNESSES = 20, 3  # at either distance, an end moves K by under 0.3 %
_MODELLED_UM = 5000.0  # to either side of a lone crack
_LONG_CRACK_UM, _LONG_REFINEMENT = 80.0, 0.7  # a third of the time, and K moves by 0.2 %
# Stretches bound time and memory. They agree with one model to 0.2 % rms (test_curves.py).
_STRETCH_UM = 30_000.0
_WHOLE_SAMPLES, _STRETCH_SAMPLES = 40_000, 10_000  # a noisy line's mesh grows with its samples
_LEAST_OVERLAP_UM, _OVERLAP_SHARE = 2500.0, 1 / 6  # of a stretch; two thicknesses are enough


def estimate_curves(
    x_um: Floats,
    height_um: Floats,
    samples: ArrayLike,
    *,
    thickness_um: float,
    back_um: Floats | None = None,
    lengths_um: ArrayLike = CURVE_LENGTHS_UM,
) -> EstimatedCurves:
    """Return `EstimatedCurves`: K against crack length at chosen samples of a profile.

    It needs no mesh, and is about 1 % rms from solved values. The heights are above a plane of
    symmetry, or the metal ends at ``back_um``. The nominal stress is the force over
    ``thickness_um``.
    """
    samples, lengths = np.asarray(samples, dtype=int), np.asarray(lengths_um, dtype=float)
    k, unreliable = np.zeros((2, len(samples), len(lengths))), np.zeros(len(samples), dtype=bool)
    for core, padded in stretches(x_um, thickness_um):
        (rows,) = np.nonzero((samples >= core.start) & (samples < core.stop))
        if rows.size:
            back = None if back_um is None else back_um[padded]
            wall = Outline.from_profile(x_um[padded], height_um[padded], back)
            vertices = samples[rows] - padded.start
            found = estimate_on_profile(wall, vertices, lengths, thickness_um)
            found = found or estimate_as_cracks(wall, vertices, lengths)
            k[:, rows], unreliable[rows] = (found.K_I, found.K_II), found.unreliable
    ligament = (height_um if back_um is None else height_um - back_um)[samples]
    K_I, K_II = np.where(fits(ligament, lengths), k, np.nan)
    return EstimatedCurves(K_I, K_II, unreliable)


def stretches(x_um: Floats, thickness_um: float) -> list[tuple[slice, slice]]:
    """Return a pair of slices for each equal part of a long profile: without and with overlap.

    Modelling the parts one by one keeps time and memory in step with the profile's length.
    """
    count, length = len(x_um), x_um[-1] - x_um[0]
    parts = math.ceil(
        max(length / _STRETCH_UM, (count > _WHOLE_SAMPLES) * count / _STRETCH_SAMPLES)
    )
    cuts = np.linspace(0, count, parts + 1).astype(int).tolist()
    overlap_um = max(min(2 * thickness_um, _OVERLAP_SHARE * length / parts), _LEAST_OVERLAP_UM)
    overlap = 2 + int(overlap_um / length * count)
    return [
        (slice(start, stop), slice(max(start - overlap, 0), min(stop + overlap, count)))
        for start, stop in pairwise(cuts)
    ]


def fits(ligament_um: Floats, lengths_um: Floats) -> Bools:
    """Return a (roots, crack lengths) mask of the cracks within 80 % of the metal under a root."""
    return lengths_um <= _LONGEST_SHARE * ligament_um[:, None]


def lone_crack_samples(
    x_um: Floats, sample: int, length_um: float, thickness_um: float
) -> tuple[Floats, Ints]:
    """Return x in µm, and the profile's sample index at each x, for a model round one crack.

    The profile is evenly stepped. It is mirrored past an end that lies too near the crack.
    """
    last = len(x_um) - 1
    step = (x_um[-1] - x_um[0]) / last
    clear = 2 + int(min(_CLEAR_LENGTHS * length_um, _CLEAR_THICKNESSES * thickness_um) / step)
    most = max(clear, int(_MODELLED_UM / step))
    before, after = (n if clear <= n <= most else most for n in (sample, last - sample))
    offsets = np.arange(-before, after + 1)
    return x_um[sample] + step * offsets, np.abs((sample + offsets + last) % (2 * last) - last)


def solve_lone_crack(
    outline: Outline, root_um: tuple[float, float], how: CrackModel
) -> StressIntensity:
    """Return the `StressIntensity` of one radial crack at a notch root, by finite elements."""
    long = how.crack_length_um >= _LONG_CRACK_UM
    return solve_cracks(
        outline,
        [Crack.radial(*root_um, how.crack_length_um)],
        thickness_um=how.thickness_um,
        poisson=how.poisson,
        solver=how.solver,
        refinement=_LONG_REFINEMENT if long else refinement_for(outline.surface_um),
    )[0]
