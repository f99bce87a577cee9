"""A scan's notches with its blur measured and undone, and bounds on their true K."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from surfscan.analysis.part import Part
from surfscan.arrays import Floats
from surfscan.blur import trust
from surfscan.blur.correction import (
    Correction,
    correct,
    halving_share,
    left_as_scanned,
    order_of_interest,
    widened,
)
from surfscan.blur.edge import VOXEL_BLUR, Edge, measure_edge
from surfscan.blur.roots import context_um, restore_root
from surfscan.blur.sampling import Place, edge_places, first_blur_um, strips_at
from surfscan.blur.spread import PointSpread
from surfscan.errors import InputError
from surfscan.progress import Progress
from surfscan.results.evidence import NotchCurves
from surfscan.workers import Workers

_RESTORED = 16, 48  # the fewest and the most; one notch in 15 between
_CLEAR_OF_END = 4  # standard deviations of the blur: a fit needs both flanks
_TOP = 10
_LEAST_SCALE = 0.7  # voxels: overshoot steepens an edge, but shows no finer detail
_STAGE = "Undoing the blur"

_MESH = (
    "A mesh holds no grey values, so the blur of any scan behind it is not undone. K may be too "
    "low, and has no range."
)
_NO_EDGE = (
    "Too little of the edge is seen to measure the scan's blur, so K is as scanned: too low, and "
    "with no range. Rate a longer `range_um=`."
)


@dataclass(frozen=True, eq=False)
class Deblurred:
    """The notches and curves with the correction filled in. ``facts`` are fields of `ScanFacts`."""

    notches: pd.DataFrame
    curves: NotchCurves
    facts: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def deblur_notches(
    part: Part, notches: pd.DataFrame, curves: NotchCurves, workers: Workers, progress: Progress
) -> Deblurred:
    """Measure the scan's blur, and undo it round the notches that could govern.

    The other notches' correction is carried over from those. With ``deblur`` off, only the bounds
    are given.
    """
    assert part.scan and part.surface
    if part.scan.from_mesh:
        return Deblurred(notches, curves, notes=(_MESH,))
    levels, voxel = part.surface.levels, max(part.scan.voxel_size_um)
    # Column 0 is the table's own crack, and the others are the curves.
    lengths = np.r_[part.settings.crack_length, curves.lengths_um]
    k = np.column_stack([notches["K_theta"].to_numpy(float), curves.k])
    rough = first_blur_um(part.faces[0], levels.air, levels.metal)
    scale = _scale_um(rough, voxel, part.settings.blur)

    order, from_end = order_of_interest(k), _from_end_um(part, notches)
    order = order[from_end[order] > _CLEAR_OF_END * scale]
    rows = order[: int(np.clip(len(k) / 15, *_RESTORED))].tolist()
    chosen = list(notches.iloc[rows].fillna({"depth_um": 0}).itertuples())
    places = [Place(n.face, n.x_um, n.y_um, context_um(scale, n.depth_um)) for n in chosen]
    progress(_STAGE, 0, 2)
    places += edge_places(part.faces, scale)
    strips = strips_at(part.faces, places, levels.air, levels.metal, scale)
    if not (edges := [strip for strip in strips[len(rows) :] if strip]):
        return Deblurred(notches, curves, warnings=(_NO_EDGE,))
    edge = measure_edge(edges, rough, levels.noise / levels.contrast)
    spread, warnings = _spread_to_undo(part, edge)
    progress(_STAGE, 1, 2)

    seen = {
        row: (s, n.x_um, n.height_um) for row, n, s in zip(rows, chosen, strips, strict=False) if s
    }
    level_spread = levels.threshold_spread / levels.contrast
    restore = partial(
        restore_root, spread=spread, noise=edge.noise, lengths_um=lengths, level_spread=level_spread
    )
    roots = dict.fromkeys(rows) | dict(
        zip(seen, workers.share(restore, list(seen.values())), strict=True)
    )
    progress(_STAGE, 2, 2)

    remarks = trust.remarks_on(notches["depth_um"].to_numpy(float), roots, edge, voxel)
    unseen = voxel * trust.unseen_voxels(remarks, edge, bool(warnings), levels.is_mask)
    restored = {row: root for row, root in roots.items() if root}
    correction = widened(correct(k, lengths, restored, scale), k, lengths, unseen)
    # A line's end is rated as if it were mirrored, a sharp root that no blur has rounded.
    correction = left_as_scanned(correction, from_end < voxel / 2)
    blur = part.settings.blur or spread.blur_um
    facts = {"blur_um": blur, "smallest_notch_um": trust.smallest_notch_um(blur, voxel)}
    if len(k) and (share := halving_share(correction, _TOP, scale)):
        facts["halving_voxel_um"] = float(f"{share * voxel:.2g}")
    notes = [] if warnings else trust.notes_on(edge, remarks[:_TOP], levels.is_mask)
    notches, curves = _filled(notches, curves, correction, remarks, part.settings.deblur)
    return Deblurred(notches, curves, facts, tuple(warnings), tuple(notes))


def _from_end_um(part: Part, notches: pd.DataFrame) -> Floats:
    """Each notch's distance from the nearer end of its line."""
    first, last = (notches["face"].map({f.name: f.x_um[i] for f in part.faces}) for i in (0, -1))
    return np.minimum(notches["x_um"] - first, last - notches["x_um"]).to_numpy(float)


def _scale_um(rough_um: float, voxel_um: float, given_um: float | None) -> float:
    """The size of the finest detail that the scan shows, as a standard deviation."""
    if given_um and given_um > 5 * max(rough_um, voxel_um):
        raise InputError(
            f"`blur_um={given_um:g}` cannot be this scan's: its edge is blurred by about "
            f"{rough_um:.1f} µm. Give the standard deviation, or leave it to be measured."
        )
    return max(rough_um, _LEAST_SCALE * voxel_um, given_um or 0)


def _spread_to_undo(part: Part, edge: Edge) -> tuple[PointSpread, list[str]]:
    """The measured point spread function, at the user's width if one is given, and warnings."""
    assert part.scan and part.surface
    voxel, measured, given = part.scan.voxel_size_um, edge.spread.blur_um, part.settings.blur
    warnings = (
        [] if part.surface.levels.is_mask else trust.edge_warnings(edge, voxel[0], min(voxel[1:]))
    )
    if given is None:
        return edge.spread, warnings
    if not 0.75 < given / measured < 1.33:
        warnings.append(
            f"`blur_um={given:g}` is far from the {measured:.1f} µm that the scan's edge shows, so "
            "the ranges are wider. Check that it is a standard deviation."
        )
    least = 0.5 * max(VOXEL_BLUR * max(voxel), measured)  # a narrower one falls between the nodes
    return edge.spread.scaled(max(given, least) / measured), warnings


def _filled(
    notches: pd.DataFrame,
    curves: NotchCurves,
    correction: Correction,
    remarks: list[str],
    deblur: bool,
) -> tuple[pd.DataFrame, NotchCurves]:
    """The table and the curves with their bounds, and with the corrected values if asked for."""

    def scaled(gain: Floats) -> tuple[pd.Series, Floats]:
        return notches["K_theta"] * np.exp(gain[:, 0]), curves.k * np.exp(gain[:, 1:])

    # A range holds the value that it is printed beside.
    K_low, low = scaled(correction.low if deblur else correction.low.clip(max=0))
    K_high, high = scaled(correction.high)
    pairs = zip(notches["remark"].fillna(""), remarks, strict=True)
    remark = pd.array(["; ".join(filter(None, pair)) for pair in pairs], notches["remark"].dtype)
    table = notches.assign(K_low=K_low, K_high=K_high, remark=remark)
    if not deblur:
        return table, replace(curves, low=low, high=high)
    K, deblurred = scaled(correction.best)
    depth = notches["depth_um"] + correction.deepening_um
    table = table.assign(K_deblurred=K, depth_deblurred_um=depth)
    return table, replace(curves, deblurred=deblurred, low=low, high=high)
