"""Parts of the statistics that move a figure only a little, or only in rare labs, each against its own calculation."""

from math import hypot
from statistics import mean, stdev

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from tests.support.frames import Figures, spread
from tests.support.labs import controls, pairs, pt_rounds, recoveries
from transforms import critical_values
from transforms.bias.formulas import dof_of_u_bias
from transforms.bias.trend import along_the_trend, fit_trends
from transforms.doubts.marking import with_doubts
from transforms.qc_data.outliers import is_code

NO_BIAS = 'bias_source = "none"\n'
QC = spread(10, 0.2, 20)
LOTS = {"A": [(9.9, 10.1), (10.3, 10.2), (9.7, 9.9)], "B": [(10.6, 10.4), (10.9, 11.0), (10.5, 10.8)]}
RUNS = [(9.9, 10.1), (10.3, 10.2), (9.7, 9.9), (10.4, 10.1)] * 2
CENSORED = [*spread(1, 0.2, 16), "<0.7", "<0.7"]
ORDINARY_PAIRS = [(10 + n, 10 + n + 0.2 * (-1) ** n) for n in range(11)]


@pytest.fixture(scope="module")
def lab():
    lots = [row for n, (lot, runs) in enumerate(LOTS.items()) for row in controls(runs, lot=lot, start=3 * n)]
    long_ago = controls([*spread(3, 0.2, 8), "<0.7"], start=-900) + controls([5], start=3, excluded="spilt")
    return Figures(
        {
            "lots": {"control_results": lots, "settings": NO_BIAS + 'lots = "pool"\nreplicates = 2'},
            "means of four": {"control_results": controls(RUNS), "settings": NO_BIAS + "replicates = 4"},
            "censored": {"control_results": controls(CENSORED), "settings": NO_BIAS},
            "censored long ago": {"control_results": long_ago + controls(CENSORED), "settings": NO_BIAS},
            "pairs": {"duplicate_pairs": pairs(ORDINARY_PAIRS)},
            "one far pair": {
                "control_results": controls(spread(10, 0.02, 20)),
                "duplicate_pairs": pairs([*ORDINARY_PAIRS, (10, 11.2)]),
                "settings": NO_BIAS,
            },
            "typed pairs": {
                "control_results": controls(spread(0.1, 0.005, 20)),
                "duplicate_pairs": pairs([(0.025, 0.025)] * 5 + [(0.1 + n / 97, 0.104 + n / 91) for n in range(12)]),
                "settings": NO_BIAS,
            },
            "corrected": {
                "control_results": controls(QC),
                "recovery_runs": recoveries(spread(90, 1, 6), u_added_pct=0),
                "settings": 'approach = "recovery_corrected"',
            },
            "bare recoveries": {
                "control_results": controls(QC),
                "pt_rounds": pt_rounds([(10.1, 10), (9.9, 10)] * 3, u_assigned=0),
                "recovery_runs": recoveries([70, 130] * 3, u_added_pct=0),
                "settings": 'bias_source = "pt"',
            },
            "empty range": {
                "control_results": controls(QC),
                "settings": NO_BIAS + "u_rw_pct = 3\nranges = [{from = 0, to = 20}, {from = 20, to = 60}]",
            },
            "blank": {
                "control_results": controls(QC) + controls(spread(0, 0.05, 20), material="Blank"),
                "settings": NO_BIAS + 'basis = "absolute"',
            },
            "delivered limit": {"control_results": controls(QC, quantification_limit=0.5), "settings": NO_BIAS},
        }
    )


def value(expression):
    return pl.select(expression).item()


@pytest.mark.parametrize(
    ("p", "n", "alpha", "printed"), [(8, 2, 0.05, 0.680), (8, 2, 0.01, 0.794), (10, 3, 0.05, 0.445)]
)
def test_cochrans_critical_values_are_those_of_iso_5725_2(p, n, alpha, printed):
    assert value(critical_values.cochran(pl.lit(float(p)), pl.lit(float(n)), alpha)) == approx(printed, abs=5e-4)


@pytest.mark.parametrize(("p", "alpha", "printed"), [(5, 0.05, 1.715), (10, 0.05, 2.290), (10, 0.01, 2.482)])
def test_grubbs_critical_values_are_those_of_iso_5725_2(p, alpha, printed):
    assert value(critical_values.grubbs(pl.lit(float(p)), alpha)) == approx(printed, abs=5e-4)


def test_the_references_uncertainty_adds_degrees_of_freedom_to_u_bias():
    assert value(dof_of_u_bias(pl.lit(5.0), pl.lit(3.0), pl.lit(6.0))) == approx(5**4 / (4**4 / 6))


def test_a_trend_is_weighted_least_squares():
    c, variance = np.array([1.0, 2, 3, 4, 5, 6]), np.array([1.0, 1, 2, 2, 4, 4])
    b = 3 * c + np.array([0.1, -0.1, 0.1, -0.1, 0.1, -0.1])
    rows = pl.DataFrame({"series_id": 0, "c": c, "b": b, "variance": variance, "noise": variance, "weight": 1.0})
    line, covariance = np.polyfit(c, b, 1, w=variance**-0.5, cov="unscaled")
    bias, its_variance = along_the_trend(pl.lit(5.5))
    at = np.array([5.5, 1])
    assert fit_trends(rows, 0.95).select(b=bias, v=its_variance).row(0) == approx((at @ line, at @ covariance @ at))


def test_a_doubt_holds_between_its_levels_only():
    rows = pl.DataFrame({"series_id": 0, "level": [1.0, 10, 50, 100], "status": "ok"})
    found = pl.DataFrame({"series_id": [0], "code": ["one_row_decides"], "low": [5.0], "high": [50.0]})
    assert with_doubts(rows, found, "level")["status"].to_list() == ["ok", "provisional", "provisional", "ok"]


def test_the_codes_for_no_result():
    cells = pl.DataFrame({"x": [-999, -999.9, -999.99, -9999, -99999, -998, 999]}, strict=False)
    assert cells.select(is_code(pl.col("x"))).to_series().to_list() == [True] * 5 + [False] * 2


def test_pooled_lots_keep_the_scatter_of_their_run_means(lab):
    assert lab.precision("lots")["s_intermediate"] == approx(stdev(mean(run) for runs in LOTS.values() for run in runs))


def test_more_replicates_than_the_control_has_take_nothing_off(lab):
    assert lab.precision("means of four")["s_intermediate"] == approx(stdev(map(mean, RUNS)))


def test_a_censored_fit_uses_the_window_only(lab):
    centre, sd = stats.norm.fit(stats.CensoredData(CENSORED[:16], left=[0.7, 0.7]))
    assert lab.precision("censored long ago")["level"] == approx(centre, rel=1e-3)
    assert lab.precision("censored long ago")["s_intermediate"] == approx(lab.precision("censored")["s_intermediate"])
    assert lab.precision("censored")["s_intermediate"] == approx(sd, rel=0.04)  # the fit allows for its lost dof


def test_a_pair_is_two_results(lab):
    row = lab.precision("pairs", "duplicates")
    assert (row["n_runs"], row["n_results"]) == (11, 22)


def test_one_far_pair_decides(lab):
    assert "one_row_decides" in lab.doubts("one far pair")
    assert "row 23" in lab.message("one far pair", "one_row_decides")


def test_a_limit_typed_in_a_few_pairs(lab):
    assert "exactly 0.025" in lab.message("typed pairs", "repeated_value")


def test_the_degrees_of_freedom_of_a_corrected_result(lab):
    u_rw, s_b = 0.2, 0.1 / 6**0.5
    assert lab.level("corrected")["dof"] == approx(hypot(u_rw, s_b) ** 4 / (u_rw**4 / 19 + s_b**4 / 5))


def test_recoveries_without_a_concentration_are_held_against_u(lab):
    assert "evidence_not_covered" in lab.doubts("bare recoveries")


def test_a_range_without_data_stands_at_its_middle(lab):
    assert lab.level("empty range", range_from=20)["level"] == 40


def test_a_blank_supports_results_under_zero(lab):
    assert (lab.at("blank", -0.2)["status"], lab.at("blank", -0.4)["status"]) == ("ok", "provisional")


def test_a_limit_that_the_data_brings_sets_no_requirement(lab):
    assert lab.at("delivered limit", 10)["loq"] == 0.5
    assert lab.rows("requirements", "delivered limit") == []
