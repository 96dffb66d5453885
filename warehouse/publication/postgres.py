"""Copying the result tables and the dashboard views to PostgreSQL, in one transaction."""

import io
from collections.abc import Iterable
from itertools import chain
from typing import Any

import polars as pl

import sql
from contracts.columns import Table
from contracts.errors import Refusal
from contracts.published import RESULTS
from contracts.settings.operation import Publish
from warehouse.publication.database import SQL_TYPES, comments
from warehouse.sources.databases import describe_failure, make_engine, url_from

Tables = dict[str, pl.DataFrame]
_TYPES = SQL_TYPES | {"number": "DOUBLE PRECISION"}


def copy_if_wanted(settings: Publish, tables: Tables, more_rows: Iterable[Tables] = ()) -> list[str]:
    """`more_rows` are added to tables that came before. Returns a notice if it failed."""
    try:
        if settings.url_env:
            _copy(settings, tables, more_rows)
    except Refusal as refusal:
        return [f"The tables could not be copied to PostgreSQL, which keeps its earlier ones: {refusal}."]
    return []


def _copy(settings: Publish, tables: Tables, more_rows: Iterable[Tables]) -> None:
    """Rows are replaced and tables kept, so that grants and users' views stay, and readers never wait."""
    url = url_from(str(settings.url_env))
    engine = make_engine(url)
    if engine.driver != "psycopg":
        raise Refusal("its URL is not one of PostgreSQL. Write it like postgresql://user:password@host/database")
    try:
        with engine.begin() as connection, connection.connection.cursor() as cursor:
            cursor.execute("SET LOCAL lock_timeout = '60s'")
            if not cursor.execute("SELECT 1 FROM pg_namespace WHERE nspname = %s", [settings.schema_name]).fetchall():
                cursor.execute(f'CREATE SCHEMA "{settings.schema_name}"')
            cursor.execute(f'SET LOCAL search_path = "{settings.schema_name}"')
            is_reshaped = [_make_room(cursor, table) for table in RESULTS.values()]
            for name in tables:
                cursor.execute(f'DELETE FROM "{name}"')
            for part in chain([tables], more_rows):
                for name, frame in part.items():
                    _append(cursor, name, frame)
            if any(is_reshaped):
                cursor.execute(sql.script("published/40_dashboards"))
    except Exception as error:  # the driver's own errors come through unwrapped
        raise Refusal(describe_failure(error, url)) from None


def _make_room(cursor: Any, table: Table) -> bool:
    """Add the table or the columns that are missing. True if any was."""
    query = (
        "SELECT column_name FROM information_schema.columns WHERE table_schema = current_schema() AND table_name = %s"
    )
    present = {name for (name,) in cursor.execute(query, [table.name])}
    missing = [
        f'ADD COLUMN "{column.name}" {_TYPES[column.type]}' for column in table.columns if column.name not in present
    ]
    if missing:
        cursor.execute(
            f'CREATE TABLE IF NOT EXISTS "{table.name}" (); ALTER TABLE "{table.name}" {", ".join(missing)}; '
            f"{comments(table)}"
        )
    return bool(missing)


def _append(cursor: Any, name: str, frame: pl.DataFrame) -> None:
    text = io.BytesIO()
    frame.with_columns(pl.col(pl.String).str.replace_all("\x00", "")).write_csv(text, include_header=False)
    columns = ", ".join(f'"{column}"' for column in frame.columns)
    with cursor.copy(f"COPY \"{name}\" ({columns}) FROM STDIN (FORMAT csv, ENCODING 'UTF8')") as copy:
        copy.write(text.getvalue())
