from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from surfscan.fatigue import Material
from surfscan.report import symbols, tables, words
from surfscan.results.model import Check


def with_limit(result, best, low=None, high=None, **changes):
    limits = {"fatigue_limit_low_mpa": low, "fatigue_limit_high_mpa": high}
    return replace(
        result, fatigue=replace(result.fatigue, fatigue_limit_mpa=best, **limits, **changes)
    )


def test_a_limit_has_no_more_digits_than_its_errors_allow(strut):
    quoted = words.limit(with_limit(strut, 238.7, 221.3, 251.2))
    assert (quoted.qualifier, quoted.value, quoted.span) == ("", "230", "220 to 260")
    assert words.limit(with_limit(strut, 58.7, 55.2, 61.3)).value == "58"
    assert words.limit(with_limit(strut, 58.7, 41.0, 71.0)).value == "55"


def test_a_limit_says_when_it_is_a_bound_or_rough(strut):
    partial = replace(strut, coverage=replace(strut.coverage, complete=False))
    assert "Fatigue limit at most 240 MPa" in "".join(words.in_brief(with_limit(partial, 231.0)))
    card = Material.model_validate({"name": "steel", "hardness": {"vickers": 300}})
    assert words.limit(with_limit(strut, 231.0, material=card)).qualifier == "roughly "


@given(st.floats(20, 900), st.floats(-0.2, 0.2).filter(lambda m: abs(m) > 1e-3), st.booleans())
def test_a_checked_value_is_shown_on_its_side_of_the_required(strut, required, margin, is_stress):
    found = required * (1 + margin)
    check = Check("", "MPa" if is_stress else "µm", required, found, margin)
    shown = float(words.checked_value(with_limit(strut, found), check))
    assert (shown - required) * margin > 0
    assert shown == pytest.approx(found, rel=0.08)


def test_numbers():
    values = (0.0099996, -1234.5, 12, float("nan"), None)
    assert list(map(words.number, values)) == ["0.0100", "−1,234", "12", "–", "–"]
    assert words.fixed(-0.0001, 2) == "0.00"


def test_a_root_radius_that_repeats_the_step_is_under_it(strut):
    assert [tables.root_radius(strut, radius) for radius in (13.0, 80.0)] == ["under 24", "80"]


def test_symbols_get_subscripts_and_users_text_stays_text():
    marked = symbols.as_html("K_θ of <b> in K_I.csv, runs/a0 and a0_x at a0. Add --sweep.")
    assert marked == (
        "K<sub>θ</sub> of &lt;b&gt; in K_I.csv, runs/a0 and a0_x at a<sub>0</sub>. "
        "Add <code>--sweep</code>."
    )
    assert symbols.in_svg('<text id="K_I">|K_II|</text>').startswith('<text id="K_I">|K<tspan')
