from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from surfscan.progress import silent
from surfscan.scan import open_scan
from surfscan.scan.pores import voids


@given(st.integers(0, 1000), st.floats(0.03, 0.14), st.integers(3, 30))
def test_blocks_of_runs_find_the_closed_voids_that_scipy_finds(seed, share, depth):
    air = np.random.default_rng(seed).random((24, 20, 22)) < share
    air[:, 0, 0] = True
    labels = ndimage.label(air, np.ones((3, 3, 3)))[0]
    expected = [
        ((labels == label).sum(), *(s.start for s in box), *(s.stop - 1 for s in box))
        for label, box in enumerate(ndimage.find_objects(labels), 1)
        if all(s.start > 0 and s.stop < n for s, n in zip(box, air.shape, strict=True))
    ]
    scan = open_scan(np.where(air, 10, 200).astype(np.uint8), voxel_size_um=8)
    with patch.multiple(voids, BLOCK_VOXELS=depth * 20 * 22, FEWEST_VOXELS=2):
        closed = voids.find_air(scan, range(24), 100.5, 1, 1, silent).closed
    found = np.column_stack([closed.voxels, closed.low, closed.high])
    assert sorted(map(tuple, found)) == sorted(row for row in expected if row[0] >= 2)
    assert air[tuple(closed.seed.T)].all()
