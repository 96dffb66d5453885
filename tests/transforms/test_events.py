"""Controls out of limits, failed PT rounds and jumps in U, and what must not be taken for them."""

from datetime import date, timedelta
from math import hypot
from statistics import mean, stdev

import polars as pl
import pytest
from pytest import approx

from tests.benchmarks.false_alarms import TODAY, simulated
from tests.support.frames import Figures, rms, spread
from tests.support.labs import QC, controls, day, pt_rounds, recoveries
from transforms.from_frames import estimate_frames
from transforms.monitoring.jumps import find_jumps

CALM = spread(10, 0.2, 100)
GOOD_PT = [(10.2, 10), (9.7, 10), (10.1, 10), (9.9, 10), (10.3, 10), (9.8, 10)]
BAD_PT = pt_rounds([*GOOD_PT, (13.75, 10)], sd_pt=0.5, u_assigned=0.1)


def later(rows, days):
    return [row | {"measured_at": row["measured_at"] + timedelta(days), "round": "later"} for row in rows]


@pytest.fixture(scope="module")
def lab():
    charts = {
        "short": [*QC, 14],
        "bad night": [*CALM, 14],
        "three nights": [*CALM, 14, 14, 14],
        "bad, then less bad": [*QC, *QC, 14, 11.8],
        "bad first run": [14, *CALM],
        "lapsed": [*CALM, 14, *CALM[:15]],
        "still open": [*CALM, 14, *CALM[:14]],
        "just over": [*CALM, 10.68],
        "just over, twice": [*CALM, 10.68, 10.72],
        "last digit": [10] * 50 + [10.1] + [10] * 50 + [10.1],
        "old shift": [*CALM, *spread(12, 0.2, 40)],
        "old shift, bad night": [*CALM, *spread(12, 0.2, 40), 14],
    }
    qc = {"control_results": controls(CALM)}
    rounds = {
        "failed": BAD_PT,
        "questionable": pt_rounds([*GOOD_PT, (11.4, 10)], sd_pt=0.5),
        "tolerated": pt_rounds([*GOOD_PT, (12, 10)], sd_pt=0.5, tolerance_pct=25),
        "not tolerated": pt_rounds([*GOOD_PT, (10.6, 10)], sd_pt=0.5, tolerance_pct=5),
        "no sd": pt_rounds([*GOOD_PT, (13.75, 10)], u_assigned=0.1),
        "made good": BAD_PT + later(BAD_PT[:1], 60),
        "two samples": [*BAD_PT, BAD_PT[-1] | {"sample": "B", "value": 13.5}],
    }
    biased = {"control_results": controls(spread(10, 0.2, 20))}
    certificate = {"material": "QC", "expanded_uncertainty": 0.05}
    return Figures(
        {name: {"control_results": controls(values)} for name, values in charts.items()}
        | {"just over, in two": {"control_results": controls([*CALM, 10.68]) + controls([*CALM, 10.68], material="B")}}
        | {name: qc | {"pt_rounds": rows} for name, rows in rounds.items()}
        | {
            "true": biased | {"reference_materials": [certificate | {"certified_value": 10}]},
            "biased": biased | {"reference_materials": [certificate | {"certified_value": 9.7}]},
            "biased in PT": qc | {"pt_rounds": pt_rounds([(10.9, 10), (10.92, 10)] * 3, sd_pt=0.5)},
            "low recovery": biased
            | {
                "reference_materials": [certificate | {"certified_value": 10}],
                "recovery_runs": recoveries([80, 82] * 4),
            },
        }
    )


@pytest.mark.parametrize(
    ("name", "bad_day"),
    [
        ("short", 8), ("bad night", 100), ("three nights", 102), ("bad, then less bad", 17), ("still open", 100),
        ("just over, twice", 101), ("just over, in two", 100), ("old shift, bad night", 140),
        ("lapsed", None), ("just over", None), ("last digit", None), ("old shift", None), ("bad first run", None),
    ],
)  # fmt: skip
def test_a_control_out_of_limits(lab, name, bad_day):
    days = [row["subject"] for row in lab.rows("findings", name, code="control_out_of_limits")]
    assert days == ([] if bad_day is None else [str(day(bad_day))])


def test_the_limits_are_those_of_the_runs_before(lab):
    """Among nine runs, none can lie more than 8/3 SD from their own mean."""
    assert f"action limit {mean(QC) + 3 * stdev(QC):.4g}" in lab.message("short", "control_out_of_limits")
    chart, signal = lab.row("control_charts", "short"), lab.row("control_signals", "short")
    assert (chart["centre"], chart["sd"]) == approx((mean(QC), stdev(QC)))
    assert (signal["rule"], signal["z"]) == ("action_limit", approx((14 - mean(QC)) / stdev(QC)))


def test_a_few_bad_runs_are_not_a_lasting_shift(lab):
    shifted = lab.tables["findings"].filter(code="lasting_shift")["analyte"]
    assert set(shifted) == {"old shift", "old shift, bad night"}


def test_which_pt_results_have_failed(lab):
    failed = lab.tables["findings"].filter(code="failed_pt")
    assert sorted(failed["analyte"]) == ["failed", "no sd", "not tolerated", "two samples"]
    assert "was 13.75, and the assigned value is 10 (z = 7.5" in lab.message("two samples", "failed_pt")


@pytest.mark.parametrize("name", ["failed", "two samples"])
def test_a_pt_result_is_scored_without_its_own_round(lab, name):
    u_c_pct = hypot(2, rms(10 * (value - 10) for value, _ in GOOD_PT), 1)
    score = lab.row("pt_scores", name, value=13.75)
    assert (score["zeta"], score["u_c_from"]) == (approx(3.75 / hypot(0.1375 * u_c_pct, 0.1)), "other_evidence")


@pytest.mark.parametrize(("days", "expected"), [(90, 2), (91, 1), (180, 1), (181, 0)])
def test_they_lapse_when_no_more_data_comes(days, expected):
    frames = {"control_results": controls([*QC, 14], start=-2), "pt_rounds": BAD_PT}
    found = estimate_frames(day(6 + days), **{kind: pl.DataFrame(rows) for kind, rows in frames.items()})["findings"]
    assert found["code"].is_in(["control_out_of_limits", "failed_pt"]).sum() == expected


def test_a_healthy_lab_is_left_in_peace():
    """600 charts and 15 days give 24 runs beyond 3 SD by chance, and about one at 1 in 10,000."""
    tables = estimate_frames(TODAY, **simulated("typical", 1, n_series=200, n_days=120))
    assert tables["findings"]["code"].is_in(["control_out_of_limits", "failed_pt"]).sum() <= 4


@pytest.mark.parametrize(
    ("name", "approach"),
    [("true", "control_chart"), ("biased", "nordtest"), ("biased in PT", "nordtest"), ("low recovery", "nordtest")],
)
def test_no_approach_is_recommended_that_hides_a_bias(lab, name, approach):
    row = lab.row("recommendations", name)
    assert (row["recommended_approach"], "hide" in row["reason"]) == (approach, approach == "nordtest")


def jumps(percents, days_on=0, looks_back=None, cause="new_data"):
    """A figure a night."""
    start, ids = date(2024, 1, 1), range(1, len(percents) + 1)
    runs = pl.DataFrame(
        [(n, start + timedelta(n), date(2020, 1, 1) if n == looks_back else None) for n in ids],
        {"run_id": pl.Int64, "today": pl.Date, "as_of": pl.Date},
        orient="row",
    )
    figures = pl.DataFrame({"run_id": ids, "expanded_u_pct": map(float, percents)}).with_columns(
        **dict.fromkeys(("series_key", "place", "unit", "component"), pl.lit("x")),
        cause=pl.lit(cause),
        expanded_u="expanded_u_pct",
        change_pct=100 * pl.col("expanded_u_pct").pct_change(),
    )
    found = find_jumps(figures, runs, start + timedelta(len(percents) + days_on))
    return [(round(before, 9), now) for before, now in found.select("before", "expanded_u_pct").rows()]


def test_jumps():
    assert jumps([10, 14]) == jumps([10, 12, 14, 16]) == []
    assert (jumps([10, 16, 17]), jumps([10, 6])) == ([(10, 17)], [(10, 6)])
    assert (jumps([10, 16], days_on=7), jumps([10, 16], days_on=8)) == ([(10, 16)], [])


def test_a_change_that_a_person_asked_for_is_no_jump():
    assert jumps([10, 20], cause="setting, model") == jumps([10, 20], cause="decision") == []
    assert jumps([10, 20], cause="new_data, setting") == jumps([10, 20], cause="version") == [(10, 20)]


def test_neither_a_mended_jump_nor_a_look_back_is_one():
    assert jumps([10, 20, 10.1]) == jumps([10, 20, 10.1], days_on=7) == []
    assert jumps([10, 5], looks_back=2) == jumps([10, 5, 10], looks_back=2) == []
