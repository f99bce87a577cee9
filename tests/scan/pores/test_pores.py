import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from surfscan.scan import open_scan
from surfscan.scan.pores import find as pores
from surfscan.scan.pores import voids
from surfscan.scan.pores import voxels as pore_voxels
from surfscan.scan.pores.find import find_pores
from surfscan.scan.surface.measure import measure_surface
from surfscan.synth import Notch, Specimen, Void, render

PLANTED = (
    Void(150, 0, 350, 60),
    Void(300, 130, 50, 60),
    Void(420, 200, 150, 100),
    Void(580, 310, 120, 200),
    Void(760, 45, 200, (60, 150, 150)),
    Void(900, 180, 200, (150, 60, 60)),
    Void(1050, 20, 220, (60, 160, 60)),
)
BARE = Specimen(700, 1200, roughness=0, pores_per_mm3=0)
POROUS = replace(BARE, pores=PLANTED)


def measured(volume, voxel_size_um=8.0, **options):
    scan = open_scan(volume, voxel_size_um=voxel_size_um)
    return scan, measure_surface(scan, profiles=4, **options)


def pores_of(specimen):
    return find_pores(*measured(render(specimen).volume, specimen.voxel_size_um))


def along_x(found):
    return sorted(found.pores, key=lambda pore: pore.x_um)


def assert_planted_sizes(found):
    sizes = [pore.sqrt_area_um for pore in along_x(found)]
    assert sizes == pytest.approx([pore.sqrt_area_um for pore in PLANTED], rel=0.05)


@pytest.fixture(scope="module")
def volume():
    return render(POROUS).volume


@pytest.fixture(scope="module")
def traced(volume):
    return measured(volume)


@pytest.fixture(scope="module")
def found(traced):
    return find_pores(*traced)


def test_planted_pores_are_found_at_their_place_and_size(found):
    assert_planted_sizes(found)
    for pore, planted in zip(along_x(found), PLANTED, strict=True):
        assert pore.x_um == pytest.approx(planted.x_um, abs=1)
        assert pore.r_um == pytest.approx(350 - planted.depth_um, abs=1)
        assert pore.volume_um3 == pytest.approx(planted.volume_um3, rel=0.03)
        assert pore.depth_um == pytest.approx(planted.depth_um, abs=2)
        assert pore.ligament_um == pytest.approx(
            planted.depth_um - planted.diameters_um[1] / 2, abs=3
        )
    angles = [pore.angle_deg for pore in along_x(found)[1:]]
    assert angles == pytest.approx([pore.angle_deg for pore in PLANTED[1:]], abs=0.5)
    assert [pore.position == "surface" for pore in along_x(found)] == [0, 0, 0, 1, 0, 0, 0]
    assert found.pores[0].sqrt_area_um == max(pore.sqrt_area_um for pore in found.pores)
    assert found.inspected_volume_um3 == pytest.approx(math.pi * 350**2 * 1200, rel=0.025)
    total = sum(pore.volume_um3 for pore in PLANTED)
    assert found.porosity == pytest.approx(total / found.inspected_volume_um3, rel=0.01)
    assert (found.bands, found.warnings, found.notes) == ((), (), ())


def test_sphericity_is_that_of_a_sphere_and_of_a_prolate_spheroid(found):
    eccentricity = math.sqrt(1 - (30 / 75) ** 2)
    area = 2 * math.pi * 30**2 * (1 + 75 / 30 * math.asin(eccentricity) / eccentricity)
    expected = (36 * math.pi * PLANTED[5].volume_um3 ** 2) ** (1 / 3) / area
    assert along_x(found)[2].sphericity == pytest.approx(1, abs=0.01)
    assert along_x(found)[5].sphericity == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "faults",
    [
        {"noise": 0.05, "cupping": 0.2, "tilt_deg": 3, "circle_mask": True, "rings": 0.01},
        pytest.param({"voxel_size_um": (10.0, 6.0, 6.0), "bits": 8}, marks=pytest.mark.slow),
    ],
)
def test_imaging_faults_leave_the_sizes_within_5_percent(faults):
    assert_planted_sizes(pores_of(replace(POROUS, **faults)))


def test_masks_and_signed_and_float_scans_give_the_same_sizes(volume):
    mask = (
        render(replace(BARE, length_um=240, pores=PLANTED[:1], noise=0, blur_voxels=0)).volume
        > 30720
    )
    signed = (volume.astype(int) - 32768).astype(np.int16)
    for copy in (mask, signed, (volume / 1e5).astype(np.float32)):
        (pore,) = find_pores(*measured(copy[:30])).pores
        assert pore.sqrt_area_um == pytest.approx(PLANTED[0].sqrt_area_um, rel=0.05)


def test_the_area_is_projected_along_the_specimen_axis_not_the_stack(monkeypatch):
    needle = Void(400, 0, 200, (400, 90, 90))
    scan = measured(
        render(replace(BARE, diameter_um=400, length_um=800, tilt_deg=8, pores=(needle,))).volume
    )
    assert find_pores(*scan).pores[0].sqrt_area_um == pytest.approx(needle.sqrt_area_um, rel=0.05)
    monkeypatch.setattr(pore_voxels, "LARGEST_GREY_BOX", 0)
    assert find_pores(*scan).pores[0].sqrt_area_um == pytest.approx(needle.sqrt_area_um, rel=0.05)


def test_lobes_that_hide_each_other_count_their_shadow_once():
    lobes = (Void(300, 0, 300, 100), Void(390, 0, 300, 100), Void(300, 180, 310, 100))
    (pore,) = pores_of(replace(BARE, length_um=700, pores=lobes)).pores
    lens = 2 * 50**2 * math.acos(0.9) - 45 * math.sqrt(100**2 - 90**2)
    assert pore.sqrt_area_um == pytest.approx(math.sqrt(2 * math.pi * 50**2 - lens), rel=0.02)


def test_pores_that_straddle_blocks_count_once_for_any_number_of_jobs(traced, found, monkeypatch):
    monkeypatch.setattr(voids, "BLOCK_VOXELS", 1)
    again = find_pores(*traced, jobs=2)
    assert again.pores == found.pores


def test_only_the_measured_range_counts_and_a_pore_at_its_end_is_whole(volume):
    found = find_pores(*measured(volume, range_um=(380, 600)))
    assert [pore.sqrt_area_um for pore in found.pores] == pytest.approx([177.2, 88.6], rel=0.02)


def test_noise_notches_and_powder_invent_no_pore():
    notches = (Notch(400, 0, 120), Notch(700, 90, 120, slant_deg=45))
    faults = {"noise": 0.05, "cupping": 0.2, "loose_powder_per_mm2": 10}
    found = pores_of(replace(BARE, roughness=1, notches=notches, **faults))
    assert (found.pores, found.porosity) == ((), 0)


@pytest.mark.parametrize("noise", [0.05, 0.1])
def test_blurred_noise_invents_no_pore(noise):
    volume = render(replace(BARE, length_um=600, noise=0)).volume
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=volume.shape), 1.2)
    assert find_pores(*measured(volume + grain / grain.std() * noise * 35840)).pores == ()


def test_the_ligament_runs_to_a_notch_that_no_profile_crosses():
    notch, pore = Notch(400, 45, 100, 200, 300), Void(400, 45, 180, 80)
    found = pores_of(replace(BARE, length_um=800, notches=(notch,), pores=(pore,)))
    assert found.pores[0].ligament_um == pytest.approx(40, abs=5)  # blur fills the sharp root


def test_an_open_cavity_is_no_pore_but_is_pointed_out():
    found = pores_of(replace(BARE, length_um=800, pores=(Void(400, 45, 70, 150),)))
    assert found.pores == ()
    assert "open to the outside reaches 14" in found.warnings[0]


def test_a_void_cut_by_the_last_slice_and_a_flat_one_are_pointed_out():
    planted = (Void(300, 0, 350, (24, 200, 200)), Void(760, 0, 350, 150))
    found = pores_of(replace(BARE, length_um=800, pores=planted))
    assert len(found.pores) == 1
    assert "flat and thin" in found.warnings[0]
    assert "Left out 1 void" in found.warnings[1]


def test_spheres_of_the_smallest_stated_size_are_all_found(found):
    diameter = found.smallest_sqrt_area_um * 2 / math.sqrt(math.pi)
    assert diameter < 5 * 8
    small = tuple(Void(100 + 51.3 * i, 137 * i % 360, 150 + 3.1 * i, diameter) for i in range(20))
    assert len(pores_of(replace(BARE, pores=small)).pores) == 20


def test_a_ring_of_pores_under_the_surface_is_one_shallow_crack():
    ring = tuple(Void(300, angle, 80, 60) for angle in range(-60, 90, 20))
    found = pores_of(replace(BARE, length_um=700, pores=(*ring, Void(560, 180, 80, 60))))
    (band,) = found.bands
    assert band.count == 8
    assert band.sqrt_area_um == pytest.approx(math.sqrt(10) * 110, rel=0.02)
    assert [pore.band for pore in along_x(found)] == [1] * 8 + [None]


def test_a_very_noisy_scan_is_binned_and_says_so():
    planted = Void(500, 90, 200, 150)
    found = pores_of(replace(BARE, noise=0.2, pores=(planted,)))
    (pore,) = found.pores
    assert (pore.x_um, pore.depth_um) == pytest.approx((500, 200), abs=4)
    assert pore.sqrt_area_um == pytest.approx(planted.sqrt_area_um, rel=0.05)
    assert "binned 2" in found.notes[0]


def test_a_core_as_dark_as_the_threshold_gives_no_porosity_and_says_why(traced):
    scan, surface = traced
    found = find_pores(scan, replace(surface, levels=replace(surface.levels, threshold=48640)))
    assert math.isnan(found.porosity)
    assert "not looked for" in found.warnings[0]


def test_past_the_limits_the_largest_pores_are_still_sized(traced, found, monkeypatch):
    monkeypatch.setattr(pores, "MOST_PORES", 1)
    monkeypatch.setattr(pore_voxels, "LARGEST_GREY_BOX", 20_000)
    capped = find_pores(*traced)
    (pore,) = capped.pores
    assert pore.sqrt_area_um == pytest.approx(177.2, rel=0.02)
    assert (pore.x_um, pore.depth_um, pore.ligament_um) == pytest.approx((580, 120, 20), abs=4)
    assert capped.porosity == pytest.approx(found.porosity, rel=0.05)
    assert "no sphericity" in capped.notes[0]
    assert "Another 6" in capped.notes[1]
    monkeypatch.setattr(pores, "LARGEST_BOX", 20_000)
    assert "too far to be sized" in find_pores(*traced).warnings[0]
