import shutil
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import nrrd
import numpy as np
import psutil
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from surfscan.errors import AnalysisError
from surfscan.io import scratch
from surfscan.io.scans import open_scan
from tests.scan.containers import write_hdf5, write_nifti, write_txm
from tests.scan.saved import (
    assert_reads,
    assert_refused,
    noise,
    write_dicom,
    write_slices,
    write_stack,
)

WRITERS = {
    "slices": write_slices,
    "dicom": write_dicom,
    "plain.tif": write_stack,
    "lzw.tif": lambda path, volume: write_stack(path, volume, compression="lzw"),
    "bar.npy": np.save,
    "bar.nii.gz": write_nifti,
    "bar.txm": write_txm,
    "bar.h5": write_hdf5,
    "bar.nrrd": lambda path, volume: nrrd.write(str(path), volume, index_order="C"),
}


def open_handles():
    process = psutil.Process()
    return len(process.open_files()) if psutil.WINDOWS else process.num_fds()


@pytest.fixture
def small_buffers(monkeypatch):
    monkeypatch.setattr(scratch, "IN_MEMORY_BYTES", 100)
    monkeypatch.setattr(scratch, "BLOCK_BYTES", 1 << 18)


def test_array():
    volume = noise()
    scan = assert_reads(volume, noise())
    with pytest.raises(ValueError, match="read-only"):
        scan.read(0)[0, 0] = 1
    assert volume.flags.writeable
    assert_reads(volume > 9999, (volume > 9999).astype(np.uint8))
    assert_reads(noise("float16"), noise("float16").astype(np.float32))
    assert_refused(volume, "voxel_size_um", voxel_size_um=None)
    assert_refused(volume[None], "three dimensions")
    assert_refused(volume * 1j, "complex")
    assert_refused(volume, "`axis=`", axis="z")


@given(st.tuples(*[st.integers(1, 9)] * 3), st.sampled_from([1, 2]), st.integers(1, 600))
def test_reslicing_moves_the_axis_first(shape, axis, block):
    volume, size = noise(shape=shape), [16, 8, 9]
    with mock.patch.object(scratch, "BLOCK_BYTES", block):
        name = ("rows", "columns")[axis - 1]
        scan = assert_reads(volume, np.moveaxis(volume, axis, 0), axis=name, voxel_size_um=size)
    assert scan.voxel_size_um == (size.pop(axis), *size)


@pytest.mark.parametrize("axis", ["slices", "rows"])
def test_memory_does_not_grow_with_the_scan(tmp_path, small_buffers, axis):
    volume = noise(shape=(256, 128, 128))
    scan = open_scan(write_stack(tmp_path / "bar.tif", volume), voxel_size_um=8, axis=axis)
    tracemalloc.start()
    total = sum(int(scan.read(i).sum()) for i in range(scan.shape[0]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == volume.sum()
    assert peak < volume.nbytes / 10


def test_no_room_for_the_temporary_copy(small_buffers, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: mock.Mock(free=0))
    with pytest.raises(AnalysisError, match="TMPDIR"):
        open_scan(noise(), voxel_size_um=8, axis="rows").read(0)


@pytest.mark.parametrize(
    ("name", "axis"),
    [*((name, "slices") for name in WRITERS), ("slices", "columns"), ("bar.nrrd", "columns")],
)
def test_threads_share_a_scan_and_nothing_is_left_open(
    tmp_path, small_buffers, hdf5_in_process, name, axis
):
    WRITERS[name](tmp_path / name, noise())
    before = {path: path.stat().st_mtime_ns for path in (tmp_path, *tmp_path.rglob("*"))}
    handles = open_handles()
    scan = open_scan(tmp_path / name, voxel_size_um=8, axis=axis)
    expected = noise() if axis == "slices" else np.moveaxis(noise(), 2, 0)
    order = np.random.default_rng(0).integers(len(expected), size=30)
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(scan.read, order)), expected[order])
    with pytest.raises(IndexError):
        scan.read(len(expected))
    del scan
    assert open_handles() <= handles
    assert before == {path: path.stat().st_mtime_ns for path in (tmp_path, *tmp_path.rglob("*"))}


@pytest.mark.outside_data
def test_real_scans(outside_data):
    for kind in ("binary", "grayscale"):
        folder = outside_data / "scans" / "sandia" / f"cylinder_machined_{kind}"
        assert_reads(folder, tifffile.imread(sorted(folder.glob("*.tif"))))
    assert open_scan(folder).voxel_size_um == pytest.approx([14.008] * 3, abs=5e-4)
    assert_refused(folder.with_name("cylinder_machined_binary"), "unknown", voxel_size_um=None)
    single = outside_data / "scans" / "pointextract"
    with Image.open(single / "sample.png") as image:
        assert "single slice" in assert_reads(single, np.asarray(image)[None]).warnings[0]
