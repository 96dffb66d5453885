"""Doing again, on another store, what the journal says was done. Rows come from the archive; figures are copied."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

import polars as pl

from contracts.errors import UsageError
from contracts.settings import Settings, parse_settings
from warehouse.chain import digests, ledger, sealing, seals
from warehouse.chain.journal import Journal, history_tables
from warehouse.chain.ledger import Entry, Facts
from warehouse.database import Connection, append, scalar, select
from warehouse.lab import Lab
from warehouse.records.chain import Chain
from warehouse.store.intake import take_in
from warehouse.store.receipt import Receipt
from warehouse.store.runs import NightlyRun


@dataclass
class Redoing:
    lab: Lab
    store: Connection
    progress: Callable[[str], None]
    chain: Chain = field(default_factory=Chain)
    losses: list[str] = field(default_factory=list)
    stored: dict[int, Facts] = field(default_factory=dict)
    """What each run has stored in this store."""
    _read: set[int] = field(default_factory=set)
    """The deliveries that had a live reading."""
    _last_settings: str | None = None

    def __post_init__(self) -> None:
        self.chain = Chain.of(ledger.entries(self.store))
        self.stored = {run_id: self.chain.stored(run_id) for run_id in self.chain.runs}

    def follow(self, entries: list[Entry]) -> None:
        """Do again what these entries record. They are the ones that come after the store's own last entry."""
        begun, backfill, final = set(self.chain.unsealed), self.chain.backfill, Chain.of(entries)
        for entry in entries:
            ledger.insert(self.store, entry)
            self.chain.take(entry)
            if entry.kind in ("start", "run") and self.chain.settings:
                self.put_run(entry.facts["run"] | {name: self.chain.settings.facts[name] for name in sealing.TEXTS})
            if entry.kind == "run" and (run_id := entry.run_id):
                before = self.chain.starts[run_id].facts["marks"] if run_id in begun else seals.marks(self.store)
                if run_id not in begun:
                    self._redo(entry, run_id, final.stored(run_id)["seals"])
                self.stored[run_id] = sealing.stored_by(self.store, run_id, before, seals.marks(self.store))
        self.mark_retracted(self.chain.retracted)
        if self.chain.backfill and self.chain.backfill != backfill:
            for table in seals.HISTORY:
                self.store.execute(f"DELETE FROM {table} WHERE run_id IS NULL")
            if not self._copy_figures(self.chain.backfill, history_tables(self.chain.backfill)):
                self.enter(lambda: sealing.enter_backfill(self.store))

    def enter(self, add: Callable[[], object]) -> None:
        """Add entries to the chain, and keep up with them."""
        add()
        for entry in ledger.entries(self.store, "entry_id > ?", [self.chain.last.entry_id if self.chain.last else 0]):
            self.chain.take(entry)

    def resealed(self) -> dict[int, Facts]:
        """The runs whose rows here are not those that the chain has sealed."""
        return {run_id: own for run_id, own in self.stored.items() if not _agree(self.chain.stored(run_id), own)}

    def put_run(self, row: Facts) -> None:
        names = [name for name in digests.column_types(self.store, "runs") if name in row]
        self.store.execute("DELETE FROM runs WHERE run_id = ?", [row["run_id"]])
        self.store.execute(
            f"INSERT INTO runs ({', '.join(names)}) VALUES ({', '.join('?' * len(names))})", [row[n] for n in names]
        )

    def mark_retracted(self, delivery_ids: set[int]) -> None:
        self.store.execute(
            "UPDATE deliveries SET is_retracted = NOT is_retracted "
            "WHERE is_retracted <> (delivery_id IN (SELECT unnest(?::INTEGER[])))",
            [sorted(delivery_ids)],
        )

    def read_archive(self, run_id: int, delivery_ids: list[int]) -> None:
        """Take in what is due, as that run did. `delivery_ids` are those that it is known to have read."""
        self.progress(f"run {run_id}")
        row = select(self.store, "FROM runs WHERE run_id = ?", [run_id]).row(0, named=True)
        try:
            settings = _parsed(row["settings"])
        except UsageError:
            self.losses.append(f"The settings of run {run_id} are not valid now, so its files were read with today's.")
            settings = self.lab.settings()
        files = select(self.store, "SELECT file FROM deliveries WHERE list_contains(?, delivery_id)", [delivery_ids])
        today: date = row["today"]
        run = NightlyRun(run_id, today, row["as_of"], json.loads(row["budgets"]))
        take_in(self.lab, self.store, run, settings, Receipt(set(files["file"])), lambda _: None)

    def _redo(self, entry: Entry, run_id: int, kept: seals.Seals) -> None:
        facts = entry.facts
        append(self.store, "deliveries", pl.DataFrame(facts["deliveries"], infer_schema_length=None))
        self._read = self._read - {delivery_id for _, delivery_id in facts["ended"]} | set(facts["read"])
        has_published = scalar(self.store, "SELECT count(*) FROM publications WHERE run_id = ?", [run_id])
        has_new_settings = has_published and facts["run"]["settings"] != self._last_settings
        if facts["read"] or facts["ended"] or has_new_settings or set(facts["seals"]) - {"deliveries", *seals.HISTORY}:
            # Before the chain began, only the readings tell when a retraction took effect.
            is_early = facts["sealed"] == "on_upgrade"
            self.mark_retracted(set(self.chain.deliveries) - self._read if is_early else self.chain.retracted)
            self.read_archive(run_id, facts["read"])
            self._last_settings = facts["run"]["settings"]
        self._copy_figures(entry, [table for table in history_tables(entry) if table in kept])

    def _copy_figures(self, entry: Entry, tables: list[str]) -> bool:
        journal, is_whole = Journal(self.lab), True
        for table in tables:
            rows = journal.figures(self.store, entry, table)
            if rows is None:
                name, is_whole = journal.path(entry.entry_id, table).name, False
                owner = f"run {entry.run_id}" if entry.run_id else "`incerta backfill`"
                self.losses.append(
                    f"warehouse/journal/{name} is missing or altered: those figures of {owner} are lost."
                )
            else:
                append(self.store, table, rows)
        return is_whole


@lru_cache(maxsize=1)
def _parsed(text: str) -> Settings:
    return parse_settings(text)


def _agree(sealed: Facts, now: Facts) -> bool:
    """Whether two seals agree. A column that was added to a table after it was sealed is not compared."""
    if (sealed["ended"], sealed["read"], set(sealed["seals"])) != (now["ended"], now["read"], set(now["seals"])):
        return False
    return all(
        (seal["n_rows"], seal.get("span")) == (own["n_rows"], own.get("span"))
        and seal["columns"].items() <= own["columns"].items()
        for name, seal in sealed["seals"].items()
        for own in [now["seals"][name]]
    )
