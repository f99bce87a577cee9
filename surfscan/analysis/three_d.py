"""The top notches in three dimensions: which of them is the likeliest origin of a crack.

Plane strain takes each notch as endless, and so bounds its K from above. The search goes down the
plane-strain list, and stops when no notch left could lead in 3D: among the first three for the
paper's crack, or first at any length of the curves. So it serves every material.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from surfscan.analysis.part import Part
from surfscan.arrays import Bools, Floats, Ints
from surfscan.faces import Face, Patch
from surfscan.fracture.three_d.factor import Notch3D, solve_notch
from surfscan.fracture.three_d.root import Root, follow_root
from surfscan.fracture.three_d.window import is_surrounded, is_undercut, window_round
from surfscan.progress import Progress
from surfscan.results.evidence import NotchCurves, StressPatch
from surfscan.results.tables import NOT_IN_3D, make_table
from surfscan.workers import Failure, Workers

MOST_SOLVED = 30
"""The cap on the number of 3D models of one part."""

_LEADERS = 3
_MARGIN = 0.02  # a notch that could gain less on the leaders is left: the factor is no surer
_LONG_UM, _LONG_MARGIN = 200.0, 0.1  # longer cracks feel little of a notch, and all come close
_DESCRIBED = 10  # the first notches in plane strain get a √area, and those in 3D keep their patch
_AT_ONCE = 15  # patches from one pass over the input
_PORE_RADII = 3  # this far from its centre, a round pore changes the stress by a few per cent


@dataclass(frozen=True, eq=False)
class ThreeD:
    """The notches and curves with their 3D values, and the patches of the leaders in 3D order."""

    notches: pd.DataFrame
    curves: NotchCurves | None
    patches: tuple[StressPatch, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Site:
    """A notch's surroundings. ``obstacle`` says why heights do not describe it, if they do not."""

    patch: Patch
    root: Root | None
    obstacle: str


def solve_in_3d(
    part: Part,
    notches: pd.DataFrame,
    curves: NotchCurves | None,
    workers: Workers,
    progress: Progress,
    pores: pd.DataFrame | None = None,
) -> ThreeD:
    """Fill ``factor_3d``, ``K_3d``, ``rank_3d`` and ``sqrt_area_projected_um`` of the leaders.

    A notch that heights do not describe keeps a factor of 1, and its remark says why. One that the
    search did not reach has none in the table, and 1 in the curves. If a model fails, the order in
    3D is unknown: no notch gets a 3D value, and the one warning says so.
    """
    if notches.empty or any(face.sampler is None for face in part.faces):
        return ThreeD(notches, curves)
    lengths, k = _plane_strain(notches, curves, part.settings.crack_length)
    factors, done = np.ones_like(k), np.zeros(len(k), bool)
    sites: dict[int, _Site] = {}
    solved: dict[int, Notch3D] = {}

    def task_of(row: int) -> partial:
        site = sites[row]
        assert site.root
        return partial(solve_notch, site.patch, site.root, lengths, poisson=part.settings.poisson)

    while len(waiting := _contenders(lengths, k, factors, done)):
        if (tried := len(solved)) >= MOST_SOLVED:
            break
        # The batches do not depend on the number of workers, so neither does the result.
        batch = waiting[: min(max(_LEADERS, tried // 2), MOST_SOLVED - tried)].tolist()
        if not sites.keys() >= set(batch):
            wanted = {*range(min(_DESCRIBED, len(k))), *waiting[:_AT_ONCE].tolist()} - sites.keys()
            sites |= _sites(part, notches, sorted(wanted), pores)
        done[batch] = True
        batch = [row for row in batch if not sites[row].obstacle]
        outcomes = workers.map(task_of, batch, part.settings.profile_timeout)
        for row, outcome in zip(batch, outcomes, strict=True):
            if isinstance(outcome, Failure):
                warning = (
                    f"There are no results in 3D: the model of notch {notches['rank'].iloc[row]} "
                    f"failed. {outcome.message.rstrip('.')}. The limit and the verdict, which are "
                    "in plane strain, stand. Run the same command again, or give `three_d=False`."
                )
                return ThreeD(notches, curves, warnings=(warning,))
            solved[row], factors[row] = outcome, np.nan_to_num(outcome.factors, nan=1)
            progress("Solving notches in 3D", len(solved), MOST_SOLVED)
    progress("Solving notches in 3D", MOST_SOLVED, MOST_SOLVED)

    table = _table(notches, np.where(done, factors[:, 0], np.nan), k[:, 0], sites)
    leaders = sorted(solved, key=lambda row: -factors[row, 0] * k[row, 0])[:_DESCRIBED]
    return ThreeD(
        table,
        curves and replace(curves, factor_3d=factors[:, 1:]),
        tuple(_stress_patch(int(table["rank"].iloc[row]), solved[row]) for row in leaders),
        notes=_notes(len(waiting), sum(bool(s.obstacle and done[row]) for row, s in sites.items())),
    )


def _plane_strain(
    notches: pd.DataFrame, curves: NotchCurves | None, crack_length_um: float
) -> tuple[Floats, Floats]:
    """The crack lengths, the paper's first, and each notch's best K at each; 0 if it has none."""
    lengths = np.array([crack_length_um])
    k = notches["K_deblurred"].fillna(notches["K_theta"]).to_numpy(float)[:, None]
    if curves is not None:
        best = curves.k if curves.deblurred is None else curves.deblurred
        lengths = np.r_[lengths, curves.lengths_um]
        k = np.hstack([k, np.where(np.isnan(best), curves.k, best)])
    return lengths, np.nan_to_num(k)


def _contenders(lengths_um: Floats, k: Floats, factors: Floats, done: Bools) -> Ints:
    """The rows that could still lead in 3D, those that are nearest to leading first."""

    def to_beat(values: Floats) -> Floats:
        falling = -np.sort(-np.vstack([values, np.zeros((_LEADERS, len(lengths_um)))]), axis=0)
        return np.r_[falling[_LEADERS - 1, 0], falling[0, 1:]]

    margin = 1 + np.where(lengths_um > _LONG_UM, _LONG_MARGIN, _MARGIN)
    could_lead = k > margin * to_beat((k * factors)[done])
    nearness = could_lead * k / margin / np.maximum(to_beat(k), 1e-12)
    order = np.argsort(-nearness.max(axis=1), kind="stable")
    return order[(could_lead.any(axis=1) & ~done)[order]]


def _sites(
    part: Part, notches: pd.DataFrame, rows: list[int], pores: pd.DataFrame | None
) -> dict[int, _Site]:
    """The surroundings of these rows' notches, from one pass over each face."""
    sites = {}
    for face in part.faces:
        own = {row: n for row in rows if (n := notches.iloc[row])["face"] == face.name}
        if own and face.sampler:
            resolution = face.sampler.resolution_um
            windows = [window_round(n["x_um"], n["y_um"], resolution) for n in own.values()]
            for (row, notch), patch in zip(own.items(), face.sampler.patches(windows), strict=True):
                sites[row] = _site(face, notch, patch, pores)
    return sites


def _site(face: Face, notch: Any, patch: Patch, pores: pd.DataFrame | None) -> _Site:
    x, y = notch["x_um"], notch["y_um"]
    if not is_surrounded(patch, x, y):
        return _Site(patch, None, "near a corner or the edge of the measured surface")
    depth = notch["depth_um"] if notch["depth_um"] > 0 else None
    if is_undercut(patch, x, y):
        # The lowest outside air still gives the notch's outline as seen along the load.
        floor = patch if patch.floor_um is None else replace(patch, height_um=patch.floor_um)
        return _Site(patch, follow_root(floor, x, y, depth), "undercut")
    obstacle = "a pore lies under it" if _has_pore(face, x, y, pores) else ""
    return _Site(patch, follow_root(patch, x, y, depth), obstacle)


def _has_pore(face: Face, x_um: float, y_um: float, pores: pd.DataFrame | None) -> bool:
    """Whether a pore is near enough to a root to raise its stress."""
    if pores is None:
        return False
    pores = pores[pores["face"] == face.name]
    across = pores["y_um"] - y_um
    if face.wraps:
        across = (across + face.width_um / 2) % face.width_um - face.width_um / 2
    distance = np.sqrt((pores["x_um"] - x_um) ** 2 + across**2 + pores["depth_um"] ** 2)
    return bool((distance < _PORE_RADII * pores["radius_um"]).any())


def _table(
    notches: pd.DataFrame, factor: Floats, k: Floats, sites: dict[int, _Site]
) -> pd.DataFrame:
    sqrt_area, remarks = np.full(len(k), np.nan), notches["remark"].tolist()
    for row, site in sites.items():
        if site.root and site.root.sqrt_area_um > 0:
            sqrt_area[row] = site.root.sqrt_area_um
        remark = f"{NOT_IN_3D}: {site.obstacle}"
        if site.obstacle and np.isfinite(factor[row]) and remark not in remarks[row]:
            remarks[row] = "; ".join(filter(None, [remarks[row], remark]))
    k_3d = pd.Series(factor * k, notches.index)
    # One that was solved only for a long crack has no rank: those above it were passed over.
    ranked = k >= k[np.isnan(factor)].max(initial=0)
    columns = {
        "factor_3d": factor,
        "K_3d": k_3d,
        "rank_3d": k_3d.where(ranked).rank(method="first", ascending=False),
        "sqrt_area_projected_um": sqrt_area,
        "remark": remarks,
    }
    return make_table("notches", notches.assign(**columns))


def _stress_patch(rank: int, notch: Notch3D) -> StressPatch:
    grids = (values.astype(np.float32) for values in (notch.height_um, notch.stress))
    return StressPatch(rank, notch.x_um, notch.y_um, *grids)


def _notes(waiting: int, marked: int) -> tuple[str, ...]:
    notes = []
    if waiting:
        notes.append(
            f"The 3D search stopped at its cap of {MOST_SOLVED} notches. Up to {waiting} more "
            "could be among the leaders; they have no 3D rank, and keep their plane-strain K."
        )
    if marked:
        notes.append(
            f"{marked} of the leading notches could not be modelled in 3D, and keep their "
            "plane-strain K, which is on the safe side. Their remarks say why."
        )
    return tuple(notes)
