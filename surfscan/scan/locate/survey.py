"""A survey of some of the slices: where the specimen is, how thick, and how bright."""

from dataclasses import dataclass, replace

import numpy as np

from surfscan.arrays import Bools, Floats, Ints
from surfscan.model.scan import Scan
from surfscan.progress import Progress, silent
from surfscan.scan.locate.bodies import Segmentation, Shape
from surfscan.scan.locate.field_of_view import FieldOfView, finite_slice
from surfscan.scan.locate.slice_fit import SliceFit, fit_body, fit_slice
from surfscan.scan.threads import in_threads


@dataclass(frozen=True, eq=False)
class Survey:
    """The surveyed slices: ``fits[i]`` is of ``slices[i]``, and None where that shows no body."""

    view: FieldOfView
    slices: Ints
    fits: tuple[SliceFit | None, ...]

    def found(self, part: slice = slice(None)) -> list[SliceFit]:
        """Return the `SliceFit` (outline and greys) of each surveyed slice that shows a specimen.

        Only the slices in ``part`` count.
        """
        return [fit for fit in self.fits[part] if fit]

    def outlines_um(self, part: slice | Bools, slice_um: float) -> Floats:
        """Return the specimen's outlines in some slices, as points (slices, rays, 3) in µm.

        A tube's bore comes after its outside.
        """
        pairs = [(self.fits[i], self.slices[i]) for i in np.arange(len(self.fits))[part]]
        points = [(np.vstack([f.outline_in_view_um, f.bore_um]), i) for f, i in pairs if f]
        return np.array([np.insert(rays, 0, i * slice_um, axis=1) for rays, i in points])


def spread_over(first: float, last: float, count: int) -> Ints:
    """Return at most ``count`` slice numbers, evenly from ``first`` to ``last``."""
    return np.unique(np.linspace(first, last, count).round().astype(int))


def survey_slices(
    scan: Scan,
    view: FieldOfView,
    slices: Ints,
    segmentation: Segmentation,
    jobs: int,
    progress: Progress,
) -> Survey:
    """Return a `Survey`: the specimen's outline and greys in each of these slices, or None.

    Each slice is judged by its own greys, so that a faded one counts.
    """

    def measure(
        index: int, view: FieldOfView = view, by: Segmentation = segmentation
    ) -> SliceFit | None:
        mask = scan.mask(index) if scan.mask else None
        return fit_slice(finite_slice(scan, index), view, scan.voxel_size_um[1:], by, mask)

    fits = in_threads(measure, slices.tolist(), jobs, progress, "Finding the specimen")
    if view.shrink > 3 and all(fit is None or fit.body.mask.sum() < 80 for fit in fits):
        # A thin strut in a wide image is lost in the usual thumbnail.
        finer = replace(view, thumbnail_side=4 * view.thumbnail_side)
        if any(measure(i, finer) for i in slices[spread_over(0, len(slices) - 1, 7)].tolist()):
            return survey_slices(scan, finer, slices, segmentation, jobs, progress)
    found = {i: fit for i, fit in enumerate(fits) if fit}
    if found:
        # A dense inclusion can outshine the specimen in the few slices that hold it.
        metal, contrast = np.median([(f.metal, f.metal - f.air) for f in found.values()], axis=0)
        usual = {
            i: fit.body.threshold
            for i, fit in found.items()
            if fit.body.threshold <= metal or fit.metal - fit.air < 2 * contrast
        }
        for i in set(range(min(found), max(found) + 1)) - set(usual):
            level = float(np.interp(i, list(usual), list(usual.values())))
            fits[i] = measure(int(slices[i]), by=replace(segmentation, threshold=level))
    return Survey(view, slices, tuple(fits))


def with_shape(scan: Scan, survey: Survey, shape: Shape, jobs: int) -> Survey:
    """Return the `Survey` with every slice's outline refitted as one shape: bar, tube or flat."""

    def refit(i: int) -> SliceFit | None:
        fit = survey.fits[i]
        if fit is None or fit.shape == shape:
            return fit
        image = finite_slice(scan, int(survey.slices[i]))
        return fit_body(image, survey.view, np.array(scan.voxel_size_um[1:]), fit.body, shape)

    fits = in_threads(refit, range(len(survey.fits)), jobs, silent, "")
    return replace(survey, fits=tuple(fits))
