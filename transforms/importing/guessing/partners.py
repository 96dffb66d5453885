"""How duplicates and spikes find their sample: by a parent column, by its name, or by their place."""

from itertools import chain
from typing import Any

import polars as pl

from contracts.language import Message
from transforms.cells.words import hints_at
from transforms.importing.guessing import names
from transforms.importing.guessing.columns import MOSTLY, Column
from transforms.importing.guessing.results import Results, agree
from transforms.importing.guessing.roles import NOT, Roles, grade
from transforms.importing.guessing.sorting import Sorting


def find_partner(roles: Roles, sorting: Sorting, kind: str, pairs: dict[str, Any] | None) -> dict[str, Any] | None:
    """The route's `columns` and `pairs`. `pairs` is given where the suffix is known already."""
    table, is_own = roles.table, sorting.rows_of(kind, roles.table)
    special = [
        cell
        for one in (*names.QC_TYPES, "calibration", "other_blank", "field_duplicate")
        for cell in sorting.cells[one]
    ]
    samples = table.rows.remove(sorting.column.text.is_in(special).fill_null(False)) if sorting.column else table.rows

    def cells(column: Column, rows: pl.DataFrame) -> set[str]:
        return set(rows.select(column.text.unique()).to_series().drop_nulls())

    if pairs is not None and (name := roles["name"]):
        return {"columns": {"sample": _sample(roles, samples, name)}, "pairs": pairs}
    if (parent := roles["parent"]) and (own := cells(parent, table.rows.filter(is_own))):
        for column in (column for column in table.columns if column is not parent):
            if len(own & cells(column, table.rows)) >= MOSTLY * len(own):
                return {"columns": {"sample": column.name}, "pairs": {"parent": parent.name}}
    labels = (one for one in roles.free() if not (one.is_date or hints_at(one.header, "run")))
    for name in filter(None, chain([roles["name"]], (one for one in labels if _repeated(roles, samples, one) == 0))):
        own, others = cells(name, table.rows.filter(is_own)), cells(name, table.rows.filter(~is_own))
        marks = {
            side: {word: both for word, both in find(own | others).items() if any(one in own for one, _ in both)}
            for side, find in (("suffix", names.suffixes), ("prefix", names.prefixes))
        }
        n_marked = sum(len(both) for found in marks.values() for both in found.values())
        share = MOSTLY if name is roles["name"] else 0.9
        if len(own & others) + n_marked > share * len(own) > 0 and (
            grade(name.header, "name") < NOT or share == MOSTLY or len(own) > 2
        ):
            return {
                "columns": {"sample": _sample(roles, samples, name)},
                "pairs": {side: sorted(found) for side, found in marks.items() if found},
            }
    if name := roles["name"]:  # a column under any header that names another sample on just these rows
        known = cells(name, samples)
        for parent in (one for one in table.columns if one is not name and not one.is_date):
            own = cells(parent, table.rows.filter(is_own))
            if len(own & known) > MOSTLY * len(own) and len(cells(parent, samples)) < MOSTLY * len(own):
                return {"columns": {"sample": name.name}, "pairs": {"parent": parent.name}}
    return None


def partner_above(roles: Roles, results: Results, sorting: Sorting) -> dict[str, Any] | None:
    """Duplicates that nothing links to a sample, but whose results agree with those just above them."""
    name, analyte, is_own = roles["name"], roles["analyte"], pl.lit(sorting.rows_of("duplicate", roles.table))
    if not name or roles["parent"]:
        return None
    parts = [
        roles.table.rows.select(is_own=is_own, x=one.number, analyte=analyte.text if analyte else pl.lit(""))
        .with_columns(above=pl.col("x").shift().over(pl.col("analyte").str.to_lowercase()))
        .filter("is_own")
        for one in results.columns[:12]
    ]
    both = pl.concat(parts)
    if not agree(both["x"], both["above"]):
        return None
    text = Message("nothing names the samples of its duplicates. Is each a duplicate of the sample just above it?")
    is_so = roles.dialogue.is_yes(roles.table.file, "above", text)
    return {"columns": {"sample": name.name}, "pairs": {"above": True}} if is_so else None


def _repeated(roles: Roles, samples: pl.DataFrame, *columns: Column) -> float:
    """The share of the samples' rows that these columns do not tell apart, within their series."""
    series = filter(None, (roles["analyte"], roles["method"], roles["fraction"]))
    keys = samples.select(one.text.alias(str(one.position)) for one in (*columns, *series))
    return int(keys.is_duplicated().sum()) / max(1, keys.height)


def _sample(roles: Roles, samples: pl.DataFrame, name: Column) -> str:
    """Where sites keep their names from one sampling to the next, a date tells their samples apart.

    That of sampling comes first, as a duplicate can be analysed on a later day.
    """
    analysed = roles["measured_at"]
    dates = [one for one in roles.table.columns if one.is_date and not (one is analysed and one.has_clock)]
    if not dates or _repeated(roles, samples, name) < MOSTLY:
        return name.name
    date = min(dates, key=lambda date: (_repeated(roles, samples, name, date), date is analysed))
    return f"{date.in_braces} {name.in_braces}"
