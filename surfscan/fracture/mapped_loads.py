"""The stress on the crack path of every valley of a profile, found with no mesh.

In the conformal map's strip a crack is a slit in a straight edge. The stress is averaged with that
slit's weight function, which is exact for antiplane shear, and for tension under a closed notch.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from surfscan.arrays import Bools, Floats
from surfscan.fracture.boundary import Estimates
from surfscan.fracture.conformal import ProfileMap, map_profile
from surfscan.fracture.estimate import PathLoads
from surfscan.fracture.integrals import ROOT_UM_TO_ROOT_M
from surfscan.fracture.outline import Outline
from surfscan.fracture.potentials import Potentials, solve_potentials

_CELLS_PER_CRACK, _CELLS_PER_EDGE = 1.6, 3
_MOST_CELLS = 2**20
_LONGEST_CRACK = 0.05  # of the thickness and of the length: the weights are a half-plane's
_FIRST_LEVEL, _LEVEL_RATIO = 0.25, 1.6  # of the crack's length: the lines where forces are taken
_LEAST_STRETCH = 0.02
_MISFIT = 0.2  # of the crack's length: the map's mean error round a root that is still estimated
_NODES = np.sin((np.arange(6) + 0.5) * np.pi / 12)  # Gauss–Chebyshev, for 1/√(1 − t²)
_FALL = (_NODES.mean() - _NODES) / len(_NODES)
_WEIGHTS = (
    (0.055, -0.093, -3.836, 5.177, -5.739, -1.069, 0.716, 0.507, 0.826),
    (-1.308, 1.573, 0.61, -0.449, 0.514),
)


def mapped_loads(
    outline: Outline, roots: Estimates, thickness_um: float
) -> tuple[PathLoads, Bools] | None:
    """The loads in the ``whole`` model, and the roots where the map misses the profile.

    None if the outline has an overhang or a pore, is small beside the crack, or is not solved.
    """
    surface, crack = outline.surface_um, roots.depth_um
    edges, length = np.diff(surface, axis=0), np.ptp(surface[:, 0])
    cell = min(crack / _CELLS_PER_CRACK, float(np.median(np.hypot(*edges.T))) / _CELLS_PER_EDGE)
    short = crack <= _LONGEST_CRACK * min(surface[:, 1].min(), length)
    if outline.pores_um or edges[:, 0].min() <= 0 or not short or length > _MOST_CELLS * cell:
        return None
    mapped = map_profile(surface, cell)
    if (potentials := solve_potentials(mapped)) is None:
        return None

    mouths = surface[roots.vertices] - [surface[0, 0], 0]
    paths = _paths(potentials, mouths, crack)
    slopes = paths.derivative()
    slit = np.array([np.interp(crack, depths, paths.x) for depths in paths(paths.x)[..., 0].T])
    for _ in range(2):
        stretch = _each(slopes, slit)[:, 0].clip(_LEAST_STRETCH)
        slit = np.clip(slit - (_each(paths, slit)[:, 0] - crack) / stretch, crack / 20, paths.x[-1])
    stretch = _each(slopes, slit)[:, 0].clip(_LEAST_STRETCH)
    scale = thickness_um * np.sqrt(np.pi * slit / stretch) * ROOT_UM_TO_ROOT_M
    _, normal, shear = np.moveaxis(_each(slopes, np.outer(_NODES, slit)), 2, 0) * scale
    loads = PathLoads(normal.mean(0), _FALL @ normal, -shear.mean(0), -_FALL @ shear, _WEIGHTS)
    return loads, _misfit(mapped, mouths[:, 0], crack) > _MISFIT * crack


def _paths(potentials: Potentials, mouths: Floats, crack_um: float) -> CubicSpline:
    """Under each mouth, against the depth in the strip: the depth in the metal, pull and shear."""
    x, r = mouths.T
    depths, rows = [0.0], [np.zeros((3, len(x)))]
    depth = _FIRST_LEVEL * crack_um
    while len(rows) < 4 or (rows[-1][0].min() < crack_um and depth < potentials.edge.height_um):
        z, pull, shear = potentials.beneath(depth)
        below, *forces = (np.interp(x, z.real, values) for values in (z.imag, pull, shear))
        depths.append(depth)
        rows.append(np.array([r - below, *forces]))
        depth *= _LEVEL_RATIO
    return CubicSpline(depths, np.swapaxes(rows, 1, 2))


def _each(paths: CubicSpline, depths: Floats) -> Floats:
    """Each root's path at its own depths; the roots run along their last axis."""
    piece = np.clip(np.searchsorted(paths.x, depths) - 1, 0, len(paths.x) - 2)
    coefficients = paths.c[:, piece, np.arange(depths.shape[-1])]
    return np.polyval(coefficients, (depths - paths.x[piece])[..., None])


def _misfit(mapped: ProfileMap, x_um: Floats, crack_um: float) -> Floats:
    """The map's mean error within two crack lengths of each x, in µm."""
    first, last = np.searchsorted(mapped.x_um, x_um + np.array([[-2], [2]]) * crack_um)
    total = np.r_[0, np.cumsum(mapped.misfit_um)]
    return (total[last] - total[first]) / np.maximum(last - first, 1)
