"""Today's ratings beside those that release 0b1136c gave, in ratings.json.

This shows that nothing has moved. It verifies nothing: the release may have been wrong.
One case alone: pytest tests/released/test_ratings.py -k tube
"""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.released import ratings

RECORDED = json.loads(Path(__file__).with_name("ratings.json").read_text(encoding="utf-8"))
TOLERANCE = 0.005
# A life goes with about the third power of the stress, so it moves three times as far as a limit.
OTHER_TOLERANCES = {"estimated": 0.015, "life": 3 * TOLERANCE}


def k_at(cracks, face, y_um, x_um):
    """The K of the valley at this place, to half a voxel; None if there is none."""
    distance_um = np.hypot(cracks["x_um"] - x_um, cracks["y_um"].fillna(0) - np.nan_to_num(y_um))
    near = cracks[(cracks["face"] == face) & (distance_um < ratings.VOXEL_UM / 2)]
    return None if near.empty else near["K_theta"].max()


@pytest.mark.slow
@pytest.mark.parametrize("case", ratings.CASES)
def test_nothing_has_moved(case):
    rating, recorded = ratings.rate(case), RECORDED[case]
    now = ratings.values(rating)
    pairs = [(name, "", before, now[name]) for name, before in recorded["values"].items()]
    for kind in ("solved", "estimated"):
        pairs += [(kind, place, k, k_at(rating.cracks, *place)) for *place, k in recorded[kind]]
    moved = [
        f"{name} {place}: {before} is now {today}"
        for name, place, before, today in pairs
        if today != (before and pytest.approx(before, rel=OTHER_TOLERANCES.get(name, TOLERANCE)))
    ]
    assert not moved, "\n".join(moved)
