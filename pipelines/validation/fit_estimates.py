"""Fit the weights of the estimated K, or measure its error on surfaces outside the fit.

    python -m pipelines.validation.fit_estimates            # weights for fracture/estimates.py
    python -m pipelines.validation.fit_estimates --check curves
    python -m pipelines.validation.fit_estimates --check sources

The fit uses synthetic profiles and their conformal maps alone. `curves` checks every crack length,
on synthetic profiles of other seeds, walls with a free back, and the real bar if it is there.
`sources` checks the 5 µm crack at every valley, with the stress from the map and from a mesh.
"""

import argparse

import numpy as np

from pipelines.cases.curves import solved_curves, varied_profiles
from pipelines.cases.harsh import harsh_outline
from pipelines.cases.lpbf_bar import bar_lines
from pipelines.cases.outside import DATA
from pipelines.cases.surfaces import rough
from surfscan.fracture.curves import CURVE_LENGTHS_UM, estimate_curves
from surfscan.fracture.estimates import (
    EDGE_CRACK,
    estimate_k,
    estimate_on_profile,
    slits_from_map,
    slits_from_mesh,
    weight_terms,
)
from surfscan.fracture.intensity import branch_factor
from surfscan.fracture.loading import POISSON, Loading
from surfscan.fracture.mesher import guess_stress
from surfscan.fracture.outline import CRACK_LENGTH_UM, Crack, Outline, vertex_indices
from surfscan.fracture.roots import find_roots
from surfscan.fracture.solve import solve_cracks
from surfscan.fracture.valleys import find_valleys

LEAST_F = 0.9  # the estimates matter where K is high
CLEAR_UM = 8 * CRACK_LENGTH_UM  # a root nearer an end is solved, and not estimated


def some_valleys(outline, seed):
    """Return the three most loaded valleys, the lowest, and three of the more loaded half."""
    height = outline.surface_um[:, 1]
    valleys = find_valleys(height)
    stress = guess_stress(outline.surface_um, 10)[valleys]
    others = np.random.default_rng(seed).choice(valleys[stress >= np.median(stress)], 3)
    lowest = valleys[height[valleys].argmin()]
    return np.unique(np.r_[valleys[np.argsort(-stress)[:3]], lowest, others])


def fit(seeds):
    """Print the weights that fit solved cracks best, by least squares of the relative error."""
    opening, sliding, solved = [], [], []
    for seed in seeds:
        for outline in varied_profiles(seed):
            samples = some_valleys(outline, seed)
            k = solved_curves(outline, samples).T
            lengths = CURVE_LENGTHS_UM
            slits = slits_from_map(outline.surface_um, samples, lengths, outline.thickness_um)
            used = (k.real > LEAST_F * np.sqrt(np.pi * lengths[:, None] * 1e-6)) & ~slits.unreliable
            for kept, values in zip(
                (opening, sliding, solved), (*weight_terms(slits), k), strict=True
            ):
                kept.append(values[used])
    k = np.concatenate(solved)
    for name, terms, wanted in ("OPENING", opening, k.real), ("SLIDING", sliding, k.imag):
        terms = np.concatenate(terms) / np.abs(k)[:, None]
        rest = wanted / np.abs(k) - EDGE_CRACK * terms[:, 0]
        weights = np.linalg.lstsq(terms[:, 1:], rest)[0]
        print(f"_{name}_WEIGHTS = {tuple(weights.round(3).tolist())}  # {len(k)} cracks")


def curve_errors(outline, back=None):
    """Return the estimates' relative errors at some valleys, with a column for each length."""
    samples = some_valleys(outline, 0)
    k = solved_curves(outline, samples, back)
    estimated = estimate_curves(
        *outline.surface_um.T, samples, thickness_um=outline.thickness_um, back_um=back
    )
    return estimated.k / branch_factor(k.real, k.imag) - 1


def check_curves():
    groups = {"Synthetic": [curve_errors(one) for one in varied_profiles(900)], "Free back": []}
    for seed, thickness in enumerate((400, 800, 1500, 3000), 950):
        back = rough(seed + 10, length=5000, radius=1000).surface_um[:, 1] - 1000
        groups["Free back"].append(curve_errors(rough(seed, length=5000, radius=thickness), back))
    if DATA.is_dir():
        x, lines = bar_lines(DATA, 6)
        groups["Real bar"] = [curve_errors(Outline.from_profile(x, radius)) for radius in lines]
    print(f"{'Length, µm':<24}", *(f"{length:6g}" for length in CURVE_LENGTHS_UM))
    for name, parts in groups.items():
        error = 100 * np.concatenate(parts)
        rows = {
            "rms": np.sqrt(np.nanmean(error**2, axis=0)),
            "mean": np.nanmean(error, axis=0),
            "least": np.nanmin(error, axis=0),
            "most": np.nanmax(error, axis=0),
        }
        print(f"{name}, {len(error)} valleys")
        for label, row in rows.items():
            print(f"  {label + ', %':<22}", *(f"{value:6.1f}" for value in row))


def source_errors(outline, model):
    """Yield each source's name, and its relative errors at the more loaded half of the roots."""
    outline, roots = find_roots(outline, CRACK_LENGTH_UM)
    roots = roots[np.abs(roots[:, :1] - outline.surface_um[[0, -1], 0]).min(axis=1) >= CLEAR_UM]
    cracks, vertices = [Crack.radial(*root) for root in roots], vertex_indices(outline, roots)
    k = np.array([k.K_theta for k in solve_cracks(outline, cracks, together=False, model=model)])
    loading, lengths = Loading.of(outline, model, None, POISSON), np.array([CRACK_LENGTH_UM])
    sources = {"mesh": estimate_k(slits_from_mesh(outline, vertices, CRACK_LENGTH_UM, loading))}
    if model == "whole":
        sources["map"] = estimate_on_profile(outline, vertices, lengths, outline.thickness_um)
    for source, found in sources.items():
        if found:
            kept = (k >= np.median(k)) & (k > 0) & ~found.unreliable
            yield source, found.k[kept, 0] / k[kept] - 1


def check_sources():
    kinds = (
        {"ra": 12},
        {"ra": 20, "noise": 1.5, "steps": 8},
        {"step": 16, "noise": 3, "radius": 400},
    )
    synthetic = [rough(seed, length=3000, **kinds[seed % 3]) for seed in range(7100, 7106)]
    groups = {
        "Synthetic profiles": (synthetic, "whole"),
        "Overhangs and pores": ([harsh_outline(seed) for seed in range(5100, 5116)], "whole"),
    }
    if DATA.is_dir():
        x, lines = bar_lines(DATA, 13)
        groups["Real bar"] = [Outline.from_profile(x, r) for r in lines[1::2]], "whole"
        sections = [Outline.from_profile(x[200:357], r[200:357]) for r in lines[1:]]
        groups["Real bar, section model"] = sections, "section"
    for name, (outlines, model) in groups.items():
        errors = {}
        for outline in outlines:
            for source, error in source_errors(outline, model):
                errors.setdefault(source, []).extend(error)
        for source, error in errors.items():
            print(
                f"{name}, from the {source}: {len(error)} roots,",
                f"{np.sqrt(np.mean(np.square(error))):.2%} rms,",
                f"{min(error):+.1%} to {max(error):+.1%}",
                flush=True,
            )


def main():
    checks = {"curves": check_curves, "sources": check_sources}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", choices=checks)
    if check := parser.parse_args().check:
        checks[check]()
    else:
        fit((300, 400, 500))


if __name__ == "__main__":
    main()
