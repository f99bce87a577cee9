import numpy as np
import pytest
import tifffile
from PIL import Image

from surfscan.errors import InputError
from surfscan.io.scans import open_scan
from tests.scan.saved import (
    assert_reads,
    assert_refused,
    cut,
    imagej,
    noise,
    write_slices,
    write_stack,
)

LAYOUTS = {
    "plain": {},
    "no description": {"metadata": None},
    "big-endian": {"byteorder": ">"},
    "BigTIFF": {"bigtiff": True},
    "LZW": {"compression": "lzw", "predictor": True},
    "deflate in strips": {"compression": "zlib", "rowsperstrip": 2, "byteorder": ">"},
    "PackBits": {"compression": "packbits"},
    "tiled": {"tile": (16, 16)},
    "ImageJ": {"imagej": True},
    "OME": {"ome": True},
}


def overwrite(path, page=0, **values):
    with tifffile.TiffFile(path, mode="r+") as tiff:
        for tag, value in values.items():
            tiff.pages[page].tags[tag].overwrite(value)


def disc():
    rows, columns = np.ogrid[-6:7, -7:8]
    return np.stack([np.hypot(rows, columns) < 3 + i % 3 for i in range(9)])


@pytest.mark.parametrize("options", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(tmp_path, options):
    assert_reads(write_stack(tmp_path / "bar.tif", noise(), **options), noise())
    write_slices(tmp_path / "slices", noise(), **options)
    assert_reads(tmp_path / "slices", noise())


@pytest.mark.parametrize("dtype", ["uint8", "int8", "int16", "uint32", "float32", "float64"])
def test_types_keep_their_values(tmp_path, dtype):
    volume = noise(dtype)
    if volume.dtype.kind == "f":
        volume[:, 0, 0] = np.nan
    assert_reads(write_stack(tmp_path / "bar.tif", volume), volume)


def test_pages_written_by_pillow(tmp_path):
    first, *rest = map(Image.fromarray, noise())
    first.save(tmp_path / "bar.tif", save_all=True, append_images=rest, compression="tiff_lzw")
    assert_reads(tmp_path / "bar.tif", noise())


@pytest.mark.parametrize("options", [imagej(), {}], ids=["ImageJ", "tifffile"])
def test_one_page_followed_by_the_other_slices(tmp_path, options):
    path = write_stack(tmp_path / "bar.tif", noise(), truncate=True, byteorder=">", **options)
    with tifffile.TiffFile(path) as tiff:
        assert len(tiff.pages) == 1
    assert_reads(path, noise())
    cut(path)
    assert_refused(path, "bar.tif", "claims 12 slices")


def test_imagej_file_over_four_gigabytes(tmp_path):
    path, last = tmp_path / "bar.tif", noise(shape=(2048, 2048))
    description = "ImageJ=1.54f\nimages=526\nslices=526\n"
    tifffile.imwrite(path, 0 * last, description=description, metadata=None)
    with tifffile.TiffFile(path) as tiff, path.open("r+b") as file:
        file.seek(tiff.pages[0].dataoffsets[0] + 525 * last.nbytes)
        file.write(last.tobytes())
    scan = open_scan(path, voxel_size_um=8)
    assert scan.shape == (526, 2048, 2048)
    np.testing.assert_array_equal(scan.read(525), last)
    path.unlink()


@pytest.mark.parametrize(
    ("dtype", "stored"),
    [("uint8", lambda v: 255 - v), ("uint16", lambda v: 65535 - v), ("float32", lambda v: -v)],
)
def test_min_is_white(tmp_path, dtype, stored):
    path = write_stack(tmp_path / "bar.tif", stored(noise(dtype)), photometric="miniswhite")
    assert_reads(path, noise(dtype))


@pytest.mark.parametrize(
    ("stored", "photometric"),
    [(disc(), "minisblack"), (~disc(), "miniswhite"), (disc(), "miniswhite")],
)
def test_one_bit_mask_has_bright_metal(tmp_path, stored, photometric):
    write_slices(tmp_path, stored, photometric=photometric)
    assert_reads(tmp_path, disc().astype(np.uint8))


def test_fiji_mask_with_an_inverting_table(tmp_path):
    mask = disc() * np.uint8(255)
    assert_reads(write_stack(tmp_path / "bar.tif", mask, photometric="miniswhite"), mask)


@pytest.mark.parametrize("planar", ["contig", "separate"])
def test_grey_saved_as_rgb(tmp_path, planar):
    rgb = np.stack([noise()] * 3, axis=3 if planar == "contig" else 1)
    path = write_stack(tmp_path / "bar.tif", rgb, photometric="rgb", planarconfig=planar)
    assert_reads(path, noise())


def test_palette_is_applied(tmp_path):
    table = np.random.default_rng(0).permutation(256).astype(np.uint8)
    colormap = np.stack([table * np.uint16(257)] * 3)
    write_slices(tmp_path, noise("uint8"), photometric="palette", colormap=colormap)
    assert_reads(tmp_path, table[noise("uint8")])


def test_colour_is_refused(tmp_path):
    write_slices(tmp_path, noise("uint8", (3, 7, 9, 3)), photometric="rgb")
    with pytest.raises(InputError, match=r"s0001\.tif is in colour"):
        open_scan(tmp_path, voxel_size_um=8).read(1)


def test_thumbnail_page_is_passed_over(tmp_path):
    with tifffile.TiffWriter(tmp_path / "bar.tif") as tiff:
        tiff.write(noise("uint8", (2, 2)), subfiletype=1, metadata=None)
        tiff.write(noise(), photometric="minisblack", metadata=None)
    assert_reads(tmp_path / "bar.tif", noise())


def test_page_of_another_size(tmp_path):
    with tifffile.TiffWriter(tmp_path / "bar.tif") as tiff:
        for rows in (7, 7, 6, 7):
            tiff.write(noise(shape=(rows, 9)), metadata=None)
    assert_refused(tmp_path / "bar.tif", "Page 3", "6 × 9")


@pytest.mark.parametrize("options", [{"imagej": True}, {"ome": True}, {}])
def test_channels_are_not_slices(tmp_path, options):
    volume = noise(shape=(5, 2, 7, 9))
    path = write_stack(tmp_path / "bar.tif", volume, metadata={"axes": "ZCYX"}, **options)
    assert_refused(path, "channels")


@pytest.mark.parametrize("options", LAYOUTS.values(), ids=LAYOUTS)
def test_stack_cut_anywhere_is_refused_or_whole(tmp_path, options):
    path = write_stack(tmp_path / "bar.tif", noise(), **options)
    whole, refused = path.read_bytes(), 0
    for length in np.linspace(0, len(whole) - 1, 16).astype(int):
        path.write_bytes(whole[:length])
        try:
            assert_reads(path, noise())
        except InputError as error:
            assert "bar.tif" in str(error)
            refused += 1
    assert refused >= 6


@pytest.mark.parametrize("compression", [None, "lzw", "zlib"])
def test_header_claims_more_pixels_than_the_file_holds(tmp_path, compression):
    path = write_stack(tmp_path / "bar.tif", noise()[0], compression=compression, metadata=None)
    overwrite(path, ImageWidth=16000, ImageLength=16000, RowsPerStrip=16000)
    assert_refused(path, "bar.tif", "cut short")
    overwrite(path, ImageWidth=10**6)
    assert_refused(path, "limit of 16,384")


@pytest.mark.parametrize(("images", "words"), [(526, "claims 526"), (10**9, "limit of 100,000")])
def test_imagej_header_claims_more_slices(tmp_path, images, words):
    description = f"ImageJ=1.54f\nimages={images}\n"
    path = write_stack(tmp_path / "bar.tif", noise()[0], description=description, metadata=None)
    assert_refused(path, words)


def test_unknown_compression_is_not_called_damage(tmp_path):
    path = write_stack(tmp_path / "bar.tif", noise()[0], compression="lzw")
    overwrite(path, Compression=32809)  # ThunderScan
    assert_refused(path, "not supported", "THUNDERSCAN")


@pytest.mark.parametrize("entity", ['"8"', 'SYSTEM "size.txt"'])
def test_xml_entities_are_neither_expanded_nor_fetched(tmp_path, entity):
    xml = f'<?xml version="1.0"?><!DOCTYPE OME [<!ENTITY a {entity}>]><OME><Image>&a;</Image></OME>'
    path = write_stack(tmp_path / "bar.tif", noise(), description=xml, metadata=None)
    assert_refused(path, "not supported", "EntitiesForbidden")
