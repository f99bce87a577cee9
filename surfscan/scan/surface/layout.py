"""Which lines are traced on each face: the profiles, and those that a sweep adds between them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from surfscan.arrays import Bools, Floats
from surfscan.scan.surface.geometry import FaceGeometry


@dataclass(frozen=True, eq=False)
class Layout:
    """A face's lines in the order of y. ``place`` and ``spacing`` are shares of its width.

    ``swept`` marks the lines that are not profiles. ``left_out`` counts those that were planned and
    are not there, among them any within ``edge_um`` of a corner.
    """

    place: Floats
    swept: Bools
    spacing: float
    left_out: int = 0
    edge_um: float = 0.0

    def only(self, kept: Bools) -> "Layout":
        """Return the layout with only the ``kept`` lines, and the others counted as left out."""
        left_out = self.left_out + int(np.count_nonzero(~kept))
        return replace(self, place=self.place[kept], swept=self.swept[kept], left_out=left_out)


def lay_out(
    faces: tuple[FaceGeometry, ...],
    widest_um: float,
    profiles: int,
    covering_um: float,
    sweep: bool,
) -> list[Layout]:
    """Return a `Layout` for each face: where across it the axial lines to be traced lie.

    With ``sweep``, they are at most ``covering_um`` apart. Round faces all get the same angles,
    close enough for a circumference of ``widest_um``. A flat's faces share the profiles by their
    widths, and have at least one each.
    """
    if faces[0].wraps:
        steps = math.ceil(widest_um / profiles / covering_um) if sweep else 1
        line = np.arange(profiles * steps)
        return [Layout(line / len(line), line % steps > 0, 1 / len(line))] * len(faces)
    counts = _shared(profiles, np.array([face.width_um for face in faces]))
    return [_across(f, n, covering_um, sweep) for f, n in zip(faces, counts, strict=True)]


def _shared(profiles: int, widths_um: Floats) -> list[int]:
    """Return each face's number of profiles, by width (Sainte-Laguë's method), at least 1."""
    counts = np.ones(len(widths_um), int)
    while counts.sum() < profiles:
        counts[np.argmax(widths_um / (counts + 0.5))] += 1
    return counts.tolist()


def _across(face: FaceGeometry, profiles: int, covering_um: float, sweep: bool) -> Layout:
    """Return the `Layout` of the lines to trace on a flat face: their places across its width.

    The profiles keep clear of the corners, and ``sweep`` adds lines between and beside them.
    """
    pitch_um = (face.width_um - 2 * face.corner_um) / profiles
    steps = math.ceil(pitch_um / covering_um) if sweep else 1
    first_um, line = face.corner_um + pitch_um / 2, np.arange((profiles - 1) * steps + 1)
    y_um, swept = first_um + line * pitch_um / steps, line % steps > 0
    if sweep:
        # The outermost lines of two faces are as far apart, round the corner, as any others.
        count = math.ceil(first_um / covering_um - 0.5)
        ends_um = first_um * (np.arange(count) + 0.5) / (count + 0.5)
        y_um = np.concatenate([ends_um, y_um, face.width_um - ends_um[::-1]])
        swept = np.pad(swept, count, constant_values=True)
    widest_um = np.diff(y_um, prepend=-y_um[0]).max()
    return Layout(y_um / face.width_um, swept, float(widest_um / face.width_um))
