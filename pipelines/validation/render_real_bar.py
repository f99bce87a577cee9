"""Write the measured surface of a real L-PBF bar as a synthetic slice stack, for `surfscan rate`.

    python pipelines/validation/render_real_bar.py radius_map_from_figure.npz bar

The map (`r_um[z, theta]`, `z_um`, `theta_rad`) was recovered from a figure of Ogoke et al.,
BaratiLab/Porosity-Generation (MIT). It is rendered as it is: the bar's tilt is in the map.
"""

import argparse
from pathlib import Path

import numpy as np

from surfscan.cli.output import progress_display
from surfscan.synth import Specimen, write_scan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("radius_map", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--voxel-size-um", type=float, default=Specimen.voxel_size_um)
    parser.add_argument("--blur-voxels", type=float, default=Specimen.blur_voxels)
    parser.add_argument("--noise", type=float, default=Specimen.noise)
    settings = vars(parser.parse_args())
    source, folder = settings.pop("radius_map"), settings.pop("folder")
    with np.load(source) as bar:
        specimen = Specimen.from_radius_map(bar["r_um"], bar["z_um"], bar["theta_rad"], **settings)
    flags = " ".join(f"--{name.replace('_', '-')} {value:g}" for name, value in settings.items())
    command = f"python pipelines/validation/render_real_bar.py {source.name} {folder.name} {flags}"
    with progress_display() as progress:
        write_scan(folder, specimen, command=command, progress=progress)


if __name__ == "__main__":
    main()
