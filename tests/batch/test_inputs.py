import numpy as np
import pytest
import tifffile

from surfscan.batch.inputs import find_inputs

HEIGHTS = "".join(f"{np.sin(i):.4f}\n" for i in range(300))
PROFILE = "x_um,z_um\n" + "".join(f"{i},{np.sin(i):.4f}\n" for i in range(300))


@pytest.fixture
def found(tmp_path):
    """Write these files, and return the inputs found among them with what was said."""

    def find(files, **options):
        for name, content in files.items():
            (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                path.write_text(content)
            else:
                tifffile.imwrite(path, content, photometric="minisblack")
        said = []
        inputs = find_inputs([tmp_path], said.append, **options)
        return sorted(one.source.relative_to(tmp_path).as_posix() for one in inputs), said

    return find


def test_whatever_could_be_a_measurement_is_an_input(found, tmp_path):
    measurements = {
        "a.csv": PROFILE,
        "b.tx1": "1.5\n300\n" + HEIGHTS,
        "c.sig": "from an instrument that is not known\n" + HEIGHTS,
        "empty.csv": "",
        "day 2/d.txt": PROFILE,
        "map.tif": np.ones((40, 40), np.float32),
        "maps/e.tif": np.ones((40, 40), np.float32),
        "part.stl": "solid part\nendsolid part\n",
    }
    others = {
        "notes.txt": "Scanned on Monday.\n",
        "recipe.toml": "thickness = '2mm'\n",
        "~$open.xlsx": "",
        ".hidden/f.csv": PROFILE,
        "stress.csv": "depth_um,stress_mpa\n0,80\n100,60\n",
        "out/summary.csv": PROFILE,
        **dict.fromkeys(("out/a/result.json", "out/a/evidence.npz", "out/a/profiles.csv"), PROFILE),
    }
    inputs, said = found(measurements | others, but={(tmp_path / "stress.csv").resolve()})
    assert (inputs, said) == (sorted(measurements), [])


def test_a_profile_beside_a_lone_volume_is_an_input_too(found):
    assert found({"bar.tif": np.zeros((20, 16, 16), np.uint8), "a.csv": PROFILE})[0] == [
        "a.csv",
        "bar.tif",
    ]


def test_numbers_among_a_scans_slices_are_named_and_not_rated(found):
    slices = {f"bar/s{i:02}.tif": np.zeros((16, 16), np.uint8) for i in range(12)}
    inputs, (said,) = found(slices | {"bar/angles.txt": PROFILE})
    assert inputs == ["bar"]
    assert "passed over angles.txt" in said


def test_a_refused_scans_slices_are_not_rated_as_maps(found):
    image = np.ones((16, 16), np.float32)
    two_series = {f"bar/{name}{i:02}.tif": image for name in ("top", "end") for i in range(12)}
    assert found(two_series)[0] == ["bar"]


def test_links_are_followed_once(tmp_path):
    for name in ("batch/day", "elsewhere"):
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / "a.csv").write_text(PROFILE)
    links = {"up": tmp_path, "again": tmp_path / "batch" / "day", "out": tmp_path / "elsewhere"}
    try:
        for name, target in links.items():
            (tmp_path / "batch" / name).symlink_to(target, target_is_directory=True)
    except OSError:
        pytest.skip("this account may not make links")
    inputs = find_inputs([tmp_path / "batch"], print)
    assert [one.source.parent.name for one in inputs] == ["day", "out"]


def test_a_folder_that_a_setting_names_is_no_input_nor_is_its_content(tmp_path):
    for name in ("a.csv", "mask/b.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("x_um,z_um\n0,1\n1,2\n")
    (tmp_path / "mask" / "part.stl").write_text("solid")
    found = find_inputs([tmp_path], print, but={(tmp_path / "mask").resolve()})
    assert [one.name for one in found] == ["a"]
