import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from surfscan.fatigue import fit_sn_line, fit_tests, read_tests
from surfscan.fatigue.lab.card_fit import fit_hardness_constants
from tests.fatigue.published import refused, says

SURFACE = dict.fromkeys("BCD", "machined") | dict.fromkeys("EFG", "net_shape")


@pytest.fixture
def sausto(outside_data):
    return lambda series: read_tests(outside_data / f"fatigue/sausto2022_{SURFACE[series]}.csv")


def written(tmp_path, header, rows):
    path = tmp_path / "tests.csv"
    path.write_text(
        "\n".join([header, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8"
    )
    return read_tests(path)


@pytest.mark.outside_data
@pytest.mark.parametrize(
    ("series", "choice", "printed", "midpoint"),
    [
        ("B", {"line_ranges_mpa": (250, 400)}, (26.1473, -8.6478, 0.2632), 204.2),
        ("G", {"exclude_lines": (11, 13)}, (11.9896, -3.1744, 0.0844), 98.7),
        ("D", {"line_ranges_mpa": (230, 400)}, (31.8858, -11.3544, 0.2920), 175.0),
        ("C", {}, (25.6270, -9.0461, 0.1803), 144.4),
        ("E", {"line_ranges_mpa": (0, 179)}, (14.8843, -4.3394, 0.1412), 94.4),
    ],
)
def test_sausto_table_5(sausto, series, choice, printed, midpoint):
    (fit,) = fit_tests(sausto(series), series=[series], **choice)
    assert approx(printed[:2], abs=0.001) == (fit.line.A, fit.line.B)
    assert fit.line.sd_log_cycles_ml == approx(printed[2], abs=0.0002)
    assert fit.limit_range_mpa == approx(midpoint, abs=0.05)


@pytest.mark.outside_data
def test_series_f_comes_near_only_with_a_runout_taken_for_a_failure(sausto):
    (fit,) = fit_tests(sausto("F"), series=["F"])
    used = fit.tests[fit.tests.stress_range_mpa >= 100]
    line = fit_sn_line(used.stress_range_mpa, used.cycles)
    assert approx((17.1798, -5.4708), abs=0.001) == (line.A, line.B)  # printed: 17.1357, −5.4493
    assert line.sd_log_cycles_ml == approx(0.1815, abs=0.0002)
    assert fit.limit_range_mpa == approx(100.0, abs=0.05)


@pytest.mark.outside_data
@pytest.mark.parametrize(
    ("series", "line"),
    [
        ("B", (20.887, -6.535)),
        ("G", (12.443, -3.380)),
        ("D", (27.162, -9.426)),
        ("E", (14.541, -4.174)),
        ("F", (14.526, -4.233)),
    ],
)
def test_lines_through_all_failures(sausto, series, line):
    (fit,) = fit_tests(sausto(series), series=[series])
    assert approx(line, abs=0.001) == (fit.line.A, fit.line.B)


@pytest.mark.outside_data
@pytest.mark.parametrize(
    ("file", "index", "expected"),
    [
        ("sausto2022_machined", 0, (10, 89.74, 35.44)),
        ("sausto2022_machined", 1, (13, 67.80, 24.73)),
        ("sausto2022_net_shape", 0, (12, 107.37, 20.58)),
        ("sausto2022_net_shape", 1, (22, 86.45, 31.75)),
        ("beretta2022_as_built_specimens", 0, (11, 170.76, 51.60)),
        ("beretta2022_as_built_components", 0, (14, 195.84, 37.04)),
    ],
)
def test_levds_of_the_tabulated_defects(outside_data, file, index, expected):
    """None equals the printed LEVD: the papers' tables are not the samples that they fitted."""
    tests = read_tests(outside_data / f"fatigue/{file}.csv")
    levd = fit_tests(tests, pool_defects=True)[index].levd
    assert (levd.count, levd.location_um, levd.scale_um) == approx(expected, abs=0.05)


@pytest.mark.outside_data
def test_one_defect_dominates_the_net_shape_torsion_levd(sausto):
    tests = sausto("E")
    levd = fit_tests(tests[tests.sqrt_area_um != 256], pool_defects=True)[1].levd
    assert (levd.location_um, levd.scale_um) == approx((87.09, 18.16), abs=0.05)


@pytest.mark.outside_data
@pytest.mark.parametrize(
    ("pieces", "expected"), [("specimens", (2.49, 0.24)), ("components", (2.80, 0.05))]
)
def test_defect_size_against_valley_depth(outside_data, pieces, expected):
    (fit,) = fit_tests(read_tests(outside_data / f"fatigue/beretta2022_as_built_{pieces}.csv"))
    assert (fit.rv.median_ratio, fit.rv.correlation) == approx(expected, abs=0.01)


def test_a_staircase_follows_the_order_column_and_leaves_out_retests(tmp_path):
    rows = [(100, 5e6, 1, 3, 0), (200, 4e4, 0, "", 0), (110, 9e5, 0, 2, 0), (100, 5e6, 1, 1, 0)]
    header = "stress_range_mpa,cycles,runout,order,retest"
    (fit,) = fit_tests(written(tmp_path, header, [*rows, (150, 2e5, 0, 4, 1)]))
    assert fit.limit_range_mpa == approx(100 + 8.42, abs=0.01)
    (fit,) = fit_tests(written(tmp_path, header, [*rows, (150, 2e5, 0, 4, 0)]))
    assert fit.limit_range_mpa == 105 and says(fit, "no staircase limit")


@settings(max_examples=12)
@given(st.floats(5, 400), st.floats(3, 9), st.booleans())
@example(109, 5, False)
@example(109, 6.5, False)
@example(20, 7, True)
@example(180, 7, False)
def test_one_early_or_far_off_runout_moves_no_limit_in_silence(
    tmp_path_factory, stress, log_cycles, alone
):
    rows = [(200, 5e4, 0), (150, 2e5, 0), (110, 9e5, 0), *[(100, 1e7, 1)] * (0 if alone else 2)]
    rows.append((stress, round(10**log_cycles), 1))
    (fit,) = fit_tests(written(tmp_path_factory.getbasetemp(), "Δσ_mpa,cycles,runout", rows))
    sound = 0.75 * 110 <= stress <= 1.01 * 110 and log_cycles >= (5.95 if alone else 6.69)
    assert (
        fit.limit_range_mpa == 105
        or sound
        or says(fit, "line 5" if alone else "line 7")
        or (alone and says(fit, "overlap"))
    )


def test_load_ratios_are_never_pooled_and_gaps_are_explained(tmp_path):
    rows = [(-1, 200, 4e4), (-1, 150, 2e5), (-1, 120, 6e5), (0.1, 120, 9e4)]
    tests = written(tmp_path, "R,stress_range_mpa,cycles", rows)
    reversed_, pulsating = fit_tests(tests)
    assert reversed_.line.count == 3 and np.isnan(reversed_.limit_range_mpa)
    assert says(reversed_, "no fatigue limit") and says(pulsating, "alone in its series")
    for choice, flag in (({"series": ["A"]}, "--series"), ({"exclude_lines": [1]}, "to exclude")):
        with refused(flag):
            fit_tests(tests, **choice)


def test_hardness_constants_return_from_synthetic_tests(tmp_path):
    slope, rows = (115 - 72) / 88, []
    for ratio, limit in ((-1, 115), (0.1, 72)):
        rows.append((ratio, limit - 2, 1e7, 1, ""))
        for amplitude, size in zip(
            limit + np.array([2, 20, 35, 50]), (150, 60, 120, 80), strict=True
        ):
            equivalent = amplitude + slope * (amplitude * (1 + ratio) / (1 - ratio) + 44)
            overload = 2 * equivalent * size ** (1 / 6) / (1.43 * 243) - 1
            cycles = (1000**0.12 - size**0.12) / 0.12 / (4.5e-5 * overload**2.7)
            rows.append((ratio, amplitude, round(cycles), 0, size))
    tests = written(tmp_path, "R,stress_amplitude_mpa,cycles,runout,sqrt_area_um", rows)
    found = fit_hardness_constants(fit_tests(tests), 123, residual_stress_mpa=44)
    law = found.equivalent
    assert found.mean_stress_sensitivity == approx(slope)
    assert (law.c, law.m, law.n) == approx((4.5e-5, 2.7, 0.88), rel=0.002)
    assert found.nominal is None and says(found, "five or more")
