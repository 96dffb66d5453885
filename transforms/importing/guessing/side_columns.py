"""QC results that have columns of their own: a check assay beside the first, or a column for each analytical run."""

import re
from collections import defaultdict
from typing import Any

import polars as pl

from contracts.language import Message
from transforms.cells.dates import look_like_dates
from transforms.cells.words import hints_at, is_just, tokens
from transforms.importing.guessing.columns import Column
from transforms.importing.guessing.roles import Roles
from transforms.reading.routing import analyte_and_unit
from transforms.self_checks.remark import some
from transforms.tables.full_headers import with_bracketed_unit

Route = dict[str, Any]
_MOST_LEVELS = 10


def repeats(roles: Roles, columns: list[Column]) -> list[tuple[Column, Column]]:
    """Each column such as `Au Check` or `Au_R`, after the `Au` that it repeats, unless a person has denied that."""
    if "second" in roles.absent:
        return []
    firsts = {analyte_and_unit(one.header)[0]: one for one in reversed(columns)}
    couples = []
    for column in columns:
        marked = re.fullmatch(r"(.+?)[\W_]+([^\W_]+)\)?", analyte_and_unit(column.header)[0])
        stem = analyte_and_unit(with_bracketed_unit(marked[1]))[0] if marked else None
        if marked and stem in firsts and is_just(marked[2], "repeat"):
            couples.append((firsts[stem], column))
    is_denied = couples and roles.dialogue.said(roles.table.file, "paired", ("yes", "no")) == "no"
    return [] if is_denied else couples


def confirmed_repeats(roles: Roles, analytes: list[Column]) -> list[tuple[Column, Column]]:
    """An analyte repeats no other. Where no word says "repeat", a person must: `Al_r` may be a radial view."""
    couples = [(first, second) for first, second in repeats(roles, roles.numbers()) if second not in analytes]
    unsure = [
        f"{first.name}, {second.name}"
        for first, second in couples
        if len(tokens(analyte_and_unit(second.header)[0])[-1]) == 1
    ]
    text = Message(
        "some columns have similar headers. Are these duplicates that the laboratory prepared separately? {}",
        some(unsure, 4, "; "),
    )
    return couples if not unsure or roles.dialogue.is_yes(roles.table.file, "paired", text) else []


def routes_of_repeats(roles: Roles, couples: list[tuple[Column, Column]]) -> list[Route]:
    """Only some samples are repeated. All routes ask the same, so that a row can take several."""
    is_repeated = {"{" + "|".join(second.name for _, second in couples) + "|}": "?*"}
    return [
        {
            "where": is_repeated,
            "kind": "duplicate_pairs",
            "columns": {"value_1": first.name, "value_2": second.name} | roles.named(sample="name"),
            "constants": {
                key: text for key, text in zip(("analyte", "unit"), analyte_and_unit(first.header), strict=True) if text
            },
        }
        for first, second in couples
    ]


def runs_across(roles: Roles) -> list[Column]:
    """Columns such as `Run 1` to `Run 8`, or `Day 1` to `Day 5`, or that are headed by their dates."""
    groups = defaultdict(list, dates=_dated(roles.numbers()))
    for column in roles.numbers():
        numbered = re.fullmatch(r"(.+?)[\W_]*\d{1,3}", column.header)
        if numbered and is_just(numbered[1], "one_run"):
            groups[numbered[1]].append(column)
    runs: list[Column] = max(groups.values(), key=len, default=[])
    return runs if len(runs) > 2 and not (roles["value"] or roles["measured_at"]) else []


def _dated(columns: list[Column]) -> list[Column]:
    are_dates = look_like_dates(pl.Series([one.header for one in columns], dtype=pl.String))
    return [one for one, is_date in zip(columns, are_dates, strict=True) if is_date and not one.header.isdigit()]


def routes_of_runs(roles: Roles, runs: list[Column], material: Route) -> list[Route]:
    dated = _dated(runs)
    shared = material.get("columns", {}) | roles.named(target_value="target_value", level="target_value")
    return [
        {
            "kind": "control_results",
            "columns": {"value": run.name} | shared | roles.named(level="level"),
            "constants": material.get("constants", {})
            | {"run": run.name}
            | ({"measured_at": run.header} if run in dated else {}),
        }
        for run in runs
    ]


def nominal_levels(roles: Roles, runs: list[Column]) -> list[Column]:
    """Beside the runs, a column of a few figures that their results lie near."""
    results = roles.table.numbers(runs[0])
    return [
        one
        for one in roles.numbers()
        if one not in runs
        and len(one.counts) <= _MOST_LEVELS
        and not hints_at(one.header, "not_analyte")
        and (results / roles.table.numbers(one)).drop_nulls().is_between(0.5, 2).all()
    ]
