"""Where a face lies in the scan: a family of sampling lines, one for each y.

A line runs along the specimen's axis. Its section is swept out by a ray from the metal into the
air, along which the height is counted. Nothing that traces a surface knows more of its shape.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from surfscan.arrays import Floats
from surfscan.model.scan import Scan
from surfscan.scan.locate.axis import Axis
from surfscan.scan.locate.slice_fit import SliceFit

_WIDEST_CORNER_UM = 1000.0
_NEARLY_SQUARE = 1.05  # width over thickness


@dataclass(frozen=True, eq=False)
class RoundFace:
    """A cylinder of nominal ``radius_um``, on which y is the arc length from 0°.

    Heights are counted from ``back_radius_um``: a bar's axis, or a tube's other face.
    """

    name: str
    axis: Axis
    radius_um: float
    back_radius_um: float = 0.0

    wraps: ClassVar[bool] = True
    corner_um: ClassVar[float] = 0.0

    @property
    def faces_inwards(self) -> bool:
        """Return whether this is a bore, whose heights rise towards the axis."""
        return self.radius_um < self.back_radius_um

    @property
    def nominal_um(self) -> float:
        """Return a bar's nominal radius, or a tube's nominal wall thickness, in µm."""
        return abs(self.radius_um - self.back_radius_um)

    @property
    def width_um(self) -> float:
        """Return the circumference."""
        return 2 * np.pi * self.radius_um

    def at_height(self, nominal_um: float) -> "RoundFace":
        """Return a copy of this face with a new nominal bar radius or tube wall thickness."""
        return replace(self, radius_um=self.back_radius_um + self._sign * nominal_um)

    def angle_deg(self, y_um: Floats) -> Floats:
        """Return each line's angle about the axis, rounded so that whole degrees stay whole."""
        return np.round(np.degrees(y_um / self.radius_um), 9) % 360

    def offsets_um(self, y_um: Floats, height_um: Floats) -> Floats:
        """Return the vectors (..., 3) from the axis to a face's points at arc y and height."""
        radius_um = self.back_radius_um + self._sign * height_um
        return radius_um[..., None] * self.axis.radial(self.angle_deg(y_um))

    def coordinates(self, points_um: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the axial x, arc length y and height on this face, in µm, of scan points."""
        x_um, angle_deg, r_um = self.axis.cylindrical(points_um)
        height_um = self._sign * (r_um - self.back_radius_um)
        return x_um, np.radians(angle_deg) * self.radius_um, height_um

    @property
    def _sign(self) -> int:
        """Return 1 if heights rise with the radius, and −1 in a bore."""
        return -1 if self.faces_inwards else 1


@dataclass(frozen=True, eq=False)
class FlatFace:
    """A side of a rectangular section, ``nominal_um`` above the mid-plane, facing ``normal_deg``.

    y runs from one corner to the other, towards increasing angle. A ray that ran beside the next
    face would take that face's valleys for deep slots. So within ``corner_um`` of a corner the rays
    fan out from the point that far under both faces, and no ray goes past the corner's bisector.
    Heights are still measured normal to the face. A valley of the next face that is up to half of
    ``corner_um`` deep then looks no more severe from here than it is.
    """

    name: str
    axis: Axis
    normal_deg: float
    nominal_um: float
    width_um: float
    corner_um: float

    wraps: ClassVar[bool] = False
    faces_inwards: ClassVar[bool] = False
    back_radius_um: ClassVar[float] = 0.0

    def at_height(self, nominal_um: float) -> "FlatFace":
        """Return this flat face unchanged: unlike a round one's, its y needs no new height."""
        return self

    def angle_deg(self, y_um: Floats) -> Floats:
        """Return the angle about the axis at which each line lies on the nominal face."""
        aside_deg = np.degrees(np.arctan2(y_um - self.width_um / 2, self.nominal_um))
        return np.round(self.normal_deg + aside_deg, 9) % 360

    def offsets_um(self, y_um: Floats, height_um: Floats) -> Floats:
        """Return the vectors (..., 3) from the axis to a face's points at given y and height."""
        half_um, depth_um = self.width_um / 2, self.nominal_um - height_um
        from_corner_um = half_um - np.abs(y_um - half_um)
        slope = np.clip(1 - from_corner_um / self.corner_um, 0, None)
        from_corner_um = np.clip(from_corner_um + slope * depth_um, depth_um, half_um)
        aside_um = np.sign(y_um - half_um) * (half_um - from_corner_um)
        normal, tangent = self._directions
        return height_um[..., None] * normal + aside_um[..., None] * tangent

    def coordinates(self, points_um: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the axial x, crosswise y and height on this face, in µm, of scan points."""
        offset_um, (normal, tangent) = points_um - self.axis.origin_um, self._directions
        y_um = offset_um @ tangent + self.width_um / 2
        return offset_um @ self.axis.direction, y_um, offset_um @ normal

    @property
    def _directions(self) -> Floats:
        """Return the unit vectors normal to the face and across it."""
        return self.axis.radial(self.normal_deg + np.array([0.0, 90.0]))


FaceGeometry = RoundFace | FlatFace


@dataclass(frozen=True, eq=False)
class ScanPlacement:
    """Where a face lies in its body and in the input: the `Placement` of a scanned face."""

    face: FaceGeometry
    scan: Scan

    def body_point_um(self, x_um: Floats, y_um: Floats, height_um: Floats) -> Floats:
        """Return a face's points as Cartesian (..., 3): along the axis, towards 0° and 90°."""
        axis = self.face.axis
        frame = np.array([axis.direction, axis.radial(0.0), axis.radial(90.0)])
        return self._from_origin_um(x_um, y_um, height_um) @ frame.T

    def voxel_index(self, x_um: Floats, y_um: Floats, height_um: Floats) -> Floats:
        """Return the fractional (slice, row, column) of a face's points in the input files.

        It is NaN for a mesh.
        """
        scan = self.scan
        point_um = self.face.axis.origin_um + self._from_origin_um(x_um, y_um, height_um)
        index = (point_um / scan.voxel_size_um)[..., np.argsort(scan.stored_axes)]
        return index + (np.nan if scan.from_mesh else np.array(scan.first_voxel))

    def _from_origin_um(self, x_um: Floats, y_um: Floats, height_um: Floats) -> Floats:
        """Return the vectors (..., 3) from the axis's origin to these points, in the scan."""
        x_um, y_um, height_um = np.broadcast_arrays(x_um, y_um, height_um)
        return x_um[..., None] * self.face.axis.direction + self.face.offsets_um(y_um, height_um)


def find_faces(fits: list[SliceFit], axis: Axis) -> tuple[FaceGeometry, ...]:
    """Return the nominal geometry of each face of the gauge: one or two cylinders, or 4 planes."""
    if fits[0].shape == "flat":
        return _sides(fits, axis)
    outer_um = float(np.median([fit.radius_um for fit in fits]))
    if fits[0].shape == "bar":
        return (RoundFace("outer", axis, outer_um),)
    bore_um = float(np.median([fit.bore_radius_um for fit in fits if fit.bore_radius_um]))
    return RoundFace("outer", axis, outer_um, bore_um), RoundFace("inner", axis, bore_um, outer_um)


def nearest_face(faces: tuple[FaceGeometry, ...], points_um: Floats) -> np.ndarray:
    """Return, for each point (..., 3), the index of the face under which it is least deep."""
    return np.argmin([face.nominal_um - face.coordinates(points_um)[2] for face in faces], axis=0)


def _sides(fits: list[SliceFit], axis: Axis) -> tuple[FlatFace, ...]:
    """Return the four `FlatFace` planes of a flat coupon, fitted to its slices' rectangles.

    Face 1 is the wide one whose normal points between −45° and 135°.
    """
    rectangles = [fit.rectangle for fit in fits if fit.rectangle]
    # Angles are averaged modulo 90°: a square's long side is another from slice to slice.
    turns = np.exp([4j * r.angle for r in rectangles])
    turn = np.angle(turns.mean() * np.exp(1j * np.median(np.angle(turns / turns.mean())))) / 4
    sizes_um = np.median([r.half_sides_along(turn) for r in rectangles], axis=0)
    traces = np.array([[np.sin(turn), np.cos(turn)], [np.cos(turn), -np.sin(turn)]])
    # A tilted slice shows each face's normal without its part along the stack.
    normals = np.column_stack([-traces @ axis.direction[1:] / axis.direction[0], traces])
    sizes_um /= np.linalg.norm(normals, axis=1)
    first = int(sizes_um[0] > _NEARLY_SQUARE * sizes_um[1])
    normal_deg = float(axis.cylindrical(axis.origin_um + normals[first])[1])
    corner_um = min(2 * float(sizes_um.min()) / 3, _WIDEST_CORNER_UM)
    halves = np.roll(np.tile(sizes_um, 2), -first).tolist()
    return tuple(
        FlatFace(str(i + 1), axis, normal_deg + 90 * i, halves[i], 2 * halves[i - 1], corner_um)
        for i in range(4)
    )
