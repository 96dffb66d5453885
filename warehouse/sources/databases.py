"""Fetching a source's rows from a database, read-only. No password ever reaches a message."""

import hashlib
import io
import os
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import polars as pl

from contracts.errors import Refusal
from contracts.inputs import KINDS
from contracts.language import Message
from contracts.settings.sources import SKIP, Source
from warehouse.sources import limits
from warehouse.sources.cells import cell_text

if TYPE_CHECKING:
    from transforms.reading.routing import Plan
    from warehouse.sources.querying import Query, Rows

CONNECT_SECONDS = 15
_CHECK = Message("Check the database and the query")
_Start = int | str | date


class Outage(Refusal):
    """A fault that may pass: the database is down, busy or locked."""

    def __init__(self, cause: str, advice: str = _CHECK) -> None:
        super().__init__(cause)
        self.advice = advice

    def after(self, n_tries: int) -> Refusal:
        """What to report once the tries are used up."""
        if n_tries > 1:
            return Refusal(Message("the query failed after {} tries ({}). {}", n_tries, self.message, self.advice))
        return Refusal(Message("the query failed ({}). {}", self.message, self.advice))


@dataclass(frozen=True)
class Pull:
    data: bytes | None
    """The rows as a Parquet file of text; None when there are none."""
    cursor: str | None
    """The cursor column's highest value, after a word for its type."""


def query_key(source: Source) -> str:
    """Identifies the query. When it changes, the cursor is forgotten and reading starts again from the beginning."""
    return hashlib.sha256(f"{source.url_env}\n{source.query}\n{source.cursor_column}".encode()).hexdigest()[:16]


def url_from(variable: str) -> str:
    if not os.environ.get(variable):
        raise Refusal(Message("the environment variable {} is not set. Set it to the database's URL", variable))
    return os.environ[variable]


def without_secrets(text: str, url: str) -> str:
    """The message without the URL or its password. Drivers quote both, and cut a password with an @ into pieces."""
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
        raise Refusal(
            Message("its URL cannot be understood. Write it like postgresql://user:password@host/database")
        ) from None
    options = {"connect_timeout": CONNECT_SECONDS} if parsed.get_backend_name() == "postgresql" else {}
    try:
        return sqlalchemy.create_engine(parsed, connect_args=options, poolclass=sqlalchemy.NullPool)
    except (ImportError, sqlalchemy.exc.ArgumentError) as error:
        raise Refusal(
            Message("its driver is not installed ({}). Install it beside Incerta", describe_failure(error, url))
        ) from None


def fetch(source: Source, cursor: str | None, today: date) -> Pull:
    """The rows from the cursor on, less the overlap. A database that is down is tried again."""
    for _ in range(source.retries):
        with suppress(Outage):
            return fetch_once(source, cursor, today)
        time.sleep(source.retry_seconds)
    try:
        return fetch_once(source, cursor, today)
    except Outage as outage:
        raise outage.after(source.retries + 1) from None


def fetch_once(source: Source, cursor: str | None, today: date) -> Pull:
    """One try. It raises Outage where another may do better."""
    from sqlalchemy import exc

    from warehouse.sources.querying import TooSlow, ask

    url = url_from(str(source.url_env))
    engine = make_engine(url)
    if engine.name == "sqlite" and not Path(str(engine.url.database).removeprefix("file:")).is_file():
        raise Refusal(Message("its SQLite file does not exist. Check the path in the URL"))
    start = _start(cursor, source.overlap) if cursor and source.cursor_column else None
    try:
        names, rows = ask(engine, str(source.query), source.timeout_seconds, lambda query: _ask(query, source, start))
    except TooSlow:
        raise Outage(
            Message("no answer within {} seconds", source.timeout_seconds),
            Message("Check whether a table is locked, or raise timeout_seconds"),
        ) from None
    except Refusal:
        raise
    except (exc.OperationalError, exc.InterfaceError) as error:
        raise Outage(describe_failure(error, url)) from None
    except Exception as error:  # drivers also raise errors of their own
        raise Outage(describe_failure(error, url)).after(1) from None
    _check_columns(source, names)
    if start is not None:
        rows = _recent_and_partners(source, names, rows, start)
    limits.check_cells(len(rows) * len(names))
    if not rows:
        return Pull(None, cursor)
    data = _as_parquet(names, rows, source.cursor_column or names[0])
    if source.cursor_column is None:
        return Pull(data, None)
    position = names.index(source.cursor_column)
    return Pull(data, _highest([row[position] for row in rows if row[position] is not None], today) or cursor)


def _ask(query: "Query", source: Source, start: _Start | None) -> "Rows":
    """At least the recent rows and their partners. Where the database cannot pick them out, all rows."""
    import sqlalchemy as sa

    if start is None:
        return query.whole()
    column: Any = sa.column(str(source.cursor_column))
    is_recent = (column >= start) | column.is_(None)
    recent = query.where(is_recent)
    if recent is None:
        return query.whole()
    if not (recent.values and _has_pairs(source)):
        return recent
    _check_columns(source, recent.names)
    is_partner = _may_be_partner(query, source, recent)
    return (is_partner is not None and query.where(is_recent | is_partner)) or query.whole()


def _may_be_partner(query: "Query", source: Source, recent: "Rows") -> Any:
    """A condition on the samples' names, or None. Only the list of samples is fetched to find it, not their results."""
    import sqlalchemy as sa

    from transforms.reading.kinship import naming_positions, sample_positions, with_kin

    plans = _pairing_plans(source, recent.names)
    positions = naming_positions(plans)
    known = query.distinct([recent.names[at] for at in positions]) if positions else None
    if known is None:
        return None
    samples = [*{tuple(row[at] for at in positions) for row in recent.values}]
    is_recent = pl.Series([True] * len(samples) + [False] * len(known.values))
    samples += known.values
    kin = list(compress(samples, with_kin(_as_text(list(map(str, positions)), samples), is_recent, plans)))
    condition: Any = sa.true()
    for at in sample_positions(plans):
        column: Any = sa.column(recent.names[at])
        condition &= column.in_({row[positions.index(at)] for row in kin} - {None}) | column.is_(None)
    return condition


def _recent_and_partners(source: Source, names: list[str], rows: Sequence[Any], start: _Start) -> Sequence[Any]:
    """Keep the recent rows, and the other result of each pair that has a recent one.

    A pair is made from the rows of one fetch, so when one of its results is corrected the other must come too.
    """
    position = names.index(str(source.cursor_column))
    is_recent = [_is_recent(row[position], start) for row in rows]
    if not (any(is_recent) and _has_pairs(source)):
        return list(compress(rows, is_recent))
    from transforms.reading.kinship import naming_positions, with_kin

    plans = _pairing_plans(source, names)
    if not (positions := naming_positions(plans)):
        return rows
    cells = _as_text(list(map(str, positions)), [[row[at] for at in positions] for row in rows])
    return list(compress(rows, with_kin(cells, pl.Series(is_recent), plans)))


def _has_pairs(source: Source) -> bool:
    return any(route.pairs for route in source.all_routes())


def _pairing_plans(source: Source, names: list[str]) -> list["Plan"]:
    """The routes that make pairs, if partners can be fetched by themselves; otherwise none.

    They cannot where a route has no result_id, as an old row would then replace the other rows of its time.
    """
    plans = _plans(source, names)
    return [plan for plan in plans if plan.route.pairs] if all("result_id" in plan.shown for plan in plans) else []


def _as_text(names: list[str], rows: Sequence[Any]) -> pl.DataFrame:
    cells = [[cell_text(value) for value in row] for row in rows]
    return pl.DataFrame(cells, dict.fromkeys(names, pl.String), orient="row")


def _as_parquet(names: list[str], rows: Sequence[Any], first: str) -> bytes:
    """Sorted and plain: the same rows give the same bytes, and the archive can compress them against the last ones."""
    from pyarrow import parquet

    table = _as_text(names, rows).sort(list(dict.fromkeys([first, *names]))).rechunk().to_arrow()
    file = io.BytesIO()
    parquet.write_table(
        table, file, compression="none", use_dictionary=False, write_statistics=False, store_schema=False
    )
    return file.getvalue()


def _plans(source: Source, names: list[str]) -> list["Plan"]:
    """The plans of the routes whose kind of input has dates."""
    from transforms.reading.routing import Misfit, plan_route

    dated = [route for route in source.all_routes() if route.kind != SKIP and KINDS[route.kind].window]
    try:
        return [plan_route(source, route, names, None) for route in dated]
    except Misfit as misfit:
        raise Refusal(Message("the query lacks {}. Add it, or map it under columns", misfit.message)) from None


def _check_columns(source: Source, names: list[str]) -> None:
    """Refuse a query whose columns do not suit its cursor.

    Without a result_id, a correction is matched by its time, so every result of one time must come in the same fetch.
    """
    if len(set(names)) < len(names):
        raise Refusal(Message("two of the query's columns have the same name. Rename one with AS"))
    if source.cursor_column is None:
        return
    if source.cursor_column not in names:
        raise Refusal(
            Message(
                'the query has no column "{}". It has: {}. Correct cursor_column',
                source.cursor_column,
                ", ".join(names),
            )
        )
    for plan in _plans(source, names):
        if "result_id" not in plan.shown and plan.shown.get("measured_at") != source.cursor_column:
            raise Refusal(
                Message(
                    "corrections cannot be told from new results. Map result_id, or make cursor_column the column "
                    "of measured_at"
                )
            )


def _highest(values: list[Any], today: date) -> str | None:
    """The next cursor: the highest value. A date in the future is a slip, and would skip rows still to come."""
    if not values:
        return None
    if all(isinstance(value, int | float | Decimal) for value in values):
        return f"number {int(max(values))}"
    try:
        days = {datetime.fromisoformat(str(value)).date() for value in set(values)}
    except ValueError:
        raise Refusal(
            Message("its cursor_column holds neither numbers nor ISO dates. Choose another, or cast it")
        ) from None
    past = [day for day in days if day <= today]
    return f"{'text' if isinstance(values[0], str) else 'date'} {max(past)}" if past else None


def _is_recent(value: Any, start: _Start) -> bool:
    """A value that cannot be compared is kept, for `_highest` to judge."""
    try:
        if isinstance(start, int):
            return bool(value >= start)
        return datetime.fromisoformat(str(value)).date() >= date.fromisoformat(str(start))
    except (TypeError, ValueError, ArithmeticError):
        return True


def _start(cursor: str, overlap: int) -> _Start:
    """Where the next fetch starts: the cursor less the overlap. For dates, that is the start of a day."""
    form, value = cursor.split()
    if form == "number":
        return int(value) - overlap
    day = date.fromisoformat(value) - timedelta(days=min(overlap, 36_500))
    return day if form == "date" else day.isoformat()
