from dataclasses import replace

import numpy as np
import pytest

from surfscan.analysis.deblurring import undo_blur
from surfscan.analysis.inputs import as_input
from surfscan.analysis.measurement import measure
from surfscan.analysis.part import open_part
from surfscan.analysis.run import Run
from surfscan.errors import InputError
from surfscan.fracture import Crack, Outline, solve_cracks
from surfscan.messages import warnings_in
from surfscan.settings import make_settings, override
from surfscan.synth import Notch, Scanner, Specimen, radius_map, render
from surfscan.workers import Workers

PIN = Specimen(
    500,
    1200,
    roughness=0,
    pores_per_mm3=0,
    voxel_size_um=16,
    notches=(Notch(600, 0, 70, length_um=np.inf, root_radius_um=3),),
    scanner=Scanner(),
)
SETTINGS = {"voxel_size_um": 16, "profiles": 1, "cutoff": "0.25mm", "top_notches": 0}


@pytest.fixture(scope="module")
def deblurred():
    part = open_part(as_input(render(PIN).volume), make_settings(None, SETTINGS))
    with Workers(1) as workers:
        found = measure(Run(lambda: part, workers))
        top = replace(found, notches=found.notches[:3], messages=())

        def run(**settings):
            changed = replace(part, settings=override(part.settings, settings))
            return undo_blur(Run(lambda: changed, workers), top)

        yield run


def test_a_sharp_groove_gets_back_its_true_k_and_depth(deblurred):
    surface, found = radius_map(PIN), deblurred()
    outline = Outline.from_profile(surface.x_um, surface.profile(0))
    true = solve_cracks(outline, [Crack.radial(600, surface.profile(0).min())])[0].K_theta
    notch = found.notches[0]
    assert notch.scanned.K_theta < 0.9 * true
    assert notch.best.K_theta == pytest.approx(true, rel=0.06)
    assert notch.deblurred.low.K_theta < true < notch.deblurred.high.K_theta
    assert notch.deblurred.depth_um == pytest.approx(70, abs=5)
    # Source, detector, the pixel and the rays, and linear interpolation in back-projection.
    blur = 16 * np.sqrt(2 * 0.35**2 + 1 / 12 + 1 / 16 + 1 / 6)
    assert found.scan.blur_um == pytest.approx(blur, rel=0.08)
    assert not warnings_in(found.messages)


def test_switched_off_it_gives_only_a_range_that_holds_k_as_scanned(deblurred):
    found = deblurred(deblur=False)
    assert [notch.deblurred.curve for notch in found.notches] == [None] * 3
    notch = found.notches[0]
    assert notch.deblurred.low.K_theta <= notch.best.K_theta < 0.85 * notch.deblurred.high.K_theta


def test_a_given_blur_is_used_and_checked_against_the_edge(deblurred):
    found = deblurred(blur_um=6)
    assert found.scan.blur_um == 6
    assert warnings_in(found.messages)[0].code == "blur-differs"
    with pytest.raises(InputError, match="standard deviation"):
        deblurred(blur_um=500)
