import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from surfscan.messages import warning
from surfscan.results import nouns
from surfscan.results.store import load, save
from tests.conftest import ROOT

STORED = ROOT / "tests" / "results"


@pytest.fixture(scope="module")
def released():
    return load(STORED / "format_2")


def test_the_notches_of_a_released_result_give_its_table_and_curves_again(released):
    notches = nouns.notches_of(released)
    assert [notch.id for notch in notches] == released.notches["rank"].tolist()
    assert notches[0].solved and notches[0].deblurred and notches[0].three_d
    again = nouns.notch_table(notches, released.settings.crack_length)
    of_material = ["a0_um", "K_a0", "sqrt_area_um"]
    pd.testing.assert_frame_equal(
        again.drop(columns=of_material), released.notches.drop(columns=of_material), rtol=2e-6
    )
    for name, values in vars(nouns.notch_curves(notches)).items():
        np.testing.assert_array_equal(values, getattr(released.evidence.curves, name), name)
    pd.testing.assert_frame_equal(nouns.pore_table(nouns.pores_in(released.pores)), released.pores)


def test_a_released_results_remarks_get_their_codes(released):
    remarks = [remark for notch in nouns.notches_of(released) for remark in notch.remarks]
    assert remarks
    assert all(remark.code for remark in remarks)
    assert not any(remark.startswith("not solved in 3D") for remark in remarks)


def test_notches_of_format_1_have_their_k_and_no_curves():
    result = load(STORED / "format_1")
    notches = nouns.notches_of(result)
    assert [notch.best.K_theta for notch in notches] == result.notches.K_theta.tolist()
    assert notches[0].best.k.size == 0
    assert notches[0].in_3d is None


def test_messages_load_with_their_codes_and_values(released, tmp_path):
    assert {message.code for message in released.messages} == {""}
    said = warning(
        "too-deep", "It is {depth_um:g} µm deep. Add `sweep=True`.", depth_um=np.float32(8)
    )
    save(replace(released, measurement_warnings=(said,)), tmp_path)
    (loaded,) = (warning for warning in load(tmp_path).warnings if warning.code)
    assert (loaded.code, loaded.level, loaded.values) == ("too-deep", "warning", {"depth_um": 8})
    assert loaded == "It is 8 µm deep. Add --sweep."
    assert loaded in json.loads((tmp_path / "result.json").read_text())["warnings"]


@pytest.mark.parametrize("folder", ["format_1", "format_2"])
def test_a_released_results_defects_are_given_the_ranks_of_their_notches(folder):
    result = load(STORED / folder)
    defects, notches = result.defects, result.notches.set_index("rank")
    assert defects.notch_rank.notna().tolist() == (defects.kind == "notch").tolist()
    own = defects.dropna(subset="notch_rank")
    assert own.notch_rank.is_unique
    assert notches.x_um[own.notch_rank].tolist() == own.x_um.tolist()
    assert result.fatigue.governing.notch_id == defects.notch_rank[0]
