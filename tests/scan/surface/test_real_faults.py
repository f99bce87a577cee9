"""Sound parts are neither refused, trimmed nor warned of for the faults that real scans have."""

import numpy as np
import pytest

from pipelines.cases.faulty_scans import false_alarms, faulty_scan
from surfscan.errors import InputError
from surfscan.scan import measure_surface, open_scan
from tests.scan import phantoms as ph

ROD_VOXEL_UM, ROD_VOXELS_ACROSS = 17.3, 169.5


@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 30))]
)
def test_no_false_alarm(seed):
    case = faulty_scan(seed, largest=60 if seed < 5 else 90)
    assert false_alarms(case, measure_surface(case.scan, profiles=12)) == []


def test_a_larger_neighbour_that_the_border_cuts_is_not_the_specimen():
    shape = (8, 96, 140)
    thick = ph.bar(lambda x, angle: 600 + 0 * x, shape, offset=(0, 750))
    surface = measure_surface(ph.scan_of(ph.bar(ph.plain, shape, offset=(0, -300)) + thick, 0.02))
    assert ph.error(surface, ph.plain) < 0.08
    assert "neighbour" in [note.code for note in surface.notes]


def test_a_bar_that_the_image_cuts_on_two_sides_is_still_a_bar():
    surface = measure_surface(ph.scan_of(ph.bar(ph.plain, (8, 48, 96)), 0.02), profiles=8)
    assert (surface.shape, list(surface.angle_deg)) == ("bar", [0, 45, 135, 180, 225, 315])
    assert ph.error(surface, ph.plain) < 0.08


def test_a_stack_too_short_for_its_tilt_is_refused_for_that():
    with pytest.raises(InputError, match="leans by 15°"):
        measure_surface(ph.scan_of(ph.bar(ph.plain, (16, 96, 96), tilt_deg=15)))


def test_a_face_knows_its_voxels_in_the_input_as_it_is_stored():
    dent = ph.ball((60, 96, 96), (400, 475 + 300, 475), 60)
    stored = ph.grey(ph.bar(ph.plain, dent.shape) * (1 - dent)).transpose(1, 2, 0)
    scan = open_scan(stored, voxel_size_um=10, axis="columns", crop=np.s_[3:, 7:, 10:])
    (face,) = measure_surface(scan, profiles=4).faces
    line, sample = np.unravel_index(face.height_um.argmin(), face.height_um.shape)
    root = face.x_um[sample], face.y_um[line], face.height_um[line, sample]
    assert face.placement.voxel_index(*root) == pytest.approx([47.5 + 24, 47.5, 40], abs=0.3)
    assert face.placement.body_point_um(*root) == pytest.approx([300, 0, 240], abs=3)


@pytest.mark.outside_data
@pytest.mark.parametrize(
    "crop",
    [np.s_[:, :, :], np.s_[40:, :, :], np.s_[:60, 12:, 30:], np.s_[:, 30:170, :]],
    ids=["whole", "its end", "cut on one side", "cut on two"],
)
def test_the_real_rod_and_its_crops(outside_data, crop):
    scan = open_scan(outside_data / "scans" / "ornl_rod", voxel_size_um=ROD_VOXEL_UM, crop=crop)
    surface = measure_surface(scan)
    assert 2 * surface.nominal_radius_um == pytest.approx(ROD_VOXELS_ACROSS * ROD_VOXEL_UM, 0.03)
    assert surface.axis.tilt_deg == pytest.approx(11, abs=1)
    assert len(surface.x_um) >= scan.shape[0] - 36  # the tilt takes 17 slices at each end
    assert {w.code for w in surface.warnings} <= {"voxel-too-coarse", "lines-out-of-view"}


@pytest.mark.outside_data
@pytest.mark.slow
def test_the_real_rod_is_rated_with_no_flag_but_its_voxel_size(outside_data, cli, tmp_path):
    rod = outside_data / "scans" / "ornl_rod"
    load = ("--material", "Ti6Al4V", "--load-ratio", "0.1")
    run = cli("rate", rod, "--voxel-size", "17.3um", *load, "-o", tmp_path)
    assert run.status == 0
    assert run.err.count("warning:") <= 3
    assert "seam" not in run.err
