"""Stitching seams: where two scans were joined, the surface gets a false step or notch.

A seam shows as a sudden change of the grey levels, or as a shift of the whole section. A real
groove or shoulder has neither. A seam at which slices are only missing or repeated is not seen.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from surfscan.arrays import Bools, Floats
from surfscan.faces import Face
from surfscan.scan.surface.geometry import FaceGeometry
from surfscan.scan.surface.store import Lines
from surfscan.scan.surface.volume import Volume
from surfscan.units import format_length

_SUDDEN = 4  # slices
_LASTING = 24  # slices on either side, over which a shift must hold
_LEAST_GREY_JUMP = 0.03  # of the contrast; it moves a surface blurred over a voxel by 0.08 voxel
_HARDENING = 0.25  # the most that ISO50 changes, in contrasts, per relative change of thickness
_RAYS = 48
_MOST_LINES = 72


class GreyAlongAxis:
    """The grey level half-way between metal and air in each slice that it is shown."""

    def __init__(self, volume: Volume, groups: Sequence[Lines]) -> None:
        metal, air = [], []
        for lines in groups:
            face, (low, high) = lines.face, lines.heights_um
            y_um = np.linspace(face.corner_um, face.width_um - face.corner_um, _RAYS // len(groups))
            low = max(low, 0.3 * face.nominal_um)
            under_um = np.linspace(low, (low + min(face.nominal_um, high)) / 2, 5)
            metal.append(face.offsets_um(y_um[:, None], under_um).reshape(-1, 3))
            if not face.faces_inwards:
                above_um = high - volume.height_step_um * np.array([0.0, 2.0, 4.0])
                air.append(face.offsets_um(y_um[:, None], above_um).reshape(-1, 3))
        self._volume, self._metal_count = volume, sum(map(len, metal))
        self._rays = volume.in_slice(np.vstack([*metal, *air]))
        self.level = np.full(volume.scan.shape[0], np.nan)

    def look(self, slices: range, images: np.ndarray) -> None:
        volume, threshold = self._volume, self._volume.levels.threshold
        grey = volume.nearest(images, slices, self._rays, in_view=False)
        metal, air = grey[:, : self._metal_count], grey[:, self._metal_count :]
        self.level[slices] = (_middle(metal, metal > threshold) + _middle(air, air < threshold)) / 2


def _middle(values: Floats, among: Bools) -> Floats:
    """The middle one of each row's marked values; NaN if it has none."""
    ordered = np.sort(np.where(among, values, np.nan), axis=1)
    return ordered[np.arange(len(values)), among.sum(axis=1) // 2]


def describe_seams(
    volume: Volume, greys: GreyAlongAxis, faces: Sequence[Face], geometries: Sequence[FaceGeometry]
) -> tuple[list[str], list[str]]:
    """Warnings of seams in the gauge, and notes of steps all round it that seem to be real."""
    slice_um = volume.scan.voxel_size_um[0] / volume.axis.direction[0]
    first, last = np.round(np.array(faces[0].gauge_um) / slice_um).astype(int)
    slices = np.arange(first, min(last + 1, volume.scan.shape[0]))
    if volume.scan.from_mesh or len(slices) < 4 * _SUDDEN:
        return [], []
    along_x, along_stack, normals = _heights(volume, faces, geometries, slices * slice_um)
    grey_jumps = _grey_jumps(volume, greys.level[slices], along_stack, faces[0].thickness_um)
    # A butt joint stands out best over two slices, and a blended one over more.
    shifts_um = np.maximum(*(_shifts_um(volume, along_stack, normals, n) for n in (2, _SUDDEN)))
    is_seam = ndimage.maximum_filter1d((grey_jumps > 0) | (shifts_um > 0), 2 * _SUDDEN + 1)

    def place(part: slice, strength: Floats) -> str:
        index = slices[part][round(ndimage.center_of_mass(strength[part])[0])]
        return f"x = {format_length(round(index * slice_um))} (slice {index + 1})"

    warnings = []
    for part in _runs(is_seam)[:3]:
        jump, shift_um = grey_jumps[part].max(), shifts_um[part].max()
        seen = [f"the grey levels jump by {jump:.0%} of the contrast"] * bool(jump)
        seen += [f"the whole section shifts sideways by {shift_um:.0f} µm"] * bool(shift_um)
        warnings.append(
            f"There may be a stitching seam at {place(part, grey_jumps if jump else shifts_um)}: "
            f"{' and '.join(seen)}. A seam looks like a notch or step all round the specimen, and "
            f"is rated as one{'' if jump else '; but a real shift of the layers looks the same'}. "
            "Look at the slices there, and if it is a seam give a `range_um=` on one side of it."
        )
    steps_um = _steps_all_round_um(along_x, volume.height_step_um) * ~is_seam
    notes = [
        f"A groove or step runs all round the specimen near {place(part, steps_um)}. The grey "
        "levels show no stitching seam there, so it is taken to be real."
        for part in _runs(ndimage.maximum_filter1d(steps_um > 0, 2 * _LASTING + 1))[:3]
    ]
    return warnings, notes


def _heights(
    volume: Volume, faces: Sequence[Face], geometries: Sequence[FaceGeometry], x_um: Floats
) -> tuple[Floats, Floats, Floats]:
    """Some outer lines' heights at these x, and in the slices through them; and their normals."""
    along_x, along_stack, normals = [], [], []
    stride = 1 + sum(len(face.y_um) for face in faces) // _MOST_LINES
    for face in (face for face in faces if not face.faces_inwards):
        geometry = next(g for g in geometries if g.name == face.name)
        heights = geometry.nominal_um + np.array([0.0, 1.0])
        for y_um, height_um in zip(face.y_um[::stride], face.height_um[::stride], strict=True):
            if geometry.corner_um <= y_um <= geometry.width_um - geometry.corner_um:
                on, above = geometry.offsets_um(np.array([y_um]), heights)
                slant_um = on[0] / volume.axis.direction[0]
                along_x.append(np.interp(x_um, face.x_um, height_um))
                along_stack.append(np.interp(x_um - slant_um, face.x_um, height_um))
                normals.append((above - on)[1:])
    return np.array(along_x), np.array(along_stack), np.array(normals)


def _change(values: Floats, slices: int = _SUDDEN) -> Floats:
    """The change over a few slices round each, along the last axis; 0 at the ends."""
    change = np.zeros_like(values)
    half = slices // 2
    change[..., half:-half] = values[..., slices:] - values[..., :-slices]
    return change


def _grey_jumps(volume: Volume, level: Floats, heights_um: Floats, thickness_um: float) -> Floats:
    """Sudden changes of ISO50, in contrasts, that neither noise nor beam hardening explains."""
    jumps = np.nan_to_num(np.abs(_change(level))) / volume.levels.contrast
    thinning = np.abs(_change(heights_um.mean(axis=0))) / thickness_um
    least = max(_LEAST_GREY_JUMP, 8 * np.median(jumps))
    return jumps * (jumps > least + _HARDENING * ndimage.maximum_filter1d(thinning, _SUDDEN + 1))


def _shifts_um(volume: Volume, heights_um: Floats, normals: Floats, slices: int) -> Floats:
    """Sudden, lasting shifts of the whole section, which leave its shape as it was."""
    shifts_um = np.zeros(heights_um.shape[1])
    if len(normals) < 4:
        return shifts_um
    centre_um, steps_um = np.linalg.lstsq(normals, heights_um)[0], _change(heights_um, slices)
    moves_um = _change(centre_um, slices)
    sizes_um = np.hypot(*moves_um)
    misfit_um = np.sqrt(np.mean((steps_um - normals @ moves_um) ** 2, axis=0))
    is_sudden = sizes_um > max(0.8 * volume.height_step_um, 4.5 * np.median(sizes_um))
    for i in np.flatnonzero(is_sudden & (misfit_um < 1.5 * np.median(misfit_um) + sizes_um / 4)):
        sides = centre_um[:, max(i - _LASTING, 0) : i], centre_um[:, i + 1 : i + _LASTING]
        before, after = (np.median(side, axis=1) for side in sides)
        if (after - before) @ moves_um[:, i] > sizes_um[i] ** 2 / 2:
            shifts_um[i] = sizes_um[i]
    return shifts_um


def _steps_all_round_um(heights_um: Floats, voxel_um: float) -> Floats:
    """Sudden steps that nine lines in ten share, well above the surface's usual ones."""
    steps_um = _change(heights_um)
    low, high = np.percentile(steps_um, [10, 90], axis=0)
    shared_um = np.maximum(low, -high)
    least_um = max(1.5 * voxel_um, 3 * np.median(np.abs(steps_um)))
    return shared_um * (shared_um > least_um) * (len(heights_um) >= 8)


def _runs(marked: Bools) -> list[slice]:
    return [part for (part,) in ndimage.find_objects(ndimage.label(marked)[0])]
