"""Tables whose rows are all of one kind, and so are not marked: PT results, a log of duplicates, a log of spikes."""

import polars as pl

from contracts.inputs import KINDS
from contracts.language import Message
from transforms.cells.words import hints_at, says, tokens
from transforms.importing.guessing.columns import Column
from transforms.importing.guessing.names import type_in_name
from transforms.importing.guessing.results import Results, agree, columns_agree
from transforms.importing.guessing.roles import EXACT, HOLDS, Roles, fitting, grade
from transforms.importing.guessing.routes import Route
from transforms.importing.questions import NoQcData, Question

APART_BY_MISTAKE = 0.5
"""A column whose figures mostly differ from the results by more than this share is not what they should be."""
OWN_ON_EACH_ROW = 0.6
"""Assigned values and duplicates differ on more than this share of an analyte's rows. A control's targets come back."""


def what_it_holds(roles: Roles, results: Results) -> str | None:
    """One of `HOLDS`, or None where the rows must be sorted.

    The sign is a second figure that lies close to the result on each row. If nothing says what it is, a person does.
    """
    if results.are_pairs or roles.holds == "some":
        return None
    if roles.holds == "controls" and roles["value"]:
        roles.give("target_value", [one for one in _close_to_result(roles) if _has_own_figures(roles, one)])
    if roles.holds:
        return roles.holds
    if roles["assigned_value"] or (roles["value"] and _is_plainly_pt(roles)):
        return "pt"
    if roles.is_marked():
        return None
    if roles["second"]:
        return "duplicates"
    if (recovery := roles["recovery_pct"]) and not (results.columns or roles["native"]):
        return _whose_recoveries(roles, recovery)
    if (value := roles["value"]) and (added := roles["added"]):
        is_all_there_is = not (roles["native"] or roles["recovery_pct"]) and columns_agree(roles, value, added)
        return None if is_all_there_is else "spikes"
    close = _close_to_result(roles) if roles["value"] else _twin(roles, results)
    other = next((one for one in close if _has_own_figures(roles, one)), None)
    if other is None:
        return None
    is_scored = any(hints_at(one.header, "z_score") for one in roles.table.columns)
    if hints_at(other.header, "assigned_value") and (is_scored or not hints_at(other.header, "target_value")):
        return "pt"
    if hints_at(other.header, "target_value") and not is_scored:
        return None
    text = Message(
        '"{}" lies close to the result on each row. What does the table hold: controls with their targets, '
        "duplicates, spikes, or PT results with their assigned values? If only some rows are QC, say some.",
        other.name,
    )
    return roles.dialogue.ask(roles.table.file, Question("holds", text, HOLDS), "pt" if is_scored else "duplicates")


def _whose_recoveries(roles: Roles, recovery: Column) -> str:
    """Bare recoveries can be those of control samples or of spiked samples. Their header may say which."""
    if (kind := type_in_name(recovery.header)) in ("control", "spike"):
        return f"{kind}s"
    text = Message("it gives only recoveries. Are they those of control samples, or of spikes in real samples?")
    return roles.dialogue.ask(roles.table.file, Question("holds", text, ("controls", "spikes")), "spikes")


def _reference(roles: Roles) -> list[Column]:
    """The columns that the results are compared with: by their headers or the z-scores, if they lie near."""
    scored = list(filter(None, [roles["reference"]]))
    numbers = [*filter(None, [roles["target_value"]]), *scored, *roles.numbers()]
    numbers = [one for one in dict.fromkeys(numbers) if not hints_at(one.header, "not_value")]
    numbers = [one for one in numbers if columns_agree(roles, roles.columns["value"], one, APART_BY_MISTAKE)]
    means = [one for one in numbers if "mean" in map(says, tokens(one.header))]
    return fitting("assigned_value", numbers) or fitting("target_value", numbers) or scored or means


def _is_plainly_pt(roles: Roles) -> bool:
    """Rounds or participants tell it from a control chart with a target and z-scores."""
    numbers, rounds = roles.numbers(), fitting("round", roles.free())
    is_scored = any(hints_at(column.header, "z_score") for column in numbers)
    return any(
        (is_scored and fitting("participants", numbers))
        or (
            rounds
            and not roles.is_marked()
            and (hints_at(one.header, "assigned_value") or _has_own_figures(roles, one))
        )
        or any(grade(column.header, "round") == EXACT for column in rounds)
        for one in _reference(roles)
    )


def _close_to_result(roles: Roles) -> list[Column]:
    """Not those that follow from it, as a mean, a limit or an uncorrected result does."""
    results = roles.table.numbers(roles.columns["value"])
    columns = [*filter(None, (roles["target_value"], roles["reference"], roles["native"])), *roles.numbers()]
    return [
        one
        for one in columns
        if (one is roles["target_value"] or not any(hints_at(one.header, role) for role in ("not_value", "final")))
        and agree(results, own := roles.table.numbers(one))
        and (results != own).sum() > (results == own).sum()
    ]


def _twin(roles: Roles, results: Results) -> list[Column]:
    """The second of just two columns of results, if they start with the same word and agree."""
    both = results.columns
    is_one_analyte = len(both) == 2 and not roles.family and tokens(both[0].header)[:1] == tokens(both[1].header)[:1]
    return both[1:] if is_one_analyte and columns_agree(roles, both[0], both[1]) else []


def _has_own_figures(roles: Roles, column: Column) -> bool:
    analyte = roles["analyte"]
    rows = roles.table.rows.select(analyte=analyte.text if analyte else pl.lit(""), cell=column.text).drop_nulls("cell")
    return rows.n_unique() > OWN_ON_EACH_ROW * rows.height


def _require(roles: Roles, role: str, likely: list[Column], question: str, *, is_sure: bool) -> Column:
    roles.choose(role, likely or roles.numbers(), question, is_sure=is_sure and bool(likely))
    if not (column := roles[role]):
        raise NoQcData(Message("it has too few columns of figures for that"))
    return column


def second_results(roles: Roles, results: Results) -> Results:
    """The pairs of a table of duplicates, where no header marks them."""
    if roles["value"]:
        text = Message("which column holds the second result of each pair?")
        both = [roles.columns["value"], _require(roles, "second", _close_to_result(roles), text, is_sure=True)]
    elif len(both := results.columns) != 2:
        raise NoQcData(Message("its pairs are unclear. Name their two columns with --answer analytes=FIRST,SECOND"))
    first, second = sorted(both, key=lambda one: one.position)
    return Results([first, second], named={"value_1": first.name, "value_2": second.name})


def find_spike_figures(roles: Roles) -> None:
    """With no stated recovery, a spike needs both the amount added and what the sample held."""
    if roles["recovery_pct"] or not roles["value"]:
        return
    roles.give("added", filter(None, [roles["target_value"]]))
    _require(roles, "added", [], Message("which column holds the amount added?"), is_sure=False)
    if roles.numbers():
        _require(roles, "native", [], Message("which column holds the content before spiking?"), is_sure=False)


def usual_columns(roles: Roles, kind: str) -> dict[str, str]:
    """The kind's other columns, where they have their usual headers."""
    own = [column.name for column in KINDS[kind].own_columns if not column.name.startswith("value")]
    for name in own:
        roles.give(name, fitting(name, roles.free(), EXACT))
    return roles.named(**{name: name for name in own})


def pt_routes(roles: Roles) -> list[Route]:
    if not roles["value"]:
        raise NoQcData(
            Message("no column of results was found in it. If it has one, name it: --answer column.value=HEADER")
        )
    text = Message("which column holds the assigned value to compare results with?")
    assigned = _require(roles, "assigned_value", _reference(roles) or _close_to_result(roles), text, is_sure=True)
    words = set(tokens(assigned.header))
    figures = [*filter(None, [roles["sd"]]), *roles.free(lambda one: one.is_number and "pct" not in tokens(one.header))]
    for role in ("sd_pt", "participants"):
        roles.give(role, sorted(fitting(role, figures), key=lambda one: -len(words & set(tokens(one.header)))))
    roles.give("round", fitting("round", roles.free()))
    columns = roles.named(round="measured_at") | roles.named(round="name", sample="name")
    columns |= usual_columns(roles, "pt_rounds")
    route = {"kind": "pt_rounds", "columns": columns, "constants": {} if "round" in columns else {"round": "1"}}
    return [*_without_words(roles), route]


def _without_words(roles: Roles) -> list[Route]:
    """Analytes whose results are all words, such as positive and negative."""
    analyte, value = roles["analyte"], roles.columns["value"]
    if not analyte:
        return []
    has_digit = value.text.str.contains(r"^\W*\d").any().alias("has_digit")
    worded = roles.table.rows.group_by(analyte.text.alias("name"), maintain_order=True).agg(has_digit).drop_nulls()
    cells = worded.remove("has_digit")["name"].to_list()
    return [{"where": {analyte.name: cells}, "kind": "skip"}] if cells else []
