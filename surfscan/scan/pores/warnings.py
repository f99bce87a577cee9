"""Defects that the list of pores understates or cannot hold."""

import numpy as np
from scipy import ndimage

from surfscan.arrays import Floats
from surfscan.messages import Message, warning
from surfscan.model.face import Face, covering_spacing_um
from surfscan.scan.surface.geometry import nearest_face
from surfscan.scan.surface.measure import Surface


def flat_pore_warnings(volume_um3: Floats, sqrt_area_um: Floats, blur_um: float) -> list[Message]:
    """Return a warning of flat pores, such as lack of fusion, whose thin rim blur hides."""
    thickness = volume_um3 / sqrt_area_um**2
    flat = (thickness < 3.5 * blur_um) & (sqrt_area_um > 3 * thickness)
    if not flat.any():
        return []
    count = int(np.count_nonzero(flat))
    words = (
        f"{{count}} {'pore is' if count == 1 else 'pores are'} flat and thin against the scan's "
        "blur (√area up to {largest_um:length}). The rim of such a pore is not seen, so its √area "
        "may be understated by a fifth or more: if one nearly governs, scan at a finer voxel."
    )
    return [warning("flat-pores", words, count=count, largest_um=float(sqrt_area_um[flat].max()))]


def open_cavity_warnings(outside_um: Floats, surface: Surface) -> list[Message]:
    """Return a warning for each face with an open cavity much deeper than its profiles reach.

    ``outside_um`` (k, 3) samples the whole surface of the open air.
    """
    warnings, x_um = [], surface.x_um
    step_um, nearest = x_um[1] - x_um[0], nearest_face(surface.geometries, outside_um)
    for face, geometry in surface.placed_faces():
        points_um = outside_um[nearest == surface.geometries.index(geometry)]
        middle = np.median(face.height_um[~face.swept], axis=0)
        mean_line = ndimage.median_filter(middle, 2 * round(500 / step_um) + 1, mode="nearest")
        covers = face.spacing_um <= covering_spacing_um(step_um)
        seen_um = float((mean_line - _searched_um(face)).max())
        x, _, height = geometry.coordinates(points_um)
        depth = np.interp(x, x_um, mean_line, left=-np.inf, right=-np.inf) - height
        # A rounded corner lies under both its faces, and is no cavity.
        if depth.max(initial=0) < max(1.5 * seen_um + 3 * step_um, geometry.corner_um / 3):
            continue
        i = depth.argmax()
        angle_deg = surface.axis.cylindrical(points_um[i])[1]
        where = f" under face {face.name}" if len(surface.geometries) > 1 else ""
        remedy = "look at it in the slices" if covers else "give `sweep=True`"
        warnings.append(
            warning(
                "open-cavity",
                f"Air that is open to the outside reaches {{depth_um:length}} deep{where} at x = "
                "{x_um:length}, {angle_deg:.0f}°, where the lines reach {seen_um:length} at most. "
                f"It is no closed pore, and may govern unrated: {remedy}.",
                depth_um=round(depth[i]),
                x_um=float(x[i]),
                angle_deg=float(angle_deg),
                seen_um=round(seen_um),
            )
        )
    return warnings


def _searched_um(face: Face) -> Floats:
    """Return the heights (lines, x) in µm down to which a face is searched for notches.

    They are the surface's own or, if the face was swept, those of the floors under overhangs.
    """
    return face.floor_um if face.floor_um is not None and face.swept.any() else face.height_um
