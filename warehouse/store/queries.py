"""What the store knows about the deliveries."""

import polars as pl

import sql
from contracts.findings import UNUSED, USED
from contracts.inputs import KINDS
from warehouse.store.database import Connection, select


def deliveries(store: Connection) -> pl.DataFrame:
    return select(store, sql.script("store/readings"))


def rejections(store: Connection) -> pl.DataFrame:
    return select(store, "FROM rejections SEMI JOIN (FROM live_readings WHERE is_newest) USING (reading_id)")


def notes(store: Connection) -> pl.DataFrame:
    query = "FROM notes SEMI JOIN (FROM live_readings WHERE is_newest) USING (reading_id) WHERE code NOT IN (?, ?)"
    return select(store, query, [USED, UNUSED])


def unused_descriptions(store: Connection) -> list[str]:
    """The sources and routes that were tried on a file, and that no file has used."""
    query = (
        "SELECT message FROM notes SEMI JOIN live_readings USING (reading_id) WHERE code IN ($used, $unused) "
        "GROUP BY ALL HAVING bool_and(code = $unused)"
    )
    return select(store, query, {"used": USED, "unused": UNUSED})["message"].to_list()


def file_doubts(store: Connection, run_id: int | None = None) -> pl.DataFrame:
    """For every reading, as a past run's rows can be those of one that has ended."""
    return select(
        store,
        "SELECT file_doubts.*, file, label_id FROM file_doubts JOIN readings USING (reading_id) "
        "JOIN deliveries USING (delivery_id) JOIN labels USING (analyte)",
    )


def replaced_rows(store: Connection, run_id: int) -> pl.DataFrame:
    """How many rows of each reading this run replaced."""
    counts = [
        f"SELECT reading_id, count(*) AS n FROM {name} SEMI JOIN (FROM replaced WHERE kind = '{name}') USING "
        f"(row_id) GROUP BY ALL"
        for name in KINDS
    ]
    replaced = "FROM standing_changes WHERE run_id = ? AND standing = 'replaced'"
    return select(store, f"WITH replaced AS ({replaced}) {' UNION ALL '.join(counts)}", [run_id])
