"""A scanned specimen's surface, as `measure_surface` returns it."""

from dataclasses import dataclass, field

from surfscan.arrays import Floats
from surfscan.messages import Message
from surfscan.model.face import Face, Section
from surfscan.scan.locate.axis import Axis
from surfscan.scan.locate.bodies import Shape
from surfscan.scan.locate.levels import Levels
from surfscan.scan.locate.specimen import Correction
from surfscan.scan.surface.geometry import FaceGeometry
from surfscan.scan.surface.preview import SlicePreview


@dataclass(frozen=True, eq=False)
class Surface:
    """A specimen's ``faces``, and how they were found.

    ``angle_deg``, ``radius_um``, `section` and `has_undercut` are of the first face, which is a
    bar's only one: ``radius_um[i, j]`` is at ``angle_deg[i]`` and ``x_um[j]``, and is measured from
    the axis or from a flat's mid-plane. Lines on which the specimen leaves the image are left out.

    Attributes:
        shape: What the specimen was taken for: ``bar``, ``tube`` or ``flat``.
        gauge_um: The part of ``x_um`` that is gauge.
        nominal_radius_um: The median of the profiles' ``radius_um`` in the gauge.
        area_um2: The gauge's nominal cross-section.
        volume_um3: All that the surface encloses over ``x_um``, pores included.
        geometries: Where each nominal face lies in the scan, whether or not it is in view.
        correction: What was done to the slices before ``levels`` were applied to them.
        warnings: What the user should act on.
        notes: What is worth knowing and asks for nothing.
    """

    angle_deg: Floats = field(repr=False)
    x_um: Floats = field(repr=False)
    radius_um: Floats = field(repr=False)
    gauge_um: tuple[float, float]
    nominal_radius_um: float
    axis: Axis
    levels: Levels = field(repr=False)
    preview: SlicePreview = field(repr=False)
    warnings: tuple[Message, ...]
    notes: tuple[Message, ...]
    shape: Shape
    faces: tuple[Face, ...] = field(repr=False)
    geometries: tuple[FaceGeometry, ...] = field(repr=False)
    area_um2: float
    volume_um3: float
    correction: Correction | None = field(default=None, repr=False)

    def placed_faces(self) -> list[tuple[Face, FaceGeometry]]:
        """Each face, and where it lies in the scan."""
        return [(f, g) for f in self.faces for g in self.geometries if f.name == g.name]

    def section(self, index: int) -> Section:
        """The grey values round line ``index``, deep enough for its notches and near pores."""
        face = self.faces[0]
        section = face.sampler.section(index) if face.sampler else None
        assert section is not None
        return Section(section.x_um, face.radius_um(section.r_um), section.grey)

    def has_undercut(self, index: int) -> bool:
        """Whether outside air reaches under line ``index``."""
        undercut = self.faces[0].undercut
        return undercut is not None and bool(undercut[index].any())
