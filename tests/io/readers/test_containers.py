"""HDF5, NeXus, NIfTI and Zeiss files."""

import tracemalloc

import h5py
import nibabel
import numpy as np
import pytest

from surfscan.io import scratch
from surfscan.io.finding import find_scans
from surfscan.io.readers import hdf5
from surfscan.io.scans import open_scan
from tests.scan.containers import compound_file, write_hdf5, write_nexus, write_nifti, write_txm
from tests.scan.saved import SHAPE, assert_reads, assert_refused, cut, noise, write_text

pytestmark = pytest.mark.usefixtures("hdf5_in_process")


def size_of(path, volume=None):
    return assert_reads(
        path, noise() if volume is None else volume, voxel_size_um=None
    ).voxel_size_um


@pytest.mark.parametrize("chunks", [None, (1, 7, 9), (5, 4, 4)])
@pytest.mark.parametrize("dtype", [">u2", "f4"])
def test_hdf5_layouts(tmp_path, chunks, dtype):
    volume = noise(dtype.lstrip(">"))
    options = {"chunks": chunks, "compression": chunks and "gzip"}
    path = write_hdf5(tmp_path / "a.h5", volume.astype(dtype), "exchange/data", **options)
    assert "/exchange/data" in assert_reads(path, volume).notes[0]


def test_hdf5_axes_of_length_one(tmp_path):
    assert_reads(write_hdf5(tmp_path / "a.hdf5", noise()[None, ..., None]), noise())


@pytest.mark.parametrize(
    ("attrs", "size"),
    [
        ({"element_size_um": np.float32([16, 9, 8.1])}, (16, 9, 8.1)),
        ({"voxel_size_mm": 0.008}, (8, 8, 8)),
        ({"VoxelSize": 8e-6, "unit": np.bytes_("m")}, (8, 8, 8)),
    ],
)
def test_hdf5_voxel_size(tmp_path, attrs, size):
    assert size_of(write_hdf5(tmp_path / "a.h5", noise(), attrs=attrs)) == size


@pytest.mark.parametrize("attrs", [{}, {"voxel_size": 8}, {"element_size_um": [1, 1, 1]}])
def test_hdf5_voxel_size_is_not_guessed(tmp_path, attrs):
    path = write_hdf5(tmp_path / "a.h5", noise(), attrs=attrs)
    assert_refused(path, "unknown", voxel_size_um=None)


def test_nexus_signal_and_axes(tmp_path):
    path = write_nexus(tmp_path / "a.nxs", noise(), (0.016, 0.009, 0.008), "mm")
    assert size_of(write_hdf5(path, noise(seed=1), "entry/errors")) == (16, 9, 8)
    with h5py.File(path, "a") as file:
        del file["entry/data"].attrs["axes"]
    assert size_of(path) == (16, 9, 8)
    with h5py.File(path, "a") as file:
        file["entry/data/z"][6:] += 0.016
    assert_refused(path, "no even step", voxel_size_um=None)


def test_of_several_volumes_scan_toml_names_one(tmp_path):
    path = write_hdf5(write_hdf5(tmp_path / "a.h5", noise()), noise()[::2, ::2], "preview")
    assert "largest was read" in assert_reads(path, noise()).warnings[0]
    assert_refused(write_hdf5(path, noise(seed=1), "b/labels"), "/b/labels, /preview", "dataset =")
    write_text(tmp_path / "scan.toml", 'dataset = "b/labels"')
    assert_reads(path, noise(seed=1))
    write_text(tmp_path / "scan.toml", 'dataset = "grey"')
    assert_refused(path, "no volume grey", "/volume")


@pytest.mark.parametrize("mark", ["image_key", "data_white"])
def test_hdf5_projections_are_not_slices(tmp_path, mark):
    path = write_hdf5(tmp_path / "a.nx", noise(shape=(30, 7, 9)), "raw/data")
    assert_refused(write_hdf5(path, np.zeros(30), f"raw/{mark}"), "projections")
    assert not assert_reads(write_hdf5(path, noise(), "result/data"), noise()).warnings


@pytest.mark.parametrize("link", ["external", "virtual"])
def test_hdf5_links_to_another_file(tmp_path, link):
    data, path = write_hdf5(tmp_path / "a.h5", noise()), tmp_path / "b.nxs"
    with h5py.File(path, "w") as file:
        file["loop"] = h5py.SoftLink("/")
        if link == "external":
            file["data"] = h5py.ExternalLink("a.h5", "volume")
        else:
            layout = h5py.VirtualLayout(SHAPE, "u2")
            layout[:] = h5py.VirtualSource("a.h5", "volume", SHAPE)
            file.create_virtual_dataset("data", layout)
    assert_reads(path, noise())
    if link == "external":
        assert [scan.files for scan in find_scans(tmp_path)] == [(path, data)]
    data.unlink()
    assert_refused(path, "missing")


@pytest.mark.parametrize("chunks", [None, (1, 7, 9)])
def test_hdf5_voxels_that_were_never_written(tmp_path, chunks):
    path = write_hdf5(tmp_path / "a.h5", None, shape=SHAPE, dtype="u2", chunks=chunks)
    assert_refused(path, "only 0 %")
    with h5py.File(path, "a") as file:
        file["volume"][:9] = 1
    assert chunks is None or "only 75 %" in open_scan(path, voxel_size_um=8).warnings[0]


def test_sound_files_that_are_not_read(tmp_path):
    with h5py.File(tmp_path / "filter.h5", "w") as file:
        data = file.create_dataset(
            "v", SHAPE, "u2", chunks=SHAPE, compression=400, allow_unknown_filter=True
        )
        data.id.write_direct_chunk((0, 0, 0), b"packed")
    write_hdf5(tmp_path / "flat.h5", noise()[0])
    (tmp_path / "old.hdf").write_bytes(b"\x0e\x03\x13\x01" + bytes(99))
    nibabel.save(nibabel.Nifti1Image(noise(shape=(3, 4, 5, 2)), np.eye(4)), tmp_path / "time.nii")
    write_txm(tmp_path / "bits.txm", noise(), code=1)
    (tmp_path / "word.txm").write_bytes(compound_file({"Text": {"Body": b"words"}}))
    for path in tmp_path.iterdir():
        assert_refused(path, path.name, "not supported")


@pytest.mark.parametrize("name", ["bar.nii", "bar.1.NII.gz"])
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti(tmp_path, name, kind):
    path = write_nifti(tmp_path / name, noise(), (0.016, 0.009, 0.008), "mm", kind)
    assert size_of(path) == (16, 9, 8)
    assert open_scan(path).name == name.partition(".n")[0].partition(".N")[0]
    cut(path)
    assert_refused(path, name, "cut short")


def test_nifti_rescale_byte_order_and_extension(tmp_path):
    image = nibabel.Nifti1Image(noise("int16").T, None, nibabel.Nifti1Header(endianness=">"))
    image.set_data_dtype("int16")
    image.header.set_slope_inter(0.5, -1000)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a remark"))
    nibabel.save(image, tmp_path / "a.nii")
    assert_reads(tmp_path / "a.nii", noise("int16") * np.float32(0.5) - 1000)
    assert_refused(tmp_path / "a.nii", "unknown", voxel_size_um=None)


def test_nifti_without_a_unit_or_with_two_sizes(tmp_path):
    path = write_nifti(tmp_path / "a.nii", noise(), (0.008,) * 3, "unknown")
    assert "mm was taken" in open_scan(path).warnings[0]
    with path.open("r+b") as file:
        file.seek(80)  # pixdim[1], in the NIfTI-1 standard
        file.write(np.float32([0.004] * 3).tobytes())
    assert_refused(path, "pixdim", "sform", voxel_size_um=None)


@pytest.mark.parametrize(
    ("shape", "dtype", "code"), [((101, 3, 4), "u2", 5), ((3, 40, 33), "f4", 10), (SHAPE, "u1", 3)]
)
def test_txm(tmp_path, shape, dtype, code):
    path = write_txm(tmp_path / "a.txm", noise(dtype, shape), 2.37, code)
    assert size_of(path, noise(dtype, shape)) == (2.37, 2.37, 2.37)
    path.write_bytes(path.read_bytes().replace("Image2\0".encode("utf-16-le"), b"x\0" * 7))
    assert_refused(path, "slice 2 is missing")


@pytest.mark.parametrize("name", ["a.h5", "a.nii", "a.txm"])
def test_slices_are_streamed(tmp_path, monkeypatch, name):
    monkeypatch.setattr(scratch, "IN_MEMORY_BYTES", 100)
    monkeypatch.setattr(hdf5, "SLAB_BYTES", 1 << 15)
    volume, path = noise(shape=(64, 128, 128)), tmp_path / name
    if name == "a.h5":
        write_hdf5(path, volume, chunks=(64, 32, 32))
    else:
        (write_nifti if name == "a.nii" else write_txm)(path, volume)
    scan = open_scan(path, voxel_size_um=8)
    tracemalloc.start()
    last = scan.read(63)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(last, volume[63])
    assert peak < volume.nbytes / 4
