"""Fit the weights of surfscan/fracture/estimate.py to solved cracks on synthetic surfaces.

    python -m pipelines.validation.fit_estimates

The real bar takes no part in the fit, so that screening_on_bar.py is an independent check.
"""

import numpy as np

from surfscan.fracture.boundary import Estimates
from surfscan.fracture.elasticity import POISSON, Loading, factorise
from surfscan.fracture.estimate import EDGE_CRACK, doubtful, estimate_terms
from surfscan.fracture.mesh import build_mesh
from surfscan.fracture.outline import Crack
from surfscan.fracture.placement import vertex_indices
from surfscan.fracture.roots import find_roots
from surfscan.fracture.solve import solve_cracks
from surfscan.fracture.stress import corner_stress
from tests.fracture.harsh import harsh_outline
from tests.fracture.surfaces import rough

LENGTH = 5.0
LEAST_F = 0.9  # the estimates matter where K is high


def surfaces():
    yield rough(100, length=3000, ra=12, noise=0.3)
    yield rough(101, length=3000, ra=20, noise=1.5, steps=10)
    yield rough(102, length=3000, step=16, ra=12, noise=5)
    yield rough(103, length=3000, step=16, ra=15, noise=10, steps=6)
    yield rough(104, length=1500, ra=8, noise=4)
    yield rough(105, length=300, step=2, ra=2, noise=0.3)
    yield from (harsh_outline(seed, 700) for seed in range(2000, 2006))


def samples(outline):
    """For each well-loaded root: the terms of K_I, those of K_II, and the solved K."""
    outline, roots = find_roots(outline, LENGTH)
    estimates = Estimates(vertex_indices(outline, roots), LENGTH)
    mesh = build_mesh(outline, [], estimates=estimates)
    displacement = factorise(mesh, Loading.of(outline, "whole", None, POISSON)).displacement()
    stress = corner_stress(mesh, displacement, POISSON)
    opening, sliding = estimate_terms(outline, estimates, mesh, stress)
    loaded = opening[:, 0] > LEAST_F * np.sqrt(np.pi * LENGTH * 1e-6)
    loaded &= ~doubtful(outline, estimates)
    cracks = [Crack.radial(x, r, LENGTH) for x, r in roots[loaded]]
    solved = [complex(k.K_I, k.K_II) for k in solve_cracks(outline, cracks, together=False)]
    return opening[loaded], sliding[loaded], solved


def main():
    opening, sliding, k = map(np.concatenate, zip(*map(samples, surfaces()), strict=True))
    for name, terms, solved in ("K_I", opening, k.real), ("K_II", sliding, k.imag):
        terms, solved = terms / np.abs(k)[:, None], solved / np.abs(k)
        rest = solved - EDGE_CRACK * terms[:, 0]
        weights = np.linalg.lstsq(terms[:, 1:], rest)[0]
        error = terms[:, 1:] @ weights - rest
        print(f"{name}: {weights.round(3).tolist()}")
        print(f"  {len(k)} cracks: {error.std():.1%} rms, {error.min():+.1%} to {error.max():+.1%}")


if __name__ == "__main__":
    main()
