import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipelines.cases.handbook import CASES, NOMINAL_K, inclined
from pipelines.cases.lpbf_bar import bar_lines
from pipelines.cases.surfaces import deepest, rough, valleys
from pipelines.validation.kinked_cracks import check_kinked
from surfscan.errors import InputError
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.solve import solve_cracks

FLAT = Outline.from_profile([-2000, 0, 100, 2000], [2000] * 4)


def as_complex(results):
    return np.array([complex(k.K_I, k.K_II) for k in results])


@pytest.mark.parametrize(("geometry", "parameter", "f_i", "f_ii"), CASES)
def test_handbook_cases(geometry, parameter, f_i, f_ii):
    outline, crack = geometry(parameter)
    (k,) = solve_cracks(outline, [crack])
    assert pytest.approx(f_i, rel=0.005) == k.K_I / NOMINAL_K
    assert abs(k.K_II) / NOMINAL_K == pytest.approx(f_ii, abs=0.005 * f_i)
    assert k.solved
    assert not k.poor


def test_error_falls_with_refinement():
    outline, crack = inclined(0)
    coarse, fine = (solve_cracks(outline, [crack], refinement=r)[0].K_I for r in (0.5, 2))
    assert abs(fine / NOMINAL_K - 1.1215) < abs(coarse / NOMINAL_K - 1.1215) / 16


@pytest.mark.parametrize("length", [0.2, 1, 50])
def test_k_goes_with_the_root_of_the_length(length):
    (k,) = solve_cracks(Outline(FLAT.surface_um * 10), [Crack.radial(0, 20000, length)])
    assert pytest.approx(1.1215 * math.sqrt(math.pi * length * 1e-6), rel=0.005) == k.K_I


def test_long_cracks_match_the_double_edge_cracked_strip():
    # Rollers on the axis mirror the crack. The formula is good to 0.5 % (Tada, Paris & Irwin).
    outline, ratio = Outline.from_profile([-8000, 0, 8000], [2000] * 3), 0.5
    angle = math.pi * ratio / 2
    f = (1 + 0.122 * math.cos(angle) ** 4) * math.sqrt(math.tan(angle) / angle)
    (k,) = solve_cracks(outline, [Crack.radial(0, 2000, 1000)])
    assert pytest.approx(f * math.sqrt(math.pi * 1e-3), rel=0.01) == k.K_I


def test_an_inclined_crack_turns_back_towards_the_normal():
    outline, crack = inclined(30)  # leans towards +x, which is anticlockwise from straight down
    (k,) = solve_cracks(outline, [crack])
    assert k.K_II > 0
    assert -40 < k.theta_deg < -25


def test_a_short_branch_at_theta_opens_with_k_theta():
    outline, crack = inclined(30)
    (parent,) = solve_cracks(outline, [crack])
    angle = math.radians(30 + parent.theta_deg)
    tip = crack.path_um[-1] + 0.05 * np.array([math.sin(angle), -math.cos(angle)])
    (branch,) = solve_cracks(outline, [Crack([*crack.path_um, tip])])
    assert pytest.approx(parent.K_theta, rel=0.03) == branch.K_I
    assert abs(branch.K_II) < 0.05 * branch.K_I


def test_kinked_check_agrees_with_the_straight_crack_at_a_sharp_notch():
    outline = Outline.from_profile([-2000, -8, 0, 30, 2000], [2000, 2000, 1950, 2000, 2000])
    check = check_kinked(outline, 0, 1950)
    mouth, kink, tip = check.kinked_crack.path_um
    assert kink - mouth == pytest.approx(3 * np.array([8, -50]) / math.hypot(8, 50))
    assert tip[1] == pytest.approx(1945)
    assert abs(check.error) < 0.035


def test_shielded_cracks_have_the_same_k_in_a_very_long_model():
    patch = rough(3, length=400, noise=5, ra=20)
    cracks = [Crack.radial(*root) for root in valleys(patch)[::2]]
    short, long = (
        as_complex(solve_cracks(Outline([[-x, 2750], *patch.surface_um, [x, 2750]]), cracks))
        for x in (1e4, 1e5)
    )
    assert np.abs(long - short).max() < 0.002 * np.abs(short).max()


def test_a_notch_made_by_a_plane_end_is_resolved():
    half = np.array([[0, 360], [8, 400], [40, 400], [1000, 400]])
    mirrored = Outline(np.vstack([half[:0:-1] * [-1, 1], half]))
    pair = [Crack.radial(40, 400, 30), Crack.radial(-40, 400, 30)]
    (k,) = as_complex(solve_cracks(Outline(half), pair[:1]))
    whole = as_complex(solve_cracks(mirrored, pair, refinement=2))[0]
    assert abs(k - whole) < 0.005 * abs(whole)


@pytest.mark.outside_data
def test_a_lone_crack_in_a_deep_narrow_notch_is_converged(outside_data):
    """The walls of such a notch carry no stress, but need small elements all the same."""
    x, lines = bar_lines(outside_data, 20)
    outline = Outline.from_profile(x, lines[2])
    cracks = [Crack.radial(*outline.surface_um[np.abs(x - 2370).argmin()])]
    default, fine = (as_complex(solve_cracks(outline, cracks, refinement=r)) for r in (1, 2))
    assert (np.abs(default - fine) < 0.005 * np.abs(fine)).all()


@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_a_mirrored_profile_changes_only_the_sign_of_k_ii(seed):
    outline = rough(seed, length=800)
    (crack,) = deepest(outline, 1)
    (k,) = as_complex(solve_cracks(outline, [crack]))
    mirrored = Outline(outline.surface_um[::-1] * [-1, 1])
    (other,) = as_complex(solve_cracks(mirrored, [Crack(crack.path_um * [-1, 1])]))
    assert abs(other - k.conjugate()) < 0.005 * abs(k)


def test_neighbours_shield_each_other_only_when_together():
    outline = Outline.from_profile([-2000, -10, 10, 2000], [2000] * 4)
    cracks = [Crack.radial(10, 2000), Crack.radial(-10, 2000)]
    alone = as_complex(solve_cracks(outline, cracks, together=False))
    together = as_complex(solve_cracks(outline, cracks))
    assert alone / NOMINAL_K == pytest.approx(1.1215, rel=0.005)
    assert (together.real < 0.95 * alone.real).all()
    assert together[0].imag == pytest.approx(-together[1].imag, rel=0.05)


def test_nominal_stress_of_each_model():
    crack = [Crack.radial(0, 2000)]
    (whole,) = solve_cracks(FLAT, crack, thickness_um=1000)
    (section,) = solve_cracks(FLAT, crack, model="section", poisson=0.2)
    assert pytest.approx(1.1215 / 2, rel=0.005) == whole.K_I / NOMINAL_K
    assert pytest.approx(1.1215, rel=0.005) == section.K_I / NOMINAL_K


def test_a_crack_pressed_shut_has_no_k_theta():
    # The top of a narrow ridge is in compression.
    outline = Outline.from_profile(
        [-900, -40, -30, 0, 30, 40, 900], [900, 900, *[940] * 3, 900, 900]
    )
    (k,) = solve_cracks(outline, [Crack.radial(0, 940)])
    assert k.K_I < 0
    assert k.closed
    assert k.K_theta == 0


def test_theta_and_k_theta_in_the_pure_modes():
    opening, sliding = StressIntensity(2, 0, solved=False), StressIntensity(0, 1, solved=False)
    assert (opening.K_theta, opening.theta_deg) == pytest.approx((2, 0))
    assert (sliding.K_theta, sliding.theta_deg) == pytest.approx((1.155, -70.53), abs=0.005)


def test_disagreeing_domains_are_poor():
    assert StressIntensity(1, 0, solved=True, domain_spread=0.02, j_mismatch=0).poor
    assert not StressIntensity(1, 0, solved=False).poor


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve_cracks(FLAT, [Crack.radial(50, 2000)]), "vertex of the surface"),
        (lambda: solve_cracks(FLAT, [Crack.radial(2000, 2000)]), "very end"),
        (lambda: solve_cracks(FLAT, [Crack.radial(0, 2000, 2500)]), "leaves the metal"),
        (lambda: solve_cracks(FLAT, [Crack([[0, 2000], [3, 2004]])]), "leaves the metal"),
        (lambda: solve_cracks(FLAT, [Crack.radial(0, 2000)] * 2), "each position once"),
        (lambda: solve_cracks(FLAT, [], model="half"), "`model=`"),
        (lambda: solve_cracks(FLAT, [], thickness_um=0), "`thickness_um=`"),
        (lambda: solve_cracks(FLAT, [], poisson=0.5), "Poisson"),
        (lambda: solve_cracks(FLAT, [], refinement=0), "refinement"),
        (lambda: solve_cracks(FLAT, [], solver="slow"), "`solver=`"),
        (lambda: solve_cracks(FLAT, [], loading="torsion"), "`loading=`"),
        (lambda: solve_cracks(FLAT, [], loading="bending", thickness_um=-5), "`thickness_um=`"),
        (lambda: Outline.from_profile([0, 1, 2], [5, 3, 5], [0, 4, 0]), "back reaches the surface"),
        (lambda: Outline.from_profile([0, 2], [5, 5], [7, 7]), "back reaches the surface"),
        (lambda: Outline.from_profile([0, 2], [5, 5], [0]), "one height for each x"),
        (lambda: Outline(FLAT.surface_um, back_um=[[0, 0], [1, 0]]), "same x"),
        (lambda: Crack.radial(0, 2000, 0), "`crack_length_um=0.1`"),
        (lambda: Outline.from_profile([0, 1, 2], [5, -1, 5]), "reaches the specimen's axis"),
        (lambda: Outline.from_profile([0, 1, 2], [5, np.nan, 5]), "finite"),
        (lambda: Outline.from_profile([2, 1, 0], [5, 5, 5]), "left to right"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_crossing_outline_is_refused_before_meshing():
    outline = Outline([[0, 100], [20, 100], [60, 100], [50, 110], [50, 90], [100, 100]])
    with pytest.raises(InputError, match="crosses itself"):
        solve_cracks(outline, [Crack.radial(20, 100)])
