"""The comparison's table: each test with its specimen's measures and predictions."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from surfscan.campaign.origins import Origin, place_origin
from surfscan.campaign.predictions import at_load_ratio, life_at
from surfscan.errors import InputError
from surfscan.fatigue.lab.tables import FatigueTests
from surfscan.flags import with_flags
from surfscan.fracture.shielding import murakami_sqrt_area
from surfscan.messages import Message, warning
from surfscan.murakami import SURFACE_Y
from surfscan.results.model import Result
from surfscan.results.tables import columns, with_columns

COLUMNS = columns(
    "specimen:str scan:str line:Int64 loading:str load_ratio stress_range_mpa cycles runout:Int64 "
    "strength_range_mpa predicted_cycles predicted_runout:Int64 life_ratio predicted_limit_mpa "
    "predicted_limit_low_mpa predicted_limit_high_mpa predicted_limit_3d_mpa limit_ratio "
    "coverage:str Ra_um Rv_max_um K_murakami K K_3d delta_K_mpa_sqrt_m notches:Int64 origin_x_um "
    "origin_angle_deg origin_y_um origin_face:str origin_distance_um origin_distance_3d_um "
    "origin_rank:Int64 origin_rank_3d:Int64 origin_defect_rank:Int64"
)
_OF_A_TEST = (
    *("specimen", "line", "loading", "load_ratio", "stress_range_mpa", "cycles", "runout"),
    *("strength_range_mpa", "origin_x_um", "origin_angle_deg", "origin_y_um", "origin_face"),
)

Row = dict[str, Any]


class SpecimenWarnings:
    """Gathers warnings about specimens, so that each is given once with all their names."""

    def __init__(self) -> None:
        self._names: dict[tuple, dict[str, None]] = defaultdict(dict)

    def add(self, name: str, code: str, template: str, **values: object) -> None:
        """Record that a warning applies to a specimen; the names fill the ``{names}`` field."""
        texts = tuple((key, with_flags(str(value))) for key, value in values.items())
        self._names[code, with_flags(template), texts][name] = None

    def messages(self) -> list[Message]:
        """Return a list of the gathered warnings, each once with all its specimens' names."""
        return [
            warning(code, template, names=", ".join(names), **dict(texts))
            for (code, template, texts), names in self._names.items()
        ]


def rows_of(result: Result, tests: FatigueTests, warnings: SpecimenWarnings) -> Iterator[Row]:
    """Yield a dict for each fatigue test of one specimen: its row of ``compare.csv``.

    It holds the test's data, the specimen's roughness and K, and the predictions for that test.
    """
    measures = {"scan": result.name, "labels": result.labels, **_measures(result)}
    for index in range(len(tests.line)):
        row = {name: getattr(tests, name)[index].item() for name in _OF_A_TEST} | measures
        if result.fatigue and math.isnan(row["load_ratio"]):
            row["load_ratio"] = result.fatigue.load_ratio
        rated = _judged_as_tested(result, row, warnings)
        if rated:
            row |= _predictions(rated, row, warnings)
        if not math.isnan(row["origin_x_um"]):
            origin = Origin(*(row[f"origin_{of}"] for of in ("x_um", "angle_deg", "y_um", "face")))
            row |= place_origin(origin, rated or result)
            if not result.scan.range_um[0] <= origin.x_um <= result.scan.range_um[1]:
                warnings.add(
                    result.name,
                    "origin-outside",
                    "The origin lies outside the rated length of {names}. Give x as in the scan.",
                )
        yield row


def comparison_table(rows: list[Row]) -> pd.DataFrame:
    """Return the DataFrame of ``compare.csv``: a row for each fatigue test, in the file's order.

    It adds ΔK, the predicted over the measured life and limit, and the specimens' labels.
    """
    rows = sorted(rows, key=lambda row: row["line"])
    table = with_columns(rows, COLUMNS)
    table["life_ratio"] = (table["predicted_cycles"] / table["cycles"]).where(table["runout"] == 0)
    table["limit_ratio"] = table["predicted_limit_mpa"] / table["strength_range_mpa"]
    table["delta_K_mpa_sqrt_m"] = table["K"] * table["stress_range_mpa"]
    for label in dict.fromkeys(label for row in rows for label in row["labels"]):
        name = f"label:{label}" if label in COLUMNS else label
        table[name] = [row["labels"].get(label, "") for row in rows]
    return table


def _measures(result: Result) -> Row:
    """Return a dict of a specimen's Ra and Rv in µm, its highest K, notch count and coverage.

    K is per MPa, and is given by Murakami's formula, from the 2D models and from the 3D models. The
    coverage says whether the whole surface was rated.
    """
    notches, coverage = result.notches, result.coverage
    return {
        "Ra_um": result.texture.Ra_um,
        "Rv_max_um": result.texture.Rv_max_um,
        "K_murakami": SURFACE_Y
        * math.sqrt(math.pi * 1e-6 * _largest_murakami_sqrt_area_um(result)),
        "K": notches["K_deblurred"].fillna(notches["K_theta"]).max(),
        "K_3d": notches["K_3d"].max(),
        "notches": len(notches),
        "coverage": "" if coverage is None else "complete" if coverage.complete else "incomplete",
    }


def _largest_murakami_sqrt_area_um(result: Result) -> float:
    """Return the largest √area of a specimen's notches by Murakami's roughness formula, in µm.

    For a notch with no measured pitch, the specimen's RSm stands in.
    """
    notches, pitch_um = result.notches, result.texture.RSm_um or math.nan
    depth_um = (notches["depth_um"] + result.settings.crack_length).clip(upper=3 * pitch_um)
    by_rsm = pd.Series(murakami_sqrt_area(depth_um.to_numpy(), pitch_um), notches.index)
    return notches["sqrt_area_murakami_um"].fillna(by_rsm).max()


def _judged_as_tested(result: Result, test: Row, warnings: SpecimenWarnings) -> Result | None:
    """Return a specimen's `Result` with its fatigue assessed at a test's load ratio.

    If it has no assessment, or one that cannot be brought to the test's load, a warning is added
    and None is returned.
    """
    fatigue = result.fatigue
    if fatigue is None:
        problem = "it was rated without a material, or has no defect. Rate it with `material=`."
    elif fatigue.loading != test["loading"]:
        problem = (
            f"it was rated under {fatigue.loading} load and tested under {test['loading']}. Rate "
            "it with the test's `loading=`, or correct the column 'loading' (axial if absent)."
        )
    elif math.isclose(fatigue.load_ratio, test["load_ratio"], abs_tol=1e-6):
        return result
    else:
        try:
            return at_load_ratio(result, test["load_ratio"])
        except InputError as error:
            problem = f"it cannot be judged at R = {test['load_ratio']:g}. {error}"
    warnings.add(result.name, "no-prediction", "No prediction for {names}: {why}", why=problem)
    return None


def _predictions(result: Result, test: Row, warnings: SpecimenWarnings) -> Row:
    """Return a dict of the predicted fatigue limits in MPa and the life at a test's stress range.

    Its keys are the ``predicted_*`` columns of ``compare.csv``.
    """
    fatigue = result.fatigue
    assert fatigue
    row: Row = {
        f"predicted_limit{of}_mpa": getattr(fatigue, f"fatigue_limit{of}_mpa")
        for of in ("", "_low", "_high", "_3d")
    }
    if math.isnan(test["stress_range_mpa"]):
        return row
    try:
        cycles = life_at(result, test["stress_range_mpa"])
    except InputError as error:
        warnings.add(result.name, "no-life", "No life is predicted for {names}. {why}", why=error)
        return row
    endless = math.isinf(cycles)
    return row | {"predicted_cycles": None if endless else cycles, "predicted_runout": int(endless)}
