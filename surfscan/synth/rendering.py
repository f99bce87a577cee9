"""A synthetic scan in memory."""

from dataclasses import dataclass, field

import numpy as np

from surfscan.synth.imaging import grey_slices
from surfscan.synth.solid import build_solid
from surfscan.synth.specimen import Specimen
from surfscan.synth.truth import Truth, truth_of


@dataclass(frozen=True, eq=False)
class Rendering:
    """Grey values and voxel size, both as (slices, rows, columns), with the known answer."""

    volume: np.ndarray = field(repr=False)
    voxel_size_um: tuple[float, float, float]
    truth: Truth


def render(specimen: Specimen) -> Rendering:
    """Scan a specimen into memory. For one that does not fit there, use ``write_scan``."""
    solid = build_solid(specimen)
    volume = np.empty(solid.shape, f"uint{specimen.bits}")
    for index, image in enumerate(grey_slices(solid)):
        volume[index] = image
    return Rendering(volume, specimen.spacing_um, truth_of(solid))
