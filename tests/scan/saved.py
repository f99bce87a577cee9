"""Small synthetic volumes, saved as scanners and people save them."""

import numpy as np
import pytest
import tifffile
from PIL import Image
from pydicom import Dataset, FileMetaDataset, uid

from surfscan.errors import InputError
from surfscan.io.scans import open_scan

SHAPE = (12, 7, 9)


def noise(dtype="uint16", shape=SHAPE, seed=0):
    """Grey values over the type's whole range, so that any mix-up of voxels shows."""
    rng, dtype = np.random.default_rng(seed), np.dtype(dtype)
    if dtype.kind == "f":
        return rng.normal(size=shape).astype(dtype)
    limits = np.iinfo(dtype)
    return rng.integers(limits.min, limits.max, shape, endpoint=True).astype(dtype)


def write_slices(folder, volume, name="s{:04d}.tif", *, start=0, step=1, **options):
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name.format(start + i * step) for i in range(len(volume))]
    for path, image in zip(paths, volume, strict=True):
        if path.suffix.lower() in (".tif", ".tiff"):
            tifffile.imwrite(path, image, **options)
        else:
            Image.fromarray(image).save(path)
    return paths


def write_stack(path, volume, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(path, volume, **{"photometric": "minisblack", **options})
    return path


def imagej(pixel=8.0, spacing=8.0, unit="um"):
    metadata = {"axes": "ZYX", "unit": unit, "spacing": spacing}
    return {"imagej": True, "resolution": (1 / pixel, 1 / pixel), "metadata": metadata}


def dicom(image, **fields):
    data = Dataset()
    data.file_meta = FileMetaDataset()
    data.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    data.SOPClassUID, data.SOPInstanceUID = uid.CTImageStorage, "1.2.3"
    data.Rows, data.Columns = image.shape[-2:]
    data.SamplesPerPixel, data.PhotometricInterpretation = 1, "MONOCHROME2"
    data.BitsAllocated = data.BitsStored = 8 * image.itemsize
    data.HighBit, data.PixelRepresentation = data.BitsStored - 1, int(image.dtype.kind == "i")
    data.PixelData = image.tobytes()
    for key, value in fields.items():
        setattr(data, key, value)
    return data


def write_dicom(folder, volume, name="{}.dcm", *, heights=None, **fields):
    """Names and instance numbers are shuffled: only the positions give the order."""
    folder.mkdir(parents=True, exist_ok=True)
    heights = 0.016 * np.arange(len(volume)) - 0.05 if heights is None else heights
    paths = []
    for i, number in enumerate(np.random.default_rng(1).permutation(len(volume))):
        usual = {
            "ImagePositionPatient": [1, 2, round(float(heights[i]), 6)],
            "ImageOrientationPatient": [1, 0, 0, 0, 1, 0],
            "PixelSpacing": [0.008, 0.008],
            "SliceThickness": 0.5,
            "InstanceNumber": int(number),
        }
        paths.append(folder / name.format(number))
        dicom(volume[i], **usual | fields).save_as(paths[-1], enforce_file_format=True)
    return paths


def pca(size="0.008", images=20, columns=SHAPE[2]):
    return (
        f"[General]\nComment=Prüfkörper\n[Geometry]\nFDD=800\nVoxelSizeX={size}\n"
        f"VoxelSizeY={size}\n[CT]\nNumberImages={images}\n[Detector]\nPixelsizeX=0.2\n"
        f"[Image]\nDimX={columns}\n"
    )


def pcr(size="0.008", shape=SHAPE, code=5):
    sizes = "".join(f"Volume_Size{a}={n}\n" for a, n in zip("ZYX", shape, strict=True))
    voxel = f"VoxelSizeRec={size}\n" if size else ""
    form = f"Format={code}\n" if code else ""
    return (
        f"[ImageData]\nFormat=1\n[VolumeData]\n{sizes}{voxel}{form}"
        "VOL_File=D:\\Scans\\Prüfung\\bar.vol\n"
    )


def vgi(size="0.008", shape=SHAPE, datatype="unsigned integer", bits=16, skip=0, name="bar.vol"):
    sizes = " ".join(map(str, shape[::-1]))
    resolution = size if " " in size else f"{size} {size} {size}"
    return (
        f"{{volume1}}\n[representation]\nsize = {sizes}\ndatatype = unsigned integer\n"
        f"bitsperelement = 8\n[file1]\nSkipHeader = {skip}\nFileFormat = raw\nSize = {sizes}\n"
        f"Name = {name}\nDatatype = {datatype}\nBitsPerElement = {bits}\n"
        "{camera1}\n[geometry]\nresolution = 0.5 0.5 0.5\nunit = mm\n"
        f"{{volumeprimitive1}}\n[geometry]\nresolution = {resolution}\nunit = mm\n"
        "[volume]\nvolume = volume1\n[description]\ntext = Prüfkörper\n"
        "{scene}\n[resolution]\nresolution = 1\nunit = mm\n"
    )


def xtekct(size="0.008", shape=SHAPE, units="mm", projections=20):
    voxels = "".join(
        f"Voxels{a}={n}\nVoxelSize{a}={size}\n" for a, n in zip("ZYX", shape, strict=True)
    )
    return (
        f"[XTekCT]\nName=Prüfkörper\n{voxels}DetectorPixelSizeX=0.2\nProjections={projections}\n"
        f"OutputUnits=/m\nUnits={units}\n"
    )


def skyscan(size="8.00000", shape=SHAPE, step=1):
    return (
        "[System]\nCamera Pixel Size (um)=    7.40\n[User]\nUser Name=Jürg\n[Acquisition]\n"
        "Filename Prefix=bar_\nImage Pixel Size (um)=    4.01\n[Reconstruction]\n"
        f"Section to Section Step={step}\nSections Count={shape[0]}\n"
        f"Result Image Width (pixels)={shape[2]}\nResult Image Height (pixels)={shape[1]}\n"
        f"Pixel Size (um)={size}\n[File name convention]\nFilename Prefix=bar_rec\n"
    )


def write_text(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path


def link(path, target):
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("Symbolic links need a privilege on Windows.")


def cut(path, keep=0.7):
    path.write_bytes(path.read_bytes()[: int(keep * path.stat().st_size)])


def voxels(scan):
    images = [scan.read(i) for i in range(scan.shape[0])]
    assert {(image.shape, image.dtype) for image in images} == {(scan.shape[1:], scan.dtype)}
    assert scan.dtype.isnative
    return np.stack(images)


def assert_reads(source, expected, **options):
    scan = open_scan(source, **{"voxel_size_um": 8} | options)
    np.testing.assert_array_equal(voxels(scan), expected, strict=True)
    return scan


def assert_refused(source, *words, **options):
    """Refused on opening, before any slice is asked for, in a message with these words."""
    with pytest.raises(InputError) as refusal:
        open_scan(source, **{"voxel_size_um": 8} | options)
    for word in words:
        assert word in str(refusal.value)
