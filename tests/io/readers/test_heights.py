import numpy as np
import pytest

from surfscan.errors import InputError
from surfscan.io.formats import could_be_measurement, file_kind
from surfscan.texture import level, measure_areal, measure_roughness, read_map, read_profile
from tests.io import height_files as formats
from tests.io.height_files import MAP, MAPS, PIXEL, POINTS, PROFILES, X, Z, write


@pytest.mark.parametrize("name", PROFILES)
def test_every_format_gives_the_profile(tmp_path, name):
    path = write(tmp_path / name, PROFILES[name])
    profile = read_profile(path)
    np.testing.assert_allclose([profile.x_um, profile.z_um], [X, Z], atol=1e-6)
    assert (profile.warnings, file_kind(path), could_be_measurement(path)) == ((), "profile", True)
    with pytest.raises(InputError, match="one profile"):
        read_map(path)


@pytest.mark.parametrize("name", MAPS)
def test_every_format_gives_the_map_and_nothing_is_guessed(tmp_path, name):
    content, options = MAPS[name]
    path = write(tmp_path / name, content)
    found = read_map(path, **options)
    np.testing.assert_allclose(found.z_um, MAP, atol=1e-6)
    assert found.pixel_size_um == pytest.approx(PIXEL)
    assert (found.warnings, file_kind(path), could_be_measurement(path)) == ((), "map", True)
    for needed in options:
        with pytest.raises(InputError, match=f"`{needed}="):
            read_map(path, **{key: value for key, value in options.items() if key != needed})
    with pytest.raises(InputError, match="map of 9 × 12"):
        read_profile(path)


def test_a_path_serves_for_the_object(tmp_path):
    trace, area = (
        write(tmp_path / "a.tx1", PROFILES["a.tx1"]),
        write(tmp_path / "a.sdf", MAPS["a.sdf"][0]),
    )
    np.testing.assert_array_equal(measure_roughness(str(trace), filter="none").profile.z_um, Z)
    assert level(trace).z_um.mean() == pytest.approx(0)
    assert measure_areal(area, filter="none").rows[0].Sq_um == pytest.approx(MAP.std(), rel=0.02)


def garbled(data, random):
    start, length = random.integers(len(data)), random.integers(1, 12)
    pieces = [random.bytes(length), b"", b"9" * 30, b"-", b"\n", b"0", b"e999", b"nan", b","]
    change = random.integers(len(pieces) + 2)
    return data[:start] + (pieces[change] + data[start + length :] if change < len(pieces) else b"")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rounds", [4, pytest.param(300, marks=pytest.mark.slow)])
def test_a_cut_or_garbled_file_is_read_or_refused(tmp_path, rounds):
    random = np.random.default_rng(0)
    cases = [(read_profile, name, content, {}) for name, content in PROFILES.items()]
    for read, name, content, options in cases + [(read_map, n, *case) for n, case in MAPS.items()]:
        sound = write(tmp_path / name, content).read_bytes()
        for _ in range(rounds):
            path = write(tmp_path / name, garbled(sound, random))
            file_kind(path), could_be_measurement(path)
            try:
                assert np.isfinite(read(path, **options).z_um).any()
            except InputError as error:
                assert name in str(error)


@pytest.mark.parametrize("name", ["a.tx1", "a.smd", "a.prf", "a.pr", "a.sdf", "a.xml", "a.x3p"])
def test_a_file_that_states_its_count_is_refused_if_cut(tmp_path, name):
    data = write(tmp_path / name, PROFILES[name]).read_bytes()
    with pytest.raises(InputError, match="cut short"):
        read_profile(write(tmp_path / name, data[:-100]))


@pytest.mark.parametrize("entity", ['"1"', 'SYSTEM "values.txt"'])
def test_xml_entities_are_neither_expanded_nor_fetched(tmp_path, entity):
    write(tmp_path / "values.txt", "1")
    doctype = f"<!DOCTYPE a [<!ENTITY one {entity}>]>"
    xml = formats.softgauge("&one; " * 60).replace("\n", doctype)
    for name, content in (("a.xml", xml), ("a.x3p", formats.x3p(Z, doctype=doctype))):
        with pytest.raises(InputError, match="XML entities"):
            read_profile(write(tmp_path / name, content))


def test_points_that_a_map_lacks_are_lost(tmp_path):
    lost = np.arange(MAP.size).reshape(MAP.shape) % 31 == 5
    holed, stated = np.where(lost, np.nan, MAP), {"pixel_size_um": PIXEL, "units": "um"}
    for name, content, options in (
        ("a.x3p", formats.x3p(MAP * 1e-6, valid=~lost), {}),
        ("b.x3p", formats.x3p(holed * 1e-6, as_text=True), {}),
        ("a.csv", formats.matrix(",", holed).replace("nan", ""), stated),
        ("a.txt", formats.matrix(" ", holed).replace("nan", "Bad"), stated),
        ("b.txt", formats.matrix(" ", holed).replace("nan", "-9999"), stated),
        ("c.txt", formats.matrix(" ", holed).replace("nan", "7.5"), stated | {"invalid": [7.5]}),
        ("a.xyz", formats.matrix(" ", POINTS[~lost.ravel()]), {"units": "um"}),
    ):
        found = read_map(write(tmp_path / name, content), **options)
        np.testing.assert_allclose(found.z_um, holed, err_msg=name)


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("blank_rows", [0, 1, 2])
def test_a_padded_blank_row_under_a_title_is_no_row_of_the_map(tmp_path, delimiter, blank_rows):
    text = "3D scan" + (delimiter * 11 + "\n") * (1 + blank_rows) + formats.matrix(delimiter)
    found = read_map(write(tmp_path / "a.csv", text), pixel_size_um=PIXEL, units="um")
    np.testing.assert_array_equal(found.z_um, MAP)


@pytest.mark.parametrize(
    ("preamble", "lost"), [("", ""), ("Bar 7\n", "nan"), ("Horizontal,12\nVertical,10\n", "")]
)
def test_a_first_row_of_lost_points_is_kept(tmp_path, preamble, lost):
    text = preamble + ",".join([lost] * 12) + "\n" + formats.matrix(",")
    found = read_map(write(tmp_path / "a.csv", text), pixel_size_um=PIXEL, units="um")
    np.testing.assert_array_equal(found.z_um, np.vstack([np.full(12, np.nan), MAP]))


@pytest.mark.parametrize(
    ("start", "rest"),
    [
        ("0,0,abc", POINTS),
        ("#VALUE!,0,5.1", POINTS),
        ("x,y,z\n0,0,5.1.2", POINTS),
        ("x,y,z\nerror,0,5.1", POINTS),
        ("Bar 7\n" + "5.1," * 11 + "abc", MAP),
    ],
)
def test_a_faulty_first_row_is_refused_with_its_line(tmp_path, start, rest):
    path = write(tmp_path / "a.csv", f"{start}\n" + formats.matrix(",", rest[1:]))
    with pytest.raises(InputError, match=f"line {len(start.splitlines())} does not hold"):
        read_map(path, pixel_size_um=PIXEL, units="um")


@pytest.mark.parametrize("line", ["Points 9 12", "# 9 12", "9 x 12", "9 12 pixels", "2 3 um"])
def test_a_setting_as_wide_as_the_points_is_no_faulty_row(tmp_path, line):
    path = write(tmp_path / "a.xyz", f"Exported by hand\n{line}\n" + formats.matrix(" ", POINTS))
    np.testing.assert_array_equal(read_map(path, units="um").z_um, MAP)


def test_uneven_lines_are_interpolated_and_a_point_cloud_is_not_supported(tmp_path):
    x, y = POINTS[:, 0] + 0.05 * POINTS[:, 0] ** 2, POINTS[:, 1]
    text = "x_um y_um z_um\n" + formats.matrix(" ", np.column_stack([x, y, x + y]))
    found = read_map(write(tmp_path / "a.xyz", text), invert=True)
    np.testing.assert_allclose(np.diff(found.z_um), -found.pixel_size_um[0])
    cloud = "x_um y_um z_um\n" + formats.matrix(" ", np.random.default_rng(0).random((400, 3)))
    with pytest.raises(InputError, match="point cloud is not supported"):
        read_map(write(tmp_path / "a.xyz", cloud))


def test_what_only_looks_like_a_map_or_like_its_coordinates(tmp_path):
    x = np.arange(3000) * 0.04
    text = "x_um,z_um,valid\n" + formats.lines("{:.1f},{:.5f},1", x, np.sin(x))
    assert read_profile(write(tmp_path / "a.csv", text)).step_um == pytest.approx(0.04, rel=1e-3)
    rows, columns = np.mgrid[:9, :12]
    tilted = formats.matrix(" ", np.sin(rows) * np.sin(columns) + rows / 2 + columns / 3)
    for name, text in (("a.txt", tilted), ("a.xyz", formats.matrix(" ", POINTS / [*PIXEL, 1]))):
        with pytest.raises(InputError, match="9 × 12 values that states no pixel size"):
            read_map(write(tmp_path / name, text), units="um")


def test_a_stated_scale_is_not_overridden_in_silence(tmp_path):
    path = write(tmp_path / "a.x3p", MAPS["a.x3p"][0])
    assert "states a pixel of 2 µm by 3 µm" in read_map(path, pixel_size_um=2).warnings[0]
    with pytest.raises(InputError, match="`units=` says nm"):
        read_map(path, units="nm")
    with pytest.raises(InputError, match="unit of its heights"):
        read_map(write(tmp_path / "a.tif", formats.imagej(unit="um")))


def test_a_map_past_the_limit_is_refused_from_its_header(tmp_path):
    text = formats.sdf(MAP).replace("NumPoints = 12", "NumPoints = 5000000")
    with pytest.raises(InputError, match="over the limit of 40,000,000"):
        read_map(write(tmp_path / "a.sdf", text))


@pytest.mark.parametrize(
    ("name", "text", "in_a_folder", "kind"),
    [
        ("c.sig", "an unknown instrument\n" + formats.HEIGHTS, True, "profile"),
        ("broken.csv", "", True, "profile"),
        ("a.x3p", "", True, "profile"),
        ("wide.csv", "a,b,c,d,e,f,g,h,i\n" + formats.matrix(",", MAP.T), True, "profile"),
        ("specimens.csv", "name,alloy\nA1,AlSi10Mg\n", False, "profile"),
        ("tests.csv", "stress_mpa,cycles\n100,1e7\n120,3e5\n", False, "profile"),
        ("notes.txt", "Scanned on Monday\n2 bars\n", False, "profile"),
        ("README.txt", formats.HEIGHTS, False, "profile"),
        ("run.log", formats.HEIGHTS, False, "profile"),
        ("recipe.toml", "profiles = 4\n", False, None),
        ("settings.xml", "<a>1</a>", False, None),
        ("photo.png", b"\x89PNG" + bytes(range(256)) * 8, False, None),
        ("a.mhd", "NDims = 3\nDimSize = 1 2 3\n", False, None),
        ("a.npy", formats.saved(lambda file: np.save(file, np.zeros((4, 4, 4)))), False, None),
        ("a.tif", "II*\0\n1 2\n3 4\n", False, None),
    ],
    ids=lambda value: value[:13] if isinstance(value, str) else "",
)
def test_telling_measurements_from_other_files(tmp_path, name, text, in_a_folder, kind):
    path = write(tmp_path / name, text)
    assert (could_be_measurement(path), file_kind(path)) == (in_a_folder, kind)
