"""Why are the as-built lives of Beretta et al. (2022) predicted about 2.5 times too short?

Changes one assumption at a time, and prints predicted over measured life at three stress ranges.
Run: python -m pipelines.validation.fatigue_life_gap
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from surfscan.fatigue import Conditions, DepthProfile, fatigue_life, load_material
from surfscan.fatigue.models.life import GrowthLaw, grow
from surfscan.fatigue.models.sqrt_area import crack_depth_um
from surfscan.fatigue.models.threshold import Resistance
from surfscan.fatigue.models.weight_functions import stress_intensity

CARD = load_material("AlSi10Mg")
LAW = GrowthLaw.of(CARD)
AS_BUILT = Conditions(0.1, residual_stress_mpa=56)
MACHINED = Conditions(0.1, residual_stress_mpa=-76, residual_depth_um=100, aspect_ratio=1)
RANGES = np.array([70.0, 100.0, 150.0])
MACHINED_RANGES = np.array([170.0, 200.0, 250.0])
# The paper's Table 5.
ALL = 10**13.53 * RANGES**-4.09
NO_PITS = 10**14.25 * RANGES**-4.47
MACHINED_LINE = 10**19.90 * MACHINED_RANGES**-6.54
# The lower of the two mean shielding factors of Barricelli and Beretta (2021).
SHIELDING = 0.885


def lives(size_um=238.8, card=CARD, **changes):
    return fatigue_life(card, size_um, RANGES, replace(AS_BUILT, **changes)).cycles


def altered(size_um=238.8, *, law=LAW, k_factor=1.0, until_um=np.inf, frozen=False):
    """Lives with changes that the product does not offer: K scaled down to a depth, a fixed a/c."""
    applied, residual = DepthProfile((0, 1), (1, 1)), AS_BUILT.opening_residual()

    def rates(size, which):
        crack = (size[0], size[0] / size[1], AS_BUILT.thickness_um)
        scale = np.where(size[0] < until_um, k_factor, 1.0)
        k_range = scale * RANGES[which] * stress_intensity(applied, *crack)
        k_residual = scale * stress_intensity(residual, *crack)
        rate = law.rate(k_range, k_residual, 0.1, np.sqrt(np.pi / 2 * size.prod(axis=0)), 0.65)
        return rate[0] * size / size[0] if frozen else rate

    depth = crack_depth_um(np.full(3, size_um), 0.4)
    return grow(rates, np.array([depth, depth / 0.4]), 2000)[0]


class NasgroSmallCrack(Resistance):
    """The paper's Eq. 3, with a0 = 27.7 µm, in place of El-Haddad's √area0(R)."""

    def threshold(self, ratio, sqrt_area_um, factor, imaginary):
        depth = crack_depth_um(sqrt_area_um, 0.4)
        return self.long_crack_threshold(ratio) * np.sqrt(depth / (depth + 27.7))


def main() -> None:
    def show(name, cycles, line=ALL):
        print(f"{name:62}", *(f"{ratio:6.2f}" for ratio in cycles / line))

    print(f"{'Stress range (MPa)':62}", *(f"{stress:6.0f}" for stress in RANGES))
    show("As the paper states it", lives())
    show("Final depth 4.8 mm", lives(final_depth_um=4800))
    show("Initial a/c 0.1", lives(aspect_ratio=0.1))
    show("Initial a/c 1", lives(aspect_ratio=1))
    show("a/c frozen at 0.4", altered(frozen=True))
    nasgro = replace(LAW, resistance=NasgroSmallCrack(**vars(LAW.resistance)))
    show("NASGRO's a0 = 27.7 µm", altered(law=nasgro))
    show("K 5 % lower throughout", altered(k_factor=0.95))
    show("Residual stress 41 MPa, one deviation lower", lives(residual_stress_mpa=41.1))
    show("No residual stress", lives(residual_stress_mpa=0))
    show("Median defect, 221 µm", lives(221.3))
    show("No corrosion pits, in defects (200.5 µm) and in the line", lives(200.5), NO_PITS)
    show("Shielding until the depth doubles", altered(k_factor=SHIELDING, until_um=241))
    show("Shielding throughout", altered(k_factor=SHIELDING))
    both = altered(200.5, k_factor=SHIELDING, until_um=202)
    show("No pits, and shielding until the depth doubles", both, NO_PITS)

    # A test at a nominal R = 0.1 that residual stress holds fully open, fitted as if it closed.
    excess = (0.9 / (1 - LAW.opening(0.1))) ** LAW.n
    growth = CARD.growth.model_copy(update={"c_m_per_cycle": float(LAW.c / excess)})
    slower = CARD.model_copy(update={"growth": growth})
    show(f"C divided by {excess:.2f}", lives(card=slower))

    size = brentq(lambda s: lives(s)[1] - ALL[1], 80, 240, xtol=0.5)
    factor = brentq(lambda k: altered(k_factor=k)[1] - ALL[1], 0.7, 1, xtol=0.002)
    show(f"To match at 100 MPa: √area {size:.0f} µm", lives(size))
    show(f"To match at 100 MPa: K × {factor:.2f}", altered(k_factor=factor))
    print("Share of the life spent before a depth of 0.5 mm:", end=" ")
    print((lives(final_depth_um=500) / lives()).round(2))

    print(f"\n{'Machined; stress range (MPa)':62}", *(f"{s:6.0f}" for s in MACHINED_RANGES))
    for name, card, residual in (
        ("As the paper states it", CARD, -76),
        ("No residual stress", CARD, 0),
        (f"C divided by {excess:.2f}", slower, -76),
        (f"C divided by {excess:.2f}, no residual stress", slower, 0),
    ):
        conditions = replace(MACHINED, residual_stress_mpa=residual)
        show(name, fatigue_life(card, 70.5, MACHINED_RANGES, conditions).cycles, MACHINED_LINE)


if __name__ == "__main__":
    main()
