"""Telling a scan of one solid specimen from what else users bring, and saying what was seen."""

import numpy as np

from surfscan.errors import InputError
from surfscan.scan.stack import Scan
from surfscan.scan.survey import Cut, Survey, measure_cut, spread_over
from surfscan.scan.view import View, finite_slice

_ONE_SOLID = "surfscan rates one solid, roughly round specimen"


def require_one_specimen(scan: Scan, survey: Survey, part: slice, threshold: float | None) -> None:
    """Refuse the scan unless most of this part's slices that show anything show one solid body."""
    cuts = survey.found(part)
    if not cuts or np.median([_out_of_round(cut) for cut in cuts]) > 0.08:
        _refuse_resliced(scan)
    if not cuts:
        level = "from the noise" if threshold is None else f"at --threshold {threshold:.6g}"
        raise InputError(
            f"No specimen was found in {scan.name}: nothing in its slices stands out {level} "
            "with air round it. Check that these are the reconstructed slices, and that the "
            "specimen is in the field of view."
        )
    seen = [_seen(cut) for cut in cuts]
    if 2 * seen.count("") < len(seen):
        raise InputError(f"{scan.name} {max(sorted(set(seen) - {''}), key=seen.count)}")


def _seen(cut: Cut) -> str:
    """What a slice shows if not one solid specimen, as the rest of a sentence."""
    body = cut.body
    spans = any(side[0].any() and side[-1].any() for side in (body.mask, body.mask.T))
    domed = cut.metal - cut.air < 0.6 * (cut.core - cut.air)
    is_disc = body.compactness > 0.97 and cut.free.mean() > 0.3 and body.hollow < 0.02
    if ((spans and body.holes < 4) or domed) and not is_disc:
        return (
            "looks like projections (radiographs), not slices: the images show a shadow or "
            "a bright background, not a cross-section in dark air. Give the reconstructed "
            "slices, with metal brighter than air."
        )
    if body.peers > 2 or (body.holes > 3 and body.hollow > 0.25) or body.compactness < 0.35:
        return f"shows a lattice or many separate pieces. {_ONE_SOLID}: crop the scan to one strut."
    if body.peers:
        return (
            f"shows {('two', 'three')[body.peers - 1]} specimens side by side. {_ONE_SOLID}: "
            "crop the scan to each in turn."
        )
    if body.hollow > 0.15 or (body.hollow > 0.02 and body.is_bored):
        return f"shows a tube: {body.hollow * 100:.0f} % of its section is hollow. {_ONE_SOLID}."
    return ""


def _out_of_round(cut: Cut) -> float:
    return float(cut.radii_um.std() / cut.radius_um) + float(cut.free.mean() < 0.7)


def _refuse_resliced(scan: Scan) -> None:
    """Cut the stack the other two ways, and ask for the one in which the specimen is a disc."""
    slices = spread_over(0, scan.shape[0] - 1, 96)
    if len(slices) < 16:
        return
    spacing_um = scan.voxel_size_um[0] * (scan.shape[0] - 1) / (len(slices) - 1)
    rows, columns = (spread_over(0.3 * size, 0.7 * size - 1, 3) for size in scan.shape[1:])
    lines = [
        (image[rows], image[:, columns].T) for image in (finite_slice(scan, i) for i in slices)
    ]
    for way, (name, run) in enumerate((("rows", "top to bottom"), ("columns", "left to right"))):
        pixel_um = (spacing_um, scan.voxel_size_um[2 - way])
        for image in np.stack([line[way] for line in lines], axis=1):
            cut = measure_cut(image, View(np.ones(image.shape, bool)), pixel_um, None)
            if cut and _out_of_round(cut) < 0.07 and cut.body.hollow < 0.15:
                raise InputError(
                    f"The slices of {scan.name} cut the specimen lengthwise: its axis runs from "
                    f"{run} in the images. Give --axis {name}."
                )
