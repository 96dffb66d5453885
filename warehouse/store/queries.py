"""What the rest of the pipeline reads from the store."""

import polars as pl

import sql
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from warehouse.store.database import Connection, select


def deliveries(store: Connection) -> pl.DataFrame:
    return select(store, sql.script("store/readings"))


def _rows(kind: str, run_id: int | None) -> str:
    return kind if run_id is None else sql.script("store/rows_as_of_run").format(kind=kind, run_id=int(run_id))


def census(store: Connection, run_id: int | None = None) -> pl.DataFrame:
    """The labels in use by each kind, in the order in which they were first seen."""
    frames = [
        select(store, sql.script("store/census").format(rows=_rows(name, run_id))).with_columns(
            kind=pl.lit(name), rank=rank
        )
        for rank, name in enumerate(KINDS)
    ]
    return pl.concat(frames).sort("delivery_id", "rank", "first_row")


def current_rows(store: Connection, kind: Kind, run_id: int | None = None) -> pl.DataFrame:
    rows = select(store, f"SELECT * EXCLUDE (standing) FROM {_rows(kind.name, run_id)} WHERE standing = 'current'")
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
