"""ISO 19036's ten pairs, through the commands: lookups, files of results, the macros, approvals and exports."""

import json
import math
import subprocess
import sys
from contextlib import redirect_stdout
from io import StringIO
from statistics import NormalDist

import pytest
from openpyxl import load_workbook
from pytest import approx

from flows.cli import main
from flows.validation.counts import PAIRS
from tests.support.app import id_of, visiting
from tests.support.labs import QC, ROOT, Bench, as_csv, controls, need, pairs, read_csv

U_C = math.hypot(0.2588512746, 0.1)
SETTINGS = """[defaults]
stale_after_days = 10000
[[series]]
analyte = "Lead"
bias_source = "none"
upper_limit = 11
decision_rule = "guarded_acceptance"
guard_band = 0.5
"""


class Counting(Bench):
    def do(self, *arguments, status=0):
        with redirect_stdout(StringIO()) as output:
            assert main([*map(str, arguments), "--lab", str(self.root)]) == status
        return output.getvalue()

    def look(self, *arguments):
        return json.loads(self.do("lookup", *arguments, "--json"))


def counts(values):
    return pairs(values, "Colonies", unit="cfu/g", conditions="intermediate")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """`import` sets the log basis. The approval is of 0.6 in log10, after the answers by the run's own U."""
    lab = Counting(tmp_path_factory.mktemp("counts")).settings(SETTINGS)
    (export := lab.root / "plates.csv").write_text(as_csv(counts(PAIRS)))
    lab.imported = lab.do("import", export, "--yes")
    lab.run(control_results=controls(QC, unit="mg/L"))
    lab.do("approve", "colonies", "--u-log", 0.5, "--reason", "too narrow", status=2)
    lab.do("approve", "lead", "--u-log", 0.5, "--reason", "not on a log basis", status=2)
    lab.do("approve", "colonies", "--u-log", 0.6, "--reason", "first review")
    return lab


def test_import_proposes_the_log_basis(lab):
    assert 'These are counts, and get basis = "log"' in lab.imported
    assert lab.of("uncertainty", "Colonies")["basis"] == "log"


def test_a_lookup_gives_the_interval_with_the_counts_own_terms(lab):
    answer = lab.look("colonies", 1e5, "--nightly")
    assert answer["statement"] == "100000 [27000; 360000] cfu/g (k = 2)"
    assert (answer["interval_low"], answer["interval_high"]) == approx((1e5 / 100**U_C, 1e5 * 100**U_C))
    assert (answer["expanded_u"], answer["reported_u"]) == (approx(answer["interval_high"] - 1e5), None)
    counted = lab.look("colonies", 1e5, "--nightly", "--colonies", 110, "--tested", 5, "--confirmed", 4)
    assert counted["u_c_log"] == approx(math.hypot(U_C, 0.04140835, 0.08884765), rel=1e-5)
    assert "Give this result's colonies" in lab.do("lookup", "colonies", 1e5)
    assert "no logarithm" in lab.do("lookup", "colonies", 0, status=1)
    lab.do("lookup", "lead", 10, "--colonies", 5, status=2)
    lead = lab.look("lead", 10)
    assert (lead["interval_low"], lead["interval_high"]) == approx((10 - lead["expanded_u"], 10 + lead["expanded_u"]))
    assert lead["guard_band"] == 0.5


def test_a_decision_is_made_on_logs(lab):
    answer = lab.look("colonies", 3e4, "--limit", 1e4, "--rule", "guarded_rejection", "--guard-probability", 90)
    assert (answer["situation"], answer["ilac_statement"], answer["decision"]) == ("ii", "fail", "reject")
    assert answer["probability_of_conformity"] == approx(NormalDist(math.log10(3), 0.3).cdf(0))
    assert answer["upper_acceptance_limit"] == approx(1e4 * 10 ** (0.3 * 1.2815516))


def test_annotate_agrees_with_lookup(lab, tmp_path):
    rows = [
        {"analyte": "Colonies", "value": 3e4, "limit": 1e4},
        {"analyte": "Colonies", "value": 800, "colonies": 9, "tested": 5, "confirmed": 4, "lower_limit": 100},
        {"analyte": "Colonies", "value": 170, "tubes": "1:4/5 0.1:0/5 0.01:1/5", "limit": 900, "lower_limit": 100},
        {"analyte": "Colonies", "value": 10, "colonies": 0, "limit": 100},
        {"analyte": "Colonies", "value": 10, "colonies": 0, "limit": 1},
        {"analyte": "Lead", "value": 10.6},
    ]
    bad = [{"colonies": "many"}, {"tested": 5}, {"tubes": "1:5/5"}, {"value": 0}]
    (source := tmp_path / "in.csv").write_text(as_csv([*rows, *({"analyte": "Colonies", "value": 5} | b for b in bad)]))
    for options in ([], ["--rule", "guarded_acceptance", "--guard-probability", 99, "--u-at", "limit"]):
        lab.do("annotate", source, "-o", tmp_path / "out.csv", *options)
        found = read_csv(tmp_path / "out.csv")
        for row, added in zip(rows, found, strict=False):
            own = [part for name in list(row)[2:] for part in (f"--{name.replace('_', '-')}", row[name])]
            answer = lab.look(row["analyte"], row["value"], *own, *options)
            for name in ("reported_value", "reported_u", "reported_low", "reported_high", "situation", "decision"):
                assert added[name] == (answer.get(name) or ""), (row, name)
            assert added["ilac_statement"] == (answer["ilac_statement"] or "")
            for name in ("expanded_u", "interval_low", "interval_high", "probability_of_conformity"):
                assert float(added[name] or 0) == approx(answer[name] or 0, abs=2e-7, rel=1e-9), (row, name)
        assert all(one["reason"] and not one["expanded_u"] and not one["reported_low"] for one in found[len(rows) :])


def test_the_macros_give_the_interval_in_an_old_client_too(lab):
    query = (
        "SELECT reported_low(1e5, expanded_u_log), reported_high(1e5, counted_u_log(expanded_u_log, 2, colonies := 4)),"
        " round(interval_low), is_reportable, conformity_statement(1e5, expanded_u_log, 3e5, is_log := true, "
        "guard_band := guard_band_for(90, 2)) FROM stated_uncertainty_at('colonies', 1e5)"
    )
    expected = ("25000", "560000", 25119.0, True, "pass")
    assert tuple(lab.row(query).values()) == expected
    old = need(next(ROOT.glob(".venv/old-duckdb"), None), "an older DuckDB is not installed")
    script = (
        f"import duckdb, sys; db = duckdb.connect(sys.argv[1], read_only=True); print(db.sql({query!r}).fetchone())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, lab.lab.database], env={"PYTHONPATH": str(old)}, capture_output=True, text=True
    )
    assert done.stdout.strip() == str(expected), done.stderr


def test_the_record_the_workbook_and_the_export_say_what_u_is(lab, tmp_path):
    record = (lab.lab.published / "approvals" / "approval-1.html").read_text(encoding="utf-8")
    for text in (
        "×/÷ 4.0 (0.60 log10)",
        "×/÷ 3.6 (0.56 log10)",
        "√(0.2589² + 0.1²) = 0.2775 in log10",
        "transcriptions",
    ):
        assert text in record
    header, colonies, _ = load_workbook(lab.lab.published / "uncertainty.xlsx")["Uncertainty"].values
    cells = dict(zip(header, colonies, strict=True))
    assert (cells["U (log10)"], cells["Approved U (log10)"]) == approx((2 * U_C, 0.6))
    assert "upper half" in lab.do("steps", "-o", tmp_path / "steps.csv")
    steps = [row for row in read_csv(tmp_path / "steps.csv") if row["Service_title"] == "Colonies"]
    assert {(row["Uncertainty Value"], row["Log basis"][:14]) for row in steps} == {("300%", "the upper half")}


def test_the_app_takes_a_count_and_a_guard_band(lab):
    form = {"series": id_of("Colonies"), "value": "100000", "colonies": "4", "upper": "4e5"}
    with visiting(lab.lab) as client:
        page = client.get("/lookup", params=form | {"guard": "90", "guard_unit": "%"}).text
        assert "100000 [18000; 560000] cfu/g" in page
        assert "Statement (ILAC G8): pass, with a guard band for a probability of 90 %" in page
        assert "few is not a whole number" in client.get("/lookup", params=form | {"colonies": "few"}).text
        assert "×/÷ 4.0 (0.60 log10)" in client.get("/review").text


def test_a_frozen_log_curve_stands_and_is_compared_each_night(lab):
    lab.put("duplicate_pairs/more.csv", counts([(1e4, 1e4 * (12 + n)) for n in range(30)]))
    lab.run()
    assert lab.look("colonies", 1e5)["expanded_u_log"] == approx(0.6)
    assert "above the approved 298 %" in lab.message("above_approved")
