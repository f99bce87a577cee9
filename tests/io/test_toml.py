from typing import Literal

import pytest
from pydantic import BaseModel, Field, field_validator

from surfscan.errors import InputError
from surfscan.io.toml import read_toml, validate
from surfscan.units import parse_length


class Growth(BaseModel, extra="forbid"):
    exponent: float = Field(gt=0)
    law: Literal["Paris", "nasgro"] | None = None
    source: str = ""


class Card(BaseModel, extra="forbid"):
    voxel_size: float = 1.0
    growth: Growth | None = None
    stages: tuple[Growth, ...] = ()

    @field_validator("voxel_size", mode="before")
    @classmethod
    def _length(cls, text):
        return parse_length(text, "voxel_size")


def test_a_file_from_notepad_with_pasted_spaces(tmp_path):
    (tmp_path / "a").write_bytes('voxel_size\u00a0= "8µm"\r\n'.encode("utf-16"))
    assert validate(Card, read_toml(tmp_path / "a"), "a").voxel_size == 8


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("a = 8um", "in quotes"),
        ("a = 0,5", "with a point"),
        ("a = “b”", "straight quotes"),
        ("a = True", "lower case"),
        (r'a = "C:\scans"', "single quotes"),
    ],
)
def test_bad_syntax_gives_the_line_and_the_remedy(tmp_path, line, hint):
    (tmp_path / "a").write_text(f"# note\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 2.*{hint}"):
        read_toml(tmp_path / "a")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"Voxel-Size": "8um"}, "Did you mean 'voxel_size'?"),
        ({"growth": {"exponnet": 3}}, "Unknown key 'growth.exponnet'. Did you mean 'exponent'?"),
        ({"stages": [{"exponent": 3}, {}]}, "'stages[2].exponent' is missing"),
        ({"exponent": 3}, "It belongs under [growth]"),
        ({"growth": {"exponent": 3, "voxel_size": "8um"}}, "above the first [table]"),
        ({"zzz": 1}, "The keys here are: voxel_size, growth, stages."),
        ({"growth": {"exponent": -1}}, "growth.exponent = -1: should be greater than 0"),
        ({"growth": 3}, "should be a table"),
        ({"voxel_size": "8"}, "card: voxel_size: '8' has no unit"),
    ],
)
def test_a_fault_names_its_key(data, message):
    with pytest.raises(InputError) as refusal:
        validate(Card, data, "card")
    assert message in str(refusal.value)


def test_choices_ignore_letter_case_and_other_text_keeps_it():
    stage = {"exponent": 3, "law": "NASGRO", "source": "PARIS"}
    card = validate(Card, {"growth": stage | {"law": "paris"}, "stages": [stage]}, "card")
    assert (card.growth.law, card.stages[0].law, card.growth.source) == ("Paris", "nasgro", "PARIS")
    with pytest.raises(InputError, match="'Walker': should be 'Paris' or 'nasgro'"):
        validate(Card, {"growth": stage | {"law": "Walker"}}, "card")
