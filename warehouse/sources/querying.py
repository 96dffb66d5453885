"""Running a source's own query: read-only, within a time limit, and narrowed to the rows that are wanted."""

import re
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import sqlalchemy as sa

Answer = TypeVar("Answer")

_CANCEL_SECONDS = 2
_TOKEN = re.compile(
    r"""(?sx) (?P<idle> \s+ | --[^\n]* | /\*.*?\*/ ) | '[^']*' | "[^"]*" | `[^`]*` | \[[^\]]*\] | \w+ | ."""
)


class Rows(NamedTuple):
    names: list[str]
    values: Sequence[Any]


class TooSlow(Exception):
    """The time limit has passed."""


def bare(query: str) -> str:
    """The query without the semicolons around it, which cannot stand inside another query.

    >>> bare("SELECT ';' AS a; -- it's all")
    "SELECT ';' AS a"
    """
    tokens = [token for token in _TOKEN.finditer(query) if not token["idle"]]
    words = [at for at, token in enumerate(tokens) if token[0] != ";"]
    if not words:
        return query
    start = tokens[words[0] - 1].end() if words[0] else 0
    end = tokens[words[-1] + 1].start() if words[-1] + 1 < len(tokens) else len(query)
    return query[start:end].strip()


class Query:
    """A query on an open connection."""

    def __init__(self, connection: sa.Connection, text: str, seconds: float, is_late: Callable[[], bool]) -> None:
        self._connection, self._milliseconds, self._is_late = connection, max(1, round(seconds * 1000)), is_late
        self._own = sa.text(bare(text).replace(":", "\\:") + "\n")  # the line break ends a comment

    def whole(self) -> Rows:
        return self._rows(self._own)

    def where(self, condition: sa.ColumnElement[bool]) -> Rows | None:
        return self._around(sa.select(sa.text("*")).where(condition))

    def distinct(self, names: list[str]) -> Rows | None:
        return self._around(sa.select(*map(sa.column, names)).distinct())

    def _around(self, outer: Any) -> Rows | None:
        """None if the database refuses it as a subquery, as SQL Server does one with ORDER BY or WITH."""
        try:
            return self._rows(outer.select_from(self._own.columns().subquery("pulled")))
        except sa.exc.DBAPIError as error:
            if error.connection_invalidated or self._is_late():
                raise
            self._connection.rollback()
            return None

    def _rows(self, statement: sa.Executable) -> Rows:
        """The database is told the limit too, so that it stops working even if it never hears from us again."""
        if self._is_late():
            raise TooSlow
        if self._connection.dialect.name == "sqlite":
            self._connection.exec_driver_sql("PRAGMA query_only = ON")
            self._connection.exec_driver_sql(f"PRAGMA busy_timeout = {self._milliseconds + 1000}")
        elif self._connection.dialect.name == "postgresql":
            self._connection.exec_driver_sql(f"SET LOCAL statement_timeout = {self._milliseconds + 1000}")
        result = self._connection.execute(statement)
        return Rows(list(result.keys()), result.fetchall())


def ask(engine: sa.Engine, text: str, seconds: float, work: Callable[[Query], Answer]) -> Answer:
    """Drivers have no common time limit. So `work` has a thread of its own, which is left behind if it is too slow."""
    answer: Future[Answer] = Future()
    late, driver_connections = threading.Event(), []

    def run() -> None:
        try:
            with engine.connect().execution_options(postgresql_readonly=True) as connection:
                driver_connections.append(connection.connection.dbapi_connection)
                result = work(Query(connection, text, seconds, late.is_set))
            answer.set_result(result)
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    if wait([answer], seconds).done:
        return answer.result()
    late.set()
    cancelling = threading.Thread(target=_cancel, args=driver_connections[:1], daemon=True)  # it can hang as well
    cancelling.start()
    cancelling.join(_CANCEL_SECONDS)
    raise TooSlow


def _cancel(driver_connection: Any = None) -> None:
    for method in ("cancel_safe", "cancel", "interrupt"):
        with suppress(Exception):  # the driver lacks this one, or the connection has closed meanwhile
            getattr(driver_connection, method)()
            return
