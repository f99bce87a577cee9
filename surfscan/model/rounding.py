"""Numbers as a result's tables hold them.

A stage rounds what it hands on, so that later stages give the same from a stored result.
"""

import numpy as np

from surfscan.arrays import Floats

_DIGITS = 7


def stored_value(values: Floats, least_decimals: int = 0) -> Floats:
    """Return the values rounded to seven significant digits, as a result's tables store them."""
    size = np.where(np.isfinite(values) & (values != 0), np.abs(values), 1)
    scale = 10 ** (_DIGITS - 1 - np.floor(np.log10(size))).clip(least_decimals, 22)
    return np.rint(values * scale) / scale + 0.0


def stored_place(values_um: Floats) -> Floats:
    """Return coordinates in µm rounded to seven significant digits, or to 1 nm if that is finer."""
    return stored_value(values_um, 3)
