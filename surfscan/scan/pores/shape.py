"""The size and shape of one pore, from the grey values round it.

Blur shrinks a small pore's ISO50 surface (by a twentieth at 60 µm and 8 µm voxels) and cupping
swells it. Neither changes the grey that the pore takes from the metal round it, so that gives the
volume, and the surface is drawn at the level that encloses as much.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.measure import marching_cubes

from surfscan.arrays import Bools, Floats, Ints

_SHELL = 2
_SMOOTHING = 0.6
_ROUNDS = 2
_SIGNIFICANCE = 6.5  # standard deviations: noise goes that far once in 10¹⁰ voxels
_RASTER = 4


@dataclass(frozen=True)
class Imaging:
    """Grey levels, and the standard deviations of the noise in grey and of the blur in voxels."""

    air: float
    metal: float
    threshold: float
    noise: float
    blur: float

    @property
    def tail(self) -> float:
        """Return the distance in voxels over which blur darkens the metal beside air."""
        return 2.5 * self.blur + 0.6

    @property
    def margin(self) -> int:
        """Return how many voxels to cut out on each side of a pore, in order to measure it."""
        return math.ceil(self.tail) + _SHELL


@dataclass(frozen=True, eq=False)
class Shape:
    """A pore's wall and centroid, in µm from the first voxel of its box."""

    vertices_um: Floats
    centre_um: Floats
    volume_um3: float
    sqrt_area_um: float
    sphericity: float


def measure_shape(
    grey: Floats, seed: Ints, imaging: Imaging, spacing_um: Floats, across: Floats
) -> Shape | None:
    """Return a pore's `Shape`: its wall points, centroid, volume, √area and sphericity.

    The pore is the one at voxel ``seed``; None is returned if it may be noise. ``across`` (2, 3)
    spans the plane on which its area is projected.
    """
    labels = ndimage.label(grey < imaging.threshold, np.ones((3, 3, 3)))[0]
    pore = labels == labels[tuple(seed)]
    distance, nearest = ndimage.distance_transform_edt(labels == 0, return_indices=True)
    # Split a thin wall down the middle: each side's blur then makes up for the other's.
    own = pore[tuple(nearest)] & (distance <= imaging.tail)
    metal = _metal_level(grey, distance > imaging.tail, imaging.metal)
    if (metal - grey)[pore].max() < _SIGNIFICANCE * imaging.noise:
        return None
    # Scatter makes a pore brighter than the air outside; a large one shows by how much.
    core = ndimage.binary_erosion(pore, iterations=imaging.margin)
    air = float(np.median(grey[core])) if core.sum() >= 27 else imaging.air
    share = np.where(own, (metal - grey) / (metal - air), 0)
    voxels = float(share.sum())
    if voxels < 1:
        return None

    field = np.pad(_sharpened(share, imaging.blur), 1)
    rank = field.size - max(round(voxels), 2)
    level = max(float(np.partition(field.ravel(), rank)[rank]), 0.25 * float(field.max()))
    vertices, faces = marching_cubes(field, min(level, 0.75 * float(field.max())))[:2]
    vertices = (vertices - 1) * spacing_um
    a, b, c = vertices[faces].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    cones = np.einsum("ij,ij->i", a, normals) / 6
    enclosed, centre = abs(cones.sum()), cones @ (a + b + c) / (4 * cones.sum())
    volume = voxels * float(spacing_um.prod())
    scale = (volume / enclosed) ** (1 / 3)
    facing = faces[normals @ np.cross(*across) > 0]
    area = _covered_area((vertices @ across.T)[facing], float(spacing_um[1:].min()) / _RASTER)
    return Shape(
        vertices_um=centre + scale * (vertices - centre),
        centre_um=centre,
        volume_um3=volume,
        sqrt_area_um=float(scale * math.sqrt(area)),
        sphericity=float(
            (36 * np.pi * enclosed**2) ** (1 / 3) / (np.linalg.norm(normals, axis=1).sum() / 2)
        ),
    )


def count_shape(air: Bools, seed: Ints, spacing_um: Floats, across: Floats) -> Shape:
    """Return a large pore's `Shape` (wall, centroid, volume, √area) by counting whole voxels.

    The pore is the one at voxel ``seed``. Its sphericity is NaN.
    """
    labels = ndimage.label(air, np.ones((3, 3, 3)))[0]
    label, axis = labels[tuple(seed)], np.cross(*across)
    drift = axis[1:] / axis[0] * spacing_um[0] / spacing_um[1:]
    shifts = np.round(-np.outer(np.arange(len(air)), drift)).astype(int)
    shifts -= shifts.min(axis=0)
    shadow = np.zeros(shifts.max(axis=0) + air.shape[1:], bool)
    count, moment, wall = 0, np.zeros(3), []
    for index, (row, column) in enumerate(shifts):
        section = labels[index] == label
        shadow[row : row + air.shape[1], column : column + air.shape[2]] |= section
        points = np.insert(np.argwhere(section), 0, index, axis=1)
        count, moment = count + len(points), moment + points.sum(axis=0)
        about = labels[max(index - 1, 0) : index + 2] == label
        inner = about.all(axis=0) & ndimage.binary_erosion(section)
        wall.append(points[~inner[section]])
    return Shape(
        vertices_um=np.concatenate(wall) * spacing_um,
        centre_um=moment / count * spacing_um,
        volume_um3=float(count * spacing_um.prod()),
        sqrt_area_um=math.sqrt(shadow.sum() * spacing_um[1:].prod() * abs(axis[0])),
        sphericity=math.nan,
    )


def _metal_level(grey: Floats, clear: Bools, fallback: float) -> Floats:
    """Return the metal's grey at each voxel of a box, from a linear fit that follows cupping.

    With under 50 voxels ``clear`` of air, it is ``fallback`` everywhere.
    """
    points = np.argwhere(clear)
    if len(points) < 50:
        return np.full(grey.shape, fallback)
    middle, values = points.mean(axis=0), grey[clear]
    level = float(np.median(values))
    slopes = np.linalg.lstsq(points - middle, values - level)[0]
    return level + np.tensordot(slopes, np.indices(grey.shape), 1) - slopes @ middle


def _sharpened(share: Floats, blur: float) -> Floats:
    """Return each voxel's share of air, smoothed and deblurred (van Cittert) for a pore's rim."""
    field = smooth = ndimage.gaussian_filter(share, _SMOOTHING, mode="constant")
    for _ in range(_ROUNDS):
        blurred = ndimage.gaussian_filter(field, math.hypot(blur, _SMOOTHING), mode="constant")
        field = field + smooth - blurred
    return field


def _covered_area(triangles: Floats, pitch: float) -> float:
    """Return the area of the union of small triangles (k, 3, 2), by counting grid points."""
    # Off the voxel grid, so that no point lies on an edge.
    triangles = (triangles - triangles.min(axis=(0, 1))) / pitch + (0.382, 0.271)
    corner = np.ceil(triangles.min(axis=1)).astype(int)
    span = (np.floor(triangles.max(axis=1)).astype(int) - corner).max(axis=0) + 1
    covered = np.zeros(corner.max(axis=0) + span, bool)
    down, right = np.indices(span).reshape(2, -1)
    for start in range(0, len(triangles), 10_000):
        part = slice(start, start + 10_000)
        rows, columns = corner[part, :1] + down, corner[part, 1:] + right
        u, v = triangles[part, :, :1] - rows[:, None], triangles[part, :, 1:] - columns[:, None]
        inside = (u * v[:, [1, 2, 0]] >= v * u[:, [1, 2, 0]]).all(axis=1)
        covered[rows[inside], columns[inside]] = True
    return float(covered.sum()) * pitch**2
