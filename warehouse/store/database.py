"""Opening the store: one run at a time, and always at the newest schema."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
from filelock import FileLock, Timeout

import sql
from contracts.errors import RunError, UsageError
from transforms.frames import filled
from warehouse.durable import put_in_place
from warehouse.lab import Lab

Connection = duckdb.DuckDBPyConnection

ROW_GROUP = 122_880
CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,  # DuckDB would otherwise download an extension that a query seems to need
    "memory_limit": "1GB",  # past this it drops its cache, or spills to disk
}


@contextmanager
def locked(lab: Lab, activity: str = "run") -> Iterator[None]:
    """The operating system holds this lock, so it ends with the process, however that ends."""
    lab.warehouse.mkdir(exist_ok=True)
    lock = FileLock(lab.warehouse / f"{activity}.lock", timeout=1)
    try:
        lock.acquire()
    except Timeout:
        raise RunError(f"Another {activity} is in progress in {lab.root}. Try again when it has finished.") from None
    try:
        yield
    finally:
        lock.release()


def is_locked(lab: Lab) -> bool:
    try:
        with locked(lab):
            return False
    except RunError:
        return True


@contextmanager
def existing_store(lab: Lab) -> Iterator[Connection]:
    if not lab.store.exists():
        raise UsageError(f"{lab.root} has never run. Check --lab, or start with: incerta run")
    with locked(lab), open_store(lab) as store:
        yield store


@contextmanager
def open_store(lab: Lab) -> Iterator[Connection]:
    """The caller holds the lock."""
    migrate(lab.store, sql.scripts("migrations"))
    with _connect(lab.store) as store:
        yield store


def _connect(path: Path, *, read_only: bool = False) -> Connection:
    try:
        store = duckdb.connect(path, read_only=read_only, config=CONFIG)
    except duckdb.Error as error:
        raise RunError(
            f"{path} cannot be opened: {str(error).splitlines()[0]}\nIf another program has it open, close that, and "
            "query published/uncertainty.duckdb instead. If it is damaged, restore it from a backup."
        ) from None
    store.execute("SET enable_progress_bar = false")
    return store


def schema_version(path: Path) -> int:
    if not path.exists():
        return 0
    with _connect(path, read_only=True) as store:
        try:
            return int(scalar(store, "SELECT max(version) FROM migrations"))
        except duckdb.CatalogException:
            raise RunError(
                f"{path} is not an Incerta store. Move it away, or restore the store from a backup."
            ) from None


def migrate(path: Path, migrations: list[str]) -> None:
    """Back the store up, then apply the migrations that it lacks, all or none."""
    version = schema_version(path)
    if version > len(migrations):
        raise RunError(
            f"{path} was written by a newer Incerta (schema {version}; this one knows {len(migrations)}), and was "
            "left untouched. Upgrade Incerta."
        )
    if version == len(migrations):
        return
    draft = path.with_name(f".{path.name}.draft")
    for leftover in path.parent.glob(f"{draft.name}*"):
        leftover.unlink()
    if version:
        _connect(path).close()  # folds any write-ahead log into the file
        shutil.copyfile(path, draft)
        put_in_place(draft, path.with_name(f"{path.stem}.schema-{version}.backup.duckdb"))
    with _connect(path if version else draft) as store, transaction(store):
        store.execute("CREATE TABLE IF NOT EXISTS migrations (version INTEGER NOT NULL, name VARCHAR NOT NULL)")
        for number, name in enumerate(migrations[version:], version + 1):
            store.execute(sql.script(name))
            store.execute("INSERT INTO migrations VALUES (?, ?)", [number, name])
    if not version:
        put_in_place(draft, path)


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
    connection.register(
        name, table.from_batches(table.to_batches(ROW_GROUP), table.schema)
    )  # so that every core gets some
    yield
    connection.unregister(name)


def append(connection: Connection, table: str, frame: pl.DataFrame) -> None:
    if frame.height:
        with lent(connection, "incoming", frame.select(filled(frame))):
            connection.execute(f'INSERT INTO "{table}" BY NAME SELECT * FROM incoming')
