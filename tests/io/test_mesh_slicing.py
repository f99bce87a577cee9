"""Meshes of shapes known in closed form, in any pose."""

import tempfile

import numpy as np
import pytest
import trimesh
from scipy.special import erf, erfinv

from pipelines.cases.meshes import capped, random_pose, round_wall, save_in_mm, wall
from surfscan.io import scratch
from surfscan.io.mesh_slicing import Slicer, frame_of
from surfscan.io.readers.mesh import Mesh
from surfscan.model.scan import MESH_THRESHOLD
from surfscan.scan import measure_surface, open_scan
from tests.scan.saved import assert_refused, cut, noise, voxels

X = np.arange(0, 801.0, 20)


def cylinder(radius=150.0, x=X):
    return round_wall(x, np.full((len(x), 90), radius))


def joined(*meshes):
    both = trimesh.util.concatenate([trimesh.Trimesh(*mesh, process=False) for mesh in meshes])
    return both.vertices, both.faces


def areas_um2(scan):
    return voxels(scan).sum(axis=(1, 2)) / (2 * MESH_THRESHOLD) * np.prod(scan.voxel_size_um[1:])


def test_grey_is_the_error_function_of_the_distance():
    # A square of side 20 turned by 30°, with corners that lie exactly on slices.
    angles = np.radians([75, 165, 255, 345])
    vertices, triangles = capped(
        *wall([0, 2, 4], 200**0.5 * np.cos(angles), 200**0.5 * np.sin(angles))
    )
    image = Slicer(Mesh(vertices[:, ::-1] + (0, 20, 20.3), triangles), (41, 41)).read(2)
    points = (np.arange(41) - 20.3 + 1j * (np.arange(41)[:, None] - 20)) * np.exp(-1j * np.pi / 6)
    beyond = np.abs([points.real, points.imag]) - 10
    outside = np.hypot(*np.maximum(beyond, 0)) + np.minimum(beyond.max(axis=0), 0)
    drawn = 2**0.5 * erfinv((1 - image / MESH_THRESHOLD) * erf(3 / 2**0.5))
    np.testing.assert_allclose(drawn, outside.clip(-3, 3), atol=0.005)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.stl", {}),
        ("a.STL", {"file_type": "stl_ascii"}),
        ("a.ply", {}),
        ("a.ply", {"encoding": "ascii"}),
    ],
)
def test_formats(tmp_path, name, options):
    box = trimesh.creation.box((200, 100, 600))
    path = save_in_mm(tmp_path / name, box.vertices, box.faces, random_pose(0), **options)
    scan = open_scan(path, units="mm", voxel_size_um=(200, 4, 4))
    assert (scan.from_mesh, scan.format, scan.name) == (True, "mesh", "a")
    # The grey edge adds (π + 4) σ² / 2 to a rectangle.
    np.testing.assert_allclose(areas_um2(scan), 200 * 100 + (np.pi + 4) * 4**2 / 2, atol=3)
    cut(path, 0.9)
    assert_refused(path, name, "cut short", units="mm")


def test_heights_come_back_from_any_pose(tmp_path):
    x = np.arange(0, 401.0, 10)
    radius = 150 + 12 * np.cos(2 * np.pi * x / 200)
    path = save_in_mm(
        tmp_path / "a.stl", *round_wall(x, radius[:, None] * np.ones(120)), random_pose(1)
    )
    scan = open_scan(path, units="mm")
    surface = measure_surface(scan, profiles=7)
    # x starts 20 µm inside an end. The 120 facets lie up to 0.06 µm inside the circle.
    assert np.abs(surface.radius_um - np.interp(surface.x_um + 20, x, radius)).max() < 0.2
    assert not scan.warnings


@pytest.mark.parametrize("length", [100, 255, 300, 400, 2000])
def test_axis_of_a_bar_of_any_length(length):
    vertices, triangles = capped(*cylinder(x=[0, length]))
    pose = random_pose(length)
    frame = frame_of(Mesh(vertices @ pose.T, triangles))
    assert abs(frame[0] @ pose[:, 2]) == pytest.approx(1, abs=1e-6)
    np.testing.assert_allclose(frame @ frame.T, np.eye(3), atol=1e-12)


def test_open_tube_with_a_pore_and_triangles_turned_and_repeated(tmp_path):
    pore = trimesh.creation.icosphere(3, 15).apply_translation((105, 0, 400))
    vertices, triangles = joined(
        cylinder(x=[0, 800]), cylinder(60.0, [0, 800]), (pore.vertices, pore.faces)
    )
    triangles = np.vstack([triangles[::2], triangles[1::2, ::-1], triangles[:200]])
    scan = open_scan(
        save_in_mm(tmp_path / "a.ply", vertices, triangles), units="mm", voxel_size_um=(38, 5, 5)
    )
    areas = areas_um2(scan)
    assert areas[0] == pytest.approx(np.pi * (150**2 - 60**2), rel=0.002)
    assert areas.argmin() == (400 - 20) / 38
    # The grey edge adds π σ² to a circle.
    assert areas[0] - areas.min() == pytest.approx(np.pi * (15**2 + 5**2), rel=0.03)


@pytest.mark.parametrize("close", [capped, lambda *mesh: mesh], ids=["closed", "open"])
def test_slanting_ends_are_left_out(tmp_path, close):
    vertices, triangles = close(*cylinder())
    vertices[:, 2] += 0.2 * vertices[:, 0] * (1 - vertices[:, 2] / 400)
    path = save_in_mm(tmp_path / "a.stl", vertices, triangles, random_pose(2))
    areas = areas_um2(open_scan(path, units="mm", voxel_size_um=(20, 10, 10)))
    assert len(areas) >= 34
    assert np.ptp(areas) < 0.001 * areas.mean()


def test_small_holes_are_filled_and_large_ones_refused(tmp_path):
    vertices, triangles = cylinder()
    away = np.linalg.norm(vertices[triangles].mean(axis=1) - (150, 0, 420), axis=1)
    path = save_in_mm(tmp_path / "a.stl", vertices, triangles[away > 20])
    scan = open_scan(path, units="mm", voxel_size_um=(20, 10, 10))
    np.testing.assert_allclose(areas_um2(scan), areas_um2(scan)[0], rtol=0.002)
    assert "Filled 1 hole" in scan.warnings[0]
    assert "x = 400 µm" in scan.warnings[0]
    for kept in (away > 70, vertices[triangles[:, 0], 0] > 0):
        assert_refused(save_in_mm(path, vertices, triangles[kept]), "not a closed", units="mm")


def test_sharp_roots_are_sliced_closely(tmp_path):
    radius = np.full((len(X), 90), 150.0)
    smooth = open_scan(save_in_mm(tmp_path / "a.stl", *round_wall(X, radius)), units="mm")
    radius[20] -= 100
    path = save_in_mm(tmp_path / "b.stl", *round_wall(X, radius))
    assert (smooth.voxel_size_um, open_scan(path, units="mm").voxel_size_um) == (
        (7.5,) * 3,
        (2, 4, 4),
    )
    assert "cuts off sharp roots" in open_scan(path, units="mm", voxel_size_um=8).warnings[0]


def test_the_unit_is_never_guessed(tmp_path):
    path = save_in_mm(tmp_path / "a.stl", *cylinder())
    assert_refused(path, '`units="mm"`', "never guessed")
    assert_refused(path, "not one unit", units="mm,um")
    assert_refused(path, "no specimen's size", units="um")
    assert_refused(path, "cannot be sliced", units="m")
    assert open_scan(path, units=("cm", "cm")).notes[0].count("8 mm × 3 mm") == 1


def test_points_alone_are_not_supported(tmp_path):
    trimesh.PointCloud(cylinder()[0]).export(tmp_path / "a.ply")
    assert_refused(tmp_path / "a.ply", "not supported", "no faces", units="mm")


@pytest.mark.parametrize("has_room", [True, False])
def test_a_slice_is_drawn_once_if_there_is_room(tmp_path, monkeypatch, has_room):
    monkeypatch.setattr(scratch, "IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path if has_room else tmp_path / "absent"))
    volume, drawn = noise() >> 14, []
    slices = scratch.SliceCache(lambda i: drawn.append(i) or volume[i], volume.shape[1:])
    order = [*range(12), *range(11, -1, -1)]
    np.testing.assert_array_equal([slices.read(i) for i in order], volume[order])
    assert len(drawn) == (12 if has_room else 24)


def test_too_many_triangles_are_refused_before_they_are_read(tmp_path):
    header = b"ply\nformat binary_little_endian 1.0\nelement face 30000000\nend_header\n"
    (tmp_path / "a.ply").write_bytes(header)
    assert_refused(tmp_path / "a.ply", "limit of 20,000,000", units="mm")


def test_axis_turns_a_coupon_that_is_wider_than_long(tmp_path):
    box = trimesh.creation.box((400, 100, 600))
    path = save_in_mm(tmp_path / "a.stl", box.vertices, box.faces)
    scan = open_scan(path, units="mm", voxel_size_um=(100, 4, 4), axis="columns")
    np.testing.assert_allclose(areas_um2(scan), 100 * 600, rtol=0.002)
