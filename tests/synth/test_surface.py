import math
from dataclasses import replace

import numpy as np
import pytest

from surfscan.errors import InputError
from surfscan.synth import Notch, Specimen, Void, radius_map, true_profiles
from surfscan.texture import Profile, measure_roughness

SHORT = Specimen(diameter_um=600, length_um=1000)
SMOOTH = replace(SHORT, roughness=0)


def test_the_texture_lies_in_the_ranges_of_barricelli_and_beretta_table_1():
    x = np.arange(0, 15000, 8.0)
    profiles = true_profiles(Specimen(diameter_um=600, length_um=15000), [0, 90, 180, 270], x)
    textures = [measure_roughness(Profile(x, radius)) for radius in profiles]
    for cutoff in (0, 1):
        found = [texture.bands[cutoff].whole for texture in textures]
        assert 9 < np.mean([p.Ra_um for p in found]) < 20
        assert 33 < np.mean([p.Rv_max_um for p in found]) < 86
        assert 108 < np.mean([p.RSm_um for p in found]) < 244


def test_the_seed_decides_the_surface_and_length_pose_and_voxels_do_not():
    surface = radius_map(SHORT).radius_um
    other = radius_map(replace(SHORT, length_um=1700, tilt_deg=3, voxel_size_um=5)).radius_um
    np.testing.assert_array_equal(surface, other[: len(surface)])
    assert np.std(surface - radius_map(replace(SHORT, seed=1)).radius_um) > 10


def test_the_surface_has_no_seam():
    steps = np.abs(np.diff(radius_map(SHORT).radius_um[:, np.r_[-20:20]], axis=1)).mean(axis=0)
    assert steps[19] < 2 * np.median(steps)


def test_a_dog_bone_is_the_cylinder_of_its_seed_on_circular_fillets():
    bone = radius_map(
        replace(SHORT, gauge_length_um=400, fillet_radius_um=250, grip_diameter_um=900)
    )
    rise = bone.radius_um - radius_map(SHORT).radius_um
    # 200 µm into a 250 µm fillet is a 3-4-5 triangle.
    for x, expected in {500: 0, 300: 0, 700: 0, 100: 100, 900: 100, 0: 150}.items():
        np.testing.assert_allclose(rise[bone.x_um == x], expected, atol=1e-3)


def test_a_notch_has_its_depth_width_and_length():
    surface = radius_map(replace(SMOOTH, notches=(Notch(500, 0, 100, 80, 300),)))
    depth = 300 - surface.profile(0)
    assert surface.x_um[depth.argmax()] == 500
    assert depth.max() == pytest.approx(100, abs=0.01)
    assert surface.x_um[depth > 0.01][[0, -1]].tolist() == [464, 536]
    cut = surface.radius_um[surface.x_um == 500] < 299.99
    assert cut.mean() * 600 * math.pi == pytest.approx(300, abs=4.1)


def test_a_ray_sees_a_slanting_notch_only_down_to_its_flank():
    notch = Notch(400, 0, 120, width_um=60, length_um=math.inf, slant_deg=45)
    # Straight below the lip, the far flank of a sharp V is 60 / (1 + 30 / 120) = 48 µm down.
    assert 300 - radius_map(replace(SMOOTH, notches=(notch,))).radius_um.min() == pytest.approx(
        48, abs=4
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"diameter_um": math.nan}, "diameter"),
        ({"diameter_um": 3e4, "length_um": 1e6}, "surface area"),
        ({"seed": -1}, "seed"),
        ({"noise": 5}, "noise"),
        ({"voxel_size_um": (8, 8)}, "one number or three"),
        ({"pores": (Void(9000, 0, 100, 50),)}, "x of a notch or pore"),
        ({"bits": 12}, "bits"),
    ],
)
def test_impossible_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Specimen(**settings)


def test_a_radius_map_in_degrees_or_with_gaps_is_refused():
    z, radius = np.arange(10) * 20.0, np.full((10, 36), 300.0)
    with pytest.raises(InputError, match="radians"):
        Specimen.from_radius_map(radius, z, np.arange(36) * 10)
    with pytest.raises(InputError, match="finite"):
        Specimen.from_radius_map(radius * np.nan, z, np.radians(np.arange(36) * 10))
