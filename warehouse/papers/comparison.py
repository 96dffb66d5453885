"""Each series' latest U beside its approved one, as plain rows."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from duckdb import DuckDBPyConnection

from contracts.findings import BLOCKING
from contracts.language import ENGLISH, Language, translatable
from contracts.published.fields import SERIES_NAMES
from transforms.reporting.curve import Curve, Piece
from warehouse.papers.figures import at_levels
from warehouse.papers.published import (
    ABOUT_THE_APPROVAL,
    Row,
    approvals_in_force,
    by_series,
    codes_in,
    decisions_of_series,
    finding_text,
    key_of,
    published_run,
)
from warehouse.publication.reader import records

STATES = {
    "above": translatable("Evidence above the approved U"),
    "unusable": translatable("The approved U cannot be used"),
    "below": translatable("Evidence far below the approved U"),
    "not_approved": translatable("Not approved"),
    "no_u": translatable("No U"),
    "approved": translatable("Approved"),
    "retired": translatable("Retired"),
}
"""The states that a series can be in, the most pressing first."""

_APPROVAL = ("approval_id", "approved_on", "approved_by", "review_by", "is_narrower")
_REQUIREMENT = ("requirement", "concentration", "quantity", "allowed", "obtained", "verdict", "loq", "allowed_loq")
_WHO = ("decision_id", "decided_on", "decided_by", "reason")
_DECISION = (*_WHO, "action", "kind", "measured_at", "subject", "value", "code", "ends_decision_id")


def review_rows(
    database: DuckDBPyConnection,
    today: date,
    words: Language = ENGLISH,
    approvals: Sequence[Row] = (),
    curves: Mapping[int, Sequence[Piece]] | None = None,
) -> list[dict[str, Any]]:
    """One row a series, retired ones too. `approvals` are being made now, with `curves`, and count as in force.

    A row has the series' names; its `state`; its approval's number, dates and person, and `is_review_due`; its
    `levels`, `requirements` and `doubts`; its open `findings`; `why_no_u`, which are findings too; and the `decisions`
    since its last published approval. Where one that is being made takes that one's place, `replaced` describes it.
    """
    published_run(database)
    new = {key_of(row): (row, list((curves or {})[row["approval_id"]])) for row in approvals}
    earlier = approvals_in_force(database)
    in_force = earlier | new
    levels, requirements, findings = (
        by_series(records(database, f"FROM {table} WHERE analyte IS NOT NULL"))
        for table in ("uncertainty", "requirements", "findings")
    )
    decisions, decisions_in_force = (
        decisions_of_series(database, name) for name in ("decisions", "decisions_in_force")
    )
    retirements = by_series(row for own in decisions_in_force.values() for row in own if row["action"] == "retire")
    names = {key: rows[0] for key, rows in retirements.items()}
    names |= {key: pieces[0] for key, (_, pieces) in in_force.items()} | {key: rows[0] for key, rows in levels.items()}
    rows = []
    for key, named in sorted(names.items()):
        approval, pieces = in_force.get(key, ({}, []))
        own = [row for row in findings[key] if not (key in new and row["code"] in ABOUT_THE_APPROVAL)]
        figures = at_levels(levels[key], Curve(pieces) if pieces else None)
        state = _state(figures, {row["code"] for row in own}, bool(approval), bool(retirements[key]))
        last, last_pieces = earlier.get(key, ({}, []))
        since = [row for row in decisions[key] if not last or row["decided_at"] > last["approved_at"]]
        rows.append(
            {
                **{name: named[name] for name in SERIES_NAMES},
                "state": state,
                **{name: approval.get(name) for name in _APPROVAL},
                "is_review_due": bool(approval) and approval["review_by"] <= today,
                "levels": figures,
                "includes_sampling": levels[key][0].get("includes_sampling") if levels[key] else None,
                "approval_includes_sampling": pieces[0].get("includes_sampling") if pieces else None,
                "replaced": _replaced(last, last_pieces, levels[key]) if last and key in new else None,
                "requirements": [_only(row, _REQUIREMENT) for row in requirements[key]],
                "doubts": list(dict.fromkeys(code for level in levels[key] for code in codes_in(level["doubts"]))),
                "findings": [
                    _finding(row, words) for row in own if row["severity"] != "info" and not row["is_acknowledged"]
                ],
                "why_no_u": [_finding(row, words) for row in _blocking(own)] if state == "no_u" else [],
                "decisions": [_only(row, _DECISION) for row in since],
                "retirement": _only(retirements[key][-1], _WHO) if retirements[key] else None,
            }
        )
    return rows


def tally(rows: Sequence[Row], words: Language) -> list[tuple[str, list[Row], bool]]:
    """What can be said of some series, which they are, and whether they call for action."""
    groups = [
        (
            words.say(label),
            [row for row in rows if row["state"] == state],
            state in ("above", "unusable", "below"),
        )
        for state, label in STATES.items()
    ]
    missing = [row for row in rows if any(one["verdict"] == "not_met" for one in row["requirements"])]
    groups += [
        (words.say("Due for review"), [row for row in rows if row["is_review_due"]], True),
        (words.say("A requirement is not met"), missing, True),
        (words.say("With doubts"), [row for row in rows if row["doubts"]], False),
    ]
    return [group for group in groups if group[1]]


def _replaced(approval: Row, pieces: Sequence[Piece], levels: Sequence[Row]) -> dict[str, Any]:
    return _only(approval, _APPROVAL) | {"levels": at_levels(levels, Curve(pieces))}


def _state(levels: Sequence[Row], codes: set[str], is_approved: bool, is_retired: bool) -> str:
    """How the latest U compares with the approved one. The run's findings decide whether a difference matters."""
    if is_retired:
        return "retired"
    if not any(level["expanded_u"] or level["expanded_u_pct"] for level in levels):
        return "no_u"
    if not is_approved:
        return "not_approved"
    if "approval_unusable" in codes:
        return "unusable"
    return "above" if "above_approved" in codes else "below" if "below_approved" in codes else "approved"


def _blocking(findings: Sequence[Row]) -> Sequence[Row]:
    """The findings that say why a series has no U: those that name a missing component, or else all its findings."""
    return [row for row in findings if row["code"] in BLOCKING] or findings


def _finding(row: Row, words: Language) -> dict[str, Any]:
    return _only(row, ("code", "severity")) | {"message": finding_text(row, words)}


def _only(row: Row, names: Sequence[str]) -> dict[str, Any]:
    return {name: row[name] for name in names}
