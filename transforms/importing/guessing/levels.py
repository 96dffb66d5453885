"""A check that one control is one material: a column that is not read may tell several apart."""

import polars as pl

from contracts.language import Message
from transforms.cells.words import hints_at
from transforms.descriptions.matching import fits
from transforms.importing.guessing.columns import MOSTLY, Column
from transforms.importing.guessing.leftovers import takes
from transforms.importing.guessing.results import Results
from transforms.importing.guessing.roles import NO_COLUMN, NOT, REFERENCES, Roles, grade, listed
from transforms.importing.guessing.routes import Route
from transforms.importing.guessing.sorting import STEADY_WITHIN
from transforms.importing.questions import Question

EXPLAINS_FROM = 3
"""A column explains the scatter of a control's results if its groups scatter this many times less."""
_MOST_GROUPS, _MOST_ROWS = 30, 5000
_SERIES = ("analyte", "method", "matrix", "fraction", "unit")


def with_levels(roles: Roles, results: Results, routes: list[Route], patterns: dict[str, str]) -> list[Route]:
    """Ask about such a column, and add it to the controls' names. `patterns` make one material of several names."""
    controls = [one for one in routes if one["kind"] == "control_results"]
    controls = [one for one in controls if "target_value" not in one.get("constants", {})]  # those are blanks
    if not controls or "level" in (*controls[0].get("columns", {}), *roles.answered):
        return routes
    rows = roles.table.rows.filter(takes(roles, controls[0])).head(_MOST_ROWS)
    rows = rows.with_columns(control=_control(roles, rows, controls[0], patterns))
    read = {*controls[0].get("columns", {}).values(), *(one.name for one in results.columns)}
    unread = [one for one in (*filter(None, [roles["name"]]), *roles.free()) if one.name not in read]
    telling = [one for one in unread if _could_name(one, rows) and _tells_apart(one, rows, results)]
    if not telling:
        return routes
    text = Message("one control may be several materials or levels. Which column tells them apart? {}", listed(telling))
    question = Question("level", text, (*(one.name for one in telling), NO_COLUMN))
    if (answer := roles.dialogue.ask(roles.table.file, question, telling[0].name)) == NO_COLUMN:
        return routes
    return [one | {"columns": one.get("columns", {}) | {"level": answer}} if one in controls else one for one in routes]


def _control(roles: Roles, rows: pl.DataFrame, route: Route, patterns: dict[str, str]) -> pl.Expr:
    """The same text on all the rows that would be one control of one series."""
    named, parts = route.get("columns", {}), [pl.lit("")]
    for column in roles.table.columns:
        if column.name == named.get("material") and patterns:
            cells = rows.select(column.text).to_series().drop_nulls().unique()
            merged = {cell: name for cell in cells for pattern, name in patterns.items() if fits(pattern, cell)}
            parts.append(column.text.replace(merged))
        elif column.name in (named.get("material"), named.get("lot")) or column in map(roles.columns.get, _SERIES):
            parts.append(column.text)
    return pl.concat_str(parts, separator="\x00", ignore_nulls=True)


def _could_name(column: Column, rows: pl.DataFrame) -> bool:
    """It has a few values, which come back. A figure that follows from the result names nothing."""
    if column.is_date or column.is_time or grade(column.header, "comment", "not_value", *REFERENCES[1:]) < NOT:
        return False
    cells = rows.select("control", cell=column.text)
    comes_back = cells.drop_nulls().is_duplicated().sum() > MOSTLY * cells.height
    return comes_back and cells["cell"].n_unique() <= _MOST_GROUPS and cells.n_unique() > cells["control"].n_unique()


def _tells_apart(column: Column, rows: pl.DataFrame, results: Results) -> bool:
    """By its header, or because it explains why the results scatter."""
    if column.is_text and hints_at(column.header, "material"):
        return True
    rows, measured = rows.with_columns(cell=column.text), results.columns[:12]
    rows = rows.filter(pl.len().over("control", "cell") > 1)
    whole, parted = (
        rows.select(pl.concat_list(_scatter(one.number, keys) for one in measured).list.median()).item()
        for keys in (["control"], ["control", "cell"])
    )
    return whole is not None and parted is not None and whole > max(STEADY_WITHIN, EXPLAINS_FROM * parted)


def _scatter(x: pl.Expr, keys: list[str]) -> pl.Expr:
    """The mean relative distance of results from the mean of their group."""
    return ((x - x.mean().over(keys)).abs() / x.abs().mean().over(keys)).fill_nan(None).mean()
