import pickle
import weakref
from dataclasses import replace

import numpy as np
import pytest
import shapely

from surfscan import synth
from surfscan.errors import AnalysisError, InputError
from surfscan.scan.surface import sampling
from surfscan.scan.surface.measure import measure_surface
from surfscan.scan.surface.section import section_outline, section_profile
from tests.scan import phantoms as ph
from tests.scan.reference import reference_profiles


@pytest.fixture(scope="module")
def leaning():
    return ph.scan_of(ph.bar(tilt_deg=3, offset=(33, -41)), noise=0.02)


@pytest.fixture(scope="module")
def surface(leaning):
    return measure_surface(leaning, profiles=12)


def test_profiles_of_a_leaning_bar_match_its_formula(surface):
    assert ph.error(surface) < 0.06
    assert surface.axis.tilt_deg == pytest.approx(3, abs=0.02)
    lean = 495 * np.tan(np.radians(3))
    assert surface.axis.origin_um == pytest.approx([0, 475 + 33, 475 - 41 - lean], abs=0.5)
    assert surface.nominal_radius_um == pytest.approx(ph.RADIUS, abs=1)
    assert surface.angle_deg == pytest.approx(np.arange(0, 360, 30))
    assert set(np.diff(surface.x_um)) == {ph.VOXEL}
    assert surface.warnings == ()


def test_an_upright_bar_is_measured_from_its_first_slice_to_its_last():
    surface = measure_surface(ph.scan_of(ph.bar()), profiles=4)
    assert surface.x_um == pytest.approx(np.arange(100) * ph.VOXEL)
    assert surface.gauge_um == pytest.approx((0, 990))
    assert ph.error(surface) < 0.01


def test_angles_run_from_the_columns_to_the_rows():
    share = np.maximum(ph.bar(ph.plain), ph.ball((100, 96, 96), (300, 475, 775), 60))
    share = np.maximum(share, ph.ball((100, 96, 96), (700, 775, 475), 60))
    surface = measure_surface(ph.scan_of(share), profiles=4)
    assert surface.x_um[surface.radius_um[:2].argmax(axis=1)] == pytest.approx([300, 700])
    assert surface.radius_um[:2].max(axis=1) == pytest.approx([360, 360], abs=0.3)
    assert surface.radius_um[2:] == pytest.approx(ph.RADIUS, abs=0.3)


def test_interpolation_keeps_the_height_of_a_six_voxel_ripple():
    """Half-way between slices a quintic loses 0.5 % of it, and a straight line 13 %."""

    def ripple(x, angle):
        # On a slight cone, so that the surface lies at every position between voxels.
        return ph.RADIUS + x / 100 + 4 * np.sin(2 * np.pi * x / 60) + 0 * angle

    surface = measure_surface(ph.scan_of(ph.bar(ripple, tilt_deg=3)), profiles=12)
    terms = np.column_stack([ripple(surface.x_um, 0), surface.x_um**0, surface.x_um])
    kept = np.linalg.lstsq(terms, surface.radius_um.T)[0][0]
    assert kept.mean() == pytest.approx(1, abs=0.01)
    assert ph.error(surface, ripple) < 0.06


def as_built(specimen):
    """The measured surface, its reference profiles, and the rendering's truth."""
    scan = synth.render(specimen)
    clean = synth.render(replace(specimen, noise=0, cupping=0, circle_mask=False))
    surface = measure_surface(ph.as_scan(scan.volume, scan.voxel_size_um), profiles=8)
    true = reference_profiles(clean.volume, scan.voxel_size_um, scan.truth.threshold, surface)
    return surface, true, scan.truth


@pytest.mark.slow
def test_an_as_built_surface_at_2_percent_noise():
    surface, true, _ = as_built(synth.Specimen(diameter_um=500, length_um=800, noise=0.02))
    assert np.sqrt(np.mean((surface.radius_um - true) ** 2)) < 0.1 * 8
    measured_ra, true_ra = (
        np.abs(r - r.mean(axis=1, keepdims=True)).mean(axis=1) for r in (surface.radius_um, true)
    )
    assert measured_ra == pytest.approx(true_ra, rel=0.02)


def test_every_fault_at_once():
    shape, pose = (120, 112, 112), {"tilt_deg": 3, "offset": (40, -60)}
    r = ph.coordinates(shape, **pose)[2]
    share = ph.bar(shape=shape, **pose) * (1 - 0.2 * np.clip(1 - (r / ph.RADIUS) ** 2, 0, None))
    for z, row, column in np.random.default_rng(1).uniform(-1, 1, (12, 3)):
        share *= 1 - ph.ball(shape, (600 + 550 * z, 595 + 90 * row, 495 + 90 * column), 35)
    volume = ph.grey(share, noise=0.05).clip(1).astype(np.uint16)
    volume[:, ph.outside_circle(shape)] = 0
    surface = measure_surface(ph.as_scan(volume), profiles=12)
    assert ph.error(surface) < 0.15
    assert surface.axis.tilt_deg == pytest.approx(3, abs=0.1)


def test_a_section_gives_its_profile_exactly_after_pickling(surface):
    section = pickle.loads(pickle.dumps(surface.section(5)))
    assert np.array_equal(section_profile(section, surface.levels.threshold), surface.radius_um[5])


def test_threads_and_spilling_to_disk_change_nothing(leaning, surface, monkeypatch):
    monkeypatch.setattr(sampling, "_MEMORY_BYTES", 0)
    other = measure_surface(leaning, profiles=12, jobs=3)
    assert np.array_equal(other.radius_um, surface.radius_um)
    assert np.array_equal(other.section(7).grey, surface.section(7).grey)


def test_a_missing_temporary_folder_is_explained(leaning, monkeypatch, tmp_path):
    monkeypatch.setattr(sampling, "_MEMORY_BYTES", 0)
    monkeypatch.setattr(sampling.tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(AnalysisError, match="TMPDIR"):
        measure_surface(leaning, profiles=1)


def test_a_small_scan_is_read_once():
    few, reads = ph.scan_of(ph.bar(shape=(25, 96, 96))), []
    measure_surface(replace(few, read=lambda i: reads.append(i) or few.read(i)), profiles=2)
    assert sorted(reads) == list(range(25))


def test_a_long_scan_is_streamed(monkeypatch):
    monkeypatch.setattr("surfscan.scan.locate.specimen._KEPT_BYTES", 300 * 96 * 96 - 1)
    few = ph.scan_of(ph.bar(shape=(25, 96, 96)))
    reads, held, stages = [], weakref.WeakValueDictionary(), {}

    def read(index):
        assert len(held) <= 3
        reads.append(index)
        held[len(reads)] = image = few.read(index % 25).copy()
        return image

    scan = replace(few, shape=(300, 96, 96), read=read)
    surface = measure_surface(scan, profiles=2, progress=lambda s, *n: stages.update({s: n}))
    assert ph.error(surface) < 0.02
    assert len(reads) < 1.4 * 300
    assert all(done == total for done, total in stages.values())


@pytest.fixture(scope="module")
def flawed():
    """A thick bar with a narrow 800 µm notch at 0° and a big pore 100 µm under 180°."""
    shape = (110, 240, 240)
    x, angle, r = ph.coordinates(shape)
    slot = np.minimum.reduce(
        [12 - np.abs(x - 240), r - 300, np.radians(1.5 - np.abs(angle)) * r + 20]
    )
    share = ph.edge(1100 - r) * (1 - ph.edge(slot))
    share *= 1 - ph.ball(shape, (700, 1195, 1195 - 750), 250)
    return measure_surface(ph.scan_of(share, noise=0.02), profiles=12)


def test_a_notch_deeper_than_the_first_band_is_followed_to_its_root(flawed):
    assert flawed.radius_um[0].min() == pytest.approx(300, abs=2)
    assert flawed.radius_um[1:] == pytest.approx(1100, abs=2.5)
    assert flawed.gauge_um == pytest.approx((0, 1090))


def test_a_big_pore_near_the_surface_is_whole_in_its_section(flawed):
    _, (pore,) = section_outline(flawed.section(6), flawed.levels.threshold)
    assert np.hypot(*(pore - (700, 750)).T) == pytest.approx(250, abs=2.5)


def test_a_spike_that_the_survey_misses_is_followed_to_its_tip():
    shape = (100, 128, 128)
    x, angle, r = ph.coordinates(shape)
    fin = np.minimum.reduce([12 - np.abs(x - 240), 600 - r, np.radians(20 - np.abs(angle)) * r])
    share = np.maximum(ph.edge(ph.RADIUS - r), ph.edge(fin))
    surface = measure_surface(ph.scan_of(share), profiles=4)
    assert surface.radius_um[0].max() == pytest.approx(600, abs=1)


def test_the_preview_lies_on_the_surface(surface):
    preview = surface.preview
    z = preview.x_um * surface.axis.direction[0]
    x, angle, r = surface.axis.cylindrical(np.insert(preview.outline_um[:, ::-1], 0, z, axis=1))
    assert r == pytest.approx(ph.wavy(x, angle), abs=2)
    left, right, bottom, top = preview.extent_um
    row, column = np.argwhere(preview.image > surface.levels.threshold).mean(axis=0) + 0.5
    height, width = preview.image.shape
    centre = (left + (right - left) * column / width, top + (bottom - top) * row / height)
    assert centre == pytest.approx(shapely.Polygon(preview.outline_um).centroid.coords[0], abs=1)


def test_the_preview_of_a_large_slice_is_shrunk_in_place():
    share = ph.bar(lambda x, angle: 4000 + 0 * x, (1, 901, 900), offset=(70, -130))
    scan = ph.as_scan(np.broadcast_to(ph.grey(share), (4, 901, 900)))
    preview = measure_surface(scan, profiles=1).preview
    assert max(preview.image.shape) < 500
    assert np.hypot(*(preview.outline_um - (4365, 4570)).T) == pytest.approx(4000, abs=2)


def test_a_given_threshold_moves_the_surface_along_the_blurred_edge():
    threshold = ph.AIR + 0.8413 * (ph.METAL - ph.AIR)  # one standard deviation in
    surface = measure_surface(ph.scan_of(ph.bar(ph.plain, (6, 96, 96))), threshold=threshold)
    assert surface.levels.threshold == threshold
    assert surface.radius_um == pytest.approx(ph.RADIUS - ph.VOXEL, abs=0.2)


@pytest.mark.parametrize(
    ("request_", "flag"),
    [
        ({"profiles": 0}, "`profiles="),
        ({"profiles": 10**7}, "`profiles="),
        ({"jobs": 0}, "`jobs="),
        ({"threshold": float("nan")}, "`threshold="),
        ({"threshold": 0.5}, "`threshold="),
        ({"threshold": 60000}, "`threshold="),
        ({"range_um": (500, 100)}, "`range_um="),
        ({"range_um": (2000, 3000)}, "`range_um="),
        ({"range_um": (100, float("nan"))}, "`range_um="),
        ({"range_um": (500, 510)}, "`range_um="),
    ],
)
def test_a_bad_request_names_its_keyword(leaning, request_, flag):
    with pytest.raises(InputError, match=flag):
        measure_surface(replace(leaning, shape=(60, 96, 96)), **request_)
