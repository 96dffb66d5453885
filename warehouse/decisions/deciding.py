"""A person's decisions: on a result, a finding, a series or an earlier decision. Each returns what it recorded."""

import json

from contracts.errors import UsageError, nearest
from contracts.findings import CODES
from contracts.language import Message
from contracts.published.decisions import DECISIONS
from contracts.published.fields import SERIES_NAMES
from transforms.cells.keys import title
from transforms.decisions.acknowledgements import is_same_evidence
from transforms.decisions.register import Record, Register, details
from transforms.decisions.results import identity, match
from warehouse.chain import register
from warehouse.database import scalar
from warehouse.decisions.choosing import Choice, choose, results_of_the_day
from warehouse.decisions.desk import Desk
from warehouse.publication.reader import records
from warehouse.results.lookup import NAMES, PublishedSeries
from warehouse.stock import series_sizes

_ABOUT = (*SERIES_NAMES, "kind", "measured_at", "result_id", "subject", "value", "code", "message")


def decide_on_result(desk: Desk, action: str, series: PublishedSeries, choice: Choice) -> list[Record]:
    """`action` is `exclude` or `keep`."""
    return _enter(desk, [about_result(desk.register, action, series, choice)])


def about_result(known: Register, action: str, series: PublishedSeries, choice: Choice) -> Record:
    """The decision, not yet recorded. It replaces an earlier one on the same result."""
    of_the_day = results_of_the_day(series, choice.day)
    alike = choose(series, of_the_day, choice)
    kind, key = alike[0].kind, known.key_of(series.names)
    rows = [one.measurement for one in of_the_day if one.kind == kind]
    earlier = [one for one in known.in_force("exclude", "keep") if (known.key_of(one), one["kind"]) == (key, kind)]
    found = match(earlier, rows, series.unit, known)
    decided = {found[one["decision_id"]].row.row_id: one for one in earlier if one["decision_id"] in found}

    def stands(row_id: int) -> bool:
        last = decided.get(row_id)
        return last is not None and last["action"] == action and not found[last["decision_id"]].is_corrected

    chosen = min(alike, key=lambda one: stands(one.row["row_id"]))
    row, last = chosen.measurement, decided.get(chosen.row["row_id"])
    if last and stands(row.row_id):
        raise UsageError(Message("decision {} already says so. Nothing was recorded.", last["decision_id"]))
    if action == "keep" and (why := chosen.row["excluded"]) and not (last and why.endswith(last["reason"])):
        raise UsageError(Message('that result is excluded by its own file ("{}"). Take the reason out there.', why))
    return series.names | {
        "unit": series.unit,
        "action": action,
        "kind": kind,
        "measured_at": row.measured_at,
        "result_id": row.result_id,
        "subject": row.subject or None,
        "value": row.text(series.unit),
        "ends_decision_id": last and last["decision_id"],
        "details": json.dumps(identity(row, rows), ensure_ascii=False),
    }


def acknowledge(
    desk: Desk, code: str, series: PublishedSeries | None = None, subject: str | None = None
) -> list[Record]:
    """The findings with this code: in one series or in all, about one subject or any."""
    if code not in CODES:
        raise UsageError(Message('"{}" is not the code of a finding. Did you mean {}?', code, nearest(code, CODES)))
    findings = series.rows("findings") if series else records(desk.published, "FROM findings")
    return acknowledge_findings(desk, [r for r in findings if r["code"] == code and subject in (None, r["subject"])])


def acknowledge_findings(desk: Desk, findings: list[Record]) -> list[Record]:
    """Rows of the table `findings`. Each gets a decision of its own, which holds until its evidence changes."""
    earlier: dict[tuple[str | None, ...], list[Record]] = {}
    for one in desk.register.in_force("acknowledge"):
        earlier.setdefault((desk.register.key_of(one), one["code"], one["subject"]), []).append(one)
    made = [
        {name: row.get(name) for name in _ABOUT}
        | {"action": "acknowledge", "details": json.dumps({"wording": wording}, ensure_ascii=False)}
        for row in findings
        for wording in [json.loads(row["wording"])]
        for same in [earlier.get((desk.register.key_of(row), row["code"], row["subject"]), [])]
        if not any(is_same_evidence(details(one)["wording"], wording) for one in same)
    ]
    if not findings:
        raise UsageError(Message("there is no such finding. The table findings lists them, with their codes."))
    if not made:
        raise UsageError(Message("that is acknowledged already. Nothing was recorded."))
    return _enter(desk, made)


def retire(desk: Desk, series: PublishedSeries) -> list[Record]:
    key = desk.register.key_of(series.names)
    if last := desk.register.retired.get(key):
        raise UsageError(Message("decision {} already says so. Nothing was recorded.", last["decision_id"]))
    size = json.dumps({"n_rows": series_sizes(desk.store, desk.settings).get(str(key), 0)})
    return _enter(desk, [series.names | {"unit": series.unit, "action": "retire", "details": size}])


def undo(desk: Desk, decision_ids: list[int]) -> list[Record]:
    known = {one["decision_id"]: one for one in desk.register.decisions}
    enders = {one["ends_decision_id"]: one["decision_id"] for one in known.values()}
    for number in decision_ids:
        if number not in known:
            raise UsageError(Message("there is no decision {}. The table decisions lists them.", number))
        if known[number]["action"] == "undo":
            raise UsageError(Message("decision {} undid another. To bring that back, decide it again.", number))
        if number in enders:
            raise UsageError(Message("decision {} was ended by decision {} already.", number, enders[number]))
    return _enter(
        desk,
        [
            {name: known[number][name] for name in _ABOUT} | {"action": "undo", "ends_decision_id": number}
            for number in dict.fromkeys(decision_ids)
        ],
    )


def _enter(desk: Desk, decisions: list[Record]) -> list[Record]:
    shared = desk.stamp("decided") | {"run_id": scalar(desk.store, "SELECT max(run_id) FROM publications")}
    first = len(desk.register.decisions) + 1
    blank = dict.fromkeys(name for name in DECISIONS.names if name not in ("chain_sha256", "series_key"))
    made: list[Record] = [blank | one | shared | {"decision_id": number} for number, one in enumerate(decisions, first)]
    about = title(*(made[0][name] or "" for name in NAMES)) if len(made) == 1 else f"{len(made):,} decisions"
    with desk.recording():
        register.enter(desk.store, register.DECISION, made, " ".join(filter(None, (made[0]["action"], about))))
    return made
