import re

import numpy as np
import pytest
from pydicom import Dataset, dcmread, uid

from surfscan.io.finding import find_scans
from surfscan.io.scans import open_scan
from tests.scan.saved import assert_reads, assert_refused, cut, dicom, noise, write_dicom


@pytest.mark.parametrize("name", ["{}.dcm", "IM{:04d}", "1.2.840.{}"])
def test_order_and_spacing_come_from_the_positions(tmp_path, name):
    write_dicom(tmp_path, noise("int16"), name, PixelSpacing=[0.008, 0.009])
    scan = assert_reads(tmp_path, noise("int16"), voxel_size_um=None)
    assert scan.voxel_size_um == pytest.approx((16, 8, 9))
    assert "DICOM" in scan.voxel_size_source
    assert not scan.warnings


def test_order_follows_the_normal_of_the_slices(tmp_path):
    write_dicom(tmp_path, noise(), ImageOrientationPatient=[0, 1, 0, 1, 0, 0])
    assert_reads(tmp_path, noise()[::-1])


def test_each_slice_has_its_own_rescale(tmp_path):
    for i, path in enumerate(write_dicom(tmp_path, noise())):
        data = dcmread(path)
        data.RescaleSlope, data.RescaleIntercept = i + 0.5, -1024
        data.save_as(path)
    expected = noise() * (np.arange(12) + 0.5)[:, None, None] - 1024
    assert_reads(tmp_path, expected.astype(np.float32))


def test_min_is_white(tmp_path):
    volume = noise() >> 4
    fields = {"PhotometricInterpretation": "MONOCHROME1", "BitsStored": 12, "HighBit": 11}
    write_dicom(tmp_path, 4095 - volume, **fields)
    assert_reads(tmp_path, volume)


@pytest.mark.parametrize(
    "syntax", [uid.ImplicitVRLittleEndian, uid.DeflatedExplicitVRLittleEndian, uid.RLELossless]
)
def test_transfer_syntaxes(tmp_path, syntax):
    volume = noise(shape=(4, 40, 30))
    for path in write_dicom(tmp_path, volume):
        data = dcmread(path)
        if syntax.is_compressed:
            data.compress(syntax)
        data.file_meta.TransferSyntaxUID = syntax
        data.save_as(path)
    assert assert_reads(tmp_path, volume, voxel_size_um=None).voxel_size_um == (16, 8, 8)
    cut(path, 0.9)
    assert_refused(tmp_path, path.name)


def test_rounded_positions(tmp_path):
    write_dicom(tmp_path, noise(), heights=np.round(0.00856 * np.arange(12), 3))
    scan = assert_reads(tmp_path, noise(), voxel_size_um=None)
    assert scan.voxel_size_um[0] == pytest.approx(8.56, abs=0.5 / 11)


def test_without_positions_instance_numbers_give_the_order(tmp_path):
    for i, image in enumerate(noise()):
        data = dicom(image, InstanceNumber=i + 1)
        data.save_as(tmp_path / f"{99 - i}.dcm", enforce_file_format=True)
    assert "InstanceNumber" in assert_reads(tmp_path, noise()).warnings[0]


def test_multi_frame_files_are_a_scan_each(tmp_path):
    def group(sequence, **fields):
        item, outer = Dataset(), Dataset()
        item.update(fields)
        setattr(outer, sequence, [item])
        return outer

    places = [
        group("PlanePositionSequence", ImagePositionPatient=[0, 0, -i / 64]) for i in range(12)
    ]
    data = dicom(
        noise()[::-1],
        NumberOfFrames=12,
        SharedFunctionalGroupsSequence=[group("PixelMeasuresSequence", PixelSpacing=[0.008] * 2)],
        PerFrameFunctionalGroupsSequence=places,
    )
    paths = [tmp_path / "a.dcm", tmp_path / "b.dcm"]
    for path in paths:
        data.save_as(path, enforce_file_format=True)
    assert [scan.path for scan in find_scans(tmp_path)] == paths
    assert assert_reads(paths[0], noise(), voxel_size_um=None).voxel_size_um == (15.625, 8, 8)


def test_missing_slice(tmp_path):
    paths = write_dicom(tmp_path, noise())
    paths[5].unlink()
    assert_refused(tmp_path, "missing", paths[4].name, paths[6].name)


def test_duplicate_slice(tmp_path):
    paths = write_dicom(tmp_path, noise())
    (tmp_path / "copy.dcm").write_bytes(paths[5].read_bytes())
    assert_refused(tmp_path, "same position", paths[5].name, "copy.dcm")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"Rows": 6}, "6 × 9"),
        ({"Rows": 16000, "Columns": 16000}, "cut short"),
        ({"Rows": 60000}, "limit"),
        ({"NumberOfFrames": 5000}, "cut short"),
        ({"NumberOfFrames": 10**9}, "limit"),
        ({"ImageOrientationPatient": [1, 0, 0, 0, 0, 1]}, "not parallel"),
    ],
)
def test_odd_slice(tmp_path, fields, words):
    path = write_dicom(tmp_path, noise())[5]
    data = dcmread(path)
    data.update(fields)
    data.save_as(path)
    assert_refused(tmp_path, path.name, words)


def test_uneven_spacing(tmp_path):
    write_dicom(tmp_path, noise(), heights=np.cumsum([0.008] * 6 + [0.011] * 6))
    assert_refused(tmp_path, "unevenly spaced")


def test_sheared_stack(tmp_path):
    write_dicom(tmp_path, noise(), ImageOrientationPatient=[1, 0, 0, 0, 0.96, 0.28])
    assert_refused(tmp_path, "shifted sideways")


def write_rounded(folder, step_mm, places, count=24, **fields):
    """Slices in the order of their InstanceNumbers, with positions rounded to so many places."""
    volume = noise(shape=(count, 2, 3))
    for i, image in enumerate(volume):
        position = [0, 0, round(12.343 + i * step_mm, places)]
        data = dicom(image, InstanceNumber=i + 1, ImagePositionPatient=position, **fields)
        data.PixelSpacing = [0.008, 0.008]
        data.save_as(folder / f"{i * 7 % count}.dcm", enforce_file_format=True)
    return volume


@pytest.mark.parametrize(
    ("step", "places"), [(0.008, 2), (-0.008, 2), (0.008, 1), (0.014, 2), (0.003, 2)]
)
def test_positions_rounded_coarsely(tmp_path, step, places):
    volume = write_rounded(tmp_path, step, places, SliceThickness=abs(step))
    scan = assert_reads(tmp_path, volume[:: int(np.sign(step))], voxel_size_um=None)
    assert (scan.voxel_size_um, scan.warnings) == ((1000 * abs(step), 8, 8), ())
    (tmp_path / "7.dcm").unlink()
    assert_refused(tmp_path, "missing")


def test_step_fitted_to_rounded_positions_is_within_its_stated_error(tmp_path):
    scan = assert_reads(tmp_path, write_rounded(tmp_path, 0.0063, 2), voxel_size_um=None)
    percent = int(re.search(r"off by (\d+) %", scan.warnings[0])[1])
    assert abs(6.3 / scan.voxel_size_um[0] - 1) < percent / 100 < 0.15


def test_steps_that_all_round_alike(tmp_path):
    write_rounded(tmp_path, 0.0098, 2, 6, SliceThickness=0.0098)
    assert open_scan(tmp_path).voxel_size_um == (9.8, 8, 8)


def test_equal_positions(tmp_path):
    volume = write_rounded(tmp_path, 0, 2, 6, SpacingBetweenSlices=1, SliceThickness=0.016)
    scan = assert_reads(tmp_path, volume, voxel_size_um=None)
    assert scan.voxel_size_um == (16, 8, 8)
    assert "InstanceNumber" in scan.warnings[0]


def test_a_gap_in_exact_positions_is_not_taken_for_rounding(tmp_path):
    for i, image in enumerate(noise()):
        position = [0, 0, (i + (i > 5)) / 100]
        data = dicom(image, InstanceNumber=i, ImagePositionPatient=position, SliceThickness=0.01)
        data.save_as(tmp_path / f"{i}.dcm", enforce_file_format=True)
    assert_refused(tmp_path, "missing between")


def test_a_report_is_not_called_damaged(tmp_path):
    data = dicom(noise()[0], SOPClassUID=uid.BasicTextSRStorage)
    del data.PixelData
    data.save_as(tmp_path / "report.dcm", enforce_file_format=True)
    assert_refused(tmp_path / "report.dcm", "not supported", "SR Storage")
