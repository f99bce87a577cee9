"""The sweep's lines and the sampler's patches give the heights of ordinary profiles."""

from dataclasses import replace

import numpy as np
import pytest

from surfscan.model.face import Window, covering_spacing_um
from surfscan.scan.surface import sampling
from surfscan.scan.surface.measure import measure_surface
from surfscan.scan.surface.section import section_outline
from tests.scan import phantoms as ph

SHAPE = (130, 96, 96)
# A grey is stored to 1/8192 of the contrast, and a crossing found to 1/1000 of a voxel.
ROUNDING_UM = 0.03


@pytest.fixture(scope="module")
def scan():
    """A leaning bar with a cavity under a narrow mouth at 45°, and a slot at 207°."""
    x, angle, r = ph.coordinates(SHAPE, tilt_deg=3)
    aside = np.radians(angle - 45) * r
    cavity = 60 - np.sqrt((x - 440) ** 2 + aside**2 + (r - 205) ** 2)
    slot = np.minimum.reduce([15 - np.abs(x - 930), r - 150, 25 - np.abs(angle + 153) / 57.3 * r])
    share = ph.edge(np.minimum(ph.wavy(x, angle) - r, -np.maximum(cavity, slot)))
    return ph.scan_of(share, noise=0.02)


@pytest.fixture(scope="module")
def face(scan):
    return measure_surface(scan, profiles=4, sweep=True).faces[0]


def test_the_sweep_covers_the_bar_and_leaves_the_profiles_as_they_are(scan, face):
    (alone,) = measure_surface(scan, profiles=4).faces
    assert list(face.angle_deg[~face.swept]) == [0, 90, 180, 270]
    assert face.height_um[~face.swept] == pytest.approx(alone.height_um, abs=ROUNDING_UM)
    assert face.thickness_um == pytest.approx(alone.thickness_um, abs=ROUNDING_UM)
    gaps = np.diff(face.y_um, append=face.width_um)
    assert gaps == pytest.approx(face.spacing_um)
    assert 35 < face.spacing_um <= covering_spacing_um(ph.VOXEL)
    assert alone.height_um.min() > 240
    assert face.height_um[:, -50:].min() == pytest.approx(150, abs=3)


def test_swept_lines_equal_profiles_for_any_number_of_jobs(scan, face):
    (full,) = measure_surface(scan, profiles=len(face.y_um), jobs=2).faces
    assert face.height_um == pytest.approx(full.height_um, abs=ROUNDING_UM)
    assert face.floor_um == pytest.approx(full.floor_um, abs=ROUNDING_UM)
    (again,) = measure_surface(scan, profiles=4, sweep=True, jobs=3).faces
    assert np.array_equal(again.height_um, face.height_um)


@pytest.mark.parametrize(("block", "run_bytes"), [(7, 0), (64, 0), (50, 10**5)])
def test_heights_do_not_depend_on_how_many_slices_are_sampled_at_once(
    scan, face, monkeypatch, block, run_bytes
):
    monkeypatch.setattr(sampling, "_BLOCK_SLICES", block)
    monkeypatch.setattr(sampling, "_RUN_BYTES", run_bytes)
    (again,) = measure_surface(scan, profiles=4, sweep=True).faces
    assert again.height_um == pytest.approx(face.height_um, abs=ROUNDING_UM)


def test_a_swept_line_s_section_is_that_of_a_profile(scan, face):
    (full,) = measure_surface(scan, profiles=len(face.y_um)).faces
    own, swept = full.sampler.section(1), face.sampler.section(1)
    shared = swept.grey[:, np.isin(swept.r_um, own.r_um)]
    assert shared == pytest.approx(own.grey[:, np.isin(own.r_um, swept.r_um)], abs=10)


def test_the_floor_is_the_bottom_of_the_air_under_an_overhang(face):
    (patch,) = face.sampler.patches([Window((360, 520), (face.width_um / 8,), grey=True)])
    x_um, floor_um = patch.x_um[patch.undercut[0]], patch.floor_um[patch.undercut]
    assert len(x_um) >= 2
    assert np.hypot(x_um - 440, floor_um - 205) == pytest.approx(60, abs=1.5)
    outline, _ = section_outline(patch.sections[0], face.threshold)
    assert (np.diff(outline[:, 0]) < 0).any()


def test_patches_equal_whole_lines_and_read_only_their_slices_once(face):
    reads = []
    volume = face.sampler.volume
    counting = replace(volume.scan, read=lambda i: reads.append(i) or volume.scan.read(i))
    sampler = replace(face.sampler, volume=replace(volume, scan=counting))
    windows = [
        Window((-500, 200), tuple(face.y_um[[3, 4]] - face.width_um)),
        Window((150, 300), tuple(face.y_um[:3]), grey=True),
    ]
    plain, grey = sampler.patches(windows)
    assert sorted(reads) == list(range(max(reads) + 1))
    assert max(reads) < 65
    for patch, lines in ((plain, [3, 4]), (grey, [0, 1, 2])):
        whole = face.height_um[lines][:, np.isin(face.x_um, patch.x_um)]
        assert patch.height_um == pytest.approx(whole, abs=ROUNDING_UM)
    assert (plain.sections, grey.x_um[0], grey.x_um[-1]) == ((), 150, 300)
    own, cut = face.sampler.section(0), grey.sections[0]
    rows, columns = np.isin(own.x_um, cut.x_um), np.isin(own.r_um, cut.r_um)
    shared = cut.grey[:, np.isin(cut.r_um, own.r_um)]
    assert shared == pytest.approx(own.grey[rows][:, columns], abs=10)
    assert sampler.patches([]) == []
