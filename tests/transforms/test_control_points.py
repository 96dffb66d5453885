"""The table control_points."""

import math
from statistics import geometric_mean, mean, stdev

import pytest
from pytest import approx

from tests.support.frames import Figures
from tests.support.labs import QC, controls, day

LIMITS = ("action_low", "warning_low", "centre", "warning_high", "action_high")
SDS = (-3, -2, 0, 2, 3)
COUNTS = [80, 125, 100, 160, 63, 110, 90, 140]


@pytest.fixture(scope="module")
def lab():
    series = {
        "Pairs": controls([(x - 0.1, x + 0.1) for x in QC]),
        "Lots": controls(QC, lot="A") + controls([2 * x for x in QC], lot="B", start=8),
        "Long": controls([9], excluded="Spilt") + controls([*QC * 10, "<1", 1000], start=1),
        "Rising": controls([*QC * 3, 9.75, 9.8, 9.9, 10.0, 10.1, 10.2, 10.3, 13]),
        "Censored": controls([*QC, *["<1"] * 70]),
        "Flat": controls([5, 5, 5]),
    }
    counts = {"control_results": controls(COUNTS), "settings": 'basis = "log"'}
    return Figures({name: {"control_results": rows} for name, rows in series.items()} | {"Counts": counts})


def limits(point):
    return [point[name] for name in LIMITS]


def test_a_point_is_the_mean_of_a_run_and_has_the_limits_of_its_lot(lab):
    assert [point["value"] for point in lab.rows("control_points", "Pairs")] == approx(QC)
    for lot, times in (("a", 1), ("b", 2)):
        expected = approx([times * (mean(QC) + n * stdev(QC)) for n in SDS])
        assert [limits(point) for point in lab.rows("control_points", "Lots", lot=lot)] == [expected] * 8


def test_on_a_log_basis_the_limits_are_factors(lab):
    points, sd = lab.rows("control_points", "Counts"), stdev(map(math.log10, COUNTS))
    assert [point["value"] for point in points] == approx(COUNTS)
    assert limits(points[0]) == approx([geometric_mean(COUNTS) * 10 ** (n * sd) for n in SDS])


def test_only_the_newest_runs_are_there_with_the_results_left_out_among_them(lab):
    points = lab.rows("control_points", "Long")
    assert [point["measured_at"].date() for point in points] == [day(n) for n in range(21, 83)]
    left_out = [(point["value"], point["unused_reason"]) for point in points if not point["is_used"]]
    assert left_out == [(None, "censored"), (1000, "gross_error")]
    assert len(lab.rows("control_points", "Censored", is_used=False)) == 60


def test_a_point_names_every_rule_that_it_breaks(lab):
    assert [point["signals"] for point in lab.rows("control_points", "Rising")] == [
        *[None] * 30,
        "trend",
        "action_limit, trend",
    ]


def test_a_chart_without_scatter_has_no_limits(lab):
    assert limits(lab.rows("control_points", "Flat")[0]) == [None, None, 5, None, None]
