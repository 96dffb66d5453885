"""Rows that no route takes, though something on them speaks of QC. They are asked about, or at least pointed out."""

from dataclasses import replace

import polars as pl

from contracts.language import Message
from contracts.settings.sources import Pairs
from transforms.cells.words import has_word, hints_at, is_just, says, type_of
from transforms.descriptions.naming import Place
from transforms.importing.guessing import names
from transforms.importing.guessing.columns import Column
from transforms.importing.guessing.results import Results
from transforms.importing.guessing.roles import JUST, NOT, Roles, grade
from transforms.importing.guessing.routes import Route, Router
from transforms.importing.guessing.sorting import Sorting, add_marks, answered_types, ask_for_controls, may_be_control
from transforms.importing.guessing.steadiness import steady_names
from transforms.self_checks.remark import some
from transforms.tables.pairing import is_marked

_SKIPPED_ON_PURPOSE = ("calibration", "other_blank", "field_duplicate")
_NO_SAMPLES = ("calibration", "other_blank", "blank", "spike", "control")


def sort_the_rest(roles: Roles, results: Results, by_type: Sorting) -> Sorting:
    """Where a column of types sorts the rows, the names of those that it calls ordinary may still tell of QC."""
    name, types = roles["name"], by_type.column
    if not (name and types) or types is name:
        return Sorting()
    plain = [*by_type.cells["sample"], *by_type.cells["unknown"]]
    rows = roles.table.rows.filter(types.text.is_in(plain).fill_null(True))
    if grade(name.header, "material") <= JUST:  # it says what the samples are made of, and another column names them
        name = next(
            (one for one in roles.texts() if grade(one.header, "sample", "name") < NOT and _may_name_controls(one)),
            name,
        )
    sorting = Sorting(name, calibration=[*by_type.cells["calibration"], *by_type.cells["other_blank"]])
    answered, has_blanks = answered_types(roles), "blank" in map(names.type_in_name, types.counts)
    for cell in roles.table.telling_values(name, rows, roles.named_in_answers()):
        is_blank = not has_blanks and names.type_in_name(cell) == "blank"
        sorting.cells[answered(cell) or ("blank" if is_blank else "unknown")].append(cell)
    if by_type.is_asked:  # a person may name some of the standards
        sorting.cells["calibration"] = list(
            roles.table.telling_values(name, roles.table.rows.filter(types.text.is_in(by_type.cells["calibration"])))
        )
    if name is roles["name"] and not by_type.cells["duplicate"]:
        add_marks(roles, results, sorting, only_words=True)
    offered = [cell for cell in sorting.cells["unknown"] if may_be_control(cell)]
    if by_type.is_asked or not by_type.cells["control"]:
        often = {cell for cell, n in roles.table.telling_values(name, rows).items() if n > 2}
        offered += steady_names(roles, results, name, [cell for cell in sorting.cells["unknown"] if cell in often])
    if offered or (by_type.is_asked and roles.dialogue.said(roles.table.file, "controls")):
        ask_for_controls(roles, results, sorting, offered)
    return sorting


def within_controls(router: Router) -> list[Route]:
    """Routes for the rows that a type calls QC, and whose names say more: a blank, a duplicate, a calibration check."""
    roles, by_type = router.roles, router.sorting
    name, types = roles["material"] or roles["name"], by_type.column
    answered = answered_types(roles)
    general = [cell for cell in by_type.cells["control"] if is_just(cell, "any_qc") or is_just(cell, "maybe_control")]
    general = [cell for cell in general if not answered(cell)]
    if not (name and types and general) or types is name:
        return []
    sorting = Sorting(name)
    for cell in roles.table.telling_values(name, roles.table.rows.filter(types.text.is_in(general))):
        kind = answered(cell) or names.type_in_name(cell)
        if kind in ("calibration", "other_blank") and not may_be_control(cell):
            kind = "skip"
        sorting.cells[kind if kind in ("skip", "blank", "duplicate", "spike") else "unknown"].append(cell)
    routes = replace(router, sorting=sorting).routes()
    return [route | {"where": {types.name: general} | route["where"]} for route in routes]


def other_than_samples(router: Router) -> list[Route]:
    """Routes that keep checks, blanks, spikes and controls from being taken as pairs side by side.

    Where every row is marked so, the marks only say that it is a table of QC.
    """
    roles, routes = router.roles, []
    answered = answered_types(roles)
    for column in dict.fromkeys(filter(None, (roles["type"], roles["name"]))):
        kinds = {cell: answered(cell) or _kind(roles, column, cell) for cell in roles.table.telling_values(column)}
        others = [cell for cell, kind in kinds.items() if kind in _NO_SAMPLES]
        samples = [cell for cell, kind in kinds.items() if kind not in _NO_SAMPLES]
        if others and (samples or roles.table.rows.select(column.text.has_nulls()).item()):
            routes.append({"where": {column.name: names.patterns(others, samples)}, "kind": "skip"})
            text = Message("No pairs are taken from these rows, as they are not samples: {}.", some(others, 8))
            router.remarks.append(text)
    return routes


def _may_name_controls(column: Column) -> bool:
    return any(map(may_be_control, list(column.counts)[:500]))


def rows_left(roles: Roles, sorting: Sorting, routes: list[Route]) -> pl.DataFrame:
    """The rows that no route takes, and that are not skipped on purpose, as those of a calibration are."""
    left = roles.table.rows.remove(pl.any_horizontal(False, *(takes(roles, route) for route in routes)))
    if sorting.column:
        left = left.remove(sorting.column.text.is_in(sorting.cells["calibration"]).fill_null(False))
    for column in filter(None, (roles["type"], roles["name"])):
        known = [
            cell
            for cell in roles.table.telling_values(column, left)
            if _kind(roles, column, cell) in _SKIPPED_ON_PURPOSE
        ]
        left = left.remove(column.text.is_in(known).fill_null(False))
    return left


def overlooked(roles: Roles, left: pl.DataFrame) -> list[str]:
    """For each column, the QC words on the rows that are left; and the types of row that no word list knows."""
    found = []
    texts = [one for one in roles.texts() if not hints_at(one.header, "comment") and len(one.counts) > 1]
    for column in filter(None, (roles["type"], roles["name"], *texts)):
        counts = roles.table.telling_values(column, left)
        cells = [cell for cell in counts if _kind(roles, column, cell) in names.QC_TYPES]
        if column in texts:  # a long text, such as a product's name, can hold a QC word by chance
            cells = [cell for cell in cells if len(cell.split()) < 4]
        elif column is roles["type"] and hints_at(column.header, "type"):
            cells += [cell for cell in counts if not _kind(roles, column, cell) and 2 * counts[cell] < left.height]
        if cells:
            left = left.remove(column.text.is_in(cells).fill_null(False))
            found.append(_caution(roles, column, some((f"{cell} ({counts[cell]})" for cell in cells), 8)))
    return found + _with_qc_figures(roles, left)


def _kind(roles: Roles, column: Column, cell: str) -> str | None:
    """A row whose type is "Repeat" may be a second reading, but may as well be a duplicate."""
    kind = type_of(cell) if column is roles["type"] else None
    return "duplicate" if kind == "rerun" else kind or names.type_in_name(cell)


def takes(roles: Roles, route: Route) -> pl.Expr:
    pairs, name = Pairs(**route.get("pairs") or {}), roles["name"]
    if name and not route.get("where") and (pairs.suffix or pairs.prefix):
        return is_marked(name.text, pairs).fill_null(False)
    if pairs.twice:
        return pl.lit(False)
    return Place(roles.table.headers).holds(route.get("where", {}))[0]


def _caution(roles: Roles, column: Column, listed: str) -> str:
    said = Message('Check: these rows are skipped, but may be QC, by their "{}": {}.', column.name, listed)
    if column in (roles["type"], roles["name"]):
        return Message("{} If so, say what they are, as in --answer type.NAME=control.", said)
    return Message("{} If that column tells the types of row, say so with --answer column.type=HEADER.", said)


def _with_qc_figures(roles: Roles, left: pl.DataFrame) -> list[str]:
    """A recovery or an RPD. Surrogates have recoveries too, on every sample, but are only a few of the analytes."""
    for column in (*roles.numbers(), *filter(None, [roles["recovery_pct"]])):
        is_of_qc = hints_at(column.header, "rpd") or hints_at(column.header, "recovery_pct")
        if is_of_qc and not hints_at(column.header, "not_value"):
            analyte = roles["analyte"]
            rows = left.filter(column.number.is_between(*((0.1, 50) if hints_at(column.header, "rpd") else (50, 150))))
            if rows.height and (not analyte or 2 * rows.select(analyte.text.n_unique()).item() > len(analyte.counts)):
                numbers = some(rows["row_number"].head(6))
                return [Message('Check: rows {} are skipped, but have a "{}", as QC rows do.', numbers, column.name)]
    return []


def other_lines(roles: Roles, results: Results, routes: list[Route]) -> list[Route]:
    """Skip the lines of a hand-kept log that await their result, or that have a word such as "Target" for a date."""
    if all(route.get("where") or "pairs" in route for route in routes):
        return []
    date, skipped = roles["measured_at"], []
    cells = date.counts if date else {}
    worded = [cell for cell in cells if has_word(cell, "target_value") or has_word(cell, "not_value") or says(cell)]
    if date and worded:
        skipped.append({date.name: worded})
    columns = [*filter(None, [date]), *results.columns]
    is_unused = pl.all_horizontal(True, *(one.text.is_null() for one in columns))
    if 0 < len(results.columns) <= 2 and not roles["qualifier"] and roles.table.rows.select(is_unused.any()).item():
        skipped.append({one.name: [""] for one in columns})
    return [{"where": where, "kind": "skip"} for where in skipped]
