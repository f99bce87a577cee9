"""Notch limits from finite-element k curves: reference shapes, bending, and machining.

Run: python -m pipelines.validation.fatigue_notches [shapes] [bending] [tubes] [machining]
"""

import sys

import numpy as np

from pipelines.cases.surfaces import rough
from surfscan.fatigue import Conditions, kitagawa_curve, load_material, notch_limits
from surfscan.fatigue.specimen.defects import after_machining
from surfscan.fracture import Crack, Outline, solve_cracks
from surfscan.model.defect import Defect

CARD = load_material("AlSi10Mg")
LENGTHS_UM = 2.5 * 2.0 ** np.arange(9)
U = np.arange(-3000, 3001, 4.0)


def gaussian(depth, width):
    return -depth * np.exp(-((U / width) ** 2))


def groove(radius):
    return -np.sqrt(np.maximum(radius**2 - U**2, 0))


def vee(depth):
    return -np.maximum(depth - 2 * abs(U), 0)


def solved(x, r, at, half_um, lengths_um, loading="axial", back_um=None):
    """k of a crack of each length from the sample ``at``; NaN where it does not fit."""
    outline, k = Outline.from_profile(x, r, back_um), []
    for a in lengths_um:
        if a > 0.8 * r[at]:
            k.append(np.nan)
            continue
        crack = Crack.radial(x[at], r[at], a)
        k.append(solve_cracks(outline, [crack], thickness_um=half_um, loading=loading)[0].K_theta)
    return np.array(k)


def shapes():
    print("Limits (MPa) at R = -1, and at R = 0.1 with +56 MPa; interpolated over solved k(a0)")
    for name, z in (
        ("smooth", gaussian(0.01, 100)),
        ("dent 60 x 200", gaussian(60, 200)),
        ("groove 500", groove(500)),
        ("V 200", vee(200)),
    ):
        model = (U, 1e4 + z, U.size // 2, 1e4)
        k = solved(*model, LENGTHS_UM[:5])
        print(f"  {name:16}", end="")
        for load in (Conditions(-1), Conditions(0.1, residual_stress_mpa=56)):
            found = notch_limits(CARD, LENGTHS_UM[:5], [k], load)
            error = found.K_a0[0] / solved(*model, found.a0_um)[0] - 1
            print(f"{found.range_mpa[0]:8.1f} (a0 {found.a0_um[0]:.1f} µm, {error:+.2%})", end="")
        print()


def bending():
    print("K(a0) in bending, converted from tension over solved, by root depth over thickness")
    for name, z in (
        ("V 200", vee(200)),
        ("groove 200", groove(200)),
        ("dent 200 x 200", gaussian(200, 200)),
        ("dent 200 x 800", gaussian(200, 800)),
        ("V 50 in a dent 150 x 800", vee(50) + gaussian(150, 800)),
    ):
        print(f"  {name:26}", end="")
        for thickness in (10000, 4000, 2000, 1000):
            model = (U, thickness / 2 + z, U.size // 2, thickness / 2)
            load = Conditions(-1, loading="bending", thickness_um=thickness)
            k = solved(*model, LENGTHS_UM)
            found = notch_limits(CARD, LENGTHS_UM, [k], load, depth_um=[200])
            error = found.K_a0[0] / solved(*model, found.a0_um, "bending")[0] - 1
            print(f"{200 / thickness:7.2f}: {error:+6.1%}", end="", flush=True)
        print()


def tubes():
    print("The same in a tube of radii 3 and 2 mm, per MPa at the notch's face")
    for face, shares, axis_um in (("outside", (1, 2 / 3), 3000), ("bore", (2 / 3, 1), -2000)):
        load = Conditions(-1, loading="bending", thickness_um=1000, section_stress=shares)
        for name, z in (("V 200", vee(200)), ("groove 200", groove(200))):
            wall = (U, 1000 + z, U.size // 2)
            k = solved(*wall, 1000, LENGTHS_UM[:4], back_um=0 * U)
            found = notch_limits(CARD, LENGTHS_UM[:4], [k], load, depth_um=[200])
            true = solved(*wall, axis_um, found.a0_um, "bending", 0 * U)[0]
            print(f"  {face:8}{name:12}{found.K_a0[0] / shares[0] / true - 1:+6.1%}")


def machining():
    print(
        "The limit after machining, estimated over solved, for a synthetic surface's deep valleys"
    )
    load, lengths, ratios = Conditions(-1), LENGTHS_UM[1:3], []
    for seed in range(6):
        x, r = rough(seed, length=3000.0).surface_um.T
        nominal, at = np.median(r), 50 + int(r[50:-50].argmin())
        depth = nominal - r[at]
        before = notch_limits(CARD, lengths, [solved(x, r, at, nominal, lengths)], load)
        notch = Defect("notch", x[at], 0, depth, before.sqrt_area_um[0], "surface", depth)
        for removed in (0.05 * depth, 0.3 * depth, 0.7 * depth):
            (left,) = after_machining([notch], removed)
            cut = nominal - removed
            after = notch_limits(
                CARD, lengths, [solved(x, np.minimum(r, cut), at, cut, lengths)], load
            )
            ratios.append(kitagawa_curve(CARD, left.sqrt_area_um, load) / after.range_mpa[0])
    print(f"  {len(ratios)} cases: {min(ratios):.2f} to {max(ratios):.2f}; over 1 is unsafe")


if __name__ == "__main__":
    for study in (shapes, bending, tubes, machining):
        if study.__name__ in (sys.argv[1:] or [study.__name__]):
            study()
