"""From a defect's size to fatigue strength and life.

In go a material card, a defect's √area in µm and the `Conditions`; out come stress ranges in MPa
and cycles. A notch comes as its K against crack length. Read models/limit.py first.
"""

from surfscan.fatigue.conditions import Conditions
from surfscan.fatigue.lab.fitting import fit_tests
from surfscan.fatigue.lab.tables import read_tests
from surfscan.fatigue.materials import Material, load_material
from surfscan.fatigue.models.hardness import hardness_life, hardness_limit
from surfscan.fatigue.models.life import Lives, fatigue_life
from surfscan.fatigue.models.limit import FatigueLimit, fatigue_limit, kitagawa_curve
from surfscan.fatigue.models.notch import notch_limits
from surfscan.fatigue.models.sqrt_area import sqrt_area_from_rv, sqrt_area_of_notch
from surfscan.fatigue.statistics.extremes import Levd, fit_levd
from surfscan.fatigue.statistics.size_effect import Quantiles, life_quantiles, limit_quantiles
from surfscan.fatigue.statistics.sn_lines import fit_sn_line
from surfscan.io.depth_profiles import read_depth_profile
from surfscan.model.depth_profile import DepthProfile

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
    "fit_sn_line",
    "fit_tests",
    "hardness_life",
    "hardness_limit",
    "kitagawa_curve",
    "life_quantiles",
    "limit_quantiles",
    "load_material",
    "notch_limits",
    "read_depth_profile",
    "read_tests",
    "sqrt_area_from_rv",
    "sqrt_area_of_notch",
]
