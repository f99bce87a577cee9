"""Three sections through a scan with what was taken as metal, whether or not it can be rated."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from surfscan.arrays import Bools, Floats, Ints
from surfscan.errors import InputError
from surfscan.model.scan import Scan
from surfscan.progress import silent
from surfscan.scan.interpolation import nearest_pixels
from surfscan.scan.locate.bodies import Body, Segmentation, find_body
from surfscan.scan.locate.field_of_view import find_view, finite_slice
from surfscan.scan.locate.refusals import PREVIEW_HINT
from surfscan.scan.locate.survey import spread_over
from surfscan.scan.surface.measure import measure_surface
from surfscan.scan.threads import in_threads

_MOST_SAMPLES = 600  # along each side of a picture
_DIRECTIONS = ("slice", "row", "column")


@dataclass(frozen=True, eq=False)
class SectionPicture:
    """One section. Directions and indices are those of the input as it is stored.

    Attributes:
        place: The direction that is fixed, and its index.
        directions: What runs down the picture and what across it. ``indices`` are their values.
        aspect: A voxel's height in the picture over its width.
        grey: The grey values as they were scanned.
        specimen: What was taken as the specimen's metal. ``other`` is as bright, but left out.
    """

    place: tuple[str, int]
    directions: tuple[str, str]
    indices: tuple[Ints, Ints]
    aspect: float
    grey: Floats
    specimen: Bools
    other: Bools


@dataclass(frozen=True, eq=False)
class ScanPreview:
    """A section across the specimen and two along it. ``refusal`` is empty if it can be traced."""

    name: str
    sections: tuple[SectionPicture, ...]
    refusal: str


def preview_scan(scan: Scan, *, jobs: int = 1, **tracing: Any) -> ScanPreview:
    """Return a `ScanPreview`: three orthogonal sections, with what was taken as metal marked.

    ``tracing`` holds keywords of `measure_surface`. Where that refuses the scan, the metal is what
    the search for the specimen saw in each slice.
    """
    if np.isnan(scan.voxel_size_um[0]):
        scan = replace(scan, voxel_size_um=(10.0,) * 3)  # a usual size; the picture is in voxels
    threshold = tracing.get("threshold")
    try:
        surface = measure_surface(scan, profiles=4, jobs=jobs, **tracing)
        assert surface.correction
        even, refusal = surface.correction.applied_to(scan), ""
        segmentation = Segmentation(surface.levels.threshold)
    except InputError as error:
        even, refusal = scan, str(error).removesuffix(PREVIEW_HINT).strip()
        is_local = threshold is None and tracing.get("levels") != "global"
        segmentation = Segmentation(threshold, is_local)
    view, pixel_um = find_view(scan), np.array(scan.voxel_size_um[1:])

    def body_in(index: int, image: np.ndarray) -> Body | None:
        return find_body(image, view, pixel_um, segmentation, even.mask and even.mask(index))

    def look(index: int, points: Ints) -> Floats:
        """Return an array of three layers at some pixels: grey, is specimen, is other metal."""
        image = finite_slice(even, index)
        metal = own = np.zeros(points.shape[1:], bool)
        if body := body_in(index, image):
            metal = (image[*points] > body.threshold_at(points)) & view.inside[*points]
            coarse = (points - (body.shrink - 1) / 2) / body.shrink
            own = metal & nearest_pixels(ndimage.maximum_filter(body.mask, 5), coarse, False)
        return np.array([finite_slice(scan, index)[*points], own, metal & ~own], np.float32)

    slices, rows, columns = samples = [spread_over(0, n - 1, _MOST_SAMPLES) for n in scan.shape]
    middle, row, column = (n // 2 for n in scan.shape)
    probes = sorted(spread_over(0, scan.shape[0] - 1, 9).tolist(), key=lambda i: abs(i - middle))
    for index in probes:
        if body := body_in(index, finite_slice(even, index)):
            middle, (row, column) = index, ((body.middle + 0.5) * body.shrink).astype(int).tolist()
            break
    lines = np.hstack([np.broadcast_arrays(row, columns), np.broadcast_arrays(rows, column)])
    along = np.stack(in_threads(lambda i: look(i, lines), slices.tolist(), jobs, silent, ""), 1)
    across = look(middle, np.array(np.meshgrid(rows, columns, indexing="ij")))
    pictures = [across, *np.split(along, [len(columns)], axis=2)]
    sections = (
        _section(scan, fixed, at, samples, picture)
        for fixed, (at, picture) in enumerate(zip((middle, row, column), pictures, strict=True))
    )
    return ScanPreview(scan.name, tuple(sections), refusal)


def _section(
    scan: Scan, fixed: int, at: int, samples: list[Ints], layers: Floats
) -> SectionPicture:
    """Return a `SectionPicture`: a section's greys and masks, with the input's voxel indices."""
    down, across = (axis for axis in range(3) if axis != fixed)
    names = [_DIRECTIONS[stored] for stored in scan.stored_axes]
    first = [scan.first_voxel[stored] for stored in scan.stored_axes]
    return SectionPicture(
        place=(names[fixed], at + first[fixed]),
        directions=(names[down], names[across]),
        indices=(samples[down] + first[down], samples[across] + first[across]),
        aspect=scan.voxel_size_um[down] / scan.voxel_size_um[across],
        grey=layers[0],
        specimen=layers[1] > 0,
        other=layers[2] > 0,
    )
