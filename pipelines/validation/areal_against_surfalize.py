"""The areal parameters beside surfalize's, on the same heights.

    python -m pipelines.validation.areal_against_surfalize [MAP ...]

surfalize (GPL) is no dependency: install it yourself. Two synthetic maps are always compared.
Its material ratio curve has 10,000 points, too few for a lone spike or a very thin peak zone. Where
Spk or Svk differ by over 1 %, a second row gives them from its curve with a point for each height.
"""

import sys

import numpy as np
from scipy.ndimage import gaussian_filter
from surfalize import Surface
from surfalize.abbottfirestone import AbbottFirestoneCurve

from surfscan.errors import InputError
from surfscan.texture import HeightMap, measure_areal, read_map
from surfscan.texture.areal_filters import mean_surface
from surfscan.texture.maps.form import less_least_squares_plane

NAMES = ("Sa", "Sq", "Sp", "Sv", "Sz", "Ssk", "Sku", "Sdq", "Sdr", "Sk", "Spk", "Svk")


def compare(name: str, heights: HeightMap) -> None:
    z = less_least_squares_plane(heights).astype(float)
    if np.isnan(z).any():
        print(f"{name:16} has lost points, which surfalize does not take")
        return
    (row,) = measure_areal(heights, filter="none").rows
    ours = {key.removesuffix("_um"): value for key, value in vars(row).items()}
    surface = Surface(z, *heights.pixel_size_um)
    errors = [100 * (ours[key] / getattr(surface, key)() - 1) for key in NAMES]
    # The two treat the edges differently, so the Gaussian L-filter is compared in the middle.
    cutoff = min(heights.size_um) / 4
    middle = tuple(slice(side // 4, side - side // 4) for side in z.shape)
    theirs = surface.filter("highpass", cutoff).data[middle]
    filtered = (z - mean_surface(z, heights.pixel_size_um, cutoff, robust=False)[0])[middle]
    errors.append(100 * (filtered.std() / theirs.std() - 1))
    print(f"{name:16}" + "".join(f"{error:7.2f}" for error in errors))
    if max(map(abs, errors[-3:-1])) > 1:
        curve = AbbottFirestoneCurve(surface, nbins=z.size)
        finer = np.array([ours["Sk"], ours["Spk"], ours["Svk"]]) / [
            curve.k(),
            curve.pk(),
            curve.vk(),
        ]
        print(f"{'  its full curve':79}" + "".join(f"{100 * (ratio - 1):7.2f}" for ratio in finer))


def main() -> None:
    print(f"{'difference, %':16}" + "".join(f"{name:>7}" for name in (*NAMES, "Sq(L)")))
    smooth = gaussian_filter(np.random.default_rng(0).normal(size=(400, 500)), 4)
    compare("rough", HeightMap(100 * smooth + 200 * smooth**2, (2, 2)))
    compare("plateau", HeightMap(-np.exp(15 * smooth), (2, 3)))
    for path in sys.argv[1:]:
        try:
            compare(path.replace("\\", "/").rpartition("/")[2], read_map(path))
        except InputError as error:
            print(error)


if __name__ == "__main__":
    main()
