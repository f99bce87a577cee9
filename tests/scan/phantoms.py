"""Scans of shapes whose surface is known in closed form, independent of surfscan.synth."""

import numpy as np
from scipy.special import ndtr

from surfscan.model.scan import Scan

VOXEL = 10.0
AIR, METAL = 8000.0, 38000.0
RADIUS = 300.0


def wavy(x, angle):
    return RADIUS + 45 * np.sin(2 * np.pi * x / 250) + 6 * np.cos(3 * np.radians(angle))


def plain(x, angle):
    return RADIUS + 0 * x + 0 * angle


def coordinates(shape, *, voxel=(VOXEL,) * 3, tilt_deg=0.0, offset=(0.0, 0.0)):
    """x, angle and r of each voxel, about an axis that leans towards increasing column.

    ``offset`` is the axis's (row, column) in µm from the middle of the middle slice.
    """
    z, y, c = (size * np.arange(n, dtype=np.float32) for size, n in zip(voxel, shape, strict=True))
    cos, sin = float(np.cos(np.radians(tilt_deg))), float(np.sin(np.radians(tilt_deg)))
    y = (y - y[-1] / 2 - offset[0])[None, :, None]
    c = (c - c[-1] / 2 - offset[1] + z[-1] / 2 * sin / cos)[None, None, :]
    z = z[:, None, None]
    across = c * cos - z * sin
    return z * cos + c * sin + 0 * y, np.degrees(np.arctan2(y, across)), np.hypot(y, across)


def edge(depth_um, blur=VOXEL):
    """The share of metal at a depth under a blurred surface: one half at the surface itself."""
    depth = np.asarray(depth_um / blur)
    share, near = np.array(depth > 0, depth.dtype), np.abs(depth) < 6
    share[near] = ndtr(depth[near])
    return share


def bar(radius=wavy, shape=(100, 96, 96), **placing):
    """The share of metal in each voxel of a bar of this ``radius(x, angle)``."""
    x, angle, r = coordinates(shape, **placing)
    return edge(radius(x, angle) - r)


def flat(relief=None, shape=(60, 96, 96), half=(350, 130), turn_deg=0.0, **placing):
    """The share of metal in a coupon of this half width and half thickness.

    Face 1 looks towards ``turn_deg`` + 90°. ``relief(face, x, y)`` is added to each face's height,
    with y from its middle towards increasing angle.
    """
    x, angle, r = coordinates(shape, **placing)
    depths = []
    for i in range(4):
        towards = np.radians(angle - turn_deg - 90 * (i + 1))
        height = half[1 - i % 2] + (relief(i + 1, x, r * np.sin(towards)) if relief else 0)
        depths.append(height - r * np.cos(towards))
    return edge(np.minimum.reduce(depths))


def ball(shape, centre_um, radius_um):
    z, y, c = (
        VOXEL * i - at for i, at in zip(np.indices(shape, sparse=True), centre_um, strict=True)
    )
    return edge(radius_um - np.sqrt(z**2 + y**2 + c**2))


def grey(share, noise=0.0):
    scatter = np.random.default_rng(0).standard_normal(share.shape, np.float32)
    return AIR + (METAL - AIR) * (share + noise * scatter)


def outside_circle(shape):
    y, c = np.indices(shape[1:]) - (np.array(shape[1:])[:, None, None] - 1) / 2
    return np.hypot(y, c) > min(shape[1:]) / 2


def as_scan(volume, voxel=(VOXEL,) * 3):
    volume = volume.view()
    volume.flags.writeable = False
    return Scan("phantom", volume.shape, volume.dtype, voxel, "test", volume.__getitem__)


def scan_of(share, noise=0.0, voxel=(VOXEL,) * 3):
    return as_scan(grey(share, noise).clip(0, 65535).round().astype(np.uint16), voxel)


def error(surface, radius=wavy):
    """The profiles' root-mean-square distance from the true surface, in voxels."""
    truth = radius(surface.x_um, surface.angle_deg[:, None])
    return np.sqrt(np.mean((surface.radius_um - truth) ** 2)) / VOXEL
