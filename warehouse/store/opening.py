"""Opening the store: always at the newest schema, never behind its own records, and with every run sealed."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from contracts.errors import RunError, UsageError
from warehouse import sql
from warehouse.chain import guard, sealing
from warehouse.chain.journal import Journal
from warehouse.database import Connection, connect, scalar, transaction
from warehouse.durable import put_in_place
from warehouse.lab import Lab
from warehouse.lock import locked
from warehouse.store.release import recover

_REPAIR = "To put a backup in its place: incerta store restore DIR\nTo make it again without one: incerta store rebuild"


@contextmanager
def existing_store(lab: Lab) -> Iterator[Connection]:
    require_store(lab)
    with locked(lab), open_store(lab) as store:
        yield store


@contextmanager
def store_as_it_is(lab: Lab) -> Iterator[Connection]:
    """Open the store read-only, even if its records are damaged. One without a chain is upgraded and sealed first."""
    require_store(lab)
    with locked(lab), _damage_explained(lab.store):
        is_ready = schema_version(lab.store) == len(sql.scripts("migrations"))
        if is_ready:
            with _opened(lab.store, read_only=True) as store:
                is_ready = not sealing.predates_the_chain(store)
        if not is_ready:
            with open_store(lab):
                pass
        with _opened(lab.store, read_only=True) as store:
            yield store


def require_store(lab: Lab) -> None:
    if not lab.store.exists():
        guard.refuse_a_lost_store(lab)
        raise UsageError(f"{lab.root} has never run. Check --lab, or start with: incerta run")


@contextmanager
def open_store(lab: Lab) -> Iterator[Connection]:
    """Open the store for writing. The caller holds the lock. New entries of the chain reach the journal on leaving."""
    if not lab.store.exists():
        guard.refuse_a_lost_store(lab)
    journal = Journal(lab)
    with _damage_explained(lab.store):
        migrate(lab.store, sql.scripts("migrations"))
        with _opened(lab.store) as store:
            guard.refuse_an_older_store(lab, store)
            journal.begin()
            if sealing.has_unsealed_runs(store):
                recover(lab, store)
                sealing.seal_runs(store, "later")
            journal.catch_up(store)
            try:
                yield store
            except Exception:
                with suppress(duckdb.Error, OSError):  # the first error is the one to report
                    _close_records(journal, store)
                raise
            try:
                _close_records(journal, store)
            except (duckdb.Error, OSError) as error:
                raise RunError(
                    f"The work is done, but its record could not be sealed in {journal.folder}: {error}\n"
                    "Check the free disk space and the folder's permissions. The next run seals it."
                ) from None


def _close_records(journal: Journal, store: Connection) -> None:
    sealing.seal_runs(store, "at_once")
    journal.catch_up(store)
    journal.end()


def _opened(path: Path, *, read_only: bool = False) -> Connection:
    try:
        return connect(path, read_only=read_only)
    except RunError as error:
        raise RunError(f"{error}\n{_REPAIR}") from None


@contextmanager
def _damage_explained(path: Path) -> Iterator[None]:
    """Turn DuckDB's error about a damaged file into advice. Such damage shows only when that part is read."""
    try:
        yield
    except duckdb.Error as error:
        if not re.search("(?i)corrupt|checksum|could not read (all|enough) bytes", str(error)):
            raise
        raise RunError(f"{path} is damaged: {str(error).splitlines()[0]}\n{_REPAIR}") from None


def schema_version(path: Path) -> int:
    if not path.exists():
        return 0
    with _opened(path, read_only=True) as store:
        try:
            return int(scalar(store, "SELECT max(version) FROM migrations"))
        except (duckdb.CatalogException, TypeError):
            raise RunError(f"{path} is not an Incerta store.\n{_REPAIR}") from None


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
        connect(path).close()  # folds any write-ahead log into the file
        shutil.copyfile(path, draft)
        put_in_place(draft, path.with_name(f"{path.stem}.schema-{version}.backup.duckdb"))
    with connect(path if version else draft) as store, transaction(store):
        store.execute("CREATE TABLE IF NOT EXISTS migrations (version INTEGER NOT NULL, name VARCHAR NOT NULL)")
        for number, name in enumerate(migrations[version:], version + 1):
            store.execute(sql.script(name))
            store.execute("INSERT INTO migrations VALUES (?, ?)", [number, name])
    if not version:
        path.with_name(f"{path.name}.wal").unlink(missing_ok=True)  # it would belong to another store
        put_in_place(draft, path)
