"""Field duplicates: second samples from one place. They hold the sampling, so they are never the lab's duplicates."""

from typing import Any

from contracts.language import Message
from transforms.cells.words import has_word, hints_at, is_just
from transforms.importing.guessing import names
from transforms.importing.guessing.columns import Column
from transforms.importing.guessing.partners import find_partner
from transforms.importing.guessing.results import Results
from transforms.importing.guessing.roles import Roles
from transforms.importing.guessing.routes import Route, Router
from transforms.importing.guessing.sorting import Sorting

TYPE = "field_duplicate"


def field_routes(roles: Roles, results: Results, sorting: Sorting) -> list[dict[str, Any]]:
    """The route for them, by a column of types or else by their names. It goes before those of the lab's duplicates.

    Those whose routine sample cannot be found are skipped.
    """
    types = [one for one in roles.texts() if hints_at(one.header, "type")]
    for column in filter(None, (roles["type"], *types, roles["name"])):
        own = _sorted_by(column, roles, sorting)
        if not own.cells[TYPE]:
            continue
        where = {column.name: names.patterns(own.cells[TYPE], own.others(TYPE))}
        pairs = _by_suffix(own) if column is roles["name"] and not roles["parent"] else None
        partner = find_partner(roles, own, TYPE, pairs) if results.columns else None
        if not partner:
            return [{"where": where, "kind": "skip"}]
        is_marked = column is roles["name"] and partner["pairs"] and "parent" not in partner["pairs"]
        return [{"where": {} if is_marked else where, "kind": "sampling_duplicates"} | partner]
    return []


def pair_routes(roles: Roles, results: Results, columns: dict[str, str]) -> list[Route]:
    """For pairs side by side. A column, their headers or the file's name may say that they are from the field."""
    laboratory = {"kind": "duplicate_pairs", "columns": columns}
    about = " ".join([roles.table.file, *results.named.values()])
    said = roles.dialogue.said(roles.table.file, "duplicates", ("field", "laboratory"))
    types = [
        one for one in filter(None, (roles["type"], roles["name"], *roles.texts())) if hints_at(one.header, "type")
    ]
    where = {one.name: cells for one in types if (cells := [c for c in one.counts if has_word(c, "field")])}
    if said == "laboratory" or not (where or said or hints_at(about, "field")):
        return [laboratory]
    route = {"where": dict(list(where.items())[:1]), "kind": "sampling_duplicates"}
    from_the_field = [
        route | {"columns": {"target": "row {row}", "value": column}, "constants": {"sample": sample}}
        for sample, column in zip("12", results.named.values(), strict=True)
    ]
    return [*from_the_field, laboratory] if where else from_the_field


def lab_or_field(router: Router, by_name: list[Route]) -> list[Route]:
    """Duplicates that only their names mark, where the column of types calls them ordinary samples.

    A system that marks its spikes would mark its own duplicates too, so these are taken to come from the field.
    """
    roles, types = router.roles, router.sorting
    if not (types.column and types.cells["spike"] and any(one["kind"] == "duplicate_pairs" for one in by_name)):
        return by_name
    if roles.dialogue.said(roles.table.file, "duplicates", ("field", "laboratory")) == "laboratory":
        return by_name
    text = Message(
        'Check: some names mark duplicates, but "{}" calls them ordinary samples, so they are taken as field '
        "duplicates. If the laboratory split them, say --answer duplicates=laboratory.",
        types.column.name,
    )
    router.remarks.append(text)
    return [one | {"kind": "sampling_duplicates"} if one["kind"] == "duplicate_pairs" else one for one in by_name]


def _by_suffix(sorting: Sorting) -> dict[str, Any] | None:
    """Such as `-FD`. Unlike a lab duplicate's, it may be of several words."""
    others = {cell.lower() for cell in sorting.others(TYPE)}
    found = {
        suffix
        for name in sorting.cells[TYPE]
        for end in range(1, len(name))
        if name[:end].lower() in others and is_just(suffix := name[end:].strip(" _/.-"), TYPE)
    }
    return {"suffix": sorted(found)} if found else None


def _sorted_by(column: Column, roles: Roles, sorting: Sorting) -> Sorting:
    """The column that sorts the other rows already has a person's answers in it."""
    if column is sorting.column:
        return sorting
    own = Sorting(column)
    for cell in roles.table.telling_values(column):
        own.cells[TYPE if has_word(names.shape(cell), TYPE) else "unknown"].append(cell)
    return own
