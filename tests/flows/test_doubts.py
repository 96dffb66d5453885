"""A doubt travels with its figure, and one series' trouble stays its own."""

import json

import polars as pl
import pytest
from openpyxl import load_workbook
from pytest import approx

from tests.support.frames import spread
from tests.support.labs import QC, controls, day, pt_rounds, read_csv
from transforms import estimation

SETTINGS = """
defaults = {bias_source = "none", unit = "µg/L"}
series = [{analyte = "Lead", loq = 4, declared_u_pct = 10}]
"""
ASKED = [
    ("Copper", 3), ("Copper", 79), ("Copper", 81), ("Copper", 1000), ("Copper", 4000), ("Lead", 3.9), ("Lead", 4),
    ("Zinc", 10), ("Zinc", 500),
]  # fmt: skip


@pytest.fixture(scope="module")
def lab(module_bench):
    """Copper has U = 80 at 1,000. Zinc's high PT results are 20 % out."""
    return module_bench.settings(SETTINGS).run(
        control_results=[
            *controls(spread(1000, 40, 8), "Copper"),
            *controls(QC),
            *(row for c in (10, 100, 1000) for row in controls(spread(c, c / 40, 8), "Zinc", c)),
        ],
        pt_rounds=pt_rounds([(10.1, 10)] * 30 + [(940, 1000)] * 3 + [(10.1, 10)] * 10, "Zinc"),
    )


@pytest.fixture
def ask(cli, lab):
    return lambda *arguments: json.loads(cli("lookup", *arguments, "--json", "--lab", lab.root)[1])


def test_a_doubt_holds_at_its_own_concentrations(ask):
    assert [(answer["status"], answer["doubts"]) for answer in (ask("Zinc", c) for c in (11, 500, 5000))] == [
        ("ok", []),
        ("provisional", ["evidence_not_covered"]),
        ("provisional", ["evidence_not_covered", "outside_supported_range"]),
    ]


def test_lookup_says_why(cli, lab):
    out = cli("lookup", "Zinc", 500, "--lab", lab.root)[1]
    assert all(
        part in out for part in ("Provisional (evidence_not_covered)", "3 of 3 PT results (at the high end)", "row 32")
    )


def test_no_report_line_where_the_qc_data_does_not_reach(cli, lab, ask):
    status, out, _ = cli("lookup", "Copper", 3, "--lab", lab.root)
    assert (status, "±" in out, "does not reach this low" in out, "333.3 to 3000 µg/L" in out) == (0, False, True, True)
    answer = ask("Copper", 0.003, "--unit", "mg/L")
    assert (answer["statement"], answer["expanded_u"], answer["supported_to"]) == (None, approx(0.08), approx(3))
    assert [ask("Copper", c)["statement"] for c in (79, 81)] == [None, "(81 ± 80) µg/L (k = 2)"]


def test_a_result_under_the_loq_is_reported_as_under_it(cli, lab, ask):
    assert cli("lookup", "Lead", 3.9, "--lab", lab.root)[1].startswith("< 4 µg/L\n")
    answer = ask("Lead", 0.0039, "--unit", "mg/L")
    assert (answer["statement"], answer["reported_u"], "declared_statement" in answer) == ("< 0.004 mg/L", None, False)
    assert ask("Lead", 4)["statement"].startswith("(4.00 ± ")


def test_annotate_and_the_macro_agree_with_lookup(cli, lab, ask, tmp_path):
    (tmp_path / "in.csv").write_text("analyte,value\n" + "".join(f"{name},{c}\n" for name, c in ASKED))
    cli("annotate", tmp_path / "in.csv", "-o", tmp_path / "out.csv", "--lab", lab.root)
    for (name, c), row in zip(ASKED, read_csv(tmp_path / "out.csv"), strict=True):
        answer, in_sql = ask(name, c), lab.at(name, c)
        answer["doubts"] = ", ".join(answer["doubts"]) or None
        for column in ("status", "doubts", "reported_value", "reported_u", "note"):
            assert row[column] == (answer[column] or "")
        for column in ("status", "doubts", "is_below_loq", "supported_from", "loq"):
            assert in_sql[column] == answer[column]
        assert in_sql["is_reportable"] == (answer["reported_u"] is not None)


def test_the_steps_for_the_lims_have_the_doubts(cli, lab, tmp_path):
    for name, c in ASKED:
        step = lab.of(
            "uncertainty_steps", name, f"coalesce({c} >= range_from, true) AND coalesce({c} < range_to, true)"
        )
        assert (step["status"], step["doubts"]) == (lab.at(name, c)["status"], lab.at(name, c)["doubts"])
    assert "provisional" in cli("steps", "-o", tmp_path / "u.csv", "--lab", lab.root)[1]
    lowest = {row["Service_title"]: (float(row["Range Min"]), row["Doubts"]) for row in read_csv(tmp_path / "u.csv")}
    assert (lowest["Copper"], lowest["Lead"]) == ((approx(80), "outside_supported_range"), (4, ""))
    cli("steps", "-o", tmp_path / "u.xlsx", "--lab", lab.root)
    assert "evidence_not_covered" in {row[-1] for row in load_workbook(tmp_path / "u.xlsx")["Incerta doubts"].values}


def test_explain_shows_them(cli, lab):
    out = cli("explain", "Zinc", "--lab", lab.root)[1]
    assert ("Doubts: evidence_not_covered" in out, "supports U from 3.333 to 3000 µg/L" in out) == (True, True)


def test_a_series_that_breaks_a_contract_is_withheld_alone(bench, monkeypatch, cli):
    original = estimation._with_curve_u

    def faulty(*arguments):
        return original(*arguments).with_columns(
            u_rw=pl.when(pl.col("level") > 50).then(float("nan")).otherwise("u_rw")
        )

    bench.settings('defaults.bias_source = "none"').run(control_results=controls(QC) + controls([99, 101], "Zinc"))
    monkeypatch.setattr(estimation, "_with_curve_u", faulty)
    bench.run(control_results=controls(QC) + controls([99, 101, 100], "Zinc"))
    assert bench.rows("SELECT analyte, status FROM uncertainty") == [
        {"analyte": "Lead", "status": "ok"},
        {"analyte": "Zinc", "status": "incomplete"},
    ]
    assert bench.of("findings", "Zinc", "severity = 'error'")["code"] == "series_withheld"
    assert "u_rw is not a finite number" in bench.message("series_withheld")
    assert (bench.at("Zinc", 100)["expanded_u"], cli("replay", 2, "--lab", bench.root)[0]) == (None, 0)
    monkeypatch.undo()
    assert bench.run().of("uncertainty", "Zinc")["status"] == "provisional"  # tried again, though nothing is new


def test_a_series_that_breaks_the_calculation_is_withheld_alone(bench, monkeypatch):
    original = estimation.curve_nodes

    def faulty(uncertainty):
        if uncertainty.filter(pl.col("level") > 50).height:
            raise OverflowError("too large")
        return original(uncertainty)

    monkeypatch.setattr(estimation, "curve_nodes", faulty)
    rows = [row for name in "ABD" for row in controls(QC, name)] + controls([99, 101], "C")
    bench.settings('defaults.bias_source = "none"').run(control_results=rows)
    assert bench.column("SELECT status FROM uncertainty") == ["ok", "ok", "incomplete", "ok"]
    assert "C: its figures failed Incerta's own checks (OverflowError: too large)" in bench.message("series_withheld")


def test_impossible_numbers_stop_nothing(bench):
    bench.settings('defaults.bias_source = "none"').run(
        control_results=controls(QC) + controls(QC, "Big", unit="ng/L") + controls([9e99], "Big", unit="g/L"),
        recovery_runs=[{"analyte": "Big", "measured_at": day(0), "value": 1e99, "added": 1e-300}],
        homogeneity_pairs=[
            {"analyte": "Big", "sample": 1, "subsample": n, "value_1": "<1", "value_2": 2} for n in (1, 2)
        ],
    )
    assert bench.column("SELECT status FROM uncertainty") == ["ok", "ok"]
    assert (bench.counts()[3], bench.of("recovery_runs", "Big")["unused_reason"]) == (1, "gross_error")


def test_a_later_file_that_adds_targets_does_not_count_twice(bench):
    bench.put("control_results/a.csv", controls(QC))
    bench.put("control_results/b.csv", controls([*QC, 10.1], target_value=10, detection_limit="n.a. for this"))
    assert (bench.run().values(), bench.counts()[3], bench.row("FROM bias")["n"]) == ([*QC, 10.1], 0, 9)
    bench.put("control_results/b.csv", controls([*QC, 10.1], target_value=11))
    assert bench.run().column("SELECT target_value FROM control_results") == [11] * 9


def test_later_results_are_judged_with_their_references_uncertainty(bench):
    """U is 0.49, so with u_ref = 0.2 an error of up to 0.632 is covered."""
    bench.settings('defaults = {bias_source = "none", basis = "absolute"}').run(day(9), control_results=controls(QC))
    bench.run(pt_rounds=pt_rounds([(10.63, 10), (10.64, 10)], u_assigned=0.2, measured_at=day(20)))
    assert (bench.row("FROM coverage")["n"], bench.row("FROM coverage")["n_covered"]) == (2, 1)
