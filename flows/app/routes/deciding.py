"""A series' results, what a change would do to its U, and decisions. The report's pages call these."""

from datetime import datetime
from typing import Any, Literal

from fastapi import APIRouter
from pydantic import BaseModel, NaiveDatetime

from contracts.errors import UsageError
from contracts.language import Message
from flows.app.series import all_series, chosen, series_by_id
from flows.app.site import Visiting
from transforms.cells.keys import page_id, series_key_of
from warehouse.decisions import deciding
from warehouse.decisions.choosing import Choice
from warehouse.decisions.desk import open_desk
from warehouse.publication.reader import open_published, records
from warehouse.results.lookup import NAMES
from warehouse.results.rows import dated_results
from warehouse.trying import try_out

router = APIRouter(prefix="/api")


class Result(BaseModel):
    """As a row of `results` gives it."""

    kind: str
    measured_at: NaiveDatetime
    subject: str
    text: str
    result_id: str | None = None
    instrument: str | None = None

    def choice(self) -> Choice:
        at: datetime = self.measured_at
        return Choice(at.date(), at, self.subject, None, self.kind, self.result_id, self.instrument, self.text)


class Trial(BaseModel):
    action: Literal["exclude", "keep"] = "exclude"
    result: Result | None = None
    settings: dict[str, Any] = {}


class Signed(BaseModel):
    reason: str
    by: str | None = None


class Verdict(Signed):
    action: Literal["exclude", "keep"]
    result: Result


class Finding(BaseModel):
    id: str | None
    """Its series' id, if it has one."""
    code: str
    subject: str | None


class Seen(Signed):
    run_id: int
    findings: list[Finding]


class Undoing(Signed):
    decision_id: int


@router.get("/series/{series_id}/results")
def results(visit: Visiting, series_id: str) -> Any:
    with open_published(visit.lab) as database:
        return dated_results(series_by_id(database, series_id))


@router.post("/series/{series_id}/trial")
def trial(visit: Visiting, series_id: str, asked: Trial) -> Any:
    """It keeps nothing."""
    with open_published(visit.lab) as database:
        series, choice = series_by_id(database, series_id), asked.result and asked.result.choice()
        return try_out(visit.lab, series, (asked.action, choice) if choice else None, asked.settings)


@router.post("/series/{series_id}/decision")
def decide(visit: Visiting, series_id: str, asked: Verdict) -> Any:
    with open_desk(visit.lab, visit.signature(asked.reason, asked.by)) as desk:
        deciding.decide_on_result(desk, asked.action, series_by_id(desk.published, series_id), asked.result.choice())
    return visit.then_run(f"/series.html?id={series_id}", same_date=True)


@router.post("/series/{series_id}/retirement")
def retire(visit: Visiting, series_id: str, asked: Signed) -> Any:
    """It ends the series' approval, so it takes someone who may approve."""
    visit.require_approver(visit.name(asked.by))
    with open_desk(visit.lab, visit.signature(asked.reason, asked.by)) as desk:
        deciding.retire(desk, chosen(all_series(desk.published), series_id))
    return visit.then_run("/index.html", same_date=True)


@router.post("/acknowledgement")
def acknowledge(visit: Visiting, asked: Seen) -> Any:
    wanted = {(one.id, one.code, one.subject) for one in asked.findings}
    with open_desk(visit.lab, visit.signature(asked.reason, asked.by)) as desk:
        rows = records(desk.published, "FROM findings")
        if any(row["run_id"] != asked.run_id for row in rows):
            raise UsageError(Message("a run has changed the findings since this page was opened. Open it again."))
        found = [row for row in rows if any((id_, row["code"], row["subject"]) in wanted for id_ in _ids(row))]
        deciding.acknowledge_findings(desk, found)
    return visit.then_run("", same_date=True)


def _ids(finding: dict[str, Any]) -> list[str | None]:
    """Evidence that fits several series has names, and no page."""
    if finding["analyte"] is None:
        return [None]
    return [
        page_id(series_key_of(*(finding[name] for name in NAMES))),
        *[None] * (finding["code"] == "ambiguous_series"),
    ]


@router.post("/undoing")
def undo(visit: Visiting, asked: Undoing) -> Any:
    with open_desk(visit.lab, visit.signature(asked.reason, asked.by)) as desk:
        if any(one["decision_id"] == asked.decision_id for one in desk.register.retired.values()):
            visit.require_approver(visit.name(asked.by))
        deciding.undo(desk, [asked.decision_id])
    return visit.then_run("", same_date=True)
