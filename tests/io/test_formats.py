import subprocess
import sys

import numpy as np
import pytest

from surfscan.batch.inputs import find_inputs
from surfscan.io import finding, formats
from surfscan.io.formats import FORMATS, Format
from surfscan.io.heights import Reading
from surfscan.io.volume import Volume
from surfscan.scan import open_scan
from surfscan.texture import read_profile


def test_each_suffix_has_one_format_and_each_format_a_reader():
    suffixes = [suffix for format in FORMATS for suffix in format.suffixes]
    assert len(suffixes) == len(set(suffixes))
    assert all(format.holds_scans or format.holds_heights for format in FORMATS)


def test_one_entry_makes_a_format_found_in_a_folder_and_read(tmp_path, monkeypatch):
    def open_cube(path):
        cube = np.frombuffer(path.read_bytes(), np.uint8).reshape(2, 2, 2)
        return Volume(cube.shape, cube.dtype, cube.__getitem__)

    def read_trace(path):
        heights = np.frombuffer(path.read_bytes(), np.uint8).astype(float)
        return Reading(values=heights, z_unit="um", steps=(2, 2), x_unit="um")

    added = (
        Format("cube", (".cube",), open_volume=open_cube),
        Format("trace", (".trace",), read_heights=read_trace),
    )
    for module in (formats, finding):
        monkeypatch.setattr(module, "FORMATS", (*added, *FORMATS))
    for format in added:
        monkeypatch.setitem(formats._BY_SUFFIX, format.suffixes[0], format)
        (tmp_path / f"a{format.suffixes[0]}").write_bytes(bytes(range(8)))
    found = find_inputs([tmp_path], print)
    assert [(one.source.name, one.kind) for one in found] == [
        ("a.cube", "scan"),
        ("a.trace", "profile"),
    ]
    assert open_scan(found[0].source, voxel_size_um=8).read(1).tolist() == [[4, 5], [6, 7]]
    assert read_profile(found[1].source).z_um.tolist() == list(range(8))


def test_columns_that_cannot_be_chosen_are_mentioned(tmp_path):
    np.save(tmp_path / "a.npy", np.sin(np.arange(50.0)))
    profile = read_profile(tmp_path / "a.npy", step_um=1, units="um", columns="1,2")
    assert [note.code for note in profile.notes] == ["no-columns-to-choose"]


@pytest.mark.parametrize("function", ["formats.file_kind", "profiles.read_profile"])
def test_a_profile_waits_for_no_imaging_library(tmp_path, function):
    (tmp_path / "a.csv").write_text("x_um,z_um\n0,1\n1,2\n2,1\n")
    code = (
        f"import sys; from surfscan.io import formats, profiles; {function}(sys.argv[1]); "
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.csv"], text=True)
    libraries = "PIL h5py imagecodecs nibabel nrrd olefile pydantic pydicom scipy tifffile trimesh"
    assert not set(libraries.split()) & set(loaded.split())
