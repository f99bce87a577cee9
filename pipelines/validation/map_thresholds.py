"""How much a height map's highest K depends on each threshold of its form fit and its repair.

    python -m pipelines.validation.map_thresholds

Each is made a third smaller and a half larger, alone. The table gives the largest change of the
highest K on each map, in per cent; a dash means that it did not change at all.
The thresholds are no arguments, since nothing but this study varies them, so it replaces them in
their modules.
"""

from pathlib import Path
from unittest.mock import patch

import numpy as np

import surfscan
from pipelines.cases.outside import DATA
from surfscan.errors import InputError
from surfscan.texture import HeightMap, read_map
from surfscan.texture.maps import form, lines, repair
from surfscan.texture.maps.face import map_face

THRESHOLDS = {
    form: "_EXPLAINED_ALONG _EXPLAINED_ACROSS _ALONG_LOAD_DEG _FIT_POINTS _OUTLIER_SDS _CAUCHY_SDS",
    repair: """HOLE_UM HOLE_PIXELS _OUTLIER_SDS _SPIKE_PIXELS _ROUGH_SPIKE_PIXELS _ROUGH_SDS
        _SCAR_PIXELS _SCAR_LENGTH _SCAR_SPACING_UM _SAMPLE_LINES""",
    lines: "MOST_FILLED _TRIAL_ENDS _LENGTH_POWER",
}
FACTORS = 2 / 3, 3 / 2
THICKNESS_UM = 1000.0


def bar_from_above():
    """Return 4 mm of the real as-built bar as a map: its heights over a strip 1.2 mm wide."""
    bar = np.load(DATA / "lpbf_bar/radius_map_from_figure.npz")
    radius, angle = bar["r_um"][:250].astype(float), bar["theta_rad"] - np.mean(bar["theta_rad"])
    top, step = np.abs(angle) < 0.8, 12.0
    y = np.arange(-600, 600, step)
    z = [np.interp(y, r * np.sin(angle[top]), r * np.cos(angle[top])) for r in radius[:, top]]
    return HeightMap(np.transpose(z), (float(np.diff(bar["z_um"]).mean()), step))


def with_faults(heights):
    """Return a map with synthetic spikes, scars and holes of all sizes, about the thresholds."""
    z, random = heights.z_um.copy(), np.random.default_rng(0)
    pixel = max(heights.pixel_size_um)
    for count, rows, columns, offset in ((40, 1, 1, 10), (5, 1, 30, 5), (20, 8, 8, np.nan)):
        for row, column in random.integers(z.shape, size=(count, 2)):
            down, along = random.integers(1, (rows + 1, columns + 1))
            z[row : row + down, column : column + along] += offset * pixel * random.uniform(-1, 1)
    return HeightMap(z, heights.pixel_size_um)


def highest_k(heights, known):
    """Return the highest K, NaN if the map is refused. Only new heights are solved."""
    try:
        face = map_face(heights, thickness_um=THICKNESS_UM, sweep=True).face
    except InputError:
        return np.nan
    key = face.height_um.tobytes()
    if key not in known:
        rating = surfscan.rate(heights, thickness_um=THICKNESS_UM, top_notches=1, jobs=1)
        known[key] = rating.worst["K_theta"]
    return known[key]


def main():
    sample = read_map(Path(__file__).parents[2] / "sample_scans/coupon_map.x3p")
    maps = {
        "Sample map": sample,
        "Real bar": bar_from_above(),
        "Real bar, synthetic faults": with_faults(bar_from_above()),
    }
    print(f"| Threshold | {' | '.join(maps)} |\n|{'---|' * (len(maps) + 1)}")
    known = {}
    present = [highest_k(heights, known) for heights in maps.values()]
    for module, names in THRESHOLDS.items():
        for name in names.split():
            value, varied = getattr(module, name), []
            for factor in FACTORS:
                with patch.object(module, name, type(value)(value * factor)):
                    varied.append([highest_k(heights, known) for heights in maps.values()])
            changes = np.abs(np.divide(varied, present) - 1).max(axis=0)
            cells = (f"{100 * change:.2f}" if change else "–" for change in changes)
            print(
                f"| {module.__name__.rpartition('.')[2]}.{name} | {' | '.join(cells)} |", flush=True
            )


if __name__ == "__main__":
    main()
