"""Raw voxels under a header: VGI, Phoenix, MetaImage, NRRD and NumPy."""

import zlib

import nrrd
import numpy as np
import pytest

from surfscan.errors import InputError
from surfscan.io.scans import open_scan
from tests.scan.saved import assert_reads, assert_refused, cut, noise, pcr, vgi, write_text

MHD = "ObjectType = Image\nNDims = 3\nDimSize = 9 7 12\nElementSpacing = 0.008 0.009 0.016\n"


def write_nrrd(path, volume, **header):
    nrrd.write(str(path), volume, header, index_order="C")
    return path


@pytest.mark.parametrize(
    ("dtype", "datatype"),
    [
        ("u1", "unsigned integer"),
        ("u2", "unsigned integer"),
        ("i2", "signed integer"),
        ("f4", "float"),
    ],
)
def test_vgi_takes_the_type_of_the_file_not_of_the_representation(tmp_path, dtype, datatype):
    volume = noise(dtype)
    (tmp_path / "bar.vol").write_bytes(b"x" * 512 + volume.tobytes())
    text = vgi("0.008 0.009 0.016", datatype=datatype, bits=8 * volume.itemsize, skip=512)
    write_text(tmp_path / "bar.vgi", text)
    for source in (tmp_path, tmp_path / "bar.vgi", tmp_path / "bar.vol"):
        assert assert_reads(source, volume, voxel_size_um=None).voxel_size_um == (16, 9, 8)


def test_big_endian_vgi(tmp_path):
    noise().byteswap().tofile(tmp_path / "bar.vol")
    write_text(tmp_path / "bar.vgi", vgi().replace("[file1]", "[file1]\nEndian = big"))
    assert_reads(tmp_path, noise())


@pytest.mark.parametrize("name", ["D:\\CT data\\BAR.VOL", "./bar.vol", "old name.vol"])
def test_data_file_is_found_after_a_move(tmp_path, name):
    noise().tofile(tmp_path / "bar.vol")
    assert_reads(write_text(tmp_path / "bar.vgi", vgi(name=name)), noise())


@pytest.mark.parametrize(("dtype", "code"), [("u1", 1), ("u2", 5), ("f4", 10), ("f4", None)])
def test_pcr(tmp_path, dtype, code):
    noise(dtype).tofile(tmp_path / "bar.vol")
    write_text(tmp_path / "bar.pcr", pcr(code=code))
    assert assert_reads(tmp_path, noise(dtype), voxel_size_um=None).voxel_size_um == (8, 8, 8)


@pytest.mark.parametrize("name", ["bar.mhd", "bar.mha"])
@pytest.mark.parametrize(
    ("fields", "store"),
    [
        ("", lambda v: v.tobytes()),
        ("BinaryDataByteOrderMSB = True\n", lambda v: v.byteswap().tobytes()),
        ("HeaderSize = -1\n", lambda v: b"header" + v.tobytes()),
        ("CompressedData = True\n", lambda v: zlib.compress(v.tobytes())),
    ],
)
def test_metaimage(tmp_path, name, fields, store):
    header = f"{MHD}{fields}ElementType = MET_SHORT\nElementDataFile = ".encode()
    if name.endswith("mha"):
        (tmp_path / name).write_bytes(header + b"LOCAL\r\n" + store(noise("int16")))
    else:
        (tmp_path / name).write_bytes(header + b"the data.raw\r\n")
        (tmp_path / "the data.raw").write_bytes(store(noise("int16")))
    assert assert_reads(tmp_path, noise("int16"), voxel_size_um=None).voxel_size_um == (16, 9, 8)


@pytest.mark.parametrize("name", ["bar.nrrd", "bar.nhdr"])
@pytest.mark.parametrize("encoding", ["raw", "gzip", "bzip2"])
@pytest.mark.parametrize("dtype", ["u1", ">i2", "f4"])
def test_nrrd(tmp_path, name, encoding, dtype):
    volume = noise(dtype.lstrip(">"))
    units = {"spacings": [8, 9, 16], "units": ["um"] * 3}
    write_nrrd(tmp_path / name, volume.astype(dtype), encoding=encoding, **units)
    assert assert_reads(tmp_path, volume, voxel_size_um=None).voxel_size_um == (16, 9, 8)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_nrrd_micro_sign_is_not_lost(tmp_path, encoding):
    header = (
        "NRRD0004\ntype: unsigned short\ndimension: 3\nsizes: 9 7 12\nendian: little\n"
        "encoding: raw\nspace dimension: 3\nspace directions: (0,8,0) (-9,0,0) (0,0,16)\n"
        'space units: "µm" "µm" "µm"\n\n'
    )
    (tmp_path / "bar.nrrd").write_bytes(header.encode(encoding) + noise().tobytes())
    assert assert_reads(tmp_path, noise(), voxel_size_um=None).voxel_size_um == (16, 9, 8)


def test_nrrd_without_a_unit(tmp_path):
    path = write_nrrd(tmp_path / "bar.nrrd", noise(), spacings=[0.008] * 3)
    assert_refused(path, "no known unit", "`voxel_size_um=", voxel_size_um=None)
    slicer = {"space": "left-posterior-superior", "space directions": 0.008 * np.eye(3)}
    scan = open_scan(write_nrrd(path, noise(), **slicer))
    assert scan.voxel_size_um == (8, 8, 8)
    assert "mm was taken" in scan.warnings[0]


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", ["<u2", ">u2"])
def test_npy(tmp_path, order, dtype):
    np.save(tmp_path / "bar.npy", noise().astype(dtype, order=order))
    assert_reads(tmp_path / "bar.npy", noise())


def test_pickle_is_never_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    np.save(tmp_path / "bar.npy", np.full((2, 2, 2), Marker()), allow_pickle=True)
    assert_refused(tmp_path / "bar.npy", "object")
    assert not (tmp_path / "loaded").exists()


def headed(folder, kind, shape):
    """A file of 12 × 7 × 9 voxels, under a header that claims ``shape``."""
    sizes, data = " ".join(map(str, shape[::-1])), noise().tobytes()
    path = folder / f"bar.{kind}"
    if kind == "npy":
        with path.open("wb") as file:
            fields = {"descr": "<u2", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, fields)
            file.write(data)
        return path
    (folder / "bar.vol").write_bytes(data)
    texts = {
        "vgi": vgi(shape=shape),
        "pcr": pcr(shape=shape),
        "mhd": f"DimSize = {sizes}\nElementType = MET_USHORT\nElementDataFile = bar.vol\n",
        "nhdr": f"NRRD0004\ntype: uint16\nsizes: {sizes}\nendian: little\nencoding: raw\n"
        "data file: bar.vol\n",
    }
    return write_text(path, texts[kind])


@pytest.mark.parametrize("kind", ["vgi", "pcr", "mhd", "nhdr", "npy"])
@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ((13, 7, 9), "cut short"),
        ((10_000, 4096, 4096), "cut short"),
        ((6, 7, 9), "does not match"),
        ((12, 10**6, 10**6), "limit of 16,384"),
        ((10**9, 7, 9), "limit of 100,000"),
        ((0, 7, 9), "no voxels"),
    ],
)
def test_header_that_does_not_fit_its_data(tmp_path, kind, shape, words):
    assert_reads(headed(tmp_path, kind, (12, 7, 9)), noise())
    assert_refused(headed(tmp_path, kind, shape), "bar.", words)


@pytest.mark.parametrize("kind", ["vgi", "pcr", "mhd", "nhdr"])
def test_half_of_a_pair_is_missing(tmp_path, kind):
    header = headed(tmp_path, kind, (12, 7, 9))
    (tmp_path / "bar.vol").unlink()
    assert_refused(header, "bar.vol", "missing")
    headed(tmp_path, kind, (12, 7, 9)).unlink()
    assert_refused(tmp_path, "bar.vol", "no header")


def test_empty_header(tmp_path):
    noise().tofile(tmp_path / "data.raw")
    write_text(tmp_path / "bar.mhd", "")
    assert_refused(tmp_path, "bar.mhd is empty")


@pytest.mark.parametrize("sizes", [b"9 7 13", b"9 7 11", b"4096 4096 10000"])
def test_compressed_nrrd_of_another_size(tmp_path, sizes):
    path = write_nrrd(tmp_path / "bar.nrrd", noise(), encoding="gzip")
    path.write_bytes(path.read_bytes().replace(b"9 7 12", sizes))
    assert_refused(path, "bar.nrrd describes")


def test_compressed_nrrd_cut_short(tmp_path):
    cut(write_nrrd(tmp_path / "a.nrrd", noise(), encoding="gzip"))
    assert_refused(tmp_path / "a.nrrd", "a.nrrd", "cut short")
    cut(write_nrrd(tmp_path / "b.nrrd", noise(), encoding="bzip2"))
    with pytest.raises(InputError, match=r"b\.nrrd.*cut short"):
        open_scan(tmp_path / "b.nrrd", voxel_size_um=8).read(0)


@pytest.mark.parametrize(("unit", "step"), [("um", 8), ("µm", 8), ("cm", 0.0008), ("?", 0.008)])
def test_metaimage_distance_units(tmp_path, unit, step):
    header = headed(tmp_path, "mhd", (12, 7, 9))
    text = f"DistanceUnits = {unit}\nElementSpacing = {step} {step} {step}\n"
    text += header.read_text("utf-8")
    assert open_scan(write_text(header, text)).voxel_size_um == (8, 8, 8)
    assert_refused(write_text(header, text.replace(unit, "ell", 1)), "ell", voxel_size_um=None)
