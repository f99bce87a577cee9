import numpy as np
import pytest

from pipelines.cases.handbook import factors, strip, strip_factor
from surfscan.fracture.finite_elements import solve_alone
from surfscan.fracture.loading import Loading
from surfscan.fracture.outline import Crack, Outline


def opening(outline, crack, **options):
    return factors(outline, [crack], **options)[0].real


@pytest.mark.parametrize("loading", ["axial", "bending"])
@pytest.mark.parametrize(("share", "model"), [(0.1, "whole"), (0.3, "section"), (0.6, "whole")])
def test_a_strip_with_a_free_back_matches_the_handbook(loading, share, model):
    # The fit's own error and the solver's are each up to 0.5 %.
    found = opening(*strip(share), loading=loading, model=model)
    assert found == pytest.approx(strip_factor(share, loading), rel=0.01)


def test_a_half_section_in_bending_is_a_strip_twice_as_deep():
    outline = Outline.from_profile([-4000, 0, 4000], [500] * 3)
    found = opening(outline, Crack.radial(0, 500, 300), loading="bending")
    assert found == pytest.approx(strip_factor(0.3, "bending"), rel=0.01)


@pytest.mark.parametrize("radius", [2500, -1500])
def test_the_wall_of_a_bent_tube_is_in_tension_and_bending(radius):
    bending = 500 / radius
    known = (1 - bending) * strip_factor(0.3, "axial") + bending * strip_factor(0.3, "bending")
    found = opening(*strip(0.3), loading="bending", thickness_um=radius)
    assert found == pytest.approx(known, rel=0.01)


@pytest.mark.parametrize(
    "wander", [lambda x: 0.02 * x, lambda x: 40 * np.sin(x / 2000 + 1)], ids=["tilted", "wavy"]
)
def test_a_wall_that_wanders_is_not_bent(wander):
    """A strip pulled along one straight line would be off by tens of per cent."""
    x = np.arange(-2000, 8001, 100.0)
    outline = Outline.from_profile(x, 500 + wander(x), wander(x))
    assert opening(outline, Crack.radial(*outline.surface_um[20])) == pytest.approx(
        1.1215, rel=0.02
    )


@pytest.mark.parametrize("kind", ["axial", "bending"])
def test_long_cracks_opened_in_turn_are_as_if_alone(kind):
    outline = Outline.from_profile([-4000, 0, 300, 4000], [1000] * 4, [0] * 4)
    cracks = [Crack.radial(x, 1000, 300) for x in (0, 300)]
    for k in solve_alone(outline, cracks, Loading.of(outline, "whole", None, 0.33, kind)):
        assert k.K_I / np.sqrt(np.pi * 300e-6) == pytest.approx(strip_factor(0.3, kind), rel=0.01)
