"""Valleys of neighbouring profiles linked into notches. The links change no valley's K."""

import numpy as np

from surfscan.arrays import Floats, Ints

MAX_LINK_UM = 500.0
"""Profiles farther apart than this, along the circumference, do not show one notch twice."""

MIN_PROFILES = 12
"""Fewer are not linked either: they look at different sides of the specimen."""

_ROUND_OFF_UM = 1e-4


def can_link(profiles: int, spacing_um: float, wraps: bool = True) -> bool:
    """Return whether profiles lie close enough for a notch to be followed across them."""
    return profiles >= (MIN_PROFILES if wraps else 2) and spacing_um <= MAX_LINK_UM


def link_window_um(spacing_um: float, step_um: float) -> float:
    """Return how far in µm a notch may shift along the load from one profile to the next.

    A notch may run at some 30° to the circumference, but a wide window would link by chance.
    """
    return max(2.5 * step_um, min(0.6 * spacing_um, 40.0))


def link_notches(
    profile: Ints,
    x_um: Floats,
    depth_um: Floats,
    K: Floats,
    *,
    profiles: int,
    spacing_um: float,
    step_um: float,
    wraps: bool = True,
) -> tuple[Ints, Ints]:
    """Return two arrays: each valley's notch number, and how many profiles each notch crosses.

    Notches are numbered by falling K. One starts at the unassigned valley of highest K, and follows
    the deepest valley nearby in each next profile while that is at least half as deep: its length
    is the full width at half depth. Dips in one notch's floor are one notch. A valley that borders
    on a notch as deep as itself is that notch's tail, not a new one.
    """
    ways = (1, -1) if can_link(profiles, spacing_um, wraps) else ()
    window = link_window_um(spacing_um, step_um)
    # One sorted key holds all profiles, far enough apart that no window spans two.
    pitch = np.ptp(x_um) + 4 * window if len(x_um) else 0
    order = np.argsort(profile * pitch + x_um, kind="stable")
    key, members, depth = (profile * pitch + x_um)[order], order.tolist(), depth_um.tolist()

    def nearby(way: int) -> Ints:
        """Return (2, valleys): the start and stop, in the sorted valleys, of each one's neighbours.

        They are those at about the same x, on the profile ``way`` further on.
        """
        at = ((profile + way) % profiles if wraps else profile + way) * pitch + x_um
        margin = window + _ROUND_OFF_UM
        return np.searchsorted(key, [at - margin, at + margin])

    first, last = nearby(0).tolist()
    nexts = [_deepest_of(order, nearby(way), depth_um).tolist() for way in ways]
    notch_of: dict[int, int] = {}
    crossed: list[int] = []

    def take(index: int, notch: int) -> None:
        """Assign a valley to a notch, with the unassigned valleys near it on its profile."""
        for member in members[first[index] : last[index]]:
            notch_of.setdefault(member, notch)

    for peak in np.argsort(-K, kind="stable").tolist():
        if peak in notch_of:
            continue
        heads = [
            n for next_of in nexts if (n := next_of[peak]) in notch_of and depth[n] >= depth[peak]
        ]
        take(peak, notch_of[heads[0]] if heads else len(crossed))
        if heads:
            continue
        crossed.append(1)
        for next_of in nexts:
            index = next_of[peak]
            while (
                index >= 0
                and index not in notch_of
                and crossed[-1] < profiles
                and depth[index] >= depth[peak] / 2 > 0
            ):
                take(index, len(crossed) - 1)
                crossed[-1] += 1
                index = next_of[index]
    return np.array([notch_of[i] for i in range(len(K))], dtype=int), np.array(crossed, dtype=int)


def _deepest_of(order: Ints, ranges: Ints, depth_um: Floats) -> Ints:
    """Return the index of the deepest valley in each range of a sorted list; −1 if it is empty."""
    start, stop = ranges
    deepest = np.full(len(start), -1)
    for offset in range((stop - start).max(initial=0)):
        valley = order.take(start + offset, mode="clip")
        deeper = (deepest < 0) | (depth_um[valley] > depth_um[deepest])
        deepest = np.where(deeper & (start + offset < stop), valley, deepest)
    return deepest
