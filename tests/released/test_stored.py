"""What release 0b1136c stored can be opened, drawn, exported, compared and reused."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import surfscan
from tests.conftest import ROOT
from tests.released import ratings

FORMAT_2 = ROOT / "tests" / "results" / "format_2"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FORMAT_2, tmp_path / "old" / "array")


def read_record(folder):
    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


def assert_holds(new, old, key=""):
    """Everything in ``old`` is in ``new``, which may have more keys."""
    if isinstance(old, dict):
        for inner in old.keys() - {"format"}:
            assert_holds(new[inner], old[inner], f"{key}.{inner}")
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair, key)
    else:
        assert new == old, key


def test_every_stored_value_comes_out_again(stored, tmp_path):
    saved = surfscan.load(stored).save(tmp_path / "new")
    assert_holds(read_record(saved), read_record(FORMAT_2))
    for table in FORMAT_2.glob("*.csv"):
        old = pd.read_csv(table)
        pd.testing.assert_frame_equal(pd.read_csv(saved / table.name)[old.columns], old)
    with np.load(FORMAT_2 / "evidence.npz") as old, np.load(saved / "evidence.npz") as new:
        for name in old:
            np.testing.assert_array_equal(new[name], old[name], name)


def test_its_report_gives_its_limit_and_its_warnings(stored, cli):
    assert cli("report", stored).status == 0
    page = (stored / "report.html").read_text(encoding="utf-8")
    assert "Kitagawa" in page
    assert f"{read_record(stored)['fatigue']['fatigue_limit_3d_mpa']:.0f}" in page
    assert "is too coarse for these valleys" in page


def test_it_is_exported(stored, tmp_path):
    written = {path.name for path in surfscan.load(stored).export(tmp_path / "files")}
    models = {"notch_1.vtu", "notch_1.inp", "notch_1_3d.vtu", "surface.vtu", "height_map.tif"}
    assert models <= written
    assert any(name.endswith(".svg") for name in written)


def test_it_is_compared_with_a_test_at_another_load_ratio(stored, tmp_path):
    tests = tmp_path / "tests.csv"
    tests.write_text(
        "specimen,load_ratio,stress_range_mpa,cycles\narray,-1,150,20000\narray,0.1,150,9000\n"
    )
    table = surfscan.compare(stored.parent, tests).table
    as_rated, at_higher_mean = table["predicted_limit_mpa"]
    assert as_rated == pytest.approx(read_record(stored)["fatigue"]["fatigue_limit_mpa"])
    assert 0 < at_higher_mean < as_rated
    assert (table["predicted_cycles"] > 0).all()


@pytest.mark.slow
def test_it_can_be_given_to_reuse(stored):
    again = ratings.rate("bar", reuse=stored)
    before = surfscan.load(stored)
    assert again.fingerprints.measurement != before.fingerprints.measurement  # other code made it
    assert again.porosity.count == before.porosity.count == 1
    assert again.fatigue.fatigue_limit_3d_mpa == pytest.approx(
        before.fatigue.fatigue_limit_3d_mpa, rel=0.005
    )
