"""Files cut and garbled at random are read or refused: no other error, and no large allocation."""

import tracemalloc
import zlib

import nrrd
import numpy as np
import pytest

from pipelines.cases.meshes import capped, round_wall, save_in_mm
from surfscan.errors import InputError
from surfscan.io.readers import hdf5
from surfscan.io.scans import open_scan
from tests.scan import saved
from tests.scan.containers import write_nexus, write_nifti, write_txm
from tests.scan.saved import noise, write_slices, write_stack, write_text

SHAPE = (3, 7, 9)
MHA = "DimSize = 9 7 3\nElementType = MET_USHORT\nCompressedData = True\nElementDataFile = LOCAL\n"


def with_raw(text):
    return lambda path, volume: (write_text(path, text), volume.tofile(path.with_suffix(".vol")))


def with_slices(text):
    return lambda path, volume: (write_text(path, text), write_slices(path.parent, volume))


def as_slices(suffix):
    return lambda path, volume: write_slices(path.parent, volume.astype("u1"), "s{}" + suffix)


def as_mesh(**options):
    bar = capped(*round_wall([0, 300, 600], np.full((3, 6), 100.0)))
    return lambda path, _: save_in_mm(path, *bar, **options)


# Each writes a scan, of which the file named here is then damaged.
WRITERS = {
    "s0.tif": as_slices(".tif"),
    "s0.png": as_slices(".png"),
    "s0.bmp": as_slices(".bmp"),
    "s0.jpg": as_slices(".jpg"),
    "0.dcm": lambda path, volume: saved.write_dicom(path.parent, volume),
    "imagej.tif": lambda path, volume: write_stack(path, volume, **saved.imagej()),
    "lzw.ome.tif": lambda path, volume: write_stack(path, volume, compression="lzw"),
    "bar.npy": np.save,
    "bar.nrrd": lambda path, volume: nrrd.write(str(path), volume, index_order="C"),
    "bar.mha": lambda path, volume: path.write_bytes(MHA.encode() + zlib.compress(volume)),
    "bar.vgi": with_raw(saved.vgi(shape=SHAPE)),
    "bar.pcr": with_raw(saved.pcr(shape=SHAPE)),
    "bar.pca": with_slices(saved.pca()),
    "bar.xtekVolume": with_slices(saved.xtekct()),
    "bar_rec.log": with_slices(saved.skyscan()),
    "bar.nxs": lambda path, volume: write_nexus(path, volume, compression="gzip"),
    "bar.nii": write_nifti,
    "bar.nii.gz": write_nifti,
    "bar.txm": lambda path, _: write_txm(path, noise(shape=(2, 46, 46))),
    "bar.stl": as_mesh(),
    "text.stl": as_mesh(file_type="stl_ascii"),
    "bar.ply": as_mesh(),
    "text.ply": as_mesh(encoding="ascii"),
}


def damaged(whole, rng):
    data, place = bytearray(whole), rng.integers(len(whole))
    match rng.integers(4):
        case 0:
            del data[place:]
        case 1:
            data[place : place + 4] = rng.choice([b"\xff\xff\xff\x7f", b"9999", b"-1e9"])
        case way:
            # Half the time within the first bytes, where most headers are.
            for place in rng.integers(min(len(whole), 200 if way == 2 else 10**9), size=3):
                data[place] = rng.integers(256)
    return data


def read_through(folder, voxel_size_um):
    scan = open_scan(folder, voxel_size_um=voxel_size_um, units="mm")
    for index in {0, scan.shape[0] // 2, scan.shape[0] - 1}:
        assert scan.read(index).shape == scan.shape[1:]
    assert all(0 < size < np.inf for size in scan.voxel_size_um)


def refusals(path, rounds):
    """How many damaged copies of a file are refused. Any other error fails the test."""
    WRITERS[path.name](path, noise(shape=SHAPE))
    voxel_size_um = None if path.suffix in (".pca", ".xtekVolume", ".log") else 8
    read_through(path.parent, voxel_size_um)
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(rounds):
        path.write_bytes(damaged(whole, rng))
        try:
            read_through(path.parent, voxel_size_um)
        except InputError:
            refused += 1
    return refused


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "bar.nxs"])
def test_damaged_files_are_read_or_refused(tmp_path, name):
    assert refusals(tmp_path / name, 10)


def test_hdf5_is_looked_into_by_a_process_that_can_be_stopped(tmp_path, monkeypatch):
    path = write_nexus(tmp_path / "a.nxs", noise())
    assert open_scan(path).voxel_size_um == (16, 9, 8)
    # Empty objects in the heap that holds the attributes' text make HDF5 2.0 loop for ever.
    before, mark, heap = path.read_bytes().partition(b"GCOL")
    (tmp_path / "b.nxs").write_bytes(before + mark + heap[:12] + bytes(64) + heap[76:])
    monkeypatch.setattr(hdf5, "PATIENCE_S", 0.3)
    saved.assert_refused(tmp_path / "b.nxs", "damaged")


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
def test_much_damage_never_claims_much_memory(tmp_path, name):
    tracemalloc.start()
    try:
        assert refusals(tmp_path / name, 40 if name == "bar.nxs" else 150)
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()
