"""What the store knows about the deliveries."""

import polars as pl

import sql
from contracts.inputs import KINDS
from warehouse.store.database import Connection, select


def deliveries(store: Connection) -> pl.DataFrame:
    return select(store, sql.script("store/readings"))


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
