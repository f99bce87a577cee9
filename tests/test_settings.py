import pickle

import numpy as np
import pytest

from surfscan.errors import InputError
from surfscan.settings import Settings, make_settings, override
from tests.conftest import ROOT


def recipe(tmp_path, text):
    (tmp_path / "recipe.toml").write_text(text)
    return tmp_path / "recipe.toml"


def test_flags_override_the_recipe(tmp_path):
    path = recipe(
        tmp_path, 'profiles = 4\ncrack-length = "0.01mm"\ncutoff = "0.8mm"\nstandard = 21920'
    )
    settings = make_settings(path, {"profiles": 8, "crack_length": None})
    assert (settings.profiles, settings.crack_length, settings.cutoff) == (8, 10, (800,))


def test_a_recipes_card_lies_beside_it(tmp_path):
    assert make_settings(recipe(tmp_path, 'material = "a.toml"'), {}).material == str(
        tmp_path / "a.toml"
    )
    assert make_settings(recipe(tmp_path, 'material = "AlSi10Mg"'), {}).wants_pores


def test_settings_survive_being_stored():
    given = {"voxel_size": "16um,8um,8.55949um", "range": "0mm:13mm", "cutoff": ["0.8mm", "8mm"]}
    settings = make_settings(None, given)
    assert (settings.voxel_size, settings.range) == ((16, 8, 8.55949), (0, 13000))
    assert Settings.model_validate_json(settings.model_dump_json()) == settings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("profile = 4", "Did you mean 'profiles'"),
        ("voxel_size = 8", "no unit"),
        ("crack_length = 5", "no unit"),
        ("profiles = true", "must be a number"),
        ("profiles = 4.5", "profiles"),
        ("load_ratio = 0.1", "needs a material"),
        ('material = "AlSi10Mg"\nload_ratio = nan', "load_ratio"),
        ('material = "AlSi10Mg"\nrequired_life = 1e6', "required_stress_range="),
        ('model = "section"\ngeometry = "outline"', 'model="whole"'),
        ('range = "3mm:2mm"', "end after it starts"),
        ("profiles = 0", "`profiles=`: 0 should be greater than or equal to 1"),
        ("cutoff = []", "`cutoff=`.* at least 1"),
        ('levels = "regional"', "'local' or 'global'"),
        ('crop = "1:9,1:9"', "not a crop"),
        ('crop = "1:9:2,:,:"', "not a crop"),
        ('crop = "1.5:9,:,:"', "not a crop"),
        ('crop = "5,:,:"', "not a crop"),
        ("crop = 5", "not a crop"),
        ('crop = ":,9:1,:"', "9:1 keeps no rows"),
        ('crop = ":,:,-1:-5"', "keeps no columns"),
        ("top-notches = 1\ntop_notches = 2", "twice"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        make_settings(recipe(tmp_path, text), {})


@pytest.mark.parametrize(
    ("name", "sweep"), [("paper", False), ("quick", False), ("whole_surface", True)]
)
def test_the_shipped_recipes(name, sweep):
    assert make_settings(ROOT / "pipelines" / f"{name}.toml", {}).sweep is sweep


@pytest.mark.parametrize(
    ("given", "sweep"),
    [
        ({}, True),
        ({"profiles": 36}, False),
        ({"valleys": "Deepest"}, False),
        ({"profiles": 4, "sweep": True}, True),
        ({"sweep": False}, False),
    ],
)
def test_the_sweep_is_on_unless_lines_are_chosen(given, sweep):
    assert make_settings(None, given).sweep is sweep


def test_a_keyword_that_names_its_unit_takes_a_number():
    given = {"voxel_size_um": 8, "range_um": (0, 2000), "cutoffs_um": [800], "pixel_size_um": 2}
    settings = make_settings(None, given)
    assert (settings.voxel_size, settings.range) == ((8, 8, 8), (0, 2000))
    assert (settings.cutoff, settings.pixel_size) == ((800,), (2, 2))
    assert make_settings(None, {"load_direction_deg": 90}).load_direction == 90
    with pytest.raises(InputError, match="Unknown key 'threshold_um'"):
        make_settings(None, {"threshold_um": 5})


@pytest.mark.parametrize("length_um", [2000 / 3, 1e-5 / 7, 123456.789012345])
def test_a_length_of_many_digits_survives_being_stored(length_um):
    settings = make_settings(None, {"cutoffs_um": [length_um], "max_ra_um": length_um})
    assert settings.cutoff[0] == settings.max_ra == pytest.approx(length_um, rel=1e-11)
    assert Settings.model_validate_json(settings.model_dump_json()) == settings


@pytest.mark.parametrize(
    "crop",
    [
        "10:,:-5, 3:40",
        np.s_[10:, :-5, 3:40],
        [(np.int64(10), None), (None, -5), [3, 40]],
        ["10:", ":-5", "3:40"],
    ],
)
def test_spellings_of_one_crop(crop):
    settings = make_settings(None, {"crop": crop})
    assert settings.crop_slices == np.s_[10:, :-5, 3:40]
    assert settings.model_dump()["crop"] == "10:,:-5,3:40"
    assert Settings.model_validate_json(settings.model_dump_json()) == settings


def test_a_mask_lies_beside_its_recipe_or_is_an_array(tmp_path, monkeypatch):
    beside = make_settings(recipe(tmp_path, 'mask = "masks"'), {})
    assert beside.mask_source == tmp_path / "masks"
    assert beside.files == {(tmp_path / "masks").resolve()}
    monkeypatch.chdir(tmp_path)
    assert make_settings(None, {"mask": "a.tif"}).mask_source.is_absolute()
    with pytest.raises(InputError, match="`mask=`: '' should have at least 1"):
        make_settings(None, {"mask": ""})
    array = np.ones((2, 3, 4), bool)
    assert override(beside, {"mask": array}).mask_source is array


@pytest.mark.parametrize(
    ("given", "is_default"), [({}, True), ({"cutoff": ["2.5mm", "0.8mm"]}, False)]
)
def test_whether_cutoffs_were_asked_for_survives_storing_and_workers(given, is_default):
    settings = make_settings(None, given)
    for copy in (
        Settings.model_validate_json(settings.model_dump_json()),
        pickle.loads(pickle.dumps(settings)),
        override(settings, {"profiles": 4}),
        make_settings(None, settings.model_dump()),
    ):
        assert (copy.cutoff, copy.cutoff_is_default) == ((2500, 800), is_default)
    assert not make_settings(None, settings.model_dump() | {"cutoff": "8mm"}).cutoff_is_default
