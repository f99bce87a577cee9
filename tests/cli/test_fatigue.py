import json
import os
import subprocess
import sys
from dataclasses import fields

import pytest
from pytest import approx

from surfscan.cli.fatigue_options import ConditionFlags
from surfscan.fatigue import Conditions
from surfscan.flags import setting_of

CARD = "--material AlSi10Mg --load-ratio 0.1"
AS_BUILT = f"{CARD} --sqrt-area 238.8um --residual-stress 56"
STRAUSS = "--material AlSi10Mg-Strauss2024 --load-ratio -1"
TESTS = """series,load_ratio,stress_range_mpa,cycles,runout,sqrt_area_um
$a_$,0.1,1000,1000,0,212
$a_$,0.1,100,100000,0,188
$a_$,0.1,100,100000,0,260
$a_$,0.1,60,5000000,1,
"""


@pytest.fixture
def fatigue(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: cli("fatigue", *line.split())


@pytest.fixture
def result(fatigue):
    def parse(line):
        run = fatigue(f"{line} --json")
        assert run.status == 0, run.err
        return json.loads(run.out)

    return parse


def test_limit(fatigue, result):
    found = result(f"limit {AS_BUILT}")
    assert (found["fatigue_limit_mpa"], found["R_eff"]) == approx((55.1, 0.53), rel=0.01)
    assert "55.09 MPa stress range (amplitude 27.54 MPa)" in fatigue(f"limit {AS_BUILT}").out


def test_limit_under_a_fading_or_a_measured_profile(result, tmp_path):
    (tmp_path / "rs.csv").write_text("depth_mm,stress_mpa\n0,-76\n0.1,0\n")
    for residual in ("--residual-profile rs.csv", "--residual-stress -76 --residual-depth 0.1mm"):
        found = result(f"limit {CARD} --sqrt-area 70.5um --aspect-ratio 1 {residual}")
        assert found["fatigue_limit_mpa"] == approx(144.7, rel=0.01)


def test_no_flag_of_the_conditions_is_taken_and_then_ignored():
    assert set(ConditionFlags.__annotations__) <= {setting_of(f.name) for f in fields(Conditions)}


def test_limit_in_torsion(fatigue):
    run = fatigue(
        "limit --material AlSi10Mg-Sausto2022 --sqrt-area 97.7um --load-ratio=-1 --loading torsion "
        "--residual-stress 80.18 --hoop-stress 57.63"
    )
    assert "71.71 MPa shear stress range" in run.out


def test_sizes_from_a_valley_or_a_notch(result):
    assert result(f"limit {CARD} --rv 100um")["sqrt_area_um"] == approx(250.7, abs=0.1)
    assert result(f"limit {CARD} --notch-depth 58um")["sqrt_area_um"] == approx(183.4, abs=0.1)
    short = result(f"limit {CARD} --notch-depth 50um --notch-width 0.1mm")
    assert (short["sqrt_area_um"], short["aspect_ratio"]) == approx((62.67, 1), abs=0.01)


def test_life_prints_its_defaults(fatigue, result):
    assert result(f"life {AS_BUILT} --stress-range 100")["cycles"] == approx(88_700, rel=0.03)
    out = fatigue(f"life {AS_BUILT} --stress-range 40").out
    for words in ("arrests", "a/c 0.4", "over 0.5 mm", "thickness 6 mm", "final depth 2 mm"):
        assert words in out


def test_arrest_is_null_and_a_falling_stress_lengthens_life(result, tmp_path):
    (tmp_path / "hot.csv").write_text("depth_mm,stress_mpa\n0,12\n2,6\n")
    low, high = result(
        f"life {AS_BUILT} --stress-range 40 --stress-range 100 --applied-profile hot.csv"
    )
    assert low["cycles"] is None and high["cycles"] > 1.2 * 88_700


def test_the_hardness_route(fatigue, result):
    found = result(f"limit {STRAUSS} --sqrt-area 80um --route hardness")
    assert found["fatigue_limit_amplitude_mpa"] == approx(123, abs=1.5)
    run = fatigue(f"life {STRAUSS} --sqrt-area 117um --stress-range 346 --route hardness-nominal")
    assert "33,000 cycles" in run.out and "secondary" in run.out
    rows = result(f"extremes {STRAUSS} --population machined --route hardness")["quantiles"]
    assert [row["fatigue_limit_mpa"] / 2 for row in rows] == approx([106, 123, 141], abs=1.5)


def test_extremes_of_a_component(fatigue, result, tmp_path):
    line = f"extremes {CARD} --population as-built --area-mm2 740.8 --residual-stress 56"
    found = result(f"{line} --stress-range 100 -o plots --format svg")
    assert found["levd"]["location_um"] == approx(265.4, abs=0.1)
    weak, median, strong = found["quantiles"]
    assert weak["cycles"] < median["cycles"] < strong["cycles"]
    alone = result(f"limit {CARD} --residual-stress 56 --sqrt-area {weak['sqrt_area_um']}um")
    low, high = weak["fatigue_limit_band_mpa"]
    assert low < alone["fatigue_limit_mpa"] == approx(weak["fatigue_limit_mpa"])
    assert high > alone["fatigue_limit_mpa"]
    assert sorted(os.listdir(tmp_path / "plots")) == ["part-gumbel.svg", "part-sn.svg"]


def test_extremes_without_growth_constants_or_material(fatigue, tmp_path):
    run = fatigue(
        "extremes --material AlSi10Mg-Sausto2022 --load-ratio -1 --population net-shape-axial"
    )
    assert run.status == 0 and "limit, stress range" in run.out and "no lives" in run.err
    (tmp_path / "tests.csv").write_text(TESTS)
    assert "fitted to 3 maxima" in fatigue("extremes --defects tests.csv --size-ratio 3").out


def test_fit(fatigue, result, tmp_path):
    (tmp_path / "tests.csv").write_text(TESTS)
    (series,) = result("fit tests.csv --no-plots")["series"]
    assert (series["line"]["A"], series["line"]["B"]) == approx((9, -2))
    assert (series["fatigue_limit_mpa"], series["fatigue_limit_method"]) == (80, "midpoint")
    assert os.listdir(tmp_path) == ["tests.csv"]
    run = fatigue("fit tests.csv --material AlSi10Mg --trend AlSi10Mg --vickers 120")
    assert run.status == 0 and "Predicted limit" in run.out and "vickers = 120" in run.out
    assert sorted(os.listdir(tmp_path / "tests-plots")) == ["gumbel.png", "kitagawa.png", "sn.png"]


def test_fit_groups_tests_and_a_refusal_keeps_the_warnings(fatigue, result, tmp_path):
    rows = ["a,150,4e4", "a,70,1e6", "a,55,>1e7", "b,250,5e4", "b,180,8e5", "b,150,>1e7"]
    (tmp_path / "t.csv").write_text("\n".join(["Finish,stress_range_mpa,cycles", *rows]))
    apart = result("fit t.csv --no-plots --group-by finish")["series"]
    assert [(s["series"], s["fatigue_limit_mpa"]) for s in apart] == [("a", 62.5), ("b", 165)]
    run = fatigue("fit t.csv --material AlSi10Mg")
    assert run.status == 2 and run.err.index("--group-by Finish") < run.err.index("error:")


def test_fit_writes_a_card_that_works_and_keeps_the_earlier_one(result, tmp_path):
    rows = [f"-1,{600 * (100 / (s + 100)) ** 0.5},{s}" for s in (30, 60, 100, 200, 300)]
    (tmp_path / "t.csv").write_text("\n".join(["R,strength_range_mpa,sqrt_area_um", *rows]))
    (tmp_path / "own.toml").write_text("# mine")
    (fit,) = result("fit t.csv --no-plots --write-card own.toml")["card"]
    assert (fit["limit_range_mpa"], fit["leave_one_out_rms"]) == approx(
        (600, 0), rel=2e-3, abs=2e-3
    )
    found = result("limit --material own.toml --load-ratio=-1 --sqrt-area 300um")
    assert found["fatigue_limit_mpa"] == approx(300, rel=2e-3)
    assert (tmp_path / "own.toml.1.bak").read_text() == "# mine"


def test_bending_is_milder_than_tension(result):
    axial, bent = (
        result(f"life {AS_BUILT} --stress-range 100 --loading {kind}")
        for kind in ("axial", "bending")
    )
    assert bent["cycles"] > 1.2 * axial["cycles"]


def test_a_printed_card_is_a_card(fatigue, result, tmp_path):
    assert "AlSi10Mg-Strauss2024" in fatigue("materials").out
    (tmp_path / "mine.toml").write_text(fatigue("materials AlSi10Mg").out, encoding="utf-8")
    assert result(f"limit {AS_BUILT} --material mine.toml") == result(f"limit {AS_BUILT}")


@pytest.mark.parametrize(
    ("line", "named"),
    [
        (f"limit {CARD} --sqrt-area 200", "has no unit"),
        (f"limit {CARD}", "--sqrt-area 200um"),
        (f"limit {AS_BUILT} --rv 80um", "in one way"),
        (f"limit {AS_BUILT} --route guess", "--route"),
        (f"limit {AS_BUILT} --material IN718", "your own card"),
        (f"life {STRAUSS} --sqrt-area 80um --stress-range 300", "paris.c_m_per_cycle"),
        ("fit none.csv --write-card none.csv", "ends in .toml"),
        (f"limit {CARD} --sqrt-area 80um --residual-profile none.csv", "none.csv"),
        (f"life {AS_BUILT} --stress-range -5", "--stress-range"),
        (f"life {AS_BUILT} --stress-range nan", "--stress-range"),
        (f"life {AS_BUILT} --stress-range 90 --final-depth 7mm", "--final-depth"),
        ("extremes --location 100um", "--location with --scale"),
        ("extremes --location 100um --scale 9um --size-ratio 0", "--size-ratio"),
        ("extremes --location 100um --scale 9um --material AlSi10Mg", "--load-ratio"),
        (f"extremes {CARD} --population machined --area-mm2 9", "area_mm2"),
        (f"extremes {CARD} --population polished", "as-built, machined"),
        ("fit none.csv", "does not exist"),
    ],
)
def test_refusals(fatigue, line, named):
    run = fatigue(line)
    assert (run.status, run.out) == (2, "") and named in run.err


def test_output_survives_an_ascii_terminal():
    command = [sys.executable, "-m", "surfscan", "fatigue", "limit", *AS_BUILT.split()]
    assert b"55.09" in subprocess.check_output(
        command, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
