import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surfscan.errors import InputError
from surfscan.io.profiles import read_points
from surfscan.texture import read_profile

X = np.arange(300) * 2.5
Z = np.round(8 * np.sin(X / 30), 3)
KEYENCE = (
    '"Model","VK-X"\n"File version","1000"\n"XY Calibration","2500.0","nm"\n'
    '"Horizontal","300"\n"Unit","µm"\n\n"Height"\n'
)


def body(row="{x},{z}", x=X, z=Z):
    points = enumerate(zip(x, z, strict=True))
    return "".join(row.format(i=i, x=a, z=b, mm=a / 1000) + "\n" for i, (a, b) in points)


def commas(text):
    return text.replace(".", ",")


def replaced(rows, mark):
    return [mark if i in rows else z for i, z in enumerate(Z)]


@pytest.fixture
def read(tmp_path):
    def read(text, units=None, encoding="utf-8"):
        (tmp_path / "a.csv").write_text(text, encoding=encoding)
        return read_profile(tmp_path / "a.csv", units=units)

    return read


SAME = {
    "plain": "x_um,z_um\n" + body(),
    "units in brackets": "X (mm),Z [µm]\n" + body("{mm},{z}"),
    "units on a second line": "X\tZ\n[mm]\t[um]\n" + body("{mm}\t{z}"),
    "bare units on a second line": "X;Z\nmm;µm\n" + body("{mm};{z}"),
    "only units": "mm,um\n" + body("{mm},{z}"),
    "Fiji": "X_(microns),Y_(microns)\n" + body(),
    "units in words": "Lateral um,Raw Micrometer,\n" + body("{x},{z},,"),
    "units in words, spaced": "Lateral um, Raw Micrometer, \n" + body("{x}, {z}, , "),
    "a unit that is no length": "light,z,x\na.u.,um,mm\n" + body("{i},{z},{mm}"),
    "units after in": "index,x in µm,y in µm\n" + body("{i},{x},{z}"),
    "units after a slash": "x / mm,z/µm\n" + body("{mm},{z}"),
    "units in the preamble": "X unit: mm\nZ unit: um\n" + body("{mm},{z}"),
    "a pair of units in the preamble": "# Units: mm, um\n" + body("{mm} {z}"),
    "a mangled micro sign": "x (Âµm),z (µ m)\n" + body(),
    "ångströms": "x um,Raw Angstrom\n" + body(z=Z * 1e4),
    "preamble": 'Bar 5" long\nID,0\nLocation,0.0 um, 0.0 um\n300\n\nx_um,z_um\n' + body(),
    "a numeric preamble": "300,2\nx_um,z_um\n" + body(),
    "NumPy's header": "# x_um z_um\n" + body("{x:.18e} {z:.18e}"),
    "NumPy's header with commas": "# x_um,z_um\n" + body(),
    "commented names and units": "# Profile 1\n# x  z\n# [mm]  [um]\n" + body("{mm} {z}"),
    "aligned columns": "   X (mm)   Z (um)\n" + body("{mm:10.4f}{z:10.3f}"),
    "single spaces": "x [mm] z [um]\n" + body("{mm} {z}"),
    "words and spaces": "x in mm z in um\n" + body("{mm} {z}"),
    "a header with other gaps": "x (mm)  z (um)\n" + body("{mm}\t{z}"),
    "pandas's index": ",x_um,z_um\n" + body("{i},{x},{z}"),
    "validity": "No.,x_um,z_um,valid\n" + body("{i},{x},{z},1"),
    "a constant y": "x_mm,y_mm,z_um\n" + body("{mm},1.5,{z}"),
    "other channels": "x_um,intensity,z_um,waviness_um\n" + body("{x},{i},{z},{mm}"),
    "cylindrical coordinates": "z_um,r_um\n" + body(),
    "heights first": "height_um,position_mm\n" + body("{z},{mm}"),
    "Keyence": KEYENCE + body('"{z}"'),
    "Keyence in German": commas(KEYENCE.replace(",", ";") + body('"{z}"')),
    "one column with commas": "Step: 2,5 um\nz (um)\n" + commas(body("{z}")),
    "one column, double spaced": "# dx = 0.0025 mm\n# z unit: um\n" + body("{z}\n"),
    "an index and a step": "Pitch (um),2.5\nNo.,Height (um)\n" + body("{i},{z}"),
    "pixels and a step": "Resolution,2.5 um/sample\nx (px),z (um)\n" + body("{i},{z}"),
    "decimal commas": "x_mm;z_um\n" + commas(body("{mm};{z}")),
    "decimal commas and spaces": "x_mm z_um\n" + commas(body("{mm} {z}")),
    "quoted decimal commas": "x_mm,z_um\n"
    + body('"{mm}";"{z}"').replace(".", ",").replace(";", ","),
    "kiloångströms": "Lateral (um),Height (kÅ)\n" + body(z=Z * 10),
    "kiloångströms in ASCII": "x_um,z_kA\n" + body(z=Z * 10),
    "kiloångströms on a second line": "x,z\num,kÅ\n" + body(z=Z * 10),
    "kiloångströms in words": "x um,Raw Kilo Angstrom\n" + body(z=Z * 10),
    "mils and picometres": "x [mil],z [pm]\n" + body(x=X / 25.4, z=Z * 1e6),
    "scaled units": "x [10^-6 m],z (x0.01 µm)\n" + body(z=Z * 100),
    "a slanting trace": "x_um,y_mm,z_um\n"
    + body("{z}", z=[f"{0.6 * x},{0.0008 * x},{z}" for x, z in zip(X, Z, strict=True)]),
    "Mahr's counts": "RES: 1 nm\nStep: 2.5 um\n" + body("{z:.0f}", z=Z * 1000),
    "typographic minus": "x_um,z_um\n" + body().replace("-", "−"),
    "descending": "x_um,z_um\n" + body(x=X[::-1], z=Z[::-1]),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_profile(read, form):
    profile = read(SAME[form])
    np.testing.assert_allclose([profile.x_um, profile.z_um], [X, Z], atol=1e-9)
    assert profile.warnings == ()


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-8-sig", "latin-1"])
def test_encodings(read, encoding):
    np.testing.assert_array_equal(read(SAME["units in brackets"], encoding=encoding).z_um, Z)


@pytest.mark.parametrize(
    "text",
    [
        body("{mm},{z}"),
        body("{i} {mm} {z}"),
        body("{mm}\t{z}\t1"),
        "300\n" + body("{mm} {z}"),
        "Bar 7\nPoints,300\n" + body("{mm},{z}"),
        "Operator,Kim\nPoints,300\n\n" + body("{mm},{z}"),
        "x,z\n" + body("{mm},{z}"),
        "x_mm,y1\n" + body("{mm},{z}"),
        "x (mm),z (\ufffdm)\n" + body("{mm},{z}"),
        "x_mm,z in steps\n" + body("{mm},{z}"),
        "Unit: mm\n" + body("{mm},{z}"),
        "Step: 2.5 um\n" + body("{z}"),
        "Step 2.5 um\n" + body("{z}"),
    ],
    ids=lambda text: repr(text[:20]),
)
def test_a_unit_is_never_guessed(read, text):
    with pytest.raises(InputError, match="`units="):
        read(text)
    profile = read(text, "mm,um")
    np.testing.assert_allclose([profile.x_um, profile.z_um], [X, Z], atol=1e-9)


@pytest.mark.parametrize(
    ("units", "cause"),
    [("mm,um", "x in um, but `units=` says mm"), ("um,nm", "says nm"), ("um,px", "not a unit")],
)
def test_units_that_contradict_the_header_are_refused(read, units, cause):
    assert read(SAME["plain"], "µm, microns").step_um == 2.5
    with pytest.raises(InputError, match=cause):
        read(SAME["plain"], units)


@settings(max_examples=6)
@given(st.floats(0.02, 3), st.sampled_from(["{x:.1f},{z}", "{x:.4g},{z}", "{mm:.4f},{z}"]))
def test_rounded_positions_give_the_true_step_and_the_heights_untouched(
    tmp_path_factory, step, row
):
    path, z = tmp_path_factory.mktemp("rounded") / "a.txt", np.tile(Z, 10) / 10
    path.write_text(body(row, np.arange(3000) * step, z))
    profile = read_profile(path, units="mm,um" if "mm" in row else "um")
    assert profile.step_um == pytest.approx(step, rel=4e-4)
    np.testing.assert_array_equal(profile.z_um, z)


GAP = (100, 101)
GAPS = {
    **{
        f"written as {mark!r}": "x_um,z_um\n" + body(z=replaced(GAP, mark))
        for mark in ("", "Bad", "NaN", "#N/A", "-99999.9999", "3.4028e38")
    },
    "rows left out": "x_um,z_um\n" + body(x=np.delete(X, GAP), z=np.delete(Z, GAP)),
    "no position": "x_um,z_um\n" + body(x=np.where(np.isin(X / 2.5, GAP), np.nan, X)),
    "blank lines in one column": KEYENCE + body("{z}", z=replaced(GAP, "")),
    "empty cells in one column": KEYENCE + body('"{z}"', z=replaced(GAP, "")),
    **{
        f"flagged under {name!r}": f"x_um,z_um,{name}\n"
        + body(z=[f"0,{bad}" if i in GAP else f"{z},{good}" for i, z in enumerate(Z)])
        for name, good, bad in (
            ("Valid?", 1, 0),
            ("validity flag", "1.0", "0.0"),
            ("invalid", False, True),
            ("status", "OK", "Bad"),
        )
    },
}


@pytest.mark.parametrize("form", GAPS)
def test_a_short_gap_is_bridged_with_a_warning(read, form):
    profile = read(GAPS[form])
    bridged = np.interp(X, np.delete(X, GAP), np.delete(Z, GAP))
    np.testing.assert_allclose([profile.x_um, profile.z_um], [X, bridged], atol=1e-9)
    assert "Gaps of 2 points" in profile.warnings[-1]


@pytest.mark.parametrize("rows", [[150], [70, 71, 200]])
def test_rows_left_out_of_whole_numbers_are_not_taken_for_rounding(read, rows):
    profile = read("x_um,z_um\n" + body(x=np.delete(np.arange(300), rows), z=np.delete(Z, rows)))
    assert (len(profile.x_um), profile.step_um) == (300, 1)


def test_what_is_left_out_or_doubtful_is_said(read):
    trimmed = read("x_um,z_um\n" + body(z=replaced([0, 1, 299], "Bad")))
    np.testing.assert_array_equal(trimmed.z_um, Z[2:-1])
    assert "trimmed by 3 points" in trimmed.notes[0]
    assert "'Ra,0.26', was not read" in read(SAME["plain"] + "\nRa,0.26\nEOF\n").notes[0]
    assert "change its sign" in read("x_um,depth_um\n" + body()).warnings[0]
    assert "check the units" in read("x_um,z_mm\n" + body()).warnings[0]


def test_uneven_steps_are_interpolated_with_a_warning_or_left_as_points(read, tmp_path):
    x = X + np.random.default_rng(0).uniform(-1, 1, len(X))
    profile = read("x_um,z_um\n" + body(x=x, z=x / 100))
    np.testing.assert_allclose(profile.z_um, profile.x_um / 100)
    assert "unevenly spaced" in profile.warnings[0]
    np.testing.assert_array_equal(read_points(tmp_path / "a.csv").x_um, x)


REFUSED = {
    "gap of 30 µm": "x_um,z_um\n" + body(z=replaced(range(100, 111), "Bad")),
    "gap of 252.5 µm": "x_um,z_um\n" + body(x=X + 250 * (X > 400)),
    "points are missing": "x_um,z_um\n" + body(z=replaced(range(1, 299, 5), "")),
    "turns back": "x_um,z_um\n" + body() + body(),
    "enough digits": "x_mm,z_um\n" + body("{mm:.1f},{z}"),
    "line 152.*'z_um' is not": "x_um,z_um\n" + body(x=X[:150], z=Z[:150]) + SAME["plain"],
    "line 52.*'abc' is not": "x_um,z_um\n" + body(z=replaced([50], "abc")),
    "line 2.*'abc' is not": "x_um,z_um\nabc,1\n" + body(),
    "line 1.*'#DIV/0!' is not": "0,#DIV/0!\n" + body(x=X + 2.5),
    "line 1.*'about 0.0' is not": "about " + body(),
    "states no step": "Resolution: 0.01 um\nz_um\n" + body("{z}"),
    "one column of measurements": "index,z_um\n" + body("{i},{z}"),
    "different steps": "Step: 1 um\nPitch: 2 um\nz_um\n" + body("{z}"),
    "'z1_um', 'z2_um'. Choose two": "x_um,z1_um,z2_um\n" + body("{x},{z},{z}"),
    "'y_um', 'z_um'. Choose two": "x_um,y_um,z_um\n" + body("{x},{z}e1,{z}"),
    "are 1, 2, 3": body("{x},{z},{z}"),
    "which points are valid": "x_um,z_um,flag\n" + body(z=[f"{z},{int(z > 7.99)}" for z in Z]),
    "in 's', which is not a length": "t (s),z (um)\n" + body(),
    "4 cells stand under 2": "x_um,z_um\n" + commas(body()),
    "map of 3 × 300": (",".join(map(str, Z)) + "\n") * 3,
    "over a kilometre": "x_m,z_um\n" + body(x=10 * X),
    "too short": "x_um,z_um\n0,1\n",
    "no rows of numbers": "x_um,z_um\n",
    "is empty": "\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_their_cause(read, cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSED[cause])


@given(st.lists(st.sampled_from([*'0123,;. \t\n\n\n"-#e', "x_um", "z_um", "Bad", "Step: 1 um\n"])))
@pytest.mark.filterwarnings("error")
def test_any_text_is_read_or_refused(tmp_path_factory, pieces):
    path = tmp_path_factory.mktemp("any") / "a.txt"
    path.write_text("".join(pieces))
    try:
        assert read_profile(path, units="um").step_um > 0
    except InputError as error:
        assert "a.txt" in str(error)


@pytest.mark.parametrize(
    "header", ["x_um,z (furlong)", "x_um,z_furlong", "um,furlong", "Z unit: furlong\nx_um,z"]
)
def test_an_unknown_unit_is_named_and_never_overridden_in_silence(read, header):
    with pytest.raises(InputError, match=r"'furlong'.*`units="):
        read(f"{header}\n{body()}")
    assert ["'furlong'" in w for w in read(f"{header}\n{body()}", "um").warnings] == [True]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a_um,b_um,c_um\n" + body("{z},{mm},{x}"), {"columns": "c,A_UM"}),
        (body("{z},{mm},{i},{z},{x}"), {"columns": (5, 1), "units": "um"}),
        ("a_um,b_um\n" + body("{z},{mm}"), {"columns": "1", "step_um": 2.5}),
        ("an unknown instrument\n" + body("{z}"), {"step_um": 2.5, "units": "um"}),
        ("t (s),z (um)\n" + body("{mm},{z}"), {"step_um": 2.5}),
        ("x_um,depth_um\n" + body(z=-Z), {"invert": True}),
    ],
    ids=lambda value: str(value)[:15],
)
def test_the_options_read_what_the_file_leaves_open(tmp_path, text, options):
    (tmp_path / "a.sig").write_text(text)
    profile = read_profile(tmp_path / "a.sig", **options)
    np.testing.assert_allclose([profile.x_um, profile.z_um], [X, Z], atol=1e-9)
    assert not any("invert" in warning or "step" in warning for warning in profile.warnings)


def test_options_that_do_not_fit_the_file_are_said(tmp_path):
    (tmp_path / "a.csv").write_text(SAME["plain"])
    assert "states a step of 2.5 µm" in read_profile(tmp_path / "a.csv", step_um=1).warnings[0]
    (tmp_path / "b.csv").write_text(SAME["a slanting trace"])
    assert "If the trace slants" in read_profile(tmp_path / "b.csv", columns="x,z").warnings[0]
    (tmp_path / "b.csv").write_text("Unit: nm\n" + body())
    assert "names the unit 'nm'" in read_profile(tmp_path / "b.csv", units="um").warnings[0]
    for options in ({"columns": "1,7"}, {"columns": "x,x"}, {"step_um": 0}, {"invalid": ["a"]}):
        with pytest.raises(InputError, match=f"`{next(iter(options))}=`"):
            read_profile(tmp_path / "a.csv", **options)
