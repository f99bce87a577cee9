"""A surface profile: heights at equal steps."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.messages import Message, as_messages
from surfscan.units import format_length

MAX_POINTS = 2_000_000
MAX_LENGTH_UM = 1e9
EVEN_WITHIN_STEPS = 0.01


class Remarked:
    """A base for the public classes that hold ``warnings`` and ``notes``, which may be any text."""

    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def messages(self) -> tuple[Message, ...]:
        """The warnings and then the notes, as `Message`s; plain text gets an empty code."""
        return as_messages(self.warnings, self.notes)


@dataclass(frozen=True, eq=False)
class Profile(Remarked):
    """Finite heights ``z_um``, with the material below, at ascending equal steps ``x_um``.

    ``warnings`` ask the user to act; ``notes`` only say what was done.
    """

    x_um: Floats
    z_um: Floats
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        x, z = finite_array(self.x_um, "x_um"), finite_array(self.z_um, "z_um")
        if x.ndim != 1 or x.shape != z.shape:
            raise InputError(
                f"x_um and z_um must be one-dimensional and equally long, not {x.shape} and "
                f"{z.shape}."
            )
        if not 2 <= len(x) <= MAX_POINTS:
            raise InputError(f"A profile needs 2 to {MAX_POINTS:,} points, not {len(x):,}.")
        object.__setattr__(self, "x_um", x)
        object.__setattr__(self, "z_um", z)
        object.__setattr__(self, "warnings", tuple(self.warnings))
        object.__setattr__(self, "notes", tuple(self.notes))
        if self.step_um <= 0 or unevenness(x) > EVEN_WITHIN_STEPS * self.step_um:
            raise InputError("x_um must ascend in equal steps. Sort and resample the profile.")

    @property
    def step_um(self) -> float:
        """The distance between neighbouring points, µm."""
        return self.length_um / (len(self.x_um) - 1)

    @property
    def length_um(self) -> float:
        """The distance from the first point to the last, µm."""
        return float(self.x_um[-1] - self.x_um[0])


def crop(profile: Profile, range_um: tuple[float, float]) -> Profile:
    """Return the part of a profile between two positions, in µm."""
    x, rounding = profile.x_um, 1e-6 * profile.step_um
    inside = (x >= range_um[0] - rounding) & (x <= range_um[1] + rounding)
    if np.count_nonzero(inside) < 2:
        raise InputError(
            f"`range_um=` holds no part of the profile, which runs from {format_length(x[0])} to "
            f"{format_length(x[-1])}."
        )
    return replace(profile, x_um=x[inside], z_um=profile.z_um[inside])


def fitted_line(values: Floats) -> Floats:
    """Return the least-squares straight line through equally spaced values, at each of them."""
    u = np.arange(len(values)) - (len(values) - 1) / 2
    mean = values.mean()
    return mean + u * (u @ (values - mean)) / (u @ u)


def unevenness(x: Floats) -> float:
    """Return the largest distance of any x from an even grid between the first x and the last."""
    return float(np.abs(x - np.linspace(x[0], x[-1], len(x))).max())


def is_length(value: object) -> bool:
    """Return whether a value is a finite number above zero."""
    return isinstance(value, Real) and 0 < float(value) < np.inf


def finite_array(values: Floats, name: str) -> Floats:
    """Return a read-only float copy of lengths in µm; refuse any missing or over a kilometre."""
    try:
        array: Floats = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers.") from None
    if not (np.abs(array) <= MAX_LENGTH_UM).all():
        raise InputError(
            f"{name} holds values that are missing, infinite or over a kilometre. Fill or cut "
            "them out."
        )
    array.flags.writeable = False
    return array
