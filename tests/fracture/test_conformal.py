"""The conformal map of a profile, and the uncracked stress that it gives."""

import numpy as np
import pytest

from surfscan.fracture.conformal import StripLine, map_profile, solve_potentials
from surfscan.fracture.finite_elements import interpolate, stream_functions
from surfscan.fracture.loading import POISSON, Loading
from surfscan.fracture.mesher import RadialPaths, build_mesh
from surfscan.fracture.outline import Outline


def potentials_of(x, r, cell_um):
    return solve_potentials(map_profile(np.column_stack([x, r]), cell_um))


@pytest.mark.parametrize("seed", range(4))
def test_series_on_a_strip_are_the_functions_they_stand_for(seed):
    rng = np.random.default_rng(seed)
    length, height = rng.uniform(50, 200), rng.uniform(2, 20)
    line = StripLine(length, height, 24, height * rng.uniform(0.5, 1))
    series = rng.normal(size=24)
    w, kappa = line.u_um + 1j * line.v_um, np.arange(24) * np.pi / length
    scaled = series / np.cosh(kappa * height)
    assert line.even(series) == pytest.approx(np.cos(np.outer(w, kappa)) @ scaled)
    assert line.odd(series) == pytest.approx(series[0] * w + np.sin(np.outer(w, kappa)) @ scaled)
    assert line.fit_even(line.even(series)) == pytest.approx(series)


@pytest.mark.parametrize("height", [30.0, 3000.0])
def test_the_map_of_a_trochoid_is_found(height):
    """z = w + A sin κw / cosh κH has notches whose flanks lean at about 50°."""
    kappa, amplitude = 6 * np.pi / 300, 12.0
    u = np.linspace(0, 300, 3001)
    x = u + amplitude * np.sin(kappa * u)
    r = height + amplitude * np.tanh(kappa * height) * np.cos(kappa * u)
    mapped = map_profile(np.column_stack([x, r]), 1.0)
    exact = np.zeros(mapped.edge.count)
    exact[[0, 6]] = 1, amplitude
    assert mapped.series == pytest.approx(exact, abs=0.01)
    assert mapped.edge.height_um == pytest.approx(height, abs=0.01)
    assert mapped.misfit_um.max() < 0.01


def test_a_smooth_bar_carries_an_even_stress():
    _, r, pull, shear = potentials_of([0, 500], [200, 200], 5).beneath(30)
    assert r == pytest.approx(170)
    assert pull == pytest.approx(30 / 200)
    assert shear == pytest.approx(0, abs=1e-12)


def test_a_shallow_sine_raises_the_stress_by_twice_its_slope():
    """Gao (1991): σ/σ₀ = 1 + 4π A/λ in the trough, to first order."""
    x = np.linspace(0, 400, 2001)
    potentials = potentials_of(x, 5000 + 0.1 * np.cos(2 * np.pi * x / 100), 0.1)
    (_, top, _, _), (along, r, pull, _) = potentials.beneath(0), potentials.beneath(0.02)
    trough = np.abs(along - 50).argmin()
    stress = 5000 * pull[trough] / (top - r)[trough]
    assert stress - 1 == pytest.approx(4 * np.pi * 0.1 / 100, rel=0.02)


def test_the_forces_under_a_thin_wavy_strut_are_those_of_finite_elements():
    x = np.linspace(0, 900, 301)
    r = 150 + 40 * np.cos(x / 70) + 15 * np.sin(x / 23) + x / 10
    outline, columns = Outline.from_profile(x, r), np.arange(20, 300, 20)
    along, level, pull, shear = potentials_of(x, r, 0.5).beneath(25)

    mesh = build_mesh(outline, [], paths=RadialPaths(np.arange(1, 300, 2), 12.0), refinement=2)
    fields = stream_functions(mesh, Loading.of(outline, "whole", 1.0, POISSON))
    for at in x[columns]:
        (_, *meshed), _ = interpolate(mesh, fields, np.array([at, np.interp(at, along, level)]))
        forces = [np.interp(at, along, force) for force in (pull, shear)]
        assert forces == pytest.approx(meshed, abs=0.01 * pull.max())
