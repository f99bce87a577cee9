"""From a defect's size to fatigue strength and life. Sizes are µm; a stress is named a range or
an amplitude, in MPa."""

from surfscan.fatigue.conditions import Conditions
from surfscan.fatigue.depth_profiles import DepthProfile
from surfscan.fatigue.extremes import Levd, fit_levd
from surfscan.fatigue.life import Lives, fatigue_life
from surfscan.fatigue.limit import FatigueLimit, fatigue_limit, kitagawa_curve
from surfscan.fatigue.materials import Material, load_material
from surfscan.fatigue.probability import Quantiles, life_quantiles, limit_quantiles
from surfscan.fatigue.sqrt_area import sqrt_area_from_rv, sqrt_area_of_notch

__all__ = [
    "Conditions",
    "DepthProfile",
    "FatigueLimit",
    "Levd",
    "Lives",
    "Material",
    "Quantiles",
    "fatigue_life",
    "fatigue_limit",
    "fit_levd",
    "kitagawa_curve",
    "life_quantiles",
    "limit_quantiles",
    "load_material",
    "sqrt_area_from_rv",
    "sqrt_area_of_notch",
]
