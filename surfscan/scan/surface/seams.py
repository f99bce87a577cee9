"""Stitching seams: where two scans were joined, the surface gets a false step or notch.

A seam shows as a sudden change of the grey levels all round, or as a shift of the whole section. A
real groove or shoulder has neither. Each is judged against the scan's own changes from slice to
slice, so that noise and drift raise no alarm. A seam at which slices are only missing or repeated
is not seen.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from surfscan.arrays import Bools, Floats, Ints
from surfscan.messages import Message, note, warning
from surfscan.model.face import Face
from surfscan.scan.locate.levels import Levels
from surfscan.scan.locate.local_levels import LocalLevels
from surfscan.scan.statistics import ROUNDING, interquartile_mean
from surfscan.scan.surface.geometry import FaceGeometry
from surfscan.scan.surface.sampling import Lines
from surfscan.scan.surface.volume import Volume

_SUDDEN = 4  # slices
_LASTING = 24  # slices on either side, over which a shift must hold
_LEAST_GREY_JUMP = 0.02  # of the contrast; it moves a surface blurred over a voxel by 0.05 voxel
_HARDENING = 0.25  # the most that ISO50 changes, in contrasts, per relative change of thickness
_RAYS = 48
_MOST_LINES = 72


class GreyAlongAxis:
    """Collects ``level``: the grey half-way between metal and air in each slice that is traced."""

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
        """Record the level of these slices."""
        volume, threshold = self._volume, self._volume.levels.threshold
        grey = volume.nearest(images, slices, self._rays, in_view=False)
        metal, air = grey[:, : self._metal_count], grey[:, self._metal_count :]
        metal, air = (
            np.where(metal > threshold, metal, np.nan),
            np.where(air < threshold, air, np.nan),
        )
        self.level[slices] = (interquartile_mean(metal) + interquartile_mean(air)) / 2

    def as_scanned(self, slices: Ints, local: LocalLevels | None) -> Floats:
        """Return the level of these slices with any correction for drift undone."""
        return self.level[slices] + (local.drift_along_stack(slices) if local else 0)


def seam_messages(
    volume: Volume,
    greys: GreyAlongAxis,
    local: LocalLevels | None,
    faces: Sequence[Face],
    geometries: Sequence[FaceGeometry],
) -> list[Message]:
    """Return warnings of seams in the gauge, and notes of steps all round that seem to be real."""
    slice_um = volume.scan.voxel_size_um[0] / volume.axis.direction[0]
    first, last = np.round(np.array(faces[0].gauge_um) / slice_um).astype(int)
    slices = np.arange(first, min(last + 1, volume.scan.shape[0]))
    if volume.scan.from_mesh or len(slices) < 4 * _SUDDEN:
        return []
    along_x, along_stack, normals = _heights(volume, faces, geometries, slices * slice_um)
    level = greys.as_scanned(slices, local)
    grey_jumps = _grey_jumps(level, volume.levels, along_stack, faces[0].thickness_um)
    # A butt joint stands out best over two slices, and a blended one over more.
    shifts_um = np.maximum(*(_shifts_um(volume, along_stack, normals, n) for n in (2, _SUDDEN)))
    is_seam = ndimage.maximum_filter1d((grey_jumps > 0) | (shifts_um > 0), 2 * _SUDDEN + 1)

    def place(part: slice, strength: Floats) -> dict[str, int]:
        index = int(slices[part][round(ndimage.center_of_mass(strength[part])[0])])
        return {"x_um": round(index * slice_um), "slice_number": index + 1}

    messages = []
    for part in _runs(is_seam)[:3]:
        jump, shift_um = float(grey_jumps[part].max()), float(shifts_um[part].max())
        seen = ["the grey levels jump by {jump:.0%} of the contrast"] * bool(jump)
        seen += ["the whole section shifts sideways by {shift_um:.0f} µm"] * bool(shift_um)
        alike = "a real shift of the layers" if shift_um else "the end of a light holder"
        messages.append(
            warning(
                "seam",
                "There may be a stitching seam at x = {x_um:length} (slice {slice_number}): "
                f"{' and '.join(seen)}. A seam looks like a notch or step all round the specimen, "
                f"and is rated as one{'' if jump and shift_um else f'; but {alike} looks the same'}"
                ". Look at the slices there, and if it is a seam give a `range_um=` on one side.",
                jump=jump,
                shift_um=shift_um,
                **place(part, grey_jumps if jump else shifts_um),
            )
        )
    steps_um = _steps_all_round_um(along_x, volume.height_step_um) * ~is_seam
    return messages + [
        note(
            "groove-all-round",
            "A groove or step runs all round the specimen near x = {x_um:length} (slice "
            "{slice_number}). The grey levels show no stitching seam there, so it is taken to be "
            "real.",
            **place(part, steps_um),
        )
        for part in _runs(ndimage.maximum_filter1d(steps_um > 0, 2 * _LASTING + 1))[:3]
    ]


def _heights(
    volume: Volume, faces: Sequence[Face], geometries: Sequence[FaceGeometry], x_um: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return some outer lines' heights at these x, those in the slices there, and their normals."""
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
    """Return the change over a few slices round each, along the last axis; 0 at the ends."""
    change = np.zeros_like(values)
    half = slices // 2
    change[..., half:-half] = values[..., slices:] - values[..., :-slices]
    return change


def _grey_jumps(level: Floats, levels: Levels, heights_um: Floats, thickness_um: float) -> Floats:
    """Return the jump of ISO50 at each slice, or 0 if noise, drift or beam hardening explains it.

    The jumps are in contrasts. Drift changes the level as much just before and just
    after a slice as at it, and a seam does not.
    """
    change = np.nan_to_num(_change(level)) / levels.contrast
    beside = np.pad(change[_SUDDEN // 2 : -_SUDDEN // 2], _SUDDEN * 3 // 2, "reflect")
    sudden = np.abs(change - (beside[: -2 * _SUDDEN] + beside[2 * _SUDDEN :]) / 2)
    rounding = ROUNDING * levels.grey_step / levels.contrast
    least = max(_LEAST_GREY_JUMP, rounding, 8 * np.median(sudden))  # 5.4 standard deviations
    thinning = np.abs(_change(heights_um.mean(axis=0))) / thickness_um
    least += _HARDENING * ndimage.maximum_filter1d(thinning, _SUDDEN + 1)
    return np.abs(change) * (np.minimum(np.abs(change), sudden) > least)


def _shifts_um(volume: Volume, heights_um: Floats, normals: Floats, slices: int) -> Floats:
    """Return the sudden, lasting shift of the whole section at each slice, in µm; else 0."""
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
        # With one side out of view, a ledge on the other would pass for a shift.
        facing = normals @ moves_um[:, i] / sizes_um[i]
        is_on_both_sides = min(facing.max(), -facing.min()) > 0.5
        if is_on_both_sides and (after - before) @ moves_um[:, i] > sizes_um[i] ** 2 / 2:
            shifts_um[i] = sizes_um[i]
    return shifts_um


def _steps_all_round_um(heights_um: Floats, voxel_um: float) -> Floats:
    """Return the step in µm that nine lines in ten share at each x; 0 unless it is unusual."""
    steps_um = _change(heights_um)
    low, high = np.percentile(steps_um, [10, 90], axis=0)
    shared_um = np.maximum(low, -high)
    least_um = max(1.5 * voxel_um, 3 * np.median(np.abs(steps_um)))
    return shared_um * (shared_um > least_um) * (len(heights_um) >= 8)


def _runs(marked: Bools) -> list[slice]:
    """Return the stretches of consecutive true values."""
    return [part for (part,) in ndimage.find_objects(ndimage.label(marked)[0])]
