"""What a person has said about rows holds, whichever column sorts them. If it cannot, the answer is refused."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from contracts.errors import UsageError
from contracts.language import Message
from transforms.descriptions.matching import fits
from transforms.importing.guessing.columns import Column
from transforms.importing.guessing.leftovers import takes
from transforms.importing.guessing.roles import Roles
from transforms.importing.guessing.routes import Route, Router
from transforms.importing.guessing.sorting import Sorting, answered_types, named_in_other_columns, type_keys

_TYPES = {"control_results": "control", "duplicate_pairs": "duplicate", "recovery_runs": "spike", "pt_rounds": "pt",
          "sampling_duplicates": "field_duplicate"}  # fmt: skip


def controls_in_other_columns(router: Router) -> list[Route]:
    routes = []
    for column, cells in named_in_other_columns(router.roles):
        sorting = Sorting(column)
        sorting.cells["control"] = cells
        routes += replace(router, sorting=sorting).controls(
            {column.name: cells}, {"columns": {"material": column.name}}
        )
    return routes


def _answered(roles: Roles) -> Iterator[tuple[Column, str, list[str]]]:
    """A column, a type of row, and the cells that are said to be of it. An answer is about the first column it fits."""
    if not any("type." in key for key in roles.dialogue.answers):
        return
    key_of, answered, used = type_keys(roles), answered_types(roles), set[str | None]({None})
    for column in dict.fromkeys(filter(None, (roles["type"], roles["name"], roles["material"]))):
        cells = [cell for cell in roles.table.values(column) if key_of(cell) not in used]
        used |= set(map(key_of, cells))
        for kind in dict.fromkeys(filter(None, map(answered, cells))):
            yield column, kind, [cell for cell in cells if answered(cell) == kind]


def skipped_by_answer(roles: Roles, routes: list[Route]) -> list[Route]:
    """Those that the `routes` lack. A pattern is kept for later files, unless another answer makes an exception."""
    key_of, found = type_keys(roles), []
    for column, kind, cells in _answered(roles):
        if kind == "skip" and {"where": {column.name: cells}, "kind": "skip"} not in routes:
            keys = list(dict.fromkeys(filter(None, map(key_of, cells))))
            has_exceptions = fits(keys, *(roles.table.values(column).keys() - set(cells)))
            found.append({"where": {column.name: cells if has_exceptions else keys}, "kind": "skip"})
    return found


def require_types_taken(roles: Roles, routes: list[Route]) -> None:
    """A route must pick out the rows that are said to be QC, or skip them with its reason."""
    for column, kind, cells in _answered(roles):
        fitting = [one for one in routes if column.name in one.get("where", {}) or _type_of(one) == kind]
        is_taken = pl.any_horizontal(False, *(takes(roles, one) for one in fitting))
        rows = roles.table.rows.filter(column.text.is_in(cells), is_taken)
        if kind != "skip" and rows.is_empty() and not roles.dialogue.open:
            raise UsageError(
                Message(
                    'The rows of "{}" cannot be taken as {}, as "{}" does not sort the rows. Say which column does, '
                    "with --answer column.type=HEADER, and that only some rows are QC, with --answer holds=some.",
                    cells[0],
                    kind,
                    column.name,
                )
            )


def _type_of(route: Route) -> str | None:
    constants = route.get("constants", {})
    if constants.get("target_value") == 0:
        return "blank"
    return "control" if constants.get("is_control") else _TYPES.get(route["kind"])
