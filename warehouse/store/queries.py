"""What the rest of the pipeline reads from the store."""

from typing import Any

import polars as pl

import sql
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from warehouse.store.database import Connection, select

_ROW: dict[str, Any] = {
    "row_id": pl.Int64,
    "reading_id": pl.Int32,
    "sheet": pl.String,
    "row_number": pl.Int32,
    "label_id": pl.Int32,
}


def deliveries(store: Connection) -> pl.DataFrame:
    return select(store, sql.script("store/readings"))


def _rows(kind: str, run_id: int | None) -> str:
    return kind if run_id is None else sql.script("store/rows_as_of_run").format(kind=kind, run_id=int(run_id))


def census(store: Connection, run_id: int | None = None) -> pl.DataFrame:
    """The labels in use by each kind, in the order in which they were first seen."""
    query = sql.script("store/census")
    parts = (
        f"SELECT *, '{name}' AS kind, {rank} AS rank FROM ({query.format(rows=_rows(name, run_id))})"
        for rank, name in enumerate(KINDS)
    )
    return select(store, " UNION ALL ".join(parts)).sort("delivery_id", "rank", "first_row")


def current_rows(store: Connection, kind: Kind, run_id: int | None = None) -> pl.DataFrame:
    """Columns that are empty throughout are not fetched, and take no memory. Control materials are categories."""
    schema = _ROW | {name: kind.table.schema[name] for name in kind.facts}
    counts = store.sql(f"SELECT {', '.join(f'count({name})' for name in schema)} FROM {kind.name}").fetchall()[0]
    names = [name for name, count in zip(schema, counts, strict=True) if count]
    query = f"SELECT {', '.join(names)} FROM {_rows(kind.name, run_id)} WHERE standing = 'current'"
    rows = select(store, query) if names else pl.DataFrame(schema=schema)
    if kind.name == "control_results":
        rows = rows.lazy().cast({"material": pl.Categorical}).collect()
    rows = rows.rechunk()
    rows = rows.with_columns(pl.lit(None, dtype).alias(name) for name, dtype in schema.items() if name not in names)
    if not kind.one_per:
        return rows
    return rows.join(
        select(store, "SELECT reading_id, delivery_id FROM readings"), on="reading_id", maintain_order="left"
    )


def rejections(store: Connection) -> pl.DataFrame:
    return select(store, "FROM rejections SEMI JOIN (FROM live_readings WHERE is_newest) USING (reading_id)")


def notes(store: Connection) -> pl.DataFrame:
    return select(store, "FROM notes SEMI JOIN (FROM live_readings WHERE is_newest) USING (reading_id)")


def replaced_rows(store: Connection, run_id: int) -> pl.DataFrame:
    """How many rows of each reading this run replaced."""
    counts = [
        f"SELECT reading_id, count(*) AS n FROM {name} SEMI JOIN (FROM replaced WHERE kind = '{name}') USING "
        f"(row_id) GROUP BY ALL"
        for name in KINDS
    ]
    replaced = "FROM standing_changes WHERE run_id = ? AND standing = 'replaced'"
    return select(store, f"WITH replaced AS ({replaced}) {' UNION ALL '.join(counts)}", [run_id])
