"""What a stored rating predicts at a test's own stress and load ratio, without its scan."""

import math

import numpy as np

from surfscan.analysis.load_case import load_case, settled
from surfscan.analysis.rating import judge_again
from surfscan.analysis.verdict import cycles_to_failure
from surfscan.errors import InputError
from surfscan.results.model import Fatigue, Result
from surfscan.results.stages import inspection_of
from surfscan.settings import Settings


def at_load_ratio(result: Result, load_ratio: float) -> Result:
    """Return a new `Result` with the fatigue assessment redone at another load ratio R.

    It uses the material card that the result stores, and drops any required stress range or life.
    """
    changes = {"load_ratio": load_ratio, "required_stress_range": None, "required_life": None}
    return judge_again(result, _settings_as_rated(result).model_copy(update=changes))


def life_at(result: Result, stress_range_mpa: float) -> float:
    """Return a rated specimen's cycles to failure at a stress range; inf if the crack arrests.

    Where the rating cannot be repeated from what is stored, its S-N curve is interpolated.
    """
    fatigue = result.fatigue
    assert fatigue
    if stress_range_mpa <= fatigue.fatigue_limit_mpa:
        return math.inf
    try:
        settings = _settings_as_rated(result)
    except InputError:
        if math.isnan(cycles := _life_on_stored_curve(fatigue, stress_range_mpa)):
            raise
        return cycles
    return cycles_to_failure(inspection_of(result), settings, stress_range_mpa)


def _settings_as_rated(result: Result) -> Settings:
    """Return the `Settings` that a result was rated with, with its stored material loaded.

    It raises InputError if the result is too old, or its residual-stress profile has changed.
    """
    fatigue, settings = result.fatigue, result.settings
    assert fatigue and settings.material
    if result.evidence.curves is None:
        raise InputError("It was rated by an earlier surfscan. Rate it again.")
    settings = settled(settings.holding("material", settings.material, fatigue.material))
    # Of a residual-stress profile only the path is stored. The stress at the surface and the
    # shortest stored life, whose crack runs through the whole profile, show whether it is the same.
    if profile := load_case(settings).residual_profile:
        same = math.isclose(profile.stress_mpa[0], fatigue.residual_stress_mpa)
        if same and (curve := fatigue.sn_curve):
            again = cycles_to_failure(inspection_of(result), settings, curve.stress_range_mpa[-1])
            same = math.isclose(again, curve.cycles[-1] or math.inf, rel_tol=0.01)
        if not same:
            raise InputError(
                f"{settings.residual_profile}, or surfscan, has changed since. Rate it again."
            )
    return settings


def _life_on_stored_curve(fatigue: Fatigue, stress_range_mpa: float) -> float:
    """Return the cycles to failure at a stress range, interpolated log-log on the stored S-N curve.

    It is NaN outside the curve, or if there is none.
    """
    curve = fatigue.sn_curve
    if curve is None:
        return math.nan
    stress, cycles = np.log(np.array([curve.stress_range_mpa, curve.cycles], float))
    return math.exp(np.interp(math.log(stress_range_mpa), stress, cycles, math.nan, math.nan))
