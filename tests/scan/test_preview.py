import numpy as np
import pytest

from surfscan.scan import open_scan
from surfscan.scan.preview import preview_scan
from tests.scan import phantoms as ph

SHAPE = (6, 80, 150)
THICK = ph.bar(ph.plain, SHAPE, offset=(0, -360))
THIN = ph.bar(lambda x, angle: 250 + 0 * x, SHAPE, offset=(0, 360))


@pytest.mark.parametrize(("columns", "is_refused"), [(slice(None), True), (slice(4, 75), False)])
def test_the_sections_mark_the_metal_in_the_inputs_own_indices(columns, is_refused):
    scan = open_scan(ph.grey(THICK + THIN), voxel_size_um=10, crop=np.s_[1:, :, columns])
    preview = preview_scan(scan)
    assert bool(preview.refusal) == is_refused
    for fixed, section in enumerate(preview.sections):
        for marked, share in ((section.specimen, THICK), (section.other, THIN)):
            true = share.take(section.place[1], fixed)[np.ix_(*section.indices)]
            assert marked[true > 0.6].all()
            assert not marked[true < 0.4].any()
        assert section.specimen.any()
