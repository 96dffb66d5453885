"""An approval or a decision in a line or two, for the commands and the app."""

import json
from typing import Any

from contracts.language import Message, Word
from transforms.cells.keys import title


def approval_lines(approval: dict[str, Any]) -> list[Message]:
    """Who approved it, when, why, and on what data."""
    names = ("approval_id", "approved_by", "approved_on", "reason")
    lines = [Message("Approval {}, by {} on {}: {}", *(approval[name] for name in names))]
    used = [
        Message("{} ({}, from {} to {})", Word(kind), one["n"], one["first"], one["last"])
        if one["first"]
        else Message("{} ({})", Word(kind), one["n"])
        for kind, one in json.loads(approval["data_used"]).items()
    ]
    if used:
        lines.append(Message("It rests on run {}, which used {}.", approval["run_id"], used))
    if approval["as_of"]:
        lines.append(Message("That run left out the results after {}.", approval["as_of"]))
    if approval["accepted_doubts"]:
        lines.append(Message("These doubts were accepted: {}.", approval["accepted_doubts"]))
    if approval["is_narrower"]:
        lines.append(Message("It was expressly approved as narrower than the evidence."))
    return lines


def decision_line(decision: dict[str, Any], *, with_series: bool = False) -> Message:
    what = _what(decision)
    if with_series and decision["analyte"]:
        what = Message("{}: {}", title(decision["analyte"], decision["method"], decision["matrix"]), what)
    names = ("decided_by", "decided_on", "reason")
    return Message("Decision {}: {}. By {} on {}: {}", decision["decision_id"], what, *(decision[n] for n in names))


def _what(decision: dict[str, Any]) -> Message:
    if decision["action"] == "undo":
        return Message("decision {} is undone", decision["ends_decision_id"])
    if decision["action"] == "retire":
        return Message("the series is retired")
    if decision["action"] == "acknowledge":
        return Message("the finding {} is acknowledged", list(filter(None, (decision["code"], decision["subject"]))))
    result = list(filter(None, (decision["subject"], decision["measured_at"].date(), decision["value"])))
    if decision["action"] == "exclude":
        return Message("the result {} is excluded", result)
    return Message("the result {} is kept", result)
