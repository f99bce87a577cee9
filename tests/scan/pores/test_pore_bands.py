import numpy as np
import pytest

from surfscan.model.pore import Pore
from surfscan.scan.pores.bands import find_bands
from surfscan.scan.surface.geometry import RoundFace


def row_of_pores(count=20, pitch=150.0, depth=180.0, radius=45.0, along=False):
    """Pores like those of Beretta & Romano (2017), across 0° on a 5.5 mm bar."""
    offset = (np.arange(count) - count / 2) * pitch
    x, arc = (offset, 0 * offset) if along else (0 * offset, offset)
    angle = np.degrees(arc / (2750 - depth)) % 360
    pores = [
        Pore(5000 + at, a, 0, 0, 0, "internal", 1, depth, radius, 2750 - depth, y_um=y)
        for at, a, y in zip(x, angle, np.radians(angle) * 2750, strict=True)
    ]
    return find_bands(pores, [RoundFace("outer", None, 2750)])


@pytest.mark.parametrize(("depth", "published"), [(155, 630), (205, 790)])
def test_the_layers_of_beretta_and_romano_get_their_published_size(depth, published):
    (band,), numbers = row_of_pores(depth=depth)
    assert band.sqrt_area_um == pytest.approx(published, abs=5)
    assert band.count == 20
    assert band.length_um == pytest.approx(19 * 150 * 2750 / (2750 - depth) + 90)
    assert (numbers == 1).all()


@pytest.mark.parametrize(
    "pores", [{"count": 0}, {"count": 4}, {"pitch": 300}, {"depth": 400}, {"along": True}]
)
def test_pores_that_are_few_apart_deep_or_in_line_with_the_load_are_no_band(pores):
    bands, numbers = row_of_pores(**pores)
    assert bands == ()
    assert not numbers.any()
