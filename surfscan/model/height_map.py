"""An areal measurement: heights on a rectangular grid."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.model.profile import MAX_LENGTH_UM, Remarked, is_length

MAX_MAP_POINTS = 40_000_000

PixelSize = float | Sequence[float]


@dataclass(frozen=True, eq=False, init=False)
class HeightMap(Remarked):
    """Heights ``z_um[row, column]``, rising out of the material; NaN or masked where lost.

    x grows with the column and y with the row, from the first point. ``pixel_size_um`` is the step
    in x and in y, and may be given as one number. An array of floats is shared, and never changed.
    """

    z_um: Floats = field(repr=False)
    pixel_size_um: tuple[float, float]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def __init__(
        self,
        z_um: Floats,
        pixel_size_um: PixelSize,
        warnings: Sequence[str] = (),
        notes: Sequence[str] = (),
    ) -> None:
        object.__setattr__(self, "z_um", _checked_heights(z_um))
        object.__setattr__(self, "pixel_size_um", checked_pixel_size(pixel_size_um))
        object.__setattr__(self, "warnings", tuple(warnings))
        object.__setattr__(self, "notes", tuple(notes))

    @property
    def size_um(self) -> tuple[float, float]:
        """The extent in x and in y, µm, with each point standing for one pixel."""
        rows, columns = self.z_um.shape
        return columns * self.pixel_size_um[0], rows * self.pixel_size_um[1]


def checked_pixel_size(value: PixelSize) -> tuple[float, float]:
    """Return the steps in x and in y, µm, from one length or two; refuse anything else."""
    sides = list(np.atleast_1d(np.array(value, dtype=object)))
    if len(sides) not in (1, 2) or not all(map(is_length, sides)):
        raise InputError(f"`pixel_size_um=`: {value!r} must be one or two lengths above zero.")
    return float(sides[0]), float(sides[-1])


def _checked_heights(values: Floats) -> Floats:
    """Return the heights as a read-only 2D array, NaN where masked; refuse what is no map."""
    try:
        z = np.ma.asarray(values)
        if z.size > MAX_MAP_POINTS:
            raise InputError(
                f"The map has {z.size:,} points, over the limit of {MAX_MAP_POINTS:,}. Take a part "
                "of it, or every second point."
            )
        heights = np.asarray(
            np.ma.filled(z.astype("f4" if z.dtype == "f4" else float, copy=False), np.nan)
        ).view()
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("z_um must be an array of numbers.") from None
    if heights.ndim != 2 or min(heights.shape) < 2:
        raise InputError(f"A map needs at least 2 rows and 2 columns, not shape {heights.shape}.")
    low, high = np.fmin.reduce(heights, axis=None), np.fmax.reduce(heights, axis=None)
    if np.isnan(low):
        raise InputError("The map holds no measured point. Check the export, and `invalid=`.")
    if max(-low, high) > MAX_LENGTH_UM:
        raise InputError(
            "The map holds heights of over a kilometre. Check `units=` and `invalid=`."
        )
    heights.flags.writeable = False
    return heights
