"""The specimen in a scan: its shape, its gauge and its grey levels, from a survey of slices."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np
from scipy import ndimage

from surfscan.arrays import Floats, Ints
from surfscan.model.scan import Scan
from surfscan.progress import Progress
from surfscan.scan.locate.bodies import MASK_MARGIN, Segmentation, Shape, joined_matter
from surfscan.scan.locate.field_of_view import FieldOfView, find_view
from surfscan.scan.locate.gauge import Extent, find_extent
from surfscan.scan.locate.levels import CLIPPING_SPREAD, Levels, measure_levels
from surfscan.scan.locate.local_levels import EVEN, LocalLevels, fit_local_levels, iso50_drift
from surfscan.scan.locate.refusals import require_one_specimen
from surfscan.scan.locate.slice_fit import SliceFit
from surfscan.scan.locate.survey import Survey, spread_over, survey_slices, with_shape
from surfscan.scan.statistics import grey_step

LevelRule = Literal["local", "global"]
"""Whether ISO50 follows the drift of air and metal, or is one grey level for the whole scan."""

_KEPT_BYTES = 32 * 2**20


@dataclass(frozen=True, eq=False)
class Correction:
    """What is done to a scan's slices so that one threshold finds the specimen's surface.

    ``local`` takes out the drift, and is None if there is none or it is to be left. Matter outside
    the user's mask, if the scan has one, becomes the air of ``levels``.
    """

    local: LocalLevels | None
    levels: Levels

    def applied_to(self, scan: Scan) -> Scan:
        """Return a `Scan` with grey drift removed, and matter outside the user's mask made air."""
        scan = self.local.corrected(scan) if self.local else scan
        if (mask := scan.mask) is None:
            return scan
        air, threshold = self.levels.air, self.levels.threshold

        def read(index: int) -> Floats:
            image, inside = scan.read(index).astype(np.float32), mask(index)
            far = ~ndimage.maximum_filter(inside, 6 * MASK_MARGIN + 1)
            image[far | joined_matter(image > threshold, inside, MASK_MARGIN)] = air
            return image

        return replace(scan, dtype=np.dtype(np.float32), read=read, mask=None)


@dataclass(frozen=True, eq=False)
class Specimen:
    """A located specimen.

    Attributes:
        scan: The scan after ``correction``. The survey and the levels are of these slices.
        surveyed_um: The x at which the axis crosses each surveyed slice.
        fits_as_scanned: The gauge's surveyed slices before the correction.
    """

    scan: Scan
    correction: Correction
    shape: Shape
    view: FieldOfView
    survey: Survey
    extent: Extent
    levels: Levels
    surveyed_um: Floats
    fits_as_scanned: list[SliceFit]

    @property
    def slices(self) -> Ints:
        """Return the numbers of the surveyed slices in the gauge."""
        return self.survey.slices[self.extent.gauge]

    @property
    def fits(self) -> list[SliceFit]:
        """Return a `SliceFit`, the outline and greys, for each surveyed slice of the gauge."""
        return self.survey.found(self.extent.gauge)


def locate_specimen(
    scan: Scan,
    threshold: float | None,
    rule: LevelRule,
    range_um: tuple[float, float] | None,
    shape: Shape | Literal["auto"],
    jobs: int,
    progress: Progress,
) -> Specimen:
    """Return the `Specimen` found in a scan: its shape, axis, gauge and grey levels.

    If ``range_um`` misses the gauge, one is sought within that range instead. A ``threshold`` is
    one grey level for the whole scan, whatever the ``rule``.
    """
    scan = _kept_if_small(scan)
    view, slice_um = find_view(scan), scan.voxel_size_um[0]
    slices, part = _slices_to_survey(scan, range_um)
    plain, spacing_um = Segmentation(threshold), slice_um * float(np.diff(slices).mean())
    survey = survey_slices(scan, view, slices, plain, jobs, progress)
    is_local = rule == "local" and threshold is None and not scan.from_mesh
    drifts = is_local and iso50_drift(survey.found(), spacing_um) > EVEN
    if drifts or (is_local and not all(survey.fits)):
        # One threshold a slice may have missed the specimen, or cut through it.
        unshaded = survey_slices(scan, view, slices, Segmentation(local=True), jobs, progress)
        if len(unshaded.found()) > len(survey.found()) or (drifts and unshaded.found()):
            survey, drifts = unshaded, iso50_drift(unshaded.found(), spacing_um) > EVEN
    taken = require_one_specimen(
        scan, survey, part if survey.found(part) else slice(None), threshold, shape
    )
    as_scanned = survey = with_shape(scan, survey, taken, jobs)
    step = grey_step(np.concatenate([fit.edges for fit in survey.found()[::8]]))

    def gauge_and_levels(scan: Scan, survey: Survey) -> tuple[Extent, Levels]:
        extent = find_extent(survey, slice_um, step)
        if len(np.intersect1d(slices[extent.gauge], slices[part])) < min(3, len(slices[part])):
            extent = replace(find_extent(survey, slice_um, step, part), missed_gauge=extent.gauge)
        voxels = _voxels(scan, view, slices[extent.gauge])
        return extent, measure_levels(survey.found(extent.gauge), voxels, threshold, scan.from_mesh)

    extent, levels = gauge_and_levels(scan, survey)
    local = None
    if drifts and not levels.is_mask:
        local = fit_local_levels(scan, survey, jobs, progress)
    correction = Correction(local, _at_usual_greys(levels, local))
    if local or scan.mask:
        scan = _kept_if_small(correction.applied_to(scan))
        fitted = survey.view.within(local.box) if local else survey.view
        known = Segmentation(correction.levels.threshold) if local else plain
        survey = survey_slices(scan, fitted, slices, known, jobs, progress)
        survey = with_shape(scan, survey, taken, jobs)
        extent, corrected = gauge_and_levels(scan, survey)
        levels = _with_faults_of(corrected, levels, as_scanned)
    surveyed_um = slices * slice_um / extent.axis.direction[0]
    scanned = as_scanned.found(extent.gauge)
    return Specimen(scan, correction, taken, view, survey, extent, levels, surveyed_um, scanned)


def _kept_if_small(scan: Scan) -> Scan:
    """Return the scan with its slices cached once read, or unchanged if it is over 32 MiB."""
    if math.prod(scan.shape) * scan.dtype.itemsize > _KEPT_BYTES:
        return scan
    kept = cache(scan.read)
    return replace(scan, read=lambda index: kept(int(index)))


def _at_usual_greys(levels: Levels, local: LocalLevels | None) -> Levels:
    """Return `Levels` with the air, metal and ISO50 greys of the drift-corrected scan.

    They are unchanged if there is no correction.
    """
    if local is None:
        return levels
    air, metal = local.usual
    return replace(levels, air=air, metal=metal, threshold=(air + metal) / 2)


def _with_faults_of(corrected: Levels, scanned: Levels, survey: Survey) -> Levels:
    """Return a drift-corrected scan's `Levels`, with the raw scan's clipping and cupping added.

    The correction hides both. A clipped peak's true grey can only be estimated on the greys as they
    were scanned.
    """
    if scanned.is_mask:
        return scanned
    air, metal = (
        getattr(scanned if peak in scanned.clipped else corrected, peak)
        for peak in ("air", "metal")
    )
    threshold = corrected.threshold + (air - corrected.air + metal - corrected.metal) / 2
    cupping = np.median([fit.metal - fit.core for fit in survey.found()])
    spread = math.hypot(corrected.threshold_spread, cupping / 2)
    spread += CLIPPING_SPREAD * (metal - air) * len(set(scanned.clipped) - set(corrected.clipped))
    return replace(
        corrected,
        air=air,
        metal=metal,
        threshold=threshold,
        threshold_spread=spread,
        clipped=scanned.clipped,
        grey_step=scanned.grey_step,
    )


def _slices_to_survey(scan: Scan, range_um: tuple[float, float] | None) -> tuple[Ints, slice]:
    """Return the indices of the slices to survey, and the ``slice`` of that array in the range.

    They are every fourth, but from 24 to 160 in all, and at least 16 in the range.
    """
    last = scan.shape[0] - 1
    slices = spread_over(0, last, min(max(scan.shape[0] // 4, 24), 160))
    if not range_um:
        return slices, slice(None)
    start, stop = np.clip(np.array(range_um) / scan.voxel_size_um[0], 0, last).round()
    if np.count_nonzero((slices >= start) & (slices <= stop)) < 16:
        slices = np.union1d(slices, spread_over(start, stop, 16))
    return slices, slice(np.searchsorted(slices, start), np.searchsorted(slices, stop, "right"))


def _voxels(scan: Scan, view: FieldOfView, slices: Ints) -> np.ndarray:
    """Return a flat array of greys sampled from up to 12 of these slices, without the padding."""
    stride = max(1, min(scan.shape[1:]) // 300)
    inside = view.inside[::stride, ::stride]
    chosen = slices[spread_over(0, len(slices) - 1, 12)].tolist()
    voxels = np.concatenate([scan.read(i)[::stride, ::stride][inside] for i in chosen])
    return voxels.astype(np.uint8) if voxels.dtype == bool else voxels[np.isfinite(voxels)]
