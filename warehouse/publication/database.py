"""Building the published DuckDB file."""

from collections.abc import Iterable
from pathlib import Path

import duckdb
import polars as pl

import sql
from contracts.columns import Table
from warehouse.store.database import OFFLINE, Connection, append

SQL_TYPES = {"text": "VARCHAR", "number": "DOUBLE", "integer": "BIGINT", "boolean": "BOOLEAN", "timestamp": "TIMESTAMP",
             "date": "DATE"}  # fmt: skip


def build_database(path: Path, tables: Iterable[tuple[Table, Iterable[pl.DataFrame]]]) -> None:
    """Write each table from its batches, in the storage format that DuckDB 1.x clients can open."""
    with duckdb.connect(path, config={**OFFLINE, "storage_compatibility_version": "v1.0.0"}) as database:
        database.execute("SET enable_progress_bar = false")
        database.begin()
        for table, batches in tables:
            create_table(database, table)
            for batch in batches:
                append(database, table.name, batch)
        for name in sql.scripts("published"):
            database.execute(sql.script(name))
        database.commit()
        database.execute("CHECKPOINT")


def create_table(database: Connection, table: Table) -> None:
    columns = ", ".join(f'"{column.name}" {SQL_TYPES[column.type]}' for column in table.columns)
    database.execute(f'CREATE TABLE "{table.name}" ({columns}); {comments(table)}')


def comments(table: Table) -> str:
    statements = [f'COMMENT ON COLUMN "{table.name}"."{c.name}" IS {_quoted(c.description)}' for c in table.columns]
    return ";".join([f'COMMENT ON TABLE "{table.name}" IS {_quoted(table.description)}', *statements])


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
