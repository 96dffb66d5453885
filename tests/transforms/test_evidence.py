"""Which rows count, which series they join, and series that have too little to go on."""

import random
from datetime import datetime
from statistics import stdev

import polars as pl
import pytest
from pytest import approx

from contracts.published import RESULTS
from tests.support.labs import QC, controls, day, pairs, pt_rounds
from transforms.qc_data.lots import in_lots

SETTINGS = """
defaults.bias_source = "none"
series = [
    {analyte = "kept", keep_gross_errors = true}, {analyte = "changed", valid_from = 2024-01-05},
    {analyte = "set unit", unit = "mg/l"}, {analyte = "Nobody"},
    {analyte = "two", method = "b", coverage_factor = 4}, {analyte = "TWO", coverage_factor = 3},
]
"""


@pytest.fixture(scope="module")
def lab(module_bench):
    return module_bench.settings(SETTINGS).run(
        control_results=[
            *(row for name in ("gross", "kept") for row in controls([*QC, 101], name)),
            *controls([*QC, 20], "outlier"),
            *controls([0.01, -0.02, 0.02, 0.0, -0.01, 0.01, 0.02, 0.9], "blank"),
            *(row for name in ("window", "crm") for row in controls([12], name, start=-800) + controls(QC, name)),
            *controls(QC, "changed"),
            *controls(QC, "typo") + controls([10], "typo", measured_at="2124-01-01"),
            *controls(QC, "excluded", excluded="no") + controls([15], "excluded", excluded="spilt"),
            *controls([*QC, "<0.05", ">100", "ND", "<LOQ"], "censored", unit="µg/L"),
            *controls(QC[:4], "Mixed", unit="ug/l"),
            *controls([0.0102, 0.0097, 0.01, 0.0104, "<0.001"], " MIXED ", start=4, unit="mg/L"),
            *controls([5], "mixed", start=20, unit="mg/kg"),
            *controls(QC, "set unit", unit="µg/L"),
            *controls(QC, "one", method="ICP", matrix="water"),
            *(row for method in "AB" for row in controls(QC, "two", method=method)),
            *controls([5], "single"),
            *controls([(5, 5.1)], "one run"),
            *controls([(0.1, 0.1, 0.1)] * 9, "constant"),
            *controls([0] * 9, "zeros"),
            *controls(["<1"] * 9, "all censored"),
            *controls([-1, 1] * 5, "zero mean"),
            *controls([-x for x in QC], "negative"),
        ],
        duplicate_pairs=[
            *pairs([(5, 5)] * 40, "equal pairs", conditions="intermediate"),
            *pairs([(0, 0), (1, -1), (-2, 2)], "zero pairs", conditions="intermediate"),
            *pairs([("<1", 2)], "censored pairs"),
        ],
        pt_rounds=[*pt_rounds([(11, 10)], "one"), *pt_rounds([(11, 10)], "two"), *pt_rounds([(0.1, 0)], "zero mean")],
        reference_materials=[{"analyte": "crm", "material": "QC", "certified_value": 10, "expanded_uncertainty": 0.1}],
    )


def s_of(lab, analyte):
    return lab.of("precision", analyte, "is_selected")["s_intermediate"]


@pytest.mark.parametrize(
    ("analyte", "used", "reason"),
    [
        ("gross", QC, "gross_error"),
        ("kept", [*QC, 101], None),
        ("outlier", [*QC, 20], None),
        ("blank", [0.01, -0.02, 0.02, 0.0, -0.01, 0.01, 0.02, 0.9], None),
        ("window", QC, "outside_window"),
        ("changed", QC[4:], "before_valid_from"),
        ("typo", QC, "future_date"),
        ("excluded", QC, "excluded"),
        ("censored", QC, "censored"),
    ],
)
def test_rows_used(lab, analyte, used, reason):
    assert s_of(lab, analyte) == approx(stdev(used))
    reasons = lab.column(
        "SELECT DISTINCT unused_reason FROM control_results WHERE analyte = ? AND NOT is_used", analyte
    )
    assert reasons == ([reason] if reason else [])


@pytest.mark.parametrize(
    ("analyte", "code"),
    [("gross", "gross_error"), ("outlier", "outlier"), ("typo", "future_date"), ("window", "stale_data"),
     ("censored", "many_censored"), ("two", "ambiguous_series"), (None, "unmatched_settings")],
)  # fmt: skip
def test_findings(lab, analyte, code):
    assert code in lab.codes(analyte)


def test_an_old_crm_result_serves_bias_but_not_precision(lab):
    assert (s_of(lab, "crm"), lab.of("bias", "crm")["n"]) == (approx(stdev(QC)), 9)


def test_censored_results_keep_their_qualifier_and_never_a_value(lab):
    rows = lab.rows(
        "SELECT qualifier, censoring_limit, value FROM control_results WHERE analyte = 'censored' AND NOT is_used"
    )
    assert [tuple(row.values()) for row in rows] == [
        ("<", 0.05, None),
        (">", 100, None),
        ("<", None, None),
        ("<", None, None),
    ]
    assert lab.of("precision", "censored", "is_selected")["n_censored"] == 4


def test_a_series_has_its_first_spelling_and_unit(lab):
    assert (s_of(lab, "Mixed"), lab.of("uncertainty", "Mixed")["unit"]) == (approx(stdev(QC)), "µg/L")
    assert lab.of("control_results", "Mixed", "qualifier = '<'")["censoring_limit"] == 1
    assert '"mg/kg" cannot be converted to "µg/L"' in lab.row("FROM rejected_rows")["reason"]
    assert lab.counts()[3] == 1


def test_the_unit_setting(lab):
    assert (s_of(lab, "set unit"), lab.of("uncertainty", "set unit")["unit"]) == (approx(stdev(QC) / 1000), "mg/L")


def test_bias_evidence_joins_the_only_series_and_no_other(lab):
    assert lab.of("bias", "one")["method"] == "ICP"
    assert lab.rows("FROM bias WHERE analyte = 'two'") == []
    assert lab.of("pt_rounds", "two")["unused_reason"] == "ambiguous_series"


def test_the_more_specific_settings_win(lab):
    assert lab.column("SELECT coverage_factor FROM uncertainty WHERE analyte = 'two'") == [3, 4]


@pytest.mark.parametrize(
    ("analyte", "status", "code"),
    [
        ("single", "incomplete", "missing_precision"),
        ("one run", "incomplete", "missing_precision"),
        ("constant", "incomplete", "constant_results"),
        ("zeros", "incomplete", "constant_results"),
        ("equal pairs", "incomplete", "constant_results"),
        ("all censored", "incomplete", "only_censored"),
        ("censored pairs", "incomplete", "only_censored"),
        ("zero mean", "ok", "level_near_zero"),
        ("negative", "ok", "level_near_zero"),
        ("zero pairs", "provisional", "level_near_zero"),
    ],
)
def test_thin_series_get_a_status_and_a_finding(lab, analyte, status, code):
    row = lab.of("uncertainty", analyte)
    assert (row["status"], row["expanded_u_pct"]) == (status, None)
    assert code in lab.codes(analyte)
    assert lab.at(analyte, 1000)["expanded_u"] is None


def test_nothing_is_nan_or_infinite(lab):
    numbers = [
        x for table in RESULTS for row in lab.rows(f"FROM {table}") for x in row.values() if isinstance(x, float)
    ]
    assert len(numbers) > 500
    assert all(abs(x) < float("inf") for x in numbers)


def test_as_of_and_valid_from_keep_the_whole_of_their_days(bench):
    rows = controls(QC)
    for number, clock in ((0, "23:59:59"), (1, "00:00"), (4, "23:59:59"), (5, "00:00")):
        rows[number]["measured_at"] = f"{day(number)} {clock}"
    bench.settings(f"defaults.valid_from = {day(1)}").run(day(4), control_results=rows)
    assert s_of(bench, "Lead") == approx(stdev(QC[1:5]))
    assert "stale_data" not in bench.codes()


def test_a_run_without_a_name_ends_at_midnight(bench):
    times = ("01 23:59:59", "02 00:00", "01 00:00", "02 23:59:59")
    rows = [
        row for x, at in zip((9, 12, 11, 14), times, strict=True) for row in controls([x], measured_at=f"2024-01-{at}")
    ]
    found = bench.run(control_results=rows).of("precision", "Lead", "is_selected")
    assert (found["n_runs"], found["s_repeatability"]) == (2, approx(2**0.5))
    assert (found["first_measured_at"], found["last_measured_at"]) == (
        datetime(2024, 1, 1),
        datetime(2024, 1, 2, 23, 59, 59),
    )


@pytest.mark.parametrize("lots", [[None], [None, "a", "A", "b"]])
def test_rows_are_put_in_lots_whole_and_in_order(lots):
    draw = random.Random(1).choice
    rows = [(draw([2, 0, 1]), draw(["qc", "QC", "Low"]), draw(lots), 0, number) for number in range(5000)]
    schema = {"series_id": pl.Int32, "material": pl.Categorical, "lot": pl.String, "label_id": int, "row_id": int}
    found = in_lots(pl.concat(pl.DataFrame(part, schema, orient="row") for part in (rows[:70], rows[70:])))

    def lot_of(row):
        return row[0], row[1].lower(), (row[2] or "").lower()

    rows.sort(key=lambda row: (*lot_of(row), row[1], row[2] or ""))
    distinct = sorted(set(map(lot_of, rows)))
    assert found.select("series_id", "material", "lot", "row_id", "lot_id").rows() == [
        (*row[:3], row[4], distinct.index(lot_of(row))) for row in rows
    ]
