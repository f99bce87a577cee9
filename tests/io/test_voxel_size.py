import nrrd
import numpy as np
import pytest

from surfscan.io.scans import open_scan
from surfscan.units import unit_in_um
from tests.scan.containers import write_nexus, write_nifti
from tests.scan.saved import (
    assert_refused,
    dicom,
    imagej,
    link,
    noise,
    pca,
    pcr,
    skyscan,
    vgi,
    write_dicom,
    write_slices,
    write_stack,
    write_text,
    xtekct,
)

SIDECARS = {"a.pca": pca, "a.pcr": pcr, "a.vgi": vgi, "a.xtekct": xtekct, "a_rec.log": skyscan}


@pytest.fixture
def folder(tmp_path):
    write_slices(tmp_path, noise())
    return tmp_path


def refused(source, *words):
    assert_refused(source, *words, "`voxel_size_um=", voxel_size_um=None)


@pytest.mark.parametrize("name", SIDECARS)
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [("utf-8", "."), ("utf-8-sig", ","), ("latin-1", ","), ("utf-16", ","), ("utf-16-le", ".")],
)
def test_sidecars_as_windows_saves_them(folder, name, encoding, mark):
    size = "8.125" if name.endswith("log") else "0.008125"
    text = SIDECARS[name](size.replace(".", mark))
    (folder / name).write_text(text, encoding, newline="\r\n")
    scan = open_scan(folder)
    assert scan.voxel_size_um == (8.125, 8.125, 8.125)
    assert name in scan.voxel_size_source
    assert folder / name in scan.files
    assert not scan.warnings


@pytest.mark.parametrize("name", SIDECARS)
def test_unreadable_sidecar_is_refused_unless_overridden(folder, name):
    for size in ("0.00x8", "nan", "0", "-0.008", "1e999", "1.000,5"):
        write_text(folder / name, SIDECARS[name](size))
        refused(folder, name)
    assert open_scan(folder, voxel_size_um=8).voxel_size_um == (8, 8, 8)
    write_text(folder / "scan.toml", 'voxel_size = "8um"')
    assert open_scan(folder).voxel_size_um == (8, 8, 8)


def test_pcr_overrides_pca_when_it_has_a_size(folder):
    write_text(folder / "a.pca", pca("0.004"))
    write_text(folder / "a.pcr", pcr("0.008"))
    assert open_scan(folder).voxel_size_um == (8, 8, 8)
    write_text(folder / "a.pcr", pcr(None))
    assert open_scan(folder).voxel_size_um == (4, 4, 4)


def test_nikon_units(folder):
    write_text(folder / "a.xtekct", xtekct("8", units="um"))
    assert open_scan(folder).voxel_size_um == (8, 8, 8)


def test_skyscan_acquisition_log_is_no_calibration(folder):
    write_text(folder / "a.log", skyscan().partition("[Reconstruction]")[0])
    refused(folder, "unknown")
    write_text(folder / "a.log", skyscan("4.0"))
    write_text(folder / "a_rec.log", skyscan("8.0", step=3))
    assert open_scan(folder).voxel_size_um == (24, 8, 8)


def test_sidecars_may_differ_by_one_per_cent(folder):
    write_text(folder / "a.pca", pca("0.008"))
    write_text(folder / "a.vgi", vgi("0.00807"))
    assert open_scan(folder).voxel_size_um == (8, 8, 8)
    write_text(folder / "a.vgi", vgi("0.00809"))
    refused(folder, "a.pca", "a.vgi", "8 µm", "8.09 µm")
    write_text(folder / "scan.toml", 'voxel_size = "8.09um"')
    assert open_scan(folder).voxel_size_um == (8.09, 8.09, 8.09)
    write_text(folder / "scan.toml", 'voxel_size = "16um"')
    refused(folder, "scan.toml", "a.pca")


def test_key_given_twice(folder):
    write_text(folder / "a.pca", "[Geometry]\nVoxelSizeX=0.008\nVoxelSizeX=0.016\n")
    refused(folder, "0.008", "0.016")
    write_text(folder / "a.pca", pca("0.008") + pca("0.016"))
    refused(folder, "8 µm", "16 µm")


def test_precedence(tmp_path):
    path = write_stack(tmp_path / "a.tif", noise(), **imagej(8.05, 8.05))
    assert "ImageJ" in open_scan(path).voxel_size_source
    write_text(tmp_path / "a.pca", pca("0.008"))
    assert open_scan(path).voxel_size_um == (8, 8, 8)
    write_text(tmp_path / "scan.toml", 'voxel_size = "8.02um"')
    assert open_scan(path).voxel_size_source == "scan.toml"
    scan = open_scan(path, voxel_size_um=5, voxel_size_source="recipe")
    assert (scan.voxel_size_um, scan.voxel_size_source) == ((5, 5, 5), "recipe")
    assert any("not 8 µm (VoxelSizeX in a.pca)" in warning for warning in scan.warnings)


def test_stack_binned_in_imagej_beside_its_old_sidecar(tmp_path):
    path = write_stack(tmp_path / "a.tif", noise(), **imagej(16, 16))
    write_text(tmp_path / "a.pca", pca("0.008"))
    refused(path, "a.pca", "ImageJ")


def test_scan_toml_corrects_the_tags(tmp_path):
    path = write_stack(tmp_path / "a.tif", noise(), **imagej(16, 16))
    write_text(tmp_path / "scan.toml", 'voxel_size = "8um"')
    scan = open_scan(path)
    assert scan.voxel_size_um == (8, 8, 8)
    assert "not 16 µm" in scan.warnings[0]


def test_cropped_scan_only_warns(folder):
    write_text(folder / "a.pcr", pcr(shape=(1000, 900, 800)))
    scan = open_scan(folder)
    assert scan.voxel_size_um == (8, 8, 8)
    assert "1000 × 900 × 800" in scan.warnings[0]


@pytest.mark.parametrize(
    ("options", "size"),
    [
        (imagej(8, 16, "micron"), (16, 8, 8)),
        (imagej(8, 16, "\\u00B5m"), (16, 8, 8)),
        (imagej(0.008, 0.016, "mm"), (16, 8, 8)),
        ({"imagej": True, "resolution": (0.125, 0.1), "metadata": {"unit": "um"}}, (8, 10, 8)),
        ({"resolution": (1250, 1250), "resolutionunit": "centimeter"}, (8, 8, 8)),
        ({"resolution": (3175, 3175), "resolutionunit": "inch"}, (8, 8, 8)),
    ],
)
def test_tiff_tags(tmp_path, options, size):
    scan = open_scan(write_stack(tmp_path / "a.tif", noise(), **options))
    assert scan.voxel_size_um == pytest.approx(size)


def test_ome_tags(tmp_path):
    metadata = {"axes": "ZYX", "PhysicalSizeX": 8, "PhysicalSizeY": 9, "PhysicalSizeXUnit": "µm"}
    metadata |= {"PhysicalSizeZ": 0.016, "PhysicalSizeZUnit": "mm"}
    path = write_stack(tmp_path / "a.ome.tif", noise(), metadata=metadata)
    assert open_scan(path).voxel_size_um == (16, 9, 8)


@pytest.mark.parametrize(
    "options",
    [
        {},
        *({"resolution": (dpi, dpi), "resolutionunit": "inch"} for dpi in (1, 72, 96, 300, 600)),
        {"resolution": (118.11, 118.11), "resolutionunit": "centimeter"},
        {"resolution": (125, 125), "resolutionunit": "none"},
        imagej(8, 8, "pixel"),
        imagej(1, 1, "um"),
        imagej(1 / 72, 1, "inch"),
        imagej(8, 8, "mm"),
        {"ome": True},
    ],
)
def test_tags_that_are_no_calibration(tmp_path, options):
    refused(write_stack(tmp_path / "a.tif", noise(), **options), "unknown")


@pytest.mark.parametrize(
    ("value", "size"),
    [
        ('"8um"', (8, 8, 8)),
        ("'8,5 µm'", (8.5, 8.5, 8.5)),
        ('["16um", "0.008mm", "8um"]', (16, 8, 8)),
        ('"16um x 8um x 8um"', (16, 8, 8)),
    ],
)
def test_scan_toml(folder, value, size):
    write_text(folder / "scan.toml", f"voxel_size = {value}")
    assert open_scan(folder).voxel_size_um == size


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("voxel_size = 8", "unit"),
        ('voxel_size = "8"', "no unit"),
        ("voxel_size = [8, 8, 8]", "unit"),
        ('voxel_size = ["8um", "8um"]', "three"),
        ('voxel_size = "8x8x16um"', "voxel_size"),
        ('voxel_size = "8,8,16um"', "voxel_size"),
        ('voxelsize = "8um"', "'voxel_size'"),
        ("voxel_size = 8um", "line 1"),
    ],
)
def test_faulty_scan_toml(folder, text, words):
    write_text(folder / "scan.toml", text)
    refused(folder, "scan.toml", words)


@pytest.mark.parametrize("size", [0, -8, float("nan"), (8, 8), (8, 8, float("inf")), "8um", "8"])
def test_bad_number_from_python(size):
    assert_refused(noise(), "not a voxel size", voxel_size_um=size)


def test_sizes_that_look_like_x_y_z_warn():
    assert "spacing comes first" in open_scan(noise(), voxel_size_um=(8, 8, 16)).warnings[0]


@pytest.mark.outside_data
@pytest.mark.parametrize(("name", "size"), [("Tooth001", 8.55949), ("Control01", 1.65905)])
def test_real_skyscan_logs(tmp_path, outside_data, name, size):
    write_slices(tmp_path, noise("uint8"), name + "_rec{:08d}.png", start=455)
    for log in (outside_data / "sidecars").glob("*.log"):
        link(tmp_path / log.name, log)
    assert open_scan(tmp_path).voxel_size_um == (size, size, size)


def with_spacing_one(folder, kind, unit):
    """A scan of 8 µm pixels whose file gives a slice spacing of 1 ``unit``."""
    pixel, path = 8 / unit_in_um(unit), folder / f"a.{kind}"
    steps = (1, pixel, pixel)
    match kind:
        case "tif":
            write_stack(path, noise(), **imagej(pixel, 1, unit))
        case "ome.tif":
            sizes = {f"PhysicalSize{a}": size for a, size in zip("ZYX", steps, strict=True)}
            units = {f"{key}Unit": unit for key in sizes}
            write_stack(path, noise(), metadata={"axes": "ZYX"} | sizes | units)
        case "nrrd":
            nrrd.write(str(path), noise().T, {"spacings": steps[::-1], "units": [unit] * 3})
        case "mha":
            header = f"DimSize = 9 7 12\nElementSpacing = {pixel} {pixel} 1\nDistanceUnits = {unit}"
            header += "\nElementType = MET_USHORT\nElementDataFile = LOCAL\n"
            path.write_bytes(header.encode() + noise().tobytes())
        case "nii":
            write_nifti(path, noise(), steps, {"um": "micron"}.get(unit, unit))
        case "nxs":
            write_nexus(path, noise(), steps, unit)
        case "vgi":
            write_slices(folder, noise())
            write_text(path, vgi(f"{pixel} {pixel} 1").replace("= mm", f"= {unit}"))
        case "dcm" if unit == "mm":
            write_dicom(folder, noise(), heights=np.arange(12), SliceThickness=1)
        case "dcm":
            data = dicom(noise(), NumberOfFrames=12, PixelSpacing=[0.008] * 2, SliceThickness=1)
            data.save_as(path, enforce_file_format=True)
    return folder


@pytest.mark.parametrize("kind", ["tif", "ome.tif", "nrrd", "mha", "nii", "nxs", "vgi", "dcm"])
@pytest.mark.parametrize("unit", ["um", "mm"])
def test_a_slice_spacing_of_one_is_a_default(tmp_path, hdf5_in_process, kind, unit):
    scan = open_scan(with_spacing_one(tmp_path, kind, unit))
    assert scan.voxel_size_um == pytest.approx((8, 8, 8))
    assert "exactly 1 is a default" in scan.warnings[0]


def test_a_default_spacing_that_reslicing_moved(folder):
    write_text(folder / "a.vgi", vgi("0.008 0.001 0.008"))
    scan = open_scan(folder)
    assert scan.voxel_size_um == (8, 8, 8)
    assert "default" in scan.warnings[0]


def test_cubic_voxels_of_one_micrometre_are_no_default(folder):
    write_text(folder / "a.vgi", vgi("0.001"))
    scan = open_scan(folder)
    assert (scan.voxel_size_um, scan.warnings) == ((1, 1, 1), ())


def test_older_phoenix_and_nikon_volume_sidecars(folder):
    write_text(folder / "a.pca", "[GEOMETRY]\nMagnification=6.25\nVoxelsize=0.00800000\n")
    assert open_scan(folder).voxel_size_um == (8, 8, 8)
    (folder / "a.pca").unlink()
    write_text(folder / "a.xtekct", xtekct("0.004"))
    write_text(folder / "a.xtekVolume", xtekct("0.008"))
    assert open_scan(folder).voxel_size_um == (8, 8, 8)


@pytest.mark.parametrize("columns", ["", "18", "5"])
def test_pca_alone_may_not_describe_the_reconstruction(folder, columns):
    write_text(folder / "a.pca", pca(columns=columns))
    assert "binned" in open_scan(folder).warnings[0]
    assert not open_scan(folder, voxel_size_um=8).warnings
    write_text(folder / "a.vgi", vgi())
    assert not open_scan(folder).warnings
