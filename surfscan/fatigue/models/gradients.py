"""Stresses that vary with depth, as a defect feels them: residual stress, and bending."""

from functools import lru_cache

import numpy as np

from surfscan.arrays import Floats
from surfscan.fatigue.conditions import DEEPEST_SHARE, LEAST_SHARE, Conditions
from surfscan.fatigue.models.sqrt_area import crack_depth_um
from surfscan.fatigue.models.weight_functions import reference_factors, weighted_stress
from surfscan.model.depth_profile import DepthProfile

# Defects are looked up between these sizes, since a scan has tens of thousands.
_SIZES_UM = np.append(np.geomspace(0.01, 1e5, 800), 1e12)


def residual_at_defect(sqrt_area_um: Floats, conditions: Conditions) -> Floats:
    """Return the residual stress in MPa that acts on each defect, as one equivalent value each."""
    profile, internal = conditions.opening_residual(), conditions.position == "internal"
    if not conditions.has_residual_profile:
        return np.full_like(sqrt_area_um, 0.0 if internal else profile.stress_mpa[0])
    if internal:
        depth = conditions.depth_um
        return np.full_like(sqrt_area_um, profile.at(depth) if depth else 0.0)
    table = _weighted_residual(profile, conditions.aspect_ratio, conditions.thickness_um)
    return np.interp(sqrt_area_um, _SIZES_UM, table)


@lru_cache(maxsize=16)
def _weighted_residual(profile: DepthProfile, aspect: float, thickness_um: float) -> Floats:
    """Return an array of the uniform stress in MPa that gives the K of a residual stress profile.

    It has a value for a surface crack of each √area in ``_SIZES_UM``.
    """
    depths = np.minimum(crack_depth_um(_SIZES_UM, aspect), DEEPEST_SHARE * thickness_um)
    return weighted_stress(profile, depths, aspect, thickness_um)


def applied_share(
    sqrt_area_um: Floats, conditions: Conditions, depth_um: Floats | None = None
) -> Floats:
    """Return the applied stress at each defect as a share of the nominal stress.

    It is the face's, but for an internal defect. As a circular crack centred at ``depth_um``, that
    has its highest K from the stress two thirds of its radius off its centre. In torsion, for which
    no test gives that K, it keeps at least the face's stress.
    """
    share = np.full_like(sqrt_area_um, conditions.face_share)
    depth = conditions.depth_um if depth_um is None else depth_um
    if conditions.kind.uniform or conditions.position == "surface" or depth is None:
        return share
    slope = conditions.fall / conditions.thickness_um
    local = abs(1 - slope * depth) + abs(slope) * 2 / 3 * sqrt_area_um / np.sqrt(np.pi)
    return np.clip(share * local, share if conditions.kind.shear else LEAST_SHARE, 1)


def size_in_tension(sqrt_area_um: Floats, conditions: Conditions) -> Floats:
    """Return the √area in µm at which K in uniform tension equals each defect's K in bending.

    Under other loads, and for internal defects, the sizes are returned as given.
    """
    if not conditions.kind.bends or conditions.position == "internal":
        return sqrt_area_um
    return np.interp(sqrt_area_um, _SIZES_UM, _sizes_in_tension(conditions))


def size_in_bending(sqrt_area_um: Floats, conditions: Conditions) -> Floats:
    """Return the √area in µm at which K in bending equals each surface defect's K in tension.

    It is the inverse of `size_in_tension`.
    """
    if not conditions.kind.bends:
        return sqrt_area_um
    return np.interp(sqrt_area_um, _sizes_in_tension(conditions), _SIZES_UM)


@lru_cache(maxsize=16)
def _sizes_in_tension(conditions: Conditions) -> Floats:
    """Return an array of the √areas in µm whose K in tension equals that of given ones in bending.

    The given ones are ``_SIZES_UM``, as Newman and Raju's semi-ellipses. It goes by whichever point
    of the crack's front has the higher K.
    """
    fall, aspect = conditions.fall, conditions.aspect_ratio
    # Held from this depth on, so that a larger defect is never rated stronger than a smaller.
    deepest = min(0.4 / fall, DEEPEST_SHARE) if fall > 0 else DEEPEST_SHARE
    z = np.minimum(crack_depth_um(_SIZES_UM, aspect) / conditions.thickness_um, deepest)
    y0, y1, f0, f1 = reference_factors(np.full_like(z, aspect), z)
    bent = np.maximum(y0 - fall * z * (y0 - y1), f0 - fall * z * (f0 - f1))
    return _SIZES_UM * (bent / np.maximum(y0, f0)) ** 2


def edge_factor(depth_um: Floats, conditions: Conditions) -> Floats:
    """Return F = K / (σ √(πa)) of a lone edge crack in the plane model in tension (Tada et al.).

    A tube's wall has a free back. A solid section is symmetric about its middle, and so has two
    opposite cracks.
    """
    near, far = conditions.section_stress
    is_wall = 0 <= far != near if conditions.free_back is None else conditions.free_back
    if is_wall:
        x = np.minimum(depth_um / conditions.thickness_um, 0.6)  # where the fit ends
        return np.polyval([30.382, -21.71, 10.55, -0.231, 1.122], x)
    x = np.minimum(2 * depth_um / conditions.thickness_um, 0.99)
    return np.polyval([-0.190, 0.471, -0.205, -0.561, 1.122], x) / np.sqrt(1 - x)


def bending_ratio(depth_um: Floats, conditions: Conditions) -> Floats:
    """Return K in bending per MPa at the face, over K in tension, for a crack tip at this depth.

    The bending stress is a uniform part, which acts as tension does, and a pure moment, which has
    the handbook's F for an edge crack.
    """
    depth = np.minimum(depth_um, 0.3 * conditions.thickness_um)
    bent = np.polyval([14.0, -13.08, 7.33, -1.40, 1.122], depth / conditions.thickness_um)
    return 1 + conditions.fall / 2 * (bent / edge_factor(depth, conditions) - 1)
