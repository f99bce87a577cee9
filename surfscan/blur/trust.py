"""Forwarding: the former interface of `surfscan.blur.notches`."""

from collections.abc import Mapping, Sequence

import numpy as np

from surfscan.arrays import Floats
from surfscan.blur.edge import Edge
from surfscan.blur.roots import RestoredRoot

SHALLOW = "under two voxels deep"
NARROW = "under two voxels wide"
POOR_FIT = "grey values poorly fitted"
NOT_RESTORED = "root not restored"

_UNSEEN_VOXELS = {"": 0, SHALLOW: 0.05, NARROW: 0.125, POOR_FIT: 0.5, NOT_RESTORED: 1}
_POOR_FIT = 2.5  # times the noise at the edge

HEAVY_NOISE = 0.1
"""As a share of the contrast."""

_OVERSHOOT = 0.025  # of the contrast; the ramp filter alone gives under 0.01
_NO_NOISE = 0.0005  # of the contrast: a computed image, which tells nothing of filters
_WIDER = "The correction for blur is less sure, and the ranges are wider."


def smallest_notch_um(blur_um: float, voxel_um: float) -> float:
    """The narrowest slot whose middle keeps 90 % of the contrast, and two voxels at least."""
    return max(2 * 1.645 * blur_um, 2 * voxel_um)


def edge_warnings(edge: Edge, slice_um: float, pixel_um: float) -> list[str]:
    """Warnings on a scan whose grey values are no plain blur of the specimen."""
    warnings = []
    if (noise := max(edge.noise, edge.metal_noise)) > HEAVY_NOISE:
        warnings.append(
            f"The noise is heavy: {100 * noise:.0f} % of the contrast. {_WIDER} "
            "Scan with a longer exposure, or more views."
        )
    if _is_denoised(edge, slice_um, pixel_um):
        warnings.append(
            "The scan seems to have been denoised: its noise is smoother than its edge. Such "
            f"filters erase narrow notches. {_WIDER} Use the slices as they were reconstructed."
        )
    return warnings


def remarks_on(
    depth_um: Floats, roots: Mapping[int, RestoredRoot | None], edge: Edge, voxel_um: float
) -> list[str]:
    """For each notch, why its correction is less sure; most are empty.

    ``roots`` has the rows that were looked at, with None where an overhang or a pore was too near.
    """
    remarks = [SHALLOW if shallow else "" for shallow in depth_um < 2 * voxel_um]
    for row, root in roots.items():
        if root is None:
            remarks[row] = NOT_RESTORED
        elif root.noise > _POOR_FIT * edge.noise:
            remarks[row] = POOR_FIT
        elif root.width_um < 2 * voxel_um and not remarks[row]:
            remarks[row] = NARROW
    return remarks


def unseen_voxels(remarks: Sequence[str], edge: Edge, warned: bool, is_mask: bool) -> Floats:
    """The crack under each root that its upper bound allows for, in voxels; 0 if it is trusted."""
    least = max(1.0 * is_mask, 0.5 * warned, 0.05 * (edge.spread.overshoot > _OVERSHOOT))
    return np.array([max(_UNSEEN_VOXELS[remark], least) for remark in remarks], float)


def notes_on(edge: Edge, top_remarks: Sequence[str], is_mask: bool) -> list[str]:
    """What widens the ranges, but asks nothing of the user."""
    if is_mask:
        return [
            "A mask has lost the grey values that show the scanner's blur, so only the mask's own "
            f"smoothing is undone. {_WIDER}"
        ]
    notes = []
    if edge.spread.overshoot > _OVERSHOOT:
        notes.append(
            f"The scan's edges overshoot by {100 * edge.spread.overshoot:.0f} % of the contrast, "
            "as phase contrast or sharpening makes them. The overshoot is undone with the blur, "
            "and the ranges are a little wider."
        )
    if reasons := sorted(set(top_remarks) - {""}):
        notes.append(
            f"The correction for blur is less sure, and the range wider, for "
            f"{sum(map(bool, top_remarks))} of the first {len(top_remarks)} notches: "
            f"{'; '.join(reasons)}."
        )
    return notes


def _is_denoised(edge: Edge, slice_um: float, pixel_um: float) -> bool:
    """Whether the noise is too smooth for this edge: a linear filter would blur both alike."""
    blurs = edge.spread.axial_um / slice_um, edge.spread.radial_um / pixel_um
    # A Gaussian filter of s voxels correlates neighbours by exp(−1 / 4s²).
    too_smooth = np.greater(edge.correlations, np.exp(-0.25 / np.square(blurs))).any()
    # Streaks are smooth along the load too, but every filter smooths within a slice.
    return bool(too_smooth and edge.correlations[1] > 0.5 and edge.metal_noise > _NO_NOISE)
