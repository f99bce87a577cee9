"""Every setting, on every kind of input: it changes the numbers, is refused, or gets a note."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
import tifffile

import surfscan
from pipelines.cases.meshes import capped, round_wall, save_in_mm
from surfscan.analysis.inputs import as_input
from surfscan.declarations import (
    FORMER_VALUES,
    KIND_NAMES,
    MEASUREMENT,
    ROUGHNESS,
    SETTINGS,
    settings_of,
)
from surfscan.flags import flag_of, with_flags
from surfscan.roughness import roughness
from surfscan.scan import open_scan
from surfscan.settings import make_settings
from surfscan.texture import HeightMap, Profile
from surfscan.workers import ThisProcess
from tests.conftest import ROOT
from tests.released import interface

STEP_UM, RADIUS_UM, MARK_UM = 25.0, 400.0, -1.25
COMMON = {"cutoff": "0.4mm", "valleys": "deepest", "top_notches": 0}
LOADED = {"pores": False, "three_d": False, "material": "AlSi10Mg"}
SWEPT = {"sweep": True} | LOADED


@dataclass(frozen=True)
class Trial:
    """A value to try, the settings that it needs beside it, and the inputs that refuse it."""

    value: object
    beside: tuple = ()
    refused_by: str = ""


def trial(value, refused_by="", **beside):
    return Trial(value, tuple(beside.items()), refused_by)


TRIALS = {
    "voxel_size": trial("27um", "mesh-object"),
    "axis": trial("rows", "scan-file scan-array scan-object mesh-file mesh-object"),
    "crop": trial("4:-4,:,:"),
    "mask": trial("mask.tif"),
    "invert": trial(True, "scan-file scan-array scan-object"),
    "units": trial("um,nm", "mesh-file mesh-object map-object profile-object"),
    "invalid": trial(MARK_UM),
    "step": trial("27um"),
    "columns": trial("1,3", "profile-object map-file"),
    "pixel_size": trial("27um"),
    "threshold": trial(33000),
    "levels": trial("global"),
    "shape": trial("tube", "scan-file scan-array scan-object mesh-file mesh-object"),
    "range": trial("0.1mm:1.4mm"),
    "load_direction": trial(90),
    "profiles": trial(2),
    "cutoff": trial("0.6mm"),
    "filter": trial("gaussian"),
    "standard": trial("21920"),
    "elements": trial("4287"),
    "sections": trial(1),
    "thickness": trial("0.3mm"),
    "sweep": trial(True),
    "valleys": trial("all"),
    "model": trial("section"),
    "geometry": trial("outline"),
    "solver": trial("plain"),
    "crack_length": trial("8um"),
    "poisson": trial(0.1),
    "top_notches": trial(1),
    "deblur": trial(False),
    "blur": trial("30um"),
    "pores": trial(True),
    "three_d": trial(True),
    "material": trial("Ti6Al4V", **LOADED),
    "loading": trial("torsion", **LOADED),
    "load_ratio": trial(0.5, **LOADED),
    "residual_stress": trial(80, **LOADED),
    "residual_profile": trial("residual.csv", **LOADED),
    "machining_depth": trial("17um", **LOADED),
    "stressed_area_mm2": trial(500, **SWEPT),
    "stressed_volume_mm3": trial(500, **SWEPT),
    "required_stress_range": trial(50, **LOADED),
    "required_life": trial(1e4, **LOADED, required_stress_range=300),
    "max_ra": trial("1um"),
    "max_rv": trial("1um"),
}
RUNNING = {"jobs": 3, "profile_timeout": 100, "scan_timeout": 100}
INPUTS = ["scan-array"]
INPUTS += [f"{kind}-{way}" for kind in KIND_NAMES for way in ("file", "object")]


def relief_um(x_um, angle):
    """Synthetic heights: a wave with ripples, and a notch at x = 750 µm that fades from 0°."""
    wave = 15 * np.sin(x_um / 59 + np.sin(2 * angle)) + 9 * np.sin(x_um / 23 + 3 * angle)
    return wave - 66 * np.exp(-(((x_um - 750) / 55) ** 2)) * np.cos(angle / 2) ** 2


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_inputs(tmp_path_factory.mktemp("inputs"), 66)


@pytest.fixture(scope="module")
def long_folder(tmp_path_factory):
    """Inputs long enough for a bar to have a population, which needs eight blocks of 0.4 mm."""
    return write_inputs(tmp_path_factory.mktemp("long_inputs"), 150)


def write_inputs(folder, samples):
    """Write a small synthetic input of each kind, a mask and a residual stress profile."""
    x_um = np.arange(samples) * STEP_UM
    x, row, column = np.ogrid[:samples, -24:24, -24:24]
    radius = RADIUS_UM + relief_um(x * STEP_UM, np.arctan2(row, column))
    depth = radius / STEP_UM - np.hypot(row, column)
    grey = 30000 + 12000 * np.tanh(depth) + 30 * x
    grey += np.random.default_rng(0).normal(0, 100, grey.shape)
    tifffile.imwrite(folder / "scan.tif", grey.astype(np.uint16))
    tifffile.imwrite(folder / "mask.tif", ((depth > 0) & (x > 8)).astype(np.uint8))
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    wall = round_wall(x_um, RADIUS_UM + relief_um(x_um[:, None], angles))
    save_in_mm(folder / "mesh.stl", *capped(*wall))
    heights = relief_um(x_um, angles[:36, None] / 3).round(3)
    heights[:, 10] = MARK_UM
    np.save(folder / "map.npy", heights)
    np.savetxt(folder / "profile.csv", np.column_stack([x_um, *heights[[0, -1]]]), "%g", ",")
    (folder / "residual.csv").write_text("depth_mm,stress_mpa\n0,90\n0.5,60\n1,0\n")
    return folder


@cache
def source_and_settings(folder, name):
    """The input of this name, and the settings without which it cannot be rated."""
    heights = np.load(folder / "map.npy")
    scan, mesh = {"voxel_size": "25um"}, {"voxel_size": "25um", "units": "mm"}
    lines, thick = {"profiles": 1}, {"thickness": "1mm"}
    return {
        "scan-file": lambda: (folder / "scan.tif", scan | lines),
        "scan-array": lambda: (tifffile.imread(folder / "scan.tif"), scan | lines),
        "scan-object": lambda: (open_scan(folder / "scan.tif", voxel_size_um=STEP_UM), lines),
        "mesh-file": lambda: (folder / "mesh.stl", mesh | lines),
        "mesh-object": lambda: (
            open_scan(folder / "mesh.stl", voxel_size_um=STEP_UM, units="mm"),
            lines,
        ),
        "map-file": lambda: (
            folder / "map.npy",
            {"pixel_size": "25um", "units": "um"} | thick | lines,
        ),
        "map-object": lambda: (HeightMap(heights, STEP_UM), thick | lines),
        "profile-file": lambda: (folder / "profile.csv", {"units": "um", "columns": "1,2"} | thick),
        "profile-object": lambda: (
            Profile(np.arange(heights.shape[1]) * STEP_UM, heights[0]),
            thick,
        ),
    }[name]()


@cache
def rating_of(folder, name, settings):
    """The rating under these (setting, value) pairs. It reuses what it can of the one before."""
    source, needed = source_and_settings(folder, name)
    earlier = rating_of(folder, name, settings[:-1]) if settings else None
    return surfscan.rate(source, reuse=earlier, **(COMMON | needed | dict(settings)))


def numbers_of(rating):
    """What a rating found, as text, without its record of what it was asked."""
    tables = [rating.roughness, rating.cracks, rating.notches, rating.pores]
    found = [None if table is None else table.to_csv() for table in tables]
    found += [len(rating.evidence.views), [check.margin for check in rating.checks]]
    if fatigue := rating.fatigue:
        found += [fatigue.fatigue_limit_mpa, [step.fatigue_limit_mpa for step in fatigue.machining]]
        found += [fatigue.population and fatigue.population.fatigue_limit_mpa]
    return repr(found)


def test_every_setting_has_a_trial():
    assert TRIALS.keys() == SETTINGS.keys() - RUNNING.keys()
    assert list(RUNNING) == settings_of("running")


@pytest.fixture(autouse=True)
def in_this_process(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr("surfscan.api.Workers", lambda count: ThisProcess())


def applies(setting, name):
    return name.partition("-")[0] in SETTINGS[setting].kinds


def is_refused(setting, name):
    return name in TRIALS[setting].refused_by.split()


def is_noted(setting, notes):
    return f"{flag_of(setting)} has no effect" in with_flags(" ".join(notes))


@cache
def roughness_of(folder, name, *settings):
    source, needed = source_and_settings(folder, name)
    given = {key: value for key, value in (COMMON | needed).items() if key in ROUGHNESS}
    return roughness(source, **(given | dict(settings)))


@pytest.mark.parametrize("setting", TRIALS)
@pytest.mark.parametrize("name", INPUTS)
def test_a_setting_takes_effect_or_is_refused_or_noted(folder, name, setting):
    tried = TRIALS[setting]
    pair = (setting, tried.value)
    if is_refused(setting, name):
        with pytest.raises(surfscan.InputError):
            rating_of(folder, name, (pair,))
    elif not applies(setting, name):
        before, after = (rating_of(folder, name, s) for s in (tried.beside, (*tried.beside, pair)))
        assert numbers_of(after) == numbers_of(before)
        assert is_noted(setting, after.notes)
    elif setting in ROUGHNESS:
        before, after = roughness_of(folder, name), roughness_of(folder, name, pair)
        assert not after.table.equals(before.table)
        assert not is_noted(setting, after.notes)
    else:
        # From here on all inputs are faces. The next test shows what the setting does to those.
        source, needed = source_and_settings(folder, name)
        given, common = as_input(source), COMMON | needed | dict(tried.beside)
        before, after = make_settings(None, common), make_settings(None, common | dict([pair]))
        assert getattr(given.applicable(after), setting) != getattr(before, setting)
        redone = given.fingerprint_under(after) != given.fingerprint_under(before)
        assert redone == (setting in MEASUREMENT)


def rated_pairs():
    """Each setting with each input that takes it.

    Only its quickest input is not marked slow, and not even that for a setting that acts before
    there are faces: the test above has shown its effect on every input.
    """
    before_faces = settings_of("reading", "surface")
    for setting in TRIALS:
        names = [n for n in INPUTS[::-1] if applies(setting, n) and not is_refused(setting, n)]
        for rank, name in enumerate(names):
            is_slow = rank > 0 or setting in before_faces
            yield pytest.param(name, setting, marks=[pytest.mark.slow] if is_slow else [])


@pytest.mark.parametrize(("name", "setting"), list(rated_pairs()))
def test_a_setting_changes_the_numbers_of_a_rating(folder, name, setting, request):
    if setting.startswith("stressed") and not name.startswith("map"):
        folder = request.getfixturevalue("long_folder")
    tried = TRIALS[setting]
    before = rating_of(folder, name, tried.beside)
    after = rating_of(folder, name, (*tried.beside, (setting, tried.value)))
    assert numbers_of(after) != numbers_of(before)
    assert not is_noted(setting, after.notes)


def test_a_changed_mask_is_rated_again(folder, tmp_path):
    given, mask = as_input(folder / "scan.tif"), tifffile.imread(folder / "mask.tif")
    digests = set()
    for contents in (mask, mask[::-1]):
        tifffile.imwrite(tmp_path / "mask.tif", contents)
        for source in (contents, tmp_path / "mask.tif"):
            digests.add(given.fingerprint_under(make_settings(None, {"mask": source})))
    assert len(digests) == 4
    with pytest.raises(surfscan.InputError, match=r"`mask=`: .* does not exist"):
        given.fingerprint_under(make_settings(None, {"mask": tmp_path / "absent.tif"}))


def test_how_the_work_is_run_is_not_stored():
    assert make_settings(None, RUNNING).model_dump() == make_settings(None, {}).model_dump()


def test_the_commands_take_their_stages_settings():
    flags = interface.flags()
    assert {flag_of(name) for name in SETTINGS} <= {*flags["surfscan rate"]}
    assert {flag_of(name) for name in ROUGHNESS} <= {*flags["surfscan roughness"]}


def test_a_result_from_before_a_setting_existed_has_the_value_that_it_was_made_with():
    assert FORMER_VALUES == {"levels": "global"}
    for stored in (ROOT / "tests" / "results").glob("format_*/**/result.json"):
        assert surfscan.load(stored.parent).settings.levels == "global"
