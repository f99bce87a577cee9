"""F of a synthetic dog-bone with an 11 mm gauge, beside the plain cylinder with the same surface.

python pipelines/validation/dog_bone.py
"""

from dataclasses import replace

import surfscan
from surfscan.synth import Specimen, render

CYLINDER = Specimen(diameter_um=2000, length_um=15000, bits=8)
DOG_BONE = replace(CYLINDER, gauge_length_um=11000)


def rate(specimen: Specimen, **settings: str) -> surfscan.Rating:
    volume = render(specimen).volume
    return surfscan.rate(volume, voxel_size="8um", profiles=12, top_notches=1, **settings)


def main() -> None:
    bone = rate(DOG_BONE)
    print(*bone.warnings, sep="\n")
    bar = rate(CYLINDER, range="{}um:{}um".format(*bone.scan.range_um))
    for ours, plain in zip(bone.shielding, bar.shielding, strict=True):
        print(f"Cut-off {ours.cutoff_um:4.0f} µm: mean F {ours.F_fe_mean:.4f}", end=" ")
        print(f"against {plain.F_fe_mean:.4f}, {ours.F_fe_mean / plain.F_fe_mean - 1:+.2%}")


if __name__ == "__main__":
    main()
