"""Talking to DuckDB: connections, transactions, and frames in and out."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from contracts.errors import RunError
from transforms.frames import filled
from warehouse.progress_bar import hide_progress_bar

Connection = duckdb.DuckDBPyConnection

ROW_GROUP = 122_880
CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,  # DuckDB would otherwise download an extension that a query seems to need
    "memory_limit": "1GB",  # past this it drops its cache, or spills to disk
}


def connect(path: Path, *, read_only: bool = False) -> Connection:
    try:
        store = duckdb.connect(path, read_only=read_only, config=CONFIG)
    except duckdb.Error as error:
        raise RunError(
            f"{path} cannot be opened: {str(error).splitlines()[0]}\nIf another program has it open, close that, and "
            "query published/uncertainty.duckdb instead. If it is damaged, restore it from a backup."
        ) from None
    hide_progress_bar(store)
    return store


def spare_a_core(connection: Connection) -> None:
    """Deprecated: it no longer saves time. It holds for every connection to that database."""
    connection.execute(f"SET threads = {max(1, pl.thread_pool_size() - 1)}")


@contextmanager
def transaction(store: Connection) -> Iterator[None]:
    store.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # the first error is the one to report
            store.rollback()
        raise
    store.commit()


def select(store: Connection, query: str, parameters: object = None) -> pl.DataFrame:
    frame: pl.DataFrame = store.sql(query, params=parameters).pl()
    return frame


def scalar(store: Connection, query: str, parameters: object = None) -> Any:
    return store.execute(query, parameters).fetchall()[0][0]


def next_id(store: Connection, table: str, column: str) -> int:
    return int(scalar(store, f"SELECT coalesce(max({column}), 0) + 1 FROM {table}"))


@contextmanager
def lent(connection: Connection, name: str, frame: pl.DataFrame) -> Iterator[None]:
    """Let SQL see a frame under a name."""
    table = frame.to_arrow(compat_level=pl.CompatLevel.newest())
    batches = table.to_batches(ROW_GROUP)  # so that every core gets some
    connection.register(name, table.from_batches(batches, table.schema))
    yield
    connection.unregister(name)


def append(connection: Connection, table: str, frame: pl.DataFrame) -> None:
    if frame.height:
        with lent(connection, "incoming", frame.select(filled(frame))):
            connection.execute(f'INSERT INTO "{table}" BY NAME SELECT * FROM incoming')
