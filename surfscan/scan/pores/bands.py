"""Bands of pores just under the surface, each of which acts as one shallow crack.

Beretta & Romano (2017, Eq. 8) rate a layer of 80–100 µm pores that reaches 200–250 µm deep as a
crack of that depth. They give no rule for recognising one; the limits here are surfscan's.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from surfscan.arrays import Floats, Ints
from surfscan.model.pore import Pore, PoreBand
from surfscan.scan.pores.voids import connected_labels
from surfscan.scan.surface.geometry import FaceGeometry

DEEPEST_LIGAMENT = 2.5
"""In the pore's diameters. The paper's pores have up to 2.1."""
WIDEST_GAP = 2.0
"""Between neighbours, in diameters of the smaller."""
FEWEST_PORES = 3
SHORTEST_LENGTH = 4.0
"""Across the load, in depths. There, the long crack overstates a semi-ellipse's K by 25 %."""


def find_bands(
    pores: Sequence[Pore], faces: Sequence[FaceGeometry]
) -> tuple[tuple[PoreBand, ...], Ints]:
    """Return the bands of pores under the surface, deepest first, and each pore's band number.

    The numbers start at 1, and are 0 for a pore in no band.
    """
    numbers = np.zeros(len(pores), int)
    found = [pair for face in faces for pair in _bands_under(face, pores)]
    found.sort(key=lambda pair: -pair[0].depth_um)
    for number, (_, members) in enumerate(found, 1):
        numbers[members] = number
    return tuple(band for band, _ in found), numbers


def _bands_under(face: FaceGeometry, pores: Sequence[Pore]) -> Iterator[tuple[PoreBand, Ints]]:
    """Yield each chain of pores just under a face as a `PoreBand`, with its pores' indices."""
    (own,) = np.nonzero(
        [
            pore.face == face.name
            and pore.depth_um + pore.radius_um <= face.nominal_um / 2
            and pore.depth_um - pore.radius_um <= DEEPEST_LIGAMENT * 2 * pore.radius_um
            for pore in pores
        ]
    )
    if len(own) < FEWEST_PORES:
        return
    x, y, angle_deg, r, radius, depth = np.transpose(
        [(p.x_um, p.y_um, p.angle_deg, p.r_um, p.radius_um, p.depth_um) for p in pores]
    )[:, own]
    angle = np.radians(angle_deg)
    chains = _chains(np.column_stack([x, r * np.cos(angle), r * np.sin(angle)]), radius)
    for chain in np.flatnonzero(np.bincount(chains) >= FEWEST_PORES):
        members = np.flatnonzero(chains == chain)
        i = members[np.argmax((depth + radius)[members])]
        far_um, places = float(depth[i] + radius[i]), np.sort(y[members])
        gaps = np.diff(places, append=places[0] + face.width_um)
        span_um = face.width_um - (gaps.max() if face.wraps else gaps[-1])
        length_um = float(span_um + 2 * radius[members].mean())
        if length_um >= SHORTEST_LENGTH * far_um:
            size = far_um, length_um, math.sqrt(10) * far_um, len(members)
            pore = pores[own[i]]
            yield PoreBand(pore.x_um, pore.angle_deg, *size, face.name, pore.y_um), own[members]


def _chains(centres: Floats, radius: Floats) -> Ints:
    """Return an integer label for each pore, shared by pores that narrow gaps link in a chain."""
    near = KDTree(centres).query_ball_point(centres, (2 + 2 * WIDEST_GAP) * radius)
    i, j = np.repeat(np.arange(len(near)), [len(n) for n in near]), np.concatenate(near)
    gap = np.linalg.norm(centres[i] - centres[j], axis=1) - radius[i] - radius[j]
    linked = gap <= WIDEST_GAP * 2 * np.minimum(radius[i], radius[j])
    return connected_labels(np.array([i[linked], j[linked]]), len(centres))
