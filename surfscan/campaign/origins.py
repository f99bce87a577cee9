"""Where a specimen broke, and where it was predicted to. Places are the scan's own, in µm."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from surfscan.arrays import Floats
from surfscan.results.model import Result

# Both are conventions, which the manual states. They decide which rank is reported for an origin,
# and enter no distance, limit or life.
FARTHEST_UM = 300.0
"""A defect farther from the origin than this did not start the crack."""
AS_NEAR_UM = 50.0
"""Defects this little farther than the nearest cannot be told from it; the worst of them counts."""


@dataclass(frozen=True)
class Origin:
    """A crack's recorded origin. What was not recorded is NaN, or an empty ``face``."""

    x_um: float
    angle_deg: float = math.nan
    y_um: float = math.nan
    face: str = ""


def place_origin(origin: Origin, result: Result) -> dict[str, float]:
    """Return a dict that compares a specimen's real crack origin with the predicted ones.

    Its ``origin_distance*`` entries run from the real origin to the worst defect and to the worst
    notch in 3D, in µm. Its ``origin_*rank*`` entries are the predicted ranks (1 is worst) of the
    notch or defect at the real origin, and NaN if there is none.
    """
    notches, radius_um = result.notches, result.scan.radius_um
    defects = notches if result.defects is None else result.defects
    at_surface = defects if result.defects is None else defects[defects["position"] == "surface"]

    def distance_to_first(table: pd.DataFrame, rank: str) -> float:
        first = table[table[rank].eq(1).fillna(False)]
        apart = distances_um(origin, first, radius_um)
        return float(apart[0]) if np.isfinite(apart).any() else math.nan

    def best_rank(table: pd.DataFrame, rank: str) -> float:
        extent = table["length_um"].astype(float).fillna(0).to_numpy()
        apart = distances_um(origin, table, radius_um, extent)
        near = apart <= min(apart.min(initial=np.inf) + AS_NEAR_UM, FARTHEST_UM)
        return float(table[rank].astype(float)[near].min())

    if result.defects is not None:
        length_of_notch = notches.set_index("rank")["length_um"]
        at_surface = at_surface.assign(length_um=at_surface["notch_rank"].map(length_of_notch))
    return {
        "origin_distance_um": distance_to_first(defects, "rank"),
        "origin_distance_3d_um": distance_to_first(notches, "rank_3d"),
        "origin_rank": best_rank(notches, "rank"),
        "origin_rank_3d": best_rank(notches, "rank_3d"),
        "origin_defect_rank": best_rank(at_surface, "rank"),
    }


def distances_um(
    origin: Origin, places: pd.DataFrame, radius_um: float, extent_um: Floats | float = 0.0
) -> Floats:
    """Return an array of the surface distances in µm from a crack's origin to each row's place.

    A place may extend across the load by ``extent_um``. The distance is along x alone if the origin
    has no angle and no y, and infinite to another face.
    """
    across = np.abs(places["y_um"].to_numpy() - origin.y_um)
    turn_deg = np.abs((places["angle_deg"].to_numpy() - origin.angle_deg + 180) % 360 - 180)
    across = np.nan_to_num(np.where(np.isnan(turn_deg), across, np.radians(turn_deg) * radius_um))
    along = places["x_um"].to_numpy() - origin.x_um
    distance = np.hypot(along, np.maximum(across - extent_um / 2, 0))
    faces = places["face"].to_numpy(str)
    elsewhere = (faces != origin.face.casefold()) & (faces != "") & bool(origin.face)
    return np.where(elsewhere, np.inf, distance)
