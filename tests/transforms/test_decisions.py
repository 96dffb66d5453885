"""Decisions and approvals on frames: which row is meant, which curve holds when, and what a given figure becomes."""

import json
import math
from datetime import date, datetime, timedelta

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from contracts.published.decisions import PIECE
from contracts.settings.sources import Aliases
from tests.support.frames import Figures, spread
from tests.support.labs import controls
from transforms.decisions.acknowledgements import is_same_evidence, without_acknowledged_doubts
from transforms.decisions.approved import approved_curves
from transforms.decisions.findings import review_approvals
from transforms.decisions.register import Register
from transforms.decisions.results import Measurement, identity, match
from transforms.reporting.curve import Curve, end, start
from transforms.reporting.given_figure import given_curve, narrower_at
from transforms.reporting.steps import steps

NOON = datetime(2024, 3, 1, 12)
LEAD = {"analyte": "Lead", "method": "", "matrix": "", "unit": "mg/L"}


def rows(*values, at=NOON, subject="QC", result_id=None, instrument=None, first=0):
    return [Measurement(n, at, result_id, instrument, subject, [[None, x]]) for n, x in enumerate(values, first)]


def decision_on(position, of_the_day, number=1):
    row = of_the_day[position]
    about = {"measured_at": row.measured_at, "result_id": row.result_id, "subject": row.subject}
    return (
        LEAD
        | about
        | {"decision_id": number, "kind": "control_results", "details": json.dumps(identity(row, of_the_day))}
    )


LATER = NOON + timedelta(hours=2)
TWINS = [*rows(9), *rows(9, at=LATER, first=1)]


@pytest.mark.parametrize(
    ("then", "now", "expected"),
    [
        pytest.param(rows(14, 10), rows(10, 14), (1, False), id="the rows change places"),
        pytest.param(rows(14, 10), rows(10, 10.4), (1, True), id="it is corrected"),
        pytest.param(rows(14, 10), rows(14, 10.4), (0, False), id="its replicate is corrected"),
        pytest.param(rows(14, 10), rows(10), None, id="it is deleted, and its replicate must not take the blame"),
        pytest.param(rows(14, 10), rows(11, 12), None, id="both are corrected"),
        pytest.param(rows(14), rows(14, at=LATER), (0, False), id="the export gains a time"),
        pytest.param(rows(14), rows(10, at=LATER), None, id="another result of that day"),
        pytest.param(rows(14), rows(14, subject=" qc "), (0, False), id="another spelling"),
        pytest.param(rows(14), rows(14, subject="Blank"), None, id="another material"),
        pytest.param(rows(14), rows(14, at=NOON + timedelta(days=1)), None, id="another day"),
        pytest.param(rows(14, result_id="a"), rows(9, at=LATER, subject="X", result_id="a"), (0, True), id="by its id"),
        pytest.param(rows(14, result_id="a"), rows(14, result_id="b"), None, id="another id"),
        pytest.param(rows(14), rows(14, result_id="b"), (0, False), id="the export gains ids"),
        pytest.param(TWINS, TWINS[::-1], (0, False), id="an equal result later that day"),
        pytest.param(TWINS, [*rows(10), TWINS[1]], (0, True), id="it is corrected, beside an equal result"),
    ],
)
def test_a_decision_follows_its_measurement(then, now, expected):
    found = match([decision_on(0, then)], now, "mg/L", Register()).get(1)
    assert (found and (found.row.row_id, found.is_corrected)) == expected


def test_a_decision_outlives_a_change_of_unit_and_an_alias():
    register = Register(aliases=Aliases(material={"QC": "Check"}))
    found = match([decision_on(0, rows(0.014, 0.01))], rows(10, 14, subject="Check"), "µg/L", register)
    assert (found[1].row.row_id, found[1].is_corrected) == (1, False)


def test_equal_replicates_take_a_decision_each():
    day = rows(9, 9, 9)
    found = match([decision_on(0, day), decision_on(0, day, 2)], day, "mg/L", Register())
    assert [one.row.row_id for one in found.values()] == [0, 1]


def wording(*values, text="a"):
    return {"text": text, "values": list(values)}


@pytest.mark.parametrize(
    ("now", "holds"),
    [
        (wording("row 4", {"number": 2.4, "digits": 2}, 40, text="reworded"), True),
        (wording("row 4", {"number": 2.6, "digits": 2}, 40), False),
        (wording("row 4", {"number": -2.0, "digits": 2}, 40), False),
        (wording("row 4", {"number": 2.0, "digits": 2}, 51), False),
        (wording("row 5", {"number": 2.0, "digits": 2}, 40), False),
        (wording("row 4", {"number": 2.0, "digits": 2}), False),
    ],
)
def test_evidence_changes_with_other_rows_or_numbers_a_quarter_apart(now, holds):
    assert is_same_evidence(wording("row 4", {"number": 2.0, "digits": 2}, 40), now) == holds


def test_a_doubt_goes_only_when_all_its_findings_are_acknowledged_and_never_that_of_the_range():
    findings = pl.DataFrame(
        [(0, "a", True), (0, "b", True), (0, "b", False), (0, "outside_supported_range", True), (1, "a", False)],
        ["series_id", "code", "is_acknowledged"],
        orient="row",
    )
    before = [(0, "a"), (0, "b, a, c"), (0, "outside_supported_range"), (1, "a")]
    table = pl.DataFrame(before, ["series_id", "doubts"], orient="row").with_columns(status=pl.lit("provisional"))
    names = ("uncertainty", "uncertainty_curves", "approaches", "uncertainty_steps", "requirements")
    after = without_acknowledged_doubts(dict.fromkeys(names, table), findings)["uncertainty"]
    assert after["doubts"].to_list() == [None, "b, c", "outside_supported_range", "a"]
    assert after["status"].to_list() == ["ok", *["provisional"] * 3]


@pytest.fixture(scope="module")
def figures():
    """U is 20 % at 1, 14 % at 10 and 10 % at 100."""
    levels = [
        row for c, cv in ((1, 0.1), (10, 0.07), (100, 0.05)) for row in controls(spread(c, cv * c, 40), material=c)
    ]
    lead = {"control_results": levels, "settings": 'lod = 0.1\noutside_range = "detection_limit"\nunit = "mg/L"'}
    return Figures({"Lead": lead, "pH": {"control_results": controls(spread(7, 0.05, 10))}}, 'bias_source = "none"')


def curve_of(figures, analyte):
    return Curve(figures.rows("uncertainty_curves", analyte))


@given(st.none() | st.floats(0.01, 20), st.floats(1, 200), st.floats(-3, 5))
def test_a_given_figure_holds_between_the_levels_and_keeps_the_evidence_s_floor_outside(figures, u, u_pct, power):
    curve, c = curve_of(figures, "Lead"), 10**power
    made = Curve(given_curve(curve, [1, 10, 100], u, u_pct))

    def given_u(x):
        return max(u or 0, u_pct * x / 100)

    last = min(max(c, 1), 100)
    floor = curve.expanded_u(c) * min(1, given_u(last) / curve.expanded_u(last))
    assert made.expanded_u(c) == pytest.approx(given_u(c) if c == last else max(given_u(c), floor), rel=1e-8)
    assert [end(piece) for piece in made.pieces] == [*(start(piece) for piece in made.pieces[1:]), math.inf]
    assert made.piece(c)["doubts"] == curve.piece(c)["doubts"]
    (step,) = [one for one in steps(made) if one.start <= c < one.end]
    form, stepped = step.figure() or ("absolute", step.absolute[1])
    assert stepped * (c / 100 if form == "percent" else 1) >= made.expanded_u(c) * (1 - 1e-9)


def test_a_figure_is_narrower_wherever_it_falls_short_between_the_levels(figures):
    lead, levels = curve_of(figures, "Lead"), [1, 10, 100]
    assert narrower_at(lead, levels, None, 25) is None
    assert narrower_at(lead, levels, None, 15) == 1
    assert 1 < narrower_at(lead, levels, 0.5, 11) < 10
    assert narrower_at(curve_of(figures, "pH"), [7], 0.1, None) is None
    assert narrower_at(curve_of(figures, "pH"), [7], 0.099, None) == 7


def approval(figures, number, day, **more):
    pieces = [[piece[name] for name in PIECE] for piece in figures.rows("uncertainty_curves", "Lead")]
    times = {"approved_at": datetime(2024, 1, day), "approved_on": date(2024, 1, day), "review_by": date(2025, 1, day)}
    return LEAD | times | {"approval_id": number, "run_id": 1, "pieces": pieces} | more


def decided(number, action, day, hour=1, ends=None):
    times = {"decided_at": datetime(2024, 1, day, hour), "decided_on": date(2024, 1, day)}
    return LEAD | times | {"decision_id": number, "action": action, "ends_decision_id": ends}


def series(**more):
    return pl.DataFrame([LEAD | {"series_id": 0, "series_key": "lead\x1f\x1f"} | more])


def terms(register):
    found = approved_curves(register, series()).select("approval_id", pl.col("in_force_from", "in_force_to").dt.day())
    return found.unique(maintain_order=True).rows()


def test_an_approval_holds_until_the_next_but_for_the_days_of_a_retirement(figures):
    decisions = [
        decided(1, "retire", 3),
        decided(2, "undo", 5, ends=1),
        decided(3, "retire", 6),
        decided(4, "undo", 6, 2, 3),
    ]
    register = Register([approval(figures, 1, 1), approval(figures, 2, 9)], decisions)
    assert terms(register) == [(1, 1, 3), (1, 5, 9), (2, 9, None)]
    assert register.holds_until(date(2024, 6, 1)) == date(2025, 1, 8)


def test_an_approval_follows_a_renamed_series_but_does_not_displace_that_series_own(figures):
    aliases, stray = Aliases(analyte={"Pb": "Lead"}), approval(figures, 2, 2, analyte="Pb")
    assert terms(Register([stray], [], aliases)) == [(2, 2, None)]
    assert terms(Register([approval(figures, 1, 1), stray], [], aliases)) == [(1, 1, None)]


@pytest.mark.parametrize("c", [0.01, 0.5, 3, 50, 1000])
def test_an_approved_curve_follows_a_change_of_unit(figures, c):
    converted = Curve(approved_curves(Register([approval(figures, 1, 1)]), series(unit="µg/L")).to_dicts())
    assert converted.expanded_u(1000 * c) == pytest.approx(1000 * curve_of(figures, "Lead").expanded_u(c), rel=1e-12)


def reviewed(figures, times, today=date(2024, 6, 1), unit="mg/L"):
    register = Register([approval(figures, 1, 1)])
    approved = approved_curves(register, series(unit=unit))
    levels = figures.tables["uncertainty"].filter(analyte="Lead")
    levels = levels.with_columns(series_id=0, approval_id=1, approved_u=pl.col("curve_u") * times)
    return list(
        pl.concat(review_approvals(levels, approved, series().cast({"series_id": pl.Int32}), register, today))["code"]
    )


def test_the_evidence_is_above_the_approved_u_once_its_interval_is(figures):
    lower_end = (39 / 58.120) ** 0.5  # chi-squared at 97.5 %, 39 degrees of freedom, from a table
    assert reviewed(figures, lower_end * 1.01) == reviewed(figures, 1.99) == []
    assert reviewed(figures, lower_end * 0.99) == ["above_approved"]
    assert reviewed(figures, 2.01) == ["below_approved"]
    assert reviewed(figures, 1, date(2024, 12, 31)) == []
    assert reviewed(figures, 1, date(2025, 1, 1)) == ["review_due"]


def test_an_approval_in_a_unit_that_cannot_be_converted_states_nothing(figures):
    (piece,) = approved_curves(Register([approval(figures, 1, 1)]), series(unit="mg/kg")).to_dicts()
    assert (piece["intercept"], piece["concentration_from"], piece["concentration_to"]) == (None, None, None)
    assert piece["status"] == "incomplete"
    assert reviewed(figures, None, unit="mg/kg") == ["approval_unusable"]


def test_an_approval_from_before_a_piece_gained_columns_still_holds(figures):
    old = approval(figures, 1, 1)
    old["pieces"] = [piece[: PIECE.index("loq") + 1] for piece in old["pieces"]]
    curve = Curve(approved_curves(Register([old]), series()).to_dicts())
    assert (curve.expanded_u(5), curve.is_log) == (curve_of(figures, "Lead").expanded_u(5), False)


def test_the_top_step_of_a_converted_curve_keeps_its_percentage(figures):
    converted = Curve(approved_curves(Register([approval(figures, 1, 1)]), series(unit="µg/L")).to_dicts())
    assert steps(converted)[-1].figure() == ("percent", pytest.approx(10))
