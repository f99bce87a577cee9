import json
import shutil

import numpy as np
import pandas as pd
import pytest
import tifffile

import surfscan
from tests.specimens import PROFILE_FLAGS, write_profile

FIXED_COLUMNS = {
    "profiles": "angle_deg x_um radius_um",
    "roughness": "angle_deg cutoff_um section Ra_um Rq_um Rp_um Rv_um Rz_um Rt_um Rsk Rku RSm_um "
    "Rc_um Rv_max_um Rz10_um",
    "cracks": "angle_deg x_um section cutoff_um depth_um a_um b_um deepest K_I K_II K_theta "
    "theta_deg F_fe F_murakami",
    "pores": "x_um angle_deg ligament_um volume_um3 sqrt_area_um position",
}


def test_a_batch_with_a_broken_scan(cli, strut_scan, tmp_path):
    scans, output = tmp_path / "scans", tmp_path / "out"
    shutil.copytree(strut_scan, scans / "good")
    shutil.copytree(strut_scan, scans / "torn")
    sorted((scans / "torn").glob("*.tif"))[7].unlink()
    flags = ("--profiles", 2, "--cutoff", "0.8mm", "--top-notches", 1, "--material", "AlSi10Mg")
    assert cli("rate", scans, "-o", output, *flags).status == 1

    summary = pd.read_csv(output / "summary.csv").set_index("scan")
    assert summary.status.to_dict() == {"good": "ok", "torn": "failed"}
    assert "missing" in summary.message["torn"]
    for name, columns in FIXED_COLUMNS.items():
        header = pd.read_csv(output / "good" / f"{name}.csv").columns
        assert list(header[: len(columns.split())]) == columns.split()
    record = json.loads((output / "good" / "result.json").read_text())
    assert record["format"] == 2
    assert record["scan"]["voxel_size_um"] == [8, 8, 8]
    assert record["scan"]["radius_um"] == pytest.approx(300, abs=10)
    assert record["scan"]["tilt_deg"] == pytest.approx(0.5, abs=0.1)
    assert [line["cutoff_um"] for line in record["shielding"]] == [800, 0]
    assert record["worst"]["K_theta"] == pytest.approx(summary.K_theta_max["good"])
    assert record["fatigue"]["fatigue_limit_mpa"] == pytest.approx(
        summary.fatigue_limit_mpa["good"]
    )

    (output / "index.html").unlink()
    assert cli("report", output).status == 0
    assert "missing" in (output / "index.html").read_text()
    pd.testing.assert_frame_equal(pd.read_csv(output / "summary.csv").set_index("scan"), summary)


@pytest.mark.slow
def test_changed_input_is_redone_and_a_namesake_overwrites_nothing(cli, tmp_path):
    def ra(path):
        assert cli("rate", path, "-o", tmp_path / "out", *PROFILE_FLAGS).status == 0
        return pd.read_csv(tmp_path / "out" / "summary.csv").set_index("scan").Ra_um.to_dict()

    first = ra(write_profile(tmp_path / "one" / "bar.csv", seed=1))
    changed = ra(write_profile(tmp_path / "one" / "bar.csv", seed=2))
    assert changed["bar"] != first["bar"]
    (tmp_path / "one" / "bar.csv").unlink()
    assert ra(write_profile(tmp_path / "two" / "bar.csv", seed=1)) == changed | {
        "two-bar": first["bar"]
    }


def noise_only(folder, voxel_size):
    folder.mkdir()
    for index, image in enumerate(np.random.default_rng(0).normal(900, 30, (30, 64, 64))):
        tifffile.imwrite(folder / f"s{index}.tif", image.astype(np.uint16))
    return [folder, *["--voxel-size", "8um"] * voxel_size]


def empty(folder):
    folder.mkdir()
    return [folder, "--voxel-size", "8um"]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda p: noise_only(p, voxel_size=False), "--voxel-size"),
        (lambda p: noise_only(p, voxel_size=True), "specimen"),
        (empty, "empty"),
        (lambda p: [write_profile(p / "a.csv"), "--thickness", "1mm", "--cutoff", "8mm"], "short"),
        (lambda p: [p, "--voxel-size", "8"], "no unit"),
        (lambda p: [p, "--material", "unobtainium"], "shipped card"),
    ],
)
def test_refusals_are_one_message_and_status_2(cli, tmp_path, make, cause):
    run = cli("rate", *make(tmp_path / "input"), "-o", tmp_path / "out")
    (message,) = [line for line in run.err.splitlines() if line.startswith("error")]
    assert run.status == 2
    assert cause in message
    assert not (tmp_path / "out" / "summary.csv").exists()


def test_a_missing_file_and_a_missing_thickness_are_refused(tmp_path):
    with pytest.raises(surfscan.InputError, match="does not exist"):
        surfscan.rate(tmp_path / "a.csv")
    with pytest.raises(surfscan.InputError, match="thickness_um="):
        surfscan.rate(write_profile(tmp_path / "a.csv"))


def test_nothing_is_written_into_a_scan_or_over_a_strangers_page(cli, strut_scan, tmp_path):
    before = sorted(strut_scan.iterdir())
    for output in (strut_scan / "out", strut_scan.parent):
        assert "into the scan" in cli("rate", strut_scan, "-o", output).err
    assert sorted(strut_scan.iterdir()) == before
    (tmp_path / "index.html").write_text("my site")
    assert cli("rate", strut_scan, "-o", tmp_path).status == 2
    assert (tmp_path / "index.html").read_text() == "my site"


def test_every_commands_help_has_an_example(cli):
    from typer.main import get_command

    from surfscan.cli.app import app

    def commands(command, path):
        yield path
        for name, inner in getattr(command, "commands", {}).items():
            yield from commands(inner, (*path, name))

    for path in commands(get_command(app), ()):
        assert "Example" in cli(*path, "--help").out, path


def test_one_set_of_flags_serves_a_short_scan_and_a_profile(cli, strut_scan, tmp_path):
    """The mask in the folder is no input, and what does not apply to an input is a note."""
    inputs, output = tmp_path / "inputs", tmp_path / "out"
    write_profile(inputs / "trace.csv")
    slices = np.stack([tifffile.imread(path) for path in sorted(strut_scan.glob("*.tif"))[:200]])
    tifffile.imwrite(inputs / "strut.tif", slices)
    tifffile.imwrite(inputs / "metal.tif", np.uint8(slices > np.percentile(slices, [1, 99]).mean()))
    flags = [
        "--voxel-size=8um",
        "--thickness=1mm",
        "--crop=-80:,:,:",
        "--mask",
        inputs / "metal.tif",
    ]
    flags += ["--profiles=1", "--valleys=deepest", "--top-notches=0", "--jobs=1"]
    run = cli("rate", inputs, "-o", output, *flags)
    assert run.status == 0
    assert list(pd.read_csv(output / "summary.csv").scan) == ["strut", "trace"]
    assert "note: strut: --thickness has no effect with a scan." in run.err
    assert "note: trace: --crop has no effect with a profile." in run.err
    assert "note: strut: The surface is too short" in run.err

    strut, trace = (surfscan.load(output / name) for name in ("strut", "trace"))
    assert (strut.scan.shape[0], strut.texture.cutoff_um, trace.texture.cutoff_um) == (80, 250, 800)
    assert strut.settings.cutoff_is_default
    assert strut.settings.levels == "local"
    assert not [warning for warning in trace.warnings if "sampling length" in warning]
