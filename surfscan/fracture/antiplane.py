"""A quick guess at the stress along a rough surface, from the same surface under antiplane shear.

It only steers the mesh and the order in which roots are tried; no reported K comes from it.
"""

import numpy as np
from scipy import fft

from surfscan.arrays import Floats

_ROUNDS = 8


def guess_stress(surface_um: Floats, span_um: float) -> Floats:
    """Stress over nominal at each vertex, averaged over ``span_um`` of surface to either side.

    Along a free surface the logarithm of the shear stress τ is the Hilbert transform of the
    surface's inclination, both as functions of the displacement w = ∫ τ ds; that is iterated.
    The stress in tension is then 2τ − 1, as at an elliptical notch, or τ² on the peaks.
    """
    edges = np.diff(surface_um @ np.array([1, 1j]))
    lengths = np.abs(edges)
    arc = np.r_[0, np.cumsum(lengths)]
    inclination = np.unwrap(np.angle(edges))
    count = fft.next_fast_len(int(np.clip(2 * arc[-1] / span_um, 64, 2**16)), real=True)
    w = arc.copy()
    for _ in range(_ROUNDS):
        grid = np.linspace(0, w[-1], count + 1)
        mean = np.diff(np.interp(grid, w, np.r_[0, np.cumsum(inclination * np.diff(w))])) / grid[1]
        # A sine series mirrors the surface about its ends, as plane ends do.
        log_shear = fft.idct(np.r_[0, fft.dst(mean)[:-1]])
        travelled = np.r_[0, np.cumsum(np.exp(np.clip(log_shear, -10, 10)))]
        travelled *= arc[-1] / travelled[-1]
        w = (w + np.interp(arc, travelled, grid)) / 2
    w *= (surface_um[-1, 0] - surface_um[0, 0]) / w[-1]
    low, high = np.maximum(arc - span_um, 0), np.minimum(arc + span_um, arc[-1])
    shear = (np.interp(high, arc, w) - np.interp(low, arc, w)) / (high - low)
    return np.where(shear > 1, 2 * shear - 1, shear**2)
