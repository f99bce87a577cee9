import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from surfscan.io.scans import open_scan
from tests.scan.saved import assert_reads, assert_refused, cut, noise, voxels, write_slices


@pytest.mark.parametrize(("suffix", "dtype"), [("png", "u1"), ("png", "u2"), ("bmp", "u1")])
def test_grey(tmp_path, suffix, dtype):
    write_slices(tmp_path, noise(dtype), "s{}." + suffix)
    assert_reads(tmp_path, noise(dtype))


@pytest.mark.parametrize(
    ("suffix", "mode"), [("png", "RGB"), ("png", "RGBA"), ("png", "LA"), ("bmp", "RGB")]
)
def test_grey_saved_with_channels(tmp_path, suffix, mode):
    for i, image in enumerate(noise("uint8")):
        Image.fromarray(image).convert(mode).save(tmp_path / f"s{i}.{suffix}")
    assert_reads(tmp_path, noise("uint8"))


@pytest.mark.parametrize("suffix", ["png", "bmp"])
def test_palette_is_applied(tmp_path, suffix):
    table = np.random.default_rng(0).permutation(256).astype(np.uint8)
    for i, indices in enumerate(noise("uint8")):
        image = Image.fromarray(indices)
        image.putpalette(np.repeat(table, 3).tobytes())
        image.save(tmp_path / f"s{i}.{suffix}")
    assert_reads(tmp_path, table[noise("uint8")])


@pytest.mark.parametrize("suffix", ["png", "bmp"])
def test_one_bit(tmp_path, suffix):
    mask = noise("uint8") > 127
    write_slices(tmp_path, mask, "s{}." + suffix)
    assert_reads(tmp_path, mask * np.uint8(255))


def test_rgb_png_keeps_sixteen_bits(tmp_path):
    for i, image in enumerate(noise()):
        (tmp_path / f"s{i}.png").write_bytes(imagecodecs.png_encode(np.dstack([image] * 3)))
    assert_reads(tmp_path, noise())


@pytest.mark.parametrize(("suffix", "at", "order"), [("png", 16, ">"), ("bmp", 18, "<")])
@pytest.mark.parametrize(("side", "words"), [(16000, "cut short"), (10**6, "limit")])
def test_header_claims_too_much(tmp_path, suffix, at, order, side, words):
    path = write_slices(tmp_path, noise("uint8"), "s{}." + suffix)[0]
    with path.open("r+b") as file:
        file.seek(at)
        file.write(struct.pack(order + "II", side, side))
    assert_refused(path, path.name, words)


@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_jpeg_slices_come_with_a_warning(tmp_path, mode):
    volume = np.uint8(20 * np.arange(12)[:, None, None] + np.arange(9) + np.zeros((7, 1)))
    for i, image in enumerate(volume):
        Image.fromarray(image).convert(mode).save(tmp_path / f"s{i}.JPG", quality=95)
    scan = open_scan(tmp_path, voxel_size_um=8)
    np.testing.assert_allclose(voxels(scan).astype(int), volume, atol=2)
    assert "JPEG" in scan.warnings[0]
    cut(tmp_path / "s5.JPG", 0.99)
    assert_refused(tmp_path, "s5.JPG", "cut short")


def test_a_sound_file_under_the_wrong_suffix(tmp_path):
    Image.fromarray(noise("uint8")[0]).save(tmp_path / "a.tif", "png")
    assert_refused(tmp_path / "a.tif", "is a .png file", "Rename")
