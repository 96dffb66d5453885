"""Approving a run's figures: each series' whole curve is frozen, with a printable record."""

import json
from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from contracts.errors import UsageError
from contracts.language import Message, Number, language
from contracts.published.decisions import PIECE
from transforms.cells.keys import title
from transforms.decisions.acknowledgements import OF_THE_RANGE
from transforms.decisions.register import Record
from transforms.reporting.curve import Curve
from transforms.reporting.given_figure import given_curve, given_u_at, narrower_at
from transforms.reporting.interval import in_log10, wider_half
from warehouse.chain import register
from warehouse.database import scalar
from warehouse.decisions.desk import Desk
from warehouse.papers.published import codes_in
from warehouse.papers.record import approval_records
from warehouse.papers.review import review_document
from warehouse.publication.approval_papers import FOLDER, checksum
from warehouse.publication.reader import records
from warehouse.results.lookup import NAMES, find_series

Names = tuple[str, str | None, str | None]
"""An analyte, with its method and matrix where it has several series."""


@dataclass(frozen=True)
class Terms:
    u: float | None = None
    u_pct: float | None = None
    """A figure in place of the run's curve. With both, the larger holds."""
    review_by: date | None = None
    accepts_doubts: bool = False
    accepts_narrower: bool = False
    run_id: int | None = None
    """The run whose figures the person has seen. If they are no longer the published ones, nothing is approved."""
    u_log: float | None = None
    """For a series on a log basis, in place of `u_pct`. It is recorded as that: the upper half of the interval."""


@dataclass
class Approved:
    approvals: list[Record] = field(default_factory=list)
    passed_over: list[Message] = field(default_factory=list)
    """Why each of the other series was not approved."""
    review: str | None = None
    """The document that covers all series, from the folder published."""


def approve(desk: Desk, wanted: list[Names] | None, terms: Terms) -> Approved:
    """Approve the series that are `wanted`, or none if one is refused. Without `wanted`, all that the terms allow."""
    terms = _in_percent(terms)
    stamp, curves, done = desk.stamp("approved"), {}, Approved()
    levels, pieces, data = (_by_series(desk, name) for name in ("uncertainty", "uncertainty_curves", "data_summary"))
    if not levels:
        raise UsageError(Message("there is no series to approve yet. Put QC data in the inbox, and run."))
    run_id = next(iter(levels.values()))[0]["run_id"]
    review_by = terms.review_by or _a_year_after(stamp["approved_on"])
    _check(desk, terms, run_id, review_by, stamp["approved_on"])
    keys = levels if wanted is None else [tuple(find_series(desk.published, *one).names.values()) for one in wanted]
    shared = stamp | {
        "run_id": run_id,
        "as_of": scalar(desk.published, "SELECT as_of FROM runs WHERE run_id = ?", [run_id]),
        "review_by": review_by,
        "given_u": terms.u,
        "given_u_pct": terms.u_pct,
    }
    for key in dict.fromkeys(keys):
        try:
            facts, curve = _frozen(title(*key), levels.get(key, []), pieces.get(key, []), terms)
        except UsageError as error:
            if wanted is not None:
                raise
            done.passed_over.append(error.args[0])
            continue
        number = len(desk.register.approvals) + len(done.approvals) + 1
        names = dict(zip(NAMES, key, strict=True))
        done.approvals.append(names | shared | facts | {"approval_id": number, "data_used": _data_used(data[key])})
        curves[number] = curve
    if done.approvals:
        _enter(desk, done, curves, with_review=wanted is None)
    return done


def _in_percent(terms: Terms) -> Terms:
    if terms.u_log is None:
        return terms
    if terms.u or terms.u_pct or not 0 < terms.u_log <= 10:
        raise UsageError(Message("give U in log10 by itself, as a number above 0 and at most 10."))
    return replace(terms, u_pct=wider_half(100, terms.u_log))


def _by_series(desk: Desk, table: str) -> dict[tuple[str, ...], list[dict[str, Any]]]:
    found = defaultdict(list)
    for row in records(desk.published, f"FROM {table}"):
        found[tuple(row[name] for name in NAMES)].append(row)
    return found


def _a_year_after(day: date) -> date:
    return day.replace(year=day.year + 1, day=min(day.day, 28) if day.month == 2 else day.day)


def _check(desk: Desk, terms: Terms, run_id: int, review_by: date, today: date) -> None:
    """Refuse unless the figures are those that the person saw, and follow from today's settings and decisions."""
    if review_by <= today:
        raise UsageError(Message("the date for review, {}, is not in the future. Give a later one.", review_by))
    if any(u is not None and not 0 < u < float("inf") for u in (terms.u, terms.u_pct)):
        raise UsageError(Message("U must be a number above zero."))
    query = (
        "SELECT max(run_id) FROM runs SEMI JOIN publications USING (run_id) WHERE series_computed IS DISTINCT FROM 0"
    )
    newest = max(run_id, scalar(desk.store, query) or 0)
    if terms.run_id not in (None, newest):
        raise UsageError(
            Message(
                "the figures have changed since run {}: they are now those of run {}. Nothing was approved. Look at "
                "them again, then approve.", terms.run_id, newest,
            )
        )  # fmt: skip
    last = desk.store.execute("SELECT settings, budgets FROM runs WHERE run_id = ?", [desk.run_id]).fetchall()
    if [(text, json.loads(budgets)) for text, budgets in last] != [(desk.lab.settings_text(), desk.lab.budget_texts())]:
        raise UsageError(
            Message("the settings have changed since run {}. Nothing was approved. Run, look at the figures, then "
                    "approve.", desk.run_id)
        )  # fmt: skip
    if len(desk.register.decisions) > scalar(desk.published, "SELECT count(*) FROM decisions"):
        raise UsageError(
            Message("a decision has been made since run {}. Nothing was approved. Run, look at the figures, then "
                    "approve.", desk.run_id)
        )  # fmt: skip


def _frozen(
    name: str, levels: list[dict[str, Any]], pieces: list[dict[str, Any]], terms: Terms
) -> tuple[Record, list[dict[str, Any]]]:
    """The curve to keep with the approval.

    Approving accepts the doubts at the levels, so those are taken off. Doubts that hold only beyond the levels stay.
    """
    stated = [row for row in levels if row["status"] != "incomplete"]
    if not stated or all(piece["intercept"] is None for piece in pieces):
        raise UsageError(Message("{} has no U to approve. Its findings say what is missing.", name))
    doubts = dict.fromkeys(code for row in stated for code in codes_in(row["doubts"]) if code not in OF_THE_RANGE)
    if doubts and not terms.accepts_doubts:
        raise UsageError(
            Message("{} has doubts ({}). Settle them, or accept them expressly (--accept-doubts).", name, list(doubts))
        )
    if terms.u_log and not Curve(pieces).is_log:
        raise UsageError(Message("{} is not on a log basis. Give U in percent, or in its unit.", name))
    unit, place = stated[0]["unit"], None
    if terms.u or terms.u_pct:
        curve, at = Curve(pieces), [row["level"] for row in stated if row["level"] is not None] or [1.0]
        if not terms.u and min(at) <= 0:
            raise UsageError(
                Message(
                    "{} has a level at or under zero, where a percentage is no U. Give U in its unit (--u), or both.",
                    name,
                )
            )
        place = narrower_at(curve, at, terms.u, terms.u_pct)
        if place is not None and not terms.accepts_narrower:
            given, found = given_u_at(place, terms.u, terms.u_pct), curve.expanded_u(place)
            figures = (
                Number(in_log10(place, x), 3, "log10") if x and curve.is_log else Number(x, 3, unit)
                for x in (given, found)
            )
            raise UsageError(
                Message(
                    "{}: at {}, the figure given is {}, and the evidence gives {}. Give a wider one, or accept that "
                    "expressly (--accept-narrower).", name, Number(place, 3, unit), *figures,
                )
            )  # fmt: skip
        pieces = given_curve(curve, at, terms.u, terms.u_pct)
    facts = {"unit": unit, "accepted_doubts": ", ".join(doubts) or None, "is_narrower": place is not None}
    return facts, [_without(piece, set(doubts)) for piece in pieces]


def _without(piece: dict[str, Any], accepted: set[str]) -> dict[str, Any]:
    left = [code for code in codes_in(piece["doubts"]) if code not in accepted]
    is_cleared = piece["status"] == "provisional" and not left
    return piece | {"doubts": ", ".join(left) or None, "status": "ok" if is_cleared else piece["status"]}


def _data_used(summary: list[dict[str, Any]]) -> str:
    def day(row: dict[str, Any], end: str) -> str | None:
        return row[f"{end}_measured_at"] and str(row[f"{end}_measured_at"].date())

    used = (row for row in summary if row["unused_reason"] is None)
    return json.dumps({r["kind"]: {"n": r["n_rows"], "first": day(r, "first"), "last": day(r, "last")} for r in used})


def _enter(desk: Desk, done: Approved, curves: dict[int, list[dict[str, Any]]], *, with_review: bool) -> None:
    laboratory, words = (
        desk.settings.publish.laboratory or desk.lab.root.name,
        language(desk.settings.defaults.language),
    )
    first, last = done.approvals[0], done.approvals[-1]
    texts, papers = approval_records(desk.published, done.approvals, curves, laboratory, words), {}
    for one in done.approvals:
        one["record"] = f"{FOLDER}/approval-{one['approval_id']}.html"
        papers[one["record"]] = texts[one["approval_id"]]
    if with_review:
        done.review = (
            f"{FOLDER}/review-{first['approved_on']}-approvals-{first['approval_id']}-{last['approval_id']}.html"
        )
        papers[done.review] = review_document(
            desk.published, laboratory, words, first["approved_on"], done.approvals, curves
        )
    checksums = {name: checksum(text.encode()) for name, text in papers.items()}
    for one in done.approvals:
        one["record_sha256"] = checksums[one["record"]]
        one["pieces"] = [[piece[name] for name in PIECE] for piece in curves[one["approval_id"]]]
    subject = title(*(first[name] for name in NAMES)) if first is last else f"{len(done.approvals):,} series"
    with desk.recording():
        register.enter(desk.store, register.APPROVAL, done.approvals, subject)
        register.enter_papers(desk.store, papers, checksums)
