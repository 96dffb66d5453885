"""Tables in which each sample or control has a column, and each row is an analyte or a day."""

import re
from collections import defaultdict
from typing import Any

from contracts.language import Message
from transforms.cells.words import hints_at, is_just, tokens
from transforms.importing.analytes import known_as, looks_like_analyte
from transforms.importing.guessing import names
from transforms.importing.guessing.columns import Column
from transforms.importing.guessing.results import agree, columns_named
from transforms.importing.guessing.roles import JUST, NOT, REFERENCES, Roles, grade, is_analyte_header
from transforms.importing.questions import NoQcData, Question
from transforms.reading.routing import analyte_and_unit
from transforms.self_checks.remark import some

Route = dict[str, Any]


def samples_across(roles: Roles) -> list[Column]:
    """The columns of samples, if the table is laid out so. Gives the column that names its rows the role of analyte."""
    if roles.is_wide or roles["value"] or roles["type"] or not roles.table.header_row:
        return []
    texts = [one for one in roles.table.columns if one.is_text and not hints_at(one.header, "comment")]
    if any(names.type_in_name(cell) == "control" for one in texts for cell in list(one.counts)[:500]):
        return []  # its rows are the samples
    numbers = [one for one in roles.numbers() if one.header and not one.is_counter]
    numbers = [one for one in numbers if len(one.counts) > 1 or one.n < 4]  # such as a control's lot
    samples = [one for one in numbers if _is_sample(one.header)]
    if any(grade(one.header, "value") <= JUST or is_analyte_header(one.header) for one in samples):
        return []
    first = roles["analyte"] or next((one for one in roles.table.columns if one.counts), None)
    is_label = first is not None and first.is_text and len(first.counts) > 0.9 * first.n
    n_controls = sum(_type_in(one.header) == "control" for one in samples)
    are_analytes = is_label and first and (first is roles["analyte"] or first.share(_is_analyte) > 0.3)
    names_analytes = any(known_as(word) for one in samples for word in re.findall(r"[^\W_]{2,}", one.header))
    if not ((n_controls > 1 and not names_analytes) or (are_analytes and len(samples) > 2)):
        return []
    if is_label and first and (are_analytes or not roles["measured_at"]):
        roles.columns = {role: one for role, one in roles.columns.items() if one is not first} | {"analyte": first}
    return samples


def _type_in(header: str) -> str | None:
    """A control chart often heads its columns `Level 1` and `Level 2`, or `L1 Result` and `L2 Result`."""
    own = [word for word in tokens(analyte_and_unit(header)[0]) if not is_just(word, "value")]
    is_level = len(own) > 1 and own[-1].isdigit() and (own[:-1] == ["l"] or is_just("".join(own[:-1]), "level"))
    return "control" if is_level else names.type_in_name(header)


def _is_sample(header: str) -> bool:
    """`Low` is a limit, but `QC Low` a control."""
    is_control = _type_in(header) == "control" and not is_just(tokens(header)[-1], "lot")
    rest = " ".join(word for word in tokens(header) if not (is_control and hints_at(word, "control_level")))
    return grade(rest, "not_value", "not_analyte", *REFERENCES) == NOT


def _is_analyte(cell: str) -> bool:
    return looks_like_analyte(analyte_and_unit(cell)[0])


def routes_across(roles: Roles, samples: list[Column], remarks: list[str]) -> list[Route]:
    """A route a column: every row takes them all."""
    kinds = {one.name: _type_in(one.header) for one in samples}
    by_name = {one.name: one for one in samples}
    controls = _controls(roles, samples, [one for one in samples if kinds[one.name] == "control"])
    materials = _materials(roles, controls)
    routes = [_route(roles, one, {"material": materials[one.name]}) for one in controls]
    others = [one for one in samples if one not in controls]
    routes += [_route(roles, c, {"material": "Blank", "target_value": 0}) for c in others if kinds[c.name] == "blank"]
    couples = [both for word, own in names.suffixes(by_name).items() for both in own if kinds[both[0]] == "duplicate"]
    routes += [
        {"kind": "duplicate_pairs", "columns": {"value_1": first, "value_2": second}, "constants": {"sample": first}}
        for second, first in couples
    ]
    paired = {second for second, _ in couples}
    if left := [one.name for one in others if kinds[one.name] in ("spike", "duplicate") and one.name not in paired]:
        remarks.append(
            Message("These columns are skipped, as the file does not say what they were made from: {}.", left)
        )
    read = {name for route in routes for name in route["columns"].values()}
    if unread := [one.name for one in samples if one.name not in {*read, *left}]:
        remarks.append(Message("These columns are skipped, as ordinary samples: {}.", some(unread, 40)))
    if not routes:
        raise NoQcData(Message("its samples run across the columns, and none of them is a control or a duplicate"))
    return [*_rows_that_are_no_analytes(roles), *routes]


def _controls(roles: Roles, samples: list[Column], marked: list[Column]) -> list[Column]:
    answer = roles.dialogue.said(roles.table.file, "controls")
    if not (answer or marked):
        listed = ", ".join(one.name for one in samples[:30])
        text = Message(
            "each column is a sample. Which are control materials? Name them, with commas, or say none: {}", listed
        )
        answer = roles.dialogue.ask(
            roles.table.file, Question("controls", text, among=tuple(one.name for one in samples)), "all"
        )
    if not answer or answer.lower() in ("all", "none"):
        return {"": marked, "all": samples, "none": []}[(answer or "").lower()]
    return columns_named(answer, samples)


def _materials(roles: Roles, controls: list[Column]) -> dict[str, str]:
    """Columns such as QC 1 to QC 8 are one material if their results agree. Two or three are more likely levels."""
    groups = defaultdict(list)
    for column in controls:
        groups[re.sub(r"[\s_#.-]*\d+$", "", column.header)].append(column)
    found: dict[str, str] = {}
    for stem, own in groups.items():
        first = roles.table.numbers(own[0])
        is_one = len(own) > 3 and all(agree(first, roles.table.numbers(other)) for other in own[1:])
        found |= {column.name: stem if is_one else column.header for column in own}
    return found


def _route(roles: Roles, column: Column, constants: dict[str, Any]) -> Route:
    """Where no row has a date, a column is a run."""
    run = {} if roles["measured_at"] or not roles["analyte"] else {"run": column.name}
    return {"kind": "control_results", "columns": {"value": column.name}, "constants": constants | run}


def _rows_that_are_no_analytes(roles: Roles) -> list[Route]:
    """Such as `Cu Err`, `Weight` or `Dilution`."""
    if not (analyte := roles["analyte"]):
        return []
    cells = roles.table.values(analyte)
    others = [cell for cell in cells if not known_as(cell) and hints_at(cell, "not_analyte")]
    return [{"where": {analyte.name: others}, "kind": "skip"}] if others else []
