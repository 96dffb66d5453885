"""Fetching the QC rows that count: now, or when a past run ended."""

from concurrent.futures import Executor
from itertools import compress
from typing import Any

import polars as pl

import sql
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from warehouse.store.database import ROW_GROUP, Connection, next_id, select, spare_a_core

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
    """The control results of earlier runs, fetched beside this run's intake, which leaves most cores idle."""

    def __init__(self, beside: Executor, store: Connection, run_id: int) -> None:
        self.run_id, self.first_new = run_id, next_id(store, _CONTROLS.name, "row_id")
        if self.first_new > PAGE_ROWS:
            spare_a_core(store)
        self.fetched = beside.submit(_fetch, store.cursor(), _CONTROLS, _CONTROLS.name, 1, self.first_new)

    def finish(self, store: Connection) -> pl.DataFrame:
        """Once the intake is over. Rows whose standing it changed are fetched again, whichever way they were seen."""
        earlier = self.fetched.result()
        del self.fetched  # so that the caller can free the rows
        store.execute("RESET threads")
        changes = f"SELECT row_id FROM standing_changes WHERE kind = '{_CONTROLS.name}' AND run_id = {self.run_id}"
        changed = select(store, f"{changes} AND row_id < {self.first_new}")["row_id"]
        parts = [earlier, _fetch(store, _CONTROLS, _CONTROLS.name, self.first_new)]
        if len(changed):
            parts[0] = earlier.filter(~pl.col("row_id").is_in(changed.implode()))
            again = f"(FROM {_CONTROLS.name} WHERE row_id IN ({changes}))"
            parts.append(_fetch(store, _CONTROLS, again, 1, self.first_new))
        return _completed(_CONTROLS, pl.concat(parts, how="diagonal"))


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
    rows = _completed(kind, _fetch(store, kind, _rows(kind.name, run_id), 1))
    if not kind.one_per:
        return rows
    return rows.join(
        select(store, "SELECT reading_id, delivery_id FROM readings"), on="reading_id", maintain_order="left"
    )


def _schema(kind: Kind) -> dict[str, Any]:
    schema = _ROW | {name: kind.table.schema[name] for name in kind.facts}
    return schema | {"material": pl.Categorical} if kind is _CONTROLS else schema


def _completed(kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    """Columns that are empty throughout were not fetched, and take no memory."""
    absent = {name: dtype for name, dtype in _schema(kind).items() if name not in rows.columns}
    return rows.with_columns(pl.lit(None, dtype).alias(name) for name, dtype in absent.items())


def _fetch(store: Connection, kind: Kind, source: str, first: int, end: int | None = None) -> pl.DataFrame:
    """The current rows with first ≤ row_id < end.

    They come a page at a time, as DuckDB's copy of a result is freed only whole, and is not given back to the system.
    """
    schema, end = _schema(kind), end or next_id(store, kind.name, "row_id")
    if first >= end:
        return pl.DataFrame(schema={"row_id": pl.Int64})
    stored = f"FROM {kind.name} WHERE row_id >= {first} AND row_id < {end}"
    probes = ", ".join(f"(SELECT true {stored} AND {name} IS NOT NULL LIMIT 1)" for name in schema)
    columns = list(compress(schema, store.sql(f"SELECT {probes}").fetchall()[0]))
    if kind is _CONTROLS:
        store.execute(f"CREATE OR REPLACE TEMP TYPE materials AS ENUM (SELECT DISTINCT material {stored})")
        columns[columns.index("material")] = "material::materials AS material"
    query = f"SELECT {', '.join(columns)} FROM {source} WHERE standing = 'current'"
    return pl.concat(
        select(store, f"{query} AND row_id >= {start} AND row_id < {min(start + PAGE_ROWS, end)}").rechunk()
        for start in range(first, end, PAGE_ROWS)
    )
