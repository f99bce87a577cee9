"""A segmentation made elsewhere chooses the specimen, and the greys place its edge."""

import numpy as np
import pytest
from scipy import ndimage

from surfscan.errors import InputError
from surfscan.scan import measure_surface, open_scan
from tests.scan import phantoms as ph

SHAPE = (25, 96, 150)
OWN = ph.bar(shape=SHAPE, offset=(0, -330))
OTHER = ph.bar(ph.plain, SHAPE, offset=(0, 400))


def measure(share, mask):
    volume = ph.grey(share, noise=0.02)
    return measure_surface(open_scan(volume, voxel_size_um=ph.VOXEL, mask=mask), profiles=8)


def within(voxels):
    inside = OWN > 0.5
    distance = ndimage.distance_transform_edt(inside if voxels < 0 else ~inside, (99, 1, 1))
    return distance > -voxels if voxels < 0 else distance <= voxels


@pytest.mark.parametrize("voxels", [-2, 0, 4])
def test_a_mask_picks_one_of_two_specimens_and_need_not_be_exact(voxels):
    surface = measure(OWN + OTHER, within(voxels))
    assert ph.error(surface) < 0.08
    assert "user-mask" in [note.code for note in surface.notes]


def test_without_the_mask_they_are_refused_naming_it():
    with pytest.raises(InputError, match=r"two specimens.*`mask=`"):
        measure(OWN + OTHER, None)


def test_a_holder_as_dense_as_the_specimen_is_cut_off_at_the_mask():
    plate = ph.edge(ph.VOXEL * (np.arange(SHAPE[1])[:, None] - 70) + 0 * OWN)
    surface = measure(np.maximum(OWN, plate), OWN > 0.5)
    assert ph.error(surface) < 0.25  # a mask's steps give 0.29 where it stands for the greys
    assert "user-mask" in [warning.code for warning in surface.warnings]


def test_a_mask_that_is_too_tight_is_warned_of():
    assert "too tight" in " ".join(measure(OWN, within(-6)).warnings)
