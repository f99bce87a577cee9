import math
from types import SimpleNamespace

import pytest

from surfscan.campaign.origins import Origin, place_origin
from surfscan.results.tables import make_table


def result(**places):
    """Three notches 1 mm from the axis; in 3D the second is first. The third is 900 µm long."""
    ranks = {"rank": [1, 2, 3], "rank_3d": [2, 1, None], "solved": 1, "profiles": 1}
    notches = ranks | {"x_um": [1000, 1300, 3000], "length_um": [100, 100, 900]} | places
    scan = SimpleNamespace(radius_um=1000.0)
    return SimpleNamespace(notches=make_table("notches", notches), defects=None, scan=scan)


def test_distances_run_round_the_bar():
    bar = result(angle_deg=[350, 10, 180])
    found = place_origin(Origin(1320, 10), bar)
    assert found["origin_distance_um"] == pytest.approx(math.hypot(320, 1000 * math.radians(20)))
    assert found["origin_distance_3d_um"] == pytest.approx(20)
    assert (found["origin_rank"], found["origin_rank_3d"]) == (2, 1)
    assert place_origin(Origin(3000, 205), bar)["origin_rank"] == 3, "at the long notch's end"
    assert math.isnan(place_origin(Origin(2000, 90), bar)["origin_rank"])
    assert place_origin(Origin(1250), bar)["origin_distance_um"] == 250


def test_a_defect_counts_over_the_length_of_its_notch():
    bar = result(angle_deg=[350, 10, 180])
    places = {"x_um": [3000, 3000], "angle_deg": [180, 0], "position": "surface"}
    bar.defects = make_table("defects", places | {"rank": [1, 2], "notch_rank": [3, None]})
    assert place_origin(Origin(3000, 205), bar)["origin_defect_rank"] == 1
    assert place_origin(Origin(3000, 10), bar)["origin_defect_rank"] == 2
    assert math.isnan(place_origin(Origin(3000, 25), bar)["origin_defect_rank"]), "a pore is short"


def test_on_a_flat_only_the_origins_own_face_counts():
    flat = result(face=["1", "3", "3"], y_um=[500, 500, 500])
    found = place_origin(Origin(1100, y_um=500, face="3"), flat)
    assert found["origin_rank"] == 2
    assert math.isnan(found["origin_distance_um"])
