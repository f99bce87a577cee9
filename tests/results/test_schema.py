from dataclasses import fields, is_dataclass
from typing import Annotated, get_args, get_origin, get_type_hints

import pytest

from surfscan import declarations
from surfscan.results import schema
from surfscan.results.evidence import Evidence
from surfscan.results.model import Summary
from surfscan.settings import Settings


def attributes(kind):
    """The stored attributes of the class in a type such as ``tuple[X, ...] | None``."""
    if is_dataclass(kind):
        return {
            field.name: get_type_hints(kind)[field.name] for field in fields(kind) if field.compare
        }
    if kind is Settings:
        return dict.fromkeys(declarations.STORED)
    if hasattr(kind, "model_fields"):
        return {name: f.annotation for name, f in kind.model_fields.items() if not f.exclude}
    if get_origin(kind) is Annotated:
        return attributes(get_args(kind)[0])
    return next(filter(None, map(attributes, get_args(kind))), {})


def differences(kind, record, path):
    live, stored = attributes(kind), dict((record or {}).values())
    yield from (f"{path}.{name}" for name in live.keys() ^ stored.keys())
    for name in live.keys() & stored.keys():
        yield from differences(live[name], stored[name], f"{path}.{name}")


@pytest.mark.parametrize(
    ("kind", "record"), [(Summary, schema.RESULT), (Evidence, schema.EVIDENCE)]
)
def test_the_schema_stores_every_attribute_and_no_other(kind, record):
    assert not sorted(differences(kind, record, kind.__name__))


def test_a_renamed_attribute_keeps_its_key():
    record = {"scan": ("facts", {"radius_um": ("half_width_um", None)})}
    live, stored = {"facts": [{"half_width_um": 5}]}, {"scan": [{"radius_um": 5}]}
    assert schema.translate(live, record, storing=True) == stored
    assert schema.translate(stored, record, storing=False) == live
