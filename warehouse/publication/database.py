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
_QUICK = {"text": "dictionary", "number": "uncompressed", "integer": "bitpacking", "boolean": "rle"}


@contextmanager
def writing(path: Path) -> Iterator[Connection]:
    """Write in the storage format that DuckDB 1.x clients can open, and leave no log beside the file."""
    with duckdb.connect(path, config={**CONFIG, "storage_compatibility_version": "v1.0.0"}) as database:
        hide_progress_bar(database)
        yield database
        database.execute("CHECKPOINT")


def add_table(database: Connection, table: Table, rows: pl.DataFrame, *, is_rewritten: bool = False) -> None:
    """A table that `is_rewritten` night after night is stored in the way that is quickest to write."""
    hints = {type_: f" USING COMPRESSION {method}" for type_, method in _QUICK.items() if is_rewritten}
    columns = ", ".join(f'"{one.name}" {SQL_TYPES[one.type]}{hints.get(one.type, "")}' for one in table.columns)
    database.execute(f'CREATE TABLE "{table.name}" ({columns}); {comments(table)}')
    append(database, table.name, rows)


def comments(table: Table, what: str = "TABLE") -> str:
    statements = [f'COMMENT ON COLUMN "{table.name}"."{c.name}" IS {_quoted(c.description)}' for c in table.columns]
    return ";".join([f'COMMENT ON {what} "{table.name}" IS {_quoted(table.description)}', *statements])


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
