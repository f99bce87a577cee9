import json

import numpy as np
from PIL import Image

from pipelines.cases.meshes import round_wall, save_in_mm
from tests.scan import phantoms as ph
from tests.scan.saved import imagej, noise, pca, vgi, write_slices, write_stack, write_text


def test_json(cli, tmp_path):
    run = cli("info", write_stack(tmp_path / "bar.tif", noise(), **imagej(8, 16)), "--json")
    assert (run.status, run.err) == (0, "")
    assert json.loads(run.out) == {
        "name": "bar",
        "format": "TIFF",
        "shape": [12, 7, 9],
        "dtype": "uint16",
        "voxel_size_um": [16, 8, 8],
        "voxel_size_source": "ImageJ tags of bar.tif",
        "warnings": [],
        "notes": [],
    }


def test_unknown_voxel_size_is_null(cli, tmp_path):
    write_slices(tmp_path, noise())
    run = cli("info", tmp_path, "--json")
    seen = json.loads(run.out)
    assert (run.status, seen["shape"]) == (0, [12, 7, 9])
    assert seen["voxel_size_um"] is seen["voxel_size_source"] is None
    assert "--voxel-size" in run.err
    assert "unknown" in cli("info", tmp_path).out


def test_flags(cli, tmp_path):
    write_slices(tmp_path, noise())
    out = cli("info", tmp_path, "--voxel-size", "16um,8µm,0.009mm", "--axis", "columns").out
    assert "9 × 12 × 7" in out
    assert "9 × 16 × 8 µm, from --voxel-size" in out
    assert "81 µm × 192 µm × 56 µm" in out
    assert cli("info", tmp_path, "--voxel-size", "8").status == 2


def test_refusal(cli, tmp_path):
    write_slices(tmp_path, noise())
    write_text(tmp_path / "a.pca", pca("0.004"))
    write_text(tmp_path / "a.vgi", vgi("0.008"))
    run = cli("info", tmp_path, "--json")
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert "--voxel-size" in run.err


def test_names_cannot_steer_the_terminal(cli, tmp_path):
    write_slices(tmp_path / "a\x1b[2J", noise())
    assert "a\\x1b[2J" in cli("info", tmp_path / "a\x1b[2J").out


def test_invert_and_units(cli, tmp_path):
    write_slices(tmp_path / "a", noise())
    assert "inverted, as --invert asks" in cli("info", tmp_path / "a", "--invert").out
    path = save_in_mm(tmp_path / "b.stl", *round_wall([0, 900], np.full((2, 12), 150.0)))
    assert "--units mm" in cli("info", path).err
    assert "24 triangles" in cli("info", path, "--units", "mm").out


def test_a_preview_is_drawn_of_a_scan_that_is_refused(cli, tmp_path):
    two = sum(ph.bar(ph.plain, (6, 80, 150), offset=(0, column)) for column in (-360, 360))
    scan = write_stack(tmp_path / "two $x$.tif", ph.grey(two, 0.02).astype(np.uint16))
    run = cli("info", scan, "--preview", tmp_path / "seen.png")
    assert run.status == 0
    assert "two specimens" in run.err
    assert "--crop" in run.err
    with Image.open(tmp_path / "seen.png") as picture:
        assert picture.format == "PNG"
    run = cli("info", scan, "--crop", ":,:,:75", "--preview", tmp_path / "seen.png")
    assert "refused" not in run.err
    assert "PNG" in cli("info", scan, "--preview", scan).err
