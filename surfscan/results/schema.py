"""The stored format: every key of ``result.json`` and every array of ``evidence.npz``.

Only what is named here is stored. ``key=attribute`` stores an attribute under another name, so a
class or a setting can be renamed without a change of format. Keys are only ever added.
"""

import math
from typing import Any

from surfscan import declarations

FORMAT = 2
"""Raised when a stored result changes so that an earlier reader would misread it."""

Record = dict[str, tuple[str, "Record | None"]]
"""For each stored key, its attribute and the record that it holds, or holds a list of."""


def _record(names: str, **nested: Record) -> Record:
    """Return a dict from each stored key to (its Python attribute, its nested dict or None).

    ``names`` holds words of the form ``key`` or ``key=attribute``.
    """
    pairs = (name.partition("=") for name in (*names.split(), *nested))
    return {key: (attribute or key, nested.get(key)) for key, _, attribute in pairs}


_SETTINGS = _record(" ".join(declarations.STORED))
_HARDNESS_LAW = _record("c m n")
_VALIDATION = _record("loading low high rms count fitted tests")
_MATERIAL = _record(
    "name description source",
    strength=_record(
        "ultimate_mpa yield_mpa youngs_modulus_mpa cyclic_coefficient_mpa cyclic_exponent "
        "defect_free_limit_range_mpa"
    ),
    closure=_record("constraint stress_over_flow"),
    threshold=_record("delta_k1_mpa_sqrt_m c_positive c_negative"),
    growth=_record("c_m_per_cycle n p"),
    hardness=_record(
        "vickers mean_stress_sensitivity threshold_range_mpa_sqrt_m",
        equivalent=_HARDNESS_LAW,
        nominal=_HARDNESS_LAW,
    ),
    measured=_record("load_ratio limit_range_mpa threshold_range_mpa_sqrt_m"),
    paris=_record("c_m_per_cycle m load_ratio"),
    validity=_record("smallest_sqrt_area_um largest_sqrt_area_um cycles"),
    validation=_VALIDATION,
    population=_record("name location_um scale_um count area_mm2 volume_mm3"),
)
_DEFECT = _record(
    "kind x_um angle_deg depth_um sqrt_area_um position buried_um radius_um face y_um "
    "length_um thickness_um section_stress notch_rank=notch_id"
)
_SN_CURVE = _record("stress_range_mpa cycles")
_BLOCK_FIT = _record("maxima_um location_um scale_um block_size surface_share")
_FATIGUE = _record(
    "fatigue_limit_mpa R_eff loading load_ratio residual_stress_mpa assumptions warnings notes "
    "fatigue_limit_low_mpa fatigue_limit_high_mpa fatigue_limit_3d_mpa",
    governing_3d=_DEFECT,
    governing=_DEFECT,
    material=_MATERIAL,
    model_error=_VALIDATION,
    sn_curve=_SN_CURVE,
    kitagawa=_record("sqrt_area_um surface_mpa internal_mpa"),
    machining=_record("removed_um fatigue_limit_mpa", governing=_DEFECT),
    population=_record(
        "area_mm2 volume_mm3 failure_probability fatigue_limit_mpa notes",
        notches=_BLOCK_FIT,
        pores=_BLOCK_FIT,
        sn_curves=_SN_CURVE,
    ),
)
RESULT = _record(
    "name labels worst measurement_warnings three_d_warnings assessment_warnings "
    "measurement_notes three_d_notes assessment_notes versions",
    coverage=_record("complete spacing_um reason surface_share valley_share"),
    scan=_record(
        "source shape=specimen_shape radius_um range_um step_um profiles spacing_um voxels=shape "
        "dtype voxel_size_um voxel_size_source threshold threshold_spread air metal noise "
        "tilt_deg gauge_um section_area_um2 profiles_left_out from_mesh blur_um smallest_notch_um "
        "halving_voxel_um",
        map=_record(
            "form radius_um pixel_size_um load_direction_deg points lost_points filled_points "
            "spikes rated_share"
        ),
        faces=_record("name thickness_um section_um radius_um width_um Ra_um Rv_max_um"),
    ),
    settings=_SETTINGS,
    texture=_record(
        "cutoff_um Ra_um Rv_um Rv_max_um RSm_um suggested_cutoff_from_ra_um "
        "suggested_cutoff_from_rsm_um Sa_um Sq_um Sv_um Sz_um deepest_valley_um"
    ),
    shielding=_record(
        "cutoff_um n F_fe_mean F_murakami_mean error_mean error_sd correlation a_over_b "
        "F_at_mean_ratio"
    ),
    failures=_record("angle_deg message face y_um swept"),
    porosity=_record(
        "count porosity inspected_volume_um3 smallest_sqrt_area_um warnings notes",
        bands=_record("x_um angle_deg depth_um length_um sqrt_area_um count face y_um"),
    ),
    fatigue=_FATIGUE,
    checks=_record("quantity unit required found margin needs_coverage within_range"),
    fingerprints=_record("input measurement pores three_d assessment"),
)
_FIELD = _record(
    "points_um triangles displacement_um stress youngs_modulus_mpa poisson model left_nodes "
    "right_nodes axis_nodes tip_node force_mpa_um left_forces_mpa_um back_nodes "
    "back_forces_mpa_um",
    intensity=_record("K_I K_II solved domain_spread j_mismatch"),
)
EVIDENCE = _record(
    "cutoffs_um waviness_um edges_um",
    segmentation=_record("histogram bin_edges image extent_um outline_um x_um"),
    views=_record("rank surface_um", field=_FIELD, section=_record("x_um r_um grey")),
    curves=_record("lengths_um k solved deblurred low high factor_3d"),
    maps=_record(
        "name x_um y_um angle_deg height_um K_theta width_um wraps back_radius_um faces_inwards"
    ),
    patches=_record("rank x_um y_um height_um stress"),
)


def translate(value: Any, record: Record | None, *, storing: bool) -> Any:
    """Return nested dicts with a result's Python names changed to the keys of ``result.json``.

    Unless ``storing``, they are changed back. Names that ``record`` does not list are dropped.
    """
    if record and isinstance(value, list | tuple):
        return [translate(item, record, storing=storing) for item in value]
    if not (record and isinstance(value, dict)):
        return value
    if not storing and value.get("angle_deg", 0) is None:
        value = value | {"angle_deg": math.nan}  # JSON has no NaN, and a map has no angles
    names = ((attr, key, of) if storing else (key, attr, of) for key, (attr, of) in record.items())
    return {
        new: translate(value[old], of, storing=storing) for old, new, of in names if old in value
    }


def migrated(stored: dict[str, Any]) -> dict[str, Any]:
    """Return the dict read from a ``result.json`` of any release, updated to the current layout."""
    if isinstance(settings := stored.get("settings"), dict):
        stored = stored | {"settings": declarations.FORMER_VALUES | settings}
    if stored["format"] == 1 and isinstance(scan := stored.get("scan"), dict):
        voxels = scan.get("shape")
        return stored | {"scan": scan | {"voxels": voxels, "shape": "bar" if voxels else "profile"}}
    return stored


_FORMER_REMARKS = {
    "under an undercut": "hidden-root",
    "at the end of its line": "at-end",
    "on lost points": "on-lost-points",
    "on one line only": "on-one-line",
    "under two voxels deep": "shallow",
    "under two voxels wide": "narrow",
    "grey values poorly fitted": "poor-fit",
    "root not restored": "root-not-restored",
    "not solved in 3D": "not-in-3d",
}


def former_remark_codes(remark: str) -> str:
    """Return the codes, joined by "; ", for a notch's remarks in a result that stored only text.

    The wording is that of release 0b1136c. An unknown remark gets an empty code.
    """
    parts = (part.partition(":")[0] for part in remark.split("; ") if part)
    return "; ".join(_FORMER_REMARKS.get(part, "") for part in parts)
