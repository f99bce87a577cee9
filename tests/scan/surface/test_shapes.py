"""Tubes and flat coupons, against the formulas that they are drawn from."""

import numpy as np
import pytest

from surfscan.errors import InputError
from surfscan.model.face import Window
from surfscan.scan.pores.find import find_pores
from surfscan.scan.surface.measure import measure_surface
from tests.scan import phantoms as ph

SHAPE = (60, 96, 96)


def dent(x, y, at_x, at_y, depth):
    return depth * np.exp(-(((x - at_x) / 40) ** 2) - ((y - at_y) / 60) ** 2)


def relief(face, x, y):
    """Waves, alike on opposite faces so that the axis is straight, and a dent on face 1."""
    return 12 * np.sin(x / 30 + face % 2) - dent(x, y, 300, 20, 30) * (face == 1)


def outer(x, angle):
    return 400 + 12 * np.sin(x / 30) + 0 * angle


def bore(x, angle):
    return 200 + 15 * np.cos(x / 35) + dent(x, np.radians(angle - 45) * 200, 300, 0, 50)


@pytest.fixture(scope="module")
def tube_scan():
    share = ph.bar(outer, SHAPE, tilt_deg=2) - ph.bar(bore, SHAPE, tilt_deg=2)
    share *= 1 - ph.ball(SHAPE, (200, 475 + 275, 472), 30)
    return ph.scan_of(share, noise=0.02)


@pytest.fixture(scope="module")
def tube(tube_scan):
    return measure_surface(tube_scan, profiles=4, sweep=True)


def test_a_tube_has_two_faces_each_with_the_other_for_its_back(tube):
    assert (tube.shape, [face.name for face in tube.faces]) == ("tube", ["outer", "inner"])
    assert tube.area_um2 == pytest.approx(np.pi * (400**2 - 200**2), rel=0.02)
    for face, front, back in zip(tube.faces, (outer, bore), (bore, outer), strict=True):
        place = face.x_um, (face.angle_deg[:, None] + 180) % 360 - 180
        assert face.radius_um(face.height_um) == pytest.approx(front(*place), abs=4)
        assert face.radius_um(face.back_um) == pytest.approx(back(*place), abs=4)
        assert face.thickness_um == pytest.approx(200, abs=5)
        assert face.spacing_um <= 50
        (patch,) = face.sampler.patches([Window((0, 600), tuple(face.y_um[5:8]), grey=True)])
        assert patch.height_um == pytest.approx(face.height_um[5:8], abs=0.03)
        assert patch.back_um == pytest.approx(face.back_um[5:8], abs=0.03)
    assert tube.radius_um == pytest.approx(outer(tube.x_um, tube.angle_deg[:, None]), abs=4)


def test_a_pore_in_a_tubes_wall_belongs_to_the_nearer_face(tube_scan, tube):
    found = find_pores(tube_scan, tube)
    (pore,) = found.pores
    assert (pore.face, found.warnings) == ("inner", ())
    assert pore.y_um == pytest.approx(tube.faces[1].width_um / 4, abs=5)
    x = np.linspace(0, 600, 601)
    assert pore.depth_um == pytest.approx(np.hypot(x - 200, 275 - bore(x, 90)).min(), abs=2)
    assert found.inspected_volume_um3 == pytest.approx(tube.area_um2 * np.ptp(tube.x_um), rel=0.02)


@pytest.mark.parametrize("bore_um", [80, 330])
def test_a_narrow_bore_and_a_thin_wall(bore_um):
    r = ph.coordinates((8, 96, 96))[2]
    surface = measure_surface(ph.scan_of(ph.edge(np.minimum(400 - r, r - bore_um)), 0.02))
    for face, true_um in zip(surface.faces, (400, bore_um), strict=True):
        assert face.radius_um(face.height_um) == pytest.approx(true_um, abs=2.5)


def test_a_bore_full_of_powder_is_warned_of():
    r = ph.coordinates((4, 96, 96))[2]
    share = ph.edge(400 - r) - 0.65 * ph.edge(200 - r)
    assert "by 35 % of" in measure_surface(ph.scan_of(share), profiles=1).warnings[0]


def test_a_flat_that_leaves_the_image_loses_a_face_and_says_so():
    scan = ph.scan_of(ph.flat(shape=(6, 96, 96), offset=(0, 200)), noise=0.02)
    surface = measure_surface(scan, profiles=8, sweep=True)
    assert [face.name for face in surface.faces] == ["1", "2", "3"]
    assert surface.faces[0].lines_left_out > 0
    assert "touches the edge" in surface.warnings[0]
    assert surface.faces[0].height_um[~surface.faces[0].swept] == pytest.approx(130, abs=2.5)


def test_a_channel_too_narrow_to_trace_is_warned_of():
    r = ph.coordinates((8, 96, 96))[2]
    surface = measure_surface(ph.scan_of(ph.edge(np.minimum(400 - r, r - 35))), profiles=1)
    assert (surface.shape, "wall of a channel" in surface.warnings[0]) == ("bar", True)


def test_a_blocked_bore_and_a_hole_through_the_wall_are_refused_by_name():
    x, angle, r = ph.coordinates(SHAPE)
    share = ph.edge(np.minimum(400 - r, r - 200))
    with pytest.raises(InputError, match="bore is blocked"):
        measure_surface(ph.scan_of(np.where(abs(x - 300) < 30, r < 400, share)), profiles=4)
    with pytest.raises(InputError, match="through the tube's wall"):
        measure_surface(ph.scan_of(share * (np.hypot(x - 300, 5 * angle) > 40)), profiles=4)


@pytest.mark.parametrize(
    ("turn_deg", "tilt_deg", "half"),
    [(0, 0, (350, 130)), (-62, 3, (350, 130)), (-115, 2, (200, 200)), (40, 0, (450, 80))],
)
def test_a_flat_has_four_faces_in_order_whichever_way_it_is_turned(turn_deg, tilt_deg, half):
    share = ph.flat(relief, SHAPE, half, turn_deg, tilt_deg=tilt_deg)
    surface = measure_surface(ph.scan_of(share, noise=0.02), profiles=12)
    assert (surface.shape, [face.name for face in surface.faces]) == ("flat", list("1234"))
    assert surface.axis.tilt_deg == pytest.approx(tilt_deg, abs=0.2)  # 2 µm over its length
    assert surface.area_um2 == pytest.approx(4 * half[0] * half[1], rel=0.04)
    assert sum(len(face.y_um) for face in surface.faces) == 12
    for i, (face, geometry) in enumerate(surface.placed_faces()):
        assert len(face.y_um) == pytest.approx(6 * half[i % 2] / sum(half), abs=1)
        assert geometry.normal_deg % 360 == pytest.approx((turn_deg + 90 * (i + 1)) % 360, abs=0.5)
        true_um = half[1 - i % 2] + relief(i + 1, face.x_um, face.y_um[:, None] - face.width_um / 2)
        assert np.sqrt(np.mean((face.height_um - true_um) ** 2)) < 0.1 * ph.VOXEL


def test_a_sweep_finds_a_notch_at_a_corner_on_both_faces_and_no_deeper_than_it_is():
    def grooved(face, x, y):
        return -35 * np.exp(-(((x - 300) / 60) ** 2)) * (face == 1) * ph.edge(y - 200, 30)

    share = ph.flat(grooved, turn_deg=15) * (1 - ph.ball(SHAPE, (450, 475 - 70, 475), 30))
    scan = ph.scan_of(share)
    surface = measure_surface(scan, profiles=8, sweep=True)
    depths = [face.thickness_um - face.height_um.min() for face in surface.faces]
    assert depths[0] == pytest.approx(35, abs=1.5)
    assert 5 < depths[1] < 35
    assert max(depths[2:]) < 1.5
    for face in surface.faces:
        gaps = np.diff(face.y_um, prepend=-face.y_um[0], append=2 * face.width_um - face.y_um[-1])
        assert gaps.max() == pytest.approx(face.spacing_um)
        assert (face.spacing_um <= 50, face.lines_left_out) == (True, 0)
    face = surface.faces[0]
    (patch,) = face.sampler.patches([Window((200, 400), (-10, face.y_um[-1], 2000))])
    assert patch.height_um == pytest.approx(face.height_um[-1:, 20:41], abs=0.03)
    (pore,) = find_pores(scan, surface).pores
    assert pore.face == "3"
    assert pore.depth_um == pytest.approx(130 - 70 * np.cos(np.radians(15)), abs=2)
    assert pore.y_um == pytest.approx(350 - 70 * np.sin(np.radians(15)), abs=2)


def test_a_flats_gauge_lies_between_its_fillets_and_corners_in_them_are_said_to_be_unrated():
    def fillets(face, x, y):
        return np.minimum(np.clip(np.abs(x - 600) - 300, 0, None) ** 2 / 350, 180) * (face % 2 == 0)

    scan = ph.scan_of(ph.flat(fillets, (120, 48, 96), (220, 120)), noise=0.02)
    surface = measure_surface(scan, profiles=4, sweep=True)
    assert surface.gauge_um == pytest.approx((300, 900), abs=60)
    assert not any(face.lines_left_out for face in surface.faces)
    wider = measure_surface(scan, profiles=4, sweep=True, range_um=(50, 1150))
    assert all(face.lines_left_out for face in wider.faces)
    assert "corners were not rated" in " ".join(wider.warnings)
    assert wider.faces[0].height_um == pytest.approx(120, abs=2.5)
