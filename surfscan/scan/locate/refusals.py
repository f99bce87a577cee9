"""Refusals of scans that do not show one specimen, each saying what was seen."""

from typing import Literal

import numpy as np

from surfscan.errors import InputError
from surfscan.model.scan import Scan
from surfscan.scan.locate.bodies import SLIGHT_BORE, Shape
from surfscan.scan.locate.field_of_view import FieldOfView, finite_slice
from surfscan.scan.locate.slice_fit import EDGE_PIXELS, SliceFit, fit_slice
from surfscan.scan.locate.survey import Survey, spread_over

_ONE = "surfscan rates one round bar, tube or flat coupon"
PREVIEW_HINT = "To see what was taken as metal, run surfscan info with `preview=FILE.png`."


def require_one_specimen(
    scan: Scan, survey: Survey, part: slice, threshold: float | None, asked: Shape | Literal["auto"]
) -> Shape:
    """Return the specimen's shape ("bar", "tube" or "flat"); refuse a scan without just one."""
    fits = survey.found(part)
    shape = _shape_of_gauge(fits) if asked == "auto" else asked
    seen = [_seen(fit, shape) for fit in fits]
    is_refused = not fits or 2 * seen.count("") < len(seen)
    if is_refused or asked == "auto":
        _refuse_bright_air(scan, survey)
    is_odd = not fits or all(seen) or np.median([_out_of_round(fit) for fit in fits]) > 0.08
    if is_odd and (is_refused or asked != "flat"):
        is_cut_off = is_refused or bool(np.median([fit.free.mean() for fit in fits]) < 0.8)
        _refuse_resliced(scan, flats=is_cut_off)
        _refuse_projections(scan, fits)
    if not fits:
        level = "from the noise" if threshold is None else f"at `threshold={threshold:.6g}`"
        raise InputError(
            f"No specimen was found in {scan.name}: nothing in its slices stands out {level} "
            "with air round it. Check that these are the reconstructed slices, that the specimen "
            "is in the field of view and at least ten voxels thick, and that metal is brighter "
            f"than air (else `invert=True`). {PREVIEW_HINT}"
        )
    if is_refused:
        commonest = max(sorted(set(seen) - {""}), key=seen.count)
        raise InputError(f"{scan.name} shows {commonest} {PREVIEW_HINT}")
    return shape


def _shape_of_gauge(fits: list[SliceFit]) -> Shape:
    """Return "bar", "tube" or "flat": the commonest shape in the slices of smallest section.

    The grips may have another.
    """
    areas = [fit.body.mask.sum() for fit in fits]
    most = 1.3 * np.percentile(areas or [0], 15)
    shapes = [fit.shape for fit, area in zip(fits, areas, strict=True) if area <= most]
    choices: tuple[Shape, ...] = ("bar", "tube", "flat")
    return max(choices, key=shapes.count)


def _seen(fit: SliceFit, shape: Shape) -> str:
    """Return error text on what a slice shows instead of one specimen of this shape, or ""."""
    body = fit.body
    is_spread = (
        body.compactness < 0.35 and not body.is_rectangular and (shape != "flat" or body.holes)
    )
    if body.other_specimens > 2 or (body.holes > 3 and body.hollow > 0.25) or is_spread:
        return (
            f"a lattice or many separate pieces. {_ONE}: choose one strut with `crop=` or `mask=`."
        )
    if body.other_specimens:
        count = ("two", "three")[body.other_specimens - 1]
        return (
            f"{count} specimens side by side. {_ONE}: choose each in turn with `crop=` or `mask=`."
        )
    looks: Shape = body.shape
    if looks == "tube" and shape != "tube" and body.bore_share < SLIGHT_BORE:
        looks = "flat" if body.is_rectangular else "bar"
    is_round = body.compactness >= 0.75
    if body.hollow > 0.15 or (looks == "tube" and not is_round):
        return f"a section with holes that are not a round tube's bore. {_ONE}."
    if looks == "bar" and shape == "flat":
        return ""  # rounder or rougher than a flat is expected to be, but said to be one
    if looks == "bar" and not is_round:
        return (
            "a section that is neither round nor rectangular, such as two specimens that touch. "
            f"{_ONE}: pick it out with `crop=` or `mask=`, or if it is a rough or rounded flat, "
            'give `shape="flat"`.'
        )
    if looks != shape and ("tube" in (looks, shape) or not is_round):
        return f"a {looks}, and no {shape}. Leave `shape=` out, or give `range_um=`."
    return ""


def _refuse_bright_air(scan: Scan, survey: Survey) -> None:
    """Refuse slices in which a dark body stands free in a bright field."""
    view, votes = survey.view, []
    stride = max(2, min(scan.shape[1:]) // 200)
    inside, rim = (mask[::stride, ::stride] for mask in (view.inside, view.inside & ~view.interior))
    for index in spread_over(0, scan.shape[0] - 1, 5)[1:-1].tolist():
        image = finite_slice(scan, index)
        small = image[::stride, ::stride].astype(np.float32)
        darkest, brightest = np.percentile(small[inside], [0.1, 99])
        outside = np.median(small[rim]) if rim.any() else darkest
        fit = None
        if outside - darkest > brightest - outside:
            fit = fit_slice(-image.astype(np.float32), view, scan.voxel_size_um[1:])
        # A radiograph's shadow is a dark rectangle too, but runs out of the image.
        is_free = fit and fit.free.mean() >= (1 if fit.shape == "flat" else 0.7)
        votes.append(bool(fit and is_free and fit.body.could_be(fit.shape)))
    if 2 * sum(votes) > len(votes):
        raise InputError(
            f"In {scan.name} the air is bright and the specimen dark, but metal must be brighter "
            "than air. Give `invert=True` (if that was given already, leave it out)."
        )


def _refuse_projections(scan: Scan, fits: list[SliceFit]) -> None:
    """Refuse radiographs, in which a bar is a stripe whose grey hardly varies along it."""
    sharp = [_is_section(fit) for fit in fits]
    several = [f.body.other_specimens > 0 and (f.shape != "flat" or all(f.free)) for f in fits]
    if fits and np.mean(np.logical_or(sharp, several)) > 0.5:
        return
    stripes = []
    for index in spread_over(0, scan.shape[0] - 1, 7).tolist():
        stride = max(1, min(scan.shape[1:]) // 200)
        image = finite_slice(scan, index)[::stride, ::stride].astype(float)
        stripes.append(max(image.mean(axis=i).var() for i in (0, 1)) > 0.55 * image.var())
    if np.mean(stripes) > 0.5:
        raise InputError(
            f"{scan.name} looks like projections (radiographs): its images show a bar from the "
            "side, not in cross-section. Give the reconstructed slices; or, if these are slices of "
            'a coupon that is wider than the image, `shape="flat"`.'
        )


def _is_section(fit: SliceFit) -> bool:
    """Return whether an image's bright body is a true cross-section, not a radiograph's shadow."""
    if fit.free.all():
        return fit.metal - fit.air > 0.8 * (fit.core - fit.air)
    if fit.body.compactness == 1:
        return True
    if fit.shape != "flat" or fit.free.mean() < 0.45:
        return False
    steps = fit.edges[:, EDGE_PIXELS - 3] - fit.edges[:, EDGE_PIXELS + 3]
    return bool(np.mean(steps > 0.7 * (fit.core - fit.air)) > 0.75)


def _out_of_round(fit: SliceFit) -> float:
    """Return an outline's SD of radius over its median radius, plus 1 if over 30 % is cut off."""
    return float(fit.radii_um.std() / fit.radius_um) + float(fit.free.mean() < 0.7)


def _refuse_resliced(scan: Scan, *, flats: bool) -> None:
    """Refuse a stack whose slices cut the specimen lengthwise, and name the axis to use.

    Sliced along its rows or columns, it shows a round section, or with ``flats`` a rectangle.
    """
    slices = spread_over(0, scan.shape[0] - 1, 96)
    if len(slices) < 16:
        return
    spacing_um = scan.voxel_size_um[0] * (scan.shape[0] - 1) / (len(slices) - 1)
    rows, columns = (spread_over(0.3 * size, 0.7 * size - 1, 3) for size in scan.shape[1:])
    lines = [
        (image[rows], image[:, columns].T) for image in (finite_slice(scan, i) for i in slices)
    ]
    found = []
    for way in (0, 1):
        pixel_um = (spacing_um, scan.voxel_size_um[2 - way])
        for image in np.stack([line[way] for line in lines], axis=1):
            fit = fit_slice(image, FieldOfView(np.ones(image.shape, bool)), pixel_um)
            if fit and fit.shape == "flat" and flats and fit.free.all():
                found.append((1, fit.size_um, way))
            elif (
                fit and fit.shape != "flat" and _out_of_round(fit) < 0.07 and fit.body.hollow < 0.15
            ):
                found.append((0, fit.size_um, way))
    if found:
        name, run = (("rows", "top to bottom"), ("columns", "left to right"))[min(found)[2]]
        raise InputError(
            f"The slices of {scan.name} cut the specimen lengthwise: its axis runs from {run} in "
            f'the images. Give `axis="{name}"` (if `axis=` was given already, leave it out).'
        )
