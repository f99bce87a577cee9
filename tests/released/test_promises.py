"""A program written against a release keeps working. The records are never written anew."""

import json
from pathlib import Path

import pytest

import surfscan
from tests.released import interface

RECORDS = sorted(Path(__file__).parent.glob("format_*.json"))
WORDING = {"voxel_size_source"}  # its default is a label in messages


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def broken_calls(before, now):
    """How a call that was valid with the arguments ``before`` could now fail or mean otherwise."""
    before, now = ([argument.split(" ", 2) for argument in listed] for listed in (before, now))
    if any(name.startswith("_") for name, _, _ in before):
        return  # only surfscan could make such an object
    today = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(before):
        if name not in today:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = today.pop(name)
        if kind.startswith("POSITIONAL") and (new_place, new_kind) != (place, kind):
            yield f"{name} has moved"
        if default not in ("required", new_default) and name not in WORDING:
            yield f"{name} has another default"
    for name, (_, kind, default) in today.items():
        if default == "required" and not kind.startswith("VAR"):
            yield f"{name} is new and required"


def test_every_public_name_takes_the_calls_that_it_took(released):
    now = interface.python_names()
    assert not released["python"].keys() - now.keys()
    broken = {name: list(broken_calls(of, now[name])) for name, of in released["python"].items()}
    assert not {name: faults for name, faults in broken.items() if faults}


def test_what_public_names_return_keeps_its_members(released):
    before, now = released.get("returned", {}), interface.returned_members()
    assert not before.keys() - now.keys()
    broken = {path: list(broken_calls(of, now[path])) for path, of in before.items()}
    assert not {path: faults for path, faults in broken.items() if faults}


def test_the_packages_are_attributes_of_surfscan():
    for package in filter(None, interface.PACKAGES):
        assert getattr(surfscan, package[1:]).__name__ == f"surfscan{package}"


def test_every_flag_and_setting_is_still_taken(released):
    now = interface.flags()
    assert not {f"{c} {flag}" for c, of in released["flags"].items() for flag in {*of} - {*now[c]}}
    assert set(released["settings"]) <= set(interface.settings())


def test_every_column_is_where_it_was(released):
    now = interface.columns()
    for table, columns in released["columns"].items():
        assert now[table][: len(columns)] == columns
