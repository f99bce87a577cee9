"""Measure the real bar as an STL in a random pose, and compare heights and K with its map's.

    python -m pipelines.validation.mesh_of_bar [--seed 0] [--notches 8] [--step UM]

The map's points are the mesh's vertices. The notches are those with the highest K among its
deepest valleys. Each is cracked on the line through its root, on the map and on the mesh.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import ndimage, optimize

from pipelines.cases.lpbf_bar import MAP
from pipelines.cases.meshes import capped, random_pose, round_wall, save_in_mm
from pipelines.cases.outside import DATA
from surfscan.fracture import Crack, Outline, find_valleys, solve_cracks
from surfscan.io.mesh_slicing import frame_of, load_mesh
from surfscan.model.face import Window
from surfscan.scan import measure_surface, open_scan

PROFILES = 36
END_UM = 400  # no notch is taken from nearer an end


def height_errors(points, x, radius):
    """How far points in the map's frame lie outside its triangles, along the radius."""
    i = np.clip((points[..., 2] - x[0]) / (x[1] - x[0]), 0, len(x) - 1.001)
    j = np.arctan2(points[..., 1], points[..., 0]) / (2 * np.pi) % 1 * radius.shape[1]
    (u, i), (v, j) = np.modf(i), np.modf(j)
    i, j = i.astype(int), j.astype(int)
    a, b, c, d = (
        radius[i + p, (j + q) % radius.shape[1]] for p, q in ((0, 0), (0, 1), (1, 1), (1, 0))
    )
    true = np.where(v > u, a + v * (b - a) + u * (c - b), a + u * (d - a) + v * (c - d))
    return np.hypot(points[..., 0], points[..., 1]) - true


def register(surface, rotation, x, radius, middle):
    """The offset that puts the traced points, turned back, on the map; and their errors there."""
    lines = zip(surface.angle_deg, surface.radius_um, strict=True)
    points = np.array([surface.axis.cartesian(surface.x_um, *line) for line in lines]) @ rotation
    start = middle - points.mean(axis=(0, 1))
    fit = optimize.least_squares(
        lambda shift: height_errors(points + start + shift, x, radius).ravel(), np.zeros(3)
    )
    return start + fit.x, fit.fun


def deepest_valleys(x, radius, count):
    depth = ndimage.gaussian_filter(radius, 25, mode=("nearest", "wrap")) - radius
    is_top = depth == ndimage.maximum_filter(depth, (39, 49), mode=("nearest", "wrap"))
    is_top &= ((x > x[0] + END_UM) & (x < x[-1] - END_UM))[:, None]
    return np.argwhere(is_top)[np.argsort(-depth[is_top])[:count]]


def highest_k(x, radius, near):
    """The highest K of the valleys among the samples ``near``, on the levelled line."""
    radius = radius - np.polyfit(x, radius, 1)[0] * (x - x.mean())
    roots = np.intersect1d(find_valleys(radius), near)
    cracks = [Crack.radial(x[i], radius[i]) for i in roots]
    results = solve_cracks(Outline.from_profile(x, radius), cracks, together=False)
    return max(result.K_theta for result in results)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--notches", type=int, default=8)
    parser.add_argument("--step", type=float, nargs="+", help="µm; default: from the triangles")
    arguments = parser.parse_args()
    with np.load(DATA / MAP) as bar:
        x, radius = bar["z_um"], bar["r_um"].astype(float)
    (vertices, triangles), pose = capped(*round_wall(x, radius)), random_pose(arguments.seed)
    with tempfile.TemporaryDirectory() as folder:
        path = save_in_mm(Path(folder) / "bar.stl", vertices, triangles, pose)
        rotation = frame_of(load_mesh(path)) @ pose
        start = time.process_time()
        scan = open_scan(path, units="mm", voxel_size_um=arguments.step)
    opened = time.process_time()
    surface = measure_surface(scan, profiles=PROFILES)
    print(f"{len(triangles):,} triangles, sliced at {scan.voxel_size_um} µm into {scan.shape}")
    print(f"CPU: {opened - start:.1f} s to open, {time.process_time() - opened:.1f} s to trace")

    offset, errors = register(surface, rotation, x, radius, vertices.mean(axis=0))
    rms, high = np.sqrt(np.mean(errors**2)), np.quantile(np.abs(errors), 0.999)
    print(f"Heights: {rms:.2f} µm rms; 99.9 % within {high:.2f} µm")

    valleys = deepest_valleys(x, radius, 3 * arguments.notches)
    rated = [(highest_k(x, radius[:, j], np.arange(i - 2, i + 3)), i, j) for i, j in valleys]
    notches = sorted(rated, reverse=True)[: arguments.notches]
    roots = vertices[[i * radius.shape[1] + j for _, i, j in notches]]
    roots_x, angles, _ = surface.axis.cylindrical((roots - offset) @ rotation.T)
    (face,) = surface.faces
    (patch,) = face.sampler.patches(
        [Window(face.x_um[[0, -1]], tuple(angles / 360 * face.width_um))]
    )
    for (k_map, i, j), root_x, heights in zip(notches, roots_x, patch.height_um, strict=True):
        near = np.flatnonzero(np.abs(patch.x_um - root_x) < 2 * (x[1] - x[0]))
        k_mesh = highest_k(patch.x_um, heights, near)
        place = f"x = {x[i]:.0f} µm, {360 * j / radius.shape[1]:.0f}°"
        print(f"{place}: K {k_map:.5f} on the map, {k_mesh:.5f} as STL, {k_mesh / k_map - 1:+.1%}")


if __name__ == "__main__":
    main()
