"""The real bar's top notches, rated as a height map, as a rendered scan and as an STL.

    python -m pipelines.validation.bar_three_ways [--seed 0]

The scan has 8 µm voxels, blur, noise and a tilt. For the map and the STL to have the same blur, the
bar is blurred here as a solid, and cut at half of its density. The STL lies in a random pose. The
status is 1 if one of the ten top notches of any input differs from the map's K by over 5 %.
"""

import argparse
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.special import ndtr

import surfscan
from pipelines.cases.lpbf_bar import MAP
from pipelines.cases.meshes import capped, random_pose, round_wall, save_in_mm
from pipelines.cases.outside import DATA
from surfscan.synth import Specimen, render
from surfscan.texture import HeightMap

VOXEL_UM, FINE = 8.0, 2
BLUR_UM = VOXEL_UM * np.sqrt(Specimen.blur_voxels**2 + 1 / 12)
END_UM = 150  # no notch is taken from nearer an end
SAME_NOTCH_UM = 40, 150  # along and round the bar
TOP, TOLERANCE = 10, 0.05


def upright_bar():
    """The bar's radii (x, angle) about its own axis, `FINE` times finer than a voxel."""
    with np.load(DATA / MAP) as bar:
        x, radius = bar["z_um"] - bar["z_um"][0], bar["r_um"].astype(float)
    waves = np.fft.rfft(radius)
    waves[:, 1] -= np.polyval(np.polyfit(x, waves[:, 1], 1), x)
    radius = np.fft.irfft(waves, radius.shape[1])
    columns = FINE * round(2 * np.pi * radius.mean() / VOXEL_UM)
    places = np.meshgrid(
        np.arange(0, x[-1], VOXEL_UM / FINE) / x[1],
        np.arange(columns) * radius.shape[1] / columns,
        indexing="ij",
    )
    return ndimage.map_coordinates(radius, places, order=1, mode="grid-wrap")


def blurred(radius):
    """The radii at which the blurred solid has half of its density, a voxel apart."""
    step, found = VOXEL_UM / FINE, np.zeros(radius[::FINE, ::FINE].shape)
    under = np.ones_like(found)
    for level in np.arange(radius.min() - 2 * step, radius.max() + 2 * step, step):
        share = ndtr((radius.astype(np.float32) - np.float32(level)) / np.float32(BLUR_UM))
        share = ndimage.gaussian_filter1d(share, BLUR_UM / step, 1, mode="wrap")[:, ::FINE]
        share = ndimage.gaussian_filter1d(share, BLUR_UM / step, 0, mode="nearest")[::FINE]
        at = (under > 0.5) & (share <= 0.5)
        found[at] = level - step * (0.5 - share[at]) / (under[at] - share[at])
        under = share
    return found


def notches_of(source, **settings):
    """Rows of x, y and K, by falling K."""
    notches = surfscan.rate(source, top_notches=0, **settings).notches
    return notches[["x_um", "y_um", "K_theta"]].to_numpy()


def partners(these, others, turn_um):
    """For each of these notches, the row of the highest at its place among the others, or −1."""
    along = np.abs(these[:, None, 0] - others[:, 0])
    around = np.abs((these[:, None, 1] - others[:, 1] + turn_um / 2) % turn_um - turn_um / 2)
    near = (along <= SAME_NOTCH_UM[0]) & (around <= SAME_NOTCH_UM[1])
    return np.where(near.any(axis=1), near.argmax(axis=1), -1)


def laid_on(reference, notches, turn_um):
    """The notches moved, and turned end for end if need be, so that most lie on the reference's."""
    tries = []
    for way, one, other in product((1, -1), reference[:6], notches[:6]):
        turned = notches * [way, way, 1]
        tries.append(turned + np.r_[one[:2] - way * other[:2], 0])
    return max(tries, key=lambda moved: np.sum(partners(reference[:80], moved[:80], turn_um) >= 0))


def compare(name, reference, notches, turn_um):
    """Print the notches that are among the first ten of either; return the greatest difference."""
    print(f"\n| Rank on the map | as {name} | K, % |\n|---|---|---|")
    pairs = {*enumerate(partners(reference[:TOP], notches, turn_um))}
    pairs |= {(i, j) for j, i in enumerate(partners(notches[:TOP], reference, turn_um))}
    errors = []
    for i, j in sorted(pairs):
        errors.append(notches[j, 2] / reference[i, 2] - 1 if min(i, j) >= 0 else np.inf)
        print(f"| {i + 1} | {j + 1} | {100 * errors[-1]:+.1f} |", flush=True)
    return np.abs(errors).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    sharp = upright_bar()
    radius = blurred(sharp)
    x, turn_um = VOXEL_UM * np.arange(len(radius)), 2 * np.pi * np.median(radius)
    pixel_um = VOXEL_UM, turn_um / radius.shape[1]
    on_map = notches_of(
        HeightMap(radius.T, pixel_um),
        thickness_um=np.median(radius),
        shape="flat",
        load_direction=0,
    )

    fine_x, angles = np.arange(len(sharp)) * VOXEL_UM / FINE, np.arange(sharp.shape[1])
    bar = Specimen.from_radius_map(
        sharp, fine_x, angles * 2 * np.pi / len(angles), tilt_deg=0.5, seed=seed
    )
    found = {"a scan": notches_of(render(bar).volume, voxel_size_um=VOXEL_UM)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "bar.stl"
        save_in_mm(path, *capped(*round_wall(x, radius)), random_pose(seed))
        found["an STL"] = notches_of(path, units="mm")

    def inside(notches):
        return notches[(notches[:, 0] > END_UM) & (notches[:, 0] < x[-1] - END_UM)]

    worst = [
        compare(name, inside(on_map), inside(laid_on(on_map, notches, turn_um)), turn_um)
        for name, notches in found.items()
    ]
    sys.exit(bool(max(worst) > TOLERANCE))


if __name__ == "__main__":
    main()
