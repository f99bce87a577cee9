"""The specimen placed in the voxel grid, and the share of each voxel that is metal."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import ndimage

from surfscan.arrays import Floats, Ints
from surfscan.errors import InputError
from surfscan.synth.faces import NominalFace, nominal_height, nominal_radius
from surfscan.synth.maps import RadiusMap
from surfscan.synth.particles import gas_pores, loose_powder
from surfscan.synth.specimen import Notch, Specimen, Void
from surfscan.synth.surface import DesignedFace, design_face, notch_distance, notch_extent

LARGEST_SLICE = 4096
LARGEST_SCANNED_SLICE = 1024

Box = tuple[range, range, range]
"""Voxel indices as (slices, rows, columns). They may lie outside the stack."""

Distance = Callable[[Floats, Floats, Floats], Floats]
"""Signed distance in µm into a shape, from (x, towards 0°, towards 90°) in specimen axes."""


@dataclass(frozen=True, eq=False)
class Solid:
    """A specimen's geometry, placed in the voxel grid.

    The rows of ``axes`` are the axis and the directions of 0° and 90°, in (slice, row, column)
    order. Each row of ``ellipsoids`` is x, angle in radians, r, three semi-axes, and +1 for loose
    powder or −1 for a pore.
    """

    specimen: Specimen
    shape: tuple[int, int, int]
    origin_um: Floats
    axes: Floats
    spacing_um: Floats
    faces: tuple[DesignedFace, ...]
    pores: tuple[Void, ...]
    ellipsoids: Floats

    @property
    def half_diagonal_um(self) -> float:
        """Return half the length of a voxel's diagonal, in µm."""
        return 0.5 * math.hypot(*self.spacing_um)

    @cached_property
    def bounds(self) -> dict[DesignedFace, tuple[Floats, Floats]]:
        """Return a dict from each face to two maps: its local minimum and maximum height in µm.

        Local means within half a voxel's diagonal.
        """
        margin, bounds = self.half_diagonal_um, {}
        for face in self.faces:
            heights, edges = face.uncut.radius_um, ("nearest", "wrap")
            arc = max(np.min(face.nominal.arc_at(heights)) - margin, margin)
            steps = face.uncut.step_um, 2 * np.pi * arc / heights.shape[1]
            window = [2 * math.ceil(margin / step + 0.5) + 1 for step in steps]
            lowest = ndimage.minimum_filter(heights, window, mode=edges)
            bounds[face] = lowest, ndimage.maximum_filter(heights, window, mode=edges)
        return bounds

    def refined(self, times: int) -> "Solid":
        """Return the same solid with each voxel split into ``times`` along each side."""
        spacing, (slices, rows, columns) = self.spacing_um / times, self.shape
        shape = slices * times, rows * times, columns * times
        origin = self.origin_um + (times - 1) / 2 * spacing
        return replace(self, shape=shape, origin_um=origin, spacing_um=spacing)


def build_solid(specimen: Specimen) -> Solid:
    """Return a `Solid`: a synthetic specimen's faces, pores and powder, placed in a voxel grid.

    The slices are sized to hold it inside their inscribed circle.
    """
    spacing = np.array(specimen.spacing_um)
    faces = tuple(design_face(specimen, index) for index in range(len(specimen.face_names)))
    pores = (*specimen.pores, *gas_pores(specimen, faces))
    ellipsoids: list[tuple[float, ...]] = []
    for p in pores:
        outside = float(nominal_radius(specimen, p.x_um, math.radians(p.angle_deg)))
        ellipsoids.append((p.x_um, p.angle_deg, outside - p.depth_um, *p.diameters_um, -1))
    ellipsoids += [(*place, d, d, d, 1) for *place, d in loose_powder(specimen, faces[0])]

    tilt, towards = np.radians([specimen.tilt_deg, specimen.tilt_towards_deg])
    axis = np.array([np.cos(tilt), np.sin(tilt) * np.sin(towards), np.sin(tilt) * np.cos(towards)])
    zero = np.array([0, 0, 1]) - axis[2] * axis
    zero /= np.linalg.norm(zero)

    tops = [face.visible.radius_um.max() for face in faces]
    radius = np.hypot(max(tops[::2]), max(tops[1::2])) if specimen.shape == "flat" else tops[0]
    half = radius / np.cos(tilt) + specimen.length_um / 2 * np.tan(tilt)
    half += math.hypot(*specimen.offset_um) + 60 + 6 * spacing[1:].max()
    rows, columns = (math.ceil(2 * half / size) for size in spacing[1:])
    largest = LARGEST_SCANNED_SLICE if specimen.scanner else LARGEST_SLICE
    if max(rows, columns) > largest:
        raise InputError(
            f"The slices would be {rows} × {columns} voxels; the limit is {largest} a side. "
            "Choose a larger voxel size, or a smaller diameter, tilt or offset."
        )
    shape = (round(specimen.length_um / spacing[0]), rows, columns)
    middle = (np.array(shape) - 1) / 2 * spacing + (0, *specimen.offset_um)
    return Solid(
        specimen=specimen,
        shape=shape,
        origin_um=middle - axis * middle[0] / axis[0],
        axes=np.array([axis, zero, np.cross(zero, axis)]),
        spacing_um=spacing,
        faces=faces,
        pores=pores,
        ellipsoids=np.reshape(ellipsoids, (-1, 7)) * (1, np.pi / 180, 1, 0.5, 0.5, 0.5, 1),
    )


def coordinates(solid: Solid, box: Box) -> list[Floats]:
    """Return three 3-D arrays: each voxel's axial x and offsets towards 0° and 90°, in µm."""
    z, y, x = (
        np.array(indices) * size - origin
        for indices, size, origin in zip(box, solid.spacing_um, solid.origin_um, strict=True)
    )
    return [
        np.add.outer(a * z, b * y).astype(np.float32)[:, :, None] + (c * x).astype(np.float32)
        for a, b, c in solid.axes
    ]


def metal_share(solid: Solid, box: Box, *, loose: bool = True) -> Floats:
    """Return the share of each voxel that is metal, with or without the ``loose`` powder."""
    x, a, b = coordinates(solid, box)
    share = _under_face(solid, solid.faces[0], x, a, b)
    for face in solid.faces[1:]:
        share *= _under_face(solid, face, x, a, b)

    for ellipsoid, part in _ellipsoids_in(solid, box):
        if loose or ellipsoid[6] < 0:
            inside = _coverage(
                solid,
                partial(_into_ellipsoid, ellipsoid),
                x[part].ravel(),
                a[part].ravel(),
                b[part].ravel(),
            )
            share[part] = np.clip(share[part] + ellipsoid[6] * inside.reshape(x[part].shape), 0, 1)
    return share


def _under_face(solid: Solid, face: DesignedFace, x: Floats, a: Floats, b: Floats) -> Floats:
    """Return the share of each voxel on the metal's side of one face and its notches."""
    margin, (lowest, highest) = solid.half_diagonal_um, solid.bounds[face]
    r = face.nominal.height_of(a, b)
    ends = np.array([x.min(), x.max()])
    first, last = np.round(_row(face.uncut, ends)).astype(int)
    floor = lowest[first : last + 1].min() - margin
    ceiling = highest[first : last + 1].max() + margin
    share = (r <= floor).astype(np.float32)

    shell = np.flatnonzero((r > floor) & (r < ceiling))
    xs, as_, bs, rs = (values.ravel()[shell] for values in (x, a, b, r))
    columns = lowest.shape[1]
    nearest = (_row(face.uncut, xs) + 0.5).astype(int) * columns
    nearest += (_column(face.uncut, face.nominal.phase_of(as_, bs)) + 0.5).astype(int) % columns
    under = rs < lowest.take(nearest) - margin
    edge = ~under & (rs < highest.take(nearest) + margin)
    share.ravel()[shell[under]] = 1
    into: Distance = partial(_into_body, face)
    share.ravel()[shell[edge]] = _coverage(solid, into, xs[edge], as_[edge], bs[edge])

    for notch in face.notches:
        mouth = float(nominal_height(solid.specimen, face.nominal, notch.x_um))
        along = notch_extent(notch) + margin
        if ends[0] - along < notch.x_um < ends[1] + along:
            near = (np.abs(x - notch.x_um) < along) & (r > mouth - notch.depth_um - margin)
            near &= share > 0
            into = partial(_into_notch, notch, face.nominal, mouth)
            # Outside a convex cut, the first-order distance is never too large.
            near[near] = into(x[near][None], a[near][None], b[near][None])[0] > -1.5 * margin
            share[near] *= 1 - _coverage(solid, into, x[near], a[near], b[near])
    return share


def _coverage(solid: Solid, into: Distance, x: Floats, a: Floats, b: Floats) -> Floats:
    """Return the share of each voxel inside a shape, from cells cut by tangent planes."""
    spacing = solid.spacing_um
    cells = np.round(spacing / spacing.min() * (2 if spacing.min() <= 10 else 3)).astype(int)
    side = float(np.mean(spacing / cells))
    centres = itertools.product(*((np.arange(n) + 0.5) / n - 0.5 for n in cells))
    offsets = ((np.array(list(centres)) * spacing) @ solid.axes.T).astype(np.float32).T[:, :, None]
    share = np.empty(len(x), np.float32)
    for start in range(0, len(x), 2048):  # small enough to stay in the processor's cache
        part = slice(start, start + 2048)
        distance = into(x[part] + offsets[0], a[part] + offsets[1], b[part] + offsets[2])
        share[part] = np.clip(0.5 + distance / side, 0, 1).mean(axis=0)
    return share


def _row(surface: RadiusMap, x: Floats) -> Floats:
    """Return the fractional row index in a radius map of each axial position x."""
    return np.clip((x - float(surface.x_um[0])) / surface.step_um, 0, len(surface.x_um) - 1.01)


def _column(surface: RadiusMap, angle: Floats) -> Floats:
    """Return the fractional column index in a radius map of each angle in radians, plus a turn."""
    return (angle / (2 * np.pi) + 1) * surface.radius_um.shape[1]


def _cell_phases(face: NominalFace, a: Floats, b: Floats) -> Floats:
    """Return the place across a face, in radians, of each voxel's sub-cells (cells, voxels).

    On a round face they are taken as small turns from the first cell, for speed.
    """
    if face.normal_rad is not None:
        return face.phase_of(a, b)
    return np.arctan2(b[0], a[0]) + (a[0] * b - b[0] * a) / (a[0] * a + b[0] * b + 1e-3)


def _into_body(face: DesignedFace, x: Floats, a: Floats, b: Floats) -> Floats:
    """Return each point's signed distance in µm from a textured face, positive in the metal."""
    surface, r = face.uncut, face.nominal.height_of(a, b)
    count, arc = surface.radius_um.shape[1], face.nominal.arc_at(r)
    row, column = _row(surface, x), _column(surface, _cell_phases(face.nominal, a, b))
    i, j = np.floor(row), np.floor(column)
    u, v = row - i, column - j
    start: Ints = i.astype(int) * count
    left = start + (j - count * np.floor(j / count)).astype(int)
    right = np.where(left + 1 < start + count, left + 1, start)
    r00, r01, r10, r11 = (
        surface.radius_um.take(k) for k in (left, right, left + count, right + count)
    )
    twist = r11 - r10 - r01 + r00
    along, around = r10 - r00 + v * twist, r01 - r00 + u * twist
    height = r00 + v * (r01 - r00) + u * along - r
    slopes = (along / surface.step_um) ** 2 + (around * (count / (2 * np.pi)) / (arc + 1e-3)) ** 2
    return height / np.sqrt(1 + slopes)


def _into_notch(
    notch: Notch, face: NominalFace, mouth_um: float, x: Floats, a: Floats, b: Floats
) -> Floats:
    """Return each point's signed distance in µm from a notch's wall, positive in the notch."""
    return notch_distance(notch, face, mouth_um, x, _cell_phases(face, a, b), face.height_of(a, b))


def _into_ellipsoid(ellipsoid: Floats, x: Floats, a: Floats, b: Floats) -> Floats:
    """Return the signed distance in µm into an ellipsoid, to first order."""
    x0, angle, r0, *semi = ellipsoid[:6].tolist()
    cos, sin = math.cos(angle), math.sin(angle)
    local = (x - x0, a * cos + b * sin - r0, b * cos - a * sin)
    squares = [(offset / size) ** 2 + 1e-12 for offset, size in zip(local, semi, strict=True)]
    level = np.sqrt(sum(squares))
    return (1 - level) * level / np.sqrt(sum(q / s**2 for q, s in zip(squares, semi, strict=True)))


def _ellipsoids_in(solid: Solid, box: Box) -> list[tuple[Floats, tuple[slice, ...]]]:
    """Return the pores and powder particles in a box of voxels, as (parameters, index slices).

    The parameters are a row of ``Solid.ellipsoids``, and the slices cut its part out of the box.
    """
    x, angle, r = solid.ellipsoids[:, :3].T
    centres = np.column_stack([x, r * np.cos(angle), r * np.sin(angle)]) @ solid.axes
    centres += solid.origin_um
    size = solid.ellipsoids[:, 3:6].max(axis=1, keepdims=True)
    corner, shape = [indices.start for indices in box], [len(indices) for indices in box]
    low = np.maximum(np.floor((centres - size) / solid.spacing_um) - corner, 0).astype(int)
    high = np.minimum(np.ceil((centres + size) / solid.spacing_um) + 1 - corner, shape).astype(int)
    return [
        (solid.ellipsoids[i], tuple(map(slice, low[i], high[i])))
        for i in np.flatnonzero((low < high).all(axis=1))
    ]
