from dataclasses import replace

import numpy as np
import pytest

from surfscan.errors import InputError
from surfscan.scan import open_scan
from surfscan.synth import Specimen, render, write_scan

TINY = Specimen(300, 120, voxel_size_um=(12, 10, 10))


@pytest.mark.parametrize(("name", "truth"), [("s", "s/truth.npz"), ("s.tif", "s.truth.npz")])
def test_a_written_scan_reads_back_calibrated_with_its_truth(tmp_path, name, truth):
    write_scan(tmp_path / name, replace(TINY, length_um=200), compress=True)
    write_scan(tmp_path / name, TINY, compress=True)
    scan, expected = open_scan(tmp_path / name), render(TINY)
    assert scan.voxel_size_um == pytest.approx((12, 10, 10))
    np.testing.assert_array_equal([scan.read(i) for i in range(scan.shape[0])], expected.volume)
    with np.load(tmp_path / truth) as stored:
        profile = expected.truth.profiles(stored["angle_deg"][5], stored["x_um"])[0]
        np.testing.assert_allclose(stored["radius_um"][5], profile, atol=1e-3)


@pytest.mark.parametrize("name", ["slice_00000.tif", "scan.toml", "truth.npz", "notes.txt"])
def test_a_folder_with_another_file_is_left_as_it_is(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        write_scan(tmp_path, TINY)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {name: "mine"}


@pytest.mark.parametrize("name", ["mine.tif", "mine.txt"])
def test_another_file_at_the_path_is_left_as_it_is(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="Choose another"):
        write_scan(tmp_path / name, TINY)
    assert (tmp_path / name).read_text() == "mine"


def test_an_interrupted_scan_cannot_pass_for_a_whole_one_and_can_be_written_again(tmp_path):
    def interrupt(stage, done, total):
        if done == 6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_scan(tmp_path, TINY, progress=interrupt)
    with pytest.raises(InputError, match="voxel"):
        open_scan(tmp_path)
    write_scan(tmp_path, TINY)
    assert open_scan(tmp_path).shape[0] == 10
