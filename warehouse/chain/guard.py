"""A store that is missing, or behind its journal or its publication, must not run: it would write over them."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import duckdb
import polars as pl

from contracts.errors import RunError
from warehouse.chain import ledger
from warehouse.chain.journal import Journal
from warehouse.database import Connection, connect, scalar
from warehouse.lab import Lab

REMEDY = (
    "Nothing was changed. Put a backup in its place with: incerta store restore DIR\n"
    "Or make it again from the archive and the journal with: incerta store rebuild"
)


class Published(NamedTuple):
    run_id: int = 0
    chain_sha256: str | None = None


def last_published(lab: Lab) -> Published:
    """The number of the last published run. The small file of runs is used, unless a run died before replacing it."""
    found = _from_parquet(lab.published / "runs.parquet")
    if found.run_id and not lab.staging.exists():
        return found
    return max([found, *map(_from_database, published_databases(lab))], key=lambda one: one.run_id)


def published_databases(lab: Lab) -> list[Path]:
    """The published database, and any newer one that was saved beside it because a dashboard held the old one open."""
    return sorted(lab.published.glob(f"{lab.database.stem}*{lab.database.suffix}"))


def _from_parquet(path: Path) -> Published:
    with suppress(OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        runs = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        rows = runs.select("run_id", pl.selectors.by_name("chain_sha256", require_all=False)).collect()
        return Published(*rows.sort("run_id").row(-1))
    return Published()


def _from_database(path: Path) -> Published:
    with suppress(RunError, duckdb.Error, IndexError), connect(path, read_only=True) as database:
        query = "SELECT COLUMNS('^(run_id|chain_sha256)$') FROM runs ORDER BY run_id DESC LIMIT 1"
        return Published(*database.sql(query).fetchall()[0])
    return Published()


def refuse_a_lost_store(lab: Lab) -> None:
    """Stop a lab without a store from starting afresh, if anything shows that it once had one."""
    if run_id := last_published(lab).run_id:
        sign = f"published/ holds run {run_id}"
    elif Journal(lab).entry_ids():
        sign = "warehouse/journal/ holds its records"
    elif any(lab.archive.glob("[0-9a-f]*")):
        sign = "warehouse/archive/ holds its files"
    else:
        return
    raise RunError(
        f"The store {lab.store} is missing, but {sign}. {REMEDY}\n"
        "To start afresh at run 1 instead, move both warehouse/ and published/ away."
    )


def refuse_an_older_store(lab: Lab, store: Connection) -> None:
    if fault := why_behind(lab, store):
        raise RunError(f"The store {lab.store} {fault}. {REMEDY}")


def why_behind(lab: Lab, store: Connection) -> str | None:
    return _against_publication(lab, store) or _against_journal(lab, store) or _against_itself(store)


def _against_publication(lab: Lab, store: Connection) -> str | None:
    published, own = last_published(lab), ledger.last_run_id(store)
    if published.run_id > own:
        return f"is older than the publication: it ends at run {own}, and published/ holds run {published.run_id}"
    is_known = "sha256 = ? OR (kind IN ('restore', 'rebuild') AND run_id >= ?)"
    query = f"SELECT count(*) FROM ledger WHERE {is_known}"
    if published.chain_sha256 and not scalar(store, query, [published.chain_sha256, published.run_id]):
        return f"is not the one that published run {published.run_id}, which published/ holds"
    return None


def _against_journal(lab: Lab, store: Connection) -> str | None:
    last = Journal(lab).last()
    if last is None:
        return None
    own = store.execute("SELECT sha256 FROM ledger WHERE entry_id = ?", [last.entry_id]).fetchall()
    if not own:
        return f"is older than its journal: it lacks entry {last.entry_id}, of {last.recorded_at:%Y-%m-%d %H:%M} UTC"
    return None if own == [(last.sha256,)] else f"does not match its journal: their entries {last.entry_id} differ"


def _against_itself(store: Connection) -> str | None:
    lost = scalar(store, "SELECT max(run_id) FROM ledger ANTI JOIN runs USING (run_id) WHERE kind IN ('start', 'run')")
    return f"is damaged: run {lost} is missing from it" if lost else None
