from dataclasses import replace

import numpy as np
import pytest
import tifffile

from surfscan.errors import InputError
from surfscan.scan import open_scan

GREYS = np.random.default_rng(0).integers(0, 256, (12, 14, 16), dtype=np.uint8)
METAL = GREYS > 127
CROP = np.s_[2:-3, :9, 5:99]
AXES = ("slices", "rows", "columns")


def stacked(read, scan):
    return np.stack([read(index) for index in range(scan.shape[0])])


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("mask", [METAL, 255.0 * METAL[CROP]], ids=["whole", "cropped"])
def test_greys_and_mask_are_cropped_as_stored_and_then_resliced(axis, mask):
    scan = open_scan(GREYS, voxel_size_um=(8, 4, 4), axis=AXES[axis], crop=CROP, mask=mask)
    assert np.array_equal(stacked(scan.read, scan), np.moveaxis(GREYS[CROP], axis, 0))
    assert np.array_equal(stacked(scan.mask, scan), np.moveaxis(METAL[CROP], axis, 0))
    assert scan.mask(-1).dtype == bool
    assert scan.first_voxel == (2, 0, 5)
    assert scan.stored_axes[0] == axis
    assert scan.voxel_size_um[scan.stored_axes.index(0)] == 8


def test_an_opened_scan_takes_the_same_settings_and_keeps_its_place_in_the_input():
    first = open_scan(GREYS, voxel_size_um=8, axis="columns", crop=CROP, mask=METAL)
    assert open_scan(first) is first
    scan = open_scan(
        first, voxel_size_um=5, invert=True, axis="rows", crop=[(1, 6), (2, 5), (3, 9)]
    )
    assert scan.voxel_size_um == (5, 5, 5)
    assert "not 8 µm" in scan.warnings[0]
    assert (scan.first_voxel, scan.stored_axes) == ((4, 3, 6), (0, 2, 1))
    kept = np.s_[4:7, 3:9, 6:11]
    assert np.array_equal(stacked(scan.read, scan), 255 - GREYS[kept].transpose(0, 2, 1))
    assert np.array_equal(stacked(scan.mask, scan), METAL[kept].transpose(0, 2, 1))


@pytest.mark.parametrize(
    ("crop", "cause"),
    [
        (np.s_[5:5, :, :], "no slices .* 5:5, .* 12 slices, 14 rows and 16 columns"),
        (np.s_[:, :, 16:], "no columns .* 16:, .* 12 slices, 14 rows and 16 columns"),
        *[(bad, "not three ranges") for bad in (np.s_[::2, :, :], np.s_[:, :], np.s_[1, :, :])],
        *[(bad, "not three ranges") for bad in (np.s_[:1.5, :, :], "0:1", slice(4))],
    ],
)
def test_a_crop_that_keeps_nothing_or_is_no_box_is_refused(crop, cause):
    with pytest.raises(InputError, match=cause):
        open_scan(GREYS, voxel_size_um=8, crop=crop)


@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite"])
@pytest.mark.parametrize("values", [METAL, METAL * np.uint8(255)], ids=["1 bit", "8 bits"])
def test_a_mask_file_needs_no_voxel_size_and_is_non_zero_on_metal(tmp_path, photometric, values):
    tifffile.imwrite(tmp_path / "mask.tif", values, photometric=photometric)
    scan = open_scan(GREYS, voxel_size_um=8, mask=tmp_path / "mask.tif")
    assert np.array_equal(stacked(scan.mask, scan), METAL)
    assert (scan.files, scan.warnings) == ((tmp_path / "mask.tif",), ())


@pytest.mark.parametrize(
    ("mask", "cause"),
    [
        (METAL[1:], "11 × 14 × 16 voxels, and the scan has 12 slices"),
        (0 * METAL, "is empty"),
        (1 + METAL, "marks no air"),
        (GREYS // 12, "grey values"),
        ("absent.tif", "`mask=`: absent.tif does not exist"),
        ([1], "`mask=`: A list is no scan"),
    ],
)
def test_a_mask_that_is_no_segmentation_of_the_scan_is_refused(mask, cause):
    with pytest.raises(InputError, match=cause):
        open_scan(GREYS, voxel_size_um=8, mask=mask)


def test_metal_in_one_slice_alone_is_found_and_several_labels_are_mentioned():
    mask = np.zeros(GREYS.shape, int)
    mask[2, 3, 4:6] = 1, 2
    scan = open_scan(GREYS, voxel_size_um=8, mask=mask)
    assert scan.mask(2).sum() == 2
    assert [warning.code for warning in scan.warnings] == ["mask-labels"]


def test_a_mesh_refuses_what_only_measured_voxels_take(tmp_path):
    path = tmp_path / "a.stl"
    path.write_text("solid")
    for keyword, value in {"crop": CROP, "mask": METAL, "invert": True}.items():
        with pytest.raises(InputError, match=f"is a mesh.*`{keyword}=`"):
            open_scan(path, units="mm", **{keyword: value})
    with pytest.raises(InputError, match=r"`mask=`.*is a mesh"):
        open_scan(GREYS, voxel_size_um=8, mask=path)
    sliced = replace(open_scan(GREYS, voxel_size_um=8), from_mesh=True)
    assert open_scan(sliced, voxel_size_um=8).voxel_size_um == (8, 8, 8)
    for keyword, value in {"voxel_size_um": 4, "units": "mm", "invert": True}.items():
        with pytest.raises(InputError, match=f"from a mesh.*`{keyword}=`"):
            open_scan(sliced, **{keyword: value})
