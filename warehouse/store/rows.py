"""Fetching the QC rows that count: now, or when a past run ended."""

import warnings
from concurrent.futures import Executor
from itertools import compress
from typing import Any

import polars as pl

from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from warehouse import sql
from warehouse.database import ROW_GROUP, Connection, next_id, select

PAGE_ROWS = 8 * ROW_GROUP
_ROW: dict[str, Any] = {
    "row_id": pl.Int64,
    "reading_id": pl.Int32,
    "sheet": pl.String,
    "row_number": pl.Int32,
    "label_id": pl.Int32,
}
_CONTROLS = KINDS["control_results"]


class HeadStart:
    """Deprecated: a run fetches only the rows of the series that have changed, which it cannot know beforehand."""

    def __init__(self, beside: Executor, store: Connection, run_id: int) -> None:
        warnings.warn("HeadStart is deprecated; use current_rows", DeprecationWarning, stacklevel=2)

    def finish(self, store: Connection) -> pl.DataFrame:
        return current_rows(store, _CONTROLS)


def rows_of(kind: str, run_id: int | None) -> str:
    """SQL for a kind's rows, each with its state now, or when a past run ended."""
    return kind if run_id is None else sql.script("store/rows_as_of_run").format(kind=kind, run_id=int(run_id))


def census(store: Connection, run_id: int | None = None) -> pl.DataFrame:
    """The labels in use by each kind, in the order in which they were first seen."""
    query = sql.script("store/census")
    parts = (
        f"SELECT *, '{name}' AS kind, {rank} AS rank FROM ({query.format(rows=rows_of(name, run_id))})"
        for rank, name in enumerate(KINDS)
    )
    return select(store, " UNION ALL ".join(parts)).sort("delivery_id", "rank", "first_row")


def current_rows(
    store: Connection, kind: Kind, run_id: int | None = None, labels: list[int] | None = None
) -> pl.DataFrame:
    """The rows of this kind that count: all of them, or only the rows with these labels."""
    rows = _completed(kind, _fetch(store, kind, rows_of(kind.name, run_id), labels))
    if not kind.one_per:
        return rows
    return rows.join(
        select(store, "SELECT reading_id, delivery_id FROM readings"), on="reading_id", maintain_order="left"
    )


def _schema(kind: Kind) -> dict[str, Any]:
    schema = _ROW | {name: kind.table.schema[name] for name in kind.facts}
    return schema | {"material": pl.Categorical} if kind is _CONTROLS else schema


def _completed(kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    """Add back, as nulls, the columns that were not fetched because they are empty throughout."""
    absent = {name: dtype for name, dtype in _schema(kind).items() if name not in rows.columns}
    return rows.with_columns(pl.lit(None, dtype).alias(name) for name, dtype in absent.items())


def _fetch(store: Connection, kind: Kind, source: str, labels: list[int] | None) -> pl.DataFrame:
    """Fetch the rows a page at a time. DuckDB frees a result only whole, and does not give that memory back."""
    schema, end = _schema(kind), next_id(store, kind.name, "row_id")
    if end == 1 or labels == []:
        return pl.DataFrame(schema={"row_id": pl.Int64})
    probes = ", ".join(f"(SELECT true FROM {kind.name} WHERE {name} IS NOT NULL LIMIT 1)" for name in schema)
    columns = list(compress(schema, store.sql(f"SELECT {probes}").fetchall()[0]))
    chosen = "true"
    if labels:
        store.execute("CREATE OR REPLACE TEMP TABLE chosen_labels AS SELECT unnest(?::INTEGER[]) AS id", [labels])
        chosen = "label_id IN (SELECT id FROM chosen_labels)"
    if kind is _CONTROLS:
        materials = f"SELECT DISTINCT material FROM {kind.name} WHERE {chosen}"
        store.execute(f"CREATE OR REPLACE TEMP TYPE materials AS ENUM ({materials})")
        columns[columns.index("material")] = "material::materials AS material"
    query = f"SELECT {', '.join(columns)} FROM {source} WHERE standing = 'current' AND {chosen}"
    rows = pl.concat(
        select(store, f"{query} AND row_id >= {start} AND row_id < {start + PAGE_ROWS}").rechunk()
        for start in range(1, end, PAGE_ROWS)
    )
    return rows.sort("row_id") if labels else rows
