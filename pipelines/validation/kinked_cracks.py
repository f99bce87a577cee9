"""The paper's kinked-crack check on ten valleys of the real bar with |K_II|/K_I of 0.1 or more.

    python -m pipelines.validation.kinked_cracks

They are the first ten such among the deepest valleys of lines spread round the bar.
The check is that of Barricelli & Beretta 2021, section 4.3.1.
"""

import cmath
import math
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pipelines.cases.lpbf_bar import bar_lines
from pipelines.cases.outside import DATA
from pipelines.cases.surfaces import deepest
from surfscan.errors import AnalysisError
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.outline import CRACK_LENGTH_UM, Crack, Outline, vertex_indices
from surfscan.fracture.plane import as_complex, as_points
from surfscan.fracture.solve import solve_cracks

_FIRST_STAGE = 0.6  # the paper's 3 µm of 5 µm


@dataclass(frozen=True, eq=False)
class KinkCheck:
    """A radial crack and a kinked one of the same depth, each alone at the same root."""

    straight: StressIntensity
    first_stage: StressIntensity
    kinked: StressIntensity
    kinked_crack: Crack

    @property
    def error(self) -> float:
        """The straight crack's K_θ over the kinked one's, less 1. The paper found 3.5 % at most."""
        return self.straight.K_theta / self.kinked.K_theta - 1


def check_kinked(
    outline: Outline, x_um: float, r_um: float, *, depth_um: float = CRACK_LENGTH_UM
) -> KinkCheck:
    """Return K of a crack grown from the root (x, r) in two stages, and of the radial crack.

    The first stage continues the valley's steeper flank for 0.6 of the depth. The second turns by
    that stage's θ, and runs to the full depth below the root.
    """
    (straight,) = solve_cracks(outline, [Crack.radial(x_um, r_um, depth_um)])
    (vertex,) = vertex_indices(outline, np.array([[x_um, r_um]]))
    left, root, right = as_complex(outline.surface_um[vertex - 1 : vertex + 2])
    heading = min(((root - end) / abs(root - end) for end in (left, right)), key=np.imag)
    if heading.imag >= 0:
        raise AnalysisError(f"No flank leads down to x = {x_um:g} µm. Choose a valley's root.")

    kink = root + _FIRST_STAGE * depth_um * heading
    (first_stage,) = solve_cracks(outline, [Crack(as_points(np.array([root, kink])))])
    heading *= cmath.exp(1j * math.radians(first_stage.theta_deg))
    if first_stage.closed or heading.imag >= 0:
        raise AnalysisError(f"A crack along the flank at x = {x_um:g} µm would not grow inwards.")

    tip = kink + heading * (root.imag - depth_um - kink.imag) / heading.imag
    crack = Crack(as_points(np.array([root, kink, tip])))
    return KinkCheck(straight, first_stage, solve_cracks(outline, [crack])[0], crack)


def mixed_mode_checks(data):
    x, lines = bar_lines(data, 24)
    for radius in lines:
        outline = Outline.from_profile(x, radius)
        cracks = deepest(outline, 6)
        for crack, k in zip(cracks, solve_cracks(outline, cracks, together=False), strict=True):
            if abs(k.K_II) >= 0.1 * k.K_I:
                yield check_kinked(outline, *crack.path_um[0])


def main():
    checks = list(islice(mixed_mode_checks(DATA), 10))
    print("K_II/K_I   θ of stage 1   K_θ straight   K_θ kinked   difference")
    for check in checks:
        straight = check.straight
        print(
            f"{straight.K_II / straight.K_I:8.2f} {check.first_stage.theta_deg:13.1f}° "
            f"{straight.K_theta:14.5f} {check.kinked.K_theta:12.5f} {check.error:+12.1%}"
        )
    error = np.array([check.error for check in checks])
    print(f"{error.min():+.1%} to {error.max():+.1%}, mean {error.mean():+.1%}; the paper: 3.5 %")


if __name__ == "__main__":
    main()
