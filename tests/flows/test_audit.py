"""History, changes, replay and backfill."""

from datetime import date, datetime
from statistics import stdev

import duckdb
import pytest
from pytest import approx

from tests.support.labs import QC, controls, day, pt_rounds

OTHER = [
    *controls(QC, "Zinc"),
    *controls([10 * x for x in QC], "Zinc", "mid"),
    *controls([100 * x for x in QC], "Zinc", "high"),
]


@pytest.fixture(scope="module")
def lab(module_bench):
    """Eight runs, each with one thing changed."""
    from flows.cli import main

    lab = module_bench
    lab.run(
        control_results=controls(QC) + OTHER,
        pt_rounds=pt_rounds([(10.2, 10)] * 6) + pt_rounds([(10.2, 10)] * 6, "Zinc"),
    )
    lab.run()
    lab.put("pt_rounds/late.csv", pt_rounds([(11, 10)], measured_at=day(20)))
    lab.run().run(control_results=controls([11, *QC[1:]]) + OTHER)
    lab.settings('series = [{analyte = "Lead", coverage_factor = 3}]').run()
    main(["retract", "late.csv", "--lab", str(lab.root)])
    lab.put("control_results/later.csv", controls([10], start=733))
    return lab.run().settings(lab.lab.settings_text() + '\ndefaults.range_model = "interpolated"').run()


def test_each_change_has_its_cause_and_component(lab):
    changes = lab.rows("SELECT DISTINCT run_id, analyte, cause, component FROM changes ORDER BY run_id")
    assert [tuple(row.values()) for row in changes] == [
        (3, "Lead", "new_data", "u_bias"),
        (4, "Lead", "correction", "u_rw"),
        (5, "Lead", "setting", "coverage_factor"),
        (6, "Lead", "correction", "u_bias"),
        (7, "Lead", "new_data, window", "u_rw"),
        (8, "Zinc", "setting, model", None),
    ]
    first = lab.row("FROM changes WHERE run_id = 3")
    assert (first["component_before"], first["component_after"]) == approx((2, ((6 * 4 + 100) / 7) ** 0.5))
    assert lab.row("FROM changes WHERE run_id = 5")["change_pct"] == approx(50)


def test_a_crm_result_that_serves_only_bias_from_now_on_is_a_change_of_window(bench):
    certificate = {"analyte": "Lead", "material": "QC", "certified_value": 10, "expanded_uncertainty": 0.1}
    bench.run(control_results=controls(QC), reference_materials=[certificate])
    bench.put("control_results/later.csv", controls([10], start=733))
    assert bench.run().column("SELECT cause FROM changes") == ["new_data, window"]
    assert all(bench.column("SELECT is_used FROM control_results"))


def test_history_says_what_u_was_at_a_time(lab):
    assert lab.column("SELECT run_id FROM uncertainty_history WHERE analyte = 'Lead'") == [1, 3, 4, 5, 6, 7]
    for started, run_id in zip(lab.column("SELECT started_at FROM runs")[1:], (1, 1, 3, 4, 5, 6, 7), strict=True):
        row = lab.row(
            "FROM uncertainty_history WHERE analyte = 'Lead' AND valid_from <= $1 AND coalesce($1 < valid_to, true)",
            started,
        )
        assert row["run_id"] == run_id
    assert lab.of("uncertainty_history", "Lead", "run_id = 1")["u_rw"] == approx(stdev(QC))


@pytest.mark.parametrize("run_id", range(1, 9))
def test_replay(lab, cli, run_id):
    assert cli("replay", run_id, "--lab", lab.root)[0] == 0


def test_replay_notices_an_altered_store(bench, cli):
    bench.settings('defaults.bias_source = "none"').run(date(2024, 1, 5), control_results=controls(QC))
    assert (cli("replay", 1, "--lab", bench.root)[0], cli("replay", 2, "--lab", bench.root)[0]) == (0, 2)
    with duckdb.connect(bench.lab.store) as store:
        store.execute("UPDATE control_results SET value = 10.11 WHERE value = 10.1")
    status, out, _ = cli("replay", 1, "--lab", bench.root)
    assert (status, "Lead, material qc" in out) == (1, True)


def test_a_level_that_goes_ends_its_history(bench, cli):
    path = bench.put("control_results", controls(QC))
    bench.run()
    cli("retract", path, "--lab", bench.root)
    assert bench.row("FROM uncertainty_history")["valid_to"] is not None
    assert (bench.row("FROM changes")["cause"], cli("replay", 2, "--lab", bench.root)[0]) == ("correction", 0)


def test_backfill_and_coverage(bench, cli):
    """January's figure is 2 × 0.245. Later PT results are judged against it, not against the U that they enlarge."""
    bench.settings('defaults.bias_source = "none"').put("control_results", controls(QC) + controls([10.1], start=70))
    bench.put(
        "pt_rounds",
        [*pt_rounds([(11, 10)]), *pt_rounds([(10.4, 10), (10.6, 10), (9.3, 10), (10.9, 10)], measured_at=day(40))],
    )
    for _ in range(2):
        assert cli("backfill", "--lab", bench.root)[0] == 0
    rows = bench.rows("FROM uncertainty_history")
    assert [(row["as_of"], row["is_reconstructed"], row["status"]) for row in rows] == [
        (date(2024, 1, 31), True, "ok"),
        (date(2024, 2, 29), True, "provisional"),
        (date(2024, 3, 31), True, "provisional"),
        (None, False, "provisional"),
    ]
    assert (rows[0]["expanded_u"], rows[1]["valid_to"], rows[2]["valid_to"]) == (
        approx(2 * stdev(QC)),
        datetime(2024, 4, 1),
        rows[3]["valid_from"],
    )
    coverage = bench.row("FROM coverage")
    assert (coverage["n"], coverage["covered_pct"], coverage["p_value"]) == (
        4,
        25,
        approx(4 * 0.05**3 * 0.95 + 0.05**4),
    )
    assert "low_coverage" in bench.codes()


def test_a_new_crm_result_is_judged_against_the_published_u(bench):
    certificate = {"analyte": "Lead", "material": "QC", "certified_value": 10, "expanded_uncertainty": 0.1}
    assert bench.run(control_results=controls(QC), reference_materials=[certificate]).rows("FROM coverage") == []
    bench.put("control_results/new.csv", controls([10.2, 13], measured_at=datetime.now()))
    row = bench.run().row("FROM coverage")
    assert (row["source"], row["n"], row["n_covered"], row["n_reconstructed"]) == ("crm", 2, 1, 0)
