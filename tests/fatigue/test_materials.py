import subprocess
import sys

import pytest

from surfscan.errors import InputError
from surfscan.fatigue import Conditions, Material, fatigue_life, fatigue_limit, load_material
from surfscan.fatigue.materials import find_card, shipped_cards
from tests.fatigue.published import B22, S22, SL24

TEXT = find_card("AlSi10Mg").read_text(encoding="utf-8")


def edited(tmp_path, old, new):
    assert old in TEXT
    path = tmp_path / "mine.toml"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    return load_material(path)


@pytest.mark.parametrize("name", shipped_cards())
def test_shipped_cards_name_their_source_and_survive_json(name):
    card = load_material(name.upper())
    assert card.name == name and card.source
    assert Material.model_validate_json(card.model_dump_json()) == card
    assert Material.model_validate(card.model_dump(mode="json")) == card


def test_no_titanium_card_is_invented():
    with pytest.raises(InputError, match="needs your own card"):
        load_material("Ti6Al4V")


def test_a_gap_refuses_only_the_calculation_that_needs_it(tmp_path):
    card = edited(tmp_path, "p = 0.66", "")
    assert fatigue_limit(card, 200, Conditions(0.1)) == fatigue_limit(B22, 200, Conditions(0.1))
    with pytest.raises(InputError, match=r"crack-growth life needs growth\.p, which"):
        fatigue_life(card, 200, 100, Conditions(0.1))


def test_cards_borrow_nothing_from_each_other():
    with pytest.raises(InputError, match=r"growth\.c_m_per_cycle, growth\.n, growth\.p"):
        fatigue_life(S22, 200, 100, Conditions(0.1))
    with pytest.raises(InputError, match=r"threshold\.delta_k1_mpa_sqrt_m"):
        fatigue_limit(SL24, 200, Conditions(0.1))


def test_without_a_yield_stress_the_result_says_what_was_not_checked(tmp_path):
    card = edited(tmp_path, "yield_mpa = 258.4", "")
    assert "not checked against yield" in fatigue_limit(card, 200, Conditions(0.1)).warnings[0]
    with pytest.raises(InputError, match=r"strength\.yield_mpa"):
        fatigue_limit(card, 200, Conditions(0.1, loading="torsion", residual_stress_mpa=50))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ultimate_mpa", "ultimat_mpa", "Did you mean 'ultimate_mpa'"),
        ("469.1", "469.1e6", "ultimate_mpa"),
        ("469.1", "0.4691", "ultimate_mpa"),
        ("469.1", "200", "swapped"),
        ("469.1", "469,1", "decimals with a point"),
        ("1.0741", "33.97", "delta_k1"),
        ("1.0741", "nan", "delta_k1"),
        ("1.9", "true", "constraint"),
    ],
)
def test_slips_in_a_card_are_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        edited(tmp_path, old, new)


def test_importing_the_package_is_light():
    code = "import sys, surfscan.fatigue; print({'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
