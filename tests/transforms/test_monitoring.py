"""Confidence intervals, declared figures and control charts."""

from datetime import date, timedelta
from statistics import stdev

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tests.support.labs import QC, controls, day
from transforms.simulation import Laboratory, Scenario

CALM = [9, 11] * 20
PATTERNS = {
    "action_limit": [*CALM, 10, 15],
    "two_of_three": [*CALM, 12.8, 10, 12.8],
    "shift": [*CALM, 9, *[10.4] * 9],
    "trend": [*CALM, 9.1, 9.4, 9.7, 9.9, 10.3, 10.6, 10.9],
}
SETTINGS = """
defaults.bias_source = "none"
series = [{analyte = "near", declared_u_pct = 4}, {analyte = "far", declared_u_pct = 3}, {analyte = "floor", declared_u_pct = 1, declared_u = 0.4}]
"""  # noqa: E501


@pytest.fixture(scope="module")
def lab(module_bench):
    data = dict.fromkeys(("near", "far", "floor"), QC) | PATTERNS
    return module_bench.settings(SETTINGS).run(
        control_results=[row for name, values in data.items() for row in controls(values, name)]
    )


def test_confidence_interval(lab):
    """χ² with 7 degrees of freedom has its 2.5 % and 97.5 % points at 1.690 and 16.013."""
    row, u = lab.of("uncertainty", "near"), 2 * stdev(QC)
    assert (row["expanded_u_low"], row["expanded_u_high"]) == approx(
        (u * (7 / 16.013) ** 0.5, u * (7 / 1.690) ** 0.5), rel=1e-4
    )


def test_only_significant_evidence_contradicts_a_declared_figure(lab, cli):
    assert (
        lab.of("uncertainty", "near")["expanded_u_pct"] > lab.of("uncertainty", "near")["declared_u_pct"] == approx(4)
    )
    assert lab.column("SELECT analyte FROM findings WHERE code = 'above_declared'") == ["far"]
    assert [lab.at("floor", c)["declared_u"] for c in (10, 100)] == [0.4, 1]
    assert "declared U: (10.00 ± 0.40)" in cli("lookup", "near", 10, "--lab", lab.root)[1]


@pytest.mark.parametrize("rule", PATTERNS)
def test_signal(lab, rule):
    row = lab.of("control_signals", rule)
    assert (row["rule"], row["measured_at"].date()) == (rule, day(len(PATTERNS[rule]) - 1))


def test_stable_series_are_left_in_peace_and_shifts_are_found(bench):
    """Of 600 simulated series, 200 have a control shifted by 2 SD for 15 runs, after 30 or 165 stable ones."""
    labels = pl.DataFrame({"analyte": [f"{n:03}" for n in range(600)], "lowest": 1.0})
    laboratory = Laboratory(labels, Scenario(pt_every_days=30), 6)
    data = laboratory.deliver(date.today(), 180)
    number, age = pl.col("analyte").cast(int), pl.lit(date.today()) - pl.col("measured_at")
    sd = pl.lit(pl.Series(np.hypot(laboratory.s0, laboratory.s1 * 10))).gather(number)
    is_shifted = (number < 200) & (pl.col("material") == "QC mid") & (age < timedelta(15))
    rows = data["control_results"].with_columns(pl.col("value") + 2 * sd * is_shifted)
    data["control_results"] = rows.remove((number < 100) & (age >= timedelta(45)))
    bench.run(**{kind: rows.write_csv() for kind, rows in data.items()})
    troubled = {int(name) for name in bench.column("SELECT analyte FROM findings WHERE severity <> 'info'")}
    shifted = {int(name) for name in bench.column("SELECT analyte FROM findings WHERE code = 'lasting_shift'")}
    assert len(troubled & set(range(200, 600))) < 0.05 * 400
    assert min(len(shifted & set(range(100))), len(shifted & set(range(100, 200)))) >= 90
