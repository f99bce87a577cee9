"""The stored tables: their columns, in order, with their types. None is ever removed."""

from typing import Any

import pandas as pd

from surfscan.model.rounding import stored_place, stored_value

REMARKS_APART = "; "
"""What stands between a notch's remarks, and between their codes."""

_PLACES = {"x_um", "y_um", "radius_um", "height_um"}


def columns(names: str) -> dict[str, str]:
    """Return a dict of dtypes by column, from words like ``rank:int64``; float64 by default."""
    return {name: kind or "float64" for name, _, kind in (n.partition(":") for n in names.split())}


FORMAT_1_COLUMNS = {
    "profiles": "angle_deg x_um radius_um",
    "roughness": "angle_deg cutoff_um section:int64 Ra_um Rq_um Rp_um Rv_um Rz_um Rt_um Rsk Rku "
    "RSm_um Rc_um Rv_max_um Rz10_um",
    "cracks": "angle_deg x_um section:Int64 cutoff_um depth_um a_um b_um deepest:int64 K_I K_II "
    "K_theta theta_deg F_fe F_murakami chosen:int64 solved:int64 domain_spread j_mismatch "
    "poor:int64 near_cut:int64 radius_um root_radius_um",
    "notches": "rank:int64 angle_deg x_um depth_um length_um root_radius_um K_theta K_low K_high "
    "F_fe sqrt_area_um sqrt_area_murakami_um sqrt_area_rv_um solved:int64 profiles:int64 radius_um",
    "pores": "x_um angle_deg ligament_um volume_um3 sqrt_area_um position:str sphericity depth_um "
    "radius_um band:Int64 r_um",
    "defects": "rank:int64 kind:str x_um angle_deg depth_um sqrt_area_um position:str "
    "fatigue_limit_mpa",
}
_ADDED = {
    "profiles": "swept:Int64",
    "roughness": "Rdq Rmr Rk_um Rpk_um Rvk_um Mr1 Mr2 Pa_um Pq_um Pp_um Pv_um Pt_um Wa_um Wq_um "
    "Wp_um Wv_um Wt_um",
    "cracks": "swept:Int64 height_um",
    "notches": "height_um a0_um K_a0 K_deblurred depth_deblurred_um factor_3d K_3d rank_3d:Int64 "
    "sqrt_area_projected_um remark:str remark_codes:str",
    "defects": "notch_rank:Int64",
}
COLUMNS = {
    table: columns(f"{names} face:str y_um {_ADDED.get(table, '')}")
    for table, names in FORMAT_1_COLUMNS.items()
}


def make_table(name: str, data: Any) -> pd.DataFrame:
    """Return rows or columns as a DataFrame with the columns and rounding of a named CSV table.

    A column that is not given is empty.
    """
    return rounded(with_columns(data, COLUMNS[name]))


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Return the DataFrame with its floats rounded as on disk: to seven significant digits.

    Coordinates keep at least three decimals.
    """
    columns = {
        name: (stored_place if name in _PLACES else stored_value)(table[name].to_numpy())
        for name in table.select_dtypes("float64")
    }
    return table.assign(**columns)


def with_columns(data: Any, kinds: dict[str, str]) -> pd.DataFrame:
    """Return rows or columns as a DataFrame with exactly the given columns and dtypes."""
    table = pd.DataFrame(data).reindex(columns=list(kinds))
    texts = {key: table[key].astype(object).fillna("") for key in kinds if kinds[key] == "str"}
    return table.assign(**texts).astype(kinds)


def row_as_dict(table: pd.DataFrame, index: int) -> dict[str, Any]:
    """Return one row of a DataFrame as a dict of plain Python values, None where missing."""
    (row,) = table.iloc[[index]].to_dict("records")
    return {name: None if pd.isna(value) else value for name, value in row.items()}
