"""Results in brief: the rows of ``summary.csv``, and the shielding statistics."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from surfscan.fracture.shielding import Shielding, shielding_statistics
from surfscan.io.series import natural_key
from surfscan.model.coverage import stage_failures
from surfscan.results.model import Fatigue, Summary
from surfscan.results.tables import columns, rounded, with_columns

SUMMARY_COLUMNS = columns(
    "scan:str status:str message:str failed_profiles:Int64 warnings:Int64 cutoff_um Ra_um Rv_um "
    "Rv_max_um RSm_um F_fe_mean K_theta_max worst_x_um worst_angle_deg porosity fatigue_limit_mpa "
    "governing:str verdict:str margin shape:str material:str loading:str load_ratio "
    "residual_stress_mpa fatigue_limit_amplitude_mpa fatigue_limit_low_mpa fatigue_limit_high_mpa "
    "fatigue_limit_3d_mpa sqrt_area_um coverage:str deepest_valley_um worst_face:str worst_y_um"
)


def summary_table(results: Mapping[str, Summary | str]) -> pd.DataFrame:
    """Return the DataFrame stored as ``summary.csv``: a row for each scan, in order of name.

    A text in place of a scan's result is the cause of its failure.
    """
    rows = [
        {"scan": name, "status": "failed", "message": result}
        if isinstance(result, str)
        else {"scan": name, **headline(result)}
        for name, result in sorted(results.items(), key=lambda item: natural_key(item[0]))
    ]
    return rounded(with_columns(rows, SUMMARY_COLUMNS))


def headline(result: Summary) -> dict[str, Any]:
    """Return a dict of a result's main numbers: its row of ``summary.csv``, without the name."""
    texture, worst, fatigue = result.texture, result.worst or {}, result.fatigue
    failed = stage_failures(result.warnings).values()
    return {
        "status": "ok",
        "message": " ".join(filter(None, [result.failure_message, *failed])),
        "failed_profiles": len(result.failures),
        "warnings": len(result.warnings),
        "cutoff_um": texture.cutoff_um,
        "Ra_um": texture.Ra_um,
        "Rv_um": texture.Rv_um,
        "Rv_max_um": texture.Rv_max_um,
        "RSm_um": texture.RSm_um,
        "F_fe_mean": result.shielding[0].F_fe_mean if result.shielding else None,
        "K_theta_max": worst.get("K_theta"),
        "worst_x_um": worst.get("x_um"),
        "worst_angle_deg": worst.get("angle_deg"),
        "porosity": result.porosity and result.porosity.porosity,
        "verdict": result.verdict or "",
        "margin": min((check.margin for check in result.checks), default=None),
        "shape": result.scan.specimen_shape,
        "coverage": result.coverage and ("complete" if result.coverage.complete else "incomplete"),
        "deepest_valley_um": texture.deepest_valley_um,
        "worst_face": worst.get("face"),
        "worst_y_um": worst.get("y_um"),
        **(_fatigue_columns(fatigue) if fatigue else {}),
    }


def _fatigue_columns(fatigue: Fatigue) -> dict[str, Any]:
    """Return a dict of the fatigue columns of ``summary.csv``: limits, load, material, defect."""
    return {
        **{
            name: getattr(fatigue, name)
            for name in SUMMARY_COLUMNS.keys() & vars(fatigue).keys() - {"warnings"}
        },
        "material": fatigue.material.name,
        "governing": fatigue.governing.kind,
        "fatigue_limit_amplitude_mpa": fatigue.fatigue_limit_mpa / 2,
        "sqrt_area_um": fatigue.governing.sqrt_area_um,
    }


def shielding_of(cracks: pd.DataFrame, cutoffs_um: Iterable[float]) -> tuple[Shielding, ...]:
    """Return for each cut-off a `Shielding`: statistics of solved against Murakami's factor F.

    F is the geometry factor of a crack in the deepest valley of each sampling length. The cracks
    may be of several scans.
    """
    deepest = cracks.loc[cracks["deepest"] == 1, ["F_fe", "F_murakami", "depth_um", "b_um"]]
    return tuple(
        shielding_statistics(cutoff, *deepest.loc[cracks["cutoff_um"] == cutoff].to_numpy().T)
        for cutoff in cutoffs_um
    )
