"""The grey values round one line of a face, made ready for fitting."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from surfscan.arrays import Bools, Floats
from surfscan.blur.spread import PointSpread
from surfscan.model.face import Patch, Window

HALF_LENGTH = 13
"""Of a close-up along the load, in standard deviations of the blur."""

_LINES = 1.5 * np.arange(-2, 3)  # in the same measure: where its sections lie across the load,
_BELOW, _ABOVE, _STRAY = 6, 5, 2  # how far the fit looks, and how far it keeps from other matter


@dataclass(frozen=True, eq=False)
class Strip:
    """A line's section: ``grey[i, j]`` at ``x_um[i]`` and ``r_um[j]``, with air 0 and metal 1.

    ``beside`` holds the means of the two nearer and of the two further sections across the load,
    and ``traced_um`` is the profile at the threshold. ``scale_um`` is about the blur's standard
    deviation, and sizes the fit.
    """

    x_um: Floats
    r_um: Floats
    grey: Floats
    beside: Floats
    traced_um: Floats
    scale_um: float


@dataclass(frozen=True, eq=False)
class CloseUp:
    """A small part of a strip, with the blur across the load undone. The ``used`` are fitted."""

    x_um: Floats
    r_um: Floats
    grey: Floats
    traced_um: Floats
    scale_um: float
    used: Bools


def window_round(x_um: float, y_um: float, half_length_um: float, scale_um: float) -> Window:
    """The window that a strip needs: its own line, and two at either side."""
    lines = tuple((y_um + _LINES * scale_um).tolist())
    return Window((x_um - half_length_um, x_um + half_length_um), lines, grey=True)


def strip_of(patch: Patch, y_um: float, air: float, metal: float, scale_um: float) -> Strip | None:
    """The strip of a `window_round`; None if its own line was not seen."""
    (own,) = np.nonzero(np.abs(patch.y_um - y_um) < scale_um / 2)
    if not (len(own) and patch.sections and len(patch.x_um) >= 8):
        return None
    greys = [(section.grey.astype(float) - air) / (metal - air) for section in patch.sections]
    grey, r_um = greys[own[0]], patch.sections[0].r_um
    beside = np.array(
        [(greys[2 - i] + greys[2 + i]) / 2 if len(greys) == 5 else grey for i in (1, 2)]
    )
    traced = patch.height_um[own[0]].astype(float)
    return Strip(patch.x_um, r_um, grey, beside, traced, scale_um)


def close_up(strip: Strip, at_um: float, spread: PointSpread) -> CloseUp:
    """The grey values near the surface round ``at_um``."""
    scale, steps = strip.scale_um, np.array([np.diff(a[:2])[0] for a in (strip.x_um, strip.r_um)])
    (near,) = np.nonzero(np.abs(strip.x_um - at_um) <= HALF_LENGTH * scale)
    traced = strip.traced_um[near]
    width = 2 * int(np.ceil(2 * scale / steps[0])) + 1
    floor = ndimage.minimum_filter1d(traced, width)[:, None] - _BELOW * scale
    ceiling = ndimage.maximum_filter1d(traced, width)[:, None] + _ABOVE * scale
    (rows,) = np.nonzero((strip.r_um >= floor.min()) & (strip.r_um <= ceiling.max()))
    r, block = strip.r_um[rows], np.ix_(near, rows)

    grey = strip.grey[block]
    weights = _weights_beside(spread, scale)
    sharpened = grey + np.tensordot(weights, strip.beside[:, near[:, None], rows] - grey, 1)

    used = (
        (r >= floor)
        & (r <= ceiling)
        & ~_near_strays(grey, r - traced[:, None], scale / steps, steps[1])
    )
    stride = np.ceil(scale / steps / 2).astype(int)  # a wide blur needs few of its samples
    thinned = np.zeros_like(used)
    thinned[:: stride[0], :: stride[1]] = True
    return CloseUp(strip.x_um[near], r, sharpened, traced, scale, used & thinned)


def _weights_beside(spread: PointSpread, scale_um: float) -> Floats:
    """A five-point filter across the load that undoes the blur of long waves, and lessens noise.

    The nearer pair of sections is averaged in; the further pair then takes the weight that makes
    the filter exact for a wave of about twelve standard deviations.
    """
    wavenumber, nearer = 0.5, 0.44
    lost = 1 / max(spread.transfer(wavenumber / scale_um), 0.5) - 1
    near_fall, far_fall = 1 - np.cos(wavenumber * _LINES[3:])
    return np.array([nearer, -(lost + nearer * near_fall) / far_fall])


def _near_strays(grey: Floats, above_um: Floats, blur_samples: Floats, step_um: float) -> Bools:
    """Marks the samples near what no profile describes: undercuts, pores and loose powder."""
    metal, calm = grey > 0.5, ndimage.gaussian_filter(grey, blur_samples) > 0.5
    stray = np.where(metal, calm & (above_um > step_um), ~calm & (above_um < -step_um))
    return ndimage.maximum_filter(stray, 2 * np.ceil(_STRAY * blur_samples).astype(int) + 1)
