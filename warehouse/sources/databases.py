"""Fetching a source's rows from a database, read-only. No password ever reaches a message."""

import hashlib
import io
import os
import re
import time
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl

from contracts.errors import Refusal
from contracts.inputs import KINDS
from contracts.settings.sources import SKIP, Source
from warehouse.sources import limits
from warehouse.sources.cells import cell_text

CONNECT_SECONDS = 15


@dataclass(frozen=True)
class Pull:
    data: bytes | None
    """The rows as a Parquet file of text; None when there are none."""
    cursor: str | None
    """The cursor column's highest value, after a word for its type."""


def query_key(source: Source) -> str:
    """When this changes, reading starts again from the beginning."""
    return hashlib.sha256(f"{source.url_env}\n{source.query}\n{source.cursor_column}".encode()).hexdigest()[:16]


def url_from(variable: str) -> str:
    if not os.environ.get(variable):
        raise Refusal(f"the environment variable {variable} is not set. Set it to the database's URL")
    return os.environ[variable]


def without_secrets(text: str, url: str) -> str:
    """Drivers quote the URL, or the pieces into which they wrongly cut a password that has an @ in it."""
    secrets = re.findall(r"(?i)(?:password|pwd|token|key)(?:=|%3D)([^&;]+)", url) + re.findall(r"//[^:/]*:(.*)@", url)
    pieces = {
        form
        for secret in secrets
        for piece in (secret, *re.split("[@/:?#]", secret))
        for form in (piece, unquote(piece))
    }
    for piece in sorted({url, *pieces} - {""}, key=len, reverse=True):
        text = text.replace(piece, "***")
    return text


def describe_failure(error: Exception, url: str) -> str:
    lines = without_secrets(str(getattr(error, "orig", None) or error), url).strip().splitlines()
    return lines[0][:300].rstrip(".") if lines else type(error).__name__


def make_engine(url: str) -> Any:
    import sqlalchemy

    try:
        parsed = sqlalchemy.make_url(re.sub(r"^postgres(?:ql)?://", "postgresql+psycopg://", url))
    except (sqlalchemy.exc.ArgumentError, ValueError):
        raise Refusal("its URL cannot be understood. Write it like postgresql://user:password@host/database") from None
    options = {"connect_timeout": CONNECT_SECONDS} if parsed.get_backend_name() == "postgresql" else {}
    try:
        return sqlalchemy.create_engine(parsed, connect_args=options, poolclass=sqlalchemy.NullPool)
    except (ImportError, sqlalchemy.exc.ArgumentError) as error:
        raise Refusal(
            f"its driver is not installed ({describe_failure(error, url)}). Install it beside Incerta"
        ) from None


def fetch(source: Source, cursor: str | None, today: date) -> Pull:
    """The rows from the cursor on, less the overlap. A database that is down is tried again."""
    from sqlalchemy import exc

    url = url_from(str(source.url_env))
    engine = make_engine(url)
    if engine.name == "sqlite" and not Path(str(engine.url.database).removeprefix("file:")).is_file():
        raise Refusal("its SQLite file does not exist. Check the path in the URL")
    for tries_left in range(source.retries, -1, -1):
        try:
            names, rows = _select(engine, source, cursor)
            break
        except Exception as error:  # drivers also raise errors of their own
            is_passing = isinstance(error, exc.OperationalError | exc.InterfaceError)
            if not (is_passing and tries_left):
                tries = f" after {source.retries + 1} tries" if is_passing and source.retries else ""
                raise Refusal(
                    f"the query failed{tries} ({describe_failure(error, url)}). Check the database and the query"
                ) from None
            time.sleep(source.retry_seconds)
    _check_columns(source, names)
    limits.check_cells(len(rows) * len(names))
    if not rows:
        return Pull(None, cursor)
    table = pl.DataFrame(
        [[cell_text(value) for value in row] for row in rows], dict.fromkeys(names, pl.String), orient="row"
    )
    file = io.BytesIO()
    order = dict.fromkeys([source.cursor_column or names[0], *names])
    table.sort(list(order)).write_parquet(file)  # sorted, so that the same rows give the same bytes
    if source.cursor_column is None:
        return Pull(file.getvalue(), None)
    position = names.index(source.cursor_column)
    return Pull(
        file.getvalue(), _highest([row[position] for row in rows if row[position] is not None], today) or cursor
    )


def _select(engine: Any, source: Source, cursor: str | None) -> tuple[list[str], list[Any]]:
    import sqlalchemy as sa

    own = sa.text(str(source.query).strip().rstrip(";").replace(":", "\\:") + "\n")
    statement: Any = own
    if cursor and source.cursor_column:
        column: Any = sa.column(source.cursor_column)
        is_recent = (column >= _start(cursor, source.overlap)) | column.is_(None)
        statement = sa.select(sa.text("*")).select_from(own.columns().subquery("pulled")).where(is_recent)
    with engine.connect().execution_options(postgresql_readonly=True) as connection:
        if engine.name == "sqlite":
            connection.exec_driver_sql("PRAGMA query_only = ON")
        result = connection.execute(statement)
        return list(result.keys()), result.fetchall()


def _check_columns(source: Source, names: list[str]) -> None:
    """Without a result_id, a correction is matched by its time, so every result of a time must come together."""
    from transforms.tables.routing import Misfit, plan_route

    if len(set(names)) < len(names):
        raise Refusal("two of the query's columns have the same name. Rename one with AS")
    if source.cursor_column is None:
        return
    if source.cursor_column not in names:
        raise Refusal(
            f'the query has no column "{source.cursor_column}". It has: {", ".join(names)}. Correct cursor_column'
        )
    for route in source.all_routes():
        if route.kind == SKIP or not KINDS[route.kind].window:
            continue
        try:
            shown = plan_route(source, route, names, None).shown
        except Misfit as misfit:
            raise Refusal(f"the query lacks {misfit}. Add it, or map it under columns") from None
        if "result_id" not in shown and shown["measured_at"] != source.cursor_column:
            raise Refusal(
                "corrections cannot be told from new results. Map result_id, or make cursor_column the column of "
                "measured_at"
            )


def _highest(values: list[Any], today: date) -> str | None:
    """A date in the future is a slip, and must not carry the cursor past rows that are still to come."""
    if not values:
        return None
    if all(isinstance(value, int | float | Decimal) for value in values):
        return f"number {int(max(values))}"
    try:
        days = {datetime.fromisoformat(str(value)).date() for value in set(values)}
    except ValueError:
        raise Refusal("its cursor_column holds neither numbers nor ISO dates. Choose another, or cast it") from None
    past = [day for day in days if day <= today]
    return f"{'text' if isinstance(values[0], str) else 'date'} {max(past)}" if past else None


def _start(cursor: str, overlap: int) -> int | str | date:
    """Dates go back to the start of a day."""
    form, value = cursor.split()
    if form == "number":
        return int(value) - overlap
    day = date.fromisoformat(value) - timedelta(days=min(overlap, 36_500))
    return day if form == "date" else day.isoformat()
