"""Denser is brighter, whatever the display table says."""

import numpy as np
import pytest
from PIL import Image

from surfscan.io.scans import open_scan
from tests.scan.saved import assert_reads, noise, voxels, write_dicom, write_slices, write_stack

ROWS, COLUMNS = np.ogrid[-15.5:16, -15.5:16]
RADIUS = np.hypot(ROWS, COLUMNS)
SECTIONS = {
    "bar": RADIUS < 11,
    "strut off centre": np.hypot(ROWS - 5, COLUMNS + 4) < 3,
    "tube": (RADIUS < 11) & (RADIUS > 7),
    "flat, tightly cropped": (abs(ROWS) < 14) & (abs(COLUMNS) < 15),
}
RAMP = np.arange(255, -1, -1, dtype=np.uint8)


def scan_of(section="bar"):
    return (60 + 130 * SECTIONS[section] + noise("uint8", (3, 32, 32)) // 16).astype(np.uint8)


def save_with_inverted_table(path, kind, stored):
    if kind == "min-is-white":
        write_slices(path, stored, photometric="miniswhite")
    elif kind == "TIFF palette":
        write_slices(path, stored, photometric="palette", colormap=[RAMP * np.uint16(257)] * 3)
    elif kind == "MONOCHROME1":
        write_dicom(path, stored, PhotometricInterpretation="MONOCHROME1")
    else:
        for i, image in enumerate(map(Image.fromarray, stored)):
            image.putpalette(np.repeat(RAMP, 3).tobytes())
            image.save(path / f"s{i}.{kind}")
    return path


@pytest.mark.parametrize("kind", ["min-is-white", "TIFF palette", "MONOCHROME1", "png", "bmp"])
@pytest.mark.parametrize("outcome", ["ignored", "applied"])
def test_inverted_table_with_values_inverted_or_not(tmp_path, kind, outcome):
    stored = scan_of() if outcome == "ignored" else ~scan_of()
    scan = assert_reads(save_with_inverted_table(tmp_path, kind, stored), scan_of())
    assert outcome in scan.notes[0]
    assert "display" not in " ".join(scan.warnings)


@pytest.mark.parametrize("section", SECTIONS)
@pytest.mark.parametrize("flip", [0, 255])
def test_any_shape_shows_which_way_is_dense(tmp_path, section, flip):
    path = write_stack(tmp_path / "a.tif", scan_of(section) ^ flip, photometric="miniswhite")
    assert_reads(path, scan_of(section))


@pytest.mark.parametrize("flip", [0, 255])
def test_zeros_outside_the_reconstruction_are_not_air(tmp_path, flip):
    seen = RADIUS < 16
    path = write_stack(tmp_path / "a.tif", (scan_of() ^ flip) * seen, photometric="miniswhite")
    np.testing.assert_array_equal(
        voxels(open_scan(path, voxel_size_um=8))[:, seen], scan_of()[:, seen]
    )


def test_values_come_back_as_stored(tmp_path):
    volume = scan_of() * np.uint16(16)
    write_dicom(
        tmp_path / "a", volume, PhotometricInterpretation="MONOCHROME1", BitsStored=12, HighBit=11
    )
    assert_reads(tmp_path / "a", volume)
    floats = volume.astype(np.float32)
    assert_reads(write_stack(tmp_path / "b.tif", floats, photometric="miniswhite"), floats)


def test_data_that_do_not_tell_are_read_as_displayed_with_a_warning(tmp_path):
    path = write_stack(tmp_path / "a.tif", noise(), photometric="miniswhite")
    assert "`invert=True`" in assert_reads(path, ~noise()).warnings[0]


@pytest.mark.parametrize(
    ("dtype", "negative"),
    [("uint16", lambda v: 65535 - v), ("int16", lambda v: -1 - v), ("float32", lambda v: -v)],
)
def test_invert(dtype, negative):
    assert "inverted" in assert_reads(noise(dtype), negative(noise(dtype)), invert=True).notes[0]
    assert_reads(noise(dtype) > 0, (noise(dtype) <= 0).astype(np.uint8), invert=True)
