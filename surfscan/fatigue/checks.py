"""Checks of input, and warnings, that several calculations share."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.fatigue.materials import Material
from surfscan.messages import Message, warning

NEAR_YIELD = 0.8
"""The share of the yield stress from which predicted lives overtake the published tests."""
LONG_CRACK_UM = 1000.0
"""The √area up to which Murakami's formulas hold, and from which a crack counts as long."""


def positive(values: ArrayLike, name: str) -> Floats:
    """Return the values as a float array; refuse them unless all are finite and positive."""
    array = np.asarray(values, dtype=float)
    bad = ~(np.isfinite(array) & (array > 0))
    if bad.any():
        raise InputError(f"{name} must be finite and greater than zero, not {array[bad][0]:g}.")
    return array


def probabilities(values: ArrayLike) -> Floats:
    """Return the values as a float array; refuse them unless all lie strictly between 0 and 1."""
    array = np.asarray(values, dtype=float)
    if not np.all((array > 0) & (array < 1)):
        raise InputError("A probability must lie between 0 and 1: write 0.1 for 10 %.")
    return array


def as_note(message: Message) -> Message:
    """Return a copy of a warning `Message` with its level lowered to "note"."""
    return Message(message, message.code, "note", message.values)


def about(subject: str, message: Message) -> Message:
    """Return a copy of a `Message` with its subject, such as a series' name, written in front."""
    values = {**message.values, "subject": subject}
    return Message(f"{subject}: {message}", message.code, message.level, values)


def size_warnings(sqrt_area_um: Floats) -> Iterator[Message]:
    """Yield a warning if a defect is too large for Murakami's geometry factors."""
    if np.any(sqrt_area_um > LONG_CRACK_UM):
        yield warning(
            "defect-too-large",
            "A √area of {size_um:.0f} µm is outside the model's range: it holds for defects that "
            "are small against the section, up to about {most_um:.0f} µm. Check the result with a "
            "solution for K in the real section.",
            size_um=float(np.max(sqrt_area_um)),
            most_um=LONG_CRACK_UM,
        )


def yield_warnings(material: Material, range_mpa: Floats, peak_mpa: Floats) -> Iterator[Message]:
    """Yield a warning if a peak stress is over 80 % of yield, or the card has no yield stress."""
    yield_mpa = material.strength.yield_mpa
    if yield_mpa is None:
        yield warning(
            "no-yield-stress",
            "The card {card!r} lacks strength.yield_mpa, so the peak stress was not checked "
            "against yield. Add it to a copy of the card.",
            card=material.name,
        )
    elif (near := peak_mpa > NEAR_YIELD * yield_mpa).any():
        first = np.argmin(np.where(near, range_mpa, np.inf))
        yield warning(
            "near-yield",
            "At a stress range of {range_mpa:.4g} MPa{onwards} the peak stress, {peak_mpa:.0f} "
            "MPa, is {side} the yield stress of {yield_mpa:g} MPa. That is outside the range of "
            "this elastic model, which errs on the unsafe side there: confirm the result by tests.",
            range_mpa=float(range_mpa.flat[first]),
            onwards=" and above" if np.ptp(range_mpa[near]) else "",
            peak_mpa=float(peak_mpa.flat[first]),
            side="above" if peak_mpa.flat[first] > yield_mpa else "near",
            yield_mpa=yield_mpa,
        )
