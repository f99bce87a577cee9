import shutil

import pandas as pd
import pytest

import surfscan
from surfscan.analysis.inputs import Input
from surfscan.batch.overview import earlier_failures, read_overview, write_overview
from surfscan.batch.run import run_batch
from surfscan.batch.specimens import match_specimens, read_specimens
from surfscan.declarations import FLAGGED
from surfscan.declarations import SETTINGS as SETTINGS_BY_NAME
from surfscan.errors import InputError
from surfscan.fatigue.materials import shipped_cards
from surfscan.settings import make_settings
from tests.batch.conftest import SETTINGS, tables

COMMON = make_settings(None, {"material": "AlSi10Mg", "residual_stress": 81})


@pytest.fixture
def read(tmp_path):
    def rows(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_text(text, encoding=encoding)
        return read_specimens(tmp_path / "table.csv", COMMON, print)

    return rows


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("specimen,Batch,voxel_size,residual_stress,load_ratio\na,007,7.5um,-20,0.1\nb\n", "utf-8"),
        ("Scan;Batch;Voxel size (µm);Residual stress [MPa];R\na;007;7,5;-20;0,1\nb;;;;", "cp1252"),
        (
            "Batch\tid\tvoxel_size_mm\t--residual-stress\tR\n007\ta\t0,0075\t−20\t.1\n\tb",
            "utf-16",
        ),
    ],
)
def test_a_row_has_its_own_settings_and_its_labels_stay_text(read, text, encoding):
    a, b = read(text, encoding)
    assert (a.name, a.labels, b.labels) == ("a", {"Batch": "007"}, {"Batch": ""})
    assert a.settings.voxel_size == pytest.approx((7.5, 7.5, 7.5))
    assert "table.csv" in a.settings.voxel_size_source
    assert (a.settings.residual_stress, a.settings.load_ratio) == (-20, 0.1)
    assert b.settings.model_dump() == COMMON.model_dump()


def test_no_slip_in_a_settings_name_makes_a_label(read):
    for key in {name for name in FLAGGED if SETTINGS_BY_NAME[name].bare_heading} - {"jobs"}:
        slips = {key[:-1], key + "x", key[0] + key[2] + key[1] + key[3:], "q" + key[1:]}
        for slip in slips:
            if slip.replace("_", "") != key.replace("_", ""):
                with pytest.raises(InputError, match="Did you mean"):
                    read(f"specimen,{slip}\na,1\n")


def test_everyday_labels_are_labels(read):
    names = "orientation,finish,batch,build direction,layer thickness,job,temp,Power (W),note"
    (row,) = read(f"specimen,{names},label:material\na{',x' * 10}\n")
    assert list(row.labels) == [*names.split(","), "label:material"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("specimen,voxel (um)\na,8", "Did you mean 'voxel_size'"),
        ("specimen,residual_stress_ksi\na,8", "Did you mean 'residual_stress'"),
        ("specimen,voxel_size\na,8um\nb,8", "line 3.*no unit"),
        ("specimen,material\na,unobtainium", "line 2.*shipped card"),
        ("specimen,R,load_ratio\na,0,0", "two columns for load_ratio"),
        ("specimen,finish\na,as built, peened", "'peened' is under no heading"),
        ("specimen,finish\n,peened", "line 2.*empty"),
        ("finish\npeened", "no column that names the inputs"),
        ("specimen,finish", "a row for each input"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_paths_are_relative_to_the_table(read, tmp_path, monkeypatch):
    (tmp_path / "cards").mkdir()
    shutil.copy(shipped_cards()["AlSi10Mg"], tmp_path / "cards" / "mine.toml")
    (tmp_path / "stress.csv").write_text("depth_mm,stress_mpa\n0,50\n1,0\n")
    monkeypatch.chdir(tmp_path / "cards")
    (row,) = read("specimen,material,residual_profile\na,cards\\mine.toml,stress.csv")
    assert row.settings.material == str((tmp_path / "cards" / "mine.toml").resolve())
    assert row.settings.residual_profile == str((tmp_path / "stress.csv").resolve())


def test_rows_and_inputs_that_do_not_match_are_named(read, tmp_path):
    inputs = [Input(tmp_path / name) for name in ("x/a.csv", "y/a.csv", "B.csv", "c.csv")]

    def match(*names):
        said = []
        rows = read("\n".join(["specimen", *names]))
        matched = match_specimens(rows, inputs, tmp_path / "table.csv", said.append)
        return [row.name if (row := matched.get(one.place)) else None for one in inputs], said

    names, (spare, unlisted) = match("y/a.csv", "x/a.csv", "b", "d")
    assert names == ["x/a.csv", "y/a.csv", "b", None]
    assert "d (line 5)" in spare
    assert "no row for c," in unlisted
    for names, cause in ((["a"], "could be"), (["c", "c.csv"], "already has"), (["e"], "No row")):
        with pytest.raises(InputError, match=cause):
            match(*names)


def test_labels_reach_the_results_and_rate_nothing_again(inputs, undisturbed, half_done, tmp_path):
    table, stages = tmp_path / "table.csv", set()
    table.write_text("specimen,batch,finish\na,007,=1+1\nlost,1e3,<b>\n")
    run_batch(
        [inputs / "a.csv", tmp_path / "lost.csv"],
        half_done,
        make_settings(None, SETTINGS | {"jobs": 1}),
        specimens=table,
        progress=lambda stage, *_: stages.add(stage),
    )
    assert stages == {"Scans", "Writing the report"}
    assert tables(half_done / "a") == tables(undisturbed / "a")
    assert surfscan.load(half_done / "a").labels == {"batch": "007", "finish": "=1+1"}
    summary = read_overview(half_done)
    assert summary[["scan", "status", "batch", "finish"]].to_numpy().tolist() == [
        ["a", "ok", "007", "=1+1"],
        ["lost", "failed", "1e3", "<b>"],
    ]
    assert "'=1+1" in (half_done / "summary.csv").read_text(encoding="utf-8")
    assert "finish: &lt;b&gt;" in (half_done / "index.html").read_text(encoding="utf-8")
    write_overview(half_done, earlier_failures(half_done))
    pd.testing.assert_frame_equal(read_overview(half_done), summary)


def test_the_table_may_give_the_material_that_a_common_load_needs(inputs, half_done, tmp_path):
    table = tmp_path / "table.csv"
    table.write_text("specimen,material\na,AlSi10Mg\n")
    asked = {"specimens": table, "load_ratio": 0.1, "jobs": 1} | SETTINGS
    with pytest.raises(InputError, match="b, with no row: `load_ratio=` needs a material"):
        surfscan.rate_batch(inputs, half_done, **asked)
    surfscan.rate_batch(inputs / "a.csv", half_done, **asked)
    rating = surfscan.load(half_done / "a")
    assert rating.settings.load_ratio == 0.1
    assert rating.fatigue.fatigue_limit_mpa > 0
    table.write_text("specimen,finish\na,peened\n")
    with pytest.raises(InputError, match="line 2: `load_ratio=` needs a material"):
        surfscan.rate_batch(inputs / "a.csv", half_done, **asked)


def test_a_workbook_is_read_like_text(tmp_path):
    table = pd.DataFrame({"specimen": [1], "finish": ["blasted, fine"], "voxel_size_um": [7.125]})
    table.to_excel(tmp_path / "table.xlsx", index=False)
    (row,) = read_specimens(tmp_path / "table.xlsx", COMMON, print)
    assert (row.name, row.labels) == ("1", {"finish": "blasted, fine"})
    assert row.settings.voxel_size == pytest.approx([7.125] * 3)


def test_a_later_settings_name_is_a_label_unless_it_is_marked(read, tmp_path):
    (row,) = read("specimen,levels,Crop,mask (mm),masks\na,3,top,2,no")
    assert row.labels == {"levels": "3", "Crop": "top", "mask (mm)": "2", "masks": "no"}
    assert row.settings.model_dump() == COMMON.model_dump()
    (row,) = read(
        "specimen;setting:levels;Setting: crop;setting:mask;setting:R\na;global;2:9,:,:;m.tif;0"
    )
    assert (row.labels, row.settings.levels, row.settings.load_ratio) == ({}, "global", 0)
    assert row.settings.crop_slices[0] == slice(2, 9)
    assert row.settings.files == {(tmp_path / "m.tif").resolve()}
    for heading, cause in (("setting:crops", "Did you mean 'crop'"), ("setting:hue", "no setting")):
        with pytest.raises(InputError, match=cause):
            read(f"specimen,{heading}\na,1")
