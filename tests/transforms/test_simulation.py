"""Simulated labs, and whether the intervals cover in them."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tests.benchmarks.coverage import TUNING_SEED, measure_coverage
from tests.support.labs import Bench, read_csv
from transforms.simulation import SCENARIOS, Laboratory


def laboratory(scenario, n_series):
    labels = pl.DataFrame({"analyte": [f"{scenario} {number}" for number in range(n_series)], "lowest": 1.0})
    return Laboratory(labels, SCENARIOS[scenario], seed=5)


def test_the_command_writes_a_labelled_lab_that_the_seed_decides(cli, tmp_path):
    def simulate(name, seed):
        assert cli("simulate", tmp_path / name, "--series", 3, "--days", 40, "--seed", seed)[0] == 0
        return {path.relative_to(tmp_path / name): path.read_bytes() for path in (tmp_path / name).rglob("*.csv")}

    assert simulate("a", 1) == simulate("b", 1) != simulate("c", 2)
    assert (tmp_path / "a" / "README.txt").read_text().startswith("SIMULATED")
    rows = 3 * (40 * 3 * 2 + 6 + 3 + 1)  # three controls in duplicate; weekly pairs, fortnightly spikes, one PT round
    assert Bench(tmp_path / "a").run().counts() == (rows, rows, 0, 0)
    assert cli("simulate", tmp_path / "a")[0] == 2
    status, _, err = cli("simulate", tmp_path / "d", "--scenario", "drifts")
    assert (status, 'Did you mean "drift"' in err) == (2, True)


def test_a_run_finds_the_true_precision(cli, tmp_path):
    cli("simulate", tmp_path, "--series", 10, "--days", 700)
    truth = {row["analyte"]: row for row in read_csv(tmp_path / "truth.csv")}
    found = Bench(tmp_path).run().rows("FROM precision WHERE estimator = 'anova'")
    true_sd = [np.hypot(float(truth[r["analyte"]]["s0"]), float(truth[r["analyte"]]["s1"]) * r["level"]) for r in found]
    assert len(found) == 30
    assert np.mean(np.array([row["s_intermediate"] for row in found]) / true_sd) == approx(1, abs=0.015)
    assert np.mean(np.array([row["s_between_run"] for row in found]) / true_sd) == approx(0.4**0.5, abs=0.02)


@pytest.mark.parametrize("scenario", ["typical", "heavy_tails"])
def test_fresh_results_have_the_stated_errors(scenario):
    lab = laboratory(scenario, 1)
    results = lab.measure(np.full((1, 400_000), 10.0), 0)
    variance = lab.s0[0] ** 2 + (10 * lab.s1[0]) ** 2 + (10 * 0.01) ** 2 + (10 * 0.02) ** 2
    assert (results.mean(), results.std()) == (
        approx(10 * (1 + lab.bias[0]), abs=0.003),
        approx(variance**0.5, rel=0.02),
    )


def test_every_scenario_runs_to_a_figure(bench):
    for scenario in SCENARIOS:
        for kind, rows in laboratory(scenario, 1).deliver(date(2025, 1, 1), 365).items():
            bench.put(f"{kind}/{scenario}.csv", rows.write_csv())
    assert bench.run().counts()[3] == 0
    assert bench.column("SELECT count(expanded_u) FROM uncertainty") == [3 * len(SCENARIOS)]  # added levels included
    assert bench.column("SELECT DISTINCT analyte FROM findings WHERE code = 'constant_noise'") == ["constant_noise 0"]
    assert bench.column("SELECT DISTINCT analyte FROM control_results WHERE qualifier = '<'") == ["censoring 0"]


@pytest.mark.parametrize("name", ["typical", "single_control", "recovery_50"])
def test_a_small_coverage_study_meets_the_aims(tmp_path, name):
    studies = measure_coverage(SCENARIOS[name], 100, tmp_path, TUNING_SEED + 1)
    for approach, least, widest in (("nordtest", 94, 3), ("calibrated", 92, 2)):
        study = studies[approach]
        if (name, approach) == ("recovery_50", "nordtest"):
            assert study.ok_series_pct == 0
            continue
        false_alarms = study.warned_series_pct + (0 if name == "recovery_50" else study.failed_pt_pct)
        assert (study.ok_series_pct >= 90, false_alarms < 10) == (True, True)
        assert (study.failed_pt_pct == 100) == (name == "recovery_50")
        assert [(zone.covered_pct >= least, zone.width < widest) for zone in study.zones.values()] == [(True, True)] * 5
