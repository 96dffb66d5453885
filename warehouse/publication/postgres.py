"""Copying the result tables and the dashboard views to PostgreSQL, in one transaction.

The copy notes which edition of the tables it holds. So a run sends only what that copy lacks, whatever happened to it.
"""

import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import polars as pl

from contracts.columns import Table
from contracts.errors import Refusal
from contracts.published import RESULTS
from contracts.published.monitoring import CONTROL_POINTS, HISTORY
from contracts.settings.operation import Publish
from warehouse import sql
from warehouse.publication.dashboard_views import view_comments
from warehouse.publication.database import SQL_TYPES, comments
from warehouse.sources.databases import describe_failure, make_engine, url_from
from warehouse.store.past_figures import TABLES

Tables = dict[str, pl.DataFrame]
_TYPES = SQL_TYPES | {"number": "DOUBLE PRECISION"}
_Send = Callable[[Any, bool], None]
_OPEN_HISTORY = f"{HISTORY.name}_open"
"""An index. Its comment is the note, which so needs no table of its own among the users'."""


@dataclass(frozen=True)
class Edition:
    """What is published. Nothing is read until the copy turns out to need it."""

    name: str
    log: pl.DataFrame
    tables: Callable[[], Tables]
    """All but the rows of history."""
    history: Callable[[], Iterable[Tables]]
    follows: str | None = None
    """The edition before it."""
    new_history: Tables | None = None
    """The changes since that one, and the history that was open then or is open now."""
    kept_series: Sequence[str] = ()
    """The keys of the series that have not changed since that one."""


def copy_if_wanted(settings: Publish, tables: Tables, more_rows: Iterable[Tables] = ()) -> list[str]:
    """Replace these tables. `more_rows` are added to tables that came before. Returns a notice if it failed."""

    def send(cursor: Any, _: bool) -> None:
        cursor.execute(f"COMMENT ON INDEX {_OPEN_HISTORY} IS NULL")
        _replace(cursor, tables, more_rows)

    return _try(settings, send)


def bring_up_to_date(settings: Publish, edition: Edition) -> list[str]:
    """Returns a notice if it failed."""

    def send(cursor: Any, is_reshaped: bool) -> None:
        (note,) = cursor.execute("SELECT obj_description(%s::regclass, 'pg_class')", [_OPEN_HISTORY]).fetchone()
        held, _, counts = (note or "").partition(" ")
        if is_reshaped or counts != _counts(cursor):
            held = ""
        if held == edition.name:
            _replace(cursor, {"runs": edition.log})
        else:
            whole = edition.tables() | {"runs": edition.log}
            if held == edition.follows and edition.new_history is not None:
                cursor.execute(f"DELETE FROM {HISTORY.name} WHERE valid_to IS NULL")
                _update_control_points(cursor, whole.pop(CONTROL_POINTS.name), list(edition.kept_series))
                _replace(cursor, whole, [edition.new_history])
            else:
                _replace(cursor, whole | {name: RESULTS[name].empty() for name in TABLES}, edition.history())
        cursor.execute(f"COMMENT ON INDEX {_OPEN_HISTORY} IS '{edition.name} {_counts(cursor)}'")

    return _try(settings, send)


def _update_control_points(cursor: Any, points: pl.DataFrame, kept: list[str]) -> None:
    """The table is long, so the rows of a series that has not changed are not sent again."""
    cursor.execute(f"DELETE FROM {CONTROL_POINTS.name} WHERE series_key NOT IN (SELECT unnest(%s::text[]))", [kept])
    _append(cursor, CONTROL_POINTS.name, points.remove(pl.col("series_key").is_in(kept)))


def _counts(cursor: Any) -> str:
    """To notice a table that someone has emptied. History is too long to count whole."""
    rows = (f'SELECT FROM "{name}" LIMIT {1000 if name in TABLES else "ALL"}' for name in RESULTS)
    counts = cursor.execute("SELECT " + ", ".join(f"(SELECT count(*) FROM ({one}) AS own)" for one in rows))
    return " ".join(map(str, counts.fetchone()))


def _replace(cursor: Any, tables: Tables, more_rows: Iterable[Tables] = ()) -> None:
    for name in tables:
        cursor.execute(f'DELETE FROM "{name}"')
    for part in chain([tables], more_rows):
        for name, frame in part.items():
            _append(cursor, name, frame)


def _try(settings: Publish, send: _Send) -> list[str]:
    try:
        if settings.url_env:
            _copy(settings, send)
    except Refusal as refusal:
        return [f"The tables could not be copied to PostgreSQL, which keeps its earlier ones: {refusal}."]
    return []


def _copy(settings: Publish, send: _Send) -> None:
    """Rows are replaced and tables kept, so that grants and users' views stay, and readers never wait."""
    url = url_from(str(settings.url_env))
    engine = make_engine(url)
    if engine.driver != "psycopg":
        raise Refusal("its URL is not one of PostgreSQL. Write it like postgresql://user:password@host/database")
    try:
        with engine.begin() as connection, connection.connection.cursor() as cursor:
            cursor.execute("SET LOCAL lock_timeout = '60s'; SET LOCAL statement_timeout = '1h'")
            if not cursor.execute("SELECT 1 FROM pg_namespace WHERE nspname = %s", [settings.schema_name]).fetchall():
                cursor.execute(f'CREATE SCHEMA "{settings.schema_name}"')
            cursor.execute(f'SET LOCAL search_path = "{settings.schema_name}"')
            is_reshaped = any([_make_room(cursor, table) for table in RESULTS.values()])  # noqa: C419
            if cursor.execute("SELECT to_regclass(%s) IS NULL", [_OPEN_HISTORY]).fetchone()[0]:
                cursor.execute(f"CREATE INDEX {_OPEN_HISTORY} ON {HISTORY.name} (valid_from) WHERE valid_to IS NULL")
            send(cursor, is_reshaped)
            if is_reshaped:
                cursor.execute(sql.script("published/40_dashboards"))
                cursor.execute(view_comments())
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
