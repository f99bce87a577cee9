import numpy as np
import pytest

from surfscan.scan.surface.measure import measure_surface
from tests.scan import phantoms as ph

SHAPE = (80, 72, 72)
X, ANGLE, R = ph.coordinates(SHAPE, tilt_deg=2)
ROUGH = 260 + 8 * np.sin(X / 25 + 2 * np.sin(np.radians(3 * ANGLE)) + np.radians(2 * ANGLE))
BAR = ph.edge(ROUGH - R)
SLICE = np.arange(SHAPE[0])[:, None, None]


def remarks(share, profiles=12, **options):
    surface = measure_surface(ph.scan_of(share, noise=0.02), profiles=profiles, **options)
    return [[s for s in said if "seam" in s] for said in (surface.warnings, surface.notes)]


@pytest.mark.parametrize(
    ("share", "profiles", "seen"),
    [
        (BAR * np.where(abs(SLICE - 40) < 2, 0.85, 1), 1, "grey levels jump"),
        (BAR + 0.06 * (SLICE >= 40) - 0.03 * BAR * (SLICE >= 40), 4, "grey levels jump"),
        (np.where(SLICE >= 40, np.roll(BAR, 2, axis=1), BAR), 12, "shifts sideways by"),
    ],
    ids=["dim slices", "another level", "shifted"],
)
def test_a_seam_is_warned_of_at_its_slice(share, profiles, seen):
    (warning,), notes = remarks(share, profiles)
    assert seen in warning
    assert any(f"slice {number})" in warning for number in range(39, 43))
    assert notes == []


def test_a_seam_beyond_which_the_metal_is_darker_ends_the_gauge_of_one_threshold_only():
    darker = BAR * np.where(SLICE >= 55, 0.9, 1)
    (warning,), _ = remarks(darker, levels="global")
    assert warning.startswith("Left out x = 0.5")
    (warning,), _ = remarks(darker)
    assert (warning.code, warning.values["slice_number"]) == ("seam", pytest.approx(56, abs=1))


def test_a_turned_groove_is_no_seam_even_under_beam_hardening():
    radius = ROUGH - np.clip(80 - 2 * np.abs(X - 400), 0, None)
    warnings, (note,) = remarks(ph.edge(radius - R) * (1 - 0.2 * (1 - (R / radius) ** 2)))
    assert warnings == []
    assert "taken to be real" in note


def test_a_groove_half_way_round_is_no_shift():
    radius = ROUGH - 60 * ph.edge(40 - np.abs(X - 400)) * ph.edge(90 - np.abs(ANGLE))
    assert remarks(ph.edge(radius - R)) == [[], []]
