"""The specimen in a slice's thumbnail: which bright piece it is, and what else is there."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu

from surfscan.arrays import Bools, Floats, Ints
from surfscan.scan.locate.field_of_view import FieldOfView, block_means
from surfscan.scan.locate.rectangle import fit_rectangle
from surfscan.scan.locate.thumbnail import Thumbnail, make_thumbnail

Shape = Literal["bar", "tube", "flat"]

_SMALLEST_BODY = 20  # pixels of the thumbnail
_SURELY_ROUND = 0.99  # in compactness; a square has 0.955
SLIGHT_BORE = 0.02
"""A bore that is a smaller share of the section may be passed over, and must be wide to count."""
_WIDE_BORE = 113  # pixels of the slice, which is a radius of 6
_THRESHOLD_STRIDE = 3  # the shading is smooth over five pixels
MASK_MARGIN = 3
"""How many voxels the greys may move the edge outwards from that of a user's mask."""


@dataclass(frozen=True)
class Segmentation:
    """How metal is told from air in a thumbnail.

    ``threshold`` is the grey level to use, or None to find one in each slice. With ``local``, the
    slice's shading is removed first.
    """

    threshold: float | None = None
    local: bool = False


@dataclass(frozen=True, eq=False)
class Body:
    """The specimen in a thumbnail that is ``shrink`` times smaller than its slice.

    Attributes:
        mask: The specimen with its holes filled. ``middle`` is its centroid, in those pixels.
        metal: The specimen without its holes.
        plain_air: The air that is clear of every edge. Only a local segmentation looks for edges.
        threshold: The grey that parts metal from air, before ``shading`` is added to it.
        shading: The drift of the greys at every third pixel.
        bore: The hole at the centre, if that is large enough for a tube's.
        holes: The number of other holes. ``hollow`` is their share of the section.
        compactness: 1 for a disc, or for the part of one that is in view, and less as the same
            area spreads out.
        is_rectangular: Whether a rectangle fits the mask well.
        other_specimens: The number of bodies of like size and shape that are as much in view.
        clutter: The area of other matter that stands free in the image, over the specimen's.
        has_neighbour: Whether a piece of another body shows at the image's border.
    """

    mask: Bools
    metal: Bools
    plain_air: Bools
    shrink: int
    middle: Floats
    threshold: float
    shading: Floats
    bore: Bools | None
    has_central_hole: bool
    hollow: float
    holes: int
    compactness: float
    is_rectangular: bool
    other_specimens: int
    clutter: float
    has_neighbour: bool

    @property
    def shape(self) -> Shape:
        """Return "bar", "tube" or "flat", whichever this cross-section looks most like."""
        return "tube" if self.bore is not None else "flat" if self.is_rectangular else "bar"

    @property
    def solid(self) -> Bools:
        """Return the mask of the specimen with its pores filled, but not a tube's bore."""
        return self.mask if self.bore is None else self.mask & ~self.bore

    @property
    def bore_share(self) -> float:
        """Return the bore's share of the area inside the outline; 0 if there is no bore."""
        return 0.0 if self.bore is None else float(self.bore.sum() / self.mask.sum())

    def could_be(self, shape: Shape) -> bool:
        """Return whether this may be a section of a specimen of that shape, flawed or a grip."""
        is_compact = self.compactness > 0.5 or (shape == "flat" and self.is_rectangular)
        is_whole = self.bore_share > 0 if shape == "tube" else self.bore_share < 0.3
        return bool(is_compact and is_whole and self.hollow < 0.3)

    def threshold_at(self, points: Floats | Ints) -> Floats:
        """Return the grey that parts metal from air at fractional (rows, columns) of the slice."""
        if not self.shading.any():
            return np.full(points.shape[1:], self.threshold, np.float32)
        coarse = (points - (self.shrink - 1) / 2) / (self.shrink * _THRESHOLD_STRIDE)
        return self.threshold + ndimage.map_coordinates(self.shading, coarse, None, 1, "nearest")


def find_body(
    image: np.ndarray,
    view: FieldOfView,
    pixel_um: Floats,
    segmentation: Segmentation,
    user_mask: Bools | None = None,
) -> Body | None:
    """Return the specimen in a slice as a `Body`: its mask, shape and holes, at reduced size.

    It is None if nothing stands out from the noise. With a ``user_mask`` of the slice, only what
    lies in or just beside that mask is considered.
    """
    thumbnail = make_thumbnail(image, view, local=segmentation.local)
    if thumbnail is None:
        return None
    grey, shrink, sampled = thumbnail.grey, thumbnail.shrink, thumbnail.seen
    if user_mask is not None:
        inside, margin = block_means(user_mask, shrink) > 0.5, -(-MASK_MARGIN // shrink)
        sampled = sampled & ndimage.maximum_filter(inside, 6 * margin + 1)
    values = np.sort(grey[sampled])
    if len(values) < 2 * _SMALLEST_BODY:
        return None
    if user_mask is not None:
        grey = np.where(sampled, grey, values[0])
    threshold = segmentation.threshold
    if threshold is None:
        threshold = _provisional_threshold(grey, values)
    dark, bright = _split(values, threshold)
    if len(dark) < _SMALLEST_BODY or len(bright) < _SMALLEST_BODY:
        return None
    contrast = _quantile(bright, 0.5) - _quantile(dark, 0.5)
    # Noise that is clipped or coarsely rounded splits cleanly, but differs from pixel to pixel.
    speckle = np.diff(image[:: 4 * shrink].astype(float)).std()
    if contrast <= speckle or not _are_two_materials(dark, bright, contrast):
        return None
    is_bright = grey > threshold
    if user_mask is not None:
        is_bright &= inside | ~joined_matter(is_bright, inside, margin)
    border = view.thumbnail_border
    pieces = _likeliest_first(is_bright, border)
    if not pieces:
        return None
    metal, area = pieces[0], np.count_nonzero(pieces[0])
    voids, count = ndimage.label(np.pad(~metal, 1, constant_values=True))
    mask = voids[1:-1, 1:-1] != 1
    middle, compactness = _centroid_and_compactness(mask)
    bore = voids[1:-1, 1:-1] == voids[tuple(np.rint(middle).astype(int) + 1)]
    bore &= mask & ~metal
    is_bored = bool(bore.sum() > min(SLIGHT_BORE * mask.sum(), max(_WIDE_BORE / shrink**2, 8)))
    if _is_part_of_disc(mask, border):
        compactness = 1.0
    is_rectangular = (
        compactness < _SURELY_ROUND and fit_rectangle(mask, pixel_um, thumbnail.seen)[1]
    )
    # What the border cuts clearly more than it cuts the specimen is a neighbour in the scan.
    most_cut = 2 * _cut_share(metal, border)
    whole = [piece for piece in pieces[1:] if _cut_share(piece, border) <= most_cut]
    others = sum(
        piece.sum() > 0.3 * area and _is_alike(piece, metal, is_bored, is_rectangular)
        for piece in whole
    )
    air = (~mask | bore) & (thumbnail.grey <= threshold)
    not_air = grey > _quantile(dark, 0.2) + max(0.2 * contrast, 5 * _scatter(dark))
    return Body(
        mask=mask,
        metal=metal,
        plain_air=air & ~thumbnail.on_edge if segmentation.local else air,
        shrink=shrink,
        middle=middle,
        threshold=threshold,
        shading=thumbnail.shading[::_THRESHOLD_STRIDE, ::_THRESHOLD_STRIDE].copy(),
        bore=bore if is_bored else None,
        has_central_hole=bool(bore.any()),
        hollow=1 - area / np.count_nonzero(mask & ~bore if is_bored else mask),
        holes=count - 1 - is_bored,
        compactness=compactness,
        is_rectangular=is_rectangular,
        other_specimens=int(others),
        clutter=_free_standing(not_air & ~ndimage.maximum_filter(mask, 9), thumbnail, border)
        / area,
        has_neighbour=len(whole) < len(pieces) - 1,
    )


def joined_matter(is_bright: Bools, inside: Bools, margin: int) -> Bools:
    """Return a mask of the pixels outside the user's mask that are at or near foreign matter.

    That is whatever is bright over ``margin`` pixels from the user's mask: a holder or another
    specimen, which may touch the masked one, and not its own relief.
    """
    beyond = is_bright & ~ndimage.maximum_filter(inside, 2 * margin + 1)
    return ndimage.maximum_filter(beyond, 2 * margin + 3) & ~inside if beyond.any() else beyond


def _free_standing(matter: Bools, thumbnail: Thumbnail, border: Bools) -> int:
    """Return the area in pixels of a mask's pieces that have a sharp edge all round, in view.

    A streak or a patch of drift fades out somewhere, or runs to the border.
    """
    if np.count_nonzero(matter) < _SMALLEST_BODY:
        return 0
    labels = ndimage.label(matter)[0]
    rim = matter & ~ndimage.minimum_filter(matter, 3)
    open_ended = labels[(rim & ~thumbnail.on_edge) | border]
    return int(np.count_nonzero(matter & ~np.isin(labels, open_ended)))


def _is_part_of_disc(mask: Bools, border: Bools) -> bool:
    """Return whether the image's border cuts a body whose outline in view lies on one circle.

    A square's outline strays from its circle by 10 % rms, and a rough strut's by under half that.
    """
    if not (mask & border).any():
        return False
    outline = np.argwhere(mask & ~ndimage.minimum_filter(mask, 3) & ~border)
    if len(outline) < _SMALLEST_BODY:
        return False
    centre = circle_centre(outline.astype(float))
    radii = np.linalg.norm(outline - centre, axis=1)
    girth_in_view = len(outline) / (8 * radii.mean())  # a circle has 8 r pixels
    return bool(
        girth_in_view > 0.2 and radii.std() < 0.05 * radii.mean() * min(2 * girth_in_view, 1)
    )


def circle_centre(points: Floats) -> Floats:
    """Return the centre of the least-squares circle through points (k, 2), by Kåsa's method."""
    terms = np.column_stack([2 * points, np.ones(len(points))])
    return np.linalg.lstsq(terms, (points**2).sum(axis=1))[0][:2]


def _cut_share(piece: Bools, border: Bools) -> float:
    """Return the length of image border that a mask touches, over an equal-area disc's girth."""
    return float(np.count_nonzero(piece & border) / np.sqrt(4 * np.pi * np.count_nonzero(piece)))


def _is_alike(piece: Bools, specimen: Bools, is_bored: bool, is_rectangular: bool) -> bool:
    """Return whether another bright piece of a slice looks like a second specimen.

    It must be roughly round, or rectangular as the specimen is, and no sleeve round the specimen.
    """
    if is_bored:
        piece = ndimage.binary_fill_holes(piece)
    if (piece & specimen).any():
        return False
    is_compact = _centroid_and_compactness(piece)[1] > 0.7
    return is_compact or (is_rectangular and fit_rectangle(piece, np.ones(2))[1])


def _quantile(ascending: Floats, share: float) -> float:
    """Return the value that this share of some sorted values lies under."""
    return float(ascending[int(share * len(ascending))])


def _are_two_materials(dark: Floats, bright: Floats, contrast: float) -> bool:
    """Return whether two sorted classes of grey are more than the halves of one peak."""
    if contrast > 4 * _scatter(dark):  # noise alone gives 2.9
        return True
    # The dark class may itself be two materials: look for a valley below the bright one.
    values = np.concatenate([dark, bright])
    valley, peak = (
        np.count_nonzero(np.abs(values - grey) < 0.15 * contrast)
        for grey in ((dark[-1] + bright[0]) / 2, _quantile(bright, 0.5))
    )
    return bool(valley < 0.5 * peak)


def _scatter(ascending: Floats) -> float:
    """Return the standard deviation of sorted greys, from the narrower side of their median.

    The other side may hold a holder.
    """
    low, middle, high = (_quantile(ascending, share) for share in (0.16, 0.5, 0.84))
    return min(middle - low, high - middle)


def _split(ascending: Floats, level: float) -> tuple[Floats, Floats]:
    """Return sorted greys as two arrays: the greys up to a level, and the greys above it."""
    at = np.searchsorted(ascending, np.float32(level), "right")
    return ascending[:at], ascending[at:]


def _otsu(ascending: Floats) -> float:
    """Return Otsu's threshold of some sorted greys."""
    # A few very dense inclusions must not become a class of their own.
    low, high = _quantile(ascending, 0.0005), _quantile(ascending, 0.9995)
    if high - low <= 1e-5 * max(abs(low), abs(high)):
        return float(ascending[-1])
    greys = np.linspace(low, high, 65)
    borders = ((greys[:-1] + greys[1:]) / 2).astype(np.float32)
    counts = np.diff(np.searchsorted(ascending, borders), prepend=0, append=len(ascending))
    return float(borders[threshold_otsu(hist=(counts, np.arange(len(greys))))])


def _provisional_threshold(small: Floats, values: Floats) -> float:
    """Return a rough grey threshold that parts the specimen from air and holder in a slice.

    It serves to find the specimen. The surface is never drawn at it.
    """
    dark, bright = _split(values, _otsu(values))
    if min(len(dark), len(bright)) < _SMALLEST_BODY:
        return float(values[-1])
    air = _quantile(dark, 0.5)
    # A bulky holder of lighter material falls in the bright class with the specimen.
    holder, metal = _split(bright, _otsu(bright))
    if len(metal) > 0.03 * len(bright) and len(holder) > 0.25 * len(bright):
        light, dense = _quantile(holder, 0.5), _quantile(metal, 0.5)
        level = (light + dense) / 2
        if dense - light > 0.3 * (dense - air) and _solid_piece(small > level) is not None:
            return level
    level = max((air + _quantile(bright, 0.5)) / 2, float(dark[-1]))
    # A holder of denser material leaves the specimen in the dark class with the air.
    metal = _split(dark, air + max(8 * _scatter(dark), 0.2 * (level - air)))[1]
    if len(metal) > 0.2 * len(bright) and _solid_piece(small > level) is None:
        lower = (air + _quantile(metal, 0.5)) / 2
        body = _solid_piece(small > lower)
        if body is not None and np.mean(small[body] > level) < 0.02:
            return lower
    return level


def _solid_piece(bright: Bools) -> Bools | None:
    """Return the mask of a slice's main bright piece if nearly a disc or rectangle, else None."""
    for piece in _likeliest_first(bright, np.zeros_like(bright))[:1]:
        if _centroid_and_compactness(piece)[1] > 0.8 or fit_rectangle(piece, np.ones(2))[1]:
            return piece
    return None


def _likeliest_first(bright: Bools, border: Bools) -> list[Bools]:
    """Return the masks of the largest bright pieces, the likeliest to be the specimen first.

    A rod comes before a wider tube that holds it, and before a larger neighbour that is cut off.
    """

    def likelihood(piece: Bools) -> float:
        in_view = max(1 - 2 * _cut_share(piece, border), 0.2)
        return piece.sum() * (_centroid_and_compactness(piece)[1] * in_view) ** 2

    labels, _ = ndimage.label(bright)
    areas = np.bincount(labels[bright])
    least = max(_SMALLEST_BODY, 0.02 * areas.max(initial=0))
    pieces = [labels == i for i in np.argsort(-areas, kind="stable")[:8] if areas[i] >= least]
    return sorted(pieces, key=likelihood, reverse=True) if len(pieces) > 1 else pieces


def _centroid_and_compactness(mask: Bools) -> tuple[Floats, float]:
    """Return a mask's centroid (row, column) in pixels, and its compactness: 1 for a disc.

    Compactness is the polar second moment of a disc of equal area, over the mask's.
    """
    area, middle = np.count_nonzero(mask), np.zeros(2)
    spread = 1 / 6  # a pixel's own
    for axis in (0, 1):
        share = mask.sum(axis=1 - axis, dtype=np.int32) / area
        position = np.arange(len(share))
        middle[axis] = share @ position
        spread += share @ (position - middle[axis]) ** 2
    return middle, float(area / (2 * np.pi * spread))
