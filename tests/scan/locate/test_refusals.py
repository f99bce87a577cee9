"""What is not a scan of one specimen is refused, saying what was seen."""

import re

import numpy as np
import pytest

from surfscan.errors import InputError
from surfscan.scan import open_scan
from surfscan.scan.surface.measure import measure_surface
from tests.scan import phantoms as ph

SHAPE = (8, 96, 96)
R = ph.coordinates(SHAPE)[2]
Z, Y, C = np.indices(SHAPE, sparse=True)


def refusal(volume, **options):
    with pytest.raises(InputError) as error:
        measure_surface(ph.as_scan(volume), profiles=4, **options)
    return str(error.value)


def rod(row_um, column_um, radius_um):
    return ph.edge(radius_um - ph.coordinates(SHAPE, offset=(row_um, column_um))[2])


NOISE = ph.grey(0 * R, noise=0.03)


@pytest.mark.parametrize(
    "volume",
    [
        NOISE,
        np.zeros(SHAPE, np.uint16),
        np.full(SHAPE, np.nan),
        np.where(ph.outside_circle(SHAPE), 0, NOISE),
        np.where(R > 350, 0, NOISE),
        (NOISE - ph.AIR).clip(0),
        (NOISE - ph.AIR - 1000).clip(0),
        (NOISE / 3000).round().astype(np.uint8),
        NOISE + np.interp(R / 10, range(80), np.random.default_rng(0).normal(0, 900, 80)),
        NOISE + 3000 * (R / 480) ** 2,
        NOISE - 9000 * (R / 480) ** 2,
    ],
    ids=[
        *("noise", "zeros", "NaN", "circle", "small circle", "clipped", "mostly clipped"),
        *("coarse greys", "rings", "cupped", "domed"),
    ],
)
def test_an_empty_scan(volume):
    assert "No specimen was found" in refusal(volume)


TUBE = ph.edge(np.minimum(350 - R, R - 200))
FLAT = ph.flat(shape=SHAPE, turn_deg=20)


@pytest.mark.parametrize(
    ("share", "shape", "seen"),
    [
        (TUBE, "bar", "a tube, and no bar"),
        (TUBE, "flat", "a tube, and no flat"),
        (FLAT, "bar", "a flat, and no bar"),
        (rod(0, 0, 300), "tube", "a bar, and no tube"),
        (rod(0, 0, 400) - rod(0, 195, 170), "auto", "holes that are not"),
        (sum(ph.flat(shape=SHAPE, offset=(y, 0)) for y in (-220, 220)), "auto", "two specimens"),
        (sum(rod(0, c, 190) - rod(0, c, 90) for c in (-230, 230)), "auto", "two specimens"),
    ],
)
def test_another_shape_than_was_asked_for_or_can_be_rated(share, shape, seen):
    assert seen in refusal(ph.grey(share, noise=0.02), shape=shape)


@pytest.mark.parametrize("second_um", [180, 130])
def test_two_specimens(second_um):
    share = rod(0, -220, 180) + rod(40, 220, second_um)
    assert "two specimens" in refusal(ph.grey(share, noise=0.02))


def test_two_specimens_that_touch():
    share = np.maximum(rod(0, -195, 200), rod(0, 195, 200))
    assert "two specimens" in refusal(ph.grey(share, noise=0.02))


@pytest.mark.parametrize("kind", ["struts", "walls", "gyroid"])
def test_a_lattice(kind):
    near = [np.abs((i + 4) % 20 - 10) < 3 for i in (3 * Z, Y, C)]
    u, v, w = (2 * np.pi * i / 30 for i in (4 * Z, Y, C))
    metal = {
        "struts": (near[0] & near[1]) | (near[1] & near[2]) | (near[0] & near[2]),
        "walls": near[1] | near[2],
        "gyroid": np.abs(np.sin(u) * np.cos(v) + np.sin(v) * np.cos(w) + np.sin(w) * np.cos(u))
        < 0.5,
    }[kind]
    assert "lattice" in refusal(ph.grey((metal & (R < 420)) * 1.0, noise=0.02))


@pytest.mark.parametrize("top", [-1, 25])
@pytest.mark.parametrize("kind", ["transmission", "absorption"])
def test_projections(kind, top):
    centre = 48 + 8 * np.sin(np.linspace(0, 2 * np.pi, 16))[:, None, None]
    path = np.sqrt(np.clip(1 - ((C - centre) / 25) ** 2, 0, None)) * (top < Y)
    image = np.exp(-1.5 * path) if kind == "transmission" else path
    assert "projections" in refusal(ph.grey(image, noise=0.01))


@pytest.mark.parametrize(
    ("order", "axis", "ends_in_view"),
    [((1, 0, 2), "rows", False), ((1, 2, 0), "columns", False), ((2, 0, 1), "rows", True)],
)
def test_a_resliced_stack_asks_for_its_axis(order, axis, ends_in_view):
    share = ph.bar(tilt_deg=2, offset=(40, 0))
    if ends_in_view:
        share[:18] = share[-18:] = 0
    volume = ph.grey(share, noise=0.02).transpose(order)
    assert f'`axis="{axis}"`' in refusal(volume)
    if ends_in_view:
        turned = open_scan(volume, voxel_size_um=ph.VOXEL, axis=axis)
        assert measure_surface(turned, profiles=4).radius_um.max() == pytest.approx(351, abs=1)


@pytest.mark.parametrize("blank", [24, 26])
def test_a_blank_slice_is_never_a_notch(blank):
    """The survey sees slice 26 and passes over 24."""
    volume = ph.grey(ph.bar(), noise=0.02)
    volume[blank] = 0
    assert f"slice {blank + 1} of 100" in refusal(volume, range_um=(100, 900))


def test_a_range_without_specimen():
    share = ph.bar()
    share[:40] = 0
    assert "`range_um=` holds no specimen" in refusal(ph.grey(share, noise=0.02), range_um=(0, 300))


@pytest.mark.parametrize("padding", [None, 0, 65535])
@pytest.mark.parametrize("share", [rod(0, 0, 300), TUBE, FLAT], ids=["bar", "tube", "flat"])
def test_bright_air_is_named_with_its_remedy(share, padding):
    """An inverted tube's bore would otherwise pass for a bar."""
    volume = ph.grey(1 - share, noise=0.02)
    if padding is not None:
        volume[:, ph.outside_circle(SHAPE)] = padding
    assert re.search("air is bright.*`invert=True`", refusal(volume))


def test_a_flat_sliced_lengthwise_asks_for_its_axis():
    share = ph.flat(shape=(80, 48, 96))
    assert '`axis="rows"`' in refusal(ph.grey(share, noise=0.02).transpose(1, 0, 2))


def test_a_single_slice():
    assert "too small" in refusal(ph.grey(rod(0, 0, 300))[:1])
