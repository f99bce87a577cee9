"""Five small synthetic inputs, and the numbers of their ratings that must not move.

The inputs are built here from formulas and NumPy's frozen legacy generator, so no change to
surfscan changes them. With a release's code on the path, this prints that release's numbers:
python ratings.py > ratings.json
"""

import json

import numpy as np
from scipy import ndimage

import surfscan
from surfscan.settings import Settings
from surfscan.texture import HeightMap, Profile

VOXEL_UM = 8.0
X_UM = np.arange(180) * VOXEL_UM
SETTINGS = {
    "cutoff": "0.25mm",
    "top_notches": 1,
    "material": "AlSi10Mg",
    "load_ratio": -1,
    "residual_stress": 81,
    "required_stress_range": 150,
    "required_life": 20_000,
    "jobs": 1,
}


def relief_um(y_um, period_um, seed, notch_um=0.0):
    """Heights over (x, y) with V-shaped valleys, and a notch this deep at x = 700 µm, y = 0."""
    random = np.random.RandomState(seed)
    x = X_UM.reshape(-1, *[1] * np.ndim(y_um))
    waves = 0.0
    for _ in range(8):
        along = x / random.uniform(150, 500)
        across = y_um / period_um * random.randint(-2, 3)
        waves = waves + np.sin(2 * np.pi * (along + across + random.uniform()))
    notch = np.clip(1 - abs(x - 700) / 50, 0, 1) * np.exp(-((y_um / 150) ** 2))
    return 7 * abs(waves) - 10 - notch_um * notch


def grid_um(rows, columns):
    """The row and column of each voxel of a slice, from the slice's centre."""
    return np.meshgrid(*((np.arange(n) - n / 2) * VOXEL_UM for n in (rows, columns)), indexing="ij")


def scanned(depth_um):
    """The blurred and noisy grey values of a body, from each voxel's depth below its surface."""
    metal = ndimage.gaussian_filter(np.clip(0.5 + depth_um / VOXEL_UM, 0, 1), 0.8)
    noise = np.random.RandomState(0).normal(0, 0.02, metal.shape)
    return np.rint(12000 + 36000 * (metal + noise)).astype(np.uint16)


def round_surface_um(row, column, radius_um, seed, notch_um):
    """The radius of a rough cylinder in the direction of each voxel."""
    y_um = radius_um * np.arctan2(row, column)
    return radius_um + relief_um(y_um, 2 * np.pi * radius_um, seed, notch_um)


def bar():
    """A bar 0.44 mm across, with a notch and a pore."""
    row, column = grid_um(80, 80)
    depth = round_surface_um(row, column, 220, 1, 55) - np.hypot(row, column)
    from_pore = np.sqrt((X_UM[:, None, None] - 400) ** 2 + (row - 60) ** 2 + (column + 50) ** 2)
    return scanned(np.minimum(depth, from_pore - 35))


def tube():
    """A tube 0.72 mm across with a 0.22 mm wall, notched in its bore."""
    row, column = grid_um(114, 114)
    r = np.hypot(row, column)
    bore = 2 * 140 - round_surface_um(row, column, 140, 3, 50)
    return scanned(np.minimum(round_surface_um(row, column, 360, 2, 0) - r, r - bore))


def flat():
    """A flat of 0.4 by 0.64 mm, notched in a wide face."""
    row, column = grid_um(76, 106)
    faces = [
        200 + relief_um(column, 1500, 4, 55) - row,
        200 + relief_um(column, 1500, 5) + row,
        320 + relief_um(row, 1500, 6) - column,
        320 + relief_um(row, 1500, 7) + column,
    ]
    return scanned(np.min(faces, axis=0))


def height_map():
    y_um = np.arange(80) * VOXEL_UM
    return HeightMap(relief_um(y_um - 320, 1500, 8, 55).T, VOXEL_UM)


def profile():
    return Profile(X_UM, relief_um(0.0, 1500, 9, 55))


SWEPT = {"profiles": 4, "sweep": True}
SCAN = SWEPT | {"voxel_size_um": VOXEL_UM}
if "levels" in Settings.model_fields:  # the release knew only one threshold for the whole scan
    SCAN["levels"] = "global"
CASES = {
    "bar": (bar, SCAN),
    "tube": (tube, SCAN),
    "flat": (flat, SCAN),
    "map": (height_map, SWEPT | {"thickness": "1mm"}),
    "profile": (profile, {"thickness": "1mm"}),
}


def rate(case, **changes):
    make, settings = CASES[case]
    return surfscan.rate(make(), **SETTINGS | settings | changes)


def values(rating):
    """Limits in MPa, roughness in µm, K per MPa, and the life in cycles at 150 MPa."""
    fatigue, curve = rating.fatigue, rating.fatigue.sn_curve
    return {
        "limit": fatigue.fatigue_limit_mpa,
        "limit_low": fatigue.fatigue_limit_low_mpa,
        "limit_high": fatigue.fatigue_limit_high_mpa,
        "limit_3d": fatigue.fatigue_limit_3d_mpa,
        "strength_at_required_life": rating.checks[0].found,
        "life": np.exp(np.interp(np.log(150), *np.log([curve.stress_range_mpa, curve.cycles]))),
        "Ra": rating.texture.Ra_um,
        "Rv_max": rating.texture.Rv_max_um,
        "K_top_notch": rating.notches["K_theta"].iloc[0],
    }


def highest_cracks(rating, solved):
    """Face, y, x and K per MPa of the ten highest K that were solved, or that were estimated."""
    cracks = rating.cracks.drop_duplicates(["face", "y_um", "x_um"])
    highest = cracks[cracks["solved"] == solved].nlargest(10, "K_theta")
    return highest[["face", "y_um", "x_um", "K_theta"]].to_numpy().tolist()


def record(rating):
    return {
        "values": values(rating),
        "solved": highest_cracks(rating, solved=True),
        "estimated": highest_cracks(rating, solved=False),
    }


if __name__ == "__main__":
    print(json.dumps({case: record(rate(case)) for case in CASES}, indent=1))
