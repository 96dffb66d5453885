"""The published DuckDB file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import polars as pl

from contracts.columns import Table
from warehouse.database import CONFIG, Connection, append
from warehouse.progress_bar import hide_progress_bar

SQL_TYPES = {"text": "VARCHAR", "number": "DOUBLE", "integer": "BIGINT", "boolean": "BOOLEAN", "timestamp": "TIMESTAMP",
             "date": "DATE"}  # fmt: skip


@contextmanager
def writing(path: Path) -> Iterator[Connection]:
    """Write in the storage format that DuckDB 1.x clients can open, and leave no log beside the file."""
    with duckdb.connect(path, config={**CONFIG, "storage_compatibility_version": "v1.0.0"}) as database:
        hide_progress_bar(database)
        yield database
        database.execute("CHECKPOINT")


def add_table(database: Connection, table: Table, rows: pl.DataFrame) -> None:
    columns = ", ".join(f'"{column.name}" {SQL_TYPES[column.type]}' for column in table.columns)
    database.execute(f'CREATE TABLE "{table.name}" ({columns}); {comments(table)}')
    append(database, table.name, rows)


def comments(table: Table, what: str = "TABLE") -> str:
    statements = [f'COMMENT ON COLUMN "{table.name}"."{c.name}" IS {_quoted(c.description)}' for c in table.columns]
    return ";".join([f'COMMENT ON {what} "{table.name}" IS {_quoted(table.description)}', *statements])


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
