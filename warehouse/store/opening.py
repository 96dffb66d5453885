"""Opening the store, always at the newest schema."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

import sql
from contracts.errors import RunError, UsageError
from warehouse.durable import put_in_place
from warehouse.lab import Lab
from warehouse.lock import locked
from warehouse.store.database import Connection, connect, scalar, transaction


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
    with connect(lab.store) as store:
        yield store


def schema_version(path: Path) -> int:
    if not path.exists():
        return 0
    with connect(path, read_only=True) as store:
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
        connect(path).close()  # folds any write-ahead log into the file
        shutil.copyfile(path, draft)
        put_in_place(draft, path.with_name(f"{path.stem}.schema-{version}.backup.duckdb"))
    with connect(path if version else draft) as store, transaction(store):
        store.execute("CREATE TABLE IF NOT EXISTS migrations (version INTEGER NOT NULL, name VARCHAR NOT NULL)")
        for number, name in enumerate(migrations[version:], version + 1):
            store.execute(sql.script(name))
            store.execute("INSERT INTO migrations VALUES (?, ?)", [number, name])
    if not version:
        put_in_place(draft, path)
