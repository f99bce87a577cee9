"""A face as shaded relief, with K in colour on its valleys."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surfscan.arrays import Floats
from surfscan.model.face import covering_spacing_um
from surfscan.report.pictures.faces import face_maps, on_rows
from surfscan.report.pictures.picture import ColourScale, Picture, Pixels, encoded, resized
from surfscan.results.evidence import FaceMap
from surfscan.results.model import Result

_MOST_PIXELS = 2_400_000  # of all faces together, which keeps a report under 5 MB
_COLUMNS = 600, 4000  # the fewest and the most
_UNSEEN = (222, 232, 242)
_SURROUNDINGS_UM = 300.0  # what lies lower than these is drawn darker


@dataclass(frozen=True, eq=False)
class Relief:
    """A face's image over ``extent_um``, (left, right, bottom, top); y rises upwards."""

    face: FaceMap
    pixels: Pixels
    extent_um: tuple[float, float, float, float]
    has_gaps: bool

    @cached_property
    def picture(self) -> Picture:
        """The shaded relief as a `Picture` whose coordinates are the face's x and y, µm."""
        return Picture(encoded(self.pixels, 75), self.extent_um)


def k_scale(faces: Sequence[FaceMap]) -> ColourScale:
    """Return one `ColourScale` of the stress intensity K_θ for all faces, up to its highest.

    It starts at the valleys' 70th percentile, or at half the highest if that is less.
    """
    k = np.concatenate([face.K_theta[face.K_theta > 0] for face in faces])
    if not k.size:
        return ColourScale("YlOrRd", 0.0, 1.0)
    return ColourScale("YlOrRd", float(min(np.quantile(k, 0.7), k.max() / 2)), float(k.max()))


def reliefs(result: Result) -> list[Relief]:
    """Return a `Relief` for each face of a specimen: a shaded image with K_θ in colour.

    If the coverage is incomplete, strips too far from any rated line are left blank.
    """
    if not (faces := face_maps(result)):
        return []
    scan = result.scan
    samples = scan.voxel_size_um or (scan.map.pixel_size_um if scan.map else (scan.step_um,))
    complete = result.coverage and result.coverage.complete
    seen_um = np.inf if complete else 0.51 * covering_spacing_um(max(samples))
    scale, width = k_scale(faces), sum(face.width_um for face in faces)
    return [_relief(face, scale, seen_um, _MOST_PIXELS * face.width_um / width) for face in faces]


def _relief(face: FaceMap, scale: ColourScale, seen_um: float, most_pixels: float) -> Relief:
    """Return a face's shaded image as a `Relief`, blank beyond ``seen_um`` from a measured line."""
    bottom, top = min(0.0, face.y_um[0]), max(face.width_um, face.y_um[-1])
    length, (lines, samples) = float(np.ptp(face.x_um)), face.height_um.shape
    columns = int(np.clip(samples, *_COLUMNS))
    rows = int(np.clip(columns * (top - bottom) / length, max(lines, 60), 3 * columns))
    if rows * columns > most_pixels:  # first give up the rows that only lie between lines
        rows = int(max(most_pixels / columns, min(lines, rows, np.sqrt(most_pixels))))
        columns = min(columns, int(most_pixels / rows))
    dx, dy = length / columns, (top - bottom) / rows
    y = top - dy * (np.arange(rows) + 0.5)

    heights, distance = on_rows(face, resized(face.height_um, lines, columns), y)
    pixels = np.repeat(_shaded(heights, dx, dy)[..., None], 3, axis=2)
    k, _ = on_rows(face, _widened_k(face.K_theta, columns, max(10 / dx, columns / 600)), y)
    hot = k > scale.low
    opacity = np.minimum(4 * scale.share(k[hot]), 0.92)[:, None]
    pixels[hot] = pixels[hot] * (1 - opacity) + scale(k[hot]) * opacity
    pixels[gaps := distance > max(seen_um, dy)] = _UNSEEN
    return Relief(face, pixels, (face.x_um[0], face.x_um[-1], bottom, top), bool(gaps.any()))


def _shaded(heights: Floats, dx: float, dy: float) -> Pixels:
    """Return an 8-bit grey image of a grid of heights, shaded as if lit from the upper left."""
    rows, columns = heights.shape
    coarse = (max(round(n * d / _SURROUNDINGS_UM), 1) for n, d in ((rows, dy), (columns, dx)))
    above = heights - resized(resized(heights, *coarse), rows, columns)
    slope = np.gradient(heights, dx, axis=1) + 0.5 * np.gradient(heights, dy, axis=0)
    # The floors keep a smooth surface smooth.
    light = 0.45 * slope / max(slope.std(), 0.02) + 0.2 * above / max(above.std(), 0.5)
    return (160 + 85 * np.tanh(light)).astype(np.uint8)


def _widened_k(k: Floats, columns: int, half_width: float) -> Floats:
    """Return a grid of K resampled to an image's columns, each valley widened to be visible."""
    line, sample = np.nonzero(k > 0)
    column = ((sample + 0.5) * columns / k.shape[1]).astype(int)
    spread = np.zeros((len(k), columns), np.float32)
    half = min(round(half_width), columns // 100)
    for shift in range(-half, half + 1):
        np.maximum.at(spread, (line, (column + shift).clip(0, columns - 1)), k[line, sample])
    return spread
