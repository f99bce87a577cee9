import json

import numpy as np
import pytest
import tifffile

from surfscan.roughness import areal_roughness, roughness

COLUMNS = (
    "angle_deg cutoff_um section Ra_um Rq_um Rp_um Rv_um Rz_um Rt_um Rsk Rku RSm_um Rc_um "
    "Rv_max_um Rz10_um"
)


@pytest.fixture
def trace(tmp_path):
    """A sine of wavelength 100 µm, 15 mm long, whose amplitude is 10 µm and from 10 mm on 20 µm."""
    x = np.arange(7500) * 2.0
    z = np.where(x < 10000, 10, 20) * np.sin(2 * np.pi * x / 100)
    np.savetxt(tmp_path / "trace.txt", np.column_stack([x / 1000, z]))
    return tmp_path / "trace.txt"


@pytest.fixture(scope="module")
def volume():
    """A bar of 8 µm voxels whose radius is 240 µm plus a sine of 12 µm and wavelength 200 µm."""
    x, row, column = np.ogrid[:260, :90, :90]
    depth = 30 + 1.5 * np.sin(2 * np.pi * x / 25) - np.hypot(row - 44.3, column - 45.6)
    grey = 20000 + 10000 * np.tanh(depth) + np.random.default_rng(0).normal(0, 100, depth.shape)
    return grey.astype(np.uint16)


def test_json_holds_the_whole_length_rows(cli, trace):
    run = cli("roughness", trace, "--units", "mm,um", "--range", "0mm:9mm", "--json")
    rows = json.loads(run.out)
    assert (run.status, [list(row)[:15] for row in rows]) == (0, [COLUMNS.split()] * 2)
    assert [(row["cutoff_um"], row["section"]) for row in rows] == [(2500, 0), (800, 0)]
    assert [row["Ra_um"] for row in rows] == pytest.approx([20 / np.pi] * 2, rel=0.005)
    assert "2 sampling lengths" in run.err


def test_options_reach_the_table(cli, trace):
    options = "--units mm,um --cutoff 0.8mm --filter gaussian --standard 21920 --sections 5"
    options += " --elements 4287"
    run = cli("roughness", trace, *options.split(), "--short-cutoff", "100um", "--profiles", "4")
    assert "ISO 21920-2, Gaussian filter" in run.out
    assert "Rq (µm) 3.536" in " ".join(run.out.split())
    assert "Evaluated x = 400 µm to 4.4 mm" in run.out and "10 % of Rz" in run.out
    assert "suggests a cut-off of 2.5 mm from Ra" in run.out
    assert run.err == "note: --profiles has no effect with a profile.\n"


def test_a_value_that_does_not_exist_is_null_with_a_warning(cli, trace):
    run = cli("roughness", trace, "--units=mm,um", "--filter=none", "--range=0um:300um", "--json")
    (row,) = json.loads(run.out)
    assert (row["cutoff_um"], row["RSm_um"]) == (0, None)
    assert "RSm and Rc do not exist" in run.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "--units"),
        ("--units mm,um --cutoff 8mm", "too short"),
        ("--units mm,um --cutoff 0.8", "has no unit"),
        ("--units mm,um --range 20mm:30mm", "runs from 0 µm to 15 mm"),
        ("--units mm,um --areal", "Leave out --areal"),
        ("--units mm,um --sections 0", "--sections"),
    ],
)
def test_a_refusal_is_one_message_and_status_2(cli, trace, options, cause):
    run = cli("roughness", trace, "--json", *options.split())
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert cause in run.err


def test_a_scan_gives_each_profile_its_rows_and_each_warning_once(volume):
    result = roughness(volume, voxel_size_um=8, profiles=4, cutoffs_um=[800])
    assert list(result.whole["angle_deg"]) == [0, 90, 180, 270]
    np.testing.assert_allclose(result.whole["Ra_um"], 24 / np.pi, rtol=0.02)
    np.testing.assert_allclose(result.whole["RSm_um"], 200, rtol=0.02)
    assert sum("1 sampling length at" in warning for warning in result.warnings) == 1


def test_a_scan_on_the_command_line(cli, volume, tmp_path):
    tifffile.imwrite(tmp_path / "bar.tif", volume.transpose(1, 0, 2))
    assert "--voxel-size" in cli("roughness", tmp_path / "bar.tif").err
    run = cli("roughness", tmp_path / "bar.tif", "--voxel-size=8um", "--axis=rows", "--profiles=3")
    assert "of 3 profiles" in run.out
    ra_um = float(run.out.partition("Ra (µm)")[2].split()[0])
    assert ra_um == pytest.approx(24 / np.pi, rel=0.02)


def test_the_areal_parameters_of_a_scan(volume):
    (row,) = areal_roughness(volume, voxel_size_um=8, cutoffs_um=[800]).table.to_dict("records")
    assert (row["Sa_um"], row["Sku"]) == pytest.approx((24 / np.pi, 1.5), rel=0.02)


def test_a_folder_gives_each_file_its_rows_or_its_refusal(cli, tmp_path):
    depths = np.sin(2 * np.pi * np.arange(1000) / 50)
    depths[[100, 700]] = 55.5
    np.savetxt(tmp_path / "a.sig", np.column_stack([depths, depths, 0 * depths]))
    np.savetxt(tmp_path / "b.csv", depths[:30])
    (tmp_path / "README.txt").write_text("Two traces", encoding="utf-8")
    options = "--columns 2 --step 2um --units um --invalid 55.5 --invert --cutoff 0.8mm --json"
    run = cli("roughness", tmp_path, *options.split())
    (row,) = json.loads(run.out)
    assert (run.status, row["scan"], run.err.count("error: b.csv: ")) == (1, "a.sig", 1)
    assert (row["Rv_max_um"], row["RSm_um"]) == pytest.approx((1, 100), rel=0.01)


def test_a_map_gives_profiles_along_the_load_or_areal_parameters(cli, tmp_path):
    y, x = np.mgrid[:200, :40] * np.array([5.0, 10])[:, None, None]
    np.save(tmp_path / "a.npy", 3 * np.cos(2 * np.pi * (y - 497.5) / 100) + x / 20)
    call = ["roughness", tmp_path / "a.npy", "--units=um", "--pixel-size=10um,5um"]
    lines = cli(*call, "--load-direction=90", "--profiles=2", "--cutoff=0.25mm", "--json")
    assert [(row["angle_deg"], row["y_um"]) for row in json.loads(lines.out)] == [
        (None, 100),
        (None, 300),
    ]
    assert json.loads(lines.out)[0]["RSm_um"] == pytest.approx(100, rel=1e-3)
    (row,) = json.loads(cli(*call, "--areal", "--filter=none", "--json").out)
    assert (row["cutoff_um"], row["Sq_um"]) == pytest.approx((0, 3 / 2**0.5))
    printed = cli(*call, "--areal", "--cutoff=0.25mm", "--range=100um:400um").out
    assert "Evaluated x = 100 µm to 390 µm, y = 125 µm to 0.87 mm" in printed
    assert "--pixel-size" in cli(*call[:3]).err
