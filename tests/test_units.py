import pytest

from surfscan.errors import InputError
from surfscan.units import parse_length


@pytest.mark.parametrize(
    "text", ["8um", "8µm", "8μm", " 8 UM", "0.008mm", "0,008 mm", "8e-6m", "8000nm", "8 microns"]
)
def test_spellings_of_one_length(text):
    assert parse_length(text) == 8.0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("8", "no unit"),
        ("8e3", "no unit"),
        ("8px", "unknown unit"),
        ("8ms", "unknown unit"),
        ("um", "not a length"),
        ("nanmm", "not a length"),
        ("0um", "greater than zero"),
        ("1e999mm", "finite"),
        ("2,500um", "thousands"),
    ],
)
def test_refusals_name_the_flag_and_the_cause(text, cause):
    with pytest.raises(InputError, match=f"--cutoff.*{cause}"):
        parse_length(text, "--cutoff")
