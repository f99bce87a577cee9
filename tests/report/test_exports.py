import re
from dataclasses import replace

import meshio
import numpy as np
import pytest
from matplotlib.figure import Figure

from surfscan import InputError, Rating
from surfscan.report.exports import write_height_map, write_surface, write_vtu
from surfscan.texture import read_map


def test_the_vtu_holds_the_field(strut, tmp_path):
    field = strut.evidence.views[0].field
    write_vtu(field, tmp_path / "notch.vtu")
    mesh = meshio.read(tmp_path / "notch.vtu")
    np.testing.assert_array_equal(mesh.cells_dict["triangle6"], field.triangles)
    np.testing.assert_array_equal(mesh.point_data["stress_xx"], field.stress[:, 0])
    assert field.intensity.K_theta == pytest.approx(strut.worst["K_theta"], rel=0.005)


def test_the_height_map_reads_back(strut, tmp_path):
    write_height_map(strut, tmp_path / "map.tif")
    read, (face,) = read_map(tmp_path / "map.tif"), strut.evidence.maps
    around = 2 * np.pi * strut.scan.radius_um
    assert read.pixel_size_um == pytest.approx([8, around / len(face.y_um)], rel=1e-3)
    assert np.abs(read.z_um).mean() == pytest.approx(strut.texture.Sa_um, rel=0.1)
    row, column = np.unravel_index(read.z_um.argmin(), read.z_um.shape)
    assert (face.x_um[column], face.angle_deg[row]) == pytest.approx((1600, 90), abs=15)


@pytest.mark.parametrize(("shape", "size_um"), [("tube", (800, 800)), ("flat", (400, 800))])
def test_the_surface_has_the_specimens_shape_and_its_k(shapes, shape, size_um, tmp_path):
    write_surface(shapes[shape], tmp_path / "surface.vtu")
    mesh, notch = meshio.read(tmp_path / "surface.vtu"), shapes[shape].notches.iloc[0]
    assert np.ptp(mesh.points[:, 1:], axis=0) == pytest.approx(size_um, abs=40)

    corners = mesh.points[mesh.cells_dict["quad"]]
    normal = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    middle = corners.mean(axis=1)[:, 1:]
    in_bore = (np.hypot(*middle.T) < 300) & (shape == "tube")
    np.testing.assert_array_equal((normal[:, 1:] * middle).sum(axis=1) < 0, in_bore)

    k = mesh.point_data["K_theta"]
    x, towards_0, towards_90 = mesh.points[k.argmax()]
    assert (k.max(), x) == pytest.approx((notch["K_theta"], notch["x_um"]), rel=1e-5)
    angle = np.degrees(np.arctan2(towards_90, towards_0)) % 360
    assert angle == pytest.approx(notch["angle_deg"], abs=8)


def test_each_face_has_its_height_map_with_notches_as_hollows(shapes, tmp_path):
    for rating in (shapes["tube"], shapes["flat"]):
        notch = rating.notches.iloc[0]
        write_height_map(rating, tmp_path / "map.tif", notch["face"])
        heights = read_map(tmp_path / "map.tif").z_um
        assert np.isfinite(heights).all()
        assert -heights.min() == pytest.approx(notch["depth_um"], rel=0.3)


def test_export_writes_every_kind(strut, cli, tmp_path):
    from surfscan.results.store import save

    evidence = strut.evidence
    save(
        replace(
            strut,
            evidence=replace(evidence, views=evidence.views[:1], patches=evidence.patches[:1]),
        ),
        tmp_path,
    )
    assert cli("export", tmp_path, "-o", tmp_path / "out").status == 0
    released = (
        "kitagawa sn segmentation height_map k_map notch_1 profiles roughness shielding agreement "
        "f_histogram mixed_mode"
    )
    patch = evidence.patches[0]
    figures = {f"{name}.svg" for name in (*released.split(), "specimen", "k_stages", "k_curves")}
    files = {"notch_1.vtu", "notch_1.inp", "height_map.tif", "surface.vtu"}
    assert {file.name for file in (tmp_path / "out").iterdir()} >= figures | files
    mesh = meshio.read(tmp_path / "out" / f"notch_{patch.rank}_3d.vtu")
    np.testing.assert_array_equal(mesh.point_data["stress_xx"], patch.stress.ravel())


@pytest.mark.parametrize("name", [name for name in vars(Rating) if name.startswith("plot_")])
def test_plots_take_and_return_labelled_axes(strut, name):
    ax = Figure().subplots()
    assert getattr(strut, name)(ax) is ax
    assert ax.has_data()
    assert (ax.get_xlabel() and ax.get_ylabel()) or not ax.axison
    assert "_" not in re.sub(r"\$.*?\$", "", ax.get_xlabel() + ax.get_ylabel())


def test_plots_of_one_face(shapes):
    flat = shapes["flat"]
    for plot in (flat.plot_k_map, flat.plot_height_map):
        assert plot(Figure().subplots(), face="2").get_title() == "Face 2"
    assert flat.plot_profile(Figure().subplots(), face="4").lines[0].get_label().endswith("face 4")
    bore = shapes["tube"].plot_profile(Figure().subplots())
    assert bore.lines[-1].get_ydata() == pytest.approx(bore.lines[0].get_ydata().min(), abs=2)
    with pytest.raises(InputError, match="1, 2, 3, 4"):
        flat.plot_k_map(face="inner")


def test_a_plot_of_what_is_not_there_is_refused(strut):
    with pytest.raises(InputError, match="`top_notches=`"):
        strut.plot_stress(rank=9)
    with pytest.raises(InputError, match="800"):
        strut.plot_shielding(cutoff_um=2500)
