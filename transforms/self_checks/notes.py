"""Remarks on a file that cast no doubt on a figure: mistyped headers, unknown flags, and routes without rows."""

import polars as pl

from contracts.findings import UNUSED, USED
from contracts.language import Message
from contracts.settings.sources import Route, Source
from contracts.settings.writing import as_toml
from transforms.cells.numbers import ORDINARY_FLAGS, flag_sign
from transforms.cells.text import as_text
from transforms.cells.words import type_of
from transforms.descriptions.matching import source_title
from transforms.descriptions.planning import Plan
from transforms.self_checks.remark import Read, some
from transforms.tables.headers import count_known, near_misses
from transforms.tables.rows import TextTable

_MOST_COUNTED = 500
Note = tuple[str, str]


def column_notes(read: Read) -> list[Note]:
    table = read.table
    notes: list[Note] = [
        ("ignored_column", Message('the column "{}" was ignored. If it means {}, rename it', header, name))
        for header, name in near_misses(
            table.kind,
            [header for header in read.spare.values() if not count_known([header])],
            {*read.plan.cells, *table.cells.columns},
        )
    ]
    for name in (name for name in table.cells.columns if "qualifier" in name):
        flag = as_text(pl.col(name))
        is_unknown = flag_sign(flag).is_null() & ~flag.str.to_lowercase().is_in(ORDINARY_FLAGS)
        if unknown := table.cells.select(pl.col(name).unique()).filter(is_unknown).select(flag)[name].sort().to_list():
            message = Message(
                "results flagged {} count as ordinary. If they should not, skip them by a route", ", ".join(unknown[:5])
            )
            notes.append(("unknown_qualifier", message))
    return notes


def route_notes(
    rows: pl.DataFrame, plans: list[Plan], tables: list[TextTable], source: Source
) -> tuple[list[Note], dict[str, int]]:
    """Notes on the routes; and the commonest skipped rows, counted by their cell in the column that routes most."""
    if "route" not in rows.columns:
        return [], {}
    taken = set(rows["route"].unique())
    reading = [(number, plan) for number, plan in enumerate(plans) if plan.kind]
    notes = [
        (USED if number in taken or table.cells["fault"].null_count() else UNUSED, _title(plan.route, source))
        for (number, plan), table in zip(reading, tables, strict=True)
    ]
    tested = [at for plan in plans for at in sorted(plan.tested)]
    if not tested:
        return notes, {}
    counts = _skipped(rows, tables, max(tested, key=tested.count))
    new = [cell for cell in counts.filter("is_new")["cell"] if type_of(cell) in ("control", "spike", "duplicate", "pt")]
    if new and source.only_named:
        message = Message(
            "rows marked {} look like QC data, and no route takes them. Add a route for them, or give the "
            "file to `incerta import`",
            some(new),
        )
        notes.append(("rows_not_described", message))
    return notes, dict(counts.select("cell", "n").rows())


def _skipped(rows: pl.DataFrame, tables: list[TextTable], position: int) -> pl.DataFrame:
    """`is_new` where no route, not even one that skips, names them."""
    stored = [column for table in tables for column in table.cells if column.name in ("row_number", "first_row")]
    return (
        rows.remove(pl.col("row_number").is_in(pl.concat([rows["row_number"].clear(), *stored]).implode()))
        .group_by(cell=as_text(pl.col(str(position))).fill_null(""), maintain_order=True)
        .agg(n=pl.len(), is_new=pl.col("route").is_null().all())
        .sort("n", descending=True, maintain_order=True)
        .head(_MOST_COUNTED)
    )


def _title(route: Route, source: Source) -> str:
    asks = as_toml(route.where or (route.pairs.model_dump(exclude_defaults=True) if route.pairs else {}))
    return Message("the route {} to {}, in the source {}", asks, route.kind, source_title(source))
