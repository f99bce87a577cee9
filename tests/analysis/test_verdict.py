"""The limit from a notch's own shape, and no pass for a surface that was not looked at."""

import numpy as np
import pytest
from scipy.optimize import fixed_point

from pipelines.cases.lpbf_bar import MAP
from surfscan.analysis.defects import inner_defects
from surfscan.analysis.load_case import settled
from surfscan.analysis.rating import judge_again
from surfscan.analysis.verdict import roughness_checks, roughness_warnings
from surfscan.batch.run import publish_result
from surfscan.errors import InputError
from surfscan.fatigue import load_material
from surfscan.fatigue.models.threshold import Resistance
from surfscan.fracture import Crack, Outline, solve_cracks
from surfscan.model.body import TextureSummary
from surfscan.model.defect import Defect
from surfscan.report.words import in_brief
from surfscan.results.store import load
from surfscan.settings import Settings
from surfscan.synth import Notch, Specimen
from surfscan.texture import Profile, level
from tests.conftest import ROOT

X = np.arange(0, 6001, 4.0)
U = X - 3000
REVERSED = {"material": "AlSi10Mg", "load_ratio": -1}
PULSATING = {"material": "AlSi10Mg", "load_ratio": 0.1, "residual_stress": 56}


def edge_crack(a_um):
    """k of an edge crack in a half-plane."""
    return 1.1215 * np.sqrt(np.pi * a_um * 1e-6)


def from_a_dent(a_um, depth=20, width=200):
    """k under a shallow Gaussian dent, to first order in its slope.

    Under a wave of amplitude A, the stress is 1 + A q (2 − q z) exp(−q z) at the depth z. Summed
    over the dent's spectrum, that gives Kt and the gradient at the root. An edge crack has
    F = 0.683 under a stress that rises linearly to its tip.
    """
    kt, gradient = 1 + 4 * depth / (np.sqrt(np.pi) * width), 6 * depth / width**2
    return edge_crack(a_um) * (kt - 0.683 / 1.1215 * gradient * a_um)


def from_a_groove(a_um, radius=200):
    """k from a semicircular notch, whose Kt is 3.065, by Lukáš and Klesnil's formula."""
    return 3.065 * edge_crack(a_um) / np.sqrt(1 + 4.5 * a_um / radius)


NOTCHES = {
    "smooth face": (-0.01 * np.exp(-((U / 100) ** 2)), edge_crack),
    "dent": (-20 * np.exp(-((U / 200) ** 2)), from_a_dent),
    "groove": (-np.sqrt((200**2 - U**2).clip(0)), from_a_groove),
    "V": (-(200 - 2 * np.abs(U)).clip(0), lambda a_um: edge_crack(200 + a_um)),
}


def derived_limits(k):
    """The limits ΔKlc / k(a0) under the two loads, at the stress ratio that each limit gives."""
    card = Resistance.of(load_material("AlSi10Mg"))  # checked against the paper in tests/fatigue

    def limit(range_mpa, load_ratio, residual_mpa):
        ratio = 1 - range_mpa / (range_mpa / (1 - load_ratio) + residual_mpa)
        threshold, plain = card.long_crack_threshold(ratio), card.defect_free_limit(ratio)
        return threshold / k(1e6 / np.pi * (threshold / (1.1215 * plain)) ** 2)

    return [
        fixed_point(limit, 100.0, load, 1e-3, method="iteration") for load in ((-1, 0), (0.1, 56))
    ]


def assert_limits(rate, profile, expected, **settings):
    first = rate(profile, **settings, **REVERSED)
    second = rate(profile, **settings, **PULSATING, reuse=first)
    assert second.cracks is first.cracks
    limits = [rating.fatigue.fatigue_limit_mpa for rating in (first, second)]
    assert limits == pytest.approx(expected, rel=0.015)
    for length in ("2um", "20um"):
        other = rate(profile, **settings, **REVERSED, crack_length=length)
        assert other.fatigue.fatigue_limit_mpa == pytest.approx(limits[0], rel=0.01)


@pytest.mark.parametrize("name", NOTCHES)
def test_the_limit_follows_the_notch_and_not_the_crack_length(rate, name):
    z, k = NOTCHES[name]
    assert_limits(rate, Profile(X, z), derived_limits(k), thickness="10mm")


@pytest.mark.outside_data
def test_the_limit_of_a_line_of_the_real_bar(rate, outside_data):
    with np.load(outside_data / MAP) as bar:
        line = Profile(bar["z_um"], bar["r_um"][:, 508])
    # No formula covers a real valley. Its crack is solved at a0 itself, with nothing estimated.
    x, z = line.x_um, level(line).z_um
    z = z - np.median(z) + 1190
    root = np.argmin(np.where(abs(x - 7050) < 100, z, np.inf))
    outline = Outline.from_profile(x, z)

    def k(a_um):
        crack = Crack.radial(x[root], z[root], float(a_um))
        return solve_cracks(outline, [crack], thickness_um=1190)[0].K_theta

    assert_limits(rate, line, derived_limits(k), thickness="1190um")


def test_a_level_face_bears_the_plain_limit(rate):
    rating = rate(Profile(X, 0 * X), thickness="10mm", **REVERSED)
    plain = 0.8 * load_material("AlSi10Mg").strength.ultimate_mpa
    assert rating.fatigue.fatigue_limit_mpa == pytest.approx(plain, rel=0.01)


CHOICES = [
    {},
    {"profiles": 3},
    {"valleys": "deepest", "profiles": 6},
    {"recipe": ROOT / "pipelines" / "quick.toml"},
    {"recipe": ROOT / "pipelines" / "paper.toml", "sections": 1},
    {"recipe": ROOT / "pipelines" / "quick.toml", "sweep": True},
    {"profiles": 2, "sweep": True, "crack_length": "20um"},
    {"profiles": 5, "geometry": "outline"},
    {"model": "section", "profiles": 2, "sweep": True, "filter": "gaussian"},
]
SHORT = {"cutoff": "0.8mm", "top_notches": 0, **REVERSED}


def test_no_place_on_a_profile_hides_a_notch(rate):
    x = np.arange(0, 2600, 8.0)
    ripple = 4 * np.sin(2 * np.pi * x / 170)

    def notched(at):
        return Profile(x, ripple - (90 - 1.5 * np.abs(x - at)).clip(0))

    places = [x[2], x[-3], *np.random.default_rng(12).choice(x[3:-3], len(CHOICES) - 2)]
    for at, choice in zip(places, reversed(CHOICES), strict=True):
        dense = rate(notched(at), thickness="2mm", **SHORT).fatigue.fatigue_limit_mpa
        asked = {"thickness": "2mm", "required_stress_range": 1.02 * dense, **SHORT, **choice}
        assert dense < 200
        assert rate(notched(at), **asked).verdict != "pass", (at, choice)


@pytest.mark.parametrize(
    "case", [n if n == 6 else pytest.param(n, marks=pytest.mark.slow) for n in range(9)]
)
def test_no_angle_round_a_bar_hides_a_notch(rate, case):
    random = np.random.default_rng(case)
    notch = Notch(random.uniform(150, 1750), random.uniform(0, 360), 70, length_um=100)
    bar = Specimen(400, 1900, roughness=0.25, pores_per_mm3=0, notches=(notch,), seed=case)
    dense = rate(bar, profiles=100, valleys="deepest", sweep=True, **SHORT)  # 1.5 voxels apart
    assert dense.fatigue.governing.x_um == pytest.approx(notch.x_um, abs=30)
    required = 1.03 * dense.fatigue.fatigue_limit_mpa
    rating = rate(bar, required_stress_range=required, **SHORT, **CHOICES[case])
    assert rating.verdict != "pass"


def test_an_incomplete_rating_says_why_and_what_to_do(rate):
    bar = Specimen(400, 1900, roughness=0.25, pores_per_mm3=0)
    sparse = rate(bar, profiles=2, required_stress_range=20, **SHORT)
    assert (sparse.verdict, sparse.coverage.complete) == ("incomplete", False)
    assert sparse.coverage.surface_share == pytest.approx(2 * 50 / (400 * np.pi), rel=0.03)
    assert "--sweep" in sparse.coverage.reason
    assert any("at most" in line for line in in_brief(sparse))
    same = {"profiles": 2, "reuse": sparse, **SHORT}
    assert rate(bar, required_stress_range=900, **same).verdict == "fail"
    assert rate(bar, max_rv="300um", **same).verdict == "incomplete"
    assert rate(bar, max_ra="30um", **same).verdict == "pass"


def test_a_deep_notch_outside_the_evaluation_length_counts_as_the_deepest_valley(rate):
    x = np.arange(0, 2500, 8.0)
    z = 5 * np.sin(2 * np.pi * x / 160) - 60 * np.exp(-(((x - 2280) / 20) ** 2))
    for valleys in ("all", "deepest"):
        rating = rate(
            Profile(x, z), thickness="1mm", cutoff="0.8mm", max_rv="30um", valleys=valleys
        )
        assert rating.texture.Rv_max_um < 10
        assert rating.verdict == "fail"
        assert "outside the evaluation length" in next(in_brief(rating))


@pytest.mark.parametrize("name", ["max_ra", "max_rv"])
def test_a_requirement_that_cannot_be_checked_is_refused(name):
    with pytest.raises(InputError, match=f"{name}_um=` cannot be checked"):
        list(roughness_checks(TextureSummary(), (), Settings(**{name: "5um"})))


def test_a_cutoff_of_many_digits_keeps_the_required_ra(rate):
    wave = Profile(X, 5 * np.sin(2 * np.pi * X / 100))
    rating = rate(wave, thickness="1mm", cutoff=f"{2000 / 3}um", max_ra="3um")
    assert rating.checks[0].found == pytest.approx(5 * 2 / np.pi, rel=0.01)
    assert rating.verdict == "fail"


def test_a_requirement_at_a_cutoff_that_stood_in_gets_a_warning():
    def codes(cutoff_um, **given):
        texture = TextureSummary(cutoff_um=cutoff_um)
        return [message.code for message in roughness_warnings(texture, Settings(**given))]

    assert codes(250, max_ra="5um") == codes(0, max_rv="5um") == ["requirement-at-other-cutoff"]
    assert codes(800, max_ra="5um") == codes(250, max_ra="5um", cutoff="250um") == codes(250) == []


@pytest.mark.slow
def test_a_scanned_flat_in_torsion_has_the_shear_of_a_rectangle(rate):
    notches = tuple(
        Notch(x, 0, 60, length_um=200, face=face) for x, face in ((600, "1"), (1300, "2"))
    )
    flat = Specimen(
        800, 1900, shape="flat", width_um=1600, roughness=0, pores_per_mm3=0, notches=notches
    )
    axial = rate(flat, **SHORT)
    twisted = rate(flat, loading="torsion", reuse=axial, **SHORT)
    pulled, sheared = (
        r.defects.groupby("face")["fatigue_limit_mpa"].min() for r in (axial, twisted)
    )
    assert sheared["1"] / pulled["1"] == pytest.approx(0.855, rel=0.02)
    assert sheared["2"] / pulled["2"] == pytest.approx(0.855 / 0.795, rel=0.02)


def test_a_new_kind_of_defect_need_only_be_yielded_to_be_judged_and_reported(monkeypatch, tmp_path):
    stored = load(ROOT / "tests" / "results" / "format_2")
    inclusion = Defect("inclusion", 500, 0, 100, 400, "surface", 100, face="outer", y_um=0)
    monkeypatch.setattr(
        "surfscan.analysis.verdict.inner_defects", lambda found: [*inner_defects(found), inclusion]
    )
    result = judge_again(stored, settled(stored.settings))
    again = load(publish_result(result, tmp_path))
    assert again.fatigue.governing.kind == again.defects.kind[0] == "inclusion"
    assert again.fatigue.fatigue_limit_mpa < stored.fatigue.fatigue_limit_mpa
    assert "inclusion" in (tmp_path / again.name / "report.html").read_text(encoding="utf-8")
