"""The default cut-offs give way to a short surface; those that were asked for do not."""

import numpy as np
import pytest

import surfscan
from surfscan.roughness import areal_roughness, roughness
from surfscan.texture import HeightMap, Profile
from surfscan.workers import ThisProcess

QUICK = {"thickness": "1mm", "top_notches": 0, "jobs": 1}


def sine(length_um, step_um=2.0):
    """A synthetic profile of amplitude 2 µm, with 16 points to a wave."""
    x = np.arange(0, length_um, step_um)
    return Profile(x, 2 * np.cos(2 * np.pi * (x - x.mean()) / (16 * step_um)))


def codes(messages):
    return [message.code for message in messages]


@pytest.mark.parametrize(
    ("length_um", "step_um", "cutoffs_um"),
    [
        (5000, 2, [2500, 800]),
        (4990, 2, [800]),
        (1590, 2, [250]),
        (490, 2, [80]),
        (150, 2, [0]),
        (400, 20, [0]),
        (100_000, 1000, [8000]),
    ],
)
def test_the_longest_standard_cutoff_that_fits_is_taken(length_um, step_um, cutoffs_um):
    result = roughness(sine(length_um, step_um))
    assert list(result.whole["cutoff_um"]) == cutoffs_um
    assert ("default-cutoff-unfit" in codes(result.notes)) == (len(cutoffs_um) == 1)
    assert not {"few-sampling-lengths", "cutoff-skipped"} & set(codes(result.warnings))


@pytest.mark.parametrize("measure", [roughness, lambda p, **k: surfscan.rate(p, **QUICK, **k)])
@pytest.mark.parametrize("cutoff", ["0.8mm", ["2.5mm", "0.8mm"]])
def test_a_cutoff_that_was_asked_for_is_refused(measure, cutoff):
    with pytest.raises(surfscan.InputError, match=r"too short for the 0\.8 mm cut-off"):
        measure(sine(1000), cutoff=cutoff)


def test_a_small_map_gets_areal_parameters():
    heights = HeightMap(np.tile(sine(640).z_um, (40, 1)), 2)
    result = areal_roughness(heights)
    (row,) = result.table.to_dict("records")
    assert (row["cutoff_um"], row["Sq_um"]) == pytest.approx((250, 2**0.5), rel=0.01)
    assert "default-cutoff-unfit" in codes(result.notes)


@pytest.mark.parametrize(("length_um", "cutoff_um"), [(640, 250), (128, 0), (40, 0)])
@pytest.mark.slow
def test_k_does_not_depend_on_which_cutoff_fits(length_um, cutoff_um, monkeypatch):
    monkeypatch.setattr("surfscan.api.Workers", lambda count: ThisProcess())
    rating = surfscan.rate(sine(length_um), **QUICK)
    assert rating.texture.cutoff_um == cutoff_um
    assert sum("default cut-off" in note for note in rating.notes) == 1
    asked = surfscan.rate(sine(length_um), cutoff="16um", **QUICK)
    assert rating.worst["K_theta"] == pytest.approx(asked.worst["K_theta"], rel=0.005)
