"""From findings to items, and what is new."""

import polars as pl

from contracts.findings import CODES
from flows.telling import paragraphs
from transforms.review.agenda import agenda
from transforms.review.novelty import SEEN, as_seen, with_first_seen

NAMES = {"method": "", "matrix": ""}
ELEMENTS = [f"E{number}" for number in range(40)]


def found(code, analyte, subject="", **flags):
    about = {"code": code, "severity": CODES[code].severity, "subject": subject, "message": f"{analyte}: {code}."}
    return {"analyte": analyte, **NAMES, **about, "is_new": False, "is_acknowledged": False, **flags}


def items(*findings, levels=(("other", "ok"),)):
    uncertainty = pl.DataFrame([{"analyte": name, **NAMES, "status": status} for name, status in levels])
    return agenda(pl.DataFrame(list(findings)), uncertainty)


def test_one_bad_analytical_run_is_one_item():
    bad_run, other_day, own_jump = items(
        found("control_out_of_limits", "Hg", "2024-03-01"),
        *(found("control_out_of_limits", name, "2024-03-02") for name in ELEMENTS),
        *(found("jump_in_u", name, "2024-03-03") for name in (*ELEMENTS, "As")),
        found("outlier", "As"),
    )
    assert (bad_run.subject, bad_run.n_series, bad_run.findings.height) == ("2024-03-02", 40, 80)
    assert (other_day.n_series, own_jump.code, own_jump.n_series) == (1, "jump_in_u", 1)
    assert paragraphs(bad_run) == [
        f"{start}. Likewise 39 more: E1, E2, E3, E4, E5, E6, E7, E8, …."
        for start in ("error: E0: control_out_of_limits", "warning: E0: jump_in_u")
    ]


def test_stray_controls_do_not_fill_the_screen():
    strays = [found("control_out_of_limits", f"S{day}", f"2024-03-{day}") for day in range(10, 24)]
    listed = items(*strays, *(found("control_out_of_limits", name, "2024-03-15") for name in ELEMENTS))
    assert [(item.subject, item.n_series) for item in listed] == [("2024-03-23", 1), ("2024-03-15", 41), (None, 12)]


def test_urgent_then_new_then_the_rest_and_last_the_acknowledged():
    listed = items(
        found("missing_bias", "A"),
        found("failed_pt", "A", is_acknowledged=True, is_new=True),
        found("stale_data", "A"),
        found("stale_data", "B", is_new=True),
        found("above_approved", "B"),
        found("jump_in_u", "A", is_new=True),
    )
    assert [item.code for item in listed] == ["jump_in_u", "above_approved", "stale_data", "missing_bias", "failed_pt"]
    assert listed[2].findings["analyte"].to_list() == ["B", "A"]


def test_a_series_with_no_u_gets_the_finding_that_blocks_it():
    codes = ("missing_bias", "missing_precision", "stale_data", "failed_pt")
    listed = items(
        *(found(code, name) for name in ("none", "some") for code in codes),
        levels=[("none", "incomplete"), ("some", "incomplete"), ("some", "ok")],
    )
    assert {item.code: item.findings["analyte"].to_list() for item in listed} == {
        "failed_pt": ["none", "some"],
        "missing_precision": ["none", "some"],
        "missing_bias": ["some"],
        "stale_data": ["some"],
    }


def test_a_finding_is_new_again_after_a_break_or_a_lapsed_acknowledgement():
    nights = [False, False, True, False, None, False]
    seen, first_seen = pl.DataFrame(schema=SEEN), []
    for run_id, is_acknowledged in enumerate(nights, 1):
        findings = pl.DataFrame([found("stale_data", "A", is_acknowledged=bool(is_acknowledged))])
        findings = with_first_seen(findings.head(is_acknowledged is not None), seen, run_id, run_id)
        seen = as_seen(findings)
        first_seen += findings.select("first_seen_run_id", "is_new").rows()
    assert first_seen == [(1, True), (1, False), (1, False), (4, True), (6, True)]
