"""A specimen's surface as every reader gives it: faces, each a grid of heights.

A bar has one face, a tube two, a flat coupon four; a height map is one, and so is a profile, with
a single line. x runs along the load, y across it on the face, and heights rise out of the metal.
All lengths are in µm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from surfscan.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Section:
    """A cut along the load through a scan: ``grey[i, j]`` at ``x_um[i]`` and height ``r_um[j]``."""

    x_um: Floats
    r_um: Floats
    grey: Floats


@dataclass(frozen=True)
class Window:
    """A part of a face to look at closely: lines at ``y_um``, between two x.

    On a face that wraps round, y may lie outside one turn. ``grey`` asks for a scan's grey values.
    """

    x_um: tuple[float, float]
    y_um: tuple[float, ...]
    grey: bool = False


@dataclass(frozen=True, eq=False)
class Patch:
    """The lines of a window that lie on the face: ``height_um[i, j]`` at ``y_um[i]``, ``x_um[j]``.

    ``x_um`` is a run of the face's own samples. ``undercut[i, j]`` marks air under the height, and
    ``back_um`` and ``floor_um`` are as in `Face`. ``sections`` has one for each line, all on one
    grid, if grey values were asked for and exist.
    """

    x_um: Floats
    y_um: Floats
    height_um: Floats
    undercut: Bools
    back_um: Floats | None = None
    sections: tuple[Section, ...] = ()
    floor_um: Floats | None = None


class Sampler(Protocol):
    """The input behind a face, for a closer look than the face's own lines give."""

    @property
    def resolution_um(self) -> float:
        """The finest useful distance between lines: a voxel, or a map's pixel."""

    def patches(self, windows: Sequence[Window]) -> list[Patch]:
        """Return a `Patch`, a grid of surface heights, for each window on the face.

        The input is read once for all of them.
        """

    def section(self, line: int) -> Section | None:
        """Return a lengthwise cut of grey values along one of the face's lines, as a `Section`.

        It is None if the input has no grey values.
        """


class Placement(Protocol):
    """Where a face lies in its body and in its scan. x, y and the heights broadcast."""

    def body_point_um(self, x_um: Floats, y_um: Floats, height_um: Floats) -> Floats:
        """Return points of a face in the specimen's Cartesian frame, in µm, shape (..., 3).

        The coordinates run along its axis, towards 0°, and towards 90°.
        """

    def voxel_index(self, x_um: Floats, y_um: Floats, height_um: Floats) -> Floats:
        """Return the (slice, row, column) in the scan of points of a face, shape (..., 3).

        They count from 0 at the centre of the first voxel as stored, before any crop, and are not
        rounded.
        """


@dataclass(frozen=True, eq=False, kw_only=True)
class Face:
    """One face of a specimen: ``height_um[i, j]`` on the line at ``y_um[i]``, at ``x_um[j]``.

    Attributes:
        name: ``outer``, ``inner``, or a flat's ``1`` to ``4``; empty for a map or a profile.
        height_um: Above the back of the metal, so a bar's heights are its radii.
        back_um: None where height 0 is a plane of symmetry, such as a bar's axis. Else the metal
            ends in a free surface, and these are its heights under each sample, about 0.
        back_radius_um: On a round part, the radius at height 0: a tube's other face, or the axis.
        faces_inwards: Whether heights rise towards the axis, as in a bore.
        thickness_um: The median depth of metal in the gauge, which carries the nominal stress.
        gauge_um: The part of ``x_um`` that is gauge.
        width_um: The face's whole extent across the load, seen or not; 0 for a lone profile.
        wraps: Whether y runs round the specimen, so that it meets itself after ``width_um``.
        angle_deg: Each line's angle about the specimen's axis; NaN where it has none.
        spacing_um: The widest gap between neighbouring lines, as planned; 0 for a lone profile.
        lines_left_out: How many planned lines could not be traced.
        swept: Marks the lines that are there only to search for notches, and count in no mean.
        undercut: Marks the samples that have outside air under them; None if none can be seen.
        floor_um: The lowest outside air under each sample, or its height if it has no undercut.
        filled: Marks the samples whose height was lost and filled in; None if there are none.
        threshold: The grey level of the surface in the sampler's sections; NaN if it has none.
        short_cutoff_um: The filter λs that the measurement calls for, if any.
        sampler: Gives lines between the face's own; None for a profile.
        placement: None for a map or a profile, which show no body.
    """

    name: str
    x_um: Floats = field(repr=False)
    y_um: Floats = field(repr=False)
    height_um: Floats = field(repr=False)
    back_um: Floats | None = field(default=None, repr=False)
    back_radius_um: float = 0.0
    faces_inwards: bool = False
    thickness_um: float
    gauge_um: tuple[float, float]
    width_um: float
    wraps: bool
    angle_deg: Floats = field(repr=False)
    spacing_um: float
    lines_left_out: int = 0
    swept: Bools = field(repr=False)
    undercut: Bools | None = field(default=None, repr=False)
    floor_um: Floats | None = field(default=None, repr=False)
    filled: Bools | None = field(default=None, repr=False)
    threshold: float = np.nan
    short_cutoff_um: float | None = None
    sampler: Sampler | None = field(default=None, repr=False)
    placement: Placement | None = field(default=None, repr=False)

    @property
    def has_greys(self) -> bool:
        """Whether the face was traced in grey values, as that of a scan or a mesh is."""
        return not np.isnan(self.threshold)

    def radius_um(self, height_um: Floats) -> Floats:
        """Return the distance of these heights from the body's axis, mid-plane or back."""
        return self.back_radius_um + (-height_um if self.faces_inwards else height_um)

    def across_um(self, y_um: Floats, from_um: float) -> Floats:
        """Return the signed distance in µm across the face from ``from_um`` to each y.

        On a face that wraps round the specimen, it is taken the shorter way.
        """
        away = y_um - from_um
        return (
            (away + self.width_um / 2) % self.width_um - self.width_um / 2 if self.wraps else away
        )


def covering_spacing_um(resolution_um: float) -> float:
    """Return how far apart, in µm, lines may lie for a surface to count as fully rated.

    That is 50 µm, or twice the resolution if that is more. On a real as-built bar, lines 50 µm
    apart find the highest K to 2.5 %; at 125 µm, to 8 %. No input shows a notch narrower than two
    of its own samples.
    """
    return max(50.0, 2 * resolution_um)
