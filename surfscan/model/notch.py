"""A notch: its place, and a layer for each stage that has given it a K.

Lengths are in µm. K and k are K_θ in MPa√m per MPa of nominal stress, in plane strain unless a
name says 3D.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from itertools import starmap
from typing import Any

import numpy as np

from surfscan.arrays import Bools, Floats
from surfscan.messages import Message

NOT_IN_3D = "not-in-3d"
"""The code of a notch's ``obstacle`` to a model in 3D."""


@dataclass(frozen=True, slots=True)
class Place:
    """A point of the face named ``face``, in that face's coordinates.

    ``radius_um`` is its distance from the body's axis or mid-plane, and ``angle_deg`` its angle
    about the axis, which is NaN on a flat height map.
    """

    face: str
    x_um: float
    y_um: float
    height_um: float
    angle_deg: float
    radius_um: float


@dataclass(frozen=True, eq=False, slots=True)
class KCurve:
    """K_θ of a crack at a notch's root, against the crack's length; NaN where there is no value.

    ``K_theta`` is for the settings' own ``crack_length``, and ``k[m]`` for ``lengths_um[m]``.
    """

    K_theta: float
    lengths_um: Floats
    k: Floats


@dataclass(frozen=True, eq=False, slots=True)
class Deblurred:
    """A notch with the scanner's blur undone, and bounds on its true K.

    ``curve`` is None and ``depth_um`` is NaN if only the bounds could be given, or were asked for.
    """

    low: KCurve
    high: KCurve
    curve: KCurve | None = None
    depth_um: float = math.nan


@dataclass(frozen=True, eq=False, slots=True)
class ThreeD:
    """What the search in three dimensions found of a notch.

    Attributes:
        factor: K in 3D over K in plane strain, for the settings' own crack. It is NaN if the
            search did not need the notch, and 1 if it could not model it.
        factors: The same at each length of the curves, but 1 where the search did not need it.
        rank: Its place by K in 3D, from 1; None if a notch that was not modelled could be above it.
        sqrt_area_um: The root of its area projected along the load; NaN if it was not outlined.
        obstacle: Why it could not be modelled, if it could not.
    """

    factor: float
    factors: Floats
    rank: int | None = None
    sqrt_area_um: float = math.nan
    obstacle: Message | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Notch:
    """Valleys on neighbouring lines that form one groove or pit, described where K is highest.

    A stage returns the notch with one more layer, and changes nothing else but its remarks.

    Attributes:
        id: Its rank by K_θ as scanned, from 1. It is the column ``rank`` of ``notches.csv``.
        depth_um: Under the mean line at the longest cut-off; NaN outside the sampling lengths.
        length_um: Across the load, at half its depth; NaN if the lines are too far apart to tell.
        lines: How many lines cross it.
        murakami_sqrt_area_um: Murakami's √area from its depth and the pitch of the valleys there.
        estimate: K from the conformal map, wherever no solved value has replaced it.
        solved: K from finite elements, at the lengths where it could govern; None if at none.
        deblurred: None unless the input is a scan whose blur could be measured.
        three_d: None unless the search in 3D was made.
        remarks: What is special about it, each in a few words.
    """

    id: int
    place: Place
    estimate: KCurve
    depth_um: float = math.nan
    length_um: float = math.nan
    lines: int = 1
    root_radius_um: float = math.nan
    murakami_sqrt_area_um: float = math.nan
    solved: KCurve | None = None
    deblurred: Deblurred | None = None
    three_d: ThreeD | None = None
    remarks: tuple[Message, ...] = ()

    def has_remark(self, code: str) -> bool:
        """Return whether one of the notch's remarks has this code, such as ``hidden-root``."""
        return any(remark.code == code for remark in self.remarks)

    @property
    def scanned(self) -> KCurve:
        """The notch's K against crack length, as a `KCurve`, with no correction for blur.

        It holds finite-element values where there are any, and estimates elsewhere.
        """
        estimate, solved = self.estimate, self.solved
        if solved is None:
            return estimate
        K_theta = estimate.K_theta if math.isnan(solved.K_theta) else solved.K_theta
        return KCurve(
            K_theta, solved.lengths_um, np.where(np.isnan(solved.k), estimate.k, solved.k)
        )

    @property
    def best(self) -> KCurve:
        """The `KCurve` that the fatigue limit rests on: corrected for blur, or else as scanned."""
        return (self.deblurred and self.deblurred.curve) or self.scanned

    @property
    def in_3d(self) -> KCurve | None:
        """The notch's `KCurve` corrected from plane strain to 3D; None if it was not examined.

        It is `best` times the factors of ``three_d``.
        """
        if self.three_d is None or math.isnan(self.three_d.factor):
            return None
        best, layer = self.best, self.three_d
        return KCurve(best.K_theta * layer.factor, best.lengths_um, best.k * layer.factors)


def notches_from(**columns: Sequence[Any]) -> tuple[Notch, ...]:
    """Return a `Notch` for each row of these columns, which are named as its fields."""
    defaults = {field.name: [field.default] * len(columns["id"]) for field in fields(Notch)}
    return tuple(starmap(Notch, zip(*(defaults | columns).values(), strict=True)))


def k_matrix(curves: Iterable[KCurve]) -> Floats:
    """Return a matrix of K with a row for each `KCurve`, of which there must be at least one.

    Column 0 is for the settings' crack length, and the others for the curves' ``lengths_um``.
    """
    own, rest = zip(*((curve.K_theta, curve.k) for curve in curves), strict=True)
    return np.column_stack([own, rest])


def k_curves(matrix: Floats, lengths_um: Floats) -> list[KCurve]:
    """Return a `KCurve` for each row of a matrix of K, notches by crack lengths.

    Column 0 is for the settings' crack length, and the others for ``lengths_um``.
    """
    rows = zip(matrix[:, 0].tolist(), matrix[:, 1:], strict=True)
    return [KCurve(K_theta, lengths_um, k) for K_theta, k in rows]


def split_curves(
    matrix: Floats, solved: Bools, lengths_um: Floats
) -> tuple[list[KCurve], list[KCurve | None]]:
    """Return two lists with a `KCurve` for each notch: its estimated K, and its solved K.

    ``solved`` marks the finite-element values in a `k_matrix`. Each curve is NaN where the other
    has the value, and a notch with nothing solved has None in the second list.
    """
    estimates = k_curves(np.where(solved, np.nan, matrix), lengths_um)
    (rows,) = np.nonzero(solved.any(axis=1))
    curves = k_curves(np.where(solved, matrix, np.nan)[rows], lengths_um)
    by_row = dict(zip(rows.tolist(), curves, strict=True))
    return estimates, [by_row.get(row) for row in range(len(matrix))]
