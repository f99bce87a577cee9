import base64
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import surfscan
from surfscan.results.store import save
from tests.conftest import ROOT
from tests.specimens import LOAD, STRUT_SETTINGS

LABELS = {"batch": "007", "finish": "=<b>$x^$"}


def write_tests(path, *rows):
    heading = "specimen,load_ratio,stress_range_mpa,cycles,runout,origin_x_um,origin_angle_deg"
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]))
    return path


def test_the_command_joins_by_specimen_and_names_what_does_not_match(cli, strut, tmp_path):
    for name, labels in (("01", LABELS), ("Two", {}), ("untested", {})):
        (tmp_path / name).mkdir()
        slim = replace(strut.evidence, views=())
        save(replace(strut, name=name, labels=labels, evidence=slim), tmp_path / name)
    fatigue, curve = strut.fatigue, strut.fatigue.sn_curve
    stress, cycles, at = curve.stress_range_mpa[-1], curve.cycles[-1], fatigue.governing
    tests = write_tests(
        tmp_path / "tests.csv",
        ("two", -1, fatigue.fatigue_limit_mpa / 2, 10**7, 1, "", ""),
        ("1", -1, 200, 12345, 0, "", ""),
        ("01", -1, stress, round(2 * cycles), 0, at.x_um + 30, at.angle_deg),
    )
    run = cli("compare", tmp_path, tests)
    assert run.status == 0
    assert "the tests of 1." in run.err
    assert "the ratings of untested." in run.err

    table = pd.read_csv(tmp_path / "compare.csv", dtype={"scan": str, "batch": str})
    ran_out, broke = table.to_dict("records")
    assert (ran_out["scan"], ran_out["predicted_runout"]) == ("Two", 1)
    assert np.isnan(ran_out["life_ratio"])
    assert (broke["scan"], broke["batch"], broke["finish"]) == ("01", "007", "'=<b>$x^$")
    assert broke["life_ratio"] == pytest.approx(0.5, rel=0.01)
    assert broke["predicted_limit_mpa"] == pytest.approx(fatigue.fatigue_limit_mpa)
    assert (broke["origin_distance_um"], broke["origin_defect_rank"]) == (pytest.approx(30), 1)
    page = (tmp_path / "compare.html").read_text(encoding="utf-8")
    assert "=&lt;b&gt;$x^$" in page
    drawings = [base64.b64decode(one) for one in re.findall(r"base64,([^\"]+)", page)]
    assert drawings and not any(b"mathdefault" in one for one in drawings)

    (tmp_path / "compare.csv").write_text("mine")
    assert cli("compare", tmp_path, tests).status == 2
    assert (tmp_path / "compare.csv").read_text() == "mine"


def test_a_test_at_another_load_ratio_is_predicted_at_its_own(strut, strut_scan, tmp_path):
    tests = write_tests(tmp_path / "tests.csv", (strut.name, 0.1, 120, 54321, 0, "", ""))
    (limit,) = surfscan.compare([strut], tests).table.predicted_limit_mpa
    load = LOAD | {"load_ratio": 0.1}
    direct = surfscan.rate(strut_scan, reuse=strut, **STRUT_SETTINGS, **load)
    assert limit == pytest.approx(direct.fatigue.fatigue_limit_mpa)
    assert limit < strut.fatigue.fatigue_limit_mpa


def test_a_residual_profile_that_has_changed_gives_no_prediction(strut, strut_scan, tmp_path):
    profile = tmp_path / "stress.csv"
    profile.write_text("depth_mm,stress_mpa\n0,80\n1,80\n")
    load = {"material": "AlSi10Mg", "load_ratio": -1, "residual_profile": profile}
    rating = surfscan.rate(strut_scan, reuse=strut, **STRUT_SETTINGS, **load)
    stored = rating.settings.model_validate(rating.settings.model_dump())  # holds only the path
    rating = replace(rating, settings=stored)
    tests = write_tests(tmp_path / "tests.csv", (strut.name, 0.1, 120, 54321, 0, "", ""))
    assert surfscan.compare([rating], tests).table.predicted_cycles[0] > 0
    profile.write_text("depth_mm,stress_mpa\n0,80\n0.1,-150\n1,-150\n")
    found = surfscan.compare([rating], tests)
    assert np.isnan(found.table.predicted_limit_mpa[0])
    assert "has changed since" in next(w for w in found.warnings if w.code == "no-prediction")


def test_step_tests_and_what_cannot_be_predicted(strut, tmp_path):
    limit = strut.fatigue.fatigue_limit_mpa
    (tests := tmp_path / "tests.csv").write_text(
        f"specimen,loading,strength_range_mpa\na,axial,{1.25 * limit}\nb,torsion,99\nc,axial,99\n"
    )
    ratings = [replace(strut, name=name) for name in "ab"]
    found = surfscan.compare([*ratings, replace(strut, name="c", fatigue=None)], tests)
    assert found.table.limit_ratio.tolist() == pytest.approx([0.8, np.nan, np.nan], nan_ok=True)
    assert "for b: it was rated under axial load and tested under torsion" in str(found.warnings)
    assert "for c: it was rated without a material" in str(found.warnings)
    assert "0.80 times" in found._repr_html_()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("stress_range_mpa,cycles,runout\n200,12345,0", "name no specimen"),
        ("specimen,stress_range_mpa,cycles,runout\nx,200,12345,0", "No test matches"),
    ],
)
def test_tests_that_cannot_be_joined_are_refused(strut, tmp_path, text, cause):
    (tmp_path / "tests.csv").write_text(text)
    with pytest.raises(surfscan.InputError, match=cause):
        surfscan.compare([strut], tmp_path / "tests.csv")


def test_a_result_of_the_first_format_is_compared_by_its_stored_curve(tmp_path):
    old = surfscan.load(ROOT / "tests" / "results" / "format_1")
    stress, cycles = old.fatigue.sn_curve.stress_range_mpa[5], old.fatigue.sn_curve.cycles[5]
    rows = [(old.name, ratio, stress, 54321, 0, "", "") for ratio in (old.fatigue.load_ratio, 0.5)]
    found = surfscan.compare([old], write_tests(tmp_path / "tests.csv", *rows))
    assert found.table.predicted_cycles.tolist() == pytest.approx([cycles, np.nan], nan_ok=True)
    assert "rated by an earlier surfscan" in str(found.warnings)


def test_murakamis_estimate_leaves_out_no_notch_for_want_of_a_pitch(strut, tmp_path):
    notches = strut.notches.assign(sqrt_area_murakami_um=np.nan, depth_um=95.0)
    rating = replace(strut, notches=notches, texture=replace(strut.texture, RSm_um=200.0))
    (tests := tmp_path / "tests.csv").write_text(f"specimen,strength_range_mpa\n{strut.name},99\n")
    # Deep periodic cracks have √area = 0.38 b (Barricelli & Beretta 2021, Eq. 5).
    expected = 0.65 * np.sqrt(np.pi * 0.38 * 200e-6)
    assert surfscan.compare([rating], tests).table.K_murakami[0] == pytest.approx(expected)
