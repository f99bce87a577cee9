"""A scan's notches with the blur undone, and bounds on their true K."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.blur.correction import Calibration, Correction, correct, halving_share, widened
from surfscan.blur.edge import (
    GOLDEN,
    LESS_SURE,
    VOXEL_BLUR,
    Edge,
    edge_sites,
    edge_warnings,
    estimate_blur_um,
    measure_edge,
)
from surfscan.blur.fit import PointSpread
from surfscan.blur.roots import RestoredRoot, context_um, restore_root
from surfscan.blur.strips import Site, read_strips
from surfscan.errors import InputError
from surfscan.messages import Message, note, warning, warnings_in
from surfscan.model.face import Face
from surfscan.model.notch import Deblurred, Notch, k_curves, k_matrix
from surfscan.model.rounding import stored_value
from surfscan.model.scan import Scan
from surfscan.progress import Progress, silent
from surfscan.scan.locate.levels import Levels

CALIBRATION = Calibration()

# docs/blur.md says how little the results depend on each of these.
_RESTORED = 16, 48  # the fewest and the most; one notch in 15 between
_CLEAR_OF_END = 4  # standard deviations of the blur: a fit needs both flanks
_LEAST_SCALE = 0.7  # voxels: overshoot steepens an edge, but shows no finer detail
_POOR_FIT = 2.5  # times the noise at the rest of the edge
_TOP = 10
_STAGE = "Undoing the blur"

# Where the correction is less sure, the upper bound allows for a crack of so many voxels.
_HIDDEN_CRACK_VOXELS = {
    "root-not-restored": 1,
    "mask": 1,
    "poor-fit": 0.5,
    "heavy-noise": 0.5,
    "denoised": 0.5,
    "blur-differs": 0.5,
    "narrow": 0.125,
    "shallow": 0.05,
    "overshoot": 0.05,
}


@dataclass(frozen=True, eq=False)
class Restoration:
    """What deconvolution finds in a scan, before any `Calibration` is applied.

    Attributes:
        blur_um: The standard deviation of the blur that was undone.
        scale_um: The size of the finest detail that the scan shows, as a standard deviation.
        k: The notches' k as scanned, laid out as `k_matrix` gives it, at ``lengths_um``.
        roots: The rows of ``k`` that were restored.
        remarks: For each row, why its correction is less sure; None for most.
        from_end_um: For each row, the distance from the nearer end of its line.
        messages: Why the correction of all rows is less sure.
    """

    blur_um: float
    scale_um: float
    voxel_um: float
    k: Floats
    lengths_um: Floats
    roots: dict[int, RestoredRoot]
    remarks: list[Message | None]
    from_end_um: Floats
    messages: tuple[Message, ...]

    def correction(self, calibration: Calibration) -> Correction:
        """Return every notch's `Correction` for blur: ln(true K / scanned K), with bounds."""
        of_scan = [_HIDDEN_CRACK_VOXELS[message.code] for message in self.messages]
        of_rows = [_HIDDEN_CRACK_VOXELS[remark.code] if remark else 0 for remark in self.remarks]
        hidden_um = self.voxel_um * np.maximum(of_rows, max(of_scan, default=0))
        found = correct(self.k, self.lengths_um, self.roots, self.scale_um, calibration)
        found = widened(found, self.k, self.lengths_um, hidden_um, calibration)
        # A line's end is rated as if it were mirrored, a sharp root that no blur has rounded.
        # It is left as scanned, but its upper bound still allows for the correction.
        at_end = self.from_end_um < self.voxel_um / 2
        found.low[at_end] -= found.best[at_end]
        found.best[at_end] = found.deepening_um[at_end] = 0
        return found


@dataclass(frozen=True, eq=False)
class Deblurring:
    """The notches with their layer ``deblurred``, and what the scan resolves; None if unknown.

    Attributes:
        blur_um: The blur's standard deviation.
        smallest_notch_um: The narrowest slot whose middle keeps 90 % of the contrast.
        halving_voxel_um: The voxel size at which the top notches' range would be half as wide.
    """

    notches: tuple[Notch, ...]
    messages: tuple[Message, ...]
    blur_um: float | None = None
    smallest_notch_um: float | None = None
    halving_voxel_um: float | None = None


def deblur(
    notches: Sequence[Notch],
    faces: Sequence[Face],
    scan: Scan,
    levels: Levels,
    *,
    crack_length_um: float,
    blur_um: float | None = None,
    bounds_only: bool = False,
    calibration: Calibration = CALIBRATION,
    share: Callable[..., Iterable[Any]] = map,
    progress: Progress = silent,
) -> Deblurring:
    """Return a `Deblurring`: a scan's measured blur, and its notches with corrected, bounded K.

    Args:
        notches: In falling order of K.
        crack_length_um: That of the notches' ``K_theta``.
        blur_um: The standard deviation to undo, in place of the measured one.
        bounds_only: Leave k as scanned, and give only bounds that hold it.
        share: A `map` that may run in other processes.
    """
    if scan.from_mesh:
        text = (
            "A mesh holds no grey values, so the blur of any scan behind it is not undone. K may "
            "be too low, and has no range."
        )
        return Deblurring(tuple(notches), (note("mesh-not-deblurred", text),))
    found = restore(notches, faces, scan, levels, crack_length_um, blur_um, share, progress)
    if found is None:
        text = (
            "Too little of the edge is seen to measure the scan's blur, so K is as scanned: too "
            "low, and with no range. Rate a longer `range_um=`."
        )
        return Deblurring(tuple(notches), (warning("blur-not-measured", text),))
    correction, messages = found.correction(calibration), _messages(found)
    if notches and not found.roots:
        text = (
            "No notch's root could be restored, so K is as scanned, and too low: only its range "
            "allows for the blur. Scan at a finer voxel, or rate a longer `range_um=`."
        )
        bounds_only, messages = True, (*messages, warning("no-root-restored", text))
    elif found.blur_um > calibration.detail_blurs_um[1]:
        text = (
            "The blur of {blur_um:.0f} µm is wider than any that its correction was fitted to. Go "
            "by the range of K, more than by the corrected value."
        )
        messages += (note("blur-beyond-calibration", text, blur_um=found.blur_um),)
    halving = halving_share(correction, _TOP, found.scale_um, calibration) if notches else None
    return Deblurring(
        tuple(_corrected(notches, found, correction, bounds_only)),
        messages,
        found.blur_um,
        # A Gaussian has 90 % of its weight within 1.645 standard deviations.
        smallest_notch_um=2 * max(1.645 * found.blur_um, found.voxel_um),
        halving_voxel_um=float(f"{halving * found.voxel_um:.2g}") if halving else None,
    )


def restore(
    notches: Sequence[Notch],
    faces: Sequence[Face],
    scan: Scan,
    levels: Levels,
    crack_length_um: float,
    blur_um: float | None = None,
    share: Callable[..., Iterable[Any]] = map,
    progress: Progress = silent,
) -> Restoration | None:
    """Return a `Restoration`: a scan's measured blur, and its worst notches' deconvolved roots.

    It is None if too little of the edge is seen. The arguments are those of `deblur`.
    """
    voxel = max(scan.voxel_size_um)
    lengths = np.r_[crack_length_um, notches[0].estimate.lengths_um if notches else ()]
    k = k_matrix(notch.scanned for notch in notches) if notches else np.empty((0, 1))
    estimated_um = estimate_blur_um(faces[0], levels.air, levels.metal)
    if blur_um and blur_um > 5 * max(estimated_um, voxel):
        raise InputError(
            f"`blur_um={blur_um:g}` cannot be this scan's: its edge is blurred by about "
            f"{estimated_um:.1f} µm. Give the standard deviation, or leave it to be measured."
        )
    scale = max(estimated_um, _LEAST_SCALE * voxel, blur_um or 0)

    order, from_end = restoring_order(k), _from_end_um(notches, faces)
    order = order[from_end[order] > _CLEAR_OF_END * scale]
    rows = order[: int(np.clip(len(k) / 15, *_RESTORED))].tolist()
    sites = [_site_of(notches[row], scale) for row in rows] + edge_sites(faces, scale)
    progress(_STAGE, 0, 2)
    strips = read_strips(faces, sites, levels.air, levels.metal, scale)
    if not (of_edge := [strip for strip in strips[len(rows) :] if strip]):
        return None
    grey_step = 0.0 if levels.is_mask else _grey_step(scan) / levels.contrast
    edge = measure_edge(of_edge, estimated_um, levels.noise / levels.contrast, grey_step)
    progress(_STAGE, 1, 2)

    seen = {
        row: (strip, notches[row].place.x_um, notches[row].place.height_um)
        for row, strip in zip(rows, strips, strict=False)
        if strip
    }
    restore_one = partial(
        restore_root,
        spread=_spread_to_undo(edge.spread, blur_um, voxel),
        noise=edge.noise,
        lengths_um=lengths,
        threshold_spread=levels.threshold_spread / levels.contrast,
    )
    tried = dict.fromkeys(rows) | dict(zip(seen, share(restore_one, seen.values()), strict=True))
    progress(_STAGE, 2, 2)
    return Restoration(
        blur_um or edge.spread.blur_um,
        scale,
        voxel,
        k,
        lengths,
        {row: root for row, root in tried.items() if root},
        [_remark(notch, row, tried, edge, voxel) for row, notch in enumerate(notches)],
        from_end,
        tuple(_scan_messages(edge, scan, levels.is_mask, blur_um)),
    )


def restoring_order(k: Floats) -> Ints:
    """Return notch indices in the order to deblur them: by best rank in K at any crack length.

    The first length counts most, since the notches are ranked by it. Every fourth place goes to a
    notch from further down, so that the regression does not rest on the top notches alone.
    """
    ranks = np.argsort(np.argsort(-np.nan_to_num(k), axis=0, kind="stable"), axis=0) + 1.0
    ranks[np.isnan(k)] = len(k) + 1
    ranks[:, 1:] *= 2.5
    by_rank = np.argsort(ranks.min(axis=1), kind="stable")
    # Places that fill the list's upper half evenly on a logarithmic scale, however few are taken.
    golden = np.arange(1, len(k) // 4 + 1) * GOLDEN % 1
    further = (12 * max(len(k) / 24, 1) ** golden).astype(int).clip(max=len(k) - 1)
    places = np.insert(np.arange(len(k)), 3 * np.arange(1, len(further) + 1), further)
    return by_rank[places[np.sort(np.unique(places, return_index=True)[1])]]


def _from_end_um(notches: Sequence[Notch], faces: Sequence[Face]) -> Floats:
    """Return each notch's distance in µm from the nearer end of its profile."""
    x_of = {face.name: face.x_um for face in faces}
    places = [notch.place for notch in notches]
    return np.array([min(p.x_um - x_of[p.face][0], x_of[p.face][-1] - p.x_um) for p in places])


def _site_of(notch: Notch, scale_um: float) -> Site:
    """Return the `Site`, a place and half-length, of the grey values needed to deblur a notch."""
    place, depth = notch.place, float(np.nan_to_num(notch.depth_um))
    return Site(place.face, place.x_um, place.y_um, context_um(scale_um, depth))


def _grey_step(scan: Scan) -> float:
    """Return the least difference between two grey values of the middle slice, or 0 if none.

    The data type cannot tell, since 8 bits are often stored in more.
    """
    image = scan.read(scan.shape[0] // 2)
    values = np.unique(image[:: 1 + len(image) // 64]).astype(float)
    steps = np.diff(values[np.isfinite(values)])
    return float(steps.min()) if len(steps) else 0.0


def _spread_to_undo(measured: PointSpread, given_um: float | None, voxel_um: float) -> PointSpread:
    """Return the measured point spread function, scaled to the user's blur if one is given."""
    if given_um is None:
        return measured
    # A narrower one would fall between the fit's nodes.
    least = 0.5 * max(VOXEL_BLUR * voxel_um, measured.blur_um)
    return measured.scaled(max(given_um, least) / measured.blur_um)


def _remark(
    notch: Notch, row: int, tried: dict[int, RestoredRoot | None], edge: Edge, voxel_um: float
) -> Message | None:
    """Return a `Message` on why one notch's blur correction is uncertain; None if it is not."""
    root = tried.get(row)
    if row in tried and root is None:
        return note("root-not-restored", "root not restored")
    # Rounding the greys to their step leaves a misfit of up to half of it.
    if root and root.noise > max(_POOR_FIT * edge.noise, edge.grey_step / 2):
        return note("poor-fit", "grey values poorly fitted")
    if notch.depth_um < 2 * voxel_um:
        return note("shallow", "under two voxels deep")
    if root and root.width_um < 2 * voxel_um:
        return note("narrow", "under two voxels wide")
    return None


def _scan_messages(
    edge: Edge, scan: Scan, is_mask: bool, given_um: float | None
) -> Iterator[Message]:
    """Yield a `Message` for each reason why a whole scan's blur correction is uncertain."""
    if is_mask:
        yield note(
            "mask",
            "A mask has lost the grey values that show the scanner's blur, so only the mask's own "
            f"smoothing is undone. {LESS_SURE}",
        )
    else:
        yield from edge_warnings(edge, scan.voxel_size_um[0], min(scan.voxel_size_um[1:]))
    if given_um and not 0.75 < given_um / edge.spread.blur_um < 1.33:
        yield warning(
            "blur-differs",
            "`blur_um={given_um:g}` is far from the {measured_um:.1f} µm that the scan's edge "
            "shows, so the ranges are wider. Check that it is a standard deviation.",
            given_um=given_um,
            measured_um=edge.spread.blur_um,
        )
    if edge.overshoots and not is_mask:
        yield note(
            "overshoot",
            "The scan's edges overshoot by {percent:.0f} % of the contrast, as phase contrast or "
            "sharpening makes them. The overshoot is undone with the blur, and the ranges are a "
            "little wider.",
            percent=100 * edge.spread.overshoot,
        )


def _messages(found: Restoration) -> tuple[Message, ...]:
    """Return the tuple of `Message`s on how far the blur correction can be trusted.

    Any warnings are returned alone. Otherwise the scan's notes gain one on doubtful notches among
    the first ten, unless the scan is a binary mask.
    """
    if warnings := warnings_in(found.messages):
        return warnings
    top = found.remarks[:_TOP]
    remarks = [remark for remark in top if remark]
    if not remarks or any(message.code == "mask" for message in found.messages):
        return found.messages
    of_top = note(
        "top-notches-less-sure",
        "The correction for blur is less sure, and the range wider, for {count} of the first "
        "{first} notches: {reasons}.",
        count=len(remarks),
        first=len(top),
        reasons="; ".join(sorted(set(remarks))),
    )
    return (*found.messages, of_top)


def _corrected(
    notches: Sequence[Notch], found: Restoration, correction: Correction, bounds_only: bool
) -> Iterator[Notch]:
    """Yield each `Notch` with its blur-corrected K, depth and bounds added, and any remark.

    With ``bounds_only``, the corrected K and depth are left out.
    """
    # A range holds the value that it is printed beside.
    least = correction.low.clip(max=0) if bounds_only else correction.low
    k = [found.k * np.exp(log_factor) for log_factor in (correction.best, least, correction.high)]
    k[0][:, 0] = stored_value(k[0][:, 0])
    best, low, high = (k_curves(matrix, found.lengths_um[1:]) for matrix in k)
    seen_um = np.array([notch.depth_um for notch in notches])
    depths = stored_value(seen_um + correction.deepening_um).tolist()
    for row, (notch, remark) in enumerate(zip(notches, found.remarks, strict=True)):
        undone = () if bounds_only else (best[row], depths[row])
        remarks = (*notch.remarks, remark) if remark else notch.remarks
        yield replace(notch, deblurred=Deblurred(low[row], high[row], *undone), remarks=remarks)
