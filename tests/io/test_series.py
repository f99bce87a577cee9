import unicodedata

import numpy as np
import pytest
import tifffile

from surfscan.errors import InputError
from surfscan.io.scans import open_scan
from tests.scan.saved import (
    assert_reads,
    assert_refused,
    cut,
    link,
    noise,
    skyscan,
    write_slices,
    write_stack,
    write_text,
)


@pytest.mark.parametrize(
    "name",
    [
        "s{}.tif",
        "{}.tif",
        "Prüfkörper n° 3 ({}).tif",
        "bar7_{:04d}_8.5um.tif",
        "bar7{:04d}.TIFF",
        "slice_{0}_z{0}0.tif",
        "[a]*{}.tif",
    ],
)
def test_numeric_order(tmp_path, name):
    write_slices(tmp_path, noise(), name, start=1)
    assert not assert_reads(tmp_path, noise()).warnings


def test_case_and_accents_do_not_split_a_series(tmp_path):
    paths = write_slices(tmp_path, noise(), "é{}.tif")
    paths[3].rename(tmp_path / "É3.TIF")
    paths[4].rename(tmp_path / unicodedata.normalize("NFD", "é4.tiff"))
    assert_reads(tmp_path, noise())


@pytest.mark.parametrize("lost", [[1], [5], [10], [5, 6, 8]])
def test_missing_slice(tmp_path, lost):
    paths = write_slices(tmp_path, noise(), "bar7_{:04d}.tif")
    for index in lost:
        paths[index].unlink()
    assert_refused(tmp_path, f"{paths[lost[0]].name} is missing")


def test_slice_numbered_twice(tmp_path):
    paths = write_slices(tmp_path, noise())
    (tmp_path / "s5.tif").write_bytes(paths[5].read_bytes())
    assert_refused(tmp_path, "s0005.tif", "s5.tif", "same slice number")


def test_copy_of_a_slice_is_passed_over_by_name(tmp_path):
    paths = write_slices(tmp_path, noise())
    (tmp_path / "s0005 - Copy.tif").write_bytes(paths[5].read_bytes())
    assert "s0005 - Copy.tif" in assert_reads(tmp_path, noise()).warnings[0]


@pytest.mark.parametrize("index", [0, 5, 11])
@pytest.mark.parametrize(
    ("suffix", "options"), [("tif", {}), ("tif", {"compression": "lzw"}), ("png", {}), ("bmp", {})]
)
def test_bad_slice_is_named_on_opening(tmp_path, suffix, options, index):
    name = "s{:04d}." + suffix
    path = write_slices(tmp_path, noise("uint8"), name, **options)[index]
    cut(path, 0.95)
    assert_refused(tmp_path, path.name, "cut short")
    cut(path, 0)
    assert_refused(tmp_path, path.name, "empty")
    path.write_bytes(b"<html>Not found</html>")
    assert_refused(tmp_path, path.name, "damaged")
    write_slices(tmp_path, noise("uint8", (1, 17, 9)), name, start=index, **options)
    assert_refused(tmp_path, f"{path.name} is 17 × 9", "other slices are 7 × 9")


def test_among_many_compressed_slices_a_cut_one_is_named(tmp_path):
    volume = noise("uint8", (30, 40, 40)) * (np.arange(40) < np.arange(10, 40)[:, None, None])
    paths = write_slices(tmp_path, volume, "s{}.png")
    assert_reads(tmp_path, volume)
    cut(paths[17], 0.8)
    assert_refused(tmp_path, "s17.png", "cut short")


def test_slice_of_another_type(tmp_path):
    tifffile.imwrite(write_slices(tmp_path, noise())[4], noise("uint8")[4])
    assert_refused(tmp_path, "s0004.tif", "uint8")


def test_odd_slice_of_the_same_length_is_named_when_read(tmp_path):
    tifffile.imwrite(write_slices(tmp_path, noise())[4], noise()[4].T)
    with pytest.raises(InputError, match=r"s0004\.tif is 9 × 7"):
        open_scan(tmp_path, voxel_size_um=8).read(4)


def test_slices_of_one_length_are_each_read_by_their_own_header(tmp_path):
    paths = write_slices(tmp_path, noise())
    tifffile.imwrite(paths[4], noise()[4], byteorder=">")
    tifffile.imwrite(paths[5], ~noise()[5], photometric="miniswhite")
    assert len({path.stat().st_size for path in paths}) == 1
    assert_reads(tmp_path, noise())


def test_stack_among_slices(tmp_path):
    write_stack(write_slices(tmp_path, noise())[3], noise())
    assert_refused(tmp_path, "s0003.tif holds 12 slices")


def test_slice_that_vanishes_or_is_a_broken_link(tmp_path):
    path = write_slices(tmp_path, noise())[11]
    scan = open_scan(tmp_path, voxel_size_um=8)
    path.unlink()
    with pytest.raises(InputError, match=r"s0011\.tif cannot be read"):
        scan.read(11)
    link(path, tmp_path / "gone")
    assert_refused(tmp_path, "s0011.tif cannot be read")


def test_every_second_slice_needs_its_spacing(tmp_path):
    write_slices(tmp_path, noise(), step=2)
    assert_refused(tmp_path, "steps of 2", "16um,8um,8um")
    assert_reads(tmp_path, noise(), voxel_size_um=(16, 8, 8))
    write_text(tmp_path / "bar_rec.log", skyscan(step=2))
    assert assert_reads(tmp_path, noise(), voxel_size_um=None).voxel_size_um == (16, 8, 8)
