"""Runs that no journal holds, recovered as far as the publication tells of them."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import duckdb
import polars as pl

from contracts.errors import RunError
from contracts.published.fields import SERIES_KEY
from transforms.qc_data.series import series_key
from warehouse import sql
from warehouse.chain import guard, ledger, sealing, seals
from warehouse.chain.ledger import Facts
from warehouse.database import Connection, append, connect, lent, next_id, select
from warehouse.records.redoing import Redoing

_PUBLISHED = ("runs", "deliveries", "uncertainty", "uncertainty_history", "changes")


def salvage(redoing: Redoing) -> list[int]:
    """Add the published runs that come after the store's last sealed one. Returns their numbers."""
    store, last = redoing.store, max(redoing.chain.runs, default=0)
    if guard.last_published(redoing.lab).run_id <= last:
        return []
    found = filter(None, map(_read, guard.published_databases(redoing.lab)))
    tables = max(found, key=lambda tables: tables["runs"].height, default=None)
    if tables is None:
        return []
    runs = tables["runs"].filter(pl.col("run_id") > last).sort("run_id")
    deliveries = tables["deliveries"].with_columns(is_retracted=pl.col("status") == "retracted").sort("delivery_id")
    first_new = next_id(store, "deliveries", "delivery_id")
    _retract_as_published(redoing, deliveries.filter(pl.col("delivery_id") < first_new))
    new = deliveries.filter(pl.col("delivery_id") >= first_new)
    figures, settings = _figures(store, tables, last), None
    for row in runs.to_dicts():
        run_id, before = row["run_id"], seals.marks(store)
        start = redoing.chain.starts.get(run_id)
        redoing.put_run(row | {"today": row["started_at"].date()} | (_as_begun(store, run_id) if start else {}))
        own = new.filter(pl.col("run_id") == run_id).select("delivery_id", "file", "sha256", "run_id", "is_retracted")
        append(store, "deliveries", own)
        if own.height or row["settings"] != settings or run_id == runs["run_id"][-1]:
            redoing.read_archive(run_id, own["delivery_id"].to_list())
        if "figure_history" not in seals.tables_with_rows_of(store, run_id):
            append(store, "figure_history", figures.filter(pl.col("run_id") == run_id))
        settings = row["settings"]
        redoing.enter(partial(_seal, store, run_id, before))
    return runs["run_id"].to_list()


def _read(path: Path) -> dict[str, pl.DataFrame] | None:
    with suppress(RunError, duckdb.Error), connect(path, read_only=True) as database:
        return {name: select(database, f"FROM {name}") for name in _PUBLISHED}
    return None


def _as_begun(store: Connection, run_id: int) -> Facts:
    return select(store, "SELECT today, settings, budgets FROM runs WHERE run_id = ?", [run_id]).row(0, named=True)


def _seal(store: Connection, run_id: int, before: seals.Marks) -> None:
    sealing.enter_settings(store, run_id, is_witnessed=False)
    sealing.enter_run(store, run_id, before, seals.marks(store), "from_publication")


def _retract_as_published(redoing: Redoing, deliveries: pl.DataFrame) -> None:
    for delivery_id, file, sha256, is_retracted in deliveries.select(
        "delivery_id", "file", "sha256", "is_retracted"
    ).rows():
        is_same = redoing.chain.deliveries.get(delivery_id, {}).get("sha256") == sha256
        if is_same and is_retracted != (delivery_id in redoing.chain.retracted):
            kind, facts = "retraction" if is_retracted else "undo_retraction", {"deliveries": [delivery_id]}
            reason = "Found so in the publication"
            redoing.enter(
                partial(ledger.add, redoing.store, kind, facts, subject=file, reason=reason, is_witnessed=False)
            )
    redoing.mark_retracted(redoing.chain.retracted)


def _figures(store: Connection, tables: dict[str, pl.DataFrame], after_run: int) -> pl.DataFrame:
    history = tables["uncertainty_history"].drop("series_key", strict=False)
    names = history.select(SERIES_KEY).unique()
    keys = pl.Series(["\x1f".join(series_key(label)) for label in names.to_dicts()], dtype=pl.String)
    keyed = history.join(names.with_columns(series_key=keys), on=SERIES_KEY)
    with (
        lent(store, "published_history", keyed),
        lent(store, "published_figures", tables["uncertainty"]),
        lent(store, "published_changes", tables["changes"]),
        lent(store, "published_runs", tables["runs"].select("run_id", "started_at")),
    ):
        return select(store, sql.script("store/salvaged_figures"), {"after_run": after_run})
