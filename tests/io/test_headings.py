"""A heading or a form of file that one kind of table accepts, every kind accepts."""

import numpy as np
import pytest

from surfscan.batch.specimens import read_specimens
from surfscan.errors import InputError
from surfscan.fatigue import read_depth_profile, read_tests
from surfscan.settings import make_settings
from surfscan.texture import read_map, read_profile

LENGTHS = [0.5, 1.5, 2.5]


def specimens(path):
    return read_specimens(path, make_settings(None, {"material": "AlSi10Mg"}), print)


# The name of a column of lengths, the other columns, and how to get that column back in µm.
TABLES = {
    "profile": ("z", {"x_mm": [0, 1, 2]}, lambda path: read_profile(path).z_um),
    "map": (
        "z",
        {"x_mm": [0, 0.1, 0.2] * 3, "y_mm": np.repeat([0, 0.1, 0.2], 3)},
        lambda path: read_map(path).z_um[0],
    ),
    "tests": ("sqrt_area", {"R": [0, 0, 0]}, lambda path: read_tests(path).sqrt_area_um),
    "stresses": (
        "depth",
        {"stress_mpa": [50, 20, 0]},
        lambda path: read_depth_profile(path).depth_um,
    ),
    "specimens": (
        "thickness",
        {"specimen": "abc"},
        lambda path: [row.settings.thickness for row in specimens(path)],
    ),
}
SPELLINGS = {
    "{}_um": 1,
    "{} (µm)": 1,
    "{} [Âµm]": 1,
    "{} in mm": 1e3,
    "{}/mm": 1e3,
    "{}-mm": 1e3,
    "{} (in microns)": 1,
    "{} [mil]": 25.4,
    "{} (10^-3 m)": 1e3,
}


def with_units_below(text):
    header, body = text.split("\n", 1)
    cells = [cell.rpartition("_") if "_" in cell else (cell, "", "") for cell in header.split(",")]
    return "\n".join([",".join(c[0] for c in cells), ",".join(c[2] for c in cells), body])


FORMS = {
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", " | "),
    "spaces": lambda text: text.replace(",", " "),
    "decimal commas": lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
    "a title": lambda text: "Series 7, as built\n\n" + text,
    "a row of units": with_units_below,
    "headings in a comment": lambda text: "# " + text,
    "a rule": lambda text: text.replace("\n", "\n--------\n", 1),
    "rows of empty cells": lambda text: text + "," * text.split()[0].count(",") + "\n",
    "typeset digits": lambda text: text.replace("0.5", "０．５"),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
}


def read(kind, folder, spelling="{}_um", form=str):
    name, others, column = TABLES[kind]
    rows = [(*others, spelling.format(name)), *zip(*others.values(), LENGTHS * 3, strict=False)]
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    (folder / "a.csv").write_text(form(text), encoding="utf-8")
    return np.array(column(folder / "a.csv"))


@pytest.mark.parametrize("kind", TABLES)
def test_every_table_takes_every_spelling_of_a_unit(tmp_path, kind):
    for spelling, unit_um in SPELLINGS.items():
        assert read(kind, tmp_path, spelling) / unit_um == pytest.approx(LENGTHS), spelling


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("form", FORMS)
def test_every_table_takes_every_form_of_file(tmp_path, kind, form):
    assert read(kind, tmp_path, form=FORMS[form]) == pytest.approx(LENGTHS)


@pytest.mark.parametrize("kind", [kind for kind in TABLES if kind != "specimens"])
@pytest.mark.parametrize("spelling", ["{} (?m)", "{} (tenths of mm)", "{} (MPa)"])
def test_no_table_takes_what_only_ends_like_a_length(tmp_path, kind, spelling):
    with pytest.raises(InputError):
        read(kind, tmp_path, spelling)


@pytest.mark.parametrize("name", ["Sample No.", "Coupon", "File"])
@pytest.mark.parametrize("ratio", ["R_L", "Load ratio R", "R (stress ratio)"])
def test_specimens_and_tests_share_their_headings(tmp_path, name, ratio):
    (tmp_path / "a.csv").write_text(f"{name},{ratio},sqrt_area_um\na,0.1,90\nb,0.1,80\n")
    tests, rows = read_tests(tmp_path / "a.csv"), specimens(tmp_path / "a.csv")
    assert list(tests.specimen) == [row.name for row in rows] == ["a", "b"]
    assert list(tests.load_ratio) == [row.settings.load_ratio for row in rows] == [0.1, 0.1]
