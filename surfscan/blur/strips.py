"""Strips of a scan's grey values round lines of a face, which the blur is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from surfscan.arrays import Floats
from surfscan.model.face import Face, Patch, Window

SECTION_OFFSETS = 1.5 * np.arange(-2, 3)
"""Where a strip's five sections lie across the load, in standard deviations of the blur."""


class Site(NamedTuple):
    """The middle of a strip on a face, and the strip's length to either side, in µm."""

    face: str
    x_um: float
    y_um: float
    half_length_um: float


@dataclass(frozen=True, eq=False)
class Strip:
    """A section along the load: ``grey[i, j]`` at ``x_um[i]``, ``r_um[j]``; air is 0 and metal 1.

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

    @property
    def steps_um(self) -> Floats:
        """The two sample spacings in µm: along the load, and normal to the surface."""
        return np.array([self.x_um[1] - self.x_um[0], self.r_um[1] - self.r_um[0]])


def read_strips(
    faces: Sequence[Face], sites: Sequence[Site], air: float, metal: float, scale_um: float
) -> list[Strip | None]:
    """Return for each site a `Strip`, a lengthwise section of scan greys; None if not seen.

    It takes one pass over the scan for each face.
    """
    strips = {}
    for face in faces:
        assert face.sampler
        own = [site for site in sites if site.face == face.name]
        windows = [
            Window(
                (x - half, x + half), tuple((y + SECTION_OFFSETS * scale_um).tolist()), grey=True
            )
            for _, x, y, half in own
        ]
        for site, patch in zip(own, face.sampler.patches(windows), strict=True):
            strips[site] = _strip_of(patch, site.y_um, air, metal, scale_um)
    return [strips[site] for site in sites]


def _strip_of(patch: Patch, y_um: float, air: float, metal: float, scale_um: float) -> Strip | None:
    """Return a `Strip` of greys, air 0 and metal 1, along one line of a surface patch.

    None if the line at ``y_um`` is missing or too short.
    """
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
