"""lookup, round, annotate, steps, sampling and explain, and the tables behind them."""

import json
import subprocess
import sys
from datetime import datetime
from math import hypot

import numpy as np
import polars as pl
import pytest
from openpyxl import load_workbook
from pytest import approx

from tests.support import workbooks
from tests.support.labs import controls, read_csv
from warehouse.publication.files import defused
from warehouse.publication.spreadsheet import as_csv_text
from warehouse.results.senaite import write_senaite

SETTINGS = """
aliases.analyte = {Pb = "Lead"}
series = [
    {analyte = "Lead", upper_limit = 10, lower_limit = 2, decision_rule = "guarded_rejection", target_u_pct = 60, quality_standard = 5, loq = 0.1, alpha = 0.2, lod = 0.4},
    {analyte = "Empty", target_u_pct = 10}, {analyte = "Strict", outside_range = "refuse"},
    {analyte = "Ranged", bias_source = "none", ranges = [{from = 0, to = 30, basis = "absolute"}, {from = 30, to = 1000}]},
]
"""  # noqa: E501


@pytest.fixture(scope="module")
def lab(module_bench):
    stated = [("Lead", "", 1, 60), ("Strict", "", 1, 2.6), ("Zinc", "ICP", 1, 10), ("Zinc", "AAS", 1, 20)]
    return module_bench.settings(SETTINGS).run(
        level_uncertainties=[
            {"analyte": analyte, "method": method, "unit": "µg/L", "level": level, "expanded_uncertainty_pct": u}
            for analyte, method, level, u in stated
        ],
        control_results=controls([1], "Empty")
        + controls([9, 10, 11], "Ranged")
        + controls([90, 100, 110], "Ranged", "high"),
    )


@pytest.fixture
def ask(cli, lab, monkeypatch):
    monkeypatch.setenv("INCERTA_LAB", str(lab.root))
    return lambda *arguments: json.loads(cli(*arguments, "--json")[1])


def test_lookup_of_lne_lead(cli, demo):
    status, out, _ = cli("lookup", "lead", "20.195", "--lab", demo.root)
    assert (status, out.splitlines()[0]) == (0, "(20.2 ± 2.0) µg/L (k = 2)")
    assert "approach budget" in out
    assert "run 1" in out


def test_lookup_imports_nothing_slow(demo):
    code = "import sys; from flows.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    out = subprocess.check_output([sys.executable, "-c", code, "lookup", "lead", "20", "--lab", demo.root], text=True)
    assert {"duckdb", "prefect", "statsmodels", "polars", "pandera"} & set(out.split()) == {"duckdb"}


@pytest.mark.parametrize(("u_c", "u"), [(4.9, "2.0"), (11, "4.5"), (6.6, "2.7"), (13, "5.3")])
def test_lne_statements(cli, u_c, u):
    assert cli("round", "20.195", "--u-c-pct", u_c, "--unit", "µg/L")[1] == f"(20.2 ± {u}) µg/L (k = 2)\n"


@pytest.mark.parametrize(("u_at", "factor"), [("result", 2.5), ("limit", 1.6)])
def test_codex_beyond_doubt(ask, lab, u_at, factor):
    for command in (("round", "--u-c-pct", 30), ("lookup", "pb")):
        at, above = (
            ask(*command, x, "--limit", 10, "--rule", "guarded_rejection", "--u-at", u_at)
            for x in (10 * factor, 10.01 * factor)
        )
        assert (at["situation"], at["decision"], above["situation"], above["decision"]) == (
            "ii",
            "accept",
            "i",
            "reject",
        )
        assert at["upper_acceptance_limit"] == approx(10 * factor)
        assert at["probability_of_conformity"] == approx(0.02275, abs=1e-5)
    where = f"side = 'upper' AND rule = 'guarded_rejection' AND u_at = '{u_at}'"
    assert lab.of("acceptance_limits", "Lead", where)["acceptance_limit"] == approx(10 * factor)


def test_lookup_in_another_unit_against_the_series_own_limits(ask):
    answer = ask("lookup", "LEAD", "0,0011", "--unit", "mg/l")
    assert (answer["statement"], answer["decision"], answer["situation"]) == (
        "(0.00110 ± 0.00066) mg/L (k = 2)",
        "reject",
        "i",
    )
    assert answer["lower_acceptance_limit"] == approx(0.002 / 1.6)


@pytest.mark.parametrize(
    ("analyte", "value", "u", "derived_from"),
    [("Strict", 1, 0.026, "interpolated"), ("Lead", 0, 0.6, "carried_below"), ("Lead", -5, 0.6, "carried_below"),
     ("Ranged", 30, 6, "range"), ("Strict", 2, None, None), ("Empty", 1, None, None)],
)  # fmt: skip
def test_edges(ask, lab, analyte, value, u, derived_from):
    for answer in (ask("lookup", analyte, value), lab.at(analyte, value)):
        assert (answer["expanded_u"], answer["derived_from"]) == (approx(u), derived_from)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("Leed", 1), 2, "Did you mean Lead?"),
        (("zinc", 1), 2, '--method "AAS"'),
        (("Lead", 1, "--unit", "mg/kg"), 2, "cannot be converted"),
        (("Empty", 1), 1, "incomplete"),
        (("Lead", 1, "--limit", 1, "--lower-limit", 2), 2, "Swap"),
    ],
)
def test_lookup_refuses(cli, lab, arguments, status, message):
    found, out, err = cli("lookup", *arguments, "--lab", lab.root)
    assert (found, message in out + err) == (status, True)


def test_requirements(lab):
    rows = {
        row["requirement"]: (row["verdict"], row["margin_pct"])
        for row in lab.rows("FROM requirements WHERE analyte = 'Lead'")
    }
    assert rows == {
        "target": ("met", approx(0)),
        "directive_2009_90": ("not_met", approx(-20)),
        "three_times_loq": ("not_met", approx(-300)),
        "regulation_836_2011": ("not_met", approx(100 * (1 - 0.3 / hypot(0.2, 0.2)))),
    }
    assert lab.of("requirements", "Empty")["verdict"] == "unknown"
    assert "requirement_not_met" in lab.codes("Lead")


def test_sampling_plans(ask):
    assert ask("sampling", "items", "--n", 30, "--sigma", 2, "--sigma-m", 1)["sample_size"] == 38
    assert ask("sampling", "items", "--n", 30, "--sigma", 3, "--sigma-m", 0.3)["sample_size"] == 30
    assert ask("sampling", "items", "--n", 100, "--sigma", 1, "--analyte", "Lead", "--at", 1)["sample_size"] == 109
    words = "sampling bulk --n-i 6 --n-t 1 --n-m 2 --sigma-i 0.002 --sigma-p 0.002 --sigma-m 0.02 --interval 0.01"
    bulk = ask(*words.split())
    assert (bulk["sigma_0"], bulk["d_0"], bulk["measurement_dominates"]) == (
        approx(0.0202, abs=5e-5),
        approx(2.02, abs=5e-3),
        True,
    )


def test_annotate_a_french_csv(cli, lab, tmp_path):
    lines = [
        "N°;Paramètre;Méthode;Résultat;Unité;status",
        "007;Pb;;30,5;µg/L;=1+1",
        "008;Zinc;icp;0,0096;mg/L;",
        "009;Lead;;<0,5;;",
        "010;Gold;;1;;",
        "011;Zinc;;1;;",
        "012;Empty;;1;;",
        "013;Lead;;1;mg/kg;",
        "014;Lead;;abc;;",
    ]
    (tmp_path / "in.csv").write_bytes("\r\n".join(lines).encode("cp1252"))
    assert cli("annotate", tmp_path / "in.csv", "-o", tmp_path / "out.csv", "--lab", lab.root)[0] == 0
    out = [line.split(";", 6) for line in (tmp_path / "out.csv").read_text("utf-8-sig").splitlines()]
    assert [";".join(cells[:6]) for cells in out] == [line.replace("=", "'=") for line in lines]
    rows = [dict(zip(out[0][6].split(";"), cells[6].split(";"), strict=False)) for cells in out[1:]]
    assert [(row["reported_value"], row["reported_u"], row["decision"]) for row in rows[:2]] == [
        ("30", "19", "reject"),
        ("0,00960", "0,00096", ""),
    ]
    assert (rows[0]["status_incerta"], rows[0]["doubts"]) == ("provisional", "outside_supported_range")
    for row, reason in zip(
        rows[2:],
        ("censored", "unknown series", "several series", "incomplete", "converted", "not a number"),
        strict=True,
    ):
        assert (reason in row["reason"], row["expanded_u"], row["reported_value"], row["decision"]) == (
            True,
            "",
            "",
            "",
        )


def test_annotate_a_workbook(cli, ask, lab, tmp_path):
    table = [
        ["Report"],
        ["analyte", "date", "value", "limit"],
        ["Lead", datetime(2024, 3, 1), 16.1, 10],
        ["{=1+1}", None, 1, None],
    ]
    (tmp_path / "in.xlsx").write_bytes(workbooks.xlsx({"Results": table, "Notes": [["keep me"]]}))
    cli("annotate", tmp_path / "in.xlsx", "-o", tmp_path / "out.xlsx", "--u-at", "limit")
    book = load_workbook(tmp_path / "out.xlsx")
    rows = list(book["Results"].values)
    assert ([list(row[:4]) for row in rows[1:]], book["Notes"]["A1"].value, book["Results"]["A4"].data_type) == (
        table[1:],
        "keep me",
        "s",
    )
    added, single = (
        dict(zip(rows[1], rows[2], strict=True)),
        ask("lookup", "Lead", 16.1, "--limit", 10, "--u-at", "limit"),
    )
    for name in (
        "expanded_u",
        "reported_value",
        "reported_u",
        "derived_from",
        "situation",
        "decision",
        "probability_of_conformity",
    ):
        assert added[name] == (approx(single[name], abs=1e-7) if isinstance(single[name], float) else single[name])
    assert cli("annotate", tmp_path / "in.xlsx", "-o", tmp_path / "in.xlsx")[0] == 2


def test_steps_have_no_gaps_and_stay_just_above_the_curve(demo):
    rows = demo.rows(
        """SELECT s.*, c, u.expanded_u AS curve
        FROM (SELECT DISTINCT analyte AS a FROM uncertainty WHERE status <> 'incomplete'),
        unnest(?) AS t(c), uncertainty_at(a, c) AS u LEFT JOIN uncertainty_steps AS s
        ON s.analyte = u.analyte AND coalesce(c >= range_from, true) AND coalesce(c < range_to, true)""",
        [-1, 0, 5, 10, 500, *np.geomspace(1e-3, 1e5, 300)],
    )
    assert len(rows) == 305 * 24
    for row in rows:
        scale = row["c"] / 100 if row["expanded_u_pct"] else 1
        assert 1 - 1e-12 <= row["unrounded"] * scale / row["curve"] <= 1.1
        assert 1 - 1e-12 <= (row["expanded_u"] or row["expanded_u_pct"]) / row["unrounded"] < 1.1


def test_senaite_sheet(cli, lab, tmp_path):
    cli("steps", "-o", tmp_path / "u.xlsx", "--lab", lab.root)
    header, _, _, *rows = load_workbook(tmp_path / "u.xlsx")["Analysis Service Uncertainties"].values
    assert header == ("Service_title", "Range Min", "Range Max", "Uncertainty Value")

    def first_match(service, result):
        return next(u for name, low, high, u in rows if name == service and float(low) <= result <= float(high))

    assert [first_match("Ranged", x) for x in (-1, 29.9, 30, 5000)] == ["2", "2", "20%", "20%"]
    assert first_match("Zinc / AAS", 7) == "20%"
    cli("steps", "-o", tmp_path / "u.csv", "--lab", lab.root)
    assert len(read_csv(tmp_path / "u.csv")) == len(rows)


def test_senaite_finds_the_sheets_that_it_opens_first_and_no_service_to_make(tmp_path):
    write_senaite(tmp_path / "u.xlsx", [["Lead", 0.0, 1.0, "2"]])
    book = load_workbook(tmp_path / "u.xlsx")
    keys = {"Analysis Services": "title", "AnalysisService InterimFields": "Service_title",
            "AnalysisService ResultOptions": "Service_title"}  # fmt: skip
    for title, key in keys.items():
        header, _, _, *rows = book[title].values
        assert (header[0], rows) == (key, [])


@pytest.mark.parametrize(
    ("cells", "prefix"),
    [
        (["-2+3", "+1-1", "-2e3+1", "--1", "-E1", "-1e+2-1", "-2%%", "-2*3", "-1\n+cmd", "=1", "@x"], "'"),
        (["-2", "+2.5", "-1,5", "-1 234,5", "-1.5e-3", "+2E+10", "-.5", "-5 %", "-", "--", "2+3", "a-1"], ""),
    ],
)
def test_csv_cells_that_a_spreadsheet_would_work_out_stay_text(cells, prefix):
    expected = [prefix + cell for cell in cells]
    assert list(map(as_csv_text, cells)) == defused(pl.DataFrame({"a": cells}))["a"].to_list() == expected


def test_explain_shows_the_handbooks_numbers(cli, demo):
    out = cli("explain", "ammonium", "--lab", demo.root)[1]
    assert all(
        part in out for part in ("pt rounds: 6 used", "RMS(b)", "(2.725 %)", "(6.393 %)", "it is the only source")
    )
    assert "row 5482: gross_error" in cli("explain", "copper", "--lab", demo.root)[1]
    for analyte in demo.column("SELECT DISTINCT analyte FROM uncertainty"):
        assert "Combined uncertainty" in cli("explain", analyte, "--lab", demo.root)[1]
