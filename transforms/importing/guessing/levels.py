"""Checks on the controls: that each is one whole material, and that no column holds their targets unread."""

import polars as pl

from contracts.language import Message
from transforms.cells.words import hints_at
from transforms.descriptions.matching import fits
from transforms.importing.guessing.columns import MOSTLY, Column
from transforms.importing.guessing.leftovers import takes
from transforms.importing.guessing.results import Results, agree
from transforms.importing.guessing.roles import NO_COLUMN, NOT, REFERENCES, Roles, grade, listed
from transforms.importing.guessing.routes import Route, Router
from transforms.importing.guessing.steadiness import SERIES_WITHIN, STEADY_WITHIN, results_by_name
from transforms.importing.questions import Question
from transforms.self_checks.remark import some

EXPLAINS_FROM = 3
"""A column explains the scatter of a control's results if its groups scatter this many times less."""
_MOST_GROUPS, _MOST_ROWS = 30, 5000
_SERIES = ("analyte", "method", "matrix", "fraction", "unit", "material")


def with_levels(roles: Roles, results: Results, routes: list[Route], patterns: dict[str, str]) -> list[Route]:
    """Ask about such a column, and add it to the controls' names. `patterns` make one material of several names.

    The question is never spared: a wrong guess would split the results so finely that no check could see their scatter.
    """
    controls = [one for one in routes if one["kind"] == "control_results"]
    controls = [one for one in controls if "target_value" not in one.get("constants", {})]  # those are blanks
    if not controls or "level" in (*controls[0].get("columns", {}), *roles.answered):
        return routes
    rows = roles.table.rows.filter(takes(roles, controls[0])).head(_MOST_ROWS)
    rows = rows.with_columns(control=_control(roles, rows, controls[0], patterns))
    read = {*controls[0].get("columns", {}).values(), *(one.name for one in results.columns)}
    unread = [one for one in (*filter(None, [roles["name"]]), *roles.free()) if one.name not in read]
    telling = [one for one in unread if _could_name(one, rows) and _tells_apart(one, rows, results)]
    telling = [one for one in telling if not _is_batch(roles, one, rows, controls[0])]
    if not telling:
        return routes
    text = Message("one control may be several materials or levels. Which column tells them apart? {}", listed(telling))
    question = Question("level", text, (*(one.name for one in telling), NO_COLUMN))
    if (answer := roles.dialogue.ask(roles.table.file, question, telling[0].name)) == NO_COLUMN:
        return routes
    return [one | {"columns": one.get("columns", {}) | {"level": answer}} if one in controls else one for one in routes]


def as_one_material(router: Router, routes: list[Route]) -> None:
    """The reverse: names that start alike and whose results agree, though some would be a control with one result."""
    roles, patterns = router.roles, router.translate.get("material", {})
    route, column = next(
        ((route, one) for route in routes for one in roles.table.columns
         if route["kind"] == "control_results" and route.get("columns", {}).get("material") == one.name),
        ({}, None),
    )  # fmt: skip
    if not column or column is roles["material"] or "target_value" in route["columns"] or router.sorting.is_asked:
        return
    rows = roles.table.rows.filter(takes(roles, route)).head(_MOST_ROWS)
    found = results_by_name(roles, router.results, column, rows).with_columns(
        material=_merged(pl.col("name"), rows.select(column.text).to_series(), patterns).str.replace_all(r"\W", ""),
        start=pl.col("name").str.extract(r"^([^\W\d]{2,})").str.strip_chars_end("_"),
    )
    x = pl.col("x")
    starts = (
        found.drop_nulls("start").group_by("start", "analyte", maintain_order=True)
        .agg(n=pl.col("material").n_unique(), has_single=pl.col("material").is_unique().any(),
             farthest=(x / x.median() - 1).abs().fill_nan(None).max(), names=pl.col("name").unique(maintain_order=True))
        .group_by("start", maintain_order=True)
        .agg(pl.col("n").max(), pl.col("has_single").any(), pl.col("farthest").median(), pl.col("names").first())
        .filter(pl.col("n") > 1, "has_single", pl.col("farthest") < SERIES_WITHIN)
    )  # fmt: skip
    shown = some(map(some, starts["names"]), between="; ")
    text = Message("do these names count the measurements of one control material: {}?", shown)
    if starts.height and roles.dialogue.is_yes(roles.table.file, "numbered", text):
        merged = {f"{start}*": start for start in starts["start"]}
        router.translate["material"] = merged | {
            one: name for one, name in patterns.items() if not fits(list(merged), one)
        }


def unread_target(roles: Roles, routes: list[Route]) -> list[str]:
    """A warning about a column that has one figure for each control, close to its results, under an unknown header."""
    route, value = next((one for one in routes if one["kind"] == "control_results"), None), roles["value"]
    if not (route and value) or "target_value" in (
        *route.get("columns", {}),
        *route.get("constants", {}),
        *roles.answered,
    ):
        return []
    rows = roles.table.rows.filter(takes(roles, route)).head(_MOST_ROWS)
    control = _control(roles, rows, route, {})
    for column in roles.numbers():
        is_fixed = rows.select(
            ((column.text.n_unique().over(control) == 1) & (value.text.n_unique().over(control) > 1)).mean()
        ).item()
        if (
            (is_fixed or 0) > MOSTLY
            and not (hints_at(column.header, "not_value") or hints_at(column.header, "portion"))
            and agree(*rows.select(a=value.number, b=column.number))
        ):
            return [
                Message(
                    'Check: "{}" may be what the controls should read. If so, say --answer "column.target_value={}".',
                    column.name,
                    column.name,
                )
            ]
    return []


def _merged(name: pl.Expr, cells: pl.Series, patterns: dict[str, str]) -> pl.Expr:
    own = cells.drop_nulls().unique()
    return name.replace({cell: to for cell in own for one, to in reversed(patterns.items()) if fits(one, cell)})


def _control(roles: Roles, rows: pl.DataFrame, route: Route, patterns: dict[str, str]) -> pl.Expr:
    """The same text on all the rows that would be one control of one series."""
    named, parts = route.get("columns", {}), [pl.lit("")]
    for column in roles.table.columns:
        if column.name == named.get("material") and patterns:
            parts.append(_merged(column.text, rows.select(column.text).to_series(), patterns))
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


def _is_batch(roles: Roles, column: Column, rows: pl.DataFrame, route: Route) -> bool:
    """By its header, or because each of its values lasts a day or two, and holds for several materials."""
    if hints_at(column.header, "material") or hints_at(column.header, "level"):
        return False
    date, name = roles["measured_at"], roles["material"] or roles["name"]
    is_named = name and name.name == route.get("columns", {}).get("material")
    if not (date and name and is_named) or rows.select(date.day.n_unique()).item() <= 2:
        return hints_at(column.header, "run")
    groups = rows.group_by(column.text.alias("cell")).agg(days=date.day.n_unique(), names=name.text.n_unique())
    is_brief_and_shared = (pl.col("days") <= 2).all() & ((pl.col("names") > 1).mean() > MOSTLY)
    return hints_at(column.header, "run") or bool(groups.select(is_brief_and_shared).item())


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
