"""Where a result says the crack will start, and which notches a report points out."""

import math
from dataclasses import dataclass

from surfscan.model.defect import Defect
from surfscan.model.notch import NOT_IN_3D
from surfscan.report.words import defect_name
from surfscan.results.model import Result

_ORIGINS, _FEWEST_MARKED = 3, 5


@dataclass(frozen=True)
class Site:
    """The name and place of a notch or a pore. Only a notch has a ``rank``, by plane-strain K."""

    name: str
    rank: int | None
    x_um: float
    angle_deg: float
    face: str
    y_um: float


def notch_site(result: Result, rank: int) -> Site:
    """Return a `Site` with the name and position of the notch of a given rank."""
    place = (result.notches[name].iat[rank - 1] for name in ("x_um", "angle_deg", "face", "y_um"))
    return Site(f"notch {rank}", rank, *place)


def defect_site(result: Result, defect: Defect) -> Site:
    """Return a `Site` with the label and position of a defect, be it a notch or a pore."""
    if defect.notch_id is not None:
        return notch_site(result, defect.notch_id)
    y = math.nan if defect.y_um is None else defect.y_um
    name = defect_name(defect.kind, defect.position)
    return Site(name, None, defect.x_um, defect.angle_deg, defect.face, y)


def likeliest_origins(result: Result) -> list[Site]:
    """Return up to three `Site`s where a fatigue crack is likeliest to start, likeliest first.

    The defect that sets the fatigue limit leads, and the notches of highest K follow. Both go by
    the 3D results, if there are any.
    """
    sites = []
    if fatigue := result.fatigue:
        sites.append(defect_site(result, fatigue.governing_3d or fatigue.governing))
    in_3d = result.notches.dropna(subset="rank_3d").sort_values("rank_3d")
    ranks = (in_3d if len(in_3d) else result.notches)["rank"].head(_ORIGINS).tolist()
    sites += [notch_site(result, rank) for rank in ranks]
    return list({site.name: site for site in sites}.values())[:_ORIGINS]


def marked_ranks(result: Result) -> list[int]:
    """Return the sorted ranks of the notches to mark on the report's maps.

    They are the top five, those with a close-up, and the likely crack origins.
    """
    named = likeliest_origins(result)
    if result.fatigue:
        named.append(defect_site(result, result.fatigue.governing))
    first = range(1, min(_FEWEST_MARKED, len(result.notches)) + 1)
    viewed = (view.rank for view in result.evidence.views)
    return sorted({*first, *viewed, *(site.rank for site in named if site.rank)})


def k_stages(result: Result, rank: int) -> dict[str, float]:
    """Return a notch's K_θ by label: as measured, with the blur undone and in 3D, where known."""
    notch = result.notches.iloc[rank - 1]
    stages = {
        "As scanned" if result.scan.voxel_size_um else "As measured": notch["K_theta"],
        "Blur undone": notch["K_deblurred"],
        "In 3D": math.nan if NOT_IN_3D in notch["remark_codes"] else notch["K_3d"],
    }
    return {name: float(k) for name, k in stages.items() if not math.isnan(k)}
