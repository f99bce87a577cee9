"""The ISO50 surface of a noise-free volume by scipy's splines, sharing no code with the tracer."""

import numpy as np
from scipy import ndimage


def reference_profiles(volume, voxel_um, threshold, surface):
    """The body's outermost crossing in each of the surface's own half-planes, in µm."""
    spline = ndimage.spline_filter(volume, order=5, output=np.float32, mode="nearest")
    step = min(voxel_um) / 4
    profiles = []
    for angle, measured in zip(surface.angle_deg, surface.radius_um, strict=True):
        r = np.arange(measured.min() - 24 * step, measured.max() + 24 * step, step)
        points = surface.axis.cartesian(surface.x_um[:, None], angle, r) / voxel_um
        grey = ndimage.map_coordinates(
            spline, np.moveaxis(points, -1, 0), order=5, prefilter=False, mode="nearest"
        )
        labels, _ = ndimage.label(grey > threshold)
        body = labels == np.bincount(labels[labels > 0]).argmax()
        top = (body * np.arange(len(r))).argmax(axis=1)
        inside, outside = (grey[np.arange(len(top)), top + i] for i in (0, 1))
        profiles.append(r[top] + step * (inside - threshold) / (inside - outside))
    return np.array(profiles)
