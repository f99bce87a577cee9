import numpy as np
import pandas as pd
import pytest

import surfscan
from surfscan.fracture import Crack, Outline, find_valleys, solve_cracks
from surfscan.fracture.cracks import CrackModel, near_cut, place_roots, solve_roots
from surfscan.texture import Profile, measure_roughness

X = np.arange(0, 2401, 8.0)


def cracked(radius, x=X, cutoff_um=800, **how):
    """The x of the cracked valleys, their places under the waviness, and their K."""
    texture = measure_roughness(Profile(x, radius), cutoffs_um=[cutoff_um])
    outline, model = Outline.from_profile(x, radius), CrackModel(**how)
    roots = outline.surface_um[find_valleys(radius)]
    places = place_roots(texture, roots)
    chosen = places.chosen.any(axis=1)
    kept = chosen | (model.valleys == "all")
    results = solve_roots(outline, roots[kept], chosen[kept], texture.bands[0].edges_um, model)
    return pd.DataFrame(
        {
            "x_um": roots[kept, 0],
            "section": places.section[kept],
            "deepest": places.deepest[kept, 0],
            "chosen": places.chosen[kept, 0],
            "K_I": [k.K_I for k in results],
        }
    )


def grooves(*places):
    ripple = 2 * np.cos(2 * np.pi * X / 160)
    return 1500 + ripple - sum(depth * np.clip(1 - abs(X - x) / 24, 0, 1) for x, depth in places)


def test_a_sine_has_its_amplitude_as_depth_and_its_wavelength_as_pitch():
    sine = Profile(X, 10 * np.cos(2 * np.pi * X / 160))
    rating = surfscan.rate(sine, thickness="1.5mm", cutoff="0.8mm", top_notches=0)
    rows = rating.cracks.dropna(subset="section")
    assert set(rows.cutoff_um) == {800, 0}
    assert rows.depth_um.to_numpy() == pytest.approx(10, abs=0.1)
    assert rows.b_um.to_numpy() == pytest.approx(160, rel=0.002)
    assert rows.a_um.to_numpy() == pytest.approx(rows.depth_um + 5)  # the table keeps 7 digits
    assert (rows.F_fe * np.sqrt(np.pi * rows.a_um * 1e-6)).to_numpy() == pytest.approx(rows.K_theta)


def test_the_papers_valleys_stand_together_and_all_valleys_alone():
    radius = grooves((720, 60), (880, 57), (1040, 30), (1520, 40))
    outline = Outline.from_profile(X, radius)
    cracks = [Crack.radial(x, radius[x == X][0]) for x in (720, 880, 1520)]
    deepest = cracked(radius, valleys="deepest")
    assert deepest.x_um.tolist() == [720, 880, 1520]
    assert deepest.deepest.tolist() == [1, 0, 1]
    assert deepest.K_I.tolist() == [k.K_I for k in solve_cracks(outline, cracks)]

    every = cracked(radius)
    assert len(every) == 15
    assert every.section.isna().tolist() == [x < 400 or x >= 2000 for x in every.x_um]
    alone = [k.K_I for k in solve_cracks(outline, cracks, together=False)]
    assert every.query("chosen == 1").K_I.tolist() == pytest.approx(alone, rel=0.005)


def test_the_section_model_marks_valleys_near_its_cuts():
    x = np.arange(0, 5001, 8.0)
    radius = 1500 - sum(60 * np.clip(1 - abs(x - at) / 24, 0, 1) for at in (2400, 3400))
    texture = measure_roughness(Profile(x, radius + np.cos(x / 30)), cutoffs_um=[2500])
    at = cracked(texture.profile.z_um, x, 2500, valleys="deepest", model="section").x_um.to_numpy()
    assert near_cut(x, texture.bands[0].edges_um, at).tolist() == [False, True]


def test_a_smooth_profile_has_no_cracks():
    assert cracked(np.full(X.size, 1500.0)).empty
