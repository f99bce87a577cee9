"""The places of a scan that are looked at closely, and their grey values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from surfscan.blur.edge import rough_blur_um
from surfscan.blur.strips import HALF_LENGTH, Strip, strip_of, window_round
from surfscan.model.face import Face

GOLDEN = 0.618034
"""Multiples of it, less their whole parts, fill the range from 0 to 1 evenly at any count."""

_EDGE_PLACES = 8


class Place(NamedTuple):
    """A point of a face, and the length along the load that is wanted to either side, in µm."""

    face: str
    x_um: float
    y_um: float
    half_length_um: float


def first_blur_um(face: Face, air: float, metal: float) -> float:
    """About the blur's standard deviation, from the sections of a few of the face's own lines."""
    assert face.sampler
    lines, found = _upright_lines(face), []
    for line in lines[:: 1 + len(lines) // 4]:
        if section := face.sampler.section(line):
            found.append(rough_blur_um(section, face.height_um[line], air, metal))
    return float(np.median(found))


def edge_places(faces: Sequence[Face], scale_um: float) -> list[Place]:
    """Places spread over the gauge of every face, whatever its notches."""
    places = []
    for index in range(_EDGE_PLACES):
        face = faces[index % len(faces)]
        lines = _upright_lines(face)
        x = np.interp((index + 0.5) / _EDGE_PLACES, (0, 1), face.gauge_um)
        y = face.y_um[lines[int((index * GOLDEN + 0.5) % 1 * len(lines))]]
        places.append(Place(face.name, float(x), float(y), HALF_LENGTH * scale_um))
    return places


def strips_at(
    faces: Sequence[Face], places: Sequence[Place], air: float, metal: float, scale_um: float
) -> list[Strip | None]:
    """The grey values at each place, from one pass over the scan for each face."""
    strips = {}
    for face in faces:
        assert face.sampler
        own = [place for place in places if place.face == face.name]
        windows = [window_round(p.x_um, p.y_um, p.half_length_um, scale_um) for p in own]
        for place, patch in zip(own, face.sampler.patches(windows), strict=True):
            strips[place] = strip_of(patch, place.y_um, air, metal, scale_um)
    return [strips[place] for place in places]


def _upright_lines(face: Face) -> list[int]:
    """The lines that are not swept: near a flat's corners, the swept ones slant."""
    return np.flatnonzero(~face.swept | face.swept.all()).tolist()
